"""What every simulation ends as, in a run and in a prediction: its flow at each site of the river.

The outlet's column goes into hydrographs.csv and intervals.csv. A river that has more sites than
its outlet also gets the folder network/, with a column for each.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from hydrogeo.core.timestep import time_bounds
from hydrogeo.export.cubes import write_dataset
from hydrogeo.forcing.river import is_lumped
from hydrogeo.models.base import Flow, Model
from hydrogeo.models.declared import follows_river
from hydrogeo.pipeline.tables import observed_table, stacked
from hydrogeo.runs.flows import RIVER_FOLDER, SUFFIXES

Models = Mapping[str, Model[Any]]
Tables = dict[str, pd.DataFrame]  # by the names of their files


def of_task(models: Models, task: str) -> dict[str, Any]:
    """Return the models of one task, by name."""
    return {name: model for name, model in models.items() if model.task == task}


def flow_tables(
    flows: Mapping[str, xr.Dataset], forcing: xr.Dataset, observed: Flow | None
) -> Tables:
    """Turn each simulation's (time, site) flows into tables, beside the outlet's observed flow."""
    tables = {"hydrographs": observed_table(forcing, observed)}
    intervals = {}
    for name, by_site in flows.items():
        at_outlet = by_site.isel(site=by_site["subbasin"].values.argmin(), drop=True)
        tables["hydrographs"][name] = at_outlet["flow"].values
        if "lower" in at_outlet:
            limits = dated(at_outlet.to_dataframe()).assign(level=by_site.attrs["level"])
            intervals[name] = limits[["date", "level", "lower", "upper"]]
        if not is_lumped(forcing):
            tables |= series_tables(f"{RIVER_FOLDER}/{name}", by_site)
    return tables | stacked({"intervals": intervals})


def series_tables(name: str, flows: xr.Dataset) -> Tables:
    """Return `date` and a column for each site, in m³/s: of the flow, and of any limits."""
    return {
        name + suffix: dated(flows[variable].to_pandas())
        for variable, suffix in SUFFIXES.items()
        if variable in flows
    }


def dated(by_date: pd.DataFrame) -> pd.DataFrame:
    """Turn the index of dates into the first column."""
    return by_date.rename_axis(index="date", columns=None).reset_index(allow_duplicates=True)


def forecasts_at_sites(models: Models, forcing: xr.Dataset, flow: xr.DataArray) -> Tables:
    """Return a row for each site, issue date and lead, of each forecaster that has sites."""
    tables = {}
    for name, model in of_task(models, "forecast").items():
        if follows_river(model):
            (forecasts,) = model.predict_network(forcing, flow).data_vars.values()
            rows = forecasts.to_dataframe("forecast", ["site", "issue", "lead"]).reset_index()
            rows["unit"] = "hm3" if model.options.target == "volume" else "m3/s"
            columns = ["site", "issue", "lead", "date", "unit", "forecast"]
            tables[f"{RIVER_FOLDER}/{name}_forecasts"] = rows[columns].dropna()
    return tables


def write_subbasins(by_subbasin: xr.Dataset, name: str, folder: Path) -> None:
    """Write a simulation's (time, subbasin) flows into a run folder, as a NetCDF file."""
    dataset = by_subbasin.astype("f4", keep_attrs=True)
    numbers = dataset["subbasin"].values.astype("i4")
    dataset.coords["subbasin"] = ("subbasin", numbers, {"long_name": "sub-basin number"})
    dataset.coords["time_bnds"] = time_bounds(dataset["time"])
    (folder / name).parent.mkdir(exist_ok=True)
    write_dataset(dataset, folder / name, "Flow at the outlet of each sub-basin")
