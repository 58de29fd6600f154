"""Unbroken arrays for models, and the time steps on which their output may be judged."""

from collections.abc import Collection, Container, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import TimeStep, period_name, require_step, time_step, without_zone
from hydrogeo.samples.split import Split

WARM_UP_DAYS = 365
RECOVERY_PER_GAP_DAY = 3
MIN_DAYS = {"train": 180, "validation": 30, "test": 1}
_MIN_MONTHS = {"train": 24, "validation": 6, "test": 1}

_SOURCES = {
    "pr": message("rain"),
    "tas": message("temperature ([temperature] in a project file)"),
    "pet": message("PET ([temperature] or [pet] in a project file)"),
}


def require_daily(forcing: xr.Dataset) -> pd.DatetimeIndex:
    """Return the dates of a forcing, which must follow one another day by day."""
    require_forcing(forcing)
    return unbroken_dates(forcing, [TimeStep.DAY], message("This"))


def dates_of(forcing: xr.Dataset) -> pd.DatetimeIndex:
    """Return the dates of a forcing, which must follow one another by hours, days or months."""
    require_forcing(forcing)
    return unbroken_dates(forcing, tuple(TimeStep), message("This"))


def step_days(forcing: xr.Dataset) -> Floats:
    """Return the length of each of a forcing's steps."""
    return time_step(forcing).days(forcing.indexes["time"])


def least_steps(period: str, step: TimeStep) -> int:
    """Return how many steps with flow a period needs."""
    return _MIN_MONTHS[period] if step == TimeStep.MONTH else step.steps_in(MIN_DAYS[period])


def require_forcing(forcing: xr.Dataset) -> None:
    """Refuse anything but a Dataset with dates and the HRUs' areas."""
    if not isinstance(forcing, xr.Dataset) or not {"time", "area_km2"} <= set(forcing.variables):
        raise InputError("The forcing must be a Dataset with time and area_km2: see build_forcing.")


def unbroken_dates(
    record: xr.Dataset, steps: Collection[TimeStep], needed_by: str
) -> pd.DatetimeIndex:
    """Return the dates of a record that has one of `steps`, and no row missing."""
    time = pd.DatetimeIndex(record["time"].values)
    step = require_step(record, steps, needed_by)
    hours_apart = np.diff(time) / np.timedelta64(1, "h")
    if time.empty or (hours_apart != step.hours(time[:-1])).any():
        raise InputError(
            "The models need one row for every {step}, in order. Give gaps as NaN.",
            step=period_name(step),
        )
    return time


def require_days_if_dated(series: Any, needed_by: str) -> None:
    """Refuse a pandas or xarray series of hours or months. Plain numbers pass as days."""
    dates = None
    if isinstance(series, xr.DataArray):
        dates = series.indexes.get("time")
    elif isinstance(series, pd.Series | pd.DataFrame):
        dates = series.index
    if isinstance(dates, pd.DatetimeIndex):
        require_step(xr.Dataset(coords={"time": dates.values}), [TimeStep.DAY], needed_by)


def as_dates(given: Any) -> pd.DatetimeIndex:
    """Read one date or several."""
    try:
        return pd.DatetimeIndex(np.atleast_1d(given))
    except (ValueError, TypeError) as error:
        raise InputError(
            "{given} is not a date. Write it as 1973-02-18.", given=repr(given)
        ) from error


def on_hrus(forcing: xr.Dataset, variable: str) -> Floats:
    """Return one variable by (time, hru)."""
    if variable not in forcing:
        raise InputError(
            "The model needs {source}, and there is none. Add it.", source=_SOURCES[variable]
        )
    return forcing[variable].transpose("time", "hru").values.astype(float)


def basin_area_km2(forcing: xr.Dataset) -> float:
    """Return the area of all the HRUs."""
    return float(forcing["area_km2"].sum())


def area_shares(forcing: xr.Dataset) -> Floats:
    """Return each HRU's share of the basin's area."""
    area_km2 = forcing["area_km2"].values.astype(float)
    if not (np.isfinite(area_km2).all() and (area_km2 > 0).all()):
        raise InputError("Every HRU needs a positive area_km2. Fill in those that are missing.")
    return area_km2 / area_km2.sum()


def monthly_normals(forcing: xr.Dataset, variables: Sequence[str], split: Split | None) -> Floats:
    """Return the (variable, month, hru) means of the train period; with no split, of all days."""
    time = dates_of(forcing)
    in_training = split.covers("train", time) if split else np.ones(len(time), bool)
    normals = []
    for variable in variables:
        values = pd.DataFrame(on_hrus(forcing, variable)[in_training])
        if values.isna().all().any():
            raise InputError(
                "There is no {source} in the train period. Move it onto the record.",
                source=_SOURCES[variable],
            )
        by_month = values.groupby(time.month[in_training]).mean().reindex(range(1, 13))
        normals.append(by_month.fillna(values.mean()).to_numpy())
    return np.array(normals)


