"""The stage that keeps days whose records cannot be true out of training. No value is changed."""

import datetime as dt

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

from hydrogeo.core.arrays import Flags
from hydrogeo.core.errors import ignoring_warnings, listing, warn
from hydrogeo.core.messages import Severity, date_span, message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.pipeline.diagnostics.balance import (
    implausible_years,
    warn_of_implausible_years,
    water_depths,
)
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split
from hydrogeo.stations.quality.filling import measured
from hydrogeo.stations.quality.flags import untrustworthy
from hydrogeo.terrain.basin import Basin

_LEARNING_PERIODS = ("train", "validation")
# After false rain the models' stores are wrong for a while, as after a gap.
_LONGEST_RECOVERY_DAYS = 120
_NOTABLE_WEIGHT = 0.1


def false_readings(record: xr.DataArray, split: Split | None) -> xr.DataArray:
    """Mark the flagged readings that no model should learn. The test period has no say in it."""
    time = record["time"]
    is_test = xr.zeros_like(time, bool)
    if split:
        is_test[:] = split.covers("test", time.values)
    return untrustworthy(measured(record).where(~is_test))


def false_rain_days(gauges: xr.DataArray, basin: Basin | None, split: Split | None) -> Flags:
    """Mark the dates on which such readings give a notable share of the basin's rain."""
    is_false = false_readings(gauges, split)
    if basin is None or gauges.sizes["station"] == 1 or not is_false.any():
        return is_false.any("station").values
    with ignoring_warnings():  # the run's own interpolation gives them
        marked = gauges.copy(data=np.where(gauges.isnull(), np.nan, is_false))
        return interpolate(marked, basin, "idw").values[:, 0] > _NOTABLE_WEIGHT


def suspect_days(
    forcing: xr.Dataset, flow: xr.DataArray, split: Split | None, has_false_rain: Flags
) -> Flags:
    """Mark the forcing's dates that a model should not learn from, and warn of implausible years.

    The flow of the test period has no say in them.
    """
    time = forcing.indexes["time"]
    depths = water_depths(forcing, flow)
    is_test = split.covers("test", depths.index) if split else np.zeros(len(depths), bool)
    years = implausible_years(depths[~is_test])
    # A record that is too short to judge itself without the test period still gets its warning.
    of_test = implausible_years(depths[is_test], depths[~is_test])
    warn_of_implausible_years(years + of_test or implausible_years(depths))

    has_false_rain = has_false_rain.copy()
    has_false_flow = (
        false_readings(flow, split).any("station").reindex(time=time, fill_value=False).values
    )
    for year in years:
        at_fault = has_false_rain if year.is_rain_at_fault else has_false_flow
        at_fault |= (time >= year.first_day) & (time <= year.last_day)
    return _with_recovery(has_false_rain, time) | has_false_flow


def split_without(split: Split, time: pd.DatetimeIndex, is_suspect: Flags) -> Split:
    """Cut the suspect dates out of the train and validation periods, and say so.

    A period that would lose most of its days is kept whole: the fault is then the rule.
    """
    is_suspect = pd.Series(is_suspect).groupby(time.date).transform("any").to_numpy()  # whole days
    periods = {"test": split.test}
    is_left_out = np.zeros(len(time), bool)
    for period in _LEARNING_PERIODS:
        in_period = split.covers(period, time)
        is_lost = in_period & is_suspect
        periods[period] = getattr(split, period)
        if is_lost.sum() > in_period.sum() / 2:
            warn(
                "Most of the {period} period cannot be true, and the models learn from it all the "
                "same. Mend the records, or move the period under [split].",
                period=message("train") if period == "train" else message("validation"),
                severity=Severity.GRAVE,
            )
        elif is_lost.any():
            periods[period] = spans_of(time, in_period & ~is_suspect)
            is_left_out |= is_lost
    if is_left_out.any():
        warn(
            "The models do not learn from {spans}, as the records there cannot be true. The data "
            "are unchanged. To learn from them, set keep_implausible = true under [split].",
            spans=listing(date_span(*span) for span in spans_of(time, is_left_out)),
        )
    return Split(**periods)


def spans_of(time: pd.DatetimeIndex, is_inside: Flags) -> list[tuple[dt.date, dt.date]]:
    """The first and the last day of each unbroken stretch of marked dates."""
    stretches = ndimage.find_objects(ndimage.label(is_inside)[0])
    last_days = time + pd.offsets.MonthEnd() if TimeStep.of(time) == TimeStep.MONTH else time
    return [(time[each.start].date(), last_days[each.stop - 1].date()) for (each,) in stretches]


def _with_recovery(has_false_rain: Flags, time: pd.DatetimeIndex) -> Flags:
    is_unsettled = has_false_rain.copy()
    for first, last in spans_of(time, has_false_rain):
        days = (last - first).days + 1
        recovery_days = min(daily.RECOVERY_PER_GAP_DAY * days, _LONGEST_RECOVERY_DAYS)
        is_unsettled |= (time.date > last) & (time.date <= last + dt.timedelta(recovery_days))
    return is_unsettled
