"""The regional model: LSTMs that have learnt from hundreds of rivers, on one more.

They give each sub-basin's runoff. Where a river has gauges, those set its channels and the yield of
the ground between them, and LSTMs that are adapted to each gauge correct that runoff day by day.
"""

from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

from hydrogeo.core.arrays import Flags, Floats, Integers, records
from hydrogeo.core.errors import InputError
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.forcing.river import river_of
from hydrogeo.models.regional.base import RegionalBase, RegionalOptions, RegionalState, layout_of
from hydrogeo.models.regional.description import DescribedBasin, regional_variables, warn_if_unlike
from hydrogeo.models.regional.error_model import Interval
from hydrogeo.models.regional.grounds import Ground, Grounds, part_above, part_inside
from hydrogeo.models.regional.weights import read_weights
from hydrogeo.models.simulation.base import Climate
from hydrogeo.models.simulation.gauged import GaugedBasin, GaugeRecord
from hydrogeo.river.correction import corrected_at_gauges, routed_of_ground_mm
from hydrogeo.river.nodes import River, subbasins_of
from hydrogeo.river.routing import REACH_LIMITS, Runoff, channels_of, flows_mm
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split

_L2_PENALTY = 2e-3  # beside the gauges' mean of 1 − NSE
_MOST_LOG_YIELD = 2.0
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class RiverFit:
    """What turns the LSTMs' runoff into flow along a river."""

    yields: Floats  # by sub-basin: the factor on its runoff
    reach_parameters: Floats  # in the order of `REACH_LIMITS`, for all the reaches

    def runoff(self, river: River, forcing: xr.Dataset, own_mm: Floats) -> Runoff:
        """Give the river a (step, subbasin) runoff. By months, the reaches' delay is left out."""
        depth_mm = own_mm * (self.yields * river.subbasin_shares)
        no_inflow = np.zeros((len(own_mm), 0))
        if time_step(forcing) == TimeStep.MONTH:
            return Runoff(depth_mm, no_inflow)
        parameters = dict(zip(REACH_LIMITS, self.reach_parameters, strict=True))
        # A headwater's reach carries only its own runoff, whose delay the LSTMs already know.
        has_upstream = np.isin(np.arange(len(river.subbasins)), river.downstream)
        parameters["celerity_m_s"] = np.where(has_upstream, parameters["celerity_m_s"], np.inf)
        return Runoff(depth_mm, no_inflow, channels_of(river, records(**parameters), 1.0))


@dataclass(frozen=True)
class RegionalModelState(RegionalState):
    """The regional LSTMs on one river."""

    grounds: Grounds
    river_fit: RiverFit | None = None  # where the river's gauges have set one

    def runoffs(self, forcing: xr.Dataset, own_mm: Floats | None = None) -> list[Runoff]:
        """Return the runoff; `own_mm` is that of `Grounds.runoff_mm`, if it is at hand."""
        river, grounds = river_of(forcing), self.grounds
        own_mm = grounds.runoff_mm(forcing, self.climate) if own_mm is None else own_mm
        runoffs = [(self.river_fit or _usual_fit(river)).runoff(river, forcing, own_mm)]
        if not grounds.above:
            return runoffs
        routed_mm = routed_of_ground_mm(river, runoffs, np.array([*grounds.above]))
        pairs_mm = {
            subbasin: (flow_mm, grounds.flow_mm(forcing, self.climate, subbasin))
            for subbasin, flow_mm in zip(grounds.above, routed_mm, strict=True)
        }
        return corrected_at_gauges(river, runoffs, pairs_mm)