def bridged(forcing: xr.Dataset, variables: Sequence[str], normals: Floats) -> dict[str, Floats]:
    """Return each variable by (time, hru), with the month's normal in each gap."""
    month = dates_of(forcing).month.to_numpy() - 1
    values = np.array([on_hrus(forcing, variable) for variable in variables])
    require_hru_count(forcing, normals.shape[2])
    filled = np.where(np.isnan(values), normals[:, month], values)
    return dict(zip(variables, filled, strict=True))


def require_hru_count(forcing: xr.Dataset, count: int) -> None:
    """Refuse a forcing of other HRUs than a model was fitted on."""
    if forcing.sizes["hru"] != count:
        raise InputError(
            "The model was fitted on {count} HRUs and the forcing has {other_count}. Build the "
            "forcing on the same HRUs.",
            count=count,
            other_count=forcing.sizes["hru"],
        )


def weather_in(forcing: Container[Hashable]) -> tuple[str, ...]:
    """Name the rain, and whichever of temperature and PET there are."""
    return ("pr", *(name for name in ("tas", "pet") if name in forcing))


def basin_mean(forcing: xr.Dataset, name: str) -> Floats:
    """Return a variable on each day, as the mean of the HRUs by their area."""
    return on_hrus(forcing, name) @ area_shares(forcing)


def basin_rain(forcing: xr.Dataset) -> Floats:
    """Return the basin's mean rain on each day, in mm."""
    return basin_mean(forcing, "pr")


def has_rain(forcing: xr.Dataset) -> Flags:
    """Mark the days on which the rain of every HRU is known."""
    return np.isfinite(on_hrus(forcing, "pr").sum(axis=1))


def settled(forcing: xr.Dataset) -> Flags:
    """Mark a forcing's steps whose output may be judged: see `settled_days`."""
    return settled_days(has_rain(forcing), time_step(forcing))


def settled_days(is_known: Flags, step: TimeStep = TimeStep.DAY) -> Flags:
    """Mark the steps with known rain that come after the warm-up, and not just after a gap.

    A gap unsettles three steps for each of its own, and a year at most.
    """
    is_settled = is_known.copy()
    warm_up = step.steps_in(WARM_UP_DAYS)
    is_settled[: is_known.argmax() + warm_up] = False
    for (gap,) in ndimage.find_objects(ndimage.label(~is_known)[0]):
        recovery = min(RECOVERY_PER_GAP_DAY * (gap.stop - gap.start), warm_up)
        is_settled[gap.stop : gap.stop + recovery] = False
    return is_settled


def flow_on(time: pd.DatetimeIndex, flow: xr.DataArray | pd.Series) -> Floats:
    """Return one station's flow on the given dates, which must be of its own step; NaN in gaps."""
    if isinstance(flow, xr.DataArray):
        if flow.size != flow.sizes["time"]:
            raise InputError("The flow has several stations. Pick one: flow.sel(station='...').")
        flow = pd.Series(flow.values.ravel(), flow.indexes["time"])
    flow = without_zone(flow)
    if len(flow) > 1 and len(time) > 1:
        _require_same_step(flow.index, time)
    return flow.reindex(time).to_numpy(dtype=float)


def _require_same_step(flow_dates: pd.Index, time: pd.DatetimeIndex) -> None:
    flow_step = TimeStep.of(flow_dates)
    step = TimeStep.of(time)
    if flow_step != step:
        raise InputError(
            "The flow is by {flow_step} and the forcing by {step}. Give both at one step: "
            "hydrogeo.stations.aggregate turns the shorter into the longer.",
            flow_step=period_name(flow_step),
            step=period_name(step),
        )


def usable_days(
    time: pd.DatetimeIndex, is_known: Flags, flow: Floats, split: Split, period: str
) -> Flags:
    """Mark the settled days of a period that have flow, or say what left too few of them."""
    step = TimeStep.of(time)
    in_period = split.covers(period, time)
    has_flow = ~np.isnan(flow)
    is_usable = in_period & has_flow & settled_days(is_known, step)
    if is_usable.sum() < least_steps(period, step):
        raise InputError(
            "The {period} period ({period_span}) has {count} usable {step}s and needs {least}: "
            "{with_inputs} of its {step}s have rain, {with_flow} of those have flow, and of those "
            "the first {warm_up_days} days of the record and the {step}s after gaps in the rain "
            "only warm the models up. Move the period to where rain and flow overlap.",
            period=period,
            period_span=split.describe(period),
            count=is_usable.sum(),
            step=period_name(step),
            least=least_steps(period, step),
            with_inputs=(in_period & is_known).sum(),
            with_flow=(in_period & is_known & has_flow).sum(),
            warm_up_days=WARM_UP_DAYS,
        )
    return is_usable
