"""Tables with one row for each date: wide, long, or of one station."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.messages import message
from hydrogeo.stations.formats import columns as kinds
from hydrogeo.stations.formats.conversion import Rows, converted, converted_by_row
from hydrogeo.stations.formats.preamble import (
    declared_unit,
    station_facts,
    warn_if_titled_otherwise,
)
from hydrogeo.stations.formats.request import Readings, Request
from hydrogeo.stations.formats.stacking import from_rows
from hydrogeo.stations.formats.times import (
    date_columns,
    dated_rows,
    read_times,
    warn_of_undated_values,
    with_time_titles,
)
from hydrogeo.stations.locations import places_in_rows, places_of
from hydrogeo.stations.parsing.headers import role_of
from hydrogeo.stations.parsing.numbers import read_numbers
from hydrogeo.stations.parsing.table import Table
from hydrogeo.stations.parsing.titles import named_variable, split_unit, stated_unit
from hydrogeo.stations.parsing.units import looks_like_unit, parse_unit

_PLACE_ROLES = ("lon", "lat", "elevation", "area", "name")


@dataclass(frozen=True)
class _DatedTable:
    """A table's dated rows, and what stands around them."""

    rows: Table
    dates: list[int]  # the columns that give the date
    units_under: dict[int, str]  # by column, from a row of units under the header
    facts: dict[str, list[str]]  # by label, the rows under the header that place each column
    notes: list[str]  # the lines above the header and below the last date


def read_series(table: Table, request: Request) -> Readings:
    """Tell by the titles whether the columns are stations or variables, and read them."""
    dated = _dated(table)
    table = dated.rows
    id_column = kinds.station_column(table, dated.dates)
    columns = kinds.value_columns(table, [*dated.dates, id_column])
    titles = [table.header[column] for column in columns]
    has_places = table.column_with("lon") is not None and table.column_with("lat") is not None
    is_wide = id_column is None and not (has_places and len(columns) == 1)
    if is_wide and not kinds.are_variables(titles, request):
        columns = kinds.without_remarks(table, columns, request)
        return _read_wide(dated, kinds.without_other_variables(table, columns, request), request)

    table, column, unit = kinds.chosen_variable(table, columns, request)
    is_one_variable = sum(named_variable(title)[0] is not None for title in titles) < 2
    unit = (
        unit
        or _own_unit(dated, column)
        or declared_unit(dated.notes, request, table.name, is_one_variable)
    )
    stations, places = _stations_of_rows(table, id_column)
    stamps = read_times(table, dated.dates, request.date_format)
    values = _values(table, column, unit, stamps, stations, request)
    return Readings(from_rows(stations, stamps, values, request, table.name), places)


def read_columns(table: Table, request: Request) -> pd.DataFrame:
    """Each titled column as a series of its own, whatever it holds and in its own unit."""
    dated = _dated(table)
    table = dated.rows
    columns = kinds.without_remarks(table, kinds.value_columns(table, dated.dates), request)
    values = np.column_stack([read_numbers(table, column, request.codes) for column in columns])
    stamps = read_times(table, dated.dates, request.date_format)
    return pd.DataFrame(values, stamps, _column_ids(table, columns))


def _dated(table: Table) -> _DatedTable:
    table = with_time_titles(table)
    dates = date_columns(table)
    above, rows, below = dated_rows(table, dates[0])
    facts: dict[str, list[str]] = {}
    units_under: dict[int, str] = {}
    for cells in _texts(above):
        label = cells[dates[0]]
        if role_of(label) in _PLACE_ROLES:
            facts[label] = cells
            continue
        for column, cell in enumerate(cells):
            is_unit = role_of(label) == "unit" or (len(cell.split()) < 4 and looks_like_unit(cell))
            if is_unit and cell.strip("-"):
                units_under.setdefault(column, split_unit(cell)[1] or cell.strip("()[]"))
    if not {"lon", "lat"} <= set(map(role_of, facts)):
        facts = {}
    undated = below.cells if facts else pd.concat([above.cells, below.cells])
    warn_of_undated_values(undated.drop(columns=dates[0]), table.name)
    footer = [" ".join(cells) for cells in _texts(below.rows(slice(50)))]
    return _DatedTable(rows, dates, units_under, facts, [*table.preamble, *footer])


