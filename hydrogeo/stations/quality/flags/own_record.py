"""Checks that need only a station's own readings: range, repeats, sums and false zeros of flow."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import listing
from hydrogeo.core.messages import message, numeral
from hydrogeo.core.timestep import TimeStep
from hydrogeo.stations.quality.flags.finding import Finding, covering, stretches_of
from hydrogeo.stations.variables import Variable, is_impossible

_STUCK_DAYS = {"pr": 5, "flow": 45, "pet": 45}
_STUCK_OTHER_DAYS = 10
_STUCK_MONTHS = 4
_DRIZZLE_MM = 1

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
_EVEN_SHARE = 0.85

_LEAST_MONTHS_OF_TOTALS = 3.5
_ORDINARY_MONTH_EVIDENCE, _STUCK_MONTH_EVIDENCE = -2, -0.5
_LEAST_MONTHS_OF_MEANS, _LEAST_DAYS_LEVEL = 5.5, 20

_LEAST_FLOWING_STEPS = 24
_FASTEST_RECESSION_QUANTILE = 0.005
# The river is given so many steps more than it had, to recede at its fastest.
_SPARE_STEPS = 2
_SPARE_HOURS = 24
_TIMES_THE_USUAL_LAST_FLOW = 3
_SELDOM_DRY_SHARE = 0.1  # in a drier river, one flash flood may end more abruptly than any other
_TRICKLE_SHARE_OF_MEAN = 0.02
_TRICKLE_IN_LAST_DIGITS = 3


def impossible_readings(readings: pd.Series, variable: Variable, step: str) -> Iterator[Finding]:
    """Flag readings that no station on Earth could have made."""
    values = readings.to_numpy()
    steps = is_impossible(values, variable, step)
    if steps.any():
        examples = listing((numeral(f"{value:g}") for value in np.unique(values[steps])), most=3)
        detail = message("readings of {examples} {unit}", examples=examples, unit=variable.unit)
        yield Finding("impossible", readings.name, steps, detail)


def inverted_temperatures(tmin_c: pd.Series, tmax_c: pd.Series) -> Iterator[Finding]:
    """Flag the steps whose Tmin is above their Tmax."""
    steps = tmin_c.to_numpy() > tmax_c.to_numpy()
    if steps.any():
        yield Finding("tmin-above-tmax", tmin_c.name, steps, message("Tmin is higher than Tmax"))


def stuck_readings(readings: pd.Series, variable: Variable, step: str) -> Iterator[Finding]:
    """Flag spells of one repeated value. A dry spell is not stuck, nor is one of drizzle."""
    values = readings.to_numpy()
    least_steps = _STUCK_DAYS.get(variable.name, _STUCK_OTHER_DAYS)
    if step == TimeStep.MONTH:
        least_steps = _STUCK_MONTHS
    elif step == TimeStep.HOUR:
        least_steps *= 24
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    lengths = np.diff(starts, append=values.size)
    is_stuck = lengths >= least_steps
    if variable.is_amount:
        is_stuck &= values[starts] > (_DRIZZLE_MM if variable.name == "pr" else 0)
    if is_stuck.any():
        longest = np.argmax(lengths * is_stuck)
        detail = message(
            "one value repeats, at worst {value:g} {unit} for {times} readings from "
            "{start:%Y-%m-%d}",
            value=values[starts[longest]],
            unit=variable.unit,
            times=lengths[longest],
            start=readings.index[starts[longest]],
        )
        yield Finding("stuck", readings.name, np.repeat(is_stuck, lengths), detail)


def running_totals(rain_mm: pd.Series, step: str) -> Iterator[Finding]:
    """Flag stretches in which rain only holds or rises, but for a reset now and then."""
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
        if rises_evenly((after_mm - before_mm)[pairs]):
            continue
        stretch = slice(reported[pairs.start], reported[pairs.stop] + 1)
        detail = message(
            "the readings add up, to {highest_mm:,.0f} mm, as running totals do",
            highest_mm=highest_mm,
        )
        yield Finding("running-total", rain_mm.name, covering(stretch, values), detail)


def rises_evenly(changes_mm: Floats) -> bool:
    """Whether nearly all rises are of one size, as those of a total of storms never are."""
    _, counts = np.unique(changes_mm[changes_mm > 0].round(6), return_counts=True)
    return bool(counts.size and counts.max() > _EVEN_SHARE * counts.sum())


def monthly_totals(rain_mm: pd.Series, step: str) -> Iterator[Finding]:
    """Flag four months or more of a daily record whose only rain falls on one day of each."""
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
    for months in stretches_of(evidence, _LEAST_MONTHS_OF_TOTALS):
        dates = first_wet[months]
        stretch = rain_mm.index.slice_indexer(f"{dates[0]:%Y-%m}", f"{dates[-1]:%Y-%m}")
        detail = message("each of {months} months has all its rain on one day", months=len(dates))
        yield Finding("monthly-total", rain_mm.name, covering(stretch, values), detail)


def monthly_means(readings: pd.Series, step: str) -> Iterator[Finding]:
    """Flag six months or more of a daily record that changes only when the month does."""
    values = readings.to_numpy()
    if step != TimeStep.DAY or not values.size:
        return
    firsts = np.flatnonzero(np.r_[True, np.diff(readings.index.month) != 0])
    least, most = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    is_level = (least == most) & (np.add.reduceat(~np.isnan(values), firsts) >= _LEAST_DAYS_LEVEL)
    is_new = is_level & (most > 0) & (most != np.r_[np.nan, most[:-1]])
    evidence = np.select(
        [is_new, least < most, most > 0], [1, _ORDINARY_MONTH_EVIDENCE, _STUCK_MONTH_EVIDENCE]
    )
    edges = np.append(firsts, values.size)
    for months in stretches_of(evidence, _LEAST_MONTHS_OF_MEANS):
        stretch = slice(edges[months.start], edges[months.stop])
        count = months.stop - months.start
        detail = message("each of {months} months has one value on all its days", months=count)
        yield Finding("monthly-mean", readings.name, covering(stretch, values), detail)


def false_zero_flows(flow_m3s: pd.Series, step: str) -> Iterator[Finding]:
    """Flag spells of zeros between flows too large for the river to have dried up and come back.

    A flow is too large if the river's fastest recession, Q(t) = Q(0) k^t (Maillet, 1905), leaves
    more than a trickle of it; or if the river dries up only from far smaller flows, or never.
    """
    values = flow_m3s.to_numpy()
    flowing = np.flatnonzero(values > 0)
    if flowing.size < _LEAST_FLOWING_STEPS:
        return
    zeros = flowing[0] + np.flatnonzero(values[flowing[0] :] == 0)
    # The zeros of one spell have the same number of flowing steps before them.
    flowing_before, firsts = np.unique(np.searchsorted(flowing, zeros), return_index=True)
    last_flowing = flowing[flowing_before - 1]
    steps_since = zeros[firsts] - last_flowing
    before_m3s = values[last_flowing]
    after_m3s = np.append(values[flowing], np.inf)[flowing_before]

    trickle_m3s = _trickle_m3s(values[flowing])
    spare_steps = _SPARE_HOURS if step == TimeStep.HOUR else _SPARE_STEPS
    receded_m3s = before_m3s * _fastest_recession(values) ** (steps_since + spare_steps)
    is_seldom_dry = step != TimeStep.MONTH and zeros.size < _SELDOM_DRY_SHARE * flowing.size
    spells = np.split(zeros, firsts[1:])
    for index in np.flatnonzero(np.minimum(before_m3s, after_m3s) > trickle_m3s):
        dries_from_m3s = np.delete(before_m3s, index).max(initial=trickle_m3s)
        is_unheard_of = (
            is_seldom_dry
            and steps_since[index] == 1
            and before_m3s[index] > _TIMES_THE_USUAL_LAST_FLOW * dries_from_m3s
        )
        if is_unheard_of or receded_m3s[index] > trickle_m3s:
            detail = message(
                "zeros straight after {flow_m3s:,.5g} m³/s", flow_m3s=before_m3s[index]
            )
            steps = covering(slice(spells[index][0], spells[index][-1] + 1), values)
            yield Finding("false-zeros", flow_m3s.name, steps, detail)


def _trickle_m3s(flows_m3s: Floats) -> float:
    """Find a flow so small, for this river and this gauge, that it may stop at any time."""
    last_digit_m3s = np.diff(np.unique(flows_m3s), prepend=0).min()
    return max(_TRICKLE_SHARE_OF_MEAN * flows_m3s.mean(), _TRICKLE_IN_LAST_DIGITS * last_digit_m3s)


def _fastest_recession(flow_m3s: Floats) -> float:
    """Find the share of its flow that the river keeps from one step to the next, at the least."""
    both_flow = (flow_m3s[:-1] > 0) & (flow_m3s[1:] > 0)
    if not both_flow.any():
        return 0.0
    kept = flow_m3s[1:][both_flow] / flow_m3s[:-1][both_flow]
    return min(float(np.quantile(kept, _FASTEST_RECESSION_QUANTILE)), 1.0)
