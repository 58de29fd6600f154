"""Storms found in a rain record, and the floods that follow them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrogeo.arrays import Floats, Integers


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