def _texts(table: Table) -> list[list[str]]:
    if table.cells.empty:
        return []
    cells = table.cells.astype(object).to_numpy()
    return [[cell.strip() if isinstance(cell, str) else "" for cell in row] for row in cells]


def _own_unit(dated: _DatedTable, column: int) -> str | None:
    """The unit in a column's title, or else under it."""
    return stated_unit(dated.rows.header[column]) or dated.units_under.get(column)


def _stations_of_rows(table: Table, id_column: int | None) -> tuple[Any, pd.DataFrame]:
    """The station of each row, or one id for all; and the places that the file gives."""
    station, stated_place = station_facts(table)
    if id_column is None:
        lon, lat = table.column_with("lon"), table.column_with("lat")
        if lon is None or lat is None:
            return station, stated_place
        points = table.text(lon).astype(str) + " " + table.text(lat).astype(str)
        ids = points if points[points != " "].nunique() > 1 else [station] * len(points)
        own = {title: column for column, title in enumerate(table.header)}
        table, id_column = table.with_columns({"station id": ids, **own}), 0
    stations = table.text(id_column)
    if (stations == "").any():
        line = (stations == "").idxmax()
        raise table.error(line, id_column, message("the station is blank. Name it on every row."))
    places = places_in_rows(table, id_column)
    if places.empty and not stated_place.empty and stations.nunique() == 1:
        places = stated_place.set_axis([stations.iloc[0]])
    return stations, places


def _read_wide(dated: _DatedTable, columns: list[int], request: Request) -> Readings:
    table = dated.rows
    ids = _column_ids(table, columns)
    units = [_own_unit(dated, column) for column in columns]
    # A bracket that is no unit, and has stayed in the id, is part of the station's name.
    units = [
        None if f"({unit})" in station else unit for unit, station in zip(units, ids, strict=True)
    ]
    if None in units:
        # The title of the dates, in the table's corner, may hold the unit of all its columns.
        corner = split_unit(table.header[dated.dates[0]])[1]
        is_corner_unit = corner is not None and request.variable.takes(parse_unit(corner))
        shared = corner if is_corner_unit else declared_unit(dated.notes, request, table.name)
        units = [unit or shared for unit in units]
    if not any(units):
        warn_if_titled_otherwise(table, request)
    stamps = read_times(table, dated.dates, request.date_format)
    values = np.empty((len(columns), len(stamps)))
    for position, column in enumerate(columns):
        values[position] = _values(table, column, units[position], stamps, ids[position], request)
    return Readings(pd.DataFrame(values.T, stamps, ids, copy=False), _places(dated, columns, ids))


def _column_ids(table: Table, columns: list[int]) -> pd.Index:
    ids = pd.Index([split_unit(table.header[column])[0] for column in columns])
    if "" in ids:
        untitled = columns[ids.tolist().index("")]
        raise InputError(
            "{table}: column {column} has no title. Add it.", table=table.name, column=untitled + 1
        )
    if ids.has_duplicates:
        repeated = listing(ids[ids.duplicated()].unique())
        raise InputError(
            "{table}: more than one column is titled {repeated}. Give each its own id.",
            table=table.name,
            repeated=repeated,
        )
    return ids


def _places(dated: _DatedTable, columns: list[int], ids: pd.Index) -> pd.DataFrame:
    """The places in rows such as "latitud" under the header, as Chile's CR2 writes them."""
    if not dated.facts:
        return pd.DataFrame()
    by_label = {label: [cells[i] for i in columns] for label, cells in dated.facts.items()}
    blank = replace(
        dated.rows, cells=pd.DataFrame(index=[dated.rows.cells.index[0] - 1] * len(ids))
    )
    return places_of(blank.with_columns({"id": ids, **by_label}), 0, None)


def _values(
    table: Table,
    column: int,
    unit: str | None,
    stamps: pd.DatetimeIndex,
    stations: Any,
    request: Request,
) -> Floats:
    where = message("{table}, column '{column}'", table=table.name, column=table.header[column])
    rows = Rows(read_numbers(table, column, request.codes), stamps, stations, where)
    unit_column = table.column_with("unit")
    if unit_column is None:
        return converted(rows, unit, request)
    return converted_by_row(rows, table.text(unit_column), unit, request)
