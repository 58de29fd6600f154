"""The rain of a period or of the mean year, in a cube or at gauges, and its isohyets."""

import re
from itertools import pairwise
from typing import Any

import contourpy
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.ticker import MaxNLocator

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import TimeStep, period_name, step_of, time_bounds
from hydrogeo.stations.quality.filling import fill_gaps, measured

# A year of 365.25 days.
_DAYS_IN_MONTH = (31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
# A gauge has a total if it measured this share of the period, or a year of it.
_LEAST_SHARE = 0.5
_STEPS_A_YEAR = {"hour": 24 * 365, "day": 365}

_MOST_LEVELS = 200
_BAND_COLUMNS = ["from_mm", "to_mm", "mean_mm", "area_km2", "geometry"]


def period_of(
    rain: xr.DataArray, start: Any = None, end: Any = None
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Find the first and the last day asked for; in a record by hours, the first and last hour.

    A bare `start` is that one day, month or year. With neither, the period is the whole record.
    """
    step = step_of(rain)
    tick = pd.Timedelta(hours=1) if step == TimeStep.HOUR else pd.Timedelta(days=1)
    step_starts, step_ends = time_bounds(rain).values.T
    record_first = pd.Timestamp(step_starts[0])
    record_last = pd.Timestamp(step_ends[-1]) - tick
    first = record_first if start is None else _as_period(start).start_time
    last = record_last
    if start is not None or end is not None:
        last = _as_period(end or start).end_time.floor(tick)
    if not record_first <= first <= last <= record_last:
        layout = "%Y-%m-%d %H:%M" if step == TimeStep.HOUR else "%Y-%m-%d"
        raise InputError(
            "The period {first} to {last} does not lie in the record, which runs from "
            "{record_first} to {record_last}. Choose dates within it, in order.",
            first=format(first, layout),
            last=format(last, layout),
            record_first=format(record_first, layout),
            record_last=format(record_last, layout),
        )
    if step not in (TimeStep.HOUR, TimeStep.DAY):
        if first not in step_starts:
            raise InputError(
                "The record is by {step}, and none starts on {first:%Y-%m-%d}.",
                step=period_name(step),
                first=first,
            )
        last = pd.Timestamp(step_ends[step_starts <= last][-1]) - tick
    return first, last


def _as_period(day: Any) -> pd.Period:
    text = str(day)[:10]
    try:
        if re.fullmatch(r"\d{4}(-\d\d){0,2}", text):
            return pd.Period(text)
    except ValueError:
        pass
    raise InputError(
        "'{day}' is not a date. Write it as 1983-03-15, or 1983-03 for a month.", day=day
    )


def mean_annual(rain: xr.DataArray) -> xr.DataArray:
    """Sum the twelve monthly normals, so that gaps and part years favour no season.

    The mean year is NaN where some month of the year has no value.
    """
    step = step_of(rain)
    if step not in tuple(TimeStep):
        raise InputError("A mean year needs an hourly, a daily or a monthly record.")
    is_in_month = rain["time"].dt.month.values[:, None] == np.arange(1, 13)
    by_month = xr.DataArray(is_in_month.astype("f4"), dims=("time", "month"))
    totals_mm = xr.dot(rain.fillna(0), by_month, dim="time", optimize=True)
    counts = xr.dot(rain.notnull(), by_month, dim="time", optimize=True)
    normals_mm = totals_mm / counts.where(counts > 0)
    if step != TimeStep.MONTH:
        steps_a_day = 24 if step == TimeStep.HOUR else 1
        normals_mm = normals_mm * xr.DataArray(steps_a_day * np.array(_DAYS_IN_MONTH), dims="month")
    return normals_mm.sum("month", skipna=False)


def cube_total(cube: xr.DataArray, annual: bool) -> xr.DataArray:
    """Sum a cube to a (y, x) total in mm. A missing step is an error, not a smaller total."""
    total_mm = mean_annual(cube) if annual else cube.sum("time", skipna=False, dtype="f8")
    total_mm = total_mm.compute()
    if total_mm.isnull().all():
        is_blank = cube.isnull().all(("y", "x")).values
        blank_days = cube.indexes["time"][is_blank].strftime("%Y-%m-%d").unique()
        missing = listing(blank_days, most=4) or message("part of the period")
        if annual:
            missing = message("some month of the year")
        raise InputError(
            "There is no rain record for {missing}. Choose another period.", missing=missing
        )
    return total_mm.rio.write_crs(cube.rio.crs)


def gauge_totals(gauges: xr.DataArray, dates: slice, annual: bool) -> xr.DataArray:
    """Sum each gauge in mm, filling its gaps by normal ratio; `partial` marks those filled."""
    known = measured(gauges).sel(time=dates)
    filled = fill_gaps(gauges, "normal-ratio").sel(time=dates).drop_vars("filled")
    known_count = known.count("time")
    step_count = known.sizes["time"]
    least_count = min(_LEAST_SHARE * step_count, _STEPS_A_YEAR.get(step_of(gauges), 12))
    totals_mm = mean_annual(filled) if annual else filled.sum("time", skipna=False)
    totals_mm = totals_mm.where(known_count >= least_count)
    totals_mm = totals_mm.assign_coords(partial=known_count < step_count)
    return totals_mm.rename(gauges.name).assign_attrs(units="mm")


def to_the_edges(field: xr.DataArray) -> tuple[Floats, Floats, Floats]:
    """Return a field's rising x and y and its values, carried out to the grid's border."""
    west, south, east, north = field.rio.bounds()
    field = field.sortby(["y", "x"])
    x = np.r_[min(west, east), field["x"], max(west, east)]
    y = np.r_[min(south, north), field["y"], max(south, north)]
    return x, y, np.pad(field.values.astype(float), 1, mode="edge")


def levels_for(low_mm: float, high_mm: float, interval_mm: float | None) -> Floats:
    """Choose round isohyets that enclose a range, `interval_mm` apart if that is given."""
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
    """Trace isohyets with `rain_mm`, and bands with `from_mm`, `to_mm`, `mean_mm`, `area_km2`.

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
