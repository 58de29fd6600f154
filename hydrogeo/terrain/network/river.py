"""A basin as a tree of sub-basins, with the sites at which its flow is known or wanted."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import message
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.morphometry import sums_by
from hydrogeo.terrain.network.breaks import outlet_cells
from hydrogeo.terrain.network.drawn import Partition, cut_at_sites, drawn_partition
from hydrogeo.terrain.network.reaches import reach_table
from hydrogeo.terrain.network.sites import as_places, place_sites
from hydrogeo.terrain.outlet import SNAP_RADIUS_M
from hydrogeo.terrain.streams import labels_above
from hydrogeo.terrain.surface import outlines

# By default a basin is cut into about so many parts, none meant to be smaller than this.
_USUAL_COUNT, _LEAST_SIZE_KM2 = 25, 10.0
_MOST_SUBBASINS = 5000


@dataclass(frozen=True, eq=False, repr=False)
class RiverNetwork:
    """A basin's sub-basins, reaches and sites; made by `build_network`.

    Attributes:
        subbasins: A polygon for each `subbasin`, with its `downstream` one (0 for none), its own
            `area_km2`, the `upstream_km2` of its outlet, `reach_km` and `reach_slope` in m/m.
            Number 1 is at the outlet, and each drains to a lower number.
        reaches: The line of each one's reach, in the same order.
        sites: Each gauge's and point's `id`, its `role` ("gauge", "point" or "inflow"), the
            `subbasin` at whose outlet it lies, and its `lon`, `lat`, `area_km2` and
            `snap_distance_m` on the DEM.
    """

    subbasins: gpd.GeoDataFrame
    reaches: gpd.GeoSeries
    sites: pd.DataFrame
    _labels: Integers  # each cell's sub-basin, on the basin's raster

    def __repr__(self) -> str:
        return f"<River network of {len(self.subbasins)} sub-basins>\n{self.sites.round(4)}"


def build_network(
    basin: Basin,
    gauges: Any = None,
    points: Any = None,
    *,
    inflows: Collection[str] = (),
    outlet_gauge: str | None = None,
    subbasin_km2: float | None = None,
    subbasins: Any = None,
    snap_radius_m: float = SNAP_RADIUS_M,
) -> RiverNetwork:
    """Cut a basin into sub-basins at its gauges, at wanted points and by size.

    Args:
        basin: From `delineate` or `basin_from_boundary`.
        gauges: The flow gauges: a record from `read_flow` with its station table, a point layer
            with `id`, or a table of `id`, `lon` and `lat`. An `area_km2` finds the right stream.
            Those outside the basin are left out, with a warning.
        points: Where flow is wanted, in the same forms.
        inflows: The ids of gauges below dams, whose measured flow replaces all that is upstream.
        outlet_gauge: The id of the gauge at the outlet; by default one that drains 99% of it.
        subbasin_km2: The rough size of a sub-basin; by default 1/25 of the basin, or 10 km².
        subbasins: Your own polygons, in place of that size: a layer or a path, with a column of
            ids and one that names the sub-basin downstream. A dict of `path`, `id` and
            `downstream` names those columns.
        snap_radius_m: How far a site may move to its stream. One whose area is known is sought
            within 5 km if no stream of that area is so near.

    Returns:
        The network, which `build_hrus` takes as `network`.
    """
    if subbasins is not None and subbasin_km2 is not None:
        raise InputError("Give subbasins or subbasin_km2, not both.")
    inflows = [inflows] if isinstance(inflows, str) else list(map(str, inflows))
    places = as_places(gauges, message("flow gauges")), as_places(points, message("points"))
    sites = place_sites(basin, *places, inflows, outlet_gauge, snap_radius_m)
    cells = sites.pop("cell")
    if subbasins is None:
        partition = _partition_by_size(basin, cells, subbasin_km2)
        subbasin_of = {cell: number for number, cell in enumerate(partition.outlets, start=1)}
    else:
        partition = drawn_partition(basin, subbasins)
        subbasin_of = cut_at_sites(basin, partition, cells)
    partition, renumbered = _from_the_outlet_up(partition)

    outlets, downstream = np.array(partition.outlets), np.array(partition.downstream)
    reaches = reach_table(basin._network, outlets, downstream)
    table = _subbasin_table(basin, partition).join(reaches[["reach_km", "reach_slope"]])
    sites.insert(2, "subbasin", renumbered[cells.map(subbasin_of)])
    sites.insert(5, "area_km2", table["upstream_km2"].to_numpy()[sites["subbasin"] - 1])
    sites = sites.sort_values("area_km2", kind="stable", ignore_index=True)
    return RiverNetwork(table, reaches.geometry, sites, partition.labels)


def _partition_by_size(basin: Basin, sites: pd.Series, size_km2: float | None) -> Partition:
    if size_km2 is None:
        size_km2 = max(basin.area_km2 / _USUAL_COUNT, _LEAST_SIZE_KM2)
    if not size_km2 >= basin.area_km2 / _MOST_SUBBASINS:
        raise InputError(
            "subbasin_km2 = {size_km2:g} would make more than {most_subbasins:,} sub-basins, or "
            "none. Raise it.",
            size_km2=size_km2,
            most_subbasins=_MOST_SUBBASINS,
        )
    cells = outlet_cells(basin._network, basin._outlet.cell, sites, size_km2)
    labels = labels_above(basin._network, cells)
    # Inside a drawn boundary, a stream may leave over it; it is taken to the outlet.
    below = basin._network.downstream(cells)
    downstream = np.where(below == cells, 1, labels.flat[below])
    return Partition(labels, cells.tolist(), [0, *downstream[1:].tolist()], [])


def _from_the_outlet_up(partition: Partition) -> tuple[Partition, Integers]:
    """Number the sub-basins so that each drains to a lower one; and give each old number's new."""
    order = [partition.downstream.index(0) + 1]
    downstream = np.array(partition.downstream)
    for number in order:  # it grows as it goes
        order += (np.flatnonzero(downstream == number) + 1).tolist()
    renumbered = np.zeros(len(order) + 1, dtype=np.int32)
    renumbered[order] = np.arange(1, len(order) + 1)
    rows = np.array(order) - 1
    ordered = Partition(
        labels=renumbered[partition.labels],
        outlets=[partition.outlets[row] for row in rows],
        downstream=renumbered[downstream[rows]].tolist(),
        names=[partition.names[row] for row in rows] if partition.names else [],
    )
    return ordered, renumbered


def _subbasin_table(basin: Basin, partition: Partition) -> gpd.GeoDataFrame:
    area_km2 = sums_by(partition.labels[basin.mask.values], basin._cell_km2)[1:]
    upstream_km2 = area_km2.copy()
    for row in range(len(area_km2) - 1, 0, -1):
        upstream_km2[partition.downstream[row] - 1] += upstream_km2[row]
    fields = {
        "subbasin": np.arange(1, len(area_km2) + 1),
        **({"name": partition.names} if partition.names else {}),
        "downstream": partition.downstream,
        "area_km2": area_km2,
        "upstream_km2": upstream_km2,
    }
    raster = basin.mask.rio
    polygons = outlines(partition.labels, raster.transform(), raster.crs)
    return gpd.GeoDataFrame(fields, geometry=polygons.values)
