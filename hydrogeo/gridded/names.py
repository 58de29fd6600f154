"""The dates in the names of files and of bands."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import message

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


@dataclass(frozen=True)
class NamedDates:
    """The date of each name, and the period that such a name stands for, if it says."""

    dates: pd.DatetimeIndex
    period: str | None


def dates_in_names(names: Sequence[str]) -> NamedDates | None:
    """The dates of names that all write theirs in one way; None if they do not.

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
    """Dates such as 31-01-2001, in whichever order of day and month fits every name."""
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
