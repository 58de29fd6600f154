"""Lazy fields over time: gauges interpolated to a grid or to zones."""

from dataclasses import asdict
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError, warn
from hydrogeo.grid import Grid
from hydrogeo.interpolation.estimator import Estimator
from hydrogeo.interpolation.kriging import Kriging
from hydrogeo.interpolation.methods import estimator_for, require_method
from hydrogeo.interpolation.network import Network
from hydrogeo.interpolation.thiessen import Thiessen
from hydrogeo.interpolation.variogram import Variogram
from hydrogeo.interpolation.zones import Zones, zones_of
from hydrogeo.units import CF_ATTRIBUTES

_CHUNK_DAYS = 512
_CHUNK_SIDE = 128
_POINTS_AT_ONCE = 4096
_DOUBTFUL_DISTANCE_KM, _ABSURD_DISTANCE_KM = 100, 1000


def interpolate(
    gauges: xr.DataArray,
    target: Any,
    method: str = "kriging",
    *,
    variogram: Variogram | str | None = None,
    power: float = 2.0,
    clip: bool | None = None,
) -> xr.DataArray:
    """Interpolate each day from the gauges that reported; a day with none is NaN.

    A `Grid` gives (time, y, x) at the cell centres, HRUs give areal means over (time, hru), and
    a basin or a GeoDataFrame of points or polygons gives (time, site). The result is lazy.

    `method` is "thiessen", "idw" (with `power`) or "kriging". `variogram` is a `Variogram`, or
    the name of a model to fit; by default the model is chosen too. `clip` sets negative
    estimates to 0, before any averaging; by default it is on for everything but temperature.
    """
    if variogram is not None and require_method(method) != "kriging":
        raise InputError(f"The method '{method}' uses no variogram. Leave it out, or use kriging.")
    place = target if isinstance(target, Grid) else zones_of(target, fine=method == "thiessen")
    network = Network.of(gauges, place.crs)
    _require_gauges_nearby(network, place)
    network.warn_of_shared_points()
    estimator = estimator_for(method, network, variogram, power)
    lowest = 0.0 if (is_amount(gauges) if clip is None else clip) else -np.inf

    readings = da.from_array(network.values, chunks=(_CHUNK_DAYS, -1))
    width = estimator.prepare(network.values[:0]).shape[1]
    prepared = readings.map_blocks(
        estimator.prepare, chunks=(readings.chunks[0], (width,)), meta=np.empty((0, 0))
    )
    if isinstance(place, Grid):
        field = _on_grid(estimator, prepared, place, lowest)
    else:
        field = _on_zones(estimator, prepared, place, lowest)

    field.name = gauges.name
    described = ("standard_name", "long_name", "units", "units_metadata", "cell_methods")
    field.attrs = {key: gauges.attrs[key] for key in described if key in gauges.attrs}
    field.attrs["interpolation"] = method
    if isinstance(estimator, Kriging):
        field.attrs |= {f"variogram_{key}": v for key, v in asdict(estimator.variogram).items()}
    if "time" not in gauges.dims:
        field = field.isel(time=0)
    return field.assign_coords(time=gauges["time"].variable) if "time" in gauges.coords else field


def is_amount(gauges: xr.DataArray) -> bool:
    """Whether the variable cannot be negative: told by its units, or else by its values."""
    units = gauges.attrs.get("units")
    return units != "degC" if units in ("mm", "degC") else not bool((gauges < 0).any())


def _require_gauges_nearby(network: Network, place: Grid | Zones) -> None:
    x, y = (place.x, place.y) if isinstance(place, Grid) else place.points_m.T
    nearest_in_box = np.clip(network.xy_m, [x.min(), y.min()], [x.max(), y.max()])
    distance_km = np.hypot(*(network.xy_m - nearest_in_box).T).min() / 1000
    message = (
        f"The nearest gauge is {distance_km:,.0f} km from the area to interpolate. Check the "
        "signs and the CRS of the coordinates, and whether lon and lat are swapped."
    )
    if distance_km > _ABSURD_DISTANCE_KM:
        raise InputError(message)
    if distance_km > _DOUBTFUL_DISTANCE_KM:
        warn(message)


def _on_grid(estimator: Estimator, prepared: da.Array, grid: Grid, lowest: float) -> xr.DataArray:
    y, x = (da.from_array(centres, chunks=_CHUNK_SIDE) for centres in (grid.y, grid.x))
    block = partial(_grid_block, estimator, lowest)
    meta = np.empty((0, 0, 0), dtype=np.float32)
    values = da.blockwise(
        block,
        "tyx",
        prepared,
        "ts",
        y,
        "y",
        x,
        "x",
        concatenate=True,
        align_arrays=False,
        meta=meta,
    )
    coords = {"y": ("y", grid.y, CF_ATTRIBUTES["y"]), "x": ("x", grid.x, CF_ATTRIBUTES["x"])}
    cube = xr.DataArray(values, coords, ("time", "y", "x"))
    return cube.rio.write_crs(grid.crs).rio.write_transform(grid.transform)


def _grid_block(
    estimator: Estimator, lowest: float, prepared: Floats, y: Floats, x: Floats
) -> Floats:
    points_m = np.column_stack([np.tile(x, y.size), np.repeat(y, x.size)])
    block = np.empty((len(prepared), len(points_m)), dtype=np.float32)
    for start in range(0, len(points_m), _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        np.maximum(estimator.estimate(prepared, points_m[part]), lowest, out=block[:, part])
    return block.reshape(len(prepared), y.size, x.size)


def _on_zones(
    estimator: Estimator, prepared: da.Array, zones: Zones, lowest: float
) -> xr.DataArray:
    chunks = (prepared.chunks[0], (zones.weights.shape[1],))
    block = partial(_zone_block, estimator, lowest, zones)
    values = prepared.map_blocks(block, chunks=chunks, meta=np.empty((0, 0)))
    return xr.DataArray(values, zones.coords, ("time", zones.dim))


def _zone_block(estimator: Estimator, lowest: float, zones: Zones, prepared: Floats) -> Floats:
    if isinstance(estimator, Thiessen):
        return estimator.zone_means(np.maximum(prepared, lowest), zones)
    means = np.zeros((len(prepared), zones.weights.shape[1]))
    for start in range(0, len(zones.points_m), _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        estimates = estimator.estimate(prepared, zones.points_m[part])
        means += np.maximum(estimates, lowest, out=estimates) @ zones.weights[part]
    return means
