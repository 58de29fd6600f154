"""The scores of a daily hydrograph: by month, at its annual peaks, and of its interval."""

import numpy as np
import pandas as pd

from hydrogeo.core.timestep import TimeStep, water_years
from hydrogeo.scores.metrics import score
from hydrogeo.scores.pairing import daily_table

_LEAST_DAYS_A_MONTH = 25
_LEAST_DAYS_A_YEAR = 300
_FLOOD_SHARE = 0.05
_AROUND_A_PEAK = pd.Timedelta(days=2)


def monthly_score(observed: pd.Series, simulated: pd.Series) -> dict[str, float]:
    """Score the means of the months that have both series on 25 days or more.

    Args:
        observed: Daily measured flow, by date.
        simulated: Daily modelled flow in the same unit, by date.

    Returns:
        The scores of `score`, where `n` counts months.

    >>> flow = pd.Series(range(70), pd.date_range("2001-01-01", periods=70))
    >>> monthly_score(flow, flow + 1)["n"]
    2
    """
    months = daily_table("monthly_score", observed=observed, simulated=simulated).resample("MS")
    means = months.mean()[months.size() >= _LEAST_DAYS_A_MONTH]
    return score(means["observed"], means["simulated"])


def annual_peaks(observed: pd.Series, simulated: pd.Series, first_month: int = 1) -> pd.DataFrame:
    """Compare the maxima of each water year that has both series on 300 days or more.

    Args:
        observed: Daily measured flow, by date.
        simulated: Daily modelled flow in the same unit, by date.
        first_month: The month, from 1 to 12, in which a water year begins.

    Returns:
        The `observed` and `simulated` peak and the `error_pct`, by the year in which each water
        year begins. The two peaks need not fall on one day.

    >>> flow = pd.Series(4.0, pd.date_range("2001-01-01", "2001-12-31"))
    >>> annual_peaks(flow, flow + 1)["error_pct"].to_dict()
    {2001: 25.0}
    """
    pairs = daily_table("annual_peaks", observed=observed, simulated=simulated)
    return peaks_by_year(pairs, first_month, TimeStep.DAY)


def peaks_by_year(pairs: pd.DataFrame, first_month: int, step: TimeStep) -> pd.DataFrame:
    """The same for the columns `observed` and `simulated`, with no gap, by any step.

    By hours there is also `timing_h`: how much later the simulated flow peaks, within two days of
    the observed peak.
    """
    years = pairs.groupby(pd.Index(water_years(pairs.index, first_month), name="year"))
    peaks = years.max()[years.size() >= step.steps_in(_LEAST_DAYS_A_YEAR)]
    ratio = peaks["simulated"] / peaks["observed"].where(peaks["observed"] > 0)
    peaks["error_pct"] = 100 * (ratio - 1)
    if step == TimeStep.HOUR:
        peaks["timing_h"] = [
            (pairs["simulated"][time - _AROUND_A_PEAK : time + _AROUND_A_PEAK].idxmax() - time)
            / pd.Timedelta(hours=1)
            for time in years["observed"].idxmax()[peaks.index]
        ]
    return peaks


def coverage(observed: pd.Series, lower: pd.Series, upper: pd.Series) -> dict[str, float]:
    """Return the share of all days, and of the highest 5% of the flows, within the limits."""
    days = pd.DataFrame({"observed": observed, "lower": lower, "upper": upper}).dropna()
    if days.empty:
        return {"coverage": np.nan, "flood_coverage": np.nan}
    is_within = days["observed"].between(days["lower"], days["upper"])
    is_flood = days["observed"] >= days["observed"].quantile(1 - _FLOOD_SHARE)
    return {
        "coverage": float(is_within.mean()),
        "flood_coverage": float(is_within[is_flood].mean()),
    }
