"""Tests for jumps and trends in a record, after Mendoza Mendoza (UNI, Lima, 2020).

The tests run on monthly values less their month's normal, since the seasons would hide or fake a
change. Their p-values come from `significance`, which allows for persistence and skew.
"""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import DAYS_A_YEAR, step_of
from hydrogeo.stations.quality.neighbours import as_table
from hydrogeo.stations.quality.significance import (
    clearest_stretch,
    following,
    lasting_step,
    p_value,
    passing_step,
)
from hydrogeo.stations.quality.statistics import monthly_values

LEVEL = 0.05
LEAST_MONTHS = 24
JUMP_COLUMNS = (
    "start",
    "end",
    "pettitt_p",
    "shift",
    "t",
    "t_p",
    "f",
    "f_p",
    "in_mean",
    "in_spread",
)
TREND_COLUMNS = (
    "slope",
    "t",
    "t_p",
    "spread_slope",
    "spread_t",
    "spread_p",
    "in_mean",
    "in_spread",
)

_LEAST_MONTHS_A_PART = 3
_LEAST_MONTHS_FOR_A_YEARS_SPREAD = 9
_LEAST_YEARS_OF_SPREAD = 3
# A stretch that returns is reported in place of a lasting change if it explains this share of
# the variance, and so many times as much.
_STRETCH_SHARE = 0.5
_STRETCH_ADVANTAGE = 2


def find_jumps(record: xr.DataArray, start: Any = None, end: Any = None) -> pd.DataFrame:
    """Test, at each station, whether the months from `start` to `end` differ from the rest.

    With no `start`, Pettitt's (1979) statistic finds the change; where a stretch that later
    returns explains the record far better, that is taken. The p-values allow for that search,
    and for the record's persistence and skew.

    Args:
        record: Values over (time, station), by hours, days, months or years.
        start: The first day, month or year of the doubted stretch, such as "2008-10".
        end: The last of that stretch; by default the end of the record.

    Returns:
        A row for each station with at least 24 monthly or yearly values. `start` and `end` bound
        the stretch, and `shift` is the change of its monthly mean, in the record's unit. `t` is
        Student's statistic and `f` the ratio of the variances; `t_p` and `f_p` are the p-values of
        a change in the mean and in the spread, and `pettitt_p` that of a lasting change at any
        date. `in_mean` and `in_spread` say what is significant at 5%. At a date that was searched
        for, the spread counts only if the mean changes too.

    >>> months = pd.date_range("2000-01", periods=240, freq="MS")
    >>> synthetic = np.random.default_rng(0).normal(20, 1, 240) + 5 * (months.year >= 2012)
    >>> record = xr.DataArray(synthetic, {"time": months}, name="tmax")
    >>> find_jumps(record).loc["tmax", ["start", "in_mean"]].tolist()
    [Timestamp('2012-01-01 00:00:00'), np.True_]
    """
    if start is None and end is not None:
        raise InputError("A jump's end needs its start. Give both, or neither.")
    rows = {}
    for station, anomalies in _testable(record).items():
        if start is None:
            is_inside, mean_p, pettitt_p = _search(anomalies)
        else:
            is_inside = between_dates(anomalies.index, start, end)
        if min(is_inside.sum(), (~is_inside).sum()) < _LEAST_MONTHS_A_PART:
            continue
        step = following(is_inside.astype(float))
        if start is not None:
            mean_p = p_value(anomalies, step)
            pettitt_p = np.nan
        in_mean = mean_p < LEVEL
        spread_p = p_value(_departures(anomalies, is_inside.astype(float), in_mean), step)
        rows[station] = _described(anomalies[is_inside], anomalies[~is_inside]) | {
            "pettitt_p": pettitt_p,
            "t_p": mean_p,
            "f_p": spread_p,
            "in_mean": in_mean,
            "in_spread": spread_p < LEVEL and (in_mean or start is not None),
        }
    return _by_station(rows, JUMP_COLUMNS)


def find_trends(record: xr.DataArray) -> pd.DataFrame:
    """Test each station for a linear trend in the mean, and then in the spread.

    The p-values allow for the record's persistence and skew. Correct any jump first.

    Args:
        record: Values over (time, station), by hours, days, months or years.

    Returns:
        A row for each station with at least 24 monthly or yearly values. `slope` is the change of
        the monthly values in a year, and `spread_slope` that of their yearly standard deviation, in
        the record's unit. Each has Student's statistic (`t`, `spread_t`) and a p-value (`t_p`,
        `spread_p`). `in_mean` and `in_spread` say what is significant at 5%.

    >>> months = pd.date_range("2000-01", periods=240, freq="MS")
    >>> synthetic = np.random.default_rng(0).normal(20, 1, 240) + 0.2 * np.arange(240) / 12
    >>> find_trends(xr.DataArray(synthetic, {"time": months}, name="tmax"))["slope"].round(1).item()
    0.2
    """
    rows = {}
    for station, anomalies in _testable(record).items():
        years = in_years(anomalies.index)
        mean_line, spread_line = trend_lines(anomalies)
        row = {"slope": mean_line.slope, "t": _t_of(mean_line), "spread_p": np.nan}
        row["t_p"] = p_value(anomalies, following(years))
        if spread_line is not None:
            row["spread_slope"] = spread_line.slope
            row["spread_t"] = _t_of(spread_line)
            departures = _departures(anomalies, years, row["t_p"] < LEVEL)
            row["spread_p"] = p_value(departures, following(years))
        rows[station] = row | {"in_mean": row["t_p"] < LEVEL, "in_spread": row["spread_p"] < LEVEL}
    return _by_station(rows, TREND_COLUMNS)


