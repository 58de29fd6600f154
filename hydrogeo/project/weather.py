"""From a project's records to its rain cube and its forcing."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import xarray as xr

from hydrogeo.errors import InputError
from hydrogeo.grid import Grid
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.interpolation.fitting import fit_variogram
from hydrogeo.interpolation.variogram import Variogram
from hydrogeo.project import cautions
from hydrogeo.project.periods import outside_test
from hydrogeo.project.record_settings import PetSettings, RainSettings
from hydrogeo.project.records import Records
from hydrogeo.project.settings import Project
from hydrogeo.samples.forcing import build_forcing, placed
from hydrogeo.samples.split import Split
from hydrogeo.stations.variables import VARIABLES
from hydrogeo.terrain.hrus import HRUs


@dataclass(frozen=True)
class Weather:
    """The gauges, how they are interpolated, and the results. With no basin, no forcing."""

    gauges: xr.DataArray
    variogram: Variogram | None
    cube: xr.DataArray
    forcing: xr.Dataset | None


def require_places(project: Project, records: Records) -> None:
    """Interpolation needs coordinates, but for a lone series that stands for a basin."""
    used = records.by_variable if project.basin else ["pr"]
    for name in (name for name in used if name != "flow" and project.rain):
        record = records.by_variable[name]
        if "lon" not in record.coords and (record.sizes["station"] > 1 or not project.basin):
            raise InputError(
                f"The {VARIABLES[name].label} stations have no coordinates. Give their table as "
                "'stations' in that section of the project file."
            )


def pet_recipe(project: Project, records: Records) -> tuple[xr.DataArray | str, dict[str, Any]]:
    """The PET record; or the name of its formula, and that formula's other arguments."""
    settings = project.pet or PetSettings()
    if settings.series:
        return records.by_variable["pet"], {}
    inputs = {name: records.by_variable[name] for name in settings.series_by_variable()}
    return settings.method, {**settings.formula_options(), **inputs}


def derive_weather(
    project: Project,
    settings: RainSettings,
    records: Records,
    hrus: HRUs | None,
    split: Split | None,
    lattice_points: Iterable[int],
) -> Weather:
    """Build the lazy cube and compute the forcing."""
    gauges = placed(records.by_variable["pr"], hrus.basin) if hrus else records.by_variable["pr"]
    variogram = settings.variogram if isinstance(settings.variogram, Variogram) else None
    if settings.method == "kriging" and not isinstance(settings.variogram, Variogram):
        variogram = fit_variogram(outside_test(gauges, split), settings.variogram)
    how: dict[str, Any] = {"method": settings.method, "variogram": variogram}
    # A cell of margin keeps the divide between cell centres, so that isohyets reach it.
    grid = Grid.covering(hrus or gauges, settings.resolution_m, margin_m=settings.resolution_m)
    cube, forcing = interpolate(gauges, grid, **how), None
    if hrus:
        cautions.warn_of_flagged_weight(gauges, records.flags, hrus.basin, "rain", **how)
        how["pet"], how["pet_options"] = pet_recipe(project, records)
        if temperature := project.temperature:
            how["temperature_method"] = temperature.method
            how["lapse_c_per_km"] = temperature.lapse_c_per_km
            for name in temperature.series_by_variable():
                how[name] = records.by_variable[name]
                cautions.warn_of_flagged_weight(
                    how[name], records.flags, hrus.basin, "temperature", method="idw"
                )
        forcing = build_forcing(hrus, gauges, lattice_points=lattice_points, **how)
    cautions.warn_of_gaps(gauges, forcing)
    return Weather(gauges, variogram, cube, forcing)
