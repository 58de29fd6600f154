"""A DEM as one raster, and the heights of stations on it."""

from typing import Any

import numpy as np
import xarray as xr
from affine import Affine

from hydrogeo.errors import InputError
from hydrogeo.files import FilePaths
from hydrogeo.grid import georeferenced, shapes_of
from hydrogeo.terrain.mosaic import Mosaic
from hydrogeo.terrain.tiles import HIGHEST_M, LOWEST_M, voids_as_nan


def read_dem(
    paths: FilePaths, *, around: Any = None, resolution_m: float | None = None, crs: Any = None
) -> xr.DataArray:
    """Mosaic SRTM .hgt tiles (zipped or not), GeoTIFFs or ASCII grids.

    `paths` is a file, a folder, a glob or a list of them. `around` limits it to the box of a
    basin, gauges or a GeoDataFrame. `resolution_m` averages whole cells to about that size.
    `crs` serves files that state none. The result is (y, x), in metres, with NaN for voids. Where
    tiles overlap, the first valid value wins; those of a glob or folder go in name order.
    """
    mosaic = Mosaic(paths, crs, resolution_m)
    bounds = None if around is None else tuple(shapes_of(around).to_crs(mosaic.crs).total_bounds)
    return standard_dem(mosaic.read(bounds))  # type: ignore[arg-type]


def add_heights(
    gauges: xr.DataArray, dem: xr.DataArray | FilePaths, *, crs: Any = None
) -> xr.DataArray:
    """Give stations that lack `elevation_m` the height of a DEM, or of its files; NaN if off it."""
    source = standard_dem(dem) if isinstance(dem, xr.DataArray) else Mosaic(dem, crs)
    points = shapes_of(gauges).to_crs(source.crs if isinstance(source, Mosaic) else source.rio.crs)
    heights_m = np.full(len(points), np.nan)
    if "elevation_m" in gauges.coords:
        heights_m[:] = gauges["elevation_m"].values
    for index in np.flatnonzero(np.isnan(heights_m) & points.is_valid):
        heights_m[index] = _height_at(source, points[index].x, points[index].y)
    return gauges.assign_coords(elevation_m=("station", heights_m))


def _height_at(source: xr.DataArray | Mosaic, x: float, y: float) -> float:
    if isinstance(source, Mosaic):
        if not source.tiles((x, y, x, y)):
            return np.nan
        source = source.read((x, y, x, y))
    column, row = ~source.rio.transform() @ (x, y)
    is_on = 0 <= row < source.shape[0] and 0 <= column < source.shape[1]
    return float(source.values[int(row), int(column)]) if is_on else np.nan


def standard_dem(dem: xr.DataArray) -> xr.DataArray:
    """Any DEM as float32 (y, x), north up, with NaN for every kind of void."""
    if not isinstance(dem, xr.DataArray):
        raise InputError(f"The DEM is a {type(dem).__name__}. Pass the result of read_dem(...).")
    crs, nodata = dem.rio.crs, dem.rio.nodata
    if crs is None:
        raise InputError("The DEM has no CRS. State it with dem.rio.write_crs(...).")
    dem = dem.squeeze(drop=True)
    dem = dem.rename({name: _AXES[name] for name in map(str, dem.dims) if name in _AXES})
    if set(dem.dims) != {"y", "x"} or min(dem.shape) < 3:
        raise InputError(
            f"The DEM must be one band of at least 3 x 3 cells in y and x, not {dict(dem.sizes)}."
        )
    dem = dem.transpose("y", "x")
    if dem["y"][0] < dem["y"][-1]:
        dem = dem.isel(y=slice(None, None, -1))
    if dem["x"][0] > dem["x"][-1]:
        dem = dem.isel(x=slice(None, None, -1))
    heights_m = dem.values
    low_m, high_m = np.fmin.reduce(heights_m, axis=None), np.fmax.reduce(heights_m, axis=None)
    is_clean = (
        low_m > LOWEST_M
        and high_m < HIGHEST_M
        and not (nodata is not None and low_m <= nodata <= high_m)
    )
    if not (is_clean and heights_m.dtype == np.float32 and heights_m.flags.c_contiguous):
        heights_m = voids_as_nan(heights_m, nodata)
    if not is_clean and np.isnan(heights_m).all():
        raise InputError("The DEM holds no valid height. Check that it is an elevation raster.")
    x, y = dem["x"].values.astype(float), dem["y"].values.astype(float)
    width, height = (x[-1] - x[0]) / (x.size - 1), (y[-1] - y[0]) / (y.size - 1)
    transform = Affine(width, 0, x[0] - width / 2, 0, height, y[0] - height / 2)
    attrs = {"units": "m"} | {key: dem.attrs[key] for key in ("coarsened",) if key in dem.attrs}
    return georeferenced(heights_m, transform, crs, "elevation").assign_attrs(attrs)


_AXES = {"lon": "x", "longitude": "x", "lat": "y", "latitude": "y"}