def pettitt(values: Floats) -> int:
    """Find where a changed second part most likely starts, by Pettitt's (1979) statistic.

    It follows the t with the greatest |U_t| = |2 (r_1 + ... + r_t) - t (n + 1)|, of the n ranks r.
    """
    count = values.size
    u = 2 * np.cumsum(stats.rankdata(values)) - np.arange(1, count + 1) * (count + 1)
    return int(np.abs(u[:-1]).argmax()) + 1


def monthly_anomalies(record: xr.DataArray) -> pd.DataFrame:
    """Take from each month's value the mean of that month of the year, at each station."""
    is_yearly = step_of(record) in ("year", "water-year")
    months = as_table(record) if is_yearly else monthly_values(record)
    return (months - months.groupby(months.index.month).transform("mean")).round(9)


def in_years(time: pd.DatetimeIndex) -> Floats:
    """Convert dates to years since 2000."""
    return (time - pd.Timestamp("2000")).days.to_numpy() / DAYS_A_YEAR


def trend_lines(anomalies: pd.Series) -> tuple[Any, Any]:
    """Fit least-squares lines in time to monthly anomalies, and to their yearly spread.

    The spread is each year's standard deviation about the first line. With under three years of it,
    the second line is None.
    """
    years = in_years(anomalies.index)
    mean_line = stats.linregress(years, anomalies)
    residuals = pd.DataFrame({"year": years, "value": anomalies - mean_line.slope * years})
    yearly = residuals.groupby(anomalies.index.year).agg(
        year=("year", "mean"), spread=("value", "std"), months=("value", "size")
    )
    yearly = yearly[yearly["months"] >= _LEAST_MONTHS_FOR_A_YEARS_SPREAD]
    if len(yearly) < _LEAST_YEARS_OF_SPREAD:
        return mean_line, None
    return mean_line, stats.linregress(yearly["year"], yearly["spread"])


def between_dates(time: pd.DatetimeIndex, start: Any, end: Any) -> Flags:
    """Mark the dates from the start of `start` to the end of `end`, or of the record if None."""
    try:
        last = time.max() if end is None else pd.Period(str(end)).end_time
        if not all(re.match(r"\d{4}", str(day)) for day in (start, end or start)):
            raise ValueError(message("the order of day and month would be a guess"))
        return np.asarray((time >= pd.Timestamp(str(start))) & (time <= last))
    except ValueError as error:
        raise InputError(
            "The dates ({start}, {end}) cannot be read. Write them as 2008-10-01.",
            start=start,
            end=end or message("the end"),
        ) from error


def _testable(record: xr.DataArray) -> dict[str, pd.Series]:
    """Return the monthly anomalies, without gaps, of the stations that have enough that vary."""
    known = {station: values.dropna() for station, values in monthly_anomalies(record).items()}
    return {
        station: values
        for station, values in known.items()
        if len(values) >= LEAST_MONTHS and values.nunique() > 1
    }


def _search(anomalies: pd.Series) -> tuple[Flags, float, float]:
    """Find the months that changed, the p-value of that change, and that of a lasting one."""
    values = anomalies.to_numpy()
    lasting_p = p_value(anomalies, lasting_step)
    is_after = np.arange(values.size) >= pettitt(values)
    is_in_stretch = clearest_stretch(values[None])[1][0]
    lasting_share = np.corrcoef(values, is_after)[0, 1] ** 2
    stretch_share = np.corrcoef(values, is_in_stretch)[0, 1] ** 2
    if stretch_share > max(_STRETCH_ADVANTAGE * lasting_share, _STRETCH_SHARE):
        return is_in_stretch, p_value(anomalies, passing_step, on_scores=False), lasting_p
    return is_after, lasting_p, lasting_p


def _described(doubted: pd.Series, rest: pd.Series) -> dict[str, Any]:
    """Make the dates of a stretch, and the classical statistics that compare it with the rest."""
    student = stats.ttest_ind_from_stats(
        doubted.mean(), doubted.std(), len(doubted), rest.mean(), rest.std(), len(rest)
    )
    smaller_variance, larger_variance = sorted((doubted.var(), rest.var()))
    return {
        "start": doubted.index[0],
        "end": doubted.index[-1] + pd.offsets.MonthEnd(),
        "shift": doubted.mean() - rest.mean(),
        "t": student.statistic,
        "f": larger_variance / smaller_variance if smaller_variance else np.inf,
    }


def _departures(anomalies: pd.Series, shape: Floats, mean_changes: bool) -> pd.Series:
    """Measure how far each month lies from the mean, once a change of `shape` is taken out.

    A change in the spread is a change in the mean of these (Levene, 1960). Taking out a change that
    is only chance would move all the dry months of a skewed record, and fake one.
    """
    by_month = anomalies.groupby(anomalies.index.month)
    standardised = (anomalies / by_month.transform("std")).fillna(0)
    if not mean_changes:
        return standardised.abs()
    _, residuals = following(shape)(standardised.to_numpy()[None])
    return pd.Series(np.abs(residuals[0]), anomalies.index)


def _t_of(line: Any) -> float:
    return line.slope / line.stderr if line.stderr else np.inf


def _by_station(rows: dict[str, dict[str, Any]], columns: tuple[str, ...]) -> pd.DataFrame:
    stations = pd.Index(list(rows), name="station")
    return pd.DataFrame(list(rows.values()), stations, list(columns))
