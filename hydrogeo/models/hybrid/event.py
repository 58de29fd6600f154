"""The flood of one storm on a fitted hybrid, and the hybrid as an event model."""

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.messages import Severity
from hydrogeo.core.units import CF_ATTRIBUTES, m3s_to_mm_day
from hydrogeo.models.base import Inputs
from hydrogeo.models.event.base import EventModel, EventState, StormOptions
from hydrogeo.models.hybrid.members import HybridState
from hydrogeo.models.hybrid.training import HybridOptions, hybrid_data, hybrid_inputs, train_hybrid
from hydrogeo.river.nodes import OUTLET
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split
from hydrogeo.samples.storms import windows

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


class HybridEventOptions(StormOptions, HybridOptions):
    """The options of the hybrid, and what counts as a storm."""


@dataclass(frozen=True)
class HybridEventState(EventState):
    """A fitted hybrid, with the least storm that it answers."""

    hybrid: HybridState


class HybridEvent(EventModel[HybridEventOptions]):
    """The hybrid on single storms. It knows nothing of the rain after a storm's `days`.

    Args:
        **options: See docs/hybrid.md and docs/events.md.
    """

    kind = "hybrid"
    _options_type = HybridEventOptions
    _state: HybridEventState

    def design_flood(
        self, forcing: xr.Dataset, rain_mm: ArrayLike, start: object = None
    ) -> xr.DataArray:
        """Compute the flood of a storm on the basin as it was on a given day.

        Args:
            forcing: The weather before the storm, which sets the wetness.
            rain_mm: The storm's daily rain in mm: for the whole basin, or by (day, hru).
            start: The storm's first day. By default it follows the forcing's last day.

        Returns:
            The daily mean flow in m³/s, base flow included, during the storm and 15 dry days.
        """
        return design_flood_of(self._state.hybrid, forcing, rain_mm, start)

    def _summary(self) -> dict[str, Any]:
        return self._state.hybrid.summary()

    def _inputs(self) -> Inputs:
        return hybrid_inputs(self.options, self._state.hybrid if self._is_fitted else None)

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        hybrid_data(forcing, flow_m3s, split, self.options)

    def _fit(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split, rng: np.random.Generator
    ) -> HybridEventState:
        data = hybrid_data(forcing, flow_m3s, split, self.options)
        hybrid = train_hybrid(data, self.options, rng, needs_interval=False)
        return HybridEventState(self._least_storm_mm(forcing, split), hybrid)

    def _floods_m3s(self, forcing: xr.Dataset, starts: Integers) -> Floats:
        storm_days = min(self.options.days, self.options.outputs)
        dry_days = self.options.outputs - storm_days
        rain_mm = windows(daily.on_hrus(forcing, "pr"), starts, storm_days)
        rain_mm = np.pad(rain_mm, ((0, 0), (0, dry_days), (0, 0)))
        flows_m3s = self._state.hybrid.futures_m3s(forcing, np.maximum(starts - 1, 0), rain_mm)[
            ..., 0
        ]
        base_flow_m3s = flows_m3s[:, :1]
        direct_runoff_m3s = np.maximum(flows_m3s[:, 1:] - base_flow_m3s, 0)
        has_day_before = starts[:, None] > 0
        return np.where(has_day_before, direct_runoff_m3s, np.nan)
