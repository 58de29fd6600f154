"""The frame of a map: projection, relief, divide, gauges, scale bar and north arrow."""

import math
from functools import reduce
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from pyproj import CRS
from rasterio.enums import Resampling
from scipy import ndimage

from hydrogeo.grid import Grid, shapes_of, window_of
from hydrogeo.report.style import INK, new_figure

HALO: list[patheffects.AbstractPathEffect] = [
    patheffects.withStroke(linewidth=2.2, foreground="white")
]

_PIXELS_A_SIDE = 700
_MOST_LABELS = 40


class BaseMap:
    """Axes in metres around a region, with a grid of pixels to draw rasters on."""

    def __init__(self, region: Any, crs: Any = None, margin_share: float = 0.06) -> None:
        self.crs: CRS = Grid.covering(region, crs=crs).crs
        west, south, east, north = shapes_of(region).to_crs(self.crs).total_bounds
        side_m = max(east - west, north - south, 1000)
        self.pixels = Grid.covering(
            region, side_m / _PIXELS_A_SIDE, margin_m=margin_share * side_m, crs=self.crs
        )
        x, y = self.pixels.x, self.pixels.y
        self.extent = (x[0], x[-1], y[-1], y[0])
        self.figure: Figure = new_figure(6.4, float(np.clip(5 * y.size / x.size + 0.6, 3.5, 6.6)))
        self._width_in = min(4.8, (self.figure.get_figheight() - 0.6) * x.size / y.size)
        self.axes: Axes = self.figure.subplots()

    def warp(self, raster: xr.DataArray, resampling: Resampling = Resampling.nearest) -> Any:
        """A raster on the map's pixels; NaN where it has no value."""
        step = max(min(np.array(raster.shape) // (2 * _PIXELS_A_SIDE)), 1)
        floats = (
            window_of(raster, (slice(None, None, step),) * 2)
            .astype("float32")
            .rio.write_nodata(np.nan)
        )
        return floats.rio.reproject(
            self.crs,
            shape=self.pixels.shape,
            transform=self.pixels.transform,
            resampling=resampling,
        ).values

    def draw_relief(self, *elevations: xr.DataArray) -> Any:
        """A hillshade lit from the north-west; returns the heights that it was made from."""
        heights_m = reduce(np.fmax, (self.warp(each, Resampling.cubic) for each in elevations))
        step_m = self.pixels.resolution_m
        filled_m = np.nan_to_num(heights_m, nan=float(np.nanmean(heights_m)))
        rise_south, rise_east = np.gradient(filled_m, step_m)
        normals = np.dstack([-rise_east, rise_south, np.ones_like(filled_m)])
        light = normals @ LightSource(315, 45).direction / np.linalg.norm(normals, axis=2)
        near_void = ndimage.binary_dilation(np.isnan(heights_m))
        shade = np.where(near_void, np.nan, light)
        self.axes.imshow(shade, cmap="gray", vmin=-0.2, vmax=0.95, extent=self.extent)
        return heights_m

    def draw_outline(self, shapes: gpd.GeoSeries, width: float = 1.3, colour: str = INK) -> None:
        """The lines, or the borders of the polygons."""
        projected = shapes.to_crs(self.crs).explode()
        lines = projected.where(projected.area == 0, projected.boundary).explode()
        paths = [np.asarray(line.coords) for line in lines if line.geom_type == "LineString"]
        self.axes.add_collection(LineCollection(paths, linewidths=width, colors=colour, zorder=3))

    def draw_points(
        self, places: Any, labels: list[str], marker: str = "^", colour: str = INK
    ) -> None:
        """The places inside the frame, each labelled on its freest side unless they are many."""
        points = shapes_of(places).to_crs(self.crs).reset_index(drop=True)
        west, east, south, north = self.extent
        shown = points[points.x.between(west, east) & points.y.between(south, north)]
        self.axes.scatter(shown.x, shown.y, 26, colour, marker=marker, edgecolors="white", zorder=5)
        if len(shown) > _MOST_LABELS:
            return
        point_m = (east - west) / (72 * self._width_in)
        taken = [point.buffer(3 * point_m) for point in shown]
        for index, point in shown.items():
            lines = labels[index].split("\n")
            width_m, height_m = 5.6 * max(map(len, lines)) * point_m, 10 * len(lines) * point_m
            boxes = {
                (right, up): shapely.box(x, y, x + right * width_m, y + up * height_m)
                for right, up in ((1, 1), (-1, 1), (1, -1), (-1, -1))
                for x, y in [(point.x + 4 * right * point_m, point.y + 3 * up * point_m)]
            }
            free = shapely.box(west, south, east, north) - shapely.union_all(taken)
            right, up = max(boxes, key=lambda side: round((boxes[side] & free).area / point_m**2))
            taken.append(boxes[right, up])
            self.axes.annotate(
                labels[index],
                (point.x, point.y),
                xytext=(4 * right, 3 * up),
                textcoords="offset points",
                ha="left" if right > 0 else "right",
                va="bottom" if up > 0 else "top",
                fontsize=7.5,
                path_effects=HALO,
                zorder=6,
            )

    def finish(self) -> Figure:
        """Add the axes' labels, the scale bar and the north arrow."""
        axes, (west, east, south, north) = self.axes, self.extent
        axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
        axes.set(xlabel=f"Easting (km), {self.crs.name}", ylabel="Northing (km)")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / 1000:g}"))
        power_m = 10 ** math.floor(math.log10((east - west) / 4))
        bar_m = max(step * power_m for step in (1, 2, 5) if step * power_m <= (east - west) / 4)
        bar = AnchoredSizeBar(
            axes.transData,
            bar_m,
            f"{bar_m / 1000:g} km",
            "lower left",
            pad=0.4,
            sep=3,
            size_vertical=(north - south) / 200,
        )
        bar.patch.set(alpha=0.8, linewidth=0)
        axes.add_artist(bar).set_zorder(7)
        axes.annotate(
            "N",
            (0.94, 0.97),
            xytext=(0, -30),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="center",
            weight="bold",
            path_effects=HALO,
            arrowprops={"arrowstyle": "-|>", "color": INK},
            zorder=7,
        )
        return self.figure
