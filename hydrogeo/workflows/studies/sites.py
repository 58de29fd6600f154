"""What a study takes from a run: its sites with their flows, and its rain."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.analysis.sites import Site
from hydrogeo.core.arrays import Flags
from hydrogeo.core.errors import listing, warn
from hydrogeo.core.messages import Severity, message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.build import basin_mean
from hydrogeo.forcing.river import is_lumped
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.models.declared import warn_if_unrouted
from hydrogeo.pipeline.diagnostics.balance import implausible_years, water_depths
from hydrogeo.pipeline.quality_control import false_rain_days
from hydrogeo.runs.run import Run
from hydrogeo.samples import daily
from hydrogeo.stations.quality.filling import measured
from hydrogeo.stations.quality.flags import untrustworthy
from hydrogeo.terrain.network.sites import INFLOW


def sites_of(run: Run, model: str | None) -> list[Site]:
    """Return the sites that have a flow, observed or from a simulation, from the largest down."""
    if run.forcing is None or run.sites is None:
        record_m3s = _lone_record_m3s(run)
        return (
            []
            if record_m3s is None
            else [_screened(Site(message("Outlet"), np.nan, record_m3s), run)]
        )
    simulated = pd.DataFrame()
    if model is not None:
        simulated = run.flows(model).to_pandas()
        simulated.loc[_false_dates(run)[0]] = np.nan
    if model and model != run.manifest.get("default_model"):  # the run has warned of its own
        warn_if_unrouted(model, run.model(model), run.forcing)
    observed = _by_date(run, "network/observed")
    left_out = _by_date(run, f"network/left_out/{model}")
    sites = []
    for place in run.sites.sort_values("area_km2", ascending=False, kind="stable").itertuples():
        name = str(place.Index)
        site = Site(
            name=name,
            area_km2=place.area_km2,
            observed_m3s=_column(observed, name),
            # Below a dam the river carries the measured flow, which is no simulation.
            simulated_m3s=None if place.kind == INFLOW else _settled(_column(simulated, name)),
            left_out_m3s=_settled(_column(left_out, name)),
            subbasin=int(place.subbasin),
        )
        if is_lumped(run.forcing):
            site = replace(site, name=message("Outlet"), observed_m3s=_lone_record_m3s(run))
        if site.observed_m3s is not None or site.simulated_m3s is not None:
            sites.append(_screened(site, run))
    return sites


def resimulated(site: Site, flow_m3s: pd.Series) -> Site:
    """Return a simulated site with another model's flow, on the same dates."""
    assert site.simulated_m3s is not None
    return replace(site, simulated_m3s=_regular(flow_m3s).where(site.simulated_m3s.notna()))


def basin_rain_mm(run: Run) -> pd.Series | None:
    """The mean rain of the basin, or of the boundary of a run that has only a cube."""
    if run.forcing is not None:
        return _regular(basin_mean(run.forcing["pr"]).to_series().mask(_false_dates(run)[0]))
    boundary = run.layer("basin")
    if run.rain is None or boundary is None:
        return None
    means = interpolate(run.rain, boundary.dissolve()).compute(scheduler="threads")
    return _regular(pd.Series(means.values.ravel(), means.indexes["time"]))


def _false_dates(run: Run) -> tuple[Flags, Flags]:
    """Mark the forcing's dates whose rain, and whose flow at the outlet, cannot be true."""
    assert run.forcing is not None
    time = run.forcing.indexes["time"]
    has_false_rain, has_false_flow = np.zeros((2, len(time)), bool)
    if _keeps_implausible(run):
        return has_false_rain, has_false_flow
    if (gauges := run.record("pr")) is not None:
        has_false_rain = false_rain_days(gauges, run.hrus.basin if run.hrus else None, None, time)
    if run.observed_m3s is not None:
        for year in implausible_years(water_depths(run.forcing, run.observed_m3s)):
            at_fault = has_false_rain if year.is_rain_at_fault else has_false_flow
            at_fault |= (time >= year.first_day) & (time < year.last_day + pd.Timedelta(days=1))
    for label, is_false in ((message("rain"), has_false_rain), (message("flow"), has_false_flow)):
        if is_false.any():
            warn(
                "The {label} cannot be true in parts of {years}, which were left out.",
                label=label,
                years=listing(time.year[is_false].unique(), most=12),
                severity=Severity.GRAVE,
            )
    return has_false_rain, has_false_flow


def _screened(site: Site, run: Run) -> Site:
    """Leave out of a site's observed flow what no model of the run has learnt."""
    if site.observed_m3s is None or _keeps_implausible(run):
        return site
    flow_m3s = site.observed_m3s
    if run.forcing is not None and site.subbasin == 1:
        false_dates = run.forcing.indexes["time"][_false_dates(run)[1]]
        flow_m3s = flow_m3s.mask(flow_m3s.index.isin(false_dates))
    record = xr.DataArray(flow_m3s.to_frame(site.name), dims=("time", "station"), name="flow")
    return replace(site, observed_m3s=flow_m3s.mask(untrustworthy(record).values[:, 0]))


def _keeps_implausible(run: Run) -> bool:
    return bool(run.settings.get("split", {}).get("keep_implausible"))


def _lone_record_m3s(run: Run) -> pd.Series | None:
    """Return the measured flow of a run with one gauge. It may be longer than the rain."""
    record = run.record("flow")
    if record is None or record.sizes["station"] != 1:
        return _column(_by_date(run, "hydrographs"), "observed")
    return _column(measured(record).to_pandas(), record["station"].item())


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
