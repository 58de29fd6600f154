"""Adapting a regional network to one basin's flow record, without TensorFlow.

The basin's embedding moves most, and so finds the kind of basin that this is. The other weights
move a little, and less on a short record. The step that validates best is kept.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.models.regional import lstm_layer
from hydrogeo.models.regional.lstm_layer import Singles
from hydrogeo.models.regional.neural import (
    ROOT_OFFSET_MM,
    ROOT_WEIGHT,
    BasinNetwork,
    error_scales,
    softplus,
)
from hydrogeo.models.regional.signals import SPIN_UP_DAYS, DailyInputs

_STEPS = 25
_EMBEDDING_RATE = 0.2
_WEIGHT_RATE = 6e-4  # on a record of _AMPLE_DAYS or more
_AMPLE_DAYS = 2500
_EMBEDDING_PENALTY_DAYS = 25  # the prior on the embedding weighs as much as so many days of flow
_LANE_DAYS = 365
_MOMENTUM = 0.8
_SQUARE_MOMENTUM = 0.99


@dataclass(frozen=True)
class Record:
    """A record cut into years that run side by side. Arrays are by (day, lane, ...)."""

    signals: Singles
    paths_mm: Singles
    flow_mm: Singles  # 0 where it is unknown
    train: Flags
    validation: Flags

    @classmethod
    def of(cls, inputs: DailyInputs, flow_mm: Floats, train: Flags, validation: Flags) -> "Record":
        """Cut the gauged days, with a year before them. Only `inputs` has the days of spin-up."""
        gauged = np.flatnonzero(train | validation)
        days = slice(gauged[0], gauged[-1] + 1 + SPIN_UP_DAYS)
        lanes = math.ceil((days.stop - days.start) / _LANE_DAYS)

        def in_lanes(series: np.ndarray) -> np.ndarray:
            padded = np.zeros((lanes * _LANE_DAYS, *series.shape[1:]), series.dtype)
            padded[: days.stop - days.start] = series[days]
            return padded.reshape(lanes, _LANE_DAYS, *series.shape[1:]).swapaxes(0, 1).copy()

        known_mm = np.where(train | validation, flow_mm, 0).astype(np.float32)
        gauge = [np.pad(series, (SPIN_UP_DAYS, 0)) for series in (known_mm, train, validation)]
        return cls(*map(in_lanes, [inputs.signals, inputs.paths_mm, *gauge]))


def adapt(network: BasinNetwork, embedding_kernel: Singles, record: Record) -> BasinNetwork:
    """Return the network fitted to the record by Adam (Kingma and Ba, 2015)."""
    train_days = int(record.train.sum())
    weight_rate = _WEIGHT_RATE * min(math.sqrt(train_days / _AMPLE_DAYS), 1)
    shift = np.zeros(len(embedding_kernel), np.float32)
    weights = [shift, *(weight.copy() for weight in network)]
    rates = [_EMBEDDING_RATE, weight_rate, weight_rate, weight_rate]
    means = [np.zeros_like(weight) for weight in weights]
    squares = [np.zeros_like(weight) for weight in weights]

    objective = Objective(record, network)
    best = network
    least_error = math.inf
    for step in range(1, _STEPS + 1):
        _, lstm_kernel, gain_kernel, bias = weights
        now = BasinNetwork(lstm_kernel.copy(), gain_kernel.copy(), bias + shift @ embedding_kernel)
        validation_error, gradient = objective(now)
        if validation_error < least_error:
            best = now
            least_error = validation_error
        by_shift = embedding_kernel @ gradient.bias + _EMBEDDING_PENALTY_DAYS / train_days * shift
        for k, slope in enumerate([by_shift, *gradient]):
            means[k] += (1 - _MOMENTUM) * (slope - means[k])
            squares[k] += (1 - _SQUARE_MOMENTUM) * (slope**2 - squares[k])
            size = np.sqrt(squares[k] / (1 - _SQUARE_MOMENTUM**step)) + 1e-8
            weights[k] -= rates[k] * means[k] / (1 - _MOMENTUM**step) / size
    return best


class Objective:
    """The loss of training on one record. Each year starts where the one before last ended."""

    def __init__(self, record: Record, network: BasinNetwork) -> None:
        self._record = record
        flow_scale, root_scale = error_scales(record.flow_mm[record.train])
        self._flow_weight = 1 / flow_scale**2
        self._root_weight = ROOT_WEIGHT / root_scale**2
        self._start = np.zeros((2, record.train.shape[1], len(network.gain_kernel)), np.float32)
        self._run(network)

    def __call__(self, network: BasinNetwork) -> tuple[float, BasinNetwork]:
        """Return the loss in validation, and the gradient of that in training by each weight."""
        record = self._record
        trace, raw_gains = self._run(network)
        flow_mm = np.einsum("dlp,dlp->dl", softplus(raw_gains), record.paths_mm)
        root = np.sqrt(flow_mm + ROOT_OFFSET_MM)
        error = flow_mm - record.flow_mm
        root_error = root - np.sqrt(record.flow_mm + ROOT_OFFSET_MM)
        losses = self._flow_weight * error**2 + self._root_weight * root_error**2

        by_flow = 2 * self._flow_weight * error + self._root_weight * root_error / root
        by_flow *= record.train / record.train.sum()
        by_gain = by_flow[..., None] * record.paths_mm * expit(raw_gains)
        by_gain_kernel = np.tensordot(trace.outputs, by_gain, axes=([0, 1], [0, 1]))
        by_output = by_gain @ np.ascontiguousarray(network.gain_kernel.T)
        by_lstm_kernel, by_gate_bias = lstm_layer.backward(trace, network.lstm_kernel, by_output)
        by_bias = np.concatenate([by_gate_bias.sum(axis=0), by_gain.sum(axis=(0, 1))])
        gradient = BasinNetwork(by_lstm_kernel, by_gain_kernel, by_bias)
        return float(losses[record.validation].mean()), gradient

    def _run(self, network: BasinNetwork) -> tuple[lstm_layer.Trace, Singles]:
        outputs, cells = self._start
        gate_bias, gain_bias = network.biases(len(cells))
        trace = lstm_layer.forward(
            self._record.signals, network.lstm_kernel, gate_bias, (outputs, cells)
        )
        outputs[1:] = trace.outputs[-1, :-1]
        cells[1:] = trace.cells[-1, :-1]
        return trace, trace.outputs @ network.gain_kernel + gain_bias
