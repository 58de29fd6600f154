"""A network whose output never falls, and never levels off, as its inputs grow.

It has a linear path and softplus units, and every weight on a path from an input is a square, as
in the monotone networks of Dugas et al. (2001).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import expit

from hydrogeo.core.arrays import Flags, Floats, Integers, Records
from hydrogeo.forcing import rain as gauges
from hydrogeo.models.hybrid.merging import group_alike, group_weights
from hydrogeo.models.hybrid.objective import Objective
from hydrogeo.models.hybrid.stores.kernel import History
from hydrogeo.models.hybrid.stores.parameters import Parameters
from hydrogeo.models.hybrid.stores.simulator import Futures, Simulator
from hydrogeo.models.nn.levenberg_marquardt import train
from hydrogeo.models.simulation.gauged import GaugeRecord
from hydrogeo.river.nodes import OUTLET
from hydrogeo.samples.inputs import gain_for

FLOW_INPUTS = 3  # the stores' three outflows come first

_EPOCHS = 25
_L2_PENALTY = 3e-4
# A unit's bias is this gain times its weight, plus this offset: at 0, the unit is nearly off.
_BIAS_GAIN = 3
_BIAS_OFFSET = -2


class Layers(NamedTuple):
    """The weights of a corrector, by their place in it."""

    linear: Floats  # from each input straight to the output
    kernel: Floats  # (input, unit)
    bias: Floats  # of each unit
    outward: Floats  # from each unit to the output


@dataclass(frozen=True)
class Corrector:
    """The shape of the network, which with weights of 0 returns the stores' flow.

    The last input, the soil's fill, only shifts the units: a wet soil with no rain adds little.
    """

    inputs: int
    hidden: int

    @property
    def size(self) -> int:
        """The number of weights."""
        return self.inputs + (self.inputs + 2) * self.hidden

    def layers(self, weights: Floats) -> Layers:
        """Return the weights as they act."""
        roots = self._roots(weights)
        return Layers(roots.linear**2, roots.kernel**2, roots.bias, roots.outward**2)

    def run(self, weights: Floats, features: Floats) -> Floats:
        """Return the scaled flow for each row of inputs."""
        layers = self.layers(weights)
        units = softplus(features @ layers.kernel + layers.bias) - softplus(layers.bias)
        return features @ layers.linear + units @ layers.outward

    def jacobian(self, weights: Floats, features: Floats) -> Floats:
        """Return the (row, weight) derivatives of `run`."""
        roots = self._roots(weights)
        sums = features @ roots.kernel**2 + roots.bias
        unit_slopes = expit(sums) * roots.outward**2
        by_linear = 2 * roots.linear * features
        by_kernel = 2 * roots.kernel * features[:, :, None] * unit_slopes[:, None]
        by_bias = _BIAS_GAIN * (unit_slopes - expit(roots.bias) * roots.outward**2)
        by_outward = 2 * roots.outward * (softplus(sums) - softplus(roots.bias))
        return np.hstack([by_linear, by_kernel.reshape(len(features), -1), by_bias, by_outward])

    def fit(
        self, features: Floats, objective: Objective, scale_mm: float, rng: np.random.Generator
    ) -> Floats:
        """Return weights that make `scale_mm` × `run` the flow of the objective's days."""
        features = features[objective.days]

        def flow_mm(weights: Floats) -> Floats:
            return scale_mm * np.maximum(self.run(weights, features), 0)

        def linearise(weights: Floats) -> tuple[Floats, Floats]:
            simulated_mm = flow_mm(weights)
            slopes = scale_mm * objective.slopes(simulated_mm)
            jacobian = self.jacobian(weights, features) * slopes[:, None]
            return objective.residuals(simulated_mm), jacobian

        def errors(weights: Floats) -> tuple[float, float]:
            error = float(np.mean(objective.residuals(flow_mm(weights)) ** 2))
            return error, error + _L2_PENALTY * float(weights @ weights)

        start = self._first_weights(rng)
        trained = train(
            start, linearise, errors, epochs=_EPOCHS, patience=1, weight_decay=_L2_PENALTY
        )
        return trained.weights

    def _first_weights(self, rng: np.random.Generator) -> Floats:
        """Start a little under the stores' flow, with every other path slightly open."""
        from_flows = np.full(FLOW_INPUTS, -0.1)
        from_others = rng.uniform(0.03, 0.1, self.inputs - FLOW_INPUTS)
        kernel = rng.uniform(0.05, 0.3, self.inputs * self.hidden)
        bias = rng.normal(0, 0.3, self.hidden)
        outward = rng.uniform(0.1, 0.3, self.hidden)
        return np.concatenate([from_flows, from_others, kernel, bias, outward])

    def _roots(self, weights: Floats) -> Layers:
        """Return the biases, and the square roots of the other weights."""
        edges = np.cumsum([self.inputs, self.inputs * self.hidden, self.hidden])
        linear, kernel, bias, outward = np.split(weights.copy(), edges)
        linear[:FLOW_INPUTS] += 1
        linear[-1] = 0
        kernel = kernel.reshape(self.inputs, self.hidden)
        return Layers(linear, kernel, _BIAS_GAIN * bias + _BIAS_OFFSET, outward)


