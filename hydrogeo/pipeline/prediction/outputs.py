"""What saved models give on new days."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.errors import warn
from hydrogeo.core.timestep import time_step
from hydrogeo.models.declared import storm_steps
from hydrogeo.models.event.base import EventModel
from hydrogeo.pipeline import tables
from hydrogeo.pipeline.flows import Models, Tables, flow_tables, forecasts_at_sites, of_task
from hydrogeo.pipeline.prediction.continuation import Continuation
from hydrogeo.samples import daily
from hydrogeo.samples.storms import find_storms


def outputs_on_new_days(models: Models, record: Continuation, storm: object) -> Tables:
    """Return the tables that a run has of the models' outputs, from the first new day on."""
    forcing, flow, first = record.forcing, record.flow_m3s, record.first_new_day
    made: Tables = {}
    if simulations := of_task(models, "simulation"):
        new = {"time": slice(first, None)}
        flows = {name: each.predict_network(forcing).sel(new) for name, each in simulations.items()}
        made = flow_tables(flows, forcing.sel(new), flow[first:])

    events = {}
    for name, model in of_task(models, "event").items():
        floods = _floods(model, forcing, flow, first, storm)
        events[name] = tables.event_table(model, floods, forcing, flow, None).drop(columns="period")

    forecasts = {}
    for name, model in of_task(models, "forecast").items():
        rows = tables.forecast_table(model, forcing, flow, None).drop(columns="period")
        forecasts[name] = rows[rows["issue"] >= first]
        if forecasts[name].empty:
            warn("{model} made no forecast: no new step has both rain and flow.", model=name)
    if record.gauged_m3s is not None:
        for name, rows in forecasts_at_sites(models, forcing, record.gauged_m3s).items():
            made[name] = rows[rows["issue"] >= first].reset_index(drop=True)
    return made | tables.stacked({"events": events, "forecasts": forecasts})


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
