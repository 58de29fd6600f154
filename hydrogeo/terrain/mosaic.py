"""Reading any window of a set of tiles."""

import math
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import xarray as xr
from affine import Affine
from pyproj import CRS

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError
from hydrogeo.files import FilePaths
from hydrogeo.grid import METRES_A_DEGREE, WGS84, georeferenced
from hydrogeo.terrain.tiles import Bounds, Tile, bounds_by_name, dem_files, tiles_in

# The peak of reading, routing, and building one basin's HRUs; measured in benchmarks/.
_BYTES_A_CELL = 40
_MAX_CELLS = 2**31 - 2**20
_CELLS_A_STRIP = 8_000_000


def require_memory(shape: tuple[int, ...], cell_m: float) -> None:
    """Refuse a raster that cannot be routed in the free memory, naming a resolution that can."""
    cells, free_bytes = math.prod(map(int, shape)), psutil.virtual_memory().available
    excess = cells / min(free_bytes / _BYTES_A_CELL, _MAX_CELLS)
    if excess > 1:
        raise InputError(
            f"The DEM is {shape[0]:,} x {shape[1]:,} cells of {cell_m:.0f} m, which need "
            f"{cells * _BYTES_A_CELL / 1e9:,.1f} GB, and {free_bytes / 1e9:,.1f} GB are free. "
            f"Set resolution_m = {math.ceil(math.sqrt(excess)) * cell_m:.0f}, "
            "or use a smaller area."
        )


class Mosaic:
    """Tiles of one grid. An SRTM tile is opened only when a window reaches it."""

    def __init__(
        self, paths: FilePaths, crs: Any = None, resolution_m: float | None = None
    ) -> None:
        if resolution_m is not None and not 0 < resolution_m < math.inf:
            raise InputError(f"resolution_m must be a positive length, not {resolution_m}.")
        self._fallback_crs, self._resolution_m = crs, resolution_m
        self._opened: dict[Path, list[Tile]] = {}
        self._bounds = {
            path: bounds_by_name(path) or _union([tile.bounds for tile in self._open(path)])
            for path in dem_files(paths)
        }

    @cached_property
    def crs(self) -> CRS:
        """That of all the tiles."""
        tiles = [tile for tiles in self._opened.values() for tile in tiles]
        for tile in tiles[1:]:
            _require_same_lattice(tiles[0], tile)
        return tiles[0].crs if tiles else WGS84

    @property
    def bounds(self) -> Bounds:
        """West, south, east and north of all the tiles."""
        return _union(list(self._bounds.values()))

    @property
    def metres_a_unit(self) -> float:
        """Roughly, and northwards."""
        unit = self.crs.axis_info[0].unit_conversion_factor
        return METRES_A_DEGREE if self.crs.is_geographic else unit

    def files(self, bounds: Bounds | None = None) -> list[Path]:
        """Those that reach into a window."""
        west, south, east, north = bounds or (-math.inf, -math.inf, math.inf, math.inf)
        return [
            path
            for path, (left, bottom, right, top) in self._bounds.items()
            if left <= east and right >= west and bottom <= north and top >= south
        ]

    def tiles(self, bounds: Bounds | None = None) -> list[Tile]:
        """The rasters of those files."""
        return [tile for path in self.files(bounds) for tile in self._open(path)]

    def read(self, bounds: Bounds | None = None) -> xr.DataArray:
        """The heights in a window. Where tiles overlap, the first valid value wins."""
        if not (tiles := self.tiles(bounds)):
            raise InputError("No DEM tile reaches that area. Check the coordinates, or add tiles.")
        first = tiles[0]
        for tile in tiles[1:]:
            _require_same_lattice(first, tile)
        corners = np.rint([_offset_in_cells(first, tile) for tile in tiles]).astype(int)
        start, stop = corners.min(axis=0), (corners + [tile.shape for tile in tiles]).max(axis=0)
        if bounds is not None:
            ends = np.array(~first.transform @ (np.array(bounds[::2]), np.array(bounds[1::2])))[
                ::-1
            ]
            start = np.maximum(start, np.floor(ends.min(axis=1)) - 1).astype(int)
            stop = np.minimum(stop, np.ceil(ends.max(axis=1)) + 1).astype(int)
        cell_m = abs(first.transform.e) * self.metres_a_unit
        factor = max(round((self._resolution_m or 0) / cell_m), 1)
        start += -start % factor  # every window has the same coarse cells
        rows, columns = np.maximum(stop - start, 0) // factor
        require_memory((rows, columns), factor * cell_m)

        heights_m = np.empty((rows, columns), dtype=np.float32)
        strip = max(_CELLS_A_STRIP // max(columns * factor**2, 1), 1)
        for row in range(0, rows, strip):
            coarse = heights_m[row : row + strip]
            fine = _stitched(
                tiles, corners - start - (row * factor, 0), np.multiply(coarse.shape, factor)
            )
            coarse[:] = fine if factor == 1 else _block_means(fine, factor)
        transform = first.transform @ Affine.translation(start[1], start[0]) @ Affine.scale(factor)
        dem = georeferenced(heights_m, transform, first.crs, "elevation")
        return dem.assign_attrs(coarsened=factor) if factor > 1 else dem

    def _open(self, path: Path) -> list[Tile]:
        if path not in self._opened:
            self._opened[path] = tiles_in(path, self._fallback_crs)
        return self._opened[path]


def _union(boxes: list[Bounds]) -> Bounds:
    west, south, east, north = zip(*boxes, strict=True)
    return min(west), min(south), max(east), max(north)


def _stitched(tiles: list[Tile], corners: np.ndarray, shape: np.ndarray) -> Floats:
    heights_m = np.full(shape, np.nan, dtype=np.float32)
    for tile, corner in zip(tiles, corners, strict=True):
        start, stop = np.maximum(corner, 0), np.minimum(corner + tile.shape, shape)
        if (stop > start).all():
            window = heights_m[start[0] : stop[0], start[1] : stop[1]]
            own = tile.read(*map(slice, start - corner, stop - corner))
            np.copyto(window, own, where=np.isnan(window))
    return heights_m


def _block_means(heights_m: Floats, factor: int) -> Floats:
    blocks = heights_m.reshape(heights_m.shape[0] // factor, factor, -1, factor)
    with np.errstate(invalid="ignore"):
        return np.nansum(blocks, axis=(1, 3)) / (~np.isnan(blocks)).sum(axis=(1, 3))


def _offset_in_cells(first: Tile, tile: Tile) -> tuple[float, float]:
    column, row = ~first.transform @ (tile.transform.c, tile.transform.f)
    return row, column


def _require_same_lattice(first: Tile, tile: Tile) -> None:
    offset = np.array(_offset_in_cells(first, tile))
    sizes = [(each.transform.a, each.transform.e) for each in (first, tile)]
    if not tile.crs.equals(first.crs, ignore_axis_order=True):
        difference = f"CRS ({first.crs.name}, {tile.crs.name})"
    elif not np.allclose(sizes[0], sizes[1], rtol=1e-5, atol=0):
        difference = f"cell size ({first.transform.a:g}, {tile.transform.a:g})"
    elif np.abs(offset - np.rint(offset)).max() > 0.1:
        difference = "the alignment of their cells"
    else:
        return
    raise InputError(
        f"{first.source} and {tile.source} differ in {difference}. "
        "Use tiles of one product, or resample them to one grid."
    )
