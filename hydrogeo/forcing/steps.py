"""Bringing the weather on the HRUs from one time step to another.

A forcing by months that was made from days keeps those days, as `pr_by_day` and the like. They
only say how the month's value was spread, so a change of `pr` reaches them.

A day is spread over its hours by the height of the sun. The clock is taken for solar time, unless
the times state their `utc_offset_h` and the HRUs their longitude.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from hydrogeo.core.arrays import Floats
from hydrogeo.core.timestep import UTC_OFFSET, TimeStep, time_bounds, time_step
from hydrogeo.stations.steps import on_longer_step

AMOUNTS = ("pr", "pet")  # the others are temperatures, or flows
_WEATHER = (*AMOUNTS, "tas", "tmax", "tmin")
_BY_DAY = "_by_day"
_LONGEST_MONTH = 31
# With this shape the wettest day has a fifth of the month's rain, and half the days nearly none.
_DAILY_RAIN_SHAPE = 0.4
_GOLDEN_RATIO = (1 + 5**0.5) / 2

_WARMEST_SOLAR_HOUR = 15
_LEAST_SUN = 1e-9  # in a polar night all hours are alike


def steps_over(time: pd.DatetimeIndex, own: TimeStep, step: TimeStep) -> pd.DatetimeIndex:
    """Return all the steps of one length that hold any part of some steps of `own` length."""
    first = time[0].to_period(step.period).start_time
    return pd.date_range(first, time[-1] + own.offset, freq=step.frequency, inclusive="left")


def on_steps_of(rain: xr.DataArray, values: xr.DataArray, step: TimeStep) -> xr.DataArray:
    """Bring a (time, hru) variable of `step` onto the rain's dates: summed, averaged or spread."""
    wanted = time_step(rain)
    if step == wanted:
        return values
    if wanted == TimeStep.HOUR:
        return spread_over_hours(values, rain["time"])
    return on_longer_step(values, wanted).reindex(time=rain["time"].values)


def repeated_over_days(by_month: xr.DataArray) -> xr.DataArray:
    """Give each day the value of its month."""
    days = steps_over(by_month.indexes["time"], TimeStep.MONTH, TimeStep.DAY)
    rows = by_month.indexes["time"].searchsorted(days, "right") - 1
    return by_month.isel(time=rows).assign_coords(time=days)


def with_longer_step(forcing: xr.Dataset, step: TimeStep) -> xr.Dataset:
    """Sum or average a forcing over days or months. The rain at gauges and points is left out."""
    longer = forcing.drop_dims("time")
    for name in (*_WEATHER, "inflow"):
        if name in forcing:
            longer[name] = on_longer_step(forcing[name].transpose("time", ...), step)
    longer = longer.assign_coords(time_bnds=time_bounds(longer["pr"]))
    if (time_step(forcing), step) == (TimeStep.DAY, TimeStep.MONTH):
        for name in filter(forcing.__contains__, _WEATHER):
            longer[name + _BY_DAY] = _by_day_of_month(forcing[name], longer.indexes["time"])
    return longer


def on_kept_days(forcing: xr.Dataset) -> xr.Dataset:
    """Return the daily forcing that one by months was made from; any other as it is."""
    if "pr" + _BY_DAY not in forcing:
        return forcing
    months = forcing.indexes["time"]
    is_day = np.arange(_LONGEST_MONTH) < months.days_in_month.to_numpy()[:, None]
    days = steps_over(months, TimeStep.MONTH, TimeStep.DAY)
    time_attrs = forcing["time"].attrs | {"step": TimeStep.DAY.value}
    by_day = forcing.drop_dims("time").assign_coords(time=("time", days, time_attrs))
    for name in filter(forcing.__contains__, _WEATHER):
        by_day[name] = (
            ("time", "hru"),
            forcing[name + _BY_DAY].values[is_day],
            forcing[name].attrs,
        )
    known = by_day["pr"].dropna("time", how="all").indexes["time"]
    by_day = by_day.sel(time=slice(known[0], known[-1]))
    return by_day.assign_coords(time_bnds=time_bounds(by_day["pr"]))


def spread_over_days(forcing: xr.Dataset, by_month: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the (day, hru) weather whose months have these (month, hru) sums and means.

    Where the forcing has not kept its days, temperature and PET are even, and the rain falls in
    one usual pattern of wet and dry days.
    """
    lengths = forcing.indexes["time"].days_in_month.to_numpy()
    is_day = (np.arange(_LONGEST_MONTH) < lengths[:, None])[..., None]
    by_day = {}
    for name, values in by_month.items():
        pattern = np.where(is_day, _pattern(forcing, name, lengths), 0)
        mean = pattern.sum(axis=1, keepdims=True) / lengths[:, None, None]
        if name in AMOUNTS:
            relative = np.divide(pattern, mean, out=np.ones_like(pattern), where=mean > 0)
            spread = relative * (values / lengths[:, None])[:, None]
        else:
            spread = pattern - mean + values[:, None]
        by_day[name] = spread[is_day[..., 0]]
    return by_day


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


def _pattern(forcing: xr.Dataset, name: str, lengths: np.ndarray) -> Floats:
    """Return (month, day, hru) values in proportion to the days'. A missing day is a mean one."""
    usual: Floats = np.ones((lengths.size, _LONGEST_MONTH, 1))
    if name == "pr":
        usual = np.array([_usual_rain(length) for length in lengths])[..., None]
    if name + _BY_DAY not in forcing:
        return usual
    kept = forcing[name + _BY_DAY].transpose("time", "day_of_month", "hru").astype(float)
    filled = kept.fillna(kept.mean("day_of_month")).values
    return np.where(np.isnan(filled), usual, np.maximum(filled, 0) if name in AMOUNTS else filled)


@cache
def _usual_rain(length: int) -> Floats:
    """Quantiles of a gamma distribution, in an order that spreads the wet days over the month."""
    ranks = (np.arange(1, length + 1) * _GOLDEN_RATIO % 1).argsort().argsort()
    amounts = stats.gamma.ppf((ranks + 0.5) / length, _DAILY_RAIN_SHAPE)
    return np.pad(amounts, (0, _LONGEST_MONTH - length))


def _by_day_of_month(values: xr.DataArray, months: pd.DatetimeIndex) -> xr.Variable:
    days = values.indexes["time"]
    table = np.full((len(months), _LONGEST_MONTH, values.sizes["hru"]), np.nan)
    table[months.searchsorted(days, "right") - 1, days.day - 1] = values.transpose("time", "hru")
    attrs = {"long_name": f"{values.name} on each day of the month"}
    attrs["units"] = values.attrs.get("units", "1")
    return xr.Variable(("time", "day_of_month", "hru"), table, attrs)


def _solar_hours(hour_of_day: Floats | int, on_hrus: xr.DataArray, time: xr.DataArray) -> Floats:
    """Return the solar time at the middle of the hours that start at these times of the clock."""
    ahead_h = on_hrus["lon"].values / 15 - time.attrs.get(UTC_OFFSET, np.nan)
    return hour_of_day + 0.5 + np.nan_to_num(ahead_h)
