"""The stage that fits the interpolation of the rain, and makes its cube."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import psutil
import shapely
import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.config.records import RainSettings, SeriesSettings
from hydrogeo.config.terrain import BasinSettings
from hydrogeo.core.errors import InputError, ignoring_warnings
from hydrogeo.core.files import read_text, write_json
from hydrogeo.core.grid import WGS84, Grid, read_layer, shapes_of
from hydrogeo.forcing.records import outside_test, placed
from hydrogeo.gridded.product_files import NETCDF_SUFFIXES, gridded_files, is_zarr
from hydrogeo.interpolation.fields import interpolate, kriging_variance
from hydrogeo.interpolation.isohyets import mean_annual
from hydrogeo.interpolation.method import PLAIN_METHODS, InterpolationMethod, Options
from hydrogeo.interpolation.thiessen import thiessen_polygons
from hydrogeo.interpolation.validation import compare, fit_method
from hydrogeo.interpolation.zones import zones_of
from hydrogeo.pipeline.quality_control import false_readings
from hydrogeo.pipeline.records import Records, read_product
from hydrogeo.runs.arrays import write_array
from hydrogeo.runs.folder import DRIFT_MAP
from hydrogeo.runs.stages import Stages
from hydrogeo.samples.split import Split
from hydrogeo.stations.variables import VARIABLES
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.dem import read_dem
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.terrain.tiles import dem_source_files

_DRIFT_MARGIN_DEG = 0.1
_MAPS_IN_MEMORY, _MOST_CUBE_BYTES = 10, 2e12
_METHOD_FILE = "interpolation.json"

# A fitted method, and the leave-one-out scores by which "auto" chose it.
Choice = tuple[InterpolationMethod, pd.DataFrame | None]


@dataclass(frozen=True)
class Rainfall:
    """The rain's source, how it is interpolated, and the results."""

    gauges: xr.DataArray | None  # None for a gridded product
    method: InterpolationMethod | None  # likewise
    scores: pd.DataFrame | None  # those by which "auto" chose
    region: gpd.GeoDataFrame | None  # a boundary or a box, where there is no basin
    thiessen: gpd.GeoDataFrame | None  # the gauges' polygons in the basin
    cube: xr.DataArray
    variance: xr.DataArray | None


def require_places(project: Project, records: Records) -> None:
    """Interpolation needs coordinates, but for a lone series that stands for a basin."""
    if not project.rain or (project.basin and not project.terrain):
        return
    for name, record in records.by_variable.items():
        is_used = name != "flow" if project.basin else name == "pr"
        stands_for_basin = project.basin and record.sizes["station"] <= 1
        if is_used and not stands_for_basin and "lon" not in record.coords:
            raise InputError(
                "The {label} stations have no coordinates. Give their table as 'stations' in that "
                "section of the project file.",
                label=VARIABLES[name].label,
            )


def make_rainfall(
    project: Project,
    settings: RainSettings,
    records: Records,
    hrus: HRUs | None,
    split: Split | None,
    stages: Stages,
) -> Rainfall:
    """Fit the method without the test period, and build the lazy cube."""
    gauges, region = records.get("pr"), region_of(settings)
    method, scores, thiessen = None, None, None
    if gauges is not None:
        gauges = placed(gauges, hrus.basin) if hrus else gauges
        drift = drift_of(project, settings, [gauges, hrus, region], stages)
        options = {key: getattr(settings, key) for key in Options.__annotations__}
        asked = InterpolationMethod.of(settings.method, options | {"drift": drift})
        sound = (
            gauges.where(~false_readings(gauges, split)) if records.has_mistakes("pr") else gauges
        )
        fit = partial(fit_method, outside_test(sound, split), asked)
        read = partial(_read_choice, drift)
        method, scores = stages.run("interpolation", fit, _write_choice, read)
        thiessen = stages.derive(partial(_thiessen, gauges, hrus)) if hrus else None

    source: Any = records.product if gauges is None else gauges
    area = hrus or (gauges if region is None else region)
    on_grid = partial(_on_grid, source, area, settings.resolution_m, method)
    cube = stages.derive(partial(on_grid, interpolate))
    variance = stages.derive(partial(on_grid, kriging_variance)) if settings.variance else None
    return Rainfall(gauges, method, scores, region, thiessen, cube, variance)


def _thiessen(gauges: xr.DataArray, hrus: HRUs) -> gpd.GeoDataFrame:
    return thiessen_polygons(gauges, hrus.basin)


def _on_grid(
    source: xr.DataArray,
    area: Any,
    resolution_m: float,
    method: InterpolationMethod | None,
    estimate: Callable[..., xr.DataArray],
) -> xr.DataArray:
    # A cell of margin keeps the divide between cell centres, so that isohyets reach it.
    grid = Grid.covering(area, resolution_m, margin_m=resolution_m)
    _require_feasible(grid, source.sizes["time"])
    return estimate(source, grid, **(method.arguments() if method else {}))


