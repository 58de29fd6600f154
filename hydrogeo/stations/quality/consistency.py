"""Jumps and trends in a record, and their corrections.

The tests run on monthly values less their month's normal: days are too dependent on one another,
and the seasons would hide or fake a change.
"""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from hydrogeo.errors import InputError, suggestion
from hydrogeo.stations.quality.neighbours import as_table, like
from hydrogeo.stations.quality.statistics import monthly_values
from hydrogeo.stations.variables import variable_of

LEVEL = 0.05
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

_LEAST_MONTHS, _LEAST_SEGMENT = 24, 6


def find_jumps(record: xr.DataArray, start: Any = None, end: Any = None) -> pd.DataFrame:
    """Test, at each station, whether the months from `start` to `end` differ from the rest.

    `end` defaults to the end of the record. With no `start`, Pettitt's (1979) test finds the
    change; where a stretch that later returns explains the record far better, that is taken.
    `shift` is the change of the mean, `t` and `f` are Student's and Fisher's statistics, each
    with its p-value, and `in_mean` and `in_spread` say what is significant at 5%.
    """
    if start is None and end is not None:
        raise InputError("A jump's end needs its start. Give both, or neither.")
    rows = {}
    for station, values in _anomalies(record).items():
        values = values.dropna()
        if len(values) < _LEAST_MONTHS or not np.ptp(values):
            continue
        if start is None:
            inside, pettitt_p, search_p = _search(values.to_numpy())
        else:
            inside, pettitt_p, search_p = _between(values.index, start, end), np.nan, 0.0
        faulty, sound = values[inside], values[~inside]
        if min(len(faulty), len(sound)) < 3:
            continue
        t, t_p = stats.ttest_ind_from_stats(*_moments(faulty), *_moments(sound))
        wide, narrow = sorted((faulty, sound), key=lambda part: -part.var())
        f = wide.var() / narrow.var() if narrow.var() else np.inf
        f_p = min(2 * stats.f.sf(f, len(wide) - 1, len(narrow) - 1), 1)
        last_day = faulty.index[-1] + pd.offsets.MonthEnd()
        # A date that was searched for flatters t and F, so the search must be significant too.
        verdicts = (max(t_p, search_p) < LEVEL, max(f_p, search_p) < LEVEL)
        shift = faulty.mean() - sound.mean()
        rows[station] = (faulty.index[0], last_day, pettitt_p, shift, t, t_p, f, f_p, *verdicts)
    return pd.DataFrame.from_dict(rows, "index", columns=JUMP_COLUMNS).rename_axis("station")


def pettitt(values: np.ndarray) -> tuple[int, float]:
    """The position at which the second part starts, and the approximate p-value of a change."""
    n = values.size
    u = np.abs(2 * np.cumsum(stats.rankdata(values)) - np.arange(1, n + 1) * (n + 1))[:-1]
    return int(u.argmax()) + 1, min(2 * float(np.exp(-6 * u.max() ** 2 / (n**3 + n**2))), 1)


