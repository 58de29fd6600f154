"""Training one regional network, with an embedding for each of its basins."""

import math
from typing import Any

import numpy as np

from hydrogeo.models.nn.keras_backend import keras, tf
from hydrogeo.models.regional import lstm_layer
from hydrogeo.models.regional.lstm_layer import Singles
from hydrogeo.models.regional.neural import ROOT_OFFSET_MM, ROOT_WEIGHT, Network
from hydrogeo.models.regional.signals import ATTRIBUTES, MAY_BE_MISSING, PATHS, SIGNALS
from hydrogeo.models.training.batches import LANES, SCORED_DAYS, WARM_UP_DAYS, Batch

_TRAITS = 32
_EMBEDDING_SIZE = 12
_EMBEDDING_GAIN = 3.0  # a basin is in few batches, so its embedding takes longer steps
_EMBEDDING_NOISE = 0.25
_EMBEDDING_PENALTY = 1e-3
_LEARNING_RATE = 5e-3
_WEIGHT_DECAY = 0.08
_DROPOUT = 0.1
_RAMP_SHARE = 0.02
_FIRST_GAIN_BIAS = -1.8  # the paths then add up to about the runoff of one store
_LONGEST_MEMORY_DAYS = 100


class Trainer:
    """AdamW (Loshchilov and Hutter, 2019) on 1 − NSE, at a rate that falls along a cosine."""

    def __init__(self, basins: int, units: int, steps: int, rng: np.random.Generator) -> None:
        self._network = Network(*map(_variable, _first_weights(units, rng)))
        self._embeddings = _variable(np.zeros((basins, _EMBEDDING_SIZE)))
        self._weights: list[Any] = [*self._network, self._embeddings]
        ramp = math.ceil(_RAMP_SHARE * steps)
        rate = keras.optimizers.schedules.CosineDecay(
            0.0, max(steps - ramp, 1), 0.01, warmup_target=_LEARNING_RATE, warmup_steps=ramp
        )
        self._optimiser = keras.optimizers.AdamW(rate, _WEIGHT_DECAY, 0.9, 0.99, global_clipnorm=1)
        self._optimiser.exclude_from_weight_decay([self._network.bias, self._embeddings])
        self._optimiser.build(self._weights)
        self._apply = tf.function(self._optimiser.apply, jit_compile=True, autograph=False)
        self._step = tf.function(self._descend, autograph=False)
        self._units = units

    def step(self, batch: Batch, rng: np.random.Generator) -> float:
        """Learn from one batch, and return its loss."""
        noise = _EMBEDDING_NOISE * rng.standard_normal((LANES, _EMBEDDING_SIZE), np.float32)
        is_kept = rng.random((LANES, self._units)) > _DROPOUT
        return float(self._step(batch, noise, (is_kept / (1 - _DROPOUT)).astype(np.float32)))

    def result(self) -> tuple[Network, Singles]:
        """Return the network and the (basin, embedding) table as they now are."""
        network = Network(*(weight.numpy() for weight in self._weights[:-1]))
        return network, _EMBEDDING_GAIN * self._embeddings.numpy()

    def checkpoint(self) -> list[np.ndarray]:
        """Return all that training has changed, the optimiser's memory included."""
        return [variable.numpy() for variable in (*self._weights, *self._optimiser.variables)]

    def restore(self, checkpoint: list[np.ndarray]) -> None:
        """Go back to a `checkpoint`."""
        variables = (*self._weights, *self._optimiser.variables)
        for variable, value in zip(variables, checkpoint, strict=True):
            variable.assign(value)

    def _descend(self, batch: Batch, noise: Any, dropout: Any) -> Any:
        network: Any = self._network
        gates = 4 * self._units
        with tf.GradientTape() as tape:
            embeddings = _EMBEDDING_GAIN * self._embeddings
            own = tf.matmul(batch.own_weights, embeddings)
            # A basin's flow must not shape the neighbours' embeddings that stand in for its own.
            borrowed = tf.matmul(batch.neighbour_weights, tf.stop_gradient(embeddings))
            summed = tf.matmul(batch.attributes, network.attribute_kernel) + network.attribute_bias
            bias = (
                tf.matmul(tf.tanh(summed), network.trait_kernel)
                + tf.matmul(own + borrowed + noise, network.embedding_kernel)
                + network.bias
            )
            kernel = tf.convert_to_tensor(network.lstm_kernel)
            outputs = _scored_lstm(batch.signals, kernel, bias[:, :gates])
            by_lane = tf.matmul(outputs, dropout[:, :, None] * network.gain_kernel)
            gains = tf.transpose(by_lane, (1, 0, 2)) + bias[:, gates:]
            loss = _flow_loss(gains, batch.paths_mm, batch.flow_mm, batch.error_scales)
            penalised = loss + _EMBEDDING_PENALTY * tf.reduce_sum(own**2) / LANES
        self._apply(tape.gradient(penalised, self._weights))
        return loss


