"""Training a hybrid: its members, the same without each gauge in turn, and its intervals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.options import Options
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.forcing.river import has_river
from hydrogeo.models.declarations import Inputs
from hydrogeo.models.hybrid import inputs, intervals
from hydrogeo.models.hybrid.calibration import Calibration
from hydrogeo.models.hybrid.corrector.correction import features_of, train_correction
from hydrogeo.models.hybrid.corrector.inputs import Zones
from hydrogeo.models.hybrid.ensemble import (
    HybridState,
    LeftOut,
    Member,
    flows_of,
    in_threads,
    of_member,
)
from hydrogeo.models.hybrid.gauges import Gauge, GaugedBasin, gauged_basin, subbasins_of
from hydrogeo.models.hybrid.objective import Objective, objectives_of
from hydrogeo.models.hybrid.rain_factor import allowed_rain_factors, warn_of_rain_factor
from hydrogeo.models.hybrid.regional import prior_logits
from hydrogeo.models.hybrid.stores.parameters import REACH_LIMITS, SNOW_PARAMETERS, Regionalisation
from hydrogeo.models.hybrid.stores.simulator import Simulator
from hydrogeo.models.regional.weights import WeightsFile, read_weights
from hydrogeo.samples.split import Split

# The members' errors are taken on powers of the flow from the first to the second: the higher,
# the more the floods count.
_FLOW_POWERS = (0.6, 1.0)
_MEMBERS_PER_LEFT_OUT_MEMBER = 3
# With less of its precipitation on days so cold, a basin cannot show what its snow does.
_SNOWY_C, _LEAST_SNOWY_SHARE = 3, 0.002


class HybridOptions(Options):
    """The options of the hybrid, which docs/hybrid.md explains."""

    members: int = Field(12, ge=2, le=200)
    network: bool = False
    hidden: int = Field(3, ge=1, le=20)
    gauges: int = Field(15, ge=0, le=50)
    level: float = Field(0.9, ge=0.5, le=0.99)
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
    if options.network and (has_river(forcing) or time_step(forcing) != TimeStep.DAY):
        raise InputError(
            "The hybrid's corrector works by days at one outlet, and not on a river network. "
            "Remove network, hidden and gauges from the model's options."
        )
    read_weights(options.weights)
    basin = gauged_basin(forcing, flow_m3s, split)
    inputs.inflow_normals_mm(forcing, basin.train)
    return basin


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
    usual = {}  # on a river network the gauges are each other's neighbours
    if not has_river(forcing):
        regional = read_weights(options.weights)
        usual = prior_logits(forcing, basin.climate, basin.climate_days, regional)
    calibration = Calibration.of(
        _until_last_seen(simulator, gauges), _regionalisation(basin, simulator), usual
    )

    of_members, of_correctors, of_left_out = rng.spawn(3)
    members, objectives = _train_members(calibration, gauges, options.members, of_members)
    warn_of_rain_factor(members)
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
            folds.append(_train_members(calibration, others, count, fold_rng)[0])
    return _with_intervals(state, basin, simulator, folds, options.level)


def _regionalisation(basin: GaugedBasin, simulator: Simulator) -> Regionalisation:
    training = simulator.weather_in(basin.train)
    fixed: set[str] = set()
    snowy_mm = training["rain_mm"][training["temperature_c"] < _SNOWY_C].sum()
    if snowy_mm <= _LEAST_SNOWY_SHARE * training["rain_mm"].sum():
        fixed |= set(SNOW_PARAMETERS)
    if simulator.catchment.subbasin_shares.size == 1:
        fixed |= set(REACH_LIMITS)
    return Regionalisation(
        inputs.attributes_of(basin.forcing, simulator.catchment),
        frozenset(fixed),
    )


def _until_last_seen(simulator: Simulator, gauges: list[Gauge]) -> Simulator:
    """The days after the last of training and validation play no part."""
    return simulator.until(
        1 + max(np.flatnonzero(each.train | each.validation)[-1] for each in gauges)
    )


def _train_members(
    calibration: Calibration, gauges: list[Gauge], count: int, rng: np.random.Generator
) -> tuple[tuple[Member, ...], list[Objective]]:
    """Return the members, and what each minimised at the first gauge."""
    mean_flow_mm = float(np.median([gauge.flow_mm[gauge.train].mean() for gauge in gauges]))
    calibration = calibration.within(allowed_rain_factors(calibration.whole[0], gauges))
    powers, generators = np.linspace(*_FLOW_POWERS, count), rng.spawn(count)

    def train_member(number: int) -> tuple[Member, Objective]:
        objectives = objectives_of(gauges, powers[number], generators[number])
        parameters = calibration.member(gauges, objectives, mean_flow_mm, generators[number])
        return Member(parameters, mean_flow_mm), objectives[0]

    trained = in_threads(train_member, range(count))
    return tuple(member for member, _ in trained), [objective for _, objective in trained]


def _with_intervals(
    state: HybridState,
    basin: GaugedBasin,
    simulator: Simulator,
    folds: list[tuple[Member, ...]],
    level: float,
) -> HybridState:
    """A gauge's interval comes from its own errors; any other's, from those of gauges left out."""
    gauges, subbasins = basin.gauges, subbasins_of(basin.gauges)
    members_mm = state.member_flows_mm(basin.forcing, subbasins)
    weights = np.zeros((state.catchment.subbasin_shares.size, intervals.TERMS))
    left_out = None
    if len(weights) > len(gauges):
        fitted_mm = list(members_mm.mean(axis=0).T)
        left_out_mm = [
            flows_of(members, simulator, subbasins[[number]]).mean(axis=0)[:, 0]
            for number, members in enumerate(folds)
        ]
        weights[:] = intervals.fit_ungauged(gauges, fitted_mm, left_out_mm, level)

        def without(number: int) -> Floats:
            others = [_but(each, number) for each in (gauges, fitted_mm, left_out_mm)]
            return intervals.fit_ungauged(others[0], others[1], others[2], level)

        left_out = tuple(LeftOut(subbasins[n], fold, without(n)) for n, fold in enumerate(folds))
    for column, gauge in enumerate(gauges):
        weights[gauge.subbasin] = intervals.fit_interval(members_mm[..., column], gauge, level)
    weights[state.catchment.drainage.inflows] = 0
    return replace(state, interval_weights=weights, left_out=left_out or None)


def _but(items: Sequence[Any], number: int) -> list[Any]:
    return [*items[:number], *items[number + 1 :]]
