"""A basin as the regional model sees it: one series of mean weather, and a few attributes."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.evaporation import MM_PER_MJ_M2, extraterrestrial_radiation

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
