"""The ensemble: the regional LSTMs, the hybrid and, on a long record, NARX.

The hybrid gives each sub-basin's runoff and the channels that carry it. The other members
correct that runoff, as `blend.Correction` describes.
"""

from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.forcing.river import river_of
from hydrogeo.models.ensemble.blend import Blend, Correction, NeuralFlows
from hydrogeo.models.hybrid.balance import water_balance_of
from hydrogeo.models.hybrid.inputs import hybrid_variables
from hydrogeo.models.hybrid.intervals import interval_mm
from hydrogeo.models.hybrid.members import HybridState, LeftOut, in_threads
from hydrogeo.models.hybrid.prior import ungauged_hybrid
from hydrogeo.models.hybrid.training import HybridOptions, train_hybrid, with_intervals
from hydrogeo.models.regional.base import RegionalBase, RegionalOptions, RegionalState, layout_of
from hydrogeo.models.regional.error_model import Interval
from hydrogeo.models.regional.grounds import Ground, Grounds, part_above, part_inside
from hydrogeo.models.regional.neighbours import neighbour_count
from hydrogeo.models.regional.weights import RegionalWeights, read_weights
from hydrogeo.models.simulation.base import CalibrationData, Climate
from hydrogeo.models.simulation.gauged import GaugedBasin, GaugeRecord
from hydrogeo.models.simulation.sharing import inflows_mm
from hydrogeo.models.simulation.time_delay import NARX, TimeDelayState
from hydrogeo.river.correction import of_ground_mm
from hydrogeo.river.nodes import subbasins_of
from hydrogeo.river.routing import Runoff, flows_mm
from hydrogeo.samples import daily

_LEAST_TRAINING_STEPS_FOR_NARX = {TimeStep.DAY: 4 * 365, TimeStep.MONTH: 15 * 12}


class EnsembleOptions(RegionalOptions):
    """The options of the ensemble, which docs/regional.md explains."""

    leave_one_out: bool = True


@dataclass(frozen=True)
class EnsembleState(RegionalState):
    """A fitted ensemble. Where it has no `intervals`, the hybrid's weights give the interval."""

    hybrid: HybridState
    narx: dict[int, TimeDelayState]  # by gauged sub-basin
    correction: Correction
    left_out: dict[int, Correction]  # without each gauge in turn, by its sub-basin

    def neural_flows(self, forcing: xr.Dataset) -> NeuralFlows:
        """Run the neural networks, on the sub-basins and on the ground that feeds each gauge."""
        grounds, at_gauges_mm = self.grounds, {}
        if grounds is None:
            return NeuralFlows(None, {})
        for subbasin in grounds.above:
            at_gauges_mm[subbasin] = {"regional": grounds.flow_mm(forcing, self.climate, subbasin)}
            if subbasin in self.narx:
                narx = _narx(time_step(forcing))
                narx._state = self.narx[subbasin]
                above, _ = part_above(forcing, self.climate, subbasin)
                at_gauges_mm[subbasin]["narx"] = narx._simulate_mm(above)
        runoff_mm = grounds.runoff_mm(forcing, self.climate) if grounds.subbasins else None
        return NeuralFlows(runoff_mm, at_gauges_mm)


