"""The files of a design: a storm, a recording gauge, and curve numbers."""

import unicodedata

import numpy as np
import pandas as pd

from hydrogeo.analysis import annual
from hydrogeo.analysis.design.floods import LONGEST_STORM_DAYS
from hydrogeo.analysis.inputs.columns import only_table
from hydrogeo.analysis.inputs.series import read_series
from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.files import FilePath
from hydrogeo.core.timestep import TimeStep
from hydrogeo.stations.detection import read_files, station_files
from hydrogeo.stations.formats.request import Request, checked_request
from hydrogeo.stations.parsing.headers import plain
from hydrogeo.stations.parsing.numbers import Codes, parse_number, read_numbers
from hydrogeo.stations.variables import VARIABLES, is_impossible

_DAY = pd.Timedelta(days=1)
_STEPS_THAT_LOOK_SUMMED = 5
_CURVE_NUMBER_TITLES = {"cn", "nc", "curvenumber", "numerodecurva", "numerocurva", "cnii", "cn2"}
_LEAST_CURVE_NUMBER = 25


def read_storm(path: FilePath) -> pd.Series:
    """Return the rain in mm of each step of a file of `date,rain`, on any even step up to a day."""
    request = checked_request("pr", {})
    try:
        readings = read_files(station_files(path), request, None, str(path)).values
    except InputError as problem:
        raise InputError(
            "{problem} A storm takes no reading options: write it as 'date,rain', with lines such "
            "as '2020-01-31 14:30,12.5'.",
            problem=problem,
        ) from None
    rain_mm = _one_series(readings, path).sort_index()
    steps = rain_mm.index.to_series().diff().dropna()
    step = steps.min() if len(steps) else _DAY
    if step > _DAY or rain_mm.index[-1] - rain_mm.index[0] >= LONGEST_STORM_DAYS * _DAY:
        raise InputError(
            "{path} is not one storm. Give up to {longest_storm_days} days, by days or less.",
            path=path,
            longest_storm_days=LONGEST_STORM_DAYS,
        )
    if (steps != step).any():
        raise InputError(
            "{path} has uneven steps, as before {date}. Give every step of the storm, with 0 for "
            "a dry one.",
            path=path,
            date=steps.index[steps != step][0],
        )
    if not (is_sound := rain_mm >= 0).all():
        raise InputError(
            "{path} has no rain, or less than none, for {date}. Give every step of the storm, "
            "with 0 for a dry one.",
            path=path,
            date=rain_mm.index[~is_sound][0],
        )
    if not rain_mm.any():
        raise InputError("{path} has no rain. Give the depth of each step, in mm.", path=path)
    rain_mm = _of_each_step(rain_mm, request, path)
    within = TimeStep.HOUR if step <= _DAY / 24 else TimeStep.DAY
    if is_impossible(rain_mm.to_numpy(), VARIABLES["pr"], within).any():
        raise InputError(
            "{path} has {depth_mm:,g} mm in one step, more than has ever been measured. Check its "
            "unit.",
            path=path,
            depth_mm=rain_mm.max(),
        )
    return rain_mm


def _of_each_step(rain_mm: pd.Series, request: Request, path: FilePath) -> pd.Series:
    """Take the differences of a storm that is titled as summed, and ask about one that seems so."""
    never_falls = rain_mm.is_monotonic_increasing
    if request.is_called_accumulated and never_falls:
        return rain_mm.diff().fillna(rain_mm)
    seems_summed = never_falls and rain_mm.nunique() >= _STEPS_THAT_LOOK_SUMMED
    if request.is_called_cumulative:
        raise InputError(
            "{path} is titled as cumulative, and yet its rain falls. Correct the title or the "
            "values.",
            path=path,
        )
    if seems_summed and not request.is_called_incremental:
        raise InputError(
            "The rain of {path} never falls from one step to the next, as if it were accumulated. "
            "Say which it is: title it 'cumulative rain (mm)' or 'incremental rain (mm)'.",
            path=path,
        )
    return rain_mm


def read_recording_gauge(path: FilePath) -> pd.Series:
    """Return one gauge's rain in mm, by hours or less."""
    rain_mm = _one_series(read_series(path, "pr", {}), path)
    if (annual.step_hours(rain_mm) or 24) > 1:
        raise InputError(
            "{path} is not by hours or minutes. Leave it out to use the daily rain.", path=path
        )
    return rain_mm.where(rain_mm >= 0)


def curve_numbers_of(given: float | FilePath, classes: pd.DataFrame) -> Floats:
    """A curve number for each HRU: one for all, or from a table of some of their `classes`."""
    try:
        numbers = np.full(len(classes), parse_number(str(given)))
    except ValueError:
        numbers = _looked_up(str(given), classes)
    if not (is_sound := (numbers >= _LEAST_CURVE_NUMBER) & (numbers <= 100)).all():
        raise InputError(
            "A curve number is from {least_curve_number} to 100, not {value:g}.",
            least_curve_number=_LEAST_CURVE_NUMBER,
            value=numbers[~is_sound][0],
        )
    return numbers


def _one_series(record: pd.DataFrame, path: FilePath) -> pd.Series:
    if record.shape[1] > 1:
        raise InputError(
            "{path} has several series: {record}. Give a file of date and rain.",
            path=path,
            record=listing(record),
        )
    return record.iloc[:, 0]


def _looked_up(path: str, classes: pd.DataFrame) -> Floats:
    table = only_table(path)
    titles = [plain(title) for title in table.header]
    keys = {name: titles.index(plain(name)) for name in classes if plain(name) in titles}
    number_column = next(
        (i for i, title in enumerate(titles) if title in _CURVE_NUMBER_TITLES), None
    )
    if number_column is None or not keys:
        raise InputError(
            "{table} needs a column 'curve_number', and one or more of the HRUs' classes: "
            "{classes}.",
            table=table.name,
            classes=listing(classes),
        )
    by_classes: dict[tuple[object, ...], float] = {}
    rows = zip(*(table.text(column) for column in keys.values()), strict=True)
    for row, number in zip(rows, read_numbers(table, number_column, Codes()), strict=True):
        if by_classes.setdefault(_as_key(row), number) != number and not np.isnan(number):
            raise InputError(
                "{table} has two curve numbers for {row}. Keep one.",
                table=table.name,
                row=listing(row),
            )
    wanted = list(classes[list(keys)].itertuples(index=False))
    numbers = np.array([by_classes.get(_as_key(row), np.nan) for row in wanted])
    if np.isnan(numbers).any():
        lacking = {" / ".join(map(str, wanted[i])): None for i in np.flatnonzero(np.isnan(numbers))}
        raise InputError(
            "{table} has no curve number for {keys} = {lacking}. Add them.",
            table=table.name,
            keys=" / ".join(keys),
            lacking=listing(lacking),
        )
    return numbers


def _as_key(classes: tuple[object, ...]) -> tuple[object, ...]:
    """Classes as they compare, whatever their letter case, and whether 3 is written 3.0."""
    texts = (" ".join(unicodedata.normalize("NFKC", str(each)).split()) for each in classes)
    return tuple(text.casefold().removesuffix(".0") for text in texts)
