"""The ensemble: the regional networks, the hybrid and, on a long record, NARX."""

from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.forcing import river
from hydrogeo.models.declarations import Simulated
from hydrogeo.models.hybrid.balance import water_balance_of
from hydrogeo.models.hybrid.ensemble import HybridState
from hydrogeo.models.hybrid.gauges import GaugedBasin
from hydrogeo.models.hybrid.inputs import hybrid_variables
from hydrogeo.models.hybrid.intervals import interval_mm
from hydrogeo.models.hybrid.regional import ungauged_hybrid
from hydrogeo.models.hybrid.river import left_out_flows
from hydrogeo.models.hybrid.training import HybridOptions, train_hybrid
from hydrogeo.models.regional.base import (
    RegionalBase,
    RegionalOptions,
    StateWithIntervals,
    layout_of,
)
from hydrogeo.models.regional.basin.neighbours import neighbour_count
from hydrogeo.models.regional.blend import Blend
from hydrogeo.models.regional.intervals import Interval
from hydrogeo.models.regional.outlets import Outlets, fit_outlets, natural_outlets
from hydrogeo.models.regional.weights import read_weights
from hydrogeo.models.simulation.base import CalibrationData
from hydrogeo.models.simulation.time_delay import NARX, TimeDelayState
from hydrogeo.samples import daily

_LEAST_TRAINING_STEPS_FOR_NARX = {TimeStep.DAY: 4 * 365, TimeStep.MONTH: 15 * 12}


class EnsembleOptions(RegionalOptions):
    """The options of the ensemble, which docs/regional.md explains."""

    leave_one_out: bool = True


@dataclass(frozen=True)
class Members:
    """The fitted members. The regional networks know only the outlets that have a blend."""

    hybrid: HybridState
    regional: Outlets | None
    narx: TimeDelayState | None = None

    def flows_mm(self, forcing: xr.Dataset, number: int, hybrid_mm: Floats) -> dict[str, Floats]:
        """Return each one's flow at an outlet, given the hybrid's, which is run for all at once."""
        flows_mm = {"hybrid": hybrid_mm}
        if self.regional is not None:
            flows_mm["regional"] = self.regional.flow_mm(forcing, self.hybrid.climate, number)
        if self.narx is not None:
            narx = NARX()
            narx._state, narx._step = self.narx, time_step(forcing)
            flows_mm["narx"] = narx._simulate_mm(forcing)
        return flows_mm

    def at_outlets(self, forcing: xr.Dataset, numbers: Sequence[int]) -> list[dict[str, Floats]]:
        """Return their flows at each of some outlets."""
        if not numbers:
            return []
        hybrid_mm = self.hybrid.member_flows_mm(forcing, np.array(numbers) - 1).mean(axis=0).T
        return [self.flows_mm(forcing, *each) for each in zip(numbers, hybrid_mm, strict=True)]


@dataclass(frozen=True)
class EnsembleState(StateWithIntervals):
    """A fitted ensemble. An outlet with no blend has the hybrid's flow and interval."""

    members: Members
    blends: dict[str, Blend]  # by the number of the sub-basin


