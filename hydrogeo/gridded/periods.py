"""The period of time that each field covers, told from bounds, names or the spacing of dates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import all_of, message
from hydrogeo.core.timestep import TimeStep, period_name
from hydrogeo.gridded.source import Source

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)

# The parts of a month, by their days. The last part runs to the month's end.
_DAYS_A_PART = {"dekad": 10, "pentad": 5}
# So many dates, evenly spaced and days apart, are a record of a longer step and not chosen days.
_DATES_TO_TELL = 6


@dataclass(frozen=True)
class Periods:
    """What some fields cover. `name` is "hour" for any step under a day."""

    name: str
    fields: Integers
    starts: pd.DatetimeIndex
    hours: Floats

    def earlier_by(self, shift: pd.Timedelta) -> "Periods":
        """The same periods, where the dates mark their ends."""
        return Periods(self.name, self.fields, self.starts - shift, self.hours)


def dates_of(sources: Sequence[Source]) -> pd.DatetimeIndex:
    """The date of every field, in the order of the files."""
    dates = [source.dates.to_numpy("M8[ns]") for source in sources if source.dates is not None]
    return pd.DatetimeIndex(np.concatenate(dates))


def periods_of(sources: Sequence[Source], step: TimeStep | None, where: str) -> Periods:
    """The periods of all the fields, in the order of time.

    Args:
        sources: Dated files.
        step: The user's word, which settles what the files leave open.
        where: The files' name in errors.
    """
    dates = dates_of(sources)
    fields = np.argsort(dates, kind="stable")
    dates = dates[fields]
    _require_distinct(sources, fields, dates)
    stated = {source.period for source in sources} - {None}
    if len(stated) > 1:
        first, *others = map(period_name, sorted(map(str, stated)))
        raise InputError(
            "{where}: some files are by {periods}. Give files of one step.",
            where=where,
            periods=all_of([first, *(message("some by {period}", period=each) for each in others)]),
        )
    name = next(iter(stated)) if stated else _period_by_spacing(dates, step, where)
    if name == "hour":
        return _within_days(sources, fields, dates, where)
    days: np.ndarray
    if name == "day":
        starts, days = dates.normalize(), np.ones(len(dates))
    elif name == "month":
        starts, days = _first_of_month(dates), dates.days_in_month.to_numpy()
    elif name in _DAYS_A_PART:
        starts, days = _parts_of_months(dates, _DAYS_A_PART[name])
    else:
        raise InputError(
            "{where} has one field a {name}. Give daily or monthly fields.",
            where=where,
            name=period_name(str(name)),
        )
    _require_distinct(sources, fields, starts)
    return Periods(name, fields, starts, 24.0 * days)


def _period_by_spacing(dates: pd.DatetimeIndex, step: TimeStep | None, where: str) -> str:
    if len(dates) == 1:
        return (step or TimeStep.DAY).value
    if dates.normalize().has_duplicates:
        return "hour"
    gaps_days = np.diff(dates.normalize()) / DAY
    if gaps_days.min() == 1:
        return "day"
    if 27 <= gaps_days.min() <= 32 and not dates.to_period("M").has_duplicates:
        is_mid_month = dates.day.isin(range(14, 18)).all()
        if dates.day.nunique() == 1 or is_mid_month or (dates.day >= 28).all():
            return "month"
    for name, days in _DAYS_A_PART.items():
        starts, lengths = _parts_of_months(dates, days)
        days_in = (dates.normalize() - starts).days
        is_aligned = (days_in == 0).all() or (days_in == lengths - 1).all()
        if is_aligned and days - 2 <= gaps_days.min() <= days + 1:
            return name
    is_regular = len(dates) >= _DATES_TO_TELL and np.ptp(gaps_days) <= 1
    if gaps_days.min() < 5 and not is_regular:
        return "day"
    if step == TimeStep.DAY or (step == TimeStep.MONTH and gaps_days.min() >= 28):
        return step.value
    spacing = (
        message("a year")
        if gaps_days.min() >= 360
        else message("{days:g} days", days=gaps_days.min())
    )
    raise InputError(
        "{where}: its fields are at least {spacing} apart, so they may be totals over that time. "
        'Give daily or monthly fields. If each is one day or month, say so: step = "day".',
        where=where,
        spacing=spacing,
    )


def _within_days(
    sources: Sequence[Source], fields: Integers, dates: pd.DatetimeIndex, where: str
) -> Periods:
    """Dates that lie in the middle of their steps are moved to the start."""
    gaps = pd.TimedeltaIndex(np.diff(dates))
    if sources[0].hours is not None:
        length = (sources[0].hours * HOUR).round("min")
    else:
        length = gaps.min() if len(gaps) else HOUR
    if not length or DAY % length or (gaps % length).to_numpy().any():
        raise InputError(
            "{where} has more than one field a day, at uneven times. Give fields at one step, and "
            "each date once.",
            where=where,
        )
    return Periods("hour", fields, dates.floor(length), np.full(len(dates), length / HOUR))


def _first_of_month(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return dates.to_period("M").to_timestamp()


def _parts_of_months(dates: pd.DatetimeIndex, days: int) -> tuple[pd.DatetimeIndex, Integers]:
    """The first day and the length of the dekad or the pentad that holds each date."""
    last_part = 30 // days - 1
    part = np.minimum((dates.day.to_numpy() - 1) // days, last_part)
    lengths = np.where(part == last_part, dates.days_in_month - last_part * days, days)
    return _first_of_month(dates) + pd.to_timedelta(part * days, "D"), lengths


def _require_distinct(sources: Sequence[Source], fields: Integers, dates: pd.DatetimeIndex) -> None:
    if not dates.has_duplicates:
        return
    second = int(dates.duplicated().argmax())
    source_of = np.repeat(np.arange(len(sources)), [source.count for source in sources])
    paths = dict.fromkeys(str(sources[source_of[fields[at]]].path) for at in (second - 1, second))
    raise InputError(
        "{paths}: there is more than one field for {date:%Y-%m-%d}. Give each date once, and name "
        "the rain's variable if the bands hold several.",
        paths=all_of(paths),
        date=dates[second],
    )
