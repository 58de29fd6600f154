"""Scoring the simulations at each gauge of a river: with its record, and as if it had none."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.errors import InputError, ignoring_warnings, listing, warn
from hydrogeo.core.messages import Severity, message
from hydrogeo.core.progress import stage
from hydrogeo.forcing.river import (
    as_one_unit,
    flow_at_sites,
    hrus_above,
    is_lumped,
    outlet_flow_m3s,
    river_of,
)
from hydrogeo.models.declared import leaves_gauges_out
from hydrogeo.models.hybrid.simulation import Hybrid
from hydrogeo.pipeline.calibration import BasinData
from hydrogeo.pipeline.flows import Models, Tables, dated, forecasts_at_sites, series_tables
from hydrogeo.river.nodes import Site
from hydrogeo.runs.flows import RIVER_FOLDER
from hydrogeo.runs.stages import Stages
from hydrogeo.runs.tables import write_table
from hydrogeo.samples import daily
from hydrogeo.samples.split import PERIODS
from hydrogeo.scores.metrics import coverage, score

_BASELINE_MEMBERS = 4


def evaluate_at_gauges(
    models: Models, flows: Mapping[str, xr.Dataset], data: BasinData, stages: Stages
) -> Tables:
    """Return the records and the scores of a river's gauges, given each simulation's `flows`.

    A lumped basin has none of these tables, since those of its outlet say it all.
    """
    if is_lumped(data.forcing):
        return {}
    points = [point.id for point in river_of(data.forcing).points]
    observed = flow_at_sites(data.forcing, data.flow).drop(columns=points)
    tables = {f"{RIVER_FOLDER}/observed": dated(observed)}
    if rows := [{"model": name} | row for name in flows for row in _scores(flows[name], data)]:
        tables[f"{RIVER_FOLDER}/metrics"] = pd.DataFrame(rows)
    for name, cases in forecasts_at_sites(models, data.forcing, data.flow).items():
        tables[name] = cases[data.split.covers("test", cases["issue"], cases["date"])]
    if tested := {name: models[name] for name in flows if leaves_gauges_out(models[name])}:
        stages.write(f"{RIVER_FOLDER}/left_out", partial(_write_left_out, tested, data))
    return tables


def warn_of_poor_gauges(scores: pd.DataFrame, models: Sequence[str]) -> None:
    """Name the gauges at which each of some models fails, given network/metrics.csv."""
    poor = scores[scores["model"].isin(models) & (scores["period"] == "test") & (scores["nse"] < 0)]
    for name, rows in poor.groupby("model"):
        warn(
            "The mean flow would do better than {model} in the test period at {gauges}. Do not "
            "rely on it there. If a dam or a transfer rules that gauge, list it under inflows in "
            "[network]; if its record is faulty, exclude it under [flow].",
            model=name,
            gauges=listing(rows["site"]),
            severity=Severity.GRAVE,
        )


def _scores(simulated: xr.Dataset, data: BasinData) -> Iterator[dict[str, Any]]:
    """Score each gauge in each period, on the days after the warm-up and clear of gaps."""
    observed, is_settled = flow_at_sites(data.forcing, data.flow), daily.settled(data.forcing)
    gauges = pd.Index([gauge.id for gauge in river_of(data.forcing).gauges])
    for site in gauges.intersection(simulated["site"].values, sort=False):
        own = simulated.sel(site=site).reset_coords(drop=True).to_dataframe()
        for period in PERIODS:
            seen = observed[site][is_settled & data.split.covers(period, observed.index)]
            row = {"site": site, "period": period, **score(seen, own["flow"][seen.index])}
            yield row | (coverage(seen, own["lower"], own["upper"]) if "lower" in own else {})


@stage(message("Simulating each gauge without its record"))
def _write_left_out(models: Models, data: BasinData, folder: Path) -> None:
    """Write each gauge's flow from a calibration without it, and score it beside the transfers."""
    tables: Tables = {}
    rows = []
    for name, model in models.items():
        left_out = model.predict_network(data.forcing, at="left-out")
        tables |= series_tables(f"left_out/{name}", left_out)
        rows += [{"model": name, "way": "left-out"} | row for row in _scores(left_out, data)]
    scored = {row["site"] for row in rows}
    inner = [each for each in river_of(data.forcing).gauges if each.id in scored and each.subbasin]
    for way, transferred in _transfers(data, inner):
        rows += [{"way": way} | row for row in _scores(transferred, data)]
    for name, table in (tables | {"leave_one_out": pd.DataFrame(rows)}).items():
        write_table(table, folder / RIVER_FOLDER / f"{name}.csv")


def _transfers(data: BasinData, sites: Sequence[Site]) -> Iterator[tuple[str, xr.Dataset]]:
    """Yield the two usual ways to the flow at inner sites from the outlet's record alone."""
    forcing, river = data.forcing, river_of(data.forcing)
    if river.outlet_gauge is None or not sites:
        return
    outlet_m3s = pd.Series(outlet_flow_m3s(forcing, data.flow), forcing.indexes["time"])

    def by_site(flows_m3s: Sequence[Any]) -> xr.Dataset:
        coords = {"time": outlet_m3s.index, "site": [site.id for site in sites]}
        return xr.Dataset({"flow": (("time", "site"), np.column_stack(flows_m3s))}, coords)

    def basin_above(subbasin: int) -> xr.Dataset:
        return as_one_unit(forcing, hrus_above(forcing, subbasin))

    yield "area", by_site([outlet_m3s * river.upstream_shares[site.subbasin] for site in sites])
    try:
        with ignoring_warnings():
            hybrid = Hybrid(members=_BASELINE_MEMBERS)
            hybrid.fit(basin_above(0), outlet_m3s, data.split, seed=data.seed)
    except InputError:  # the outlet's own record is too short, or there is no PET
        return
    yield "outlet-model", by_site([hybrid.predict(basin_above(site.subbasin)) for site in sites])
