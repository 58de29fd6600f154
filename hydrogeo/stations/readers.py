"""Station files as (time, station) arrays."""

import os
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.files import FilePath, FilePaths
from hydrogeo.core.messages import Severity, message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.stations.detection import read_files, station_files
from hydrogeo.stations.formats.request import WET_STEPS, ReadOptions, Request, checked_request
from hydrogeo.stations.formats.titles import refuse_monthly_maxima
from hydrogeo.stations.hours import Periods, to_periods
from hydrogeo.stations.locations import match_locations, one_row_each, read_locations, used_rows
from hydrogeo.stations.meaning import settled, with_dry_steps
from hydrogeo.stations.quality.mistakes import warn_of_sums_and_means
from hydrogeo.stations.steps import on_regular_steps
from hydrogeo.stations.variables import Variable, is_impossible


def read_gauges(
    series: FilePaths, stations: FilePath | None = None, **options: Unpack[ReadOptions]
) -> xr.DataArray:
    """Read the rain of gauges.

    Args:
        series: A file, a folder, a pattern or a list of them, in any layout of docs/stations.md.
        stations: A table or a point layer of ids and places, for files that carry none.
        **options: What the files do not say. `units`, such as "in"; the `column` or the `sheet`
            to read; `date_format`; the `decimal` mark; `missing`, more codes for a gap;
            `day_ends_at`, the hour that closes a day of several readings, or `step="hour"` to
            keep hours; `stamped_at`, "end" or "start" of a reading's interval; the `time_zone` of a
            clock with summer time; what the file `holds`: "totals" of each step, a
            "running-total", or "wet-steps" alone; and the `crs` of `stations`, and how to `match`
            its rows.

    Returns:
        Rain in mm per step, over (time, station), by hours, days or months. Each step is labelled
        by its start. Gaps are NaN and traces are 0; `attrs` counts the codes and the duplicates.
    """
    return read_weather(series, stations, variable="pr", **options)


def read_temperature(
    series: FilePaths,
    stations: FilePath | None = None,
    *,
    variable: str = "tas",
    **options: Unpack[ReadOptions],
) -> xr.DataArray:
    """Read air temperature.

    Args:
        series: The files, as for `read_gauges`.
        stations: The station table, as for `read_gauges`.
        variable: "tmax", "tmin" or the mean, "tas".
        **options: Those of `read_gauges`.

    Returns:
        Temperature in °C, over (time, station).
    """
    if variable not in ("tas", "tmax", "tmin"):
        raise InputError(
            "variable must be 'tmax', 'tmin' or 'tas', not {variable}.", variable=repr(variable)
        )
    return read_weather(series, stations, variable=variable, **options)


def read_flow(
    series: FilePaths, stations: FilePath | None = None, **options: Unpack[ReadOptions]
) -> xr.DataArray:
    """Read river flow, given as a discharge, as a volume per step or as a depth over the basin.

    Args:
        series: The files, as for `read_gauges`.
        stations: The station table, as for `read_gauges`. It may have a column `area_km2`.
        **options: Those of `read_gauges`; and `area_km2`, the area that drains to a single gauge
            whose flow is a depth.

    Returns:
        Mean flow in m³/s, over (time, station), with the coordinate `area_km2` where the station
        table or the file gives it.
    """
    return read_weather(series, stations, variable="flow", **options)


def read_weather(
    series: FilePaths,
    stations: FilePath | None = None,
    *,
    variable: str,
    **options: Unpack[ReadOptions],
) -> xr.DataArray:
    """Read any variable that stations measure.

    Args:
        series: The files, as for `read_gauges`.
        stations: The station table, as for `read_gauges`.
        variable: "pr" or "pet" (mm per step); "tas", "tmax" or "tmin" (°C); "flow" (m³/s);
            "radiation" (MJ/m² a day); "wind" (m/s); or "rh", "rhmax" or "rhmin" (%).
        **options: Those of `read_gauges` and `read_flow`.

    Returns:
        The variable in that unit, over (time, station).
    """
    record = read_record(series, stations, variable, options)
    warn_of_sums_and_means(record, _name_of(series))
    return record


def read_record(
    series: FilePaths, stations: FilePath | None, variable: str, options: ReadOptions
) -> xr.DataArray:
    """Do what `read_weather` does, for a caller that will screen the record itself."""
    request = checked_request(variable, options)
    files = station_files(series)
    if stations is not None:
        request.station_table = read_locations(stations, options.get("crs"))
        if len(files) > 1:
            files = [file for file in files if file.resolve() != Path(stations).resolve()]
    name = _name_of(series)
    readings = read_files(files, request, options.get("sheet"), name)
    record, step = _on_steps(settled(readings.values, request, name), request, options, name)
    _warn_of_codes(request, name)
    _warn_of_impossible_values(record, request.variable, step, name)
    array = _as_array(record, step, request, options.get("day_ends_at"))

    if request.station_table is not None:
        places = used_rows(request.station_table, list(record.columns), str(stations))
    elif not readings.places.empty:
        places = one_row_each(readings.places, name, may_be_revised=True)
    else:
        return array
    by_order = options.get("match") == "order"
    return _with_places(
        array, match_locations(record.columns, places, name, str(stations or name), by_order)
    )


