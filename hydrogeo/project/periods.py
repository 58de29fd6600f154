"""Whether rain and flow overlap, and the periods that the models use."""

import pandas as pd
import xarray as xr

from hydrogeo.errors import InputError, listing
from hydrogeo.project.records import Records, reported_dates, span_of
from hydrogeo.project.settings import Project
from hydrogeo.samples import daily
from hydrogeo.samples.split import PERIODS, Split, default_split
from hydrogeo.stations.steps import require_step_of_rain, step_of

_MIN_DAYS_FOR_DEFAULT_SPLIT = 2 * daily.MIN_DAYS["train"]


def choose_split(project: Project, records: Records) -> Split | None:
    """The project's periods, or the default ones; each must hold days that can be scored."""
    rain, flow = records.get("pr"), records.get("flow")
    if records.product is not None:  # its gaps in the basin show later, in the forcing
        rain = xr.ones_like(records.product["time"], dtype=float).expand_dims(station=1, axis=1)
    if rain is not None and flow is not None and project.basin:
        _require_one_overlapping_flow(rain, flow)
    if not project.model or rain is None or flow is None:
        return project.split.periods() if project.split else None
    if step_of(rain) != "day":
        raise InputError("The models need daily records, and these are monthly. Remove [[model]].")
    time = rain.indexes["time"]
    has_rain, flow_m3s = rain.notnull().any("station").values, daily.flow_on(time, flow)
    if project.split:
        split = project.split.periods()
    else:
        usable = time[daily.settled_days(has_rain) & pd.notna(flow_m3s)]
        if len(usable) < _MIN_DAYS_FOR_DEFAULT_SPLIT:
            raise InputError(
                f"Rain and flow overlap on {len(usable)} days after the year of warm-up, and the "
                f"models need {_MIN_DAYS_FOR_DEFAULT_SPLIT}. Give longer records."
            )
        split = default_split(usable)
    for period in PERIODS:
        daily.usable_days(time, has_rain, flow_m3s, split, period)
    return split


def outside_test(gauges: xr.DataArray, split: Split | None) -> xr.DataArray:
    """The readings that may decide a setting."""
    if split is None:
        return gauges
    is_test = split.covers("test", gauges["time"].values)
    return gauges if is_test.all() else gauges.isel(time=~is_test)


def _require_one_overlapping_flow(rain: xr.DataArray, flow: xr.DataArray) -> None:
    if flow.sizes["station"] > 1:
        raise InputError(
            f"The flow series has the stations {listing(flow['station'].values)}. "
            "Name the outlet's as 'station' under [flow]."
        )
    require_step_of_rain(rain, flow, "flow")
    if reported_dates(rain).intersection(reported_dates(flow)).empty:
        raise InputError(
            f"Rain and flow do not overlap: the rain runs from {span_of(rain)}, and the flow "
            f"from {span_of(flow)}. Give records of the same years."
        )
