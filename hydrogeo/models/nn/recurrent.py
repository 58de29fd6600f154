"""Small tanh networks, with or without a loop, and their exact Jacobians through time.

The weights are one vector: layer by layer and unit by unit, each unit's bias last. Derivatives
are carried forward by real-time recurrent learning (Williams and Zipser, 1989).
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numba
import numpy as np

from hydrogeo.core.arrays import Floats, Integers

_compiled = numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})


@dataclass(frozen=True)
class Network:
    """Hidden tanh layers and linear outputs.

    The last `feedback` outputs join the inputs (NARX), or with `context` the hidden units' last
    values do (Elman). A loop has one output, and a context one hidden layer.
    """

    inputs: int
    hidden: tuple[int, ...]
    feedback: int = 0
    context: bool = False
    outputs: int = 1

    @property
    def sizes(self) -> Integers:
        """The width of each layer, the inputs first."""
        looped = self.hidden[0] if self.context else self.feedback
        return np.array([self.inputs + looped, *self.hidden, self.outputs])

    @property
    def has_loop(self) -> bool:
        """Whether a day's output depends on the days before."""
        return self.context or self.feedback > 0

    @property
    def weight_count(self) -> int:
        """Biases included."""
        return int((self.sizes[:-1] + 1) @ self.sizes[1:])

    def initial_weights(self, rng: np.random.Generator) -> Floats:
        """Small enough that a loop starts stable."""
        layers = [
            rng.normal(0, 0.5 / math.sqrt(fan_in), (fan_in + 1) * units)
            for fan_in, units in pairwise(self.sizes)
        ]
        return np.concatenate(layers)

    def layers(self, weights: Floats) -> list[tuple[Floats, Floats]]:
        """Return each layer's (input, unit) kernel and its biases."""
        parts = np.split(weights, np.cumsum((self.sizes[:-1] + 1) * self.sizes[1:])[:-1])
        rows = [part.reshape(units, -1) for part, units in zip(parts, self.sizes[1:], strict=True)]
        return [(row[:, :-1].T, row[:, -1]) for row in rows]

    def run(self, weights: Floats, inputs: Floats) -> Floats:
        """Return the outputs for each row of (time, input), flattened. A loop starts from 0."""
        if self.has_loop:
            return self._run(weights, inputs, np.empty((0, weights.size)))
        *hidden, (last_kernel, last_bias) = self.layers(weights)
        for kernel, bias in hidden:
            inputs = np.tanh(inputs @ kernel + bias)
        return (inputs @ last_kernel + last_bias).ravel()

    def run_with_jacobian(self, weights: Floats, inputs: Floats) -> tuple[Floats, Floats]:
        """Return the outputs, and their (output, weight) derivatives."""
        jacobian = np.empty((len(inputs) * self.outputs, weights.size))
        return self._run(weights, inputs, jacobian), jacobian

    def _run(self, weights: Floats, inputs: Floats, jacobian: Floats) -> Floats:
        kernel = _run_elman if self.context else _run_layers
        return kernel(weights, self.sizes.astype(np.uint64), inputs, jacobian)


@_compiled
def _tanh(x: float) -> float:
    """Twice as fast as the library's, and within 1e-15 of it."""
    return 1 - 2 / (math.exp(2 * min(x, 30.0)) + 1)


# The sizes and offsets are unsigned: without a test for a negative index, the loops vectorise.
_ZERO, _ONE = np.uint64(0), np.uint64(1)


