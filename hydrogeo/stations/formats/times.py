"""The time of each row of a table."""

import re

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Integers
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import message, text_of
from hydrogeo.stations.formats.request import NotInFile
from hydrogeo.stations.parsing.dates import (
    DateProblem,
    assemble_dates,
    dates_of_year,
    month_number,
    parse_dates,
    seconds_of_day,
)
from hydrogeo.stations.parsing.headers import plain, role_of
from hydrogeo.stations.parsing.table import Table

TIME_ROLES = ("date", "year", "month", "day", "day_of_year", "dekad", "hour", "minute")

_DATED = r"\W*\d|[^\W\d]{3,10}\W+\d+(?:\W|$)"
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2}?):?(?P<minute>\d\d)?(?::(?P<second>\d\d))?\s*"
    r"(?:h|hs|hrs|utc|z|(?P<half>[ap])\.? ?m\.?)?"
)
# Titles that are parts of a date beside a column of years, and elsewhere may be stations.
_SHORT_TITLES = {
    "mo": "month",
    "mm": "month",
    "mnth": "month",
    "dy": "day",
    "da": "day",
    "hh": "hour",
}
_SAMPLE_ROWS = 500


def with_time_titles(table: Table) -> Table:
    """Spell out the titles whose meaning depends on the other columns."""
    meanings = {title: _meaning(table, column) for column, title in enumerate(table.header)}
    return table.retitled({title: meaning for title, meaning in meanings.items() if meaning})


def _meaning(table: Table, column: int) -> str | None:
    title, year = table.header[column], table.column_with("year")
    short = plain(title)
    if short == "hr" and not _holds_clocks(table, column, bare_hours=True):
        return "RH"  # humedad relativa
    if year is None:
        return None
    if short in _SHORT_TITLES:
        is_part_of_date = abs(column - year) <= 3 and whole_numbers(table.text(column)).any()
        is_free = table.column_with(_SHORT_TITLES[short]) is None
        return _SHORT_TITLES[short] if is_part_of_date and is_free else None
    if short in ("min", "mn", "mi"):
        return "minute" if plain(table.header[column - 1]) in ("hh", "hr", "hour", "hora") else None
    if role_of(title) == "date" and table.column_with("day") is None:
        return "day" if table.text(column)[:_SAMPLE_ROWS].str.fullmatch(r"\d\d?").all() else None
    return "dekad" if short == "decada" else None


def date_columns(table: Table) -> list[int]:
    """Find one column of dates; or the column of the year, and those that place a row within it."""
    if (date := _whole_date_column(table)) is not None:
        return [date]
    year, month, day, day_of_year, dekad = map(table.column_with, TIME_ROLES[1:6])
    if year is not None:
        for within in ((month, day), (day_of_year,), (month, dekad), (month,), (dekad,), (day,)):
            if None not in within:
                return [year, *(column for column in within if column is not None)]
    for column in (table.column_with("date"), day, month, year):
        if column is not None:
            return [column]
    if table.column_with("lon", "x") is not None and table.column_with("lat", "y") is not None:
        raise NotInFile(
            "{table} is a table of stations, with no dates. Give it as 'stations'.",
            table=table.name,
        )
    if not re.match(r"\d{4}|\d\d?\W+\w+\W+\d\d|\d\d?\W\d{4}|\d+$", table.header[0]):
        return [0]
    raise _no_header(table)


def _no_header(table: Table) -> InputError:
    """Return the error for a table whose first full row is one of values."""
    above = re.split(r"[,;\t|]", table.preamble[-1]) if table.preamble else [""]
    count = len(re.split(r"[,;\t|]", table.source.head(len(table.preamble) + 1)[-1]))
    count = max(count, len(table.header))
    if role_of(above[0]) in TIME_ROLES:
        return InputError(
            "{table}: its header has {titles} titles for {count} columns. Title every column, with "
            "its station or its variable.",
            table=table.name,
            titles=len(above),
            count=count,
        )
    return InputError(
        "{table} has no header: it starts with '{column}'. Add a first line with a title for each "
        "of its {count} columns: 'date', or 'year', 'month' and 'day'; and then each one's station "
        "or variable, such as 'rain' or 'tmax'.",
        table=table.name,
        column=table.header[0],
        count=count,
    )


