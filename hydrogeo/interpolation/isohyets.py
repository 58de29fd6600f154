"""Lines and bands of equal rain."""

from itertools import pairwise

import contourpy
import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from matplotlib.ticker import MaxNLocator

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError

_MOST_LEVELS = 200


def to_the_edges(field: xr.DataArray) -> tuple[Floats, Floats, Floats]:
    """Rising x and y, and the values, carried from the outer cell centres to the grid's border."""
    west, south, east, north = field.rio.bounds()
    field = field.sortby(["y", "x"])
    x, y = (
        np.r_[min(west, east), field["x"], max(west, east)],
        np.r_[min(south, north), field["y"], max(south, north)],
    )
    return x, y, np.pad(field.values.astype(float), 1, mode="edge")


def levels_for(low_mm: float, high_mm: float, interval_mm: float | None) -> Floats:
    """Round values that enclose a range."""
    high_mm = max(high_mm, low_mm + 1e-3 * max(low_mm, 1000 * (high_mm == 0)))
    if interval_mm is None:
        return MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(low_mm, high_mm).round(9)  # type: ignore[attr-defined]
    if not interval_mm > (high_mm - low_mm) / _MOST_LEVELS:
        raise InputError(
            f"An interval of {interval_mm} mm is too fine for {low_mm:g} to {high_mm:g} mm."
        )
    return (
        np.arange(np.floor(low_mm / interval_mm), np.ceil(high_mm / interval_mm) + 1) * interval_mm
    )


def contours(
    field: xr.DataArray, levels: Floats, within: shapely.Geometry | None
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Lines with `rain_mm`; and bands with `from_mm`, `to_mm`, `mean_mm` and `area_km2`.

    `mean_mm` is midway between a band's isohyets, or between its one isohyet and the extreme.
    """
    x, y, values = to_the_edges(field)
    tracer = contourpy.contour_generator(
        x, y, np.ma.masked_invalid(values), line_type="Separate", fill_type="OuterOffset"
    )
    region = shapely.box(x[0], y[0], x[-1], y[-1]) if within is None else within
    cells = values[shapely.contains_xy(region, *np.meshgrid(x, y))]
    low_mm, high_mm = (
        f(cells if np.isfinite(cells).any() else values) for f in (np.nanmin, np.nanmax)
    )

    lines = []
    for level in levels[(levels > np.nanmin(values)) & (levels < np.nanmax(values))]:
        traced = shapely.MultiLineString([line for line in tracer.lines(level) if len(line) > 1])
        parts = shapely.get_parts(shapely.line_merge(traced & region))
        lines += [(level, part) for part in parts if part.length]
    bands = []
    for lower, upper in pairwise(levels):
        # A band holds its upper isohyet; the first also holds its lower one.
        points, offsets = tracer.filled(-np.inf if lower == levels[0] else lower, upper)[:2]
        rings = [np.split(each, cuts[1:-1]) for each, cuts in zip(points, offsets, strict=True)]  # type: ignore[arg-type, index]
        shapes = shapely.make_valid(
            [
                shapely.Polygon(r[0], [h for h in r[1:] if len(h) > 3])
                for r in rings
                if len(r[0]) > 3
            ]
        )
        pieces = [
            p
            for p in shapely.get_parts(shapely.get_parts(shapely.intersection(shapes, region)))
            if p.area
        ]
        if pieces:
            band, middle_mm = (
                shapely.MultiPolygon(pieces),
                np.clip([low_mm, high_mm], lower, upper).mean(),
            )
            bands.append((lower, upper, middle_mm, band.area / 1e6, band))
    crs, columns = field.rio.crs, ["from_mm", "to_mm", "mean_mm", "area_km2", "geometry"]
    return (
        gpd.GeoDataFrame(lines, columns=["rain_mm", "geometry"], crs=crs).astype(
            {"rain_mm": float}
        ),
        gpd.GeoDataFrame(bands, columns=columns, crs=crs),
    )
