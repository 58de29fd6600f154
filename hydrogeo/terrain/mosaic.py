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

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.files import FilePaths
from hydrogeo.core.grid import METRES_A_DEGREE, WGS84, georeferenced
from hydrogeo.core.messages import message
from hydrogeo.terrain.conditioning.voids import LOWEST_RIM_M, zeros_as_voids
from hydrogeo.terrain.tiles import Bounds, Tile, bounds_by_name, cells_within, dem_files, tiles_in

# The peak of reading, routing, and building one basin's HRUs; measured in benchmarks/.
_BYTES_A_CELL = 40
_MAX_CELLS = 2**31 - 2**20
_CELLS_A_STRIP = 8_000_000

# Neighbouring tiles share an edge or two. Wider overlaps are compared, in a window of this side.
_SHARED_EDGE_CELLS = 3
_COMPARED_CELLS = 256
# Two DEMs of one place differ by less than this, geoid and canopy included; or they are not both.
_MOST_OFFSET_M = 110
_MOST_SCATTER_M = 10


def require_memory(shape: tuple[int, ...], cell_m: float) -> None:
    """Refuse a raster that cannot be routed in the free memory, naming a resolution that can."""
    cells = math.prod(map(int, shape))
    free_bytes = psutil.virtual_memory().available
    excess = cells / min(free_bytes / _BYTES_A_CELL, _MAX_CELLS)
    if excess > 1:
        raise InputError(
            "The DEM is {rows:,} x {columns:,} cells of {cell_m:.0f} m, which need {size_gb:,.1f} "
            "GB, and {free_gb:,.1f} GB are free. Set resolution_m = {resolution_m:.0f}, or use a "
            "smaller area.",
            rows=shape[0],
            columns=shape[1],
            cell_m=cell_m,
            size_gb=cells * _BYTES_A_CELL / 1000000000.0,
            free_gb=free_bytes / 1000000000.0,
            resolution_m=math.ceil(math.sqrt(excess)) * cell_m,
        )


