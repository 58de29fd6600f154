"""Tests of what a frequency analysis assumes: no stray value, no trend, independent years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from hydrogeo.core.arrays import Floats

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
    """The correlation of each year's rank with the next one's, against shuffled years.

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
