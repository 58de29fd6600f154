"""The cells of a DEM that are not land: voids, which are filled, and the sea, where rivers end."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from rasterio.fill import fillnodata
from scipy import ndimage

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.grid import WGS84, reproject_points

# A larger hole is a missing tile, and heights across it would be invented.
_MAX_VOID_KM2 = 200
# A seam is the straight strip that is left between tiles that do not quite meet.
_WIDEST_SEAM_CELLS = 3
_SHORTEST_SEAM_CELLS = 20
# Even a coast of cliffs comes down to the water somewhere. A rim that does not is not a shore.
LOWEST_RIM_M = 10
_USUAL_RIM_M = 30

# Land this low, beside cells with no data, is a coast.
COAST_M = 3
_LEAST_SEA_KM2 = 1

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


def zeros_as_voids(heights_m: Floats) -> Floats:
    """Turn to NaN the zeros that a GIS wrote where it had no data.

    They are told from the sea by standing far below all the land around them, or by forming a seam
    across the whole raster.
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
    """Find the height of each land cell that has a zero beside it, indexed by that zero's patch."""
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
    outside = _labels_on_border(holes)
    for label, box in enumerate(ndimage.find_objects(holes), start=1):
        if label in outside:
            continue
        window = tuple(slice(side.start - 1, side.stop + 1) for side in box)
        hole = holes[window] == label
        hole_km2 = hole.sum() * cell_area_km2
        rim_m = filled_m[window][ndimage.binary_dilation(hole) & ~hole]
        is_sea = hole_km2 > _LEAST_SEA_KM2 and abs(np.median(rim_m)) <= COAST_M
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
    """Find the first position of each run of true values, and the position after its last."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return zip(changes[::2], changes[1::2], strict=True)


def sea_cells(heights_m: Floats, cell_area_km2: float) -> Integers:
    """Find the sea as SRTM has it: wide areas at exactly 0 that reach the border."""
    is_zero = heights_m == 0
    if np.count_nonzero(is_zero) * cell_area_km2 < _LEAST_SEA_KM2:
        return np.zeros(0, dtype=np.int64)
    waters, count = ndimage.label(_wide_parts(is_zero))
    is_sea = np.zeros(count + 1, dtype=bool)
    is_sea[list(_labels_on_border(waters))] = True
    return np.flatnonzero(is_sea[waters])


def sea_floor_cells(dem: xr.DataArray, cell_area_km2: float, sinks: Integers) -> Integers:
    """Find the sea of a DEM that holds depths: wide areas at or below 0 that reach the border.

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
    for label in _labels_on_border(waters) - set(waters.flat[sinks].tolist()):
        own = deep_cells[water_of_deep_cell == label]
        if own.size >= least_cells:
            is_sea[label] = not _is_inland(dem, own[heights_m.ravel()[own].argmin()])
    return np.flatnonzero(is_sea[waters] & ~np.isnan(heights_m))


def _labels_on_border(labels: Integers) -> set[int]:
    """Find the positive labels that reach the raster's border."""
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
    """Find the true cells that lie in a true square of 3 x 3, which leaves out tidal rivers.

    This is a binary opening. Taken by rows and then by columns it is several times faster than
    SciPy's.
    """
    tall = flags[:-2] & flags[1:-1] & flags[2:]
    centres = np.pad(tall[:, :-2] & tall[:, 1:-1] & tall[:, 2:], 2)
    tall = centres[:-2] | centres[1:-1] | centres[2:]
    return tall[:, :-2] | tall[:, 1:-1] | tall[:, 2:]
