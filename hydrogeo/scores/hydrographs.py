"""The scores of a dated hydrograph: by month, at its annual peaks, and of its interval."""

import numpy as np
import pandas as pd

from hydrogeo.scores.metrics import score

_LEAST_DAYS_A_MONTH, _LEAST_DAYS_A_YEAR = 25, 300
_FLOOD_SHARE = 0.05


def monthly_score(observed: pd.Series, simulated: pd.Series) -> dict[str, float]:
    """`score` on the means of the months that have both series on 25 days or more."""
    months = _pairs(observed, simulated).resample("MS")
    means = months.mean()[months.size() >= _LEAST_DAYS_A_MONTH]
    return score(means["observed"], means["simulated"])


def annual_peaks(observed: pd.Series, simulated: pd.Series, first_month: int = 1) -> pd.DataFrame:
    """The two maxima and their `error_pct`, by the year in which each water year begins.

    A year counts if it has both series on 300 days.
    """
    pairs = _pairs(observed, simulated)
    years = pairs.groupby((pairs.index.year - (pairs.index.month < first_month)).rename("year"))
    peaks = years.max()[years.size() >= _LEAST_DAYS_A_YEAR]
    ratio = peaks["simulated"] / peaks["observed"].where(peaks["observed"] > 0)
    return peaks.assign(error_pct=100 * (ratio - 1))


def coverage(observed: pd.Series, lower: pd.Series, upper: pd.Series) -> dict[str, float]:
    """The share of all days, and of the highest 5% of the flows, that lie within the limits."""
    observed = observed[observed.notna() & lower.notna()]
    is_within = observed.between(lower[observed.index], upper[observed.index])
    is_flood = observed >= observed.quantile(1 - _FLOOD_SHARE)
    shares = {"coverage": is_within, "flood_coverage": is_within[is_flood]}
    return {name: float(days.mean()) if len(days) else np.nan for name, days in shares.items()}


def _pairs(observed: pd.Series, simulated: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"observed": observed, "simulated": simulated}).dropna()