@ignoring_warnings()  # they would repeat the run's own, or be of methods that it does not use
def compare_methods(
    rainfall: Rainfall, basin: Basin | None, split: Split | None
) -> pd.DataFrame | None:
    """Return each method's leave-one-out scores, and the basin's mean year by it as `basin_mm`."""
    gauges, used = rainfall.gauges, rainfall.method
    if gauges is None or used is None:
        return None
    outside = outside_test(gauges, split)
    rivals = {
        name: used if name == used.method else fit_method(outside, InterpolationMethod(name))[0]
        for name in dict.fromkeys([*PLAIN_METHODS, used.method])
    }
    table = pd.DataFrame(index=pd.Index(rivals, name="method"))
    if rainfall.scores is not None:
        table = rainfall.scores.copy()
    elif (gauges.count("station") > 1).any():
        table = compare(gauges, rivals)
    has_every_month = gauges.dropna("time", how="all").indexes["time"].month.nunique() == 12
    if basin and has_every_month:
        # Cutting Thiessen's polygons anew for each set of gauges would take most of a run.
        points = replace(zones_of(basin), polygons_m=None)
        for name, rival in rivals.items():
            basin_mm = interpolate(gauges, points, **rival.arguments()).compute()
            table.loc[name, "basin_mm"] = mean_annual(basin_mm).item()
    return table.reset_index()


def files_of_grids(settings: RainSettings) -> list[Path]:
    """Return the files and the stores of the section's product and of its drift."""
    files = gridded_files(settings.product.path) if settings.product else []
    if drift := settings.drift:
        files += gridded_files(drift.path) if _is_product(drift) else dem_source_files(drift.path)
    return files


def _is_product(drift: SeriesSettings) -> bool:
    """Rasters are taken for a DEM, unless they are given a unit of rain."""
    first = drift.path[0]
    has_netcdf = first.is_dir() and any(file.suffix in NETCDF_SUFFIXES for file in first.iterdir())
    return bool(drift.units) or first.suffix in NETCDF_SUFFIXES or has_netcdf or is_zarr(first)


def region_of(settings: RainSettings) -> gpd.GeoDataFrame | None:
    """The box or the boundary of a [rain] section that has no basin."""
    if settings.box:
        outline = shapely.box(*settings.box).segmentize(0.1)
        return gpd.GeoDataFrame(geometry=[outline], crs=WGS84)
    if not settings.boundary:
        return None
    region = read_layer(settings.boundary, str(settings.boundary))
    if region.crs is None or not (shapely.area(region.geometry.values) > 0).all():
        raise InputError(
            "{boundary} must hold polygons, and state their CRS.", boundary=settings.boundary
        )
    return region


def drift_of(
    project: Project, settings: RainSettings, places: list[Any], stages: Stages
) -> xr.DataArray | None:
    """Read the drift: a gridded product, or a DEM around the places, by default the basin's."""
    files = settings.drift
    if settings.method in PLAIN_METHODS or not (files or project.terrain):
        return None
    if files and _is_product(files):
        return stages.derive(partial(read_product, files))
    dem: Any = files or project.terrain
    # The grid averages the DEM over its cells, so a finer one would only cost memory.
    return stages.derive(partial(_dem_around, dem, places, settings.resolution_m / 4))


def _dem_around(
    dem: SeriesSettings | BasinSettings, places: list[Any], resolution_m: float
) -> xr.DataArray:
    boxes = [shapes_of(place).to_crs(WGS84).envelope for place in places if place is not None]
    box = pd.concat(boxes).union_all().envelope.buffer(_DRIFT_MARGIN_DEG)
    read = partial(read_dem, around=gpd.GeoSeries([box], crs=WGS84), resolution_m=resolution_m)
    if isinstance(dem, BasinSettings):
        return read(dem.dem_paths, **dem.dem_arguments())
    return read(dem.path)


def _require_feasible(grid: Grid, steps: int) -> None:
    """One map must fit the memory. Whether the disk holds the cube shows before it is written."""
    map_bytes = 4 * math.prod(grid.shape)
    fits_memory = _MAPS_IN_MEMORY * map_bytes <= psutil.virtual_memory().total
    if not fits_memory or steps * map_bytes > _MOST_CUBE_BYTES:
        raise InputError(
            "The rain cube would have {steps:,} maps of {rows:,} × {columns:,} cells, "
            "{size_gb:,.0f} GB in all, which is too large. Raise resolution_m under [rain]: it is "
            "in metres, and is now {resolution_m:g}.",
            steps=steps,
            rows=grid.shape[0],
            columns=grid.shape[1],
            size_gb=steps * map_bytes / 1000000000.0,
            resolution_m=grid.resolution_m,
        )


def _write_choice(choice: Choice, folder: Path) -> None:
    method, scores = choice
    content = {"recipe": method.as_json(), "choice": None if scores is None else scores.to_dict()}
    write_json(folder / _METHOD_FILE, content)
    if method.drift is not None and "time" not in method.drift.dims:
        write_array(method.drift, folder / DRIFT_MAP)


def _read_choice(drift: xr.DataArray | None, folder: Path) -> Choice:
    stored = json.loads(read_text(folder / _METHOD_FILE))
    method = InterpolationMethod.from_json(stored["recipe"])
    scores = stored["choice"] and pd.DataFrame(stored["choice"]).rename_axis("method")
    return replace(method, drift=drift).as_method(method.method), scores
