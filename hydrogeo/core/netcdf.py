"""Reading and writing NetCDF files, under any folder's name.

On Windows the netCDF4 library fails on a path with an accent, such as C:/Users/José
(Unidata/netcdf4-python, issues 941 and 1482). So this is the only module that gives it a path,
and only one in ASCII. Any other path goes to h5netcdf, which reads and writes the same format.
The choice is the same on every system, so that every system tests it.
"""

import mmap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hydrogeo.core.files import FilePath
from hydrogeo.core.messages import message

# The first bytes of the three classic formats. SciPy reads two of them and, unlike the netCDF4
# library, refuses a file that was cut short in place of reading zeros.
_CLASSIC_MARKS = (b"CDF\x01", b"CDF\x02")
_CLASSIC_64_BIT_DATA_MARK = b"CDF\x05"


def open_dataset(path: FilePath, **options: Any) -> xr.Dataset:
    """Open a NetCDF file of any format, or a Zarr store, without reading its values.

    Args:
        path: The file, or the store's folder.
        **options: Those of `xarray.open_dataset`, such as `chunks`. The engine is chosen here.

    Returns:
        A lazy dataset, which dask's workers can read too. The caller closes it.

    Raises:
        OSError: The file is missing, is not NetCDF, or was cut short.
    """
    path = _whole(path)
    options.pop("engine", None)
    if path.is_dir():
        return xr.open_dataset(path, engine="zarr", **options)
    with path.open("rb") as file:
        mark = file.read(4)
    if mark in _CLASSIC_MARKS:
        return _open_classic(path, options)
    if _suits_netcdf4(path):
        return xr.open_dataset(path, engine="netcdf4", **options)
    if mark == _CLASSIC_64_BIT_DATA_MARK:
        opener = xr.backends.CachingFileManager(_open_mapped, path, mode="r")
        return xr.open_dataset(xr.backends.NetCDF4DataStore(opener, mode="r"), **options)
    return xr.open_dataset(path, engine="h5netcdf", phony_dims="sort", **options)


def load_dataset(path: FilePath, **options: Any) -> xr.Dataset:
    """Read a whole file into memory and close it. The arguments are those of `open_dataset`."""
    with open_dataset(path, **options) as dataset:
        return dataset.load()


def save_dataset(dataset: xr.Dataset, path: FilePath, **options: Any) -> None:
    """Write a dataset as NetCDF-4.

    Args:
        dataset: Values that fit in memory.
        path: The new file.
        **options: Those of `xarray.Dataset.to_netcdf`, such as `encoding`.

    Raises:
        OSError: The file cannot be written, as on a full disk.
    """
    path = _whole(path)
    with _writing(path):
        engine: Any = "netcdf4" if _suits_netcdf4(path) else "h5netcdf"
        dataset.to_netcdf(path, engine=engine, **options)


@contextmanager
def adding_variable(
    path: FilePath,
    name: str,
    dimensions: Sequence[str],
    *,
    chunks: Sequence[int],
    fill_value: float,
    attributes: Mapping[str, Any],
) -> Iterator[Any]:
    """Add a compressed float32 variable to a file, to be filled one slice at a time.

    Args:
        path: A file that `save_dataset` wrote.
        name: The new variable's name.
        dimensions: Names of dimensions that the file has.
        chunks: The length of a stored chunk along each dimension.
        fill_value: The number that stands for a gap.
        attributes: The variable's attributes.

    Yields:
        An array on the disk, which takes assignments to its slices.
    """
    path = _whole(path)
    if _suits_netcdf4(path):
        import netCDF4 as library
    else:
        from h5netcdf import legacyapi as library  # type: ignore[no-redef]

    with _writing(path), library.Dataset(str(path), "a") as file:
        variable = file.createVariable(
            name,
            "f4",
            tuple(dimensions),
            zlib=True,
            complevel=1,
            chunksizes=tuple(chunks),
            fill_value=np.float32(fill_value),
        )
        for key, value in attributes.items():
            variable.setncattr(key, value)
        yield variable


def _whole(path: FilePath) -> Path:
    """The path from the root, since the working folder's name may have an accent too."""
    return Path(path).expanduser().resolve()


def _suits_netcdf4(path: Path) -> bool:
    return str(path).isascii()


def _open_classic(path: Path, options: dict[str, Any]) -> xr.Dataset:
    opener = xr.backends.ScipyDataStore(str(path))
    try:
        opener.get_dimensions()
    except (ValueError, TypeError, IndexError, KeyError) as error:
        raise OSError(message("{path} is cut short or damaged", path=path)) from error
    finally:
        opener.close()
    return xr.open_dataset(path, engine="scipy", **options)


def _open_mapped(path: Path, mode: str) -> Any:
    """Let the netCDF4 library see a file as memory, which the system reads in as it is needed."""
    import netCDF4

    with path.open("rb") as file:
        content: Any = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset("mapped", "r", memory=content)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Make the two libraries fail alike, and leave the same file."""
    try:
        yield
        if not _suits_netcdf4(path):
            _store_text_as_characters(path)
    except RuntimeError as error:  # how both report a full disk
        if not (str(error).startswith("NetCDF") or "errno" in str(error)):
            raise
        raise OSError(str(error)) from error


def _store_text_as_characters(path: Path) -> None:
    """Turn h5netcdf's NC_STRING attributes into NC_CHAR, the only text that Raven can read."""
    import h5py

    with h5py.File(path, "r+") as file:
        for owner in (file, *file.values()):
            for key in list(owner.attrs):
                text = owner.attrs[key]
                if isinstance(text, str) and text and text.isascii():
                    del owner.attrs[key]
                    owner.attrs[key] = np.bytes_(text)
