"""SWAT+ and SWAT2012: the weather of virtual stations, in the text files that each reads.

SWAT2012 gets both the text that ArcSWAT and QSWAT import, and its engine's fixed-width files.
"""

from dataclasses import replace
from itertools import count, product
from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.grid import WGS84, reproject_points
from hydrogeo.core.messages import message
from hydrogeo.core.progress import track
from hydrogeo.export.places import MOST_BLOCKS, Stations
from hydrogeo.export.source import Source, check_gaps, optional_pet
from hydrogeo.export.text import SIGNATURE, write_csv, write_rows

_MISSING = -99.0
_VARIABLES_OF_FILE = {"pcp": ["pr"], "tmp": ["tmax", "tmin"], "pet": ["pet"]}
_EFFECT_OF_GAPS = message("would make up that weather with its generator")

# The SWAT+ Editor, which imports both formats, names a station by its longitude and latitude in
# thousandths of a degree, and fails on two of one name (swatplus-editor, import_weather.py).
_NAME_STEP_DEG = 0.001
_LAST_DIGIT_DEG = 0.00001  # of the coordinates that are written

EditorName = tuple[int, int]

_DAILY = 0  # SWAT's code for the time step

_STATIONS_A_FILE = MOST_BLOCKS
_MOST_FILES = 18
_FIELD_WIDTH = 5  # Fortran's f5.1
_MOST_RAIN_MM = 999.9
_SWAT2012_INDEX = {
    "id": "ID",
    "name": "NAME",
    "lat": "LAT",
    "lon": "LONG",
    "elevation_m": "ELEVATION",
}


def _swat_weather(source: Source, *optional: str) -> tuple[Stations, dict[str, Floats]]:
    """Return the stations, and their (time, station, variable) weather by kind of file ("pcp").

    Gaps have SWAT's code. `optional` names variables to add to the rain and the temperature.
    """
    stations = _told_apart(source, Stations.of(source, "tmax", "tmin", *optional))
    check_gaps(source, stations.weather, _EFFECT_OF_GAPS, has_code=True)
    records = {}
    for kind, names in _VARIABLES_OF_FILE.items():
        if names[0] in stations.weather:
            values = np.stack([stations.weather[name].values for name in names], axis=-1)
            is_gap = np.isnan(values).any(axis=-1, keepdims=True)
            records[kind] = np.where(is_gap, _MISSING, values)
    return stations, records


def _told_apart(source: Source, stations: Stations) -> Stations:
    """Of two stations that the Editor would name alike, move the smaller by about 100 m."""
    table = stations.table.copy()
    taken: set[EditorName] = set()
    moved = []
    for station in table.sort_values("area_km2", ascending=False, kind="stable").itertuples():
        names = _editor_names(station.lon, station.lat)
        if names & taken:
            moved.append(station)
        else:
            taken |= names
    for station in moved:
        name = _nearest_free_name(station.lon, station.lat, taken)
        taken.add(name)
        lon, lat = np.array(name) * _NAME_STEP_DEG
        table.loc[station.Index, ["lon", "lat"]] = lon, lat
        table.loc[station.Index, ["x_m", "y_m"]] = reproject_points(lon, lat, WGS84, stations.crs)
    if moved and source.onto is not None:
        warn(
            "Station {names} had nearly the same centroid as another, which the SWAT+ Editor "
            "refuses, and was moved by about 100 m. Check that its sub-basin gets it.",
            names=listing(station.name for station in moved),
        )
    return replace(stations, table=table)


def _editor_names(lon: float, lat: float) -> set[EditorName]:
    """Find the Editor's name for a place; several, if rounding could take it either way."""
    either_way = (-_LAST_DIGIT_DEG, _LAST_DIGIT_DEG)
    lons = {round((lon + shift) / _NAME_STEP_DEG) for shift in either_way}
    lats = {round((lat + shift) / _NAME_STEP_DEG) for shift in either_way}
    return set(product(lons, lats))


def _nearest_free_name(lon: float, lat: float, taken: set[EditorName]) -> EditorName:
    east, north = lon / _NAME_STEP_DEG, lat / _NAME_STEP_DEG
    free: set[EditorName] = set()
    for reach in count(1):
        steps = range(-reach, reach + 1)
        free = {(round(east) + i, round(north) + j) for i, j in product(steps, steps)} - taken
        if free:
            break
    return min(sorted(free), key=lambda name: np.hypot(name[0] - east, name[1] - north))


