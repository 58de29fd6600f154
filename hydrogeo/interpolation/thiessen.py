"""Thiessen's method: each place takes the nearest gauge that reported."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numba
import numpy as np
import shapely
import xarray as xr
from scipy.spatial.distance import cdist

from hydrogeo.arrays import Flags, Floats, Integers
from hydrogeo.grid import metric_crs, shapes_of
from hydrogeo.interpolation.estimator import Days, Places, weighted_mean
from hydrogeo.interpolation.network import SAME_POINT_M, Network
from hydrogeo.interpolation.system import distinct_rows
from hydrogeo.interpolation.zones import Zones


@dataclass(frozen=True)
class Thiessen:
    """Gauges at one point are averaged. Elsewhere a tie goes to the western, then the southern
    gauge, so that the order of the stations decides nothing."""

    gauges_m: Floats

    def prepare(self, days: Days) -> Floats:
        """One column for each distinct site."""
        return np.ascontiguousarray(weighted_mean(days.values, self._sites[1]))

    def estimate(self, prepared: Floats, places: Places) -> Floats:
        ranking = cdist(places.xy_m, self._sites[0]).argsort(axis=1, kind="stable")
        return _first_reported(prepared, ranking)

    def leave_one_out(self, days: Days) -> tuple[Floats, None]:
        distances_m = cdist(self.gauges_m, self.gauges_m)
        np.fill_diagonal(distances_m, np.inf)
        ranking = distances_m.argsort(axis=1, kind="stable")[:, :-1].copy()
        return _first_reported(np.ascontiguousarray(days.values), ranking), None

    @cached_property
    def _sites(self) -> tuple[Floats, Floats]:
        return distinct_sites(self.gauges_m)

    def zone_means(self, prepared: Floats, zones: Zones) -> Floats:
        """Areal means, with the weights found anew for each set of reporting gauges."""
        sites_m = self._sites[0]
        patterns, pattern_of_day = distinct_rows(~np.isnan(prepared))
        if zones.polygons_m is None:
            weigh = _point_weigher(sites_m, zones)
        else:
            weigh = _polygon_weigher(sites_m, zones.polygons_m)
        means = np.full((len(prepared), zones.weights.shape[1]), np.nan)
        for index in np.flatnonzero(patterns.any(axis=1)):
            days, reported = pattern_of_day == index, patterns[index]
            means[days] = prepared[days][:, reported] @ weigh(reported)
        return means


def _polygon_weigher(sites_m: Floats, polygons_m: np.ndarray) -> Callable[[Flags], Floats]:
    """Exact (reporting site, zone) weights."""
    # Most cells keep their shape from one set to the next, and are cut only once.
    areas_of: dict[bytes, Floats] = {}
    frame = _frame(sites_m, polygons_m)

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
    """(Reporting site, zone) weights from the zones' points."""
    shares = zones.weights.tocoo()
    zone_count = shares.shape[1]
    nearest = _nearest(zones.points_m, sites_m)

    def weigh(reported: Flags) -> Floats:
        site = (np.cumsum(reported) - 1)[nearest]
        is_orphan = ~reported[nearest]
        site[is_orphan] = _nearest(zones.points_m[is_orphan], sites_m[reported])
        pairs = site[shares.row] * zone_count + shares.col
        weights = np.bincount(pairs, shares.data, reported.sum() * zone_count)
        return weights.astype(float).reshape(-1, zone_count)

    return weigh


def _nearest(points_m: Floats, sites_m: Floats) -> Integers:
    parts = np.array_split(points_m, len(points_m) // 8192 + 1)
    return np.concatenate([cdist(part, sites_m, "sqeuclidean").argmin(axis=1) for part in parts])


def distinct_sites(gauges_m: Floats) -> tuple[Floats, Floats]:
    """The distinct places from west to east, and a (gauge, site) matrix of ones and zeros."""
    _, first, site = np.unique(
        np.round(gauges_m / SAME_POINT_M), axis=0, return_index=True, return_inverse=True
    )
    return gauges_m[first], np.eye(first.size)[site.ravel()]


def thiessen_polygons(gauges: xr.DataArray, region: object) -> gpd.GeoDataFrame:
    """The part of a region nearest to each gauge: `station`, `weight` and `geometry`.

    These hold for a day on which all gauges report. The weights sum to 1; gauges at one point
    repeat one polygon and split its weight.
    """
    shapes = shapes_of(region)
    crs = metric_crs(shapes)
    network, whole = Network.of(gauges, crs), shapes.to_crs(crs).make_valid().union_all()
    sites_m, membership = distinct_sites(network.xy_m)
    parts = shapely.intersection(_voronoi_cells(sites_m, _frame(sites_m, [whole])), whole)
    site = membership.argmax(axis=1)
    weights = (shapely.area(parts) / whole.area / membership.sum(axis=0))[site]
    fields = {"station": network.ids, "weight": weights}
    polygons = gpd.GeoDataFrame(fields, geometry=parts[site], crs=crs)
    return polygons[weights > 0].reset_index(drop=True)


def _frame(sites_m: Floats, polygons_m: object) -> shapely.Polygon:
    everything = shapely.GeometryCollection([shapely.MultiPoint(sites_m), *np.ravel(polygons_m)])  # type: ignore[call-overload]
    return everything.envelope.buffer(1000).envelope


def _voronoi_cells(sites_m: Floats, frame: shapely.Polygon) -> np.ndarray:
    if len(sites_m) == 1:
        return np.array([frame])
    cells = shapely.voronoi_polygons(shapely.MultiPoint(sites_m), extend_to=frame, ordered=True)
    return shapely.get_parts(cells)


@numba.njit(cache=True, nogil=True)
def _first_reported(values: Floats, ranking: Integers) -> Floats:
    """For each day and each row of `ranking`, the first of its gauges that has a value."""
    estimates = np.full((values.shape[0], ranking.shape[0]), np.nan)
    for day in range(values.shape[0]):
        for point in range(ranking.shape[0]):
            for rank in range(ranking.shape[1]):
                value = values[day, ranking[point, rank]]
                if not np.isnan(value):
                    estimates[day, point] = value
                    break
    return estimates
