"""From the cells of a table to dated values for each station."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hydrogeo.errors import InputError, listing, warn
from hydrogeo.stations.dates import DateProblem, assemble_dates, month_number, parse_dates
from hydrogeo.stations.numbers import Codes, read_numbers
from hydrogeo.stations.table import Table


def read_wide(table: Table, codes: Codes, date_format: str | None) -> pd.DataFrame:
    """One row for each date and one column for each station, in the file's order."""
    time_columns = _time_columns(table)
    table = _without_notes(table, time_columns[0])
    stamps = _read_times(table, time_columns, date_format)
    columns = [i for i in range(len(table.header)) if i not in time_columns]
    ids = [table.header[i] for i in columns]
    if not ids:
        raise InputError(f"{table.name} has dates only. Add one column for each station.")
    if "" in ids:
        raise InputError(f"{table.name}: column {columns[ids.index('')] + 1} has no title. Add it.")
    if repeated := sorted({name for name in ids if ids.count(name) > 1}):
        raise InputError(
            f"{table.name}: more than one column is titled {listing(repeated)}. "
            "Give each station its own id."
        )
    values = np.stack([read_numbers(table, column, codes) for column in columns])
    return pd.DataFrame(values.T, stamps, ids)


def _time_columns(table: Table) -> list[int]:
    """One column of dates, or the columns of the year, the month and perhaps the day."""
    year, month, day = (table.column_with(role) for role in ("year", "month", "day"))
    date = table.column_with("date")
    if date is not None:
        return [date, *(column for column in (year, month, day) if column is not None)]
    if year is not None and month is not None:
        return [year, month] if day is None else [year, month, day]
    if day is not None or month is not None:
        return [month if day is None else day]  # type: ignore[list-item]
    try:
        parse_dates(pd.Series(table.header[:1]))
    except DateProblem as problem:
        if "cannot be told" not in str(problem):
            return [0]
    raise InputError(
        f"{table.name} has no header: it starts with the date '{table.header[0]}'. "
        "Add a first line such as 'date,station1,station2'."
    )


def _without_notes(table: Table, time_column: int) -> Table:
    """Drop the rows of units or totals that stand above and below the dated ones."""
    is_dated = table.text(time_column).str.match(r"\W*\d|[^\W\d]{3,10}\W+\d+(\W|$)").to_numpy()
    if not is_dated.any():
        raise InputError(
            f"{table.name} has no column of dates. Title it 'date', or give 'year', 'month' and "
            "'day' columns."
        )
    first, last = is_dated.argmax(), len(is_dated) - is_dated[::-1].argmax()
    notes = pd.concat([table.cells.iloc[:first], table.cells.iloc[last:]]).drop(columns=time_column)
    has_numbers = notes.map(lambda cell: str(cell).strip()[-1:].isdigit()).any(axis=1)
    if len(notes) and has_numbers.any():
        warn(
            f"{table.name}: line {listing(notes.index[has_numbers])} has values but no date, and "
            "was left out. Give it a date if it is data."
        )
    return replace(table, cells=table.cells.iloc[first:last])


def _read_times(table: Table, columns: list[int], date_format: str | None) -> pd.DatetimeIndex:
    if len(columns) == 1 or table.column_with("date") is not None:
        try:
            return parse_dates(table.text(columns[0]), date_format)
        except DateProblem as problem:
            line = table.cells.index[problem.position]
            raise table.error(line, columns[0], str(problem)) from None
    parts = [_whole_numbers(table.text(column)) for column in columns]
    stamps = assemble_dates(parts[0], parts[1], parts[2] if len(parts) > 2 else 1)
    if stamps.hasnans:
        line = table.cells.index[stamps.isna().argmax()]
        written = "-".join(table.text(column)[line] for column in columns)
        raise table.error(line, columns[0], f"{written} is not a date. Correct it.")
    return stamps


def _whole_numbers(texts: pd.Series) -> np.ndarray:
    """Years, days, and months by number or by name; 0 for anything else."""
    positions, distinct = pd.factorize(texts.str.replace(r"[.,]0+$", "", regex=True))
    numbers = [int(text[:9]) if text.isdecimal() else month_number(text) or 0 for text in distinct]
    return np.array(numbers)[positions]
