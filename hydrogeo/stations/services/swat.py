"""SWAT's weather text: an index of stations, and for each a start date and a value a line."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from hydrogeo.core.errors import InputError
from hydrogeo.core.files import existing_file
from hydrogeo.stations.formats.conversion import Rows, converted
from hydrogeo.stations.formats.request import Readings, Request
from hydrogeo.stations.formats.stacking import merged
from hydrogeo.stations.locations import places_in_rows
from hydrogeo.stations.parsing.headers import plain
from hydrogeo.stations.parsing.numbers import read_numbers
from hydrogeo.stations.parsing.table import read_table
from hydrogeo.stations.parsing.texts import Source, open_sources


def member_files(source: Source) -> dict[str, Path]:
    """Find each station's file, if the text is a SWAT index of stations."""
    if plain(source.head(1)[0]) != "idnamelatlongelevation" or source.path is None:
        return {}
    names = read_table(source).text(1)
    return {name: existing_file(source.path.parent / f"{Path(name).name}.txt") for name in names}


def read_swat(source: Source, request: Request) -> Readings | None:
    """Read a SWAT index with all its stations, or the file of one station."""
    members = member_files(source)
    if not members:
        return _read_station(source, request)
    tables = []
    for path in members.values():
        readings = _read_station(open_sources(path)[0], request)
        if readings is None:
            raise InputError(
                "{path} must start with its first date, as in 19900101. Add it.", path=path
            )
        tables.append(readings.values)
    return Readings(merged(tables, request, source.name), places_in_rows(read_table(source), 1))


def _read_station(source: Source, request: Request) -> Readings | None:
    first = source.head(1)[0].strip()
    start = pd.to_datetime(first, format="%Y%m%d", errors="coerce")
    if not re.fullmatch(r"\d{8}", first) or pd.isna(start):
        return None
    rows = source.text.partition("\n")[2].rstrip()
    if blank := re.search(r"(?m)^\s*$", rows):
        raise InputError(
            "{source}, line {line} is blank. Rows have no dates, so every later day would be in "
            "doubt. Write -99 for a gap.",
            source=source.name,
            line=rows.count(chr(10), 0, blank.start()) + 2,
        )
    titles = ["tmax", "tmin"] if "," in rows else ["value"]
    column = request.choose(titles, source.name) if "," in rows else 0
    if "," not in rows and not request.variable.is_amount:
        request.choose(["one value a day"], source.name)
    table = read_table(replace(source, text=f"{','.join(titles)}\n{rows}", separator=","), ".")
    days = start + pd.to_timedelta(table.cells.index - 2, unit="D")
    rows_read = Rows(read_numbers(table, column, request.codes), days, source.stem, source.name)
    values = converted(rows_read, None, request)
    return Readings(pd.DataFrame({source.stem: values}, days))
