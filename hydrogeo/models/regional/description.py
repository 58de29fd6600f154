"""From a forcing on HRUs to the one basin that the regional model sees."""

import math
from collections.abc import Container, Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Message, Severity, message
from hydrogeo.core.timestep import DAYS_A_YEAR
from hydrogeo.models.regional.signals import (
    ATTRIBUTES,
    BasinWeather,
    DailyInputs,
    Site,
    attributes_of,
    basin_weather,
    daily_inputs,
)
from hydrogeo.models.regional.weights import RegionalWeights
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


_MARGIN = 0.25  # beyond the range of training, in standard deviations
_CLIMATE = slice(ATTRIBUTES.index("log_area_km2"))
_LONELIEST_SHARE = 0.005
# Snow may lie where the latitude, plus a degree for each 150 m of height, is above this.
_SNOW_LATITUDE = 40
_METRES_PER_DEGREE = 150


def warn_if_unlike(basin: DescribedBasin, weights: RegionalWeights) -> None:
    """Warn of attributes beyond those of training, or else of a climate that it did not hold."""
    if beyond := _beyond_range(basin.attributes, weights):
        warn(
            "The basin is unlike those that the regional model learnt from: {attributes}. Its "
            "flow may be far off, and outside the interval. Check the inputs, or find a flow "
            "record.",
            attributes=listing(beyond),
            severity=Severity.GRAVE,
        )
    elif _is_lonely(basin.attributes, weights):
        warn(
            "No basin that the regional model learnt from has a climate close to this one. Its "
            "flow may be far off, and outside the interval. Even a year of flow record would help."
        )
    site = basin.description.site
    height_m = 0 if math.isnan(site.elevation_m) else site.elevation_m
    may_snow = abs(site.lat) + height_m / _METRES_PER_DEGREE > _SNOW_LATITUDE
    if may_snow and "tas" not in basin.climate.variables:
        warn(
            "It may snow in this basin, and with no temperature the regional model takes all "
            "precipitation for rain. Add the temperature."
        )


def _beyond_range(attributes: Floats, weights: RegionalWeights) -> list[Message]:
    scale = weights.scale
    margin = _MARGIN * scale.std
    is_beyond = (attributes < scale.least - margin) | (attributes > scale.most + margin)
    table = np.array([attributes, scale.least, scale.most])
    column = dict(zip(ATTRIBUTES, table.T, strict=True))
    shown = {
        "log_rain_mm": (message("rain (mm a year)"), DAYS_A_YEAR * np.exp(column["log_rain_mm"])),
        "pet_mm": (message("PET (mm a year)"), DAYS_A_YEAR * column["pet_mm"]),
        "log_aridity": (message("PET over rain (%)"), 100 * np.exp(column["log_aridity"])),
        "temperature_c": (message("temperature (°C)"), column["temperature_c"]),
        "wet_day_share": (message("wet days (%)"), 100 * column["wet_day_share"]),
        "log_area_km2": (message("area (km²)"), np.exp(column["log_area_km2"])),
        "root_elevation_m": (message("mean height (m)"), column["root_elevation_m"] ** 2),
    }
    return [
        message(
            "{name} of {value:,.9g} against {least:,.9g} to {most:,.9g}",
            name=label,
            value=float(f"{value:.3g}"),
            least=float(f"{least:.3g}"),
            most=float(f"{most:.3g}"),
        )
        for name, (label, (value, least, most)) in shown.items()
        if is_beyond[ATTRIBUTES.index(name)]
    ]


def _is_lonely(attributes: Floats, weights: RegionalWeights) -> bool:
    """Whether its nearest climate is farther than nearly any basin of training has its own."""
    std = weights.scale.std[_CLIMATE]
    learnt = KDTree(weights.attributes[:, _CLIMATE] / std)
    among_learnt = learnt.query(learnt.data, k=2)[0][:, 1]
    distance, _ = learnt.query(attributes[_CLIMATE] / std)
    return bool(distance > np.quantile(among_learnt, 1 - _LONELIEST_SHARE))
