"""A user's own sub-basins: polygons that each name the one downstream."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from rasterio import features
from scipy import ndimage

from hydrogeo.core.arrays import Integers
from hydrogeo.core.errors import InputError, listing, suggestion
from hydrogeo.core.files import existing_file
from hydrogeo.core.grid import read_layer
from hydrogeo.core.messages import joined, message
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.surface import fill_from_nearest

_LEAST_COVERED_SHARE = 0.9
# A site that drains this share of what a polygon's outlet drains is taken to be at that outlet.
_AT_OUTLET_SHARE = 0.98
_USUAL_COLUMNS = {
    "id": ("subbasin", "id", "subid", "sub_id", "hybas_id", "linkno", "name"),
    "downstream": ("downstream", "dowsubid", "next_down", "dslinkno", "to"),
}
_NO_SUBBASIN = ("", "0", "-1", "nan", "none", "<na>")


@dataclass
class Partition:
    """Sub-basins numbered from 1; the lists are in that order."""

    labels: Integers  # (y, x), with 0 outside the basin
    outlets: list[int]  # cells
    downstream: list[int]  # numbers, with 0 below the basin's outlet
    names: list[str]


def drawn_partition(basin: Basin, given: Any) -> Partition:
    """Lay polygons on the basin: a layer, a path, or a dict of `path`, `id` and `downstream`."""
    options = dict(given) if isinstance(given, Mapping) else {"path": given}
    layer = options["path"]
    if isinstance(layer, str | os.PathLike):
        layer = read_layer(existing_file(layer), str(layer))
    if not isinstance(layer, gpd.GeoDataFrame) or layer.crs is None:
        raise InputError("The sub-basins must be polygons that state their CRS.")
    names = _names_in(layer, "id", options.get("id"))
    downstream = _downstream_numbers(
        names, _names_in(layer, "downstream", options.get("downstream"))
    )

    inside, raster = basin.mask.values, basin.mask.rio
    shapes = zip(layer.geometry.to_crs(raster.crs), range(1, len(layer) + 1), strict=True)
    labels = features.rasterize(shapes, inside.shape, transform=raster.transform(), dtype="int32")
    if (share := (labels[inside] > 0).mean()) < _LEAST_COVERED_SHARE:
        raise InputError(
            "The sub-basins cover {share:.0%} of the basin. Check their CRS, and that the outlet "
            "is theirs.",
            share=share,
        )
    labels = np.where(inside, fill_from_nearest(np.where(labels > 0, labels, np.nan)), 0).astype(
        int
    )
    numbers = np.arange(1, len(names) + 1)
    if absent := [names[number - 1] for number in np.setdiff1d(numbers, labels)]:
        raise InputError(
            "The sub-basin {absent} has no cell in the basin. Remove it, or move the outlet "
            "downstream.",
            absent=listing(absent),
        )
    lowest = ndimage.maximum_position(basin._network.upstream_km2, labels, numbers)
    outlets = [int(np.ravel_multi_index(position, labels.shape)) for position in lowest]
    outlets[downstream.index(0)] = basin._outlet.cell
    return Partition(labels, outlets, downstream, names)


def cut_at_sites(basin: Basin, partition: Partition, cells: Iterable[int]) -> dict[int, int]:
    """Split the sub-basins that have a site part of the way down; return each cell's sub-basin."""
    area_km2 = basin._network.upstream_km2.ravel()
    subbasin_of: dict[int, int] = {}
    for cell in sorted(set(cells), key=lambda cell: -area_km2[cell]):
        number = _owner(basin, partition, cell)
        is_taken = number in subbasin_of.values()
        if is_taken or area_km2[cell] < _AT_OUTLET_SHARE * area_km2[partition.outlets[number - 1]]:
            is_above = basin._network.cells_above(cell)[0]
            upper = len(partition.outlets) + 1
            partition.labels[is_above & (partition.labels == number)] = upper
            partition.downstream = [
                upper if below == number and is_above.flat[outlet] else below
                for below, outlet in zip(partition.downstream, partition.outlets, strict=True)
            ] + [number]
            partition.outlets.append(cell)
            partition.names.append(partition.names[number - 1])
            number = upper
        subbasin_of[cell] = number
    return subbasin_of


def _owner(basin: Basin, partition: Partition, cell: int) -> int:
    """The sub-basin that a cell lies in; or the one whose outlet it is just beyond."""
    if cell == basin._outlet.cell:
        return partition.downstream.index(0) + 1
    area_km2 = basin._network.upstream_km2.ravel()
    number = int(partition.labels.flat[cell])
    for upper, below in enumerate(partition.downstream, start=1):
        share = area_km2[partition.outlets[upper - 1]] / area_km2[cell]
        if below == number and _AT_OUTLET_SHARE <= share <= 1:
            return upper
    return number


def _names_in(layer: gpd.GeoDataFrame, role: str, column: str | None) -> list[str]:
    by_lower_case = {str(name).lower(): name for name in layer if name != layer.geometry.name}
    wanted = [column.lower()] if column else _USUAL_COLUMNS[role]
    found = next((by_lower_case[name] for name in wanted if name in by_lower_case), None)
    if found is None:
        hint = suggestion(column or role, by_lower_case.values())
        raise InputError(
            "The sub-basins have no column '{column}'. Name it. {hint}",
            column=column or role,
            hint=hint,
        )
    return layer[found].astype(str).str.strip().str.removesuffix(".0").tolist()


def _downstream_numbers(names: list[str], names_below: list[str]) -> list[int]:
    """Refuse what is not a tree with one outlet."""
    if repeated := list(pd.Index(names)[pd.Index(names).duplicated()]):
        raise InputError(
            "The sub-basin {repeated} is repeated. Dissolve its polygons.",
            repeated=listing(repeated),
        )
    below_of = dict(zip(names, names_below, strict=True))
    # Programs mark the outlet with a blank, 0, -1, or the id of a sub-basin beyond the layer.
    ends = [name for name, below in below_of.items() if below not in below_of]
    for start in names:
        path = [start]
        while path[-1] not in ends:
            if (below := below_of[path[-1]]) in path:
                loop = " → ".join([*path[path.index(below) :], below])
                raise InputError(
                    "The sub-basins drain in a loop: {loop}. Correct their downstream column, and "
                    "leave it blank at the outlet.",
                    loop=loop,
                )
            path.append(below)
    if len(ends) > 1:
        unknown = [below_of[name] for name in ends if below_of[name].lower() not in _NO_SUBBASIN]
        cause = (
            joined(["", message("There is no sub-basin {unknown}.", unknown=listing(unknown))], " ")
            if unknown
            else ""
        )
        raise InputError(
            "The sub-basins have several outlets: {ends}.{cause} Name the sub-basin downstream of "
            "all but one.",
            ends=listing(ends),
            cause=cause,
        )
    numbers = {name: number for number, name in enumerate(names, start=1)}
    return [numbers.get(below, 0) for below in names_below]
