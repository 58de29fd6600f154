"""The station table: where each gauge stands."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError, listing
from hydrogeo.files import FilePath
from hydrogeo.grid import WGS84, parse_crs, reproject_points
from hydrogeo.stations.headers import plain
from hydrogeo.stations.numbers import Codes, parse_number, read_numbers
from hydrogeo.stations.table import Table, read_table

_ANGLE_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEWOL+-]?)\s*{_ANGLE_PART}(?:[°º:D\s]+{_ANGLE_PART})?(?:['′’:\s]+{_ANGLE_PART})?"
    r"""[°º'′’"″”\s]*([NSEWOL]?)"""
)
_HEMISPHERES = {"lon": "EWOL", "lat": "NS"}


def read_locations(path: FilePath, crs: Any = None) -> pd.DataFrame:
    """One row for each station, by id: `lon`, `lat`, and `x`, `y`, `elevation_m`, `name` if any."""
    table = read_table(path)
    id_column = table.column_with("id", "station", "name") or 0
    locations = pd.DataFrame(_coordinates(table, crs), index=table.text(id_column).to_numpy())
    if (column := table.column_with("elevation")) is not None:
        locations["elevation_m"] = read_numbers(table, column, Codes())
    if (column := table.column_with("name", "station")) not in (None, id_column):
        locations["name"] = table.text(column).to_numpy()  # type: ignore[arg-type]
    locations = locations[~locations.reset_index().duplicated().to_numpy()]
    locations = locations[locations.index != ""]
    if locations.index.has_duplicates:
        repeated = locations.index[locations.index.duplicated()].unique()
        raise InputError(
            f"{table.name}: station {listing(repeated)} has rows that disagree. Keep one for each."
        )
    return locations


def parse_angle(text: str, axis: str) -> float:
    """Decimal degrees from degrees, or degrees, minutes and seconds; O (oeste) is west.

    >>> parse_angle("79°42'00\\" O", "lon"), parse_angle("-5,25", "lat")
    (-79.7, -5.25)
    """
    angle = _ANGLE.fullmatch(text.strip().upper().replace("−", "-"))
    if not angle:
        return parse_number(text)
    degrees, minutes, seconds = (float((p or "0").replace(",", ".")) for p in angle.groups()[1:4])
    marks = set(angle[1] + angle[5])
    letters = marks - set("+-")
    if minutes >= 60 or seconds > 60 or not letters <= set(_HEMISPHERES[axis]):
        raise ValueError(f"'{text}' is not a valid {axis}. Correct it, or swap the columns.")
    if "-" in marks and letters & set("NEL"):
        raise ValueError(f"'{text}' has a sign and a letter that disagree. Keep one.")
    return (-1 if marks & set("-SWO") else 1) * (degrees + minutes / 60 + seconds / 3600)


def _coordinates(table: Table, crs: Any) -> dict[str, Floats]:
    lon, lat, x, y = (table.column_with(role) for role in ("lon", "lat", "x", "y"))
    crs = None if crs is None else parse_crs(crs)
    is_projected = crs is not None and not crs.is_geographic
    if x is not None and y is not None and (is_projected or lon is None or lat is None):
        if crs is None:
            raise InputError(
                f"{table.name} gives x and y but no CRS. State it, as in crs = 'EPSG:32717'; "
                "for degrees, title the columns lon and lat."
            )
        lon, lat = x, y
    elif lon is None or lat is None:
        raise InputError(
            f"{table.name} has no coordinates; its columns are {listing(table.header)}. "
            "Title them lon and lat, or x and y with a crs."
        )
    elif is_projected:
        raise InputError(
            f"{table.name} gives lon and lat, but crs is projected ({crs.name}). "  # type: ignore[union-attr]
            "Leave crs out for degrees, or title the columns x and y."
        )
    if is_projected:
        east, north = read_numbers(table, lon, Codes()), read_numbers(table, lat, Codes())
        if np.nanmax(np.abs([east, north]), initial=0) <= 180:
            raise InputError(f"{table.name}: x and y look like degrees. Title them lon and lat.")
        lons, lats = reproject_points(east, north, crs, WGS84)
        return {"lon": lons, "lat": lats, "x": east, "y": north}
    lons, lats = _angles(table, lon, "lon", 360), _angles(table, lat, "lat", 90)
    lons, lats = reproject_points(np.where(lons > 180, lons - 360, lons), lats, crs or WGS84, WGS84)
    return {"lon": lons, "lat": lats}


def _angles(table: Table, column: int, axis: str, limit_deg: float) -> Floats:
    angles = []
    for line, text in table.text(column).items():
        try:
            angles.append(parse_angle(text, axis) if text else np.nan)
        except ValueError as error:
            problem = str(error).replace(", or list it under 'missing'", "")
            raise table.error(line, column, problem) from None
        if abs(angles[-1]) > limit_deg:
            raise table.error(
                line,
                column,
                f"{text} is not a {axis} in degrees. Check whether lon and lat are swapped; "
                "for metres, title the columns x and y and give a crs.",
            )
    return np.array(angles)


def match_locations(
    ids: Sequence[str], locations: pd.DataFrame, series_name: str, table_name: str
) -> pd.DataFrame:
    """The row of each id. Case, accents and lost leading zeros may differ, and a name will do."""
    spellings: list[Callable[[str], str]] = [str, plain, lambda text: plain(text).lstrip("0")]
    rows: dict[str, int] = {}
    for keys in (locations.index, locations.get("name", [])):
        for spell in spellings:
            spelled = [spell(key) for key in keys]
            for station in ids:
                if station not in rows and spelled.count(spell(station)) == 1:
                    row = spelled.index(spell(station))
                    if row not in rows.values():
                        rows[station] = row
    if unplaced := [station for station in ids if station not in rows]:
        unused = locations.index.delete(list(rows.values()))
        hint = f" Its unused ids are {listing(unused)}." if len(unused) else ""
        raise InputError(
            f"{series_name} has station {listing(unplaced)}, which {table_name} does not list."
            f"{hint} Make the ids agree, or add the station."
        )
    matched = locations.iloc[[rows[station] for station in ids]].set_axis(list(ids))
    has_place = np.isfinite(matched[["lon", "lat"]]).all(axis=1)
    if not has_place.all():
        raise InputError(
            f"{table_name}: station {listing(matched.index[~has_place])} has no usable "
            "coordinates. Fill them in."
        )
    return matched
