"""What a run's report says of its models: hydrographs, water balance, forecasts and floods."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from hydrogeo.core.messages import Message, joined, message
from hydrogeo.core.timestep import DAYS_A_YEAR, TimeStep
from hydrogeo.core.units import m3s_to_mm_day
from hydrogeo.report import charts, terms
from hydrogeo.report.document import (
    Block,
    Column,
    Hydrograph,
    Picture,
    Remark,
    Section,
    SideBySide,
    Table,
    as_text,
)
from hydrogeo.report.layout import csv_table
from hydrogeo.report.run.contents import Contents
from hydrogeo.samples.daily import WARM_UP_DAYS, settled_days

_LARGE_RIVER_M3S = 30
_ORDER_OF_PERIODS = {"test": 0, "validation": 1, "leave-one-out": 2, "train": 3}
_SCORES = {
    "period": Column(message("Period"), words=terms.PERIODS),
    **terms.SCORES,
    "rmse": Column("RMSE (m³/s)", 2),
    "r": Column("r", 2),
    "pbias": Column(message("Volume error (%)"), 1),
    "peak_diff": Column(message("Peak difference (m³/s)"), 1),
}
_SIMULATION_SCORES = _SCORES | {
    "monthly_nse": Column(message("Monthly NSE"), 2),
    "peak_error_pct": Column(message("Annual peak error (%)"), 0),
    "peak_timing_h": Column(message("Annual peak timing (h)"), 0),
    "coverage": terms.COVERAGE,
}
_BALANCE = {
    "hru": Column(message("HRU"), words={"basin": message("basin")}),
    "area_km2": Column(message("Area (km²)"), 2),
    "pr_mm": Column(message("Rain (mm a year)"), 0),
    "evaporation_mm": Column(message("Evaporation (mm a year)"), 0),
    "runoff_mm": Column(message("Runoff (mm a year)"), 0),
    "storage_change_mm": Column(message("Storage change (mm a year)"), 1),
    "soil_mm": Column(message("Mean soil water (mm)"), 0),
    "snow_mm": Column(message("Mean snow (mm)"), 0),
}
_BALANCE_MAPS = {  # the caption, and the title of the colour bar
    "runoff_mm": (message("Each HRU's runoff."), message("Runoff (mm a year)")),
    "evaporation_mm": (message("Each HRU's evaporation."), message("Evaporation (mm a year)")),
    "storage_mm": (message("Each HRU's storage."), message("Mean water in soil and snow (mm)")),
}
_VOLUMES = {
    "event": Column(message("First day")),
    "rain_mm": Column(message("Rain (mm)"), 1),
    "rain_hm3": Column(message("Rain (hm³)"), 1),
    "runoff_hm3": Column(message("Direct runoff of 15 days (hm³)"), 1),
    "loss_hm3": Column(message("Loss (hm³)"), 1),
    "loss_pct": Column(message("Loss (%)"), 0),
    "later_rain_mm": Column(message("Later rain (mm)"), 1),
}


def mean_flow(contents: Contents) -> Iterator[Message]:
    """Say how much flows at the outlet, if the lead simulation outlasts its warm-up."""
    if contents.lead is None or contents.area_km2 is None:
        return
    if (months := _ungauged_months(contents)) is not None:
        mean_m3s = months["flow_m3s"] @ months["length"] / months["length"].sum()
        flow_mm = DAYS_A_YEAR * m3s_to_mm_day(mean_m3s, contents.area_km2)
        yield message(
            "Nothing was calibrated or tested, as there is no flow record. From what other basins "
            "taught it, {model} gives a mean flow of {flow_m3s} m³/s: {flow_mm} mm a year, or "
            "{share_pct}% of the rain.",
            model=contents.lead,
            flow_m3s=as_text(mean_m3s, _decimals_for(mean_m3s)),
            flow_mm=as_text(flow_mm, 0),
            share_pct=as_text(100 * flow_mm / (months["rain_mm"].sum() or float("nan")), 0),
        )
        return
    flow_m3s = contents.flows_m3s[contents.lead]
    flow_m3s = flow_m3s[settled_days(flow_m3s.notna().to_numpy(), contents.step)]
    if len(flow_m3s):
        days = contents.step.days(flow_m3s.index)
        mean_m3s = flow_m3s @ days / days.sum()
        decimals = _decimals_for(mean_m3s)
        yield message(
            "At the outlet, {model} gives a mean flow of {mean_m3s} m³/s, or {flow_mm} mm a year. "
            "The flow passes {q95_m3s} m³/s for 95% of the time, and the largest mean of one "
            "{step} is {largest_m3s} m³/s ({date}).",
            model=contents.lead,
            mean_m3s=as_text(mean_m3s, decimals),
            flow_mm=as_text(DAYS_A_YEAR * m3s_to_mm_day(mean_m3s, contents.area_km2), 0),
            q95_m3s=as_text(flow_m3s.quantile(0.05), decimals + 1),
            step=contents.step.label,
            largest_m3s=as_text(float(flow_m3s.max()), decimals),
            date=as_text(flow_m3s.idxmax()),
        )


def hydrographs(contents: Contents) -> Iterator[Block]:
    """Yield the simulations' scores, their whole record, and their largest flood."""
    if "hydrographs" not in contents.tables or contents.basin_rain_mm is None:
        return
    flows, rain_mm, lead = contents.flows_m3s, contents.basin_rain_mm, contents.lead
    if contents.is_ungauged:
        flows = flows.drop(columns="observed")
    limits, months = contents.rows_of("intervals", lead), _ungauged_months(contents)

    def season(peak: pd.Timestamp, caption: Message) -> Picture:
        days = flows[charts.around(peak, contents.step)]
        draw = partial(charts.hydrograph_chart, days, rain_mm, limits=limits)
        return Picture("season", caption, draw)

    if months is not None and limits is not None:
        yield message(
            "No flow was measured here, so these flows cannot be checked. The band should hold "
            "{level_pct}% of the flows: it comes from the errors on basins that the model never "
            "saw. An error in the rain or in the area passes straight into the flow.",
            level_pct=as_text(100 * limits["level"].iloc[0], 0),
        )
    elif lead and not contents.is_ungauged:
        yield message(
            "These simulations see no observed flow once trained. Judge them by the test period, "
            "which decided nothing. The first {days} days are warm-up and are not scored. Errors "
            "are positive where the model is too high.",
            days=WARM_UP_DAYS,
        )
        yield _score_table(contents, "simulation", _SIMULATION_SCORES)
    yield Picture(
        "record",
        message("The whole record, under the basin's mean rain."),
        partial(charts.hydrograph_chart, flows, rain_mm, contents.split),
        Hydrograph(flows, rain_mm, contents.split, limits),
    )
    if contents.is_ungauged:
        yield season(flows[lead].idxmax(), message("Around the largest simulated flood."))
    elif lead and len(tested := contents.tested_flows):
        peak = tested["observed"].idxmax()
        yield season(peak, message("Around the largest flood of the test period."))
        yield Picture(
            "duration",
            message("The flow-duration curves, and the largest flow of each water year."),
            partial(charts.duration_chart, tested, contents.tables.get("annual_peaks")),
        )
    if months is not None:
        decimals = _decimals_for(months["flow_m3s"] @ months["length"] / months["length"].sum())
        columns = {
            "month": Column(message("Month")),
            "rain_mm": Column(message("Rain (mm)"), 0),
            "flow_m3s": Column(message("Mean flow (m³/s)"), decimals),
            "lower": Column(message("Mean lower limit (m³/s)"), decimals),
            "upper": Column(message("Mean upper limit (m³/s)"), decimals),
        }
        yield csv_table("mean_year", months, columns)


