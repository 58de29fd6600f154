"""Stacked LSTM layers over windows of days: their options, and running trained weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, PositiveFloat, PositiveInt
from scipy.special import expit

from hydrogeo.core.arrays import Floats
from hydrogeo.models.options import HiddenLayers, StudyOptions
from hydrogeo.samples.inputs import Scaling


class LSTMLayer(NamedTuple):
    """One layer. The last axis holds the input, forget, candidate and output gates in turn."""

    input_kernel: Floats
    recurrent_kernel: Floats
    bias: Floats


@dataclass(frozen=True)
class LSTMWeights:
    """Stacked LSTM layers and one linear output."""

    layers: tuple[LSTMLayer, ...]
    output_kernel: Floats
    output_bias: Floats

    @classmethod
    def from_keras(cls, arrays: Sequence[Floats]) -> Self:
        """Name the arrays of a Keras model's `get_weights`."""
        *of_layers, output_kernel, output_bias = arrays
        layers = (LSTMLayer(*of_layers[at : at + 3]) for at in range(0, len(of_layers), 3))
        return cls(tuple(layers), output_kernel, output_bias)

    @property
    def in_keras_order(self) -> list[Floats]:
        """The arrays as `set_weights` takes them."""
        of_layers = [array for layer in self.layers for array in layer]
        return [*of_layers, self.output_kernel, self.output_bias]

    @property
    def inputs(self) -> int:
        """The number of series that the network reads."""
        return len(self.layers[0].input_kernel)


class SequenceOptions(StudyOptions):
    """The options of an LSTM, which docs/forecasts.md explains."""

    window: int = Field(10, ge=1, le=730)
    hidden: HiddenLayers = (25, 20)
    dropout: float = Field(0.2, ge=0, lt=1)
    loss: Literal["mse", "mae", "huber", "nse"] = "mse"
    epochs: PositiveInt = 60
    patience: int = Field(10, ge=0)
    batch: PositiveInt = 128
    learning_rate: PositiveFloat = 0.003
    scaling: Scaling = "standard"
    input_power: float = Field(0.5, ge=0.2, le=1)


def day_windows(features: Floats, days: int) -> Floats:
    """Return (day, window, feature): each day and those before it. NaN marks what is masked."""
    padded = np.pad(features, ((days - 1, 0), (0, 0)), constant_values=np.nan)
    return sliding_window_view(padded, days, axis=0).transpose(0, 2, 1)


def describe(networks: Sequence[LSTMWeights]) -> dict[str, Any]:
    """Return the summary of networks of one shape."""
    first = networks[0]
    units = [len(layer.recurrent_kernel) for layer in first.layers]
    return {
        "layers": "-".join(map(str, (first.inputs, *units, 1))),
        "weights": sum(array.size for array in first.in_keras_order),
        "networks": len(networks),
    }


def run_network(weights: LSTMWeights, windows: Floats) -> Floats:
    """Return the output for each window, as Keras gives it, without TensorFlow.

    The cell is that of Hochreiter and Schmidhuber (1997), with the forget gate of Gers,
    Schmidhuber and Cummins (2000). A day with a gap leaves every state as it was.
    """
    hidden = [np.zeros((len(windows), len(layer.recurrent_kernel))) for layer in weights.layers]
    cells = [np.zeros_like(state) for state in hidden]
    for day in range(windows.shape[1]):
        is_known = np.isfinite(windows[:, day]).all(axis=1, keepdims=True)
        inputs = np.nan_to_num(windows[:, day])
        for depth, layer in enumerate(weights.layers):
            sums = inputs @ layer.input_kernel + hidden[depth] @ layer.recurrent_kernel + layer.bias
            input_gate, forget_gate, candidate, output_gate = np.split(sums, 4, axis=1)
            cell = expit(forget_gate) * cells[depth] + expit(input_gate) * np.tanh(candidate)
            cells[depth] = np.where(is_known, cell, cells[depth])
            hidden[depth] = np.where(is_known, expit(output_gate) * np.tanh(cell), hidden[depth])
            inputs = hidden[depth]
    return (hidden[-1] @ weights.output_kernel + weights.output_bias)[:, 0]
