"""Ordinary kriging (Matheron, 1963), and kriging with an external drift, in dual form.

The estimate at x is Σ λ_i z_i, of the readings z_i at x_i. With the variogram g and a Lagrange
multiplier μ, the weights solve

    Σ_j λ_j g(x_i, x_j) + μ = g(x_i, x) for each gauge i, and Σ λ_j = 1,

and the variance of the error is Σ λ_i g(x_i, x) + μ. In dual form the estimate is Σ c_i g(x_i, x) +
c_0, where c solves that system with the day's readings on the right (Cressie, 1993, 3.4.5). A drift
f adds b (f(x) - kriged f), where b is the generalised least-squares slope of the readings on f.
That equals universal kriging, and needs no new system when f changes.

Kriging assumes that the mean, less any drift, is the same across the gauges. Its intervals also
assume normal errors, which daily rain has only roughly.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.spatial import KDTree

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.interpolation.estimator import Places, Readings, distinct_rows, honour_gauges, varies
from hydrogeo.interpolation.variogram import Variogram, in_ranges, semivariances, shape_of

# With fewer gauges a day's slope is guesswork, and the day is kriged without the drift.
MIN_GAUGES_FOR_DRIFT = 4
# A product that is nearly dry at the gauges would otherwise multiply its own storms without limit.
PRODUCT_SLOPES = (0.0, 3.0)
ANY_SLOPE = (-np.inf, np.inf)

_POINTS_WITHIN_ZONE = 1500
_NORMAL_QUANTILE_95 = 1.6449

# Keeps the system solvable when two gauges coincide and there is no nugget. A share of the sill.
LEAST_SEMIVARIANCE = 1e-7

_MAX_CONDITION = 1e14
_BATCH_ELEMENTS = 2_000_000


@dataclass(frozen=True)
class DriftFit:
    """Each day's straight line on the drift. Its slope is 0 on days that make no use of it."""

    slope: Floats
    slope_precision: Floats  # the sill over the slope's variance
    coefficients: Floats  # the dual coefficients of the drift itself


@dataclass(frozen=True)
class Solution:
    """The kriging systems of some days, solved."""

    values: Floats
    coefficients: Floats  # the dual coefficients of the readings, less slope × drift
    sill: Floats
    drift: DriftFit | None = None


@dataclass(frozen=True)
class LeftOut:
    """Each (day, gauge) reading, held against its estimate from the other gauges."""

    errors: Floats  # the reading less the estimate
    relative_variance: Floats  # the kriging variance over the sill
    sum_of_squares: Floats  # of the other gauges, which gives the sill without this one
    degrees_of_freedom: Floats


