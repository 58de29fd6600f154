"""A DEM as one raster, and the heights of stations on it."""

from contextlib import suppress
from typing import Any

import geopandas as gpd
import numpy as np
import xarray as xr
from affine import Affine

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.files import FilePaths
from hydrogeo.core.grid import georeferenced, parse_crs, shapes_of
from hydrogeo.core.messages import Severity
from hydrogeo.core.units import M_PER_FOOT
from hydrogeo.terrain.conditioning import heights
from hydrogeo.terrain.conditioning.voids import zeros_as_voids
from hydrogeo.terrain.mosaic import Mosaic

_AXES = {"lon": "x", "longitude": "x", "lat": "y", "latitude": "y"}
_KEPT_ATTRIBUTES = ("coarsened", "resampled")  # what `Mosaic` did to the cells
_MOST_STATIONS_TO_COMPARE = 15
# Below this height, a DEM's own error spoils the ratio of two heights.
_LEAST_HEIGHT_TO_COMPARE_M = 20
_RATIO_TOLERANCE = 0.15


def read_dem(
    paths: FilePaths,
    *,
    around: Any = None,
    resolution_m: float | None = None,
    crs: Any = None,
    vertical_unit: str | None = None,
) -> xr.DataArray:
    """Mosaic SRTM .hgt tiles, GeoTIFFs, ASCII grids or other rasters, zipped or not.

    Args:
        paths: A file, a folder, a glob or a list of them. Where tiles overlap, the first valid
            value wins; those of a glob or a folder go in name order.
        around: A basin, gauges or a GeoDataFrame, whose box alone is read.
        resolution_m: Averages whole cells to about this size. It also allows tiles of different
            cell sizes, which are resampled to one grid.
        crs: For files that state none.
        vertical_unit: "m", "ft", "us-ft" or "cm", for files that state none. By default metres.

    Returns:
        Heights in metres over (y, x), north up, with NaN for voids.
    """
    mosaic = Mosaic(paths, crs, resolution_m, vertical_unit)
    bounds = None if around is None else tuple(shapes_of(around).to_crs(mosaic.crs).total_bounds)
    return standard_dem(mosaic.read(bounds))  # type: ignore[arg-type]


def add_heights(
    gauges: xr.DataArray,
    dem: xr.DataArray | FilePaths,
    *,
    crs: Any = None,
    vertical_unit: str | None = None,
) -> xr.DataArray:
    """Give the stations that have no height that of a DEM.

    The stations that have one are held against the DEM, and feet on either side are a warning.

    Args:
        gauges: Any record over `station`, with coordinates.
        dem: A raster, or files as `read_dem` takes them.
        crs: For files that state none.
        vertical_unit: For a DEM that states none, as in `read_dem`.

    Returns:
        The record with the coordinate `elevation_m`, which is NaN for a station off the DEM.
    """
    source: xr.DataArray | Mosaic
    if isinstance(dem, xr.DataArray):
        source = standard_dem(dem, vertical_unit)
        points = shapes_of(gauges).to_crs(source.rio.crs)
    else:
        source = Mosaic(dem, crs, vertical_unit=vertical_unit)
        points = shapes_of(gauges).to_crs(source.crs)
    heights_m = np.full(len(points), np.nan)
    if "elevation_m" in gauges.coords:
        heights_m[:] = gauges["elevation_m"].values
    _warn_of_feet(source, points, heights_m)
    for index in np.flatnonzero(np.isnan(heights_m) & points.is_valid):
        heights_m[index] = _height_at(source, points[index].x, points[index].y)
    return gauges.assign_coords(elevation_m=("station", heights_m))


def _warn_of_feet(source: xr.DataArray | Mosaic, points: gpd.GeoSeries, stated_m: Floats) -> None:
    ratios = []
    for index in np.flatnonzero((stated_m > _LEAST_HEIGHT_TO_COMPARE_M) & points.is_valid):
        with suppress(InputError):  # a tile that nothing else needs may be damaged
            on_dem_m = _height_at(source, points[index].x, points[index].y)
            if on_dem_m > _LEAST_HEIGHT_TO_COMPARE_M:
                ratios.append(stated_m[index] / on_dem_m)
        if len(ratios) == _MOST_STATIONS_TO_COMPARE:
            break

    def are_mostly(ratio: float) -> bool:
        return 2 * np.isclose(ratios, ratio, rtol=_RATIO_TOLERANCE).sum() > len(ratios)

    if are_mostly(M_PER_FOOT):
        warn(
            "The stations' own heights are about a third of the DEM's, so the DEM is probably in "
            "feet, and its slopes are three times too steep. Set vertical_unit = 'ft' (under "
            "[basin] in a project file).",
            severity=Severity.GRAVE,
        )
    elif are_mostly(1 / M_PER_FOOT):
        warn(
            "The stations' own heights are about three times the DEM's. Either they are in feet, "
            "and their table needs metres, or the DEM is in metres and was read as feet: see "
            "vertical_unit.",
            severity=Severity.GRAVE,
        )