@tf.function(jit_compile=True, autograph=False)
def _flow_loss(raw_gains: Any, paths_mm: Any, observed_mm: Any, scales: Any) -> Any:
    """The scaled squared error of the flow and of its root, damped where a year is hopeless."""
    flow_mm = tf.reduce_sum(tf.nn.softplus(raw_gains) * paths_mm, axis=2)
    observed_mm = tf.where(tf.math.is_nan(observed_mm), tf.stop_gradient(flow_mm), observed_mm)
    error = (flow_mm - observed_mm) / scales[:, 0]
    root_error = tf.sqrt(flow_mm + ROOT_OFFSET_MM) - tf.sqrt(observed_mm + ROOT_OFFSET_MM)
    by_lane = tf.reduce_mean(error**2 + ROOT_WEIGHT * (root_error / scales[:, 1]) ** 2, axis=0)
    return tf.reduce_mean(3 * tf.math.log1p(by_lane / 3))


@tf.custom_gradient
def _scored_lstm(signals: Any, kernel: Any, bias: Any) -> Any:
    """The compiled LSTM as an operation of TensorFlow. It returns (lane, scored day, unit)."""
    traces = []

    def forward(signals: Singles, kernel: Singles, bias: Singles) -> Singles:
        traces.append(lstm_layer.forward(signals, kernel, bias))
        return np.ascontiguousarray(traces[-1].outputs[WARM_UP_DAYS:].swapaxes(0, 1))

    def backward(kernel: Singles, by_output: Singles) -> tuple[Singles, Singles]:
        by_output = np.pad(by_output.swapaxes(0, 1), ((WARM_UP_DAYS, 0), (0, 0), (0, 0)))
        return lstm_layer.backward(traces.pop(), kernel, by_output)

    def gradient(by_output: Any) -> tuple[None, Any, Any]:
        by_kernel, by_bias = tf.numpy_function(backward, [kernel, by_output], [tf.float32] * 2)
        return None, tf.ensure_shape(by_kernel, kernel.shape), tf.ensure_shape(by_bias, bias.shape)

    outputs = tf.numpy_function(forward, [signals, kernel, bias], tf.float32)
    return tf.ensure_shape(outputs, (LANES, SCORED_DAYS, kernel.shape[1] // 4)), gradient


def _first_weights(units: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Small random weights, with forget gates of many time scales (Tallec and Ollivier, 2018)."""

    def kernel(rows: int, columns: int, gain: float) -> np.ndarray:
        return rng.normal(0, gain / math.sqrt(rows), (rows, columns))

    forget_bias = rng.uniform(-1, math.log(_LONGEST_MEMORY_DAYS), units)
    gain_bias = np.full(PATHS, _FIRST_GAIN_BIAS)
    bias = np.concatenate([-forget_bias, forget_bias, np.zeros(2 * units), gain_bias])
    return [
        kernel(len(ATTRIBUTES) + len(MAY_BE_MISSING), _TRAITS, 0.7),
        np.zeros(_TRAITS),
        kernel(_TRAITS, bias.size, 0.3),
        kernel(_EMBEDDING_SIZE, bias.size, 0.3),
        bias,
        kernel(SIGNALS + units, 4 * units, 0.8),
        kernel(units, PATHS, 0.3),
    ]


def _variable(value: np.ndarray) -> Any:
    return keras.Variable(value.astype(np.float32))
