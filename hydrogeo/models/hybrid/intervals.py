"""Prediction intervals around an ensemble, widened until they hold on days that it did not see.

This is split conformal prediction with errors scaled by a fitted width (Lei et al., 2018). On the
square root of the flow, the half-width is a constant, plus a share of the flow, plus a share of
the members' spread.
"""

import numpy as np
from scipy.optimize import minimize

from hydrogeo.core.arrays import Floats
from hydrogeo.models.simulation.gauged import GaugeRecord

TERMS = 3

_POWER = 0.5  # errors of this root of the flow are about symmetric
_BLOCK_DAYS = 365  # errors are taken as independent from one such block to the next
_LOG_WEIGHT_LIMITS = (-2, 1)
_TINY = 1e-12
# Away from the gauges the interval is at least this many times as wide as at them; or this many,
# where too few gauges were left out to tell.
_LEAST_WIDENING, _WIDENING_UNTESTED, _LEAST_LEFT_OUT = 1.2, 2.0, 3


def fit_interval(members_mm: Floats, gauge: GaugeRecord, level: float) -> Floats:
    """Return the weights of the half-width's terms at a gauge, from (member, day) flows.

    Their proportions are the likeliest on both periods; their size covers `level` of validation.
    A few years are a small sample, so the standard error between years is added to it.
    """
    terms, centre = _width_terms(members_mm)
    errors = np.abs(gauge.flow_mm**_POWER - centre)
    seen = gauge.train | gauge.validation
    weights = _proportions(terms[seen], errors[seen])
    widths_needed = errors / (terms @ weights)
    factor = max(np.quantile(widths_needed[days], level) for days in (gauge.validation, seen))
    block = gauge.step.steps_in(_BLOCK_DAYS)
    years = np.array_split(widths_needed[seen], max(round(seen.sum() / block), 2))
    std_between_years = np.std([np.quantile(year, level) for year in years])
    standard_error = std_between_years / np.sqrt(gauge.validation.sum() / block)
    return weights * (factor + standard_error)


def fit_ungauged(
    gauges: list[GaugeRecord], fitted_mm: list[Floats], left_out_mm: list[Floats], level: float
) -> Floats:
    """Return the weights where there is no gauge, from the flows of gauges that were left out.

    The lists are by gauge; `left_out_mm` is empty if none was.
    """
    at_gauges, flows_mm = _pooled(gauges, fitted_mm, level), np.concatenate(fitted_mm)
    widening = _LEAST_WIDENING if len(left_out_mm) >= _LEAST_LEFT_OUT else _WIDENING_UNTESTED
    if not left_out_mm:
        return widening * at_gauges
    weights = _pooled(gauges, left_out_mm, level)
    seen = np.concatenate([gauge.train | gauge.validation for gauge in gauges])
    mean_terms = _width_terms(flows_mm[None, seen])[0].mean(axis=0)
    return weights * max(widening * (mean_terms @ at_gauges) / (mean_terms @ weights), 1)


def interval_mm(members_mm: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the lower and the upper limit of each day, from (member, day) flows."""
    terms, centre = _width_terms(members_mm)
    half_width = terms @ weights
    lower_mm = np.maximum(centre - half_width, 0) ** (1 / _POWER)
    upper_mm = (centre + half_width) ** (1 / _POWER)
    return lower_mm, upper_mm


def _pooled(gauges: list[GaugeRecord], flows_mm: list[Floats], level: float) -> Floats:
    """Weights that cover `level` of the gauges' days together, with no term for the spread.

    A few gauges are a small sample, so the standard error between them is added.
    """
    terms, errors = [], []
    for gauge, flow_mm in zip(gauges, flows_mm, strict=True):
        seen = gauge.train | gauge.validation
        own_terms, centre = _width_terms(flow_mm[None, seen])
        terms.append(own_terms[:, :-1])
        errors.append(np.abs(gauge.flow_mm[seen] ** _POWER - centre))
    weights = _proportions(np.concatenate(terms), np.concatenate(errors))
    widths_needed = [error / (own @ weights) for own, error in zip(terms, errors, strict=True)]
    by_gauge = [np.quantile(needed, level) for needed in widths_needed]
    standard_error = np.std(by_gauge) / np.sqrt(len(by_gauge))
    return np.append(weights, 0) * (
        np.quantile(np.concatenate(widths_needed), level) + standard_error
    )


def _proportions(terms: Floats, errors: Floats) -> Floats:
    """The weights of (day, term) that are likeliest for errors with a Laplace distribution."""
    mean_terms = terms.mean(axis=0) + _TINY
    relative_terms, relative_errors = terms / mean_terms, errors / (errors.mean() + _TINY)

    def negative_log_likelihood(log_weights: Floats) -> float:
        widths = relative_terms @ np.exp(log_weights)
        return float(np.mean(np.log(widths) + relative_errors / widths))

    start = np.full(mean_terms.size, -1.0)
    best = minimize(negative_log_likelihood, start, bounds=[_LOG_WEIGHT_LIMITS] * start.size)
    return np.exp(best.x) / mean_terms


def _width_terms(members_mm: Floats) -> tuple[Floats, Floats]:
    """Return the (day, term) table of the half-width, and the root of the mean flow."""
    centre = members_mm.mean(axis=0) ** _POWER
    spread = (members_mm**_POWER).std(axis=0)
    return np.column_stack([np.ones_like(centre), centre, spread]), centre
