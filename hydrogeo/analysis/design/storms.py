"""Design storms: alternating blocks, a recorded storm scaled up, or the user's own."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydrogeo.analysis.design.rain import DepthCurves, IdfRule
from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.messages import Message, message

_LARGEST_SOUND_FACTOR = 3


@dataclass(frozen=True)
class Storm:
    """A storm on a catchment.

    Attributes:
        label: What kind it is.
        period: Its return period in years; None for the user's own.
        step_hours: The length of each step.
        rain_mm: Its rain, by (step, hru).
        shares: The share of each HRU in the catchment's area; 0 for those outside it.
        limit_factors: The lower and the upper limit of its depth, over that depth.
    """

    label: Message
    period: float | None
    step_hours: float
    rain_mm: Floats
    shares: Floats
    limit_factors: tuple[float, float] | None = None

    @property
    def mean_mm(self) -> Floats:
        """The catchment's rain in each step."""
        return self.rain_mm @ self.shares

    @property
    def name(self) -> Message:
        """Its kind and its return period."""
        if self.period is None:
            return self.label
        return message("{storm}, {period:,g} years", storm=self.label, period=self.period)

    def on_steps(self, step_hours: float, rule: IdfRule) -> "Storm":
        """This storm on other steps. A day is split into the alternating blocks of a rule."""
        if step_hours == self.step_hours:
            return self
        if self.step_hours == 24:
            day_mm = alternating_blocks(rule.share_of_day(_ends(24, step_hours)))
            rain_mm = np.kron(self.rain_mm, day_mm[:, None] / day_mm.sum())
        else:
            ends = self.step_hours * np.arange(len(self.rain_mm) + 1)
            new_ends = np.r_[0, _ends(ends[-1], step_hours)]
            fallen_mm = [
                np.interp(new_ends, ends, np.r_[0, hru.cumsum()]) for hru in self.rain_mm.T
            ]
            rain_mm = np.diff(fallen_mm).T
        return replace(self, step_hours=step_hours, rain_mm=rain_mm)


def alternating_blocks(depths_mm: Floats) -> Floats:
    """Return the storm whose wettest one, two, three... steps hold some depths (Chow et al., 1988).

    >>> alternating_blocks(np.array([10.0, 15, 18, 20, 21])).tolist()
    [1.0, 3.0, 10.0, 5.0, 2.0]
    """
    blocks_mm = np.sort(np.diff(np.maximum.accumulate(depths_mm), prepend=0))[::-1]
    return np.r_[blocks_mm[::2][::-1], blocks_mm[1::2]]


def block_storm(
    curves: DepthCurves,
    period: float,
    hours: float,
    step_hours: float,
    shares: Floats,
    pattern: Floats,
) -> Storm:
    """Alternating blocks of a return period. Each HRU's rain is in proportion to `pattern`."""
    mean_mm = alternating_blocks(curves.depth_mm(period, _ends(hours, step_hours)))
    rain_mm = np.outer(mean_mm, pattern / (pattern @ shares))
    label = message("Alternating blocks")
    return Storm(label, period, step_hours, rain_mm, shares, _limit_factors(curves, period, hours))


def recorded_rain(rain_mm: pd.DataFrame, first_day: pd.Timestamp, steps: int) -> pd.DataFrame:
    """Return the (time, hru) rain of a storm on record."""
    storm_mm = rain_mm[first_day:][:steps]
    if first_day not in rain_mm.index or len(storm_mm) < steps or storm_mm.isna().any(axis=None):
        raise InputError(
            "The run lacks some rain of the storm of {first_day:%Y-%m-%d}. Choose a date from "
            "{first:%Y-%m-%d} to {last:%Y-%m-%d}, clear of gaps.",
            first_day=first_day,
            first=rain_mm.index[0],
            last=rain_mm.index[-steps],
        )
    return storm_mm


def scaled_storm(
    recorded_mm: pd.DataFrame,
    curves: DepthCurves,
    period: float,
    step_hours: float,
    shares: Floats,
    site: str,
) -> Storm:
    """Return a storm on record, times the one factor that gives it the depth of a return period."""
    first_day, hours = recorded_mm.index[0], step_hours * len(recorded_mm)
    depth_mm = float(recorded_mm.sum() @ shares)
    if depth_mm < 1:
        raise InputError(
            "{site} had {depth_mm:.1f} mm from {first_day:%Y-%m-%d}, which is no storm to scale "
            "up. Give the first day of a large one.",
            site=site,
            depth_mm=depth_mm,
            first_day=first_day,
        )
    factor = float(curves.depth_mm(period, hours)) / depth_mm
    if factor > _LARGEST_SOUND_FACTOR:
        warn(
            "{site}: the storm of {day:%Y-%m-%d} had only {depth:.0f} mm, and was multiplied by "
            "more than {most}. Its pattern may not be that of a great storm.",
            site=site,
            day=first_day,
            depth=depth_mm,
            most=_LARGEST_SOUND_FACTOR,
        )
    label = message("Storm of {day:%Y-%m-%d} × {factor:.2f}", day=first_day, factor=factor)
    rain_mm = factor * recorded_mm.to_numpy()
    return Storm(label, period, step_hours, rain_mm, shares, _limit_factors(curves, period, hours))


def own_storm(rain_mm: Floats, step_hours: float, shares: Floats) -> Storm:
    """Return the user's storm, the same on every HRU."""
    everywhere_mm = np.outer(rain_mm, np.ones(shares.size))
    return Storm(message("The given storm"), None, step_hours, everywhere_mm, shares)


def _ends(hours: float, step_hours: float) -> Floats:
    """Return the end of each step that it takes to cover some hours."""
    return step_hours * np.arange(1, np.ceil(hours / step_hours - 1e-9) + 1)


def _limit_factors(curves: DepthCurves, period: float, hours: float) -> tuple[float, float]:
    estimate, lower, upper = (
        float(curves.depth_mm(period, hours, which)) for which in ("estimate", "lower", "upper")
    )
    return lower / estimate, upper / estimate
