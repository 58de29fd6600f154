"""Bringing a record onto regular time steps, and summing it over longer periods."""

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.errors import InputError, suggestion, warn
from hydrogeo.core.messages import Severity
from hydrogeo.core.timestep import (
    PERIODS,
    TimeStep,
    longest,
    period_ends,
    period_name,
    period_starts,
    step_of,
    time_step,
)
from hydrogeo.stations.formats.stacking import require_room
from hydrogeo.stations.parsing.dates import days_of_dekads, is_by_dekads, is_by_months
from hydrogeo.stations.variables import VARIABLES, variable_of

# The share of a day or a month that may be missing when it is made from shorter steps.
_MOST_MISSING_OF_MONTH, _MOST_MISSING_OF_DAY = 0.1, 0.25


def aggregate(
    series: xr.DataArray,
    period: str,
    *,
    how: str | None = None,
    max_missing: float = 0.0,
    water_year_start: int = 10,
) -> xr.DataArray:
    """Sum or average a record of hours, days or months over longer periods.

    Args:
        series: Any array over `time`, each value labelled by the start of its step.
        period: "day", "pentad", "week", "month", "year" or "water-year". There are 73 pentads a
            year, and 29 February joins the twelfth. Weeks start on Monday.
        how: "sum", "mean", "max" or "min"; by default "sum" for depths, and else "mean".
        max_missing: The share of a period that may lack a value, time beyond the record
            included. Within it a sum is scaled up to the whole period; beyond it the result is NaN.
        water_year_start: The first month of a water year, from 1 to 12.

    Returns:
        The same array by period, each labelled by its first day.

    >>> hours = pd.date_range("2020-01-01", periods=48, freq="h")
    >>> aggregate(xr.DataArray(np.ones(48), {"time": hours}, name="pr"), "day").values
    array([24., 24.])
    """
    step = step_of(series)
    how = how or ("sum" if variable_of(series).reduction == "sum" else "mean")
    for given, known in ((period, PERIODS), (how, ("sum", "mean", "max", "min"))):
        if given not in known:
            raise InputError(
                "Cannot aggregate by '{given}'. {suggestion}",
                given=given,
                suggestion=suggestion(given, known),
            )
    is_shorter = step == TimeStep.MONTH and period in ("day", "pentad", "week")
    if not isinstance(step, TimeStep) or is_shorter:
        raise InputError(
            "A record by {step} cannot be made into one by {period}.",
            step=period_name(step),
            period=period_name(period),
        )
    if not (0 <= max_missing < 1 and 1 <= water_year_start <= 12):
        raise InputError("max_missing must be a share below 1, and water_year_start a month, 1-12.")

    series = series.transpose("time", ...)
    time = series.indexes["time"]
    starts = period_starts(time.normalize(), period, water_year_start)
    frame = pd.DataFrame(series.values.reshape(len(time), -1))
    step_hours = step.hours(time)[:, None]
    covered_hours = (frame.notna() * step_hours).groupby(starts).sum()
    first = covered_hours.index
    period_hours = (period_ends(first, period) - first) / pd.Timedelta(hours=1)
    share = covered_hours.div(period_hours.to_numpy(), axis=0)
    if how == "mean":
        values = (frame * step_hours).groupby(starts).sum() / covered_hours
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


def on_longer_step(record: xr.DataArray, step: TimeStep) -> xr.DataArray:
    """Bring a record to days or months if its own step is shorter, and else leave it.

    A day's total needs all its hours, and its mean or extreme three quarters of them. A month needs
    nine tenths of its days, and its Tmax is the mean of theirs.
    """
    own = time_step(record)
    if longest(own, step) == own:
        return record
    reduction = VARIABLES[str(record.name)].reduction if record.name in VARIABLES else "mean"
    if own == TimeStep.HOUR:
        max_missing = 0 if reduction == "sum" else _MOST_MISSING_OF_DAY
        record = aggregate(record, "day", how=reduction, max_missing=max_missing)
    if step == TimeStep.MONTH:
        how = "sum" if reduction == "sum" else "mean"
        record = aggregate(record, "month", how=how, max_missing=_MOST_MISSING_OF_MONTH)
    return record


def on_regular_steps(
    record: pd.DataFrame, reduction: str, step: TimeStep | None, name: str
) -> tuple[pd.DataFrame, TimeStep]:
    """Tell a record's step, unless it is given, and insert its absent dates as gaps."""
    dates = record.index
    if step is None or step == TimeStep.MONTH:
        if is_by_dekads(dates):
            record = _months_of_dekads(record, reduction, name)
        elif is_by_months(dates) or (step == TimeStep.MONTH and len(dates) == 1):
            if step is None and len(dates) > 1 and dates.month.nunique() == 1:
                raise InputError(
                    "{name} has one value a year, which cannot be made into months or days. Give "
                    "daily or monthly values.",
                    name=name,
                )
            record = record.set_axis(period_starts(dates, "month"))
        elif step == TimeStep.MONTH:
            raise InputError(
                "{name} is not a record by months. Leave step out, and make months with "
                "hydrogeo.stations.aggregate.",
                name=name,
            )
        else:
            _warn_if_days_apart(dates, name)
            step = TimeStep.DAY
    step = step or TimeStep.MONTH
    every = pd.date_range(record.index.min(), record.index.max(), freq=step.frequency, unit="ns")
    require_room(len(every), record.shape[1], name)
    return record if record.index.equals(every) else record.reindex(every), step


def _months_of_dekads(record: pd.DataFrame, reduction: str, name: str) -> pd.DataFrame:
    """Join dekads into months, which need all three. A mean weighs each by its days."""
    warn(
        "{file} has a value for each dekad, which cannot make days. They were joined into months.",
        file=name,
        severity=Severity.NOTE,
    )
    dates = record.index
    if reduction == "mean":
        record = record.mul(days_of_dekads(dates) / dates.days_in_month.to_numpy(), axis=0)
    months = record.groupby(period_starts(dates, "month"))
    return months.agg("sum" if reduction == "mean" else reduction).where(months.count() == 3)


def _warn_if_days_apart(dates: pd.DatetimeIndex, name: str) -> None:
    if len(dates) > 5 and np.diff(dates.sort_values()).min() >= np.timedelta64(5, "D"):
        warn(
            "{file}: its dates are never less than five days apart, yet each value is read as "
            "one day's. Give daily or monthly values.",
            file=name,
            severity=Severity.GRAVE,
        )
