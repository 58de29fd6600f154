"""What saved models give on new days."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.errors import warn
from hydrogeo.core.timestep import time_step
from hydrogeo.models.base import Model
from hydrogeo.models.declared import simulate, storm_steps
from hydrogeo.models.event.base import EventModel
from hydrogeo.pipeline import tables
from hydrogeo.pipeline.network import flows
from hydrogeo.pipeline.prediction.continuation import Continuation
from hydrogeo.samples import daily
from hydrogeo.samples.storms import find_storms


def outputs_on_new_days(
    models: Mapping[str, Model[Any]],
    forcing: xr.Dataset,
    flow: pd.Series,
    first: pd.Timestamp,
    storm: object,
) -> list[pd.DataFrame | None]:
    """Return the hydrographs, intervals, events and forecasts from `first` on; None for none."""

    def of_task(task: str) -> dict[str, Any]:
        return {name: model for name, model in models.items() if model.task == task}

    hydrographs = tables.observed_table(forcing, flow)
    intervals = {}
    for name, model in of_task("simulation").items():
        simulated = simulate(model, forcing, with_balance=False)
        hydrographs[name] = simulated.flow.values
        if simulated.interval is not None:
            intervals[name] = tables.interval_table(simulated.interval.sel(time=slice(first, None)))
    hydrographs = hydrographs[hydrographs["date"] >= first].reset_index(drop=True)

    events = {}
    for name, model in of_task("event").items():
        floods = _floods(model, forcing, flow, first, storm)
        events[name] = tables.event_table(model, floods, forcing, flow, None).drop(columns="period")

    forecasts = {}
    for name, model in of_task("forecast").items():
        rows = tables.forecast_table(model, forcing, flow, None).drop(columns="period")
        forecasts[name] = rows[rows["issue"] >= first]
        if forecasts[name].empty:
            warn("{model} made no forecast: no new step has both rain and flow.", model=name)

    stacked = map(tables.stacked, (intervals, events, forecasts))
    return [hydrographs if of_task("simulation") else None, *stacked]


def network_tables(models: Mapping[str, Model[Any]], record: Continuation) -> flows.Tables:
    """Return the flows and the forecasts at every site on the new days; none with no network."""
    by_name: flows.Tables = {}
    if record.gauged_m3s is None:
        return by_name
    forcing, first = record.forcing, record.first_new_day
    for name, model in flows.on_network(models, "simulation").items():
        by_name |= flows.series_tables(
            name, model.predict_network(forcing).sel(time=slice(first, None))
        )
    for name, model in flows.on_network(models, "forecast").items():
        rows = flows.forecast_table(model, forcing, record.gauged_m3s)
        by_name[f"{name}_forecasts"] = rows[rows["issue"] >= first].reset_index(drop=True)
    return by_name


def _floods(
    model: EventModel[Any], forcing: xr.Dataset, flow: pd.Series, first: pd.Timestamp, storm: object
) -> xr.DataArray:
    """Return the floods of the new storms; if none is large enough, that of the wettest days."""
    if storm is not None:
        return model.flood(forcing, storm)
    floods = model.predict(forcing, flow)
    floods = floods.isel(event=floods["event"].values >= first)
    if floods.size:
        return floods
    new = forcing.sel(time=slice(first, None))
    starts, totals_mm = find_storms(daily.basin_rain(new), storm_steps(model))
    if starts.size:
        return model.flood(forcing, new["time"].values[starts[np.argmax(totals_mm)]])
    warn(
        "The new rain holds no storm of {steps}. Add the dry days, as 0.",
        steps=time_step(forcing).counted(storm_steps(model)),
    )
    return floods
