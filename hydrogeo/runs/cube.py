"""A run's rain cube: lazy, and with no file left open that would block the next run."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr

from hydrogeo.core import netcdf
from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.messages import message

VALUES_A_CHUNK = 8_000_000

Guard = Callable[[], AbstractContextManager[None]]


def lazy_cube(path: Path, guard: Guard) -> xr.DataArray:
    """`pr` in chunks of whole maps. Each chunk opens the file by itself, inside `guard`."""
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
