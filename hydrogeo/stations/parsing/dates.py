"""Dates in any usual order and language, never guessed where two readings fit."""

import datetime as dt
import re

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Integers
from hydrogeo.core.messages import any_of, message, text_of
from hydrogeo.stations.parsing.headers import plain

_MONTH_NAMES = (
    "january enero janeiro",
    "february febrero fevereiro",
    "march marzo marco",
    "april abril",
    "may mayo maio",
    "june junio junho",
    "july julio julho",
    "august agosto",
    "september septiembre setiembre setembro",
    "october octubre outubro",
    "november noviembre novembro",
    "december diciembre dezembro",
)
_MONTH_OF = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, None)
}
_CLOCK = re.compile(
    r"[T\s]+(?P<hour>\d{1,2}):(?P<minute>\d{2})(?::(?P<second>\d{2})(?:[.,]\d+)?)?\s*"
    r"(?:(?P<half>[ap])\.?\s?m\.?)?\s*(?:Z|UTC|GMT|(?P<offset>[+-][\d:]+))?$",
    re.IGNORECASE,
)
_FILLERS = frozenset(("de", "del", "of", "st", "nd", "rd", "th"))
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_FIRST_YEAR, _LAST_YEAR = 1700, 2200
_YEAR = r"(?:1[789]|2[01])\d\d"
_DIRECTIVES = {"y": "%Y", "m": "%m", "d": "%d"}


class DateProblem(ValueError):
    """A date that cannot be read, and its position in the column."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position


def month_number(text: str) -> int | None:
    """Read the month of an English, Spanish or Portuguese name.

    >>> month_number("Set."), month_number("março"), month_number("total")
    (9, 3, None)
    """
    return _MONTH_OF.get(plain(text))


def seconds_of_day(clock: re.Match[str]) -> int:
    """Read the time in a match of `hour`, `minute`, `second` and the `half` of a 12-hour clock."""
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].lower() == "p" else 0)
    return 3600 * hour + 60 * int(clock["minute"] or 0) + int(clock["second"] or 0)


def is_by_months(stamps: pd.DatetimeIndex) -> bool:
    """Whether dates label months: all on the same day of theirs, or all on its last."""
    days = stamps.unique()
    if len(days) < 2 or (days.year * 12 + days.month).has_duplicates:
        return False
    return bool(days.day.nunique() == 1 or days.is_month_end.all())


def is_by_dekads(stamps: pd.DatetimeIndex) -> bool:
    """Whether dates label the thirds of months, by their first days or by their last."""
    days = stamps.unique()
    if days.day.nunique() < 3 or days.normalize().has_duplicates or days.is_month_end.all():
        return False
    return bool(
        days.day.isin((1, 11, 21)).all() or (days.day.isin((10, 20)) | days.is_month_end).all()
    )


def days_of_dekads(stamps: pd.DatetimeIndex) -> Integers:
    """Count the days of each date's dekad: ten, or what is left of the month."""
    return np.where(stamps.day > 20, stamps.days_in_month - 20, 10)


def dates_of_year(years: Integers, days_of_year: Integers) -> pd.DatetimeIndex:
    """Build dates from years and days of the year, from 1; NaT where there is no such day."""
    dates = assemble_dates(years, 1, 1) + pd.to_timedelta(
        np.clip(days_of_year, 0, 367) - 1, unit="D"
    )
    return dates.where(dates.year == years)


def parse_dates(texts: pd.Series, date_format: str | None = None) -> pd.DatetimeIndex:
    """Read a column of dates, with or without times; a bare month becomes its first day.

    The order of day, month and year is the one that makes every date valid. Where several do,
    it is the one that gives consecutive days or months.
    """
    positions, distinct = pd.factorize(texts)
    distinct = pd.Index(np.asarray(distinct, dtype=object))
    try:
        if date_format is None:
            return _infer(distinct)[positions]
        stamps = pd.to_datetime(distinct, format=date_format, errors="coerce")
        _require_valid(
            stamps,
            distinct,
            message("does not fit date_format '{date_format}'", date_format=date_format),
        )
    except DateProblem as problem:
        raise DateProblem(int(np.argmax(positions == problem.position)), text_of(problem)) from None
    except ValueError as error:
        raise DateProblem(
            0,
            message(
                "date_format '{date_format}' cannot be used: {error}.",
                date_format=date_format,
                error=error,
            ),
        ) from None
    return pd.DatetimeIndex(stamps).tz_localize(None)[positions]


