"""Spreading a day's PET and temperature over its hours, by the height of the sun.

The clock is taken for solar time, unless the times state their `utc_offset_h` and the HRUs their
longitude.
"""

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.timestep import UTC_OFFSET

_WARMEST_SOLAR_HOUR = 15
_LEAST_SUN = 1e-9  # in a polar night all hours are alike


def spread_over_hours(by_day: xr.DataArray, time: xr.DataArray) -> xr.DataArray:
    """Return (time, hru) values: a day's PET in proportion to the sun, any other as it is."""
    hours = pd.DatetimeIndex(time.values)
    values = by_day.reindex(time=hours.normalize()).assign_coords(time=hours)
    if by_day.name != "pet":
        return values
    lat_rad = np.radians(np.nan_to_num(by_day["lat"].values))
    # The declination, and the cosine of the zenith angle: FAO-56, equations 24 and 28.
    declination = 0.409 * np.sin(2 * np.pi * hours.dayofyear.to_numpy()[:, None] / 365 - 1.39)

    def sun(hour_of_day: Floats | int) -> Floats:
        angle = np.pi / 12 * (_solar_hours(hour_of_day, by_day, time) - 12)
        level = np.sin(lat_rad) * np.sin(declination)
        swing = np.cos(lat_rad) * np.cos(declination)
        return np.maximum(level + swing * np.cos(angle), _LEAST_SUN)

    shares = sun(hours.hour.to_numpy()[:, None]) / sum(sun(hour) for hour in range(24))
    return values.copy(data=values.values * shares)


def hourly_temperature(tmax: xr.DataArray, tmin: xr.DataArray, time: xr.DataArray) -> xr.DataArray:
    """Return a cosine between the day's extremes, which each hour of (time, hru) holds."""
    hour_of_day = pd.DatetimeIndex(time.values).hour.to_numpy()[:, None]
    wave = np.cos(np.pi / 12 * (_solar_hours(hour_of_day, tmax, time) - _WARMEST_SOLAR_HOUR))
    return (tmax + tmin) / 2 + (tmax - tmin) / 2 * wave


def _solar_hours(hour_of_day: Floats | int, on_hrus: xr.DataArray, time: xr.DataArray) -> Floats:
    """The solar time at the middle of the hours that start at these times of the clock."""
    ahead_h = on_hrus["lon"].values / 15 - time.attrs.get(UTC_OFFSET, np.nan)
    return hour_of_day + 0.5 + np.nan_to_num(ahead_h)
