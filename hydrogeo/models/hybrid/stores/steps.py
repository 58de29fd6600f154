"""A catchment, and its parameters and stores as one time step of the kernel needs them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrogeo.core.arrays import Floats, Integers, Records, fields_of, records
from hydrogeo.models.hybrid.stores.parameters import Parameters
from hydrogeo.river.nodes import River
from hydrogeo.river.routing import channels_of, empty_reaches

# A Weibull curve is cut after this many times its scale, and this many more steps; or
# sooner, once so little has yet to arrive.
_SCALES_KEPT = 4
_EXTRA_STEPS = 4
_NEGLIGIBLE_SHARE = 1e-9

# Runoff that arrives within its own step shows no delay. So much of `lag_days` is hidden in a
# day, and must not appear when the step is shorter.
_LAG_WITHIN_A_DAY = 0.39

_FIRST_SOIL_FILL, _FIRST_ROUTING_FILL = 0.4, 0.3


@dataclass(frozen=True)
class Catchment:
    """What is fixed about a basin: its HRUs, its river and its time step."""

    area_shares: Floats  # of each HRU, in the whole basin
    subbasins: Integers  # of each HRU
    temperature_spread_c: Floats  # within each HRU, as the scale of a logistic curve
    mean_pet_mm: float  # in a step, over the basin
    step_days: float
    river: River


class StepParameters(NamedTuple):
    """The parameters for one step, with the ordinates of each sub-basin's two delays."""

    hrus: Records
    hillslopes: Records
    reaches: Records
    unit_hydrographs: NDArray[Any]  # (subbasin, step)
    reach_lags: NDArray[Any]  # (subbasin, step)


class Stores(NamedTuple):
    """All the water in a basin at the end of a step, and the fluxes of that step, in mm.

    An HRU's and a hillslope's are depths over its own area; a reach's, over the whole basin.
    """

    hrus: Records
    hillslopes: Records
    reaches: Records
    in_unit_hydrographs: NDArray[Any]  # (subbasin, step)
    in_reach_lags: NDArray[Any]


def in_steps(parameters: Parameters, catchment: Catchment) -> StepParameters:
    """Scale each rate and each time to the catchment's step."""
    step_days = catchment.step_days
    hrus = fields_of(parameters.hrus)
    hrus["percolation_share"] = hrus.pop("percolation_per_day") * step_days
    # Rain comes in bursts: that of a shorter step is heavier by about the root of the ratio.
    hrus["excess_per_mm"] = hrus["excess_per_mm"] / step_days**0.5
    hrus["melt_mm_per_c"] = hrus["melt_mm_per_c"] * step_days
    hrus["cold_memory"] = hrus["cold_memory"] ** step_days

    hillslopes = fields_of(parameters.hillslopes)
    lag_days = hillslopes.pop("lag_days") - _LAG_WITHIN_A_DAY * (1 - step_days)
    ordinates = _weibull_ordinates(lag_days / step_days, hillslopes.pop("lag_shape"))
    hillslopes["slow_steps"] = hillslopes.pop("slow_days") / step_days - 1
    # The store empties by the fifth power of its water, so a shorter step is a larger capacity.
    hillslopes["routing_mm"] = hillslopes["routing_mm"] / step_days**0.25

    reaches, lags = channels_of(catchment.river, parameters.reaches, step_days)
    # One order of fields, so that the kernel is compiled once for old models and for new ones.
    of_hrus, of_hillslopes = (records(**dict(sorted(each.items()))) for each in (hrus, hillslopes))
    return StepParameters(of_hrus, of_hillslopes, reaches, ordinates, lags)


def _weibull_ordinates(scale_steps: NDArray[Any], shape: NDArray[Any]) -> NDArray[Any]:
    """Return (..., step) ordinates that sum to 1: exp(−(t / scale)^shape) is yet to arrive at t.

    >>> _weibull_ordinates(np.array(1.0), np.array(3.0)).round(3).tolist()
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


def first_stores(
    parameters: Parameters, p: StepParameters, first_weather: Records, mean_flow_mm: float
) -> Stores:
    """No snow, a soil that is 40% full, and empty reaches.

    The slow store starts at half the level that would give its share of the mean daily flow.
    """
    hrus = records(
        snow_mm=0,
        snow_temperature_c=first_weather["temperature_c"],
        soil_mm=_FIRST_SOIL_FILL * parameters.hrus["soil_mm"],
        recent_pet_mm=first_weather["pet_mm"],
        **dict.fromkeys(["snowfall_mm", "evaporation_mm", "quick_mm", "percolation_mm"], 0),
    )
    slopes = parameters.hillslopes
    hillslopes = records(
        routing_store_mm=_FIRST_ROUTING_FILL * slopes["routing_mm"],
        slow_store_mm=slopes["slow_days"] * slopes["slow_share"] * mean_flow_mm / 2,
        **dict.fromkeys(["delayed_mm", "direct_mm", "routed_mm", "slow_mm", "exchange_mm"], 0),
    )
    reaches = empty_reaches(np.zeros_like(parameters.reaches["celerity_m_s"]))
    return Stores(
        hrus, hillslopes, reaches, np.zeros_like(p.unit_hydrographs), np.zeros_like(p.reach_lags)
    )
