"""How a gauge was read within the day: at fixed hours, by a logger, or tip by tip."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrogeo.core.errors import InputError

MINUTE = pd.Timedelta(minutes=1)
HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
# A silence this many times the logger's interval means that a reading is missing.
_LONGEST_SILENCE = 1.5
# An interval is the logger's own in a month that has it this many times.
_TIMES_TO_TELL = 20


@dataclass(frozen=True)
class Periods:
    """The days or the hours to be made."""

    length: pd.Timedelta
    first_hour: int = 0  # at which a day starts
    stamped_at: str = "end"

    def starts(self, stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """The label of the period that each reading goes to."""
        shifted = stamps - self.first_hour * HOUR
        if self.stamped_at == "start":
            return shifted.floor(self.length)
        return shifted.ceil(self.length) - self.length


def usual_interval(intervals: pd.Series) -> pd.Timedelta:
    """The interval that fills the most time: a logger may report more often while it rains."""
    counts = intervals[(intervals > pd.Timedelta(0)) & (intervals < DAY)].value_counts()
    if counts.empty:
        return DAY
    common = counts[counts >= counts.max() / 5]
    if (common.index <= HOUR).any():  # a longer one is then a stretch of missing readings
        common = common[common.index <= HOUR]
    return pd.Timedelta((common * common.index.total_seconds()).idxmax())


def has_no_silence(stamps: pd.DatetimeIndex, interval: pd.Timedelta, periods: Periods) -> pd.Series:
    """Whether a logger reported all through each period, at whatever minutes."""
    time = pd.Series(stamps)
    before, after = time.diff(), -time.diff(-1)
    starts = periods.starts(stamps)
    usual = pd.Series(interval, time.index)
    for _, intervals in before.groupby(starts.year * 12 + starts.month):
        own = usual_interval(intervals)
        if own <= HOUR and (intervals == own).sum() >= _TIMES_TO_TELL:
            usual[intervals.index] = own
    since_start = time - (starts + periods.first_hour * HOUR)
    until_end = periods.length - since_start
    if periods.stamped_at == "start":
        opens, closes = since_start < usual, until_end <= usual
    else:
        opens, closes = since_start <= usual, until_end < usual
    longest = _LONGEST_SILENCE * usual
    is_joined = (opens | (before < longest)) & (closes | (after < longest))
    return is_joined.groupby(starts).all()


def has_every_hour_of_reading(
    stamps: pd.DatetimeIndex, interval: pd.Timedelta, periods: Periods, where: str
) -> pd.Series:
    """Whether each day has all the readings of a gauge that is read at a few fixed hours."""
    clocks = pd.Series(stamps - stamps.normalize())
    counts = clocks.value_counts()
    schedule = counts.index[counts >= counts.max() / 2]
    is_on_time = clocks.isin(schedule)
    if periods.first_hour * HOUR not in schedule or is_on_time.mean() < 0.9:
        hours = ", ".join(sorted(set(stamps[:48].strftime("%H:%M")))[:4])
        raise InputError(
            "{where}: readings at {hours} do not fill a day that ends at {first_hour:02d}:00. "
            "They must be taken at the same hours every day, and day_ends_at must be one of those.",
            where=where,
            hours=hours,
            first_hour=periods.first_hour,
        )
    needed = max(len(schedule), DAY // interval)
    return is_on_time.groupby(periods.starts(stamps)).sum() >= needed


def is_running_total(readings: pd.Series) -> bool:
    """Whether values only ever rise, and either unevenly or at the uneven times of tips."""
    if not readings.is_monotonic_increasing or readings.nunique() < 10:
        return False
    rises = np.diff(readings)
    return not np.allclose(rises, rises[0]) or is_log_of_tips(readings)


def is_log_of_tips(readings: pd.Series) -> bool:
    """A tipping bucket writes a row at each tip: never a zero, and at no fixed interval."""
    stamps = readings.index
    intervals = pd.Series(np.diff(stamps.round("min")))
    is_uneven = intervals[intervals > MINUTE].value_counts(normalize=True).max() < 0.5
    is_off_the_clock = (stamps != stamps.round("5min")).mean() > 0.4
    is_one_size = (
        readings.value_counts(normalize=True).max() >= 0.8 and (stamps.minute != 0).mean() > 0.5
    )
    return bool((readings == 0).mean() <= 0.05 and is_uneven and (is_off_the_clock or is_one_size))


def repeats_a_daily_total(readings: pd.Series) -> bool:
    """Whether a day's total is listed at two hours, as where a service changed its time zone."""
    days = readings.groupby(readings.index.normalize())
    counts = days.size()
    if counts.empty or counts.max() != 2 or (days.max() != days.min()).any():
        return False
    is_twelve_hourly = (np.diff(readings.index) == 12 * HOUR).any()
    return not is_twelve_hourly and days.max()[counts == 2].nunique() > 1
