"""The labelled arrays of a run folder: its station records and its rain cube.

A record is kept as it was used, in CSV, and exactly as it was read, in a .npz file that is read
without pickle. The cube is lazy, and leaves no file open that would block the next run.
"""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core import netcdf
from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.runs.tables import write_table
from hydrogeo.stations.quality.neighbours import as_table

_LAYOUT, _VALUES = "layout", "values"

_PLACE_COLUMNS = ("lon", "lat", "elevation_m")
VALUES_A_CHUNK = 8_000_000

Guard = Callable[[], AbstractContextManager[None]]


def write_array(array: xr.DataArray, path: Path) -> None:
    """Write the values and the coordinates, with their dimensions and attributes."""
    variables = {_VALUES: array.variable}
    variables |= {f"coord_{name}": coord.variable for name, coord in array.coords.items()}
    layout = {
        "name": array.name,
        "variables": {
            key: {"dims": each.dims, "attrs": each.attrs, "is_text": each.dtype == object}
            for key, each in variables.items()
        },
    }
    arrays: dict[str, Any] = {
        key: each.values.astype(str) if each.dtype == object else each.values
        for key, each in variables.items()
    }
    arrays[_LAYOUT] = json.dumps(layout, default=lambda value: np.asarray(value).tolist())
    path.parent.mkdir(exist_ok=True)
    np.savez_compressed(path, **arrays)


def read_array(path: Path) -> xr.DataArray:
    """Return the array that `write_array` wrote."""
    variables = {}
    with np.load(path, allow_pickle=False) as stored:
        layout = json.loads(stored[_LAYOUT].item())
        for key, each in layout["variables"].items():
            values = stored[key].astype(object) if each["is_text"] else stored[key]
            variables[key] = xr.Variable(each["dims"], values, each["attrs"])
    values = variables.pop(_VALUES)
    coords = {key.removeprefix("coord_"): each for key, each in variables.items()}
    return xr.DataArray(values, coords, name=layout["name"])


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
    """Return the (time, station) record of the tables that `write_record` wrote."""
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


def lazy_cube(path: Path, guard: Guard) -> xr.DataArray:
    """Open `pr` in chunks of whole maps. Each chunk opens the file by itself, inside `guard`."""
    path = path.resolve()
    with guard(), netcdf.open_dataset(path, decode_coords="all") as stored:
        cube = stored["pr"]
        steps = da.arange(len(cube), chunks=max(VALUES_A_CHUNK // cube[0].size, 1))
        values = steps.map_blocks(
            partial(_read_maps, path, path.stat().st_mtime_ns, guard),
            new_axis=(1, 2),
            chunks=(steps.chunks[0], *cube.shape[1:]),
            meta=np.empty((0, 0, 0), cube.dtype),
        )
        coords = {name: coord.variable.compute() for name, coord in cube.coords.items()}
        lazy = xr.DataArray(values, coords, cube.dims, cube.name, cube.attrs)
        lazy.encoding = {k: v for k, v in cube.encoding.items() if k == "grid_mapping"}
    return lazy


def _read_maps(path: Path, modified_ns: int, guard: Guard, steps: Integers) -> Floats:
    with guard():
        if path.stat().st_mtime_ns != modified_ns:
            raise ValueError(message("it was written again after the run was opened"))
        with netcdf.open_dataset(path) as stored:
            return stored["pr"].variable[steps[0] : steps[-1] + 1].values
