"""Levenberg-Marquardt training with early stopping (Hagan and Menhaj, 1994, IEEE TNN 5(6))."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from hydrogeo.core.arrays import Floats

_FIRST_DAMPING = 1e-3
_LEAST_DAMPING = 1e-12
_MOST_DAMPING = 1e10
_LEAST_GRADIENT = 1e-7


@dataclass(frozen=True)
class Trained:
    """The weights with the least validation error that training passed through."""

    weights: Floats
    validation_error: float


def train(
    weights: Floats,
    linearise: Callable[[Floats], tuple[Floats, Floats]],
    errors: Callable[[Floats], tuple[float, float]],
    *,
    epochs: int,
    patience: int,
    weight_decay: float,
) -> Trained:
    """Minimise the mean squared residual plus `weight_decay` times the squared weights.

    `linearise` gives the training residuals and their Jacobian; `errors` gives the mean squared
    error in training and in validation. Training stops after `patience` epochs in a row that
    do not improve on the best validation error.
    """
    training_error, validation_error = errors(weights)
    cost = training_error + weight_decay * (weights @ weights)
    best = Trained(weights, validation_error)
    failures = 0
    damping = _FIRST_DAMPING
    identity = np.eye(weights.size)
    for _ in range(epochs):
        residuals, jacobian = linearise(weights)
        with np.errstate(over="ignore", invalid="ignore"):  # an unstable loop overflows
            gradient = jacobian.T @ residuals / residuals.size + weight_decay * weights
            curvature = jacobian.T @ jacobian / residuals.size + weight_decay * identity
        if not np.isfinite(curvature).all() or np.linalg.norm(gradient) < _LEAST_GRADIENT:
            break
        while True:
            if damping > _MOST_DAMPING:
                return best
            try:
                factor = cho_factor(curvature + damping * identity, check_finite=False)
            except LinAlgError:
                damping *= 10
                continue
            trial = weights - cho_solve(factor, gradient, check_finite=False)
            training_error, validation_error = errors(trial)
            trial_cost = training_error + weight_decay * (trial @ trial)
            if trial_cost < cost:
                break
            damping *= 10
        weights = trial
        cost = trial_cost
        damping = max(damping / 10, _LEAST_DAMPING)
        if validation_error < best.validation_error:
            best, failures = Trained(weights, validation_error), 0
        elif (failures := failures + 1) >= patience:
            break
    return best
