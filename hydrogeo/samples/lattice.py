"""A regular lattice of points in a basin."""

import math
from collections.abc import Collection
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from hydrogeo.errors import InputError
from hydrogeo.grid import metric_crs, shapes_of

LATTICE_POINTS = 23


def lattice_variable(points: int, five_point_means: bool = False) -> str:
    """The name, in a forcing, of the rain at so many nodes."""
    return f"pr_lattice_{points}{'x5' * five_point_means}"


def lattice_arguments(lattices: Collection[tuple[int, bool]]) -> dict[str, Any]:
    """What `build_forcing` needs for these (points, whether five-point means)."""
    return {
        "lattice_points": sorted(points for points, is_mean in lattices if not is_mean),
        "five_point_means": sorted(points for points, is_mean in lattices if is_mean),
    }


def with_neighbours(nodes: gpd.GeoDataFrame, area_km2: float) -> gpd.GeoDataFrame:
    """Each node with four points towards the corners of its share of the basin."""
    reach_m = 1000 * math.sqrt(area_km2 / len(nodes)) / 3
    offsets_m = reach_m * np.array([(0, 0), (-1, 1), (1, 1), (-1, -1), (1, -1)])
    fives = shapely.get_coordinates(nodes.geometry)[:, None] + offsets_m
    return gpd.GeoDataFrame(geometry=shapely.multipoints(fives), crs=nodes.crs)


def lattice(basin: object, points: int = LATTICE_POINTS) -> gpd.GeoDataFrame:
    """Exactly `points` nodes of a square lattice inside a basin, row by row from the north-west.

    The spacing is the widest that holds so many; any nodes over are dropped nearest the divide.
    """
    if points < 1:
        raise InputError(f"A lattice needs at least one point, not {points}.")
    shapes = shapes_of(basin)
    crs = metric_crs(shapes)
    outline = shapes.to_crs(crs).make_valid().union_all()
    if not outline.area:
        raise InputError("A lattice needs an area to lie in. Give a basin or polygons.")
    shapely.prepare(outline)
    west, south, east, north = outline.bounds
    centre = outline.centroid
    spacing_m = 1.2 * math.sqrt(outline.area / points)
    while True:
        reach = math.ceil(max(east - west, north - south) / spacing_m)
        steps_m = np.arange(-reach, reach + 1) * spacing_m
        nodes = shapely.points(*np.meshgrid(centre.x + steps_m, centre.y - steps_m)).ravel()
        nodes = nodes[shapely.contains(outline, nodes)]
        if len(nodes) >= points:
            break
        spacing_m *= 0.99
    innermost = np.argsort(-shapely.distance(outline.boundary, nodes), kind="stable")[:points]
    return gpd.GeoDataFrame(geometry=nodes[np.sort(innermost)], crs=crs)
