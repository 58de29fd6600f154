"""The time step of a record, and the calendar periods that days fall in.

A value is labelled by the start of its step. The step is inferred from the dates, or refused:
nothing is taken for a day that is not one.
"""

from collections.abc import Collection
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import Message, any_of, message, plural

DAYS_A_YEAR = 365.25
HOURS_A_DAY = 24
PENTADS_A_YEAR = 73
UTC_OFFSET = "utc_offset_h"  # an attribute of hourly times, where their clock is known

# The periods that a record may be summed over, each with the most days that it can have.
_LONGEST_DAYS = {"day": 1, "pentad": 6, "week": 7, "month": 31, "year": 366, "water-year": 366}
PERIODS = tuple(_LONGEST_DAYS)
_PERIOD_NAMES = {
    "hour": message("hour"),
    "day": message("day"),
    "pentad": message("pentad"),
    "week": message("week"),
    "month": message("month"),
    "year": message("year"),
}

_HOUR, _DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")
# So many dates, evenly spaced and days apart, are a record of a longer step and not chosen days.
_DATES_TO_TELL = 6


class TimeStep(StrEnum):
    """The length of time that each value of a record stands for."""

    HOUR = "hour"
    DAY = "day"
    MONTH = "month"

    @classmethod
    def of(cls, time: Any) -> "TimeStep":
        """The step of some dates, which may have gaps; an `InputError` if it is none of the three.

        >>> TimeStep.of(pd.date_range("2020-01-01", periods=3, freq="h"))
        <TimeStep.HOUR: 'hour'>
        """
        values = np.atleast_1d(time)
        if values.dtype.kind == "M" and values.size > 1:  # most records have no date missing
            for step, length in ((cls.DAY, _DAY), (cls.HOUR, _HOUR)):
                if (np.diff(values) == length).all():
                    return step
        dates = pd.DatetimeIndex(np.unique(values))
        if len(dates) < 2:
            return cls.DAY
        intervals = np.diff(dates)
        if dates.normalize().has_duplicates:
            if intervals.min() == _HOUR and not (intervals % _HOUR).any():
                return cls.HOUR
            raise InputError(
                "The record has values {hours:g} hours apart, and hydrogeo works by hours, days "
                "or months. Resample it to one of those.",
                hours=intervals.min() / _HOUR,
            )
        if (dates.day == 1).all():
            return cls.MONTH
        is_even = intervals.max() - intervals.min() <= 3 * _DAY
        if len(dates) >= _DATES_TO_TELL and intervals.min() >= 5 * _DAY and is_even:
            raise InputError(
                "The record has one value every {days:g} days, and hydrogeo works by hours, days "
                "or months. Give daily values, or monthly ones labelled by the month's first day.",
                days=np.median(intervals / _DAY),
            )
        return cls.DAY

    @property
    def frequency(self) -> str:
        """Its name in pandas."""
        return {"hour": "h", "day": "D", "month": "MS"}[self]

    @property
    def period(self) -> str:
        """Its name among the periods of pandas."""
        return {"hour": "h", "day": "D", "month": "M"}[self]

    @property
    def offset(self) -> pd.DateOffset:
        """What leads from the start of one step to that of the next."""
        return pd.tseries.frequencies.to_offset(self.frequency)

    @property
    def mean_days(self) -> float:
        """Its mean length."""
        return DAYS_A_YEAR / self.per_year

    def steps_in(self, days: float) -> int:
        """Count the steps that make about so many days; one at least.

        >>> TimeStep.HOUR.steps_in(2), TimeStep.MONTH.steps_in(365)
        (48, 12)
        """
        return max(round(days / self.mean_days), 1)

    def counted(self, count: int) -> Message:
        """Put a number of steps into words."""
        if self == TimeStep.HOUR:
            return plural("{count:,} hour", "{count:,} hours", count)
        if self == TimeStep.MONTH:
            return plural("{count:,} month", "{count:,} months", count)
        return plural("{count:,} day", "{count:,} days", count)

    @property
    def per_year(self) -> float:
        """The number of steps in a mean year."""
        return {"hour": 24 * DAYS_A_YEAR, "day": DAYS_A_YEAR, "month": 12.0}[self]

    @property
    def label(self) -> Message:
        """Its name in a message."""
        return _PERIOD_NAMES[self]

    def hours(self, time: pd.DatetimeIndex) -> Floats:
        """The length of each step that starts at `time`. Months have their true lengths."""
        if self == TimeStep.MONTH:
            return 24.0 * time.days_in_month.to_numpy()
        return np.full(len(time), 1.0 if self == TimeStep.HOUR else 24.0)

    def days(self, time: pd.DatetimeIndex) -> Floats:
        """Return the length of each step, in days."""
        return self.hours(time) / 24


