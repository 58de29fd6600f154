"""Maps of basins, their HRUs and the Thiessen polygons."""

import geopandas as gpd
import matplotlib as mpl
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from hydrogeo.core.arrays import Floats
from hydrogeo.core.grid import WGS84, shapes_of
from hydrogeo.core.messages import message
from hydrogeo.report import terms
from hydrogeo.report.basemap import BaseMap
from hydrogeo.report.labels import HALO
from hydrogeo.report.language import say, translated, written
from hydrogeo.report.style import INK, SERIES_COLOURS, WATER, house_style
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.hrus import HRUs

_MOST_LEGEND_ENTRIES = 30
_LEAST_STREAM_SHARE = 0.004  # of the basin's area, that a stream must drain to be drawn
_MAIN_RIVER_SHARE = 0.02
_PALEST = 0.85  # the share of white in the last shade of a hue


@house_style()
def basin_map(basin: Basin, streams: gpd.GeoDataFrame | None = None) -> Figure:
    """Draw a basin's divide, streams and outlet over a hillshade. `streams` saves tracing them."""
    streams = basin.streams if streams is None else streams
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


def main_rivers(basin: Basin) -> gpd.GeoSeries:
    """The streams that an overview shows, in degrees."""
    is_main = basin.streams["upstream_km2"] >= _MAIN_RIVER_SHARE * basin.area_km2
    return basin.streams.geometry[is_main].to_crs(WGS84)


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
        _fill(frame, shape, number)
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


def _fill(frame: BaseMap, shape: shapely.Geometry, number: int) -> None:
    colour = SERIES_COLOURS[number % len(SERIES_COLOURS)]
    for part in shapely.get_parts(shape):
        if part.area:
            frame.axes.add_patch(patch_from_polygon(part, facecolor=colour, alpha=0.3))


def criteria_of(hrus: HRUs) -> list[str]:
    """The columns of the HRU table by whose classes the basin was divided."""
    columns = hrus.table.columns.tolist()
    return columns[columns.index("area_km2") + 1 : columns.index("slope_pct")]


@house_style()
def hru_map(hrus: HRUs) -> Figure:
    """Draw the HRUs: a hue for each class of the first criterion, and a shade for each HRU."""
    frame = BaseMap(hrus.basin)
    classes = hrus.table[criteria_of(hrus)].astype(str)
    colours = _hru_colours(classes.iloc[:, 0] if classes.shape[1] else pd.Series([""]))
    ids = frame.warp(hrus.raster)
    frame.axes.imshow(
        np.where(ids > 0, ids, np.nan),
        cmap=ListedColormap(colours),
        vmin=0.5,
        vmax=len(hrus) + 0.5,
        extent=frame.extent,
        interpolation="nearest",
    )
    frame.draw_outline(hrus.basin.geometry)
    if 1 < len(hrus) <= _MOST_LEGEND_ENTRIES:
        _draw_hru_legend(frame, classes, colours)
    return frame.finish()


def _draw_hru_legend(frame: BaseMap, classes: pd.DataFrame, colours: Floats) -> None:
    labels = []
    for hru, row in enumerate(classes.to_dict("records"), start=1):
        names = [terms.hru_classes(criterion).get(name, name) for criterion, name in row.items()]
        labels.append(f"{hru}: {', '.join(map(translated, names))}"[:28])
    criteria = [terms.HRU_CRITERIA.get(criterion, criterion) for criterion in classes]
    frame.axes.legend(
        [Patch(color=colour) for colour in colours],
        labels,
        title=", ".join(map(translated, criteria)),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        fontsize=8,
    )


@house_style()
def hru_value_map(hrus: HRUs, values: Floats, label: str, title: str = "") -> Figure:
    """Colour each HRU by its one number in `values`; `label` names the colour bar."""
    frame = BaseMap(hrus.basin)
    hru_of_pixel = np.nan_to_num(frame.warp(hrus.raster)).astype(int)  # 0 outside the basin
    cells = np.append(np.nan, values)[hru_of_pixel]
    image = frame.axes.imshow(cells, cmap="viridis", extent=frame.extent, interpolation="nearest")
    frame.figure.colorbar(image, label=translated(label), shrink=0.7)
    frame.draw_outline(hrus.basin.geometry)
    frame.axes.set_title(title)
    return frame.finish()


def importance_map(hrus: HRUs, importance: pd.DataFrame, name: str) -> Figure:
    """Draw a network's rows of importance.csv, on its HRUs or its lattice points."""
    label = message("Share of the response to rain (%)")
    shares_pct = 100 * importance["share"].to_numpy()
    if (importance["kind"] == "hru").all():
        return hru_value_map(hrus, shares_pct, label, name)
    frame = BaseMap(hrus.basin)
    frame.draw_relief(hrus.basin.elevation)
    frame.draw_outline(hrus.basin.geometry)
    points = gpd.GeoSeries.from_xy(importance["lon"], importance["lat"], crs=WGS84).to_crs(
        frame.crs
    )
    size = min(6000 / len(points), 300)
    dots = frame.axes.scatter(points.x, points.y, size, shares_pct, edgecolors="white", zorder=5)
    frame.figure.colorbar(dots, label=translated(label), shrink=0.7)
    frame.axes.set_title(name)
    return frame.finish()


def _hru_colours(first_class: pd.Series) -> Floats:
    """The red, green and blue of each HRU, given its class of the first criterion."""
    group, names = pd.factorize(first_class)
    hues = np.array([to_rgb(colour) for colour in SERIES_COLOURS])
    if len(names) > len(hues):
        hues = mpl.colormaps["viridis"](np.linspace(0.05, 0.95, len(names)))[:, :3]
    members = pd.Series(group).groupby(group)
    paleness = (_PALEST * members.cumcount() / members.transform("size")).to_numpy()[:, None]
    return hues[group] * (1 - paleness) + paleness


def thiessen_map(basin: Basin, polygons: gpd.GeoDataFrame, gauges: xr.DataArray) -> Figure:
    """Draw each gauge's Thiessen polygon and its share of the basin."""
    weights = polygons.set_index("station")["weight"]
    used = gauges.isel(station=np.isin(gauges["station"].values.astype(str), weights.index))
    crs = polygons.crs
    frame = BaseMap(pd.concat([basin.geometry.to_crs(crs), shapes_of(used).to_crs(crs)]), crs)
    distinct = polygons.geometry.drop_duplicates()
    for number, shape in enumerate(distinct):
        _fill(frame, shape, number)
    frame.draw_outline(distinct, 0.6)
    frame.draw_outline(basin.geometry)
    frame.draw_points(
        used,
        [f"{name}\n" + written(f"{weights[str(name)]:.1%}") for name in used["station"].values],
    )
    return frame.finish()
