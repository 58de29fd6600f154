"""The frame of a map: projection, relief, divide, gauges, scale bar and north arrow."""

import math
from functools import reduce
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from pyproj import CRS
from rasterio.enums import Resampling
from scipy import ndimage

from hydrogeo.core.arrays import Floats
from hydrogeo.core.grid import Grid, metric_crs, shapes_of, window_of
from hydrogeo.report.labels import HALO, Labels
from hydrogeo.report.language import say, written
from hydrogeo.report.style import INK, new_figure

_LEAST_SIDE_M = 1000
_PIXELS_A_SIDE = 700
_SUN = LightSource(azdeg=315, altdeg=45)
_MOST_LABELS = 80

_POINTS_AN_INCH = 72


def grid_around(region: Any, cells_a_side: int, margin_share: float, crs: Any = None) -> Grid:
    """A grid whose cells and margin are in proportion to a region's longer side.

    Args:
        region: A basin, HRUs, gauges or a GeoDataFrame.
        cells_a_side: The number of cells along that side, which is taken as 1 km at least.
        margin_share: The margin all round, as a share of that side.
        crs: A CRS in metres; by default one that suits the region.
    """
    shapes = shapes_of(region)
    crs = metric_crs(shapes) if crs is None else crs
    west_m, south_m, east_m, north_m = shapes.to_crs(crs).total_bounds
    side_m = max(east_m - west_m, north_m - south_m, _LEAST_SIDE_M)
    return Grid.covering(region, side_m / cells_a_side, margin_m=margin_share * side_m, crs=crs)


class BaseMap:
    """Axes in metres around a region, with a grid of pixels to draw rasters on."""

    def __init__(
        self, region: Any, crs: Any = None, margin_share: float = 0.06, scale: float = 1
    ) -> None:
        self.pixels = grid_around(region, _PIXELS_A_SIDE, margin_share, crs)
        self.crs: CRS = self.pixels.crs
        x_m, y_m = self.pixels.x, self.pixels.y
        self.extent = (x_m[0], x_m[-1], y_m[-1], y_m[0])  # west, east, south, north
        height_in = float(np.clip(5 * y_m.size / x_m.size + 0.6, 3.5, 6.6))
        self.figure: Figure = new_figure(6.4 * scale, height_in * scale, "compressed")
        self.axes: Axes = self.figure.subplots()
        map_width_in = min(4.8, (height_in - 0.6) * x_m.size / y_m.size)
        metres_a_point = (x_m[-1] - x_m[0]) / (_POINTS_AN_INCH * map_width_in * scale)
        self.labels = Labels(
            self.axes, shapely.box(x_m[0], y_m[-1], x_m[-1], y_m[0]), metres_a_point
        )

        # The scale bar and the north arrow will stand there.
        width_m, corner_m = x_m[-1] - x_m[0], 32 * metres_a_point
        self.labels.taken += [
            shapely.box(x_m[0], y_m[-1], x_m[0] + 0.28 * width_m, y_m[-1] + 0.8 * corner_m),
            shapely.box(x_m[-1] - 0.09 * width_m, y_m[0] - 1.3 * corner_m, x_m[-1], y_m[0]),
        ]

    def warp(self, raster: xr.DataArray, resampling: Resampling = Resampling.nearest) -> Floats:
        """A raster's values on the map's pixels; NaN where it has none."""
        stride = max(min(raster.shape) // (2 * _PIXELS_A_SIDE), 1)
        every_nth = slice(None, None, stride)
        thinned = window_of(raster, (every_nth, every_nth)).astype("float32")
        warped = thinned.rio.write_nodata(np.nan).rio.reproject(
            self.crs,
            shape=self.pixels.shape,
            transform=self.pixels.transform,
            resampling=resampling,
        )
        return warped.values

    def draw_relief(self, *elevations: xr.DataArray) -> Floats:
        """Draw a hillshade lit from the north-west, and return the heights of its pixels in m."""
        heights_m = reduce(np.fmax, (self.warp(each, Resampling.cubic) for each in elevations))
        filled_m = np.nan_to_num(heights_m, nan=float(np.nanmean(heights_m)))
        rise_south, rise_east = np.gradient(filled_m, self.pixels.resolution_m)
        normals = np.dstack([-rise_east, rise_south, np.ones_like(filled_m)])
        # Lambert's law: a slope is as bright as the cosine between its normal and the sun.
        brightness = normals @ _SUN.direction / np.linalg.norm(normals, axis=2)
        is_near_void = ndimage.binary_dilation(np.isnan(heights_m))
        shade = np.where(is_near_void, np.nan, brightness)
        self.axes.imshow(shade, cmap="gray", vmin=-0.2, vmax=0.95, extent=self.extent)
        return heights_m

    def draw_outline(self, shapes: gpd.GeoSeries, width: float = 1.3, colour: str = INK) -> None:
        """Draw lines, or the borders of polygons."""
        projected = shapes.to_crs(self.crs).explode()
        lines = projected.where(projected.area == 0, projected.boundary).explode()
        paths = [np.asarray(line.coords) for line in lines if line.geom_type == "LineString"]
        self.axes.add_collection(LineCollection(paths, linewidths=width, colors=colour, zorder=3))

    def draw_points(
        self, places: Any, labels: list[str], marker: str = "^", colour: Any = INK
    ) -> None:
        """Draw the places inside the frame, and label the first eighty."""
        points = shapes_of(places).to_crs(self.crs).reset_index(drop=True)
        west, east, south, north = self.extent
        shown = points[points.x.between(west, east) & points.y.between(south, north)]
        if shown.empty:
            return
        colours = np.broadcast_to(colour, len(points))[shown.index]
        edges = np.where(colours == "white", INK, "white")
        self.axes.scatter(
            shown.x, shown.y, 26, colours, marker=marker, edgecolors=list(edges), zorder=5
        )
        for point in shown:
            self.labels.keep_clear_of(point)
        for index, point in shown[:_MOST_LABELS].items():
            if labels[index]:
                self.labels.add(labels[index], point)

    def finish(self) -> Figure:
        """Add the axes' labels, the scale bar and the north arrow, and return the figure."""
        west, east, south, north = self.extent
        self.axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
        self.axes.set_xlabel(say("Easting (km), {crs}", crs=self.crs.name))
        self.axes.set_ylabel(say("Northing (km)"))
        for axis in (self.axes.xaxis, self.axes.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda metres, _: written(f"{metres / 1000:g}")))
        self._draw_scale_bar()
        self._draw_north_arrow()
        return self.figure

    def _draw_scale_bar(self) -> None:
        """Draw the longest round length that is within a quarter of the map's width."""
        west, east, south, north = self.extent
        longest_m = (east - west) / 4
        power_of_ten_m = 10 ** math.floor(math.log10(longest_m))
        round_lengths_m = [digit * power_of_ten_m for digit in (1, 2, 5)]
        bar_m = max(length_m for length_m in round_lengths_m if length_m <= longest_m)
        bar = AnchoredSizeBar(
            self.axes.transData,
            bar_m,
            written(f"{bar_m / 1000:g} km"),
            "lower left",
            pad=0.4,
            sep=3,
            size_vertical=(north - south) / 200,
        )
        bar.patch.set(alpha=0.8, linewidth=0)
        self.axes.add_artist(bar).set_zorder(7)

    def _draw_north_arrow(self) -> None:
        self.axes.annotate(
            say("N"),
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
