"""The outputs and the scores of a fitted model, as the rows of a run's tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from hydrogeo.core.timestep import TimeStep, pentad_of, time_step
from hydrogeo.forcing.river import outlet_flow_m3s
from hydrogeo.models.event.base import EventModel
from hydrogeo.models.forecast.base import ForecastModel
from hydrogeo.models.hybrid.balance import STORES
from hydrogeo.samples import daily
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


def observed_table(forcing: xr.Dataset, flow: xr.DataArray | pd.Series | None) -> pd.DataFrame:
    """Return `date` and the outlet's `observed` flow, on the dates of the forcing."""
    time = forcing.indexes["time"]
    observed = float("nan") if flow is None else outlet_flow_m3s(forcing, flow)
    return pd.DataFrame({"date": time, "observed": observed})


def event_table(
    model: EventModel[Any],
    floods: xr.DataArray,
    forcing: xr.Dataset,
    flow: Any,
    split: Split | None,
) -> pd.DataFrame:
    """Return one row for each day of each flood."""
    first_days = floods["event"].values
    table = xr.Dataset({"observed": model.observed(forcing, flow, first_days), "simulated": floods})
    table["period"] = (
        "event",
        model.periods(split, first_days) if split else [""] * first_days.size,
    )
    rows = table.to_dataframe(["event", "day"]).reset_index()
    rows["date"] = rows["event"] + pd.to_timedelta(rows["day"], unit="D").dt.round("h")
    return rows[["event", "period", "day", "date", "rain_mm", "base_flow", "observed", "simulated"]]


def forecast_table(
    model: ForecastModel[Any], forcing: xr.Dataset, flow: Any, split: Split | None
) -> pd.DataFrame:
    """Return one row for each lead of each forecast that could be made."""
    both = xr.Dataset(
        {"observed": model.observed(forcing, flow), "forecast": model.predict(forcing, flow)}
    )
    rows = both.to_dataframe(["issue", "lead"]).reset_index().dropna(subset="forecast")
    rows["period"] = split.period_of(rows["issue"], rows["until"]) if split else ""
    rows["unit"] = "hm3" if model.options.target == "volume" else "m3/s"
    return rows[["issue", "period", "lead", "date", "until", "unit", "observed", "forecast"]]


def balance_table(balance: xr.Dataset, forcing: xr.Dataset) -> pd.DataFrame:
    """Return the mean year of each HRU after the warm-up, in mm, and then that of the "basin"."""
    is_settled = daily.settled(forcing)
    means = balance.isel(time=is_settled).mean("time")
    means = means.map(
        lambda term: term if term.name in STORES else time_step(forcing).per_year * term
    )
    by_hru = pd.DataFrame({name: term.values for name, term in means.items() if term.ndim})
    whole = {
        **(daily.area_shares(forcing) @ by_hru),
        **{n: t.item() for n, t in means.items() if not t.ndim},
    }
    table = pd.concat([by_hru, pd.DataFrame([whole])], ignore_index=True).add_suffix("_mm")
    area_km2 = forcing["area_km2"].values
    table.insert(0, "area_km2", [*area_km2, area_km2.sum()])
    table.insert(0, "hru", [*map(str, range(1, area_km2.size + 1)), "basin"])
    return table


def stacked(parts: Mapping[str, Mapping[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """Join the models' parts of each table, with a first column `model`. No part gives no table."""
    return {
        name: pd.concat(by_model, names=["model"]).reset_index(0).reset_index(drop=True)
        for name, by_model in parts.items()
        if by_model
    }
