"""GR4J: Perrin, Michel and Andréassian (2003), Journal of Hydrology 279; and its hourly form GR4H
(Mathevet, 2005).

They are lumped models with no snow. The comments give the paper's symbols.
"""

import math
from typing import ClassVar, NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.timestep import TimeStep
from hydrogeo.models.simulation.lumped import LumpedModel
from hydrogeo.samples import daily

_ROUTED_SHARE = 0.9
_DIRECT_SHARE = 0.1
_MOST_ORDINATES_WITHOUT_FFT = 40
_FIRST_PRODUCTION_FILL, _FIRST_ROUTING_FILL = 0.3, 0.5


class _Constants(NamedTuple):
    """All that differs between the daily and the hourly model."""

    s_curve_power: float
    percolation_scale: float


_DAILY = _Constants(s_curve_power=5 / 2, percolation_scale=9 / 4)
_HOURLY = _Constants(s_curve_power=5 / 4, percolation_scale=21 / 4)


class GR4J(LumpedModel):
    """GR4J on the basin's mean rain and PET: the baseline of every simulation by days.

    `x1_mm` and `x3_mm` are the capacities of its production and its routing store, `x2_mm` a step's
    exchange with groundwater when the latter is full, and `x4_days` the base of its unit
    hydrograph.

    Args:
        **options: `rain_factor` and `pet_factor`. If true, a factor on that input is calibrated
            too, as the hybrid's is.
    """

    kind = "gr4j"
    _bounds: ClassVar = {
        "x1_mm": (1, 5000),
        "x2_mm": (-30, 30),
        "x3_mm": (1, 2000),
        "x4_days": (0.5, 15),
    }

    def _run(self, rain_mm: Floats, pet_mm: Floats, parameters: ArrayLike) -> Floats:
        return _run_gr4(rain_mm, pet_mm, parameters, _DAILY)


class GR4H(LumpedModel):
    """GR4H on the basin's mean rain and PET: the baseline of every simulation by hours.

    Its parameters are those of `GR4J`, for an hour.

    Args:
        **options: `rain_factor` and `pet_factor`, as for `GR4J`.
    """

    kind = "gr4h"
    _steps = (TimeStep.HOUR,)
    _bounds: ClassVar = {
        "x1_mm": (1, 5000),
        "x2_mm": (-10, 10),
        "x3_mm": (1, 2000),
        "x4_hours": (0.5, 360),
    }

    def _run(self, rain_mm: Floats, pet_mm: Floats, parameters: ArrayLike) -> Floats:
        return _run_gr4(rain_mm, pet_mm, parameters, _HOURLY)


def run_gr4j(
    rain_mm: ArrayLike,
    pet_mm: ArrayLike,
    parameters: ArrayLike,
    *,
    production_fill: float = _FIRST_PRODUCTION_FILL,
    routing_fill: float = _FIRST_ROUTING_FILL,
) -> Floats:
    """Run GR4J (Perrin, Michel and Andréassian, 2003) with given parameters.

    Args:
        rain_mm: The basin's daily rain in mm, with no gaps.
        pet_mm: Its daily potential evapotranspiration in mm, with no gaps.
        parameters: x1, x2 and x3 in mm, and x4 in days.
        production_fill: The production store's first level, as a share of x1.
        routing_fill: The routing store's first level, as a share of x3. The unit hydrographs
            start empty.

    Returns:
        The daily flow in mm.

    >>> flow_mm = run_gr4j([0, 80, 0, 0, 0], [2] * 5, [350, 0, 90, 1.7])
    >>> int(flow_mm.argmax())
    2
    """
    for series in (rain_mm, pet_mm):
        daily.require_days_if_dated(series, "GR4J")
    rain = np.ascontiguousarray(rain_mm, dtype=float)
    pet = np.ascontiguousarray(pet_mm, dtype=float)
    x1, _, x3, x4 = np.asarray(parameters, dtype=float)
    if rain.ndim != 1 or rain.shape != pet.shape or not np.isfinite(rain + pet).all():
        raise InputError("GR4J needs rain and PET as two series of one length, with no gaps.")
    if not (x1 > 0 and x3 > 0 and x4 > 0):
        raise InputError("GR4J's x1, x3 and x4 must be positive.")
    return _run_gr4(rain, pet, parameters, _DAILY, production_fill, routing_fill)