def _height_at(source: xr.DataArray | Mosaic, x: float, y: float) -> float:
    if isinstance(source, Mosaic):
        for tile in source.tiles((x, y, x, y)):
            column, row = map(int, np.floor(~tile.transform @ (x, y)))
            if 0 <= row < tile.shape[0] and 0 <= column < tile.shape[1]:
                height_m = tile.read(slice(row, row + 1), slice(column, column + 1)).item()
                if not np.isnan(height_m):
                    return height_m
        return np.nan
    column, row = ~source.rio.transform() @ (x, y)
    is_on_dem = 0 <= row < source.shape[0] and 0 <= column < source.shape[1]
    return float(source.values[int(row), int(column)]) if is_on_dem else np.nan


def standard_dem(dem: xr.DataArray, vertical_unit: str | None = None) -> xr.DataArray:
    """Bring any DEM to float32 metres over (y, x), north up, with NaN for every kind of void."""
    if not isinstance(dem, xr.DataArray):
        raise InputError(
            "The DEM is a {kind}. Pass the result of read_dem(...).", kind=type(dem).__name__
        )
    if dem.rio.crs is None:
        raise InputError("The DEM has no CRS. State it with dem.rio.write_crs(...).")
    crs = parse_crs(dem.rio.crs)
    metres = heights.metres_a_value(heights.stated_unit(dem.attrs), crs, vertical_unit, "The DEM")
    nodata = dem.rio.nodata
    dem = _north_up(dem)
    heights_m = _valid_heights_m(dem.values, nodata, metres or 1.0)

    x, y = dem["x"].values.astype(float), dem["y"].values.astype(float)
    width = (x[-1] - x[0]) / (x.size - 1)
    height = (y[-1] - y[0]) / (y.size - 1)
    transform = Affine(width, 0, x[0] - width / 2, 0, height, y[0] - height / 2)
    attrs = {"units": "m"} | {key: dem.attrs[key] for key in _KEPT_ATTRIBUTES if key in dem.attrs}
    standard = georeferenced(heights_m, transform, heights.horizontal(crs), "elevation")
    return standard.assign_attrs(attrs)


def _north_up(dem: xr.DataArray) -> xr.DataArray:
    dem = dem.squeeze(drop=True)
    dem = dem.rename({name: _AXES[name] for name in map(str, dem.dims) if name in _AXES})
    if set(dem.dims) != {"y", "x"} or min(dem.shape) < 3:
        raise InputError(
            "The DEM must be one band of at least 3 x 3 cells in y and x, not {sizes}.",
            sizes=dict(dem.sizes),
        )
    dem = dem.transpose("y", "x")
    if dem["y"][0] < dem["y"][-1]:
        dem = dem.isel(y=slice(None, None, -1))
    if dem["x"][0] > dem["x"][-1]:
        dem = dem.isel(x=slice(None, None, -1))
    return dem


def _valid_heights_m(values: Any, nodata: float | None, metres_a_value: float) -> Floats:
    """Convert values to metres, without the costly copy of a DEM that is sound already."""
    lowest, highest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    has_nodata = nodata is not None and lowest <= nodata <= highest
    is_clean = lowest > heights.LOWEST_M and highest < heights.HIGHEST_M and not has_nodata
    is_standard = values.dtype == np.float32 and values.flags.c_contiguous and metres_a_value == 1
    heights_m = values
    if not (is_clean and is_standard):
        heights_m = heights.as_heights_m(values, nodata, metres_a_value, "The DEM")
    if not is_clean and np.isnan(heights_m).all():
        raise InputError("The DEM holds no valid height. Check that it is an elevation raster.")
    return zeros_as_voids(heights_m) if lowest <= 0 else heights_m
