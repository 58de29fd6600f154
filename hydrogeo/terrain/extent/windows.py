"""Routing only as much of a set of tiles as some outlets need."""

import gc
import math
from collections.abc import Iterator, Sequence
from typing import Unpack

import numpy as np
import shapely

from hydrogeo.core.errors import InputError, ignoring_warnings
from hydrogeo.terrain.dem import standard_dem
from hydrogeo.terrain.flow import Conditioning, FlowNetwork, route
from hydrogeo.terrain.mosaic import Mosaic
from hydrogeo.terrain.outlet import GivenOutlet, cells_around, locate, no_land_at, snap
from hydrogeo.terrain.tiles import Bounds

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


def first_window(mosaic: Mosaic, outlet: GivenOutlet) -> Bounds:
    """A box around an outlet that is likely to hold its basin; a small DEM whole."""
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
    """The positions of windows that overlap one another, and the box around each such group."""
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
