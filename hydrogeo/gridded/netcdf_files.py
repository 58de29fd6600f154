"""Reading the header and the fields of a NetCDF file or a Zarr store."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hydrogeo.core import netcdf
from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.messages import message
from hydrogeo.gridded.product_files import Source
from hydrogeo.gridded.rasters import crs_of, map_axes
from hydrogeo.gridded.time_axis import read_time_axis
from hydrogeo.stations.parsing.quantities import named_variable

# The products' own names for their best estimate of all the rain.
_PRODUCT_NAMES = ("tp", "precipitationcal", "prate", "prectot", "prectotcorr", "mtpr", "avg_tprate")
_TIME_NAMES = ("time", "valid_time", "t", "date", "day", "month", "tiempo", "fecha")
# ERA5 holds its final and its provisional fields along this axis. Each date has one of the two.
_ERA5_VERSIONS = "expver"
_IMERG_GROUP = "Grid"
_OTHER_FORMATS = {
    b"PK\x03\x04": message("is a zip archive. Unpack it, and give the files inside"),
    b"\x1f\x8b": message("is packed with gzip. Unpack it first"),
    b"GRIB": message("is GRIB. Download it as NetCDF, or convert it, as with cdo -f nc copy"),
}


@dataclass(frozen=True)
class _Reader:
    """Reads windows of a variable whose axes may stand in any order."""

    values: xr.Variable
    time_dim: str | None
    y_dim: str
    x_dim: str

    def __call__(self, fields: Integers, rows: slice, columns: slice) -> Floats:
        window: dict[str, Any] = {self.y_dim: rows, self.x_dim: columns}
        if self.time_dim is not None:
            is_run = (np.diff(fields) == 1).all()
            window[self.time_dim] = slice(fields[0], fields[-1] + 1) if is_run else fields
        values = self.values.isel(window).compute()
        if _ERA5_VERSIONS in values.dims:
            values = values.reduce(np.fmax.reduce, _ERA5_VERSIONS)
        return values.transpose(..., self.y_dim, self.x_dim).values


def open_netcdf(path: Path, variable: str | None, crs: Any) -> Source:
    """Read the header of a file or a store; `crs` serves one that states none."""
    dataset = _open(path)
    rain = _rain_variable(dataset, variable, path)
    y, x = map_axes(rain, str(path))
    y_dim, x_dim = str(y.dims[0]), str(x.dims[0])
    others = [str(dim) for dim in rain.dims if dim not in (y_dim, x_dim, _ERA5_VERSIONS)]
    time = _time_coordinate(dataset, others)
    time_dim = _time_dimension(rain, time, others, path)
    rain = rain.isel({dim: 0 for dim in others if dim != time_dim})

    own_crs = crs_of(rain, x, crs, str(path))
    is_in_km = x.attrs.get("units") == "km" and own_crs.axis_info[0].unit_name == "metre"
    scale = 1000 if is_in_km else 1
    units = rain.attrs.get("units", rain.attrs.get("Units", rain.attrs.get("unit")))
    source = Source(
        path=path,
        read=_Reader(rain.variable, time_dim, y_dim, x_dim),
        count=1 if time_dim is None else rain.sizes[time_dim],
        y=scale * y.values.astype(float),
        x=scale * x.values.astype(float),
        crs=own_crs,
        units=None if units is None else str(units),
        labels=f"{path.name} {rain.name}".lower(),
        ecmwf_step_type=_ecmwf_step_type(dataset, rain, time, path),
        **({} if time is None else read_time_axis(dataset, time, path)),
    )
    dataset.close()  # it is opened again for each read, so thousands of files can be listed
    if not source.count:
        raise InputError("{path} holds no date. Download it again, or leave it out.", path=path)
    return source


def field_names(path: Path) -> list[str]:
    """List the variables of a file or a store that are maps."""
    with _open(path) as dataset:
        return _fields_of(dataset)


def _fields_of(dataset: xr.Dataset) -> list[str]:
    names = [str(name) for name, each in dataset.items() if each.ndim >= 2]
    return [name for name in names if not name.endswith(("bnds", "bounds"))]


def _open(path: Path) -> xr.Dataset:
    options: dict[str, Any] = {"decode_times": False, "decode_coords": "all", "cache": False}
    try:
        dataset = netcdf.open_dataset(path, **options)
    except (OSError, ValueError) as error:
        raise _unreadable(path) from error
    if not dataset.data_vars:
        dataset.close()
        with suppress(OSError, ValueError):
            return netcdf.open_dataset(path, group=_IMERG_GROUP, **options)
    return dataset


def _unreadable(path: Path) -> InputError:
    with suppress(OSError), path.open("rb") as file:
        start = file.read(4)
        for mark, advice in _OTHER_FORMATS.items():
            if start.startswith(mark):
                return InputError("{path} {advice}.", path=path, advice=advice)
    return InputError(
        "{path} is not a whole NetCDF file or Zarr store. Download it again.", path=path
    )


def _rain_variable(dataset: xr.Dataset, variable: str | None, path: Path) -> xr.DataArray:
    """Choose the variable that is named, else the only one called rain, else the only field."""
    # Some writers leave the CRS, or the axes themselves, among the data.
    dataset = dataset.set_coords([name for name, each in dataset.items() if each.ndim < 2])
    fields = _fields_of(dataset)
    if variable is not None:
        candidates = [name for name in fields if name == variable]
    else:
        candidates = [name for name in fields if _is_called_rain(dataset[name])]
        unknown = [name for name in fields if named_variable(name)[0] is None]
        over_time = [name for name in unknown if dataset[name].ndim > 2]
        candidates = candidates or over_time or unknown
    if len(candidates) != 1:
        hint = suggestion(variable or "", fields) if fields else message("It holds no field.")
        raise InputError("{path}: name the rain's variable. {hint}", path=path, hint=hint)
    return dataset[candidates[0]]


def _is_called_rain(field: xr.DataArray) -> bool:
    name = str(field.name)
    return name.lower() in _PRODUCT_NAMES or named_variable(name)[0] == "pr"


def _time_coordinate(dataset: xr.Dataset, other_dims: list[str]) -> xr.DataArray | None:
    """The variable that dates the fields: one along an axis of the rain, or a single date."""

    def likelihood(name: Any) -> tuple[bool, bool, bool]:
        # A forecast's `time` is when it was issued, and its `valid_time` is when the rain fell.
        return dataset[name].ndim == 1, name == "valid_time", name in other_dims

    names = [
        name
        for name, each in dataset.variables.items()
        if each.ndim <= 1
        and (each.size == 1 or each.dims[0] in other_dims)
        and (" since " in str(each.attrs.get("units")) or str(name).lower() in _TIME_NAMES)
    ]
    return dataset[max(names, key=likelihood)] if names else None


def _time_dimension(
    rain: xr.DataArray, time: xr.DataArray | None, other_dims: list[str], path: Path
) -> str | None:
    """The axis along which the fields follow one another; None if there is one field."""
    long_dims = [dim for dim in other_dims if rain.sizes[dim] != 1]
    time_dims = long_dims[:1] if time is None else [dim for dim in long_dims if dim in time.dims]
    for dim in long_dims:
        if dim not in time_dims:
            raise InputError(
                "{path} holds {size} fields for each date, along '{dim}'. Save the one that is "
                "meant in a file of its own.",
                path=path,
                size=rain.sizes[dim],
                dim=dim,
            )
    return time_dims[0] if time_dims else None


def _ecmwf_step_type(
    dataset: xr.Dataset, rain: xr.DataArray, time: xr.DataArray | None, path: Path
) -> str | None:
    """Tell how a field of ECMWF's was made: GRIB's word, a daily statistic, or "unknown"."""
    if "GRIB_stepType" not in rain.attrs and (rain.name, rain.attrs.get("units")) != ("tp", "m"):
        return None
    if "time: sum" in rain.attrs.get("cell_methods", ""):
        return None  # summed since by a program that says so
    for statistic in ("daily-sum", "daily-mean"):  # as the Climate Data Store names its files
        if statistic in path.name.lower().replace("_", "-"):
            return statistic
    if time is not None and "time_shift" in time.attrs:
        return "daily-statistic"
    is_as_downloaded = "grib_to_netcdf" in str(dataset.attrs.get("history"))
    return str(rain.attrs.get("GRIB_stepType", "accum" if is_as_downloaded else "unknown"))
