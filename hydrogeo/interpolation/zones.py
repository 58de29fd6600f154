"""HRUs, polygons and points as weighted sets of points."""

import math
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy import sparse

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.grid import WGS84, metric_crs, reproject_points, shapes_of
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.hrus import HRUs

_MOST_CELLS = 3_000_000
_POINTS_PER_BASIN = 10_000
_FINE_POINTS_PER_BASIN = 250_000
_POINTS_PER_POLYGON = 1024
_FINE_POINTS_IN_POLYGONS = 40_000


@dataclass(frozen=True)
class Zones:
    """Places to average over. Each column of `weights` (point, zone) sums to 1."""

    dim: str
    coords: dict[str, Any]
    crs: CRS
    points_m: Floats
    weights: sparse.csr_array
    polygons_m: np.ndarray | None = None  # where every zone is an exact polygon

    @property
    def count(self) -> int:
        """The number of zones."""
        return self.weights.shape[1]

    @property
    def are_points(self) -> bool:
        """Whether each zone is one point, and not an area."""
        return self.dim == "site" and len(self.points_m) == self.count == self.weights.nnz


# A basin and its HRUs never change, and a run averages over them many times.
_OF_TERRAIN: WeakKeyDictionary[HRUs | Basin, dict[bool, Zones]] = WeakKeyDictionary()


def zones_of(target: Any, *, fine: bool = False) -> Zones:
    """Turn HRUs, a basin or shapes into zones; `fine` suits a field with sharp edges."""
    if isinstance(target, Zones):
        return target
    if not isinstance(target, HRUs | Basin):
        return _shape_zones(target, fine)
    known = _OF_TERRAIN.setdefault(target, {})
    if fine not in known:
        count = _FINE_POINTS_PER_BASIN if fine else _POINTS_PER_BASIN
        known[fine] = (
            _hru_zones(target, count) if isinstance(target, HRUs) else _shape_zones(target, fine)
        )
    return known[fine]


def _hru_zones(hrus: HRUs, point_count: int) -> Zones:
    """Place a point in each square block of DEM cells, weighted by each HRU's area in it."""
    cells = np.flatnonzero(hrus.raster.values)
    cell_km2 = hrus.basin._cell_km2
    side = math.ceil(math.sqrt(cells.size / point_count))
    if cells.size > _MOST_CELLS:  # a sample, in which each unit has at least its first cell
        is_kept = np.random.default_rng(0).random(cells.size, np.float32) < _MOST_CELLS / cells.size
        is_kept |= ~pd.Series(hrus.raster.values.ravel()[cells]).duplicated().to_numpy()
        cells, cell_km2 = cells[is_kept], cell_km2[is_kept]
    cell_km2 = cell_km2.astype(float)
    rows, columns = np.divmod(cells, hrus.raster.shape[1])
    zone = hrus.raster.values[rows, columns].astype(np.int64) - 1
    block = rows // side * (hrus.raster.shape[1] // side + 1) + columns // side
    is_used = np.bincount(block) > 0
    point = (np.cumsum(is_used) - 1)[block]
    point_km2 = np.bincount(point, cell_km2)
    x = np.bincount(point, cell_km2 * hrus.raster["x"].values[columns]) / point_km2
    y = np.bincount(point, cell_km2 * hrus.raster["y"].values[rows]) / point_km2
    crs = metric_crs(hrus.basin.geometry)
    points_m = np.column_stack(reproject_points(x, y, hrus.raster.rio.crs, crs))
    weights = _shares_of_zones(cell_km2, point, zone)
    coords = {
        "hru": hrus.table["hru"].to_numpy(dtype=np.int32),
        "area_km2": ("hru", hrus.table["area_km2"].to_numpy(), CF_ATTRIBUTES["area_km2"]),
        **_centres("hru", points_m, weights, crs),
    }
    return Zones("hru", coords, crs, points_m, weights)


def _shape_zones(target: Any, fine: bool) -> Zones:
    shapes = shapes_of(target)
    crs = metric_crs(shapes)
    shapes_m = shapes.to_crs(crs).make_valid().to_numpy()
    dimensions = shapely.get_dimensions(shapes_m)
    if (dimensions == 1).any():
        raise InputError(
            "The target holds lines or polygons with no area. Give points or polygons."
        )
    count = _POINTS_PER_POLYGON
    if fine:
        count = max(count, _FINE_POINTS_IN_POLYGONS // len(shapes))
    samples = [_sample(shape, count) for shape in shapes_m]
    points_m = np.vstack([points for points, _ in samples])
    zone = np.repeat(np.arange(len(samples)), [len(points) for points, _ in samples])
    areas = np.concatenate([own_areas for _, own_areas in samples])
    weights = _shares_of_zones(areas, np.arange(zone.size), zone)
    coords = {
        "site": pd.Index(shapes.index).to_numpy(),
        **_centres("site", points_m, weights, crs),
    }
    polygons_m = shapes_m if (dimensions == 2).all() else None
    return Zones("site", coords, crs, points_m, weights, polygons_m)


def _sample(shape: shapely.Geometry, count: int) -> tuple[Floats, Floats]:
    """Find points that stand for a shape, and the area that each stands for."""
    if shape.area == 0:
        points_m = shapely.get_coordinates(shape)
        return points_m, np.ones(len(points_m))
    west, south, east, north = shape.bounds
    side_m = math.sqrt((east - west) * (north - south) / count)
    x, y = np.meshgrid(np.arange(west, east, side_m), np.arange(south, north, side_m))
    pieces = shapely.box(x, y, x + side_m, y + side_m).ravel()
    shapely.prepare(shape)
    pieces = pieces[shapely.intersects(shape, pieces)]
    on_border = ~shapely.contains(shape, pieces)
    pieces[on_border] = shapely.intersection(pieces[on_border], shape)
    pieces = pieces[shapely.area(pieces) > 0]
    return shapely.get_coordinates(shapely.centroid(pieces)), shapely.area(pieces)


def _shares_of_zones(areas: Floats, point: Integers, zone: Integers) -> sparse.csr_array:
    shares = areas / np.bincount(zone, areas)[zone]
    return sparse.csr_array((shares, (point, zone)))


def _centres(dim: str, points_m: Floats, weights: sparse.csr_array, crs: CRS) -> dict[str, Any]:
    x, y = (weights.T @ points_m).T
    lon, lat = reproject_points(x, y, crs, WGS84)
    return {"lon": (dim, lon, CF_ATTRIBUTES["lon"]), "lat": (dim, lat, CF_ATTRIBUTES["lat"])}
