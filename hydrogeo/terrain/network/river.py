"""A basin as a tree of sub-basins: where it is cut, the reach of each part, and its sites."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import message
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.flow import FlowNetwork
from hydrogeo.terrain.morphometry import sums_by
from hydrogeo.terrain.network.drawn import Partition, cut_at_sites, drawn_partition
from hydrogeo.terrain.network.sites import as_places, place_sites
from hydrogeo.terrain.outlet import SNAP_RADIUS_M
from hydrogeo.terrain.streams import cell_centres, labels_above, longest_cells, smoothed
from hydrogeo.terrain.surface import outlines

# A stream begins at this share of the wanted size; the sub-basins then average about that size.
_STREAM_SHARE = 0.5

# Heights in whole metres cannot show a gentler slope, even over stretches of this length.
_LEAST_SLOPE, _STRETCH_KM = 1e-4, 5.0

# By default a basin is cut into about so many parts, none meant to be smaller than this.
_USUAL_COUNT, _LEAST_SIZE_KM2 = 25, 10.0
_MOST_SUBBASINS = 5000


def outlet_cells(
    network: FlowNetwork, outlet: int, sites: Iterable[int], size_km2: float
) -> Integers:
    """Return the last cell of each sub-basin, in falling order of the area that drains through it.

    Every branch is cut where it meets another. So each sub-basin has one reach, and all that
    comes from upstream enters at its head.
    """
    area_km2 = network.upstream_km2.ravel()
    breaks = {outlet, *sites}
    streams = set(np.flatnonzero(area_km2 >= _STREAM_SHARE * size_km2).tolist()) | {outlet}
    for cell in breaks - {outlet}:
        while cell not in streams:
            streams.add(cell)
            cell = int(network.downstream(cell))

    cells_above = defaultdict(list)
    for cell in streams - {outlet}:
        if (below := int(network.downstream(cell))) != cell:
            cells_above[below].append(cell)
    breaks |= {cell for branches in cells_above.values() if len(branches) > 1 for cell in branches}

    for end in list(breaks):
        reach = [end]
        while len(above := cells_above[reach[-1]]) == 1 and above[0] not in breaks:
            reach.append(above[0])
        entering_km2 = sum(area_km2[cell] for cell in cells_above[reach[-1]])
        breaks |= _cuts_by_size(reach[::-1], area_km2[reach[::-1]] - entering_km2, size_km2)
    cells = np.array(sorted(breaks))
    return cells[np.lexsort((-area_km2[cells], cells != outlet))]


def _cuts_by_size(reach: list[int], gained_km2: np.ndarray, size_km2: float) -> set[int]:
    """Cut a reach that gains a large area into parts that gain about equal ones."""
    parts = round(float(gained_km2[-1]) / size_km2)
    limits_km2 = gained_km2[-1] * np.arange(1, parts) / max(parts, 1)
    return {reach[position] for position in np.searchsorted(gained_km2, limits_km2)}


def reach_table(network: FlowNetwork, outlets: Integers, downstream: Integers) -> gpd.GeoDataFrame:
    """Return each sub-basin's `reach_km`, `reach_slope` in m/m, and line pointing downstream.

    A reach begins at the outlet of the largest sub-basin above; in a headwater, at the divide.
    """
    area_km2 = network.upstream_km2.ravel()
    rows = []
    for number, outlet in enumerate(outlets, start=1):
        above = outlets[downstream == number]
        if above.size:
            cells = _path(network, int(above[area_km2[above].argmax()]), int(outlet))
        else:
            cells = longest_cells(network, int(outlet))[::-1]
        line, length_km = smoothed(network, cell_centres(network, np.r_[cells, outlet]))
        heights_m = network.elevation.values.flat[cells].astype(float)
        rows.append((length_km, equivalent_slope(heights_m, length_km), line))
    columns = ["reach_km", "reach_slope", "geometry"]
    return gpd.GeoDataFrame(rows, columns=columns, crs=network.elevation.rio.crs)


def equivalent_slope(heights_m: Floats, length_km: float) -> float:
    """Return the one slope that gives a profile's travel time, after Taylor and Schwarz (1952).

    The heights are at equal distances, from upstream down.

    >>> round(equivalent_slope(np.array([50.0, 10, 0]), length_km=10), 5)  # of 0.008 and 0.002
    0.00356
    """
    # A river does not rise, though its cells may, over forest and in gorges.
    falling_m = np.minimum.accumulate(heights_m)
    count = max(int(length_km / _STRETCH_KM), 1)
    ends_m = np.interp(np.linspace(0, 1, count + 1), np.linspace(0, 1, falling_m.size), falling_m)
    slopes = -np.diff(ends_m) / (1000 * length_km / count or np.inf)
    return float(np.mean(np.maximum(slopes, _LEAST_SLOPE) ** -0.5) ** -2)


def _path(network: FlowNetwork, start: int, end: int) -> Integers:
    """The cells down from one to another; a straight line where drawn sub-basins defy the DEM."""
    cells = [start]
    while cells[-1] != end:
        below = int(network.downstream(cells[-1]))
        if below == cells[-1]:
            return np.array([start, end])
        cells.append(below)
    return np.array(cells)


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
