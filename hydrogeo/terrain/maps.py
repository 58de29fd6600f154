"""Maps of basins and their HRUs, and the frame that every map is drawn in.

The frame has a projection in metres, a hillshade, labels that keep clear of each other, a scale
bar and a north arrow.
"""

import math
from dataclasses import dataclass, field
from functools import reduce
from itertools import product
from typing import Any, Protocol

import geopandas as gpd
import matplotlib as mpl
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource, ListedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from pyproj import CRS
from rasterio.enums import Resampling
from scipy import ndimage
from shapely.plotting import patch_from_polygon

from hydrogeo.core.arrays import Floats
from hydrogeo.core.figures import (
    INK,
    SERIES_COLOURS,
    WATER,
    house_style,
    new_figure,
    say,
    translated,
    written,
)
from hydrogeo.core.grid import WGS84, Grid, metric_crs, shapes_of, window_of
from hydrogeo.core.messages import Message, message

_MOST_LEGEND_ENTRIES = 30
_LEAST_STREAM_SHARE = 0.004  # of the basin's area, that a stream must drain to be drawn
_MAIN_RIVER_SHARE = 0.02
_PALEST = 0.85  # the share of white in the last shade of a hue

_LEAST_SIDE_M = 1000
_PIXELS_A_SIDE = 700
_SUN = LightSource(azdeg=315, altdeg=45)
_MOST_LABELS = 80
_POINTS_AN_INCH = 72
HALO: list[patheffects.AbstractPathEffect] = [
    patheffects.withStroke(linewidth=2.2, foreground="white")
]

# Sizes on the paper are in typographic points.
_FONT_PT, _LETTER_WIDTH_PT, _LINE_HEIGHT_PT = 7, 4.4, 8.5
_MARKER_RADIUS_PT = 3
_NEAR_PT = 3
# Where a label may stand, in order of preference: so far away, right (+1) or left, above (+1) or
# below. One that is not near gets a line to its place.
_POSITIONS = list(
    product(
        (_NEAR_PT, 12, 24, 38),
        ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)),
    )
)
_BACKGROUND = {"boxstyle": "square,pad=0.1", "facecolor": "white", "alpha": 0.7, "linewidth": 0}

