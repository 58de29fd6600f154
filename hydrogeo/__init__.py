"""From SRTM tiles and rain gauges to basins, HRUs, rainfall cubes and hydrographs.

The public names load on first use, so that importing the package is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hydrogeo.core.errors import HydrogeoError, HydrogeoWarning, InputError, OutputError
from hydrogeo.core.version import __version__

if TYPE_CHECKING:
    from hydrogeo import models, samples, scores, stations
    from hydrogeo.analysis.frequency.fit import fit_frequency
    from hydrogeo.core.grid import Grid
    from hydrogeo.evaporation import hargreaves, oudin, penman_monteith
    from hydrogeo.export.cubes import write_cube
    from hydrogeo.forcing.build import basin_mean, build_forcing, lumped_forcing
    from hydrogeo.gridded.reader import read_gridded
    from hydrogeo.interpolation.fields import interpolate, kriging_variance
    from hydrogeo.interpolation.thiessen import thiessen_polygons
    from hydrogeo.interpolation.validation import cross_validate, fit_variogram
    from hydrogeo.interpolation.variogram import Variogram
    from hydrogeo.report.isohyets import Isohyets
    from hydrogeo.runs.run import open_run
    from hydrogeo.stations.readers import read_flow, read_gauges, read_temperature, read_weather
    from hydrogeo.terrain.basin import Basin
    from hydrogeo.terrain.delineation import basin_from_boundary, delineate
    from hydrogeo.terrain.dem import add_heights, read_dem
    from hydrogeo.terrain.download import fetch_dem
    from hydrogeo.terrain.hrus import HRUs, build_hrus
    from hydrogeo.terrain.network.river import build_network
    from hydrogeo.workflows.batch import run_many
    from hydrogeo.workflows.check import check
    from hydrogeo.workflows.delineate import delineate_many
    from hydrogeo.workflows.demo import write_demo
    from hydrogeo.workflows.eto import learn_eto
    from hydrogeo.workflows.export import export_run
    from hydrogeo.workflows.isohyets import isohyets
    from hydrogeo.workflows.predict import Prediction, predict
    from hydrogeo.workflows.result import RunResult
    from hydrogeo.workflows.run import run
    from hydrogeo.workflows.stations import check_stations
    from hydrogeo.workflows.studies.availability import availability
    from hydrogeo.workflows.studies.design import design
    from hydrogeo.workflows.studies.frequency import frequency
    from hydrogeo.workflows.sweep import sweep

__all__ = [
    "Basin",
    "Grid",
    "HRUs",
    "HydrogeoError",
    "HydrogeoWarning",
    "InputError",
    "Isohyets",
    "OutputError",
    "Prediction",
    "RunResult",
    "Variogram",
    "__version__",
    "add_heights",
    "availability",
    "basin_from_boundary",
    "basin_mean",
    "build_forcing",
    "build_hrus",
    "build_network",
    "check",
    "check_stations",
    "cross_validate",
    "delineate",
    "delineate_many",
    "design",
    "export_run",
    "fetch_dem",
    "fit_frequency",
    "fit_variogram",
    "frequency",
    "hargreaves",
    "interpolate",
    "isohyets",
    "kriging_variance",
    "learn_eto",
    "lumped_forcing",
    "models",
    "open_run",
    "oudin",
    "penman_monteith",
    "predict",
    "read_dem",
    "read_flow",
    "read_gauges",
    "read_gridded",
    "read_temperature",
    "read_weather",
    "run",
    "run_many",
    "samples",
    "scores",
    "stations",
    "sweep",
    "thiessen_polygons",
    "write_cube",
    "write_demo",
]

_SUBPACKAGES = ("models", "samples", "scores", "stations")
_NAMES_IN = {
    "analysis.frequency.fit": "fit_frequency",
    "evaporation": "hargreaves oudin penman_monteith",
    "export.cubes": "write_cube",
    "workflows.export": "export_run",
    "workflows.isohyets": "isohyets",
    "report.isohyets": "Isohyets",
    "core.grid": "Grid",
    "interpolation.fields": "interpolate kriging_variance",
    "gridded.reader": "read_gridded",
    "interpolation.thiessen": "thiessen_polygons",
    "interpolation.validation": "cross_validate fit_variogram",
    "interpolation.variogram": "Variogram",
    "workflows.check": "check",
    "workflows.run": "run",
    "workflows.stations": "check_stations",
    "runs.run": "open_run",
    "workflows.result": "RunResult",
    "workflows.demo": "write_demo",
    "workflows.eto": "learn_eto",
    "workflows.predict": "Prediction predict",
    "workflows.studies.availability": "availability",
    "workflows.studies.design": "design",
    "workflows.studies.frequency": "frequency",
    "workflows.sweep": "sweep",
    "forcing.build": "basin_mean build_forcing lumped_forcing",
    "stations.readers": "read_flow read_gauges read_weather read_temperature",
    "terrain.basin": "Basin",
    "terrain.delineation": "basin_from_boundary delineate",
    "terrain.download": "fetch_dem",
    "workflows.delineate": "delineate_many",
    "workflows.batch": "run_many",
    "terrain.dem": "add_heights read_dem",
    "terrain.network.river": "build_network",
    "terrain.hrus": "HRUs build_hrus",
}


def _load(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"hydrogeo.{name}")
    for module, names in _NAMES_IN.items():
        if name in names.split():
            return getattr(import_module(f"hydrogeo.{module}"), name)
    raise AttributeError(f"module 'hydrogeo' has no attribute '{name}'")


if not TYPE_CHECKING:  # a type checker would otherwise accept any name
    __getattr__ = _load


def __dir__() -> list[str]:
    return list(__all__)
