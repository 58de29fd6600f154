"""Tables of places: where each gauge stands, and the outlets on a river."""

import contextlib
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.files import FilePath, existing_file
from hydrogeo.core.grid import VECTOR_SUFFIXES, WGS84, parse_crs, read_layer, reproject_points
from hydrogeo.core.messages import joined, message, text_of
from hydrogeo.stations.parsing.headers import plain, role_of
from hydrogeo.stations.parsing.numbers import (
    Codes,
    NotANumber,
    parse_angle,
    read_numbers,
    title_is_south_or_west,
)
from hydrogeo.stations.parsing.quantities import km2_per_unit, metres_per_unit
from hydrogeo.stations.parsing.table import Table, read_table
from hydrogeo.stations.parsing.texts import Source, open_sources

# USGS's site files leave these units to their manual.
_USGS_SITE_TITLES = {"alt_va": "alt_va (ft)", "drain_area_va": "drain_area_va (mi2)"}
_HEIGHT_UNIT = r"\s*(m|m\.?s\.?n\.?m\.?|ft|feet|pies)\s*$"
# Services revise a station's coordinates from one year's file to the next, by up to about 1 km.
_REVISION_DEG = 0.01


def read_locations(path: FilePath, crs: Any = None) -> pd.DataFrame:
    """Read a station table.

    Args:
        path: A table, a workbook or a point layer, with an id and a place for each station.
        crs: The CRS of its x and y, if it has no lon and lat.

    Returns:
        A row for each place of each id: `lon` and `lat` in degrees; and `x`, `y`, `elevation_m`,
        `area_km2` and `name` where the table has them.
    """
    table, crs = _read_places_table(path, crs)
    places = places_of(table, table.column_with("id", "station", "name") or 0, crs)
    return _without_repeats(places, may_be_revised=False)


def _read_places_table(path: FilePath, crs: Any) -> tuple[Table, Any]:
    """Read the cells of a table, a workbook or a point layer of places; and their CRS."""
    path = existing_file(path)
    if path.suffix.lower() in VECTOR_SUFFIXES:
        return _table_of_points(path, crs)
    tables = [read_table(source).retitled(_USGS_SITE_TITLES) for source in open_sources(path)]
    return next((t for t in tables if t.column_with("lon", "x") is not None), tables[0]), crs


def places_in_rows(table: Table, id_column: int) -> pd.DataFrame:
    """Read the places that a table of readings repeats on its rows; empty if it has none."""
    lon, lat = table.column_with("lon"), table.column_with("lat")
    if lon is None or lat is None:
        return pd.DataFrame()
    is_placed = table.cells[[lon, lat]].notna().all(axis=1)
    is_first = ~table.cells[[id_column, lon, lat]].duplicated()
    return places_of(table.rows((is_placed & is_first).to_numpy()), id_column, None)


def one_row_each(places: pd.DataFrame, where: str, may_be_revised: bool = False) -> pd.DataFrame:
    """Drop the rows that repeat a station, and refuse those that move it."""
    places = _without_repeats(places, may_be_revised)
    if places.index.has_duplicates:
        repeated = places.index[places.index.duplicated()].unique()
        raise InputError(
            "{where}: station {repeated} has rows that disagree on its place. Give a station "
            "table with one row for each.",
            where=where,
            repeated=listing(repeated),
        )
    return places


def used_rows(places: pd.DataFrame, ids: Sequence[str], where: str) -> pd.DataFrame:
    """Keep one row for each station. Only a station of `ids` is refused for having two places."""
    first = places[~places.index.duplicated()]
    used = first.index[list(rows_of_stations(ids, first).values())]
    one_row_each(places[places.index.isin(used)], where)
    return first


def _without_repeats(places: pd.DataFrame, may_be_revised: bool) -> pd.DataFrame:
    lonlat = places[["lon", "lat"]]
    moved_deg = (lonlat - lonlat.groupby(level=0).transform("first")).abs().max(axis=1).fillna(0)
    is_same_place = moved_deg.to_numpy() <= (_REVISION_DEG if may_be_revised else 1e-4)
    is_placed = lonlat.notna().all(axis=1)
    is_blank_repeat = ~is_placed & is_placed.groupby(level=0).transform("any")
    places, is_same_place = places[~is_blank_repeat], is_same_place[~is_blank_repeat]
    places = places[~(places.index.duplicated() & is_same_place)]
    return places[places.index != ""]


