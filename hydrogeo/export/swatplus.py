"""SWAT+: a file for each station and variable, and the lists that name them."""

from pathlib import Path

import numpy as np

from hydrogeo.export.source import Source
from hydrogeo.export.swat import swat_weather
from hydrogeo.export.text import SIGNATURE, write_rows
from hydrogeo.progress import track


def write(source: Source, folder: Path) -> None:
    """Write pcp.cli and tmp.cli with their station files."""
    stations, records = swat_weather(source)
    time, rows = source.time, list(stations.table.itertuples())
    dates, years = np.column_stack([time.year, time.dayofyear]), time.year.nunique()
    stations.write_table(folder)
    for kind, values in records.items():
        # The engine finds a name by binary search; these are lower-case, padded and in order.
        names = [f"{station.name}.{kind}" for station in rows]
        write_rows(folder / f"{kind}.cli", [f"{kind}.cli: {SIGNATURE}", "filename", *names])
        for name, station in zip(names, track(rows, "stations"), strict=True):
            heading = [
                f"{name}: {SIGNATURE}",
                "nbyr tstep lat lon elev",
                f"{years} 0 {station.lat:.5f} {station.lon:.5f} {station.elevation_m:.1f}",
            ]
            days = np.column_stack([dates, values[:, station.Index]])
            write_rows(folder / name, heading, days, "%d %d" + " %.3f" * values.shape[2])
