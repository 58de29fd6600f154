"""The regional LSTMs on parts of a river, each of which they take for a basin of its own.

A part is one sub-basin, or all the ground that feeds a gauge.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.river import hru_subbasins, river_of, without_river
from hydrogeo.models.regional.adaptation import Record, adapt
from hydrogeo.models.regional.description import DescribedBasin, Description
from hydrogeo.models.regional.lstm_layer import Singles
from hydrogeo.models.regional.neural import BasinNetwork
from hydrogeo.models.regional.signals import SPIN_UP_DAYS, DailyInputs, daily_inputs
from hydrogeo.models.regional.weights import RegionalWeights
from hydrogeo.models.simulation.base import Climate
from hydrogeo.models.simulation.days import Days
from hydrogeo.models.simulation.gauged import GaugeRecord
from hydrogeo.samples import daily

_LEAST_FLOW_MM = 0.01

Part = tuple[xr.Dataset, Climate]  # the weather of some HRUs, and its normals


@dataclass(frozen=True)
class Ground:
    """What the LSTMs know of one part of a river."""

    description: Description
    biases: Singles  # (network, bias), with no flow record
    adapted: tuple[BasinNetwork, ...] | None  # to its gauge, if it has one

    @classmethod
    def of(
        cls, part: Part, climate_days: Flags, weights: RegionalWeights, gauge: GaugeRecord | None
    ) -> "Ground":
        """Describe some ground, and adapt the LSTMs to the flow that it gives, if that is known."""
        basin = DescribedBasin.of(*part, climate_days)
        attributes = weights.scale.encode(basin.attributes[None])
        networks = [trained.ungauged(attributes, basin.place) for trained in weights.networks]
        networks = [network._replace(bias=network.bias[0]) for network in networks]
        adapted = None
        if gauge:
            record = _daily_record(basin, gauge, networks)
            adapted = tuple(
                adapt(start, trained.network.embedding_kernel, record)
                for start, trained in zip(networks, weights.networks, strict=True)
            )
        return cls(basin.description, np.array([each.bias for each in networks]), adapted)


@dataclass(frozen=True)
class Grounds:
    """The LSTMs of one river. They are saved whole, so later weights change no saved model.

    The keys are the numbers of sub-basins, counted from 0 at the outlet.
    """

    networks: tuple[BasinNetwork, ...]  # those of any ground with no gauge, but for their biases
    subbasins: dict[int, Ground]  # each one's own ground
    above: dict[int, Ground]  # all the ground that feeds each one's outlet

    @classmethod
    def of(
        cls, weights: RegionalWeights, subbasins: dict[int, Ground], above: dict[int, Ground]
    ) -> "Grounds":
        """Keep the shared weights of the LSTMs beside some grounds."""
        networks = (trained.network for trained in weights.networks)
        shared = tuple(BasinNetwork(n.lstm_kernel, n.gain_kernel, n.bias) for n in networks)
        return cls(shared, subbasins, above)

    def runoff_mm(self, forcing: xr.Dataset, climate: Climate) -> Floats:
        """Return the (step, subbasin) runoff, in mm a day over each sub-basin's own area."""
        return np.column_stack(
            [
                self._flow_mm(ground, part_inside(forcing, climate, subbasin))
                for subbasin, ground in sorted(self.subbasins.items())
            ]
        )

    def flow_mm(self, forcing: xr.Dataset, climate: Climate, subbasin: int) -> Floats:
        """Return the flow at one sub-basin's outlet, in mm a day over the ground that feeds it."""
        return self._flow_mm(self.above[subbasin], part_above(forcing, climate, subbasin))

    def _flow_mm(self, ground: Ground, part: Part) -> Floats:
        days = Days.of(*part)
        weather = ground.description.weather(days.forcing, days.climate)
        ungauged = zip(self.networks, ground.biases, strict=True)
        networks = ground.adapted or [network._replace(bias=bias) for network, bias in ungauged]
        return days.means(_mean_flow_mm(networks, daily_inputs(weather)))


def part_inside(forcing: xr.Dataset, climate: Climate, subbasin: int) -> Part:
    """Return the weather of one sub-basin's own HRUs."""
    return _part(forcing, climate, hru_subbasins(forcing) == subbasin)


def part_above(forcing: xr.Dataset, climate: Climate, subbasin: int) -> Part:
    """Return the weather of the HRUs whose runoff reaches a sub-basin's outlet, past no inflow."""
    is_feeding = river_of(forcing).feeding(np.array([subbasin]))
    return _part(forcing, climate, is_feeding[hru_subbasins(forcing)])


def _part(forcing: xr.Dataset, climate: Climate, is_inside: Flags) -> Part:
    daily.require_hru_count(forcing, climate.monthly_normals.shape[2])
    normals = climate.monthly_normals[..., is_inside]
    return without_river(forcing).isel(hru=is_inside), replace(climate, monthly_normals=normals)


def _daily_record(
    basin: DescribedBasin, gauge: GaugeRecord, networks: Sequence[BasinNetwork]
) -> Record:
    """Lay a gauge's flow out by days. A month's is spread in the shape of the LSTMs' own flow."""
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
