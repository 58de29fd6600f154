"""Writing a run's flows along its river, and scoring them at its gauges."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from hydrogeo.core.errors import InputError, ignoring_warnings, listing, warn
from hydrogeo.core.messages import Severity, message
from hydrogeo.core.progress import stage
from hydrogeo.core.timestep import time_bounds
from hydrogeo.export.cubes import write_dataset
from hydrogeo.forcing import river
from hydrogeo.models.base import Model
from hydrogeo.models.declared import left_out_at_gauges
from hydrogeo.models.hybrid.simulation import Hybrid
from hydrogeo.pipeline.calibration import BasinData
from hydrogeo.pipeline.network import flows
from hydrogeo.runs.stages import Stages
from hydrogeo.runs.tables import write_table
from hydrogeo.samples import daily
from hydrogeo.samples.split import PERIODS
from hydrogeo.scores.metrics import coverage, score
from hydrogeo.terrain.network.sites import GAUGE

_BASELINE_MEMBERS = 4

Models = Mapping[str, Model[Any]]


def write_network_flows(
    models: Models, forcing: xr.Dataset, data: BasinData | None, stages: Stages
) -> None:
    """Write each model's flows at the sites and the sub-basins, if there is a river network.

    With the `data` of its gauges, also write their scores and the forecasts.
    """
    if river.has_river(forcing):
        stages.write(flows.FOLDER, partial(_write_flows, models, forcing, data))


@stage(message("Routing the flow to every site"))
def _write_flows(
    models: Models, forcing: xr.Dataset, data: BasinData | None, staging: Path
) -> None:
    folder, at_sites = staging / flows.FOLDER, {}
    tables: flows.Tables = {}
    for name, model in flows.on_network(models, "simulation").items():
        by_subbasin = model.predict_network(forcing, at="subbasins")
        _write_subbasins(by_subbasin, folder / f"{name}.nc")
        at_sites[name] = river.by_site(by_subbasin, river.sites_of(forcing))
        tables |= flows.series_tables(name, at_sites[name])
    if data is not None:
        tables |= _at_gauges(at_sites, data) | _left_out(models, data) | _forecasts(models, data)
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv")


def _at_gauges(at_sites: Mapping[str, xr.Dataset], data: BasinData) -> flows.Tables:
    tables = {"observed": flows.dated(flows.observed_flows(data.forcing, data.flow))}
    if rows := [
        {"model": name} | row for name, each in at_sites.items() for row in _scores(each, data)
    ]:
        tables["metrics"] = pd.DataFrame(rows)
        _warn_of_poor_skill(tables["metrics"])
    return tables


def _left_out(models: Models, data: BasinData) -> flows.Tables:
    tables: flows.Tables = {}
    rows = []
    for name, model in flows.on_network(models, "simulation").items():
        if (left_out := left_out_at_gauges(model, data.forcing)) is not None:
            tables |= flows.series_tables(f"left_out/{name}", left_out)
            rows += [{"model": name, "way": "left-out"} | row for row in _scores(left_out, data)]
    if not rows:
        return tables
    sites = river.sites_of(data.forcing).loc[list(dict.fromkeys(row["site"] for row in rows))]
    for way, transferred in _transfers(data, sites):
        rows += [{"way": way} | row for row in _scores(transferred, data)]
    return tables | {"leave_one_out": pd.DataFrame(rows)}


def _forecasts(models: Models, data: BasinData) -> flows.Tables:
    tables = {}
    for name, model in flows.on_network(models, "forecast").items():
        rows = flows.forecast_table(model, data.forcing, data.flow)
        tables[f"{name}_forecasts"] = rows[data.split.covers("test", rows["issue"], rows["date"])]
    return tables


def _write_subbasins(by_subbasin: xr.Dataset, path: Path) -> None:
    dataset = by_subbasin.astype("f4", keep_attrs=True)
    numbers = dataset["subbasin"].values.astype("i4")
    dataset.coords["subbasin"] = ("subbasin", numbers, {"long_name": "sub-basin number"})
    dataset.coords["time_bnds"] = time_bounds(dataset["time"])
    path.parent.mkdir(exist_ok=True)
    write_dataset(dataset, path, "Flow at the outlet of each sub-basin")


def _scores(simulated: xr.Dataset, data: BasinData) -> Iterator[dict[str, Any]]:
    """Score each gauge in each period, on the days after the warm-up and clear of gaps."""
    sites, observed = river.sites_of(data.forcing), river.flow_at_sites(data.forcing, data.flow)
    is_settled = daily.settled(data.forcing)
    for site in sites.index[sites["role"] == GAUGE].intersection(
        simulated["site"].values, sort=False
    ):
        own = simulated.sel(site=site).reset_coords(drop=True).to_dataframe()
        for period in PERIODS:
            seen = observed[site][is_settled & data.split.covers(period, observed.index)]
            row = {"site": site, "period": period, **score(seen, own["flow"][seen.index])}
            yield row | (coverage(seen, own["lower"], own["upper"]) if "lower" in own else {})


def _transfers(data: BasinData, sites: pd.DataFrame) -> Iterator[tuple[str, xr.Dataset]]:
    """The two usual ways to a flow at an inner site from the outlet's record alone."""
    forcing, inner = data.forcing, sites[sites["subbasin"] > 1]
    if river.outlet_gauge(forcing) is None or inner.empty:
        return
    outlet_m3s = pd.Series(river.outlet_flow_m3s(forcing, data.flow), forcing.indexes["time"])
    basins = {
        site: river.lumped(forcing, river.hrus_above(forcing, n))
        for site, n in inner["subbasin"].items()
    }
    whole = river.lumped(forcing, river.hrus_above(forcing, 1))

    def at_sites(flows_m3s: Mapping[str, Any]) -> xr.Dataset:
        table = pd.DataFrame(flows_m3s, outlet_m3s.index)
        return xr.DataArray(table, dims=("time", "site")).to_dataset(name="flow")

    area_km2 = daily.basin_area_km2
    yield (
        "area",
        at_sites({s: outlet_m3s * area_km2(each) / area_km2(whole) for s, each in basins.items()}),
    )
    try:
        with ignoring_warnings():
            hybrid = Hybrid(members=_BASELINE_MEMBERS).fit(
                whole, outlet_m3s, data.split, seed=data.seed
            )
    except InputError:  # the outlet's own record is too short, or there is no PET
        return
    yield (
        "outlet-model",
        at_sites({site: hybrid.predict(each).values for site, each in basins.items()}),
    )


def _warn_of_poor_skill(scores: pd.DataFrame) -> None:
    poor = scores[(scores["period"] == "test") & (scores["nse"] < 0)]
    for name, rows in poor.groupby("model"):
        warn(
            "The mean flow would do better than {model} in the test period at {gauges}. Do not "
            "rely on it there. If a dam or a transfer rules that gauge, list it under inflows in "
            "[network]; if its record is faulty, exclude it under [flow].",
            model=name,
            gauges=listing(rows["site"]),
            severity=Severity.GRAVE,
        )
