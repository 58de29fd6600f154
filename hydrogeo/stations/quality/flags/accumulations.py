"""Rain that was written down as a sum over more than its own step."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hydrogeo.core.messages import message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.stations.quality.flags.finding import Finding, covering, stretches_of

# True rain falls back after a wet step more often than not. A running total falls only when it is
# reset. Each step that holds or rises counts 1 for a running total; these count against.
_RESET_EVIDENCE = -4
_PARTIAL_FALL_EVIDENCE = -8
_WEIGHING_NOISE = 0.99
_LEAST_STEPS_HELD = 20
_LEAST_HOURS_HELD = 100
_LEAST_RISES = 6
_LEAST_RISES_A_FALL = 2
_LEAST_TOTAL_MM = 10

_LEAST_MONTHS = 3.5
_ORDINARY_MONTH_EVIDENCE = -2


def running_totals(rain_mm: pd.Series, step: str) -> Iterator[Finding]:
    """Stretches in which the readings only hold or rise, but for a reset now and then."""
    values = rain_mm.to_numpy()
    reported = np.flatnonzero(values >= 0)
    before_mm = values[reported[:-1]]
    after_mm = values[reported[1:]]
    falls = after_mm < _WEIGHING_NOISE * before_mm
    rises = after_mm > before_mm
    evidence = np.select(
        [before_mm == 0, after_mm < before_mm / 2, falls],
        [0, _RESET_EVIDENCE, _PARTIAL_FALL_EVIDENCE],
        default=1,
    )
    least = _LEAST_HOURS_HELD if step == TimeStep.HOUR else _LEAST_STEPS_HELD
    for pairs in stretches_of(evidence, least):
        least_rises = max(_LEAST_RISES, _LEAST_RISES_A_FALL * falls[pairs].sum())
        highest_mm = after_mm[pairs].max()
        if rises[pairs].sum() < least_rises or highest_mm < _LEAST_TOTAL_MM:
            continue
        stretch = slice(reported[pairs.start], reported[pairs.stop] + 1)
        detail = message(
            "the readings add up, to {highest_mm:,.0f} mm, as running totals do",
            highest_mm=highest_mm,
        )
        yield Finding("running-total", rain_mm.name, covering(stretch, values), detail)


def monthly_totals(rain_mm: pd.Series, step: str) -> Iterator[Finding]:
    """Four months or more of a daily record whose only rain falls on the same day of each."""
    values = rain_mm.to_numpy()
    wet_days = rain_mm.index[values > 0]
    if step != TimeStep.DAY or wet_days.empty:
        return
    _, firsts, counts = np.unique(
        wet_days.to_numpy().astype("M8[M]"), return_index=True, return_counts=True
    )
    first_wet = wet_days[firsts]
    is_lone = counts == 1
    commonest_day = np.bincount(first_wet.day[is_lone], minlength=1).argmax()
    is_on_the_day = first_wet.day.isin([1, commonest_day]) | first_wet.is_month_end
    evidence = np.where(is_lone & is_on_the_day, 1, _ORDINARY_MONTH_EVIDENCE)
    for months in stretches_of(evidence, _LEAST_MONTHS):
        dates = first_wet[months]
        stretch = rain_mm.index.slice_indexer(f"{dates[0]:%Y-%m}", f"{dates[-1]:%Y-%m}")
        detail = message("each of {months} months has all its rain on one day", months=len(dates))
        yield Finding("monthly-total", rain_mm.name, covering(stretch, values), detail)
