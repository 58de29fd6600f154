"""Converting values from the unit that a file or its reader states."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import message
from hydrogeo.stations.formats.request import NotInFile, Request
from hydrogeo.stations.locations import rows_of_stations
from hydrogeo.stations.parsing.dates import days_of_dekads, is_by_dekads, is_by_months
from hydrogeo.stations.parsing.quantities import Unit, parse_unit
from hydrogeo.stations.variables import Variable

_DAY_S = 86_400.0
_SECONDS_IN = {"second": 1.0, "minute": 60.0, "hour": 3600.0, "day": _DAY_S}
_M3_PER_MM_KM2 = 1000.0
_EXAMPLES = {
    "depth": message("mm, cm, in, 0.1 mm or mm/h"),
    "volume": message("m3/s, l/s, cfs, hm3, ML/day or mm/day"),
    "temperature": message("C, F, K or 0.1 C"),
    "energy": message("MJ/m2, kJ/m2, kWh/m2 or W/m2"),
    "speed": message("m/s, km/h, km/day, mph or knots"),
    "share": "%",
}


@dataclass(frozen=True)
class Rows:
    """Values as a file gives them, each with its time and its station."""

    values: Floats
    stamps: pd.DatetimeIndex
    stations: Any  # an id for each value, or one id for all
    where: str  # the file and the column, for messages


def converted(rows: Rows, stated: str | None, request: Request) -> Floats:
    """Convert a file's values to mm per step, °C, m³/s, MJ/m² a day, m/s or %."""
    unit = _agreed_unit(stated, request, rows.where)
    request.has_stated_unit |= unit is not None
    if unit is None or np.isnan(rows.values).all():
        return rows.values
    factor: Any = unit.factor
    if request.variable.name == "flow":
        factor = factor / _period_s(unit, rows)
        if unit.quantity == "depth":
            factor = factor * _M3_PER_MM_KM2 * _areas_km2(rows, request)
    elif request.variable.name == "radiation":
        period_s = _period_s(unit, rows)
        # A month's radiation with no period stated is that of its mean day.
        factor = factor * _DAY_S / (period_s if unit.per else np.minimum(period_s, _DAY_S))
    elif unit.per is not None:
        factor = factor * _periods_in_step(unit, rows, str(stated or request.units))
    if unit.offset == 0 and np.all(factor == 1):
        return rows.values
    return np.round(rows.values * factor + unit.offset, 9)


def converted_by_row(rows: Rows, units: Any, default: str | None, request: Request) -> Floats:
    """Convert values of which each has its own unit; a blank one stands for `default`."""
    values = rows.values.copy()
    codes, distinct = pd.factorize(units)
    for code, stated in enumerate(distinct):
        has_unit = codes == code
        if not np.isnan(values[has_unit]).all():
            # The other rows stay as gaps, because their dates show the step.
            own = replace(rows, values=np.where(has_unit, rows.values, np.nan))
            values[has_unit] = converted(own, stated or default, request)[has_unit]
    return values


def fixed_factor(spelling: str, variable: Variable) -> float | None:
    """Find the size in mm or m³/s of a unit of rain or flow; None if that needs a step or an area.

    >>> from hydrogeo.stations.variables import VARIABLES
    >>> fixed_factor("l/s", VARIABLES["flow"]), fixed_factor("hm3", VARIABLES["flow"])
    (0.001, None)
    """
    unit = parse_unit(spelling)
    if unit is None or unit.quantity != variable.quantities[0]:
        return None
    if variable.name == "flow":
        return unit.factor / _SECONDS_IN[unit.per] if unit.per in _SECONDS_IN else None
    return unit.factor if unit.per in (None, "day", "month") else None


def _agreed_unit(stated: str | None, request: Request, where: str) -> Unit | None:
    """Settle the unit: the option `units` may explain an unknown one, but contradict none."""
    variable = request.variable
    asked = parse_unit(request.units or "") or _size_of_a_tip(request.units or "")
    if request.units and not variable.takes(asked):
        raise InputError(
            "{where}: {problem}", where=where, problem=_not_a_unit(request.units, variable)
        )
    if not stated:
        return asked
    own = parse_unit(stated)
    if own is None and asked is None:
        raise InputError(
            "{where}: the unit '{stated}' is unknown. If it means {examples}, give that as "
            "'units'; or convert the values.",
            where=where,
            stated=stated,
            examples=_EXAMPLES[variable.quantities[0]],
        )
    if own is None:
        return asked
    if not variable.takes(own):
        raise NotInFile("{where}: {problem}", where=where, problem=_not_a_unit(stated, variable))
    if asked is None or asked == own:
        return own
    if own.per is None and replace(asked, per=None) == own:
        return asked
    if asked.per is None and replace(own, per=None) == asked:
        return own
    raise InputError(
        "{where} declares '{stated}', and units is '{units}'. Correct either.",
        where=where,
        stated=stated,
        units=request.units,
    )


