"""A regular lattice of points in a basin."""

import math

import geopandas as gpd
import numpy as np
import shapely

from hydrogeo.core.errors import InputError
from hydrogeo.core.grid import metric_crs, shapes_of

LATTICE_POINTS = 23  # as in the Huites study

# The search starts this much wider than an even share of the area, and narrows by a factor.
_FIRST_SPACING = 1.2
_NARROWING = 0.99


def lattice_variable(points: int, five_point_means: bool = False) -> str:
    """Name the variable of a forcing that holds the rain at so many nodes."""
    if five_point_means:
        return f"pr_lattice_{points}x5"
    return f"pr_lattice_{points}"


def with_neighbours(nodes: gpd.GeoDataFrame, area_km2: float) -> gpd.GeoDataFrame:
    """Join each node with four points towards the corners of its share of the basin."""
    reach_m = 1000 * math.sqrt(area_km2 / len(nodes)) / 3
    offsets_m = reach_m * np.array([(0, 0), (-1, 1), (1, 1), (-1, -1), (1, -1)])
    five_points = shapely.get_coordinates(nodes.geometry)[:, None] + offsets_m
    return gpd.GeoDataFrame(geometry=shapely.multipoints(five_points), crs=nodes.crs)


def lattice(basin: object, points: int = LATTICE_POINTS) -> gpd.GeoDataFrame:
    """Lay a square lattice with an exact number of nodes inside a basin.

    The spacing is the widest that holds so many. Any nodes over are dropped nearest the divide.

    Args:
        basin: A `Basin`, or polygons with a coordinate system.
        points: The number of nodes.

    Returns:
        The nodes, row by row from the north-west, in a coordinate system in metres.

    >>> square = gpd.GeoDataFrame(geometry=[shapely.box(-80, -5, -79.9, -4.9)], crs=4326)
    >>> len(lattice(square, points=7))
    7
    """
    if points < 1:
        raise InputError("A lattice needs at least one point, not {points}.", points=points)
    shapes = shapes_of(basin)
    crs = metric_crs(shapes)
    outline = shapes.to_crs(crs).make_valid().union_all()
    if not outline.area:
        raise InputError("A lattice needs an area to lie in. Give a basin or polygons.")
    shapely.prepare(outline)
    west, south, east, north = outline.bounds
    centre = outline.centroid
    spacing_m = _FIRST_SPACING * math.sqrt(outline.area / points)
    while True:
        reach = math.ceil(max(east - west, north - south) / spacing_m)
        steps_m = np.arange(-reach, reach + 1) * spacing_m
        nodes = shapely.points(*np.meshgrid(centre.x + steps_m, centre.y - steps_m)).ravel()
        nodes = nodes[shapely.contains(outline, nodes)]
        if len(nodes) >= points:
            break
        spacing_m *= _NARROWING
    innermost = np.argsort(-shapely.distance(outline.boundary, nodes), kind="stable")[:points]
    return gpd.GeoDataFrame(geometry=nodes[np.sort(innermost)], crs=crs)
