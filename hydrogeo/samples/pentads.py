"""The calendar of a forecast, by days or pentads, and the normals of each pentad of the year."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.timestep import PENTADS_A_YEAR, pentad_of, period_name
from hydrogeo.core.units import HM3_PER_M3S_DAY
from hydrogeo.samples.inputs import gain_for

Step = Literal["day", "pentad"]

_LEAST_SHARE_OF_DAYS = 0.8
_LONGEST_STEP_DAYS = 6  # the pentad of the 29th of February

POOL_PENTADS = 5
# Every season weighs this much everywhere, so that one with no data takes the year's value.
_FAINT_WEIGHT = 1e-9
_LEAST_SPREAD_SHARE = 0.02


@dataclass(frozen=True)
class Horizon:
    """Each whole step of a daily record ends on an issue date, and `leads` more steps follow."""

    first_days: np.ndarray  # of the record's steps, and then of those that follow it
    last_days: np.ndarray
    edges: Integers  # of the record's steps, as positions among its days
    leads: int

    @classmethod
    def of(cls, time: pd.DatetimeIndex, step: Step, leads: int) -> Self:
        """Cut an unbroken run of days into steps."""
        days_beyond = _LONGEST_STEP_DAYS * (leads + 1)
        # One day before the record shows whether its first day starts a step.
        days = time[0].to_datetime64() + np.arange(-1, len(time) + days_beyond).astype("m8[D]")
        step_of_day = pentad_of(days) if step == "pentad" else np.arange(days.size)
        starts = np.flatnonzero(np.diff(step_of_day))  # counted from the record's first day
        edges = starts[starts <= len(time)]
        if edges.size < 2:
            raise InputError(
                "The record holds no whole {step}. Give a longer one.", step=period_name(step)
            )
        starts = starts[: edges.size + leads]
        return cls(days[starts[:-1] + 1], days[starts[1:]], edges, leads)

    @property
    def issued(self) -> np.ndarray:
        """The last day that each forecast may know of."""
        return self.last_days[: -self.leads]

    @property
    def seasons(self) -> Integers:
        """The pentad of the year of every step, those to come too."""
        return pentad_of(self.first_days)

    @property
    def step_volumes_hm3(self) -> Floats:
        """The (issue, lead) volume that 1 m³/s carries in each step."""
        days = (self.last_days - self.first_days) / np.timedelta64(1, "D") + 1
        return self.ahead(days) * HM3_PER_M3S_DAY

    def means(self, daily: Floats) -> Floats:
        """Average each step's days; NaN where over a fifth of them are missing."""
        daily = daily[: self.edges[-1]].astype(float)
        starts = self.edges[:-1]
        total = np.add.reduceat(np.nan_to_num(daily), starts, axis=0)
        days = np.add.reduceat(np.ones_like(daily), starts, axis=0)
        known_days = np.add.reduceat(~np.isnan(daily), starts, axis=0, dtype=float)
        return total / np.where(known_days >= _LEAST_SHARE_OF_DAYS * days, known_days, np.nan)

    def ahead(self, by_step: np.ndarray) -> np.ndarray:
        """Return the (issue, lead) values of the steps to come; NaN beyond the series' end."""
        if len(by_step) < len(self.first_days):
            by_step = np.append(by_step, np.full(self.leads, np.nan))
        return sliding_window_view(by_step[1:], self.leads)

    def volumes_hm3(self, flows_m3s: Floats) -> Floats:
        """Accumulate (issue, lead) flows into the volume up to the end of each lead."""
        return np.cumsum(flows_m3s * self.step_volumes_hm3, axis=1)


class SeasonalNormals(NamedTuple):
    """The (pentad of the year, column) mean and standard deviation of some series."""

    mean: Floats
    std: Floats

    def anomalies(self, values: Floats, seasons: Integers) -> Floats:
        """Return the standardised anomalies of (step, column) values."""
        return (values - self.mean[seasons]) * gain_for(self.std)[seasons]


def season_weights(reach: int) -> Floats:
    """Return (pentad, pentad) weights that fall in a straight line over `reach` pentads each side.

    >>> season_weights(1)[0, [72, 0, 1, 2]].round(6).tolist()
    [0.5, 1.0, 0.5, 0.0]
    """
    pentads = np.arange(PENTADS_A_YEAR)
    apart = np.abs(pentads - pentads[:, None])
    apart_around_the_year = np.minimum(apart, PENTADS_A_YEAR - apart)
    return np.maximum(1 - apart_around_the_year / (reach + 1), _FAINT_WEIGHT)


def seasonal_means(values: Floats, seasons: Integers, reach: int = POOL_PENTADS) -> Floats:
    """Return the (pentad, column) means of (step, column) values, passing over gaps."""
    weights = season_weights(reach)[:, seasons]
    weight_of_known = np.maximum(weights @ ~np.isnan(values), _FAINT_WEIGHT)
    return weights @ np.nan_to_num(values) / weight_of_known


def seasonal_normals(training: Floats, seasons: Integers, reach: int) -> SeasonalNormals:
    """Fit the mean and spread of (step, column) values by pentad, pooled with those around it.

    A season that is always dry keeps a little spread, so that its first flow is no infinity.
    """
    mean = seasonal_means(training, seasons, reach)
    std = seasonal_means((training - mean[seasons]) ** 2, seasons, reach) ** 0.5
    return SeasonalNormals(mean, np.maximum(std, _LEAST_SPREAD_SHARE * std.mean(axis=0)))
