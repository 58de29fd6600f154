"""Storms found in a rain record, the basin's wetness before them, and the floods that follow."""

from typing import Any, NamedTuple

import numba
import numpy as np
import pandas as pd
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.core.units import HM3_PER_M3S_DAY
from hydrogeo.samples import daily
from hydrogeo.samples.inputs import running_mean
from hydrogeo.samples.split import Split

_DAYS_TO_PEAK = 3  # a flood peaks within so many days of the end of its storm
_BALANCE_DAYS = 15
_MM_KM2_PER_HM3 = 1000

_MEMORY_DAYS = (7, 30)
_SOIL_CAPACITIES_MM = (150.0, 400.0)
_FIRST_FILL = 0.5


def find_storms(rain_mm: Floats, days: int, apart_days: int = 0) -> tuple[Integers, Floats]:
    """Find the first day and the total in mm of each storm, from the rain alone.

    A storm is a run of `days` days. They are taken from the wettest down, passing over any that
    overlaps, or starts under `apart_days` from, one already taken, and any that is only the
    flank of a wetter run. A short storm starts on its first wet day. A run with a gap is no storm.

    >>> find_storms(np.array([0, 0, 0, 9, 5, 0, 0, 0, 2, 0, 0.0]), days=3)
    (array([3, 8]), array([14.,  2.]))
    """
    if rain_mm.size < days:
        return np.zeros(0, dtype=int), np.zeros(0)
    totals_mm = np.nan_to_num(sliding_window_view(rain_mm, days).sum(axis=1)).round(6)
    # Each run stands in the middle of those that overlap it. Among equals, the last one wins.
    overlapping_mm = sliding_window_view(np.pad(totals_mm, days - 1), 2 * days - 1)
    is_wettest = overlapping_mm[:, ::-1].argmax(axis=1) == days - 1
    candidates = np.flatnonzero(is_wettest & (totals_mm > 0))
    is_storm = np.zeros(totals_mm.size, dtype=bool)
    for start in candidates[np.argsort(-totals_mm[candidates], kind="stable")]:
        nearby = is_storm[max(start - apart_days + 1, 0) : start + apart_days]
        is_storm[start] = not nearby.any()
    return np.flatnonzero(is_storm), totals_mm[is_storm]


def windows(values: Floats, starts: Integers, days: int) -> Floats:
    """Cut (event, day, ...) slices from each start; NaN beyond the record."""
    positions = starts[:, None] + np.arange(days)
    sliced = values[np.clip(positions, 0, len(values) - 1)].astype(float)
    sliced[(positions < 0) | (positions >= len(values))] = np.nan
    return sliced


def direct_runoff(flow_m3s: Floats, starts: Integers, days: int) -> tuple[Floats, Floats]:
    """Return each storm's (event, day) flow above that of the day before it, and that base flow."""
    flows_m3s = windows(flow_m3s, starts - 1, days + 1)
    base_m3s = flows_m3s[:, 0]
    return np.maximum(flows_m3s[:, 1:] - base_m3s[:, None], 0), base_m3s


def before_peaks(
    flow_m3s: Floats, starts: Integers, days: int, step: TimeStep = TimeStep.DAY
) -> Integers:
    """Move each storm so that it ends the day before its flood's peak, where the flow is known."""
    flows_m3s = windows(flow_m3s, starts, days + step.steps_in(_DAYS_TO_PEAK))
    peaks = starts + np.nan_to_num(flows_m3s).argmax(axis=1)
    return np.unique(np.where(np.isnan(flows_m3s).any(axis=1), starts, peaks - days))


