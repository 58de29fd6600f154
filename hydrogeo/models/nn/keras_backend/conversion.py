"""Networks that were trained elsewhere, as Keras models."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np

from hydrogeo.core.arrays import Floats
from hydrogeo.models.nn.recurrent import Network

_EXACT = "float64"


@keras.saving.register_keras_serializable("hydrogeo")
class NarxCell(keras.layers.Layer):  # type: ignore[misc]
    """One day of a NARX network. Its state is its last outputs, the latest first."""

    def __init__(self, hidden: Sequence[int], feedback: int, **options: Any) -> None:
        super().__init__(**options)
        self.hidden, self.state_size, self.output_size = list(hidden), feedback, 1
        self.stack = _dense_layers(hidden, 1)

    def build(self, shape: Sequence[int]) -> None:
        width = shape[-1] + self.state_size
        for layer in self.stack:
            layer.build((None, width))
            width = layer.units

    def call(self, inputs: Any, states: Sequence[Any]) -> tuple[Any, list[Any]]:
        output = keras.ops.concatenate([inputs, states[0]], axis=1)
        for layer in self.stack:
            output = layer(output)
        return output, [keras.ops.concatenate([output, states[0][:, :-1]], axis=1)]

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"hidden": self.hidden, "feedback": self.state_size}


def tanh_ensemble(network: Network, members: Floats, scale: float, power: float = 1) -> Any:
    """Map (1, time, input) to the mean of `scale` × each member's positive output ** `power`."""
    inputs = keras.Input((None, network.inputs), dtype=_EXACT)
    outputs = [
        keras.ops.power(keras.ops.relu(tanh_member(network, weights)(inputs)), power)
        for weights in members
    ]
    return keras.Model(inputs, scale * mean_of(outputs))


def anomaly_ensemble(
    network: Network, members: Floats, errors: Floats, power: float, *, accumulate: bool
) -> Any:
    """Map features, and each lead's seasonal centre and spread (and volume), to the forecast."""
    features = keras.Input((None, network.inputs), dtype=_EXACT)
    given = [keras.Input((None, network.outputs), dtype=_EXACT) for _ in range(2 + accumulate)]
    anomaly = mean_of([tanh_member(network, weights)(features) for weights in members])
    roots = [keras.ops.relu(given[0] + given[1] * (anomaly + error)) for error in errors]
    flows = mean_of([keras.ops.power(root, power) for root in roots])
    outputs = keras.ops.cumsum(flows * given[2], axis=2) if accumulate else flows
    return keras.Model([features, *given], outputs)


def corrector_ensemble(
    members: Sequence[Sequence[Floats]], flow_inputs: int, share: float, scale: float
) -> Any:
    """Map (time, member, input) to the mean flow, of which the correctors give `share`."""
    inputs, flows = keras.Input((len(members), len(members[0][0])), dtype=_EXACT), []
    for member, (linear, kernel, bias, outward) in enumerate(members):
        own, units = inputs[:, member], keras.layers.Dense(bias.size, "softplus", dtype=_EXACT)
        both = keras.ops.concatenate([own, units(own)], axis=1)
        units.set_weights([kernel, bias])
        last = keras.layers.Dense(1, dtype=_EXACT)
        flows.append(last(both))
        plain = np.arange(linear.size) < flow_inputs
        slopes = np.concatenate([share * linear + (1 - share) * plain, share * outward])
        offset = -share * np.logaddexp(0, bias) @ outward
        last.set_weights([scale * slopes[:, None], np.array([scale * offset])])
    return keras.Model(inputs, mean_of(flows))


def tanh_member(network: Network, weights: Floats) -> Any:
    """Return one network, from (batch, time, input) to (batch, time, output)."""
    arrays = [array for layer in network.layers(weights) for array in layer]
    layers, over_time = _dense_layers(network.hidden, network.outputs), {"return_sequences": True}
    if network.context:
        layers[0] = keras.layers.SimpleRNN(network.hidden[0], dtype=_EXACT, **over_time)
        arrays[:1] = arrays[0][: network.inputs], arrays[0][network.inputs :]
    elif network.feedback:
        cell = NarxCell(network.hidden, network.feedback, dtype=_EXACT)
        layers = [keras.layers.RNN(cell, dtype=_EXACT, **over_time)]
    model = keras.Sequential([keras.Input((None, network.inputs), dtype=_EXACT), *layers])
    model.set_weights(arrays)
    return model


def mean_of(outputs: Sequence[Any]) -> Any:
    """Return the mean of the members' symbolic outputs."""
    return keras.ops.mean(keras.ops.stack(list(outputs)), axis=0)


def _dense_layers(hidden: Sequence[int], outputs: int) -> list[Any]:
    layers = [keras.layers.Dense(units, "tanh", dtype=_EXACT) for units in hidden]
    return [*layers, keras.layers.Dense(outputs, dtype=_EXACT)]
