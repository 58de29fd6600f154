"""Snow, soil and groundwater stores with fixed parameters, which give the LSTM its memory.

Nothing here is calibrated: the stores span the usual sizes, and the LSTM learns which of them
a basin follows. Trained weights depend on every number in this file, so none may change.
"""

import math
from typing import NamedTuple

import numba
import numpy as np
from scipy.signal import lfilter

from hydrogeo.core.arrays import Floats

SOIL_CAPACITIES_MM = (80.0, 300.0, 1000.0)

_BAND_OFFSETS_C = (-2.5, 0.0, 2.5)
_MELT_MM_PER_C = 3.0
_MOST_SNOW_MM = 2000.0

_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")


class Snow(NamedTuple):
    """The mean of three bands of height, on each day."""

    water_mm: Floats  # rain and melt
    snowfall_mm: Floats
    pack_mm: Floats


class Soil(NamedTuple):
    """One soil store, on each day."""

    fill: Floats  # from 0 to 1
    runoff_mm: Floats


def snow(rain_mm: Floats, temperature_c: Floats, radiation_mm: Floats) -> Snow:
    """Store snow and melt it by degree-days (Hock, 2003), faster under a high sun."""
    bands = [_snow_band(rain_mm, temperature_c + c, radiation_mm) for c in _BAND_OFFSETS_C]
    return Snow(*np.mean(bands, axis=0))


def soil(water_mm: Floats, pet_mm: Floats, capacity_mm: float) -> Soil:
    """Run the production store of GR4J (Perrin, Michel and Andréassian, 2003)."""
    return Soil(*_production_store(water_mm, pet_mm, capacity_mm))


def linear_store(inflow_mm: Floats, residence_days: float) -> Floats:
    """Return the outflow of a linear reservoir that starts at its first year's mean."""
    kept = math.exp(-1 / residence_days)
    outflow_mm, _ = lfilter([1 - kept], [1, -kept], inflow_mm, zi=[kept * inflow_mm[:365].mean()])
    return outflow_mm


@_compiled
def _snow_band(rain_mm: Floats, temperature_c: Floats, radiation_mm: Floats) -> Floats:
    days = np.empty((3, rain_mm.size))
    pack_mm = 0.0
    for day in range(rain_mm.size):
        snow_share = min(max((2 - temperature_c[day]) / 3, 0.0), 1.0)
        snowfall_mm = snow_share * rain_mm[day]
        pack_mm += snowfall_mm
        sun_factor = 0.4 + radiation_mm[day] / 20
        melt_mm = min(_MELT_MM_PER_C * sun_factor * max(temperature_c[day] - 0.5, 0.0), pack_mm)
        pack_mm = min(pack_mm - melt_mm, _MOST_SNOW_MM)
        days[0, day] = rain_mm[day] - snowfall_mm + melt_mm
        days[1, day] = snowfall_mm
        days[2, day] = pack_mm
    return days


@_compiled
def _production_store(water_mm: Floats, pet_mm: Floats, capacity_mm: float) -> Floats:
    days = np.empty((2, water_mm.size))
    fill = 0.5
    for day in range(water_mm.size):
        net_mm = water_mm[day] - pet_mm[day]
        forcing = math.tanh(abs(net_mm) / capacity_mm)
        excess_mm = 0.0
        if net_mm > 0:
            gain = (1 - fill**2) * forcing / (1 + fill * forcing)
            excess_mm = max(net_mm - gain * capacity_mm, 0.0)
            fill += gain
        else:
            fill -= fill * (2 - fill) * forcing / (1 + (1 - fill) * forcing)
        percolation = fill * (1 - 1 / math.sqrt(math.sqrt(1 + (4 / 9 * fill) ** 4)))
        fill -= percolation
        days[0, day] = fill
        days[1, day] = excess_mm + percolation * capacity_mm
    return days
