"""The measures of a basin's shape and relief that engineers report."""

import math

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.terrain.flow import FlowNetwork
from hydrogeo.terrain.streams import smoothed
from hydrogeo.terrain.surface import measure_cells, slope_and_aspect, strips

_HYPSOMETRY_BINS = 20_000
_CELLS_AT_ONCE = 2_000_000


def slopes_inside(elevation: xr.DataArray, inside: Flags) -> Floats:
    """Measure the slope in percent of each cell inside, in the raster's order."""
    parts = []
    for strip, rows, own_rows in strips(elevation, halo=1):
        if inside[rows].any():
            slope_pct, _ = slope_and_aspect(strip.values, measure_cells(strip))
            parts.append(slope_pct[own_rows][inside[rows]].astype(np.float32))
    return np.concatenate(parts)


def heights_at_shares(heights_m: Floats, area_km2: Floats, shares: Floats) -> Floats:
    """Find the height below which each share of the area lies."""
    areas_km2, edges_m = np.histogram(heights_m, _HYPSOMETRY_BINS, weights=area_km2.astype(float))
    below = np.cumsum(areas_km2) / areas_km2.sum()
    found_m = edges_m[1:][np.minimum(np.searchsorted(below, shares), below.size - 1)]
    return np.where(shares > 0, found_m, edges_m[0]).clip(heights_m.min(), heights_m.max())


def perimeter_km(network: FlowNetwork, divide: gpd.GeoSeries) -> float:
    """Measure a divide through the middles of its cells' sides, without their staircase."""
    in_cells = divide.affine_transform((~network.elevation.rio.transform()).to_shapely())[0]
    # Cells that touch the rest only at a corner are parts of their own, within one divide.
    whole = in_cells.buffer(0.01, join_style="mitre")
    total_km = 0.0
    for part in shapely.get_parts(whole):
        corners = np.rint(shapely.get_coordinates(part.exterior))
        sides_between = np.rint(np.abs(np.diff(corners, axis=0)).sum(axis=1)).astype(int)
        corner_positions = np.r_[0, sides_between.cumsum()]
        middle_positions = np.r_[np.arange(corner_positions[-1]), 0] + 0.5
        middles = [np.interp(middle_positions, corner_positions, axis) for axis in corners.T]
        total_km += smoothed(network, np.column_stack(middles))[1]
    return total_km


def kirpich_hours(length_km: float, slope: float) -> float:
    """Compute Kirpich's (1940) time of concentration, 0.0663 L^0.77 S^-0.385 hours.

    L is the channel's length in km, and S its slope in m/m. It was fitted to farm basins in
    Tennessee of under 0.5 km², with slopes of 3 to 10%. On larger basins it is customary, and
    usually too short.
    """
    return 0.0663 * length_km**0.77 * slope**-0.385


def temez_hours(length_km: float, slope: float) -> float:
    """Compute Témez's (1978) time of concentration, 0.3 (L / S^0.25)^0.76 hours.

    L is the channel's length in km, and S its slope in m/m. Témez (1991) gives it for rural basins
    of up to 3,000 km², and times of 0.25 to 24 hours.
    """
    return 0.3 * (length_km / slope**0.25) ** 0.76


def indices(area_km2: float, perimeter_km: float, profile: pd.DataFrame) -> dict[str, float]:
    """Measure a basin's shape and longest flow path; slopes in percent, and times in hours.

    With the area A, the perimeter P and the path's length L, Horton's (1932) form factor is A / L²,
    and the index of Gravelius (1914) is P / (2 √(π A)). The 10-85 slope (Benson, 1962) is the fall
    between 0.85 L and 0.1 L over 0.75 L, which leaves out the headwater and the mouth.

    >>> channel = pd.DataFrame({"distance_km": [0, 33.2], "elevation_m": [0, 3320]})
    >>> found = indices(420.4, 126.7, channel)
    >>> round(found["form_factor"], 1), round(found["gravelius"], 1)
    (0.4, 1.7)
    """
    distance_km = profile["distance_km"].to_numpy()
    height_m = profile["elevation_m"].to_numpy()
    length_km = float(distance_km[-1])
    slope = float(height_m[-1] - height_m[0]) / (1000 * length_km)
    at_10_m, at_85_m = np.interp([0.1 * length_km, 0.85 * length_km], distance_km, height_m)
    slope_10_85 = (at_85_m - at_10_m) / (1000 * 0.75 * length_km)
    return {
        "channel_length_km": length_km,
        "channel_slope_pct": 100 * slope,
        "channel_slope_10_85_pct": 100 * slope_10_85,
        "form_factor": area_km2 / length_km**2,
        "gravelius": perimeter_km / (2 * math.sqrt(math.pi * area_km2)),
        "tc_kirpich_h": kirpich_hours(length_km, slope) if slope > 0 else math.nan,
        "tc_temez_h": temez_hours(length_km, slope) if slope > 0 else math.nan,
    }


def sums_by(labels: Integers, area_km2: Floats, values: Floats | None = None) -> Floats:
    """Sum each label's area, or its area × value with NaN as 0; in parts, to spare memory."""
    sums = np.zeros(int(labels.max()) + 1)
    for start in range(0, labels.size, _CELLS_AT_ONCE):
        part = slice(start, start + _CELLS_AT_ONCE)
        weights = area_km2[part] if values is None else area_km2[part] * np.nan_to_num(values[part])
        sums += np.bincount(labels[part], weights, sums.size)
    return sums
