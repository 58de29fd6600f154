"""How wet a basin is when a storm begins, from the weather before it alone."""

from typing import NamedTuple

import numba
import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.timestep import time_step
from hydrogeo.samples import daily
from hydrogeo.samples.features import running_mean
from hydrogeo.samples.split import Split

_MEMORY_DAYS = (7, 30)
_SOIL_CAPACITIES_MM = (150.0, 400.0)
_FIRST_FILL = 0.5


class WetnessNormals(NamedTuple):
    """The basin's mean daily rain and PET in each month of the train period."""

    rain_mm: Floats
    pet_mm: Floats  # with no PET to learn from, the year's mean rain in every month

    @property
    def has_pet(self) -> bool:
        """Whether the forcing that they come from had PET."""
        return bool(np.ptp(self.pet_mm))


def wetness_normals(forcing: xr.Dataset, split: Split) -> WetnessNormals:
    """Measure the monthly normals that stand in for gaps."""
    names = [name for name in ("pr", "pet") if name in forcing]
    normals = daily.monthly_normals(forcing, names, split) @ daily.area_shares(forcing)
    rain_mm = normals[0]
    pet_mm = normals[1] if "pet" in names else np.full_like(rain_mm, rain_mm.mean())
    return WetnessNormals(rain_mm, pet_mm)


def wetness(forcing: xr.Dataset, normals: WetnessNormals) -> Floats:
    """Return four indices of wetness at the start of each day, and of the day after the record.

    Two are square roots of antecedent precipitation indices (Kohler and Linsley, 1951), and two
    are the fill of a thin and of a deep soil.
    """
    month = daily.dates_of(forcing).month - 1
    rain_mm = _filled(daily.basin_rain(forcing), normals.rain_mm[month])
    pet_mm = normals.pet_mm[month]
    if "pet" in forcing and normals.has_pet:
        pet_mm = _filled(daily.basin_mean(forcing, "pet"), pet_mm)
    step = time_step(forcing)
    usual_mm = normals.rain_mm.mean()
    rain_before_mm = np.append(usual_mm, rain_mm)
    antecedent_mm = [
        running_mean(rain_before_mm, step.steps_in(days), usual_mm) for days in _MEMORY_DAYS
    ]
    fills = [_soil_fill(rain_mm, pet_mm, capacity_mm) for capacity_mm in _SOIL_CAPACITIES_MM]
    return np.array([*np.sqrt(np.maximum(antecedent_mm, 0)), *fills]).T


def _filled(values: Floats, normals: Floats) -> Floats:
    return np.where(np.isnan(values), normals, values)


@numba.njit(cache=True)
def _soil_fill(rain_mm: Floats, pet_mm: Floats, capacity_mm: float) -> Floats:
    """Run a simplified production store of GR4J (Perrin, Michel and Andréassian, 2003)."""
    fill = np.full(rain_mm.size + 1, _FIRST_FILL)
    for day in range(rain_mm.size):
        rain = rain_mm[day] / capacity_mm
        infiltration = rain * (1 - fill[day] ** 2) / (1 + rain)
        wetted = min(fill[day] + infiltration, 1.0)
        evaporation = pet_mm[day] / capacity_mm * wetted * (2 - wetted)
        fill[day + 1] = wetted - evaporation
    return fill
