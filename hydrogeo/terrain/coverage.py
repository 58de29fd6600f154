"""How much of a DEM a basin needs, and whether the data end before its divide does."""

import gc
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import shapely
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError, ignoring_warnings, listing
from hydrogeo.core.grid import WGS84, reproject_points
from hydrogeo.core.messages import Message, joined, message
from hydrogeo.terrain.conditioning.voids import COAST_M
from hydrogeo.terrain.dem import standard_dem
from hydrogeo.terrain.flow import Conditioning, FlowNetwork, route
from hydrogeo.terrain.mosaic import Mosaic
from hydrogeo.terrain.outlet import GivenOutlet, cells_around, locate, no_land_at, snap
from hydrogeo.terrain.tiles import Bounds, srtm_tile_name

# The first window reaches this far from the outlet: by the root of the area, where that is known.
_FIRST_REACH_M = 15_000
_REACH_M_A_ROOT_KM2 = 750
# So few cells are routed whole, which takes a second or two.
_FEW_CELLS = 16_000_000
# The edge of a window drains like a cliff, so the divide must keep this far from it.
_CLEAR_CELLS = 30
_CLEAR_SHARE = 0.05
_GROWTH_SHARE = 0.5
_OUTWARD = np.array([-1, -1, 1, 1])  # for west, south, east and north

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


def first_window(mosaic: Mosaic, outlet: GivenOutlet) -> Bounds:
    """Choose a box around an outlet that is likely to hold its basin; a small DEM whole."""
    x, y = locate(mosaic.bounds, mosaic.crs, outlet.lon, outlet.lat)
    if not (tiles := mosaic.tiles((x, y, x, y))):
        raise no_land_at(outlet.lon, outlet.lat)
    west, south, east, north = mosaic.bounds
    if (east - west) * (north - south) / abs(tiles[0].transform.determinant) < _FEW_CELLS:
        return west - 1, south - 1, east + 1, north + 1
    reach_m = (
        _REACH_M_A_ROOT_KM2 * math.sqrt(outlet.area_km2) if outlet.area_km2 else _FIRST_REACH_M
    )
    up = (reach_m + 2 * outlet.snap_radius_m) / mosaic.metres_a_unit
    across = up / math.cos(math.radians(min(abs(y), 80))) if mosaic.crs.is_geographic else up
    return x - across, y - up, x + across, y + up


def overlapping_groups(windows: Sequence[Bounds]) -> Iterator[tuple[list[int], Bounds]]:
    """Group the windows that overlap; yield each group's positions and the box around it."""
    boxes = shapely.box(*np.reshape(windows, (-1, 4)).T)
    for group in shapely.get_parts(shapely.union_all(boxes)):
        members = np.flatnonzero(shapely.contains(group, shapely.centroid(boxes)))
        yield members.tolist(), group.bounds


def route_around(
    mosaic: Mosaic, window: Bounds, outlets: Sequence[GivenOutlet], **known: Unpack[Conditioning]
) -> FlowNetwork:
    """Grow a window until the outlets' divides are well inside it, or the tiles end."""
    while True:
        network = route(standard_dem(mosaic.read(window)), **known)
        can_grow = _OUTWARD * np.subtract(mosaic.bounds, window) > 0
        if not can_grow.any():
            return network
        must_grow = can_grow & np.any([_tight_sides(network, outlet) for outlet in outlets], axis=0)
        if not must_grow.any():
            return network
        growth = np.tile(np.subtract(window[2:], window[:2]), 2) * _GROWTH_SHARE
        window = tuple(window + np.where(must_grow, _OUTWARD * growth, 0))
        del network
        gc.collect()  # a raster and its .rio accessor refer to each other


@ignoring_warnings()
def _tight_sides(network: FlowNetwork, outlet: GivenOutlet) -> list[bool]:
    """Whether an outlet's basin comes near the west, south, east and north edge."""
    try:
        if outlet.area_km2 is None:
            cells = np.array([snap(network, outlet).cell])
        else:  # any stream that is still too small may be the right one, once it is whole
            cells = cells_around(network, outlet).cells
            cells = cells[network.upstream_km2.flat[cells] < 2 * outlet.area_km2]
    except InputError:  # it is raised again when the basin is made
        return [False] * 4
    if not cells.size:
        return [False] * 4
    top, bottom, left, right = network.cells_above(cells)[1]
    rows, columns = network.codes.shape
    clear = _CLEAR_CELLS + _CLEAR_SHARE * max(bottom - top, right - left)
    return [left < clear, rows - bottom < clear, columns - right < clear, top < clear]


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
    """Find where a basin runs off its DEM, other than at the coast; None if it does not."""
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
    """Find the rows and columns of cells `inside` that have no data beside them, bar coasts."""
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
    """Compute the share of some cells that stand above the mean of the land around them."""
    stride = rows.size // _MOST_RIDGE_SAMPLES + 1
    rows, columns = rows[::stride], columns[::stride]
    reach = np.arange(-_RIDGE_REACH_CELLS, _RIDGE_REACH_CELLS + 1)
    around_rows = np.clip(rows[:, None, None] + reach[:, None], 0, heights_m.shape[0] - 1)
    around_columns = np.clip(columns[:, None, None] + reach, 0, heights_m.shape[1] - 1)
    around_m = np.nanmean(heights_m[around_rows, around_columns], axis=(1, 2))
    return float(np.mean(heights_m[rows, columns] > around_m))