class Mosaic:
    """The tiles of one DEM, with the arguments of `read_dem`.

    An SRTM tile is opened only when a window reaches it.
    """

    def __init__(
        self,
        paths: FilePaths,
        crs: Any = None,
        resolution_m: float | None = None,
        vertical_unit: str | None = None,
    ) -> None:
        if resolution_m is not None and not 0 < resolution_m < math.inf:
            raise InputError(
                "resolution_m must be a positive length, not {resolution_m}.",
                resolution_m=resolution_m,
            )
        self._fallback_crs = crs
        self._resolution_m = resolution_m
        self._vertical_unit = vertical_unit
        self._opened: dict[Path, list[Tile]] = {}
        self._bounds = {
            path: bounds_by_name(path) or _union([tile.bounds for tile in self._open(path)])
            for path in dem_files(paths)
        }

    @cached_property
    def crs(self) -> CRS:
        """The CRS of all the tiles."""
        tiles = [tile for tiles in self._opened.values() for tile in tiles]
        _require_same_crs(tiles)
        return tiles[0].crs if tiles else WGS84

    @property
    def bounds(self) -> Bounds:
        """West, south, east and north of all the tiles."""
        return _union(list(self._bounds.values()))

    @property
    def metres_a_unit(self) -> float:
        """The length of one unit of the CRS; for a degree, roughly and northwards."""
        unit = self.crs.axis_info[0].unit_conversion_factor
        return METRES_A_DEGREE if self.crs.is_geographic else unit

    def files(self, bounds: Bounds | None = None) -> list[Path]:
        """List the files that reach into a window."""
        west, south, east, north = bounds or (-math.inf, -math.inf, math.inf, math.inf)
        return [
            path
            for path, (left, bottom, right, top) in self._bounds.items()
            if left <= east and right >= west and bottom <= north and top >= south
        ]

    def tiles(self, bounds: Bounds | None = None) -> list[Tile]:
        """List the rasters of the files that reach into a window."""
        return [tile for path in self.files(bounds) for tile in self._open(path)]

    def read(self, bounds: Bounds | None = None) -> xr.DataArray:
        """Read the heights in a window, in metres. Where tiles overlap, the first valid wins."""
        if not (tiles := self.tiles(bounds)):
            raise InputError("No DEM tile reaches that area. Check the coordinates, or add tiles.")
        own_tiles = tiles
        tiles = self._on_one_lattice(own_tiles)
        first = tiles[0]
        # Corners, starts and stops are (row, column) on the first tile's lattice.
        corners = np.rint([_offset_in_cells(first, tile) for tile in tiles]).astype(int)
        far_corners = corners + [tile.shape for tile in tiles]
        _require_agreement(tiles, corners, far_corners)
        start, stop = corners.min(axis=0), far_corners.max(axis=0)
        if bounds is not None:
            wanted_start, wanted_stop = cells_within(bounds, first)
            start, stop = np.maximum(start, wanted_start), np.minimum(stop, wanted_stop)
        cell_m = self._cell_m(first)
        factor = max(round((self._resolution_m or 0) / cell_m), 1)
        start += -start % factor  # every window has the same coarse cells
        rows, columns = np.maximum(stop - start, 0) // factor
        require_memory((rows, columns), factor * cell_m)

        heights_m = np.empty((rows, columns), dtype=np.float32)
        rows_a_strip = max(_CELLS_A_STRIP // max(columns * factor**2, 1), 1)
        for row in range(0, rows, rows_a_strip):
            strip_m = heights_m[row : row + rows_a_strip]
            fine_shape = np.multiply(strip_m.shape, factor)
            fine_m = _stitched(tiles, corners - start - (row * factor, 0), fine_shape)
            strip_m[:] = fine_m if factor == 1 else _block_means(zeros_as_voids(fine_m), factor)
        transform = first.transform @ Affine.translation(start[1], start[0]) @ Affine.scale(factor)
        dem = georeferenced(heights_m, transform, first.crs, "elevation")
        if factor > 1:
            dem.attrs["coarsened"] = factor
        if tiles != own_tiles:
            dem.attrs["resampled"] = 1
        return dem

    def _open(self, path: Path) -> list[Tile]:
        if path not in self._opened:
            self._opened[path] = tiles_in(path, self._fallback_crs, self._vertical_unit)
        return self._opened[path]

    def _cell_m(self, tile: Tile) -> float:
        return abs(tile.transform.e) * self.metres_a_unit

    def _on_one_lattice(self, tiles: list[Tile]) -> list[Tile]:
        """Resample tiles on other cells to those of the finest, if a resolution is given."""
        _require_same_crs(tiles)
        finest = min(tiles, key=lambda tile: abs(tile.transform.determinant))
        on_lattice = []
        for tile in tiles:
            difference = _lattice_difference(finest, tile)
            if difference and self._resolution_m is None:
                raise InputError(
                    "{finest} and {tile} differ in {difference}. If both are tiles of the DEM, "
                    "set resolution_m = {cell_m:.3g} to put them on one grid.",
                    finest=finest.name,
                    tile=tile.name,
                    difference=difference,
                    cell_m=self._cell_m(tile),
                )
            on_lattice.append(tile.resampled_like(finest) if difference else tile)
        return on_lattice


def _union(boxes: list[Bounds]) -> Bounds:
    west, south, east, north = zip(*boxes, strict=True)
    return min(west), min(south), max(east), max(north)


def _stitched(tiles: list[Tile], corners: Integers, shape: Integers) -> Floats:
    heights_m = np.full(shape, np.nan, dtype=np.float32)
    for position, (tile, corner) in enumerate(zip(tiles, corners, strict=True)):
        start, stop = np.maximum(corner, 0), np.minimum(corner + tile.shape, shape)
        if (stop > start).all():
            window_m = heights_m[start[0] : stop[0], start[1] : stop[1]]
            own_m = tile.read(*map(slice, start - corner, stop - corner))
            is_vacant = np.isnan(window_m)
            if position > 0:  # an earlier tile's collar of zeros gives way to land
                is_vacant |= (window_m == 0) & (own_m > LOWEST_RIM_M)
            np.copyto(window_m, own_m, where=is_vacant)
    return heights_m


def _block_means(heights_m: Floats, factor: int) -> Floats:
    blocks = heights_m.reshape(heights_m.shape[0] // factor, factor, -1, factor)
    with np.errstate(invalid="ignore"):
        return np.nansum(blocks, axis=(1, 3)) / (~np.isnan(blocks)).sum(axis=(1, 3))


def _offset_in_cells(first: Tile, tile: Tile) -> tuple[float, float]:
    column, row = ~first.transform @ (tile.transform.c, tile.transform.f)
    return row, column


def _lattice_difference(first: Tile, tile: Tile) -> str | None:
    sizes = [(each.transform.a, each.transform.e) for each in (first, tile)]
    if not np.allclose(sizes[0], sizes[1], rtol=1e-5, atol=0):
        return message(
            "cell size ({sizes})",
            sizes=", ".join((f"{width:g} x {-height:g}" for width, height in sizes)),
        )
    offset = np.array(_offset_in_cells(first, tile))
    return (
        message("the alignment of their cells")
        if np.abs(offset - np.rint(offset)).max() > 0.1
        else None
    )


def _require_same_crs(tiles: list[Tile]) -> None:
    for tile in tiles[1:]:
        if not tile.crs.equals(tiles[0].crs, ignore_axis_order=True):
            raise InputError(
                "{first_tile} and {tile} differ in CRS ({crs}, {other_crs}). Name only the DEM's "
                "own files, or reproject them to one CRS.",
                first_tile=tiles[0].name,
                tile=tile.name,
                crs=tiles[0].crs.name,
                other_crs=tile.crs.name,
            )


def _require_agreement(tiles: list[Tile], corners: Integers, far_corners: Integers) -> None:
    """Refuse rasters that give one place different values, such as a DEM and its slope map."""
    starts = np.maximum(corners[:, None], corners)
    stops = np.minimum(far_corners[:, None], far_corners)
    overlaps = np.triu((stops - starts > _SHARED_EDGE_CELLS).all(axis=2), k=1)
    for pair in np.argwhere(overlaps):
        start, stop = starts[*pair], stops[*pair]
        start = np.maximum(start, (start + stop - _COMPARED_CELLS) // 2)
        stop = np.minimum(stop, start + _COMPARED_CELLS)
        first_m, second_m = (
            tiles[each].read(*map(slice, start - corners[each], stop - corners[each]))
            for each in pair
        )
        in_both = (np.abs(first_m) > 0) & (np.abs(second_m) > 0)  # neither a void nor a fill
        if in_both.any() and _disagree(first_m[in_both], second_m[in_both]):
            raise InputError(
                "{tile} and {other_tile} cover the same place with different values, so they are "
                "not both the DEM in one unit. Name only the DEM's own files.",
                tile=tiles[pair[0]].name,
                other_tile=tiles[pair[1]].name,
            )


def _disagree(first_m: Floats, second_m: Floats) -> bool:
    """Whether two sets of heights differ by a large offset, or by much of the relief itself."""
    differences_m = first_m - second_m
    offset_m = np.median(differences_m)
    scatter_m = np.median(np.abs(differences_m - offset_m))
    relief_m = max(np.median(np.abs(each - np.median(each))) for each in (first_m, second_m))
    return bool(abs(offset_m) > _MOST_OFFSET_M or scatter_m > max(_MOST_SCATTER_M, relief_m / 2))