def _run_gr4(
    rain: Floats,
    pet: Floats,
    parameters: ArrayLike,
    constants: _Constants,
    production_fill: float = _FIRST_PRODUCTION_FILL,
    routing_fill: float = _FIRST_ROUTING_FILL,
) -> Floats:
    x1, x2, x3, x4 = np.asarray(parameters, dtype=float)
    scale = constants.percolation_scale
    effective_mm = _production_store(rain, pet, x1, scale, production_fill * x1)  # Pr
    first_ordinates, second_ordinates = _unit_hydrographs(x4, constants.s_curve_power)
    routed_mm = _delayed(effective_mm, _ROUTED_SHARE * first_ordinates)  # Q9
    direct_mm = _delayed(effective_mm, _DIRECT_SHARE * second_ordinates)  # Q1
    return _routing_store(routed_mm, direct_mm, x2, x3, routing_fill * x3)


def _delayed(runoff_mm: Floats, ordinates: Floats) -> Floats:
    ordinates = np.trim_zeros(ordinates, "b")
    convolve = np.convolve if ordinates.size <= _MOST_ORDINATES_WITHOUT_FFT else signal.oaconvolve
    return convolve(runoff_mm, ordinates)[: runoff_mm.size]


def _unit_hydrographs(x4: float, power: float) -> tuple[Floats, Floats]:
    """Return the ordinates of UH1 and UH2, from their S-curves."""
    elapsed = np.minimum(np.arange(math.ceil(2 * x4) + 1) / x4, 2)  # t / x4
    first_curve = np.minimum(elapsed, 1) ** power
    rising = elapsed**power / 2
    falling = 1 - (2 - elapsed) ** power / 2
    second_curve = np.where(elapsed < 1, rising, falling)
    return np.diff(first_curve), np.diff(second_curve)


@numba.njit(cache=True, nogil=True)
def _production_store(
    rain_mm: Floats, pet_mm: Floats, x1: float, percolation_scale: float, store_mm: float
) -> Floats:
    """Return the water that passes or leaves the production store in each step."""
    effective_mm = np.empty_like(rain_mm)
    for step in range(rain_mm.size):
        net_rain_mm = rain_mm[step] - pet_mm[step]  # Pn, or −En
        fill = store_mm / x1
        intensity = math.tanh(abs(net_rain_mm) / x1)
        runoff_mm = 0.0
        if net_rain_mm > 0:
            infiltration_mm = x1 * (1 - fill**2) * intensity / (1 + fill * intensity)  # Ps
            store_mm += infiltration_mm
            runoff_mm = net_rain_mm - infiltration_mm
        else:
            evaporation_mm = store_mm * (2 - fill) * intensity / (1 + (1 - fill) * intensity)  # Es
            store_mm -= evaporation_mm
        level = store_mm / x1 / percolation_scale
        percolation_mm = store_mm * (1 - 1 / math.sqrt(math.sqrt(1 + level**4)))  # Perc
        store_mm -= percolation_mm
        effective_mm[step] = runoff_mm + percolation_mm
    return effective_mm


@numba.njit(cache=True, nogil=True)
def _routing_store(
    routed_mm: Floats, direct_mm: Floats, x2: float, x3: float, store_mm: float
) -> Floats:
    """Return the flow: the routing store's outflow and the direct flow, after the exchange."""
    flow_mm = np.empty_like(routed_mm)
    for step in range(routed_mm.size):
        exchange_mm = x2 * (store_mm / x3) ** 3 * math.sqrt(store_mm / x3)  # F
        store_mm = max(store_mm + routed_mm[step] + exchange_mm, 0.0)
        outflow_mm = store_mm * (1 - 1 / math.sqrt(math.sqrt(1 + (store_mm / x3) ** 4)))  # Qr
        store_mm -= outflow_mm
        direct_flow_mm = max(direct_mm[step] + exchange_mm, 0.0)  # Qd
        flow_mm[step] = outflow_mm + direct_flow_mm
    return flow_mm
