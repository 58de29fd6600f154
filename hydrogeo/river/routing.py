"""Carrying the sub-basins' runoff down a river, by lag and route (Meyer, 1941) with a floodplain.

Part of a reach's travel time is a pure lag, and the rest passes in a linear store, which
attenuates. Water above bankfull goes in part through a second, slower store. The scheme conserves
water and, unlike Muskingum's, gives no negative flow for any length of reach and step.

The stores are compiled, for use in other kernels too, on floats or on dual numbers. A step's inflow
enters first, and the outflow leaves after it. More inflow never gives less outflow or less storage.

All water is in mm a step over the whole basin, so that flows add up where rivers meet.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from hydrogeo.core.arrays import Floats, Integers, Records, records
from hydrogeo.river.nodes import Inflow, Reach, River, Subbasin

compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
inlined = numba.njit(cache=True, nogil=True, error_model="numpy", forceinline=True)

# The least, the usual and the largest value of each parameter of a reach.
REACH_LIMITS: Mapping[str, tuple[float, float, float]] = {
    "celerity_m_s": (0.1, 1.2, 6),  # of a flood wave, for a slope of 0.001 and 1,000 km²
    "storage_share": (0, 0.4, 1),  # of the travel time, which attenuates; the rest is a pure lag
    "bankfull_mm": (0.5, 6, 60),  # daily flow, over the area upstream, that fills the channel
    "floodplain_share": (0, 0.2, 1),  # of the flow above bankfull
    "floodplain_factor": (1, 4, 40),  # residence on the floodplain over the travel time
}

_SECONDS_A_DAY = 86_400
_REFERENCE_SLOPE, _SLOPE_POWER = 0.001, 0.3
_REFERENCE_KM2, _AREA_POWER = 1000, 0.1


@inlined
def linear_store(storage: Any, inflow: Any, delay_steps: Any) -> tuple[Any, Any]:
    """Return the outflow and the new storage of a store that delays water by `delay_steps`.

    This is the exponential recession of Maillet (1905), by an implicit step.

    >>> linear_store(0.0, 8.0, 1.0)
    (4.0, 4.0)
    """
    filled = storage + inflow
    outflow = filled / (1 + delay_steps)
    return outflow, filled - outflow


@inlined
def power_store(storage: Any, inflow: Any, capacity: Any) -> tuple[Any, Any]:
    """Step a store whose outflow goes with the fifth power of its water, as `linear_store` does.

    This is the routing store of GR4J (Perrin, Michel and Andréassian, 2003). Its equation is
    solved exactly over the step, so the storage never ends a step above `capacity`.
    """
    filled = storage + inflow
    kept = filled / math.sqrt(math.sqrt(1 + (filled / capacity) ** 4))
    return filled - kept, kept


@inlined
def delay_line(waiting: Any, ordinates: Any, row: int, count: int, clock: int, inflow: Any) -> Any:
    """Spread an inflow over the coming steps by a row's first ordinates; return what arrives now.

    That row of `waiting` is a ring that holds what is due at each step; `clock` counts the steps.
    """
    now = due = clock % waiting.shape[1]
    if inflow > 0:
        for lag in range(count):
            waiting[row, due] += ordinates[row, lag] * inflow
            due = 0 if due == waiting.shape[1] - 1 else due + 1
    arriving = waiting[row, now]
    waiting[row, now] = 0.0
    return arriving


class Channels(NamedTuple):
    """How each reach passes water in one step."""

    reaches: Records  # `channel_steps`, `floodplain_steps`, `floodplain_share` and `bankfull_mm`
    lags: NDArray[Any]  # (subbasin, step): the share of an inflow that the lag delays so long


@dataclass(frozen=True)
class Runoff:
    """What a model, or one member of it, gives the river."""

    depth_mm: Floats  # (step, subbasin)
    inflow_mm: Floats  # (step, inflow), as measured
    channels: Channels | None = None  # with none, water reaches the outlet within its step
    step_days: float = 1.0  # with no channels it may stay 1, and the depths be those of a day
    month_days: Integers | None = None  # where the steps are days, and the flow is wanted by months

    def as_rates(self, depths_mm: Floats) -> Floats:
        """Turn (step, ...) depths into the mean mm a day of each step of the flow."""
        return mean_rates(depths_mm, self.step_days, self.month_days)


class Routed(NamedTuple):
    """The water in a river by (step, subbasin)."""

    outflow_mm: Floats  # at the sub-basin's outlet
    stored_mm: Floats  # in its reach, at the end of the step; the reaches start empty


def route(river: River, runoff: Runoff) -> Routed:
    """Take the whole series through each node in turn, from upstream down."""
    flow_mm = np.zeros(runoff.depth_mm.shape[::-1])
    stored_mm = np.zeros_like(flow_mm)
    for node in river.nodes:
        match node:
            case Subbasin(number):
                from_upstream_mm = flow_mm[river.downstream == number].sum(axis=0)
                flow_mm[number] = from_upstream_mm + runoff.depth_mm[:, number]
            case Reach(number) if runoff.channels is not None:
                state = empty_reaches(np.zeros(1))
                _down_reach(flow_mm[number], stored_mm[number], runoff.channels, number, state)
            case Inflow(_, number):
                flow_mm[number] = runoff.inflow_mm[:, river.inflows.index(node)]
    return Routed(flow_mm.T, stored_mm.T)


def flows_mm(river: River, runoffs: Sequence[Runoff], wanted: Integers) -> Floats:
    """Route each member. Return (member, step, wanted) flows, in mm a day over the area above."""
    routed = (each.as_rates(route(river, each).outflow_mm[:, wanted]) for each in runoffs)
    return np.array(list(routed)) / river.upstream_shares[wanted]


def mean_rates(depths_mm: Floats, step_days: float, month_days: Integers | None) -> Floats:
    """Turn (step, ...) depths into mm a day; with `month_days`, into the mean of each month."""
    if month_days is None:
        return depths_mm if step_days == 1 else depths_mm / step_days
    sums_mm = np.add.reduceat(depths_mm, np.cumsum(month_days) - month_days)
    return (sums_mm.T / month_days).T


def travel_days(river: River, parameters: Records) -> NDArray[Any]:
    """Return the time that a flood wave takes along each reach: its length over the celerity.

        celerity = celerity_m_s × (slope / 0.001)^0.3 × (area upstream / 1,000 km²)^0.1

    The power of the slope follows from Manning's formula in a wide channel. That of the area is
    how the velocity grows downstream (Leopold and Maddock, 1953).
    """
    by_slope = (river.reach_slope / _REFERENCE_SLOPE) ** _SLOPE_POWER
    by_size = (river.upstream_km2 / _REFERENCE_KM2) ** _AREA_POWER
    celerity_m_s = parameters["celerity_m_s"] * by_slope * by_size
    return 1000 * river.reach_km / celerity_m_s / _SECONDS_A_DAY


def channels_of(river: River, parameters: Records, step_days: float) -> Channels:
    """Scale each reach's parameters, which are those of `REACH_LIMITS`, to one step."""
    travel_steps = travel_days(river, parameters) / step_days
    reaches = records(
        channel_steps=parameters["storage_share"] * travel_steps,
        floodplain_steps=parameters["floodplain_factor"] * travel_steps,
        floodplain_share=parameters["floodplain_share"],
        bankfull_mm=parameters["bankfull_mm"] * step_days * river.upstream_shares,
    )
    return Channels(reaches, _lag_ordinates(travel_steps - reaches["channel_steps"]))


