"""A table or a point layer of outlets, in which one bad row does not spoil the rest."""

from typing import Any

import pandas as pd

from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.files import FilePath
from hydrogeo.core.messages import message, text_of
from hydrogeo.stations.locations import areas_km2, coordinates, read_places_table
from hydrogeo.stations.parsing.table import Table


def read_outlets(path: FilePath, crs: Any = None) -> pd.DataFrame:
    """Read points on rivers.

    Args:
        path: A table, a workbook or a point layer, with a place and perhaps an id and an area.
        crs: The CRS of its x and y, if it has no lon and lat.

    Returns:
        `id`, `lon` and `lat` in degrees, and `area_km2`, which is null where it is not known.
        `problem` says why a row cannot be read, and is empty for the others.
    """
    table, crs = read_places_table(path, crs)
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
