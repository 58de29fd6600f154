"""What SWAT+ and SWAT2012 share."""

from dataclasses import replace
from itertools import count, product

import numpy as np

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import listing, warn
from hydrogeo.core.grid import WGS84, reproject_points
from hydrogeo.core.messages import message
from hydrogeo.export.gaps import check_gaps
from hydrogeo.export.source import Source
from hydrogeo.export.stations import Stations

_MISSING = -99.0
_VARIABLES_OF_FILE = {"pcp": ["pr"], "tmp": ["tmax", "tmin"], "pet": ["pet"]}
_EFFECT_OF_GAPS = message("would make up that weather with its generator")

# The SWAT+ Editor, which imports both formats, names a station by its longitude and latitude in
# thousandths of a degree, and fails on two of one name (swatplus-editor, import_weather.py).
_NAME_STEP_DEG = 0.001
_LAST_DIGIT_DEG = 0.00001  # of the coordinates that are written

EditorName = tuple[int, int]


def swat_weather(source: Source, *optional: str) -> tuple[Stations, dict[str, Floats]]:
    """The stations, and their weather with SWAT's code for a gap.

    Args:
        source: The run.
        *optional: Variables to add to the rain and the temperature.

    Returns:
        The stations, and (time, station, variable) values by the kind of file, such as "pcp".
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
    """The name of a place; or several, if rounding could take it either way."""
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
