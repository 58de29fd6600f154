"""Point downloads of NASA POWER, whose units stand in a legend above the table."""

import re
from dataclasses import replace

from hydrogeo.core.errors import InputError
from hydrogeo.stations.formats.request import Request
from hydrogeo.stations.parsing.table import Table

_LEGEND_LINE = re.compile(r'\W*([A-Z][A-Z0-9_]+)\s.*\(([^()]+)\)[\s,;"]*')
_LOCATION = re.compile(r"(?i)latitude\s+(-?[\d.]+)\s+longitude\s+(-?[\d.]+)")
_ELEVATION = re.compile(r"(?i)elevation.*=\s*(-?[\d.]+) meters")
_RAIN, _MONTHLY_RAIN, _RADIATION = "PRECTOTCORR", "PRECTOTCORR_SUM", "ALLSKY_SFC_SW_DWN"


def with_power_titles(table: Table, request: Request) -> Table:
    """Move the legend's units into the titles. Any other table is returned as it is."""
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