def _name_of(series: FilePaths) -> str:
    return str(series) if isinstance(series, str | os.PathLike) else listing(series, most=2)


def _on_steps(
    readings: pd.DataFrame, request: Request, options: ReadOptions, name: str
) -> tuple[pd.DataFrame, TimeStep]:
    """Turn readings at any times into a record with a row for every hour, day or month."""
    given_step, day_ends_at = options.get("step"), options.get("day_ends_at")
    step = None if given_step is None else TimeStep(given_step)
    periods, lists_wet_only = None, request.holds == WET_STEPS
    if step == TimeStep.HOUR:
        periods = Periods(pd.Timedelta(hours=1), 0, request.stamped_at, lists_wet_only)
    elif day_ends_at is not None:
        periods = Periods(
            pd.Timedelta(days=1), day_ends_at % 24, request.stamped_at, lists_wet_only
        )
    reduction = request.variable.reduction
    record = to_periods(readings, reduction, periods, name, request.duplicate_count > 0)
    if np.isnan(record.to_numpy()).all():
        raise InputError(
            "{name} holds gaps only for {label}. Check the export.",
            name=name,
            label=request.variable.label,
        )
    record, step = on_regular_steps(
        record, reduction, step or (TimeStep.DAY if lists_wet_only else None), name
    )
    if step == TimeStep.MONTH:
        refuse_monthly_maxima(request, name)
    return with_dry_steps(record, request, name), step


def _warn_of_codes(request: Request, name: str) -> None:
    if request.codes.accumulated_count:
        warn(
            "{file}: {count:,} days marked 'Acum' are gaps. Their rain is in the next reading, "
            "which was kept; do not take it for one day's rain.",
            file=name,
            count=request.codes.accumulated_count,
        )
    if request.duplicate_count:
        warn(
            "{file}: {count:,} duplicate readings were dropped.",
            file=name,
            count=request.duplicate_count,
            severity=Severity.NOTE,
        )


def _as_array(
    record: pd.DataFrame, step: TimeStep, request: Request, day_ends_at: int | None
) -> xr.DataArray:
    variable = request.variable.name
    time_attrs = CF_ATTRIBUTES["time"] | {"step": step.value}
    if day_ends_at is not None:
        time_attrs["day_ends_at"] = day_ends_at
    return xr.DataArray(
        record.to_numpy(),
        coords={
            "time": ("time", record.index.as_unit("ns").to_numpy(), time_attrs),
            "station": np.array([str(station) for station in record.columns], dtype=object),
        },
        dims=("time", "station"),
        name=variable,
        attrs={
            **CF_ATTRIBUTES[variable],
            "missing_code_count": request.codes.gap_count,
            "trace_count": request.codes.trace_count,
            "duplicate_count": request.duplicate_count,
        },
    )


def _with_places(array: xr.DataArray, places: pd.DataFrame) -> xr.DataArray:
    unwanted = ["crs"] if array.name == "flow" else ["crs", "area_km2"]
    for column in places.columns.drop(unwanted, errors="ignore"):
        attrs = (
            {"crs": places["crs"].iloc[0]} if column in ("x", "y") else CF_ATTRIBUTES.get(column)
        )
        name = "station_name" if column == "name" else column
        array.coords[name] = ("station", places[column].to_numpy(), attrs)
    return array


def _warn_of_impossible_values(
    record: pd.DataFrame, variable: Variable, step: str, name: str
) -> None:
    values = record.to_numpy()
    impossible = is_impossible(values, variable, step)
    if impossible.any():
        examples = [
            message(
                "{value:g} at {station} on {date:%Y-%m-%d}",
                value=values[row, column],
                station=record.columns[column],
                date=record.index[row],
            )
            for row, column in np.argwhere(impossible)[:3]
        ]
        warn(
            "{file}: {count:,} values are impossible for {variable} in {unit}, such as "
            "{examples}. They were kept. Declare other 'units', or list a code for a gap under "
            "'missing'.",
            file=name,
            count=impossible.sum(),
            variable=variable.label,
            unit=variable.unit,
            examples=listing(examples),
            severity=Severity.GRAVE,
        )
