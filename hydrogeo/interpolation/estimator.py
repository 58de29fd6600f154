"""What every interpolation method offers."""

from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist

from hydrogeo.arrays import Floats
from hydrogeo.interpolation.network import SAME_POINT_M


class Estimator(Protocol):
    """A method bound to the places of a network. Values are (time, station), NaN for a gap."""

    def prepare(self, values: Floats) -> Floats:
        """The part of the work that depends on the days alone, one row for each."""

    def estimate(self, prepared: Floats, points_m: Floats) -> Floats:
        """(time, point) estimates; NaN on days when no gauge reported."""

    def leave_one_out(self, values: Floats) -> Floats:
        """Each reading as the other gauges of its day would estimate it."""


def weighted_mean(values: Floats, weights: Floats) -> Floats:
    """Average each day's reported values under (station, point) weights; NaN with none."""
    has_value = ~np.isnan(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        return (np.where(has_value, values, 0) @ weights) / (has_value @ weights)


def honour_gauges(estimates: Floats, values: Floats, gauges_m: Floats, points_m: Floats) -> None:
    """Give a point that lies on a gauge that gauge's reading, on the days that it has one."""
    coincides = cdist(gauges_m, points_m) < SAME_POINT_M
    on_gauge = np.flatnonzero(coincides.any(axis=0))
    if on_gauge.size:
        readings = weighted_mean(values, coincides[:, on_gauge].astype(float))
        estimates[:, on_gauge] = np.where(np.isnan(readings), estimates[:, on_gauge], readings)
