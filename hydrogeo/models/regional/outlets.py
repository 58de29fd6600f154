"""The regional networks at the outlet of each sub-basin, all above which is taken as one basin."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing import river
from hydrogeo.models.hybrid.gauges import Gauge
from hydrogeo.models.regional.basin.description import DescribedBasin, Description
from hydrogeo.models.regional.network.adaptation import Record, adapt
from hydrogeo.models.regional.network.inputs import SPIN_UP_DAYS, DailyInputs, daily_inputs
from hydrogeo.models.regional.network.lstm import Singles
from hydrogeo.models.regional.network.network import BasinNetwork
from hydrogeo.models.regional.weights import RegionalWeights
from hydrogeo.models.simulation.base import Climate
from hydrogeo.models.simulation.days import Days
from hydrogeo.samples import daily

_LEAST_FLOW_MM = 0.01


@dataclass(frozen=True)
class Outlet:
    """What the networks know of the basin above one place."""

    description: Description
    biases: Singles  # (network, bias), with no flow record
    adapted: tuple[BasinNetwork, ...] | None  # to its gauge, if it has one


@dataclass(frozen=True)
class Outlets:
    """The networks of one river. They are saved whole, so later weights change no saved model."""

    networks: tuple[BasinNetwork, ...]  # those of any outlet with no gauge, but for their biases
    by_number: dict[str, Outlet]  # of the sub-basin; "1" is the whole basin's

    def flow_mm(self, forcing: xr.Dataset, climate: Climate, number: int) -> Floats:
        """Return the networks' mean flow, as a depth over the area above one outlet."""
        outlet = self.by_number[str(number)]
        days = Days.of(*_above(forcing, climate, number))
        weather = outlet.description.weather(days.forcing, days.climate)
        ungauged = zip(self.networks, outlet.biases, strict=True)
        networks = outlet.adapted or [network._replace(bias=bias) for network, bias in ungauged]
        return days.means(_mean_flow_mm(networks, daily_inputs(weather)))


def fit_outlets(
    forcing: xr.Dataset,
    climate: Climate,
    climate_days: Flags,
    numbers: Iterable[int],
    gauges: Sequence[Gauge],
    weights: RegionalWeights,
) -> Outlets:
    """Describe the basin above each of some outlets, and adapt to the gauges among them."""
    gauge_at = {gauge.subbasin + 1: gauge for gauge in gauges}
    by_number = {}
    networks: list[BasinNetwork] = []
    for number in numbers:
        basin = DescribedBasin.of(*_above(forcing, climate, number), climate_days)
        attributes = weights.scale.encode(basin.attributes[None])
        networks = [trained.ungauged(attributes, basin.place) for trained in weights.networks]
        networks = [network._replace(bias=network.bias[0]) for network in networks]
        adapted = None
        if gauge := gauge_at.get(number):
            record = _daily_record(basin, gauge, networks)
            adapted = tuple(
                adapt(start, trained.network.embedding_kernel, record)
                for start, trained in zip(networks, weights.networks, strict=True)
            )
        biases = np.array([network.bias for network in networks])
        by_number[str(number)] = Outlet(basin.description, biases, adapted)
    return Outlets(tuple(networks), by_number)


def natural_outlets(forcing: xr.Dataset) -> list[int]:
    """Number the sub-basins that have no measured inflow at or above their outlet."""
    if not river.has_river(forcing):
        return [1]
    inflows = river.sites_of(forcing)["subbasin"][river.inflow_ids(forcing)]
    is_replaced = np.isin(forcing["hru_subbasin"].values, inflows)
    numbers = range(1, forcing.sizes["subbasin"] + 1)
    return [n for n in numbers if not is_replaced[river.hrus_above(forcing, n)].any()]


def hrus_above(forcing: xr.Dataset, number: int) -> Flags:
    """Mark the HRUs above an outlet. A forcing with no river network has only outlet 1."""
    if number == 1:
        return np.ones(forcing.sizes["hru"], bool)
    return river.hrus_above(forcing, number)


def _above(forcing: xr.Dataset, climate: Climate, number: int) -> tuple[xr.Dataset, Climate]:
    daily.require_hru_count(forcing, climate.monthly_normals.shape[2])
    is_above = hrus_above(forcing, number)
    normals = climate.monthly_normals[..., is_above]
    return forcing.isel(hru=is_above), Climate(climate.variables, normals)


def _daily_record(basin: DescribedBasin, gauge: Gauge, networks: Sequence[BasinNetwork]) -> Record:
    """A monthly flow is spread over its days in the shape of the networks' own."""
    rows = basin.days.rows
    flow_mm = gauge.flow_mm[rows]
    if gauge.step == TimeStep.MONTH:
        shape_mm = _mean_flow_mm(networks, basin.inputs) + _LEAST_FLOW_MM
        flow_mm = flow_mm * shape_mm / basin.days.means(shape_mm)[rows]
    return Record.of(basin.inputs, flow_mm, gauge.train[rows], gauge.validation[rows])


def _mean_flow_mm(networks: Sequence[BasinNetwork], inputs: DailyInputs) -> Floats:
    signals = inputs.signals[:, None]
    paths_mm = inputs.paths_mm[:, None]
    flows_mm = [network.flow_mm(signals, paths_mm)[SPIN_UP_DAYS:, 0] for network in networks]
    return np.mean(flows_mm, axis=0)
