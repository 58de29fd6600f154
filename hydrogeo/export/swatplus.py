"""SWAT+: a file for each station and variable, and the lists that name them."""

from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.core.messages import message
from hydrogeo.core.progress import track
from hydrogeo.export.gaps import optional_pet
from hydrogeo.export.source import Source
from hydrogeo.export.swat import swat_weather
from hydrogeo.export.text import SIGNATURE, write_rows

_DAILY = 0  # SWAT's code for the time step


def write(source: Source, folder: Path) -> None:
    """Write pcp.cli, tmp.cli and pet.cli with their station files, and time.sim."""
    stations, records = swat_weather(source, *optional_pet(source))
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
