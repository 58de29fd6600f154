"""One regional network: an LSTM that sets, day by day, the gain of each of eight flow paths.

A basin enters only through biases, of the LSTM's gates and of the gains. They follow from its
attributes and from its embedding: a few numbers for all that the attributes do not tell, such as
its geology and the bias of its rain.
"""

from typing import NamedTuple

import numpy as np

from hydrogeo.core.arrays import Floats
from hydrogeo.models.regional import lstm_layer
from hydrogeo.models.regional.lstm_layer import Singles
from hydrogeo.models.regional.neighbours import kriging_weights

# The loss counts the errors of the flow and, so that low flows matter, those of its root.
ROOT_WEIGHT = 0.25
ROOT_OFFSET_MM = 0.01

_LEAST_STD = 0.1  # keeps a nearly dry river from ruling the loss (Kratzert et al., 2019)
_DAYS_AT_ONCE = 512


class Network(NamedTuple):
    """The weights of one network."""

    attribute_kernel: Singles  # (encoded attribute, trait)
    attribute_bias: Singles  # (trait,)
    trait_kernel: Singles  # (trait, 4 × unit + path)
    embedding_kernel: Singles  # (embedding, 4 × unit + path)
    bias: Singles  # (4 × unit + path,)
    lstm_kernel: Singles  # (signal + unit, 4 × unit)
    gain_kernel: Singles  # (unit, path)

    def in_basin(self, encoded_attributes: Singles, embedding: Floats) -> "BasinNetwork":
        """Return the network of one basin, or of a (basin, ...) stack of them."""
        traits = np.tanh(encoded_attributes @ self.attribute_kernel + self.attribute_bias)
        bias = self.bias + traits @ self.trait_kernel + embedding @ self.embedding_kernel
        return BasinNetwork(self.lstm_kernel, self.gain_kernel, bias.astype(np.float32))


class TrainedNetwork(NamedTuple):
    """A network, with what it learnt of each of its basins."""

    network: Network
    embeddings: Singles  # (basin, embedding)
    places: Floats  # (basin, 2): longitude and latitude

    def ungauged(self, encoded_attributes: Singles, places: Floats) -> "BasinNetwork":
        """Return the network of (basin, ...) others, which borrow their neighbours' embeddings."""
        embeddings = kriging_weights(self.places, places) @ self.embeddings
        return self.network.in_basin(encoded_attributes, embeddings)


class BasinNetwork(NamedTuple):
    """A network whose biases are those of a basin, or of each of several."""

    lstm_kernel: Singles
    gain_kernel: Singles
    bias: Singles  # (4 × unit + path,), or that by basin

    def flow_mm(self, signals: Singles, paths_mm: Singles) -> Floats:
        """Return the (day, basin) flow, from inputs by (day, basin, ...)."""
        gate_bias, gain_bias = self.biases(signals.shape[1])
        flow_mm = np.empty(signals.shape[:2])
        state = None
        for first in range(0, len(signals), _DAYS_AT_ONCE):
            days = slice(first, first + _DAYS_AT_ONCE)
            trace = lstm_layer.forward(signals[days], self.lstm_kernel, gate_bias, state)
            state = (trace.outputs[-1], trace.cells[-1])
            gains = softplus(trace.outputs @ self.gain_kernel + gain_bias)
            flow_mm[days] = (gains * paths_mm[days]).sum(axis=2)
        return flow_mm

    def biases(self, lanes: int) -> tuple[Singles, Singles]:
        """Return the biases of the gates and of the gains, each with a row for each lane."""
        bias = np.broadcast_to(self.bias, (lanes, self.bias.shape[-1]))
        gates = self.lstm_kernel.shape[1]
        return bias[:, :gates], bias[:, gates:]


def error_scales(flow_mm: Floats) -> tuple[float, float]:
    """Return what divides the errors of a basin's flow, and those of its root."""
    return float(np.nanstd(flow_mm)) + _LEAST_STD, float(np.nanstd(np.sqrt(flow_mm))) + _LEAST_STD


def softplus(x: Singles) -> Singles:
    """Return log(1 + exp(x)), which is never negative."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))
