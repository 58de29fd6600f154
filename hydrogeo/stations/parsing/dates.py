"""Dates in any usual order and language, never guessed where two readings fit."""

import datetime as dt
import re

import numpy as np
import pandas as pd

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
    r"[T\s]+(\d{1,2}):(\d{2})(?::\d{2}(?:\.\d+)?)?\s*(?:([ap])\.?\s?m\.?)?\s*(?:Z|UTC|[+-][\d:]+)?$",
    re.IGNORECASE,
)
_FILLERS = frozenset(("de", "del", "of", "st", "nd", "rd", "th"))
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_FIRST_YEAR, _LAST_YEAR = 1700, 2200
_DIRECTIVES = {"y": "%Y", "m": "%m", "d": "%d"}


class DateProblem(ValueError):
    """A date that cannot be read, and its position in the column."""

    def __init__(self, position: int, message: str) -> None:
        super().__init__(message)
        self.position = position


def month_number(text: str) -> int | None:
    """The month of an English, Spanish or Portuguese name.

    >>> month_number("Set."), month_number("março"), month_number("total")
    (9, 3, None)
    """
    return _MONTH_OF.get(plain(text))


def minutes_of_day(clock: re.Match[str]) -> int:
    """From a match of the hour, perhaps the minutes, and perhaps the a or p of a 12-hour clock."""
    hour = int(clock[1]) % 12 + 12 * (clock[3].lower() == "p") if clock[3] else int(clock[1])
    return 60 * hour + int(clock[2] or 0)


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
        _require_valid(stamps, distinct, f"does not fit date_format '{date_format}'")
    except DateProblem as problem:
        raise DateProblem(int(np.argmax(positions == problem.position)), str(problem)) from None
    except ValueError as error:
        raise DateProblem(0, f"date_format '{date_format}' cannot be used: {error}.") from None
    return pd.DatetimeIndex(stamps).tz_localize(None)[positions]


def assemble_dates(year: object, month: object, day: object) -> pd.DatetimeIndex:
    """Dates from arrays of numbers; NaT where there is no such day."""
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
        raise DateProblem(position, f"'{texts[position]}' {problem}. Correct it.")


def _infer(texts: pd.Index) -> pd.DatetimeIndex:
    iso = pd.to_datetime(texts, format="%Y-%m-%d", errors="coerce")
    if not iso.hasnans and iso.year.min() >= _FIRST_YEAR and iso.year.max() <= _LAST_YEAR:
        return pd.DatetimeIndex(iso).as_unit("ns")
    fields = [_fields(position, text) for position, text in enumerate(texts)]
    numbers = np.array([parts for parts, _, _ in fields])
    shapes = np.array([shape for _, shape, _ in fields])
    clock = pd.to_timedelta([minutes for _, _, minutes in fields], unit="min")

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
        _require_valid(best, texts, "is not a date in the order of the others")
    return _most_regular(valid, texts[int(is_open.argmax())])


def _full_year(two_digits: np.ndarray) -> np.ndarray:
    """The latest year with these digits that is not in the future."""
    this_year = dt.date.today().year
    return this_year - (this_year - two_digits) % 100


def _fields(position: int, text: str) -> tuple[list[int], str, int]:
    """Three numbers, their shape, and the minutes of the day.

    The numbers are year, month and day where the shape is "ymd", and as written otherwise.
    """
    day_text, minutes = text, 0
    if clock := _CLOCK.search(text):
        day_text, minutes = text[: clock.start()], minutes_of_day(clock)
    if serial := re.fullmatch(r"(\d{5})(?:[.,](\d+))?", day_text):
        day = _EXCEL_EPOCH + dt.timedelta(days=int(serial[1]))
        return [day.year, day.month, day.day], "ymd", round(1440 * float(f"0.{serial[2] or 0}"))
    if compact := re.fullmatch(r"((?:1[789]|2[01])\d\d)(\d\d)(\d\d)?", day_text):
        return [int(compact[1]), int(compact[2]), int(compact[3] or 1)], "ymd", minutes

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
        return [named[part] for part in "ymd"], "ymd", minutes
    if shape in ("nny", "nnn", "nmn"):
        return values, shape, minutes
    raise DateProblem(position, f"'{text}' is not a date. Correct it, or give date_format.")


def _most_regular(readings: dict[str, pd.DatetimeIndex], example: str) -> pd.DatetimeIndex:
    def fullness(stamps: pd.DatetimeIndex) -> float:
        """The share of its span that the record fills, at its own step."""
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
            f"the order of day and month in dates like '{example}' cannot be told. "
            f"Give date_format = {' or '.join(map(repr, options))}.",
        )
    return best
