"""Tables with one row for each date, whose columns are stations (wide) or variables (long)."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Severity, message
from hydrogeo.stations.formats.conversion import Rows, converted, converted_by_row
from hydrogeo.stations.formats.preamble import (
    declared_unit,
    station_facts,
    warn_if_titled_otherwise,
)
from hydrogeo.stations.formats.request import NotInFile, Readings, Request
from hydrogeo.stations.formats.stacking import from_rows
from hydrogeo.stations.formats.summer_time import on_standard_time
from hydrogeo.stations.formats.times import (
    TIME_ROLES,
    date_columns,
    dated_rows,
    read_times,
    warn_of_undated_values,
    with_time_titles,
)
from hydrogeo.stations.formats.titles import note_titles, require_unit_of_intensity
from hydrogeo.stations.locations import places_in_rows, places_of
from hydrogeo.stations.parsing.dates import month_number
from hydrogeo.stations.parsing.headers import role_of, words
from hydrogeo.stations.parsing.numbers import read_numbers
from hydrogeo.stations.parsing.quantities import (
    looks_like_unit,
    mentioned_variables,
    named_variable,
    names_other_measure,
    names_statistic,
    parse_unit,
    split_unit,
    stated_unit,
    variable_and_station,
)
from hydrogeo.stations.parsing.table import Table

_PLACE_ROLES = ("lon", "lat", "elevation", "area", "name")

_FLAG_WORDS = ("flag", "flags", "qc", "attributes", "status")
_LEAST_ROWS_OF_A_STATION = 5
_PERIOD_TITLE = re.compile(
    r"(?i)period|season|year|a[nñ]o|epoca|época|temporada|source|fuente|fonte"
)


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
    id_column = station_column(table, dated.dates)
    columns = _value_columns(table, [*dated.dates, id_column])
    titles = [table.header[column] for column in columns]
    has_places = table.column_with("lon") is not None and table.column_with("lat") is not None
    is_wide = id_column is None and not (has_places and len(columns) == 1)
    if is_wide and not _are_variables(titles, request):
        columns = _without_remarks(table, columns, request)
        return _read_wide(dated, _without_other_variables(table, columns, request), request)

    table, column, unit = _chosen_variable(table, columns, request)
    is_one_variable = sum(named_variable(title)[0] is not None for title in titles) < 2
    unit = (
        unit
        or _own_unit(dated, column)
        or declared_unit(dated.notes, request, table.name, is_one_variable)
    )
    stations, places = _stations_of_rows(table, id_column)
    stamps = _stamps(table, dated.dates, stations, request)
    values = _values(table, column, unit, stamps, stations, request)
    note_titles(table, [table.header[column]], request)
    if table.column_with("label", "parameter", "variable") is None:
        ids = [stations] if isinstance(stations, str) else stations.unique()
        _note_if_unnamed(ids, table.header[column], unit, request)
    return Readings(from_rows(stations, stamps, values, request, table.name), places)


def read_columns(table: Table, request: Request) -> pd.DataFrame:
    """Read each titled column as a series of its own, whatever it holds, in its own unit."""
    dated = _dated(table)
    table = dated.rows
    columns = _without_remarks(table, _value_columns(table, dated.dates), request)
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
    """Find the unit in a column's title, or else under it."""
    return stated_unit(dated.rows.header[column]) or dated.units_under.get(column)


def _stations_of_rows(table: Table, id_column: int | None) -> tuple[Any, pd.DataFrame]:
    """Find the station of each row, or one id for all; and the places that the file gives."""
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
    note_titles(table, [table.header[column] for column in columns], request)
    stamps = _stamps(table, dated.dates, "", request)
    values = np.empty((len(columns), len(stamps)))
    for position, column in enumerate(columns):
        values[position] = _values(table, column, units[position], stamps, ids[position], request)
        _note_if_unnamed([ids[position]], table.header[column], units[position], request)
    return Readings(pd.DataFrame(values.T, stamps, ids, copy=False), _places(dated, columns, ids))


def _stamps(table: Table, dates: list[int], stations: Any, request: Request) -> pd.DatetimeIndex:
    stamps = read_times(table, dates, request.date_format)
    return on_standard_time(stamps, stations, request.time_zone) if request.time_zone else stamps


def _note_if_unnamed(ids: Iterable[str], title: str, unit: str | None, request: Request) -> None:
    """Note the stations of a column of which nothing says that it holds the wanted variable."""
    is_named = request.variable.name in {named_variable(title)[0], *mentioned_variables(title)}
    if not (is_named or unit or request.units or request.column):
        request.unnamed.update(ids)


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
    """Read the places in rows such as "latitud" under the header, as Chile's CR2 writes them."""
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
    if table.column_with("unit") is None:
        require_unit_of_intensity(table.header[column], unit, request, where)
    rows = Rows(read_numbers(table, column, request.codes), stamps, stations, where)
    unit_column = table.column_with("unit")
    if unit_column is None:
        return converted(rows, unit, request)
    return converted_by_row(rows, table.text(unit_column), unit, request)


def _value_columns(table: Table, others: Sequence[int | None]) -> list[int]:
    """List the columns that are not times, row numbers, places, units, flags or `others`."""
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
    """Find the column that names each row's station, if the table has one."""
    for role in ("id", "station", "name"):
        column = table.column_with(role)
        if column is not None and column not in dates and not _counts_rows(table, column):
            return column
    return next((c for c in range(min(dates, default=0)) if _holds_ids(table, c)), None)


def _holds_ids(table: Table, column: int) -> bool:
    """Whether a column of an unknown title has a few codes or names, each on a block of rows."""
    if role_of(table.header[column]) is not None:
        return False
    positions, distinct = table.distinct(column)
    if not 1 < len(distinct) <= len(positions) / _LEAST_ROWS_OF_A_STATION or positions.min() < 0:
        return False
    is_in_blocks = np.count_nonzero(np.diff(positions)) == len(distinct) - 1
    texts = [text.strip() for text in distinct.to_pylist()]
    is_id = [re.fullmatch(r"\d{5,}|.*[^\W\d].*", text) and not month_number(text) for text in texts]
    return is_in_blocks and all(is_id) and not _PERIOD_TITLE.search(table.header[column])


def _are_variables(titles: list[str], request: Request) -> bool:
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
    others = [title for title in titles if _is_other_measure(title, request)]
    return 2 * len({*named, *others}) > len(titles)


def _is_other_measure(title: str, request: Request) -> bool:
    """Whether a title names none of our variables. Where flow is wanted, H is the level."""
    return names_other_measure(title) or (title.lower() == "h" and request.variable.name == "flow")


def _chosen_variable(
    table: Table, columns: list[int], request: Request
) -> tuple[Table, int, str | None]:
    """Find the rows and the column of the wanted variable, and the unit in the rows' label."""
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
        if len(sole) == 1 and not _is_other_measure(table.header[sole[0]], request):
            return table, sole[0], None
    titles = [table.header[column] for column in candidates]
    return table, candidates[request.choose(titles, table.name)], None


def _without_remarks(table: Table, columns: list[int], request: Request) -> list[int]:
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


def _without_other_variables(table: Table, columns: list[int], request: Request) -> list[int]:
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
