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

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.grid import georeferenced, window_of
from hydrogeo.core.messages import message
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.cell_classes import (
    COMPASS,
    Surface,
    between_limits,
    classes_in_basin,
    height_bands,
    surface_of,
)
from hydrogeo.terrain.morphometry import sums_by
from hydrogeo.terrain.network.river import RiverNetwork
from hydrogeo.terrain.outlet import SNAP_RADIUS_M
from hydrogeo.terrain.streams import subbasin_labels
from hydrogeo.terrain.surface import outlines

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
    """The hydrologic response units of one basin; made by `build_hrus`.

    Attributes:
        basin: The basin that they make up.
        table: One row for each: `hru`, `area_km2`, its classes, and its mean `slope_pct`,
            `aspect_deg` and `elevation_m`.
        raster: Each cell's `hru`, and 0 outside the basin.
        subbasins: As `Basin.subbasins` gives them, if they were a criterion.
        network: The river that they lie on, if they were built on one.
    """

    basin: Basin
    table: pd.DataFrame
    raster: xr.DataArray
    subbasins: gpd.GeoDataFrame | None = None
    network: RiverNetwork | None = None

    @cached_property
    def geometry(self) -> gpd.GeoSeries:
        """One multipolygon for each unit, indexed by `hru`; generalised in a very large basin."""
        step = math.ceil(math.sqrt(np.count_nonzero(self.raster.values) / _MOST_OUTLINED_CELLS))
        cells = window_of(self.raster, (slice(None, None, step),) * 2)
        shapes = outlines(np.ascontiguousarray(cells.values), cells.rio.transform(), cells.rio.crs)
        return shapes.reindex(self.table["hru"].to_numpy()).fillna(shapely.MultiPolygon())

    def plot(self, values: "str | Sequence[float] | None" = None, label: str = "") -> "Figure":
        """Draw a map of the units, or of one value for each.

        Args:
            values: The name of a numeric column of `table`, or one number for each unit.
            label: The title of the colour bar.

        Returns:
            A Matplotlib figure.
        """
        from hydrogeo.terrain.maps import hru_map, hru_value_map

        ground = self.raster, self.basin.geometry
        if values is None:
            return hru_map(*ground, self.table)
        if isinstance(values, str):
            numeric = self.table.select_dtypes("number")
            if values not in numeric:
                raise InputError(
                    "The HRUs have no measure '{values}'. {suggestion}",
                    values=values,
                    suggestion=suggestion(values, numeric),
                )
            return hru_value_map(*ground, numeric[values].to_numpy(float), label or values)
        if np.shape(values) != (len(self),):
            raise InputError(
                "Give one value for each of the {count} HRUs, not {shape}.",
                count=len(self),
                shape=np.shape(values),
            )
        return hru_value_map(*ground, np.asarray(values, dtype=float), label)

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
    network: RiverNetwork | None = None,
) -> HRUs:
    """Make one unit of each combination of classes in the basin; with no criterion, one unit.

    Args:
        basin: From `delineate` or `basin_from_boundary`.
        layers: Maps a name to a raster or to polygons in any CRS: a path, a DataArray, a
            GeoDataFrame, or a dict of `path` and any of `field`, `crs`, `legend` (names by code,
            as a dict or a CSV file) and `breaks` (limits that class a continuous raster). Cells
            that a layer does not cover get the class `unclassified`.
        aspect: 2, 4 or 8 sectors, the first centred on north; or 0 for none.
        slope_classes: Limits in percent.
        elevation_bands: A number of bands of equal area, or their limits in metres.
        subbasin_km2: The rough size of sub-basins that are cut at confluences.
        subbasins_at: Points at which to cut sub-basins, as `at` in `Basin.subbasins`.
        min_area_km2: A smaller unit joins the one most like it.
        network: From `build_network`. Each unit then lies in one of its sub-basins.

    Returns:
        The units, numbered from 1. Their areas sum to the basin's.
    """
    layers = layers or {}
    check_criteria(layers, aspect, min_area_km2)
    inside = basin.mask.values
    cell_km2 = basin._cell_km2
    heights_m = basin.elevation.values[inside]
    surface = surface_of(basin, aspect)

    # In order of precedence: a sliver gives up the last of its classes first.
    criteria = {}
    subbasins = None
    if network is not None:
        _require_own_network(basin, network, subbasin_km2 is not None or subbasins_at is not None)
        labels, subbasins = network._labels, network.subbasins
    elif subbasin_km2 is not None or subbasins_at is not None:
        labels, cells = subbasin_labels(
            basin._network, basin._outlet.cell, subbasins_at, subbasin_km2, SNAP_RADIUS_M
        )
        subbasins = basin._subbasin_table(labels, cells)
    if subbasins is not None:
        criteria["subbasin"] = pd.Categorical.from_codes(
            labels[inside].astype(np.int32) - 1, range(1, len(subbasins) + 1)
        )
    criteria |= {name: classes_in_basin(name, layer, basin.mask) for name, layer in layers.items()}
    if np.any(elevation_bands):
        criteria["elevation_band"] = height_bands(heights_m, cell_km2, elevation_bands)
    if np.size(slope_classes):
        criteria["slope_class"] = between_limits(surface.slope_pct, slope_classes, "slope_classes")
    if surface.sectors is not None:
        criteria["aspect"] = surface.sectors

    unit_of_cell, class_codes = _combine(list(criteria.values()), cell_km2.size)
    unit_of_cell, class_codes = _merge_slivers(
        unit_of_cell, class_codes, cell_km2, min_area_km2, network is not None
    )
    classes = {
        name: criteria[name].categories[codes].tolist()
        for name, codes in zip(criteria, class_codes.T, strict=True)
    }
    table = _table(unit_of_cell, classes, cell_km2, heights_m, surface)
    ids = np.zeros(inside.shape, dtype=np.uint16 if len(table) < 2**16 else np.int32)
    ids[inside] = unit_of_cell + 1
    raster = georeferenced(ids, basin.mask.rio.transform(), basin.mask.rio.crs, "hru")
    return HRUs(basin, table, raster.rio.write_nodata(0, inplace=True), subbasins, network)


