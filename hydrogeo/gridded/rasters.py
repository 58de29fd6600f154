"""The axes of any raster, and its mean over points and zones."""

from contextlib import suppress
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from pyproj import CRS
from scipy import sparse

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.grid import WGS84, parse_crs, reproject_points
from hydrogeo.core.messages import message

VALUES_A_CHUNK = 8_000_000

# An axis is known by its name, or by one of its CF attributes.
_DEGREE_NAMES = {
    "x": ("lon", "lons", "long", "longitude", "longitud", "degrees_east", "degree_east"),
    "y": ("lat", "lats", "latitude", "latitud", "degrees_north", "degree_north"),
}
_PLANE_NAMES = {
    "x": ("x", "easting", "este", "projection_x_coordinate", "grid_longitude"),
    "y": ("y", "northing", "norte", "projection_y_coordinate", "grid_latitude"),
}
_NAMING_ATTRIBUTES = ("axis", "standard_name", "long_name", "units")
# An average needs values on this share of its area.
_LEAST_COVER = 0.5
_ANY_RASTER = message("The raster")


def is_raster(source: object) -> bool:
    """Whether an array lies on a grid, and not at stations."""
    return isinstance(source, xr.DataArray) and "station" not in source.dims and source.ndim >= 2


def standard_raster(
    raster: xr.DataArray, crs: Any = None, where: str = _ANY_RASTER
) -> xr.DataArray:
    """Bring a raster to (y, x) or (time, y, x), with a CRS. `where` names it in errors."""
    y, x = map_axes(raster, where)
    own_crs = crs_of(raster, x, crs, where)
    if raster.sizes.get("band") == 1:
        raster = raster.squeeze("band", drop=True)
    others = [dim for dim in raster.dims if dim not in (*y.dims, *x.dims)]
    if len(others) > 1:
        raise _not_a_map(raster, where)
    for axis in (y, x):
        if axis.name not in raster.dims:
            raster = raster.drop_vars(axis.dims, errors="ignore")
            raster = raster.swap_dims({axis.dims[0]: axis.name})
    names = {y.name: "y", x.name: "x"} | dict.fromkeys(others, "time")
    raster = raster.rename({old: new for old, new in names.items() if old != new})
    return raster.transpose(..., "y", "x").rio.write_crs(own_crs)


