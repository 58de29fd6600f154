"""The method of Thiessen (1911): each place takes the nearest gauge that reported.

An area's mean is Σ A_i z_i / Σ A_i, where z_i is a gauge's reading and A_i the area nearest to it.
The method knows nothing of relief, so it suits flat land or gauges that stand close.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numba
import numpy as np
import shapely
import xarray as xr
from scipy.spatial.distance import cdist

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.grid import metric_crs, shapes_of
from hydrogeo.interpolation.estimator import (
    SAME_POINT_M,
    Places,
    Readings,
    ReportingGauges,
    distinct_rows,
    weighted_mean,
)
from hydrogeo.interpolation.zones import Zones


@dataclass(frozen=True)
class Thiessen:
    """An estimator that takes the nearest reading. Gauges at one point are averaged as one site.

    A tie goes to the western site, then the southern, so the order of the stations decides nothing.
    """

    gauges_m: Floats

    def prepare(self, readings: Readings) -> Floats:
        """Average the readings into one column for each distinct site."""
        _, is_at_site = self._sites
        return np.ascontiguousarray(weighted_mean(readings.values, is_at_site))

    def estimate(self, prepared: Floats, places: Places) -> Floats:
        """Give each point the reading of its nearest site that reported, as (day, point)."""
        sites_m, _ = self._sites
        nearest_first = cdist(places.xy_m, sites_m).argsort(axis=1, kind="stable")
        return _first_reported(prepared, nearest_first)

    def leave_one_out(self, readings: Readings) -> tuple[Floats, None]:
        """Estimate each reading by that of the nearest other gauge, with no interval."""
        distances_m = cdist(self.gauges_m, self.gauges_m)
        np.fill_diagonal(distances_m, np.inf)
        nearest_first = distances_m.argsort(axis=1, kind="stable")[:, :-1].copy()
        return _first_reported(np.ascontiguousarray(readings.values), nearest_first), None

    @cached_property
    def _sites(self) -> tuple[Floats, Floats]:
        return _distinct_sites(self.gauges_m)

    def zone_means(self, prepared: Floats, zones: Zones) -> Floats:
        """Average over zones, finding the weights anew for each set of reporting gauges."""
        sites_m, _ = self._sites
        patterns, pattern_of_day = distinct_rows(~np.isnan(prepared))
        if zones.polygons_m is None:
            weigh = _point_weigher(sites_m, zones)
        else:
            weigh = _polygon_weigher(sites_m, zones.polygons_m)
        means = np.full((len(prepared), zones.count), np.nan)
        for index in np.flatnonzero(patterns.any(axis=1)):
            days = pattern_of_day == index
            reported = patterns[index]
            means[days] = prepared[days][:, reported] @ weigh(reported)
        return means


def _polygon_weigher(sites_m: Floats, polygons_m: np.ndarray) -> Callable[[Flags], Floats]:
    """Make a function from the sites that reported to their exact (site, zone) weights."""
    # Most cells keep their shape from one set to the next, and are cut only once.
    areas_of: dict[bytes, Floats] = {}
    frame = _frame_around(sites_m, polygons_m)

    def weigh(reported: Flags) -> Floats:
        cells = _voronoi_cells(sites_m[reported], frame)
        keys = shapely.to_wkb(shapely.normalize(cells))
        for key, cell in zip(keys, cells, strict=True):
            if key not in areas_of:
                areas_of[key] = shapely.area(shapely.intersection(cell, polygons_m))
        areas = np.array([areas_of[key] for key in keys])
        return areas / areas.sum(axis=0)

    return weigh


def _point_weigher(sites_m: Floats, zones: Zones) -> Callable[[Flags], Floats]:
    """Make a function from the sites that reported to their (site, zone) weights, by points."""
    shares = zones.weights.tocoo()
    zone_count = shares.shape[1]
    nearest = _nearest(zones.points_m, sites_m)

    def weigh(reported: Flags) -> Floats:
        site = (np.cumsum(reported) - 1)[nearest]
        lost_its_site = ~reported[nearest]
        site[lost_its_site] = _nearest(zones.points_m[lost_its_site], sites_m[reported])
        pairs = site[shares.row] * zone_count + shares.col
        weights = np.bincount(pairs, shares.data, reported.sum() * zone_count)
        return weights.astype(float).reshape(-1, zone_count)

    return weigh


def _nearest(points_m: Floats, sites_m: Floats) -> Integers:
    parts = np.array_split(points_m, len(points_m) // 8192 + 1)
    return np.concatenate([cdist(part, sites_m, "sqeuclidean").argmin(axis=1) for part in parts])


def _distinct_sites(gauges_m: Floats) -> tuple[Floats, Floats]:
    """Find the distinct places from west to east, and a (gauge, site) matrix of ones and zeros."""
    _, first, site = np.unique(
        np.round(gauges_m / SAME_POINT_M), axis=0, return_index=True, return_inverse=True
    )
    return gauges_m[first], np.eye(first.size)[site.ravel()]


def _frame_around(sites_m: Floats, polygons_m: Iterable[shapely.Geometry]) -> shapely.Polygon:
    """Make a box that holds the sites and the polygons, with a kilometre to spare."""
    everything = shapely.GeometryCollection([shapely.MultiPoint(sites_m), *polygons_m])
    return everything.envelope.buffer(1000).envelope


def _voronoi_cells(sites_m: Floats, frame: shapely.Polygon) -> np.ndarray:
    """Find the polygon that is nearest to each site, in their order, out to the frame."""
    if len(sites_m) == 1:
        return np.array([frame])
    cells = shapely.voronoi_polygons(shapely.MultiPoint(sites_m), extend_to=frame, ordered=True)
    return shapely.get_parts(cells)


@numba.njit(cache=True, nogil=True)
def _first_reported(values: Floats, nearest_first: Integers) -> Floats:
    """For each day and each row of `nearest_first`, the first of its gauges that has a value."""
    estimates = np.full((values.shape[0], nearest_first.shape[0]), np.nan)
    for day in range(values.shape[0]):
        for point in range(nearest_first.shape[0]):
            for rank in range(nearest_first.shape[1]):
                value = values[day, nearest_first[point, rank]]
                if not np.isnan(value):
                    estimates[day, point] = value
                    break
    return estimates


def thiessen_polygons(gauges: xr.DataArray, region: object) -> gpd.GeoDataFrame:
    """Find the part of a region that is nearest to each gauge (Thiessen, 1911).

    The polygons hold for a day on which all the gauges report.

    Args:
        gauges: Any record over `station`, with coordinates.
        region: A basin, HRUs, or polygons in any CRS.

    Returns:
        The `station`, the `weight` and the `geometry` of each gauge that has a part, in a CRS in
        metres. The weights are shares of the area, and sum to 1. Gauges at one point repeat one
        polygon and split its weight.
    """
    shapes = shapes_of(region)
    crs = metric_crs(shapes)
    reporting = ReportingGauges.of(gauges, crs)
    whole = shapes.to_crs(crs).make_valid().union_all()
    sites_m, is_at_site = _distinct_sites(reporting.xy_m)
    parts = shapely.intersection(_voronoi_cells(sites_m, _frame_around(sites_m, [whole])), whole)
    site_of_gauge = is_at_site.argmax(axis=1)
    gauges_a_site = is_at_site.sum(axis=0)
    weights = (shapely.area(parts) / whole.area / gauges_a_site)[site_of_gauge]
    fields = {"station": reporting.ids, "weight": weights}
    polygons = gpd.GeoDataFrame(fields, geometry=parts[site_of_gauge], crs=crs)
    return polygons[weights > 0].reset_index(drop=True)
