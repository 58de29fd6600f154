"""A basin's stream lines, its longest flow path, and its sub-basins."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.grid import ELLIPSOID, WGS84, as_shapes, reproject_points
from hydrogeo.core.messages import message
from hydrogeo.terrain import d8
from hydrogeo.terrain.flow import FlowNetwork
from hydrogeo.terrain.outlet import GivenOutlet, snap
from hydrogeo.terrain.surface import fill_from_nearest

# A line of cells strays this far from the straight line that it follows.
_STAIR_CELLS = 0.8


@dataclass(frozen=True)
class FlowPath:
    """A line from an outlet up to the divide, with each cell's distance along it and its height."""

    line: shapely.LineString
    distance_km: Floats
    elevation_m: Floats


def smoothed(network: FlowNetwork, line_in_cells: Any) -> tuple[shapely.LineString, float]:
    """Take the staircase out of a line of (column, row); give it in the DEM's CRS, and its km."""
    straight = shapely.simplify(shapely.LineString(line_in_cells), _STAIR_CELLS)
    x, y = network.elevation.rio.transform() @ tuple(shapely.get_coordinates(straight).T)
    lon, lat = reproject_points(x, y, network.elevation.rio.crs, WGS84)
    return shapely.LineString(np.column_stack([x, y])), ELLIPSOID.line_length(lon, lat) / 1000


def cell_centres(network: FlowNetwork, cells: Integers) -> Floats:
    """Find the (column, row) of each cell's centre."""
    rows, columns = np.divmod(cells, network.codes.shape[1])
    return np.column_stack([columns, rows]) + 0.5


def reaches(network: FlowNetwork, min_area_km2: float) -> gpd.GeoDataFrame:
    """Trace a line between each two confluences, with `upstream_km2`, `length_km`, `strahler`.

    In Strahler's (1957) order a headwater is 1, and two streams of order n make one of n + 1. It
    depends on the area at which streams begin.
    """
    import pyflwdir.streams

    cells, graph = network.channels(min_area_km2)
    paths = pyflwdir.streams.streams(graph.idxs_ds, graph.idxs_seq, np.ones(cells.size, bool))
    paths = [path for path in paths if path[0] != path[-1]]
    orders = graph.stream_order()
    centres = cell_centres(network, cells)
    lines = shapely.simplify([shapely.LineString(centres[path]) for path in paths], _STAIR_CELLS)
    placed = gpd.GeoSeries(lines, crs=network.elevation.rio.crs).affine_transform(
        network.elevation.rio.transform().to_shapely()
    )
    fields = {
        "strahler": [int(orders[path[0]]) for path in paths],
        "upstream_km2": [float(network.upstream_km2.flat[cells[path[-2]]]) for path in paths],
        "length_km": [ELLIPSOID.geometry_length(line) / 1000 for line in placed.to_crs(WGS84)],
    }
    return gpd.GeoDataFrame(fields, geometry=placed)


def longest_cells(network: FlowNetwork, outlet: int) -> Integers:
    """Find the cells from an outlet up to the one that is farthest from it along the flow."""
    labels = np.zeros(network.codes.shape, dtype=np.uint8)
    labels.flat[outlet] = 1
    cells = [network.trace(labels, outlet)[0]]
    while cells[-1] != outlet:
        cells.append(network.downstream(cells[-1]))
    return np.array(cells[::-1])


def longest_path(network: FlowNetwork, outlet: int) -> FlowPath:
    """Trace the longest flow path above an outlet, with its profile."""
    path = longest_cells(network, outlet)
    centres = cell_centres(network, path)
    line, length_km = smoothed(network, centres)
    rows = path[1:] // network.codes.shape[1]
    cell_sizes_m = np.column_stack([network.rows.width_m[rows], network.rows.height_m[rows]])
    steps_m = np.linalg.norm(np.diff(centres, axis=0) * cell_sizes_m, axis=1)
    along_m = np.r_[0, steps_m.cumsum()]
    heights_m = network.elevation.values.flat[path].astype(float)
    return FlowPath(line, along_m * length_km / along_m[-1], heights_m)


def subbasin_labels(
    network: FlowNetwork, outlet: int, at: Any, size_km2: float | None, snap_radius_m: float
) -> tuple[Integers, Integers]:
    """Split a basin at points, at confluences, or both; the options are `Basin.subbasins`'.

    Returns:
        Each cell's sub-basin, from 1 at the outlet and 0 outside; and each one's outlet cell.
    """
    outlets = [outlet]
    if at is not None:
        outlets += _snapped_cells(network, at, snap_radius_m)
    if size_km2 is not None and not size_km2 > 0:
        raise InputError(
            "The sub-basins' size must be positive, not {size_km2}.", size_km2=size_km2
        )
    if size_km2 is not None and size_km2 < network.upstream_km2.flat[outlet] / 2:
        outlets += _confluence_cells(network, size_km2)
    distinct = np.array(list(dict.fromkeys(outlets)))
    return labels_above(network, distinct), distinct


def labels_above(network: FlowNetwork, outlets: Integers) -> Integers:
    """Give each cell the number, from 1, of the first of some outlets that it drains through."""
    labels = np.zeros(network.codes.shape, dtype=np.min_scalar_type(outlets.size))
    labels.flat[outlets] = np.arange(1, outlets.size + 1)
    for cell in outlets:
        network.trace(labels, int(cell))
    # Inside a drawn boundary, some cells drain over it; they join the nearest sub-basin.
    if (is_astray := (labels == 0) & (network.codes != d8.NODATA)).any():
        labels[is_astray] = fill_from_nearest(np.where(labels > 0, labels, np.nan))[is_astray]
    return labels


def _snapped_cells(network: FlowNetwork, at: Any, snap_radius_m: float) -> list[int]:
    points = as_shapes(at, message("The sub-basins' outlets")).to_crs(WGS84)
    areas_km2 = getattr(at, "area_km2", [None] * len(points))
    cells = []
    for point, area_km2 in zip(points, areas_km2, strict=True):
        known_km2 = area_km2 if area_km2 and area_km2 > 0 else None
        given = GivenOutlet(point.x, point.y, known_km2, snap_radius_m)
        try:
            cells.append(snap(network, given).cell)
        except InputError as error:
            raise InputError(
                "The sub-basin outlet ({x:.5f}, {y:.5f}) is outside the basin. Leave it out.",
                x=point.x,
                y=point.y,
            ) from error
    return cells


def _confluence_cells(network: FlowNetwork, size_km2: float) -> list[int]:
    """Find the outlets of sub-basins of about one size, by pyflwdir's rule."""
    import pyflwdir.basins

    cells, graph = network.channels(size_km2 / 4)
    area_km2 = network.upstream_km2.flat[cells]
    main_stem = graph.main_upstream(uparea=area_km2)
    _, outlets = pyflwdir.basins.subbasins_area(
        graph.idxs_ds, graph.idxs_seq, main_stem, area_km2, size_km2
    )
    return cells[outlets].tolist()
