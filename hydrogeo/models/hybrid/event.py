"""The hybrid as an event model: one storm on the basin as the weather before it left it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.models.base import Inputs
from hydrogeo.models.event.base import EventModel, EventState, StormOptions
from hydrogeo.models.hybrid.floods import design_flood_of
from hydrogeo.models.hybrid.members import HybridState
from hydrogeo.models.hybrid.training import HybridOptions, hybrid_data, hybrid_inputs, train_hybrid
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split
from hydrogeo.samples.storms import windows


class HybridEventOptions(StormOptions, HybridOptions):
    """The options of the hybrid, and what counts as a storm."""


@dataclass(frozen=True)
class HybridEventState(EventState):
    """A fitted hybrid, with the least storm that it answers."""

    hybrid: HybridState


class HybridEvent(EventModel[HybridEventOptions]):
    """The hybrid on single storms. It knows nothing of the rain after a storm's `days`.

    Args:
        **options: See docs/hybrid.md and docs/events.md.
    """

    kind = "hybrid"
    _options_type = HybridEventOptions
    _state: HybridEventState

    def design_flood(
        self, forcing: xr.Dataset, rain_mm: ArrayLike, start: object = None
    ) -> xr.DataArray:
        """Compute the flood of a storm on the basin as it was on a given day.

        Args:
            forcing: The weather before the storm, which sets the wetness.
            rain_mm: The storm's daily rain in mm: for the whole basin, or by (day, hru).
            start: The storm's first day. By default it follows the forcing's last day.

        Returns:
            The daily mean flow in m³/s, base flow included, during the storm and 15 dry days.
        """
        return design_flood_of(self._state.hybrid, forcing, rain_mm, start)

    def _summary(self) -> dict[str, Any]:
        return self._state.hybrid.summary()

    def _inputs(self) -> Inputs:
        return hybrid_inputs(self.options, self._state.hybrid if self._is_fitted else None)

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        hybrid_data(forcing, flow_m3s, split, self.options)

    def _fit(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split, rng: np.random.Generator
    ) -> HybridEventState:
        data = hybrid_data(forcing, flow_m3s, split, self.options)
        hybrid = train_hybrid(data, self.options, rng, needs_interval=False)
        return HybridEventState(self._least_storm_mm(forcing, split), hybrid)

    def _floods_m3s(self, forcing: xr.Dataset, starts: Integers) -> Floats:
        storm_days = min(self.options.days, self.options.outputs)
        dry_days = self.options.outputs - storm_days
        rain_mm = windows(daily.on_hrus(forcing, "pr"), starts, storm_days)
        rain_mm = np.pad(rain_mm, ((0, 0), (0, dry_days), (0, 0)))
        flows_m3s = self._state.hybrid.futures_m3s(forcing, np.maximum(starts - 1, 0), rain_mm)[
            ..., 0
        ]
        base_flow_m3s = flows_m3s[:, :1]
        direct_runoff_m3s = np.maximum(flows_m3s[:, 1:] - base_flow_m3s, 0)
        has_day_before = starts[:, None] > 0
        return np.where(has_day_before, direct_runoff_m3s, np.nan)