def assemble_dates(year: object, month: object, day: object) -> pd.DatetimeIndex:
    """Build dates from arrays of years, months and days; NaT where there is no such day."""
    years, months, days = np.broadcast_arrays(*(np.asarray(part) for part in (year, month, day)))
    is_valid = (years >= _FIRST_YEAR) & (years <= _LAST_YEAR) & (months >= 1) & (months <= 12)
    is_valid &= (days >= 1) & (days <= 31)
    start = np.where(is_valid, (years - 1970) * 12 + months - 1, 0).astype(int).astype("M8[M]")
    dates = start.astype("M8[D]") + np.where(is_valid, days - 1, 0).astype(int)
    dates[~is_valid | (dates.astype("M8[M]") != start)] = np.datetime64("NaT", "D")
    return pd.DatetimeIndex(dates.astype("M8[ns]"))


def _require_valid(stamps: pd.DatetimeIndex, texts: pd.Index, problem: str) -> None:
    if stamps.hasnans:
        position = int(stamps.isna().argmax())
        raise DateProblem(
            position,
            message("'{text}' {problem}. Correct it.", text=texts[position], problem=problem),
        )


def _infer(texts: pd.Index) -> pd.DatetimeIndex:
    for layout in ("%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S"):
        iso = pd.to_datetime(texts, format=layout, errors="coerce")
        if not iso.hasnans and iso.year.min() >= _FIRST_YEAR and iso.year.max() <= _LAST_YEAR:
            return pd.DatetimeIndex(iso).as_unit("ns")
    fields = [_fields(position, text) for position, text in enumerate(texts)]
    numbers = np.array([parts for parts, _, _ in fields])
    shapes = np.array([shape for _, shape, _ in fields])
    clock = pd.to_timedelta([seconds for _, _, seconds in fields], unit="s")

    # Only dates of numbers alone that do not start with a full year leave the order open.
    is_open = np.isin(shapes, ("nny", "nnn", "nmn"))
    readings = {}
    for order in ("dmy", "mdy", "ymd") if is_open.any() else ("ymd",):
        parts = numbers.copy()
        parts[is_open] = numbers[is_open][:, [order.index(part) for part in "ymd"]]
        fits = (shapes != "nmn") | (order != "mdy")
        year = np.where(parts[:, 0] < 100, _full_year(parts[:, 0]), parts[:, 0])
        readings[order] = assemble_dates(np.where(fits, year, 0), parts[:, 1], parts[:, 2]) + clock
    valid = {order: stamps for order, stamps in readings.items() if not stamps.hasnans}
    if not valid:
        best = min(readings.values(), key=lambda stamps: stamps.isna().sum())
        _require_valid(best, texts, message("is not a date in the order of the others"))
    return _in_standard_time(_most_regular(valid, texts[int(is_open.argmax())]), texts)


def _in_standard_time(stamps: pd.DatetimeIndex, texts: pd.Index) -> pd.DatetimeIndex:
    """Undo summer time, where the readings within a day state their offsets from UTC."""
    if not re.search(r":\d\d\s*[+-]\d\d", texts[0]) or stamps.normalize().is_unique:
        return stamps
    offset = texts.str.extract(r"([+-])(\d\d):?(\d\d)?$")
    sign = np.where(offset[0] == "-", -1, 1)
    minutes = sign * (60 * offset[1].astype(float) + offset[2].astype(float).fillna(0))
    return stamps - pd.to_timedelta((minutes - minutes.min()).fillna(0).to_numpy(), unit="min")


def _full_year(two_digits: np.ndarray) -> np.ndarray:
    """Find the latest year with these digits that is not in the future."""
    this_year = dt.date.today().year
    return this_year - (this_year - two_digits) % 100


