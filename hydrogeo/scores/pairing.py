"""Pairing an observed series with a simulated one: by date where both have dates."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import TimeStep, period_name

_DAY = pd.Timedelta(days=1)
# So many dates, mostly one long interval apart, are a record of that step and not chosen days.
_DATES_TO_TELL = 6
_SHORTEST_LONG_STEP = 5 * _DAY
_SHORTEST_MONTH = 28 * _DAY
_LONGEST_MONTH = 31 * _DAY
_SHORTEST_YEAR = 365 * _DAY


def paired(observed: Any, simulated: Any, *labels: Any) -> list[np.ndarray]:
    """Return the arguments as arrays whose elements belong together.

    Two dated series are cut to the dates that they share; otherwise the position pairs them.
    Each of `labels` has a value for each observed one, and is cut with them.
    """
    if _have_same_dimensions(observed, simulated):
        simulated = simulated.transpose(*observed.dims)
    observed_dates = dates_of(observed)
    simulated_dates = dates_of(simulated)
    if observed_dates is None or simulated_dates is None:
        return [np.asarray(series) for series in (observed, simulated, *labels)]
    shared = shared_dates(observed_dates, simulated_dates)
    return [_on_dates(series, shared, observed) for series in (observed, simulated, *labels)]


def daily_table(needed_by: str, **series: pd.Series | xr.DataArray) -> pd.DataFrame:
    """Return daily series as columns, on the days on which all of them have a value."""
    shared = None
    for name, values in series.items():
        dates = dates_of(values)
        if dates is None or values.ndim != 1:
            raise InputError(
                "{needed_by} needs `{name}` as one series, indexed by its dates.",
                needed_by=needed_by,
                name=name,
            )
        if (step := _step_of(dates)) not in (TimeStep.DAY, None):
            raise InputError(
                "{needed_by} needs daily series, and `{name}` is by {step}. Give daily means.",
                needed_by=needed_by,
                name=name,
                step=period_name(step),
            )
        shared = dates if shared is None else shared_dates(shared, dates)
    assert shared is not None
    columns = {name: _on_dates(values, shared, values) for name, values in series.items()}
    return pd.DataFrame(columns, shared, dtype=float).dropna()


def dates_of(series: Any) -> pd.DatetimeIndex | None:
    """Return the dates of a pandas or xarray object, or None if it has none."""
    return _date_axis(series)[1]


def shared_dates(observed: pd.DatetimeIndex, simulated: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return the dates of both series, or refuse series that cannot be compared."""
    if observed.equals(simulated):
        return observed
    if observed.has_duplicates or simulated.has_duplicates:
        raise InputError("A series has a date twice, so the two cannot be paired. Keep one value.")
    if (observed.tz is None) != (simulated.tz is None):
        raise InputError("Only one of the two series has a time zone. Give it to both or neither.")
    observed_step = _step_of(observed)
    simulated_step = _step_of(simulated)
    if observed_step and simulated_step and observed_step != simulated_step:
        raise InputError(
            "The observed series is by {observed_step} and the other by {simulated_step}. "
            "Resample one, so that both have the same step.",
            observed_step=period_name(observed_step),
            simulated_step=period_name(simulated_step),
        )
    shared = observed[observed.isin(simulated)]
    if shared.empty:
        raise InputError(
            "The observed series ({observed_span}) and the other ({simulated_span}) have no date "
            "in common. Give series of one period, or pass their .values to pair by position.",
            observed_span=_span(observed),
            simulated_span=_span(simulated),
        )
    return shared


def _have_same_dimensions(one: Any, other: Any) -> bool:
    are_labelled = isinstance(one, xr.DataArray) and isinstance(other, xr.DataArray)
    return are_labelled and set(one.dims) == set(other.dims)


def _date_axis(series: Any) -> tuple[int, pd.DatetimeIndex | None]:
    """Find the first axis that is labelled by dates, and those dates."""
    indexes = []
    if isinstance(series, xr.DataArray):
        indexes = [series.get_index(dimension) for dimension in series.dims]
    elif isinstance(series, pd.Series | pd.DataFrame):
        indexes = [series.index]
    for axis, index in enumerate(indexes):
        if isinstance(index, pd.PeriodIndex):
            return axis, index.to_timestamp()
        if index.inferred_type in ("datetime64", "datetime", "date"):
            return axis, pd.DatetimeIndex(index)
    return 0, None


def _on_dates(series: Any, wanted: pd.DatetimeIndex, dated_like: Any) -> np.ndarray:
    """Take the values of some dates. A series with no dates has those of `dated_like`."""
    axis, dates = _date_axis(series if dates_of(series) is not None else dated_like)
    assert dates is not None
    if dates.equals(wanted):
        return np.asarray(series)
    positions = dates.get_indexer(wanted)
    if (positions < 0).any() or np.shape(series)[axis] != len(dates):
        raise InputError("The seasons do not cover the observed series. Give one for each value.")
    return np.take(np.asarray(series), positions, axis)


def _step_of(dates: pd.DatetimeIndex) -> str | None:
    """Name the step of dates with gaps. Unlike `TimeStep.of`, this refuses no step."""
    dates = dates.tz_localize(None).unique().sort_values()
    if len(dates) < 2:
        return None
    intervals = dates[1:] - dates[:-1]
    shortest = intervals.min()
    if dates.normalize().has_duplicates:
        hours = shortest / pd.Timedelta(hours=1)
        return TimeStep.HOUR if hours == 1 else message("{hours:g} hours", hours=hours)
    if dates.is_month_start.all() or dates.is_month_end.all():
        return "year" if shortest >= _SHORTEST_YEAR else TimeStep.MONTH
    is_regular = len(dates) >= _DATES_TO_TELL and intervals.median() <= shortest + 3 * _DAY
    if not is_regular or shortest < _SHORTEST_LONG_STEP:
        return TimeStep.DAY
    if _SHORTEST_MONTH <= shortest <= _LONGEST_MONTH:
        return TimeStep.MONTH
    return message("{days} days", days=shortest.days)


def _span(dates: pd.DatetimeIndex) -> str:
    return (
        message("empty")
        if dates.empty
        else message(
            "{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d}", first=dates.min(), last=dates.max()
        )
    )
