"""The dask graphs of fields: one task for each chunk, and the work inside a task.

In the graphs' indices, t is time, g the gauges, p points, z zones, and f a drift that is fixed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import dask.array as da
import numba
import numpy as np
import xarray as xr
from scipy import sparse

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.grid import Grid
from hydrogeo.core.threads import one_blas_thread
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.gridded.rasters import sample
from hydrogeo.interpolation.estimator import Estimator, Places, Readings
from hydrogeo.interpolation.idw import InverseDistance
from hydrogeo.interpolation.thiessen import Thiessen
from hydrogeo.interpolation.zones import Zones

_CHUNK_DAYS = 1024
_CHUNK_SIDE_CELLS = 100
# So many points keep a block of estimates in the processor's cache.
_POINTS_AT_ONCE = 512
# A raster's mean over a cell is that of a square of points in it.
_MOST_SAMPLES = 4_000_000
_MOST_SAMPLES_A_SIDE = 8

Quantity = Literal["estimate", "variance"]


@dataclass(frozen=True)
class Evaluation:
    """What to evaluate on each chunk, and the least value that is allowed."""

    estimator: Any
    quantity: Quantity
    lowest: float

    def at(self, places: Places, prepared: Any) -> Floats:
        """The (day, point) values, not yet clipped."""
        if self.quantity == "variance":
            return self.estimator.variance(prepared, places)
        return self.estimator.estimate(prepared, places)


@dataclass(frozen=True)
class _PreparedDays:
    """What an estimator made of one chunk of days. Every chunk of places shares it."""

    count: int
    prepared: Any


def lazy_field(
    evaluation: Evaluation, readings: Readings, target: Grid | Zones, drift: xr.DataArray | None
) -> xr.DataArray:
    """The field over (time, y, x) or (time, zone), with nothing computed."""
    days = _lazily_prepared(evaluation.estimator, readings)
    if isinstance(target, Zones):
        return labelled(_on_zones(evaluation, days, target, drift), target)
    return labelled(_on_grid(evaluation, days, target, drift), target)


def averaged(raster: xr.DataArray, target: Grid | Zones) -> da.Array:
    """A raster's mean over each cell or zone."""
    if isinstance(target, Zones):
        return sample(raster, target.points_m, target.crs, target.weights)
    side = int(
        np.clip(math.isqrt(_MOST_SAMPLES // math.prod(target.shape)), 1, _MOST_SAMPLES_A_SIDE)
    )
    offsets_m = ((np.arange(side) + 0.5) / side - 0.5) * target.resolution_m
    x, y = np.broadcast_arrays(
        target.x[:, None, None] + offsets_m, target.y[:, None, None, None] + offsets_m[:, None]
    )
    points = np.arange(x.size)
    weights = sparse.csr_array((np.full(x.size, side**-2.0), (points, points // side**2)))
    means = sample(raster, np.column_stack([x.ravel(), y.ravel()]), target.crs, weights)
    return means.reshape((-1, *target.shape))


def labelled(values: da.Array, target: Grid | Zones) -> xr.DataArray:
    """Values with the target's coordinates, and a grid's CRS."""
    if isinstance(target, Zones):
        return xr.DataArray(values, target.coords, ("time", target.dim))
    coords = {"y": ("y", target.y, CF_ATTRIBUTES["y"]), "x": ("x", target.x, CF_ATTRIBUTES["x"])}
    cube = xr.DataArray(values.astype(np.float32), coords, ("time", "y", "x"))
    return cube.rio.write_crs(target.crs).rio.write_transform(target.transform)


def _lazily_prepared(estimator: Estimator, readings: Readings) -> da.Array:
    """An array over time, each of whose chunks is one `_PreparedDays`."""
    arrays = [da.from_array(readings.months, chunks=_CHUNK_DAYS), "t"]
    arrays += [da.from_array(readings.values, chunks=(_CHUNK_DAYS, -1)), "tg"]
    prepare = partial(_prepare, estimator)
    if readings.drift is not None and len(readings.drift) > 1:
        arrays += [da.from_array(readings.drift, chunks=(_CHUNK_DAYS, -1)), "tg"]
    else:
        prepare = partial(prepare, drift=readings.drift)
    return _blockwise(prepare, "t", *arrays, dtype=object)


def _on_zones(
    evaluation: Evaluation, days: da.Array, zones: Zones, drift: xr.DataArray | None
) -> da.Array:
    arrays = [days, "t"]
    if drift is not None:
        arrays += _indexed_drift(sample(drift, zones.points_m, zones.crs, None), "p")
    task = partial(_zone_block, evaluation, zones)
    return _blockwise(task, "tz", *arrays, dtype=float, new_axes={"z": zones.count})


def _on_grid(
    evaluation: Evaluation, days: da.Array, grid: Grid, drift: xr.DataArray | None
) -> da.Array:
    y = da.from_array(grid.y, chunks=_even_chunk(grid.y.size))
    x = da.from_array(grid.x, chunks=_even_chunk(grid.x.size))
    arrays = [days, "t", y, "y", x, "x"]
    if drift is not None:
        on_cells = averaged(drift, grid).rechunk({1: y.chunks[0], 2: x.chunks[0]})
        arrays += _indexed_drift(on_cells, "yx")
    return _blockwise(partial(_grid_block, evaluation), "tyx", *arrays, dtype=np.float32)


def _indexed_drift(drift: da.Array, place_index: str) -> list[Any]:
    if len(drift) > 1:
        return [drift.rechunk({0: _CHUNK_DAYS}), "t" + place_index]
    return [drift, "f" + place_index]


def _even_chunk(size: int) -> int:
    return math.ceil(size / math.ceil(size / _CHUNK_SIDE_CELLS))


def _blockwise(
    task: Callable[..., Any], index: str, *arguments: Any, dtype: Any, **options: Any
) -> da.Array:
    meta = np.empty((0,) * len(index), dtype=dtype)
    return da.blockwise(
        task, index, *arguments, concatenate=True, align_arrays=False, meta=meta, **options
    )


@one_blas_thread()
def _prepare(
    estimator: Estimator, months: Integers, values: Floats, drift: Floats | None
) -> _PreparedDays:
    return _PreparedDays(len(values), estimator.prepare(Readings(values, months, drift)))


def _parts(point_count: int) -> list[slice]:
    starts = range(0, point_count, _POINTS_AT_ONCE)
    return [slice(start, start + _POINTS_AT_ONCE) for start in starts]


@one_blas_thread()
def _grid_block(
    evaluation: Evaluation, days: _PreparedDays, y: Floats, x: Floats, drift: Floats | None = None
) -> Floats:
    points_m = np.column_stack([np.tile(x, y.size), np.repeat(y, x.size)])
    places = Places(points_m, None if drift is None else drift.reshape(len(drift), -1))
    block = np.empty((days.count, len(points_m)), dtype=np.float32)
    # A variance inverts a matrix for each set of gauges, which each part would do again.
    parts = [slice(0, None)] if evaluation.quantity == "variance" else _parts(len(points_m))
    for part in parts:
        values = evaluation.at(places.part(part), days.prepared)
        _store(values, evaluation.lowest, block, part.start)
    return block.reshape(-1, y.size, x.size)


@numba.njit(cache=True, nogil=True)
def _store(values: Floats, lowest: float, block: Floats, start: int) -> None:
    """Clip, narrow to float32 and copy, in one pass."""
    for day in range(values.shape[0]):
        source = values[day]
        target = block[day, start:]
        for point in range(source.size):
            target[point] = lowest if source[point] < lowest else source[point]


@one_blas_thread()
def _zone_block(
    evaluation: Evaluation, zones: Zones, days: _PreparedDays, drift: Floats | None = None
) -> Floats:
    if isinstance(evaluation.estimator, Thiessen):
        return evaluation.estimator.zone_means(np.maximum(days.prepared, evaluation.lowest), zones)
    if evaluation.quantity == "variance":
        weights = None if zones.are_points else zones.weights
        return evaluation.at(Places(zones.points_m, drift, weights), days.prepared)
    if (
        isinstance(evaluation.estimator, InverseDistance)
        and not (days.prepared < evaluation.lowest).any()
    ):
        return evaluation.estimator.zone_means(days.prepared, zones)
    places = Places(zones.points_m, drift)
    means = np.zeros((zones.count, days.count))
    for part in _parts(len(zones.points_m)):
        weights = zones.weights[part]
        estimates = evaluation.at(places.part(part), days.prepared)
        _add_to_zones(
            estimates, evaluation.lowest, weights.indptr, weights.indices, weights.data, means
        )
    return means.T


@numba.njit(cache=True, nogil=True)
def _add_to_zones(
    estimates: Floats,
    lowest: float,
    firsts: Integers,
    zones: Integers,
    shares: Floats,
    means: Floats,
) -> None:
    """Clip (day, point) estimates, and add each point's sparse shares to the (zone, day) means."""
    clipped = np.empty(len(estimates))
    for point in range(estimates.shape[1]):
        for day in range(clipped.size):
            clipped[day] = lowest if estimates[day, point] < lowest else estimates[day, point]
        for entry in range(firsts[point], firsts[point + 1]):
            own, share = means[zones[entry]], shares[entry]
            for day in range(clipped.size):
                own[day] += share * clipped[day]
