"""What the LSTM reads: a basin's mean weather, its daily signals and flow paths, its attributes.

Trained weights depend on every number in this file, so none may change.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.evaporation import MM_PER_MJ_M2, extraterrestrial_radiation
from hydrogeo.models.regional import fixed_stores
from hydrogeo.models.regional.lstm_layer import Singles

# The usual ratio of a reference evapotranspiration, such as Hargreaves's, to Oudin's PET.
REFERENCE_OVER_OUDIN = 1.2

_USUAL_RADIATION_MM = 12.0
_SNOWLESS_RANGE_C = (6, 30)


@dataclass(frozen=True)
class Site:
    """Where a basin is, and what a DEM says of it. All but the area may be NaN."""

    area_km2: float
    lon: float = math.nan
    lat: float = math.nan
    elevation_m: float = math.nan
    slope_pct: float = math.nan


@dataclass(frozen=True)
class BasinWeather:
    """A basin's mean weather on consecutive days, with no gap."""

    time: pd.DatetimeIndex
    rain_mm: Floats
    temperature_c: Floats
    pet_mm: Floats  # Oudin's, or another brought to its scale
    radiation_mm: Floats  # above the atmosphere, as the water that it could evaporate
    temperature_range_c: Floats | None
    is_pet_from_temperature: bool


def basin_weather(
    time: pd.DatetimeIndex,
    lat: float,
    rain_mm: Floats,
    *,
    temperature_c: Floats | None = None,
    pet_mm: Floats | None = None,
    temperature_range_c: Floats | None = None,
) -> BasinWeather:
    """Complete the weather from temperature and latitude or, failing either, from `pet_mm`.

    PET formulas differ by a third, so the network always gets the same one where it can: that of
    Oudin et al. (2005). With no temperature the formula is inverted, and there is no snow.
    """
    radiation_mm = extraterrestrial_radiation_mm(time, lat)
    is_from_temperature = temperature_c is not None and not math.isnan(lat)
    if temperature_c is not None and is_from_temperature:
        pet_mm = radiation_mm * np.maximum(temperature_c + 5, 0) / 100
    else:
        assert pet_mm is not None
        pet_mm = np.maximum(pet_mm, 0) / REFERENCE_OVER_OUDIN
    if temperature_c is None:
        temperature_c = np.clip(100 * pet_mm / np.maximum(radiation_mm, 1) - 5, *_SNOWLESS_RANGE_C)
    return BasinWeather(
        time=time,
        rain_mm=np.maximum(rain_mm, 0),
        temperature_c=temperature_c,
        pet_mm=pet_mm,
        radiation_mm=radiation_mm,
        temperature_range_c=temperature_range_c,
        is_pet_from_temperature=is_from_temperature,
    )


def extraterrestrial_radiation_mm(time: pd.DatetimeIndex, lat: float) -> Floats:
    """Return each day's radiation above the atmosphere; a constant if the latitude is NaN."""
    if math.isnan(lat):
        return np.full(len(time), _USUAL_RADIATION_MM)
    return MM_PER_MJ_M2 * extraterrestrial_radiation(time, math.radians(lat))


SPIN_UP_DAYS = 365
SIGNALS = 17
PATHS = 8
RANGE_SIGNAL = 0  # the column of the daily range of temperature, which is 0 where unknown

ATTRIBUTES = (
    "log_rain_mm",
    "pet_mm",
    "log_aridity",
    "temperature_c",
    "snow_share",
    "wet_day_share",
    "log_heavy_rain_mm",
    "rain_seasonality",
    "pet_seasonality",
    "rain_in_summer",
    "log_store_runoff_mm",
    "log_area_km2",
    "root_elevation_m",
    "log_slope_pct",
    "temperature_range_c",
    "pet_from_temperature",
)
MAY_BE_MISSING = [ATTRIBUTES.index(name) for name in ATTRIBUTES[-4:]]


@dataclass(frozen=True)
class DailyInputs:
    """The network's inputs on each day. The first year is run twice, to fill the stores."""

    signals: Singles  # (day, signal), each of about unit size
    paths_mm: Singles  # (day, path): the flow is their sum, each times a gain from the network
    snowfall_mm: Floats
    store_runoff_mm: Floats


