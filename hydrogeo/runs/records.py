"""A run's station records: as they were used, in CSV, and as they were read, exactly."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.timestep import TimeStep
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.runs.arrays import write_array
from hydrogeo.runs.tables import write_table
from hydrogeo.stations.quality.neighbours import as_table

_PLACE_COLUMNS = ("lon", "lat", "elevation_m")


def write_series(record: xr.DataArray, path: Path) -> None:
    """Write a (time, station) record as `date` and a column for each station."""
    write_table(as_table(record).rename_axis("date").reset_index(allow_duplicates=True), path)


def write_record(used: xr.DataArray, as_read: xr.DataArray, folder: Path) -> None:
    """Write one variable's files: its readings, its places, and which values were filled in."""
    write_series(used, folder / f"{used.name}.csv")
    write_array(as_read, folder / f"{used.name}_as_read.npz")
    if "lon" in used.coords:
        columns = [name for name in ("station", *_PLACE_COLUMNS) if name in used.coords]
        places = pd.DataFrame({name: used[name].values for name in columns})
        write_table(places, folder / f"{used.name}_places.csv")
    if "filled" in used.coords:
        write_series(used["filled"], folder / f"{used.name}_filled.csv")


def as_record(
    variable: str, series: pd.DataFrame, places: pd.DataFrame | None, filled: pd.DataFrame | None
) -> xr.DataArray:
    """The (time, station) record of the tables that `write_record` wrote."""
    time = pd.DatetimeIndex(series.iloc[:, 0]).as_unit("ns")
    time_attrs = CF_ATTRIBUTES["time"] | {"step": str(TimeStep.of(time))}
    stations = np.array(series.columns[1:], dtype=object)
    coords = {"time": ("time", time.to_numpy(), time_attrs), "station": stations}
    record = xr.DataArray(
        series.iloc[:, 1:].to_numpy(),
        coords,
        ("time", "station"),
        variable,
        CF_ATTRIBUTES[variable],
    )
    if places is not None:
        places = places.set_index("station").loc[stations]
        for name in places.columns.intersection(_PLACE_COLUMNS):
            record.coords[name] = ("station", places[name].to_numpy(float), CF_ATTRIBUTES[name])
    if filled is not None:
        record.coords["filled"] = (record.dims, filled.iloc[:, 1:].to_numpy(dtype=bool))
    return record
