"""The compiled stores of snow, soil and hillslope, and their loop, on floats or dual numbers.

Every outflow and every store can only grow with the rain: each step is the exact or the implicit
solution of its equation, so no size of storm overshoots.
`p` holds an HRU's parameters for one step, and `state` its stores and its latest fluxes.

A simulation takes only the loop's runoff, and leaves the rest to `river.routing.route`. For
speed, calibrations and futures let the loop pass it through the reaches too, by the same function.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hydrogeo.core.arrays import Floats, Integers, Records
from hydrogeo.core.dual import lifted
from hydrogeo.models.hybrid.stores.steps import StepParameters, Stores
from hydrogeo.river.nodes import NONE
from hydrogeo.river.routing import (
    compiled,
    delay_line,
    inlined,
    linear_store,
    power_store,
    through_reach,
)

_NO_SNOW_SPREADS = 8  # this many spreads above snow_c, the share of snow is under 0.04%
_LEAST_SNOW_MM = 1e-9
_LARGEST_EXPONENT = 200.0


@inlined
def snow(now: Any, p: Any, state: Any, spread_c: float, mean_pet_mm: float) -> Any:
    """Return the water that reaches the soil, of one step's weather.

    Snow and rain are parted by a logistic curve, and melt starts smoothly (Kavetski and Kuczera,
    2007). Melt is by degree-days (Hock, 2003), of a pack whose temperature lags the air's and
    whose cover shrinks with its depth, after CemaNeige (Valéry, Andréassian and Perrin, 2014).
    """
    air_c = now.temperature_c
    precipitation_mm = p.rain_factor * now.rain_mm
    snowfall_mm = 0.0
    if now.rain_mm > 0 and air_c < p.snow_c + _NO_SNOW_SPREADS * spread_c:
        snowfall_mm = precipitation_mm / (1 + math.exp((air_c - p.snow_c) / spread_c))
    pack_mm = state.snow_mm + p.snowfall_factor * snowfall_mm
    pack_c = p.cold_memory * state.snow_temperature_c + (1 - p.cold_memory) * air_c

    melt_mm = 0.0
    if pack_mm > _LEAST_SNOW_MM:
        above_melting = min((pack_c - p.melt_c) / spread_c, _LARGEST_EXPONENT)
        degree_days = spread_c * math.log1p(math.exp(above_melting))
        season_factor = 1 - p.sun_share + p.sun_share * (now.pet_mm / mean_pet_mm)
        potential_melt_mm = p.melt_mm_per_c * season_factor * degree_days
        melt_mm = potential_melt_mm * pack_mm / (pack_mm + p.full_cover_mm + potential_melt_mm)

    state.snow_temperature_c = pack_c
    state.snow_mm = pack_mm - melt_mm
    state.snowfall_mm = snowfall_mm
    return precipitation_mm - snowfall_mm + melt_mm


@inlined
def soil(water_mm: Any, pet_mm: float, p: Any, state: Any, pet_memory_steps: float) -> None:
    """Part the water into `state`'s quick runoff, percolation, evaporation and soil water.

    Infiltration excess has the form of the SCS (1972) curve-number equation with no initial loss.
    Saturation excess grows with the share of the HRU that is saturated, as in Moore (1985); its
    exponential curve and the stress on evaporation are this model's own. Percolation is a power
    of the soil's fill, as in Brooks and Corey (1964).
    """
    state.recent_pet_mm += (pet_mm - state.recent_pet_mm) / pet_memory_steps
    demand_mm = p.pet_factor * (pet_mm + p.pet_delay_share * (state.recent_pet_mm - pet_mm))
    infiltration_mm = water_mm / (1 + p.excess_per_mm * water_mm)
    quick_mm = water_mm - infiltration_mm
    interception_mm = min(p.wet_pet_factor * demand_mm, infiltration_mm)

    if infiltration_mm > interception_mm:
        # The exact solution of dS/dP = 1 − exp((S − capacity) / width).
        net_mm = infiltration_mm - interception_mm
        width_mm = p.saturation_width * p.soil_mm
        deficit_before = math.expm1((p.soil_mm - state.soil_mm) / width_mm)
        deficit_after = deficit_before * math.exp(-net_mm / width_mm)
        soil_mm = p.soil_mm - width_mm * math.log1p(deficit_after)
        saturation_excess_mm = net_mm - (soil_mm - state.soil_mm)
        quick_mm += saturation_excess_mm
        evaporation_mm = interception_mm
    else:
        unmet_demand_mm = demand_mm - interception_mm / p.wet_pet_factor
        drying_scale_mm = math.sqrt(state.soil_mm**2 + (p.stress_fill * p.soil_mm) ** 2)
        soil_mm = state.soil_mm / (1 + unmet_demand_mm / drying_scale_mm)
        evaporation_mm = interception_mm + state.soil_mm - soil_mm

    state.percolation_mm = p.percolation_share * soil_mm * (soil_mm / p.soil_mm) ** 3
    state.soil_mm = soil_mm - state.percolation_mm
    state.quick_mm = max(quick_mm, 0.0)
    state.evaporation_mm = evaporation_mm


@inlined
def drain(arriving_mm: Any, percolation_mm: Any, p: Any, state: Any) -> Any:
    """Return one step's runoff of a sub-basin, and leave its three parts and its losses in `state`.

    It takes the HRUs' quick runoff, once the unit hydrograph has delayed it, and their percolation,
    as depths over the sub-basin. `p` and `state` are those of the sub-basin's hillslopes.
    """
    direct_mm = p.direct_share * arriving_mm
    stored_mm = arriving_mm - direct_mm + percolation_mm
    to_slow_mm = p.slow_share * stored_mm
    routed_mm, state.routing_store_mm = power_store(
        state.routing_store_mm, stored_mm - to_slow_mm, p.routing_mm
    )
    slow_mm, state.slow_store_mm = linear_store(state.slow_store_mm, to_slow_mm, p.slow_steps)

    state.direct_mm = p.quick_gain * direct_mm
    state.routed_mm = p.quick_gain * routed_mm
    state.slow_mm = p.slow_gain * slow_mm
    outflow_mm = state.direct_mm + state.routed_mm + state.slow_mm
    state.exchange_mm = outflow_mm - (direct_mm + routed_mm + slow_mm)
    return outflow_mm


class Plan(NamedTuple):
    """What to run, and in which order. Arrays are by sub-basin unless they say otherwise."""

    order: Integers  # the sub-basins to run, each after all that drain to it
    wanted: Integers  # those whose outflow is returned
    downstream: Integers
    has_reaches: bool
    inflow_column: Integers  # of the given outflows, or NONE
    basin_share: Floats
    ordinate_count: Integers  # of the unit hydrograph
    hru_list: Integers  # the HRUs of sub-basin i are hru_list[first_hru[i] : first_hru[i + 1]]
    first_hru: Integers
    hru_share: Floats  # by HRU: of its sub-basin
    spread_c: Floats  # by HRU
    mean_pet_mm: float
    pet_memory_steps: float


class History(NamedTuple):
    """The records of `Stores` after each step; or none, if the arrays have no rows."""

    hrus: Records
    hillslopes: Records
    reaches: Records


@compiled
def advance(
    plan: Plan,
    parameters: StepParameters,
    stores: Stores,
    clock: int,
    weather: Records,
    inflow_mm: Floats,
    outflow_mm: Any,
    history: History,
) -> None:
    """Move `stores` through (step, hru) weather, and fill the (step, wanted) `outflow_mm`."""
    p, state, flows_mm, kept = lifted((parameters, stores, outflow_mm, history))
    for step in range(len(weather)):
        for subbasin in plan.order:
            quick_mm = percolation_mm = 0.0
            for position in range(plan.first_hru[subbasin], plan.first_hru[subbasin + 1]):
                hru = plan.hru_list[position]
                now, own, land = weather[step, hru], p.hrus[hru], state.hrus[hru]
                water_mm = snow(now, own, land, plan.spread_c[hru], plan.mean_pet_mm)
                soil(water_mm, now.pet_mm, own, land, plan.pet_memory_steps)
                quick_mm += plan.hru_share[hru] * land.quick_mm
                percolation_mm += plan.hru_share[hru] * land.percolation_mm

            arriving_mm = delay_line(
                state.in_unit_hydrographs,
                p.unit_hydrographs,
                subbasin,
                plan.ordinate_count[subbasin],
                clock + step,
                quick_mm,
            )
            slopes = state.hillslopes[subbasin]
            slopes.delayed_mm += quick_mm - arriving_mm
            local_mm = drain(arriving_mm, percolation_mm, p.hillslopes[subbasin], slopes)
            leaving_mm = plan.basin_share[subbasin] * local_mm

            reach = state.reaches[subbasin]
            if plan.has_reaches:
                leaving_mm = through_reach(
                    reach.entering_mm + leaving_mm,
                    p.reaches[subbasin],
                    p.reach_lags,
                    state.in_reach_lags,
                    subbasin,
                    clock + step,
                    reach,
                )
                reach.entering_mm = 0.0
            if plan.inflow_column[subbasin] != NONE:
                measured_mm = inflow_mm[step, plan.inflow_column[subbasin]]
                reach.replaced_mm = measured_mm - leaving_mm
                leaving_mm = measured_mm
            reach.outflow_mm = leaving_mm
            if plan.downstream[subbasin] != NONE:
                below = state.reaches[plan.downstream[subbasin]]
                below.entering_mm += leaving_mm

        for column in range(len(plan.wanted)):
            flows_mm[step, column] = state.reaches[plan.wanted[column]].outflow_mm
        if len(kept.hrus):
            _copy(state.hrus, kept.hrus[step])
            _copy(state.hillslopes, kept.hillslopes[step])
            _copy(state.reaches, kept.reaches[step])


@compiled
def run_futures(
    plan: Plan,
    parameters: StepParameters,
    stores: Stores,
    weather: Records,
    inflow_mm: Floats,
    after: Integers,
    normals: Records,
    seasons: Integers,
    rain_mm: Floats,
    outflow_mm: Floats,
    history: History,
) -> None:
    """Run through the past and, after each of some steps, on into a future of its own.

    A future has its (future, step, hru) `rain_mm`, the row of `normals` that `seasons` names for
    each step, and the last inflow. The (future, 1 + step, wanted) `outflow_mm` begins with the
    last step of the past. `history` has a row for each step of each future, or none.
    """
    clock, steps = 0, rain_mm.shape[1]
    of_past_mm = np.empty((len(weather), len(plan.wanted)))
    future = np.empty((steps, weather.shape[1]), weather.dtype)
    held_mm = np.empty((steps, inflow_mm.shape[1]))
    for number in np.argsort(after):
        past = slice(clock, after[number] + 1)
        not_kept = _rows(history, 0, 0)
        advance(
            plan,
            parameters,
            stores,
            clock,
            weather[past],
            inflow_mm[past],
            of_past_mm[past],
            not_kept,
        )
        clock = after[number] + 1
        _copy(of_past_mm[clock - 1], outflow_mm[number, 0])

        for step in range(steps):
            _copy(normals[seasons[number, step]], future[step])
            _copy(inflow_mm[clock - 1], held_mm[step])
            for hru in range(weather.shape[1]):
                future[step, hru].rain_mm = rain_mm[number, step, hru]
        copied = Stores(
            stores.hrus.copy(),
            stores.hillslopes.copy(),
            stores.reaches.copy(),
            stores.in_unit_hydrographs.copy(),
            stores.in_reach_lags.copy(),
        )
        kept = _rows(history, number * steps, (number + 1) * steps)
        advance(plan, parameters, copied, clock, future, held_mm, outflow_mm[number, 1:], kept)


@compiled
def _rows(history: History, first: int, end: int) -> History:
    return History(
        history.hrus[first:end], history.hillslopes[first:end], history.reaches[first:end]
    )


@compiled
def _copy(source: Any, target: Any) -> None:
    """Copy in a plain loop, which compiles many times faster than an assignment to a slice."""
    for position in range(len(source)):
        target[position] = source[position]
