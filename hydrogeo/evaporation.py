"""Potential evapotranspiration, in mm a day, at stations or on HRUs.

Each function takes daily DataArrays with any dimensions besides time. `lat`, in degrees, and
`elevation_m` default to the coordinates of those names.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyet
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.timestep import step_of
from hydrogeo.core.units import CF_ATTRIBUTES

INLAND_KT = 0.162
PET_METHODS = ("hargreaves", "oudin", "penman-monteith")

MM_PER_MJ_M2 = 0.408  # FAO-56, equation 20

Place = xr.DataArray | float | None


def hargreaves(
    tmax: xr.DataArray, tmin: xr.DataArray, lat: Place = None, *, kt: float = INLAND_KT
) -> xr.DataArray:
    """Compute the PET of Hargreaves and Samani (1982, 1985).

    PET = 0.0135 KT (Tmean + 17.78) Ra sqrt(Tmax - Tmin), with Ra, the radiation above the
    atmosphere, in mm a day.

    Args:
        tmax: The daily maximum temperature, in °C.
        tmin: The daily minimum, in °C.
        lat: The latitude in degrees; by default the coordinate `lat`.
        kt: The radiation coefficient: 0.162 inland and 0.19 on the coast (Samani, 2000).

    Returns:
        PET in mm a day. Where Tmin exceeds Tmax it is NaN, with a warning.
    """
    if not kt > 0:
        raise InputError(
            "kt must be positive, such as {inland_kt}, not {kt}.", inland_kt=INLAND_KT, kt=kt
        )

    def formula(day: pd.DataFrame, lat_rad: float) -> pd.Series:
        radiation_mm = MM_PER_MJ_M2 * extraterrestrial_radiation(day.index, lat_rad)
        mean_c = (day["tmax"] + day["tmin"]) / 2
        range_c = day["tmax"] - day["tmin"]
        return 0.0135 * kt * (mean_c + 17.78) * radiation_mm * range_c**0.5

    return _at_each_place(formula, lat, tmax=tmax, tmin=tmin)


def oudin(tas: xr.DataArray, lat: Place = None) -> xr.DataArray:
    """Compute the PET of Oudin et al. (2005): Ra (T + 5) / 100.

    T is the mean temperature, and Ra the radiation above the atmosphere, in mm a day.

    Args:
        tas: The daily mean temperature, in °C.
        lat: The latitude in degrees; by default the coordinate `lat`.

    Returns:
        PET in mm a day, which is 0 at −5 °C and below.
    """

    def formula(day: pd.DataFrame, lat_rad: float) -> pd.Series:
        radiation_mm = extraterrestrial_radiation(day.index, lat_rad) / pyet.calc_lambda(day["tas"])
        return radiation_mm * (day["tas"] + 5) / 100

    return _at_each_place(formula, lat, tas=tas)


def penman_monteith(
    tmax: xr.DataArray,
    tmin: xr.DataArray,
    *,
    radiation: xr.DataArray,
    wind: xr.DataArray,
    rhmax: xr.DataArray | None = None,
    rhmin: xr.DataArray | None = None,
    rh: xr.DataArray | None = None,
    lat: Place = None,
    elevation_m: Place = None,
    wind_height_m: float = 2.0,
) -> xr.DataArray:
    """Compute the FAO-56 reference evapotranspiration (Allen et al., 1998, equation 6).

        ETo = (0.408 Δ Rn + 900 gamma u2 (es - ea) / (T + 273)) / (Δ + gamma (1 + 0.34 u2))

    Rn is the net radiation, T the mean temperature, u2 the wind at 2 m, es - ea the vapour pressure
    deficit, Δ the slope of es with T, and gamma the psychrometric constant. The soil takes no heat.

    Args:
        tmax: The daily maximum temperature, in °C.
        tmin: The daily minimum, in °C.
        radiation: Solar radiation, in MJ/m² a day.
        wind: The mean wind speed, in m/s.
        rhmax: The daily maximum relative humidity, in %. It needs `rhmin`.
        rhmin: The daily minimum, in %.
        rh: The mean relative humidity in %, in place of those two. With no humidity at all, the
            dew point is taken to be Tmin.
        lat: The latitude in degrees; by default the coordinate `lat`.
        elevation_m: The height above the sea, in m; by default the coordinate `elevation_m`.
        wind_height_m: The height of the anemometer, in m.

    Returns:
        The evapotranspiration of reference grass, in mm a day.
    """
    if (rhmax is None) != (rhmin is None):
        raise InputError("Give both rhmax and rhmin, or the mean rh.")
    if not wind_height_m >= 0.5:
        raise InputError(
            "wind_height_m must be 0.5 or more, not {wind_height_m}.", wind_height_m=wind_height_m
        )
    given = {"rh": rh} if rhmax is None else {"rhmax": rhmax, "rhmin": rhmin}
    humidity = {name: values for name, values in given.items() if values is not None}
    if any(values.max() <= 1.05 for values in humidity.values()):
        raise InputError("The humidity never exceeds 1. Give it in percent.")
    if radiation.median() > 50:
        raise InputError("The radiation looks like W/m². Give MJ/m² a day, or read it with units.")
    # The logarithmic wind profile: FAO-56, equation 47.
    to_two_metres = 1 if wind_height_m == 2 else 4.87 / np.log(67.8 * wind_height_m - 5.42)

    def formula(day: pd.DataFrame, lat_rad: float) -> pd.Series:
        return pyet.pm_fao56(
            None,
            day["wind"] * to_two_metres,
            rs=day["radiation"],
            elevation=day["elevation_m"].iloc[0],
            lat=lat_rad,
            **{name: day[name] for name in ("tmax", "tmin", *humidity)},
        )

    weather = {"radiation": radiation, "wind": wind, **humidity}
    height_m = _stated_or_coordinate(elevation_m, tmax, "elevation_m")
    return _at_each_place(formula, lat, tmax=tmax, tmin=tmin, **weather, elevation_m=height_m)


def pet_by_method(
    method: str, tmax: xr.DataArray, tmin: xr.DataArray, **options: Any
) -> xr.DataArray:
    """Compute PET by one of `PET_METHODS`, from the daily extremes and its other arguments."""
    if method == "oudin":
        return oudin((tmax + tmin) / 2, **options)
    if method == "hargreaves":
        return hargreaves(tmax, tmin, **options)
    return penman_monteith(tmax, tmin, **options)


def extraterrestrial_radiation(time: pd.DatetimeIndex, lat_rad: float) -> Floats:
    """Return each day's radiation above the atmosphere in MJ/m²: FAO-56, equation 21."""
    return _radiation_of_a_year(lat_rad)[time.dayofyear.to_numpy() - 1]