def empty_reaches(zeros: NDArray[Any]) -> Records:
    """Return the state of reaches that hold no water, in the shape and the type of `zeros`."""
    stores = ["lagging_mm", "channel_mm", "floodplain_mm"]
    fluxes = ["entering_mm", "replaced_mm", "outflow_mm"]
    return records(**dict.fromkeys(stores + fluxes, zeros))


@inlined
def through_reach(
    inflow_mm: Any, p: Any, lags: Any, in_lags: Any, row: int, clock: int, state: Any
) -> Any:
    """Return one step's outflow of a reach, on floats or on dual numbers.

    `p` is the reach's record of `Channels.reaches`, and `state` its record of `empty_reaches`.
    `row` is its row of `lags`, and of the water that waits `in_lags`. Of the lagged flow Q,

        floodplain_share × (√(Q² + bankfull²) − bankfull)

    goes over the floodplain, so that the excess over bankfull sets in smoothly.
    """
    lagged_mm = delay_line(in_lags, lags, row, lags.shape[1], clock, inflow_mm)
    state.lagging_mm += inflow_mm - lagged_mm
    above_bankfull_mm = math.sqrt(lagged_mm**2 + p.bankfull_mm**2) - p.bankfull_mm
    overbank_mm = p.floodplain_share * above_bankfull_mm
    of_channel_mm, state.channel_mm = linear_store(
        state.channel_mm, lagged_mm - overbank_mm, p.channel_steps
    )
    of_floodplain_mm, state.floodplain_mm = linear_store(
        state.floodplain_mm, overbank_mm, p.floodplain_steps
    )
    return of_channel_mm + of_floodplain_mm


@compiled
def _down_reach(
    flow_mm: Floats, stored_mm: Floats, channels: Channels, subbasin: int, states: Records
) -> None:
    """Replace a series of inflows by the reach's outflows, and fill `stored_mm`."""
    p, state = channels.reaches[subbasin], states[0]
    lags = channels.lags[subbasin : subbasin + 1]
    in_lags = np.zeros_like(lags)
    for step in range(flow_mm.size):
        flow_mm[step] = through_reach(flow_mm[step], p, lags, in_lags, 0, step, state)
        stored_mm[step] = in_lags.sum() + state.channel_mm + state.floodplain_mm


def _lag_ordinates(lag_steps: NDArray[Any]) -> NDArray[Any]:
    """Return the (..., step) ordinates that share a lag between the two steps around it.

    >>> _lag_ordinates(np.array([1.25])).tolist()
    [[0.0, 0.75, 0.25]]
    """
    whole = np.floor(lag_steps.real)[..., None]
    fraction = lag_steps[..., None] - whole
    steps = np.arange(int(whole.max()) + 2)
    return (steps == whole) * (1 - fraction) + (steps == whole + 1) * fraction
