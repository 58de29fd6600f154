"""A network's flows as the tables of the folder network/, for a run and for a prediction."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from hydrogeo.forcing import river
from hydrogeo.models.base import Model
from hydrogeo.models.declared import runs_on_network
from hydrogeo.terrain.network.sites import POINT

FOLDER = "network"
_SUFFIXES = {"flow": "", "lower": "_lower", "upper": "_upper"}

Tables = dict[str, pd.DataFrame]


def on_network(models: Mapping[str, Model[Any]], task: str) -> dict[str, Model[Any]]:
    """The models of a task that give flows above the outlet."""
    return {
        name: each for name, each in models.items() if each.task == task and runs_on_network(each)
    }


def series_tables(name: str, flows: xr.Dataset) -> Tables:
    """`date` and a column for each site, in m³/s: the flow, and its limits if it has them."""
    return {
        name + suffix: dated(flows[variable].to_pandas())
        for variable, suffix in _SUFFIXES.items()
        if variable in flows
    }


def observed_flows(forcing: xr.Dataset, flow: xr.DataArray) -> pd.DataFrame:
    """The measured flow by (date, gauge), inflows too."""
    return river.flow_at_sites(forcing, flow).loc[:, river.sites_of(forcing)["role"] != POINT]


def dated(by_site: pd.DataFrame) -> pd.DataFrame:
    """Turn the index of dates into the first column."""
    return by_site.rename_axis(index="date", columns=None).reset_index(allow_duplicates=True)


def forecast_table(model: Model[Any], forcing: xr.Dataset, flow: xr.DataArray) -> pd.DataFrame:
    """One row for each site, issue date and lead."""
    (forecasts,) = model.predict_network(forcing, flow).data_vars.values()
    rows = forecasts.to_dataframe("forecast", ["site", "issue", "lead"]).reset_index()
    rows["unit"] = "hm3" if model.options.target == "volume" else "m3/s"
    return rows[["site", "issue", "lead", "date", "unit", "forecast"]].dropna()
