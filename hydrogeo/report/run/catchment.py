"""What a run's report says of the ground and its rain: the basin, its HRUs and the rain's maps."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from hydrogeo.core.figures import translated, written
from hydrogeo.core.grid import WGS84, shapes_of
from hydrogeo.core.messages import joined, message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.report import terms
from hydrogeo.report.charts import relief_chart
from hydrogeo.report.document import (
    Block,
    Column,
    Facts,
    Picture,
    Remark,
    Section,
    SideBySide,
    as_text,
)
from hydrogeo.report.layout import csv_table
from hydrogeo.report.run.contents import Contents, Rainfall
from hydrogeo.stations.steps import on_longer_step
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.terrain.maps import (
    HRU_CRITERIA,
    BaseMap,
    basin_map,
    criteria_of,
    hru_classes,
    hru_value_map,
)

_MOST_HRUS_UNFOLDED = 30
_MEASURES = {
    "perimeter_km": message("Perimeter (km)"),
    "mean_elevation_m": message("Mean elevation (m)"),
    "mean_slope_pct": message("Mean slope (%)"),
    "channel_length_km": message("Longest flow path (km)"),
    "channel_slope_pct": message("Its slope (%)"),
    "drainage_density_km_km2": message("Drainage density (km/km²)"),
    "form_factor": message("Form factor"),
    "gravelius": message("Gravelius index"),
    "tc_kirpich_h": message("Time of concentration, Kirpich (h)"),
    "tc_temez_h": message("Time of concentration, Témez (h)"),
}
_METHOD_SCORES = {
    "basin_mm": Column(message("Basin mean (mm a year)"), 0),
    "rmse": Column(message("RMSE (mm)"), 2),
    "mae": Column(message("MAE (mm)"), 2),
    "bias": Column(message("Bias (mm)"), 2),
    "hits": Column(message("Wet hits"), 2),
    "false_alarms": Column(message("False alarms"), 2),
    "coverage": Column(message("In the 90% interval"), 2),
}


def basin(contents: Contents) -> Iterator[Block]:
    """Yield the maps of the basin and of its HRUs, its relief, and their measures."""
    if (hrus := contents.hrus) is None:
        return
    tables = contents.tables
    streams = hrus.basin.streams if contents.streams is None else contents.streams
    caption = message("The basin and its streams over a hillshade.")
    maps = [Picture("basin", caption, partial(basin_map, hrus.basin, streams))]
    if len(hrus) > 1:
        maps.append(Picture("hrus", message("Hydrologic response units (HRUs)."), hrus.plot))
    yield SideBySide(maps)
    caption = message("The hypsometric curve, and the profile of the longest flow path.")
    yield Picture("relief", caption, partial(relief_chart, tables["hypsometry"], tables["profile"]))
    facts = [(label, as_text(tables["morphometry"][key][0])) for key, label in _MEASURES.items()]
    yield SideBySide([Facts(dict(facts[:5])), Facts(dict(facts[5:]))])
    columns = {"hru": Column(message("HRU")), "area_km2": Column(message("Area (km²)"), 2)}
    for name in criteria_of(hrus.table):
        columns[name] = Column(HRU_CRITERIA.get(name, name), words=hru_classes(name))
    columns["slope_pct"] = Column(message("Mean slope (%)"), 1)
    columns["aspect_deg"] = Column(message("Mean aspect (°)"), 1)
    columns["elevation_m"] = Column(message("Mean elevation (m)"), 1)
    yield Section(
        message("Table of the HRUs"),
        [csv_table("hrus", hrus.table, columns)],
        fold="open" if len(hrus) <= _MOST_HRUS_UNFOLDED else "closed",
    )


def rainfall(contents: Contents) -> Iterator[Block]:
    """The maps of the rain, the scores of the ways to interpolate it, and its monthly totals."""
    gauges, basin_mm = None, contents.basin_rain_mm
    if contents.rainfall:
        gauges = contents.rainfall.gauges
        yield from _rain_maps(contents.rainfall, contents.hrus)
        yield from _rain_methods(contents.rainfall)
    if basin_mm is not None:
        title, rows = message("The basin's rain by year and month (mm)"), _by_month(basin_mm)
    elif gauges is not None:
        title = message("The gauges' mean rain by year and month (mm)")
        rows = _by_month(gauges.mean("station").to_series())
    else:
        return
    if contents.hrus and gauges is not None and pd.notna(mean_mm := rows["total"].iloc[-1]):
        yield message(
            "The basin's rain is {mean_mm} mm a year: it is interpolated step by step, and drives "
            "the models. Two other means differ from it. The isohyetal mean interpolates each "
            "gauge's long-term total, with its gaps filled; and the mean under Inputs is that of "
            "the median gauge, wherever it stands.",
            mean_mm=as_text(mean_mm, 0),
        )
    columns: dict[Any, Column] = {"year": Column(message("Year"), words={"mean": message("Mean")})}
    for month, name in terms.MONTHS.items():
        columns[month] = Column(message("{month:.3}", month=name), 0)
    columns["total"] = Column(message("Total"), 0)
    is_open = contents.step == TimeStep.MONTH or basin_mm is None
    table = csv_table("monthly_rain", rows, columns)
    yield Section(title, [table], fold="open" if is_open else "closed")


def importance(contents: Contents) -> Iterator[Block]:
    """Yield a map for each neural network, of the places whose rain changes its flow most."""
    if "importance" not in contents.tables or (hrus := contents.hrus) is None:
        return
    caption = message(
        "Each place's share of the change in flow, when its rain alone rises by 10% in the "
        "validation period."
    )
    maps = [
        Picture(f"importance {name}", caption, partial(_importance_map, hrus, rows, name))
        for name in contents.models
        if (rows := contents.rows_of("importance", name)) is not None
        and rows["share"].notna().all()
    ]
    yield SideBySide(maps)


def _rain_maps(rain: Rainfall, hrus: HRUs | None) -> Iterator[Picture]:
    if hrus and rain.thiessen is not None and rain.gauges is not None:
        yield Picture(
            "thiessen",
            message("Thiessen polygons, and each gauge's share of the basin when all report."),
            partial(_thiessen_map, hrus.basin, rain.thiessen, rain.gauges),
        )
    if rain.isohyets:
        caption = message("Mean annual isohyets")
        if rain.isohyets.unit == "mm":
            caption = message("Isohyets of the whole record")
        if rain.gauges is not None:
            caption = message(
                "{isohyets}, interpolated from the gauges' own totals.", isohyets=caption
            )
        yield Picture("isohyets", caption, rain.isohyets.plot)


def _rain_methods(rain: Rainfall) -> Iterator[Block]:
    if rain.method is None or rain.methods.columns.empty:
        return
    used = terms.METHODS.get(rain.method, rain.method)
    words = terms.METHODS | {rain.method: message("{method} (used)", method=used)}
    columns = {"method": Column(message("Method"), words=words)} | _METHOD_SCORES
    yield csv_table("rain_methods", rain.methods.dropna(axis=1, how="all").reset_index(), columns)
    if "rmse" in rain.methods:
        errors = message(
            "The errors are those of each reading when it is left out and estimated from the "
            "other gauges of its date."
        )
        hits = message(
            "Hits and false alarms are the shares of wet and of dry readings that were estimated "
            "wet."
        )
        yield Remark(joined([errors, hits], " ") if rain.methods["hits"].count() else errors)
    if rain.is_chosen:
        yield message(
            'The method is "auto": {method} was chosen for the least RMSE, over the dates outside '
            "the test period.",
            method=used,
        )


def _by_month(rain_mm: pd.Series) -> pd.DataFrame:
    """The rain of each year and month, with each year's total. The last row holds the means."""
    months = on_longer_step(rain_mm.rename("pr").to_xarray(), TimeStep.MONTH).to_series()
    table = months.groupby([months.index.year.astype(str), months.index.month]).first().unstack()
    table = table.reindex(columns=range(1, 13))
    table.loc["mean"] = table.mean()
    table["total"] = table.sum(axis=1, skipna=False)
    return table.rename_axis("year").reset_index()


