"""What every interpolation method offers."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from hydrogeo.arrays import Flags, Floats, Integers
from hydrogeo.interpolation.network import SAME_POINT_M


@dataclass(frozen=True)
class Days:
    """Some days of a network. A drift has one row if it never changes."""

    values: Floats  # (day, station), NaN for a gap
    months: Integers
    drift: Floats | None = None  # (day or 1, station)

    def rows(self, rows: Any) -> "Days":
        """Only some of the days."""
        return Days(self.values[rows], self.months[rows], _rows_of(self.drift, rows))


@dataclass(frozen=True)
class Places:
    """Where to estimate. With `weights` (point, zone), the variance is that of zones' means."""

    xy_m: Floats
    drift: Floats | None = None  # (day or 1, point)
    weights: sparse.csr_array | None = None

    def on_days(self, rows: Any) -> "Places":
        """With the drift of only some of the days."""
        return replace(self, drift=_rows_of(self.drift, rows))

    def part(self, points: slice) -> "Places":
        """Only some of the points."""
        return Places(self.xy_m[points], None if self.drift is None else self.drift[:, points])


def varies(values: Floats) -> Flags:
    """The days of (day, station) values on which two stations differ, gaps aside."""
    differs: Flags = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    return differs


def _rows_of(drift: Floats | None, rows: Any) -> Floats | None:
    return drift if drift is None or len(drift) == 1 else drift[rows]


class Estimator(Protocol):
    """A method bound to the places of a network."""

    def prepare(self, days: Days) -> Any:
        """The part of the work that depends on the days alone."""

    def estimate(self, prepared: Any, places: Places) -> Floats:
        """(day, point) estimates; NaN on days when no gauge reported."""

    def leave_one_out(self, days: Days) -> tuple[Floats, Floats | None]:
        """Each reading as the others estimate it, and half its 90% interval if there is one."""


def weighted_mean(values: Floats, weights: Any) -> Floats:
    """Average each day's reported values under (station, point) weights; NaN with none."""
    has_value = ~np.isnan(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        return (np.where(has_value, values, 0) @ weights) / (has_value.astype(float) @ weights)


def honour_gauges(estimates: Floats, values: Floats, gauges: KDTree, points_m: Floats) -> None:
    """Give a point that lies on a gauge that gauge's reading, on the days that it has one."""
    on_gauge = np.flatnonzero(
        np.isfinite(gauges.query(points_m, distance_upper_bound=SAME_POINT_M)[0])
    )
    if on_gauge.size:
        offsets_m = np.linalg.norm(gauges.data[:, None] - points_m[on_gauge], axis=2)
        readings = weighted_mean(values, (offsets_m <= SAME_POINT_M).astype(float))
        estimates[:, on_gauge] = np.where(np.isnan(readings), estimates[:, on_gauge], readings)
