"""SWAT2012: the text that ArcSWAT and QSWAT import, and the engine's own fixed-width files."""

from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import message
from hydrogeo.core.progress import track
from hydrogeo.export.source import Source
from hydrogeo.export.stations import MOST_BLOCKS
from hydrogeo.export.swat import swat_weather
from hydrogeo.export.text import SIGNATURE, write_csv, write_rows

_STATIONS_A_FILE = MOST_BLOCKS
_MOST_FILES = 18
_FIELD_WIDTH = 5  # Fortran's f5.1
_MOST_RAIN_MM = 999.9
_INDEX = {"id": "ID", "name": "NAME", "lat": "LAT", "lon": "LONG", "elevation_m": "ELEVATION"}


def write(source: Source, folder: Path) -> None:
    """Write pcp.txt and tmp.txt with their station files, and the same weather in engine/."""
    stations, records = swat_weather(source)
    _require_room(source, records["pcp"])
    stations.write_table(folder)
    for kind, values in records.items():
        table = stations.table.assign(name=kind + stations.table["name"].str[1:])
        write_csv(table[list(_INDEX)].rename(columns=_INDEX), folder / f"{kind}.txt")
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
