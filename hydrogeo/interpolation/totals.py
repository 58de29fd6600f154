"""The rain of a period, or of the mean year, in a cube or at gauges."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import TimeStep, period_name, step_of, time_bounds
from hydrogeo.stations.quality.filling import fill_gaps, measured

# A year of 365.25 days.
_DAYS_IN_MONTH = (31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
# A gauge has a total if it measured this share of the period, or a year of it.
_LEAST_SHARE = 0.5
_STEPS_A_YEAR = {"hour": 24 * 365, "day": 365}


def period_of(
    rain: xr.DataArray, start: Any = None, end: Any = None
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and the last day asked for; of a record by hours, the first and the last hour.

    A bare `start` is that one day, month or year. With neither, the period is the whole record.
    """
    step = step_of(rain)
    tick = pd.Timedelta(hours=1) if step == TimeStep.HOUR else pd.Timedelta(days=1)
    step_starts, step_ends = time_bounds(rain).values.T
    record_first = pd.Timestamp(step_starts[0])
    record_last = pd.Timestamp(step_ends[-1]) - tick
    first = record_first if start is None else _as_period(start).start_time
    last = record_last
    if start is not None or end is not None:
        last = _as_period(end or start).end_time.floor(tick)
    if not record_first <= first <= last <= record_last:
        layout = "%Y-%m-%d %H:%M" if step == TimeStep.HOUR else "%Y-%m-%d"
        raise InputError(
            "The period {first} to {last} does not lie in the record, which runs from "
            "{record_first} to {record_last}. Choose dates within it, in order.",
            first=format(first, layout),
            last=format(last, layout),
            record_first=format(record_first, layout),
            record_last=format(record_last, layout),
        )
    if step not in (TimeStep.HOUR, TimeStep.DAY):
        if first not in step_starts:
            raise InputError(
                "The record is by {step}, and none starts on {first:%Y-%m-%d}.",
                step=period_name(step),
                first=first,
            )
        last = pd.Timestamp(step_ends[step_starts <= last][-1]) - tick
    return first, last


def _as_period(day: Any) -> pd.Period:
    text = str(day)[:10]
    try:
        if re.fullmatch(r"\d{4}(-\d\d){0,2}", text):
            return pd.Period(text)
    except ValueError:
        pass
    raise InputError(
        "'{day}' is not a date. Write it as 1983-03-15, or 1983-03 for a month.", day=day
    )


def mean_annual(rain: xr.DataArray) -> xr.DataArray:
    """The sum of the twelve monthly normals, so that gaps and part years favour no season.

    NaN where some month of the year has no value.
    """
    step = step_of(rain)
    if step not in tuple(TimeStep):
        raise InputError("A mean year needs an hourly, a daily or a monthly record.")
    is_in_month = rain["time"].dt.month.values[:, None] == np.arange(1, 13)
    by_month = xr.DataArray(is_in_month.astype("f4"), dims=("time", "month"))
    totals_mm = xr.dot(rain.fillna(0), by_month, dim="time", optimize=True)
    counts = xr.dot(rain.notnull(), by_month, dim="time", optimize=True)
    normals_mm = totals_mm / counts.where(counts > 0)
    if step != TimeStep.MONTH:
        steps_a_day = 24 if step == TimeStep.HOUR else 1
        normals_mm = normals_mm * xr.DataArray(steps_a_day * np.array(_DAYS_IN_MONTH), dims="month")
    return normals_mm.sum("month", skipna=False)


def cube_total(cube: xr.DataArray, annual: bool) -> xr.DataArray:
    """A cube's (y, x) total in mm. One with a step missing is an error, not a smaller total."""
    total_mm = mean_annual(cube) if annual else cube.sum("time", skipna=False, dtype="f8")
    total_mm = total_mm.compute()
    if total_mm.isnull().all():
        is_blank = cube.isnull().all(("y", "x")).values
        blank_days = cube.indexes["time"][is_blank].strftime("%Y-%m-%d").unique()
        missing = listing(blank_days, most=4) or message("part of the period")
        if annual:
            missing = message("some month of the year")
        raise InputError(
            "There is no rain record for {missing}. Choose another period.", missing=missing
        )
    return total_mm.rio.write_crs(cube.rio.crs)


def gauge_totals(gauges: xr.DataArray, dates: slice, annual: bool) -> xr.DataArray:
    """Each gauge's total in mm, with its gaps filled by normal ratio; `partial` marks those."""
    known = measured(gauges).sel(time=dates)
    filled = fill_gaps(gauges, "normal-ratio").sel(time=dates).drop_vars("filled")
    known_count = known.count("time")
    step_count = known.sizes["time"]
    least_count = min(_LEAST_SHARE * step_count, _STEPS_A_YEAR.get(step_of(gauges), 12))
    totals_mm = mean_annual(filled) if annual else filled.sum("time", skipna=False)
    totals_mm = totals_mm.where(known_count >= least_count)
    totals_mm = totals_mm.assign_coords(partial=known_count < step_count)
    return totals_mm.rename(gauges.name).assign_attrs(units="mm")
