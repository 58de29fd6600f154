"""Reading gridded air temperature as it is downloaded, with the file readers of the rain."""

import datetime as dt
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.files import FilePaths
from hydrogeo.core.timestep import TimeStep
from hydrogeo.gridded.cube import ProductCube, step_starts
from hydrogeo.gridded.dating import with_dates
from hydrogeo.gridded.netcdf_files import field_names, open_netcdf
from hydrogeo.gridded.product_files import Fields, Source, evenly_spread, is_raster_file, rain_files
from hydrogeo.gridded.raster_files import open_raster
from hydrogeo.gridded.reader import labelled
from hydrogeo.gridded.time_axis import periods_of
from hydrogeo.stations.parsing.quantities import named_variable, parse_unit
from hydrogeo.stations.variables import VARIABLES

_EXTREMES = {"tmax": np.maximum, "tmin": np.minimum}
_PRODUCT_NAMES = {"mx2t": "tmax", "mn2t": "tmin", "tmmx": "tmax", "tmmn": "tmin", "air": "tas"}
_IN_FILE_NAMES = {
    "tmax": r"(?<![a-z])((t|tas|temp)?max(imum|ima)?|tmx|tx)(?![a-z])",
    "tmin": r"(?<![a-z])((t|tas|temp)?min(imum|ima)?|tmn|tn)(?![a-z])",
}
# Fields that lie further apart miss much of the day's range.
_MOST_HOURS_FOR_EXTREMES = 3
_LEAST_KELVIN, _FIELDS_TO_SAMPLE = 150, 12
_USUAL_C = (-60, 45)


def read_temperature_grids(
    paths: FilePaths,
    name: str | None = None,
    *,
    column: str | None = None,
    units: str | None = None,
    crs: Any = None,
    start: str | dt.date | None = None,
    step: str | None = None,
    keeps_hours: bool = False,
) -> dict[str, xr.DataArray]:
    """Open a product's "tmax" and "tmin", its mean "tas", or all three, as lazy cubes in °C.

    Fields at most three hours apart give each day's extremes and its mean.

    Args:
        paths: As for `read_gridded`. The variables may share files, or have their own.
        name: Which of the three the files hold. By default their own names tell.
        column: The variable's name in the files.
        units: Such as "K" or "0.1 C". Where none is known, values above 150 are kelvins.
        crs: For files that state none.
        start: The date of the first field, for files that have no dates.
        step: Their step.
        keeps_hours: Whether the mean of an hourly product stays by hours.
    """
    files, given_step = rain_files(paths), TimeStep(step) if step else None
    where = listing(files, most=2)
    sources: dict[str, list[Source]] = {}
    for path in files:
        open_file = open_raster if is_raster_file(path) else open_netcdf
        for held, variable in _variables_in(path, name, column).items():
            sources.setdefault(held, []).append(open_file(path, variable, crs))
    if name is None and sources.keys() >= _EXTREMES.keys():
        sources.pop("tas", None)
    if not sources or (name is None and len(sources.keys() & _EXTREMES.keys()) == 1):
        raise InputError(
            "{where} holds neither a mean temperature alone, nor both Tmax and Tmin, by any usual "
            "name. Name each in the project file: product = {{ tmax = {{ path = ..., column = "
            "... }}, tmin = ... }}.",
            where=where,
        )

    cubes = {}
    for held, own in sources.items():
        own = with_dates(own, start, given_step)
        fields, periods = Fields(own), periods_of(own, given_step, where)
        scales, offsets_c = _to_celsius(own, fields, units, where)[:, periods.fields]
        is_within_days = periods.name == "hour"
        has_extremes = held == "tas" and periods.hours[0] <= _MOST_HOURS_FOR_EXTREMES
        for wanted in (*_EXTREMES, held) if has_extremes else (held,):
            own_step = TimeStep.DAY if is_within_days or periods.name == "day" else TimeStep.MONTH
            if keeps_hours and wanted == "tas" and periods.hours[0] <= 1:
                own_step = TimeStep.HOUR
            combine: np.ufunc = np.add  # of each field's share of the mean
            shares = periods.hours / own_step.hours(step_starts(periods, own_step))
            if is_within_days and wanted in _EXTREMES:
                combine, shares = _EXTREMES[wanted], np.ones(shares.size)
            factors = [scales, offsets_c, np.asarray(shares)]
            cube = ProductCube(fields, periods, own_step, where, _as_celsius, factors, combine)
            cubes[wanted] = labelled(cube, own[0], own_step, wanted)
        if keeps_hours and has_extremes and periods.hours[0] > 1:
            del cubes["tas"]  # a curve between the extremes is nearer to each hour than the mean
    return cubes


def _variables_in(path: Path, name: str | None, column: str | None) -> dict[str, str | None]:
    """Find which temperatures a file holds, and its own name for each."""
    titles: Sequence[str | None] = [column] if column or is_raster_file(path) else field_names(path)
    known = {
        _PRODUCT_NAMES.get(str(title).lower()) or named_variable(title or "")[0]: title
        for title in titles
    }
    if name and name in known:
        return {name: known[name]}
    if extremes := {held: known[held] for held in _EXTREMES if held in known}:
        return {} if name else extremes
    if "tas" not in known and not (None in known and len(titles) == 1):
        return {}
    # The daily maximum of "t2m" is still called so, and only the file's name tells.
    told = [held for held, words in _IN_FILE_NAMES.items() if re.search(words, path.stem.lower())]
    return {name or (told[0] if len(told) == 1 else "tas"): known.get("tas", titles[0])}


def _to_celsius(sources: list[Source], fields: Fields, given: str | None, where: str) -> Floats:
    """Find each field's scale and offset, and refuse a unit by which a sample is no climate."""
    chosen = evenly_spread(np.arange(fields.source_of.size), _FIELDS_TO_SAMPLE)
    sample = fields.sample(chosen)
    is_known = np.abs(sample) < 999
    usual = "K" if 2 * (sample[is_known] > _LEAST_KELVIN).sum() > is_known.sum() else "C"
    by_source = []
    for text in (given or source.units or usual for source in sources):
        unit = parse_unit(re.sub("degree(?!s)", "degrees", text.lower()))
        if unit is None or not VARIABLES["tas"].takes(unit):
            raise InputError(
                "{where}: '{text}' is not a unit of temperature. Give C, F, K or 0.1 C as units.",
                where=where,
                text=text,
            )
        by_source.append((unit.factor, unit.offset))
    scales, offsets_c = by_field = np.array(by_source)[fields.source_of].T
    sample_c = (sample * scales[chosen, None] + offsets_c[chosen, None])[is_known]
    if sample_c.size and not _USUAL_C[0] < np.median(sample_c) < _USUAL_C[1]:
        raise InputError(
            "{where}: its usual temperature would be {usual_c:.0f} °C. Give its true units, as "
            "in units = 'K', 'C', 'F' or '0.1 C'.",
            where=where,
            usual_c=np.median(sample_c),
        )
    return by_field


def _as_celsius(values: Floats, scales: Floats, offsets_c: Floats, shares: Floats) -> Floats:
    """Convert (field, y, x) values to their shares of a step's °C. Beyond a record is a gap."""
    values_c = values * scales[:, None, None] + offsets_c[:, None, None]
    is_possible = (values_c >= VARIABLES["tas"].lowest) & (values_c <= VARIABLES["tas"].highest)
    return np.where(is_possible, values_c * shares[:, None, None], np.nan)
