"""Thiessen's polygons, to draw and to report."""

import geopandas as gpd
import shapely
import xarray as xr

from hydrogeo.core.grid import metric_crs, shapes_of
from hydrogeo.interpolation.estimators.thiessen import distinct_sites, frame_around, voronoi_cells
from hydrogeo.interpolation.gauges import GaugeNetwork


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
    network = GaugeNetwork.of(gauges, crs)
    whole = shapes.to_crs(crs).make_valid().union_all()
    sites_m, is_at_site = distinct_sites(network.xy_m)
    parts = shapely.intersection(voronoi_cells(sites_m, frame_around(sites_m, [whole])), whole)
    site_of_gauge = is_at_site.argmax(axis=1)
    gauges_a_site = is_at_site.sum(axis=0)
    weights = (shapely.area(parts) / whole.area / gauges_a_site)[site_of_gauge]
    fields = {"station": network.ids, "weight": weights}
    polygons = gpd.GeoDataFrame(fields, geometry=parts[site_of_gauge], crs=crs)
    return polygons[weights > 0].reset_index(drop=True)
