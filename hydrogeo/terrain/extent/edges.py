"""Telling when the data end before the divide does."""

from dataclasses import dataclass

import numpy as np
import shapely
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import listing
from hydrogeo.core.grid import WGS84, reproject_points
from hydrogeo.core.messages import Message, joined, message
from hydrogeo.terrain.conditioning.sea import COAST_M
from hydrogeo.terrain.tiles import srtm_tile_name

# Each side, with the step down and the step right that lead beyond it.
_SIDES = {"north": (-1, 0), "south": (1, 0), "west": (0, -1), "east": (0, 1)}
_SIDE_NAMES = {
    "north": message("north"),
    "south": message("south"),
    "west": message("west"),
    "east": message("east"),
}
# A river that ends at the coast or at the border touches the edge there, and is not cut.
_MOUTH_CELLS = 3

# A divide winds. An edge that runs straight for so many cells, or for this share of its length,
# is that of a tile or a box.
_STRAIGHT_CELLS = 100
_STRAIGHT_SHARE = 0.25
_TILE_EDGE_DEG = 0.001  # a little over a cell of 3 arc-seconds
# A circle or a drawn frame is its own convex hull, which only a divide's corners touch.
_ON_HULL_CELLS = 1
_MOST_SHARE_ON_HULL = 0.6
# Most cells of a divide stand above the land just inside it; along any other line, about half do.
_RIDGE_REACH_CELLS = 5
_LEAST_RIDGE_SHARE = 0.75
_MOST_RIDGE_SAMPLES = 5000


@dataclass(frozen=True)
class Cut:
    """Where a basin meets the edge of its DEM's data."""

    sides: list[str]
    tiles: list[str]  # the SRTM tiles beyond, if the edge is straight as a tile's is
    is_at_mouth: bool  # only along the edge that the outlet itself lies on
    is_at_tile_edge: bool  # it runs straight along a whole degree, so a tile is missing
    follows_divide: bool  # the edge winds along high ground, as if clipped to a basin

    @property
    def description(self) -> Message:
        """The sides and the tiles beyond them, as a sentence without its full stop."""
        sides = joined(_SIDE_NAMES[side] for side in self.sides)
        if not self.tiles:
            return message(
                "The basin is cut by the {sides} edge of the DEM, beyond which its cells are blank",
                sides=sides,
            )
        return message(
            "The basin is cut by the {sides} edge of the DEM, where it runs into the SRTM tile "
            "{tiles}",
            sides=sides,
            tiles=listing(self.tiles),
        )


def find_cut(elevation: xr.DataArray, inside: Flags, outlet: int) -> Cut | None:
    """Where a basin runs off its DEM, other than at the coast; None if it does not."""
    is_missing = np.ones(np.add(inside.shape, 2), dtype=bool)  # with a frame around the raster
    np.isnan(elevation.values, out=is_missing[1:-1, 1:-1])
    rows, columns = _cells_on_edge(elevation.values, inside, is_missing)
    outlet_row, outlet_column = np.unravel_index(outlet, inside.shape)
    at_mouth = np.maximum(abs(rows - outlet_row), abs(columns - outlet_column)) <= _MOUTH_CELLS

    sides = []
    tiles: set[str] = set()
    straight_cells = 0
    is_on_whole_degree = False
    for side, (down, right) in _SIDES.items():
        faces = is_missing[rows + 1 + down, columns + 1 + right] & ~at_mouth
        if faces.any():
            sides.append(side)
            beyond = (columns[faces] + 0.5 + right, rows[faces] + 0.5 + down)
            x, y = elevation.rio.transform() @ beyond
            lon, lat = reproject_points(x, y, elevation.rio.crs, WGS84)
            tiles.update(map(srtm_tile_name, *np.unique(np.floor([lon, lat]), axis=1)))
            degrees = lat if down else lon
            is_on_whole_degree |= bool(np.abs(degrees - degrees.round()).max() < _TILE_EDGE_DEG)
            line_of_cell = (rows if down else columns)[faces]
            straight_cells = max(straight_cells, int(np.bincount(line_of_cell).max()))
    if not sides:
        return None
    is_one_stretch = max(np.ptp(rows), np.ptp(columns)) < rows.size
    is_straight = straight_cells >= min(_STRAIGHT_CELLS, _STRAIGHT_SHARE * rows.size)
    return Cut(
        sides,
        sorted(tiles) if is_straight else [],
        is_at_mouth=bool(len(sides) == 1 and at_mouth.any() and is_one_stretch),
        is_at_tile_edge=is_straight and is_on_whole_degree,
        follows_divide=not is_straight
        and _winds(rows, columns)
        and _is_ridge(elevation.values, rows, columns),
    )


def _winds(rows: Integers, columns: Integers) -> bool:
    """Whether a line of cells bends both ways, as a divide does."""
    points = shapely.points(columns, rows)
    hull = shapely.convex_hull(shapely.multipoints(points))
    if not hull.area:
        return False
    is_on_hull = shapely.distance(hull.exterior, points) < _ON_HULL_CELLS
    return bool(is_on_hull.mean() < _MOST_SHARE_ON_HULL)


def _is_ridge(heights_m: Floats, rows: Integers, columns: Integers) -> bool:
    """Whether the data end along high ground, both at a basin's own cells and around them.

    Its own cells alone would mislead: a basin reaches any edge mostly where that is high, since
    the low stretches drain outwards.
    """
    is_blank = np.pad(np.isnan(heights_m), 1)
    around = _cells_on_edge(heights_m, ~is_blank[1:-1, 1:-1], is_blank)
    return bool(around[0].size) and all(
        _ridge_share(heights_m, *cells) >= _LEAST_RIDGE_SHARE for cells in ((rows, columns), around)
    )


def _cells_on_edge(
    heights_m: Floats, inside: Flags, is_missing: Flags
) -> tuple[Integers, Integers]:
    """The rows and columns of the cells `inside` that have no data beside them, coasts aside."""
    is_on_edge = is_missing[:-2, 1:-1] | is_missing[2:, 1:-1]
    is_on_edge |= is_missing[1:-1, :-2]
    is_on_edge |= is_missing[1:-1, 2:]
    is_on_edge &= inside
    rows, columns = np.nonzero(is_on_edge)
    last_row, last_column = np.subtract(inside.shape, 1)
    is_inner = (rows > 0) & (rows < last_row) & (columns > 0) & (columns < last_column)
    is_coast = is_inner & (np.abs(heights_m[rows, columns]) <= COAST_M)
    return rows[~is_coast], columns[~is_coast]


def _ridge_share(heights_m: Floats, rows: Integers, columns: Integers) -> float:
    """The share of some cells that stand above the mean of the land around them."""
    stride = rows.size // _MOST_RIDGE_SAMPLES + 1
    rows, columns = rows[::stride], columns[::stride]
    reach = np.arange(-_RIDGE_REACH_CELLS, _RIDGE_REACH_CELLS + 1)
    around_rows = np.clip(rows[:, None, None] + reach[:, None], 0, heights_m.shape[0] - 1)
    around_columns = np.clip(columns[:, None, None] + reach, 0, heights_m.shape[1] - 1)
    around_m = np.nanmean(heights_m[around_rows, around_columns], axis=(1, 2))
    return float(np.mean(heights_m[rows, columns] > around_m))
