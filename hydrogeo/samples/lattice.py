"""A regular lattice of points in a basin."""

import math

import geopandas as gpd
import numpy as np
import shapely

from hydrogeo.errors import InputError
from hydrogeo.grid import metric_crs, shapes_of

LATTICE_POINTS = 23


def lattice_variable(points: int) -> str:
    """The name, in a forcing, of the rain at so many nodes."""
    return f"pr_lattice_{points}"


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
