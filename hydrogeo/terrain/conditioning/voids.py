"""Finding the cells of a DEM that hold no height, and filling them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from rasterio.fill import fillnodata
from scipy import ndimage

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.terrain.conditioning.sea import COAST_M, LEAST_SEA_KM2, labels_on_border

# A larger hole is a missing tile, and heights across it would be invented.
_MAX_VOID_KM2 = 200
# A seam is the straight strip that is left between tiles that do not quite meet.
_WIDEST_SEAM_CELLS = 3
_SHORTEST_SEAM_CELLS = 20
# Even a coast of cliffs comes down to the water somewhere. A rim that does not is not a shore.
LOWEST_RIM_M = 10
_USUAL_RIM_M = 30


def zeros_as_voids(heights_m: Floats) -> Floats:
    """The heights, with NaN for the zeros that a GIS wrote where it had no data.

    They are told from the sea by standing far below all the land around them, or by forming a
    seam across the whole raster.
    """
    is_zero = heights_m == 0
    if not is_zero.any():
        return heights_m
    is_fill = np.zeros_like(is_zero)
    is_land = ~(is_zero | np.isnan(heights_m))
    for fill, land, zero in ((is_fill, is_land, is_zero), (is_fill.T, is_land.T, is_zero.T)):
        for first, end in _runs(~land.any(axis=1)):
            if first > 0 and end < len(land) and end - first <= _WIDEST_SEAM_CELLS:
                fill[first:end] |= zero[first:end] & land[first - 1] & land[end]

    patches, count = ndimage.label(is_zero & ~is_fill)
    rims_m = _rim_heights_m(heights_m, patches, is_zero, is_land).groupby(level=0)
    is_inland = (rims_m.min() > LOWEST_RIM_M) & (rims_m.median() > _USUAL_RIM_M)
    if is_inland.any():
        is_fill_patch = np.zeros(count + 1, dtype=bool)
        is_fill_patch[is_inland.index[is_inland]] = True
        is_fill_patch[0] = False
        is_fill |= is_fill_patch[patches]
    return np.where(is_fill, np.float32(np.nan), heights_m) if is_fill.any() else heights_m


def _rim_heights_m(
    heights_m: Floats, patches: Integers, is_zero: Flags, is_land: Flags
) -> pd.Series:
    """The height of each land cell that has a zero beside it, indexed by that zero's patch."""
    rims = []
    for first, second in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        for inner, outer in ((first, second), (second, first)):
            is_rim = is_zero[inner] & is_land[outer]
            cells = np.unravel_index(np.flatnonzero(is_rim), is_rim.shape)
            rims.append(pd.Series(heights_m[outer][cells], patches[inner][cells]))
    return pd.concat(rims)


def fill_voids(heights_m: Floats, cell_area_km2: float) -> tuple[Floats, Integers]:
    """Interpolate seams and enclosed voids from their rims.

    Any other void that reaches the raster's border is the outside of the data, and a large one
    with a coast for a rim is the sea. They stay NaN.

    Returns:
        The heights in metres, and the flat indices of the cells that were filled.
    """
    was_void = np.isnan(heights_m)
    if not was_void.any():
        return heights_m, np.zeros(0, dtype=np.int64)
    filled_m = heights_m.copy()
    is_void = was_void.copy()
    _bridge_seams(filled_m, is_void)
    _bridge_seams(filled_m.T, is_void.T)

    holes, _ = ndimage.label(is_void)
    outside = labels_on_border(holes)
    for label, box in enumerate(ndimage.find_objects(holes), start=1):
        if label in outside:
            continue
        window = tuple(slice(side.start - 1, side.stop + 1) for side in box)
        hole = holes[window] == label
        hole_km2 = hole.sum() * cell_area_km2
        rim_m = filled_m[window][ndimage.binary_dilation(hole) & ~hole]
        is_sea = hole_km2 > LEAST_SEA_KM2 and abs(np.median(rim_m)) <= COAST_M
        if is_sea or hole_km2 > _MAX_VOID_KM2:
            continue
        known_m = np.where(is_void[window], np.float32(np.nan), filled_m[window])
        patch_m = fillnodata(known_m, ~is_void[window], max_search_distance=sum(hole.shape))
        filled_m[window][hole] = _rounded_like(patch_m[hole], rim_m)
    return filled_m, np.flatnonzero(was_void & ~np.isnan(filled_m))


def _bridge_seams(heights_m: Floats, is_void: Flags) -> None:
    """Draw straight slopes across the seams that run along rows, changing both arrays."""
    shortest = min(_SHORTEST_SEAM_CELLS, is_void.shape[1])
    begins_void = is_void[1:] & ~is_void[:-1]
    first_rows = 1 + np.flatnonzero(np.count_nonzero(begins_void, axis=1) >= shortest)
    for row in first_rows.tolist():
        for end in range(row + 1, min(row + _WIDEST_SEAM_CELLS + 1, len(is_void))):
            is_gap = ~is_void[row - 1] & is_void[row:end].all(axis=0) & ~is_void[end]
            for left, right in _runs(is_gap):
                if right - left >= shortest:
                    banks_m = heights_m[[row - 1, end], left:right]
                    slope_m = np.linspace(banks_m[0], banks_m[1], end - row + 2)[1:-1]
                    heights_m[row:end, left:right] = _rounded_like(slope_m, banks_m)
                    is_void[row:end, left:right] = False


def _rounded_like(patch_m: Floats, rim_m: Floats) -> Floats:
    """Whole metres stay whole, and so stay on the faster path of the priority flood."""
    return patch_m if (rim_m % 1).any() else patch_m.round()


def _runs(flags: Flags) -> Iterator[tuple[int, int]]:
    """The first position of each run of true values, and the position after its last."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return zip(changes[::2], changes[1::2], strict=True)