class Regional(RegionalBase[RegionalOptions]):
    """Neural networks trained on hundreds of basins. They need no flow record, and adapt to one.

    It needs daily rain, and temperature or PET. It also uses the basin's place, height and slope
    where the forcing has them. It runs and adapts without TensorFlow.

    Args:
        **options: `weights`, a file from `hydrogeo train` in place of the shipped one; and
            `level`, the share of the days that the interval should hold.

    >>> import hydrogeo as hg, numpy as np, pandas as pd
    >>> days = pd.date_range("2020-01-01", "2021-12-31")
    >>> rain_mm = pd.Series(np.random.default_rng(0).gamma(0.25, 14, len(days)), days)
    >>> pet_mm = pd.Series(3 + 1.5 * np.cos(days.dayofyear / 58), days)
    >>> forcing = hg.lumped_forcing(rain_mm, 500, pet=pet_mm)
    >>> Regional().predict(forcing).attrs["units"]
    'm3 s-1'
    """

    kind = "regional"
    _options_type = RegionalOptions
    _state: RegionalModelState

    def _summary(self) -> dict[str, Any]:
        state = self._state
        return {"networks": len(state.grounds.networks), "calibrated": state.is_calibrated}

    def _variables(self, available: Container[Hashable]) -> tuple[str, ...]:
        return regional_variables(available)

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        _refuse_inflows(forcing)
        super()._check(forcing, flow_m3s, split)

    def _fit_ungauged(self, forcing: xr.Dataset, rng: np.random.Generator) -> RegionalModelState:
        _refuse_inflows(forcing)
        basin = DescribedBasin.ungauged(forcing)
        warn_if_unlike(basin, read_weights(self.options.weights))
        return self._state_of(forcing, basin.climate, daily.has_rain(forcing), gauges=[])

    def _train(self, basin: GaugedBasin, rng: np.random.Generator) -> RegionalModelState:
        return self._state_of(basin.forcing, basin.climate, basin.climate_days, basin.gauges)

    def _state_of(
        self,
        forcing: xr.Dataset,
        climate: Climate,
        climate_days: Flags,
        gauges: Sequence[GaugeRecord],
    ) -> RegionalModelState:
        weights, river = read_weights(self.options.weights), river_of(forcing)
        gauge_at = {gauge.subbasin: gauge for gauge in gauges}
        own, above = {}, {}
        for subbasin in range(len(river.subbasins)):
            gauge = gauge_at.get(subbasin)
            if gauge and subbasin in river.downstream:  # it measures more than its own sub-basin
                part = part_above(forcing, climate, subbasin)
                above[subbasin], gauge = Ground.of(part, climate_days, weights, gauge), None
            part = part_inside(forcing, climate, subbasin)
            own[subbasin] = Ground.of(part, climate_days, weights, gauge)
        grounds = Grounds.of(weights, own, above)
        own_mm = grounds.runoff_mm(forcing, climate)
        fit = _gauged_fit(river, forcing, own_mm, gauges) if gauges and river.reaches else None
        state = RegionalModelState(climate, grounds, {}, bool(gauges), layout_of(forcing), fit)

        (routed_mm,) = flows_mm(river, state.runoffs(forcing, own_mm), np.arange(len(own)))
        intervals = {
            subbasin: Interval.of_record(flow_mm, gauge_at[subbasin])
            if subbasin in gauge_at
            else Interval(weights.errors[self.kind], float(flow_mm[climate_days].mean()))
            for subbasin, flow_mm in enumerate(routed_mm.T)
        }
        return replace(state, intervals=intervals)

    def _runoffs(self, forcing: xr.Dataset) -> list[Runoff]:
        return self._state.runoffs(forcing)

    def _unrouted_mm(self, forcing: xr.Dataset, wanted: Integers) -> Floats:
        state = self._state
        by_outlet_mm = [state.grounds.flow_mm(forcing, state.climate, each) for each in wanted]
        return np.column_stack(by_outlet_mm)[None]


def _usual_fit(river: River) -> RiverFit:
    usual = np.array([limits[1] for limits in REACH_LIMITS.values()])
    return RiverFit(np.ones(len(river.subbasins)), usual)


def _gauged_fit(
    river: River, forcing: xr.Dataset, own_mm: Floats, gauges: Sequence[GaugeRecord]
) -> RiverFit:
    """Fit the reaches and the yields to the gauges' training flow, by penalised least squares.

    The logarithm of a sub-basin's yield is one weight for the whole river, plus one of the first
    gauge below it. So ground below every gauge gets the yield that the gauges have in common.
    """
    gauged = subbasins_of(gauges)
    first_gauge = river.first_below(gauged)
    yield_terms = np.column_stack([np.ones(first_gauge.size), first_gauge[:, None] == gauged])
    least, usual, most = np.array(list(REACH_LIMITS.values())).T

    def fit_of(weights: Floats) -> RiverFit:
        of_reaches, of_yields = np.split(weights, [usual.size])
        return RiverFit(np.exp(yield_terms @ of_yields), usual * np.exp(of_reaches))

    def residuals(weights: Floats) -> Floats:
        (routed_mm,) = flows_mm(river, [fit_of(weights).runoff(river, forcing, own_mm)], gauged)
        errors = [
            (flow_mm - gauge.flow_mm)[gauge.train]
            / (gauge.flow_mm[gauge.train].std() * np.sqrt(gauge.train.sum() * len(gauges)))
            for gauge, flow_mm in zip(gauges, routed_mm.T, strict=True)
        ]
        return np.concatenate([*errors, np.sqrt(_L2_PENALTY) * weights])

    of_yields = np.full(yield_terms.shape[1], _MOST_LOG_YIELD)
    lowest = np.r_[np.log(np.maximum(least / usual, _TOLERANCE)), -of_yields]
    highest = np.r_[np.log(most / usual), of_yields]
    start = np.zeros(lowest.size)
    return fit_of(least_squares(residuals, start, bounds=(lowest, highest), ftol=_TOLERANCE).x)


def _refuse_inflows(forcing: xr.Dataset) -> None:
    if river_of(forcing).inflows:
        raise InputError(
            "The regional model knows only natural rivers, and the network has inflows. "
            "Use 'ensemble' or 'hybrid', or remove the inflows."
        )
