"""The classes of each basin cell that come from the DEM: aspect, slope and height."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.surface import fill_from_nearest, measure_cells, slope_and_aspect, strips

COMPASS = {
    2: ("N", "S"),
    4: ("N", "E", "S", "W"),
    8: ("N", "NE", "E", "SE", "S", "SW", "W", "NW"),
}

_HALO_ROWS = 16


@dataclass(frozen=True)
class Surface:
    """One value for each cell of a basin, in the raster's order."""

    slope_pct: Floats
    aspect_deg: Floats  # NaN where flat
    sectors: pd.Categorical | None


def surface_of(basin: Basin, sector_count: int) -> Surface:
    """A flat cell takes the sector of the nearest slope; with none in reach it is `flat`."""
    inside, count, done = basin.mask.values, basin._cell_km2.size, 0
    slopes_pct, aspects_deg = np.empty((2, count), dtype=np.float32)
    sector = np.full(count, sector_count, dtype=np.int8)
    for band, rows, own in strips(basin.elevation, _HALO_ROWS):
        if not inside[rows].any():
            continue
        slope_pct, aspect_deg = slope_and_aspect(band.values, measure_cells(band))
        part = slice(done, done := done + int(inside[rows].sum()))
        slopes_pct[part], aspects_deg[part] = (
            slope_pct[own][inside[rows]],
            aspect_deg[own][inside[rows]],
        )
        if sector_count and not np.isnan(aspect_deg).all():
            # Whole-metre DEMs put many cells exactly on a limit; rounding keeps them there.
            facing_deg, width_deg = (
                fill_from_nearest(aspect_deg)[own][inside[rows]].round(6),
                360 / sector_count,
            )
            sector[part] = (facing_deg + width_deg / 2) // width_deg % sector_count
    sectors = (
        pd.Categorical.from_codes(sector, (*COMPASS[sector_count], "flat"))
        if sector_count
        else None
    )
    return Surface(slopes_pct, aspects_deg, sectors)


def between_limits(values: Floats, limits: Sequence[float], what: str) -> pd.Categorical:
    """Classes named by their limits; a value on a limit is in the upper one, and NaN in none.

    >>> between_limits(np.array([1, 5, 20, np.nan]), [5, 15], "slope_classes").tolist()
    ['<5', '5-15', '>=15', nan]
    """
    if np.ndim(limits) != 1 or not len(limits) or not (np.diff(limits) > 0).all():
        raise InputError(f"{what} must be a list of rising limits, such as [5, 15], not {limits}.")
    names = [
        f"<{limits[0]:g}",
        *(f"{low:g}-{high:g}" for low, high in pairwise(limits)),
        f">={limits[-1]:g}",
    ]
    codes = np.zeros(values.size, dtype=np.int16)
    for limit in limits:
        codes += values >= limit
    codes[np.isnan(values)] = -1
    return pd.Categorical.from_codes(codes, names)
