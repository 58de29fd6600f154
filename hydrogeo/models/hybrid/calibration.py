"""Calibrating one member by Levenberg-Marquardt, on exact derivatives.

All the gauges first set one shared map from attributes to parameters. Then, from upstream down,
each gauge's own sub-basins may depart from it, as far as its validation days support.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.dual import COMPLEX_STEP, LANES
from hydrogeo.core.timestep import TimeStep
from hydrogeo.models.hybrid.merging import merged
from hydrogeo.models.hybrid.objective import Objective
from hydrogeo.models.hybrid.stores.parameters import Parameters, Regionalisation, parameters_of
from hydrogeo.models.hybrid.stores.simulator import Simulator
from hydrogeo.models.hybrid.stores.steps import Catchment
from hydrogeo.models.nn.levenberg_marquardt import Trained, train
from hydrogeo.models.simulation.gauged import GaugeRecord
from hydrogeo.river.nodes import subbasins_of

Logits = dict[str, NDArray[Any]]

_MOST_UNITS, _MOST_UNITS_IN_NETWORK = 16, 48
_EPOCHS, _HRU_EPOCHS, _LOCAL_EPOCHS = 25, 5, 12
_HOURLY_EPOCHS = 8  # after a calibration by days
_L2_PENALTY, _LOCAL_L2_PENALTY = 1e-3, 2e-3
_AMPLE_DAYS = 2500  # on a shorter record the prior weighs more, in proportion
_PRIOR_STD = 0.5
_LEAST_GAIN = 1e-3  # a search ends when an epoch lowers its cost by about this share
# A gauge says little about a sub-basin that gives a small part of its water. One departs in full if
# it drains this share of the gauge's area, and else by the square of its share over this.
_AREA_RATIO_TO_DEPART = 0.5
_SHARES_OF_DEPARTURE = (0, 0.5, 0.75, 1)


@dataclass(frozen=True)
class Calibration:
    """A basin ready for calibrations: in full, on few units, and with one for each sub-basin."""

    whole: tuple[Simulator, Regionalisation]
    by_unit: tuple[Simulator, Regionalisation]
    by_subbasin: tuple[Simulator, Regionalisation]
    centre: Floats  # of the prior of the weights

    @classmethod
    def of(
        cls, simulator: Simulator, regionalisation: Regionalisation, usual: Mapping[str, float]
    ) -> "Calibration":
        """Merge the HRUs. `usual` has the logits that the prior is centred on, if not on 0."""
        count = simulator.catchment.river.subbasin_shares.size
        most = _MOST_UNITS if count == 1 else max(_MOST_UNITS_IN_NETWORK // count, 1)
        by_subbasin = merged(simulator, regionalisation, 1)
        by_unit = merged(simulator, regionalisation, most) if most > 1 else by_subbasin
        centre = regionalisation.weights_from(usual)
        return cls((simulator, regionalisation), by_unit, by_subbasin, centre)

    def within(self, rain_factors: tuple[float, float]) -> "Calibration":
        """Return this calibration with limits on the rain factor."""
        limited: dict[str, Any] = {
            name: (
                getattr(self, name)[0],
                replace(getattr(self, name)[1], rain_factors=rain_factors),
            )
            for name in ("whole", "by_unit", "by_subbasin")
        }
        return replace(self, **limited)

    def member(
        self,
        gauges: list[GaugeRecord],
        objectives: list[Objective],
        mean_flow_mm: float,
        rng: np.random.Generator,
    ) -> Parameters:
        """Return the parameters of one member.

        An L2 penalty draws the weights to a random prior, which the data may overrule (anchored
        ensembling: Pearce et al., 2020). So members differ where the data say little.
        """
        coarse, fine = (
            replace(each[0], mean_flow_mm=mean_flow_mm) for each in (self.by_subbasin, self.by_unit)
        )
        wanted = subbasins_of(gauges)
        prior = rng.normal(self.centre, _PRIOR_STD)
        starts = [prior]
        if coarse.catchment.area_shares.size == 1:  # so cheap that a second start is worth it
            starts.append(rng.normal(0, 1, prior.size))
        days = sum(each.days.size for each in objectives) * gauges[0].step.mean_days
        penalty = _L2_PENALTY * max(_AMPLE_DAYS / days, 1)
        is_hourly = gauges[0].step == TimeStep.HOUR
        if is_hourly:
            by_day = [each.by_day() for each in objectives]
            search = Search(coarse.by_day(), wanted, by_day, self.by_subbasin[1].logits)
        else:
            search = Search(coarse, wanted, objectives, self.by_subbasin[1].logits)
        fits = [search.minimise(start, prior, _EPOCHS, penalty) for start in starts]
        weights = min(fits, key=lambda fit: fit.validation_error).weights
        if is_hourly or fine.catchment.area_shares.size > coarse.catchment.area_shares.size:
            search = Search(fine, wanted, objectives, self.by_unit[1].logits)
            epochs = _HOURLY_EPOCHS if is_hourly else _HRU_EPOCHS
            weights = search.minimise(weights, prior, epochs, penalty).weights

        departures: Floats = np.zeros((coarse.catchment.area_shares.size, prior.size))
        if len(gauges) > 1:
            departures = _departures(fine, self.by_unit[1], weights, gauges, objectives)
        return parameters_of(_logits(self.whole[0].catchment, self.whole[1], weights, departures))


def _logits(
    catchment: Catchment, regionalisation: Regionalisation, weights: Floats, departures: Floats
) -> Logits:
    """Add each sub-basin's own departures, by (subbasin, weight), to the shared weights."""
    logits = regionalisation.logits(weights)
    for group, own in regionalisation.logits(departures).items():
        subbasins = _subbasins_of_places(catchment, group)
        logits[group] += own[subbasins, np.arange(subbasins.size)]
    return logits


