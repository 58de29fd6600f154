"""What the models that simulate a whole hydrograph share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
import xarray as xr

from hydrogeo.arrays import Flags, Floats
from hydrogeo.models.base import Model, Settings
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split
from hydrogeo.units import CF_ATTRIBUTES, m3s_to_mm_day, mm_day_to_m3s


@dataclass(frozen=True)
class Lesson:
    """The flow to learn, and the days of each period on which it counts."""

    flow_mm: Floats
    train: Flags
    validation: Flags


class SimulationModel(Model[Settings]):
    """Runs through every day of the forcing, and sees no observed flow once trained.

    The first year is warm-up. A gap in the forcing is crossed on monthly normals, and a day
    whose rain is unknown has no output.
    """

    task = "simulation"

    @abstractmethod
    def _variables(self, forcing: xr.Dataset) -> tuple[str, ...]:
        """The forcing that the model reads."""

    @abstractmethod
    def _learn(
        self, inputs: dict[str, Floats], shares: Floats, lesson: Lesson, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Fit to each variable's (time, hru) tensor, given each HRU's share of the area."""

    @abstractmethod
    def _simulate(
        self, inputs: dict[str, Floats], shares: Floats, arrays: dict[str, Floats]
    ) -> Floats:
        """Flow in mm a day."""

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        _lesson(forcing, flow_m3s, split)
        daily.monthly_normals(forcing, self._variables(forcing), split)

    def _fit(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split, rng: np.random.Generator
    ) -> dict[str, Floats]:
        shares, lesson = daily.area_shares(forcing), _lesson(forcing, flow_m3s, split)
        variables = self._variables(forcing)
        normals = daily.monthly_normals(forcing, variables, split)
        inputs = daily.bridged(forcing, variables, normals)
        learned = self._learn(inputs, shares, lesson, rng)
        return {"variables": np.array(variables), "normals": normals, **learned}

    def _predict(self, forcing: xr.Dataset, arrays: dict[str, Floats]) -> xr.DataArray:
        inputs = daily.bridged(forcing, arrays["variables"].tolist(), arrays["normals"])
        flow_mm = self._simulate(inputs, daily.area_shares(forcing), arrays)
        flow_m3s = mm_day_to_m3s(flow_mm, float(forcing["area_km2"].sum()))
        flow_m3s[~daily.has_rain(forcing)] = np.nan
        coords = {"time": forcing["time"].values}
        return xr.DataArray(flow_m3s, coords, "time", name="flow", attrs=CF_ATTRIBUTES["flow"])


def _lesson(forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> Lesson:
    time, is_known = daily.require_daily(forcing), daily.has_rain(forcing)
    return Lesson(
        m3s_to_mm_day(np.maximum(flow_m3s, 0), float(forcing["area_km2"].sum())),
        daily.usable_days(time, is_known, flow_m3s, split, "train"),
        daily.usable_days(time, is_known, flow_m3s, split, "validation"),
    )