@lru_cache(maxsize=16)
def _radiation_of_a_year(lat_rad: float) -> Floats:
    return np.asarray(pyet.extraterrestrial_r(pd.date_range("2000-01-01", "2000-12-31"), lat_rad))


def _stated_or_coordinate(stated: Place, record: xr.DataArray, name: str) -> xr.DataArray:
    values = record.coords.get(name) if stated is None else xr.DataArray(stated)
    if values is None or values.isnull().any():
        raise InputError(
            "PET needs each station's {name}. Give {name}, or a station table with it.", name=name
        )
    return values


def _at_each_place(
    formula: Callable[[pd.DataFrame, float], pd.Series], lat: Place, **inputs: xr.DataArray
) -> xr.DataArray:
    """Apply a formula to the daily table of each place of the first input."""
    first = next(iter(inputs.values()))
    latitude = _stated_or_coordinate(lat, first, "lat")
    if not (abs(latitude) <= 90).all():
        raise InputError("lat must be in degrees, from -90 to 90.")
    if any("time" in each.dims and step_of(each) != "day" for each in inputs.values()):
        raise InputError("PET needs daily records. Aggregate the result, not the inputs.")
    layout, time = first.transpose("time", ...), first.indexes["time"]

    def by_place(values: xr.DataArray) -> np.ndarray:
        aligned = values.reindex_like(layout).broadcast_like(layout).transpose(*layout.dims)
        return aligned.values.reshape(len(time), -1)

    columns = {name: by_place(values) for name, values in inputs.items()}
    if absent := [name for name, values in columns.items() if np.isnan(values).all()]:
        raise InputError(
            "{name} has no value on the same dates and stations as the rest.", name=absent[0]
        )
    has_all = ~np.isnan(sum(columns.values()))
    if "tmin" in columns and (inverted := columns["tmin"] > columns["tmax"]).any():
        warn(
            "Tmin exceeds Tmax {count:,} times, and PET is missing there. Check them.",
            count=inverted.sum(),
        )
        has_all &= ~inverted
    pet_mm = np.full(has_all.shape, np.nan)
    for place, lat_deg in enumerate(by_place(latitude)[0]):
        if (days := has_all[:, place]).any():
            table = pd.DataFrame({name: v[days, place] for name, v in columns.items()}, time[days])
            pet_mm[days, place] = np.maximum(formula(table, float(np.radians(lat_deg))), 0)
    pet = xr.DataArray(pet_mm.reshape(layout.shape), layout.coords, layout.dims, "pet")
    return (
        pet.drop_vars("filled", errors="ignore")
        .transpose(*first.dims)
        .assign_attrs(CF_ATTRIBUTES["pet"])
    )
