"""Tables that spread the months or the days across their columns."""

import re

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, warn
from hydrogeo.stations.formats.conversion import Rows, converted, converted_by_row
from hydrogeo.stations.formats.preamble import (
    declared_unit,
    stated_year,
    station_facts,
    warn_if_titled_otherwise,
)
from hydrogeo.stations.formats.request import Readings, Request
from hydrogeo.stations.formats.stacking import from_rows
from hydrogeo.stations.formats.times import warn_of_undated_values, whole_numbers
from hydrogeo.stations.formats.titles import note_titles
from hydrogeo.stations.locations import places_in_rows
from hydrogeo.stations.parsing.dates import assemble_dates, month_number
from hydrogeo.stations.parsing.headers import plain, role_of, words
from hydrogeo.stations.parsing.numbers import read_numbers
from hydrogeo.stations.parsing.quantities import split_unit, stated_unit
from hydrogeo.stations.parsing.table import Table

_TWO_YEARS = re.compile(r"(\d{4})\s*[-/–]\s*(?:\d\d|\d{4})")
_SUMMARY = re.compile(
    r"\b(tot|sum|soma|mean|av|med|prom|max|min|norm|desv|std|sd|ds|cv|var|coef|count|n\b|dias?\b|mes\b)"
)


def read_calendar(table: Table, request: Request) -> Readings | None:
    """Read year × month, day × month or month × day; None for any other table."""
    if table.column_with("date") is not None:
        return None
    months, days = _month_columns(table), _numbered_columns(table, 31)
    month, day = table.column_with("month"), table.column_with("day")
    unit = None
    if (label := table.column_with("label", "parameter", "variable")) is not None and (
        months or days
    ):
        present = table.text(label).unique().tolist()
        chosen = present[request.choose(present, table.name)]
        table, unit = table.rows((table.text(label) == chosen).to_numpy()), stated_unit(chosen)
    if months and month is None:
        across: Integers = np.array([list(months.values())])
        if day is None:
            table, years = _year_rows(table, across, list(months))
            return by_calendar(table, request, list(months), (years, across, 1), unit)
        table, numbers, years = _keyed_rows(table, day, list(months))
        return by_calendar(table, request, list(months), (years, across, numbers), unit)
    if days and month is not None and day is None:
        if not whole_numbers(table.text(month)).any():
            return None  # its months are dates such as 1983-01, and its columns are stations
        table, numbers, years = _keyed_rows(table, month, list(days))
        return by_calendar(
            table, request, list(days), (years, numbers, [list(days.values())]), unit
        )
    return None


def by_calendar(
    table: Table,
    request: Request,
    columns: list[int],
    parts: tuple[object, object, object],
    unit: str | None = None,
) -> Readings:
    """Read a block of cells whose year, month and day broadcast over (row, column)."""
    values = np.column_stack([read_numbers(table, column, request.codes) for column in columns])
    stamps = assemble_dates(*(np.broadcast_to(part, values.shape).ravel() for part in parts))  # type: ignore[call-overload]
    _warn_of_values_on_no_day(table, values, stamps)
    is_day = stamps.notna()
    note_titles(table, [], request)
    column = table.column_with("id", "station", "name")
    if column is None:
        stations, places = station_facts(table)
    else:
        stations = table.text(column).array.repeat(len(columns))[is_day]
        places = places_in_rows(table, column)
    rows = Rows(values.ravel()[is_day], stamps[is_day], stations, table.name)
    titled = (split_unit(title)[1] for title in table.header if role_of(title) in (None, "year"))
    unit = (
        unit
        or next(filter(None, titled), None)
        or declared_unit(table.preamble, request, table.name)
    )
    if (unit_column := table.column_with("unit")) is None:
        readings = converted(rows, unit, request)
    else:
        units = table.text(unit_column).array.repeat(len(columns))[is_day]
        readings = converted_by_row(rows, units, unit, request)
    if unit is None:
        warn_if_titled_otherwise(table, request)
    return Readings(from_rows(stations, rows.stamps, readings, request, table.name), places)


def _month_columns(table: Table) -> dict[int, int]:
    titles = [split_unit(title)[0] for title in table.header]
    named = {i: number for i, title in enumerate(titles) if (number := month_number(title))}
    if len(named) >= 6 and len(set(named.values())) == len(named):
        return named
    return {} if _numbered_columns(table, 31) else _numbered_columns(table, 12)


