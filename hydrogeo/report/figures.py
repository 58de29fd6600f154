"""Which figures a report has."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from hydrogeo.models.registry import BASELINES
from hydrogeo.report import charts, forecast_charts, maps, station_charts
from hydrogeo.report.contents import Contents, StationReview

Figures = Iterator[tuple[str, Figure]]

_DAYS_AROUND_PEAK = pd.Timedelta(days=60)
_BALANCE_MAPS = {
    "runoff": "Runoff (mm a year)",
    "evaporation": "Evaporation (mm a year)",
    "storage": "Mean water in soil and snow (mm)",
}


def figures_of(contents: Contents) -> Figures:
    """Each with the name by which the page asks for it."""
    yield from _of_basin(contents)
    yield from _of_flows(contents)
    for number, (step, scores) in enumerate(rival_forecasts(contents)):
        yield f"skill {number}", forecast_charts.skill_chart(scores, step)
    for name, model in contents.models.items():
        errors, ranks = (
            contents.rows_of(table, name) for table in ("forecast_errors", "importance")
        )
        if errors is not None and not isinstance(model, BASELINES):
            yield f"errors {name}", forecast_charts.error_matrix_chart(errors, name)
        if ranks is not None and contents.hrus and ranks["share"].notna().all():
            yield f"importance {name}", maps.importance_map(contents.hrus, ranks, name)
    if contents.review:
        yield from _of_stations(contents.review)


def rival_forecasts(contents: Contents) -> list[tuple[str, pd.DataFrame]]:
    """The step and the test scores of each group of forecasters that answer one question."""
    scores = contents.scores("forecast", "test")
    steps = scores["model"].map(lambda name: contents.models[name].options.step)
    groups = scores.groupby([steps, "unit"], sort=False) if len(scores) else ()
    return [(step, rows) for (step, _), rows in groups]


def _of_basin(contents: Contents) -> Figures:
    hrus, rain = contents.hrus, contents.rainfall
    if rain and rain.isohyets:
        yield "isohyets", rain.isohyets.plot()
    if hrus is None:
        return
    yield "basin", maps.basin_map(hrus.basin)
    yield "relief", charts.relief_chart(hrus.basin.hypsometry, hrus.basin.profile)
    yield "hrus", maps.hru_map(hrus)
    if rain and rain.thiessen is not None and rain.gauges is not None:
        yield "thiessen", maps.thiessen_map(hrus.basin, rain.thiessen, rain.gauges)
    if (balance := contents.rows_of("water_balance", contents.lead)) is not None and len(hrus) > 1:
        balance = balance.assign(storage_mm=balance["soil_mm"] + balance["snow_mm"])
        for term, label in _BALANCE_MAPS.items():
            yield term, maps.hru_value_map(hrus, balance[f"{term}_mm"].to_numpy()[:-1], label)


def _of_flows(contents: Contents) -> Figures:
    if "hydrographs" in contents.tables:
        flows, rain_mm = contents.tables["hydrographs"].set_index("date"), contents.basin_rain_mm
        yield "record", charts.hydrograph_chart(flows, rain_mm, contents.split)
        if contents.lead and len(tested := contents.tested_flows):
            peak, limits = tested["observed"].idxmax(), contents.rows_of("intervals", contents.lead)
            season = flows[peak - _DAYS_AROUND_PEAK : peak + _DAYS_AROUND_PEAK]
            yield "season", charts.hydrograph_chart(season, rain_mm, limits=limits)
            yield "duration", charts.duration_chart(tested, contents.tables.get("annual_peaks"))
    if (events := contents.tables.get("events")) is not None:
        tested = events[events["period"] == "test"]
        if tested["observed"].notna().any():
            yield "floods", charts.flood_chart(tested)


def _of_stations(review: StationReview) -> Figures:
    for name, record in review.records.items():
        curves, jumps = (
            table[table["variable"] == name] if len(table) else table
            for table in (review.tables["double_mass"], review.tables["jumps"])
        )
        yield f"{name} availability", station_charts.availability_chart(record)
        yield f"{name} seasons", station_charts.season_chart(record, curves)
        if name == "pr" and record.sizes["station"] > 1:
            yield f"{name} boxes", station_charts.box_plots(record)
        if len(jumps) and jumps["in_mean"].any():
            yield f"{name} jumps", station_charts.jump_chart(record, jumps[jumps["in_mean"]])