def _thiessen_map(basin: Basin, polygons: gpd.GeoDataFrame, gauges: xr.DataArray) -> Figure:
    """Draw each gauge's Thiessen polygon and its share of the basin."""
    weights = polygons.set_index("station")["weight"]
    used = gauges.isel(station=np.isin(gauges["station"].values.astype(str), weights.index))
    crs = polygons.crs
    frame = BaseMap(pd.concat([basin.geometry.to_crs(crs), shapes_of(used).to_crs(crs)]), crs)
    distinct = polygons.geometry.drop_duplicates()
    for number, shape in enumerate(distinct):
        frame.fill(shape, number)
    frame.draw_outline(distinct, 0.6)
    frame.draw_outline(basin.geometry)
    frame.draw_points(
        used,
        [f"{name}\n" + written(f"{weights[str(name)]:.1%}") for name in used["station"].values],
    )
    return frame.finish()


def _importance_map(hrus: HRUs, importance: pd.DataFrame, name: str) -> Figure:
    """Draw a neural network's rows of importance.csv, on its HRUs or its lattice points."""
    label = message("Share of the response to rain (%)")
    shares_pct = 100 * importance["share"].to_numpy()
    if (importance["kind"] == "hru").all():
        return hru_value_map(hrus.raster, hrus.basin.geometry, shares_pct, label, name)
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
