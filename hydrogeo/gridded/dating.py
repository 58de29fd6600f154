"""Dates for fields that hold none: from the names of files and bands, or a given first date."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.gridded.product_files import Source

_YEAR = r"(?<!\d)(?P<year>(?:18|19|20|21)\d\d)"
_MONTH = r"(?P<month>0[1-9]|1[0-2])"
_SHORT_MONTH = r"(?P<month>0?[1-9]|1[0-2])"
_SEPARATED_DAY = rf"{_YEAR}(?P<mark>[._ -]){_SHORT_MONTH}(?P=mark)(?P<day>\d\d?)"
_COMPACT_DAY = rf"{_YEAR}{_MONTH}(?P<day>\d\d)"
_CLOCK = r"(?:-s|[t._ -])?(?P<hour>[01]\d|2[0-3])(?:[:.]?(?P<minute>[0-5]\d)(?::?\d\d)?)?"
_MONTH_NAMES = {
    name: number
    for names in (
        "jan feb mar apr may jun jul aug sep oct nov dec",
        "ene feb mar abr may jun jul ago set oct nov dic",
        "jan fev mar abr mai jun jul ago set out nov dez",
    )
    for number, name in enumerate(names.split(), start=1)
}
_MONTH_NAME = rf"(?<![a-z])(?P<month>{'|'.join(_MONTH_NAMES)})[a-z]*"

# Each way to write a date, with the period that it names; the first that fits every name is taken.
# A day may stand for a longer period that begins on it, so it names none.
_LAYOUTS = (
    (_SEPARATED_DAY + _CLOCK, None),
    (_COMPACT_DAY + _CLOCK, None),
    (_SEPARATED_DAY, None),
    (_COMPACT_DAY, None),
    (rf"(?<!\d)(?P<day>\d\d)[._ -]?{_MONTH_NAME}[._ -]?{_YEAR}", None),
    (rf"{_YEAR}[._ -]?{_MONTH}", "month"),
    (rf"{_YEAR}[._ -]{_SHORT_MONTH}", "month"),
    (rf"{_YEAR}[._ -]?(?:doy|d)?(?P<day_of_year>\d{{3}})", None),
    (rf"{_YEAR}[._ -](?P<day_of_year>\d{{1,3}})", None),
    (rf"{_MONTH_NAME}[._ -]?{_YEAR}", "month"),
    (rf"{_YEAR}[._ -]?{_MONTH_NAME}", "month"),
    (rf"(?<![\d.]){_MONTH}[._ -]{_YEAR}", "month"),
    (_YEAR, "year"),
)
_YEAR_LAST = r"(?<!\d)(?P<{}>\d\d)(?P<mark>[._ -]?)(?P<{}>\d\d)(?P=mark)(?P<year>(?:19|20)\d\d)"
# CHIRPS numbers the dekads of a month from 1 to 3, and its pentads from 1 to 6.
_CHIRPS_PART = rf"chirp.*{_YEAR}\.{_MONTH}\.(?P<part>[1-6])(?!\d)"


def with_dates(sources: list[Source], start: Any, step: TimeStep | None) -> list[Source]:
    """Date the fields of every file: by its time axis, its name, or `start` and `step`."""
    undated = [source for source in sources if source.dates is None]
    has_stacks = any(source.count > 1 for source in undated)
    # A year in the name of a stack is weaker evidence than the user's word.
    named = None if has_stacks and start is not None else _dated_by_name(undated)
    if named is not None:
        by_path = {source.path: source for source in named}
        sources = [by_path.get(source.path, source) for source in sources]
        _require_start(sources, start)
        return sources
    if len(undated) < len(sources) or start is None or step is None:
        raise _no_dates(sources, undated)

    counts = [source.count for source in sources]
    first = _as_date(start)
    if step == TimeStep.MONTH:
        first = first.normalize().replace(day=1)
    dates = pd.date_range(first, periods=sum(counts), freq=step.frequency)
    return [
        replace(source, dates=dates[end - source.count : end], period=step.value)
        for source, end in zip(sources, np.cumsum(counts), strict=True)
    ]


def _dated_by_name(sources: list[Source]) -> list[Source] | None:
    """Date files by their names, or return None if the names do not tell.

    A stack of bands may hold the days or the months of the year that it names, or the days of the
    month.
    """
    if not sources:
        return []
    found = dates_in_names([source.path.name for source in sources])
    if found is None:
        return None
    if all(source.count == 1 for source in sources):
        return [
            replace(source, dates=found.dates[[position]], period=found.period)
            for position, source in enumerate(sources)
        ]
    dated = []
    for source, first in zip(sources, found.dates, strict=True):
        # Two years in a name are a span, which may begin in any month.
        if len(re.findall(r"(?<!\d)(?:19|20)\d\d", source.path.name)) > 1:
            return None
        days_in = {"month": first.days_in_month, "year": 366 if first.is_leap_year else 365}
        if source.count == days_in.get(str(found.period)):
            step = TimeStep.DAY
        elif found.period == "year" and source.count == 12:
            step = TimeStep.MONTH
        else:
            return None
        dates = pd.date_range(first, periods=source.count, freq=step.frequency)
        dated.append(replace(source, dates=dates, period=step.value))
    return dated


def _require_start(sources: list[Source], start: Any) -> None:
    if start is None:
        return
    first = min(source.dates.min() for source in sources if source.dates is not None)
    if _as_date(start).normalize() != first.normalize():
        raise InputError(
            "{path} has its own dates, from {first:%Y-%m-%d}. Leave start out: it is for files "
            "that have none.",
            path=sources[0].path,
            first=first,
        )


def _as_date(start: Any) -> pd.Timestamp:
    try:
        if re.match(r"\d{4}(-\d\d|$)", str(start)):
            return pd.Timestamp(str(start)).tz_localize(None)
    except ValueError:
        pass
    raise InputError(
        "start is '{start}', which is not a date. Write it as 1983-01-01.", start=start
    )


def _no_dates(sources: list[Source], undated: list[Source]) -> InputError:
    names = [source.path.name for source in undated]
    strays = [name for name in names if not re.search(r"(?:18|19|20|21)\d\d", name)]
    if len(undated) < len(sources) or 0 < len(strays) < len(names):
        return InputError(
            "{strays}: no date is given, unlike in the other files. Leave such files out, with a "
            "pattern such as chirps*.tif.",
            strays=listing(strays or names, most=3),
        )
    return InputError(
        "{undated}: {count:,} fields have no dates. Give the first date and the step, as in start "
        '= "1983-01-01" and step = "day" or "month".',
        undated=listing((source.path for source in undated), most=2),
        count=sum(source.count for source in undated),
    )


@dataclass(frozen=True)
class NamedDates:
    """The date in each of some names, and the period that such a name stands for, if it says."""

    dates: pd.DatetimeIndex
    period: str | None


def dates_in_names(names: Sequence[str]) -> NamedDates | None:
    """Read the dates of names that all write theirs in one way; return None if they do not.

    >>> found = dates_in_names(["chirps-v2.0.2001.01.tif", "chirps-v2.0.2001.02.tif"])
    >>> found.period, f"{found.dates[1]:%Y-%m-%d}"
    ('month', '2001-02-01')
    """
    names = [name.lower() for name in names]
    if found := _chirps_parts(names):
        return found
    for layout, period in _LAYOUTS:
        if period is not None and (found := _year_last(names)):
            return found
        dates = _dates(names, layout)
        # Hours in a name are told from a version or a serial number by days that repeat.
        if dates is not None and ("hour" not in layout or dates.normalize().has_duplicates):
            is_partial = period is not None and dates.has_duplicates
            if not is_partial:
                return NamedDates(dates, period)
    return None


def _dates(names: Sequence[str], layout: str) -> pd.DatetimeIndex | None:
    pattern = re.compile(layout + r"(?!\d)")
    dates = []
    for name in names:
        if not (match := pattern.search(name)):
            return None
        try:
            dates.append(_date(match.groupdict()))
        except ValueError:
            return None
    return pd.DatetimeIndex(dates)


def _date(parts: dict[str, str | None]) -> pd.Timestamp:
    def number(name: str, default: int) -> int:
        text = parts.get(name) or str(default)
        return _MONTH_NAMES.get(text) or int(text)

    date = pd.Timestamp(number("year", 0), number("month", 1), number("day", 1))
    date += pd.Timedelta(days=number("day_of_year", 1) - 1)
    if date.year != number("year", 0):
        raise ValueError(message("no such day of the year"))
    return date + pd.Timedelta(hours=number("hour", 0), minutes=number("minute", 0))


def _year_last(names: Sequence[str]) -> NamedDates | None:
    """Read dates such as 31-01-2001, in whichever order of day and month fits every name."""
    day_first = _dates(names, _YEAR_LAST.format("day", "month"))
    month_first = _dates(names, _YEAR_LAST.format("month", "day"))
    if day_first is not None and month_first is not None and not day_first.equals(month_first):
        raise InputError(
            "In names such as {last}, the day or the month may come first. Rename them with the "
            "year first, as in 2001-01-31.",
            last=names[-1],
        )
    dates = month_first if day_first is None else day_first
    return None if dates is None else NamedDates(dates, None)


def _chirps_parts(names: Sequence[str]) -> NamedDates | None:
    matches = [match for name in names if (match := re.search(_CHIRPS_PART, name))]
    if len(matches) < len(names):
        return None
    is_pentad = any(int(match["part"]) > 3 for match in matches)
    days_a_part = 5 if is_pentad else 10
    dates = [
        pd.Timestamp(
            int(each["year"]), int(each["month"]), 1 + days_a_part * (int(each["part"]) - 1)
        )
        for each in matches
    ]
    return NamedDates(pd.DatetimeIndex(dates), "pentad" if is_pentad else "dekad")
