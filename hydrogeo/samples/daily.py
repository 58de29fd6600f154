"""Unbroken daily arrays for models, and the days on which their output may be judged."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

from hydrogeo.arrays import Flags, Floats
from hydrogeo.errors import InputError
from hydrogeo.samples.split import Split

WARM_UP_DAYS = 365
RECOVERY_PER_GAP_DAY = 3
MIN_DAYS = {"train": 180, "validation": 30, "test": 1}

_SOURCES = {
    "pr": "rain",
    "tas": "temperature ([temperature] in a project file)",
    "pet": "PET ([temperature] or [pet] in a project file)",
}


def require_daily(forcing: xr.Dataset) -> pd.DatetimeIndex:
    """The forcing's dates, which must follow one another day by day."""
    if not isinstance(forcing, xr.Dataset) or not {"time", "area_km2"} <= set(forcing.variables):
        raise InputError("The forcing must be a Dataset with time and area_km2: see build_forcing.")
    return every_day(forcing)


def every_day(record: xr.Dataset) -> pd.DatetimeIndex:
    """The dates of any daily record."""
    time = pd.DatetimeIndex(record["time"].values)
    if time.empty or (np.diff(time) != np.timedelta64(1, "D")).any():
        raise InputError("The models need one row for every day, in order. Give daily records.")
    return time


def as_dates(given: Any) -> pd.DatetimeIndex:
    """One date or several."""
    try:
        return pd.DatetimeIndex(np.atleast_1d(given))
    except (ValueError, TypeError) as error:
        raise InputError(f"{given!r} is not a date. Write it as 1973-02-18.") from error


def tensor(forcing: xr.Dataset, variable: str) -> Floats:
    """One variable as (time, hru)."""
    if variable not in forcing:
        raise InputError(f"The model needs {_SOURCES[variable]}, and there is none. Add it.")
    return forcing[variable].transpose("time", "hru").values.astype(float)


def area_shares(forcing: xr.Dataset) -> Floats:
    """Each HRU's share of the basin."""
    area_km2 = forcing["area_km2"].values.astype(float)
    if not (np.isfinite(area_km2).all() and (area_km2 > 0).all()):
        raise InputError("Every HRU needs a positive area_km2. Fill in those that are missing.")
    return area_km2 / area_km2.sum()


def monthly_normals(forcing: xr.Dataset, variables: Sequence[str], split: Split) -> Floats:
    """(variable, month, hru) means of the training period."""
    time = require_daily(forcing)
    in_training = split.covers("train", time)
    normals = []
    for variable in variables:
        values = pd.DataFrame(tensor(forcing, variable)[in_training])
        if values.isna().all().any():
            raise InputError(
                f"There is no {_SOURCES[variable]} in the train period. Move it onto the record."
            )
        by_month = values.groupby(time.month[in_training]).mean().reindex(range(1, 13))
        normals.append(by_month.fillna(values.mean()).to_numpy())
    return np.array(normals)


def bridged(forcing: xr.Dataset, variables: Sequence[str], normals: Floats) -> dict[str, Floats]:
    """(time, hru) tensors with the month's normal in each gap, so that a model can run on."""
    month = require_daily(forcing).month.to_numpy() - 1
    values = np.array([tensor(forcing, variable) for variable in variables])
    require_hru_count(forcing, normals.shape[2])
    return dict(zip(variables, np.where(np.isnan(values), normals[:, month], values), strict=True))


def require_hru_count(forcing: xr.Dataset, count: int) -> None:
    """Refuse a forcing of other HRUs than a model was fitted on."""
    if forcing.sizes["hru"] != count:
        raise InputError(
            f"The model was fitted on {count} HRUs and the forcing has {forcing.sizes['hru']}. "
            "Build the forcing on the same HRUs."
        )


def weather_in(forcing: xr.Dataset) -> tuple[str, ...]:
    """Rain, and whichever of temperature and PET there are."""
    return ("pr", *(name for name in ("tas", "pet") if name in forcing))


def basin_mean(forcing: xr.Dataset, name: str) -> Floats:
    """A variable each day, as the mean over the places by their area."""
    return tensor(forcing, name) @ area_shares(forcing)


def basin_rain(forcing: xr.Dataset) -> Floats:
    """The basin's mean rain each day, in mm."""
    return basin_mean(forcing, "pr")


def has_rain(forcing: xr.Dataset) -> Flags:
    """The days on which the rain is known."""
    return np.isfinite(tensor(forcing, "pr").sum(axis=1))


def settled_days(is_known: Flags) -> Flags:
    """Days with known rain, after the warm-up, and not just after a gap in the rain.

    A gap unsettles three days for each of its own, and a year at most.
    """
    is_settled = is_known.copy()
    is_settled[: is_known.argmax() + WARM_UP_DAYS] = False
    for (gap,) in ndimage.find_objects(ndimage.label(~is_known)[0]):
        recovery = min(RECOVERY_PER_GAP_DAY * (gap.stop - gap.start), WARM_UP_DAYS)
        is_settled[gap.stop : gap.stop + recovery] = False
    return is_settled


def flow_on(time: pd.DatetimeIndex, flow: xr.DataArray | pd.Series) -> Floats:
    """One station's flow on the given days; NaN where it has none."""
    if isinstance(flow, xr.DataArray):
        if flow.size != flow.sizes["time"]:
            raise InputError("The flow has several stations. Pick one: flow.sel(station='...').")
        flow = pd.Series(flow.values.ravel(), flow.indexes["time"])
    return flow.reindex(time).to_numpy(dtype=float)


def usable_days(
    time: pd.DatetimeIndex, is_known: Flags, flow: Floats, split: Split, period: str
) -> Flags:
    """The settled days of a period that have flow, or an error that says what left too few."""
    in_period, has_flow = split.covers(period, time), ~np.isnan(flow)
    is_usable = in_period & has_flow & settled_days(is_known)
    if is_usable.sum() < MIN_DAYS[period]:
        raise InputError(
            f"The {period} period ({split.describe(period)}) has {is_usable.sum()} usable days "
            f"and needs {MIN_DAYS[period]}: {(in_period & is_known).sum()} of its days have rain, "
            f"{(in_period & is_known & has_flow).sum()} of those have flow, and of those the "
            f"first {WARM_UP_DAYS} days of the record and the days after gaps in the rain only "
            "warm the models up. Move the period to where rain and flow overlap."
        )
    return is_usable