class Ensemble(RegionalBase[EnsembleOptions]):
    """A blend of the regional LSTMs, the hybrid and NARX, with or without a flow record.

    It needs daily rain and PET, and with temperature it also has snow. Validation sets the
    members' shares, and no member can pull the flow far from the most trusted one.

    Args:
        **options: `weights`, a file from `hydrogeo train` in place of the shipped one;
            `level`, the share of the days that the interval should hold; and `leave_one_out`,
            whether each gauge of a river is also simulated without its own record.
    """

    kind = "ensemble"
    _options_type = EnsembleOptions
    _state: EnsembleState

    def _summary(self) -> dict[str, Any]:
        correction = self._state.correction
        blend = (correction.at_gauges if self._state.is_calibrated else correction.of_runoff).get(0)
        shares = blend.shares if blend else {"hybrid": 1.0}
        named = {f"{kind}_share": share for kind, share in shares.items()}
        return {"calibrated": self._state.is_calibrated, **named}

    def _variables(self, available: Container[Hashable]) -> tuple[str, ...]:
        return hybrid_variables(available)

    def _fit_ungauged(self, forcing: xr.Dataset, rng: np.random.Generator) -> EnsembleState:
        weights, options = read_weights(self.options.weights), self._hybrid_options()
        hybrid = ungauged_hybrid(forcing, weights, options.members, options.level, rng)
        river, climate = hybrid.catchment.river, hybrid.climate
        own = _subbasin_grounds(forcing, climate, daily.has_rain(forcing), weights)
        grounds = Grounds.of(weights, own, {})
        regional_mm = grounds.runoff_mm(forcing, climate)
        blends = {}
        for subbasin, ground in own.items():
            place = np.array([[ground.description.site.lon, ground.description.site.lat]])
            neighbours = neighbour_count(weights.hybrid.places, place)
            blends[subbasin] = Blend.ungauged({"regional": regional_mm[:, subbasin]}, neighbours)

        correction = Correction(blends, {}, {})
        runoffs = correction.applied(river, hybrid.runoffs(forcing), NeuralFlows(regional_mm, {}))
        means_mm = flows_mm(river, runoffs, np.array([*own])).mean(axis=(0, 1))
        intervals = {
            subbasin: Interval(weights.errors[self.kind], float(means_mm[subbasin]))
            for subbasin in own
            if not river.above(subbasin)[river.inflow_subbasins].any()
        }
        layout = layout_of(forcing)
        return EnsembleState(climate, grounds, intervals, False, layout, hybrid, {}, correction, {})

    def _train(self, basin: GaugedBasin, rng: np.random.Generator) -> EnsembleState:
        forcing, gauges = basin.forcing, basin.gauges
        hybrid_rng, *gauge_rngs = rng.spawn(1 + len(gauges))
        hybrid = train_hybrid(basin, self._hybrid_options(), hybrid_rng)
        river = hybrid.catchment.river
        records = _records_of_ground(basin, hybrid)
        grounds, narx = _train_neural(
            basin, records, read_weights(self.options.weights), gauge_rngs
        )
        layout = layout_of(forcing)
        none = Correction({}, {}, {})
        state = EnsembleState(basin.climate, grounds, {}, True, layout, hybrid, narx, none, {})
        neural = state.neural_flows(forcing)

        def fitted(
            members: HybridState, seen: list[GaugeRecord], wanted: Integers
        ) -> tuple[Correction, Floats]:
            """Learn from some gauges, and return the (member, step, wanted) flows that follow."""
            runoffs = members.runoffs(forcing)
            learnt = Correction.learnt(river, runoffs, neural, seen, basin.climate_days)
            return learnt, flows_mm(river, learnt.applied(river, runoffs, neural), wanted)

        correction, members_mm = fitted(hybrid, records, subbasins_of(gauges))
        left_out, left_out_mm = {}, []
        for fold in hybrid.left_out or ():
            others = [record for record in records if record.subbasin != fold.subbasin]
            own, flow_mm = fitted(hybrid.without_gauge(fold), others, subbasins_of([fold]))
            left_out[fold.subbasin] = own
            left_out_mm.append(flow_mm)

        every = [
            pair for each in (correction, *left_out.values()) for pair in each.at_gauges.items()
        ]
        return replace(
            state,
            intervals={
                gauge.subbasin: Interval.of_record(flow_mm, gauge)
                for gauge, flow_mm in zip(gauges, members_mm.mean(axis=0).T, strict=True)
            },
            hybrid=with_intervals(hybrid, gauges, members_mm, left_out_mm, self.options.level),
            narx={subbasin: narx[subbasin] for subbasin, blend in every if "narx" in blend.shares},
            correction=correction,
            left_out=left_out,
        )

    def _runoffs(self, forcing: xr.Dataset) -> list[Runoff]:
        state = self._state
        runoffs, neural = state.hybrid.runoffs(forcing), state.neural_flows(forcing)
        return state.correction.applied(state.hybrid.catchment.river, runoffs, neural)

    def _unrouted_mm(self, forcing: xr.Dataset, wanted: Integers) -> Floats:
        state = self._state
        members_mm = state.hybrid.member_flows_mm(forcing, wanted)
        neural_mm = state.neural_flows(forcing).at_gauges_mm
        for column, subbasin in enumerate(wanted):
            if blend := state.correction.at_gauges.get(subbasin):
                hybrid_mm = members_mm[..., column].mean(axis=0)
                members_mm[..., column] = blend.flow_mm(
                    {"hybrid": hybrid_mm, **neural_mm[subbasin]}
                )
        return members_mm

    def _limits_mm(self, members_mm: Floats, subbasin: int) -> tuple[Floats, Floats]:
        if subbasin in self._state.intervals:
            return super()._limits_mm(members_mm, subbasin)
        return interval_mm(members_mm, self._state.hybrid.interval_weights[subbasin])

    def _water_balance(self, forcing: xr.Dataset) -> xr.Dataset:
        """Return the hybrid's balance, in which `network` is what the blends add at the outlet."""
        balance = water_balance_of(self._state.hybrid, forcing)
        flow_mm = self._simulate_mm(forcing) * daily.step_days(forcing)
        balance["network"][:] = flow_mm - balance["stores_flow"].values
        return balance

    @property
    def _leaves_gauges_out(self) -> bool:
        return bool(self._state.hybrid.left_out)

    def _left_out(self, forcing: xr.Dataset) -> xr.Dataset:
        state = self._state
        if not (folds := state.hybrid.left_out):
            return super()._left_out(forcing)
        river, neural = self._river(forcing), state.neural_flows(forcing)

        def flow_mm(fold: LeftOut) -> Floats:
            runoffs = state.hybrid.without_gauge(fold).runoffs(forcing)
            if correction := state.left_out.get(fold.subbasin):  # format 2 has none
                runoffs = correction.applied(river, runoffs, neural)
            return flows_mm(river, runoffs, subbasins_of([fold]))[..., 0]

        members_mm = list(map(flow_mm, folds))
        limits_mm = list(map(interval_mm, members_mm, (fold.interval_weights for fold in folds)))
        return self._with_limits(forcing, subbasins_of(folds), members_mm, limits_mm)

    def _hybrid_options(self) -> HybridOptions:
        return HybridOptions(**self.options.model_dump())


