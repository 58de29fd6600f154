"""Cubes and forcings in general formats: CF NetCDF, Zarr and cloud-optimised GeoTIFF."""

import contextlib
import math
import shutil
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import rasterio
import xarray as xr
from dask.base import compute
from rasterio.io import MemoryFile

from hydrogeo.core import netcdf
from hydrogeo.core.errors import InputError, OutputError
from hydrogeo.core.files import FilePath, replacing
from hydrogeo.core.messages import message
from hydrogeo.core.progress import track
from hydrogeo.core.timestep import time_bounds
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.core.version import __version__
from hydrogeo.export.source import Source

# Some models take a NaN fill value for a number, and run on.
FILL_VALUE = -9999.0

_CUBE_DIMENSIONS = ("time", "y", "x")
_TIME_UNITS = {"days": "M8[D]", "hours": "M8[h]", "minutes": "M8[m]"}
_BYTES_AT_ONCE = 170e6
_BYTES_A_VALUE = 4
_STEPS_A_STORED_CHUNK = 32
_RECORDS_A_STORED_CHUNK = 512
_LIKELY_COMPRESSION = 4

_TILE_STEP, _USUAL_TILE = 16, 512


def write_cube(cube: xr.DataArray, path: FilePath) -> None:
    """Stream a cube to the disk, in little memory.

    Chunks are computed wherever dask runs and are written here, so workers need no shared disk.
    The file appears whole or not at all, and replaces only a cube that hydrogeo wrote.

    Args:
        cube: Values over (time, y, x) with a CRS, as `interpolate` returns them. They may be by
            hours, days or months, each labelled by its start.
        path: A .nc file or a .zarr store. It gets float32 values, and each step's `time_bnds`.
    """
    path = Path(path).expanduser()
    if path.suffix not in (".nc", ".zarr") or cube.dims != _CUBE_DIMENSIONS:
        raise InputError(
            "Give a cube over (time, y, x), and a .nc or .zarr path, not {path}.", path=path
        )
    if path.exists() and not _is_ours(path):
        raise OutputError(
            "{path} exists, and hydrogeo did not write it. Choose another name.", path=path
        )
    with replacing(path) as partial:
        _require_disk(cube, path.parent)
        title = str(cube.attrs.get("long_name", "cube"))
        stream_cubes([cube if cube.chunks else cube.chunk()], partial, title)
        if path.is_dir():  # a rename cannot replace a store
            shutil.rmtree(path)


def write_dataset(dataset: xr.Dataset, path: Path, title: str) -> None:
    """Write data that fit in memory, with the CF attributes.

    Args:
        dataset: Variables over `time`, with the coordinate `time_bnds`.
        path: A NetCDF file, or a .zarr store.
        title: What the file holds, for its attributes.
    """
    dataset = dataset.reset_coords("time_bnds").drop_encoding()
    for name in {"time", "hru"} & set(dataset.coords):
        dataset[name].attrs = CF_ATTRIBUTES[name] | dataset[name].attrs
    dataset["time"].attrs["bounds"] = "time_bnds"
    dataset["time_bnds"].attrs = {}
    source = f"hydrogeo {__version__}"
    dataset.attrs = {"Conventions": "CF-1.11", "title": title, "source": source, "history": source}
    if path.suffix == ".zarr":
        dataset.to_zarr(path, encoding=_encoding(dataset, []), zarr_format=2, consolidated=True)
        return
    # CF lets time come before a dimension that is not in space only as the record dimension.
    unlimited = ["time"] if "hru" in dataset.dims else []
    encoding = _encoding(dataset, unlimited)
    netcdf.save_dataset(dataset, path, encoding=encoding, unlimited_dims=unlimited)


def stream_cubes(
    cubes: Sequence[xr.DataArray],
    path: Path,
    title: str,
    *,
    steps_a_chunk: int = _STEPS_A_STORED_CHUNK,
    labelled_by_end: bool = False,
) -> None:
    """Write lazy cubes to one file or store, chunk by chunk.

    Args:
        cubes: Arrays over (time, y, x) that share their coordinates.
        path: A NetCDF file, or a .zarr store.
        title: What the file holds, for its attributes.
        steps_a_chunk: The most steps that are compressed together.
        labelled_by_end: Whether `time` is to be the end of each step, in place of its start.
    """
    axes = cubes[0].coords.to_dataset().assign_coords(time_bnds=time_bounds(cubes[0]))
    if labelled_by_end:
        attributes = axes["time"].attrs | {"long_name": "end of the period"}
        axes = axes.assign_coords(time=("time", axes["time_bnds"].values[:, 1], attributes))
    write_dataset(axes.reset_coords("spatial_ref"), path, title)
    for cube in cubes:
        with _stored_array(cube, path, steps_a_chunk) as stored:
            _copy(cube.data, stored)


def _encoding(dataset: xr.Dataset, unlimited: list[str]) -> dict[str, dict[str, Any]]:
    """Choose how each variable is stored: its code for a gap, its chunks and the unit of time."""
    encoding: dict[str, dict[str, Any]] = {}
    for name, variable in dataset.variables.items():
        may_have_gaps = name in dataset.data_vars and variable.dtype.kind == "f"
        encoding[str(name)] = {"_FillValue": FILL_VALUE if may_have_gaps else None}
        if variable.dims and variable.dims[0] in unlimited:
            records = min(len(variable), _RECORDS_A_STORED_CHUNK)
            encoding[str(name)]["chunksizes"] = (records, *variable.shape[1:])
    unit = _longest_whole_unit(dataset["time_bnds"].values)
    for name in ("time", "time_bnds"):
        encoding[name].update(units=f"{unit} since 1900-01-01", calendar="standard", dtype="int32")
    return encoding