def _fields(position: int, text: str) -> tuple[list[int], str, int]:
    """Split a date into three numbers, their shape, and the seconds of the day.

    The numbers are year, month and day where the shape is "ymd", and as written otherwise.
    """
    day_text, seconds = text, 0
    if clock := _CLOCK.search(text):
        day_text, seconds = text[: clock.start()], seconds_of_day(clock)
    if serial := re.fullmatch(r"(\d{5})(?:[.,](\d+))?", day_text):
        day = _EXCEL_EPOCH + dt.timedelta(days=int(serial[1]))
        minutes = round(1440 * float(f"0.{serial[2] or 0}"))
        return [day.year, day.month, day.day], "ymd", 60 * minutes
    if compact := re.fullmatch(
        rf"({_YEAR})(\d\d)(?:(\d\d)(?:T?([01]\d|2[0-4])([0-5]\d)?)?)?", day_text
    ):
        seconds += 3600 * int(compact[4] or 0) + 60 * int(compact[5] or 0)
        return [int(compact[1]), int(compact[2]), int(compact[3] or 1)], "ymd", seconds
    if re.fullmatch(r"\d{9,10}000", day_text):  # milliseconds since 1970
        days, seconds = divmod(int(day_text) // 1000, 86_400)
        day = dt.date(1970, 1, 1) + dt.timedelta(days=days)
        return [day.year, day.month, day.day], "ymd", seconds
    if ordinal := re.fullmatch(rf"({_YEAR})[-/ ]?(\d{{3}})", day_text):
        day = dt.date(int(ordinal[1]), 1, 1) + dt.timedelta(days=int(ordinal[2]) - 1)
        if day.year == int(ordinal[1]):
            return [day.year, day.month, day.day], "ymd", seconds
    if re.fullmatch(_YEAR, day_text):
        raise DateProblem(
            position,
            message(
                "'{text}' is a year alone. Give a month and a day, or a day of the year, in "
                "columns titled so. One value a year cannot be made into months or days.",
                text=text,
            ),
        )

    words = [w for w in re.findall(r"[0-9]+|[^\W\d]+", day_text) if w.lower() not in _FILLERS]
    values = [int(w[:9]) if w.isdecimal() else month_number(w) or 0 for w in words]
    shape = "".join("m" if not w.isdecimal() else "y" if len(w) == 4 else "n" for w in words)
    order = {
        **dict.fromkeys(("ynn", "ymn"), "ymd"),
        **dict.fromkeys(("mny", "mnn"), "mdy"),
        **dict.fromkeys(("yn", "ym"), "ym"),
        **dict.fromkeys(("ny", "my", "mn"), "my"),
        "nmy": "dmy",
    }.get(shape)
    if order:
        named = {"d": 1, **dict(zip(order, values, strict=True))}
        return [named[part] for part in "ymd"], "ymd", seconds
    if shape in ("nny", "nnn", "nmn"):
        return values, shape, seconds
    raise DateProblem(
        position, message("'{text}' is not a date. Correct it, or give date_format.", text=text)
    )


def _most_regular(readings: dict[str, pd.DatetimeIndex], example: str) -> pd.DatetimeIndex:
    def fullness(stamps: pd.DatetimeIndex) -> float:
        """Measure the share of its span that the record fills, at its own step."""
        days = np.unique(stamps.values.astype("M8[D]"))
        months = np.unique(days.astype("M8[M]"))
        steps = months if (stamps.day == 1).all() else days
        return steps.size / (int((steps[-1] - steps[0]).astype(int)) + 1)

    ranked = sorted(readings, key=lambda order: -fullness(readings[order]))
    best = readings[ranked[0]]
    rivals = [order for order in ranked[1:] if not readings[order].equals(best)]
    if rivals and (fullness(best) < 0.5 or fullness(best) < 2 * fullness(readings[rivals[0]])):
        mark = next(iter(re.findall(r"\W", example)), "/")
        options = [mark.join(_DIRECTIVES[part] for part in order) for order in (ranked[0], *rivals)]
        if not re.search(r"\d{4}", example):
            options = [option.replace("%Y", "%y") for option in options]
        raise DateProblem(
            0,
            message(
                "the order of day and month in dates like '{example}' cannot be told. Give "
                "date_format = {formats}.",
                example=example,
                formats=any_of(map(repr, options)),
            ),
        )
    return best
