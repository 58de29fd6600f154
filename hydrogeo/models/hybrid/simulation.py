"""The hybrid as a simulation, with its interval, its water balance and design floods."""

from collections.abc import Container, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from hydrogeo.core.arrays import Floats
from hydrogeo.core.parallel import one_blas_thread
from hydrogeo.core.timestep import TimeStep
from hydrogeo.core.units import mm_day_to_m3s
from hydrogeo.models.base import Flow, Inputs
from hydrogeo.models.hybrid.balance import water_balance_of
from hydrogeo.models.hybrid.corrector import FLOW_INPUTS, Corrector
from hydrogeo.models.hybrid.event import design_flood_of
from hydrogeo.models.hybrid.inputs import hybrid_variables
from hydrogeo.models.hybrid.intervals import interval_mm
from hydrogeo.models.hybrid.members import HybridState
from hydrogeo.models.hybrid.prior import ungauged_hybrid
from hydrogeo.models.hybrid.training import HybridOptions, hybrid_data, hybrid_inputs, train_hybrid
from hydrogeo.models.regional.weights import read_weights
from hydrogeo.models.simulation.base import as_hydrograph
from hydrogeo.models.simulation.gauged import GaugedBasin, RiverModel
from hydrogeo.river.nodes import OUTLET, River, subbasins_of
from hydrogeo.river.routing import Runoff, flows_mm
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split


class Hybrid(RiverModel[HybridOptions]):
    """An ensemble of snow and soil stores on each HRU, routed along the river.

    It needs rain and PET, and with temperature it also has snow. More rain never gives less flow,
    nor more than the rain factor times itself.

    Args:
        **options: See docs/hybrid.md.
    """

    kind = "hybrid"
    _options_type = HybridOptions
    _steps = (TimeStep.DAY, TimeStep.MONTH, TimeStep.HOUR)
    _state: HybridState

    @property
    def parameters(self) -> pd.DataFrame:
        """The members' median of each parameter, with a row for each HRU."""
        return self._state.parameter_table()

    def predict(self, forcing: xr.Dataset, flow: Flow | None = None) -> xr.DataArray:
        """Simulate the flow.

        Args:
            forcing: The weather, by the step of the fit. After a fit by months it may be by days.
                Those days add up to its months, but no record has checked their timing.
            flow: Never read.

        Returns:
            The flow of each step of the forcing, in m³/s.
        """
        own = self._at_own_step(forcing)
        if own is forcing:
            return super().predict(forcing)
        by_days = [replace(runoff, month_days=None) for runoff in self._runoffs(own)]
        flow_mm = flows_mm(self._river(own), by_days, OUTLET).mean(axis=0)
        flow_mm[np.repeat(~daily.has_rain(own), own.indexes["time"].days_in_month)] = np.nan
        first = forcing.indexes["time"][0].day - 1
        return as_hydrograph(forcing, flow_mm[first : first + forcing.sizes["time"], 0])

    def water_balance(self, forcing: xr.Dataset) -> xr.Dataset:
        """Compute the members' mean water balance, whose terms docs/hybrid.md explains.

        Args:
            forcing: As for `predict`.

        Returns:
            Each step's fluxes and stores in mm: by (time, hru), and by time for the river.
        """
        forcing = self._at_own_step(forcing)
        with one_blas_thread():
            return self._water_balance(forcing)

    def design_flood(
        self, forcing: xr.Dataset, rain_mm: ArrayLike, start: object = None
    ) -> xr.DataArray:
        """Compute the flood of a storm on the basin as it was on a given day.

        Args:
            forcing: The weather before the storm, which sets the wetness.
            rain_mm: The storm's daily rain in mm: for the whole basin, or by (day, hru).
            start: The storm's first day. By default it follows the forcing's last day.

        Returns:
            The daily mean flow in m³/s, during the storm and 15 dry days.
        """
        return design_flood_of(self._state, self._at_own_step(forcing), rain_mm, start)

    def _summary(self) -> dict[str, Any]:
        return self._state.summary()

    def _variables(self, available: Container[Hashable]) -> tuple[str, ...]:
        return hybrid_variables(available)

    def _inputs(self) -> Inputs:
        return hybrid_inputs(self.options, self._state if self._is_fitted else None)

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        hybrid_data(forcing, flow_m3s, split, self.options)

    def _train(self, basin: GaugedBasin, rng: np.random.Generator) -> HybridState:
        return train_hybrid(basin, self.options, rng)

    def _fit_ungauged(self, forcing: xr.Dataset, rng: np.random.Generator) -> HybridState:
        options = self.options
        weights = read_weights(options.weights)
        return ungauged_hybrid(forcing, weights, options.members, options.level, rng)

    def _river(self, forcing: xr.Dataset) -> River:
        return self._state.catchment.river

    def _runoffs(self, forcing: xr.Dataset) -> list[Runoff]:
        return self._state.runoffs(forcing)

    def _limits_mm(self, members_mm: Floats, subbasin: int) -> tuple[Floats, Floats]:
        return interval_mm(members_mm, self._state.interval_weights[subbasin])

    def _water_balance(self, forcing: xr.Dataset) -> xr.Dataset:
        return water_balance_of(self._state, forcing)

    @property
    def _leaves_gauges_out(self) -> bool:
        return bool(self._state.left_out)

    def _left_out(self, forcing: xr.Dataset) -> xr.Dataset:
        if not (folds := self._state.left_out):
            return super()._left_out(forcing)
        wanted = subbasins_of(folds)
        members_mm = [
            self._state.without_gauge(fold).member_flows_mm(forcing, wanted[[column]])[..., 0]
            for column, fold in enumerate(folds)
        ]
        limits_mm = list(map(interval_mm, members_mm, (fold.interval_weights for fold in folds)))
        return self._with_limits(forcing, wanted, members_mm, limits_mm)

    def _to_keras(self, forcing: xr.Dataset, flow: Flow | None) -> tuple[Any, Floats]:
        from hydrogeo.models.nn.keras_backend import conversion

        state, correction = self._state, self._state.correction
        if correction is None:  # correctors that pass each member's flow unchanged
            plain = Corrector(FLOW_INPUTS + 1, hidden=1)
            layers = [plain.layers(np.zeros(plain.size))] * len(state.members)
            inputs = np.pad(state.member_flows_mm(forcing), ((0, 0), (0, 0), (0, FLOW_INPUTS)))
            share, scale_mm = 0.0, 1.0
        else:
            layers = [network.shape.layers(network.weights) for network in correction.networks]
            gains = np.array([network.input_gains for network in correction.networks])
            inputs = np.array(state.features(forcing)) * gains[:, None]
            share, scale_mm = correction.share, correction.flow_scale_mm
        scale_m3s = float(mm_day_to_m3s(np.array(scale_mm), daily.basin_area_km2(forcing)))
        model = conversion.corrector_ensemble(layers, FLOW_INPUTS, share, scale_m3s)
        return model, np.swapaxes(inputs, 0, 1)
