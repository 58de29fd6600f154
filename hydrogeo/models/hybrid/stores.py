"""Snow and soil on each HRU, and the routing of their runoff to the outlet.

Every outflow and every store can only grow with the rain: each step is the exact or the implicit
solution of its equation, so no size of storm overshoots. docs/hybrid.md gives the equations.
"""

import math
from dataclasses import dataclass

import numba
import numpy as np

from hydrogeo.arrays import Floats, Integers
from hydrogeo.models.hybrid.parameters import OF_HRUS

FLUXES = ("snowfall_correction", "evaporation", "runoff", "snow", "soil")
# The columns of a run. Each zone's quick runoff follows them.
DIRECT, ROUTED, SLOW, FILL, EXCHANGE, IN_TRANSIT, ZONES = range(7)

_FIRST_FILL, _FIRST_ROUTING_FILL = 0.4, 0.3
_PET_MEMORY_DAYS = 50
_FIRST_OF_BASIN = len(OF_HRUS)
_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
_inlined = numba.njit(cache=True, nogil=True, error_model="numpy", inline="always")


@dataclass(frozen=True)
class Stores:
    """The HRUs' constants: share of the area, zone, and the spread of temperature within each."""

    shares: Floats
    zones: Integers
    spread_c: Floats
    mean_pet_mm: float
    mean_flow_mm: float

    def run(self, parameters: Floats, weather: Floats) -> Floats:
        """(day, column) results of (day, hru, [rain, temperature, PET]) weather."""
        return self.branch(parameters, weather, np.zeros(0, int), weather[:0, None])[0]

    def branch(
        self, parameters: Floats, weather: Floats, after: Integers, futures: Floats
    ) -> tuple[Floats, Floats]:
        """Also run on from the end of each day of `after`, in order, through its own future."""
        return self._call(parameters, weather, after, futures, np.zeros((0, 0, 0)))

    def fluxes(self, parameters: Floats, weather: Floats) -> tuple[Floats, Floats]:
        """The run, and its (day, hru, flux) `FLUXES` in mm."""
        fluxes = np.zeros((*weather.shape[:2], len(FLUXES)))
        return self._call(parameters, weather, np.zeros(0, int), weather[:0, None], fluxes)[
            0
        ], fluxes

    def first_storage_mm(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The water in each HRU's soil, and in the routing and the slow store, before day one."""
        slow_share, routing_mm, slow_days = parameters[0, _FIRST_OF_BASIN + 3 : _FIRST_OF_BASIN + 6]
        slow_mm = slow_days * slow_share * self.mean_flow_mm / 2
        return _FIRST_FILL * parameters[:, 0], np.array([_FIRST_ROUTING_FILL * routing_mm, slow_mm])

    def _call(
        self, parameters: Floats, weather: Floats, after: Integers, futures: Floats, fluxes: Floats
    ) -> tuple[Floats, Floats]:
        lag_days, shape = parameters[0, _FIRST_OF_BASIN : _FIRST_OF_BASIN + 2]
        left = np.exp(-((np.arange(int(4 * lag_days) + 4) / lag_days) ** shape))
        ordinates = -np.diff(left) / (1 - left[-1])
        soil_mm, reservoirs_mm = self.first_storage_mm(parameters)
        # Of each HRU: its snow, the warmth of that, its soil's water, and its recent PET.
        land = np.column_stack(
            [np.zeros_like(soil_mm), weather[0, :, 1], soil_mm, weather[0, :, 2]]
        )
        river = np.concatenate([reservoirs_mm, np.zeros_like(ordinates)])
        constants = self.shares, self.zones.astype(np.int64), self.spread_c, self.mean_pet_mm
        futures = np.ascontiguousarray(futures)
        return _run(weather, after, futures, parameters, *constants, ordinates, land, river, fluxes)


def flow_of(results: Floats) -> Floats:
    """The flow at the outlet, in mm a day."""
    return results[..., DIRECT] + results[..., ROUTED] + results[..., SLOW]


@_compiled
def _run(
    weather: Floats,
    after: Integers,
    futures: Floats,
    parameters: Floats,
    shares: Floats,
    zones: Integers,
    spread_c: Floats,
    mean_pet_mm: float,
    ordinates: Floats,
    land: Floats,
    river: Floats,
    fluxes: Floats,
) -> tuple[Floats, Floats]:
    width, done = ZONES + zones.max() + 1, 0
    results, branches = (
        np.zeros((len(weather), width)),
        np.zeros((len(after), futures.shape[1], width)),
    )
    constants = parameters, shares, zones, spread_c, mean_pet_mm, ordinates
    for branch in range(len(after) + 1):
        until = after[branch] + 1 if branch < len(after) else len(weather)
        _days(weather[done:until], results[done:until], land, river, fluxes, *constants)
        done = until
        if branch < len(after):
            _days(futures[branch], branches[branch], land.copy(), river.copy(), fluxes, *constants)
    return results, branches


@_compiled
def _days(
    weather: Floats,
    results: Floats,
    land: Floats,
    river: Floats,
    fluxes: Floats,
    parameters: Floats,
    shares: Floats,
    zones: Integers,
    spread_c: Floats,
    mean_pet_mm: float,
    ordinates: Floats,
) -> None:
    for day in range(len(weather)):
        quick_mm = deep_mm = 0.0
        for hru in range(len(shares)):
            rain, heat_c, pet = weather[day, hru, 0], weather[day, hru, 1], weather[day, hru, 2]
            sun = pet / mean_pet_mm
            water, added = _snow(rain, heat_c, sun, spread_c[hru], parameters, land, hru)
            quick, deep, evaporated = _soil(water, pet, parameters, land, hru)
            quick_mm += shares[hru] * quick
            deep_mm += shares[hru] * deep
            results[day, FILL] += shares[hru] * land[hru, 2] / parameters[hru, 0]
            results[day, ZONES + zones[hru]] += shares[hru] * quick
            if len(fluxes):
                fluxes[day, hru] = added, evaporated, quick + deep, land[hru, 0], land[hru, 2]
        _route(quick_mm, deep_mm, parameters, ordinates, river, results, day)


@_inlined
def _snow(
    rain_mm: float, heat_c: float, sun: float, spread_c: float, own: Floats, land: Floats, hru: int
) -> tuple[float, float]:
    """The water that reaches the soil, and the snow that the gauges missed."""
    snow_c, melt_c, melt_mm_per_c, catch = own[hru, 7], own[hru, 8], own[hru, 9], own[hru, 10]
    cold_memory, sun_share, full_cover_mm = own[hru, 11], own[hru, 12], own[hru, 13]
    snowfall_mm = melted_mm = 0.0
    if rain_mm > 0 and heat_c < snow_c + 8 * spread_c:
        snowfall_mm = rain_mm / (1 + math.exp((heat_c - snow_c) / spread_c))
    pack_mm = land[hru, 0] + catch * snowfall_mm
    land[hru, 1] = cold_memory * land[hru, 1] + (1 - cold_memory) * heat_c
    if pack_mm > 1e-9:
        warmth_c = spread_c * math.log1p(math.exp(min((land[hru, 1] - melt_c) / spread_c, 200)))
        most_mm = melt_mm_per_c * (1 - sun_share + sun_share * sun) * warmth_c
        melted_mm = most_mm * pack_mm / (pack_mm + full_cover_mm + most_mm)
    land[hru, 0] = pack_mm - melted_mm
    return rain_mm - snowfall_mm + melted_mm, (catch - 1) * snowfall_mm


@_inlined
def _soil(
    water_mm: float, pet_mm: float, own: Floats, land: Floats, hru: int
) -> tuple[float, float, float]:
    """The quick runoff, the percolation and the evaporation."""
    land[hru, 3] += (pet_mm - land[hru, 3]) / _PET_MEMORY_DAYS
    demand_mm = own[hru, 2] * (pet_mm + own[hru, 14] * (land[hru, 3] - pet_mm))
    capacity_mm, before_mm = own[hru, 0], land[hru, 2]
    entering_mm = water_mm / (1 + own[hru, 6] * water_mm)
    quick_mm, caught_mm = water_mm - entering_mm, min(own[hru, 3] * demand_mm, entering_mm)
    if entering_mm > caught_mm:
        width_mm = own[hru, 1] * capacity_mm
        room = math.expm1((capacity_mm - before_mm) / width_mm)
        left = room * math.exp((caught_mm - entering_mm) / width_mm)
        after_mm = capacity_mm - width_mm * math.log1p(left)
        quick_mm += entering_mm - caught_mm - (after_mm - before_mm)
        evaporated_mm = caught_mm
    else:
        unmet_mm = demand_mm - caught_mm / own[hru, 3]
        ease_mm = math.sqrt(before_mm**2 + (own[hru, 4] * capacity_mm) ** 2)
        after_mm = before_mm / (1 + unmet_mm / ease_mm)
        evaporated_mm = caught_mm + before_mm - after_mm
    deep_mm = own[hru, 5] * after_mm * (after_mm / capacity_mm) ** 3
    land[hru, 2] = after_mm - deep_mm
    return max(quick_mm, 0.0), deep_mm, evaporated_mm


@_inlined
def _route(
    quick_mm: float,
    deep_mm: float,
    own: Floats,
    ordinates: Floats,
    river: Floats,
    results: Floats,
    day: int,
) -> None:
    at = _FIRST_OF_BASIN + 2
    direct_share, slow_share, routing_mm = own[0, at], own[0, at + 1], own[0, at + 2]
    slow_days, quick_gain, slow_gain = own[0, at + 3], own[0, at + 4], own[0, at + 5]
    arriving_mm, waiting_mm = river[2] + ordinates[0] * quick_mm, 0.0
    for lag in range(1, ordinates.size):
        river[lag + 1] = river[lag + 2] + ordinates[lag] * quick_mm
        waiting_mm += river[lag + 1]
    direct_mm = direct_share * arriving_mm
    stored_mm = arriving_mm - direct_mm + deep_mm
    level_mm, ground_mm = river[0] + (1 - slow_share) * stored_mm, river[1] + slow_share * stored_mm
    river[0] = level_mm / math.sqrt(math.sqrt(1 + (level_mm / routing_mm) ** 4))
    river[1] = ground_mm - ground_mm / slow_days
    routed_mm, slow_mm = level_mm - river[0], ground_mm - river[1]
    results[day, DIRECT], results[day, ROUTED] = quick_gain * direct_mm, quick_gain * routed_mm
    results[day, SLOW] = slow_gain * slow_mm
    results[day, EXCHANGE] = (quick_gain - 1) * (direct_mm + routed_mm) + (slow_gain - 1) * slow_mm
    results[day, IN_TRANSIT] = river[0] + river[1] + waiting_mm