def event_volumes(
    forcing: xr.Dataset, flow: xr.DataArray | pd.Series, first_days: Any, days: int = 4
) -> pd.DataFrame:
    """Compare the volume of each storm with that of its flood, as the Huites study does.

    Args:
        forcing: A daily forcing.
        flow: The daily flow at the outlet, in m³/s.
        first_days: The date on which each storm starts.
        days: The length of a storm, in days.

    Returns:
        For each storm, its `rain_mm` and `rain_hm3`, the direct `runoff_hm3` of 15 days, and the
        `loss_hm3` and `loss_pct`. `later_rain_mm` fell in the rest of those 15 days. Its runoff is
        counted too, so a large one makes the loss too small, or negative.
    """
    time = daily.require_daily(forcing)
    events = pd.DatetimeIndex(first_days, name="event")
    starts = time.get_indexer(events)
    if (starts < 0).any():
        raise InputError("{date:%Y-%m-%d} is not a day of the forcing.", date=events[starts < 0][0])
    balance_days = max(_BALANCE_DAYS, days)
    daily_rain_mm = windows(daily.basin_rain(forcing), starts, balance_days)
    rain_mm = daily_rain_mm[:, :days].sum(axis=1)
    rain_hm3 = rain_mm * daily.basin_area_km2(forcing) / _MM_KM2_PER_HM3
    runoff_m3s, _ = direct_runoff(daily.flow_on(time, flow), starts, balance_days)
    runoff_hm3 = runoff_m3s.sum(axis=1) * HM3_PER_M3S_DAY
    runoff_coefficient = runoff_hm3 / np.where(rain_hm3 > 0, rain_hm3, np.nan)
    columns = {
        "rain_mm": rain_mm,
        "rain_hm3": rain_hm3,
        "runoff_hm3": runoff_hm3,
        "loss_hm3": rain_hm3 - runoff_hm3,
        "loss_pct": 100 * (1 - runoff_coefficient),
        "later_rain_mm": daily_rain_mm[:, days:].sum(axis=1),
    }
    return pd.DataFrame(columns, events)


class WetnessNormals(NamedTuple):
    """The basin's mean daily rain and PET in each month of the train period."""

    rain_mm: Floats
    pet_mm: Floats  # with no PET to learn from, the year's mean rain in every month

    @property
    def has_pet(self) -> bool:
        """Whether the normals come from a forcing that had PET."""
        return bool(np.ptp(self.pet_mm))


def wetness_normals(forcing: xr.Dataset, split: Split) -> WetnessNormals:
    """Measure the monthly normals of rain and PET that stand in for gaps in `wetness`."""
    names = [name for name in ("pr", "pet") if name in forcing]
    normals = daily.monthly_normals(forcing, names, split) @ daily.area_shares(forcing)
    rain_mm = normals[0]
    pet_mm = normals[1] if "pet" in names else np.full_like(rain_mm, rain_mm.mean())
    return WetnessNormals(rain_mm, pet_mm)


def wetness(forcing: xr.Dataset, normals: WetnessNormals) -> Floats:
    """Return four indices of wetness at the start of each day, and of the day after the record.

    Two are square roots of antecedent precipitation indices (Kohler and Linsley, 1951), and two
    are the fill of a thin and of a deep soil.
    """
    month = daily.dates_of(forcing).month - 1
    rain_mm = _filled(daily.basin_rain(forcing), normals.rain_mm[month])
    pet_mm = normals.pet_mm[month]
    if "pet" in forcing and normals.has_pet:
        pet_mm = _filled(daily.basin_mean(forcing, "pet"), pet_mm)
    step = time_step(forcing)
    usual_mm = normals.rain_mm.mean()
    rain_before_mm = np.append(usual_mm, rain_mm)
    antecedent_mm = [
        running_mean(rain_before_mm, step.steps_in(days), usual_mm) for days in _MEMORY_DAYS
    ]
    fills = [_soil_fill(rain_mm, pet_mm, capacity_mm) for capacity_mm in _SOIL_CAPACITIES_MM]
    return np.array([*np.sqrt(np.maximum(antecedent_mm, 0)), *fills]).T


def _filled(values: Floats, normals: Floats) -> Floats:
    return np.where(np.isnan(values), normals, values)


@numba.njit(cache=True)
def _soil_fill(rain_mm: Floats, pet_mm: Floats, capacity_mm: float) -> Floats:
    """Run a simplified production store of GR4J (Perrin, Michel and Andréassian, 2003).

    With rain p and PET e over the capacity, the fill s gains p (1 - s²) / (1 + p), up to 1, and
    then loses e s (2 - s).
    """
    fill = np.full(rain_mm.size + 1, _FIRST_FILL)
    for day in range(rain_mm.size):
        rain = rain_mm[day] / capacity_mm
        infiltration = rain * (1 - fill[day] ** 2) / (1 + rain)
        wetted = min(fill[day] + infiltration, 1.0)
        evaporation = pet_mm[day] / capacity_mm * wetted * (2 - wetted)
        fill[day + 1] = wetted - evaporation
    return fill