def _search(values: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The changed stretch, Pettitt's p-value, and the p-value of the search that found it."""
    n, (first, pettitt_p) = values.size, pettitt(values)
    sums = np.r_[0, np.cumsum(values - values.mean())]
    starts, stops = np.triu_indices(n + 1, _LEAST_SEGMENT)
    starts, stops = (each[(stops - starts <= n // 2)] for each in (starts, stops))

    def explained(start: Any, stop: Any) -> Any:
        length = stop - start
        return (sums[stop] - sums[start]) ** 2 * n / (length * (n - length)) / (n * values.var())

    shares = explained(starts, stops)
    best = int(shares.argmax())
    positions = np.arange(n)
    if shares[best] > max(2 * explained(first, n), 0.5):
        t = np.sqrt((n - 2) * shares[best] / max(1 - shares[best], 1e-12))
        search_p = 2 * stats.t.sf(t, n - 2) * shares.size  # Bonferroni's bound
        return (positions >= starts[best]) & (positions < stops[best]), pettitt_p, search_p
    return positions >= first, pettitt_p, pettitt_p


def find_trends(record: xr.DataArray) -> pd.DataFrame:
    """Test each station for a linear trend in the mean, and then in the yearly spread.

    `slope` and `spread_slope` are per year, each with Student's t and its p-value, and
    `in_mean` and `in_spread` say what is significant at 5%. Correct any jump first.
    """
    rows = {}
    for station, values in _anomalies(record).items():
        if values.count() >= _LEAST_MONTHS and values.std():
            mean, spread = _trend_lines(values.dropna())
            tests = [
                (np.nan,) * 3
                if line is None
                else (line.slope, line.slope / line.stderr if line.stderr else np.inf, line.pvalue)
                for line in (mean, spread)
            ]
            rows[station] = (*tests[0], *tests[1], tests[0][2] < LEVEL, tests[1][2] < LEVEL)
    return pd.DataFrame.from_dict(rows, "index", columns=TREND_COLUMNS).rename_axis("station")


def correct_jump(record: xr.DataArray, station: str, start: Any, end: Any = None) -> xr.DataArray:
    """A copy in which a station's faulty stretch is mapped onto the rest of its record.

    Temperature takes the sound part's mean and spread about its monthly normals. Rain and flow
    are multiplied by one factor, so that a dry day stays dry: the one that straightens the
    double-mass curve or, for a lone station, the one that restores its normals.
    """
    table, values = _one_station(record, station)
    inside = _between(values.index, start, end)
    normals = values.where(~inside).groupby(values.index.month).transform("mean")
    faulty = (values - normals)[inside].dropna()
    if len(faulty) < max(values[inside].count(), 2) or not faulty.std() or not values[inside].any():
        raise InputError(
            f"Station {station} needs varying values from {start} to {end or 'the end'}, and "
            "values for the same months in the rest of its record. Check the dates."
        )
    if variable_of(record).is_amount:
        factor = _double_mass_factor(table, station, inside)
        corrected = values * (factor or normals[faulty.index].sum() / values[faulty.index].sum())
    else:
        gain = (values - normals)[~inside].std() / faulty.std()
        corrected = normals + (values - normals - faulty.mean()) * gain
    table[station] = values.where(~inside, corrected)
    return like(record, table.to_numpy())


def _double_mass_factor(table: pd.DataFrame, station: str, inside: np.ndarray) -> float | None:
    """The sound part's ratio to each other station over the faulty part's; their median."""
    others = table.drop(columns=station).where(table[station].notna(), axis=0)
    own = others.notna().mul(table[station], axis=0)
    sound, faulty = (own[part].sum() / others[part].sum() for part in (~inside, inside))
    factors = (sound / faulty).loc[lambda factor: np.isfinite(factor) & (factor > 0)]
    return factors.median() if len(factors) else None


def correct_trend(record: xr.DataArray, station: str, *, spread: bool = False) -> xr.DataArray:
    """A copy without a station's trend in the mean, and with `spread` also that in the spread.

    The record keeps its mean. Rain and flow are divided by the trend, so that a dry day stays dry.
    """
    table, values = _one_station(record, station)
    months = monthly_values(record)[station].dropna()
    anomalies = _anomalies(record)[station].dropna()
    if len(months) < _LEAST_MONTHS:
        raise InputError(
            f"Station {station} has under {_LEAST_MONTHS} months: too few for a trend."
        )
    mean_line, spread_line = _trend_lines(anomalies)
    years = _in_years(values.index)
    drift = mean_line.slope * (years - _in_years(months.index).mean())
    is_amount = variable_of(record).is_amount
    level = 1 + drift / months.mean() if is_amount else np.ones(1)
    width = spread_line.intercept + spread_line.slope * years if spread and spread_line else level
    if min(level.min(), width.min()) <= 0 or (spread and spread_line is None):
        raise InputError(
            f"Station {station}'s trend is too steep, or its record too short, to remove."
        )
    corrected = values / level if is_amount else values - drift
    if spread:
        normals = corrected.groupby(values.index.month).transform("mean")
        width = width / level
        evened = normals + (corrected - normals) * width.mean() / width
        corrected = evened.clip(lower=0).where(values != 0, 0) if is_amount else evened
    table[station] = corrected * values.mean() / corrected.mean() if is_amount else corrected
    return like(record, table.to_numpy())


def _anomalies(record: xr.DataArray) -> pd.DataFrame:
    months = monthly_values(record)
    return (months - months.groupby(months.index.month).transform("mean")).round(9)


def _moments(values: pd.Series) -> tuple[float, float, int]:
    return values.mean(), values.std(), len(values)


def _in_years(time: pd.DatetimeIndex) -> np.ndarray:
    return (time - pd.Timestamp("2000")).days.to_numpy() / 365.25


def _trend_lines(anomalies: pd.Series) -> tuple[Any, Any]:
    """Regressions on time of the values, and of the yearly spread about that line."""
    years = _in_years(anomalies.index)
    mean = stats.linregress(years, anomalies)
    residuals = pd.DataFrame({"year": years, "value": anomalies - mean.slope * years})
    yearly = residuals.groupby(anomalies.index.year).agg(
        year=("year", "mean"), spread=("value", "std"), months=("value", "size")
    )
    yearly = yearly[yearly["months"] >= 9]
    return mean, stats.linregress(yearly["year"], yearly["spread"]) if len(yearly) >= 3 else None


def _between(time: pd.DatetimeIndex, start: Any, end: Any) -> np.ndarray:
    try:
        last = time.max() if end is None else pd.Period(str(end)).end_time
        if not all(re.match(r"\d{4}", str(day)) for day in (start, end or start)):
            raise ValueError("the order of day and month would be a guess")
        return np.asarray((time >= pd.Timestamp(str(start))) & (time <= last))
    except ValueError as error:
        raise InputError(
            f"The dates ({start}, {end or 'the end'}) cannot be read. Write them as 2008-10-01."
        ) from error


def _one_station(record: xr.DataArray, station: str) -> tuple[pd.DataFrame, pd.Series]:
    table = as_table(record)
    if station not in table:
        raise InputError(f"There is no station '{station}'. {suggestion(station, table.columns)}")
    return table, table[station].copy()
