"""From a forcing on HRUs to the one basin that the regional model sees."""

import math
from collections.abc import Container, Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.errors import InputError
from hydrogeo.models.regional.basin.weather import BasinWeather, Site, basin_weather
from hydrogeo.models.regional.network.inputs import DailyInputs, attributes_of, daily_inputs
from hydrogeo.models.simulation.base import Climate
from hydrogeo.models.simulation.days import Days
from hydrogeo.samples import daily

_LEAST_DAYS_OF_EACH_MONTH = 15


@dataclass(frozen=True)
class Description:
    """What is fixed about a basin, whatever weather it is later given."""

    site: Site
    mean_range_c: float | None  # of the day's temperature, if the model reads that

    @classmethod
    def of(cls, forcing: xr.Dataset, days: Flags) -> Self:
        """Describe the basin of a forcing, by its weather on `days`."""
        range_c = _temperature_range_c(forcing)[days]
        has_range = np.isfinite(range_c).mean() > 0.5
        return cls(site_of(forcing), float(np.nanmean(range_c)) if has_range else None)

    def weather(self, forcing: xr.Dataset, climate: Climate) -> BasinWeather:
        """Return the basin's mean weather, with normals in its gaps."""
        shares = daily.area_shares(forcing)
        means = {name: values @ shares for name, values in climate.weather(forcing).items()}
        range_c = None
        if self.mean_range_c is not None:
            range_c = np.nan_to_num(_temperature_range_c(forcing), nan=self.mean_range_c)
        return basin_weather(
            pd.DatetimeIndex(forcing["time"].values),
            self.site.lat,
            means["pr"],
            temperature_c=means.get("tas"),
            pet_mm=means.get("pet"),
            temperature_range_c=range_c,
        )


@dataclass(frozen=True)
class DescribedBasin:
    """A basin with all that the regional networks need to start on it."""

    climate: Climate
    description: Description
    weather: BasinWeather
    inputs: DailyInputs
    attributes: Floats
    days: Days

    @classmethod
    def of(cls, forcing: xr.Dataset, climate: Climate, steps: Flags) -> Self:
        """Take the basin's climate from its weather on some steps."""
        days = Days.of(forcing, climate)
        description = Description.of(days.forcing, steps[days.rows])
        weather = description.weather(days.forcing, days.climate)
        inputs = daily_inputs(weather)
        attributes = attributes_of(description.site, weather, inputs, steps[days.rows])
        return cls(climate, description, weather, inputs, attributes, days)

    @classmethod
    def ungauged(cls, forcing: xr.Dataset) -> Self:
        """Take the basin's climate from the whole forcing."""
        climate = whole_climate(forcing, regional_variables(forcing))
        return cls.of(forcing, climate, daily.has_rain(forcing))

    @property
    def place(self) -> Floats:
        """The longitude and the latitude, as a table of one row."""
        return np.array([[self.description.site.lon, self.description.site.lat]])


def regional_variables(available: Container[Hashable]) -> tuple[str, ...]:
    """Name the weather that the networks read. PET is theirs to compute, where they can."""
    if not isinstance(available, xr.Dataset) or "tas" not in available:
        return ("pr", "pet")
    return ("pr", "tas", "pet") if math.isnan(site_of(available).lat) else ("pr", "tas")


def whole_climate(forcing: xr.Dataset, variables: tuple[str, ...]) -> Climate:
    """Return the normals of a whole forcing, which must have weather in every month."""
    time = daily.dates_of(forcing)
    daily.area_shares(forcing)
    for name in variables:
        is_known = np.isfinite(daily.on_hrus(forcing, name)).all(axis=1)
        days = np.bincount(time.month[is_known] - 1, daily.step_days(forcing)[is_known], 12)
        if days.min() < _LEAST_DAYS_OF_EACH_MONTH:
            raise InputError(
                "With no flow record, a basin is known by its climate, and '{name}' has only "
                "{lowest:.0f} days in month {month}. Give a whole year at least.",
                name=name,
                lowest=days.min(),
                month=days.argmin() + 1,
            )
    return Climate(variables, daily.monthly_normals(forcing, variables, None))


def site_of(forcing: xr.Dataset) -> Site:
    """Return the area, and the mean of each other attribute over the HRUs that have it."""
    shares = daily.area_shares(forcing)

    def mean(name: str) -> float:
        values = np.broadcast_to(forcing.get(name, np.nan), shares.shape).astype(float)
        is_known = np.isfinite(values)
        if name == "lon" and is_known.any():  # a basin may lie across the 180th meridian
            first = values[is_known][0]
            values = first + (values - first + 180) % 360 - 180
        if not is_known.any():
            return math.nan
        return float(np.average(values[is_known], weights=shares[is_known]))

    names = ("lon", "lat", "elevation_m", "slope_pct")
    return Site(daily.basin_area_km2(forcing), *map(mean, names))


def _temperature_range_c(forcing: xr.Dataset) -> Floats:
    if not {"tmax", "tmin"} <= set(forcing):
        return np.full(forcing.sizes["time"], np.nan)
    return daily.basin_mean(forcing, "tmax") - daily.basin_mean(forcing, "tmin")
