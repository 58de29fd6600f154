"""The time axis of a gridded product: the date of each field, and the period that it covers.

Dates of any CF calendar become dates of the standard one. The period is told from the file's
bounds, from its name, or from the spacing of the dates.
"""

import calendar
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import all_of, message
from hydrogeo.core.timestep import TimeStep, period_name
from hydrogeo.gridded.product_files import Source

_CALENDAR_NAMES = {"360": "360_day", "365": "365_day", "noleap": "365_day", "366_day": "all_leap"}
_HOURS_A_UNIT = {"s": 1 / 3600, "m": 1 / 60, "h": 1, "d": 24}  # by the unit's first letter
_SHORTEST_MONTH_HOURS = 27 * 24  # bounds may run from the first day to the last, and not past it
_LONGEST_MONTH_HOURS = 31 * 24

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)

# The parts of a month, by their days. The last part runs to the month's end.
_DAYS_A_PART = {"dekad": 10, "pentad": 5}
# So many dates, evenly spaced and days apart, are a record of a longer step and not chosen days.
_DATES_TO_TELL = 6


def read_time_axis(dataset: xr.Dataset, time: xr.DataArray, path: Path) -> dict[str, Any]:
    """Read a NetCDF time axis as attributes of a `Source`; give none if it holds no dates.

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
    """Read each field's start and end, in the units of the time axis, if the file has them."""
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
    """Name the period of so many hours; None for pentads and dekads, told by their first days."""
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
    """Read dates that are written out, as 20010131 or "2001-01-31"."""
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
    """Put a climate model's date on the standard calendar, spreading a 360-day year over it.

    That is the rule of xarray's `convert_calendar(align_on="year")`: no field is lost, and five or
    six days a year get none.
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


@dataclass(frozen=True)
class Periods:
    """The start and length of the time that each field covers. Any step under a day is "hour"."""

    name: str
    fields: Integers
    starts: pd.DatetimeIndex
    hours: Floats

    def earlier_by(self, shift: pd.Timedelta) -> "Periods":
        """Move the periods back by `shift`, for fields whose dates mark their ends."""
        return Periods(self.name, self.fields, self.starts - shift, self.hours)


def dates_of(sources: Sequence[Source]) -> pd.DatetimeIndex:
    """Return the date of every field, in the order of the files."""
    dates = [source.dates.to_numpy("M8[ns]") for source in sources if source.dates is not None]
    return pd.DatetimeIndex(np.concatenate(dates))


def periods_of(sources: Sequence[Source], step: TimeStep | None, where: str) -> Periods:
    """Find the period that each field covers, and put the fields in the order of time.

    Args:
        sources: Dated files.
        step: The user's word, which settles what the files leave open.
        where: The files' name in errors.
    """
    dates = dates_of(sources)
    fields = np.argsort(dates, kind="stable")
    dates = dates[fields]
    _require_distinct(sources, fields, dates)
    stated = {source.period for source in sources} - {None}
    if len(stated) > 1:
        first, *others = map(period_name, sorted(map(str, stated)))
        raise InputError(
            "{where}: some files are by {periods}. Give files of one step.",
            where=where,
            periods=all_of([first, *(message("some by {period}", period=each) for each in others)]),
        )
    name = next(iter(stated)) if stated else _period_by_spacing(dates, step, where)
    if name == "hour":
        return _within_days(sources, fields, dates, where)
    days: np.ndarray
    if name == "day":
        starts, days = dates.normalize(), np.ones(len(dates))
    elif name == "month":
        starts, days = _first_of_month(dates), dates.days_in_month.to_numpy()
    elif name in _DAYS_A_PART:
        starts, days = _parts_of_months(dates, _DAYS_A_PART[name])
    else:
        raise InputError(
            "{where} has one field a {name}. Give daily or monthly fields.",
            where=where,
            name=period_name(str(name)),
        )
    _require_distinct(sources, fields, starts)
    return Periods(name, fields, starts, 24.0 * days)


def _period_by_spacing(dates: pd.DatetimeIndex, step: TimeStep | None, where: str) -> str:
    if len(dates) == 1:
        return (step or TimeStep.DAY).value
    if dates.normalize().has_duplicates:
        return "hour"
    gaps_days = np.diff(dates.normalize()) / DAY
    if gaps_days.min() == 1:
        return "day"
    if 27 <= gaps_days.min() <= 32 and not dates.to_period("M").has_duplicates:
        is_mid_month = dates.day.isin(range(14, 18)).all()
        if dates.day.nunique() == 1 or is_mid_month or (dates.day >= 28).all():
            return "month"
    for name, days in _DAYS_A_PART.items():
        starts, lengths = _parts_of_months(dates, days)
        days_in = (dates.normalize() - starts).days
        is_aligned = (days_in == 0).all() or (days_in == lengths - 1).all()
        if is_aligned and days - 2 <= gaps_days.min() <= days + 1:
            return name
    is_regular = len(dates) >= _DATES_TO_TELL and np.ptp(gaps_days) <= 1
    if gaps_days.min() < 5 and not is_regular:
        return "day"
    if step == TimeStep.DAY or (step == TimeStep.MONTH and gaps_days.min() >= 28):
        return step.value
    spacing = (
        message("a year")
        if gaps_days.min() >= 360
        else message("{days:g} days", days=gaps_days.min())
    )
    raise InputError(
        "{where}: its fields are at least {spacing} apart, so they may be totals over that time. "
        'Give daily or monthly fields. If each is one day or month, say so: step = "day".',
        where=where,
        spacing=spacing,
    )


def _within_days(
    sources: Sequence[Source], fields: Integers, dates: pd.DatetimeIndex, where: str
) -> Periods:
    """Find the periods of fields under a day. A date in mid-step is moved to the step's start."""
    gaps = pd.TimedeltaIndex(np.diff(dates))
    if sources[0].hours is not None:
        length = (sources[0].hours * HOUR).round("min")
    else:
        length = gaps.min() if len(gaps) else HOUR
    if not length or DAY % length or (gaps % length).to_numpy().any():
        raise InputError(
            "{where} has more than one field a day, at uneven times. Give fields at one step, and "
            "each date once.",
            where=where,
        )
    return Periods("hour", fields, dates.floor(length), np.full(len(dates), length / HOUR))


def _first_of_month(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return dates.to_period("M").to_timestamp()


def _parts_of_months(dates: pd.DatetimeIndex, days: int) -> tuple[pd.DatetimeIndex, Integers]:
    """Return the first day and the length of the dekad or the pentad that holds each date."""
    last_part = 30 // days - 1
    part = np.minimum((dates.day.to_numpy() - 1) // days, last_part)
    lengths = np.where(part == last_part, dates.days_in_month - last_part * days, days)
    return _first_of_month(dates) + pd.to_timedelta(part * days, "D"), lengths


def _require_distinct(sources: Sequence[Source], fields: Integers, dates: pd.DatetimeIndex) -> None:
    if not dates.has_duplicates:
        return
    second = int(dates.duplicated().argmax())
    source_of = np.repeat(np.arange(len(sources)), [source.count for source in sources])
    paths = dict.fromkeys(str(sources[source_of[fields[at]]].path) for at in (second - 1, second))
    raise InputError(
        "{paths}: there is more than one field for {date:%Y-%m-%d}. Give each date once, and name "
        "the rain's variable if the bands hold several.",
        paths=all_of(paths),
        date=dates[second],
    )
