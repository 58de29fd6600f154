"""The regional model: networks that have learnt from hundreds of rivers, on one more."""

from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.errors import InputError
from hydrogeo.forcing import river
from hydrogeo.models.hybrid.gauges import Gauge, GaugedBasin
from hydrogeo.models.regional.base import (
    RegionalBase,
    RegionalOptions,
    StateWithIntervals,
    layout_of,
)
from hydrogeo.models.regional.basin.description import DescribedBasin, regional_variables
from hydrogeo.models.regional.basin.likeness import warn_if_unlike
from hydrogeo.models.regional.intervals import Interval
from hydrogeo.models.regional.outlets import Outlets, fit_outlets, natural_outlets
from hydrogeo.models.regional.weights import read_weights
from hydrogeo.models.simulation.base import Climate
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split


@dataclass(frozen=True)
class RegionalState(StateWithIntervals):
    """The regional networks on one river."""

    outlets: Outlets


class Regional(RegionalBase[RegionalOptions]):
    """Networks trained on hundreds of basins. They need no flow record, and adapt to one.

    It needs daily rain, and temperature or PET. It also uses the basin's place, height and slope
    where the forcing has them. It runs and adapts without TensorFlow.

    Args:
        **options: `weights`, a file from `hydrogeo train` in place of the shipped one; and
            `level`, the share of the days that the interval should hold.

    >>> import hydrogeo as hg, numpy as np, pandas as pd
    >>> days = pd.date_range("2020-01-01", "2021-12-31")
    >>> rain_mm = pd.Series(np.random.default_rng(0).gamma(0.25, 14, len(days)), days)
    >>> pet_mm = pd.Series(3 + 1.5 * np.cos(days.dayofyear / 58), days)
    >>> forcing = hg.lumped_forcing(rain_mm, 500, pet=pet_mm)
    >>> Regional().predict(forcing).attrs["units"]
    'm3 s-1'
    """

    kind = "regional"
    _options_type = RegionalOptions
    _state: RegionalState

    def _summary(self) -> dict[str, Any]:
        state = self._state
        return {"networks": len(state.outlets.networks), "calibrated": state.is_calibrated}

    def _variables(self, available: Container[Hashable]) -> tuple[str, ...]:
        return regional_variables(available)

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        _refuse_inflows(forcing)
        super()._check(forcing, flow_m3s, split)

    def _fit_ungauged(self, forcing: xr.Dataset, rng: np.random.Generator) -> RegionalState:
        _refuse_inflows(forcing)
        basin = DescribedBasin.ungauged(forcing)
        warn_if_unlike(basin, read_weights(self.options.weights))
        return self._state_of(forcing, basin.climate, daily.has_rain(forcing), gauges=[])

    def _train(self, basin: GaugedBasin, rng: np.random.Generator) -> RegionalState:
        return self._state_of(basin.forcing, basin.climate, basin.climate_days, basin.gauges)

    def _state_of(
        self, forcing: xr.Dataset, climate: Climate, climate_days: Flags, gauges: Sequence[Gauge]
    ) -> RegionalState:
        weights = read_weights(self.options.weights)
        numbers = natural_outlets(forcing)
        outlets = fit_outlets(forcing, climate, climate_days, numbers, gauges, weights)
        gauge_at = {gauge.subbasin + 1: gauge for gauge in gauges}
        intervals = {}
        for number in numbers:
            flow_mm = outlets.flow_mm(forcing, climate, number)
            if gauge := gauge_at.get(number):
                interval = Interval.of_record(
                    flow_mm, gauge.flow_mm, gauge.train, gauge.validation, gauge.step
                )
            else:
                interval = Interval(weights.errors[self.kind], float(flow_mm[climate_days].mean()))
            intervals[str(number)] = interval
        return RegionalState(climate, intervals, bool(gauges), layout_of(forcing), outlets)

    def _flows_with_limits_mm(self, forcing: xr.Dataset, numbers: Sequence[int]) -> list[Floats]:
        state = self._state
        return [
            self._with_limits(state.outlets.flow_mm(forcing, state.climate, number), number)
            for number in numbers
        ]


def _refuse_inflows(forcing: xr.Dataset) -> None:
    if river.inflow_ids(forcing):
        raise InputError(
            "The regional model knows only natural rivers, and the network has inflows. "
            "Use 'ensemble' or 'hybrid', or remove the inflows."
        )
