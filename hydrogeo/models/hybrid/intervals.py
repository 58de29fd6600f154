"""Prediction intervals around an ensemble, widened until they hold on the validation days."""

import numpy as np
from scipy.optimize import minimize

from hydrogeo.arrays import Flags, Floats

_POWER = 0.5  # errors of this root of the flow are about symmetric


def fit_interval(
    members: Floats, observed: Floats, train: Flags, validation: Flags, level: float
) -> Floats:
    """The weights of a constant, of the flow and of the members' spread in the half-width.

    Their proportions are the likeliest on both periods; their size covers `level` of validation.
    A few years are a small sample, so the standard error between years is added to it.
    """
    terms, centre = _terms(members)
    errors, seen = np.abs(observed**_POWER - centre), train | validation
    units = terms[seen].mean(axis=0) + 1e-12
    usual, relative = errors[seen].mean() + 1e-12, terms[seen] / units

    def misfit(logs: Floats) -> float:
        widths = relative @ np.exp(logs)
        return float(np.mean(np.log(widths) + errors[seen] / usual / widths))

    weights = np.exp(minimize(misfit, np.full(3, -1.0), bounds=[(-2, 1)] * 3).x) / units
    needs = errors / (terms @ weights)
    years = np.array_split(needs[seen], max(round(seen.sum() / 365), 2))
    doubt = np.std([np.quantile(year, level) for year in years]) / np.sqrt(validation.sum() / 365)
    return weights * (max(np.quantile(needs[days], level) for days in (validation, seen)) + doubt)


def interval(members: Floats, weights: Floats) -> Floats:
    """The lower and the upper limit of each day, from (member, day) flows."""
    terms, centre = _terms(members)
    return np.maximum(centre + np.outer([-1, 1], terms @ weights), 0) ** (1 / _POWER)


def _terms(members: Floats) -> tuple[Floats, Floats]:
    centre = members.mean(axis=0) ** _POWER
    return np.column_stack([np.ones_like(centre), centre, (members**_POWER).std(axis=0)]), centre
