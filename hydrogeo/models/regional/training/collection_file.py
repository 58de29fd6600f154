"""Reading and checking a NetCDF file of many basins' daily means."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.messages import all_of, message
from hydrogeo.core.netcdf import load_dataset
from hydrogeo.models.regional.basin.weather import Site

_LAYOUT = message(
    "It needs pr and flow by (basin, time), area_km2 by basin, and either pet or, with lat, "
    "tas or tmax and tmin."
)
# The least and the largest value that can be true, and the unit.
_SERIES = {
    "pr": (-1, 2000, message("mm a day")),
    "pet": (-2, 30, message("mm a day")),
    "tas": (-70, 60, "°C"),
    "tmax": (-70, 60, "°C"),
    "tmin": (-80, 60, "°C"),
}
_ATTRIBUTES = {
    "area_km2": (1e-3, 1e7, "km²"),
    "lon": (-180, 360, "degrees"),
    "lat": (-90, 90, "degrees"),
    "elevation_m": (-430, 8850, "m"),
    "slope_pct": (0, 300, "%"),
}
_OTHER_FLOW_UNITS = ("mm", "ft", "cfs", "l/s", "l s")


def read_collection(path: Path) -> xr.Dataset:
    """Return the series by (basin, time), with `tas` and `range` from any Tmax and Tmin.

    Every field of `Site` is there, as NaN if the file lacks it.
    """
    try:
        data = load_dataset(path)
    except (OSError, ValueError) as error:
        raise InputError(
            "{path} cannot be read as NetCDF ({error}). {layout}",
            path=path,
            error=error,
            layout=_LAYOUT,
        ) from error
    _check_layout(data, path)
    _check_values(data, path)
    data = _on_every_day(data.transpose("basin", "time", ...), path)
    if "tmax" in data and "tmin" in data:
        data["range"] = data["tmax"] - data["tmin"]
        if data["range"].mean() < 0:
            raise InputError(
                "{path}: tmin is above tmax, so the two look swapped. Swap them.", path=path
            )
        if "tas" not in data:
            data["tas"] = (data["tmax"] + data["tmin"]) / 2
    unknown = ("basin", np.full(data.sizes["basin"], np.nan))
    return data.assign_coords({f.name: unknown for f in fields(Site) if f.name not in data})


def _check_layout(data: xr.Dataset, path: Path) -> None:
    missing = [name for name in ("pr", "flow", "area_km2") if name not in data]
    has_temperature = "tas" in data or ("tmax" in data and "tmin" in data)
    if "pet" not in data and not (has_temperature and "lat" in data):
        missing.append("pet")
    if missing:
        raise InputError(
            "{path} lacks {missing}. {layout}", path=path, missing=listing(missing), layout=_LAYOUT
        )
    for name in ("flow", *_SERIES, *_ATTRIBUTES):
        wanted = {"basin"} if name in _ATTRIBUTES else {"basin", "time"}
        if name in data and (set(data[name].dims) != wanted or data[name].dtype.kind not in "fiu"):
            raise InputError(
                "{path}: {name} must be numbers by {wanted}. {layout}",
                path=path,
                name=name,
                wanted=all_of(sorted(wanted)),
                layout=_LAYOUT,
            )


def _check_values(data: xr.Dataset, path: Path) -> None:
    for name, (least, most, unit) in (_SERIES | _ATTRIBUTES).items():
        if name in data and ((data[name] < least) | (data[name] > most)).any():
            raise InputError(
                "{path}: {name} runs from {lowest:g} to {highest:g}. Give it in {unit}, with gaps "
                "as NaN.",
                path=path,
                name=name,
                lowest=data[name].min(),
                highest=data[name].max(),
                unit=unit,
            )
    if data["area_km2"].isnull().any():
        raise InputError("{path}: some basins have no area_km2. Fill it in.", path=path)
    flow_unit = str(data["flow"].attrs.get("units", ""))
    if flow_unit.lower().startswith(_OTHER_FLOW_UNITS):
        raise InputError(
            "{path}: flow is in {flow_unit}. Give it in m³/s.", path=path, flow_unit=flow_unit
        )


def _on_every_day(data: xr.Dataset, path: Path) -> xr.Dataset:
    time = data.indexes.get("time")
    if not isinstance(time, pd.DatetimeIndex) or len(time) < 2 or time.hasnans:
        raise InputError(
            "{path}: time must hold dates of the ordinary calendar. Convert it.", path=path
        )
    days = time.normalize()
    if days.has_duplicates or np.median(np.diff(days.sort_values())) > np.timedelta64(1, "D"):
        raise InputError("{path} must have one row for each day. Give daily series.", path=path)
    return data.assign_coords(time=days).reindex(time=pd.date_range(days.min(), days.max()))
