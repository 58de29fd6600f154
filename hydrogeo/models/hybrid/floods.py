"""The flood of a storm on a fitted hybrid, whatever its task."""

import contextlib

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.messages import Severity
from hydrogeo.core.units import CF_ATTRIBUTES, m3s_to_mm_day
from hydrogeo.models.hybrid.members import HybridState
from hydrogeo.river.nodes import OUTLET
from hydrogeo.samples import daily

_RECESSION_DAYS = 15
_DAY = pd.Timedelta(days=1)


def design_flood_of(
    state: HybridState, forcing: xr.Dataset, rain_mm: ArrayLike, start: object
) -> xr.DataArray:
    """Compute `Hybrid.design_flood` for a fitted hybrid of any task."""
    time = daily.require_daily(forcing)
    daily.require_days_if_dated(rain_mm, "design_flood")
    first_day = time[-1] + _DAY if start is None else daily.as_dates(start)[0]
    day_before = time.get_indexer([first_day - _DAY])
    if day_before[0] < 0:
        raise InputError(
            "The forcing lacks the day before {first_day:%Y-%m-%d}. Start within it.",
            first_day=first_day,
        )
    flow_m3s = storm_floods_m3s(state, forcing, rain_mm, day_before, _RECESSION_DAYS)[0, 1:, 0]
    coords = {"time": pd.date_range(first_day, periods=flow_m3s.size)}
    return xr.DataArray(flow_m3s, coords, "time", "flow", CF_ATTRIBUTES["flow"])


def storm_floods_m3s(
    state: HybridState,
    forcing: xr.Dataset,
    rain_mm: ArrayLike,
    after: Integers,
    recession_days: int,
    wanted: Integers = OUTLET,
) -> Floats:
    """Run one storm, by day or by (day, hru), on the basin as each of some days left it.

    `after` holds positions in the forcing, and `wanted` sub-basins counted from 0. The result is
    (after, 1 + day, wanted), and begins with the flow of the day before the storm.
    """
    storm_mm = np.pad(_storm_by_hru(rain_mm, forcing.sizes["hru"]), ((0, recession_days), (0, 0)))
    storms_mm = np.broadcast_to(storm_mm, (after.size, *storm_mm.shape))
    floods_m3s = state.futures_m3s(forcing, after, storms_mm, wanted)
    if _may_make_water(state):
        direct_m3s = floods_m3s - state.futures_m3s(forcing, after, 0 * storms_mm, wanted)
        runoff_mm = m3s_to_mm_day(direct_m3s.sum(axis=1).max(), daily.basin_area_km2(forcing))
        _warn_if_made(float(runoff_mm), float((storm_mm @ state.catchment.area_shares).sum()))
    return floods_m3s


def _may_make_water(state: HybridState) -> bool:
    """Models of format 1 had no rain factor, but gains and a corrector that were free to pass 1."""
    return all((member.parameters.hrus["rain_factor"] == 1).all() for member in state.members)


def _warn_if_made(runoff_mm: float, storm_mm: float) -> None:
    if runoff_mm > storm_mm:
        warn(
            "This flood holds {runoff_mm:,.0f} mm of direct runoff, from a storm of "
            "{storm_mm:,.0f} mm. The model was saved by an earlier release, whose hybrid could "
            "make water. Fit it again.",
            runoff_mm=runoff_mm,
            storm_mm=storm_mm,
            severity=Severity.GRAVE,
        )


def _storm_by_hru(rain_mm: ArrayLike, hrus: int) -> Floats:
    with contextlib.suppress(ValueError, TypeError):
        storm_mm = np.asarray(rain_mm, dtype=float)
        days = len(storm_mm)
        storm_mm = np.broadcast_to(storm_mm.reshape(days, -1), (days, hrus))
        if (np.isfinite(storm_mm) & (storm_mm >= 0)).all():
            return storm_mm
    raise InputError("rain_mm must be by day, or by (day, hru), with no gap and none below 0.")
