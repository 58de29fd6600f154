"""Scores of a simulated or forecast series: its fit, its peaks, its interval and its terciles.

The relative errors and tercile hits of seasonal forecasts are those of Arenas Cárdenas (2009).
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.timestep import TimeStep, water_years
from hydrogeo.scores.pairing import daily_table, paired

SCORE_NAMES = ("nse", "kge", "rmse", "mae", "r", "pbias", "peak_diff")

_LEAST_DAYS_A_MONTH = 25
_LEAST_DAYS_A_YEAR = 300
_FLOOD_SHARE = 0.05
_AROUND_A_PEAK = pd.Timedelta(days=2)

_LEAST_VALUES_FOR_TERCILES = 3
_FULL_HIT = 2


def score(observed: ArrayLike, simulated: ArrayLike) -> dict[str, float]:
    """Score a simulated series s where both it and the observed one o have a value.

        NSE = 1 - Σ (s - o)² / Σ (o - mean o)²                          (Nash and Sutcliffe, 1970)
        KGE = 1 - √((r - 1)² + (sd s / sd o - 1)² + (Σ s / Σ o - 1)²)   (Gupta et al., 2009)

    Here r is Pearson's correlation, and sd a standard deviation. Series with dates are paired by
    date, and must have one time step and share a date. Plain arrays are paired by position.

    Args:
        observed: The measured values, in any unit.
        simulated: The model's values, in the same unit.

    Returns:
        The number of pairs `n`, and these scores, each NaN where it is undefined: `nse`, `kge`,
        `rmse`, `mae`, `r`, `pbias` = 100 Σ (s - o) / Σ o, and `peak_diff` = max s - max o.

    >>> score([1, 2, 3], [1, 2, 4])["nse"]
    0.5
    """
    observed, simulated = (series.astype(float) for series in paired(observed, simulated))
    if observed.shape != simulated.shape:
        raise InputError(
            "Cannot score shape {shape} against {observed_shape}.",
            shape=simulated.shape,
            observed_shape=observed.shape,
        )
    is_pair = ~(np.isnan(observed) | np.isnan(simulated))
    observed = observed[is_pair]
    simulated = simulated[is_pair]
    if not observed.size:
        return {"n": 0} | dict.fromkeys(SCORE_NAMES, np.nan)

    error = simulated - observed
    mean_square_error = np.mean(error**2)
    observed_std = observed.std() if np.ptp(observed) else np.nan
    observed_total = observed.sum() or np.nan
    covariance = np.mean((observed - observed.mean()) * (simulated - simulated.mean()))
    correlation = covariance / (observed_std * simulated.std()) if np.ptp(simulated) else np.nan
    variability_ratio = simulated.std() / observed_std
    relative_bias = error.sum() / observed_total
    scores = {
        "nse": 1 - mean_square_error / observed_std**2,
        "kge": 1 - np.linalg.norm([correlation - 1, variability_ratio - 1, relative_bias]),
        "rmse": np.sqrt(mean_square_error),
        "mae": np.abs(error).mean(),
        "r": correlation,
        "pbias": 100 * error.sum() / observed_total,
        "peak_diff": simulated.max() - observed.max(),
    }
    return {"n": observed.size} | {name: float(value) for name, value in scores.items()}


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
    """Compare the yearly maxima of the gapless columns `observed` and `simulated`, at any step.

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


def relative_errors(observed: ArrayLike, forecast: ArrayLike) -> Floats:
    """Compute the relative error of each forecast, 100 |forecast − observed| / observed.

    Args:
        observed: The measured flows or volumes.
        forecast: The forecasts of them, in the same unit.

    Returns:
        The error of each pair in percent; NaN where nothing flowed.

    >>> relative_errors([10, 0], [12, 1]).tolist()
    [20.0, nan]
    """
    observed, forecast = (series.astype(float) for series in paired(observed, forecast))
    return 100 * np.abs(forecast - observed) / np.where(observed > 0, observed, np.nan)


def error_matrix(
    observed: ArrayLike, forecast: ArrayLike, start: ArrayLike, target: ArrayLike
) -> pd.DataFrame:
    """Average the relative errors by the season of issue and the season that is forecast.

    Args:
        observed: The measured flows or volumes.
        forecast: The forecasts of them, in the same unit.
        start: For each observed value, the season in which its forecast was issued.
        target: For each observed value, its own season.

    Returns:
        The mean error in percent, with a row for each `start` and a column for each `target`.

    >>> error_matrix([10, 10], [11, 13], start=[1, 1], target=[2, 2]).to_numpy().tolist()
    [[20.0]]
    """
    observed, forecast, start, target = paired(observed, forecast, start, target)
    columns = {"start": start, "target": target, "error": relative_errors(observed, forecast)}
    table = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
    return table.pivot_table("error", "start", "target")


def tercile_hits(
    observed: ArrayLike, forecast: ArrayLike, season: ArrayLike, climate: pd.Series
) -> Floats:
    """Score each forecast by whether it lies in the observed tercile of its season.

    Args:
        observed: The measured flows or volumes.
        forecast: The forecasts of them, in the same unit.
        season: The season of each observed value, such as its pentad of the year.
        climate: Past values, indexed by season. Terciles are by Weibull's (1939) positions.

    Returns:
        2 for the right tercile, 1 for the next one and 0 for the opposite one. NaN for a gap, or
        for a season with fewer than three past values.

    >>> tercile_hits([1, 1, 1], [2, 5, 8], [0, 0, 0], pd.Series(range(1, 9), [0] * 8)).tolist()
    [2.0, 1.0, 0.0]
    """
    observed, forecast, season = paired(observed, forecast, season)
    by_season = {
        name: np.quantile(values, [1 / 3, 2 / 3], method="weibull")
        for name, values in climate.dropna().groupby(level=0)
        if len(values) >= _LEAST_VALUES_FOR_TERCILES
    }
    table = pd.DataFrame.from_dict(by_season, "index", float, ["low", "high"])
    limits = table.reindex(season).to_numpy()
    both = np.array([observed, forecast], dtype=float)
    observed_tercile, forecast_tercile = np.count_nonzero(both[..., None] > limits, axis=2)
    hits = _FULL_HIT - np.abs(forecast_tercile - observed_tercile)
    is_unknown = np.isnan(both).any(axis=0) | np.isnan(limits).any(axis=1)
    return np.where(is_unknown, np.nan, hits)
