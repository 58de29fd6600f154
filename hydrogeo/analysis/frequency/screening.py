"""The frequency analysis of one record: its curve, the rival curves, and the tests of both.

The analysis assumes that the record has no stray value, no trend, and independent years.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from hydrogeo.analysis.annual import duration_label, used_values
from hydrogeo.analysis.frequency.distributions import DISTRIBUTIONS, METHODS
from hydrogeo.analysis.frequency.fit import FrequencyFit, fit_frequency
from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Message, Severity, message

USUAL_RETURN_PERIODS = (2, 5, 10, 25, 50, 100)
SIGNIFICANCE = 0.05
_SHUFFLES = 1999
_LEAST_PAIRS = 5


@dataclass(frozen=True)
class Finding:
    """A test's statistic and p-value, and the value or the slope that it is about."""

    statistic: float
    p_value: float
    about: float = np.nan

    @property
    def is_significant(self) -> bool:
        """Whether the assumption is rejected at 5%."""
        return self.p_value < SIGNIFICANCE


@dataclass(frozen=True)
class Sample:
    """The annual maxima of one record.

    Attributes:
        name: The station or the site.
        variable: "pr", "flow", or None if it is not known.
        measure: What each value is, such as "daily mean flow".
        unit: "mm", "m³/s", the file's own, or "".
        years: As `annual_maxima` gives them; from a table, only `value` and `is_used`.
        first_month: The month in which its water year starts; None for a table of maxima.
        has_years: Whether `years` is indexed by years, and not by a table's rows.
        given_unit: Another unit that the file used, and its size in `unit`.
    """

    name: str
    variable: str | None
    measure: Message
    unit: str
    years: pd.DataFrame
    first_month: int | None = None
    has_years: bool = True
    given_unit: tuple[str, float] | None = None

    @property
    def maxima(self) -> pd.Series:
        """The values that count, by year."""
        return used_values(self.years)


@dataclass(frozen=True)
class FrequencyStudy:
    """A sample's chosen `fit`; every distribution by that method, None if it fails; the tests."""

    sample: Sample
    fit: FrequencyFit
    rivals: dict[str, FrequencyFit | None]
    goodness: dict[str, dict[str, float]]
    findings: dict[str, Finding]


def measure_of(variable: str | None, hours: float | None) -> Message:
    """What the maximum over so many hours is called; None stands for a month."""
    if hours is None:
        return message("monthly value")
    if variable == "flow" and hours == 24:
        return message("daily mean flow")
    if variable == "flow" and hours == 1:
        return message("hourly mean flow")
    if variable == "flow":
        return message("mean flow of {duration}", duration=duration_label(hours))
    if variable == "pr":
        return message("rain of {duration}", duration=duration_label(hours))
    return message("value of {duration}", duration=duration_label(hours))


def study_frequency(sample: Sample, distribution: str, method: str) -> FrequencyStudy:
    """Fit and test every distribution, and warn of what speaks against the chosen one."""
    chosen = fit_frequency(sample.maxima, distribution, method=method)
    rivals: dict[str, FrequencyFit | None] = {}
    for name in DISTRIBUTIONS:
        try:
            rivals[name] = fit_frequency(sample.maxima, name, method=method)
        except InputError:
            rivals[name] = None
    goodness = {name: fit.goodness_of_fit() for name, fit in rivals.items() if fit}
    maxima = sample.maxima
    is_ranked = maxima.is_monotonic_increasing or maxima.is_monotonic_decreasing
    findings = screen(maxima, is_in_time_order=sample.has_years or not is_ranked)
    _warn_of_findings(sample, findings)
    _warn_of_misfit(sample.name, chosen, goodness)
    return FrequencyStudy(sample, chosen, rivals, goodness, findings)


def quantile_table(fit: FrequencyFit, periods: Floats) -> pd.DataFrame:
    """A curve's `estimate`, `lower` and `upper` by `return_period`, with no warning of its own."""
    probability = 1 - 1 / periods
    lower, upper = fit.limits_at(probability)
    estimate = fit.not_exceeded(probability)
    return pd.DataFrame(
        {"return_period": periods, "estimate": estimate, "lower": lower, "upper": upper}
    )