def balance(contents: Contents) -> Iterator[Block]:
    """Yield the mean year's water balance of the basin, and of each HRU."""
    if (rows := contents.rows_of("water_balance", contents.balance_model)) is None:
        return
    by_hru, basin = rows.iloc[:-1], rows.iloc[-1]
    text = message(
        "In the mean year the stores send {flow_mm} mm to the outlet. The rain includes "
        "{correction_mm} mm from the model's one factor on it. Losses and measured inflows change "
        "the flow by {exchange_mm} mm.",
        flow_mm=as_text(basin["stores_flow_mm"], 0),
        correction_mm=as_text(basin["rain_correction_mm"], 0),
        exchange_mm=as_text(basin["exchange_mm"], 0),
    )
    added = message(
        "The corrector adds {network_mm} mm, which comes from no store.",
        network_mm=as_text(basin["network_mm"], 1),
    )
    yield joined([text, added], " ") if basin["network_mm"] else text
    yield csv_table("water_balance", rows.tail(1), _BALANCE)
    if len(by_hru) < 2:
        return
    by_hru = by_hru.assign(storage_mm=by_hru["soil_mm"] + by_hru["snow_mm"])
    if hrus := contents.hrus:
        maps = [
            Picture(term, caption, partial(hrus.plot, by_hru[term].tolist(), label))
            for term, (caption, label) in _BALANCE_MAPS.items()
        ]
        yield SideBySide(maps)
    caveat = message(
        "Flow is measured only at gauges, so the differences between HRUs are the model's and not "
        "observations."
    )
    yield Remark(caveat)
    table = csv_table("water_balance", by_hru, _BALANCE)
    yield Section(message("The balance of each HRU"), [table], fold="closed")


