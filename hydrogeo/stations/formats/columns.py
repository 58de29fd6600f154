"""Telling what the columns of a dated table are: stations, variables, or neither."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Severity
from hydrogeo.stations.formats.request import NotInFile, Request
from hydrogeo.stations.formats.times import TIME_ROLES, date_columns
from hydrogeo.stations.parsing.headers import role_of, words
from hydrogeo.stations.parsing.numbers import read_numbers
from hydrogeo.stations.parsing.table import Table
from hydrogeo.stations.parsing.titles import (
    mentioned_variables,
    named_variable,
    names_other_measure,
    names_statistic,
    split_unit,
    stated_unit,
    variable_and_station,
)

_FLAG_WORDS = ("flag", "flags", "qc", "attributes", "status")


def value_columns(table: Table, others: Sequence[int | None]) -> list[int]:
    """The columns that are not times, row numbers, places, units or flags, nor among `others`."""
    not_values = {*TIME_ROLES, "unit", "flag"}
    if table.column_with("lon") is not None and table.column_with("lat") is not None:
        not_values |= {"lon", "lat", "elevation"}
    columns = [
        column
        for column, title in enumerate(table.header)
        if column not in others
        and role_of(title) not in not_values
        and not _holds_flags(title)
        and not _counts_rows(table, column)
    ]
    if not columns:
        raise InputError(
            "{table} has dates only. Add one column for each station.", table=table.name
        )
    return columns


def station_column(table: Table, dates: list[int]) -> int | None:
    """The column that names each row's station, if the table has one."""
    for role in ("id", "station", "name"):
        column = table.column_with(role)
        if column is not None and column not in dates and not _counts_rows(table, column):
            return column
    return None


def are_variables(titles: list[str], request: Request) -> bool:
    """Whether titles name variables. A lone P or T among many titles may well be a station."""
    stems = {title.partition("(")[0] for title in titles}
    if (
        request.column is None
        and len(titles) > len(stems) == 1
        and not any(split_unit(title)[1] for title in titles)
    ):
        return False  # "Lluvia (norte)" and "Lluvia (sur)"
    named = [title for title in titles if named_variable(title)[0] or role_of(title) == "value"]
    if request.column is not None or any(len(title) > 3 for title in named):
        return True
    if len(titles) > 1 and all(map(names_statistic, titles)):
        return True
    return 2 * (len(named) + sum(map(names_other_measure, titles))) > len(titles)


def chosen_variable(
    table: Table, columns: list[int], request: Request
) -> tuple[Table, int, str | None]:
    """The rows and the column of the wanted variable, and the unit in the label of those rows."""
    label_column = table.column_with("label", "parameter", "variable")
    value_column = table.column_with("value")
    if value_column is not None and label_column is not None:
        labels = table.text(label_column)
        present = labels.unique().tolist()
        label = present[request.choose(present, table.name)]
        return table.rows((labels == label).to_numpy()), value_column, stated_unit(label)
    candidates = [column for column in columns if role_of(table.header[column]) is None]
    titles = [table.header[column] for column in candidates]
    if request.column is not None:
        candidates = columns
    elif not any(named_variable(title)[0] for title in titles):
        if value_column is not None:
            return table, value_column, None
        numeric = [column for column in candidates if not _holds_remarks(table, column, request)]
        sole = numeric if len(candidates) > 1 else candidates
        if len(sole) == 1 and not names_other_measure(table.header[sole[0]]):
            return table, sole[0], None
    titles = [table.header[column] for column in candidates]
    return table, candidates[request.choose(titles, table.name)], None


def without_remarks(table: Table, columns: list[int], request: Request) -> list[int]:
    """Leave out, with a note, the columns that hold text and no numbers."""
    remarks = [column for column in columns if _holds_remarks(table, column, request)]
    titles = listing(table.header[column] for column in remarks)
    if len(remarks) == len(columns):
        raise NotInFile(
            "{table} holds no numbers, only text under {titles}.", table=table.name, titles=titles
        )
    if remarks:
        warn(
            "{file}: the column {titles} holds text and no numbers, and was left out.",
            file=table.name,
            titles=titles,
            severity=Severity.NOTE,
        )
    return [column for column in columns if column not in remarks]


def without_other_variables(table: Table, columns: list[int], request: Request) -> list[int]:
    """Leave out, with a note, the columns that are not stations of the wanted variable.

    A title such as "T_Chalaco" names a variable only beside one such as "P_Chalaco", because
    its letter may be part of a name. "Tmax_Chalaco" does so alone.
    """
    halves = {column: variable_and_station(table.header[column]) for column in columns}
    variables_at: dict[str, set[str]] = {}
    for variable, station in filter(None, halves.values()):
        variables_at.setdefault(station, set()).add(variable)
    wanted = {request.variable.name}
    if not request.variable.is_amount and not any(wanted & own for own in variables_at.values()):
        present = set().union(*variables_at.values())
        is_mean = request.variable.name == "tas"
        wanted |= {"tas"} if not is_mean or {"tmax", "tmin"} <= present else {"tmax", "tmin"}
    are_all_joined = all(halves.values())

    def is_other(column: int) -> bool:
        title, half = table.header[column], halves[column]
        if half is None or half[0] in wanted:
            return names_other_measure(title)
        return len(variables_at[half[1]]) > 1 or (
            are_all_joined and bool(mentioned_variables(title))
        )

    others = [column for column in columns if is_other(column)]
    titles = listing(table.header[column] for column in others)
    if len(others) == len(columns):
        raise NotInFile(
            "{table} holds no {label}, only {titles}. If one of those is meant, name it as "
            "'column'.",
            table=table.name,
            label=request.variable.label,
            titles=titles,
        )
    if others:
        warn(
            "{file}: the column {titles} is not {variable} by its title, and was left out.",
            file=table.name,
            titles=titles,
            variable=request.variable.label,
            severity=Severity.NOTE,
        )
    return [column for column in columns if column not in others]


def _holds_flags(title: str) -> bool:
    """Whether a title such as "PRCP_ATTRIBUTES" marks the quality of another column."""
    return title.lower().endswith(_FLAG_WORDS) and words(title)[-1] in _FLAG_WORDS


def _counts_rows(table: Table, column: int) -> bool:
    """Whether a first column only numbers the rows, as pandas and R write one."""
    if column or len(table.cells) < 2:
        return False
    if table.header[0] != "Unnamed: 0" and role_of(table.header[0] or "id") != "id":
        return False
    numbers = pd.to_numeric(table.text(0)[:1000].astype(object), errors="coerce").to_numpy()
    dates = table.cells.iloc[:1000, date_columns(table)]
    return bool((np.diff(numbers) == 1).all() and not dates.duplicated().any())


def _holds_remarks(table: Table, column: int, request: Request) -> bool:
    """Whether a column has text that is no code, and not one number."""
    if str(table.cells[column].iloc[0])[:1].isdigit():
        return False
    texts = table.distinct(column)[1]
    if pc.any(pc.match_substring_regex(texts, r"^[\s\d.,+-]*\d[\s\d.,]*$")).as_py():
        return False
    try:
        read_numbers(table, column, replace(request.codes))
    except InputError:
        return True
    return False
