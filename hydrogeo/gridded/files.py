"""Finding the files of a gridded product."""

import os
import re
from pathlib import Path

from hydrogeo.core.errors import InputError
from hydrogeo.core.files import FilePaths, matching_files
from hydrogeo.core.grid import SIDECAR_SUFFIXES
from hydrogeo.core.messages import message

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".hdf5", ".h5")
RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".bil", ".img", ".vrt")

_ZARR_MARKS = ("zarr.json", ".zgroup")


def gridded_files(paths: FilePaths) -> list[Path]:
    """Every file or Zarr store that a gridded product is read from, headers included."""
    files = rain_files(paths)
    sidecars = []
    for path in filter(is_raster_file, files):
        sidecars += [path.with_suffix(suffix) for suffix in SIDECAR_SUFFIXES]
        sidecars.append(path.with_name(f"{path.name}.aux.xml"))
    return files + [path for path in dict.fromkeys(sidecars) if path.is_file()]


def rain_files(paths: FilePaths) -> list[Path]:
    """The files and stores that hold the rain; those of a folder or a glob in natural order."""
    files = []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = Path(given).expanduser()
        if is_zarr(path):
            files.append(path)
            continue
        suffixes = (*NETCDF_SUFFIXES, *RASTER_SUFFIXES, ".gz")
        found = matching_files(path, suffixes, message("NetCDF or raster"))
        files += sorted(found, key=_natural_order)
    listed = set(files)
    files = [
        path
        for path in dict.fromkeys(files)
        if path.suffix.lower() not in SIDECAR_SUFFIXES
        and not (path.suffix.lower() == ".gz" and path.with_suffix("") in listed)
    ]
    if not files:
        raise InputError("No NetCDF or raster file of rain was given. Name at least one.")
    return files


def is_gridded_file(path: Path) -> bool:
    """Whether a path names a grid, and not a table of gauges."""
    return is_zarr(path) or is_raster_file(path) or path.suffix.lower() in NETCDF_SUFFIXES


def is_raster_file(path: Path) -> bool:
    """Whether a path names a GeoTIFF or another raster of bands, perhaps in gzip."""
    return path.name.lower().removesuffix(".gz").endswith(RASTER_SUFFIXES)


def is_zarr(path: Path) -> bool:
    """Whether a path is a Zarr store."""
    return any((path / mark).exists() for mark in _ZARR_MARKS)


def _natural_order(path: Path) -> str:
    """A key by which rain_2.tif comes before rain_10.tif."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), str(path))
