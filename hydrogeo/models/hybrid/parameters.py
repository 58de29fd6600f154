"""The parameters of the stores: their limits, and how each HRU's follow from its attributes."""

import numpy as np
from scipy.special import expit, logit

from hydrogeo.arrays import Floats

# The least, the usual and the most. The kernels read them in this order.
OF_HRUS = {
    "soil_mm": (20, 300, 2500),
    "saturation_width": (0.05, 0.5, 3),
    "pet_factor": (0.4, 1, 2.2),
    "wet_pet_factor": (0.2, 1, 5),
    "stress_fill": (0.07, 0.35, 0.75),
    "percolation_per_day": (1e-4, 0.005, 0.1),
    "excess_per_mm": (1e-4, 0.001, 0.02),
    "snow_c": (-3, 0.5, 4),
    "melt_c": (-3, 0.5, 6),
    "melt_mm_per_c": (0.5, 3, 10),
    "snowfall_factor": (0.7, 1, 1.6),
    "cold_memory": (0, 0.4, 0.95),
    "sun_share": (0, 0.4, 1),
    "full_cover_mm": (5, 60, 600),
    "pet_delay_share": (0, 0.2, 1),
}
OF_BASIN = {
    "lag_days": (0.4, 1.3, 10),
    "lag_shape": (0.8, 2.5, 7),
    "direct_share": (0, 0.1, 0.7),
    "slow_share": (0, 0.15, 0.9),
    "routing_mm": (5, 60, 800),
    "slow_days": (8, 50, 600),
    "quick_gain": (0.5, 1, 1.6),
    "slow_gain": (0.05, 0.8, 2.5),
}
SHARED_COUNT = len(OF_HRUS) + len(OF_BASIN)

_VARYING = [list(OF_HRUS).index(name) for name in ("soil_mm", "pet_factor", "melt_mm_per_c")]
_LIMITS = np.array([*OF_HRUS.values(), *OF_BASIN.values()], dtype=float).T
_IS_RATIO = _LIMITS[0] > 0
_LEAST, _USUAL, _MOST = np.where(_IS_RATIO, np.log(np.where(_IS_RATIO, _LIMITS, 1)), _LIMITS)


def weight_count(attributes: int) -> int:
    """One for each parameter, and one for each attribute's effect on three of them."""
    return SHARED_COUNT + attributes * len(_VARYING)


def parameters_of(weights: Floats, attributes: Floats) -> Floats:
    """(hru, parameter) values within their limits. Weights of 0 give the usual ones."""
    free = np.tile(weights[:SHARED_COUNT], (len(attributes), 1))
    free[:, _VARYING] += attributes @ weights[SHARED_COUNT:].reshape(-1, len(_VARYING)) / 2
    values = _LEAST + (_MOST - _LEAST) * expit(free + logit((_USUAL - _LEAST) / (_MOST - _LEAST)))
    return np.where(_IS_RATIO, np.exp(values), values)
