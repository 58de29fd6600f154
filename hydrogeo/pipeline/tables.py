"""The outputs of a fitted model, as the rows of a run's tables."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from hydrogeo.core.timestep import time_step
from hydrogeo.forcing.river import outlet_flow_m3s
from hydrogeo.models.event.base import EventModel
from hydrogeo.models.forecast.base import ForecastModel
from hydrogeo.models.hybrid.balance import STORES
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split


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
