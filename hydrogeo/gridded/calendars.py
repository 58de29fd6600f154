"""The time axis of a NetCDF file, as dates of the standard calendar."""

import calendar
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError

_CALENDAR_NAMES = {"360": "360_day", "365": "365_day", "noleap": "365_day", "366_day": "all_leap"}
_HOURS_A_UNIT = {"s": 1 / 3600, "m": 1 / 60, "h": 1, "d": 24}  # by the unit's first letter
_SHORTEST_MONTH_HOURS = 27 * 24  # bounds may run from the first day to the last, and not past it
_LONGEST_MONTH_HOURS = 31 * 24


def read_time_axis(dataset: xr.Dataset, time: xr.DataArray, path: Path) -> dict[str, Any]:
    """The fields of a `Source` that a time axis fills; none if its values are not dates.

    Bounds are believed before labels, which may mark a period's start, its middle or its end.
    """
    units = str(time.attrs.get("units", "")).strip()
    name = str(time.attrs.get("calendar", "standard")).lower()
    name = _CALENDAR_NAMES.get(name, name)
    numbers = np.atleast_1d(time.values)
    if " since " not in units:
        return _written_dates(numbers)
    if not np.isfinite(numbers).all():
        raise InputError("{path}: some of its times are missing. Download it again.", path=path)
    if units.startswith("year"):
        return {"dates": pd.DatetimeIndex(numbers.astype(int).astype("M8[Y]")), "period": "year"}
    bounds = _bounds(dataset, time)
    if origin := re.match(r"months? since (\d{4}-\d\d?)", units):
        months = np.floor(numbers if bounds is None else bounds.mean(axis=1)).astype(int)
        dates = pd.DatetimeIndex(np.datetime64(pd.Timestamp(origin[1]), "M") + months)
        is_yearly = months.size > 1 and np.diff(np.sort(months)).min() >= 12
        return {"dates": dates, "period": "year" if is_yearly else "month"}

    hours_a_unit = _HOURS_A_UNIT.get(units[0].lower(), 24)
    if units.lower().startswith(("milli", "micro", "nano")):
        bounds = None
    period = None
    hours = None
    if bounds is not None:
        hours = float(np.median(np.ptp(bounds, axis=1))) * hours_a_unit
        period = _period_of_length(hours)
        # Just before the middle, so that a day from noon to noon is dated by its start.
        middles = bounds.mean(axis=1) - 0.01 * np.ptp(bounds, axis=1)
        numbers = middles if period in ("day", "month") else bounds.min(axis=1)
    spacing_hours = np.diff(np.sort(numbers), append=np.inf).min() * hours_a_unit
    is_monthly = period == "month" or _SHORTEST_MONTH_HOURS <= spacing_hours < np.inf
    return {
        "dates": _decoded(numbers, units, name, is_monthly, path).round("min"),
        "period": period,
        "hours": hours if period == "hour" else None,
        "calendar": name,
    }


def _bounds(dataset: xr.Dataset, time: xr.DataArray) -> Floats | None:
    """(field, 2) starts and ends in the units of the time axis, if the file has them."""
    stated = time.encoding.get("bounds", time.attrs.get("bounds"))
    for name in (stated, f"{time.name}_bnds", f"{time.name}_bounds"):
        if name in dataset.variables and dataset[name].size == 2 * time.size:
            bounds = dataset[name].transpose(*time.dims, ...).values.astype(float).reshape(-1, 2)
            units = dataset[name].attrs.get("units", time.attrs["units"])
            if units != time.attrs["units"]:
                bounds = _in_units_of(time, bounds, units)
            return bounds if (np.ptp(bounds, axis=1) > 0).all() else None
    return None


def _in_units_of(time: xr.DataArray, numbers: Floats, units: str) -> Floats:
    import cftime

    name = str(time.attrs.get("calendar", "standard"))
    try:
        return cftime.date2num(cftime.num2date(numbers, units, name), time.attrs["units"], name)
    except ValueError:  # units that name no origin are those of the time axis
        return numbers


def _period_of_length(hours: float) -> str | None:
    """None for pentads, dekads and weeks, which their first days tell apart."""
    if hours <= 12:
        return "hour"
    if hours <= 25:
        return "day"
    if hours < _SHORTEST_MONTH_HOURS:
        return None
    if hours <= _LONGEST_MONTH_HOURS + 1:
        return "month"
    return "year" if hours >= 330 * 24 else "season"


def _written_dates(values: np.ndarray) -> dict[str, Any]:
    """Dates that are written out, as 20010131 or "2001-01-31"."""
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        values = values.astype(np.int64)
    texts = pd.Index(values.astype(str))
    if texts.str.fullmatch(r"\d{8}|\d{4}-\d\d-\d\d.*").all():
        dates = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
        if not dates.hasnans:
            return {"dates": dates.tz_localize(None)}
    return {}


def _decoded(
    numbers: Floats, units: str, calendar_name: str, is_monthly: bool, path: Path
) -> pd.DatetimeIndex:
    attrs = {"units": units, "calendar": calendar_name}
    try:
        with warnings.catch_warnings(action="ignore"):  # about origins such as 1-1-1
            dates = xr.decode_cf(xr.Dataset({"dates": ("field", numbers, attrs)}))["dates"].values
        if dates.dtype.kind != "M":
            dates = np.array([_standard_date(date, is_monthly) for date in dates])
        return pd.DatetimeIndex(dates).as_unit("ns")
    except (ValueError, OverflowError) as error:
        raise InputError(
            "{path}: its times ('{units}', calendar '{calendar_name}') are not dates between 1678 "
            "and 2261 of the standard calendar. Convert them.",
            path=path,
            units=units,
            calendar_name=calendar_name,
        ) from error


def _standard_date(date: Any, is_monthly: bool) -> pd.Timestamp:
    """A climate model's date. A year of 360 days is spread evenly over the true one.

    That is the rule of xarray's `convert_calendar(align_on="year")`: no field is lost, and five
    or six days a year get none.
    """
    time_of_day = pd.Timedelta(hours=date.hour, minutes=date.minute, seconds=date.second)
    if is_monthly:
        last_day = calendar.monthrange(date.year, date.month)[1]
        return pd.Timestamp(date.year, date.month, min(date.day, last_day)) + time_of_day
    if date.calendar != "360_day":
        return pd.Timestamp(date.year, date.month, date.day) + time_of_day
    days_in_year = 366 if calendar.isleap(date.year) else 365
    day_of_year = round(date.dayofyr * days_in_year / 360)
    return pd.Timestamp(date.year, 1, 1) + pd.Timedelta(days=day_of_year - 1) + time_of_day