def write_swatplus(source: Source, folder: Path) -> None:
    """Write pcp.cli, tmp.cli and pet.cli with their station files, and time.sim."""
    stations, records = _swat_weather(source, *optional_pet(source))
    stations.write_table(folder)
    _write_period(source.time, folder)
    dates = np.column_stack([source.time.year, source.time.dayofyear])
    years = source.time.year.nunique()
    places = list(stations.table.itertuples())
    for kind, values in records.items():
        # The engine finds a name by binary search; these are lower-case, padded and in order.
        names = [f"{station.name}.{kind}" for station in places]
        write_rows(folder / f"{kind}.cli", [f"{kind}.cli: {SIGNATURE}", "filename", *names])
        for name, station in zip(names, track(places, message("stations")), strict=True):
            heading = [
                f"{name}: {SIGNATURE}",
                "nbyr tstep lat lon elev",
                f"{years} {_DAILY} {station.lat:.5f} {station.lon:.5f} {station.elevation_m:.1f}",
            ]
            days = np.column_stack([dates, values[:, station.Index]])
            write_rows(folder / name, heading, days, "%d %d" + " %.3f" * values.shape[2])


def _write_period(time: pd.DatetimeIndex, folder: Path) -> None:
    """Start the simulation with the data: one that starts earlier loses the first day's rain."""
    first, last = time[0], time[-1]
    lines = [
        f"time.sim: {SIGNATURE}. An earlier start loses the first day's rain.",
        "day_start yrc_start day_end yrc_end step",
        f"{first.dayofyear} {first.year} {last.dayofyear} {last.year} {_DAILY}",
    ]
    write_rows(folder / "time.sim", lines)


def write_swat2012(source: Source, folder: Path) -> None:
    """Write pcp.txt and tmp.txt with their station files, and the same weather in engine/."""
    stations, records = _swat_weather(source)
    _require_room(source, records["pcp"])
    stations.write_table(folder)
    for kind, values in records.items():
        table = stations.table.assign(name=kind + stations.table["name"].str[1:])
        write_csv(
            table[list(_SWAT2012_INDEX)].rename(columns=_SWAT2012_INDEX), folder / f"{kind}.txt"
        )
        first_day = f"{source.time[0]:%Y%m%d}"
        layout = ",".join(["%.3f"] * values.shape[2])
        for place, name in enumerate(track(table["name"], message("stations"))):
            write_rows(folder / f"{name}.txt", [first_day], values[:, place], layout)
        for number, first in enumerate(range(0, len(table), _STATIONS_A_FILE), start=1):
            part = slice(first, first + _STATIONS_A_FILE)
            path = folder / "engine" / f"{kind}{number}.{kind}"
            _write_engine_file(path, table[part], source.time, values[:, part])


def _require_room(source: Source, rain_mm: Floats) -> None:
    if rain_mm.shape[1] > (most := _STATIONS_A_FILE * _MOST_FILES):
        raise InputError(
            "SWAT2012 reads up to {most:,} stations, and there are {count:,}. Give fewer polygons "
            "with --onto.",
            most=most,
            count=rain_mm.shape[1],
        )
    if rain_mm.max().round(1) > _MOST_RAIN_MM:
        day = source.time[rain_mm.max(axis=(1, 2)).argmax()]
        raise InputError(
            "The rain reaches {highest:,.0f} mm on {day:%Y-%m-%d}, and the columns of SWAT2012 "
            "hold up to {most_rain_mm}. Check that day's readings.",
            highest=rain_mm.max(),
            day=day,
            most_rain_mm=_MOST_RAIN_MM,
        )


def _write_engine_file(
    path: Path, table: pd.DataFrame, time: pd.DatetimeIndex, values: Floats
) -> None:
    """Write (time, station, variable) values in the fixed columns that the engine reads."""
    values = values.round(1)
    width = _FIELD_WIDTH * values.shape[2]
    is_temperature = values.shape[2] == 2
    if is_temperature:  # the engine takes a Tmax and a Tmin that sum to zero for a gap
        values[values.sum(axis=2) == 0, 0] += 0.1
    heading = [f"{path.name}: {SIGNATURE}"]
    for label, column, decimals in (
        ("Lati", "lat", 1),
        ("Long", "lon", 0),
        ("Elev", "elevation_m", 0),
    ):
        fields = (f"{value:{width}.{decimals}f}" for value in table[column])
        heading.append(f"{label:7}" + "".join(fields))
    rows = np.column_stack([time.year, time.dayofyear, values.reshape(len(time), -1)])
    write_rows(path, heading, rows, "%4d%03d" + "%05.1f" * values[0].size)
