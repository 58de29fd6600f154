"""Series taken from gridded products at points: by Google Earth Engine, or from NASA POWER.

Earth Engine states no units, and POWER's stand in a legend above the table.
"""

import re
from dataclasses import replace

import pandas as pd

from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.messages import Severity
from hydrogeo.stations.formats.request import Request
from hydrogeo.stations.parsing.headers import role_of
from hydrogeo.stations.parsing.table import Table

_INDEX, _GEOMETRY, _START = "system:index", ".geo", "system:time_start"
_REDUCERS = ("mean", "first", "median")
_POINT = r'"Point".*\[\s*(-?[\d.]+)\s*,\s*(-?[\d.]+)\s*\]'
# No month's rain reaches this many metres, and hardly a record stays below this many mm.
_MOST_METRES = 2.0

_LEGEND_LINE = re.compile(r'\W*([A-Z][A-Z0-9_]+)\s.*\(([^()]+)\)[\s,;"]*')
_LOCATION = re.compile(r"(?i)latitude\s+(-?[\d.]+)\s+longitude\s+(-?[\d.]+)")
_ELEVATION = re.compile(r"(?i)elevation.*=\s*(-?[\d.]+) meters")
_RAIN, _MONTHLY_RAIN, _RADIATION = "PRECTOTCORR", "PRECTOTCORR_SUM", "ALLSKY_SFC_SW_DWN"


def with_earth_engine_titles(table: Table, request: Request) -> Table:
    """Keep an Earth Engine table's dates, places and values. Any other is left as it is."""
    if table.header[:4] == ["id", "longitude", "latitude", "time"]:  # the id is the image's
        table = table.retitled({"id": _INDEX})
    if "tp" in table.header and {"valid_time", "t2m"} & set(table.header):  # ERA5's own names
        titles = enumerate(table.header)
        return table.retitled({title: _title_with_unit(table, i, request) for i, title in titles})
    if not any(title.lower().startswith(("system", _GEOMETRY)) for title in table.header):
        return table
    table = table.spelled_as((_INDEX, _GEOMETRY, _START, *_REDUCERS))
    header = table.header
    if not {_INDEX, _GEOMETRY, _START} & set(header):
        return table
    columns: dict[str, object] = {}
    for column, title in enumerate(header):
        if title == _START and table.text(column).str.fullmatch(r"-?\d{9,13}|[\d.]+E1[12]").all():
            since_1970_ms = table.text(column).astype(float)
            columns["date"] = pd.to_datetime(since_1970_ms, unit="ms").dt.strftime("%Y-%m-%d %H:%M")
        elif title == "imageId" and table.column_with("date") is None:
            columns["date"] = column
        elif title not in (_INDEX, _GEOMETRY, "imageId"):
            columns[_title_with_unit(table, column, request)] = column
    if _INDEX in header:
        # An index is the image's name, mostly its date, then perhaps the number of a feature.
        index = (
            table.text(header.index(_INDEX))
            .astype(str)
            .str.extract(r"^(\d{6,10}|\d{8}T\d\d)(?:_(\w+))?$")
        )
        roles = set(map(role_of, columns))
        if not roles & {"date", "year"}:
            columns["date"] = index[0].fillna("")
        if not roles & {"id", "station", "name"} and index[1].nunique() > 1:
            columns["station"] = index[1].fillna("").str.replace(r"^0+(?=.)", "", regex=True)
    if _GEOMETRY in header and table.column_with("lon") is None:
        points = table.text(header.index(_GEOMETRY)).astype(str).str.extract(_POINT)
        if points.notna().all(axis=None):
            columns |= {"lon": points[0], "lat": points[1]}
    return table.with_columns(columns)


def _title_with_unit(table: Table, column: int, request: Request) -> str:
    """Add its product's unit to a band's title, unless the values show that it was converted."""
    title = table.header[column]
    is_reduced = title in _REDUCERS and request.column is None
    name = "value" if is_reduced and table.column_with("value") is None else title
    if request.units is not None:
        return name
    highest = pd.to_numeric(table.text(column).astype(object), errors="coerce").max()
    is_temperature = title.startswith(("temperature_2m", "t2m")) or (
        is_reduced and not request.variable.is_amount
    )
    if is_temperature and highest > 150:
        return f"{name} (K)"
    if request.variable.name != "pr":
        return name
    if title == "precipitationCal":
        return f"{name} (mm/h)"
    if title == "total_precipitation" and table.cells[column].size > 1 and _has_hours(table):
        raise InputError(
            "{table}: ERA5-Land's hourly total_precipitation is a running total. Export "
            "total_precipitation_hourly; or, if these are each hour's own, give units = 'm'.",
            table=table.name,
        )
    if 0 < highest < _MOST_METRES and re.match("total_precipitation|tp$", title):
        return f"{name} (m)"
    if 0 < highest < _MOST_METRES and (is_reduced or title == "precipitation"):
        warn(
            "{file} states no unit, and its rain, which never passes {highest:g}, was read in mm. "
            "Earth Engine has ERA5 in metres and IMERG in mm an hour. Give 'units'.",
            file=table.name,
            highest=highest,
            severity=Severity.GRAVE,
        )
    return name


def _has_hours(table: Table) -> bool:
    return _INDEX in table.header and bool(
        re.match(r"\d{8}T", table.text(table.header.index(_INDEX)).iloc[0])
    )


def with_power_titles(table: Table, request: Request) -> Table:
    """Move the units of NASA POWER's legend into the titles. Any other table is left as it is."""
    legend = "\n".join(table.preamble)
    is_monthly = table.header[:2] == ["PARAMETER", "YEAR"]
    names = table.text(0).unique().tolist() if is_monthly else table.header
    if "NASA/POWER" not in legend and _RAIN not in names:
        return table
    units = {line[1]: line[2] for line in map(_LEGEND_LINE.fullmatch, table.preamble) if line}
    if "HR" in table.header:
        request.stamped_at = "start"
        if request.variable.name == "pr" and _RAIN not in units and request.units is None:
            raise InputError(
                "{table} has lost its legend, and NASA POWER's hourly rain may be in mm an hour "
                "or in mm a day. Give units = 'mm/h' or 'mm/day'.",
                table=table.name,
            )
    elif is_monthly and request.units is None:
        units.setdefault(_RAIN, "mm/day")
    units[_MONTHLY_RAIN] = "mm"
    titles = {name: f"{name} ({unit})" for name, unit in units.items()}
    if request.column is None:
        if _RADIATION in units:
            titles[_RADIATION] = f"radiation ({units[_RADIATION]})"
        if _MONTHLY_RAIN in names:
            titles[_RAIN] = f"rate of {_RAIN}"

    facts = []
    if place := _LOCATION.search(legend):
        facts += [f"lat: {place[1]}", f"lon: {place[2]}"]
    if height := _ELEVATION.search(legend):
        facts.append(f"elevation: {height[1]}")
    table = replace(table, preamble=facts)
    if not is_monthly:
        return table.retitled(titles)
    columns: dict[str, object] = {title: column for column, title in enumerate(table.header)}
    columns["PARAMETER"] = [titles.get(name, name) for name in table.text(0)]
    return table.with_columns(columns)
