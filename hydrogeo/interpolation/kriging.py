"""Ordinary kriging, and kriging with an external drift, in dual form.

An estimate is sum_i c_i gamma(x, x_i) + c_0, where c solves the kriging system with the day's
readings on the right (Cressie, 1993, Statistics for Spatial Data, 3.4.5). A drift f adds
b (f(x) - kriged f), where b is the generalised least-squares slope of the readings on f. That
equals universal kriging, and needs no new system when f changes from day to day.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.spatial import KDTree

from hydrogeo.arrays import Floats
from hydrogeo.interpolation.estimator import Days, Places, honour_gauges, varies
from hydrogeo.interpolation.system import KrigingSystem
from hydrogeo.interpolation.variogram import Variogram, in_ranges, semivariances, shape_of

# With fewer gauges a day's slope is guesswork, and the day is kriged without the drift.
MIN_GAUGES_FOR_DRIFT = 4
# A product that is nearly dry at the gauges would otherwise multiply its own storms without limit.
PRODUCT_SLOPES = (0.0, 3.0)
ANY_SLOPE = (-np.inf, np.inf)

_POINTS_WITHIN_ZONE = 1500


@dataclass(frozen=True)
class Solution:
    """Some days, solved. The drift's parts are zero on days that make no use of it."""

    values: Floats
    coefficients: Floats  # of the readings less slope × drift
    sill: Floats
    slope: Floats
    drift_coefficients: Floats | None = None
    drift_precision: Floats | None = None


class Kriging:
    """Kriging from all the gauges that reported, with one variogram."""

    def __init__(
        self, gauges_m: Floats, variogram: Variogram, slopes: tuple[float, float] = ANY_SLOPE
    ) -> None:
        self.system, self.variogram = KrigingSystem(gauges_m, variogram), variogram
        self._gauges, self._slopes = KDTree(gauges_m), slopes

    def prepare(self, days: Days) -> Solution:
        values = days.values
        coefficients, count = self.system.coefficients(values), (~np.isnan(values)).sum(axis=1)
        if days.drift is None:
            sill = self._sill(_product(values, coefficients), count - 1)
            return Solution(values, coefficients, sill, np.zeros(len(values)))
        drift, uses = _usable_drift(days, MIN_GAUGES_FOR_DRIFT)
        of_drift = self.system.coefficients(drift)
        precision = np.where(uses, _product(drift, of_drift), np.inf)
        slope = np.where(uses, np.clip(_product(drift, coefficients) / precision, *self._slopes), 0)
        coefficients -= slope[:, None] * of_drift
        sill = self._sill(_product(values - slope[:, None] * drift, coefficients), count - 1 - uses)
        return Solution(values, coefficients, sill, slope, of_drift, precision)

    def estimate(self, prepared: Solution, places: Places) -> Floats:
        basis = self.system.basis(places.xy_m)
        estimates = prepared.coefficients @ basis
        if (drift := places.drift) is not None and prepared.drift_coefficients is not None:
            if np.isnan(drift).any():  # there the estimate is that of ordinary kriging
                drift = np.where(np.isnan(drift), prepared.drift_coefficients @ basis, drift)
            estimates += prepared.slope[:, None] * drift
        honour_gauges(estimates, prepared.values, self._gauges, places.xy_m)
        return estimates

    def variance(self, prepared: Solution, places: Places) -> Floats:
        """The variance of the error at each point, or of each zone's mean."""
        weights, basis = places.weights, self.system.basis(places.xy_m)
        basis = basis if weights is None else basis @ weights
        variance = self.system.variances(np.isnan(prepared.values), basis)
        if places.drift is not None and prepared.drift_coefficients is not None:
            drift = places.drift if weights is None else places.drift @ weights
            surprise = np.nan_to_num(drift - prepared.drift_coefficients @ basis)
            variance += surprise**2 / prepared.drift_precision[:, None]  # type: ignore[index]
        if weights is None:
            honour_gauges(variance, 0 * prepared.values, self._gauges, places.xy_m)
        else:
            variance -= [self._within(places.xy_m, zone) for zone in weights.T.toarray()]
        return np.maximum(variance, 0) * prepared.sill[:, None]

    def leave_one_out(self, days: Days) -> tuple[Floats, Floats]:
        """In closed form (Dubrule, 1983, Mathematical Geology 15(6))."""
        errors, variance, squares, freedom = self.left_out_errors(days)
        spread = np.sqrt(np.maximum(variance * self._sill(squares, freedom), 0))
        quantiles = stats.t.ppf(0.95, np.maximum(freedom, 1)) if self.variogram.relative else 1.6449
        return days.values - errors, quantiles * spread

    def left_out_errors(self, days: Days) -> tuple[Floats, Floats, Floats, Floats]:
        """Readings less their estimates, and the variances over the sill; then the sum of
        squares and the degrees of freedom that the other gauges leave for the sill."""
        values, is_gap = days.values, np.isnan(days.values)
        variance, coefficients = (
            -1 / self.system.diagonals(is_gap),
            self.system.coefficients(values),
        )
        errors = -coefficients[:, :-1] * variance
        squares = _product(values, coefficients)[:, None] - errors**2 / variance
        freedom = (~is_gap).sum(axis=1, keepdims=True) - 2.0
        if days.drift is None:
            return errors, variance, squares, freedom
        drift, uses = _usable_drift(days, MIN_GAUGES_FOR_DRIFT + 1)
        of_drift = self.system.coefficients(drift)
        surprise, whole = -of_drift[:, :-1] * variance, _product(drift, of_drift)[:, None]
        precision = whole - surprise**2 / variance
        uses = uses[:, None] & (precision > 1e-9 * whole)
        precision = np.where(uses, precision, np.inf)
        shared = _product(drift, coefficients)[:, None] - surprise * errors / variance
        slope = np.where(uses, np.clip(shared / precision, *self._slopes), 0)
        squares = squares - slope * shared
        return (
            errors - slope * surprise,
            variance + surprise**2 / precision,
            squares,
            freedom - uses,
        )

    def _sill(self, squares: Floats, freedom: Floats) -> Floats:
        if not self.variogram.relative:
            return np.full(squares.shape, float(self.variogram.sill))
        return np.maximum(squares, 0) / np.where(freedom > 0, freedom, np.nan)

    def _within(self, points_m: Floats, weights: Floats) -> float:
        """The mean semivariance between two places of a zone."""
        own = np.flatnonzero(weights)
        if own.size == 1:
            return 0.0
        own = np.random.default_rng(0).permutation(own)[:_POINTS_WITHIN_ZONE]
        sites, shares = in_ranges(self.variogram, points_m[own]), weights[own] / weights[own].sum()
        return float(shares @ semivariances(shape_of(self.variogram), sites, sites)[:-1] @ shares)


def _product(values: Floats, coefficients: Floats) -> Floats:
    """Each day's inner product of two fields, weighted by the inverse of their covariance."""
    return -np.nansum(values * coefficients[:, :-1], axis=1)


def _usable_drift(days: Days, least_gauges: int) -> tuple[Floats, np.ndarray]:
    """The drift at the gauges that reported, and the days on which it is whole and varies."""
    is_gap = np.isnan(days.values)
    drift = np.where(is_gap, np.nan, days.drift)  # type: ignore[arg-type]
    uses = (np.isnan(drift) == is_gap).all(axis=1) & ((~is_gap).sum(axis=1) >= least_gauges)
    uses &= varies(drift)
    return np.where(uses[:, None], drift, 0 * days.values), uses
