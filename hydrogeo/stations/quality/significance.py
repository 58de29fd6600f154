"""P-values for a change in monthly values that are seasonal, skewed and persistent.

Student's and Fisher's tables assume independent, normal values. A river's months are neither: a
wet year passes for a jump. So a record is compared with surrogates (Theiler and others, 1992):
copies that have no change, in which each calendar month's values are dealt out anew among the
years, in the order of a first-order autoregression plus noise, with the record's memory.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import signal, special

from hydrogeo.core.arrays import Floats

# Given (copy, month) values, a change gives its size in each copy, and what it leaves unexplained.
Change = Callable[[Floats], tuple[Floats, Floats]]

# Drawing stops once the answer is plainly "not significant" (Besag and Clifford, 1991).
_BATCHES = (99, 300, 600)
_ENOUGH_AS_LARGE = 20
_SEED = 0
_MOST_PERSISTENCE = 0.97
_MOST_PERSISTENCE_OF_A_PART = 0.93
_WINDOWS_A_RECORD = 10
_TERMS_OF_A_SEARCH = 5  # the mean, the step, and about three for the choice of its date
_MOST_LAGS = 9
_STEPS_A_LAG = 10
_LEAST_STEPS_FOR_TWO_PARTS = 60


@dataclass(frozen=True)
class _Memory:
    """A persistent part, such as a basin's wetness, under noise that lasts one step."""

    persistence: float  # the part's correlation from one step to the next
    share: float  # of the variance


def p_value(values: pd.Series, change: Change, *, on_scores: bool = True) -> float:
    """Find how often chance gives such a change: (k + 1) / (m + 1), if k of m surrogates do.

    Args:
        values: Monthly values by date, with no NaN. Months may be absent.
        change: What is tested for, such as `following` a ramp. Any search for a date is
            repeated in each surrogate, so it flatters nothing.
        on_scores: Whether to measure the change in normal scores, or else in the values.

    Returns:
        A p-value of 0.001 or more, which is the same at every call.
    """
    months = _Months(values)
    _, residuals = change(months.scores[None])
    is_searched = change in (lasting_step, passing_step)
    memory = _fit_memory(residuals[0], _TERMS_OF_A_SEARCH if is_searched else 2)
    tested = months.scores if on_scores else values.to_numpy()
    observed = _studentised(change, tested[None])[0]
    rng = np.random.default_rng(_SEED)
    drawn = 0
    as_large = 0
    for count in _BATCHES:
        surrogates = months.dealt_anew(tested, memory, count, rng)
        as_large += int((_studentised(change, surrogates) >= observed * (1 - 1e-9)).sum())
        drawn += count
        if as_large >= _ENOUGH_AS_LARGE:
            break
    return (as_large + 1) / (drawn + 1)


def following(shape: Floats) -> Change:
    """Make a change in proportion to a known shape: a step of 0s and 1s, or a ramp of dates."""
    centred = shape - shape.mean()
    direction = centred / np.linalg.norm(centred)

    def change(copies: Floats) -> tuple[Floats, Floats]:
        copies = _centred(copies)
        size = copies @ direction
        return np.abs(size), copies - np.outer(size, direction)

    return change


def lasting_step(copies: Floats) -> tuple[Floats, Floats]:
    """Measure a step at the month where the running sum strays farthest, as in Pettitt (1979)."""
    copies = _centred(copies)
    strays = np.abs(copies.cumsum(axis=1)[:, :-1])
    is_after = np.arange(copies.shape[1]) > strays.argmax(axis=1)[:, None]
    return strays.max(axis=1), _without_step(copies, is_after)


def passing_step(copies: Floats) -> tuple[Floats, Floats]:
    """Measure a step over the stretch that differs most from the rest of the record."""
    size, is_inside = clearest_stretch(copies)
    return size, _without_step(_centred(copies), is_inside)


