"""An isohyet map: its field, its lines and bands, and its picture."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from matplotlib.figure import Figure

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError
from hydrogeo.files import FilePath, replacing
from hydrogeo.interpolation.isohyets import contours, to_the_edges
from hydrogeo.report.basemap import HALO, BaseMap
from hydrogeo.report.style import INK, house_style


@dataclass(frozen=True, eq=False, repr=False)
class Isohyets:
    """The rain of one period; made by `isohyets`. Lines and bands end at the boundary."""

    field: xr.DataArray
    levels: Floats
    title: str
    unit: str
    gauges: xr.DataArray | None
    boundary: gpd.GeoSeries | None
    elevation: xr.DataArray | None

    @property
    def lines(self) -> gpd.GeoDataFrame:
        """The isohyets, with their `rain_mm`."""
        return self._contours[0]

    @property
    def bands(self) -> gpd.GeoDataFrame:
        """The areas between them: `from_mm`, `to_mm`, `mean_mm` and `area_km2`."""
        return self._contours[1]

    @property
    def mean_mm(self) -> float:
        """The isohyetal method's mean: each band's rain, weighted by its area."""
        return float(np.average(self.bands["mean_mm"], weights=self.bands["area_km2"]))

    @cached_property
    def _contours(self) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
        within = None if self.boundary is None else self.boundary.make_valid().union_all()
        return contours(self.field, self.levels, within)

    @house_style()
    def plot(self) -> Figure:
        """Labelled lines over a hillshade, with the boundary and each gauge's own total."""
        x, y, rain_mm = to_the_edges(self.field)
        extent = gpd.GeoSeries([shapely.box(x[0], y[0], x[-1], y[-1])], crs=self.field.rio.crs)
        frame = BaseMap(extent, extent.crs, margin_share=0)
        if self.elevation is not None:
            frame.draw_relief(self.elevation)
        bands = frame.axes.contourf(x, y, rain_mm, self.levels, cmap="YlGnBu", alpha=0.62)
        frame.figure.colorbar(bands, label=f"Rain ({self.unit})", shrink=0.7)
        inner = self.levels[(self.levels > np.nanmin(rain_mm)) & (self.levels < np.nanmax(rain_mm))]
        if inner.size:
            lines = frame.axes.contour(x, y, rain_mm, inner, colors=INK, linewidths=0.5)
            for label in frame.axes.clabel(lines, fmt="%g", fontsize=7):
                label.set_path_effects(HALO)
        if self.boundary is not None:
            frame.draw_outline(self.boundary)
        note = f"Isohyetal mean {self.mean_mm:,.1f} {self.unit}"
        if self.gauges is not None and self.gauges.size:
            digits = int(self.levels[-1] < 100)
            marks = np.where(self.gauges["partial"], "*", "")
            frame.draw_points(
                self.gauges,
                [
                    f"{mm:,.{digits}f}{mark}"
                    for mm, mark in zip(self.gauges.values, marks, strict=True)
                ],
            )
            note += "; * gaps filled" if any(marks) else ""
        frame.axes.set_title(f"{self.title}\n{note}", fontsize=9.5)
        return frame.finish()

    def save(self, path: FilePath) -> None:
        """Write a picture (.png, .pdf or .svg), or a .gpkg with the layers `lines` and `bands`."""
        path = Path(path)
        if path.suffix not in (".png", ".pdf", ".svg", ".gpkg"):
            raise InputError(f"{path} must end in .png, .pdf, .svg or .gpkg.")
        with replacing(path) as partial, house_style():
            if path.suffix == ".gpkg":
                self.lines.to_file(partial, layer="lines", geometry_type="LineString")
                self.bands.to_file(partial, layer="bands")
            else:
                self.plot().savefig(partial, dpi=200, bbox_inches="tight")

    def __repr__(self) -> str:
        return f"<Isohyets, {self.title}: isohyetal mean {self.mean_mm:,.1f} {self.unit}>"
