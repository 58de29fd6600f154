"""The ordinary kriging system of a network, solved for any subset of its gauges.

The system is inverted once. A day with gaps corrects that inverse for its missing gauges, or,
where few gauges are left, solves their own smaller system.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.interpolation.variogram import Variogram, in_ranges, semivariances, shape_of

# Keeps the system solvable when two gauges coincide and there is no nugget. A share of the sill.
LEAST_SEMIVARIANCE = 1e-7

_MAX_CONDITION = 1e14
_BATCH_ELEMENTS = 2_000_000


@dataclass(frozen=True)
class _DaysWithGaps:
    """Days with equally many gaps, and the (day, row) rows of the system that each lacks or has."""

    days: Integers
    absent: Integers
    present: Integers

    @property
    def has_few_gaps(self) -> bool:
        """Whether correcting the whole inverse costs less than solving each day's own system."""
        return self.absent.shape[1] <= self.present.shape[1]


class KrigingSystem:
    """The semivariances between gauges over the sill, bordered by ones (Matheron, 1963)."""

    def __init__(self, gauges_m: Floats, variogram: Variogram) -> None:
        self.variogram = variogram
        self._sites = in_ranges(variogram, gauges_m)
        count = len(gauges_m)
        self.matrix = np.ones((count + 1, count + 1))
        self.matrix[:count] = np.maximum(self.right_sides(gauges_m).T, LEAST_SEMIVARIANCE)
        np.fill_diagonal(self.matrix, 0)
        try:
            self._inverse = np.linalg.inv(self.matrix)
            condition = float(np.linalg.norm(self.matrix, 1) * np.linalg.norm(self._inverse, 1))
        except np.linalg.LinAlgError:
            condition = np.inf
        if not condition < _MAX_CONDITION:
            raise InputError(
                "With the variogram ({variogram}), these gauges' kriging system is singular. Add "
                "a small nugget, or use the spherical or exponential model.",
                variogram=variogram,
            )

    def right_sides(self, points_m: Floats) -> Floats:
        """The (gauge + 1, point) right-hand sides: semivariances to each gauge, and then a 1."""
        points = in_ranges(self.variogram, points_m)
        return semivariances(shape_of(self.variogram), self._sites, points)

    def coefficients(self, values: Floats) -> Floats:
        """Each day's dual coefficients, whose product with `right_sides` is its kriged field."""
        is_gap = np.isnan(values)
        with np.errstate(invalid="ignore"):
            mean = np.nansum(values, axis=1) / (~is_gap).sum(axis=1)
        # Taking out the day's mean makes a uniform field exact.
        anomalies = np.pad(np.where(is_gap, 0, values - mean[:, None]), ((0, 0), (0, 1)))
        coefficients = anomalies @ self._inverse
        corrections = np.zeros_like(coefficients)
        for batch in _days_with_gaps(is_gap):
            days = batch.days[:, None]
            if batch.has_few_gaps:  # find the readings that give the absent gauges no weight
                excess = coefficients[days, batch.absent, None]
                solved = np.linalg.solve(_submatrices(self._inverse, batch.absent), excess)
                corrections[days, batch.absent] = solved[..., 0]
            else:
                reported = anomalies[days, batch.present, None]
                solved = np.linalg.solve(_submatrices(self.matrix, batch.present), reported)
                coefficients[days, batch.present] = solved[..., 0]
        coefficients -= corrections @ self._inverse
        coefficients[:, :-1][is_gap] = 0
        coefficients[:, -1] += mean
        return coefficients

    def diagonals(self, is_gap: Flags) -> Floats:
        """The (day, gauge) diagonal of each day's own inverse; NaN at a gap or a lone gauge."""
        patterns, pattern_of_day = distinct_rows(is_gap)
        diagonal = np.tile(self._inverse.diagonal(), (len(patterns), 1))
        for batch in _days_with_gaps(patterns):
            if batch.has_few_gaps:
                rows = self._inverse[batch.absent]
                solved = np.linalg.inv(_submatrices(self._inverse, batch.absent)) @ rows
                diagonal[batch.days] -= np.einsum("dag,dag->dg", rows, solved)
            else:
                inverse = np.linalg.inv(_submatrices(self.matrix, batch.present))
                diagonal[batch.days[:, None], batch.present] = inverse.diagonal(axis1=1, axis2=2)
        is_unknown = patterns | ((~patterns).sum(axis=1, keepdims=True) < 2)
        return np.where(is_unknown, np.nan, diagonal[:, :-1])[pattern_of_day]

    def variances(self, is_gap: Flags, right_sides: Floats) -> Floats:
        """The (day, point) kriging variances over the sill."""
        patterns, pattern_of_day = distinct_rows(is_gap)
        weights = self._inverse @ right_sides
        variance = np.tile((weights * right_sides).sum(axis=0), (len(patterns), 1))
        variance[patterns.all(axis=1)] = np.nan
        for batch in _days_with_gaps(patterns):
            if batch.has_few_gaps:
                variance[batch.days] -= _quadratic_forms(self._inverse, weights, batch.absent)
            else:
                variance[batch.days] = _quadratic_forms(self.matrix, right_sides, batch.present)
        return variance[pattern_of_day]


def distinct_rows(flags: Flags) -> tuple[Flags, Integers]:
    """The distinct rows, and which of them each row is."""
    packed = np.ascontiguousarray(np.packbits(flags, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return flags[first], inverse


def _submatrices(matrix: Floats, rows: Integers) -> Floats:
    """For each day's rows, the square part of a matrix that has those rows and columns."""
    return matrix.ravel().take(rows[:, :, None] * len(matrix) + rows[:, None, :])


def _quadratic_forms(matrix: Floats, vectors: Floats, rows: Integers) -> Floats:
    """The (day, point) v' M⁻¹ v, where the matrix and each point's vector have the day's rows."""
    forms = np.empty((len(rows), vectors.shape[1]))
    for day, inverse in enumerate(np.linalg.inv(_submatrices(matrix, rows))):
        own = vectors[rows[day]]
        forms[day] = np.einsum("gp,gp->p", own, inverse @ own)
    return forms


def _days_with_gaps(is_gap: Flags) -> Iterator[_DaysWithGaps]:
    """The days on which some gauges reported and some did not, in batches of a bounded size."""
    gauge_count = is_gap.shape[1]
    gap_counts = is_gap.sum(axis=1)
    for gap_count in np.unique(gap_counts[(gap_counts > 0) & (gap_counts < gauge_count)]):
        alike = np.flatnonzero(gap_counts == gap_count)
        size = max(_BATCH_ELEMENTS // (gap_count * gauge_count), 1)
        for start in range(0, alike.size, size):
            days = alike[start : start + size]
            is_absent = np.zeros((days.size, gauge_count + 1), dtype=bool)
            is_absent[:, :-1] = is_gap[days]
            absent = np.nonzero(is_absent)[1].reshape(days.size, -1)
            present = np.nonzero(~is_absent)[1].reshape(days.size, -1)
            yield _DaysWithGaps(days, absent, present)
