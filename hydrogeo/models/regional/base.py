"""What the regional model and the ensemble share: they run unfitted, on the regional weights."""

import copy
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Self, TypeVar

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.river import is_lumped, river_of, without_river
from hydrogeo.models.base import Flow, fit_ungauged
from hydrogeo.models.regional.error_model import Interval
from hydrogeo.models.regional.grounds import Grounds
from hydrogeo.models.regional.weights import WeightsFile, read_weights
from hydrogeo.models.simulation.base import SimulationModel, SimulationState
from hydrogeo.models.simulation.gauged import (
    RiverModel,
    RiverOptions,
)
from hydrogeo.river.nodes import River, another_river
from hydrogeo.samples.split import Split


class RegionalOptions(RiverOptions):
    """The options of the regional model and of the ensemble, which docs/regional.md explains."""

    weights: WeightsFile = None


Settings = TypeVar("Settings", bound=RegionalOptions)


@dataclass(frozen=True)
class RegionalState(SimulationState):
    """A model that is ready to run on one river, whose sub-basins are counted from 0."""

    grounds: Grounds | None  # none in an ensemble of format 2 whose gauges all lay below dams
    intervals: dict[int, Interval]  # by sub-basin
    is_calibrated: bool  # on a flow record of that river
    layout: Integers  # see `layout_of`
    # A model of format 2 gave each outlet of a river its own flow, with no routing. It still does.
    is_routed: bool = field(default=True, kw_only=True)


def layout_of(forcing: xr.Dataset) -> Integers:
    """Return what tells the HRUs of one river from those of another; nothing for a lumped basin."""
    if is_lumped(forcing):
        return np.zeros(0, int)
    return np.r_[forcing["hru_subbasin"].values, forcing["downstream"].values]


class RegionalBase(RiverModel[Settings]):
    """A simulation that needs no flow record, and no fit."""

    _steps = (TimeStep.DAY, TimeStep.MONTH)
    _state: RegionalState

    def predict(self, forcing: xr.Dataset, flow: Flow | None = None) -> xr.DataArray:
        """Simulate the flow. A model that is not fitted takes the basin as ungauged.

        Args:
            forcing: The weather by days or months; a year or more, if the model is not fitted.
            flow: Never read.

        Returns:
            The flow of each step, in m³/s.
        """
        return SimulationModel.predict(self._ready_for(forcing), forcing)

    def interval(self, forcing: xr.Dataset) -> xr.Dataset:
        """Compute the interval that should hold the flow on `level` of the days.

        It comes from the model's errors on the flow record or, with none, on other basins.

        Args:
            forcing: As for `predict`.

        Returns:
            The `lower` and the `upper` flow of each day, in m³/s.
        """
        return RiverModel.interval(self._ready_for(forcing), forcing)

    @abstractmethod
    def _unrouted_mm(self, forcing: xr.Dataset, wanted: Integers) -> Floats:
        """Return `_members_mm` as a model of format 2 gave it."""

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        read_weights(self.options.weights)
        super()._check(forcing, flow_m3s, split)

    def _river(self, forcing: xr.Dataset) -> River:
        return river_of(self._on_own_river(forcing))

    def _members_mm(self, forcing: xr.Dataset, wanted: Integers) -> Floats:
        forcing = self._on_own_river(forcing)
        if self._state.is_routed:
            return super()._members_mm(forcing, wanted)
        return self._unrouted_mm(forcing, wanted)

    def _limits_mm(self, members_mm: Floats, subbasin: int) -> tuple[Floats, Floats]:
        interval = self._state.intervals[subbasin]
        return interval.limits_mm(members_mm.mean(axis=0), self.options.level)

    def _on_own_river(self, forcing: xr.Dataset) -> xr.Dataset:
        """Refuse another river's forcing. A lumped model takes any river as one basin."""
        if not self._state.layout.size:
            return without_river(forcing)
        if not np.array_equal(layout_of(forcing), self._state.layout):
            raise another_river()
        return forcing

    def _ready_for(self, forcing: xr.Dataset) -> Self:
        return self if self._is_fitted else fit_ungauged(copy.copy(self), forcing, seed=0)