def _longest_whole_unit(times: np.ndarray) -> str:
    for unit, precision in _TIME_UNITS.items():
        if (times == times.astype(precision)).all():
            return unit
    raise InputError("The times have seconds. Round them to the start of each step.")


def _copy(values: da.Array, stored: Any) -> None:
    """Compute a few chunks at a time, and put each in its window of an array on the disk."""
    windows = da.core.slices_from_chunks(values.chunks)
    indices = list(np.ndindex(*values.numblocks))
    at_once = max(int(_BYTES_AT_ONCE / (np.prod(values.chunksize) * _BYTES_A_VALUE)), 1)
    for first in track(range(0, len(indices), at_once), message("chunks")):
        batch = slice(first, first + at_once)
        lazy_chunks = [values.blocks[index] for index in indices[batch]]
        for window, chunk in zip(windows[batch], compute(*lazy_chunks), strict=True):
            stored[window] = np.where(np.isnan(chunk), np.float32(FILL_VALUE), chunk)


@contextlib.contextmanager
def _stored_array(cube: xr.DataArray, path: Path, steps_a_chunk: int) -> Iterator[Any]:
    """Add an empty array for a cube to a file or a store that has its coordinates."""
    name = str(cube.name or "pr")
    attributes = {**cube.attrs, "grid_mapping": "spatial_ref"}
    steps, rows, columns = cube.data.chunksize
    chunks = (min(steps, steps_a_chunk), rows, columns)
    if path.suffix != ".zarr":
        with netcdf.adding_variable(
            path,
            name,
            _CUBE_DIMENSIONS,
            chunks=chunks,
            fill_value=FILL_VALUE,
            attributes=attributes,
        ) as variable:
            yield variable
        return

    import zarr

    attributes = {key: np.asarray(value).tolist() for key, value in attributes.items()}
    attributes["_ARRAY_DIMENSIONS"] = list(_CUBE_DIMENSIONS)
    yield zarr.open_group(path, zarr_format=2, use_consolidated=False).create_array(
        name,
        shape=cube.shape,
        chunks=chunks,
        dtype="f4",
        fill_value=FILL_VALUE,
        attributes=attributes,
    )
    zarr.consolidate_metadata(path, zarr_format=2)


def _require_disk(cube: xr.DataArray, folder: Path) -> None:
    free_bytes = shutil.disk_usage(folder).free
    if cube.nbytes / _LIKELY_COMPRESSION > free_bytes:
        raise OutputError(
            "The cube is {shape} values, {size_gb:,.0f} GB, and the disk has {free_gb:,.0f} GB "
            "free. Raise resolution_m, which is in metres.",
            shape=" x ".join(f"{size:,}" for size in cube.shape),
            size_gb=cube.nbytes / 1000000000.0,
            free_gb=free_bytes / 1000000000.0,
        )


def _is_ours(path: Path) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"), netcdf.open_dataset(path) as stored:
            return str(stored.attrs.get("source")).startswith("hydrogeo ")
    except (OSError, ValueError, KeyError):
        return False


def write_zarr(source: Source, folder: Path) -> None:
    """Write rain.zarr and forcing.zarr, or the one that the run has. Gaps stay."""
    if source.cube is not None:
        write_cube(source.cube, folder / "rain.zarr")
    if source.forcing is not None:
        write_dataset(source.forcing, folder / "forcing.zarr", "Weather averaged over the HRUs")


def write_geotiff(source: Source, folder: Path) -> None:
    """Write pr_DATE.tif, named by the start of the step. Gaps stay, as nodata."""
    cube = source.require_cube()
    profile = {
        "driver": "COG",
        "count": 1,
        "height": cube.sizes["y"],
        "width": cube.sizes["x"],
        "dtype": "float32",
        "crs": cube.rio.crs,
        "transform": cube.rio.transform(),
        "nodata": FILL_VALUE,
        # A small map would spend most of its time on packing the empty rest of a usual tile.
        "blocksize": min(_TILE_STEP * math.ceil(max(cube.shape[1:]) / _TILE_STEP), _USUAL_TILE),
        "compress": "deflate",
        "predictor": "yes",
        "overview_resampling": "average",
    }
    stamp = {"hour": "%Y-%m-%dT%H%M", "day": "%Y-%m-%d", "month": "%Y-%m"}[source.step]
    with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED=False):
        for start, end, rain_mm in source.maps():
            with MemoryFile() as memory:  # GDAL itself may only log that the disk is full
                with memory.open(**profile) as raster:
                    raster.write(np.nan_to_num(rain_mm, nan=FILL_VALUE), 1)
                    raster.descriptions, raster.units = ("precipitation",), ("mm",)
                    raster.update_tags(start=start.isoformat(), end=end.isoformat())
                (folder / f"pr_{start:{stamp}}.tif").write_bytes(memory.read())
