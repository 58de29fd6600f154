"""Kriging and IDW from only the nearest gauges that reported."""

from dataclasses import dataclass

import numba
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from hydrogeo.arrays import Floats, Integers
from hydrogeo.interpolation.estimator import Days, Places, honour_gauges
from hydrogeo.interpolation.kriging import ANY_SLOPE, MIN_GAUGES_FOR_DRIFT
from hydrogeo.interpolation.network import SAME_POINT_M
from hydrogeo.interpolation.system import LEAST_SEMIVARIANCE
from hydrogeo.interpolation.variogram import Shape, Variogram, in_ranges, semivariance, shape_of


@dataclass(frozen=True)
class Neighbourhood:
    """Each point uses its `count` nearest: by kriging with a variogram, or else by IDW."""

    gauges_m: Floats
    count: int
    variogram: Variogram | None
    power: float = 2.0
    slopes: tuple[float, float] = ANY_SLOPE

    def prepare(self, days: Days) -> Days:
        return days

    def estimate(self, prepared: Days, places: Places) -> Floats:
        estimates = self._from_nearest(prepared, places, leaves_own_out=False)
        honour_gauges(estimates, prepared.values, KDTree(self.gauges_m), places.xy_m)
        return estimates

    def leave_one_out(self, days: Days) -> tuple[Floats, None]:
        return self._from_nearest(
            days, Places(self.gauges_m, days.drift), leaves_own_out=True
        ), None

    def _from_nearest(self, days: Days, places: Places, leaves_own_out: bool) -> Floats:
        sites, points, shape = self.gauges_m, places.xy_m, (-1, 0.0, float(self.power))
        if self.variogram:
            sites, points = (in_ranges(self.variogram, each) for each in (sites, points))
            shape = shape_of(self.variogram)
        distances = cdist(points, sites)
        if leaves_own_out:
            np.fill_diagonal(distances, np.inf)
        ranking = distances.argsort(axis=1, kind="stable")[:, : len(sites) - leaves_own_out].copy()
        at_sites, at_points = (
            np.zeros((0, 0)) if each is None else np.array(each, float, order="C")
            for each in (days.drift, places.drift)
        )
        values = np.array(days.values, order="C")
        return _estimate(
            values, sites, points, ranking, self.count, shape, at_sites, at_points, self.slopes
        )


@numba.njit(cache=True, nogil=True)
def _estimate(
    values: Floats,
    sites: Floats,
    points: Floats,
    ranking: Integers,
    count: int,
    shape: Shape,
    site_drift: Floats,
    point_drift: Floats,
    slopes: tuple[float, float],
) -> Floats:
    """Gaps come in spells, so a point's weights are kept until its gauges or the drift change."""
    estimates = np.full((len(values), len(points)), np.nan)
    chosen, solved = np.zeros(count, dtype=np.int64), np.zeros((count + 1, count + 3))
    for point in range(len(points)):
        size = 0
        for day in range(len(values)):
            found, has_changed = 0, len(site_drift) > 1
            for site in ranking[point]:
                if not np.isnan(values[day, site]):
                    has_changed |= chosen[found] != site
                    chosen[found] = site
                    found += 1
                    if found == count:
                        break
            drift_row = day if len(site_drift) > 1 else 0
            if found and (has_changed or found != size):
                drift = site_drift[drift_row] if len(site_drift) else np.zeros(0)
                _weigh(solved, sites, chosen[:found], points[point], shape, drift)
            size = found
            if not found:
                continue
            estimate, kriged_drift, shared, precision = 0.0, 0.0, 0.0, 0.0
            for i in range(found):
                weight, dual, value = (
                    solved[i, found + 1],
                    solved[i, found + 2],
                    values[day, chosen[i]],
                )
                estimate += weight * value
                if len(site_drift):
                    kriged_drift += weight * site_drift[drift_row, chosen[i]]
                    precision -= dual * site_drift[drift_row, chosen[i]]
                    shared -= dual * value
            if found >= MIN_GAUGES_FOR_DRIFT and precision > 0:
                surprise = point_drift[drift_row, point] - kriged_drift
                if not np.isnan(surprise):
                    estimate += min(max(shared / precision, slopes[0]), slopes[1]) * surprise
            estimates[day, point] = estimate
    return estimates


@numba.njit(cache=True, nogil=True)
def _weigh(
    solved: Floats, sites: Floats, chosen: Integers, point: Floats, shape: Shape, drift: Floats
) -> None:
    """Leave the weights in column n + 1 of `solved`, and the drift's dual coefficients in n + 2."""
    n = chosen.size
    for i in range(n):
        x, y = sites[chosen[i], 0], sites[chosen[i], 1]
        if shape[0] < 0:
            solved[i, n + 1] = max(np.hypot(x - point[0], y - point[1]), SAME_POINT_M) ** -shape[2]
            continue
        for j in range(i):
            apart = semivariance(shape, x - sites[chosen[j], 0], y - sites[chosen[j], 1])
            solved[i, j] = solved[j, i] = max(apart, LEAST_SEMIVARIANCE)
        solved[i, i], solved[i, n], solved[n, i] = 0.0, 1.0, 1.0
        solved[i, n + 1] = semivariance(shape, x - point[0], y - point[1])
        solved[i, n + 2] = drift[chosen[i]] - drift[chosen[0]] if drift.size else 0.0
    if shape[0] < 0:
        solved[:n, n + 1] /= solved[:n, n + 1].sum()
        return
    solved[n, n], solved[n, n + 1], solved[n, n + 2] = 0.0, 1.0, 0.0
    # Gaussian elimination: at this size, a call to LAPACK costs more than the work.
    for k in range(n + 1):
        pivot = k
        for i in range(k + 1, n + 1):
            if abs(solved[i, k]) > abs(solved[pivot, k]):
                pivot = i
        for j in range(k, n + 3):
            solved[k, j], solved[pivot, j] = solved[pivot, j], solved[k, j]
        for i in range(k + 1, n + 1):
            factor = solved[i, k] / solved[k, k]
            for j in range(k + 1, n + 3):
                solved[i, j] -= factor * solved[k, j]
    for k in range(n, -1, -1):
        for j in range(n + 1, n + 3):
            solved[k, j] /= solved[k, k]
            for i in range(k):
                solved[i, j] -= solved[i, k] * solved[k, j]
