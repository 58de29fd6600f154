"""Building and training stacked LSTM networks."""

from collections.abc import Callable, Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import message
from hydrogeo.core.progress import track
from hydrogeo.models.nn.sequences import LSTMWeights, SequenceOptions
from hydrogeo.samples.inputs import Scaler

_MASK = -1000.0


def masked(windows: Floats) -> Floats:
    """Windows as the Keras models take them: a day with any gap is masked whole."""
    return np.where(np.isnan(windows).any(axis=2, keepdims=True), _MASK, windows).astype("f4")


def network(
    inputs: int, options: SequenceOptions, weights: LSTMWeights | None = None, seed: int = 0
) -> Any:
    """LSTM layers, each followed by dropout, and one linear output."""
    days = state = keras.Input((options.window, inputs))
    # Each layer is handed the mask, as not every Keras passes it on from one LSTM to the next.
    is_known = keras.ops.any(keras.ops.not_equal(days, _MASK), axis=2)
    seeds = iter(range(seed, seed + 3 * len(options.hidden) + 1))
    for depth, units in enumerate(options.hidden, start=1):
        starts = {
            "kernel_initializer": keras.initializers.GlorotUniform(next(seeds)),
            "recurrent_initializer": keras.initializers.Orthogonal(seed=next(seeds)),
        }
        layer = keras.layers.LSTM(units, return_sequences=depth < len(options.hidden), **starts)
        layer.supports_masking = True
        state = keras.layers.Dropout(options.dropout, seed=next(seeds))(layer(state, mask=is_known))
    last = keras.layers.Dense(1, kernel_initializer=keras.initializers.GlorotUniform(next(seeds)))
    model = keras.Model(days, last(state))
    if weights is not None:
        model.set_weights(weights.in_keras_order)
    return model


def side_by_side(
    networks: Sequence[LSTMWeights],
    options: SequenceOptions,
    scaler: Scaler,
    *,
    rising: bool = False,
) -> Any:
    """One model whose outputs are those of the networks, scaled back and never negative."""
    inputs = keras.Input((options.window, networks[0].inputs))
    outputs: list[Any] = []
    for weights, centre, gain in zip(
        networks, scaler.centre.tolist(), scaler.gain.tolist(), strict=True
    ):
        output = network(inputs.shape[2], options, weights)(inputs) / gain + centre
        outputs.append(keras.ops.maximum(output, outputs[-1] if rising and outputs else 0))
    return keras.Model(inputs, keras.ops.concatenate(outputs, axis=1))


def loss_function(name: str, variance: float) -> Callable[[Any, Any], Any]:
    """The mean loss of a batch. "nse" is 1 − NSE, against the variance of the train period."""
    if name == "nse":
        return lambda wanted, given: keras.losses.MeanSquaredError()(wanted, given) / variance
    classes = {"mse": "MeanSquaredError", "mae": "MeanAbsoluteError", "huber": "Huber"}
    return getattr(keras.losses, classes[name])()


def train(
    windows: Floats,
    targets: Floats,
    rows: Sequence[tuple[Integers, Integers]],
    options: SequenceOptions,
    rng: np.random.Generator,
) -> list[LSTMWeights]:
    """Run Adam (Kingma and Ba, 2015). With `patience`, the epoch that validates best is kept.

    One compiled step serves every network, as compiling takes longer than many epochs.
    """
    inputs, seed = masked(windows), int(rng.integers(2**30))
    model, optimiser = (
        network(inputs.shape[2], options, seed=seed),
        keras.optimizers.Adam(options.learning_rate),
    )
    optimiser.build(model.trainable_variables)
    variables = [*model.trainable_variables, *optimiser.variables]
    at_start = [variable.numpy() for variable in variables]
    loss = loss_function(options.loss, float(np.var(targets[rows[0][0], 0])))

    @tf.function(jit_compile=True, autograph=False)
    def step(given: Any, wanted: Any) -> None:
        with tf.GradientTape() as tape:
            error = loss(wanted, model(given, training=True))
        optimiser.apply(tape.gradient(error, model.trainable_variables))

    run = tf.function(model, autograph=False, input_signature=[tf.TensorSpec(model.input_shape)])
    size, trained = min(options.batch, *(len(training) for training, _ in rows)), []
    for column, (training, validation) in enumerate(track(rows, message("networks"))):
        for variable, value in zip(variables, at_start, strict=True):
            variable.assign(value)
        wanted = targets[:, [column]].astype("f4")
        least = np.inf
        best_epoch = 0
        best = None
        for epoch in range(options.epochs):
            # The last batch is filled up from the first, so that all have one compiled shape.
            for batch in np.resize(rng.permutation(training), (-(-len(training) // size), size)):
                step(inputs[batch], wanted[batch])
            error = float(loss(wanted[validation], run(inputs[validation])))
            if error < least or (not options.patience and np.isfinite(error)):
                least, best_epoch, best = error, epoch, model.get_weights()
            elif epoch - best_epoch >= options.patience:
                break
        if best is None:
            raise InputError("The training of the LSTM diverged. Lower learning_rate.")
        trained.append(LSTMWeights.from_keras(best))
    return trained
