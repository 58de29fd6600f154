"""The ordinary kriging system of a network, solved for any subset of its gauges.

The system is inverted once. A day with gaps corrects that inverse for its missing gauges, or,
where few gauges are left, solves their own smaller system.
"""

from collections.abc import Iterator

import numpy as np

from hydrogeo.arrays import Flags, Floats, Integers
from hydrogeo.errors import InputError
from hydrogeo.interpolation.variogram import Variogram, in_ranges, semivariances, shape_of

# Keeps the system solvable when two gauges coincide and there is no nugget. A share of the sill.
LEAST_SEMIVARIANCE = 1e-7

_MAX_CONDITION = 1e14
_BATCH_ELEMENTS = 2_000_000


class KrigingSystem:
    """Semivariances over the sill, bordered by ones."""

    def __init__(self, gauges_m: Floats, variogram: Variogram) -> None:
        self.variogram, self._sites = variogram, in_ranges(variogram, gauges_m)
        count = len(gauges_m)
        self.matrix = np.ones((count + 1, count + 1))
        self.matrix[:count] = np.maximum(self.basis(gauges_m).T, LEAST_SEMIVARIANCE)
        np.fill_diagonal(self.matrix, 0)
        try:
            self._inverse = np.linalg.inv(self.matrix)
            condition = float(np.linalg.norm(self.matrix, 1) * np.linalg.norm(self._inverse, 1))
        except np.linalg.LinAlgError:
            condition = np.inf
        if not condition < _MAX_CONDITION:
            raise InputError(
                f"With the variogram ({variogram}), these gauges' kriging system is singular. "
                "Add a small nugget, or use the spherical or exponential model."
            )

    def basis(self, points_m: Floats) -> Floats:
        """(gauge + 1, point): the right-hand side for each point."""
        return semivariances(
            shape_of(self.variogram), self._sites, in_ranges(self.variogram, points_m)
        )

    def coefficients(self, values: Floats) -> Floats:
        """Each day's dual coefficients, whose product with the basis is its kriged field."""
        is_gap = np.isnan(values)
        with np.errstate(invalid="ignore"):
            level = np.nansum(values, axis=1) / (~is_gap).sum(axis=1)
        # Taking out the day's mean makes a uniform field exact.
        right = np.pad(np.where(is_gap, 0, values - level[:, None]), ((0, 0), (0, 1)))
        coefficients = right @ self._inverse
        corrections = np.zeros_like(coefficients)
        for days, absent, present in _days_by_gap_count(is_gap):
            if absent.shape[1] <= present.shape[1]:
                excess = coefficients[days[:, None], absent, None]
                solved = np.linalg.solve(_blocks(self._inverse, absent), excess)
                corrections[days[:, None], absent] = solved[..., 0]
            else:
                readings = right[days[:, None], present, None]
                solved = np.linalg.solve(_blocks(self.matrix, present), readings)
                coefficients[days[:, None], present] = solved[..., 0]
        coefficients -= corrections @ self._inverse
        coefficients[:, :-1][is_gap] = 0
        coefficients[:, -1] += level
        return coefficients

    def diagonals(self, is_gap: Flags) -> Floats:
        """(day, gauge): the diagonal of each day's own inverse; NaN at a gap or a lone gauge."""
        patterns, pattern_of_day = distinct_rows(is_gap)
        diagonal = np.tile(self._inverse.diagonal(), (len(patterns), 1))
        for days, absent, present in _days_by_gap_count(patterns):
            if absent.shape[1] <= present.shape[1]:
                rows = self._inverse[absent]
                weighed = np.linalg.inv(_blocks(self._inverse, absent)) @ rows
                diagonal[days] -= np.einsum("dag,dag->dg", rows, weighed)
            else:
                inverse = np.linalg.inv(_blocks(self.matrix, present))
                diagonal[days[:, None], present] = inverse.diagonal(axis1=1, axis2=2)
        is_unknown = patterns | ((~patterns).sum(axis=1, keepdims=True) < 2)
        return np.where(is_unknown, np.nan, diagonal[:, :-1])[pattern_of_day]

    def variances(self, is_gap: Flags, basis: Floats) -> Floats:
        """(day, point) kriging variances over the sill."""
        patterns, pattern_of_day = distinct_rows(is_gap)
        weights = self._inverse @ basis
        variance = np.tile((weights * basis).sum(axis=0), (len(patterns), 1))
        variance[patterns.all(axis=1)] = np.nan
        for days, absent, present in _days_by_gap_count(patterns):
            is_correction = absent.shape[1] <= present.shape[1]
            matrix, rights, rows = (
                (self._inverse, weights, absent) if is_correction else (self.matrix, basis, present)
            )
            for day, own, inverse in zip(
                days, rows, np.linalg.inv(_blocks(matrix, rows)), strict=True
            ):
                form = np.einsum("gp,gp->p", rights[own], inverse @ rights[own])
                variance[day] = variance[day] - form if is_correction else form
        return variance[pattern_of_day]


def distinct_rows(flags: Flags) -> tuple[Flags, Integers]:
    """The distinct rows, and which of them each row is."""
    packed = np.ascontiguousarray(np.packbits(flags, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return flags[first], inverse


def _blocks(matrix: Floats, rows: Integers) -> Floats:
    return matrix.ravel().take(rows[:, :, None] * len(matrix) + rows[:, None, :])


def _days_by_gap_count(is_gap: Flags) -> Iterator[tuple[Integers, Integers, Integers]]:
    """Batches of days with equally many gaps, and the absent and present rows of their systems."""
    gauge_count, gap_counts = is_gap.shape[1], is_gap.sum(axis=1)
    for gaps in np.unique(gap_counts[(gap_counts > 0) & (gap_counts < gauge_count)]):
        alike = np.flatnonzero(gap_counts == gaps)
        size = max(_BATCH_ELEMENTS // (gaps * gauge_count), 1)
        for start in range(0, alike.size, size):
            days = alike[start : start + size]
            is_absent = np.zeros((days.size, gauge_count + 1), dtype=bool)
            is_absent[:, :-1] = is_gap[days]
            absent, present = (np.nonzero(rows)[1] for rows in (is_absent, ~is_absent))
            yield days, absent.reshape(days.size, -1), present.reshape(days.size, -1)
