"""What every interpolation method takes and offers.

In this package a "day" is any time step: hours and months are interpolated in the same way.
"""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.interpolation.gauges import SAME_POINT_M


@dataclass(frozen=True)
class Readings:
    """What the gauges read on some days. A drift has one row if it never changes."""

    values: Floats  # (day, gauge), NaN for a gap
    months: Integers  # of each day, from 1 to 12
    drift: Floats | None = None  # (day or 1, gauge)

    def on_days(self, days: Any) -> "Readings":
        """The readings of only some of the days."""
        return Readings(self.values[days], self.months[days], _drift_on_days(self.drift, days))


@dataclass(frozen=True)
class Places:
    """Where to estimate. With `weights` (point, zone), the variance is that of zones' means."""

    xy_m: Floats
    drift: Floats | None = None  # (day or 1, point)
    weights: sparse.csr_array | None = None

    def on_days(self, days: Any) -> "Places":
        """The same places, with the drift of only some of the days."""
        return replace(self, drift=_drift_on_days(self.drift, days))

    def part(self, points: slice) -> "Places":
        """Only some of the points."""
        return Places(self.xy_m[points], None if self.drift is None else self.drift[:, points])


class Estimator(Protocol):
    """A method that is bound to the places of some gauges."""

    def prepare(self, readings: Readings) -> Any:
        """Do the part of the work that depends on the readings, and not on the places."""

    def estimate(self, prepared: Any, places: Places) -> Floats:
        """The (day, point) estimates; NaN on days when no gauge reported."""

    def leave_one_out(self, readings: Readings) -> tuple[Floats, Floats | None]:
        """Each reading as the others estimate it, and half its 90% interval if there is one."""


def varies(values: Floats) -> Flags:
    """The days of (day, gauge) values on which two gauges differ, gaps aside."""
    differs: Flags = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    return differs


def weighted_mean(values: Floats, weights: Any) -> Floats:
    """Average each day's reported values under (gauge, point) weights; NaN with none."""
    has_value = ~np.isnan(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        return (np.where(has_value, values, 0) @ weights) / (has_value.astype(float) @ weights)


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