def check_criteria(layers: Mapping[str, Any], aspect: int, min_area_km2: float) -> None:
    """Refuse arguments of `build_hrus` by which no basin could be split."""
    if not isinstance(layers, Mapping):
        raise InputError(message("layers must map names to maps, as in {{'soil': 'soil.tif'}}."))
    for name in layers:
        if name.lower() in _OWN_COLUMNS:
            raise InputError(
                "The HRU table has its own column '{name}'. Rename that layer.", name=name
            )
    if aspect not in (0, *COMPASS):
        raise InputError(
            "aspect must be 2, 4 or 8 sectors, or 0 for none, not {aspect}.", aspect=repr(aspect)
        )
    if not min_area_km2 >= 0:
        raise InputError(
            "min_area_km2 must be zero or positive, not {min_area_km2}.",
            min_area_km2=repr(min_area_km2),
        )


def _require_own_network(basin: Basin, network: RiverNetwork, has_other_subbasins: bool) -> None:
    if has_other_subbasins:
        raise InputError("A network has its own sub-basins. Remove subbasin_km2 and subbasins_at.")
    if not np.array_equal(network._labels > 0, basin.mask.values):
        raise InputError("The network is of another basin. Build both on the same one.")


def _table(
    unit_of_cell: Integers,
    classes: dict[str, list[Any]],
    cell_km2: Floats,
    heights_m: Floats,
    surface: Surface,
) -> pd.DataFrame:
    unit_km2 = sums_by(unit_of_cell, cell_km2)

    def mean(values: Floats) -> Floats:
        return sums_by(unit_of_cell, cell_km2, values) / unit_km2

    # The mean of directions is that of their unit vectors.
    east = mean(np.sin(np.radians(surface.aspect_deg)))
    north = mean(np.cos(np.radians(surface.aspect_deg)))
    mean_aspect_deg = np.degrees(np.arctan2(east, north)).round(4) % 360
    return pd.DataFrame(
        {
            "hru": np.arange(1, unit_km2.size + 1),
            "area_km2": unit_km2,
            **classes,
            "slope_pct": mean(surface.slope_pct),
            "aspect_deg": np.where(np.hypot(east, north) > 0, mean_aspect_deg, np.nan),
            "elevation_m": mean(heights_m),
        }
    )


def _combine(criteria: list[pd.Categorical], cell_count: int) -> tuple[Integers, Integers]:
    """Find each cell's unit, counted from 0, and the (unit, criterion) codes of their classes."""
    unit_of_cell = np.zeros(cell_count, dtype=np.int32)
    class_codes = np.zeros((1, 0), dtype=int)
    for classes in criteria:
        class_count = len(classes.categories)
        combination = unit_of_cell * class_count + classes.codes
        is_present = np.zeros(len(class_codes) * class_count, dtype=bool)
        is_present[combination] = True
        earlier_unit, own_code = np.divmod(np.flatnonzero(is_present), class_count)
        unit_of_cell = _renumbered(is_present)[combination]
        class_codes = np.c_[class_codes[earlier_unit], own_code]
    return unit_of_cell, class_codes


def _merge_slivers(
    unit_of_cell: Integers,
    class_codes: Integers,
    cell_km2: Floats,
    min_area_km2: float,
    keeps_first_class: bool,
) -> tuple[Integers, Integers]:
    """Merge small units, the smallest first, into the one that shares their first classes.

    Of several that are equally like it, a sliver joins the largest. With `keeps_first_class`,
    the last unit of a class of the first criterion stays, however small.
    """
    unit_km2 = sums_by(unit_of_cell, cell_km2)
    merged_into = np.arange(len(class_codes))
    is_kept = np.ones(len(class_codes), dtype=bool)
    precedence = 2 ** np.arange(class_codes.shape[1])[::-1]  # each outweighs all that follow it
    first_class = class_codes[:, 0] if keeps_first_class else np.zeros(len(class_codes), int)
    while True:
        has_sibling = np.bincount(first_class, is_kept)[first_class] > 1
        slivers = np.flatnonzero(is_kept & has_sibling & (unit_km2 < min_area_km2))
        if not slivers.size:
            break
        sliver = slivers[unit_km2[slivers].argmin()]
        is_kept[sliver] = False
        likeness = np.where(is_kept, (class_codes == class_codes[sliver]) @ precedence, -1)
        target = np.lexsort((unit_km2, likeness))[-1]
        merged_into[merged_into == sliver] = target
        unit_km2[target] += unit_km2[sliver]
    return _renumbered(is_kept)[merged_into][unit_of_cell], class_codes[is_kept]


def _renumbered(is_kept: Flags) -> Integers:
    """Find the number, from 0, that each kept item has among the kept."""
    return np.cumsum(is_kept, dtype=np.int32) - 1
