"""Rain or flow from any file: by months, days or a shorter step, or as annual maxima."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.analysis.inputs.columns import table_of
from hydrogeo.analysis.inputs.maxima import (
    LEAST_TIME_BETWEEN_MAXIMA,
    RAIN_OR_FLOW,
    Maxima,
    read_maxima,
    variable_in,
)
from hydrogeo.core.errors import InputError, ignoring_warnings
from hydrogeo.core.files import FilePath
from hydrogeo.stations.detection import read_files, station_files
from hydrogeo.stations.options import ReadOptions, checked_request
from hydrogeo.stations.parsing.sources import open_sources
from hydrogeo.stations.readers import read_weather

_MOST_LINES_OF_MAXIMA = 1000
_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


def table_of_maxima(path: Path, variable: str | None, options: ReadOptions) -> list[Maxima] | None:
    """The columns of a table of annual maxima; None if the file is a series."""
    if not path.is_file() or any(_is_series(path, each, options) for each in RAIN_OR_FLOW):
        return None
    sources = open_sources(path, options.get("sheet"))
    columns = []
    for source in sources:
        try:
            found = read_maxima(table_of(source, options.get("decimal")), variable, options)
        except InputError:
            if source.text.count("\n") > _MOST_LINES_OF_MAXIMA:
                return None  # the reader of series will say what is wrong with it
            raise
        if found is None:
            return None
        if len(sources) > 1:
            found = [replace(each, name=f"{source.stem}, {each.name}") for each in found]
        columns += found
    return columns


def read_series(path: FilePath, variable: str, options: ReadOptions) -> pd.DataFrame:
    """A column for each station, on regular steps, in mm or m³/s.

    Unless `day_ends_at` or `step` says otherwise, readings every few minutes stay as they are,
    and any others of an hour or less become hours.
    """
    if options.get("day_ends_at") is None and options.get("step") is None:
        with ignoring_warnings():
            times = raw_readings(path, variable, options).dropna(how="all").index.sort_values()
        intervals = times.to_series().diff().dropna()
        step = intervals.mode().min() if len(intervals) else _DAY
        is_even = (intervals == step).mean() > 0.6 and not (intervals % step).max()
        if step < _HOUR and is_even and not _HOUR % step:
            every_step = pd.date_range(times[0], times[-1], freq=step)
            return raw_readings(path, variable, options).reindex(every_step)
        if step <= _HOUR:
            options = {**options, "step": "hour"}
    return read_weather(path, variable=variable, **options).to_pandas()


def variables_of_file(path: FilePath, options: ReadOptions) -> Sequence[str | None]:
    """Rain, flow or both, by what a file holds or else by its name; None if neither tells."""
    held, problems = {}, []
    for variable in RAIN_OR_FLOW:
        try:
            with ignoring_warnings():
                held[variable] = raw_readings(path, variable, options)
        except InputError as problem:
            problems.append(problem)
    if not held:
        raise problems[0]
    if len(held) == 1:
        return list(held)
    rain, flow = held.values()
    if rain.shape != flow.shape or (np.abs(rain.to_numpy() - flow.to_numpy()) > 0).any():
        return list(held)
    named = variable_in(options.get("column") or "") or variable_in(Path(path).stem)
    if named is None and rain.count().sum() != flow.count().sum():
        raise InputError(
            "{path} has values such as 999.9 or 9999, which are gaps in rain but not in flow. Say "
            "which it holds: --variable rain or flow.",
            path=path,
        )
    return [named]


def raw_readings(path: FilePath, variable: str, options: ReadOptions) -> pd.DataFrame:
    """A column for each station, at the file's own times."""
    request = checked_request(variable, options)
    return read_files(station_files(path), request, options.get("sheet"), str(path)).values


def _is_series(path: Path, variable: str, options: ReadOptions) -> bool:
    try:
        with ignoring_warnings():
            readings = raw_readings(path, variable, options)
    except InputError:
        return False
    dates = (column.dropna().index.sort_values().to_series() for _, column in readings.items())
    return any(each.diff().median() < LEAST_TIME_BETWEEN_MAXIMA for each in dates)
