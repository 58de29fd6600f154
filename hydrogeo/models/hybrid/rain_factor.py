"""How far the hybrid may scale the rain: from 0.7 to 1.3, unless the mean balance demands more."""

from collections.abc import Sequence

import numpy as np

from hydrogeo.core.errors import warn
from hydrogeo.core.messages import Severity
from hydrogeo.models.hybrid.ensemble import Member, mean_rain_factor
from hydrogeo.models.hybrid.gauges import Gauge
from hydrogeo.models.hybrid.stores.simulator import Simulator

LEAST, MOST = 0.7, 1.3

_LEAST_SHARE_OF_USUAL_EVAPORATION = 0.8


def allowed_rain_factors(simulator: Simulator, gauges: list[Gauge]) -> tuple[float, float]:
    """Return the limits. One that the gauges' mean balance cannot close within is lifted."""
    catchment = simulator.catchment
    needs_less, needs_more = [], []
    for gauge in gauges:
        is_above = catchment.drainage.first_below(np.array([gauge.subbasin])) == gauge.subbasin
        shares = catchment.area_shares * is_above[catchment.subbasins]
        weather = simulator.weather_in(gauge.train)
        rain_mm, pet_mm = (
            weather[name].mean(axis=0) @ shares / shares.sum() / catchment.step_days
            for name in ("rain_mm", "pet_mm")
        )
        flow_mm = gauge.flow_mm[gauge.train].mean()
        least_loss_mm = _LEAST_SHARE_OF_USUAL_EVAPORATION * _turc_pike(MOST * rain_mm, pet_mm)
        needs_more.append(MOST * rain_mm - least_loss_mm < flow_mm)
        needs_less.append(LEAST * rain_mm - pet_mm > flow_mm)
    return 0 if np.mean(needs_less) > 0.5 else LEAST, np.inf if np.mean(needs_more) > 0.5 else MOST


def warn_of_rain_factor(members: Sequence[Member]) -> None:
    """Say so if the calibration had to pass the usual limits."""
    factor = mean_rain_factor(members)
    if factor > MOST:
        warn(
            "The rain is too low for the flow: the hybrid has to multiply it by {factor:.2f}. "
            "Check its units, gauges that miss the high ground, the basin's area, and water that "
            "is brought in.",
            factor=factor,
            severity=Severity.DOUBT,
        )
    elif factor < LEAST:
        warn(
            "The rain is too high for the flow: the hybrid has to multiply it by {factor:.2f}. "
            "Check its units, the basin's area, and water that is taken out.",
            factor=factor,
            severity=Severity.DOUBT,
        )


def _turc_pike(rain_mm: float, pet_mm: float) -> float:
    """The usual long-term evaporation of a climate (Turc, 1954; Pike, 1964)."""
    return rain_mm * pet_mm / (np.hypot(rain_mm, pet_mm) or 1)