def _size_of_a_tip(text: str) -> Unit | None:
    """Read a unit such as "0.2 mm". In a title, such a figure may be only the resolution."""
    found = re.fullmatch(r"\s*(0[.,]\d*[1-9]\d*)\s*(mm|in)\s*", text)
    unit = found and parse_unit(found[2])
    return (
        replace(unit, factor=unit.factor * float(found[1].replace(",", ".")))
        if found and unit
        else None
    )


def _not_a_unit(unit: str, variable: Variable) -> str:
    return message(
        "'{unit}' is not a unit of {label}, such as {examples}.",
        unit=unit,
        label=variable.label,
        examples=_EXAMPLES[variable.quantities[0]],
    )


def _period_s(unit: Unit, rows: Rows) -> Any:
    """Find the seconds over which each amount gathered: the unit's own period, or else the step."""
    if unit.per in _SECONDS_IN:
        return _SECONDS_IN[str(unit.per)]
    if unit.per is None:
        return _step_s(rows)
    if rows.stamps.nunique() > 1 and not is_by_months(rows.stamps):
        raise InputError(
            "{where}: its unit is per month, but its dates are not months. Correct either.",
            where=rows.where,
        )
    return _DAY_S * rows.stamps.days_in_month.to_numpy()


def _periods_in_step(unit: Unit, rows: Rows, spelling: str) -> Any:
    """Find the factor that turns a rate of rain into the depth of each step."""
    if rows.stamps.nunique() == 1:
        return 1.0
    periods = _step_s(rows) / _period_s(unit, rows)
    if np.any(periods != 1):
        warn(
            "Values in {unit} were taken as mean rates, and multiplied by the length of their "
            "step. If they are already the totals of each step, correct the unit.",
            unit=spelling,
        )
    return periods


def _step_s(rows: Rows) -> Floats:
    """Find the length in seconds of the step that each value stands for."""
    if is_by_months(rows.stamps):
        return _DAY_S * rows.stamps.days_in_month.to_numpy()
    if is_by_dekads(rows.stamps):
        return _DAY_S * days_of_dekads(rows.stamps)
    step_s = np.full(len(rows.stamps), _DAY_S)
    if rows.stamps.unique().normalize().is_unique:
        return step_s
    codes = np.zeros(len(step_s), int)
    if not isinstance(rows.stations, str):
        codes = pd.factorize(rows.stations)[0]
    for positions in pd.Series(codes).groupby(codes).indices.values():
        stamps = rows.stamps[positions][~np.isnan(rows.values[positions])]
        stamps = stamps.round("min").unique().sort_values()
        if stamps.normalize().is_unique:
            continue
        intervals_s = pd.Series(np.diff(stamps) / np.timedelta64(1, "s"))
        usual_s = intervals_s.mode().min()
        if (intervals_s < usual_s).mean() > 0.01 or (intervals_s == usual_s).mean() < 0.6:
            raise InputError(
                "{where}: its unit needs the length of each step, and its readings are unevenly "
                "spaced. Give depths of rain in mm, or flow in m3/s.",
                where=rows.where,
            )
        step_s[positions] = usual_s
    return step_s


def _areas_km2(rows: Rows, request: Request) -> Any:
    """Find the area that drains to the station of each value."""
    is_one = isinstance(rows.stations, str)
    codes, ids = (0, [rows.stations]) if is_one else pd.factorize(rows.stations)
    areas_km2 = np.full(len(ids), np.nan)
    table = request.station_table
    if table is not None and "area_km2" in table:
        row_of = rows_of_stations(list(ids), table)
        for position, station in enumerate(ids):
            if station in row_of:
                areas_km2[position] = table["area_km2"].iloc[row_of[station]]
    unknown = [station for station, km2 in zip(ids, areas_km2, strict=True) if not km2 > 0]
    request.stations_given_the_area.update(unknown)
    if unknown and request.area_km2 is None:
        raise InputError(
            "{where} gives flow as a depth, and m³/s needs the area that drains to {unknown}. "
            "Give area_km2, or a station table with a column area_km2.",
            where=rows.where,
            unknown=listing(unknown),
        )
    if len(request.stations_given_the_area) > 1:
        raise InputError(
            "{where} gives flow as a depth, and one area cannot serve {stations}. Give a station "
            "table with a column area_km2.",
            where=rows.where,
            stations=listing(sorted(request.stations_given_the_area)),
        )
    return np.where(areas_km2 > 0, areas_km2, request.area_km2 or np.nan)[codes]
