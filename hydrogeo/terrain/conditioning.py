"""Making a DEM fit to route: voids, the sea, known streams and marked sinks."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from rasterio import features
from rasterio.fill import fillnodata
from scipy import ndimage

from hydrogeo.arrays import Floats, Integers
from hydrogeo.errors import InputError, warn
from hydrogeo.grid import as_shapes

# Land this low, beside cells with no data, is a coast.
COAST_M = 3

# A larger hole is a missing tile, and heights across it would be invented.
_MAX_VOID_KM2 = 200
_LEAST_SEA_KM2 = 1
_SINK_REACH_CELLS = 3


def fill_voids(heights_m: Floats, cell_area_km2: float) -> tuple[Floats, Integers]:
    """Interpolate enclosed voids from their rims; return the heights and the filled cells.

    A void that reaches the raster's border is the outside of the data, and a large one with a
    coast for a rim is the sea. They stay NaN.
    """
    is_void, cells = np.isnan(heights_m), [np.zeros(0, dtype=np.int64)]
    if not is_void.any():
        return heights_m, cells[0]
    labels, _ = ndimage.label(is_void)
    outside, filled_m = _on_border(labels), heights_m
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        if label in outside:
            continue
        window = tuple(slice(side.start - 1, side.stop + 1) for side in box)
        hole = labels[window] == label
        hole_km2, rim_m = (
            hole.sum() * cell_area_km2,
            heights_m[window][ndimage.binary_dilation(hole) & ~hole],
        )
        if hole_km2 > _MAX_VOID_KM2 or (
            hole_km2 > _LEAST_SEA_KM2 and abs(np.median(rim_m)) <= COAST_M
        ):
            continue
        patch_m = fillnodata(
            heights_m[window].copy(), ~is_void[window], max_search_distance=sum(hole.shape)
        )
        filled_m = heights_m.copy() if filled_m is heights_m else filled_m
        # Whole metres stay whole, and so stay on the faster path of the flood.
        filled_m[window][hole] = patch_m[hole] if (rim_m % 1).any() else patch_m[hole].round()
        rows, columns = np.nonzero(hole)
        cells.append((rows + window[0].start) * heights_m.shape[1] + columns + window[1].start)
    return filled_m, np.concatenate(cells)


def sea_cells(heights_m: Floats, cell_area_km2: float) -> Integers:
    """SRTM's sea: wide areas at exactly 0 that reach the border. Rivers end there."""
    is_zero = heights_m == 0
    if is_zero.sum() * cell_area_km2 < _LEAST_SEA_KM2:
        return np.zeros(0, dtype=np.int64)
    labels, count = ndimage.label(ndimage.binary_opening(is_zero, np.ones((3, 3))))
    is_sea = np.zeros(count + 1, dtype=bool)
    is_sea[list(_on_border(labels) - {0})] = True
    return np.flatnonzero(is_sea[labels])


def _on_border(labels: Integers) -> set[int]:
    return set(np.unique(np.r_[labels[0], labels[-1], labels[:, 0], labels[:, -1]]).tolist())


def burnt(dem: xr.DataArray, streams: Any, depth_m: float) -> Floats:
    """The heights, lowered along known streams."""
    lines = as_shapes(streams, "The streams").to_crs(dem.rio.crs)
    if not (shapely.get_dimensions(lines.values) == 1).all():
        raise InputError("The streams to burn must be lines. Export their centre lines.")
    on_stream = features.rasterize(lines, dem.shape, transform=dem.rio.transform(), dtype="uint8")
    if not on_stream.any():
        warn("None of the streams to burn lies on the DEM there. Check their CRS.")
    return dem.values - np.float32(depth_m) * on_stream


def sink_cells(dem: xr.DataArray, sinks: Any) -> Integers:
    """The lowest cell at each marked point, give or take a few cells, or in each polygon."""
    shapes: gpd.GeoSeries = as_shapes(sinks, "The sinks").to_crs(dem.rio.crs)
    inverse, cells = (~dem.rio.transform()).to_shapely(), []
    for shape in shapes.affine_transform(inverse):
        shape = shape if shape.area else shape.buffer(_SINK_REACH_CELLS)
        west, north, east, south = np.clip(shape.bounds, 0, dem.shape[::-1] * 2)
        rows, columns = np.mgrid[int(north) : int(np.ceil(south)), int(west) : int(np.ceil(east))]
        heights_m = np.where(
            shapely.contains_xy(shape, columns + 0.5, rows + 0.5), dem.values[rows, columns], np.nan
        )
        if np.isfinite(heights_m).any():
            cells.append((rows * dem.shape[1] + columns).flat[np.nanargmin(heights_m)])
    if not cells:
        warn("None of the marked sinks lies on the DEM there. Check their coordinates.")
    return np.array(cells, dtype=np.int64)
