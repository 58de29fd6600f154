"""The stage that fits a project's forcing, and averages the weather over the HRUs."""

from collections.abc import Collection, Iterable
from dataclasses import asdict
from pathlib import Path

import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.core import netcdf
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import message
from hydrogeo.core.progress import stage
from hydrogeo.core.timestep import time_step
from hydrogeo.export.cubes import write_dataset
from hydrogeo.forcing.fitted import FittedForcing, Lattice, apply_forcing, fit_forcing
from hydrogeo.forcing.records import LumpedBasin, WeatherRecords
from hydrogeo.forcing.river import with_inflows
from hydrogeo.forcing.steps import with_longer_step
from hydrogeo.gridded.product_files import gridded_files
from hydrogeo.interpolation.fields import kriging_variance
from hydrogeo.pipeline.diagnostics.stations import warn_of_flagged_weight
from hydrogeo.pipeline.quality_control import without_mistakes
from hydrogeo.pipeline.rainfall import Rainfall
from hydrogeo.pipeline.records import Records
from hydrogeo.runs.fitted import write_fitted
from hydrogeo.runs.stages import Stages
from hydrogeo.samples.predictors import add_predictors
from hydrogeo.samples.split import Split
from hydrogeo.stations.indices import read_climate_index
from hydrogeo.terrain.hrus import HRUs

FORCING = "forcing.nc"


def make_forcing(
    project: Project,
    records: Records,
    hrus: HRUs | None,
    rainfall: Rainfall | None,
    lattices: Collection[Lattice],
    split: Split | None,
    stages: Stages,
) -> xr.Dataset:
    """The forcing over the HRUs; or, with none, from a basin's mean series."""
    predictor_files = project.predictors.files if project.predictors else []
    temperature = project.temperature.forcing_arguments() if project.temperature else {}

    @stage(message("Averaging the weather over the basin"))
    def make() -> tuple[xr.Dataset, FittedForcing | None]:
        weather = weather_records(records)
        if hrus is None or rainfall is None:
            fitted = FittedForcing(pet=project.pet_formula)
            forcing = apply_forcing(fitted, lumped_basin(project), weather)
        else:
            fitted = fit_forcing(
                hrus,
                weather,
                split,
                rain_method=rainfall.method,
                pet=project.pet_formula,
                lattices=lattices,
                **temperature,
            )
            forcing = apply_forcing(fitted, hrus, weather).assign(_standard_errors(rainfall, hrus))
            _warn_of_flagged_stations(records, rainfall, hrus)
        if time_step(forcing) != records.step:
            forcing = with_longer_step(forcing, records.step)
        forcing = with_inflows(forcing, records.get("flow"))
        return with_predictors(forcing, predictor_files), fitted

    def write(made: tuple[xr.Dataset, FittedForcing | None], folder: Path) -> None:
        forcing, fitted = made
        assert fitted is not None
        write_dataset(forcing, folder / FORCING, "Weather averaged over the HRUs")
        write_fitted(fitted, records.corrections, folder)

    def read(folder: Path) -> tuple[xr.Dataset, None]:
        return netcdf.load_dataset(folder / FORCING).set_coords("time_bnds"), None

    inputs = (
        (rainfall.key, rainfall.variance is None) if rainfall else project.basin,
        {name: record for name, record in records.by_variable.items() if name != "flow"},
        {name: list(map(asdict, each)) for name, each in records.corrections.items()},
        records.get("flow") if project.network and project.network.inflows else None,
        records.step,
        project.pet_formula,
        project.pet
        and project.pet.product
        and (project.pet, stages.fingerprints(gridded_files(project.pet.product.path))),
        temperature,
        split,
        sorted(lattices),
        stages.fingerprints(predictor_files),
    )
    return stages.run(FORCING, inputs, make, write, read)[0]


def weather_records(records: Records) -> WeatherRecords:
    """The records that a forcing is made from: all but the flow."""
    others = {name: record for name, record in records.by_variable.items() if name != "flow"}
    return WeatherRecords(
        rain=others.pop("pr") if records.product is None else records.product,
        tmax=others.pop("tmax", None),
        tmin=others.pop("tmin", None),
        tas=others.pop("tas", None),
        pet=others.pop("pet", records.pet_product),
        pet_inputs=others,
    )


def lumped_basin(project: Project) -> LumpedBasin:
    """The basin of a project that has no DEM."""
    if project.basin is None:
        raise InputError("A forcing needs a basin. Add [basin].")
    return LumpedBasin(**project.basin.lumped())


def with_predictors(forcing: xr.Dataset, files: Iterable[Path]) -> xr.Dataset:
    """A forcing with every series of some files of climate indices."""
    for path in files:
        series = read_climate_index(path)
        try:
            forcing = add_predictors(forcing, series)
        except InputError as error:
            raise InputError("{path}: {error}", path=path, error=error) from error
    return forcing


def _warn_of_flagged_stations(records: Records, rainfall: Rainfall, hrus: HRUs) -> None:
    flags = without_mistakes(records.flags)
    for name in ("tmax", "tmin", "tas"):
        if (record := records.get(name)) is not None:
            warn_of_flagged_weight(record, flags, hrus.basin, "temperature", method="idw")
    if rainfall.gauges is not None and rainfall.method:
        linear = rainfall.method.as_linear().arguments()
        warn_of_flagged_weight(rainfall.gauges, flags, hrus.basin, "rain", **linear)


def _standard_errors(rainfall: Rainfall, hrus: HRUs) -> dict[str, xr.Variable]:
    """Of the kriged rain on each HRU and on the whole basin, if the project asks for them."""
    if rainfall.variance is None or rainfall.gauges is None or rainfall.method is None:
        return {}
    arguments = rainfall.method.arguments()
    by_hru_mm = kriging_variance(rainfall.gauges, hrus, **arguments).values ** 0.5
    basin_mm = kriging_variance(rainfall.gauges, hrus.basin, **arguments).values[:, 0] ** 0.5
    attrs = {"long_name": "standard error of the kriged mean precipitation", "units": "mm"}
    return {
        "pr_error": xr.Variable(("time", "hru"), by_hru_mm, attrs),
        "pr_basin_error": xr.Variable("time", basin_mm, attrs),
    }