def _records_of_ground(basin: GaugedBasin, hybrid: HybridState) -> list[GaugeRecord]:
    """Take the measured inflows from each gauge's flow, since the weather does not explain them.

    A gauge that is left with no changing flow can teach the neural networks nothing.
    """
    river = river_of(basin.forcing)
    inflow_mm = inflows_mm(basin.forcing, hybrid.inflow_normals_mm)
    records = [
        replace(each, flow_mm=of_ground_mm(river, each.flow_mm, inflow_mm, each.subbasin))
        for each in basin.gauges
    ]
    return [record for record in records if np.ptp(record.flow_mm[record.train])]


def _train_neural(
    basin: GaugedBasin,
    records: list[GaugeRecord],
    weights: RegionalWeights,
    rngs: Sequence[np.random.Generator],
) -> tuple[Grounds, dict[int, TimeDelayState]]:
    """Adapt the LSTMs to each gauge, and train NARX on each whose record is long enough.

    Each sees the record of its own gauge alone, so they also serve when another is left out.
    """
    rng_at = dict(zip(subbasins_of(basin.gauges).tolist(), rngs, strict=True))

    def train(record: GaugeRecord) -> tuple[Ground, TimeDelayState | None]:
        part = part_above(basin.forcing, basin.climate, record.subbasin)
        ground = Ground.of(part, basin.climate_days, weights, record)
        if record.train.sum() < _LEAST_TRAINING_STEPS_FOR_NARX[record.step]:
            return ground, None
        data = CalibrationData(*part, record.flow_mm, record.train, record.validation, basin.test)
        return ground, _narx(record.step)._calibrate(data, rng_at[record.subbasin])

    trained = dict(zip(subbasins_of(records).tolist(), in_threads(train, records), strict=True))
    above = {subbasin: ground for subbasin, (ground, _) in trained.items()}
    narx = {subbasin: state for subbasin, (_, state) in trained.items() if state}
    is_divided = bool(river_of(basin.forcing).reaches)
    own = (
        _subbasin_grounds(basin.forcing, basin.climate, basin.climate_days, weights)
        if is_divided
        else {}
    )
    return Grounds.of(weights, own, above), narx


def _subbasin_grounds(
    forcing: xr.Dataset, climate: Climate, climate_days: Flags, weights: RegionalWeights
) -> dict[int, Ground]:
    """Describe each sub-basin to the LSTMs, as a basin with no gauge."""
    return {
        subbasin: Ground.of(part_inside(forcing, climate, subbasin), climate_days, weights, None)
        for subbasin in range(len(river_of(forcing).subbasins))
    }


def _narx(step: TimeStep) -> NARX:
    narx = NARX()
    narx._step = step
    return narx
