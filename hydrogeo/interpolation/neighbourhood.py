"""Kriging and IDW from only the nearest gauges that reported."""

from dataclasses import dataclass

import numba
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.interpolation.estimator import SAME_POINT_M, Places, Readings, honour_gauges
from hydrogeo.interpolation.kriging import ANY_SLOPE, LEAST_SEMIVARIANCE, MIN_GAUGES_FOR_DRIFT
from hydrogeo.interpolation.variogram import Shape, Variogram, in_ranges, semivariance, shape_of

# In the place of a variogram's model. The shape's exponent is then the power of the distance.
_INVERSE_DISTANCE = -1


@dataclass(frozen=True)
class Neighbourhood:
    """Kriging, or IDW if there is no variogram, from each point's `count` nearest gauges."""

    gauges_m: Floats
    count: int
    variogram: Variogram | None
    power: float = 2.0
    slope_limits: tuple[float, float] = ANY_SLOPE

    def prepare(self, readings: Readings) -> Readings:
        """Return the readings as they are, since each point has a system of its own."""
        return readings

    def estimate(self, prepared: Readings, places: Places) -> Floats:
        """Estimate each day at each point from its nearest gauges, as (day, point)."""
        estimates = self._from_nearest(prepared, places, leaves_own_out=False)
        honour_gauges(estimates, prepared.values, KDTree(self.gauges_m), places.xy_m)
        return estimates

    def leave_one_out(self, readings: Readings) -> tuple[Floats, None]:
        """Estimate each reading from its nearest other gauges, with no interval."""
        at_gauges = Places(self.gauges_m, readings.drift)
        return self._from_nearest(readings, at_gauges, leaves_own_out=True), None

    def _from_nearest(self, readings: Readings, places: Places, leaves_own_out: bool) -> Floats:
        gauges = self.gauges_m
        points = places.xy_m
        shape = (_INVERSE_DISTANCE, 0.0, float(self.power))
        if self.variogram:
            gauges = in_ranges(self.variogram, gauges)
            points = in_ranges(self.variogram, points)
            shape = shape_of(self.variogram)
        distances = cdist(points, gauges)
        candidate_count = len(gauges)
        if leaves_own_out:
            np.fill_diagonal(distances, np.inf)
            candidate_count -= 1
        return _estimate(
            values=np.array(readings.values, order="C"),
            gauges=gauges,
            points=points,
            nearest_first=distances.argsort(axis=1, kind="stable")[:, :candidate_count].copy(),
            count=self.count,
            shape=shape,
            gauge_drift=_for_kernel(readings.drift),
            point_drift=_for_kernel(places.drift),
            slope_limits=self.slope_limits,
        )


def _for_kernel(drift: Floats | None) -> Floats:
    """Give a drift one type, so that the kernel is compiled once; no rows if there is none."""
    return np.zeros((0, 0)) if drift is None else np.array(drift, float, order="C")


@numba.njit(cache=True, nogil=True)
def _estimate(
    values: Floats,
    gauges: Floats,
    points: Floats,
    nearest_first: Integers,
    count: int,
    shape: Shape,
    gauge_drift: Floats,
    point_drift: Floats,
    slope_limits: tuple[float, float],
) -> Floats:
    """Estimate each (day, point), keeping a point's weights until its gauges or drift change."""
    estimates = np.full((len(values), len(points)), np.nan)
    has_drift = len(gauge_drift) > 0
    drift_changes = len(gauge_drift) > 1
    least_slope, most_slope = slope_limits
    chosen = np.zeros(count, dtype=np.int64)
    system = np.zeros((count + 1, count + 3))
    for point in range(len(points)):
        found_before = 0
        for day in range(len(values)):
            found = 0
            has_changed = drift_changes
            for gauge in nearest_first[point]:
                if not np.isnan(values[day, gauge]):
                    has_changed |= chosen[found] != gauge
                    chosen[found] = gauge
                    found += 1
                    if found == count:
                        break
            drift_day = day if drift_changes else 0
            if found and (has_changed or found != found_before):
                if shape[0] == _INVERSE_DISTANCE:
                    _weigh_by_distance(system, gauges, chosen[:found], points[point], shape[2])
                else:
                    drift = gauge_drift[drift_day] if has_drift else np.zeros(0)
                    _weigh_by_kriging(system, gauges, chosen[:found], points[point], shape, drift)
            found_before = found
            if not found:
                continue

            estimate = kriged_drift = cross_product = slope_precision = 0.0
            for i in range(found):
                weight = system[i, found + 1]
                value = values[day, chosen[i]]
                estimate += weight * value
                if has_drift:
                    drift_coefficient = system[i, found + 2]
                    own_drift = gauge_drift[drift_day, chosen[i]]
                    kriged_drift += weight * own_drift
                    slope_precision -= drift_coefficient * own_drift
                    cross_product -= drift_coefficient * value
            if found >= MIN_GAUGES_FOR_DRIFT and slope_precision > 0:
                drift_residual = point_drift[drift_day, point] - kriged_drift
                if not np.isnan(drift_residual):
                    slope = min(max(cross_product / slope_precision, least_slope), most_slope)
                    estimate += slope * drift_residual
            estimates[day, point] = estimate
    return estimates


@numba.njit(cache=True, nogil=True)
def _weigh_by_distance(
    system: Floats, gauges: Floats, chosen: Integers, point: Floats, power: float
) -> None:
    """Leave the weights of n chosen gauges in column n + 1 of `system`."""
    n = chosen.size
    for i in range(n):
        distance_m = np.hypot(gauges[chosen[i], 0] - point[0], gauges[chosen[i], 1] - point[1])
        system[i, n + 1] = max(distance_m, SAME_POINT_M) ** -power
    system[:n, n + 1] /= system[:n, n + 1].sum()


@numba.njit(cache=True, nogil=True)
def _weigh_by_kriging(
    system: Floats, gauges: Floats, chosen: Integers, point: Floats, shape: Shape, drift: Floats
) -> None:
    """Leave the weights in column n + 1 of `system`, and the drift's dual coefficients in n + 2."""
    n = chosen.size
    for i in range(n):
        x, y = gauges[chosen[i], 0], gauges[chosen[i], 1]
        for j in range(i):
            between = semivariance(shape, x - gauges[chosen[j], 0], y - gauges[chosen[j], 1])
            system[i, j] = system[j, i] = max(between, LEAST_SEMIVARIANCE)
        system[i, i] = 0.0
        system[i, n] = system[n, i] = 1.0
        system[i, n + 1] = semivariance(shape, x - point[0], y - point[1])
        system[i, n + 2] = drift[chosen[i]] - drift[chosen[0]] if drift.size else 0.0
    system[n, n] = 0.0
    system[n, n + 1] = 1.0  # the weights sum to 1
    system[n, n + 2] = 0.0
    _solve_in_place(system, n + 1)


@numba.njit(cache=True, nogil=True, inline="always")
def _solve_in_place(system: Floats, size: int) -> None:
    """Gaussian elimination of a matrix whose two right-hand sides follow it as columns.

    At this size, a call to LAPACK costs more than the work.
    """
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(system[i, k]) > abs(system[pivot, k]):
                pivot = i
        for j in range(k, size + 2):
            system[k, j], system[pivot, j] = system[pivot, j], system[k, j]
        for i in range(k + 1, size):
            factor = system[i, k] / system[k, k]
            for j in range(k + 1, size + 2):
                system[i, j] -= factor * system[k, j]
    for k in range(size - 1, -1, -1):
        for j in range(size, size + 2):
            system[k, j] /= system[k, k]
            for i in range(k):
                system[i, j] -= system[i, k] * system[k, j]
