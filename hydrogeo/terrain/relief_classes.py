"""The classes of each basin cell that come from the DEM: aspect, slope and height."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.morphometry import heights_at_shares
from hydrogeo.terrain.surface import fill_from_nearest, measure_cells, slope_and_aspect, strips

COMPASS = {
    2: ("N", "S"),
    4: ("N", "E", "S", "W"),
    8: ("N", "NE", "E", "SE", "S", "SW", "W", "NW"),
}

# A flat cell looks this far beyond its own strip of rows for a slope.
_HALO_ROWS = 16
_MOST_BANDS = 100


@dataclass(frozen=True)
class Surface:
    """The slope and the aspect of each cell of a basin, in the raster's order."""

    slope_pct: Floats
    aspect_deg: Floats  # NaN where flat
    sectors: pd.Categorical | None


def surface_of(basin: Basin, sector_count: int) -> Surface:
    """Measure a basin's cells, and class their aspects in so many sectors, or in none.

    A flat cell takes the sector of the nearest slope; with none in reach it is `flat`.
    """
    inside = basin.mask.values
    slopes_pct, aspects_deg = np.empty((2, basin._cell_km2.size), dtype=np.float32)
    sector = np.full(basin._cell_km2.size, sector_count, dtype=np.int8)
    done = 0
    for strip, rows, own_rows in strips(basin.elevation, _HALO_ROWS):
        is_inside = inside[rows]
        if not is_inside.any():
            continue
        part = slice(done, done + int(is_inside.sum()))
        done = part.stop
        slope_pct, aspect_deg = slope_and_aspect(strip.values, measure_cells(strip))
        slopes_pct[part] = slope_pct[own_rows][is_inside]
        aspects_deg[part] = aspect_deg[own_rows][is_inside]
        if sector_count and not np.isnan(aspect_deg).all():
            # Whole-metre DEMs put many cells exactly on a limit; rounding keeps them there.
            facing_deg = fill_from_nearest(aspect_deg)[own_rows][is_inside].round(6)
            sector_deg = 360 / sector_count
            sector[part] = (facing_deg + sector_deg / 2) // sector_deg % sector_count
    vars(basin)["_mean_slope_pct"] = basin._mean(slopes_pct)
    if not sector_count:
        return Surface(slopes_pct, aspects_deg, None)
    names = (*COMPASS[sector_count], "flat")
    return Surface(slopes_pct, aspects_deg, pd.Categorical.from_codes(sector, names))


def height_bands(
    heights_m: Floats, area_km2: Floats, bands: int | Sequence[float]
) -> pd.Categorical:
    """Class cells in so many bands of equal area, numbered from 1; or by limits in metres."""
    if not isinstance(bands, int | np.integer):
        return between_limits(heights_m, bands, "elevation_bands")
    if not 0 < bands <= _MOST_BANDS:
        raise InputError(
            "elevation_bands must be from 1 to {most_bands}, or a list of limits, not {bands}.",
            most_bands=_MOST_BANDS,
            bands=bands,
        )
    limits_m = heights_at_shares(heights_m, area_km2, np.arange(1, bands) / bands)
    return pd.Categorical.from_codes(np.searchsorted(limits_m, heights_m), range(1, bands + 1))


def between_limits(values: Floats, limits: Sequence[float], what: str) -> pd.Categorical:
    """Classes named by their limits; a value on a limit is in the upper one, and NaN in none.

    >>> between_limits(np.array([1, 5, 20, np.nan]), [5, 15], "slope_classes").tolist()
    ['<5', '5-15', '>=15', nan]
    """
    if np.ndim(limits) != 1 or not len(limits) or not (np.diff(limits) > 0).all():
        raise InputError(
            "{what} must be a list of rising limits, such as [5, 15], not {limits}.",
            what=what,
            limits=limits,
        )
    names = [
        f"<{limits[0]:g}",
        *(f"{low:g}-{high:g}" for low, high in pairwise(limits)),
        f">={limits[-1]:g}",
    ]
    codes = np.zeros(values.size, dtype=np.int16)
    for limit in limits:
        np.add(codes, 1, out=codes, where=values >= limit)
    codes[np.isnan(values)] = -1
    return pd.Categorical.from_codes(codes, names)
