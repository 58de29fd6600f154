"""What the regional model and the ensemble share: they run unfitted, and have an interval."""

import copy
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
import xarray as xr
from pydantic import Field

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.options import Options
from hydrogeo.core.parallel import one_blas_thread
from hydrogeo.core.timestep import TimeStep
from hydrogeo.core.units import CF_ATTRIBUTES, mm_day_to_m3s
from hydrogeo.forcing import river
from hydrogeo.models.base import Flow, fit_ungauged
from hydrogeo.models.declarations import Simulated
from hydrogeo.models.hybrid.gauges import GaugedBasin, at_one_outlet, gauged_basin
from hydrogeo.models.regional.intervals import Interval
from hydrogeo.models.regional.outlets import hrus_above
from hydrogeo.models.regional.weights import WeightsFile, read_weights
from hydrogeo.models.simulation.base import CalibrationData, SimulationModel, SimulationState
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split

_OUTLET = np.ones(1, int)


class RegionalOptions(Options):
    """The options of the regional model and of the ensemble, which docs/regional.md explains."""

    weights: WeightsFile = None
    level: float = Field(0.9, ge=0.5, le=0.99)


Settings = TypeVar("Settings", bound=RegionalOptions)


@dataclass(frozen=True)
class StateWithIntervals(SimulationState):
    """A model that is ready to run on one river."""

    intervals: dict[str, Interval]  # by the number of the sub-basin; "1" is the outlet's
    is_calibrated: bool  # on a flow record of that river
    layout: Integers  # see `layout_of`


def layout_of(forcing: xr.Dataset) -> Integers:
    """Return what tells one river network from another; nothing where there is none."""
    if not river.has_river(forcing):
        return np.zeros(0, int)
    return np.r_[forcing["hru_subbasin"].values, forcing["downstream"].values]


class RegionalBase(SimulationModel[Settings]):
    """A simulation that needs no flow record, and no fit."""

    _steps = (TimeStep.DAY, TimeStep.MONTH)
    _runs_on_network = True
    _runs_ungauged = True
    _state: StateWithIntervals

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
        model = self._ready_for(forcing)
        forcing = model._at_own_step(forcing)
        with one_blas_thread():
            return model._at_outlet(forcing)[["lower", "upper"]]

    @abstractmethod
    def _train(self, basin: GaugedBasin, rng: np.random.Generator) -> StateWithIntervals:
        """Return the state for a river with one gauge or more."""

    @abstractmethod
    def _flows_with_limits_mm(self, forcing: xr.Dataset, numbers: Sequence[int]) -> list[Floats]:
        """Return for each outlet three daily depths: the flow, its lower and its upper limit."""

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        read_weights(self.options.weights)
        self._gauged_basin(forcing, flow_m3s, split)

    def _fit(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split, rng: np.random.Generator
    ) -> StateWithIntervals:
        return self._train(self._gauged_basin(forcing, flow_m3s, split), rng)

    def _calibrate(self, data: CalibrationData, rng: np.random.Generator) -> StateWithIntervals:
        return self._train(at_one_outlet(data), rng)

    def _gauged_basin(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> GaugedBasin:
        if river.has_river(forcing):
            return gauged_basin(forcing, flow_m3s, split)
        return at_one_outlet(CalibrationData.of(forcing, flow_m3s, split, self._variables(forcing)))

    def _simulate_mm(self, forcing: xr.Dataset) -> Floats:
        return self._flows_with_limits_mm(forcing, [1])[0][0]

    def _outputs(self, forcing: xr.Dataset, with_balance: bool) -> Simulated:
        flows = self._at_outlet(forcing)
        return Simulated(flows["flow"], flows[["lower", "upper"]])

    def _at_outlet(self, forcing: xr.Dataset) -> xr.Dataset:
        return self._at_subbasins(forcing, None, _OUTLET).isel(subbasin=0, drop=True)

    def _at_subbasins(
        self, forcing: xr.Dataset, flow: Flow | None, numbers: Integers
    ) -> xr.Dataset:
        if numbers.max() > 1 and not np.array_equal(layout_of(forcing), self._state.layout):
            raise InputError(
                "The model was fitted on another river network than the forcing's. Build the "
                "forcing on the same HRUs."
            )
        depths_mm = np.stack(self._flows_with_limits_mm(forcing, numbers.tolist()), axis=-1)
        areas_km2 = [forcing["area_km2"].values[hrus_above(forcing, n)].sum() for n in numbers]
        flows_m3s = mm_day_to_m3s(depths_mm * areas_km2, 1)
        flows_m3s[:, ~daily.has_rain(forcing)] = np.nan
        variables = {
            name: (("time", "subbasin"), values, CF_ATTRIBUTES["flow"])
            for name, values in zip(("flow", "lower", "upper"), flows_m3s, strict=True)
        }
        coords = {"time": forcing["time"].values, "subbasin": numbers}
        return xr.Dataset(variables, coords, {"level": self.options.level})

    def _with_limits(self, flow_mm: Floats, number: int) -> Floats:
        interval = self._state.intervals[str(number)]
        return np.array([flow_mm, *interval.limits_mm(flow_mm, self.options.level)])

    def _ready_for(self, forcing: xr.Dataset) -> Self:
        return self if self._is_fitted else fit_ungauged(copy.copy(self), forcing, seed=0)
