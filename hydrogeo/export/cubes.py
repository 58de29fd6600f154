"""Cubes and tensors as CF NetCDF or Zarr."""

import contextlib
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from dask.base import compute

from hydrogeo.errors import InputError, OutputError
from hydrogeo.files import FilePath, replacing
from hydrogeo.progress import track
from hydrogeo.stations.steps import time_bounds
from hydrogeo.units import CF_ATTRIBUTES
from hydrogeo.version import __version__

# Some models take a NaN fill value for a number, and run on.
_FILL_VALUE = -9999.0
_TIME_ENCODING = {"units": "days since 1900-01-01", "calendar": "standard", "dtype": "int32"}
_BYTES_AT_ONCE = 170e6
_DAYS_A_STORED_CHUNK = 32
_LIKELY_COMPRESSION = 4


def write_cube(cube: xr.DataArray, path: FilePath) -> None:
    """Stream a (time, y, x) cube to a new .nc file or .zarr store, in little memory.

    Chunks are computed wherever dask runs and are written here, so workers need no shared disk.
    The file appears whole or not at all, and replaces only a cube that hydrogeo wrote.
    """
    path = Path(path).expanduser()
    if path.suffix not in (".nc", ".zarr") or cube.dims != ("time", "y", "x"):
        raise InputError(f"Give a cube over (time, y, x), and a .nc or .zarr path, not {path}.")
    if path.exists() and not _is_ours(path):
        raise OutputError(f"{path} exists, and hydrogeo did not write it. Choose another name.")
    with replacing(path) as partial:
        _require_disk(cube, path.parent)
        _stream(cube if cube.chunks else cube.chunk(), partial)
        if path.is_dir():  # a rename cannot replace a store
            shutil.rmtree(path)


def write_dataset(dataset: xr.Dataset, path: Path, title: str) -> None:
    """Write data that fits in memory, and has `time_bnds`, with the CF attributes."""
    dataset = dataset.reset_coords("time_bnds").copy()
    dataset["time"].attrs |= {**CF_ATTRIBUTES["time"], "bounds": "time_bnds"}
    dataset["time_bnds"].attrs = {}
    source = f"hydrogeo {__version__}"
    dataset.attrs = {"Conventions": "CF-1.11", "title": title, "source": source, "history": source}
    encoding: dict[str, dict[str, Any]] = {}
    for name, variable in dataset.variables.items():
        has_gaps = name in dataset.data_vars and variable.dtype.kind == "f"
        encoding[str(name)] = {"_FillValue": _FILL_VALUE if has_gaps else None}
    encoding["time"] |= _TIME_ENCODING
    encoding["time_bnds"] |= _TIME_ENCODING
    if path.suffix == ".zarr":
        dataset.to_zarr(path, encoding=encoding, zarr_format=2, consolidated=False)
    else:
        dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)


def _stream(cube: xr.DataArray, path: Path) -> None:
    frame = (
        cube.to_dataset(name="cube").drop_vars("cube").assign_coords(time_bnds=time_bounds(cube))
    )
    write_dataset(frame.reset_coords("spatial_ref"), path, str(cube.attrs.get("long_name", "cube")))
    edges = [np.cumsum((0, *sizes)) for sizes in cube.data.chunks]
    blocks = list(np.ndindex(*cube.data.numblocks))
    at_once = max(int(_BYTES_AT_ONCE / (np.prod(cube.data.chunksize) * 4)), 1)
    with _stored_array(cube, path) as stored:
        for start in track(range(0, len(blocks), at_once), "chunks"):
            batch = blocks[start : start + at_once]
            for index, values in zip(
                batch, compute(*(cube.data.blocks[i] for i in batch)), strict=True
            ):
                window = tuple(
                    slice(*edge[i : i + 2]) for edge, i in zip(edges, index, strict=True)
                )
                stored[window] = np.where(np.isnan(values), np.float32(_FILL_VALUE), values)


@contextlib.contextmanager
def _stored_array(cube: xr.DataArray, path: Path) -> Iterator[Any]:
    name, attrs = str(cube.name or "pr"), {**cube.attrs, "grid_mapping": "spatial_ref"}
    days, rows, columns = cube.data.chunksize
    chunks = (min(days, _DAYS_A_STORED_CHUNK), rows, columns)
    if path.suffix == ".zarr":
        import zarr

        attrs["_ARRAY_DIMENSIONS"] = list(cube.dims)
        yield zarr.open_group(path, zarr_format=2).create_array(
            name,
            shape=cube.shape,
            chunks=chunks,
            dtype="f4",
            fill_value=_FILL_VALUE,
            attributes=attrs,
        )
        zarr.consolidate_metadata(path, zarr_format=2)
        return
    with netCDF4.Dataset(path, "a") as file:
        variable = file.createVariable(
            name,
            "f4",
            ("time", "y", "x"),
            compression="zlib",
            complevel=1,
            chunksizes=chunks,
            fill_value=_FILL_VALUE,
        )
        variable.setncatts(attrs)
        yield variable


def _require_disk(cube: xr.DataArray, folder: Path) -> None:
    free_bytes = shutil.disk_usage(folder).free
    if cube.nbytes / _LIKELY_COMPRESSION > free_bytes:
        raise OutputError(
            f"The cube is {' x '.join(f'{size:,}' for size in cube.shape)} values, "
            f"{cube.nbytes / 1e9:,.0f} GB, and the disk has {free_bytes / 1e9:,.0f} GB free. "
            "Raise resolution_m, which is in metres."
        )


def _is_ours(path: Path) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"), xr.open_dataset(path) as stored:
            return str(stored.attrs.get("source")).startswith("hydrogeo ")
    except (OSError, ValueError, KeyError):
        return False
