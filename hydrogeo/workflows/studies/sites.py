"""What a study takes from a run: its sites with their flows, its rain, and its model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hydrogeo.analysis.sites import Site
from hydrogeo.core.errors import InputError, suggestion, warn
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.build import basin_mean
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.runs.run import Run
from hydrogeo.samples import daily
from hydrogeo.stations.quality.filling import measured


def chosen_model(run: Run, wanted: str | None) -> str | None:
    """The simulation that a study uses; None if the run has none.

    By default it is one that gives the flow at every site, or else a hybrid, or else the one that
    validates best.
    """
    names = []
    if run.has("hydrographs.csv"):
        names = [name for name in run.table("hydrographs") if name in run.model_names]
    if wanted is not None and wanted not in names:
        hint = suggestion(wanted, names) if names else message("Add a [[model]] and run it again.")
        raise InputError("The run has no simulation '{wanted}'. {hint}", wanted=wanted, hint=hint)
    if wanted is not None or not names:
        return wanted
    nse = pd.Series(0.0, names)
    if run.has("metrics.csv"):
        scores = run.table("metrics").query("task == 'simulation' and period == 'validation'")
        nse = scores.groupby("model")["nse"].max().reindex(names).fillna(-np.inf)
    return max(
        names,
        key=lambda name: (
            run.has(f"network/{name}.csv"),
            run.model(name).kind == "hybrid",
            nse[name],
        ),
    )


def sites_of(run: Run, model: str | None) -> list[Site]:
    """The outlet, and then a river network's other gauges and points from the largest down."""
    outlet = _outlet(run, model)
    if not run.has("network/sites.csv"):
        return [outlet] if outlet else []
    observed = _by_date(run, "network/observed")
    simulated = _by_date(run, f"network/{model}")
    left_out = _by_date(run, f"network/left_out/{model}")
    places = run.table("network/sites").sort_values("area_km2", ascending=False, kind="stable")
    sites = [
        Site(
            name=str(place.id),
            area_km2=place.area_km2,
            observed_m3s=_column(observed, place.id),
            # Below a dam the network carries the measured flow, which is no simulation.
            simulated_m3s=None
            if place.role == "inflow"
            else _settled(_column(simulated, place.id)),
            left_out_m3s=_settled(_column(left_out, place.id)),
            subbasin=int(place.subbasin),
        )
        for place in places.itertuples()
    ]
    if simulated.empty and model is not None:
        warn(
            "{model} gives the flow at the outlet alone, and none at the other sites.", model=model
        )
        sites = [site for site in sites if site.subbasin != 1]
    if outlet and all(site.subbasin != 1 for site in sites):
        sites.insert(0, outlet)
    return [
        site for site in sites if site.observed_m3s is not None or site.simulated_m3s is not None
    ]


def resimulated(site: Site, flow_m3s: pd.Series) -> Site:
    """A site with another model's flow."""
    return replace(site, simulated_m3s=_settled(_regular(flow_m3s)))


def basin_rain_mm(run: Run) -> pd.Series | None:
    """The mean rain of the basin, or of the boundary of a run that has only a cube."""
    if run.forcing is not None:
        return _regular(basin_mean(run.forcing["pr"]).to_series())
    boundary = run.layer("basin")
    if run.rain is None or boundary is None:
        return None
    means = interpolate(run.rain, boundary.dissolve()).compute(scheduler="threads")
    return _regular(pd.Series(means.values.ravel(), means.indexes["time"]))


def _outlet(run: Run, model: str | None) -> Site | None:
    flows = _by_date(run, "hydrographs")
    observed = _column(flows, "observed")
    name: str = message("Outlet")
    record = run.record("flow")
    if record is not None and record.sizes["station"] == 1:  # it may be longer than the rain's
        observed = _column(measured(record).to_pandas(), record["station"].item())
    simulated = _settled(_column(flows, model))
    if observed is None and simulated is None:
        return None
    area_km2 = np.nan if run.forcing is None else daily.basin_area_km2(run.forcing)
    return Site(name, area_km2, observed, simulated)


def _by_date(run: Run, table: str) -> pd.DataFrame:
    return run.table(table).set_index("date") if run.has(f"{table}.csv") else pd.DataFrame()


def _column(table: pd.DataFrame, name: object) -> pd.Series | None:
    if str(name) not in table or table[str(name)].isna().all():
        return None
    return _regular(table[str(name)].where(table[str(name)] >= 0))


def _regular(series: pd.Series) -> pd.Series:
    return series.astype(float).asfreq(TimeStep.of(series.index).frequency)


def _settled(simulated: pd.Series | None) -> pd.Series | None:
    """A simulation without its first year, in which the stores still show their first guess."""
    if simulated is None:
        return None
    if TimeStep.of(simulated.index) == TimeStep.DAY:
        return simulated.where(daily.settled_days(simulated.notna().to_numpy()))
    warm_up = pd.Timedelta(days=daily.WARM_UP_DAYS)
    return simulated.where(simulated.index >= simulated.first_valid_index() + warm_up)
