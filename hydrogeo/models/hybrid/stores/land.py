"""From the weather to a sub-basin's runoff: snow and soil on each HRU, then the hillslopes' stores.

Every outflow and every store can only grow with the rain: each step is the exact or the implicit
solution of its equation, so no size of storm overshoots.
`p` holds an HRU's parameters for one step, and `state` its stores and its latest fluxes.
"""

import math
from typing import Any

from hydrogeo.river.stores import inlined, linear_store, power_store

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
