"""Telling when the data end before the divide does."""

import math

import numpy as np
import xarray as xr
from scipy import ndimage

from hydrogeo.arrays import Flags
from hydrogeo.errors import listing
from hydrogeo.grid import WGS84, reproject_points

_SIDES = {"north": (-1, 0), "south": (1, 0), "west": (0, -1), "east": (0, 1)}
# A river that ends at the coast or at the border touches the edge there, and is not cut.
_MOUTH_CELLS = 3


def srtm_tile_name(lon: float, lat: float) -> str:
    """The SRTM tile that holds a point.

    >>> srtm_tile_name(-79.7, -5.3)
    'S06W080'
    """
    south, west = math.floor(lat), math.floor(lon)
    return f"{'NS'[south < 0]}{abs(south):02d}{'EW'[west < 0]}{abs(west):03d}"


def describe_cut(elevation: xr.DataArray, inside: Flags, outlet: int) -> str | None:
    """Name the sides on which a basin runs off its DEM, and the tiles beyond; None if whole."""
    is_missing = np.pad(np.isnan(elevation.values), 1, constant_values=True)
    at_edge = ndimage.binary_dilation(is_missing, np.ones((3, 3), dtype=bool))[1:-1, 1:-1]
    rows, columns = np.nonzero(inside & at_edge)
    outlet_row, outlet_column = np.unravel_index(outlet, inside.shape)
    is_cut = np.maximum(abs(rows - outlet_row), abs(columns - outlet_column)) > _MOUTH_CELLS
    rows, columns = rows[is_cut], columns[is_cut]
    if not rows.size:
        return None

    sides, tiles = [], set()
    for side, (down, right) in _SIDES.items():
        faces = is_missing[rows + 1 + down, columns + 1 + right]
        if faces.any():
            sides.append(side)
            beyond = (columns[faces] + 0.5 + right, rows[faces] + 0.5 + down)
            x, y = elevation.rio.transform() @ beyond
            tiles |= set(map(srtm_tile_name, *reproject_points(x, y, elevation.rio.crs, WGS84)))
    if not sides:
        return "The basin is cut by the edge of the DEM, at a corner of the data"
    return (
        f"The basin is cut by the {' and '.join(sides)} edge of the DEM, where it runs into "
        f"the SRTM tile {listing(sorted(tiles))}"
    )
