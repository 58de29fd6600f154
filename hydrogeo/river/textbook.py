"""The textbook routings that users call on their own series: Muskingum and a unit hydrograph."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, warn


def route_muskingum(inflow_m3s: ArrayLike, k_hours: float, x: float, step_hours: float) -> Floats:
    """Route a flood through a reach that stores K (x I + (1 − x) O), after McCarthy (1938).

    The reach starts in steady flow. The method holds without backwater, and for steps from
    2 K x to 2 K (1 − x); another step is a warning.

    Args:
        inflow_m3s: The flow into the reach at each step, in m³/s.
        k_hours: K, the travel time of the flood wave, in hours.
        x: The weight of the inflow in the storage, from 0 (a reservoir) to 0.5 (pure delay).
        step_hours: The time between two values, in hours.

    Returns:
        The flow out of the reach at the same steps, in m³/s.

    >>> route_muskingum([1, 5, 3, 1], k_hours=2, x=0.5, step_hours=2).tolist()
    [1.0, 1.0, 5.0, 3.0]
    """
    inflow = _unbroken_series(inflow_m3s, "inflow")
    if not (k_hours > 0 and step_hours > 0 and 0 <= x <= 0.5):
        raise InputError("Muskingum needs k_hours and step_hours above 0, and x from 0 to 0.5.")
    shortest_hours = 2 * k_hours * x
    longest_hours = 2 * k_hours * (1 - x)
    if not shortest_hours <= step_hours <= longest_hours:
        warn(
            "A step of {step_hours:g} h is outside {least:g} to {most:g} h, so the outflow may "
            "dip or swing. Change the step, or split the reach.",
            step_hours=step_hours,
            least=shortest_hours,
            most=longest_hours,
        )
    # Continuity over a step, as weights of this step's flow and of the one before.
    inflow_weights = [step_hours - shortest_hours, step_hours + shortest_hours]
    outflow_weights = [step_hours + longest_hours, step_hours - longest_hours]
    steady_m3s = inflow[0]
    return steady_m3s + lfilter(inflow_weights, outflow_weights, inflow - steady_m3s)


def convolve_unit_hydrograph(excess_mm: ArrayLike, ordinates_m3s_mm: ArrayLike) -> Floats:
    """Turn a storm's excess rain into direct runoff (Sherman, 1932).

    The method holds where the basin answers linearly and the excess rain is even over it.

    Args:
        excess_mm: The excess rain of each step, in mm.
        ordinates_m3s_mm: The unit hydrograph on the same step, in m³/s for each mm.

    Returns:
        The direct runoff in m³/s, until the last of it has passed.

    >>> convolve_unit_hydrograph([10, 5], [1, 3, 2]).tolist()
    [10.0, 35.0, 35.0, 10.0]
    """
    excess = _unbroken_series(excess_mm, "excess rain")
    ordinates = _unbroken_series(ordinates_m3s_mm, "ordinates")
    return np.convolve(excess, ordinates)


def _unbroken_series(values: ArrayLike, name: str) -> Floats:
    """Return the values as one series, or raise an error that calls them `name`."""
    series = np.asarray(values, dtype=float)
    if series.ndim != 1 or not series.size or not (np.isfinite(series) & (series >= 0)).all():
        raise InputError(
            "The {name} must be one series with no gaps and no negative values.", name=name
        )
    return series