def daily_inputs(weather: BasinWeather) -> DailyInputs:
    """Run the fixed stores. The result has `SPIN_UP_DAYS` more days than the weather, in front."""
    rain_mm = _spun_up(weather.rain_mm)
    temperature_c = _spun_up(weather.temperature_c)
    pet_mm = _spun_up(weather.pet_mm)
    radiation_mm = _spun_up(weather.radiation_mm)
    range_signal = np.zeros_like(rain_mm)
    if weather.temperature_range_c is not None:
        range_signal = np.clip((_spun_up(weather.temperature_range_c) - 12) / 5, -2.5, 2.5)

    snow = fixed_stores.snow(rain_mm, temperature_c, radiation_mm)
    thin, medium, deep = (
        fixed_stores.soil(snow.water_mm, pet_mm, c) for c in fixed_stores.SOIL_CAPACITIES_MM
    )
    days_mm = fixed_stores.linear_store(medium.runoff_mm, 4)
    weeks_mm = fixed_stores.linear_store(medium.runoff_mm, 20)
    months_mm = fixed_stores.linear_store(deep.runoff_mm, 70)
    years_mm = fixed_stores.linear_store(deep.runoff_mm, 300)
    signals = [
        range_signal,
        rain_mm / 15,
        np.sqrt(rain_mm) / 1.5 - 0.7,
        (temperature_c - 10) / 10,
        np.tanh(temperature_c / 4),
        (pet_mm - 2) / 1.5,
        (radiation_mm - 12) / 4,
        np.sqrt(snow.water_mm) / 1.5 - 0.7,
        np.log1p(snow.pack_mm / 10) / 1.5,
        *(4 * (soil.fill - 0.55) for soil in (thin, medium, deep)),
        np.log1p(thin.runoff_mm) - 0.5,
        np.log1p(medium.runoff_mm) - 0.5,
        *(np.log(flow_mm + 0.1) for flow_mm in (weeks_mm, months_mm, years_mm)),
    ]
    paths_mm = [
        0.2 * snow.water_mm,
        0.3 * fixed_stores.linear_store(snow.water_mm, 2),
        0.5 * medium.runoff_mm,
        fixed_stores.linear_store(thin.runoff_mm, 1.5),
        days_mm,
        weeks_mm,
        months_mm,
        years_mm + 0.05 * fixed_stores.linear_store(rain_mm, 300),
    ]
    return DailyInputs(
        signals=np.stack(signals, axis=1, dtype=np.float32),
        paths_mm=np.stack(paths_mm, axis=1, dtype=np.float32),
        snowfall_mm=snow.snowfall_mm,
        store_runoff_mm=medium.runoff_mm,
    )


def attributes_of(site: Site, weather: BasinWeather, inputs: DailyInputs, days: Flags) -> Floats:
    """Return the `ATTRIBUTES`, with NaN for those unknown. The climate is that of `days`.

    Means are taken over the twelve months, so that a part of a year does not tilt them.
    """
    month = weather.time.month.to_numpy()[days] - 1
    counts = np.bincount(month)

    def by_month(series: Floats) -> Floats:
        return np.bincount(month, series[-len(days) :][days])[counts > 0] / counts[counts > 0]

    rain_mm = by_month(weather.rain_mm) + 0.01
    pet_mm = by_month(weather.pet_mm) + 0.01
    relative_rain = rain_mm / rain_mm.mean() - 1
    relative_pet = pet_mm / pet_mm.mean() - 1
    range_c = weather.temperature_range_c
    values = {
        "log_rain_mm": np.log(rain_mm.mean()),
        "pet_mm": pet_mm.mean(),
        "log_aridity": np.log(pet_mm.mean() / rain_mm.mean()),
        "temperature_c": by_month(weather.temperature_c).mean(),
        "snow_share": by_month(inputs.snowfall_mm).mean() / rain_mm.mean(),
        "wet_day_share": by_month(1.0 * (weather.rain_mm > 1)).mean(),
        "log_heavy_rain_mm": np.log1p(np.quantile(weather.rain_mm[days], 0.99)),
        "rain_seasonality": relative_rain.std(),
        "pet_seasonality": relative_pet.std(),
        "rain_in_summer": np.mean(relative_rain * relative_pet),
        "log_store_runoff_mm": np.log(by_month(inputs.store_runoff_mm).mean() + 0.05),
        "log_area_km2": np.log(site.area_km2),
        "root_elevation_m": np.sqrt(np.maximum(site.elevation_m, 0)),
        "log_slope_pct": np.log(np.maximum(site.slope_pct, 0) + 0.5),
        "temperature_range_c": math.nan if range_c is None else by_month(range_c).mean(),
        "pet_from_temperature": 0.0 if weather.is_pet_from_temperature else math.nan,
    }
    return np.array([values[name] for name in ATTRIBUTES])


@dataclass(frozen=True)
class AttributeScale:
    """The spread of each attribute among the basins of training."""

    mean: Floats
    std: Floats
    least: Floats
    most: Floats

    @classmethod
    def of(cls, attributes: Floats) -> "AttributeScale":
        """Measure a (basin, attribute) table. An attribute that no basin has is never used."""
        table = np.where(np.isnan(attributes).all(axis=0), 0, attributes)
        std = np.nanstd(table, axis=0)
        limits = np.nanmin(table, axis=0), np.nanmax(table, axis=0)
        return cls(np.nanmean(table, axis=0), np.where(std > 1e-9, std, 1), *limits)

    def encode(self, attributes: Floats) -> Singles:
        """Standardise (..., attribute) values within the training range, and mark the missing."""
        standard = (np.clip(attributes, self.least, self.most) - self.mean) / self.std
        is_missing = np.isnan(attributes[..., MAY_BE_MISSING])
        return np.concatenate([np.nan_to_num(standard), is_missing], axis=-1, dtype=np.float32)


def _spun_up(series: Floats) -> Floats:
    return np.concatenate([np.resize(series, SPIN_UP_DAYS), series], dtype=float)
