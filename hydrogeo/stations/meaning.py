"""What a file's values are, as their own behaviour shows: rain or not; of one step, or summed.

A title is believed where the values agree with it. What the values alone suggest is never acted on
silently: the reader stops, and names the option `holds`.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from hydrogeo.core.arrays import Flags
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Severity
from hydrogeo.stations.formats.request import RUNNING_TOTAL, TOTALS, WET_STEPS, Request
from hydrogeo.stations.locations import rows_of_stations
from hydrogeo.stations.parsing.dates import is_by_dekads, is_by_months
from hydrogeo.stations.quality.flags.own_record import rises_evenly

# By days or less, rain is often 0, and its deviation is about its mean or more.
_LEAST_READINGS = 10
_LEAST_VARIATION_OF_RAIN, _LEAST_BESIDE_OTHER_MEASURES = 0.45, 0.7
_OPPOSED = -0.2  # a rank correlation that no two gauges of one table have

# After a wet step, true rain holds or rises about half the time at most.
_CHANCE_OF_NO_FALL, _SIGNIFICANCE = 0.6, 1e-4
_LEAST_SHARE_WITH_NO_FALL = 0.8
_DRIZZLE_MM = 1  # which may repeat for hours
_WEIGHING_NOISE = 0.99
_LEAST_RISES = 3

_LEAST_WET_READINGS = 8


def settled(readings: pd.DataFrame, request: Request, where: str) -> pd.DataFrame:
    """Return readings by time and station as each step's own rain, or say what is in the way."""
    if request.variable.name != "pr":
        return readings
    readings = readings.sort_index()
    if request.holds != TOTALS and not _has_long_steps(readings.index):
        readings = _without_other_measures(readings, request, where)
    if request.holds == RUNNING_TOTAL or (
        request.holds is None and _are_summed(readings, request, where)
    ):
        _refuse_counts(readings, request, where)
        return readings.apply(lambda totals_mm: differences(totals_mm.dropna())).reindex(
            readings.index
        )
    return readings


def differences(totals_mm: pd.Series) -> pd.Series:
    """Turn a running total into each step's rain.

    A fall is a reset, after which the total is the rain since. Where the resets keep to the
    calendar, every such day is one, even if the total rose. The rain of the first reading, and of
    one that follows a gap, is unknown.

    >>> days = pd.date_range("2020-01-01", periods=5)
    >>> differences(pd.Series([0, 4, 4, 9, 2.0], days)).tolist()
    [0.0, 4.0, 0.0, 5.0, 2.0]
    """
    if len(totals_mm) < 2:
        return totals_mm.where(totals_mm == 0)
    time, before_mm = totals_mm.index, totals_mm.shift()
    falls = (totals_mm < _WEIGHING_NOISE * before_mm).to_numpy()
    intervals = time.round("min").to_series().diff()
    usual = intervals.mode().min()
    follows_gap = (intervals > 1.5 * usual).to_numpy() & _is_regular(time)
    starts_anew = _on_calendar(time, usual, falls & ~follows_gap, (before_mm > 0).to_numpy())

    highest_mm = totals_mm.groupby(np.cumsum(falls | starts_anew)).cummax()
    rain_mm = highest_mm.diff().mask(falls, totals_mm).round(6)
    is_unknown = follows_gap & (totals_mm != before_mm) & (totals_mm > 0)
    is_first_tip = not _is_regular(time) and totals_mm.iloc[0] == rain_mm[rain_mm > 0].min()
    rain_mm.iloc[0] = totals_mm.iloc[0] if is_first_tip or totals_mm.iloc[0] == 0 else np.nan
    return rain_mm.mask(is_unknown).mask(starts_anew, totals_mm)


def with_dry_steps(record: pd.DataFrame, request: Request, where: str) -> pd.DataFrame:
    """On regular steps, make the gaps dry if only wet steps are listed; or else ask if they are."""
    if request.holds == WET_STEPS:
        if request.codes.gap_count:
            raise InputError(
                "{where} has codes for a gap, which holds = 'wet-steps' would turn into dry steps. "
                "Write 0 for each dry step, and leave that option out.",
                where=where,
            )
        is_within = record.ffill().notna() & record.bfill().notna()
        return record.mask(is_within & record.isna(), 0)
    if request.variable.name != "pr" or request.holds or _has_long_steps(record.index):
        return record
    never_dry = record.loc[:, (record.count() >= _LEAST_WET_READINGS) & (record.min() > 0)]
    spans = never_dry.ffill().notna() & never_dry.bfill().notna()
    gaps = spans.sum() - never_dry.count()
    if len(gaps := gaps[gaps > never_dry.count() / 2]):
        warn(
            "{where}: no reading of {stations} is 0, and {count:,} steps between them are gaps. If "
            "the file lists only the steps with rain, say so with holds = 'wet-steps'.",
            where=where,
            stations=listing(gaps.index),
            count=gaps.sum(),
            severity=Severity.GRAVE,
        )
    return record


def _has_long_steps(time: pd.DatetimeIndex) -> bool:
    return is_by_months(time) or is_by_dekads(time)


def _is_regular(time: pd.DatetimeIndex) -> bool:
    """Whether readings keep a step, as those of a log of tips do not."""
    intervals = pd.Series(np.diff(time.round("min")))
    is_on_the_clock = (time == time.round("5min")).mean() > 0.9
    return bool(is_on_the_clock or intervals.value_counts(normalize=True).max() >= 0.5)


