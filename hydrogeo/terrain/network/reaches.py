"""The reach of each sub-basin: its line, its length and its slope, from the DEM."""

import geopandas as gpd
import numpy as np

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.terrain.flow import FlowNetwork
from hydrogeo.terrain.streams import cell_centres, longest_cells, smoothed

# Heights in whole metres cannot show a gentler slope, even over stretches of this length.
_LEAST_SLOPE, _STRETCH_KM = 1e-4, 5.0


def reach_table(network: FlowNetwork, outlets: Integers, downstream: Integers) -> gpd.GeoDataFrame:
    """Return each sub-basin's `reach_km`, `reach_slope` in m/m, and line pointing downstream.

    A reach begins at the outlet of the largest sub-basin above; in a headwater, at the divide.
    """
    area_km2 = network.upstream_km2.ravel()
    rows = []
    for number, outlet in enumerate(outlets, start=1):
        above = outlets[downstream == number]
        if above.size:
            cells = _path(network, int(above[area_km2[above].argmax()]), int(outlet))
        else:
            cells = longest_cells(network, int(outlet))[::-1]
        line, length_km = smoothed(network, cell_centres(network, np.r_[cells, outlet]))
        heights_m = network.elevation.values.flat[cells].astype(float)
        rows.append((length_km, equivalent_slope(heights_m, length_km), line))
    columns = ["reach_km", "reach_slope", "geometry"]
    return gpd.GeoDataFrame(rows, columns=columns, crs=network.elevation.rio.crs)


def equivalent_slope(heights_m: Floats, length_km: float) -> float:
    """Return the one slope that gives a profile's travel time, after Taylor and Schwarz (1952).

    The heights are at equal distances, from upstream down.

    >>> round(equivalent_slope(np.array([50.0, 10, 0]), length_km=10), 5)  # of 0.008 and 0.002
    0.00356
    """
    # A river does not rise, though its cells may, over forest and in gorges.
    falling_m = np.minimum.accumulate(heights_m)
    count = max(int(length_km / _STRETCH_KM), 1)
    ends_m = np.interp(np.linspace(0, 1, count + 1), np.linspace(0, 1, falling_m.size), falling_m)
    slopes = -np.diff(ends_m) / (1000 * length_km / count or np.inf)
    return float(np.mean(np.maximum(slopes, _LEAST_SLOPE) ** -0.5) ** -2)


def _path(network: FlowNetwork, start: int, end: int) -> Integers:
    """The cells down from one to another; a straight line where drawn sub-basins defy the DEM."""
    cells = [start]
    while cells[-1] != end:
        below = int(network.downstream(cells[-1]))
        if below == cells[-1]:
            return np.array([start, end])
        cells.append(below)
    return np.array(cells)
