"""A tanh network fed with its own past outputs, and its exact Jacobian through time."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numba
import numpy as np

from hydrogeo.arrays import Floats, Integers


@dataclass(frozen=True)
class ClosedLoopNetwork:
    """Hidden tanh layers and one linear output; the last `feedback` outputs join the inputs.

    The weights are one vector: layer by layer and unit by unit, each unit's bias last.
    """

    inputs: int
    feedback: int
    hidden: tuple[int, ...]

    @property
    def _sizes(self) -> Integers:
        return np.array([self.inputs + self.feedback, *self.hidden, 1])

    def initial_weights(self, rng: np.random.Generator) -> Floats:
        """Small enough that the loop starts stable."""
        layers = [
            rng.normal(0, 0.5 / math.sqrt(fan_in), (fan_in + 1) * units)
            for fan_in, units in pairwise(self._sizes)
        ]
        return np.concatenate(layers)

    def run(self, weights: Floats, inputs: Floats) -> Floats:
        """The output for each row of (time, input), starting from past outputs of 0."""
        return _run(weights, self._sizes, inputs, np.empty((0, weights.size)))

    def run_with_jacobian(self, weights: Floats, inputs: Floats) -> tuple[Floats, Floats]:
        """The outputs, and their (time, weight) derivatives."""
        jacobian = np.empty((len(inputs), weights.size))
        return _run(weights, self._sizes, inputs, jacobian), jacobian


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _run(weights: Floats, sizes: Integers, inputs: Floats, jacobian: Floats) -> Floats:
    """Real-time recurrent learning: Williams and Zipser (1989), Neural Computation 1(2)."""
    days, outside = inputs.shape
    feedback, layers = sizes[0] - outside, sizes.size - 1
    outputs = np.zeros(days)
    activity = np.zeros((layers + 1, sizes.max()))
    slope = np.zeros_like(activity)  # of the output, against each unit's weighted sum
    for day in range(days):
        for i in range(outside):
            activity[0, i] = inputs[day, i]
        for lag in range(feedback):
            activity[0, outside + lag] = outputs[day - lag - 1] if day > lag else 0.0
        at = 0
        for layer in range(layers):
            fan_in = sizes[layer]
            for unit in range(sizes[layer + 1]):
                row = weights[at : at + fan_in]
                total = weights[at + fan_in]
                for i in range(fan_in):
                    total += row[i] * activity[layer, i]
                activity[layer + 1, unit] = math.tanh(total) if layer < layers - 1 else total
                at += fan_in + 1
        outputs[day] = activity[layers, 0]
        if not jacobian.shape[0]:
            continue

        slope[layers, 0] = 1.0
        for layer in range(layers - 1, -1, -1):
            fan_in = sizes[layer]
            for i in range(fan_in):
                slope[layer, i] = 0.0
            for unit in range(sizes[layer + 1] - 1, -1, -1):
                at -= fan_in + 1
                row, derivative = weights[at : at + fan_in], jacobian[day, at : at + fan_in + 1]
                above = slope[layer + 1, unit]
                for i in range(fan_in):
                    derivative[i] = above * activity[layer, i]
                    slope[layer, i] += above * row[i]
                derivative[fan_in] = above
            if layer:
                for i in range(fan_in):
                    slope[layer, i] *= 1 - activity[layer, i] ** 2
        for lag in range(min(feedback, day)):
            carried = slope[0, outside + lag]
            for w in range(weights.size):
                jacobian[day, w] += carried * jacobian[day - lag - 1, w]
    return outputs