def _without_other_measures(readings: pd.DataFrame, request: Request, where: str) -> pd.DataFrame:
    """Leave out the columns that nothing calls rain, and that do not behave like it."""
    unnamed = [station for station in readings if station in request.unnamed]
    if request.station_table is not None:
        listed = rows_of_stations(unnamed, request.station_table)
        unnamed = [station for station in unnamed if station not in listed]
    own = readings[unnamed]
    own = own.loc[:, (own.count() >= _LEAST_READINGS) & ~(own == 0).any() & (own.std() > 0)]
    own = own.loc[:, [not _looks_summed(values.dropna()) for _, values in own.items()]]
    variation = own.std() / own.abs().mean()
    if not (variation < _LEAST_VARIATION_OF_RAIN).any():
        return readings
    # Beside one such column the others are judged more strictly, and an empty one is no gauge.
    own = own.loc[:, variation < _LEAST_BESIDE_OTHER_MEASURES]
    others = [station for station in unnamed if station in own or not readings[station].count()]
    rest = readings[[station for station in unnamed if station not in others]]
    if (rest.corr("spearman") < _OPPOSED).any(axis=None):  # as sunshine is to rain
        raise InputError(
            "{where} seems to hold several variables, and nothing says which of {titles} is rain. "
            "Name it as 'column'.",
            where=where,
            titles=listing(rest, most=20),
        )
    if len(others) < readings.shape[1]:
        warn(
            "{where}: {titles} is never 0, does not look like rain, and was left out. To read one "
            "of those, name it as 'column'.",
            where=where,
            titles=listing(own, most=20),
        )
        return readings.drop(columns=others)
    if request.is_called_rain:
        return readings
    raise InputError(
        "{where}: nothing says that {titles} is rain, and it is never 0 and does not look like "
        "it. If it is, name it as 'column' or give its 'units'.",
        where=where,
        titles=listing(own, most=20),
    )


def _are_summed(readings: pd.DataFrame, request: Request, where: str) -> bool:
    """Whether the readings are surely running totals. If they only seem so, ask."""

    def stations() -> Iterator[pd.Series]:
        return (column.dropna() for _, column in readings.items() if column.max() > 0)

    if next(stations(), None) is None:
        return False
    if request.is_called_cumulative and all(_seldom_falls(each) for each in stations()):
        return True
    # One such gauge among others is left to the flags, with which a project can drop it.
    if not all(_looks_summed(each) for each in stations()):
        return False
    if not any(_is_regular(each.index) for each in stations()):
        return True  # a row for each tip of a bucket
    raise InputError(
        "{where}: its readings hold or rise, and never fall unless they are reset, so they seem to "
        "be a running total. If they are, give holds = 'running-total'; if each is the rain of its "
        "own step, holds = 'totals'.",
        where=where,
    )


def _changes_after_rain(readings_mm: pd.Series) -> tuple[Flags, Flags]:
    """Of each reading that follows more than a drizzle, say whether it falls and if it rises."""
    before_mm, after_mm = readings_mm.to_numpy()[:-1], readings_mm.to_numpy()[1:]
    is_wet = before_mm > _DRIZZLE_MM
    return (after_mm < _WEIGHING_NOISE * before_mm)[is_wet], (after_mm > before_mm)[is_wet]


def _seldom_falls(readings_mm: pd.Series) -> bool:
    falls, _ = _changes_after_rain(readings_mm)
    return bool(falls.sum() <= (1 - _LEAST_SHARE_WITH_NO_FALL) * falls.size)


def _looks_summed(readings_mm: pd.Series) -> bool:
    """Whether readings fall far too seldom for rain, by a binomial test."""
    if len(readings_mm) < 2 or not _seldom_falls(readings_mm):
        return False
    steps_mm, time = np.diff(readings_mm), readings_mm.index
    if rises_evenly(steps_mm) and _is_regular(time):
        return False
    if readings_mm.is_monotonic_increasing and readings_mm.nunique() >= _LEAST_READINGS:
        return True
    if not is_by_months(time):  # a month's mean on each of its days holds too
        months = readings_mm.groupby([time.year, time.month])
        readings_mm = readings_mm[months.transform("min") < months.transform("max")]
    falls, rises = _changes_after_rain(readings_mm)
    if rises.sum() < _LEAST_RISES or not _seldom_falls(readings_mm):
        return False
    return bool(bdtrc((~falls).sum() - 1, falls.size, _CHANCE_OF_NO_FALL) < _SIGNIFICANCE)


def _refuse_counts(readings: pd.DataFrame, request: Request, where: str) -> None:
    """Refuse a total that grows by exactly 1 on every row, and has no unit."""
    steps = readings.apply(lambda column: column.dropna().diff()).stack().dropna()
    if len(steps) and (steps == 1).mean() > 0.9 and not (request.has_stated_unit or request.units):
        raise InputError(
            "{where} is a running total, a count of tips, and does not give their size. State it, "
            "as in units = '0.2 mm' or '0.01 in'.",
            where=where,
        )


def _on_calendar(
    time: pd.DatetimeIndex, step: pd.Timedelta, falls: Flags, follows_rain: Flags
) -> Flags:
    """Mark the first reading of each day, month or year, if the total is reset at those."""
    clock = (time - time.normalize()).round("min")
    if falls.any():
        is_then = clock == clock[falls].value_counts().idxmax()
        on_day = is_then & (time.day == time.day[falls].value_counts().idxmax())
        in_month = on_day & (time.month == time.month[falls].value_counts().idxmax())
        is_a_boundary = (time.day[falls] <= 2).all() or falls.sum() > 1
        candidates = [is_then] if step < pd.Timedelta(days=1) else []
        for resets in candidates + ([on_day, in_month] if is_a_boundary else []):
            if resets[falls].mean() >= 0.9 and falls[resets & follows_rain].mean() >= 0.5:
                return np.asarray(resets)
    return np.zeros(len(time), bool)
