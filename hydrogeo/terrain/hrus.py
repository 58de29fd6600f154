"""Hydrologic response units: the cells of a basin that share their classes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from hydrogeo.arrays import Floats, Integers
from hydrogeo.errors import InputError, suggestion
from hydrogeo.grid import georeferenced, window_of
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.criteria import COMPASS, between_limits, surface_of
from hydrogeo.terrain.layers import classes_in_basin
from hydrogeo.terrain.morphometry import heights_at_shares, sums_by
from hydrogeo.terrain.outlet import SNAP_RADIUS_M
from hydrogeo.terrain.outlines import outlines
from hydrogeo.terrain.streams import subbasin_labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OWN_COLUMNS = (
    *("hru", "area_km2", "aspect", "slope_class", "elevation_band", "subbasin"),
    *("slope_pct", "aspect_deg", "elevation_m", "geometry"),
)
# Interleaved units make a polygon of every few cells; a larger basin's are drawn on fewer.
_MOST_OUTLINED_CELLS = 1_500_000


@dataclass(frozen=True, eq=False, repr=False)
class HRUs:
    """The units of one basin; made by `build_hrus`.

    `table` has one row for each: `hru`, `area_km2`, its classes, and its mean `slope_pct`,
    `aspect_deg` and `elevation_m`. `raster` holds each cell's `hru`, and 0 outside the basin.
    `subbasins` are there if they were a criterion.
    """

    basin: Basin
    table: pd.DataFrame
    raster: xr.DataArray
    subbasins: gpd.GeoDataFrame | None = None

    @cached_property
    def geometry(self) -> gpd.GeoSeries:
        """One multipolygon for each unit, indexed by `hru`; generalised in a very large basin."""
        step = math.ceil(math.sqrt(np.count_nonzero(self.raster.values) / _MOST_OUTLINED_CELLS))
        cells = window_of(self.raster, (slice(None, None, step),) * 2)
        shapes = outlines(np.ascontiguousarray(cells.values), cells.rio.transform(), cells.rio.crs)
        return shapes.reindex(self.table["hru"].to_numpy()).fillna(shapely.MultiPolygon())

    def plot(self, values: "str | Sequence[float] | None" = None, label: str = "") -> "Figure":
        """A map of the units; or of `values`: a column of `table`, or one number for each."""
        from hydrogeo.report.maps import hru_map, hru_value_map

        if values is None:
            return hru_map(self)
        if isinstance(values, str):
            numeric = self.table.select_dtypes("number")
            if values not in numeric:
                raise InputError(
                    f"The HRUs have no measure '{values}'. {suggestion(values, numeric)}"
                )
            return hru_value_map(self, numeric[values].to_numpy(float), label or values)
        if np.shape(values) != (len(self),):
            raise InputError(
                f"Give one value for each of the {len(self)} HRUs, not {np.shape(values)}."
            )
        return hru_value_map(self, np.asarray(values, dtype=float), label)

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return f"<{len(self)} HRUs over {self.basin.area_km2:,.1f} km²>\n{self.table.round(2)}"


def build_hrus(
    basin: Basin,
    layers: Mapping[str, Any] | None = None,
    aspect: int = 0,
    *,
    slope_classes: Sequence[float] = (),
    elevation_bands: int | Sequence[float] = 0,
    subbasin_km2: float | None = None,
    subbasins_at: Any = None,
    min_area_km2: float = 0,
) -> HRUs:
    """Make one unit of each combination of classes in the basin; with no criterion, one unit.

    `layers` maps a name to a raster or to polygons in any CRS: a path, a DataArray, a
    GeoDataFrame, or a dict of `path` and any of `field`, `crs`, `legend` (names by code, as a dict
    or a CSV file) and `breaks` (limits that class a continuous raster). Cells that a layer does
    not cover get the class `unclassified`. `aspect` is 2, 4 or 8 sectors, the first centred on
    north. `slope_classes` are limits in percent. `elevation_bands` is a number of bands of equal
    area, or their limits in metres. `subbasin_km2` and `subbasins_at` are those of
    `Basin.subbasins`. A unit under `min_area_km2` joins the one most like it.
    """
    layers = layers or {}
    check_criteria(layers, aspect, min_area_km2)
    inside, area_km2 = basin.mask.values, basin._cell_km2
    heights_m, surface = basin.elevation.values[inside], surface_of(basin, aspect)

    # In order of precedence: a sliver gives up the last of its classes first.
    criteria, subbasins = {}, None
    if subbasin_km2 is not None or subbasins_at is not None:
        network, outlet = basin._network, basin._outlet.cell
        labels, cells = subbasin_labels(network, outlet, subbasins_at, subbasin_km2, SNAP_RADIUS_M)
        subbasins = basin._subbasin_table(labels, cells)
        criteria["subbasin"] = pd.Categorical.from_codes(
            labels[inside].astype(np.int32) - 1, range(1, cells.size + 1)
        )
    criteria |= {name: classes_in_basin(name, layer, basin.mask) for name, layer in layers.items()}
    if np.any(elevation_bands):
        criteria["elevation_band"] = _bands(heights_m, area_km2, elevation_bands)
    if np.size(slope_classes):
        criteria["slope_class"] = between_limits(surface.slope_pct, slope_classes, "slope_classes")
    if surface.sectors is not None:
        criteria["aspect"] = surface.sectors

    unit, codes = _combine(list(criteria.values()), area_km2.size)
    unit, codes = _merge_slivers(unit, codes, sums_by(unit, area_km2), min_area_km2)
    unit_km2 = sums_by(unit, area_km2)

    def mean(values: Floats) -> Floats:
        return sums_by(unit, area_km2, values) / unit_km2

    east, north = (mean(part(np.radians(surface.aspect_deg))) for part in (np.sin, np.cos))
    mean_aspect_deg = np.degrees(np.arctan2(east, north)).round(4) % 360
    table = pd.DataFrame(
        {
            "hru": np.arange(1, unit_km2.size + 1),
            "area_km2": unit_km2,
            **{
                name: criteria[name].categories[own].tolist()
                for name, own in zip(criteria, codes.T, strict=True)
            },
            "slope_pct": mean(surface.slope_pct),
            "aspect_deg": np.where(np.hypot(east, north) > 0, mean_aspect_deg, np.nan),
            "elevation_m": mean(heights_m),
        }
    )
    ids = np.zeros(inside.shape, dtype=np.uint16 if unit_km2.size < 2**16 else np.int32)
    ids[inside] = unit + 1
    raster = georeferenced(ids, basin.mask.rio.transform(), basin.mask.rio.crs, "hru")
    return HRUs(basin, table, raster.rio.write_nodata(0, inplace=True), subbasins)


def check_criteria(layers: Mapping[str, Any], aspect: int, min_area_km2: float) -> None:
    """Refuse what no basin could be split by."""
    if not isinstance(layers, Mapping):
        raise InputError("layers must map names to maps, as in {'soil': 'soil.tif'}.")
    for name in layers:
        if name.lower() in _OWN_COLUMNS:
            raise InputError(f"The HRU table has its own column '{name}'. Rename that layer.")
    if aspect not in (0, *COMPASS):
        raise InputError(f"aspect must be 2, 4 or 8 sectors, or 0 for none, not {aspect!r}.")
    if not min_area_km2 >= 0:
        raise InputError(f"min_area_km2 must be zero or positive, not {min_area_km2!r}.")


def _bands(heights_m: Floats, area_km2: Floats, bands: int | Sequence[float]) -> pd.Categorical:
    if not isinstance(bands, int | np.integer):
        return between_limits(heights_m, bands, "elevation_bands")
    if not 0 < bands <= 100:
        raise InputError(
            f"elevation_bands must be from 1 to 100, or a list of limits, not {bands}."
        )
    limits_m = heights_at_shares(heights_m, area_km2, np.arange(1, bands) / bands)
    return pd.Categorical.from_codes(np.searchsorted(limits_m, heights_m), range(1, bands + 1))


def _combine(criteria: list[pd.Categorical], cell_count: int) -> tuple[Integers, Integers]:
    """Each cell's unit, counted from 0, and the (unit, criterion) codes of their classes."""
    unit, codes = np.zeros(cell_count, dtype=np.int32), np.zeros((1, 0), dtype=int)
    for classes in criteria:
        count = len(classes.categories)
        combined = unit * count + classes.codes
        is_present = np.zeros(len(codes) * count, dtype=bool)
        is_present[combined] = True
        earlier, own = np.divmod(np.flatnonzero(is_present), count)
        unit, codes = (
            (np.cumsum(is_present, dtype=np.int32) - 1)[combined],
            np.c_[codes[earlier], own],
        )
    return unit, codes


def _merge_slivers(
    unit: Integers, codes: Integers, unit_km2: Floats, min_area_km2: float
) -> tuple[Integers, Integers]:
    """Smallest first, into the unit that shares its weightiest classes; of equals, the largest."""
    home, is_kept = np.arange(len(codes)), np.ones(len(codes), dtype=bool)
    precedence = 2 ** np.arange(codes.shape[1])[::-1]
    while is_kept.sum() > 1 and unit_km2[is_kept].min() < min_area_km2:
        sliver = np.flatnonzero(is_kept)[unit_km2[is_kept].argmin()]
        is_kept[sliver] = False
        likeness = np.where(is_kept, (codes == codes[sliver]) @ precedence, -1)
        target = np.lexsort((unit_km2, likeness))[-1]
        home[home == sliver] = target
        unit_km2[target] += unit_km2[sliver]
    return (np.cumsum(is_kept, dtype=np.int32) - 1)[home][unit], codes[is_kept]
