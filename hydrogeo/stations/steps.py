"""The time step of a record, and the periods that days fall in."""

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.errors import InputError, suggestion, warn
from hydrogeo.stations.formats.stacking import require_room
from hydrogeo.stations.variables import variable_of

_LONGEST_DAYS = {"day": 1, "pentad": 6, "week": 7, "month": 31, "year": 366, "water-year": 366}
_LEAP_DAY = 60


def step_of(series: xr.DataArray) -> str:
    """Either "day" or "month", or the period that `aggregate` made."""
    stated = str(series["time"].attrs.get("step", "day"))
    time = pd.DatetimeIndex(np.atleast_1d(series["time"].values))
    if len(time) == 1 or (
        (np.diff(time) >= np.timedelta64(5, "D")).all() and stated not in ("day", "month")
    ):
        return stated
    return "month" if (time.day == 1).all() else "day"


def require_step_of_rain(rain: xr.DataArray, record: xr.DataArray, name: str) -> None:
    """Refuse a record whose time step is not the rain's."""
    if step_of(record) != step_of(rain):
        raise InputError(
            f"The rain is by {step_of(rain)} and the {name} by {step_of(record)}. "
            "Give both at one step."
        )


def time_bounds(series: xr.DataArray) -> xr.DataArray:
    """The start and end of each period, as CF `time_bnds`."""
    start, step = series.indexes["time"], step_of(series)
    end = period_starts(start + pd.Timedelta(days=_LONGEST_DAYS[step]), step, start[0].month)
    return xr.DataArray(np.column_stack([start, end]), {"time": series["time"]}, ("time", "bnds"))


def period_starts(days: pd.DatetimeIndex, period: str, first_month: int = 10) -> pd.DatetimeIndex:
    """The first day of the period that holds each day."""
    if period == "pentad":
        is_leap = np.asarray(days.is_leap_year)
        ordinal = days.dayofyear.to_numpy()
        first = (ordinal - 1 - (is_leap & (ordinal >= _LEAP_DAY))) // 5 * 5 + 1
        back = ordinal - first - (is_leap & (first >= _LEAP_DAY))
    elif period in ("day", "week"):
        back = days.dayofweek.to_numpy() * (period == "week")
    else:
        months = days.to_numpy().astype("M8[M]")
        if period != "month":
            months = (
                months - (days.month.to_numpy() - (1 if period == "year" else first_month)) % 12
            )
        return pd.DatetimeIndex(months.astype("M8[ns]"))
    return days - pd.to_timedelta(back, unit="D")


def aggregate(
    series: xr.DataArray,
    period: str,
    *,
    how: str | None = None,
    max_missing: float = 0.0,
    water_year_start: int = 10,
) -> xr.DataArray:
    """Turn days into "pentad", "week", "month", "year" or "water-year"; months into the last two.

    A period is labelled by its first day. It is NaN when more than the share `max_missing` of its
    days has no value, days beyond the record included; otherwise a sum is scaled up to the whole
    period. `how` is "sum", "mean", "max" or "min": by default "sum" for depths, else "mean".
    There are 73 pentads a year, and 29 February joins the twelfth. Weeks start on Monday.
    """
    step = step_of(series)
    how = how or ("sum" if variable_of(series).reduction == "sum" else "mean")
    for given, known in ((period, _LONGEST_DAYS), (how, ("sum", "mean", "max", "min"))):
        if given not in known:
            raise InputError(f"Cannot aggregate by '{given}'. {suggestion(given, known)}")
    if step not in ("day", "month") or _LONGEST_DAYS[period] < _LONGEST_DAYS[step]:
        raise InputError(f"A record by {step} cannot be made into one by {period}.")
    if not (0 <= max_missing < 1 and 1 <= water_year_start <= 12):
        raise InputError("max_missing must be a share below 1, and water_year_start a month, 1-12.")

    series = series.transpose("time", ...)
    time = series.indexes["time"]
    starts = period_starts(time, period, water_year_start)
    frame = pd.DataFrame(series.values.reshape(len(time), -1))
    step_days = time.days_in_month.to_numpy()[:, None] if step == "month" else 1
    covered_days = (frame.notna() * step_days).groupby(starts).sum()
    first = covered_days.index
    ends = period_starts(first + pd.Timedelta(days=_LONGEST_DAYS[period]), period, water_year_start)
    share = covered_days.div((ends - first).days.to_numpy(), axis=0)
    if how == "mean":
        values = (frame * step_days).groupby(starts).sum() / covered_days
    else:
        values = frame.groupby(starts).agg(how) / (share if how == "sum" else 1)
    values = values.where(share >= 1 - max_missing - 1e-9).to_numpy()

    timeless = {name: coord for name, coord in series.coords.items() if "time" not in coord.dims}
    coords = {
        "time": ("time", first.to_numpy(), {**series["time"].attrs, "step": period}),
        **timeless,
    }
    shape = (len(first), *series.shape[1:])
    return xr.DataArray(values.reshape(shape), coords, series.dims, series.name, series.attrs)


def on_regular_steps(record: pd.DataFrame, name: str) -> tuple[pd.DataFrame, str]:
    """Insert the absent dates of a record of days or months as gaps; also tell its step."""
    days, step = record.index, "day"
    is_one_a_month = len(days) > 1 and not days.to_period("M").has_duplicates
    if is_one_a_month and (days.day.nunique() == 1 or days.is_month_end.all()):
        step, record = "month", record.set_axis(period_starts(days, "month"))
    elif len(days) > 5 and np.diff(days.sort_values()).min() >= np.timedelta64(5, "D"):
        warn(
            f"{name}: its dates are never less than five days apart, yet each value is read as "
            "one day's. Give daily or monthly values."
        )
    frequency = "MS" if step == "month" else "D"
    every = pd.date_range(record.index.min(), record.index.max(), freq=frequency, unit="ns")
    require_room(len(every), record.shape[1], name)
    return record if record.index.equals(every) else record.reindex(every), step
