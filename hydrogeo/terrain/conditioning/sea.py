"""Telling the sea from the land, so that rivers end at the coast."""

import numpy as np
import xarray as xr
from scipy import ndimage

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.grid import WGS84, reproject_points

# Land this low, beside cells with no data, is a coast.
COAST_M = 3
LEAST_SEA_KM2 = 1

_LEAST_SEA_FLOOR_KM2 = 0.1
# The edge of a DEM may cut through a large inland depression, which by its heights alone then
# looks like a sea. These boxes (west, south, east, north, in degrees) hold such land and no ocean.
_INLAND_DEPRESSIONS = {
    "Jordan Rift": (35.2, 30.4, 35.8, 33.1),
    "Caspian": (44.0, 36.0, 56.0, 50.5),
    "Turfan": (88.4, 42.4, 90.2, 43.1),
    "Qattara and Faiyum": (25.0, 28.8, 31.2, 30.6),
    "Chotts": (5.8, 33.7, 8.2, 34.6),
    "Danakil": (40.0, 13.0, 41.0, 14.5),
    "Lake Eyre": (136.5, -29.6, 138.2, -27.5),
    "Death Valley": (-117.3, 35.8, -116.5, 36.8),
    "Salton Trough": (-116.4, 32.0, -115.1, 33.8),
    "Enriquillo": (-71.9, 18.3, -71.3, 18.6),
    "Sechura": (-80.8, -6.15, -80.4, -5.9),
}


def sea_cells(heights_m: Floats, cell_area_km2: float) -> Integers:
    """The sea as SRTM has it: wide areas at exactly 0 that reach the border."""
    is_zero = heights_m == 0
    if np.count_nonzero(is_zero) * cell_area_km2 < LEAST_SEA_KM2:
        return np.zeros(0, dtype=np.int64)
    waters, count = ndimage.label(_wide_parts(is_zero))
    is_sea = np.zeros(count + 1, dtype=bool)
    is_sea[list(labels_on_border(waters))] = True
    return np.flatnonzero(is_sea[waters])


def sea_floor_cells(dem: xr.DataArray, cell_area_km2: float, sinks: Integers) -> Integers:
    """The sea of a DEM that holds depths: wide areas at or below 0 that reach the border.

    Land below sea level stays land if higher ground encloses it, if it lies in one of the world's
    large inland depressions, if one of the cells `sinks` is in it, or if the DEM has no shore.
    """
    heights_m = dem.values
    is_deep = heights_m < -COAST_M
    least_cells = max(_LEAST_SEA_FLOOR_KM2 / cell_area_km2, 9)
    if np.count_nonzero(is_deep) < least_cells or not (heights_m > 0).any():
        return np.zeros(0, dtype=np.int64)
    # Depths beyond the lowest land were read as voids, and they join the shelf to the border.
    waters, count = ndimage.label(_wide_parts(~(heights_m > 0)))
    deep_cells = np.flatnonzero(is_deep)
    water_of_deep_cell = waters.ravel()[deep_cells]
    is_sea = np.zeros(count + 1, dtype=bool)
    for label in labels_on_border(waters) - set(waters.flat[sinks].tolist()):
        own = deep_cells[water_of_deep_cell == label]
        if own.size >= least_cells:
            is_sea[label] = not _is_inland(dem, own[heights_m.ravel()[own].argmin()])
    return np.flatnonzero(is_sea[waters] & ~np.isnan(heights_m))


def labels_on_border(labels: Integers) -> set[int]:
    """The positive labels that reach the raster's border."""
    border = np.r_[labels[0], labels[-1], labels[:, 0], labels[:, -1]]
    return set(np.unique(border).tolist()) - {0}


def _is_inland(dem: xr.DataArray, cell: int) -> bool:
    row, column = divmod(cell, dem.shape[1])
    lon, lat = reproject_points(dem["x"].values[column], dem["y"].values[row], dem.rio.crs, WGS84)
    return any(
        west <= lon <= east and south <= lat <= north
        for west, south, east, north in _INLAND_DEPRESSIONS.values()
    )


def _wide_parts(flags: Flags) -> Flags:
    """The true cells that lie in a true square of 3 x 3, which leaves out tidal rivers.

    This is a binary opening. Taken by rows and then by columns it is several times faster than
    SciPy's.
    """
    tall = flags[:-2] & flags[1:-1] & flags[2:]
    centres = np.pad(tall[:, :-2] & tall[:, 1:-1] & tall[:, 2:], 2)
    tall = centres[:-2] | centres[1:-1] | centres[2:]
    return tall[:, :-2] | tall[:, 1:-1] | tall[:, 2:]
