"""A network whose output never falls, and never levels off, as its inputs grow.

It has a linear path and softplus units, and every weight on a path from an input is a square, as
in the monotone networks of Dugas et al. (2001).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from hydrogeo.core.arrays import Floats
from hydrogeo.models.hybrid.objective import Objective
from hydrogeo.models.nn.levenberg_marquardt import train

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
