"""The logistic network of the Huites study, on plain arrays scaled to (0, 1)."""

from typing import NamedTuple

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from scipy.special import expit, logit

from hydrogeo.core.arrays import Floats
from hydrogeo.models.options import StudyOptions


class BackpropagationOptions(StudyOptions):
    """The options of the training, which docs/events.md explains."""

    hidden: PositiveInt = 10
    epochs: PositiveInt = 500
    restarts: PositiveInt = 10
    ensemble: PositiveInt = 5
    learning_rate: PositiveFloat = 0.02
    weight_decay: NonNegativeFloat = 1.5e-3
    early_stopping: bool = False


class LogisticWeights(NamedTuple):
    """The weights of an ensemble. The first axis of each is the member."""

    hidden_kernel: Floats  # (member, input, unit)
    hidden_bias: Floats
    output_kernel: Floats  # (member, unit, output)
    output_bias: Floats


def train_logistic(
    training: tuple[Floats, Floats],
    validation: tuple[Floats, Floats],
    options: BackpropagationOptions,
    rng: np.random.Generator,
) -> LogisticWeights:
    """Train on (inputs, targets) by back-propagation (Rumelhart, Hinton and Williams, 1986).

    Returns the restarts that validate best, best first.
    """
    from hydrogeo.models.nn.keras_backend import logistic

    inputs, targets = training
    restarts = options.restarts
    units = options.hidden
    hidden_kernel = rng.normal(0, inputs.shape[1] ** -0.5, (restarts, inputs.shape[1], units))
    output_kernel = rng.normal(0, units**-0.5, (restarts, units, targets.shape[1]))
    # These biases make the mean input give the mean target.
    output_bias = logit(targets.mean(axis=0) + 1e-4) - output_kernel.sum(axis=1) / 2
    first = LogisticWeights(hidden_kernel, np.zeros((restarts, units)), output_kernel, output_bias)
    mean_input = inputs.mean(axis=0)
    errors, weights = logistic.train(
        first,
        *((given - mean_input, wanted) for given, wanted in (training, validation)),
        epochs=options.epochs,
        learning_rate=options.learning_rate,
        weight_decay=options.weight_decay,
        first_candidate=1 if options.early_stopping else options.epochs,
    )
    best = np.argsort(errors, kind="stable")[: options.ensemble]
    centred = LogisticWeights(*weights)
    trained = centred._replace(hidden_bias=centred.hidden_bias - mean_input @ centred.hidden_kernel)
    return LogisticWeights(*(part[best] for part in trained))


def run_logistic(weights: LogisticWeights, inputs: Floats) -> Floats:
    """Return the members' mean output for each row."""
    hidden = expit(inputs @ weights.hidden_kernel + weights.hidden_bias[:, None])
    return expit(hidden @ weights.output_kernel + weights.output_bias[:, None]).mean(axis=0)
