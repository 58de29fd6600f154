"""Making days or hours from readings taken several times a day.

A reading goes to the period in which its interval ends, or with `stamped_at="start"` to the one in
which it starts. A period is labelled by its start.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Severity, message

# A mean or an extreme needs this share of a day's usual hours. A sum needs all its readings.
_LEAST_SHARE = 0.75

_MINUTE = pd.Timedelta(minutes=1)
HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
# A silence this many times the logger's interval means that a reading is missing.
_LONGEST_SILENCE = 1.5
# An interval is the logger's own in a month that has it this many times.
_TIMES_TO_TELL = 20


class HourlyRecordError(InputError):
    """A record has a reading every hour or more often, and nothing says what to make of them."""


@dataclass(frozen=True)
class Periods:
    """The days or the hours to be made."""

    length: pd.Timedelta
    first_hour: int = 0  # at which a day starts
    stamped_at: str = "end"
    lists_wet_only: bool = False  # whether time with no reading is dry

    def starts(self, stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Find the label of the period that each reading goes to."""
        shifted = stamps - self.first_hour * HOUR
        if self.stamped_at == "start":
            return shifted.floor(self.length)
        return shifted.ceil(self.length) - self.length


@dataclass
class _Findings:
    """What the user is told once for all the stations of a record."""

    repeating: list[str] = field(default_factory=list)
    tipping: list[str] = field(default_factory=list)
    longest_silence_days: float = 0.0
    incomplete: list[str] = field(default_factory=list)
    incomplete_count: int = 0
    left_out_mm: float = 0.0
    shortfall: str = ""  # of a station that has no complete period


def to_periods(
    record: pd.DataFrame,
    reduction: str,
    periods: Periods | None,
    name: str,
    has_repeats: bool = False,
) -> pd.DataFrame:
    """Make one row for each day or hour. A station with one reading a day keeps its dates.

    Args:
        record: Readings by time and station.
        reduction: "sum", "mean", "max" or "min".
        periods: None where the user has not said how readings within a day are to be joined.
        name: The files, for messages.
        has_repeats: Whether readings with the same time and value have been dropped.
    """
    is_by_hours = periods is not None and periods.length == HOUR
    dates = record.index.normalize()
    has_wet_hours = (
        periods is not None and periods.lists_wet_only and not dates.equals(record.index)
    )
    if dates.is_unique and not (is_by_hours or has_wet_hours):
        return record if dates.equals(record.index) else record.set_axis(dates)
    found, joined = _Findings(), {}
    for key, column in record.items():
        station, readings = str(key), column.dropna().sort_index()
        if reduction == "sum" and _repeats_a_daily_total(readings):
            found.repeating.append(station)
            readings = readings[~readings.index.normalize().duplicated()]
        if readings.index.normalize().is_unique and not has_wet_hours:
            if is_by_hours and len(readings):
                raise InputError(
                    "{name} has one reading a day at {station}, which cannot make hours.",
                    name=name,
                    station=station,
                )
            joined[station] = readings.set_axis(readings.index.normalize())
        elif periods is None:
            is_hourly = _usual_interval(pd.Series(np.diff(readings.index.round("min")))) <= HOUR
            problem = message(
                "{name} has more than one reading a day at {station}. State the hour at which a "
                "day ends, as in day_ends_at = 7; 24 gives calendar days. Or keep its hours, with "
                "step = 'hour'.",
                name=name,
                station=station,
            )
            raise (HourlyRecordError if is_hourly else InputError)(problem)
        elif reduction == "sum":
            joined[station] = _totals(readings.rename(station), periods, found, name)
        else:
            joined[station] = _statistics(readings, reduction, periods)
    table = pd.DataFrame(joined)
    if found.shortfall and table.isna().all(axis=None):
        raise InputError(found.shortfall)
    _report(found, name, has_repeats)
    return table


def _statistics(readings: pd.Series, reduction: str, periods: Periods) -> pd.Series:
    """Take means or extremes, by hours first, so that a flood's closer readings weigh no more."""
    readings = readings.set_axis(readings.index.round("min"))
    hours = readings.groupby(Periods(HOUR, 0, periods.stamped_at).starts(readings.index)).agg(
        reduction
    )
    if periods.length == HOUR:
        return hours
    days = hours.groupby(Periods(DAY, periods.first_hour, "start").starts(hours.index))
    counts = days.size()
    return days.agg(reduction).where(counts >= _LEAST_SHARE * counts.mode().max())