def map_axes(raster: xr.DataArray, where: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The coordinates that run northwards and eastwards, whatever they are called."""
    axes = []
    for axis in ("y", "x"):
        names = {*_DEGREE_NAMES[axis], *_PLANE_NAMES[axis]}
        found = [each for each in raster.coords.values() if names & _names_of(each)]
        lines = [each for each in found if each.ndim == 1]
        if not lines and any(each.ndim == 2 for each in found):
            raise InputError(
                "{where} lies on a curved grid, with a latitude and a longitude for each cell. "
                "Regrid it to a regular one, as with cdo remapcon.",
                where=where,
            )
        if not lines:
            raise _not_a_map(raster, where)
        axes.append(max(lines, key=lambda each: each.name in raster.dims))
    if axes[0].dims == axes[1].dims:
        raise InputError(
            "{where} holds a list of points, and not a grid. Read it as gauges.", where=where
        )
    return axes[0], axes[1]


def crs_of(raster: xr.DataArray, x: xr.DataArray, fallback: Any, where: str) -> CRS:
    """The CRS that a raster states; or else `fallback`; or else WGS 84, if `x` is a longitude."""
    if raster.rio.crs:
        return parse_crs(raster.rio.crs)
    for coordinate in raster.coords.values():
        with suppress(KeyError, InputError):
            return parse_crs(coordinate.attrs["proj4"])  # as R's raster package writes it
    if fallback is not None:
        return parse_crs(fallback)
    names = _names_of(x)
    is_longitude = names & {*_DEGREE_NAMES["x"], "degree", "degrees"}
    if is_longitude and "grid_longitude" not in names and np.abs(x.values).max() <= 361:
        return WGS84
    raise InputError("{where} states no CRS. Give it, as in crs = 'EPSG:4326'.", where=where)


def _names_of(coordinate: xr.DataArray) -> set[str]:
    stated = (coordinate.attrs.get(key, "") for key in _NAMING_ATTRIBUTES)
    return {str(name).lower() for name in (coordinate.name, *stated)}


def _not_a_map(raster: xr.DataArray, where: str) -> InputError:
    return InputError(
        "{where} must lie over (y, x) or (lat, lon), with the values of both, and perhaps time, "
        "not {dims}.",
        where=where,
        dims=raster.dims,
    )


def sample(raster: xr.DataArray, points_m: Floats, crs: Any, weights: Any = None) -> da.Array:
    """Average the cells of a standard raster that lie under some points, lazily.

    Args:
        raster: Over (y, x) or (time, y, x).
        points_m: The x and y of each point, in `crs`.
        crs: That of the points.
        weights: Sparse (point, zone) shares; with none, each point is a zone of its own.

    Returns:
        (time or 1, zone) means. A zone with values on under half its weight is NaN.
    """
    row, column = cells_under(raster, points_m, crs)
    inside = np.flatnonzero((row >= 0) & (column >= 0))
    if not inside.size:
        raise InputError("The raster does not reach the place asked for. Check its CRS and extent.")
    row, column = row[inside], column[inside]
    window = raster.isel(y=slice(row.min(), row.max() + 1), x=slice(column.min(), column.max() + 1))

    cell = (row - row.min()) * window.sizes["x"] + column - column.min()
    shape = (window.sizes["y"] * window.sizes["x"], len(points_m))
    shares = sparse.csc_array((np.ones(inside.size), (cell, inside)), shape=shape)
    if weights is not None:
        shares = sparse.csc_array(shares @ weights)
    values = da.asarray(window.data).reshape((-1, *window.shape[-2:]))
    values = values.rechunk((max(VALUES_A_CHUNK // max(shares.shape), 1), -1, -1))
    average = partial(_average, shares, raster.rio.nodata)
    chunks = (values.chunks[0], (shares.shape[1],))
    return values.map_blocks(average, drop_axis=2, chunks=chunks, meta=np.empty((0, 0)))


def cells_under(raster: xr.DataArray, points_m: Floats, crs: Any) -> tuple[Integers, Integers]:
    """Find the row and the column of a standard raster under each point; -1 outside it."""
    x, y = reproject_points(points_m[:, 0], points_m[:, 1], crs, raster.rio.crs)
    if raster.rio.crs.is_geographic:  # longitudes may run from -180 or from 0
        middle_deg = float(raster["x"].min() + raster["x"].max()) / 2
        x = x + 360 * np.round((middle_deg - x) / 360)
    return _cell_of(raster["y"].values, y), _cell_of(raster["x"].values, x)


def _cell_of(centres: Floats, positions: Floats) -> Integers:
    """The index of the cell that holds each position, whichever way the axis runs; -1 outside."""
    order = np.argsort(centres)
    rising = centres[order].astype(float)
    half = np.diff(rising) / 2 if rising.size > 1 else np.array([np.inf])
    edges = np.r_[rising[0] - half[0], rising[:-1] + half[: rising.size - 1], rising[-1] + half[-1]]
    return np.r_[-1, order, -1][np.searchsorted(edges, positions)]


def _average(shares: sparse.csc_array, nodata: float | None, block: Floats) -> Floats:
    """Take each zone's weighted mean of the cells that hold a value, if they cover enough of it."""
    values = block.reshape(len(block), -1)
    has_value = np.isfinite(values) & (values != nodata)
    cover = has_value.astype(float) @ shares
    return np.where(has_value, values, 0) @ shares / np.where(cover >= _LEAST_COVER, cover, np.nan)
