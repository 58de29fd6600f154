"""The stage that fits a project's forcing, and averages the weather over the HRUs."""

from collections.abc import Collection, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.core import netcdf
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import message
from hydrogeo.core.progress import stage
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.export.cubes import write_dataset
from hydrogeo.forcing.fitted import FittedForcing, Lattice, apply_forcing, fit_forcing
from hydrogeo.forcing.records import LumpedBasin, WeatherRecords, placed
from hydrogeo.forcing.river import with_inflows
from hydrogeo.forcing.steps import with_longer_step
from hydrogeo.forcing.temperature import DemReader
from hydrogeo.gridded.product_files import gridded_files
from hydrogeo.gridded.rasters import is_raster
from hydrogeo.interpolation.fields import kriging_variance
from hydrogeo.interpolation.method import InterpolationMethod
from hydrogeo.pipeline.diagnostics.stations import warn_of_flagged_weight
from hydrogeo.pipeline.quality_control import without_mistakes
from hydrogeo.pipeline.rainfall import Rainfall
from hydrogeo.pipeline.records import Records
from hydrogeo.runs.fitted import Corrections, write_fitted
from hydrogeo.runs.stages import Stages
from hydrogeo.samples.predictors import add_predictors
from hydrogeo.samples.split import Split
from hydrogeo.stations.indices import read_climate_index
from hydrogeo.terrain.dem import read_dem
from hydrogeo.terrain.hrus import HRUs

FORCING = "forcing.nc"

_Made = tuple[xr.Dataset, FittedForcing | None]


def make_forcing(
    project: Project,
    records: Records,
    hrus: HRUs | None,
    rainfall: Rainfall | None,
    lattices: Collection[Lattice],
    split: Split | None,
    stages: Stages,
) -> xr.Dataset:
    """Return the forcing over the HRUs; or, with none, from a basin's mean series."""
    flags = without_mistakes(records.flags)
    make = partial(
        _average,
        weather_records(records),
        hrus or lumped_basin(project),
        split,
        rain_method=rainfall.method if rainfall else None,
        with_errors=bool(rainfall and rainfall.variance is not None),
        fitting={
            "pet": project.pet_formula,
            "lattices": lattices,
            "dem": dem_of_cells(project) if records.grids.keys() - {"pet"} else None,
            **(project.temperature.forcing_arguments() if project.temperature else {}),
        },
        flags=flags[flags["variable"] != "flow"].reset_index(drop=True),
        step=records.step,
        inflows=records.get("flow") if project.network and project.network.inflows else None,
        predictor_files=project.predictors.files if project.predictors else [],
    )
    return stages.run(FORCING, make, partial(_write, records.corrections), _read)[0]


@stage(message("Averaging the weather over the basin"))
def _average(
    weather: WeatherRecords,
    ground: HRUs | LumpedBasin,
    split: Split | None,
    *,
    rain_method: InterpolationMethod | None,
    with_errors: bool,
    fitting: Mapping[str, Any],
    flags: pd.DataFrame,
    step: TimeStep,
    inflows: xr.DataArray | None,
    predictor_files: Iterable[Path],
) -> _Made:
    if isinstance(ground, LumpedBasin):
        fitted = FittedForcing(pet=fitting["pet"])
        forcing = apply_forcing(fitted, ground, weather)
    else:
        fitted = fit_forcing(ground, weather, split, rain_method=rain_method, **fitting)
        forcing = apply_forcing(fitted, ground, weather)
        if rain_method and with_errors:
            forcing = forcing.assign(_standard_errors(weather.rain, rain_method, ground))
        _warn_of_flagged_stations(weather, flags, rain_method, ground)
    if time_step(forcing) != step:
        forcing = with_longer_step(forcing, step)
    return with_predictors(with_inflows(forcing, inflows), predictor_files), fitted


def _write(corrections: Corrections, made: _Made, folder: Path) -> None:
    forcing, fitted = made
    assert fitted is not None
    write_dataset(forcing, folder / FORCING, "Weather averaged over the HRUs")
    write_fitted(fitted, corrections, folder)


def _read(folder: Path) -> _Made:
    return netcdf.load_dataset(folder / FORCING).set_coords("time_bnds"), None


def weather_records(records: Records) -> WeatherRecords:
    """The records that a forcing is made from: all but the flow."""
    others = {name: record for name, record in records.by_variable.items() if name != "flow"}
    others |= records.grids
    return WeatherRecords(
        rain=others.pop("pr") if records.product is None else records.product,
        tmax=others.pop("tmax", None),
        tmin=others.pop("tmin", None),
        tas=others.pop("tas", None),
        pet=others.pop("pet", None),
        pet_inputs=others,
    )


def files_of_weather_grids(project: Project) -> list[Path]:
    """List the files and the stores of gridded PET and temperature."""
    products = [project.pet.product] if project.pet and project.pet.product else []
    if project.temperature and project.temperature.product:
        products += project.temperature.product.by_variable().values()
    return [file for product in products for file in gridded_files(product.path)]


def dem_of_cells(project: Project) -> DemReader | None:
    """Return the reader of the DEM that gives a temperature grid's cells their heights."""
    if project.temperature and project.temperature.dem:
        return partial(read_dem, project.temperature.dem)
    dem = project.terrain
    return partial(read_dem, dem.dem_paths, **dem.dem_arguments()) if dem else None


def lumped_basin(project: Project) -> LumpedBasin:
    """The basin of a project that has no DEM."""
    if project.basin is None:
        raise InputError("A forcing needs a basin. Add [basin].")
    return LumpedBasin(**project.basin.lumped())


def with_predictors(forcing: xr.Dataset, files: Iterable[Path]) -> xr.Dataset:
    """Return a forcing with every series of some files of climate indices."""
    for path in files:
        series = read_climate_index(path)
        try:
            forcing = add_predictors(forcing, series)
        except InputError as error:
            raise InputError("{path}: {error}", path=path, error=error) from error
    return forcing


def _warn_of_flagged_stations(
    weather: WeatherRecords, flags: pd.DataFrame, method: InterpolationMethod | None, hrus: HRUs
) -> None:
    for record in (weather.tmax, weather.tmin, weather.tas):
        if record is not None and not is_raster(record):
            warn_of_flagged_weight(record, flags, hrus.basin, "temperature", method="idw")
    if method:
        gauges, linear = placed(weather.rain, hrus.basin), method.as_linear().arguments()
        warn_of_flagged_weight(gauges, flags, hrus.basin, "rain", **linear)


def _standard_errors(
    gauges: xr.DataArray, method: InterpolationMethod, hrus: HRUs
) -> dict[str, xr.Variable]:
    """Return the standard error of the kriged rain on each HRU and on the whole basin."""
    gauges, arguments = placed(gauges, hrus.basin), method.arguments()
    by_hru_mm = kriging_variance(gauges, hrus, **arguments).values ** 0.5
    basin_mm = kriging_variance(gauges, hrus.basin, **arguments).values[:, 0] ** 0.5
    attrs = {"long_name": "standard error of the kriged mean precipitation", "units": "mm"}
    return {
        "pr_error": xr.Variable(("time", "hru"), by_hru_mm, attrs),
        "pr_basin_error": xr.Variable("time", basin_mm, attrs),
    }
