"""The field that an isohyet map shows: the rain of a period, from gauges or from a cube."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
import xarray as xr

from hydrogeo.core.errors import InputError
from hydrogeo.core.grid import METRES_A_DEGREE, Grid, shapes_of
from hydrogeo.core.messages import Message, message
from hydrogeo.gridded.rasters import is_raster, standard_raster
from hydrogeo.interpolation import totals
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.interpolation.isohyets import levels_for
from hydrogeo.interpolation.method import InterpolationMethod
from hydrogeo.interpolation.validation import fit_method
from hydrogeo.interpolation.variogram import Variogram
from hydrogeo.report.basemap import grid_around
from hydrogeo.report.isohyets import Isohyets

_CELLS_A_SIDE = 150
_MARGIN_SHARE = 0.08


def map_rain(
    rain: xr.DataArray,
    method: InterpolationMethod,
    *,
    period: tuple[Any, Any] = (None, None),
    annual: bool = False,
    basin: Any = None,
    gauges: xr.DataArray | None = None,
    dem: xr.DataArray | None = None,
    interval_mm: float | None = None,
    scale_to_mm: float | None = None,
) -> Isohyets:
    """Sum a cube, or interpolate the totals of gauges. The arguments are those of `isohyets`."""
    is_cube = is_raster(rain)
    rain = standard_raster(rain) if is_cube else rain
    first, last = totals.period_of(rain, *period)
    at_gauges = None
    if gauges is not None:
        at_gauges = totals.gauge_totals(gauges, slice(first, last), annual).dropna("station")
    if is_cube:
        field = _metric_total(rain.sel(time=slice(first, last)), basin, annual)
    elif at_gauges is None or not at_gauges.size:
        raise InputError("No gauge has enough of that period. Choose another.")
    else:
        field = _through_gauges(at_gauges, gauges if basin is None else basin, method)

    title = _title(first, last, annual)
    lowest_mm, highest_mm = float(field.min()), float(field.max())
    if scale_to_mm is not None:
        if not (scale_to_mm > 0 and highest_mm > 0):
            raise InputError("Scaling needs a positive maximum, and a period with some rain.")
        factor = scale_to_mm / highest_mm
        field = (field * factor).clip(max=scale_to_mm)
        at_gauges = None if at_gauges is None else at_gauges * factor
        title = message("{title}, × {factor:.3g}", title=title, factor=factor)
        lowest_mm, highest_mm = 0, scale_to_mm
    elevation = getattr(basin, "elevation", None) if dem is None else dem
    return Isohyets(
        field=field,
        levels=levels_for(lowest_mm, highest_mm, interval_mm),
        title=title,
        unit=message("mm a year") if annual else "mm",
        gauges=at_gauges,
        boundary=None if basin is None else shapes_of(basin).to_crs(field.rio.crs),
        elevation=elevation if isinstance(elevation, xr.DataArray) else None,
    )


def _title(first: pd.Timestamp, last: pd.Timestamp, annual: bool) -> Message:
    dates = f"{first:%Y-%m-%d}"
    if last.date() > first.date():
        dates = message("{first:%Y-%m-%d} to {last:%Y-%m-%d}", first=first, last=last)
    if annual:
        return message("Mean annual rain, {dates}", dates=dates)
    return message("Rain of {dates}", dates=dates)


def _through_gauges(
    totals_mm: xr.DataArray, region: Any, method: InterpolationMethod
) -> xr.DataArray:
    """Isohyets are expected to agree with each gauge, so a fitted nugget is dropped."""
    fitted = fit_method(totals_mm, method)[0]
    if method.variogram is None and isinstance(fitted.variogram, Variogram):
        fitted = replace(fitted, variogram=replace(fitted.variogram, nugget=0))
    return interpolate(
        totals_mm, grid_around(region, _CELLS_A_SIDE, _MARGIN_SHARE), **fitted.arguments()
    ).compute()


def _metric_total(cube: xr.DataArray, basin: Any, annual: bool) -> xr.DataArray:
    """A cube in degrees is brought to a grid in metres around the basin, and then summed."""
    if not cube.rio.crs.is_geographic:
        return totals.cube_total(cube, annual)
    if basin is None:
        basin = gpd.GeoSeries([shapely.box(*cube.rio.bounds())], crs=cube.rio.crs)
    fine = grid_around(basin, _CELLS_A_SIDE, _MARGIN_SHARE)
    cell_m = max(abs(cube.rio.resolution()[1]) * METRES_A_DEGREE, fine.resolution_m)
    return totals.cube_total(
        interpolate(cube, Grid.covering(basin, cell_m, margin_m=cell_m)), annual
    )
