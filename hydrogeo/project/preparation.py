"""Everything up to training: all that can be wrong with a project shows here."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hydrogeo.errors import warn
from hydrogeo.files import existing_file
from hydrogeo.grid import Grid
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.interpolation.fitting import fit_variogram
from hydrogeo.interpolation.variogram import Variogram
from hydrogeo.models.base import Model, check_fit
from hydrogeo.models.event import EventModel
from hydrogeo.progress import stage
from hydrogeo.project.model_entries import models_with_baselines
from hydrogeo.project.records import Records, choose_split, read_records
from hydrogeo.project.settings import BasinSettings, HruSettings, Project, RainSettings
from hydrogeo.samples import daily
from hydrogeo.samples.forcing import basin_mean, build_forcing, placed
from hydrogeo.samples.split import Split
from hydrogeo.stations.steps import step_of
from hydrogeo.terrain.basin import delineate
from hydrogeo.terrain.dem import dem_files, read_dem
from hydrogeo.terrain.hrus import HRUs, build_hrus
from hydrogeo.units import m3s_to_mm_day

_PLAUSIBLE_RUNOFF_RATIO = (0.01, 1.2)


@dataclass
class Prepared:
    """A project's inputs as objects. What the project has no section for is None."""

    project: Project
    records: Records
    split: Split | None
    hrus: HRUs | None = None
    gauges: xr.DataArray | None = None
    variogram: Variogram | None = None
    cube: xr.DataArray | None = None
    forcing: xr.Dataset | None = None
    models: dict[str, Model[Any]] = field(default_factory=dict)


def input_files(project: Project) -> list[Path]:
    """Every file that the project names; an error for one that is not there."""
    files = dem_files(project.basin.dem) if project.basin else []
    files += [layer.path for layer in project.hru.layers.values()] if project.hru else []
    for section in (project.rain, project.temperature, project.pet, project.flow):
        files += [value for _, value in section or () if isinstance(value, Path)]
    return list(dict.fromkeys(map(existing_file, files)))


def prepare(project: Project) -> Prepared:
    """Read the inputs and derive the forcing, cheapest checks first."""
    input_files(project)
    with stage("Reading the station files"):
        records = read_records(project)
        prepared = Prepared(project, records, choose_split(project, records))
    if project.basin:
        with stage("Delineating the basin and its HRUs"):
            prepared.hrus = _terrain(project.basin, project.hru or HruSettings())
    prepared.models = models_with_baselines(project.model, bool(project.pet or project.temperature))
    if project.rain and records.rain is not None:
        with stage("Interpolating the weather"):
            _add_weather(prepared, project.rain, records.rain)
    if prepared.forcing is not None and records.flow is not None and prepared.split:
        for model in prepared.models.values():
            check_fit(model, prepared.forcing, records.flow, prepared.split)
        _warn_of_water_balance(prepared.forcing, records.flow)
    kinds = {model.kind for model in prepared.models.values() if model.task == "simulation"}
    if kinds and "gr4j" not in kinds:
        warn("The simulations have no baseline, as GR4J needs PET. Add [temperature] or [pet].")
    return prepared


def _terrain(settings: BasinSettings, units: HruSettings) -> HRUs:
    basin = delineate(
        read_dem(settings.dem, crs=settings.crs),
        **settings.outlet.model_dump(),
        snap_radius_m=settings.snap_radius_m,
        allow_cut=settings.allow_cut,
    )
    return build_hrus(basin, **units.model_dump())


def _add_weather(prepared: Prepared, settings: RainSettings, rain: xr.DataArray) -> None:
    hrus, records, temperature = prepared.hrus, prepared.records, prepared.project.temperature
    gauges = prepared.gauges = placed(rain, hrus.basin) if hrus else rain
    if isinstance(settings.variogram, Variogram):
        prepared.variogram = settings.variogram
    elif settings.method == "kriging":
        prepared.variogram = fit_variogram(outside_test(gauges, prepared.split), settings.variogram)
    # A cell of margin keeps the divide between cell centres, so that isohyets reach it.
    grid = Grid.covering(hrus or gauges, settings.resolution_m, margin_m=settings.resolution_m)
    prepared.cube = interpolate(gauges, grid, settings.method, variogram=prepared.variogram)
    if silent := int(gauges.isnull().all("station").sum()):
        warn(
            f"No rain gauge reported on {silent:,} {step_of(gauges)}s, so their rain is missing. "
            "Models cross such gaps on monthly normals, and are not scored in or just after them."
        )
    if hrus is None:
        return
    event_models = [model for model in prepared.models.values() if isinstance(model, EventModel)]
    prepared.forcing = build_forcing(
        hrus,
        gauges,
        tmax=records.tmax,
        tmin=records.tmin,
        pet=records.pet,
        method=settings.method,
        variogram=prepared.variogram,
        lattice_points=[m.options.points for m in event_models if m.options.inputs == "lattice"],
        **({"temperature_method": temperature.method, "kt": temperature.kt} if temperature else {}),  # type: ignore[arg-type]
    )
    for name, label in (("tas", "Temperature"), ("pet", "PET")):
        if name in prepared.forcing and (
            gaps := int(basin_mean(prepared.forcing[name]).isnull().sum())
        ):
            warn(f"{label} is missing on {gaps:,} dates. Models use the month's normal there.")


def outside_test(gauges: xr.DataArray, split: Split | None) -> xr.DataArray:
    """The readings that may decide a setting."""
    if split is None:
        return gauges
    is_test = split.covers("test", gauges["time"].values)
    return gauges if is_test.all() else gauges.isel(time=~is_test)


def _warn_of_water_balance(forcing: xr.Dataset, flow: xr.DataArray) -> None:
    if step_of(flow) != "day":
        return
    rain_mm = basin_mean(forcing["pr"]).values
    flow_m3s = daily.flow_on(forcing.indexes["time"], flow)
    runoff_mm = m3s_to_mm_day(flow_m3s, float(forcing["area_km2"].sum()))
    is_pair = np.isfinite(rain_mm + runoff_mm)
    ratio = runoff_mm[is_pair].sum() / max(rain_mm[is_pair].sum(), 1e-9)
    if not _PLAUSIBLE_RUNOFF_RATIO[0] <= ratio <= _PLAUSIBLE_RUNOFF_RATIO[1]:
        warn(
            f"The river carries {ratio:.1%} of the basin's rain, which is implausible. Check that "
            "the flow is in m³/s, the rain in mm, and that the outlet is at the flow station."
        )
