"""Ordinary kriging in dual form, solved for each day's reporting gauges.

An estimate is sum_i c_i gamma(x, x_i) + c_0, where c solves the kriging system with the day's
readings on the right (Cressie, 1993, Statistics for Spatial Data, 3.4.5). The system is inverted
once for the whole network, and a day with gaps corrects that inverse for its missing gauges.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from hydrogeo.arrays import Floats, Integers
from hydrogeo.errors import InputError
from hydrogeo.interpolation.estimator import honour_gauges
from hydrogeo.interpolation.variogram import Variogram

# Keeps the system solvable when two gauges coincide and there is no nugget. A share of the sill.
_LEAST_SEMIVARIANCE = 1e-7
_MAX_CONDITION = 1e13
_BATCH_ELEMENTS = 2_000_000


class Kriging:
    """Ordinary kriging with one variogram for all days."""

    def __init__(self, gauges_m: Floats, variogram: Variogram) -> None:
        self.gauges_m, self.variogram = gauges_m, variogram
        count = len(gauges_m)
        self._system = np.ones((count + 1, count + 1))
        self._system[:count] = np.maximum(self._basis(gauges_m).T, _LEAST_SEMIVARIANCE)
        np.fill_diagonal(self._system, 0)
        if np.linalg.cond(self._system) > _MAX_CONDITION:
            raise InputError(
                f"With {variogram}, the kriging system of these gauges is singular. "
                "Add a small nugget, or use the spherical or exponential model."
            )
        self._inverse = np.linalg.inv(self._system)

    def prepare(self, values: Floats) -> Floats:
        """Each day's readings, followed by its dual coefficients."""
        return np.hstack([values, self._solve(values, with_diagonal=False)[0]])

    def estimate(self, prepared: Floats, points_m: Floats) -> Floats:
        count = len(self.gauges_m)
        estimates = prepared[:, count:] @ self._basis(points_m)
        honour_gauges(estimates, prepared[:, :count], self.gauges_m, points_m)
        return estimates

    def leave_one_out(self, values: Floats) -> Floats:
        """In closed form (Dubrule, 1983, Mathematical Geology 15(6))."""
        coefficients, diagonal = self._solve(values, with_diagonal=True)
        has_others = (~np.isnan(values)).sum(axis=1, keepdims=True) > 1
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(has_others, values - (coefficients / diagonal)[:, :-1], np.nan)

    def _basis(self, points_m: Floats) -> Floats:
        """(gauge + 1, point): semivariances over the sill, and a last row of ones."""
        basis = np.ones((len(self.gauges_m) + 1, len(points_m)))
        distances_m = cdist(self.gauges_m, points_m)
        basis[:-1] = self.variogram.between_sites(distances_m) / self.variogram.sill
        return basis

    def _solve(self, values: Floats, with_diagonal: bool) -> tuple[Floats, Floats]:
        """Each day's coefficients, and the diagonal of its own inverse if asked for."""
        is_gap = np.isnan(values)
        with np.errstate(invalid="ignore"):
            level = np.nansum(values, axis=1) / (~is_gap).sum(axis=1)
        # Taking out the day's mean makes a uniform field exact.
        right = np.pad(np.where(is_gap, 0, values - level[:, None]), ((0, 0), (0, 1)))
        coefficients = right @ self._inverse
        diagonal = np.tile(self._inverse.diagonal(), (len(values) if with_diagonal else 0, 1))
        for days, absent, present in _days_by_gap_count(is_gap):
            if absent.shape[1] <= present.shape[1]:
                rows = self._inverse[absent]
                block = self._inverse[absent[:, :, None], absent[:, None, :]]
                excess = np.take_along_axis(coefficients[days], absent, axis=1)[..., None]
                coefficients[days] -= (np.linalg.solve(block, excess).mT @ rows)[:, 0]
                if with_diagonal:
                    diagonal[days] -= (rows * np.linalg.solve(block, rows)).sum(axis=1)
            else:  # with few gauges left, their own system is the smaller one
                inverse = np.linalg.inv(self._system[present[:, :, None], present[:, None, :]])
                readings = np.take_along_axis(right[days], present, axis=1)[..., None]
                coefficients[days[:, None], present] = (inverse @ readings)[..., 0]
                if with_diagonal:
                    diagonal[days[:, None], present] = inverse.diagonal(axis1=1, axis2=2)
        coefficients[:, :-1][is_gap] = 0
        coefficients[:, -1] += level
        return coefficients, diagonal


def _days_by_gap_count(is_gap: np.ndarray) -> Iterator[tuple[Integers, Integers, Integers]]:
    """Batches of days with equally many gaps, and the absent and present rows of their systems."""
    gauge_count, gap_counts = is_gap.shape[1], is_gap.sum(axis=1)
    for gaps in np.unique(gap_counts[(gap_counts > 0) & (gap_counts < gauge_count)]):
        alike = np.flatnonzero(gap_counts == gaps)
        size = max(_BATCH_ELEMENTS // (gaps * gauge_count), 1)
        for start in range(0, alike.size, size):
            days = alike[start : start + size]
            is_absent = np.pad(is_gap[days], ((0, 0), (0, 1)))
            absent, present = (np.nonzero(rows)[1] for rows in (is_absent, ~is_absent))
            yield days, absent.reshape(days.size, -1), present.reshape(days.size, -1)
