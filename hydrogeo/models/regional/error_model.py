"""Intervals from a model's errors: on its own flow record, or on basins that training left out.

An error is the logarithm of the observed flow over the simulated one. Its median and its spread
depend on how high the river is, and on how wet the basin; what remains has one distribution.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import minimize

from hydrogeo.core.arrays import Floats
from hydrogeo.models.simulation.gauged import GaugeRecord

_PROBABILITIES = np.linspace(0.005, 0.995, 199)
_DAYS_OF_EACH_BASIN = 400
_SMOOTHING = 0.01
_L2_PENALTY = 0.01
_GREATEST_HEIGHT = 2.5
# Other years bring errors that a record has not shown: by this share if it is one year long.
_WIDENING = 0.5


@dataclass(frozen=True)
class Errors:
    """The distribution of a model's errors."""

    median_weights: Floats  # of each term
    log_spread_weights: Floats
    quantiles: Floats  # of the standardised error

    @classmethod
    def of_basins(
        cls, simulated_mm: Sequence[Floats], observed_mm: Sequence[Floats], weights: Floats
    ) -> Self:
        """Pool the errors of several basins, each by its weight. The observed flows have gaps."""
        tables = []
        errors = []
        for simulated, observed in zip(simulated_mm, observed_mm, strict=True):
            gauged = np.flatnonzero(np.isfinite(observed))
            days = gauged[np.linspace(0, gauged.size - 1, _DAYS_OF_EACH_BASIN).astype(int)]
            mean_mm = float(simulated.mean())
            tables.append(_terms(simulated[days], mean_mm))
            errors.append(_log_errors(simulated[days], observed[days], mean_mm))
        day_weights = np.repeat(weights, _DAYS_OF_EACH_BASIN)
        return cls.fit(np.concatenate(tables), np.concatenate(errors), day_weights)

    @classmethod
    def fit(cls, terms: Floats, errors: Floats, day_weights: Floats) -> Self:
        """Maximise Laplace's likelihood, with a penalty on all weights but the constants."""
        shares = day_weights / day_weights.sum()
        count = terms.shape[1]
        penalties = np.tile(_L2_PENALTY * (np.arange(count) > 0), 2)

        def cost(both: Floats) -> tuple[float, Floats]:
            log_spread = terms @ both[count:]
            standard = (errors - terms @ both[:count]) / np.exp(log_spread)
            size = np.hypot(standard, _SMOOTHING)
            by_median = -(shares * standard / size / np.exp(log_spread)) @ terms
            by_spread = (shares * (1 - standard**2 / size)) @ terms
            gradient = np.concatenate([by_median, by_spread]) + penalties * both
            return float(shares @ (size + log_spread) + penalties @ both**2 / 2), gradient

        best = minimize(cost, np.zeros(2 * count), jac=True, bounds=[(-6, 3)] * 2 * count).x
        shape = cls(best[:count], best[count:], _PROBABILITIES)
        standard = shape.standardised(terms, errors)
        quantiles = np.quantile(standard, _PROBABILITIES, weights=shares, method="inverted_cdf")
        return replace(shape, quantiles=quantiles)

    def standardised(self, terms: Floats, errors: Floats) -> Floats:
        """Take the median from each error, and divide by the spread."""
        return (errors - terms @ self.median_weights) / np.exp(terms @ self.log_spread_weights)


@dataclass(frozen=True)
class Interval:
    """The errors of a model in one basin."""

    errors: Errors
    mean_flow_mm: float  # as simulated

    @classmethod
    def of_record(cls, simulated_mm: Floats, gauge: GaugeRecord) -> Self:
        """Take both periods' errors, widened to those of validation and for a short record."""
        seen = gauge.train | gauge.validation
        mean_mm = float(simulated_mm[seen].mean())
        terms = _terms(simulated_mm[seen], mean_mm)
        log_errors = _log_errors(simulated_mm[seen], gauge.flow_mm[seen], mean_mm)
        errors = Errors.fit(terms, log_errors, np.ones(seen.sum()))
        sizes = np.abs(errors.standardised(terms, log_errors)) + _SMOOTHING
        optimism = max(sizes[gauge.validation[seen]].mean() / sizes.mean(), 1)
        widening = 1 + _WIDENING / np.sqrt(seen.sum() / gauge.step.per_year)
        return cls(replace(errors, quantiles=optimism * widening * errors.quantiles), mean_mm)

    def limits_mm(self, flow_mm: Floats, level: float) -> tuple[Floats, Floats]:
        """Return the lower and the upper limit of each day. They always enclose the flow."""
        errors = self.errors
        terms = _terms(flow_mm, self.mean_flow_mm)
        tails = np.interp([(1 - level) / 2, (1 + level) / 2], _PROBABILITIES, errors.quantiles)
        spread = np.exp(terms @ errors.log_spread_weights)
        ratios = np.exp(terms @ errors.median_weights + tails[:, None] * spread)
        offset_mm = _offset_mm(self.mean_flow_mm)
        lower_mm, upper_mm = (flow_mm + offset_mm) * ratios - offset_mm
        return np.clip(lower_mm, 0, flow_mm), np.maximum(upper_mm, flow_mm)


def _offset_mm(mean_mm: float) -> float:
    """Return what is added to a flow, so that a dry day has a logarithm."""
    return 0.1 * mean_mm + 0.002


def _log_errors(simulated_mm: Floats, observed_mm: Floats, mean_mm: float) -> Floats:
    return np.log((observed_mm + _offset_mm(mean_mm)) / (simulated_mm + _offset_mm(mean_mm)))


def _terms(flow_mm: Floats, mean_mm: float) -> Floats:
    offset_mm = _offset_mm(mean_mm)
    height = np.minimum(np.log((flow_mm + offset_mm) / (mean_mm + offset_mm)), _GREATEST_HEIGHT)
    wetness = np.full_like(height, np.log(np.clip(mean_mm, 0.03, 4)))
    return np.column_stack([np.ones_like(height), height, height**2, wetness, height * wetness])
