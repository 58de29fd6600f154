"""The time step of a record: days, or months."""

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.errors import InputError, listing, warn

_FREQUENCIES = {"day": "D", "month": "MS"}


def step_of(series: xr.DataArray) -> str:
    """Either "day" or "month"."""
    time = pd.DatetimeIndex(np.atleast_1d(series["time"].values))
    if len(time) == 1:
        return str(series["time"].attrs.get("step", "day"))
    return "month" if (time.day == 1).all() else "day"


def time_bounds(series: xr.DataArray) -> xr.DataArray:
    """The start and end of each period, as CF `time_bnds`."""
    start = series.indexes["time"]
    end = start + (pd.DateOffset(months=1) if step_of(series) == "month" else pd.Timedelta(days=1))
    return xr.DataArray(np.column_stack([start, end]), {"time": series["time"]}, ("time", "bnds"))


def on_regular_steps(record: pd.DataFrame, name: str) -> tuple[pd.DataFrame, str]:
    """Sort a record, merge repeated dates and insert absent ones as gaps; also tell its step."""
    days = record.index.normalize()
    if days.nunique() < record.index.nunique():
        raise InputError(f"{name} has more than one reading a day. Sum or average them to days.")
    record = _without_repeats(record.set_axis(days), name).sort_index()
    days = record.index
    is_one_a_month = len(days) > 1 and not days.to_period("M").has_duplicates
    step = "day"
    if is_one_a_month and (days.day.nunique() == 1 or days.is_month_end.all()):
        step, record = "month", record.set_axis(days.to_period("M").to_timestamp())
    elif len(days) > 5 and np.diff(days).min() >= np.timedelta64(5, "D"):
        warn(
            f"{name}: its dates are never less than five days apart, yet each value is read as "
            "one day's. Give daily or monthly values."
        )
    every = pd.date_range(record.index[0], record.index[-1], freq=_FREQUENCIES[step], unit="ns")
    return record.reindex(every), step


def _without_repeats(record: pd.DataFrame, name: str) -> pd.DataFrame:
    if not record.index.has_duplicates:
        return record
    is_repeated = record.index.duplicated(keep=False)
    groups = record[is_repeated].groupby(level=0)
    low, high = groups.min(), groups.max()
    conflicts = [
        f"{low.index[row]:%Y-%m-%d} at {low.columns[column]} "
        f"({low.iat[row, column]:g} and {high.iat[row, column]:g})"
        for row, column in np.argwhere((low < high).to_numpy())[:100]
    ]
    if conflicts:
        raise InputError(
            f"{name}: duplicate dates with different values: {listing(conflicts, most=3)}. "
            "Keep one value for each date."
        )
    warn(f"{name}: {is_repeated.sum() - len(low):,} duplicate rows repeat a date and were merged.")
    return pd.concat([record[~is_repeated], low])
