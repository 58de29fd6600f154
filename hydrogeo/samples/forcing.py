"""The (time, hru) tensors that drive the models."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from hydrogeo.errors import InputError, warn
from hydrogeo.evaporation import INLAND_KT, hargreaves
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.interpolation.variogram import Variogram
from hydrogeo.samples.lattice import LATTICE_POINTS, lattice, lattice_variable
from hydrogeo.stations.steps import step_of, time_bounds
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.units import CF_ATTRIBUTES


def build_forcing(
    hrus: HRUs,
    rain: xr.DataArray,
    *,
    tmax: xr.DataArray | None = None,
    tmin: xr.DataArray | None = None,
    pet: xr.DataArray | None = None,
    method: str = "kriging",
    variogram: Variogram | str | None = None,
    temperature_method: str = "idw",
    kt: float = INLAND_KT,
    lattice_points: Iterable[int] = (LATTICE_POINTS,),
) -> xr.Dataset:
    """Average station records over each HRU: `pr`, `tas` and `pet`, on the dates of the rain.

    `pet` is Hargreaves's, from each HRU's `tmax` and `tmin`, unless a series is given. A record
    of one station with no coordinates holds for the whole basin. Days with no report are NaN.
    For each N in `lattice_points`, `pr_lattice_N` is the rain at N points, for event models.
    """
    rain = placed(rain, hrus.basin)
    pr = interpolate(rain, hrus, method, variogram=variogram).compute()
    forcing = xr.Dataset({"pr": pr, "time_bnds": time_bounds(rain)}).set_coords("time_bnds")
    forcing["time"].attrs = dict(CF_ATTRIBUTES["time"])

    for count in sorted(set(lattice_points)):
        at_nodes = interpolate(rain, lattice(hrus.basin, count), method, variogram=variogram)
        names = {"site": f"point_{count}", "lon": f"lon_{count}", "lat": f"lat_{count}"}
        forcing[lattice_variable(count)] = (
            at_nodes.drop_vars(["site", "time"]).rename(names).compute()
        )

    def on_rain_dates(name: str, record: xr.DataArray) -> xr.DataArray:
        if step_of(record) != step_of(rain):
            raise InputError(
                f"The rain is by {step_of(rain)} and the {name} by {step_of(record)}. "
                "Give both at one step."
            )
        record = record.reindex(time=forcing["time"])
        if record.isnull().all():
            raise InputError(f"The {name} and the rain have no date in common. Check their years.")
        return record

    if tmax is not None and tmin is not None:
        tmax, tmin = on_rain_dates("Tmax", tmax), on_rain_dates("Tmin", tmin)
        _check_extremes(tmax, tmin)
        tmax, tmin = (_over_hrus(each, hrus, temperature_method) for each in (tmax, tmin))
        forcing["tas"] = ((tmax + tmin) / 2).assign_attrs(CF_ATTRIBUTES["tas"])
        if pet is None and step_of(rain) == "day":
            forcing["pet"] = hargreaves(tmax, np.minimum(tmin, tmax), forcing["lat"], kt=kt)  # type: ignore[arg-type]
    elif tmax is not None or tmin is not None:
        raise InputError("Give both tmax and tmin, or neither.")
    if pet is not None:
        forcing["pet"] = _over_hrus(on_rain_dates("PET", pet), hrus, "idw")
    return forcing


def basin_mean(field: xr.DataArray) -> xr.DataArray:
    """The area-weighted mean of a (time, hru) tensor; NaN where any HRU is."""
    return (field * field["area_km2"]).sum("hru", skipna=False) / field["area_km2"].sum()


def placed(record: xr.DataArray, basin: Basin) -> xr.DataArray:
    """A record with coordinates: a lone station that has none is put at the outlet."""
    if "lon" in record.coords or record.sizes.get("station") != 1:
        return record
    outlet = basin.outlet
    return record.assign_coords(lon=("station", outlet["lon"]), lat=("station", outlet["lat"]))


def _over_hrus(record: xr.DataArray, hrus: HRUs, method: str) -> xr.DataArray:
    return interpolate(placed(record, hrus.basin), hrus, method).compute()


def _check_extremes(tmax: xr.DataArray, tmin: xr.DataArray) -> None:
    count = int((tmin > tmax).sum())
    if count > 0.5 * int((tmin + tmax).count()):
        raise InputError(
            "Tmin exceeds Tmax on most days, so the two files look swapped. Swap them."
        )
    if count:
        warn(
            f"Tmin exceeds Tmax on {count:,} station-days. They were kept; where an HRU's Tmin "
            "exceeds its Tmax, its PET is 0. Check those records."
        )
