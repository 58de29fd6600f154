"""The geometry of a raster's cells in any CRS: true sizes, slope, aspect and outlines."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from affine import Affine
from rasterio import features
from scipy import ndimage

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.grid import ELLIPSOID, WGS84, reproject_points, window_of

# Cell sizes change smoothly, so they are measured on a lattice of this many cells a side.
_LATTICE_SIDE = 65
_CELLS_A_STRIP = 2_000_000


@dataclass(frozen=True)
class CellGeometry:
    """Each cell measured on the ellipsoid; the arrays have the raster's shape."""

    width_m: Floats
    height_m: Floats
    area_km2: Floats
    up_bearing_deg: Floats  # the true bearing of the raster's up direction


def measure_cells(raster: xr.DataArray) -> CellGeometry:
    """Measure the cells of a north-up raster with geodesics."""
    transform = raster.rio.transform()
    crs = raster.rio.crs
    rows, columns = (np.linspace(0, size - 1, min(size, _LATTICE_SIDE)) for size in raster.shape)
    if crs.is_geographic:
        columns = columns[:1]
    column, row = np.meshgrid(columns + 0.5, rows + 0.5)

    def across_cell(right: float, down: float) -> tuple[Floats, Floats]:
        """Measure the bearing and length of a line through each centre, from side to side."""
        x, y = transform @ (
            np.array([column - right, column + right]),
            np.array([row - down, row + down]),
        )
        lon, lat = reproject_points(x, y, crs, WGS84)
        bearing_deg, _, length_m = ELLIPSOID.inv(lon[0], lat[0], lon[1], lat[1])
        return bearing_deg, length_m

    def on_every_cell(sampled: Floats) -> Floats:
        for axis, knots in enumerate((rows, columns)):
            if knots.size > 1:
                sampled = np.apply_along_axis(
                    partial(np.interp, np.arange(raster.shape[axis]), knots), axis, sampled
                )
        return np.broadcast_to(sampled, raster.shape)

    right_deg, width_m = across_cell(0.5, 0)
    up_deg, height_m = across_cell(0, -0.5)
    area_km2 = width_m * height_m * np.abs(np.sin(np.radians(right_deg - up_deg))) / 1e6
    return CellGeometry(*map(on_every_cell, (width_m, height_m, area_km2, up_deg)))


def measure_rows(raster: xr.DataArray) -> CellGeometry:
    """Measure the middle cell of each row, which in a raster in degrees is like all the rest."""
    middle = raster.shape[1] // 2
    cells = measure_cells(window_of(raster, (slice(None), slice(middle, middle + 1))))
    return CellGeometry(*(np.array(sizes[:, 0]) for sizes in vars(cells).values()))


def strips(raster: xr.DataArray, halo: int = 0) -> Iterator[tuple[xr.DataArray, slice, slice]]:
    """Cut a large raster into strips of rows, each with `halo` more on both sides.

    With each strip come its own rows, counted in the raster and then in the strip.
    """
    rows = max(_CELLS_A_STRIP // raster.shape[1], 2 * halo, 2)
    for top in range(0, raster.shape[0], rows):
        start, stop = max(top - halo, 0), min(top + rows, raster.shape[0])
        strip = window_of(raster, (slice(start, stop + halo), slice(None)))
        yield strip, slice(top, stop), slice(top - start, stop - start)


def cell_areas_km2(mask: xr.DataArray) -> Floats:
    """Measure the area of each true cell, in the raster's order."""
    areas_km2 = np.empty(np.count_nonzero(mask.values), dtype=np.float32)
    done = 0
    for strip, _, _ in strips(mask):
        own_km2 = measure_cells(strip).area_km2[strip.values]
        areas_km2[done : done + own_km2.size] = own_km2
        done += own_km2.size
    return areas_km2


def slope_and_aspect(heights_m: Floats, cells: CellGeometry) -> tuple[Floats, Floats]:
    """Compute the slope in percent, and the compass bearing that it faces (NaN where flat).

    The slope is 100 √(p² + q²), by the differences of Horn (1981): the rise eastwards is p = (NE +
    2 E + SE - NW - 2 W - SW) / (8 Δx), of the neighbours' heights, and q is its like northwards. It
    spans three cells, so a coarse DEM flattens it.
    """
    if np.isnan(heights_m).any():
        heights_m = fill_from_nearest(heights_m)
    padded = np.pad(heights_m.astype(float), 1, mode="reflect", reflect_type="odd")
    rise_right = ndimage.sobel(padded, axis=1)[1:-1, 1:-1] / (8 * cells.width_m)
    rise_up = -ndimage.sobel(padded, axis=0)[1:-1, 1:-1] / (8 * cells.height_m)
    slope_pct = 100 * np.hypot(rise_right, rise_up)
    aspect_deg = (np.degrees(np.arctan2(-rise_right, -rise_up)) + cells.up_bearing_deg) % 360
    return slope_pct, np.where(slope_pct > 0, aspect_deg, np.nan)


def fill_from_nearest(values: Floats) -> Floats:
    """Give each NaN cell the value of the nearest cell that has one."""
    nearest = ndimage.distance_transform_edt(
        np.isnan(values), return_distances=False, return_indices=True
    )
    return values[tuple(nearest)]


def outlines(labels: Integers, transform: Affine, crs: Any) -> gpd.GeoSeries:
    """Outline the cells of each positive label as one multipolygon, indexed by that label."""
    cells = labels if labels.dtype in (np.uint8, np.uint16) else labels.astype(np.int32, copy=False)
    parts = defaultdict(list)
    for shape, label in features.shapes(cells, labels > 0, transform=transform):
        parts[int(label)].append(shapely.geometry.shape(shape))
    order = sorted(parts)
    return gpd.GeoSeries([shapely.MultiPolygon(parts[label]) for label in order], order, crs=crs)
