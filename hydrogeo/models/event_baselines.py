"""What an event model has to beat."""

from typing import Any

import numpy as np

from hydrogeo.arrays import Floats
from hydrogeo.models.event import EventModel, EventOptions, Examples

# As shares of the largest squared singular value of the training storms.
_RIDGE_PENALTIES = np.logspace(-5, 1, 25)


class MeanEvent(EventModel[EventOptions]):
    """Every storm gives the mean flood of the train period."""

    kind = "mean-event"
    _options_type = EventOptions

    def summary(self) -> dict[str, Any]:
        return {"peak_m3s": float(self._fitted()["mean_m3s"].max())}

    def _learn(
        self, training: Examples, validation: Examples, rng: np.random.Generator
    ) -> dict[str, Floats]:
        return {"mean_m3s": training.runoff_m3s.mean(axis=0)}

    def _respond(self, rain_mm: Floats, arrays: dict[str, Floats]) -> Floats:
        return np.tile(arrays["mean_m3s"], (len(rain_mm), 1))


class LinearEvent(EventModel[EventOptions]):
    """Ridge regression of the flood on the storm, with the penalty that validates best."""

    kind = "linear-event"
    _options_type = EventOptions

    def summary(self) -> dict[str, Any]:
        arrays = self._fitted()
        return {"weights": arrays["slopes"].size + arrays["intercept_m3s"].size}

    def _learn(
        self, training: Examples, validation: Examples, rng: np.random.Generator
    ) -> dict[str, Floats]:
        mean_mm, mean_m3s = training.rain_mm.mean(axis=0), training.runoff_m3s.mean(axis=0)
        left, strengths, right = np.linalg.svd(training.rain_mm - mean_mm, full_matrices=False)
        projected = left.T @ (training.runoff_m3s - mean_m3s)

        def ridge(penalty: float) -> dict[str, Floats]:
            shrunk = strengths / (strengths**2 + penalty * (strengths[0] ** 2 or 1))
            slopes = right.T @ (shrunk[:, None] * projected)
            return {"slopes": slopes, "intercept_m3s": mean_m3s - mean_mm @ slopes}

        def validation_error(arrays: dict[str, Floats]) -> float:
            return np.mean((self._respond(validation.rain_mm, arrays) - validation.runoff_m3s) ** 2)  # type: ignore[return-value]

        return min(map(ridge, _RIDGE_PENALTIES), key=validation_error)

    def _respond(self, rain_mm: Floats, arrays: dict[str, Floats]) -> Floats:
        return np.maximum(rain_mm @ arrays["slopes"] + arrays["intercept_m3s"], 0)