def _subbasins_of_places(catchment: Catchment, group: str) -> Integers:
    return (
        catchment.subbasins if group == "hrus" else np.arange(catchment.river.subbasin_shares.size)
    )


def _departures(
    simulator: Simulator,
    regionalisation: Regionalisation,
    weights: Floats,
    gauges: list[GaugeRecord],
    objectives: list[Objective],
) -> Floats:
    """Return the (subbasin, weight) departures. Each gauge has the sub-basins above it alone."""
    catchment, is_local = simulator.catchment, regionalisation.is_local
    first_stop = catchment.river.first_below(
        np.r_[subbasins_of(gauges), catchment.river.inflow_subbasins]
    )
    departures = np.zeros((first_stop.size, weights.size))
    shared = regionalisation.logits(weights)

    area_ratios = catchment.river.upstream_shares / catchment.river.upstream_shares[first_stop]
    freedom = np.minimum(area_ratios / _AREA_RATIO_TO_DEPART, 1) ** 2

    def logits(local: NDArray[Any]) -> Logits:
        """All the basin departs, which is harmless: the rest is not run, or is replaced."""
        moved = regionalisation.logits(local @ np.eye(weights.size)[is_local])
        return {
            group: shared[group]
            + freedom[_subbasins_of_places(catchment, group), None] * moved[group]
            for group in shared
        }

    for gauge, objective in zip(gauges, objectives, strict=True):
        wanted, nothing = np.array([gauge.subbasin]), np.zeros(is_local.sum())
        local = (
            Search(simulator, wanted, [objective], logits)
            .minimise(nothing, nothing, _LOCAL_EPOCHS, _LOCAL_L2_PENALTY)
            .weights
        )
        flows_mm = {
            share: simulator.flows_mm(parameters_of(logits(share * local)), wanted)
            for share in _SHARES_OF_DEPARTURE
        }
        area_share = catchment.river.upstream_shares[gauge.subbasin]
        best = min(
            flows_mm,
            key=lambda share: _validation_error(
                simulator.as_recorded(flows_mm[share])[:, 0] / area_share, gauge, objective.power
            ),
        )
        departures[np.ix_(first_stop == gauge.subbasin, is_local)] = best * local
        simulator = simulator.with_outflows(wanted, flows_mm[best])
    return departures * freedom[:, None]


def _validation_error(flow_mm: Floats, gauge: GaugeRecord, power: float) -> float:
    days = np.flatnonzero(gauge.validation)
    return float(np.mean((flow_mm[days] ** power - gauge.flow_mm[days] ** power) ** 2))


class Search:
    """Least squares over some gauges, for any map from weights to the parameters' logits."""

    def __init__(
        self,
        simulator: Simulator,
        wanted: Integers,
        objectives: list[Objective],
        logits: Callable[[NDArray[Any]], Mapping[str, NDArray[Any]]],
    ) -> None:
        self._simulator = simulator.until(1 + max(each.days[-1] for each in objectives))
        self._wanted = wanted
        self._area_shares = simulator.catchment.river.upstream_shares[wanted]
        self._objectives = objectives
        self._logits = logits

    def minimise(self, start: Floats, prior: Floats, epochs: int, penalty: float) -> Trained:
        """Search over the offsets from the prior. The penalised error stands for validation."""

        def errors(offsets: Floats) -> tuple[float, float]:
            error = self.error(prior + offsets)
            cost = error + penalty * offsets @ offsets
            return error, float(np.round(np.log(cost) / _LEAST_GAIN))

        trained = train(
            start - prior,
            lambda offsets: self.linearise(prior + offsets),
            errors,
            epochs=epochs,
            patience=1,
            weight_decay=penalty,
        )
        return Trained(prior + trained.weights, trained.validation_error)

    def error(self, weights: Floats) -> float:
        """Return the mean square of the residuals."""
        flows_mm = self._simulator.flows_mm(parameters_of(self._logits(weights)), self._wanted)
        return float(np.mean(self._residuals(self._simulator.as_recorded(flows_mm)) ** 2))

    def _residuals(self, flows_mm: Floats) -> Floats:
        columns = zip(self._objectives, (flows_mm / self._area_shares).T, strict=True)
        return np.concatenate([each.residuals(flow_mm[each.days]) for each, flow_mm in columns])

    def linearise(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return the residuals and their Jacobian, in one run for every `LANES` weights."""
        stepped = weights + 1j * COMPLEX_STEP * np.eye(weights.size)
        runs = [
            self._simulator.flows_and_slopes(parameters_of(self._logits(lanes)), self._wanted)
            for lanes in np.split(stepped, range(LANES, weights.size, LANES))
        ]
        flows_mm = self._simulator.as_recorded(runs[0][0])
        slopes = np.concatenate([slopes for _, slopes in runs], axis=-1)
        slopes = self._simulator.as_recorded(slopes)
        rows = []
        for column, (objective, share) in enumerate(
            zip(self._objectives, self._area_shares, strict=True)
        ):
            by_flow = objective.slopes(flows_mm[objective.days, column] / share) / share
            rows.append(slopes[objective.days, column] * by_flow[:, None])
        return self._residuals(flows_mm), np.concatenate(rows)
