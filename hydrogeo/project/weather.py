"""From a project's records to its rain cube and its forcing."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
import xarray as xr

from hydrogeo.errors import InputError
from hydrogeo.grid import WGS84, Grid, read_layer, shapes_of
from hydrogeo.interpolation.fields import interpolate, kriging_variance
from hydrogeo.interpolation.gridded import NETCDF_SUFFIXES, is_zarr
from hydrogeo.interpolation.recipe import PLAIN_METHODS, Options, Recipe
from hydrogeo.interpolation.thiessen import thiessen_polygons
from hydrogeo.interpolation.validation import settle
from hydrogeo.project import cautions
from hydrogeo.project.periods import outside_test
from hydrogeo.project.record_settings import PetSettings, RainSettings
from hydrogeo.project.records import Records, read_product
from hydrogeo.project.settings import Project
from hydrogeo.samples.forcing import build_forcing, placed
from hydrogeo.samples.split import Split
from hydrogeo.stations.variables import VARIABLES
from hydrogeo.terrain.dem import read_dem
from hydrogeo.terrain.hrus import HRUs

_DRIFT_MARGIN_DEG = 0.1


@dataclass(frozen=True)
class Weather:
    """The rain's source, how it is interpolated, and the results."""

    gauges: xr.DataArray | None  # None for a gridded product
    recipe: Recipe
    choice: pd.DataFrame | None  # the scores by which "auto" chose
    region: gpd.GeoDataFrame | None  # a boundary or a box, where there is no basin
    thiessen: gpd.GeoDataFrame | None  # the gauges' polygons in the basin
    cube: xr.DataArray
    variance: xr.DataArray | None
    forcing: xr.Dataset | None


def require_places(project: Project, records: Records) -> None:
    """Interpolation needs coordinates, but for a lone series that stands for a basin."""
    if not project.rain:
        return
    for name, record in records.by_variable.items():
        is_used = name != "flow" if project.basin else name == "pr"
        stands_for_basin = project.basin and record.sizes["station"] <= 1
        if is_used and not stands_for_basin and "lon" not in record.coords:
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
    gauges, region = records.get("pr"), _region(settings)
    recipe, choice, how = Recipe(settings.method), None, {}
    if gauges is not None:
        gauges = placed(gauges, hrus.basin) if hrus else gauges
        options = {key: getattr(settings, key) for key in Options.__annotations__}
        recipe = Recipe.of(
            settings.method, options | {"drift": _drift(project, settings, [gauges, hrus, region])}
        )
        recipe, choice = settle(outside_test(gauges, split), recipe)
        how = recipe.arguments()
    source: Any = records.product if gauges is None else gauges
    # A cell of margin keeps the divide between cell centres, so that isohyets reach it.
    area = hrus or (gauges if region is None else region)
    grid = Grid.covering(area, settings.resolution_m, margin_m=settings.resolution_m)
    cube, forcing = interpolate(source, grid, **how), None
    if hrus:
        forcing = build_forcing(
            hrus,
            source,
            lattice_points=lattice_points,
            **how,
            **_other_weather(project, records, hrus),
        )
        if settings.variance:
            forcing = forcing.assign(_standard_errors(source, hrus, how))
        if gauges is not None:
            cautions.warn_of_flagged_weight(
                gauges, records.flags, hrus.basin, "rain", **recipe.as_linear().arguments()
            )
    cautions.warn_of_gaps(gauges, forcing)
    variance = kriging_variance(source, grid, **how) if settings.variance else None
    thiessen = thiessen_polygons(gauges, hrus.basin) if hrus and gauges is not None else None
    return Weather(gauges, recipe, choice, region, thiessen, cube, variance, forcing)


def _region(settings: RainSettings) -> gpd.GeoDataFrame | None:
    if settings.box:
        outline = shapely.box(*settings.box).segmentize(0.1)
        return gpd.GeoDataFrame(geometry=[outline], crs=WGS84)
    if not settings.boundary:
        return None
    region = read_layer(settings.boundary, str(settings.boundary))
    if region.crs is None or not (shapely.area(region.geometry.values) > 0).all():
        raise InputError(f"{settings.boundary} must hold polygons, and state their CRS.")
    return region


def _drift(project: Project, settings: RainSettings, places: list[Any]) -> xr.DataArray | None:
    """A gridded product, a DEM, or by default the basin's DEM."""
    boxes = [shapes_of(place).to_crs(WGS84).envelope for place in places if place is not None]
    near = gpd.GeoSeries(
        [pd.concat(boxes).union_all().envelope.buffer(_DRIFT_MARGIN_DEG)], crs=WGS84
    )
    # The grid averages the DEM over its cells, so a finer one would only cost memory.
    coarse: dict[str, Any] = {"around": near, "resolution_m": settings.resolution_m / 4}
    if files := settings.drift:
        is_product = files.path[0].suffix in NETCDF_SUFFIXES or is_zarr(files.path[0])
        return read_product(files) if is_product else read_dem(files.path, **coarse)
    if project.basin and settings.method not in PLAIN_METHODS:
        return read_dem(project.basin.dem, crs=project.basin.crs, **coarse)
    return None


def _other_weather(project: Project, records: Records, hrus: HRUs) -> dict[str, Any]:
    """The arguments of `build_forcing` for temperature and PET."""
    arguments = dict(zip(("pet", "pet_options"), pet_recipe(project, records), strict=True))
    if not (temperature := project.temperature):
        return arguments
    extremes = {name: records.by_variable[name] for name in temperature.series_by_variable()}
    for record in extremes.values():
        cautions.warn_of_flagged_weight(
            record, records.flags, hrus.basin, "temperature", method="idw"
        )
    return (
        arguments
        | extremes
        | {"temperature_method": temperature.method, "lapse_c_per_km": temperature.lapse_c_per_km}
    )  # type: ignore[operator]


def _standard_errors(gauges: xr.DataArray, hrus: HRUs, how: dict[str, Any]) -> dict[str, Any]:
    by_hru, whole = (
        kriging_variance(gauges, target, **how).values ** 0.5 for target in (hrus, hrus.basin)
    )
    attrs = {"long_name": "standard error of the kriged mean precipitation", "units": "mm"}
    return {
        "pr_error": (("time", "hru"), by_hru, attrs),
        "pr_basin_error": ("time", whole[:, 0], attrs),
    }
