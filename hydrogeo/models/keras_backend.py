"""Everything that touches TensorFlow. It takes seconds to load: import it inside functions."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError

os.environ.setdefault("KERAS_BACKEND", "tensorflow")
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
# oneDNN orders its sums by the processor at hand, and so breaks repeatability.
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")

import keras
import tensorflow as tf

if keras.backend.backend() != "tensorflow":
    raise InputError("Keras is not running on TensorFlow. Set KERAS_BACKEND=tensorflow.")


def logistic_network(inputs: int, hidden: int, outputs: int) -> Any:
    """One hidden layer, with logistic units throughout."""
    return keras.Sequential(
        [
            keras.Input((inputs,), name="rain"),
            keras.layers.Dense(hidden, activation="sigmoid", name="hidden"),
            keras.layers.Dense(outputs, activation="sigmoid", name="flood"),
        ],
        name="huites",
    )


def full_batch_trainer(
    network: Any,
    training: tuple[Floats, Floats],
    validation: tuple[Floats, Floats],
    *,
    epochs: int,
    learning_rate: float,
    weight_decay: float,
) -> Callable[[list[Floats]], tuple[float, list[Floats]]]:
    """A function from starting weights to the least validation error and its weights.

    All epochs of Adam run as one graph: with a few dozen examples, `Model.fit` would spend
    nearly all its time between epochs.
    """
    (x, y), (held_x, held_y) = (
        [tf.constant(array, tf.float32) for array in pair] for pair in (training, validation)
    )
    weights, spread = network.trainable_variables, tf.math.reduce_variance(y)
    optimizer = keras.optimizers.Adam(learning_rate)
    optimizer.build(weights)
    fresh_state = [variable.numpy() for variable in optimizer.variables]

    def epoch(done: Any, least_error: Any, best: list[Any]) -> tuple[Any, Any, list[Any]]:
        with tf.GradientTape() as tape:
            penalty = sum(tf.reduce_sum(layer.kernel**2) for layer in network.layers)
            loss = tf.reduce_mean((network(x) - y) ** 2) / spread + weight_decay * penalty
        optimizer.apply(tape.gradient(loss, weights), weights)
        error = tf.reduce_mean((network(held_x) - held_y) ** 2)
        best = [
            tf.where(error < least_error, now, old) for now, old in zip(weights, best, strict=True)
        ]
        return done + 1, tf.minimum(error, least_error), best

    @tf.function(autograph=False)
    def all_epochs() -> Any:
        start = (0, np.float32(np.inf), [tf.convert_to_tensor(each) for each in weights])
        return tf.while_loop(lambda done, *_: done < epochs, epoch, start, parallel_iterations=1)

    def train(start: list[Floats]) -> tuple[float, list[Floats]]:
        network.set_weights(start)
        optimizer.set_weights(fresh_state)
        _, least_error, best = all_epochs()
        return float(least_error), [each.numpy() for each in best]

    return train


def apply(network: Any, inputs: Floats) -> Floats:
    """The network's output for each row."""
    return network(inputs.astype(np.float32)).numpy().astype(float)


def save(network: Any, path: Path) -> None:
    """Write a .keras file."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        network.save(path)


def load_weights(network: Any, path: Path) -> None:
    """Read only the weights of a .keras file, so that nothing in it can name code to run."""
    network.load_weights(path)