@_compiled
def _run_layers(weights: Floats, sizes: Integers, inputs: Floats, jacobian: Floats) -> Floats:
    """Run a feed-forward or NARX network, and fill `jacobian` unless it is empty."""
    days = len(inputs)
    outside = np.uint64(inputs.shape[1])  # inputs that are not fed back
    layers = sizes.size - 1
    feedback = int(np.int64(sizes[0] - outside))
    width = np.int64(sizes[-1])  # outputs a day
    outputs = np.zeros(days * width)
    activation = np.zeros((layers + 1, np.int64(sizes.max())))
    slope = np.zeros_like(activation)  # of the output, against each unit's weighted sum
    for day in range(days):
        for i in range(outside):
            activation[0, i] = inputs[day, i]
        for lag in range(min(feedback, day)):
            activation[0, np.int64(outside) + lag] = outputs[day - lag - 1]
        at = _ZERO
        for layer in range(layers):
            fan_in = sizes[layer]
            for unit in range(sizes[layer + 1]):
                total = weights[at + fan_in]
                for i in range(fan_in):
                    total += weights[at + i] * activation[layer, i]
                activation[layer + 1, unit] = _tanh(total) if layer < layers - 1 else total
                at += fan_in + _ONE
        for output in range(width):
            row = day * width + output
            outputs[row] = activation[layers, output]
            if not len(jacobian):
                continue
            for other in range(width):
                slope[layers, other] = other == output
            # Back through today's layers; then the loop adds the earlier days' derivatives.
            end = at
            for layer in range(layers - 1, -1, -1):
                fan_in = sizes[layer]
                end -= (fan_in + _ONE) * sizes[layer + 1]
                wanted = _ZERO if layer else outside  # the outside inputs need no slope
                for i in range(wanted, fan_in):
                    slope[layer, i] = 0.0
                for unit in range(sizes[layer + 1]):
                    first, above = end + unit * (fan_in + _ONE), slope[layer + 1, unit]
                    for i in range(fan_in):
                        jacobian[row, first + i] = above * activation[layer, i]
                    jacobian[row, first + fan_in] = above
                    for i in range(wanted, fan_in):
                        slope[layer, i] += above * weights[first + i]
                if layer:
                    for i in range(fan_in):
                        slope[layer, i] *= 1 - activation[layer, i] ** 2
            for lag in range(min(feedback, day)):
                carried, today = slope[0, np.int64(outside) + lag], jacobian[day]
                earlier = jacobian[day - lag - 1]
                for w in range(weights.size):
                    today[w] += carried * earlier[w]
    return outputs


@_compiled
def _run_elman(weights: Floats, sizes: Integers, inputs: Floats, jacobian: Floats) -> Floats:
    """Run an Elman (1990) network, and fill `jacobian` unless it is empty."""
    days, outside = inputs.shape
    fan_in = np.int64(sizes[0])
    units = np.int64(sizes[1])
    inner = units * (fan_in + 1)  # weights of the hidden layer
    kernel = weights[:inner].reshape(units, fan_in + 1)
    outputs = np.empty(days)
    layer_inputs = np.ones(fan_in + 1)  # the last stays 1, for the bias
    state = np.zeros(units)
    before = np.zeros((units, inner))  # derivatives of yesterday's state
    now = np.zeros((units, inner))  # and of today's
    for day in range(days):
        for i in range(fan_in):
            layer_inputs[i] = inputs[day, i] if i < outside else state[i - outside]
        outputs[day] = weights[-1]
        for unit in range(units):
            total = 0.0
            for i in range(fan_in + 1):
                total += kernel[unit, i] * layer_inputs[i]
            state[unit] = _tanh(total)
            outputs[day] += weights[inner + unit] * state[unit]
        if not len(jacobian):
            continue
        row = jacobian[day]
        row[:] = 0.0
        for unit in range(units):
            own, slope = now[unit], 1 - state[unit] ** 2
            own[:] = 0.0
            for i in range(fan_in + 1):
                own[unit * (fan_in + 1) + i] = slope * layer_inputs[i]
            for other in range(units):
                carried, earlier = slope * kernel[unit, outside + other], before[other]
                for w in range(inner):
                    own[w] += carried * earlier[w]
            share = weights[inner + unit]
            for w in range(inner):
                row[w] += share * own[w]
            row[inner + unit] = state[unit]
        row[-1] = 1.0
        before, now = now, before
    return outputs
