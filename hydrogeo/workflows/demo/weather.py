"""Synthetic weather that varies in space and time."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

from hydrogeo.core.arrays import Floats

_STORM_SIZE_M = 25_000
_LAPSE_C_PER_M = 0.0065


def _season(time: pd.DatetimeIndex) -> Floats:
    """1 in mid-July and -1 in mid-January."""
    return np.cos(2 * np.pi * (time.dayofyear.to_numpy() - 197) / 365.25)


def _persistent_noise(days: int, memory: float, rng: np.random.Generator) -> Floats:
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=days))


def synthetic_rain(
    time: pd.DatetimeIndex, places_m: Floats, heights_m: Floats, rng: np.random.Generator
) -> Floats:
    """(time, place) mm: wet spells, patchier in summer, and heavier on high ground."""
    season = _season(time)[:, None]
    correlation = np.exp(-cdist(places_m, places_m) / _STORM_SIZE_M) + 1e-6 * np.eye(len(places_m))
    pattern = rng.normal(size=(len(time), len(places_m))) @ np.linalg.cholesky(correlation).T
    regional = _persistent_noise(len(time), 0.45, rng)[:, None] - 0.1 * season
    excess = np.maximum(regional + (0.42 + 0.12 * season) * pattern - 0.4, 0)
    return 13.5 * excess**1.6 * (1 + (heights_m - 500) / 2000)


def synthetic_extremes(
    time: pd.DatetimeIndex, heights_m: Floats, is_wet: np.ndarray, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """(time, place) Tmax and Tmin in °C; their range narrows on wet days."""
    regional_c = 17 + 10.5 * _season(time) + 3 * _persistent_noise(len(time), 0.7, rng)
    local_c = rng.normal(0, 0.5, (len(time), len(heights_m))) - _LAPSE_C_PER_M * heights_m
    half_range_c = (np.where(is_wet, 3.8, 6.5) * rng.uniform(0.8, 1.2, len(time)))[:, None]
    mean_c = regional_c[:, None] + local_c
    return mean_c + half_range_c, mean_c - half_range_c


def with_gaps(values: Floats, outages: int, rng: np.random.Generator) -> Floats:
    """Blank out spells of days in each column, and one lone day in a hundred."""
    gappy = np.where(rng.random(values.shape) < 0.01, np.nan, values)
    for column in gappy.T:
        for start in rng.integers(len(column), size=outages):
            column[start : start + rng.integers(5, 90)] = np.nan
    return gappy