def clearest_stretch(copies: Floats, least_months: int = 6) -> tuple[Floats, np.ndarray]:
    """Find in each copy the stretch, up to half of it, whose own mean explains most.

    Returns:
        The square root of the sum of squares that it explains, and which months it holds.
    """
    count, months = copies.shape
    sums = np.pad(_centred(copies).cumsum(axis=1), ((0, 0), (1, 0)))
    best_size = np.zeros(count)
    best_start = np.zeros(count, dtype=int)
    best_length = np.full(count, least_months)
    for length in range(least_months, months // 2 + 1):
        totals = np.abs(sums[:, length:] - sums[:, :-length])
        size = totals.max(axis=1) * np.sqrt(months / (length * (months - length)))
        is_better = size > best_size
        best_size[is_better] = size[is_better]
        best_start[is_better] = totals.argmax(axis=1)[is_better]
        best_length[is_better] = length
    into_stretch = np.arange(months) - best_start[:, None]
    return best_size, (into_stretch >= 0) & (into_stretch < best_length[:, None])


class _Months:
    """A record's values, grouped by the month of the year."""

    def __init__(self, values: pd.Series) -> None:
        self._values = values
        calendar_month = values.index.month.to_numpy()
        self._groups = [np.flatnonzero(calendar_month == m) for m in np.unique(calendar_month)]
        elapsed = 12 * values.index.year.to_numpy() + calendar_month
        months_a_step = np.gcd.reduce(np.diff(elapsed))  # 12 in a record of years
        self._elapsed = (elapsed - elapsed[0]) // months_a_step

    @cached_property
    def scores(self) -> Floats:
        """Normal scores Φ⁻¹(rank / (n + 1)) within each month (van der Waerden, 1952)."""
        scores = np.empty(len(self._values))
        values = self._values.to_numpy()
        for group in self._groups:
            own = values[group]
            ranks = (np.sign(own[:, None] - own).sum(axis=1) + group.size + 1) / 2  # ties share
            scores[group] = special.ndtri(ranks / (group.size + 1))
        return scores

    def dealt_anew(
        self, values: Floats, memory: _Memory, count: int, rng: np.random.Generator
    ) -> Floats:
        """Draw `count` surrogates, as (copy, month) values."""
        persistence = memory.persistence
        shocks = rng.standard_normal((count, self._elapsed[-1] + 1))
        shocks[:, 0] /= np.sqrt(1 - persistence**2)  # as if it had always been running
        wetness = signal.lfilter([1], [1, -persistence], shocks)[:, self._elapsed]
        wetness *= np.sqrt(memory.share * (1 - persistence**2))
        wetness += np.sqrt(1 - memory.share) * rng.standard_normal(wetness.shape)
        surrogates = np.empty_like(wetness)
        for group in self._groups:
            driest_first = group[wetness[:, group].argsort(axis=1)]
            np.put_along_axis(surrogates, driest_first, np.sort(values[group]), axis=1)
        return surrogates


def _studentised(change: Change, copies: Floats) -> Floats:
    """Divide the size of a change by its standard error, so that persistence matters little.

    The long-run variance is Bartlett's estimate, prewhitened (Andrews and Monahan, 1992).
    """
    size, residuals = change(copies)
    persistence = _lag_one_correlation(residuals).clip(0, _MOST_PERSISTENCE)
    shocks = residuals[:, 1:] - persistence[:, None] * residuals[:, :-1]
    window = max(copies.shape[1] // _WINDOWS_A_RECORD, 1)
    sums = np.pad(shocks.cumsum(axis=1), ((0, 0), (1, 0)))
    shock_variance = np.mean((sums[:, window:] - sums[:, :-window]) ** 2, axis=1) / window
    long_run_variance = shock_variance / (1 - persistence) ** 2
    return size / np.sqrt(long_run_variance + 1e-12)


def _fit_memory(residuals: Floats, terms: int) -> _Memory:
    """Fit the memory whose autocorrelations, as a sample shows them, best match the record's.

    Residuals lose the variance of the mean once for each of the fitted `terms`, and each
    autocorrelation is low by about that share (Kendall, 1954).
    """
    count = residuals.size
    lags = np.arange(1, np.clip(count // _STEPS_A_LAG, 1, _MOST_LAGS) + 1)
    products = np.array([residuals[lag:] @ residuals[:-lag] / (count - lag) for lag in lags])
    observed = products / (residuals.var() + 1e-12)
    bias = (terms + (terms + 2) * observed[0]) / count
    lag_one = float(np.clip(observed[0] + bias, 0, _MOST_PERSISTENCE))
    if count < _LEAST_STEPS_FOR_TWO_PARTS:
        return _Memory(lag_one, 1.0)
    # The lag-one correlation is kept: the smaller the persistent share, the longer it lasts.
    persistence = np.linspace(lag_one, max(lag_one, _MOST_PERSISTENCE_OF_A_PART), 20)[:, None]
    share = lag_one / np.maximum(persistence, 1e-9)
    long_run_variance = 1 + 2 * share * persistence / (1 - persistence)
    lost = np.minimum(terms * long_run_variance / count, 0.9)
    expected = (share * persistence**lags - lost) / (1 - lost)
    best = ((expected - observed) ** 2).sum(axis=1).argmin()
    return _Memory(persistence[best].item(), share[best].item())


def _lag_one_correlation(residuals: Floats) -> Floats:
    products = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1)
    return products / ((residuals**2).sum(axis=1) + 1e-12)


def _centred(copies: Floats) -> Floats:
    return copies - copies.mean(axis=1, keepdims=True)


def _without_step(centred: Floats, is_inside: np.ndarray) -> Floats:
    step = _centred(is_inside.astype(float))
    height = (centred * step).sum(axis=1) / (step**2).sum(axis=1)
    return centred - height[:, None] * step
