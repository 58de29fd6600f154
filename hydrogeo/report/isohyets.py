"""An isohyet map: the rain of a period from gauges or a cube, its lines, bands and picture."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.contour import QuadContourSet
from matplotlib.figure import Figure

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.figures import (
    INK,
    house_style,
    in_language,
    localise_ticks,
    say,
    translated,
    written,
)
from hydrogeo.core.files import FilePath, replacing
from hydrogeo.core.grid import METRES_A_DEGREE, Grid, shapes_of
from hydrogeo.core.messages import Message, date_span, message
from hydrogeo.gridded.rasters import is_raster, standard_raster
from hydrogeo.interpolation import isohyets
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.interpolation.isohyets import contours, levels_for, to_the_edges
from hydrogeo.interpolation.method import InterpolationMethod
from hydrogeo.interpolation.validation import fit_method
from hydrogeo.interpolation.variogram import Variogram
from hydrogeo.report import terms
from hydrogeo.report.document import as_text
from hydrogeo.terrain.maps import HALO, BaseMap, grid_around

_LEAST_MM_WITHOUT_DECIMALS = 100
_MOST_GAUGES_ON_A_SMALL_MAP, _LARGE_MAP_SCALE = 15, 1.6
_FARTHEST_SHARE = 0.25  # of the field's side, at which a gauge beyond it is still shown
_SHORTEST_LABELLED_PT, _LINE_LABEL_RADIUS_PT = 60, 11
_SHARES_ALONG = (0.5, 0.35, 0.65, 0.2, 0.8, 0.1, 0.9)
_CELLS_A_SIDE = 150
_MARGIN_SHARE = 0.08


@dataclass(frozen=True, eq=False, repr=False)
class Isohyets:
    """The rain of one period as a map, made by `isohyets`. Lines and bands end at the boundary.

    Attributes:
        field: The rain over (y, x), in `unit`.
        levels: The rain of each isohyet, in `unit`.
        title: The period, in words.
        unit: "mm", or "mm a year" for a mean year.
        gauges: Each gauge's own total, if there are gauges.
        boundary: The basin or the polygons, if any.
        elevation: The DEM that is shaded under the map, in m, if any.
        language: That of the picture; by default the page's, or English.
    """

    field: xr.DataArray
    levels: Floats
    title: str
    unit: str
    gauges: xr.DataArray | None
    boundary: gpd.GeoSeries | None
    elevation: xr.DataArray | None
    language: str | None = None

    @property
    def lines(self) -> gpd.GeoDataFrame:
        """The isohyets as lines, each with its `rain_mm`."""
        return self._contours[0]

    @property
    def bands(self) -> gpd.GeoDataFrame:
        """The areas between the isohyets, with `from_mm`, `to_mm`, `mean_mm` and `area_km2`."""
        return self._contours[1]

    @property
    def mean_mm(self) -> float:
        """The mean by the isohyetal method: each band's rain, weighted by its area.

        The method is that of Chow, Maidment and Mays (1988), Applied Hydrology.
        """
        return float(np.average(self.bands["mean_mm"], weights=self.bands["area_km2"]))

    @cached_property
    def _contours(self) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
        within = None if self.boundary is None else self.boundary.make_valid().union_all()
        return contours(self.field, self.levels, within)

    @house_style()
    def plot(self) -> Figure:
        """Draw labelled isohyets over a hillshade, with the boundary and each gauge's own total.

        A gauge whose total holds filled values is white, and has a star.

        Returns:
            A matplotlib figure, which a notebook shows.
        """
        with self._in_own_language():
            figure = self._figure()
            localise_ticks(figure)
        return figure

    def _in_own_language(self) -> AbstractContextManager[None]:
        return in_language(self.language) if self.language else nullcontext()

    def _figure(self) -> Figure:
        unit = translated(terms.RAIN_UNITS.get(self.unit, self.unit))
        x, y, rain_mm = to_the_edges(self.field)
        extent = gpd.GeoSeries([shapely.box(x[0], y[0], x[-1], y[-1])], crs=self.field.rio.crs)
        gauges = self._gauges_near(extent)
        region = pd.concat([extent, gauges.buffer(extent.length[0] / 120)])
        is_crowded = len(gauges) > _MOST_GAUGES_ON_A_SMALL_MAP
        frame = BaseMap(region, extent.crs, 0, _LARGE_MAP_SCALE if is_crowded else 1)
        if self.elevation is not None:
            frame.draw_relief(self.elevation)
        bands = frame.axes.contourf(x, y, rain_mm, self.levels, cmap="YlGnBu", alpha=0.62)
        frame.figure.colorbar(bands, label=say("Rain ({unit})", unit=unit), shrink=0.7)
        if self.boundary is not None:
            frame.draw_outline(self.boundary)
        if len(gauges):
            colours = np.where(gauges["partial"], "white", INK)
            frame.draw_points(gauges, self._gauge_labels(gauges), colour=colours)
        inner = self.levels[(self.levels > np.nanmin(rain_mm)) & (self.levels < np.nanmax(rain_mm))]
        if inner.size:
            _label_lines(
                frame, frame.axes.contour(x, y, rain_mm, inner, colors=INK, linewidths=0.5)
            )
        note = translated(self._mean_in_words)
        if gauges["partial"].any():
            note += "; " + say("* gaps filled")
        frame.axes.set_title(f"{translated(self.title)}\n{note}", fontsize=9.5)
        return frame.finish()

    @property
    def _mean_in_words(self) -> Message:
        unit = terms.RAIN_UNITS.get(self.unit, self.unit)
        if self.boundary is None:
            return message("Mean of the whole map {mean:,.1f} {unit}", mean=self.mean_mm, unit=unit)
        return message("Isohyetal mean {mean:,.1f} {unit}", mean=self.mean_mm, unit=unit)

    def _gauges_near(self, extent: gpd.GeoSeries) -> gpd.GeoDataFrame:
        """Return the gauges to show. The frame grows to hold them, but not to dwarf the field."""
        if self.gauges is None or not self.gauges.size:
            return gpd.GeoDataFrame({"partial": []}, geometry=[], crs=extent.crs)
        fields = {name: self.gauges[name].values for name in ("station", "partial")}
        fields["total_mm"] = self.gauges.values
        gauges = gpd.GeoDataFrame(fields, geometry=shapes_of(self.gauges).to_crs(extent.crs).values)
        return gauges[gauges.distance(extent[0]) <= _FARTHEST_SHARE * extent.length[0] / 4]

    def _gauge_labels(self, gauges: gpd.GeoDataFrame) -> list[str]:
        decimals = 1 if self.levels[-1] < _LEAST_MM_WITHOUT_DECIMALS else 0
        stars = np.where(gauges["partial"], "*", "")
        totals = [translated(as_text(float(mm), decimals)) for mm in gauges["total_mm"]]
        return [
            f"{str(station)[:18]}\n{total}{star}"
            for station, total, star in zip(gauges["station"], totals, stars, strict=True)
        ]

    def save(self, path: FilePath) -> None:
        """Write the map as a picture or as map layers.

        Args:
            path: A .png, .pdf or .svg file; or a .gpkg, which gets the layers `lines` and `bands`.
        """
        path = Path(path)
        if path.suffix not in (".png", ".pdf", ".svg", ".gpkg"):
            raise InputError("{path} must end in .png, .pdf, .svg or .gpkg.", path=path)
        with replacing(path) as partial, house_style():
            if path.suffix == ".gpkg":
                self.lines.to_file(partial, layer="lines", geometry_type="LineString")
                self.bands.to_file(partial, layer="bands")
            else:
                with self._in_own_language():
                    self.plot().savefig(partial, dpi=200, bbox_inches="tight")

    def __repr__(self) -> str:
        return f"<Isohyets, {self.title}: {self._mean_in_words.lower()}>"


def _label_lines(frame: BaseMap, lines: QuadContourSet) -> None:
    """Label each long isohyet near its middle, where no gauge's label stands."""
    places = []
    for segments in lines.allsegs:
        for segment in segments:
            if len(segment) < 2:
                continue
            line = shapely.LineString(segment)
            if line.length < _SHORTEST_LABELLED_PT * frame.labels.metres_a_point:
                continue
            for point in shapely.line_interpolate_point(line, _SHARES_ALONG, normalized=True):
                if not frame.labels.covers(point.x, point.y, _LINE_LABEL_RADIUS_PT):
                    frame.labels.keep_clear_of(point)
                    places.append((point.x, point.y))
                    break
    if places:
        for label in frame.axes.clabel(
            lines, manual=places, fmt=lambda level: written(f"{level:g}"), fontsize=7
        ):
            label.set_path_effects(HALO)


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
    first, last = isohyets.period_of(rain, *period)
    at_gauges = None
    if gauges is not None:
        at_gauges = isohyets.gauge_totals(gauges, slice(first, last), annual).dropna("station")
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
        dates = date_span(first, last)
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
        return isohyets.cube_total(cube, annual)
    if basin is None:
        basin = gpd.GeoSeries([shapely.box(*cube.rio.bounds())], crs=cube.rio.crs)
    fine = grid_around(basin, _CELLS_A_SIDE, _MARGIN_SHARE)
    cell_m = max(abs(cube.rio.resolution()[1]) * METRES_A_DEGREE, fine.resolution_m)
    return isohyets.cube_total(
        interpolate(cube, Grid.covering(basin, cell_m, margin_m=cell_m)), annual
    )