def _whole_date_column(table: Table) -> int | None:
    """Choose the finest of several columns of dates; of two alike, the one without an hour."""
    titled = [i for i, title in enumerate(table.header) if role_of(title) == "date"]
    if len(titled) == 1 and table.column_with("year") is None:
        return titled[0]
    dated = [i for i in titled if table.cells[i].notna().any() and not _holds_clocks(table, i)]

    def merit(column: int) -> tuple[int, bool]:
        texts = table.text(column)
        return texts.nunique(), ":" not in texts.iloc[len(texts) // 2]

    return max(dated, key=merit, default=None)


def _holds_clocks(table: Table, column: int, bare_hours: bool = False) -> bool:
    """Whether a column has times of day. A few of its cells may be units or faults."""
    texts = table.text(column)[:_SAMPLE_ROWS].astype(str)
    texts = texts[texts.str.contains(r"\d")]
    is_clock = texts.map(lambda text: _seconds(text) is not None)
    if bare_hours:
        return bool(is_clock.all())
    return bool(len(texts) and is_clock.mean() > 0.5)


def dated_rows(table: Table, column: int) -> tuple[Table, Table, Table]:
    """Find the rows above the first date, those from there to the last date, and those below."""
    is_dated = table.text(column).str.match(_DATED).to_numpy(dtype=bool)
    if not is_dated.any():
        if 2 * sum(title[:1].isdigit() for title in table.header) > len(table.header) > 2:
            raise _no_header(table)
        raise NotInFile(
            "{table} has no column of dates. Title it 'date', or give 'year', 'month' and 'day' "
            "columns.",
            table=table.name,
        )
    first, last = is_dated.argmax(), len(is_dated) - is_dated[::-1].argmax()
    return table.rows(slice(first)), table.rows(slice(first, last)), table.rows(slice(last, None))


def warn_of_undated_values(undated: pd.DataFrame, file: str) -> None:
    """Say which of some rows, that are being left out for want of a date, hold numbers."""
    if undated.empty:
        return
    notes = undated.astype(object)
    has_numbers = notes.map(lambda cell: bool(re.fullmatch(r"[\d\s.,-]*\d\s*", str(cell)))).any(
        axis=1
    )
    if has_numbers.any():
        warn(
            "{file}: line {lines} has values but no date, and "
            "was left out. Give it a date if it is data.",
            file=file,
            lines=listing(notes.index[has_numbers]),
        )


def read_dates(table: Table, columns: list[int], date_format: str | None) -> pd.DatetimeIndex:
    """Read each row's date, from one column or from several."""
    if len(columns) == 1:
        try:
            stamps = parse_dates(table.text(columns[0]), date_format)
        except DateProblem as problem:
            line = table.cells.index[problem.position]
            raise table.error(line, columns[0], text_of(problem)) from None
    else:
        stamps = _assembled(table, columns)
        if stamps.hasnans:
            line = table.cells.index[stamps.isna().argmax()]
            written = "-".join(table.text(column)[line] for column in columns)
            raise table.error(
                line, columns[0], message("{written} is not a date. Correct it.", written=written)
            )
    return stamps


def _assembled(table: Table, columns: list[int]) -> pd.DatetimeIndex:
    parts = {role_of(table.header[i]): whole_numbers(table.text(i)) for i in columns}
    year = parts["year"]
    if "dekad" in parts:  # 1 to 3 within a month, or 1 to 36 within a year
        months_before, third = np.divmod(parts["dekad"] - 1, 3)
        month = parts.get("month", months_before + 1)
        is_valid = (months_before == 0) | (months_before == month - 1)
        return assemble_dates(year, month, np.where(is_valid, 10 * third + 1, 0))
    if "month" in parts:
        return assemble_dates(year, parts["month"], parts.get("day", 1))
    return dates_of_year(year, parts["day_of_year"] if "day_of_year" in parts else parts["day"])


def read_times(table: Table, columns: list[int], date_format: str | None) -> pd.DatetimeIndex:
    """Read each row's date, with its time of day if other columns give one."""
    stamps = read_dates(table, columns, date_format)
    for column, title in enumerate(table.header):
        if column in columns or role_of(title) not in ("hour", "date"):
            continue
        is_filled = table.text(column).str.contains(r"\d").any()
        if is_filled and (role_of(title) == "hour" or _holds_clocks(table, column)):
            stamps = stamps.normalize() + _clock(table, column)
            if (minute := table.column_with("minute")) is not None:
                stamps += pd.to_timedelta(whole_numbers(table.text(minute)), unit="min")
            break
    return stamps


def _clock(table: Table, column: int) -> pd.TimedeltaIndex:
    positions, texts = pd.factorize(table.text(column))
    # Where a spreadsheet has made 100 of 0100, its 10 is ten past midnight.
    is_hhmm = all(text.isdecimal() for text in texts) and max(map(len, texts)) > 2
    seconds = [_seconds(text.zfill(4) if is_hhmm else text) for text in texts]
    if None in seconds:
        index = seconds.index(None)
        line = table.cells.index[np.argmax(positions == index)]
        raise table.error(
            line,
            column,
            message("'{text}' is not a time of day. Write it as 07:00.", text=texts[index]),
        )
    return pd.to_timedelta(np.array(seconds)[positions], unit="s")


def _seconds(text: str) -> int | None:
    clock = _CLOCK.fullmatch(text.lower())
    if not clock or int(clock["hour"]) > 24 or int(clock["minute"] or 0) > 59:
        return None
    return seconds_of_day(clock)


def whole_numbers(texts: pd.Series) -> Integers:
    """Read years, days, and months by number or by name, with 0 for anything else."""
    positions, distinct = pd.factorize(texts)
    bare = [re.sub(r"[.,]0+$", "", text) for text in distinct]
    numbers = [int(text[:9]) if text.isdecimal() else month_number(text) or 0 for text in bare]
    return np.array(numbers, dtype=int)[positions]
