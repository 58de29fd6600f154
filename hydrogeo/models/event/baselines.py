"""What an event model has to beat."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hydrogeo.core.arrays import Floats
from hydrogeo.models.event.storm_model import EventOptions, Examples, StormModel, StormState
from hydrogeo.samples.inputs import gain_for

# As shares of the largest squared singular value of the training storms.
_RIDGE_PENALTIES = np.logspace(-5, 1, 25)


@dataclass(frozen=True)
class MeanFlood:
    """The mean direct runoff of the train period's storms."""

    mean_m3s: Floats  # by day


class MeanEvent(StormModel[EventOptions, MeanFlood]):
    """Every storm gives the mean flood of the train period.

    Args:
        **options: See docs/events.md.
    """

    kind = "mean-event"
    _options_type = EventOptions
    _is_baseline = True
    _state: StormState[MeanFlood]

    def _summary(self) -> dict[str, Any]:
        return {"peak_m3s": float(self._state.response.mean_m3s.max())}

    def _learn(
        self, training: Examples, validation: Examples, rng: np.random.Generator
    ) -> MeanFlood:
        return MeanFlood(training.runoff_m3s[training.shifts == 0].mean(axis=0))

    def _respond(self, response: MeanFlood, storms: Examples) -> Floats:
        return np.tile(response.mean_m3s, (len(storms), 1))


@dataclass(frozen=True)
class LinearFlood:
    """The regression of each day's direct runoff on the storm."""

    slopes: Floats  # (input, day)
    intercept_m3s: Floats  # by day


class LinearEvent(StormModel[EventOptions, LinearFlood]):
    """Ridge regression (Hoerl and Kennard, 1970) of the flood on the storm.

    The penalty is the one that validates best.

    Args:
        **options: See docs/events.md.
    """

    kind = "linear-event"
    _options_type = EventOptions
    _is_baseline = True
    _state: StormState[LinearFlood]

    def _summary(self) -> dict[str, Any]:
        response = self._state.response
        return {"weights": response.slopes.size + response.intercept_m3s.size}

    def _learn(
        self, training: Examples, validation: Examples, rng: np.random.Generator
    ) -> LinearFlood:
        inputs = _regressors(training)
        mean_input = inputs.mean(axis=0)
        mean_m3s = training.runoff_m3s.mean(axis=0)
        # Each index of wetness weighs as much as one day's rain at all the places.
        day_mm = np.sqrt(training.rain_mm.var(axis=0).sum() / self._storm_steps)
        gain = np.ones(inputs.shape[1])
        gain[training.rain_mm.shape[1] :] = day_mm * gain_for(training.wetness.std(axis=0))
        left, singular, right = np.linalg.svd((inputs - mean_input) * gain, full_matrices=False)
        projected = left.T @ (training.runoff_m3s - mean_m3s)

        def ridge(penalty: float) -> LinearFlood:
            shrunk = singular / (singular**2 + penalty * (singular[0] ** 2 or 1))
            slopes = gain[:, None] * right.T @ (shrunk[:, None] * projected)
            return LinearFlood(slopes, mean_m3s - mean_input @ slopes)

        def validation_error(response: LinearFlood) -> float:
            errors_m3s = self._respond(response, validation) - validation.runoff_m3s
            return float(np.mean(errors_m3s**2))

        return min(map(ridge, _RIDGE_PENALTIES), key=validation_error)

    def _respond(self, response: LinearFlood, storms: Examples) -> Floats:
        return np.maximum(_regressors(storms) @ response.slopes + response.intercept_m3s, 0)


def _regressors(storms: Examples) -> Floats:
    return np.hstack([storms.rain_mm, storms.wetness])
