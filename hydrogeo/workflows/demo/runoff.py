"""The synthetic river: a process that none of the package's models can copy."""

import numpy as np

from hydrogeo.core.arrays import Floats

_INFILTRATION_MM = 38
_RECHARGE_SHARE = 0.35
_TRAVEL_M_PER_DAY = 16_000


def synthetic_runoff_mm(
    rain_mm: Floats, mean_c: Floats, capacity_mm: Floats, travel_m: Floats
) -> Floats:
    """Daily runoff of equal patches, each with its own (time, patch) rain and soil.

    Rain runs off where it outpaces infiltration or falls on wet soil. The rest feeds a slow
    linear aquifer, and quick flow reaches the outlet later from farther away.
    """
    soil_mm, quick_mm, aquifer_mm = 0.7 * capacity_mm, np.zeros_like(capacity_mm), 30.0
    released_mm, base_mm = np.empty_like(rain_mm), np.empty(len(rain_mm))
    for day, falling_mm in enumerate(rain_mm):
        too_fast_mm = 0.5 * np.maximum(falling_mm - _INFILTRATION_MM, 0)
        on_wet_soil_mm = (falling_mm - too_fast_mm) * np.minimum(soil_mm / capacity_mm, 1) ** 3
        soil_mm = soil_mm + falling_mm - too_fast_mm - on_wet_soil_mm
        demand_mm = 0.17 * max(mean_c[day], 0)
        soil_mm -= demand_mm * np.minimum(soil_mm / (0.6 * capacity_mm), 1)
        quick_mm += too_fast_mm + (1 - _RECHARGE_SHARE) * on_wet_soil_mm
        aquifer_mm += _RECHARGE_SHARE * on_wet_soil_mm.mean()
        released_mm[day], base_mm[day] = 0.5 * quick_mm, aquifer_mm / 45
        quick_mm -= released_mm[day]
        aquifer_mm -= base_mm[day]
    late_share = np.minimum(travel_m / _TRAVEL_M_PER_DAY, 1)
    arriving_mm = released_mm * (1 - late_share)
    arriving_mm[1:] += released_mm[:-1] * late_share
    return arriving_mm.mean(axis=1) + base_mm
