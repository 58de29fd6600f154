"""Hydrologic response units: the cells of a basin that share their classes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.arrays import Flags, Floats, Integers
from hydrogeo.errors import InputError
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.layers import classes_in_basin
from hydrogeo.terrain.outlines import outlines
from hydrogeo.terrain.surface import fill_from_nearest, measure_cells, slope_and_aspect

_COMPASS = {
    2: ("N", "S"),
    4: ("N", "E", "S", "W"),
    8: ("N", "NE", "E", "SE", "S", "SW", "W", "NW"),
}
_OWN_COLUMNS = (
    *("hru", "area_km2", "aspect", "elevation_band", "subbasin"),
    *("slope_pct", "aspect_deg", "elevation_m", "geometry"),
)


@dataclass(frozen=True, eq=False, repr=False)
class HRUs:
    """The units of one basin; made by `build_hrus`.

    `table` has one row for each: `hru`, `area_km2`, its classes, and its mean `slope_pct`,
    `aspect_deg` and `elevation_m`. `raster` holds each cell's `hru`, and 0 outside the basin.
    """

    basin: Basin
    table: pd.DataFrame
    raster: xr.DataArray

    @cached_property
    def geometry(self) -> gpd.GeoSeries:
        """One multipolygon for each unit, indexed by `hru`."""
        return outlines(self.raster.values, self.raster.rio.transform(), self.raster.rio.crs)

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return f"<{len(self)} HRUs over {self.basin.area_km2:,.1f} km²>\n{self.table.round(2)}"


def build_hrus(
    basin: Basin,
    layers: Mapping[str, Any] | None = None,
    aspect: int = 0,
    *,
    elevation_bands: int = 0,
    subbasin_km2: float | None = None,
) -> HRUs:
    """Make one unit of each combination of classes in the basin.

    `layers` maps a name to a raster or to polygons in any CRS: a path, a DataArray, a
    GeoDataFrame, or `{"path": ..., "field": ..., "crs": ...}`. Cells that a layer does not cover
    get the class `unclassified`. `aspect` is 2, 4 or 8 sectors, the first centred on north; a
    flat cell joins the sector of the nearest slope. `elevation_bands` is a number of bands of
    equal area. `subbasin_km2` splits the basin at confluences into parts of about that size.
    With no criterion the basin is one unit.
    """
    layers = layers or {}
    _check_criteria(layers, aspect, elevation_bands, subbasin_km2)
    inside, heights_m = basin.mask.values, basin.elevation.values
    cells = measure_cells(basin.elevation)
    slope_pct, aspect_deg = slope_and_aspect(heights_m, cells)
    area_km2 = cells.area_km2[inside]

    criteria = {name: classes_in_basin(name, layer, basin.mask) for name, layer in layers.items()}
    if aspect:
        criteria["aspect"] = _aspect_sectors(aspect_deg, inside, aspect)
    if elevation_bands:
        criteria["elevation_band"] = _equal_area_bands(heights_m[inside], area_km2, elevation_bands)
    if subbasin_km2:
        criteria["subbasin"] = pd.Categorical(basin._network.subbasins(subbasin_km2)[inside])

    unit: Integers = np.zeros(area_km2.size, dtype=np.int64)
    first_cell: Integers = np.zeros(1, dtype=np.int64)
    for classes in criteria.values():
        combined = unit * len(classes.categories) + classes.codes
        _, first_cell, unit = np.unique(combined, return_index=True, return_inverse=True)
    unit_km2 = np.bincount(unit, area_km2)

    def mean(values: Floats) -> Floats:
        return np.bincount(unit, np.nan_to_num(values[inside]) * area_km2) / unit_km2

    east, north = mean(np.sin(np.radians(aspect_deg))), mean(np.cos(np.radians(aspect_deg)))
    mean_aspect_deg = np.degrees(np.arctan2(east, north)).round(6) % 360
    table = pd.DataFrame(
        {
            "hru": np.arange(1, unit_km2.size + 1),
            "area_km2": unit_km2,
            **{name: classes[first_cell].tolist() for name, classes in criteria.items()},
            "slope_pct": mean(slope_pct),
            "aspect_deg": np.where(np.hypot(east, north) > 0, mean_aspect_deg, np.nan),
            "elevation_m": mean(heights_m),
        }
    )
    ids = np.zeros(inside.shape, dtype=np.int32)
    ids[inside] = unit + 1
    raster = basin.elevation.copy(data=ids).rename("hru").drop_attrs(deep=False)
    return HRUs(basin, table, raster.rio.write_nodata(0))


def _check_criteria(
    layers: Mapping[str, Any], aspect: int, elevation_bands: int, subbasin_km2: float | None
) -> None:
    if not isinstance(layers, Mapping):
        raise InputError("layers must map names to maps, as in {'soil': 'soil.tif'}.")
    for name in layers:
        if name.lower() in _OWN_COLUMNS:
            raise InputError(f"The HRU table has its own column '{name}'. Rename that layer.")
    if aspect not in (0, *_COMPASS):
        raise InputError(f"aspect must be 2, 4 or 8 sectors, or 0 for none, not {aspect!r}.")
    if not isinstance(elevation_bands, int | np.integer) or elevation_bands < 0:
        raise InputError(f"elevation_bands must be a number of bands, not {elevation_bands!r}.")
    if subbasin_km2 is not None and not subbasin_km2 > 0:
        raise InputError(f"subbasin_km2 must be positive, not {subbasin_km2!r}.")


def _aspect_sectors(aspect_deg: Floats, inside: Flags, count: int) -> pd.Categorical:
    if np.isnan(aspect_deg).all():
        return pd.Categorical(["flat"] * int(inside.sum()))
    width_deg = 360 / count
    # Whole-metre DEMs put many cells exactly on a sector's limit; rounding keeps them there.
    sector = (fill_from_nearest(aspect_deg)[inside].round(6) + width_deg / 2) // width_deg % count
    return pd.Categorical.from_codes(sector.astype(int), _COMPASS[count])


def _equal_area_bands(heights_m: Floats, area_km2: Floats, count: int) -> pd.Categorical:
    shares = np.arange(1, count) / count
    limits_m = np.quantile(heights_m, shares, weights=area_km2, method="inverted_cdf")
    return pd.Categorical(np.searchsorted(limits_m, heights_m) + 1)
