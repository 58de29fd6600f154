"""Running what works by days on a forcing of months, or of hours."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.forcing.steps import (
    AMOUNTS,
    repeated_over_days,
    spread_over_days,
    steps_over,
    with_longer_step,
)
from hydrogeo.models.simulation.base import Climate


@dataclass(frozen=True)
class Days:
    """A forcing's weather by days, with its normals."""

    forcing: xr.Dataset
    climate: Climate
    rows: Integers  # for each day, the row of its month, or of its first hour

    @classmethod
    def of(cls, forcing: xr.Dataset, climate: Climate) -> Self:
        """Spread months over their days, or sum hours. Gaps are first filled with normals."""
        step, time = time_step(forcing), forcing.indexes["time"]
        if step == TimeStep.DAY:
            return cls(forcing, climate, np.arange(len(time)))
        days = steps_over(time, step, TimeStep.DAY)
        weather = climate.weather(forcing)
        extremes = {"tmax", "tmin"} & set(forcing)
        if step == TimeStep.MONTH:
            by_day = forcing.drop_dims("time").assign_coords(time=days)
            by_day = by_day.assign({name: repeated_over_days(forcing[name]) for name in extremes})
            by_day = by_day.assign(_as_variables(spread_over_days(forcing, weather)))
        else:
            by_day = with_longer_step(forcing.assign(_as_variables(weather)), TimeStep.DAY)
        is_amount = np.isin(climate.variables, AMOUNTS)[:, None, None]
        normals = climate.monthly_normals / np.where(is_amount, step.mean_days, 1)
        rows = np.maximum(time.searchsorted(days, "right") - 1, 0)
        return cls(by_day, Climate(climate.variables, normals), rows)

    def means(self, by_day: Floats) -> Floats:
        """Return the mean of each month's days; or the days, if those are the forcing's steps."""
        return np.bincount(self.rows, by_day) / np.bincount(self.rows)


def _as_variables(weather: dict[str, Floats]) -> dict[str, tuple[tuple[str, str], Floats]]:
    return {name: (("time", "hru"), values) for name, values in weather.items()}
