"""A series of rain or flow that a study reads from a file, on any step, and screened as a run's."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.analysis.inputs.columns import unit_in
from hydrogeo.core.errors import InputError, ignoring_warnings
from hydrogeo.core.files import FilePath
from hydrogeo.stations.detection import read_files, station_files
from hydrogeo.stations.formats.conversion import fixed_factor
from hydrogeo.stations.formats.request import ReadOptions, checked_request
from hydrogeo.stations.meaning import settled, with_dry_steps
from hydrogeo.stations.parsing.headers import words
from hydrogeo.stations.parsing.quantities import (
    named_variable,
)
from hydrogeo.stations.quality.mistakes import screened
from hydrogeo.stations.readers import read_record
from hydrogeo.stations.variables import VARIABLES

RAIN_OR_FLOW = ("pr", "flow")
_WORDS_OF_PEAKS = {"flow": {"qmax", "qp", "qmaximo"}, "pr": {"pmax", "ppmax", "p24", "pmax24"}}
_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


def read_series(path: FilePath, variable: str, options: ReadOptions) -> pd.DataFrame:
    """Read a series as a column for each station, on regular steps, in mm or m³/s.

    Unless `day_ends_at` or `step` says otherwise, readings every few minutes stay as they are,
    and any others of an hour or less become hours. What cannot be true is left out, and named.
    """
    if options.get("day_ends_at") is None and options.get("step") is None:
        with ignoring_warnings():
            times = raw_readings(path, variable, options).dropna(how="all").index.sort_values()
        intervals = times.to_series().diff().dropna()
        step = intervals.mode().min() if len(intervals) else _DAY
        is_even = (intervals == step).mean() > 0.6 and not (intervals % step).max()
        if step < _HOUR and is_even and not _HOUR % step:
            every_step = pd.date_range(times[0], times[-1], freq=step)
            request = checked_request(variable, options)
            readings = read_files(station_files(path), request, options.get("sheet"), str(path))
            record = settled(readings.values, request, str(path)).reindex(every_step)
            return with_dry_steps(record, request, str(path))
        if step <= _HOUR:
            options = {**options, "step": "hour"}
    return screened(read_record(path, None, variable, options), str(path)).to_pandas()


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
    """Read a series as a column for each station, at the file's own times."""
    request = checked_request(variable, options)
    return read_files(station_files(path), request, options.get("sheet"), str(path)).values


def variable_in(title: str) -> str | None:
    """Rain or flow, if a title names one of them by a word or by its unit."""
    parts = words(title)
    found = {name for name in RAIN_OR_FLOW if size_of(unit_in(title), name)}
    found |= {name for word in parts if (name := named_variable(word)[0])}
    found |= {name for name, known in _WORDS_OF_PEAKS.items() if known & set(parts)}
    return found.pop() if len(found) == 1 and found <= set(RAIN_OR_FLOW) else None


def size_of(spelling: str | None, variable: str) -> float | None:
    """Return the size of a unit of rain in mm, or of discharge in m³/s; None for any other."""
    return fixed_factor(spelling or "", VARIABLES[variable])