class Ensemble(RegionalBase[EnsembleOptions]):
    """A blend of the regional networks, the hybrid and NARX, with or without a flow record.

    It needs daily rain and PET, and with temperature it also has snow. Validation sets the
    members' shares, and no member can pull the flow far from the most trusted one.

    Args:
        **options: `weights`, a file from `hydrogeo train` in place of the shipped one;
            `level`, the share of the days that the interval should hold; and `leave_one_out`,
            whether each gauge of a river network is also simulated without its own record.
    """

    kind = "ensemble"
    _options_type = EnsembleOptions
    _state: EnsembleState

    def _summary(self) -> dict[str, Any]:
        blend = self._state.blends.get("1")
        shares = blend.shares if blend else {"hybrid": 1.0}
        named = {f"{kind}_share": share for kind, share in shares.items()}
        return {"calibrated": self._state.is_calibrated, **named}

    def _variables(self, available: Container[Hashable]) -> tuple[str, ...]:
        return hybrid_variables(available)

    def _fit_ungauged(self, forcing: xr.Dataset, rng: np.random.Generator) -> EnsembleState:
        weights = read_weights(self.options.weights)
        options = self._hybrid_options()
        hybrid = ungauged_hybrid(forcing, weights, options.members, options.level, rng)
        numbers = natural_outlets(forcing)
        days = daily.has_rain(forcing)
        outlets = fit_outlets(forcing, hybrid.climate, days, numbers, [], weights)
        members = Members(hybrid, outlets if numbers else None)
        blends = {}
        intervals = {}
        for number, flows_mm in zip(numbers, members.at_outlets(forcing, numbers), strict=True):
            site = outlets.by_number[str(number)].description.site
            neighbours = neighbour_count(weights.hybrid.places, np.array([[site.lon, site.lat]]))
            blend = blends[str(number)] = Blend.ungauged(flows_mm, neighbours)
            mean_flow_mm = float(blend.flow_mm(flows_mm).mean())
            intervals[str(number)] = Interval(weights.errors[self.kind], mean_flow_mm)
        return EnsembleState(hybrid.climate, intervals, False, layout_of(forcing), members, blends)

    def _train(self, basin: GaugedBasin, rng: np.random.Generator) -> EnsembleState:
        """Blend at the gauges. Between them only the hybrid has learnt from the river's flow."""
        forcing = basin.forcing
        natural = natural_outlets(forcing)
        gauges = [gauge for gauge in basin.gauges if gauge.subbasin + 1 in natural]
        numbers = [gauge.subbasin + 1 for gauge in gauges]
        weights = read_weights(self.options.weights)
        outlets = fit_outlets(forcing, basin.climate, basin.climate_days, numbers, gauges, weights)
        hybrid_rng, narx_rng = rng.spawn(2)
        hybrid = train_hybrid(basin, self._hybrid_options(), hybrid_rng)
        members = Members(hybrid, outlets if numbers else None, _trained_narx(basin, narx_rng))
        blends = {}
        intervals = {}
        for gauge, flows_mm in zip(gauges, members.at_outlets(forcing, numbers), strict=True):
            record = gauge.flow_mm, gauge.train, gauge.validation, gauge.step
            blend = blends[str(gauge.subbasin + 1)] = Blend.validated(flows_mm, *record)
            intervals[str(gauge.subbasin + 1)] = Interval.of_record(
                blend.flow_mm(flows_mm), *record
            )
        if not any("narx" in blend.shares for blend in blends.values()):
            members = replace(members, narx=None)
        return EnsembleState(basin.climate, intervals, True, layout_of(forcing), members, blends)

    def _flows_with_limits_mm(self, forcing: xr.Dataset, numbers: Sequence[int]) -> list[Floats]:
        members = self._state.members
        by_member_mm = members.hybrid.member_flows_mm(forcing, np.array(numbers) - 1)
        columns = []
        for number, hybrid_mm in zip(numbers, np.moveaxis(by_member_mm, -1, 0), strict=True):
            if blend := self._state.blends.get(str(number)):
                flows_mm = members.flows_mm(forcing, number, hybrid_mm.mean(axis=0))
                columns.append(self._with_limits(blend.flow_mm(flows_mm), number))
            else:
                limits_mm = interval_mm(hybrid_mm, members.hybrid.interval_weights[number - 1])
                columns.append(np.array([hybrid_mm.mean(axis=0), *limits_mm]))
        return columns

    def _outputs(self, forcing: xr.Dataset, with_balance: bool) -> Simulated:
        """The balance is the hybrid's. Its term `network` is what the blend adds to that."""
        flows = self._at_outlet(forcing)
        balance = None
        if with_balance:
            balance = water_balance_of(self._state.members.hybrid, forcing)
            flow_mm = self._simulate_mm(forcing) * daily.step_days(forcing)
            balance["network"][:] = flow_mm - balance["stores_flow"].values
        return Simulated(flows["flow"], flows[["lower", "upper"]], balance)

    def _left_out(self, forcing: xr.Dataset) -> xr.Dataset | None:
        flows = left_out_flows(self._state.members.hybrid, forcing)
        return None if flows is None else flows.assign_attrs(level=self.options.level)

    def _hybrid_options(self) -> HybridOptions:
        return HybridOptions(**self.options.model_dump())


def _trained_narx(basin: GaugedBasin, rng: np.random.Generator) -> TimeDelayState | None:
    """NARX learns from one record alone, and so only from a long one at the only outlet."""
    gauge = basin.gauges[0]
    if (
        river.has_river(basin.forcing)
        or gauge.train.sum() < _LEAST_TRAINING_STEPS_FOR_NARX[gauge.step]
    ):
        return None
    record = gauge.flow_mm, gauge.train, gauge.validation, basin.test
    narx = NARX()
    narx._step = gauge.step
    return narx._calibrate(CalibrationData(basin.forcing, basin.climate, *record), rng)
