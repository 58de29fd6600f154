"""Lazy fields over time: gauges or a gridded product, on a grid or on zones.

A field is a dask graph with one task for each chunk. In the graphs' indices, t is time, g the
gauges, p points, z zones, and f a drift that is fixed.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Literal, Unpack

import dask.array as da
import numba
import numpy as np
import xarray as xr
from scipy import sparse

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.grid import Grid
from hydrogeo.core.messages import Severity, message
from hydrogeo.core.parallel import one_blas_thread
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.gridded.rasters import is_raster, sample, standard_raster
from hydrogeo.interpolation.estimator import Estimator, Places, Readings, ReportingGauges, is_amount
from hydrogeo.interpolation.idw import InverseDistance
from hydrogeo.interpolation.method import (
    DRIFT,
    InterpolationMethod,
    Options,
    drift_on_dates,
    readings_of,
)
from hydrogeo.interpolation.thiessen import Thiessen
from hydrogeo.interpolation.validation import fit_method
from hydrogeo.interpolation.variogram import Variogram
from hydrogeo.interpolation.zones import Zones, zones_of
from hydrogeo.terrain.hrus import HRUs

_DOUBTFUL_DISTANCE_KM = 100
_ABSURD_DISTANCE_KM = 1000
_KEPT_ATTRIBUTES = ("standard_name", "long_name", "units", "units_metadata", "cell_methods")

_CHUNK_DAYS = 1024
_CHUNK_SIDE_CELLS = 100
# So many points keep a block of estimates in the processor's cache.
_POINTS_AT_ONCE = 512
# A raster's mean over a cell is that of a square of points in it.
_MOST_SAMPLES = 4_000_000
_MOST_SAMPLES_A_SIDE = 8

_Quantity = Literal["estimate", "variance"]


@dataclass(frozen=True)
class _Evaluation:
    """An estimator, the quantity that is asked of it, and the least value that is allowed."""

    estimator: Any
    quantity: _Quantity
    lowest: float

    def at(self, places: Places, prepared: Any) -> Floats:
        """Compute the (day, point) estimates or variances, not yet clipped."""
        if self.quantity == "variance":
            return self.estimator.variance(prepared, places)
        return self.estimator.estimate(prepared, places)


@dataclass(frozen=True)
class _PreparedDays:
    """What an estimator made of one chunk of days. Every chunk of places shares it."""

    count: int
    prepared: Any


def interpolate(
    gauges: xr.DataArray,
    target: Any,
    method: str = "kriging",
    *,
    clip: bool | None = None,
    **options: Unpack[Options],
) -> xr.DataArray:
    """Interpolate each time step from the gauges that reported; a step with none is NaN.

    Args:
        gauges: A record over (time, station) with coordinates, by hours, days or months. A gridded
            product or a cube may stand in for it, and is averaged by area.
        target: A `Grid`, HRUs, a basin, or a GeoDataFrame of points or polygons.
        method: "thiessen", "idw", "kriging", "external-drift", or "auto" for the one with the
            least leave-one-out error.
        clip: Sets negative estimates to 0, before any averaging. By default it is on for
            everything but temperature.
        **options: `variogram` is a `Variogram`, one for each month, the name of a model to fit,
            or "daily" for a fit to each step. `drift` is a DEM or a gridded product; for a basin
            or HRUs, by default their own DEM. `neighbours` uses only so many nearest gauges.
            `power` is that of IDW (2). `dry_mask` gives no rain where the gauges around are
            mostly dry.

    Returns:
        A lazy array in the readings' unit: (time, y, x) at a grid's cell centres, the areal means
        of HRUs over (time, hru), or else (time, site).

    >>> import geopandas as gpd
    >>> places = {"station": ["A", "B"], "lon": ("station", [-81.1, -80.9])}
    >>> places["lat"] = ("station", [-5.0, -5.0])
    >>> rain_mm = xr.DataArray([10.0, 20.0], places, "station")
    >>> midway = gpd.GeoSeries.from_xy([-81.0], [-5.0], crs=4326)
    >>> interpolate(rain_mm, midway, "idw").values.round(3)
    array([15.])
    """
    if is_raster(gauges):
        raster = standard_raster(gauges)
        place = target if isinstance(target, Grid) else zones_of(target, fine=True)
        return _described(labelled(averaged(raster, place), place), raster, {})
    is_clipped = is_amount(gauges) if clip is None else clip
    lowest = 0.0 if is_clipped else -np.inf
    return _field(gauges, target, InterpolationMethod.of(method, options), "estimate", lowest)


def kriging_variance(
    gauges: xr.DataArray, target: Any, method: str = "kriging", **options: Unpack[Options]
) -> xr.DataArray:
    """Find the variance of the error of `interpolate`. Its square root is the standard error.

    A fitted variogram takes its sill from each time step's own readings.

    Args:
        gauges: A record over (time, station) with coordinates.
        target: A `Grid`, points, or HRUs or polygons, for which it is the variance of their mean.
        method: "kriging" or "external-drift".
        **options: `variogram` and `drift`, as for `interpolate`.

    Returns:
        A lazy array like that of `interpolate`, in the square of the readings' unit.
    """
    asked = InterpolationMethod.of(method, options)
    if not asked.is_kriging or asked.neighbours or asked.dry_mask:
        raise InputError(
            "A variance needs the method 'kriging' or '{drift}', without neighbours or dry_mask.",
            drift=DRIFT,
        )
    variance = _field(gauges, target, asked, "variance", lowest=0.0)
    variance.name = f"{gauges.name or 'kriging'}_variance"
    variance.attrs = {"long_name": "kriging variance"}
    if "units" in gauges.attrs:
        variance.attrs["units"] = f"{gauges.attrs['units']}2"
    return variance


def _field(
    gauges: xr.DataArray,
    target: Any,
    asked: InterpolationMethod,
    quantity: _Quantity,
    lowest: float,
) -> xr.DataArray:
    if asked.dry_mask and not is_amount(gauges):
        raise InputError("dry_mask is for rain. Leave it out.")
    method, _ = fit_method(gauges, asked.with_default_drift(target))
    # Thiessen's field has sharp edges. Polygons are cut along them, but HRUs need many points.
    needs_many_points = method.method == "thiessen" and isinstance(target, HRUs)
    place = target if isinstance(target, Grid) else zones_of(target, fine=needs_many_points)
    reporting, readings = readings_of(gauges, method, place.crs)
    _require_gauges_nearby(reporting, place)
    reporting.warn_of_shared_points()
    drift = None if method.drift is None else drift_on_dates(method.drift, gauges)
    evaluation = _Evaluation(method.estimator(reporting), quantity, lowest)
    return _described(_lazy_field(evaluation, readings, place, drift), gauges, _attributes(method))


def _attributes(method: InterpolationMethod) -> dict[str, Any]:
    """Describe how a field was made, in values that NetCDF can hold."""
    attrs: dict[str, Any] = {"interpolation": method.method}
    if isinstance(method.variogram, Variogram):
        parameters = asdict(method.variogram) | {"relative": int(method.variogram.relative)}
        attrs |= {f"variogram_{key}": value for key, value in parameters.items()}
    elif method.is_kriging:
        is_seasonal = isinstance(method.variogram, Mapping)
        attrs["variogram_model"] = "by season" if is_seasonal else "by day"
    return attrs


def _described(field: xr.DataArray, source: xr.DataArray, attrs: dict[str, Any]) -> xr.DataArray:
    field.name = source.name
    field.attrs = {
        key: source.attrs[key] for key in _KEPT_ATTRIBUTES if key in source.attrs
    } | attrs
    if "time" not in source.dims:
        field = field.isel(time=0)
    return field.assign_coords(time=source["time"].variable) if "time" in source.coords else field


def _require_gauges_nearby(reporting: ReportingGauges, place: Grid | Zones) -> None:
    x, y = (place.x, place.y) if isinstance(place, Grid) else place.points_m.T
    nearest_in_box = np.clip(reporting.xy_m, [x.min(), y.min()], [x.max(), y.max()])
    distance_km = np.hypot(*(reporting.xy_m - nearest_in_box).T).min() / 1000
    too_far = message(
        "The nearest gauge is {distance_km:,.0f} km from the area to interpolate. Check the "
        "signs and the CRS of the coordinates, and whether lon and lat are swapped.",
        distance_km=distance_km,
    )
    if distance_km > _ABSURD_DISTANCE_KM:
        raise InputError(too_far)
    if distance_km > _DOUBTFUL_DISTANCE_KM:
        warn(too_far, severity=Severity.GRAVE)


def _lazy_field(
    evaluation: _Evaluation, readings: Readings, target: Grid | Zones, drift: xr.DataArray | None
) -> xr.DataArray:
    """Build the field over (time, y, x) or (time, zone), with nothing computed yet."""
    days = _lazily_prepared(evaluation.estimator, readings)
    if isinstance(target, Zones):
        return labelled(_on_zones(evaluation, days, target, drift), target)
    return labelled(_on_grid(evaluation, days, target, drift), target)


def averaged(raster: xr.DataArray, target: Grid | Zones) -> da.Array:
    """Average a raster over each cell or zone of a target, lazily."""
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
    """Give values the coordinates of their target, and the CRS of a grid."""
    if isinstance(target, Zones):
        return xr.DataArray(values, target.coords, ("time", target.dim))
    coords = {"y": ("y", target.y, CF_ATTRIBUTES["y"]), "x": ("x", target.x, CF_ATTRIBUTES["x"])}
    cube = xr.DataArray(values.astype(np.float32), coords, ("time", "y", "x"))
    return cube.rio.write_crs(target.crs).rio.write_transform(target.transform)


def _lazily_prepared(estimator: Estimator, readings: Readings) -> da.Array:
    """Build an array over time, each of whose chunks is one `_PreparedDays`."""
    arrays = [da.from_array(readings.months, chunks=_CHUNK_DAYS), "t"]
    arrays += [da.from_array(readings.values, chunks=(_CHUNK_DAYS, -1)), "tg"]
    prepare = partial(_prepare, estimator)
    if readings.drift is not None and len(readings.drift) > 1:
        arrays += [da.from_array(readings.drift, chunks=(_CHUNK_DAYS, -1)), "tg"]
    else:
        prepare = partial(prepare, drift=readings.drift)
    return _blockwise(prepare, "t", *arrays, dtype=object)


def _on_zones(
    evaluation: _Evaluation, days: da.Array, zones: Zones, drift: xr.DataArray | None
) -> da.Array:
    arrays = [days, "t"]
    if drift is not None:
        arrays += _indexed_drift(sample(drift, zones.points_m, zones.crs, None), "p")
    task = partial(_zone_block, evaluation, zones)
    return _blockwise(task, "tz", *arrays, dtype=float, new_axes={"z": zones.count})


def _on_grid(
    evaluation: _Evaluation, days: da.Array, grid: Grid, drift: xr.DataArray | None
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
    evaluation: _Evaluation, days: _PreparedDays, y: Floats, x: Floats, drift: Floats | None = None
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
    """Clip (day, point) values, narrow them to float32 and copy them into a block, in one pass."""
    for day in range(values.shape[0]):
        source = values[day]
        target = block[day, start:]
        for point in range(source.size):
            target[point] = lowest if source[point] < lowest else source[point]


@one_blas_thread()
def _zone_block(
    evaluation: _Evaluation, zones: Zones, days: _PreparedDays, drift: Floats | None = None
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
