"""GR2M: Mouelhi, Michel, Perrin and Andréassian (2006), Journal of Hydrology 318.

It is a lumped monthly model with no snow. The comments give the paper's symbols.
"""

import math
from typing import ClassVar

import numba
import numpy as np
from numpy.typing import ArrayLike

from hydrogeo.core.arrays import Floats
from hydrogeo.core.timestep import TimeStep
from hydrogeo.models.simulation.lumped import LumpedModel

_ROUTING_MM = 60.0
_FIRST_PRODUCTION_FILL, _FIRST_ROUTING_FILL = 0.3, 0.5


class GR2M(LumpedModel):
    """GR2M on the basin's mean rain and PET: the baseline of every simulation by months.

    `x1_mm` is the capacity of its production store. `x2` multiplies the water in its routing store,
    for the exchange with other basins.

    Args:
        **options: `rain_factor` and `pet_factor`, as for `GR4J`.
    """

    kind = "gr2m"
    _steps = (TimeStep.MONTH,)
    _bounds: ClassVar = {"x1_mm": (1, 5000), "x2": (0.1, 3)}

    def _run(self, rain_mm: Floats, pet_mm: Floats, parameters: ArrayLike) -> Floats:
        return run_gr2m(rain_mm, pet_mm, *np.asarray(parameters, dtype=float))


@numba.njit(cache=True, nogil=True)
def run_gr2m(rain_mm: Floats, pet_mm: Floats, x1: float, x2: float) -> Floats:
    """Return each month's flow in mm."""
    soil_mm = _FIRST_PRODUCTION_FILL * x1  # S
    routing_mm = _FIRST_ROUTING_FILL * _ROUTING_MM  # R
    flow_mm = np.empty_like(rain_mm)
    for month in range(rain_mm.size):
        wetting = math.tanh(rain_mm[month] / x1)  # φ
        wetted_mm = (soil_mm + x1 * wetting) / (1 + wetting * soil_mm / x1)  # S1
        runoff_mm = rain_mm[month] + soil_mm - wetted_mm  # P1
        drying = math.tanh(pet_mm[month] / x1)  # ψ
        dried_mm = wetted_mm * (1 - drying) / (1 + drying * (1 - wetted_mm / x1))  # S2
        soil_mm = dried_mm / (1 + (dried_mm / x1) ** 3) ** (1 / 3)
        percolation_mm = dried_mm - soil_mm  # P2
        routing_mm = x2 * (routing_mm + runoff_mm + percolation_mm)  # R2
        flow_mm[month] = routing_mm**2 / (routing_mm + _ROUTING_MM)  # Q
        routing_mm -= flow_mm[month]
    return flow_mm
