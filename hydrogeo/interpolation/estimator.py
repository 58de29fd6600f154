"""What every interpolation method takes and offers: gauges, readings and places, as arrays.

In this package a "day" is any time step: hours and months are interpolated in the same way.
"""

from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np
import shapely
import xarray as xr
from scipy import sparse
from scipy.spatial import KDTree

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.grid import metric_crs, shapes_of
from hydrogeo.core.messages import all_of

SAME_POINT_M = 1e-3


def is_amount(gauges: xr.DataArray) -> bool:
    """Whether the variable cannot be negative: told by its units, or else by its values."""
    units = getattr(gauges, "attrs", {}).get("units")
    if units in ("mm", "degC"):
        return units == "mm"
    return not np.any(gauges < 0)


@dataclass(frozen=True)
class ReportingGauges:
    """The gauges that ever reported: their places in metres, and (time, station) values."""

    ids: list[str]
    xy_m: Floats
    values: Floats
    crs: Any
    positions: Integers  # among all the gauges

    @classmethod
    def of(cls, gauges: xr.DataArray, crs: Any = None) -> Self:
        """Project gauges to `crs`, by default one in which their distances are true."""
        if not isinstance(gauges, xr.DataArray) or set(gauges.dims) - {"time"} != {"station"}:
            raise InputError(
                "The gauges must be a DataArray over (time, station), as read_gauges returns."
            )
        points = shapes_of(gauges)
        crs = crs or metric_crs(points)
        xy_m = shapely.get_coordinates(points.to_crs(crs).values)
        values = np.atleast_2d(gauges.transpose(..., "station").values).astype(float, order="C")
        values[np.isinf(values)] = np.nan
        has_data = ~np.isnan(values).all(axis=0)
        if not gauges.size:
            raise InputError("The gauges hold no dates or no stations. Check the selection.")
        if not has_data.any():
            has_data[:] = True
        ids = np.array([str(station) for station in gauges["station"].values])
        if (is_lost := has_data & ~np.isfinite(xy_m).all(axis=1)).any():
            raise InputError(
                "Gauge {ids} is on another side of the Earth from the rest. Check the signs of "
                "its coordinates, and whether lon and lat are swapped.",
                ids=listing(ids[is_lost]),
            )
        return cls(ids.tolist(), xy_m, values, crs, np.arange(len(ids))).only(has_data)

    def only(self, kept: Flags) -> Self:
        """Keep only some of the gauges, with their places and values."""
        if kept.all():
            return self
        ids = np.array(self.ids)[kept].tolist()
        values = np.ascontiguousarray(self.values[:, kept])
        return type(self)(ids, self.xy_m[kept], values, self.crs, self.positions[kept])

    def warn_of_shared_points(self) -> None:
        """Warn of two gauges at one point, which usually mean a copied row of coordinates."""
        pairs = KDTree(self.xy_m).query_pairs(SAME_POINT_M, output_type="ndarray")
        if pairs.size:
            twins = sorted(sorted((self.ids[a], self.ids[b])) for a, b in pairs)
            warn(
                "Gauges {pairs} have the same coordinates, and share that point's "
                "weight equally. Correct the station table if one is misplaced.",
                pairs=listing(map(all_of, twins)),
            )


@dataclass(frozen=True)
class Readings:
    """What the gauges read on some days. A drift has one row if it never changes."""

    values: Floats  # (day, gauge), NaN for a gap
    months: Integers  # of each day, from 1 to 12
    drift: Floats | None = None  # (day or 1, gauge)

    def on_days(self, days: Any) -> "Readings":
        """Keep the readings of only some of the days."""
        return Readings(self.values[days], self.months[days], _drift_on_days(self.drift, days))


@dataclass(frozen=True)
class Places:
    """The points to estimate at. With `weights` (point, zone), a variance is of zones' means."""

    xy_m: Floats
    drift: Floats | None = None  # (day or 1, point)
    weights: sparse.csr_array | None = None

    def on_days(self, days: Any) -> "Places":
        """Keep every point, with the drift of only some of the days."""
        return replace(self, drift=_drift_on_days(self.drift, days))

    def part(self, points: slice) -> "Places":
        """Keep only some of the points, with their drift."""
        return Places(self.xy_m[points], None if self.drift is None else self.drift[:, points])


class Estimator(Protocol):
    """An interpolation method that is bound to the places of some gauges."""

    def prepare(self, readings: Readings) -> Any:
        """Do the part of the work that depends on the readings, and not on the places."""

    def estimate(self, prepared: Any, places: Places) -> Floats:
        """Estimate each day at each point, as (day, point); NaN when no gauge reported."""

    def leave_one_out(self, readings: Readings) -> tuple[Floats, Floats | None]:
        """Estimate each reading from the other gauges, with half its 90% interval if known."""


def varies(values: Floats) -> Flags:
    """Mark the days of (day, gauge) values on which two gauges differ, gaps aside."""
    differs: Flags = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    return differs


def weighted_mean(values: Floats, weights: Any) -> Floats:
    """Average each day's reported values under (gauge, point) weights; NaN with none."""
    has_value = ~np.isnan(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        return (np.where(has_value, values, 0) @ weights) / (has_value.astype(float) @ weights)


def distinct_rows(flags: Flags) -> tuple[Flags, Integers]:
    """Find the distinct rows of a table of flags, and which of them each row is."""
    packed = np.ascontiguousarray(np.packbits(flags, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return flags[first], inverse


def honour_gauges(estimates: Floats, values: Floats, gauges: KDTree, points_m: Floats) -> None:
    """Give a point that lies on a gauge that gauge's reading, on the days that it has one."""
    to_nearest_m, _ = gauges.query(points_m, distance_upper_bound=SAME_POINT_M)
    on_gauge = np.flatnonzero(np.isfinite(to_nearest_m))
    if on_gauge.size:
        distances_m = np.linalg.norm(gauges.data[:, None] - points_m[on_gauge], axis=2)
        own_values = weighted_mean(values, (distances_m <= SAME_POINT_M).astype(float))
        estimates[:, on_gauge] = np.where(np.isnan(own_values), estimates[:, on_gauge], own_values)


def _drift_on_days(drift: Floats | None, days: Any) -> Floats | None:
    return drift if drift is None or len(drift) == 1 else drift[days]
