"""Filling the holes of a DEM."""

import numpy as np
from rasterio.fill import fillnodata
from scipy import ndimage

from hydrogeo.arrays import Flags, Floats

# A larger hole is a missing tile or a sea, and heights across it would be invented.
MAX_VOID_KM2 = 200


def fill_voids(heights_m: Floats, cell_area_km2: float) -> tuple[Floats, Flags]:
    """Interpolate enclosed voids from their rims; return the heights and the filled cells.

    A void that reaches the raster's border is the outside of the data, and stays NaN.
    """
    is_void = np.isnan(heights_m)
    was_filled = np.zeros_like(is_void)
    if not is_void.any():
        return heights_m, was_filled
    labels, _ = ndimage.label(is_void)
    outside = set(np.unique(np.r_[labels[0], labels[-1], labels[:, 0], labels[:, -1]]))
    filled_m = heights_m.copy()
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        if label in outside:
            continue
        window = tuple(slice(side.start - 1, side.stop + 1) for side in box)
        hole = labels[window] == label
        if hole.sum() * cell_area_km2 > MAX_VOID_KM2:
            continue
        patch = fillnodata(
            heights_m[window].copy(), mask=~is_void[window], max_search_distance=sum(hole.shape)
        )
        filled_m[window][hole] = patch[hole]
        was_filled[window] |= hole
    return filled_m, was_filled
