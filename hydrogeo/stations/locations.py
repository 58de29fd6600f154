"""The station table: where each gauge stands."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError, listing
from hydrogeo.files import FilePath, existing_file
from hydrogeo.grid import VECTOR_SUFFIXES, WGS84, parse_crs, read_layer, reproject_points
from hydrogeo.stations.parsing.headers import plain, role_of
from hydrogeo.stations.parsing.numbers import Codes, parse_number, read_numbers
from hydrogeo.stations.parsing.sources import Source, open_sources
from hydrogeo.stations.parsing.table import Table, read_table

_ANGLE_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEWOL+-]?)\s*{_ANGLE_PART}(?:[°º:D\s]+{_ANGLE_PART})?(?:['′’:\s]+{_ANGLE_PART})?"
    r"""[°º'′’"″”\s]*([NSEWOL]?)"""
)
_HEMISPHERES = {"lon": "EWOL", "lat": "NS"}


def read_locations(path: FilePath, crs: Any = None) -> pd.DataFrame:
    """One row for each station, by id: `lon`, `lat`, and `x`, `y`, `elevation_m`, `name` if any."""
    table, crs = read_places_table(path, crs)
    places = _places(table, table.column_with("id", "station", "name") or 0, crs)
    return one_row_each(places, table.name)


def read_places_table(path: FilePath, crs: Any) -> tuple[Table, Any]:
    """The cells of a table, a workbook or a point layer of places; and their CRS."""
    path = existing_file(path)
    if path.suffix.lower() in VECTOR_SUFFIXES:
        return _table_of_points(path, crs)
    tables = [read_table(source) for source in open_sources(path)]
    return next((t for t in tables if t.column_with("lon", "x") is not None), tables[0]), crs


def places_in_rows(table: Table, id_column: int) -> pd.DataFrame:
    """The places that a table of readings repeats on its rows; empty if it has none."""
    lon, lat = table.column_with("lon"), table.column_with("lat")
    if lon is None or lat is None:
        return pd.DataFrame()
    is_placed = table.cells[[lon, lat]].notna().all(axis=1)
    is_first = ~table.cells[[id_column, lon, lat]].duplicated()
    return _places(table.rows((is_placed & is_first).to_numpy()), id_column, None)


def one_row_each(places: pd.DataFrame, where: str) -> pd.DataFrame:
    """Drop the rows that repeat a station, and refuse those that move it."""
    places = places[~places[["lon", "lat"]].round(4).reset_index().duplicated().to_numpy()]
    places = places[places.index != ""]
    if places.index.has_duplicates:
        repeated = places.index[places.index.duplicated()].unique()
        raise InputError(
            f"{where}: station {listing(repeated)} has rows that disagree on its place. "
            "Give a station table with one row for each."
        )
    return places


def _places(table: Table, id_column: int, crs: Any) -> pd.DataFrame:
    lat = table.column_with("lat", "y")
    if (
        lat is not None
        and len(table.cells) > 1
        and re.fullmatch(r"[^\d]+", table.text(lat).iloc[0])
        and not table.text(id_column).iloc[0].strip("-")
    ):
        table = table.rows(slice(1, None))  # a row of units
    places = pd.DataFrame(coordinates(table, crs), index=table.text(id_column).to_numpy(object))
    if (column := table.column_with("elevation")) is not None:
        is_in_feet = re.search(r"\b(ft|feet)\b", table.header[column].lower())
        bare = table.cells[column].str.replace(r"\s*m(\.?s\.?n\.?m\.?)?\s*$", "", regex=True)
        heights = replace(table, cells=bare.to_frame(column))
        places["elevation_m"] = read_numbers(heights, column, Codes()) * (
            0.3048 if is_in_feet else 1
        )
    if (column := table.column_with("name", "station")) is not None and column != id_column:
        places["name"] = [re.sub(r"\s*\[\d+\]$", "", name) for name in table.text(column)]
    return places


def _table_of_points(path: Path, crs: Any) -> tuple[Table, Any]:
    """A point layer's fields, with x and y from its geometry; and its CRS."""
    layer = read_layer(path, str(path))
    if not (layer.geometry.count_coordinates() == 1).all():
        raise InputError(f"{path} must hold one point for each station. Export them as points.")
    if layer.crs is None and crs is None:
        raise InputError(f"{path} states no CRS. Keep its .prj file beside it, or give 'crs'.")
    points = layer.geometry.get_coordinates()
    fields = [
        name
        for name in layer.columns.drop(layer.geometry.name)
        if role_of(name) not in ("lon", "lat", "x", "y")
    ]
    cells = layer[fields].convert_dtypes().assign(x=points["x"], y=points["y"])
    text = cells.to_csv(sep="\t", index=False)
    return read_table(Source(str(path), path.stem, text, None, "\t"), "."), layer.crs or crs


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


def coordinates(table: Table, crs: Any) -> dict[str, Floats]:
    """`lon` and `lat` of each row; and `x`, `y` and their `crs` if they are projected."""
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
        if east.size and np.nanmax(np.abs([east, north]), initial=0) <= 180:
            raise InputError(f"{table.name}: x and y look like degrees. Title them lon and lat.")
        lons, lats = reproject_points(east, north, crs, WGS84)
        return {
            "lon": lons,
            "lat": lats,
            "x": east,
            "y": north,
            "crs": np.full(lons.size, crs.to_wkt()),
        }  # type: ignore[union-attr]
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
    ids: Sequence[str], locations: pd.DataFrame, series_name: str, table_name: str, by_order: bool
) -> pd.DataFrame:
    """The row of each id. Case, accents and lost leading zeros may differ, and a name will do."""
    spellings: list[Callable[[str], str]] = [str, plain, lambda text: plain(text).lstrip("0")]
    rows: dict[str, int] = {}
    for keys in (locations.index, locations.get("name", [])):
        for spell in spellings:
            spelled = pd.Series([spell(str(key)) for key in keys]).drop_duplicates(keep=False)
            free = {
                key: row for row, key in spelled.drop(list(rows.values()), errors="ignore").items()
            }
            for station in ids:
                if station not in rows and spell(station) in free:
                    rows[station] = free.pop(spell(station))
    if by_order:
        if len(ids) != len(locations) or any(rows.get(each, i) != i for i, each in enumerate(ids)):
            raise InputError(
                f"{table_name} does not list the stations of {series_name} in their order, so "
                "match = 'order' cannot pair them. Make the ids agree."
            )
        rows = {station: row for row, station in enumerate(ids)}
    if unplaced := [station for station in ids if station not in rows]:
        unused = locations.index.delete(list(rows.values()))
        hint = f" Its unused ids are {listing(unused)}." if len(unused) else ""
        other_way = "set match = 'order'" if len(ids) == len(locations) else "add the station"
        raise InputError(
            f"{series_name} has station {listing(unplaced)}, which {table_name} does not list."
            f"{hint} Make the ids agree, or {other_way}."
        )
    matched = locations.iloc[[rows[station] for station in ids]].set_axis(list(ids))
    has_place = np.isfinite(matched[["lon", "lat"]]).all(axis=1)
    if not has_place.all():
        raise InputError(
            f"{table_name}: station {listing(matched.index[~has_place])} has no usable "
            "coordinates. Fill them in."
        )
    return matched
