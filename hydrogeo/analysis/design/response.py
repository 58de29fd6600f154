"""What a fitted model makes of other rain than that which fell."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.core.parallel import one_blas_thread
from hydrogeo.core.timestep import TimeStep, step_of
from hydrogeo.forcing import river
from hydrogeo.models.base import Model
from hydrogeo.models.declared import follows_river
from hydrogeo.models.ensemble.model import Ensemble
from hydrogeo.models.hybrid.simulation import Hybrid

_MEMORY = pd.Timedelta(days=5 * 365)  # of the past that a model is run through, before a storm


def hybrid_of(ensemble: Ensemble) -> Hybrid:
    """The one member that conserves water, and whose floods have no ceiling."""
    hybrid = Hybrid()
    hybrid._state = ensemble._state.hybrid
    return hybrid


@dataclass(frozen=True)
class Response:
    """A simulation model on its forcing. Sub-basins are numbered from 1 at the outlet."""

    model: Model[Any]
    forcing: xr.Dataset

    @cached_property
    def rain_factor(self) -> float:
        """By which the model multiplies all rain. An ensemble may do as its hybrid does."""
        if isinstance(self.model, Ensemble):
            return max(float(hybrid_of(self.model).summary()["rain_factor"]), 1)
        return float(self.model.summary().get("rain_factor", 1))

    def feeding(self, subbasin: int) -> Flags:
        """Mark the HRUs whose rain reaches a sub-basin's outlet, and is not stopped by a dam."""
        if not follows_river(self.model):
            return np.ones(self.forcing.sizes["hru"], bool)
        is_upstream = river.river_of(self.forcing).feeding(np.array([subbasin - 1]))
        return is_upstream[river.hru_subbasins(self.forcing)]

    def recorded_m3s(self, subbasin: int) -> pd.Series:
        """Return the flow of the rain that did fall."""
        return self._simulated_m3s(self.forcing, subbasin).to_series()

    def flows_m3s(self, rain_mm: Floats, starts: Integers, subbasin: int) -> Floats:
        """The (future, step) flows of (future, step, hru) rain, from positions in the forcing.

        Temperature and PET stay as recorded, so a storm in the place of a warm one melts snow too.
        """
        if isinstance(self.model, Hybrid) and step_of(self.forcing) == TimeStep.DAY:
            flows_m3s = self.model._state.futures_m3s(
                self.forcing,
                starts - 1,
                rain_mm,
                np.array([subbasin - 1]),
                in_recorded_weather=True,
            )
            return flows_m3s[:, 1:, 0]
        with ignoring_warnings():  # a design storm is meant to lie beyond the training data
            return np.array(
                [self._spliced(*future, subbasin) for future in zip(rain_mm, starts, strict=True)]
            )

    def _spliced(self, rain_mm: Floats, start: int, subbasin: int) -> Floats:
        """Any model can run on the record, with its rain replaced from `start` on."""
        time = self.forcing.indexes["time"]
        first = time.searchsorted(time[start] - _MEMORY)
        forcing = self.forcing.isel(time=slice(first, start + len(rain_mm)))
        past = start - first
        recorded = forcing["pr"].transpose("time", "hru")
        forcing = forcing.assign(pr=recorded.copy(data=np.r_[recorded.values[:past], rain_mm]))
        if river.INFLOW_M3S in forcing:
            inflow = forcing[river.INFLOW_M3S]
            held = np.minimum(np.arange(len(inflow)), past - 1)
            forcing[river.INFLOW_M3S] = inflow.copy(data=inflow.values[held])
        return self._simulated_m3s(forcing, subbasin).values[past:]

    def _simulated_m3s(self, forcing: xr.Dataset, subbasin: int) -> xr.DataArray:
        with one_blas_thread():
            return self.model._at_subbasins(forcing, None, np.array([subbasin - 1]))["flow"][:, 0]
