"""Checks that need only a station's own readings: of range, of persistence and of consistency."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hydrogeo.core.errors import listing
from hydrogeo.core.messages import message, numeral
from hydrogeo.core.timestep import TimeStep
from hydrogeo.stations.quality.flags.finding import Finding
from hydrogeo.stations.readers import is_impossible
from hydrogeo.stations.variables import Variable

_STUCK_DAYS = {"pr": 5, "flow": 45, "pet": 45}
_STUCK_OTHER_DAYS = 10
_STUCK_MONTHS = 4
_DRIZZLE_MM = 1


def impossible_readings(readings: pd.Series, variable: Variable, step: str) -> Iterator[Finding]:
    """Readings that no station on Earth could have made."""
    values = readings.to_numpy()
    steps = is_impossible(values, variable, step)
    if steps.any():
        examples = listing((numeral(f"{value:g}") for value in np.unique(values[steps])), most=3)
        detail = message("readings of {examples} {unit}", examples=examples, unit=variable.unit)
        yield Finding("impossible", readings.name, steps, detail)


def inverted_temperatures(tmin_c: pd.Series, tmax_c: pd.Series) -> Iterator[Finding]:
    """Steps whose minimum is above their maximum."""
    steps = tmin_c.to_numpy() > tmax_c.to_numpy()
    if steps.any():
        yield Finding("tmin-above-tmax", tmin_c.name, steps, message("Tmin is higher than Tmax"))


def stuck_readings(readings: pd.Series, variable: Variable, step: str) -> Iterator[Finding]:
    """Spells of one repeated value. A dry spell is not stuck, nor is a spell of drizzle."""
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