def forecasts(contents: Contents) -> Iterator[Block]:
    """The skill of each group of rival forecasters by lead, and each one's errors by season."""
    if not contents.rival_forecasts:
        return
    yield message(
        "A forecast sees only what was known at the end of its issue date. Rivals are scored on "
        "the same cases of the test period. A forecaster is of use only where it beats "
        "persistence, climatology and the periodic autoregression."
    )
    caption = message("Test scores at each lead. A tercile hit counts 2, and a near miss 1.")
    for number, (step, scores) in enumerate(contents.rival_forecasts):
        words = terms.FORECAST_STEPS[step]
        what = message("Accumulated volume") if scores["unit"].iloc[0] == "hm3" else message("Flow")
        nse = scores.pivot_table("nse", "lead", "model", sort=False)
        columns = {"the lead": Column(words.lead, 0)}  # with a space, which no model's name has
        columns |= {name: Column(message("NSE of {model}", model=name), 2) for name in nse}
        picture = Picture("skill", caption, partial(charts.skill_chart, scores, step))
        table = csv_table(f"skill_{number}", nse.rename_axis("the lead").reset_index(), columns)
        yield Section(joined([what, words.by]), [picture, table])
    caption = message("The test period's error, by the pentads of the issue and of the target.")
    pictures = [
        Picture(f"errors {name}", caption, partial(charts.error_matrix_chart, errors, name))
        for name in contents.models
        if (errors := contents.rows_of("forecast_errors", name)) is not None
        and name not in contents.baselines
    ]
    yield SideBySide(pictures)


def floods(contents: Contents) -> Iterator[Block]:
    """The scores of the models of single storms, their largest floods, and the storms' volumes."""
    if (events := contents.tables.get("events")) is None:
        return
    yield message(
        "Each model gives a storm's direct runoff: the flow above that of the day before the "
        "storm. Scores are pooled over the days of all floods, and cannot be compared with those "
        "of the simulations."
    )
    for name, model in contents.models.items():
        if (
            model.task == "event"
            and model.options.anchor == "peak"
            and name not in contents.baselines
        ):
            caveat = message(
                "The storms of {model} end the day before their flood's peak. That uses hindsight, "
                "so its scores are too good.",
                model=name,
            )
            yield Remark(caveat, is_notice=True)
    yield _score_table(contents, "event", _SCORES)
    if (tested := events[events["period"] == "test"])["observed"].notna().any():
        caption = message("The largest floods of the test period.")
        yield Picture("floods", caption, partial(charts.flood_chart, tested))
    if (volumes := contents.tables.get("event_volumes")) is not None:
        largest = volumes.drop_duplicates("event").sort_values("rain_mm", ascending=False)
        caveat = message(
            "Rain that falls later in the 15 days adds runoff, and makes the loss too small."
        )
        table = csv_table("event_volumes", largest, _VOLUMES, most_rows=10)
        yield Section(message("Volumes of the largest storms"), [table, Remark(caveat)])


def _score_table(contents: Contents, task: str, columns: dict[str, Column]) -> Table:
    rows = contents.tables["metrics"].query("task == @task").dropna(axis=1, how="all")
    rows = rows.sort_values("period", key=lambda each: each.map(_ORDER_OF_PERIODS), kind="stable")
    return csv_table(f"{task}_scores", rows, columns)


def _ungauged_months(contents: Contents) -> pd.DataFrame | None:
    """The mean year by months, of a run with no flow record: its rain, its flow and the limits."""
    limits = contents.rows_of("intervals", contents.lead)
    if not contents.is_ungauged or limits is None:
        return None
    days = limits.set_index("date")[["lower", "upper"]]
    days["flow_m3s"] = contents.flows_m3s[contents.lead]
    days["rain_mm"] = contents.basin_rain_mm
    days["length"] = days.index.days_in_month
    months = days.dropna().groupby(lambda day: day.month).mean()
    if contents.step != TimeStep.MONTH:
        months["rain_mm"] *= months["length"] / contents.step.mean_days
    return months.rename_axis("month").reset_index()


def _decimals_for(mean_m3s: float) -> int:
    """Choose how many decimals of m³/s suit a river's size."""
    return 0 if mean_m3s > _LARGE_RIVER_M3S else 2