class Kriging:
    """Kriging from all the gauges that reported, with one variogram."""

    def __init__(
        self, gauges_m: Floats, variogram: Variogram, slope_limits: tuple[float, float] = ANY_SLOPE
    ) -> None:
        self.system = KrigingSystem(gauges_m, variogram)
        self.variogram = variogram
        self._gauges = KDTree(gauges_m)
        self._slope_limits = slope_limits

    def prepare(self, readings: Readings) -> Solution:
        """Solve each day's kriging system, and fit its sill and its slope on the drift."""
        values = readings.values
        coefficients = self.system.coefficients(values)
        gauge_count = (~np.isnan(values)).sum(axis=1)
        if readings.drift is None:
            sill = self._sill(_inner_product(values, coefficients), gauge_count - 1)
            return Solution(values, coefficients, sill)

        drift, uses_drift = _usable_drift(values, readings.drift, MIN_GAUGES_FOR_DRIFT)
        drift_coefficients = self.system.coefficients(drift)
        precision = np.where(uses_drift, _inner_product(drift, drift_coefficients), np.inf)
        slope = _inner_product(drift, coefficients) / precision
        slope = np.where(uses_drift, np.clip(slope, *self._slope_limits), 0)
        residuals = values - slope[:, None] * drift
        coefficients -= slope[:, None] * drift_coefficients
        sill = self._sill(_inner_product(residuals, coefficients), gauge_count - 1 - uses_drift)
        return Solution(values, coefficients, sill, DriftFit(slope, precision, drift_coefficients))

    def estimate(self, prepared: Solution, places: Places) -> Floats:
        """Krige each day at each point, as (day, point)."""
        right_sides = self.system.right_sides(places.xy_m)
        estimates = prepared.coefficients @ right_sides
        if (drift := places.drift) is not None and prepared.drift is not None:
            if np.isnan(drift).any():  # there the estimate is that of ordinary kriging
                kriged_drift = prepared.drift.coefficients @ right_sides
                drift = np.where(np.isnan(drift), kriged_drift, drift)
            estimates += prepared.drift.slope[:, None] * drift
        honour_gauges(estimates, prepared.values, self._gauges, places.xy_m)
        return estimates

    def variance(self, prepared: Solution, places: Places) -> Floats:
        """Compute the kriging variance at points, or of zones' means (block kriging)."""
        weights = places.weights
        right_sides = self.system.right_sides(places.xy_m)
        if weights is not None:
            right_sides = right_sides @ weights
        variance = self.system.variances(np.isnan(prepared.values), right_sides)
        if places.drift is not None and prepared.drift is not None:
            drift = places.drift if weights is None else places.drift @ weights
            drift_residual = np.nan_to_num(drift - prepared.drift.coefficients @ right_sides)
            variance += drift_residual**2 / prepared.drift.slope_precision[:, None]
        if weights is None:
            honour_gauges(variance, 0 * prepared.values, self._gauges, places.xy_m)
        else:
            zones = weights.T.toarray()
            variance -= [self._semivariance_within(places.xy_m, zone) for zone in zones]
        return np.maximum(variance, 0) * prepared.sill[:, None]

    def leave_one_out(self, readings: Readings) -> tuple[Floats, Floats]:
        """Krige each reading from the other gauges, with half its 90% interval."""
        left_out = self.left_out(readings)
        sill = self._sill(left_out.sum_of_squares, left_out.degrees_of_freedom)
        standard_error = np.sqrt(np.maximum(left_out.relative_variance * sill, 0))
        quantile = _NORMAL_QUANTILE_95
        if self.variogram.relative:  # the sill is itself an estimate
            quantile = stats.t.ppf(0.95, np.maximum(left_out.degrees_of_freedom, 1))
        return readings.values - left_out.errors, quantile * standard_error

    def left_out(self, readings: Readings) -> LeftOut:
        """Leave each reading out, in the closed form of Dubrule (1983).

        With A the inverse of the kriging matrix, its error is c_i / A_ii, of variance -1 / A_ii.
        """
        values = readings.values
        is_gap = np.isnan(values)
        variance = -1 / self.system.diagonals(is_gap)
        coefficients = self.system.coefficients(values)
        errors = -coefficients[:, :-1] * variance
        squares = _inner_product(values, coefficients)[:, None] - errors**2 / variance
        freedom = (~is_gap).sum(axis=1, keepdims=True) - 2.0
        if readings.drift is None:
            return LeftOut(errors, variance, squares, freedom)

        # The slope is fitted again without each gauge, by taking its share out of both sums.
        drift, day_uses_drift = _usable_drift(values, readings.drift, MIN_GAUGES_FOR_DRIFT + 1)
        drift_coefficients = self.system.coefficients(drift)
        drift_errors = -drift_coefficients[:, :-1] * variance
        precision_of_all = _inner_product(drift, drift_coefficients)[:, None]
        precision = precision_of_all - drift_errors**2 / variance
        uses_drift = day_uses_drift[:, None] & (precision > 1e-9 * precision_of_all)
        precision = np.where(uses_drift, precision, np.inf)
        cross_product = _inner_product(drift, coefficients)[:, None]
        cross_product = cross_product - drift_errors * errors / variance
        slope = np.where(uses_drift, np.clip(cross_product / precision, *self._slope_limits), 0)
        return LeftOut(
            errors=errors - slope * drift_errors,
            relative_variance=variance + drift_errors**2 / precision,
            sum_of_squares=squares - slope * cross_product,
            degrees_of_freedom=freedom - uses_drift,
        )

    def _sill(self, sum_of_squares: Floats, degrees_of_freedom: Floats) -> Floats:
        """Return the variogram's own sill or, for a relative one, that which fits each day."""
        if not self.variogram.relative:
            return np.full(sum_of_squares.shape, float(self.variogram.sill))
        divisor = np.where(degrees_of_freedom > 0, degrees_of_freedom, np.nan)
        return np.maximum(sum_of_squares, 0) / divisor

    def _semivariance_within(self, points_m: Floats, weights: Floats) -> float:
        """Compute the mean semivariance between two places of a zone, over the sill."""
        members = np.flatnonzero(weights)
        if members.size == 1:
            return 0.0
        members = np.random.default_rng(0).permutation(members)[:_POINTS_WITHIN_ZONE]
        sites = in_ranges(self.variogram, points_m[members])
        shares = weights[members] / weights[members].sum()
        return float(shares @ semivariances(shape_of(self.variogram), sites, sites)[:-1] @ shares)


def _inner_product(values: Floats, coefficients: Floats) -> Floats:
    """Compute each day's inner product of two fields, weighted by their inverse covariance."""
    return -np.nansum(values * coefficients[:, :-1], axis=1)


def _usable_drift(values: Floats, drift: Floats, least_gauges: int) -> tuple[Floats, Flags]:
    """Keep the drift where gauges reported, and mark the days when it is whole and varies."""
    is_gap = np.isnan(values)
    drift = np.where(is_gap, np.nan, drift)
    is_whole = (np.isnan(drift) == is_gap).all(axis=1)
    is_usable = is_whole & ((~is_gap).sum(axis=1) >= least_gauges) & varies(drift)
    return np.where(is_usable[:, None], drift, 0 * values), is_usable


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
    """The kriging matrix of some gauges, solved for whichever of them reported.

    It holds their semivariances over the sill, bordered by ones, and is inverted once. A day with
    gaps corrects that inverse or, where few gauges are left, solves their own smaller system.
    """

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
        """Build the (gauge + 1, point) right-hand sides: semivariances, and then a 1."""
        points = in_ranges(self.variogram, points_m)
        return semivariances(shape_of(self.variogram), self._sites, points)

    def coefficients(self, values: Floats) -> Floats:
        """Solve each day's dual coefficients, which times `right_sides` give its field."""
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
        """Find the (day, gauge) diagonal of each day's inverse; NaN at a gap or lone gauge."""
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
        """Compute the (day, point) kriging variances, as shares of the sill."""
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


def _submatrices(matrix: Floats, rows: Integers) -> Floats:
    """For each day's rows, the square part of a matrix that has those rows and columns."""
    return matrix.ravel().take(rows[:, :, None] * len(matrix) + rows[:, None, :])


def _quadratic_forms(matrix: Floats, vectors: Floats, rows: Integers) -> Floats:
    """Compute the (day, point) v' M⁻¹ v, of the matrix and vectors cut to each day's rows."""
    forms = np.empty((len(rows), vectors.shape[1]))
    for day, inverse in enumerate(np.linalg.inv(_submatrices(matrix, rows))):
        own = vectors[rows[day]]
        forms[day] = np.einsum("gp,gp->p", own, inverse @ own)
    return forms


def _days_with_gaps(is_gap: Flags) -> Iterator[_DaysWithGaps]:
    """Batch the days on which some gauges reported and some did not, by their count of gaps."""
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
