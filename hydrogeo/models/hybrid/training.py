"""Training a hybrid: its members, the same without each gauge in turn, and its intervals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.messages import Severity
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.forcing.river import is_lumped
from hydrogeo.models.base import Inputs
from hydrogeo.models.hybrid import inputs, intervals
from hydrogeo.models.hybrid.calibration import Calibration
from hydrogeo.models.hybrid.corrector import Zones, features_of, train_correction
from hydrogeo.models.hybrid.members import (
    HybridState,
    LeftOut,
    Member,
    in_threads,
    mean_rain_factor,
    of_member,
)
from hydrogeo.models.hybrid.objective import Objective, objectives_of
from hydrogeo.models.hybrid.prior import prior_logits
from hydrogeo.models.hybrid.stores.parameters import SNOW_PARAMETERS, Regionalisation
from hydrogeo.models.hybrid.stores.simulator import Simulator
from hydrogeo.models.regional.weights import WeightsFile, read_weights
from hydrogeo.models.simulation.gauged import GaugedBasin, GaugeRecord, RiverOptions, gauged_basin
from hydrogeo.river.nodes import subbasins_of
from hydrogeo.river.routing import REACH_LIMITS
from hydrogeo.samples.split import Split

# The members' errors are taken on powers of the flow from the first to the second: the higher,
# the more the floods count.
_FLOW_POWERS = (0.6, 1.0)
_MEMBERS_PER_LEFT_OUT_MEMBER = 3
# With less of its precipitation on days so cold, a basin cannot show what its snow does.
_SNOWY_C, _LEAST_SNOWY_SHARE = 3, 0.002
# The hybrid may scale the rain so far, unless the mean balance demands more.
_LEAST_RAIN_FACTOR, _MOST_RAIN_FACTOR = 0.7, 1.3
_LEAST_SHARE_OF_USUAL_EVAPORATION = 0.8


class HybridOptions(RiverOptions):
    """The options of the hybrid, which docs/hybrid.md explains."""

    members: int = Field(12, ge=2, le=200)
    network: bool = False
    hidden: int = Field(3, ge=1, le=20)
    gauges: int = Field(15, ge=0, le=50)
    leave_one_out: bool = True
    weights: WeightsFile = None

    @model_validator(mode="after")
    def _options_of_the_corrector_ask_for_it(self) -> Any:
        if self.model_fields_set & {"hidden", "gauges"} and "network" not in self.model_fields_set:
            object.__setattr__(self, "network", True)
        return self


def hybrid_inputs(options: HybridOptions, state: HybridState | None) -> Inputs:
    """Declare what a hybrid of any task reads, before it is fitted or after."""
    weather = inputs.hybrid_variables(()) if state is None else state.climate.variables
    return Inputs(weather, gauges=options.network and options.gauges > 0)


def hybrid_data(
    forcing: xr.Dataset, flow_m3s: Floats, split: Split, options: HybridOptions
) -> GaugedBasin:
    """Gather what a hybrid is trained on, or raise what training would."""
    if options.network and (not is_lumped(forcing) or time_step(forcing) != TimeStep.DAY):
        raise InputError(
            "The hybrid's corrector works by days at one outlet, and not on a river network. "
            "Remove network, hidden and gauges from the model's options."
        )
    read_weights(options.weights)
    return gauged_basin(forcing, flow_m3s, split, inputs.hybrid_variables(forcing))


def train_hybrid(
    basin: GaugedBasin,
    options: HybridOptions,
    rng: np.random.Generator,
    *,
    needs_interval: bool = True,
) -> HybridState:
    """Train the members on the train period, and size their interval on the validation period."""
    forcing, gauges = basin.forcing, basin.gauges
    simulator, normals_mm = inputs.simulator_of(forcing, basin.climate, basin.train)
    catchment, weather = simulator.catchment, simulator.weather
    usual = prior_logits(forcing, basin.climate, basin.climate_days, read_weights(options.weights))
    calibration = Calibration.of(
        _until_last_seen(simulator, gauges), _regionalisation(basin, simulator), usual
    )

    of_members, of_correctors, of_left_out = rng.spawn(3)
    members, objectives = _train_members(calibration, gauges, options.members, of_members)
    _warn_of_rain_factor(members)
    state = HybridState(basin.climate, catchment, normals_mm, members, np.zeros((0, 0)))
    if options.network:
        zones = Zones.of(forcing, weather, catchment.area_shares, basin.train, options.gauges)
        features = [
            features_of(zones, of_member(simulator, m), m.parameters, forcing) for m in members
        ]
        correction = train_correction(
            zones, features, objectives, gauges[0], options.hidden, of_correctors
        )
        state = replace(state, correction=correction)

    folds = []
    if needs_interval and options.leave_one_out and len(gauges) > 1:
        count = max(options.members // _MEMBERS_PER_LEFT_OUT_MEMBER, 2)
        for gauge, fold_rng in zip(gauges, of_left_out.spawn(len(gauges)), strict=True):
            others = [other for other in gauges if other is not gauge]
            fold_members, _ = _train_members(calibration, others, count, fold_rng)
            folds.append(LeftOut(gauge.subbasin, fold_members, np.zeros(intervals.TERMS)))
    state = replace(state, left_out=tuple(folds) or None)
    left_out_mm = [
        state.without_gauge(fold).member_flows_mm(forcing, subbasins_of([fold])) for fold in folds
    ]
    members_mm = state.member_flows_mm(forcing, subbasins_of(gauges))
    return with_intervals(state, gauges, members_mm, left_out_mm, options.level)


def _regionalisation(basin: GaugedBasin, simulator: Simulator) -> Regionalisation:
    training = simulator.weather_in(basin.train)
    fixed: set[str] = set()
    snowy_mm = training["rain_mm"][training["temperature_c"] < _SNOWY_C].sum()
    if snowy_mm <= _LEAST_SNOWY_SHARE * training["rain_mm"].sum():
        fixed |= set(SNOW_PARAMETERS)
    if simulator.catchment.river.subbasin_shares.size == 1:
        fixed |= set(REACH_LIMITS)
    return Regionalisation(
        inputs.attributes_of(basin.forcing, simulator.catchment),
        frozenset(fixed),
    )


def _until_last_seen(simulator: Simulator, gauges: list[GaugeRecord]) -> Simulator:
    """Cut off the days after the last of training and validation, which play no part."""
    return simulator.until(
        1 + max(np.flatnonzero(each.train | each.validation)[-1] for each in gauges)
    )


def _train_members(
    calibration: Calibration, gauges: list[GaugeRecord], count: int, rng: np.random.Generator
) -> tuple[tuple[Member, ...], list[Objective]]:
    """Return the members, and what each minimised at the first gauge."""
    mean_flow_mm = float(np.median([gauge.flow_mm[gauge.train].mean() for gauge in gauges]))
    calibration = calibration.within(_allowed_rain_factors(calibration.whole[0], gauges))
    powers, generators = np.linspace(*_FLOW_POWERS, count), rng.spawn(count)

    def train_member(number: int) -> tuple[Member, Objective]:
        objectives = objectives_of(gauges, powers[number], generators[number])
        parameters = calibration.member(gauges, objectives, mean_flow_mm, generators[number])
        return Member(parameters, mean_flow_mm), objectives[0]

    trained = in_threads(train_member, range(count))
    return tuple(member for member, _ in trained), [objective for _, objective in trained]


def with_intervals(
    state: HybridState,
    gauges: list[GaugeRecord],
    members_mm: Floats,
    left_out_mm: list[Floats],
    level: float,
) -> HybridState:
    """Size a gauge's interval on its own errors, and any other's on those of gauges left out.

    `members_mm` is by (member, step, gauge). `left_out_mm` has the (member, step, 1) flows of each
    gauge from the members that never saw it, or is empty.
    """
    river, left_out = state.catchment.river, state.left_out
    weights = np.zeros((len(river.subbasins), intervals.TERMS))
    if len(weights) > len(gauges) or left_out:
        fitted_mm = list(members_mm.mean(axis=0).T)
        unseen_mm = [each.mean(axis=0)[:, 0] for each in left_out_mm]
        weights[:] = intervals.fit_ungauged(gauges, fitted_mm, unseen_mm, level)

        def without(number: int) -> Floats:
            others = [_but(each, number) for each in (gauges, fitted_mm, unseen_mm)]
            return intervals.fit_ungauged(others[0], others[1], others[2], level)

        left_out = left_out and tuple(
            replace(fold, interval_weights=without(number)) for number, fold in enumerate(left_out)
        )
    for column, gauge in enumerate(gauges):
        weights[gauge.subbasin] = intervals.fit_interval(members_mm[..., column], gauge, level)
    weights[river.inflow_subbasins] = 0
    return replace(state, interval_weights=weights, left_out=left_out)


def _but(items: Sequence[Any], number: int) -> list[Any]:
    return [*items[:number], *items[number + 1 :]]


def _allowed_rain_factors(simulator: Simulator, gauges: list[GaugeRecord]) -> tuple[float, float]:
    """Return the rain factor's limits, lifting one that the gauges' mean balance must pass."""
    catchment = simulator.catchment
    needs_less, needs_more = [], []
    for gauge in gauges:
        is_above = catchment.river.above(gauge.subbasin)
        shares = catchment.area_shares * is_above[catchment.subbasins]
        weather = simulator.weather_in(gauge.train)
        rain_mm, pet_mm = (
            weather[name].mean(axis=0) @ shares / shares.sum() / catchment.step_days
            for name in ("rain_mm", "pet_mm")
        )
        flow_mm = gauge.flow_mm[gauge.train].mean()
        least_loss_mm = _LEAST_SHARE_OF_USUAL_EVAPORATION * _turc_pike(
            _MOST_RAIN_FACTOR * rain_mm, pet_mm
        )
        needs_more.append(_MOST_RAIN_FACTOR * rain_mm - least_loss_mm < flow_mm)
        needs_less.append(_LEAST_RAIN_FACTOR * rain_mm - pet_mm > flow_mm)
    return 0 if np.mean(needs_less) > 0.5 else _LEAST_RAIN_FACTOR, np.inf if np.mean(
        needs_more
    ) > 0.5 else _MOST_RAIN_FACTOR


def _warn_of_rain_factor(members: Sequence[Member]) -> None:
    """Say so if the calibration had to pass the usual limits."""
    factor = mean_rain_factor(members)
    if factor > _MOST_RAIN_FACTOR:
        warn(
            "The rain is too low for the flow: the hybrid has to multiply it by {factor:.2f}. "
            "Check its units, gauges that miss the high ground, the basin's area, and water that "
            "is brought in.",
            factor=factor,
            severity=Severity.GRAVE,
        )
    elif factor < _LEAST_RAIN_FACTOR:
        warn(
            "The rain is too high for the flow: the hybrid has to multiply it by {factor:.2f}. "
            "Check its units, the basin's area, and water that is taken out.",
            factor=factor,
            severity=Severity.GRAVE,
        )


def _turc_pike(rain_mm: float, pet_mm: float) -> float:
    """Return a climate's usual evaporation, P × PET / √(P² + PET²) (Turc, 1954; Pike, 1964)."""
    return rain_mm * pet_mm / (np.hypot(rain_mm, pet_mm) or 1)
