"""The members' trained correctors, and how much of their correction is applied."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.models.hybrid.corrector.inputs import LAGS, Zones, with_lags
from hydrogeo.models.hybrid.corrector.network import FLOW_INPUTS, Corrector
from hydrogeo.models.hybrid.gauges import Gauge
from hydrogeo.models.hybrid.objective import Objective
from hydrogeo.models.hybrid.stores.parameters import Parameters
from hydrogeo.models.hybrid.stores.simulator import Futures, Simulator
from hydrogeo.samples.inputs import gain_for

_SOIL_FILL_GAIN = 0.3
_OUTLET = np.zeros(1, int)


@dataclass(frozen=True)
class CorrectorNetwork:
    """One member's trained `Corrector`."""

    hidden: int  # units
    input_gains: Floats  # what multiplies each input
    weights: Floats

    @property
    def shape(self) -> Corrector:
        """The network that the weights belong to."""
        return Corrector(self.input_gains.size, self.hidden)


@dataclass(frozen=True)
class Correction:
    """A corrector for each member."""

    zones: Zones
    flow_scale_mm: float  # the flow's standard deviation; a network's output of 1 stands for it
    networks: tuple[CorrectorNetwork, ...]
    share: float  # from 0 to 1: how much of the correction validation supports

    def flow_mm(self, member: int, features: Floats) -> Floats:
        """Move the stores' flow that share of the way to the corrected flow."""
        network = self.networks[member]
        stores_mm = features[..., :FLOW_INPUTS].sum(axis=-1)
        output = network.shape.run(network.weights, features * network.input_gains)
        return np.maximum(stores_mm + self.share * (self.flow_scale_mm * output - stores_mm), 0)


def features_of(
    zones: Zones, simulator: Simulator, parameters: Parameters, forcing: xr.Dataset
) -> Floats:
    """Run one member's stores, and return the unscaled (day, input) of its network."""
    return with_lags(_padded_signals(zones, simulator, parameters, forcing))


def future_features(
    zones: Zones,
    simulator: Simulator,
    parameters: Parameters,
    forcing: xr.Dataset,
    futures: Futures,
) -> Floats:
    """Return the (future, 1 + day, input) of the last day of the past, and of each future."""
    past = _padded_signals(zones, simulator, parameters, forcing)
    _, history = simulator.futures_mm(parameters, futures, _OUTLET, keeps_history=True)
    weather = futures.normals[futures.seasons]
    weather["rain_mm"] = futures.rain_mm
    coming = zones.signals(parameters, history, weather.reshape(-1, weather.shape[-1]), None)
    recent = past[futures.after[:, None] + np.arange(LAGS + 1)]
    return with_lags(np.concatenate([recent, coming.reshape(*futures.seasons.shape, -1)], axis=1))


def train_correction(
    zones: Zones,
    features: Sequence[Floats],
    objectives: Sequence[Objective],
    gauge: Gauge,
    hidden: int,
    rng: np.random.Generator,
) -> Correction:
    """Train each member's network, and find the share with the least error in validation."""
    scale_mm = float(gauge.flow_mm[gauge.train].std())
    networks = []
    for own, objective in zip(features, objectives, strict=True):
        gains = gain_for(own[objective.days].std(axis=0))
        gains[:FLOW_INPUTS] = 1 / scale_mm  # as the output, so that they can pass unchanged
        gains[-1] *= _SOIL_FILL_GAIN
        weights = Corrector(gains.size, hidden).fit(own * gains, objective, scale_mm, rng)
        networks.append(CorrectorNetwork(hidden, gains, weights))

    whole = Correction(zones, scale_mm, tuple(networks), share=1.0)
    seen = [own[gauge.validation] for own in features]
    stores_mm = np.mean([own[:, :FLOW_INPUTS].sum(axis=1) for own in seen], axis=0)
    added_mm = np.mean([whole.flow_mm(*each) for each in enumerate(seen)], axis=0) - stores_mm
    share = added_mm @ (gauge.flow_mm[gauge.validation] - stores_mm) / (added_mm @ added_mm or 1)
    return replace(whole, share=float(np.clip(share, 0, 1)))


def _padded_signals(
    zones: Zones, simulator: Simulator, parameters: Parameters, forcing: xr.Dataset
) -> Floats:
    signals = zones.signals(
        parameters, simulator.history(parameters)[1], simulator.weather, forcing
    )
    return np.pad(signals, ((LAGS, 0), (0, 0)))
