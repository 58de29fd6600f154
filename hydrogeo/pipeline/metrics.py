"""The rows of metrics.csv, from a run's tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from hydrogeo.core.timestep import TimeStep, pentad_of
from hydrogeo.samples.split import PERIODS, Split
from hydrogeo.scores import metrics
from hydrogeo.scores.metrics import SCORE_NAMES, score

LEFT_OUT = "leave-one-out"
METRIC_COLUMNS = (
    *("model", "task", "period", "lead", "n", *SCORE_NAMES, "unit"),
    *("monthly_nse", "monthly_kge", "monthly_rmse", "monthly_r", "peak_error_pct"),
    *("coverage", "flood_coverage", "relative_error_pct", "tercile_hits", "peak_timing_h"),
)

Rows = Iterator[dict[str, Any]]


def simulation_rows(
    observed: pd.Series,
    simulated: pd.Series,
    limits: pd.DataFrame | None,
    split: Split,
    first_month: int,
) -> Rows:
    """Score dated series by period. The observed one has gaps on the days that do not count."""
    step = TimeStep.of(observed.index)
    for period in PERIODS:
        seen = observed[split.covers(period, observed.index)]
        own = simulated[seen.index]
        pairs = pd.DataFrame({"observed": seen, "simulated": own}).dropna()
        peaks = metrics.peaks_by_year(pairs, first_month, step)
        row = {"period": period, "unit": "m3/s", **score(seen, own)}
        if step != TimeStep.MONTH:
            days = pairs.resample("D").mean()
            monthly = metrics.monthly_score(days["observed"], days["simulated"])
            row |= {f"monthly_{name}": value for name, value in monthly.items()}
        if step == TimeStep.HOUR:
            row["peak_timing_h"] = peaks["timing_h"].abs().median()
        row["peak_error_pct"] = peaks["error_pct"].abs().median()
        if limits is not None:
            dated = limits.set_index("date")
            row |= metrics.coverage(seen, dated["lower"], dated["upper"])
        yield row


def event_rows(table: pd.DataFrame) -> Rows:
    """Score the pooled days of each period's floods."""
    for period in (*PERIODS, *{LEFT_OUT} & set(table["period"])):
        days = table[table["period"] == period]
        yield {"period": period, "unit": "m3/s", **score(days["observed"], days["simulated"])}


def on_common_cases(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return rival forecasts without the cases that one of them, with that lead, could not make."""
    keyed = {name: table.set_index(["issue", "lead"]) for name, table in tables.items()}
    common = {}
    for name, table in keyed.items():
        is_kept = table["observed"].notna().to_numpy()
        for rival in keyed.values():
            is_beyond = (
                table.index.get_level_values("lead") > rival.index.get_level_values("lead").max()
            )
            is_kept = is_kept & (table.index.isin(rival.index) | is_beyond)
        common[name] = table[is_kept].reset_index()
    return common


def forecast_rows(table: pd.DataFrame, leads: int) -> Rows:
    """Score each period and lead. Terciles are those of each pentad of the year in training."""
    table = table.assign(season=pentad_of(table["date"]))
    for period in PERIODS:
        for lead in range(1, leads + 1):
            own = table[table["lead"] == lead]
            cases, climate = own[own["period"] == period], own[own["period"] == "train"]
            pair = cases["observed"], cases["forecast"]
            hits = metrics.tercile_hits(
                *pair, cases["season"], climate.set_index("season")["observed"]
            )
            yield {
                "period": period,
                "lead": lead,
                "unit": next(iter(table["unit"]), ""),
                **score(*pair),
                "relative_error_pct": pd.Series(metrics.relative_errors(*pair)).mean(),
                "tercile_hits": pd.Series(hits).mean(),
            }


def error_table(table: pd.DataFrame) -> pd.DataFrame:
    """Return the test period's error matrix in long form. Pentads count from 1."""
    cases = table[table["period"] == "test"]
    pentads = (pentad_of(cases[name]) + 1 for name in ("issue", "date"))
    matrix = metrics.error_matrix(cases["observed"], cases["forecast"], *pentads)
    errors = matrix.stack().dropna().rename_axis(["start_pentad", "target_pentad"])
    return errors.reset_index(name="relative_error_pct")
