"""The calendar of a forecast: days or pentads, and the steps that follow each issue date."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.timestep import pentad_of, period_name
from hydrogeo.core.units import HM3_PER_M3S_DAY

Step = Literal["day", "pentad"]

_LEAST_SHARE_OF_DAYS = 0.8
_LONGEST_STEP_DAYS = 6  # the pentad of the 29th of February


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