def _totals(readings: pd.Series, periods: Periods, found: _Findings, name: str) -> pd.Series:
    station = str(readings.name)
    where = message("{name}, station {station}", name=name, station=station)
    if periods.lists_wet_only or _is_log_of_tips(readings):
        if not periods.lists_wet_only:
            found.tipping.append(station)
            silence_days = np.diff(readings.index).max() / DAY
            found.longest_silence_days = max(found.longest_silence_days, silence_days)
        totals = readings.groupby(periods.starts(readings.index)).sum()
        return totals.asfreq(periods.length, fill_value=0.0)

    stamps = readings.index.round("min")
    interval = _usual_interval(pd.Series(np.diff(stamps)))
    if interval > HOUR and periods.length == HOUR:
        raise InputError(
            "{where}: readings {hours:g} hours apart cannot make hours.",
            where=where,
            hours=interval / HOUR,
        )
    if interval > HOUR:
        is_complete = _has_every_hour_of_reading(stamps, interval, periods, where)
    else:
        is_complete = _has_no_silence(stamps, interval, periods)
    groups = readings.groupby(periods.starts(stamps))
    totals = groups.sum()
    if not is_complete.any():
        period = message("hour") if periods.length == HOUR else message("day")
        found.shortfall = message(
            "{where}: no {period} is complete. The fullest has {count} of {needed} readings "
            "({total:,} readings in all, with {total_mm:,.1f} mm), and a total needs them "
            "all. If the absent readings are dry, say so with holds = 'wet-steps'.",
            where=where,
            period=period,
            count=groups.size().max(),
            needed=periods.length // interval,
            total=len(readings),
            total_mm=totals.sum(),
        )
    # A record seldom starts or ends with a period, so its first and last are no news.
    left_out = totals[1:-1][~is_complete[1:-1] & (totals[1:-1] > 0)]
    if len(left_out):
        found.incomplete.append(station)
        found.incomplete_count += len(left_out)
        found.left_out_mm += left_out.sum()
    return totals.where(is_complete)


def _report(found: _Findings, name: str, has_repeats: bool) -> None:
    if found.repeating:
        warn(
            "{file}: {stations} has each day's total at two hours of the day. It was counted once.",
            file=name,
            stations=listing(found.repeating),
            severity=Severity.NOTE,
        )
    if found.tipping:
        warn(
            "{file}: {stations} was read as the tips of a bucket, so time with no tip is dry. A "
            "logger that stopped looks the same; the longest silence is {days:,.1f} days.",
            file=name,
            stations=listing(found.tipping),
            days=found.longest_silence_days,
            severity=Severity.NOTE,
        )
    if found.tipping and has_repeats:
        warn(
            "{file}: tips with the same time were counted once, so heavy rain may be too low. "
            "Export the times with their seconds.",
            file=name,
            severity=Severity.GRAVE,
        )
    if found.incomplete:
        warn(
            "{file}: {count:,} wet days or hours at {stations} lack some of their readings, and "
            "are gaps. The readings that they have add up to {depth_mm:,.1f} mm.",
            file=name,
            count=found.incomplete_count,
            stations=listing(found.incomplete),
            depth_mm=found.left_out_mm,
        )


def _usual_interval(intervals: pd.Series) -> pd.Timedelta:
    """Find the interval that fills the most time: a logger may report more often in rain."""
    counts = intervals[(intervals > pd.Timedelta(0)) & (intervals < DAY)].value_counts()
    if counts.empty:
        return DAY
    common = counts[counts >= counts.max() / 5]
    if (common.index <= HOUR).any():  # a longer one is then a stretch of missing readings
        common = common[common.index <= HOUR]
    return pd.Timedelta((common * common.index.total_seconds()).idxmax())


def _has_no_silence(
    stamps: pd.DatetimeIndex, interval: pd.Timedelta, periods: Periods
) -> pd.Series:
    """Whether a logger reported all through each period, at whatever minutes."""
    time = pd.Series(stamps)
    before, after = time.diff(), -time.diff(-1)
    starts = periods.starts(stamps)
    usual = pd.Series(interval, time.index)
    for _, intervals in before.groupby(starts.year * 12 + starts.month):
        own = _usual_interval(intervals)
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


def _has_every_hour_of_reading(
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


def _is_log_of_tips(readings: pd.Series) -> bool:
    """Whether the rows are a tipping bucket's tips: never a zero, and at no fixed interval."""
    stamps = readings.index
    intervals = pd.Series(np.diff(stamps.round("min")))
    is_uneven = intervals[intervals > _MINUTE].value_counts(normalize=True).max() < 0.5
    is_off_the_clock = (stamps != stamps.round("5min")).mean() > 0.4
    is_one_size = (
        readings.value_counts(normalize=True).max() >= 0.8 and (stamps.minute != 0).mean() > 0.5
    )
    return bool((readings == 0).mean() <= 0.05 and is_uneven and (is_off_the_clock or is_one_size))


def _repeats_a_daily_total(readings: pd.Series) -> bool:
    """Whether a day's total is listed at two hours, as where a service changed its time zone."""
    days = readings.groupby(readings.index.normalize())
    counts = days.size()
    if counts.empty or counts.max() != 2 or (days.max() != days.min()).any():
        return False
    is_twelve_hourly = (np.diff(readings.index) == 12 * HOUR).any()
    return not is_twelve_hourly and days.max()[counts == 2].nunique() > 1
