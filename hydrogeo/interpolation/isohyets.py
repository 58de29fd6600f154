"""Lines and bands of equal rain."""

from itertools import pairwise
from typing import Any

import contourpy
import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from matplotlib.ticker import MaxNLocator

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError

_MOST_LEVELS = 200
_BAND_COLUMNS = ["from_mm", "to_mm", "mean_mm", "area_km2", "geometry"]


def to_the_edges(field: xr.DataArray) -> tuple[Floats, Floats, Floats]:
    """Rising x and y, and the values, carried from the outer cell centres to the grid's border."""
    west, south, east, north = field.rio.bounds()
    field = field.sortby(["y", "x"])
    x = np.r_[min(west, east), field["x"], max(west, east)]
    y = np.r_[min(south, north), field["y"], max(south, north)]
    return x, y, np.pad(field.values.astype(float), 1, mode="edge")


def levels_for(low_mm: float, high_mm: float, interval_mm: float | None) -> Floats:
    """Round values that enclose a range, `interval_mm` apart if that is given."""
    least_range_mm = 1.0 if high_mm == 0 else low_mm / 1000  # a uniform field needs a band too
    high_mm = max(high_mm, low_mm + least_range_mm)
    if interval_mm is None:
        levels_mm = MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(low_mm, high_mm)
        return np.round(levels_mm, 9)
    if not interval_mm > (high_mm - low_mm) / _MOST_LEVELS:
        raise InputError(
            "An interval of {interval_mm} mm is too fine for {low_mm:g} to {high_mm:g} mm.",
            interval_mm=interval_mm,
            low_mm=low_mm,
            high_mm=high_mm,
        )
    multiples = np.arange(np.floor(low_mm / interval_mm), np.ceil(high_mm / interval_mm) + 1)
    return multiples * interval_mm


def contours(
    field: xr.DataArray, levels: Floats, within: shapely.Geometry | None
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Lines with `rain_mm`; and bands with `from_mm`, `to_mm`, `mean_mm` and `area_km2`.

    `mean_mm` is midway between a band's isohyets, as in the isohyetal method (Chow, Maidment and
    Mays, 1988); or between its one isohyet and the extreme.
    """
    x, y, rain_mm = to_the_edges(field)
    tracer = contourpy.contour_generator(
        x, y, np.ma.masked_invalid(rain_mm), line_type="Separate", fill_type="OuterOffset"
    )
    region = shapely.box(x[0], y[0], x[-1], y[-1]) if within is None else within
    inside_mm = rain_mm[shapely.contains_xy(region, *np.meshgrid(x, y))]
    if not np.isfinite(inside_mm).any():
        inside_mm = rain_mm
    extremes_mm = [np.nanmin(inside_mm), np.nanmax(inside_mm)]

    lines = []
    for level_mm in levels[(levels > np.nanmin(rain_mm)) & (levels < np.nanmax(rain_mm))]:
        lines += [(level_mm, line) for line in _lines(tracer, level_mm, region)]
    bands = []
    for lower_mm, upper_mm in pairwise(levels):
        # A band holds its upper isohyet; the first also holds its lower one.
        band = _band(tracer, -np.inf if lower_mm == levels[0] else lower_mm, upper_mm, region)
        if not band.is_empty:
            mean_mm = np.clip(extremes_mm, lower_mm, upper_mm).mean()
            bands.append((lower_mm, upper_mm, mean_mm, band.area / 1e6, band))
    line_table = gpd.GeoDataFrame(lines, columns=["rain_mm", "geometry"], crs=field.rio.crs)
    band_table = gpd.GeoDataFrame(bands, columns=_BAND_COLUMNS, crs=field.rio.crs)
    return line_table.astype({"rain_mm": float}), band_table


def _lines(tracer: Any, level_mm: float, region: shapely.Geometry) -> list[shapely.LineString]:
    traced = shapely.MultiLineString([line for line in tracer.lines(level_mm) if len(line) > 1])
    return [line for line in shapely.get_parts(shapely.line_merge(traced & region)) if line.length]


def _band(
    tracer: Any, lower_mm: float, upper_mm: float, region: shapely.Geometry
) -> shapely.MultiPolygon:
    polygons = []
    for points, ring_starts in zip(*tracer.filled(lower_mm, upper_mm), strict=True):
        shell, *holes = np.split(points, ring_starts[1:-1])
        if len(shell) > 3:
            polygons.append(shapely.Polygon(shell, [hole for hole in holes if len(hole) > 3]))
    clipped = shapely.intersection(shapely.make_valid(polygons), region)
    parts = shapely.get_parts(shapely.get_parts(clipped))  # a collection may hold multipolygons
    return shapely.MultiPolygon([part for part in parts if part.area])