def places_of(table: Table, id_column: int, crs: Any) -> pd.DataFrame:
    """Read the place that each row of a table gives, by its id."""
    lat = table.column_with("lat", "y")
    if (
        lat is not None
        and len(table.cells) > 1
        and re.fullmatch(r"[^\d]+", table.text(lat).iloc[0])
        and not table.text(id_column).iloc[0].strip("-")
    ):
        table = _with_units_in_titles(table)
    places = pd.DataFrame(coordinates(table, crs), index=table.text(id_column).to_numpy(object))
    if (column := table.column_with("elevation")) is not None:
        places["elevation_m"] = _heights_m(table, column)
    with contextlib.suppress(InputError):  # a column "Area" may name a district
        if (column := table.column_with("area")) is not None:
            places["area_km2"] = areas_km2(table, column)
    if (column := table.column_with("name", "station")) is not None and column != id_column:
        places["name"] = [re.sub(r"\s*\[\d+\]$", "", name) for name in table.text(column)]
    return places


def areas_km2(table: Table, column: int) -> Floats:
    """Read a column of drainage areas, converted from the unit in its title."""
    return read_numbers(table, column, Codes()) * km2_per_unit(table.header[column])


def _with_units_in_titles(table: Table) -> Table:
    """Move a first row of units into the titles."""
    units = [table.text(column).iloc[0] for column in range(len(table.header))]
    titles = [
        f"{title} ({unit})" if unit else title
        for title, unit in zip(table.header, units, strict=True)
    ]
    return replace(table.rows(slice(1, None)), header=titles)


def _heights_m(table: Table, column: int) -> Floats:
    """Read a column of heights in metres. A cell's own unit goes before that of the title."""
    title, texts = table.header[column], table.text(column).astype(str)
    units = texts.str.extract(_HEIGHT_UNIT)[0].fillna(title)
    bare = table.with_columns({title: texts.str.replace(_HEIGHT_UNIT, "", regex=True)})
    return read_numbers(bare, 0, Codes()) * units.map(metres_per_unit).to_numpy(float)


def _table_of_points(path: Path, crs: Any) -> tuple[Table, Any]:
    """Read a point layer's fields, with x and y from its geometry; and its CRS."""
    layer = read_layer(path, str(path))
    if not (layer.geometry.count_coordinates() == 1).all():
        raise InputError(
            "{path} must hold one point for each station. Export them as points.", path=path
        )
    if layer.crs is None and crs is None:
        raise InputError(
            "{path} states no CRS. Keep its .prj file beside it, or give 'crs'.", path=path
        )
    points = layer.geometry.get_coordinates()
    fields = [
        name
        for name in layer.columns.drop(layer.geometry.name)
        if role_of(name) not in ("lon", "lat", "x", "y")
    ]
    cells = layer[fields].convert_dtypes().assign(x=points["x"], y=points["y"])
    text = cells.to_csv(sep="\t", index=False)
    return read_table(Source(str(path), path.stem, text, None, "\t"), "."), layer.crs or crs


def coordinates(table: Table, crs: Any) -> dict[str, Floats]:
    """Read each row's `lon` and `lat`, and `x`, `y` and their `crs` if they are projected."""
    lon, lat, x, y = (table.column_with(role) for role in ("lon", "lat", "x", "y"))
    crs = None if crs is None else parse_crs(crs)
    is_projected = crs is not None and not crs.is_geographic
    if x is not None and y is not None and (is_projected or lon is None or lat is None):
        if crs is None:
            raise InputError(
                "{table} gives x and y but no CRS. State it, as in crs = 'EPSG:32717'; for "
                "degrees, title the columns lon and lat.",
                table=table.name,
            )
        lon, lat = x, y
    elif lon is None or lat is None:
        raise InputError(
            "{table} has no coordinates; its columns are {header}. Title them lon and lat, or x "
            "and y with a crs.",
            table=table.name,
            header=listing(table.header),
        )
    elif is_projected:
        raise InputError(
            "{table} gives lon and lat, but crs is projected ({crs}). Leave crs out for degrees, "
            "or title the columns x and y.",
            table=table.name,
            crs=crs.name,
        )
    if is_projected:
        east, north = read_numbers(table, lon, Codes()), read_numbers(table, lat, Codes())
        if east.size and np.nanmax(np.abs([east, north]), initial=0) <= 180:
            raise InputError(
                "{table}: x and y look like degrees. Title them lon and lat.", table=table.name
            )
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
    is_south_or_west = title_is_south_or_west(table.header[column], axis)
    texts = table.text(column)
    if is_south_or_west and texts.str.match("[-−]").any():
        is_south_or_west = False  # the cells have their own signs
        if (is_bare := texts.str.fullmatch(r"[\d.,]*[1-9][\d.,]*")).any():
            problem = message(
                "the title names a hemisphere, and only some cells have a sign. Sign them all."
            )
            raise table.error(is_bare.idxmax(), column, problem)
    for line, text in texts.items():
        try:
            angles.append(parse_angle(text, axis, is_south_or_west) if text else np.nan)
        except NotANumber as error:
            problem = message("'{text}' is not a number. Correct it.", text=error.text)
            raise table.error(line, column, problem) from None
        except ValueError as error:
            raise table.error(line, column, text_of(error)) from None
        if abs(angles[-1]) > limit_deg:
            raise table.error(
                line,
                column,
                message(
                    "{text} is not a {axis} in degrees. Check whether lon and lat are swapped; "
                    "for metres, title the columns x and y and give a crs.",
                    text=text,
                    axis=axis,
                ),
            )
    return np.array(angles)


