"""Potential evapotranspiration."""

import numpy as np
import pyet
import xarray as xr

from hydrogeo.errors import InputError, warn
from hydrogeo.stations.steps import step_of
from hydrogeo.units import CF_ATTRIBUTES

INLAND_KT = 0.162

_MM_PER_MJ_M2 = 0.408


def hargreaves(
    tmax: xr.DataArray,
    tmin: xr.DataArray,
    lat: xr.DataArray | float | None = None,
    *,
    kt: float = INLAND_KT,
) -> xr.DataArray:
    """Hargreaves and Samani's PET in mm a day, from daily extremes in °C.

    PET = 0.0135 KT (Tmean + 17.78) Ra sqrt(Tmax - Tmin), with Ra, the radiation above the
    atmosphere, in mm a day. `kt` is 0.162 inland and 0.19 on the coast. `lat`, in degrees,
    defaults to the `lat` coordinate. Where Tmin exceeds Tmax the result is NaN, with a warning.
    """
    if lat is None and "lat" not in tmax.coords:
        raise InputError("The temperatures have no latitude. Give lat, or a station table.")
    latitude = xr.DataArray(tmax["lat"] if lat is None else lat)
    if not (abs(latitude) <= 90).all() or not kt > 0:
        raise InputError("lat must be in degrees, from -90 to 90, and kt must be positive.")
    if step_of(tmax) != "day":
        raise InputError("Hargreaves PET needs daily temperatures, and these are monthly.")
    tmax, tmin = xr.align(tmax, tmin, join="outer")
    if inverted := int((tmin > tmax).sum()):
        warn(f"Tmin exceeds Tmax {inverted:,} times, and PET is missing there. Check the records.")
    time = tmax.indexes["time"]
    by_place = [pyet.extraterrestrial_r(time, np.radians(each)) for each in latitude.values.flat]
    radiation_mj = xr.DataArray(
        np.reshape(by_place, (*latitude.shape, len(time))), dims=(*latitude.dims, "time")
    )
    daily_range = (tmax - tmin).where(tmax >= tmin)
    warmth = ((tmax + tmin) / 2 + 17.78).clip(min=0)
    pet = 0.0135 * kt * warmth * _MM_PER_MJ_M2 * radiation_mj * daily_range**0.5
    return pet.rename("pet").drop_attrs(deep=False).assign_attrs(CF_ATTRIBUTES["pet"])