def step_of(series: xr.DataArray | xr.Dataset) -> str:
    """Return the `TimeStep` of a record; or the name of the longer period that `aggregate` made."""
    time = np.atleast_1d(series["time"].values)
    stated = str(series["time"].attrs.get("step", ""))
    if stated in tuple(TimeStep):
        return TimeStep(stated) if len(time) == 1 else TimeStep.of(time)
    if stated in PERIODS and (np.diff(time) >= 5 * _DAY).all():
        return stated
    return TimeStep.of(time)


def time_step(series: xr.DataArray | xr.Dataset) -> TimeStep:
    """The step of a record, which must be by hours, days or months."""
    return require_step(series, tuple(TimeStep), message("This"))


def longest(*steps: TimeStep) -> TimeStep:
    """Return the longest of some steps."""
    return max(steps, key=lambda step: step.mean_days)


def without_zone(series: pd.Series) -> pd.Series:
    """A series whose times have no zone: hours go to UTC, and days keep their dates."""
    if getattr(series.index, "tz", None) is None:
        return series
    local = series.tz_localize(None)
    return series.tz_convert(None) if local.index.normalize().has_duplicates else local


def period_name(period: str) -> str:
    """A step or a period, such as "day", as a word that can be translated."""
    return _PERIOD_NAMES.get(period, period)


def require_step(
    series: xr.DataArray | xr.Dataset, steps: Collection[TimeStep], needed_by: str
) -> TimeStep:
    """The step of a record, or an error if `needed_by`, a noun for messages, cannot take it."""
    step = step_of(series)
    if step not in steps:
        fix = message("Give such a record.")
        if step == TimeStep.HOUR:
            fix = message('Sum or average it first: hydrogeo.stations.aggregate(record, "day").')
        raise InputError(
            "{needed_by} needs a record by {steps}, and this one is by {step}. {fix}",
            needed_by=needed_by,
            steps=any_of(map(period_name, steps)),
            step=period_name(step),
            fix=fix,
        )
    return TimeStep(step)


def time_bounds(series: xr.DataArray) -> xr.DataArray:
    """Return the start and the end of each step, as CF `time_bnds`."""
    starts = series.indexes["time"]
    bounds = np.column_stack([starts, period_ends(starts, step_of(series))])
    return xr.DataArray(bounds, {"time": series["time"]}, ("time", "bnds"))


def period_starts(days: pd.DatetimeIndex, period: str, first_month: int = 10) -> pd.DatetimeIndex:
    """The first day of the period that holds each day. A water year begins in `first_month`."""
    if period in ("month", "year", "water-year"):
        months_into = {"month": 0 * days.month, "year": days.month - 1}.get(
            period, (days.month - first_month) % 12
        )
        months = days.to_numpy().astype("M8[M]") - months_into.to_numpy()
        return pd.DatetimeIndex(months.astype("M8[ns]"))
    days_into = np.zeros(len(days), dtype=int)
    if period == "week":
        days_into = days.dayofweek.to_numpy()
    elif period == "pentad":
        pentad = pentad_of(days)
        is_after_leap_day = np.asarray(days.is_leap_year) & (pentad > pentad_of(["2000-02-29"]))
        days_into = days.dayofyear.to_numpy() - (5 * pentad + 1 + is_after_leap_day)
    return days - pd.to_timedelta(days_into, unit="D")


def period_ends(starts: pd.DatetimeIndex, period: str) -> pd.DatetimeIndex:
    """The end of each period, which is the start of the next."""
    if period == TimeStep.HOUR:
        return starts + pd.Timedelta(hours=1)
    inside_next = starts + pd.Timedelta(days=_LONGEST_DAYS[period])
    return period_starts(inside_next, period, starts[0].month)


def pentad_of(dates: object) -> Integers:
    """Return the pentad of the year, from 0. The 29th of February lengthens the twelfth.

    >>> pentad_of(["2000-02-25", "2000-03-01", "2000-03-02", "2000-12-31"]).tolist()
    [11, 11, 12, 72]
    """
    time = pd.DatetimeIndex(dates)
    days_before = time.dayofyear - 1 - (time.is_leap_year & (time.month > 2))
    return (days_before // 5).to_numpy()


def water_years(time: pd.DatetimeIndex, first_month: int) -> Integers:
    """Return the calendar year in which each date's water year begins."""
    return (time.year - (time.month < first_month)).to_numpy()