def softplus(values: Floats) -> Floats:
    """Return log(1 + exp(values))."""
    return np.logaddexp(0, values)


LAGS = 2

_RUNOFF_ZONES, _RAIN_ZONES = 3, 6
_HALF_SNOW_C = 0.5


@dataclass(frozen=True)
class Zones:
    """Where the corrector sees the pattern of the rain: at gauges or, with none, on the HRUs."""

    area_shares: Floats  # of the HRUs
    of_hrus: Integers  # for the runoff: HRUs whose rain is alike
    gauge_ids: tuple[str, ...]
    gauge_ratios: Floats  # each gauge's rain over the basin's, in training
    rain_weights: Floats  # (place, zone) weights that give each zone's mean rain

    @classmethod
    def of(
        cls, forcing: xr.Dataset, weather: Records, shares: Floats, train: Flags, most_gauges: int
    ) -> "Zones":
        """Choose the gauges to see; with none, group the HRUs."""
        ids = gauges.steady_gauges(forcing, train, most_gauges) if most_gauges else ()
        rain_mm = weather["rain_mm"]
        read_mm = gauges.readings(forcing, ids)[train]
        basin_on_days_read_mm = (rain_mm[train] @ shares) @ np.isfinite(read_mm)
        ratios = np.nansum(read_mm, axis=0) * gain_for(basin_on_days_read_mm)
        places_mm = _rain_at(ids, ratios, rain_mm, shares, forcing)
        zones = group_alike(places_mm[train].T, len(ids) or _RAIN_ZONES)
        of_hrus = group_alike(rain_mm[train].T, _RUNOFF_ZONES)
        return cls(shares, of_hrus, ids, ratios, group_weights(zones, np.ones(zones.size)))

    def signals(
        self, parameters: Parameters, history: History, weather: Records, forcing: xr.Dataset | None
    ) -> Floats:
        """Return (day, signal) of one run of the stores. A `forcing` adds its gauges' readings."""
        shares, slopes = self.area_shares, history.hillslopes[:, 0]
        by_zone = np.eye(self.of_hrus.max() + 1)[self.of_hrus] * shares[:, None]
        places_mm = _rain_at(self.gauge_ids, self.gauge_ratios, weather["rain_mm"], shares, forcing)
        liquid_share = expit(weather["temperature_c"] @ shares - _HALF_SNOW_C)
        return np.column_stack(
            [
                *(slopes[name] for name in ("direct_mm", "routed_mm", "slow_mm")),
                history.hrus["quick_mm"] @ by_zone,
                places_mm @ self.rain_weights * liquid_share[:, None],
                history.hrus["soil_mm"] @ (shares / parameters.hrus["soil_mm"]),
            ]
        )


def with_lags(signals: Floats) -> Floats:
    """Turn (..., day, signal) into the inputs of all the days but the first `LAGS`.

    They are today's three outflows, yesterday's flow, three days of quick runoff and of rain by
    zone, and the soil's fill.
    """
    days = signals.shape[-2]
    by_lag = [signals[..., LAGS - lag : days - lag, :] for lag in range(LAGS + 1)]
    outflows_mm = by_lag[0][..., :FLOW_INPUTS]
    yesterdays_flow_mm = by_lag[1][..., :FLOW_INPUTS].sum(axis=-1, keepdims=True)
    by_zone_mm = [day[..., FLOW_INPUTS:-1] for day in by_lag]
    soil_fill = by_lag[0][..., -1:]
    return np.concatenate([outflows_mm, yesterdays_flow_mm, *by_zone_mm, soil_fill], axis=-1)


def _rain_at(
    gauge_ids: tuple[str, ...],
    gauge_ratios: Floats,
    hru_rain_mm: Floats,
    area_shares: Floats,
    forcing: xr.Dataset | None,
) -> Floats:
    """Return the gauges' rain, with a gap filled by what each usually reads beside the basin's."""
    if not gauge_ids:
        return hru_rain_mm
    rain_mm = (hru_rain_mm @ area_shares)[:, None] * gauge_ratios
    if forcing is not None:
        read_mm = gauges.readings(forcing, gauge_ids)
        rain_mm = np.where(np.isnan(read_mm), rain_mm, read_mm)
    return np.maximum(rain_mm, 0)


_SOIL_FILL_GAIN = 0.3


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
    _, history = simulator.futures_mm(parameters, futures, OUTLET, keeps_history=True)
    weather = futures.normals[futures.seasons]
    weather["rain_mm"] = futures.rain_mm
    coming = zones.signals(parameters, history, weather.reshape(-1, weather.shape[-1]), None)
    recent = past[futures.after[:, None] + np.arange(LAGS + 1)]
    return with_lags(np.concatenate([recent, coming.reshape(*futures.seasons.shape, -1)], axis=1))


def train_correction(
    zones: Zones,
    features: Sequence[Floats],
    objectives: Sequence[Objective],
    gauge: GaugeRecord,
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
