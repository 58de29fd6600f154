"""Networks of one hidden layer and logistic units throughout."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from hydrogeo.core.arrays import Floats
from hydrogeo.models.nn.keras_backend.conversion import mean_of

# Adam (Kingma and Ba, 2015).
_BETA_1 = 0.9
_BETA_2 = 0.999
_EPSILON = 1e-7


def network(weights: Sequence[Floats]) -> Any:
    """Build the Keras model of two kernels, each followed by its biases."""
    (inputs, hidden), outputs = weights[0].shape, weights[3].size
    layers = [
        keras.Input((inputs,), name="rain"),
        keras.layers.Dense(hidden, activation="sigmoid", name="hidden"),
        keras.layers.Dense(outputs, activation="sigmoid", name="flood"),
    ]
    model = keras.Sequential(layers)
    model.set_weights(weights)
    return model


def train(
    starts: Sequence[Floats],
    *examples: tuple[Floats, Floats],
    epochs: int,
    learning_rate: float,
    weight_decay: float,
    first_candidate: int,
) -> tuple[Floats, list[Floats]]:
    """Return each restart's least validation error, and its weights by (restart, ...).

    `examples` are those that train and those that validate. Epochs from `first_candidate` compete.
    All restarts and all epochs of full-batch Adam run as one graph: with a few dozen examples,
    `Model.fit` would spend nearly all its time between epochs.
    """
    arrays = (
        *starts,
        *examples[0],
        *examples[1],
        epochs,
        learning_rate,
        weight_decay,
        first_candidate,
    )
    errors, weights = _all_epochs(*(tf.constant(np.asarray(each, "f4")) for each in arrays))
    return errors.numpy(), [each.numpy().astype(float) for each in weights]


@tf.function(
    autograph=False,
    input_signature=[tf.TensorSpec([None] * rank) for rank in (3, 2, 3, *[2] * 5, *[0] * 4)],
)
def _all_epochs(*given: Any) -> tuple[Any, list[Any]]:
    starts = list(given[:4])
    x, y, validation_x, validation_y = given[4:8]
    epochs, rate, decay, earliest = given[8:]

    def errors(weights: list[Any], inputs: Any, targets: Any) -> Any:
        hidden = tf.sigmoid(tf.matmul(inputs[None], weights[0]) + weights[1][:, None])
        outputs = tf.sigmoid(tf.matmul(hidden, weights[2]) + weights[3][:, None])
        return tf.reduce_mean((outputs - targets) ** 2, axis=(1, 2))

    def epoch(done: Any, states: list[Any], least: Any, best: list[Any]) -> tuple[Any, ...]:
        weights, done = [state[0] for state in states], done + 1
        penalty = tf.reduce_sum(weights[0] ** 2) + tf.reduce_sum(weights[2] ** 2)
        loss = tf.reduce_sum(errors(weights, x, y)) / target_variance + decay * penalty
        step = rate * tf.sqrt(1 - _BETA_2**done) / (1 - _BETA_1**done)
        moved = []
        for (weight, mean, square), gradient in zip(
            states, tf.gradients(loss, weights), strict=True
        ):
            mean += (1 - _BETA_1) * (gradient - mean)
            square += (1 - _BETA_2) * (gradient**2 - square)
            moved.append((weight - step * mean / (tf.sqrt(square) + _EPSILON), mean, square))
        error = errors([state[0] for state in moved], validation_x, validation_y)
        error = tf.where(done >= earliest, error, np.inf)
        best = [
            tf.where(tf.reshape(error < least, [-1] + [1] * (old.shape.rank - 1)), state[0], old)
            for state, old in zip(moved, best, strict=True)
        ]
        return done, moved, tf.minimum(error, least), best

    target_variance = tf.math.reduce_variance(y)
    states = [(each, tf.zeros_like(each), tf.zeros_like(each)) for each in starts]
    first = (0.0, states, tf.fill(tf.shape(starts[0])[:1], np.inf), starts)
    return tf.while_loop(lambda done, *_: done < epochs, epoch, first, parallel_iterations=1)[2:]


def ensemble(groups: Sequence[Sequence[Any]], scales: Floats, threshold: float) -> Any:
    """Build the scaled mean of the first group's networks; of the second's under the threshold."""
    inputs = keras.Input(groups[0][0].input_shape[1:])
    floods, *ordinary = (
        float(scale) * mean_of([member(inputs) for member in group])
        for group, scale in zip(groups, scales, strict=True)
    )
    if ordinary:
        is_extreme = keras.ops.max(floods, axis=1, keepdims=True) > threshold
        floods = keras.ops.where(is_extreme, floods, ordinary[0])
    return keras.Model(inputs, floods)
