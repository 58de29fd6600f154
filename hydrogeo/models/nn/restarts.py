"""Training a small network from many random starts, and keeping those that validate best."""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import psutil
from pydantic import NonNegativeFloat, PositiveInt

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.messages import Severity, message
from hydrogeo.core.progress import track
from hydrogeo.models.nn.levenberg_marquardt import train
from hydrogeo.models.nn.recurrent import Network
from hydrogeo.models.options import HiddenLayers, StudyOptions
from hydrogeo.samples.daily import WARM_UP_DAYS
from hydrogeo.samples.inputs import lagged

_MOST_WEIGHTS = 5000
# The test of stability: so many shocks, of this standard deviation, each held for so many days.
_SHOCKS = 16
_SHOCK_SIZE = 3.0
_SHOCK_DAYS = 10
_DAYS_TO_FORGET = 500
_DAYS_COMPARED = 30
_FORGOTTEN = 0.02  # the largest difference in the scaled output that may be left


class NetworkOptions(StudyOptions):
    """What every network that Levenberg-Marquardt trains has. See docs/models.md."""

    hidden: HiddenLayers = (4,)
    restarts: PositiveInt = 30
    ensemble: PositiveInt = 10
    epochs: PositiveInt = 500
    patience: PositiveInt = 6
    weight_decay: NonNegativeFloat = 3e-4


def require_trainable(network: Network, rows: int) -> None:
    """Refuse a network whose Jacobian the machine cannot hold, or that has no such form."""
    if network.context and len(network.hidden) > 1:
        raise InputError("An Elman network has one hidden layer. Give hidden one number.")
    count = network.weight_count
    needed_bytes = 3 * 8 * count * (rows * network.outputs + count)
    if count > _MOST_WEIGHTS or needed_bytes > psutil.virtual_memory().available:
        raise InputError(
            "The network has {count:,} weights, and training would take {needed_gb:,.1f} GB. "
            "Lower hidden or lags, to under {most_weights:,} weights and the free memory.",
            count=count,
            needed_gb=needed_bytes / 1000000000.0,
            most_weights=_MOST_WEIGHTS,
        )


def describe(network: Network, weights: Floats) -> dict[str, Any]:
    """Return the summary of an ensemble."""
    layers = "-".join(map(str, network.sizes))
    return {"layers": layers, "weights": weights.shape[1], "members": len(weights)}


def train_ensemble(
    network: Network,
    features: Floats,
    target: Floats,
    rows: tuple[Integers, Integers],
    options: NetworkOptions,
    rng: np.random.Generator,
    *,
    loss_power: float = 1,
    open_loop: bool = False,
    drop_repeats: bool = False,
) -> tuple[Floats, bool]:
    """Return (member, weight), best first, given the rows that train and those that validate.

    Only restarts that forget shocks are kept. If none does, the second value is False.

    Errors are taken on the output to `loss_power`. An open loop is trained and stopped with the
    past target in place of its own output; restarts are still ranked as they will run, closed.
    """
    fitting = ranking = _Problem(network, features, target, rows, loss_power, drop_repeats)
    if open_loop:
        past = lagged(target[:, None], network.feedback)[:, 1:]
        is_known = np.isfinite(past.sum(axis=1))
        training, validation = (each[is_known[each]] for each in rows)
        if not (training.size and validation.size):
            raise InputError(
                "Gaps in the flow leave no run of {feedback} days to train an open loop on. Lower "
                "feedback_lags, or train it closed.",
                feedback=network.feedback + 1,
            )
        opened = replace(network, inputs=network.inputs + network.feedback, feedback=0)
        with_past = np.hstack([features, past])
        fitting = _Problem(
            opened, with_past, target, (training, validation), loss_power, drop_repeats
        )
    trained = [
        train(
            network.initial_weights(rng),
            fitting.linearise,
            fitting.errors,
            epochs=options.epochs,
            patience=options.patience,
            weight_decay=options.weight_decay * fitting.targets[0].var(),
        ).weights
        for _ in track(range(options.restarts), message("restarts"))
    ]
    ranked = sorted(trained, key=lambda weights: ranking.errors(weights)[1])
    days = np.ascontiguousarray(ranking.inputs[-_DAYS_TO_FORGET:])
    stable = (weights for weights in ranked if forgets_shocks(network, weights, days))
    if not (kept := list(islice(stable, options.ensemble))):
        warn(
            "Every restart of a recurrent network can lock onto a wrong flow after unusual "
            "weather. Raise restarts or weight_decay, or lower hidden.",
            severity=Severity.GRAVE,
        )
    return np.array(kept or ranked[: options.ensemble]), bool(kept)


def forgets_shocks(network: Network, weights: Floats, inputs: Floats) -> bool:
    """Whether a loop comes back to its own course after days of wild inputs.

    One that does not has a second stable state. It may validate well, and then fall into that
    state in one odd storm and stay there for years.
    """
    if not network.has_loop:
        return True
    shocks = np.random.default_rng(0).normal(0, _SHOCK_SIZE, (_SHOCKS, 1, inputs.shape[1]))
    course = network.run(weights, inputs)[-_DAYS_COMPARED:]
    shaken = (network.run(weights, np.vstack([*[shock] * _SHOCK_DAYS, inputs])) for shock in shocks)
    return all(np.abs(each[-_DAYS_COMPARED:] - course).max() < _FORGOTTEN for each in shaken)


class _Problem:
    """The residuals of a network on the fewest rows that give them."""

    def __init__(
        self,
        network: Network,
        features: Floats,
        target: Floats,
        rows: tuple[Integers, Integers],
        power: float,
        drop_repeats: bool,
    ) -> None:
        training, validation = rows
        if drop_repeats and not network.has_loop:
            table = np.column_stack([features[training], target[training]])
            training = training[np.sort(np.unique(table, axis=0, return_index=True)[1])]
        self.network, self.power = network, power
        self.targets = [self._raised(target[each].ravel()) for each in (training, validation)]
        both = np.concatenate([training, validation])
        if network.has_loop:
            first = max(both.min() - WARM_UP_DAYS, 0)
            self.inputs, picked = features[first : both.max() + 1], both - first
            self.picks = [_as_slice(each) for each in np.split(picked, [training.size])]
            self.training_inputs = self.inputs[: training[-1] + 1 - first]
        else:
            self.inputs, count = features[both], self.targets[0].size
            self.picks = [slice(count), slice(count, None)]
            self.training_inputs = self.inputs[: training.size]

    def linearise(self, weights: Floats) -> tuple[Floats, Floats]:
        outputs, jacobian = self.network.run_with_jacobian(weights, self.training_inputs)
        outputs, jacobian = outputs[self.picks[0]], jacobian[self.picks[0]]
        if self.power != 1:
            jacobian *= (self.power * np.abs(outputs) ** (self.power - 1))[:, None]
        return self._raised(outputs) - self.targets[0], jacobian

    def errors(self, weights: Floats) -> tuple[float, float]:
        outputs = self._raised(self.network.run(weights, self.inputs))
        one, other = (
            outputs[p] - wanted for p, wanted in zip(self.picks, self.targets, strict=True)
        )
        return float(one @ one) / one.size, float(other @ other) / other.size

    def _raised(self, values: Floats) -> Floats:
        return values if self.power == 1 else values * np.abs(values) ** (self.power - 1)


def _as_slice(positions: Integers) -> slice | Integers:
    """Return a slice, which copies nothing, where the positions follow one another."""
    is_run = positions[-1] - positions[0] + 1 == positions.size
    return slice(positions[0], positions[-1] + 1) if is_run else positions
