"""Storms found in a rain record, and the floods that follow them."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from hydrogeo.arrays import Floats, Integers
from hydrogeo.errors import InputError
from hydrogeo.samples import daily
from hydrogeo.units import HM3_PER_M3S_DAY

_DAYS_TO_PEAK, _BALANCE_DAYS = 3, 15


def find_storms(rain_mm: Floats, days: int, apart_days: int = 0) -> tuple[Integers, Floats]:
    """The first day and the total of each storm, from the rain alone.

    A storm is a run of `days` days. They are taken from the wettest down, passing over any that
    overlaps, or starts under `apart_days` from, one already taken, and any that is only the
    flank of a wetter run. A short storm starts on its first wet day. A run with a gap is no storm.

    >>> find_storms(np.array([0, 0, 0, 9, 5, 0, 0, 0, 2, 0, 0.0]), days=3)
    (array([3, 8]), array([14.,  2.]))
    """
    if rain_mm.size < days:
        return np.zeros(0, dtype=int), np.zeros(0)
    totals_mm = np.nan_to_num(sliding_window_view(rain_mm, days).sum(axis=1)).round(6)
    rivals_mm = sliding_window_view(np.pad(totals_mm, days - 1), 2 * days - 1)
    last_wettest = 2 * days - 2 - rivals_mm[:, ::-1].argmax(axis=1)
    peaks = np.flatnonzero((last_wettest == days - 1) & (totals_mm > 0))
    is_storm = np.zeros(totals_mm.size, dtype=bool)
    for peak in peaks[np.argsort(-totals_mm[peaks], kind="stable")]:
        is_storm[peak] = not is_storm[max(peak - apart_days + 1, 0) : peak + apart_days].any()
    return np.flatnonzero(is_storm), totals_mm[is_storm]


def windows(values: Floats, starts: Integers, days: int) -> Floats:
    """(event, day, ...) slices from each start; NaN beyond the record."""
    positions = starts[:, None] + np.arange(days)
    sliced = values[np.clip(positions, 0, len(values) - 1)].astype(float)
    sliced[(positions < 0) | (positions >= len(values))] = np.nan
    return sliced


def direct_runoff(flow_m3s: Floats, starts: Integers, days: int) -> tuple[Floats, Floats]:
    """Each storm's (event, day) flow above its base flow, and that base: the day before's flow."""
    flows_m3s = windows(flow_m3s, starts - 1, days + 1)
    base_m3s = flows_m3s[:, 0]
    return np.maximum(flows_m3s[:, 1:] - base_m3s[:, None], 0), base_m3s


def before_peaks(flow_m3s: Floats, starts: Integers, days: int) -> Integers:
    """Each storm moved so that it ends the day before its flood's peak, where the flow is known."""
    flows_m3s = windows(flow_m3s, starts, days + _DAYS_TO_PEAK)
    peaks = starts + np.nan_to_num(flows_m3s).argmax(axis=1)
    return np.unique(np.where(np.isnan(flows_m3s).any(axis=1), starts, peaks - days))


def event_volumes(
    forcing: xr.Dataset, flow: xr.DataArray | pd.Series, first_days: Any, days: int = 4
) -> pd.DataFrame:
    """By storm, in hm³: the rain of `days` days, the direct runoff of 15, and the loss.

    `later_rain_mm` fell in the rest of those 15 days. Its runoff is counted too, so a large one
    makes the loss too small, or negative.
    """
    time, events = daily.require_daily(forcing), pd.DatetimeIndex(first_days, name="event")
    if ((starts := time.get_indexer(events)) < 0).any():
        raise InputError(f"{events[starts < 0][0]:%Y-%m-%d} is not a day of the forcing.")
    span = max(_BALANCE_DAYS, days)
    depths_mm = windows(daily.basin_rain(forcing), starts, span)
    rain_hm3 = depths_mm[:, :days].sum(axis=1) * float(forcing["area_km2"].sum()) / 1000
    runoff_m3s = direct_runoff(daily.flow_on(time, flow), starts, span)[0]
    runoff_hm3 = runoff_m3s.sum(axis=1) * HM3_PER_M3S_DAY
    columns = {
        "rain_mm": depths_mm[:, :days].sum(axis=1),
        "rain_hm3": rain_hm3,
        "runoff_hm3": runoff_hm3,
        "loss_hm3": rain_hm3 - runoff_hm3,
        "loss_pct": 100 * (1 - runoff_hm3 / np.where(rain_hm3 > 0, rain_hm3, np.nan)),
        "later_rain_mm": depths_mm[:, days:].sum(axis=1),
    }
    return pd.DataFrame(columns, events)