def _warn_of_misfit(name: str, fit: FrequencyFit, goodness: dict[str, dict[str, float]]) -> None:
    """Warn if the record rejects a fit, or holds a value that the fit calls impossible."""
    label = DISTRIBUTIONS[fit.distribution].label
    p_values = {each: tests["anderson_darling_p"] for each, tests in goodness.items()}
    if p_values[fit.distribution] < SIGNIFICANCE:
        accepted = [each for each, p_value in p_values.items() if p_value >= SIGNIFICANCE]
        warn(
            "{name}: the record rejects {distribution} by {method} (p = {p_value:.3f}). Look at "
            "the probability plot. Not rejected: {others}.",
            name=name,
            distribution=label,
            method=METHODS[fit.method],
            p_value=p_values[fit.distribution],
            others=listing(accepted, most=10) if accepted else message("none"),
        )
    if np.isinf(fit.return_period(fit.maxima.max())):
        warn(
            "{name}: {distribution} has an upper bound below the largest value on record, so its "
            "rare values are too low. Choose another distribution.",
            name=name,
            distribution=label,
            severity=Severity.GRAVE,
        )


def _warn_of_findings(sample: Sample, findings: dict[str, Finding]) -> None:
    name, maxima = sample.name, sample.maxima
    significant = {test: each for test, each in findings.items() if each.is_significant}
    if zeros := int((maxima == 0).sum()):
        warn(
            "{name}: the maximum is zero in {zeros} of {years} years. They count as dry years. If "
            "they are gaps, blank them.",
            name=name,
            zeros=zeros,
            years=len(maxima),
        )
    if "high_outlier" in significant:
        warn(
            "{name}: the largest value, {value:,.5g}, stands far above the rest. It was kept; "
            "check it against other records.",
            name=name,
            value=significant["high_outlier"].about,
        )
    if "low_outlier" in significant:
        warn(
            "{name}: the smallest value above zero, {value:,.5g}, stands far below the rest. It "
            "was kept, and bends any distribution of logarithms.",
            name=name,
            value=significant["low_outlier"].about,
        )
    if "trend" in significant:
        warn(
            "{name}: the maxima have a trend (p = {p_value:.3f}), so the past may not stand for "
            "the years to come.",
            name=name,
            p_value=significant["trend"].p_value,
        )
    elif "independence" in significant:
        warn(
            "{name}: each year's maximum depends on the last one's (p = {p_value:.3f}), so the "
            "limits may be too narrow.",
            name=name,
            p_value=significant["independence"].p_value,
        )


def screen(maxima: pd.Series, is_in_time_order: bool = True) -> dict[str, Finding]:
    """Test maxima that are indexed by year. Without their order, only outliers can be sought."""
    above_zero = maxima[maxima > 0].to_numpy()
    findings = {
        "high_outlier": _grubbs(above_zero, above_zero.max()),
        "low_outlier": _grubbs(above_zero, above_zero.min()),
    }
    if is_in_time_order:
        findings["trend"] = _mann_kendall(maxima)
        if (serial := _serial_correlation(maxima)) is not None:
            findings["independence"] = serial
    return findings


def _grubbs(values: Floats, suspect: float) -> Finding:
    """The one-sided test of Grubbs and Beck (1972), on the logarithms, which it takes as normal."""
    logarithms, count = np.log(values), values.size
    deviations = abs(np.log(suspect) - logarithms.mean()) / logarithms.std(ddof=1)
    rest = max((count - 1) ** 2 - count * deviations**2, 1e-12)
    student = deviations * np.sqrt(count * (count - 2) / rest)
    return Finding(deviations, min(count * stats.t.sf(student, count - 2), 1.0), suspect)


def _mann_kendall(maxima: pd.Series) -> Finding:
    """Kendall's tau against the year (Mann, 1945), and the slope of Sen (1968) for one year."""
    years = maxima.index.to_numpy(float)
    test = stats.kendalltau(years, maxima)
    return Finding(test.statistic, test.pvalue, stats.theilslopes(maxima, years).slope)


def _serial_correlation(maxima: pd.Series) -> Finding | None:
    """Return the correlation of each year's rank with the next one's, against shuffled years.

    This is the test of Wald and Wolfowitz (1943), on the pairs of years that follow each other.
    """
    firsts = np.flatnonzero(np.diff(maxima.index) == 1)
    if firsts.size < _LEAST_PAIRS:
        return None

    def correlation(scores: Floats, axis: int) -> Floats:
        return (scores[..., firsts] * scores[..., firsts + 1]).mean(axis=axis)

    test = stats.permutation_test(
        [stats.zscore(stats.rankdata(maxima))],
        correlation,
        permutation_type="pairings",
        n_resamples=_SHUFFLES,
        rng=0,
    )
    return Finding(float(test.statistic), float(test.pvalue))