def rows_of_stations(ids: Sequence[str], locations: pd.DataFrame) -> dict[str, int]:
    """Find the row of each id that a station table lists, by its id or else by its name.

    Case, accents, lost leading zeros and a prefix such as "USGS-" may differ.
    """
    spellings: list[Callable[[str], str]] = [
        str,
        plain,
        lambda text: re.sub("^(usgs|ghcnd)?0*", "", plain(text)),
    ]
    rows: dict[str, int] = {}
    for keys in (locations.index, locations.get("name", [])):
        for spell in spellings:
            if len(rows) == len(ids):
                return rows
            spelled = pd.Series([spell(str(key)) for key in keys]).drop_duplicates(keep=False)
            unclaimed = spelled.drop(list(rows.values()), errors="ignore")
            free = {key: row for row, key in unclaimed.items()}
            for station in ids:
                if station not in rows and spell(station) in free:
                    rows[station] = free.pop(spell(station))
    return rows


def match_locations(
    ids: Sequence[str], locations: pd.DataFrame, series_name: str, table_name: str, by_order: bool
) -> pd.DataFrame:
    """Find the station table's row for each id, or raise an error that names those it lacks."""
    rows = rows_of_stations(ids, locations)
    if by_order:
        if len(ids) != len(locations) or any(rows.get(each, i) != i for i, each in enumerate(ids)):
            raise InputError(
                "{table_name} does not list the stations of {series_name} in their order, so "
                "match = 'order' cannot pair them. Make the ids agree.",
                table_name=table_name,
                series_name=series_name,
            )
        rows = {station: row for row, station in enumerate(ids)}
    if unplaced := [station for station in ids if station not in rows]:
        unused = locations.index.delete(list(rows.values()))
        hint = (
            joined(["", message("Its unused ids are {unused}.", unused=listing(unused))], " ")
            if len(unused)
            else ""
        )
        other_way = (
            message("set match = 'order'")
            if len(ids) == len(locations)
            else message("add the station")
        )
        raise InputError(
            "{series_name} has station {unplaced}, which {table_name} does not list.{hint} Make "
            "the ids agree, or {other_way}.",
            series_name=series_name,
            unplaced=listing(unplaced),
            table_name=table_name,
            hint=hint,
            other_way=other_way,
        )
    matched = locations.iloc[[rows[station] for station in ids]].set_axis(list(ids))
    has_place = np.isfinite(matched[["lon", "lat"]]).all(axis=1)
    if not has_place.all():
        raise InputError(
            "{table_name}: station {stations} has no usable coordinates. Fill them in.",
            table_name=table_name,
            stations=listing(matched.index[~has_place]),
        )
    return matched


def read_outlets(path: FilePath, crs: Any = None) -> pd.DataFrame:
    """Read a table or a point layer of outlets, in which one bad row does not spoil the rest.

    Args:
        path: A table, a workbook or a point layer, with a place and perhaps an id and an area.
        crs: The CRS of its x and y, if it has no lon and lat.

    Returns:
        `id`, `lon` and `lat` in degrees, and `area_km2`, which is null where it is not known.
        `problem` says why a row cannot be read, and is empty for the others.
    """
    table, crs = _read_places_table(path, crs)
    coordinates(table.rows(slice(0)), crs)  # a fault of the header is one of the whole table
    column = table.column_with("id", "station", "name")
    given = [""] * len(table.cells) if column is None else table.text(column)
    ids = pd.Index([text or str(number) for number, text in enumerate(given, start=1)])
    if ids.has_duplicates:
        repeated = listing(ids[ids.duplicated()].unique())
        raise InputError(
            "{table}: the id {repeated} is repeated. Give each outlet its own.",
            table=table.name,
            repeated=repeated,
        )
    rows = [_read_row(table.rows([position]), crs) for position in range(len(ids))]
    return pd.DataFrame(rows, columns=["lon", "lat", "area_km2", "problem"]).assign(id=ids)


def _read_row(row: Table, crs: Any) -> tuple[float | None, float | None, float | None, str]:
    try:
        place, column = coordinates(row, crs), row.column_with("area")
        area_km2 = None if column is None else areas_km2(row, column)[0]
    except InputError as error:
        return None, None, None, text_of(error)
    lon, lat = place["lon"][0], place["lat"][0]
    return (
        lon,
        lat,
        area_km2,
        "" if pd.notna(lon + lat) else message("It has no coordinates. Fill them in."),
    )
