"""Which figures a report has."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from hydrogeo.core.messages import message
from hydrogeo.models.outputs import is_baseline
from hydrogeo.report import charts, forecast_charts, maps, network, station_charts
from hydrogeo.report.contents import Contents, StationReview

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
        yield f"skill {number}", forecast_charts.skill_chart(scores, step)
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
        yield "hrus", maps.hru_map(hrus)
    if rainfall and rainfall.thiessen is not None and rainfall.gauges is not None:
        yield "thiessen", maps.thiessen_map(hrus.basin, rainfall.thiessen, rainfall.gauges)
    balance = contents.rows_of("water_balance", contents.balance_model)
    if balance is not None and len(hrus) > 1:
        by_hru = balance.iloc[:-1]  # the last row is the whole basin's
        by_hru = by_hru.assign(storage_mm=by_hru["soil_mm"] + by_hru["snow_mm"])
        for term, label in _BALANCE_MAPS.items():
            yield term, maps.hru_value_map(hrus, by_hru[f"{term}_mm"].to_numpy(), label)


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
        yield f"errors {name}", forecast_charts.error_matrix_chart(errors, name)
    importance = contents.rows_of("importance", name)
    if importance is not None and contents.hrus and importance["share"].notna().all():
        yield f"importance {name}", maps.importance_map(contents.hrus, importance, name)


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