# The columns of the HRU table that come from the DEM. The others are named by the user's layers.
HRU_CRITERIA = {
    "subbasin": message("subbasin"),
    "elevation_band": message("elevation_band"),
    "slope_class": message("slope_class"),
    "aspect": message("aspect"),
}
_ASPECTS = {
    "N": message("N"),
    "NE": message("NE"),
    "E": message("E"),
    "SE": message("SE"),
    "S": message("S"),
    "SW": message("SW"),
    "W": message("W"),
    "NW": message("NW"),
    "flat": message("flat"),
}
_LAYER_CLASSES = {"unclassified": message("unclassified")}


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
        self.labels = _Labels(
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

    def fill(self, shape: shapely.Geometry, number: int) -> None:
        """Tint the polygons of a shape that is in the map's CRS, in the colour of that number."""
        colour = SERIES_COLOURS[number % len(SERIES_COLOURS)]
        for part in shapely.get_parts(shape):
            if part.area:
                self.axes.add_patch(patch_from_polygon(part, facecolor=colour, alpha=0.3))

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


@dataclass
class _Labels:
    """The labels of one map, with all that they must keep clear of, in the map's metres."""

    axes: Axes
    frame: shapely.Polygon
    metres_a_point: float
    taken: list[shapely.Geometry] = field(default_factory=list)

    def keep_clear_of(self, point: shapely.Point) -> None:
        """Keep later labels off the marker at a point."""
        self.taken.append(point.buffer(_MARKER_RADIUS_PT * self.metres_a_point, quad_segs=2))

    def covers(self, x_m: float, y_m: float, radius_pt: float) -> bool:
        """Whether a marker or a label is so near to a place."""
        radius_m = radius_pt * self.metres_a_point
        return bool(shapely.dwithin(self.taken, shapely.Point(x_m, y_m), radius_m).any())

    def add(self, text: str, point: shapely.Point) -> None:
        """Write a label at the first position that is free, or else at the freest."""
        boxes = [self._box(text, point, *position) for position in _POSITIONS]
        free = self.frame - shapely.union_all(self.taken)
        room_pt2 = shapely.area(shapely.intersection(boxes, free)) / self.metres_a_point**2
        best = int((room_pt2 >= 0.98 * room_pt2.max()).argmax())
        distance_pt, (right, up) = _POSITIONS[best]
        line = {"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 0, "shrinkB": 2}
        self.axes.annotate(
            text,
            (point.x, point.y),
            xytext=(distance_pt * right, distance_pt * up),
            textcoords="offset points",
            ha=("center", "left", "right")[right],
            va=("center", "bottom", "top")[up],
            fontsize=_FONT_PT,
            bbox=_BACKGROUND,
            arrowprops=line if distance_pt > _NEAR_PT else None,
            zorder=6,
        ).set_in_layout(False)
        self.taken.append(boxes[best])

    def _box(
        self, text: str, point: shapely.Point, distance_pt: float, side: tuple[int, int]
    ) -> shapely.Polygon:
        lines = text.split("\n")
        half_width_m = _LETTER_WIDTH_PT * max(map(len, lines)) * self.metres_a_point / 2
        half_height_m = _LINE_HEIGHT_PT * len(lines) * self.metres_a_point / 2
        x_m = point.x + side[0] * (distance_pt * self.metres_a_point + half_width_m)
        y_m = point.y + side[1] * (distance_pt * self.metres_a_point + half_height_m)
        return shapely.box(
            x_m - half_width_m, y_m - half_height_m, x_m + half_width_m, y_m + half_height_m
        )


class _Basin(Protocol):
    """What a map reads of a `Basin`, whose own module imports this one."""

    @property
    def area_km2(self) -> float: ...
    @property
    def elevation(self) -> xr.DataArray: ...
    @property
    def mask(self) -> xr.DataArray: ...
    @property
    def geometry(self) -> gpd.GeoSeries: ...
    @property
    def outlet(self) -> gpd.GeoDataFrame: ...


@house_style()
def basin_map(basin: _Basin, streams: gpd.GeoDataFrame) -> Figure:
    """Draw a basin's divide, streams and outlet over a hillshade."""
    frame = BaseMap(basin)
    heights_m = np.where(frame.warp(basin.mask) > 0, frame.draw_relief(basin.elevation), np.nan)
    tint = frame.axes.imshow(heights_m, cmap="YlOrBr", alpha=0.55, extent=frame.extent)
    frame.figure.colorbar(tint, label=say("Elevation (m)"), shrink=0.7)
    streams = streams[streams["upstream_km2"] >= _LEAST_STREAM_SHARE * basin.area_km2]
    for order, reaches in streams.groupby("strahler"):
        orders_below_main = streams["strahler"].max() - order
        frame.draw_outline(reaches.geometry, 2 * 0.7**orders_below_main, WATER)
    frame.draw_outline(basin.geometry)
    outlet = basin.outlet.to_crs(frame.crs).geometry
    frame.axes.scatter(outlet.x, outlet.y, 60, SERIES_COLOURS[1], edgecolors="white", zorder=5)
    place = (outlet.x[0], outlet.y[0])
    frame.axes.annotate(
        say("Outlet"), place, (0, -13), textcoords="offset points", ha="center", path_effects=HALO
    )
    return frame.finish()


def main_rivers(streams: gpd.GeoDataFrame, area_km2: float) -> gpd.GeoSeries:
    """Pick the streams that an overview of a basin of some area shows, in degrees."""
    is_main = streams["upstream_km2"] >= _MAIN_RIVER_SHARE * area_km2
    return streams.geometry[is_main].to_crs(WGS84)


def overview_map(
    basins: gpd.GeoDataFrame,
    failed: pd.DataFrame,
    relief: list[xr.DataArray],
    rivers: gpd.GeoSeries,
) -> Figure:
    """Draw many basins with their rivers and outlets, and a cross at each outlet that failed."""
    frame = BaseMap(basins, margin_share=0.1, scale=1.5)
    frame.draw_relief(*relief)
    largest_first = basins.to_crs(frame.crs).sort_values("area_km2").geometry[::-1]
    for number, shape in enumerate(largest_first):
        frame.fill(shape, number)
    frame.draw_outline(rivers, 0.7, WATER)
    frame.draw_outline(basins.geometry, 0.8)
    failed = failed[(failed["lon"].abs() <= 180) & (failed["lat"].abs() <= 90)]
    outlets = gpd.GeoSeries.from_xy(basins["lon"], basins["lat"], crs=basins.crs)
    frame.draw_points(outlets, basins["id"].tolist(), "o", INK)
    if len(failed):
        outlets = gpd.GeoSeries.from_xy(failed["lon"], failed["lat"], crs=basins.crs)
        labels = failed["id"] + " (" + failed["status"] + ")"
        frame.draw_points(outlets, labels.tolist(), "X", SERIES_COLOURS[1])
    return frame.finish()


def criteria_of(table: pd.DataFrame) -> list[str]:
    """The columns of the HRU table by whose classes the basin was divided."""
    columns = table.columns.tolist()
    return columns[columns.index("area_km2") + 1 : columns.index("slope_pct")]


def hru_classes(criterion: str) -> dict[str, Message]:
    """Return the classes that hydrogeo itself names in one column of the HRU table."""
    return _ASPECTS if criterion == "aspect" else _LAYER_CLASSES


@house_style()
def hru_map(raster: xr.DataArray, divide: gpd.GeoSeries, table: pd.DataFrame) -> Figure:
    """Draw the HRUs: a hue for each class of the first criterion, and a shade for each HRU."""
    frame = BaseMap(divide)
    classes = table[criteria_of(table)].astype(str)
    colours = _hru_colours(classes.iloc[:, 0] if classes.shape[1] else pd.Series([""]))
    ids = frame.warp(raster)
    frame.axes.imshow(
        np.where(ids > 0, ids, np.nan),
        cmap=ListedColormap(colours),
        vmin=0.5,
        vmax=len(table) + 0.5,
        extent=frame.extent,
        interpolation="nearest",
    )
    frame.draw_outline(divide)
    if 1 < len(table) <= _MOST_LEGEND_ENTRIES:
        _draw_hru_legend(frame, classes, colours)
    return frame.finish()


def _draw_hru_legend(frame: BaseMap, classes: pd.DataFrame, colours: Floats) -> None:
    labels = []
    for hru, row in enumerate(classes.to_dict("records"), start=1):
        names = [hru_classes(criterion).get(name, name) for criterion, name in row.items()]
        labels.append(f"{hru}: {', '.join(map(translated, names))}"[:28])
    criteria = [HRU_CRITERIA.get(criterion, criterion) for criterion in classes]
    frame.axes.legend(
        [Patch(color=colour) for colour in colours],
        labels,
        title=", ".join(map(translated, criteria)),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        fontsize=8,
    )


@house_style()
def hru_value_map(
    raster: xr.DataArray, divide: gpd.GeoSeries, values: Floats, label: str, title: str = ""
) -> Figure:
    """Colour each HRU by its one number in `values`; `label` names the colour bar."""
    frame = BaseMap(divide)
    hru_of_pixel = np.nan_to_num(frame.warp(raster)).astype(int)  # 0 outside the basin
    cells = np.append(np.nan, values)[hru_of_pixel]
    image = frame.axes.imshow(cells, cmap="viridis", extent=frame.extent, interpolation="nearest")
    frame.figure.colorbar(image, label=translated(label), shrink=0.7)
    frame.draw_outline(divide)
    frame.axes.set_title(title)
    return frame.finish()


def _hru_colours(first_class: pd.Series) -> Floats:
    """Return the red, green and blue of each HRU, given its class of the first criterion."""
    group, names = pd.factorize(first_class)
    hues = np.array([to_rgb(colour) for colour in SERIES_COLOURS])
    if len(names) > len(hues):
        hues = mpl.colormaps["viridis"](np.linspace(0.05, 0.95, len(names)))[:, :3]
    members = pd.Series(group).groupby(group)
    paleness = (_PALEST * members.cumcount() / members.transform("size")).to_numpy()[:, None]
    return hues[group] * (1 - paleness) + paleness
