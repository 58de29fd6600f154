"""Unit hydrographs (Sherman, 1932): runoff reaches the outlet spread over the following steps.

The method holds where the basin answers linearly and the excess rain is even over it.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hydrogeo.core.arrays import Floats
from hydrogeo.routing.series import unbroken_series

# A Weibull curve is cut after this many times its scale, and this many more steps; or
# sooner, once so little has yet to arrive.
_SCALES_KEPT = 4
_EXTRA_STEPS = 4
_NEGLIGIBLE_SHARE = 1e-9


def convolve_unit_hydrograph(excess_mm: ArrayLike, ordinates_m3s_mm: ArrayLike) -> Floats:
    """Turn a storm's excess rain into direct runoff (Sherman, 1932).

    Args:
        excess_mm: The excess rain of each step, in mm.
        ordinates_m3s_mm: The unit hydrograph on the same step, in m³/s for each mm.

    Returns:
        The direct runoff in m³/s, until the last of it has passed.

    >>> convolve_unit_hydrograph([10, 5], [1, 3, 2]).tolist()
    [10.0, 35.0, 35.0, 10.0]
    """
    excess = unbroken_series(excess_mm, "excess rain")
    ordinates = unbroken_series(ordinates_m3s_mm, "ordinates")
    return np.convolve(excess, ordinates)


def weibull_ordinates(scale_steps: NDArray[Any], shape: NDArray[Any]) -> NDArray[Any]:
    """Return (..., step) ordinates that sum to 1: exp(−(t / scale)^shape) is yet to arrive at t.

    >>> weibull_ordinates(np.array(1.0), np.array(3.0)).round(3).tolist()
    [0.632, 0.368, 0.0]
    """
    scale_steps, shape = scale_steps[..., None], shape[..., None]
    last_step = np.minimum(
        np.floor(_SCALES_KEPT * scale_steps.real) + _EXTRA_STEPS - 1,
        np.ceil(scale_steps.real * (-np.log(_NEGLIGIBLE_SHARE)) ** (1 / shape.real)),
    )
    ends = np.minimum(np.arange(1, int(last_step.max()) + 1), last_step)
    arrived = 1 - np.exp(-np.exp(shape * np.log(ends / scale_steps)))
    return np.diff(arrived, prepend=0) / arrived[..., -1:]
