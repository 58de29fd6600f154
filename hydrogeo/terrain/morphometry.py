"""The measures of a basin's shape and relief that engineers report."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.arrays import Floats, Integers
from hydrogeo.terrain.flow import FlowNetwork
from hydrogeo.terrain.streams import smoothed
from hydrogeo.terrain.surface import measure_cells, slope_and_aspect, strips

_HYPSOMETRY_BINS = 20_000
_CELLS_AT_ONCE = 2_000_000


def slopes_inside(elevation: xr.DataArray, inside: np.ndarray) -> Floats:
    """The slope in percent of each cell inside, in the raster's order."""
    parts = [
        slope_and_aspect(band.values, measure_cells(band))[0][own][inside[rows]].astype(np.float32)
        for band, rows, own in strips(elevation, halo=1)
        if inside[rows].any()
    ]
    return np.concatenate(parts)


def heights_at_shares(heights_m: Floats, area_km2: Floats, shares: Floats) -> Floats:
    """The height below which each share of the area lies."""
    areas_km2, edges_m = np.histogram(heights_m, _HYPSOMETRY_BINS, weights=area_km2.astype(float))
    below = np.cumsum(areas_km2) / areas_km2.sum()
    found_m = edges_m[1:][np.minimum(np.searchsorted(below, shares), below.size - 1)]
    return np.where(shares > 0, found_m, edges_m[0]).clip(heights_m.min(), heights_m.max())


def perimeter_km(network: FlowNetwork, rings_in_cells: list[Floats]) -> float:
    """Through the middles of the cells' outer sides, and then without the staircase."""
    total_km = 0.0
    for corners in rings_in_cells:
        steps = np.rint(np.abs(np.diff(corners, axis=0)).sum(axis=1)).astype(int)
        along = np.r_[0, steps.cumsum()]
        middles = np.r_[np.arange(along[-1]), 0] + 0.5
        total_km += smoothed(
            network, np.column_stack([np.interp(middles, along, axis) for axis in corners.T])
        )[1]
    return total_km


def indices(area_km2: float, perimeter_km: float, profile: pd.DataFrame) -> dict[str, float]:
    """Those of the longest flow path and of the shape. Slopes are in percent, times in hours.

    >>> channel = pd.DataFrame({"distance_km": [0, 33.2], "elevation_m": [0, 3320]})
    >>> found = indices(420.4, 126.7, channel)
    >>> round(found["form_factor"], 1), round(found["gravelius"], 1)
    (0.4, 1.7)
    """
    distance_km, height_m = profile["distance_km"].to_numpy(), profile["elevation_m"].to_numpy()
    length_km = float(distance_km[-1])
    slope = float(height_m[-1] - height_m[0]) / (1000 * length_km)
    at_10_m, at_85_m = np.interp([0.1 * length_km, 0.85 * length_km], distance_km, height_m)
    usable = slope if slope > 0 else math.nan
    return {
        "channel_length_km": length_km,
        "channel_slope_pct": 100 * slope,
        "channel_slope_10_85_pct": (at_85_m - at_10_m) / (7.5 * length_km),
        "form_factor": area_km2 / length_km**2,
        "gravelius": perimeter_km / (2 * math.sqrt(math.pi * area_km2)),
        "tc_kirpich_h": 0.0663 * length_km**0.77 * usable**-0.385,
        "tc_temez_h": 0.3 * (length_km / usable**0.25) ** 0.76,
    }


def sums_by(labels: Integers, area_km2: Floats, values: Floats | None = None) -> Floats:
    """Each label's area, or its sum of area × value with NaN as 0; in parts, to spare memory."""
    sums = np.zeros(int(labels.max()) + 1)
    for start in range(0, labels.size, _CELLS_AT_ONCE):
        part = slice(start, start + _CELLS_AT_ONCE)
        weights = area_km2[part] if values is None else area_km2[part] * np.nan_to_num(values[part])
        sums += np.bincount(labels[part], weights, sums.size)
    return sums
