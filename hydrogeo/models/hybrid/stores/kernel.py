"""The compiled loop over steps, sub-basins and HRUs. It runs on floats or on dual numbers.

A simulation takes only the runoff from it, and leaves the rest to `river.routing.route`. For speed,
calibrations and futures let it pass that water through the reaches too, by the same function.
"""

from typing import Any, NamedTuple

import numpy as np

from hydrogeo.core.arrays import Floats, Integers, Records
from hydrogeo.core.dual import lifted
from hydrogeo.models.hybrid.stores.land import drain, snow, soil
from hydrogeo.models.hybrid.stores.steps import StepParameters, Stores
from hydrogeo.river.nodes import NONE
from hydrogeo.river.routing import through_reach
from hydrogeo.river.stores import compiled, delay_line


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