def _numbered_columns(table: Table, count: int) -> dict[int, int]:
    """Columns titled 1 to `count`, bare or as D01, Dia 1 and the like."""
    found = [re.fullmatch(r"(?:d|dia|day|m|mes)?(\d\d?)", plain(title)) for title in table.header]
    numbers = {column: int(match[1]) for column, match in enumerate(found) if match}
    return numbers if list(numbers.values()) == list(range(1, count + 1)) else {}


def _year_rows(table: Table, months: Integers, values: list[int]) -> tuple[Table, Integers]:
    """Find the rows that are years, and each cell's calendar year. Rows of means are left."""
    column = table.column_with("year") or 0
    texts = table.text(column).astype(str)
    spans = texts.str.extract(f"^{_TWO_YEARS.pattern}$")[0]
    years = whole_numbers(spans.fillna(texts))
    if ((years > 0) & (years < 1700)).any() or not years.any():
        raise InputError(
            "{table}: the first column must hold years of four digits. Correct it.",
            table=table.name,
        )
    after_new_year = np.cumsum(np.diff(months, prepend=0) < 0, axis=1)
    if after_new_year.any() and spans[years > 0].isna().any():
        raise InputError(
            "{table}: its months do not start in January, so a year such as {year} could be where "
            "a row starts or where it ends. Write both: {year}-{next_year}.",
            table=table.name,
            year=years.max(),
            next_year=years.max() + 1,
        )
    _warn_of_unlabelled_rows(table.rows(years == 0), values)
    return table.rows(years > 0), years[years > 0, None] + after_new_year


def _keyed_rows(
    table: Table, key_column: int, values: list[int]
) -> tuple[Table, Integers, Integers]:
    """Find the rows that a day or a month leads, those numbers, and their years."""
    numbers, year_column = whole_numbers(table.text(key_column)), table.column_with("year")
    is_data = (numbers >= 1) & (numbers <= 31)
    if year_column is not None:
        # A year is often written only on the first of its rows.
        years = pd.Series(whole_numbers(table.text(year_column))).replace(0, np.nan).ffill()
    else:
        # Blocks of one year each may follow one another, each under its own title.
        titles = table.cells.astype(object).where(
            pd.Series(~is_data, table.cells.index), "", axis=0
        )
        years = pd.Series(
            [stated_year(" ".join(map(str, row))) for row in titles.to_numpy()], dtype=float
        ).ffill()
        first = stated_year(" ".join(table.preamble)) or stated_year(
            table.source.stem.replace("-", " ")
        )
        years = years.fillna(first or np.nan)
    if not (years[is_data] >= 1700).all():
        raise InputError(
            "{table} is a table of months and days with no year. Add a 'year' column, or put the "
            "year, and no other, in a title above the table.",
            table=table.name,
        )
    _warn_of_unlabelled_rows(table.rows(~is_data), values)
    return table.rows(is_data), numbers[is_data, None], years[is_data].to_numpy(int)[:, None]


def _warn_of_unlabelled_rows(left_out: Table, values: list[int]) -> None:
    """Warn of rows of numbers that are left out, unless they are totals, means or titles."""
    labels = left_out.cells.drop(columns=values).astype(object).to_numpy()
    is_summary = [bool(_SUMMARY.search(" ".join(words(" ".join(map(str, row)))))) for row in labels]
    rows = left_out.cells.loc[~np.array(is_summary, dtype=bool), values]
    warn_of_undated_values(rows[rows.notna().sum(axis=1) > 1], left_out.name)


def _warn_of_values_on_no_day(table: Table, values: Floats, stamps: pd.DatetimeIndex) -> None:
    is_lost = stamps.isna().reshape(values.shape) & (np.nan_to_num(values) != 0)
    if is_lost.any():
        warn(
            "{file}: {count:,} values, the first on line "
            "{line}, stand on days that do not exist, such "
            "as 30 February, and were left out. Check that no row is shifted.",
            file=table.name,
            count=is_lost.sum(),
            line=table.cells.index[is_lost.any(axis=1)][0],
        )
