"""The stage that chooses the train, validation and test periods."""

import pandas as pd
import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.core.errors import InputError, ignoring_warnings, listing
from hydrogeo.forcing.records import placed
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.pipeline.records import Records, reported_dates, span_of
from hydrogeo.samples import daily
from hydrogeo.samples.split import PERIODS, Split, default_split
from hydrogeo.stations.steps import on_longer_step
from hydrogeo.terrain.hrus import HRUs


def choose_split(
    project: Project, records: Records, hrus: HRUs | None, is_needed: bool
) -> Split | None:
    """The project's periods, or the default ones; each must hold days that can be scored."""
    rain, flow = records.get("pr"), records.get("flow")
    if records.product is not None:  # its gaps in the basin show later, in the forcing
        rain = xr.ones_like(records.product["time"], dtype=float).expand_dims(station=1, axis=1)
    if rain is None or flow is None:
        return project.dated_split
    step = records.step
    rain = on_longer_step(rain.max("station", keepdims=True).rename("pr"), step)
    if project.network:
        flow = _flow_of_network(project, flow)
    if project.basin:
        _require_one_overlapping_flow(rain, flow)
    if not (project.model or is_needed):
        return project.dated_split

    time = rain.indexes["time"]
    has_rain = rain.notnull().any("station").values
    flow_m3s = daily.flow_on(time, flow)
    usable_days = time[daily.settled_days(has_rain, step) & pd.notna(flow_m3s)]
    least = 2 * daily.least_steps("train", step)
    if project.dated_split:
        split = project.dated_split
    elif project.split and project.split.kind == "wet-years":
        split = Split.wet_years(_rain_for_ranking(records, hrus)[usable_days])
    elif len(usable_days) >= least:
        split = default_split(usable_days)
    else:
        raise InputError(
            "Rain and flow overlap on {length} after the year of warm-up, and the models need "
            "{least}. Give longer records.",
            length=step.counted(len(usable_days)),
            least=least,
        )
    for period in PERIODS:
        daily.usable_days(time, has_rain, flow_m3s, split, period)
    return split


def _flow_of_network(project: Project, flow: xr.DataArray) -> xr.DataArray:
    """A series that has a value whenever the outlet's gauge has; with none named, any gauge."""
    assert project.flow is not None
    assert project.network is not None
    if (outlet := project.flow.station) is None:
        gauges = flow.drop_sel(station=project.network.inflows, errors="ignore")
        return (gauges if gauges.size else flow).max("station", keepdims=True, keep_attrs=True)
    if outlet not in flow["station"]:
        raise InputError(
            "The outlet's gauge '{outlet}' is excluded under [flow]. Remove either.", outlet=outlet
        )
    return flow.sel(station=[outlet])


@ignoring_warnings()  # the run's own interpolation gives them
def _rain_for_ranking(records: Records, hrus: HRUs | None) -> pd.Series:
    """The basin's rain by a method that fits nothing, as the variogram must wait for the split."""
    rain = records.by_variable["pr"] if records.product is None else records.product
    if hrus is not None:
        rain = interpolate(placed(rain, hrus.basin), hrus.basin, "idw")
    return on_longer_step(rain[:, 0].rename("pr"), records.step).to_series()


def _require_one_overlapping_flow(rain: xr.DataArray, flow: xr.DataArray) -> None:
    if flow.sizes["station"] > 1:
        raise InputError(
            "The flow series has the stations {station}. Name the outlet's as 'station' under "
            "[flow], or add [network] to use them all.",
            station=listing(flow["station"].values),
        )
    if reported_dates(rain).intersection(reported_dates(flow)).empty:
        raise InputError(
            "Rain and flow do not overlap: the rain runs from {rain_span}, and the flow from "
            "{flow_span}. Give records of the same years.",
            rain_span=span_of(rain),
            flow_span=span_of(flow),
        )
