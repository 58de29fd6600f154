"""Which figures a report has."""

from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from hydrogeo.core.figures import translated, written
from hydrogeo.core.grid import WGS84, shapes_of
from hydrogeo.core.messages import message
from hydrogeo.models.outputs import is_baseline
from hydrogeo.report import charts, network, station_charts
from hydrogeo.report.contents import Contents, StationReview
from hydrogeo.terrain import maps
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.terrain.maps import BaseMap

Figures = Iterator[tuple[str, Figure]]

_BALANCE_MAPS = {
    "runoff": message("Runoff (mm a year)"),
    "evaporation": message("Evaporation (mm a year)"),
    "storage": message("Mean water in soil and snow (mm)"),
}


def figures_of(contents: Contents) -> Figures:
    """Draw a run's figures one at a time, each with the name by which the page asks for it."""
    yield from _of_basin(contents)
    yield from _of_simulations(contents)
    if contents.river and contents.hrus:
        yield "river", network.river_map(contents.hrus, contents.river)
        yield "sites", network.site_hydrographs(contents.river)
    yield from _of_floods(contents)
    for number, (step, scores) in enumerate(rival_forecasts(contents)):
        yield f"skill {number}", charts.skill_chart(scores, step)
    for name in contents.models:
        yield from _of_model(contents, name)
    if contents.review:
        yield from _of_stations(contents.review)


def baselines_of(contents: Contents) -> list[str]:
    """The names of the run's models that the others have to beat."""
    return [name for name, model in contents.models.items() if is_baseline(model)]


def rival_forecasts(contents: Contents) -> list[tuple[str, pd.DataFrame]]:
    """The step and the test scores of each group of forecasters that answer one question."""
    scores = contents.scores("forecast", "test")
    if scores.empty:
        return []
    steps = scores["model"].map(lambda name: contents.models[name].options.step)
    return [(step, rows) for (step, _), rows in scores.groupby([steps, "unit"], sort=False)]


def _of_basin(contents: Contents) -> Figures:
    rainfall = contents.rainfall
    if rainfall and rainfall.isohyets:
        yield "isohyets", rainfall.isohyets.plot()
    hrus = contents.hrus
    if hrus is None:
        return
    yield "basin", maps.basin_map(hrus.basin, contents.streams)
    yield "relief", charts.relief_chart(contents.tables["hypsometry"], contents.tables["profile"])
    if len(hrus) > 1:
        yield "hrus", hrus.plot()
    if rainfall and rainfall.thiessen is not None and rainfall.gauges is not None:
        yield "thiessen", thiessen_map(hrus.basin, rainfall.thiessen, rainfall.gauges)
    balance = contents.rows_of("water_balance", contents.balance_model)
    if balance is not None and len(hrus) > 1:
        by_hru = balance.iloc[:-1]  # the last row is the whole basin's
        by_hru = by_hru.assign(storage_mm=by_hru["soil_mm"] + by_hru["snow_mm"])
        for term, label in _BALANCE_MAPS.items():
            yield term, hrus.plot(by_hru[f"{term}_mm"].to_numpy(), label)


def _of_simulations(contents: Contents) -> Figures:
    if "hydrographs" not in contents.tables:
        return
    flows = contents.tables["hydrographs"].set_index("date")
    if contents.is_ungauged:
        yield from _of_ungauged(contents, flows.drop(columns="observed"))
        return
    yield "record", charts.hydrograph_chart(flows, contents.basin_rain_mm, contents.split)
    tested = contents.tested_flows
    if contents.lead is None or tested.empty:
        return
    peak_day = tested["observed"].idxmax()
    season = flows[charts.around(peak_day, contents.step)]
    limits = contents.rows_of("intervals", contents.lead)
    yield "season", charts.hydrograph_chart(season, contents.basin_rain_mm, limits=limits)
    yield "duration", charts.duration_chart(tested, contents.tables.get("annual_peaks"))


def _of_ungauged(contents: Contents, flows: pd.DataFrame) -> Figures:
    limits = contents.rows_of("intervals", contents.lead)
    yield "record", charts.hydrograph_chart(flows, contents.basin_rain_mm)
    peak_day = flows[contents.lead].idxmax()
    season = flows[charts.around(peak_day, contents.step)]
    yield "season", charts.hydrograph_chart(season, contents.basin_rain_mm, limits=limits)


def _of_floods(contents: Contents) -> Figures:
    if (events := contents.tables.get("events")) is not None:
        tested = events[events["period"] == "test"]
        if tested["observed"].notna().any():
            yield "floods", charts.flood_chart(tested)


def _of_model(contents: Contents, name: str) -> Figures:
    errors = contents.rows_of("forecast_errors", name)
    if errors is not None and name not in baselines_of(contents):
        yield f"errors {name}", charts.error_matrix_chart(errors, name)
    importance = contents.rows_of("importance", name)
    if importance is not None and contents.hrus and importance["share"].notna().all():
        yield f"importance {name}", importance_map(contents.hrus, importance, name)


def _of_stations(review: StationReview) -> Figures:
    for variable, record in review.records.items():
        yield f"{variable} availability", station_charts.availability_chart(record)
        double_mass = _rows_of_variable(review.tables["double_mass"], variable)
        yield f"{variable} seasons", station_charts.season_chart(record, double_mass)
        if variable == "pr" and record.sizes["station"] > 1:
            yield f"{variable} boxes", station_charts.box_plots(record)
        jumps = _rows_of_variable(review.tables["jumps"], variable)
        if len(jumps) and jumps["in_mean"].any():
            yield f"{variable} jumps", station_charts.jump_chart(record, jumps[jumps["in_mean"]])


def _rows_of_variable(table: pd.DataFrame, variable: str) -> pd.DataFrame:
    """A table with no rows may have no columns either."""
    return table[table["variable"] == variable] if len(table) else table


def importance_map(hrus: HRUs, importance: pd.DataFrame, name: str) -> Figure:
    """Draw a network's rows of importance.csv, on its HRUs or its lattice points."""
    label = message("Share of the response to rain (%)")
    shares_pct = 100 * importance["share"].to_numpy()
    if (importance["kind"] == "hru").all():
        return maps.hru_value_map(hrus.raster, hrus.basin.geometry, shares_pct, label, name)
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


def thiessen_map(basin: Basin, polygons: gpd.GeoDataFrame, gauges: xr.DataArray) -> Figure:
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
