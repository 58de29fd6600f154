"""Rain, temperature, evapotranspiration and flow as (time, station) arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.errors import InputError, listing, suggestion, warn
from hydrogeo.files import FilePath
from hydrogeo.grid import parse_crs
from hydrogeo.stations.layouts import read_wide
from hydrogeo.stations.locations import match_locations, read_locations
from hydrogeo.stations.numbers import Codes, parse_number
from hydrogeo.stations.steps import on_regular_steps
from hydrogeo.stations.table import read_table
from hydrogeo.units import CF_ATTRIBUTES


class ReadOptions(TypedDict, total=False):
    """What a file cannot always say for itself."""

    crs: Any
    date_format: str | None
    decimal: str | None
    missing: Sequence[float | str]


@dataclass(frozen=True)
class _Variable:
    name: str
    lowest: float
    highest_a_day: float
    gap_codes: tuple[float, ...] = (999.9, 9999, 9999.9, 99999)


_RAIN = _Variable("pr", 0, 1900)
_TEMPERATURE = _Variable("tas", -90, 60, (99.9, 999, 999.9, 9999, 9999.9, 99999))
_PET = _Variable("pet", 0, 30)
_FLOW = _Variable("flow", 0, 400_000, ())


def read_gauges(
    series: FilePath, stations: FilePath | None = None, **options: Unpack[ReadOptions]
) -> xr.DataArray:
    """Read daily or monthly rain, in mm, as (time, station).

    `series` has dates and one column for each station; `stations` has their ids and coordinates.
    Gaps are NaN and traces are 0; `attrs` counts the codes met for each.

    Options: `crs` of the station table's x and y; `date_format`, such as "%d/%m/%Y";
    `decimal`, "." or ","; `missing`, more codes that mean a gap.
    """
    return _read(_RAIN, series, stations, options)


def read_temperature(
    series: FilePath, stations: FilePath | None = None, **options: Unpack[ReadOptions]
) -> xr.DataArray:
    """Read air temperature, in °C, as `read_gauges` reads rain."""
    return _read(_TEMPERATURE, series, stations, options)


def read_pet(
    series: FilePath, stations: FilePath | None = None, **options: Unpack[ReadOptions]
) -> xr.DataArray:
    """Read potential evapotranspiration, in mm, as `read_gauges` reads rain."""
    return _read(_PET, series, stations, options)


def read_flow(
    series: FilePath, stations: FilePath | None = None, **options: Unpack[ReadOptions]
) -> xr.DataArray:
    """Read river flow, in m³/s, as `read_gauges` reads rain."""
    return _read(_FLOW, series, stations, options)


def _read(
    variable: _Variable, series: FilePath, stations: FilePath | None, options: ReadOptions
) -> xr.DataArray:
    for key in options:
        if key not in ReadOptions.__annotations__:
            hint = suggestion(key, ReadOptions.__annotations__)
            raise InputError(f"Unknown option '{key}'. {hint}")
    stated_codes = map(_as_number_if_one, options.get("missing", ()))
    codes = Codes([*variable.gap_codes, *stated_codes], has_trace=variable is _RAIN)
    table = read_table(series, options.get("decimal"))
    record, step = on_regular_steps(read_wide(table, codes, options.get("date_format")), table.name)
    if record.isna().all(axis=None):
        raise InputError(f"{table.name} holds gaps only. Check the export.")
    _warn_of_impossible_values(record, variable, step, table.name)

    array = xr.DataArray(
        record.to_numpy(),
        coords={
            "time": ("time", record.index.to_numpy(), {**CF_ATTRIBUTES["time"], "step": step}),
            "station": record.columns.to_numpy(dtype=object),
        },
        dims=("time", "station"),
        name=variable.name,
        attrs={
            **CF_ATTRIBUTES[variable.name],
            "missing_code_count": codes.gap_count,
            "trace_count": codes.trace_count,
        },
    )
    if stations is None:
        return array
    crs = options.get("crs")
    places = match_locations(
        record.columns, read_locations(stations, crs), table.name, str(stations)
    )
    for column in places:
        attrs = dict(CF_ATTRIBUTES.get(column, {}))
        if column in ("x", "y"):
            attrs = {"crs": parse_crs(crs).to_wkt()}
        name = "station_name" if column == "name" else column
        array.coords[name] = ("station", places[column].to_numpy(), attrs)
    return array


def _as_number_if_one(code: float | str) -> float | str:
    try:
        return parse_number(code) if isinstance(code, str) else code
    except ValueError:
        return code


def _warn_of_impossible_values(
    record: pd.DataFrame, variable: _Variable, step: str, name: str
) -> None:
    attributes = CF_ATTRIBUTES[variable.name]
    days = 31 if step == "month" and attributes["units"] == "mm" else 1
    values = record.to_numpy()
    is_impossible = (values < variable.lowest) | (values > variable.highest_a_day * days)
    if is_impossible.any():
        examples = [
            f"{values[row, column]:g} at {record.columns[column]} on {record.index[row]:%Y-%m-%d}"
            for row, column in np.argwhere(is_impossible)[:3]
        ]
        warn(
            f"{name}: {is_impossible.sum():,} values are impossible for {attributes['long_name']} "
            f"in {attributes['units']}, such as {listing(examples)}. They were kept. Check the "
            "units, and list any code for a gap under 'missing'."
        )
