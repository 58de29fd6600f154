"""NARX: a network of the weather and of its own past output, trained in closed loop."""

from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, field_validator

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError
from hydrogeo.models.levenberg_marquardt import Trained, train
from hydrogeo.models.recurrent import ClosedLoopNetwork
from hydrogeo.models.simulation import Lesson, SimulationModel
from hydrogeo.options import Options
from hydrogeo.progress import track
from hydrogeo.samples.features import lagged, running_mean, spatial_patterns

Variable = Literal["pr", "tas", "pet"]

# The output is the square root of the flow, which lifts the ceiling that tanh puts on floods.
# Errors are taken on flow ** 0.75, between the floods' power of 1 and the low flows' 0.5.
_LOSS_POWER = 1.5


class NARXOptions(Options):
    """See docs/models.md."""

    inputs: Annotated[tuple[Variable, ...], Field(min_length=1)] | None = None
    lags: int = Field(2, ge=0, le=60)
    feedback_lags: int = Field(2, ge=1, le=60)
    hidden: tuple[PositiveInt, ...] = Field((4,), min_length=1)
    memory_days: tuple[PositiveFloat, ...] = (7, 30, 120)
    rain_patterns: PositiveInt = 3
    restarts: PositiveInt = 30
    ensemble: PositiveInt = 10
    epochs: PositiveInt = 500
    patience: PositiveInt = 6
    weight_decay: NonNegativeFloat = 3e-4

    @field_validator("hidden", mode="before")
    @classmethod
    def _one_layer(cls, hidden: Any) -> Any:
        return (hidden,) if isinstance(hidden, int) else hidden


class NARX(SimulationModel[NARXOptions]):
    """The mean of the restarts that validate best, each trained by Levenberg-Marquardt."""

    kind = "narx"
    _options_type = NARXOptions

    def summary(self) -> dict[str, Any]:
        arrays = self._fitted()
        members, weights = arrays["weights"].shape
        sizes = (arrays["centre"].size + self.options.feedback_lags, *self.options.hidden, 1)
        return {"layers": "-".join(map(str, sizes)), "weights": weights, "members": members}

    def _variables(self, forcing: xr.Dataset) -> tuple[str, ...]:
        return self.options.inputs or ("pr", *(name for name in ("tas", "pet") if name in forcing))

    def _learn(
        self, inputs: dict[str, Floats], shares: Floats, lesson: Lesson, rng: np.random.Generator
    ) -> dict[str, Floats]:
        training, validation = np.flatnonzero(lesson.train), np.flatnonzero(lesson.validation)
        arrays = self._fit_scaling(inputs, shares, training)
        features = self._scaled_features(inputs, arrays)[: max(training[-1], validation[-1]) + 1]
        peak_mm = lesson.flow_mm[training].max()
        if not peak_mm > lesson.flow_mm[training].min():
            raise InputError("The flow never changes in the train period. Check the flow record.")
        target = (lesson.flow_mm / peak_mm) ** (_LOSS_POWER / 2)
        network = self._network(features)

        def residuals(outputs: Floats, days: np.ndarray) -> Floats:
            return np.sign(outputs[days]) * np.abs(outputs[days]) ** _LOSS_POWER - target[days]

        def linearise(weights: Floats) -> tuple[Floats, Floats]:
            outputs, jacobian = network.run_with_jacobian(weights, features[: training[-1] + 1])
            slopes = _LOSS_POWER * np.abs(outputs[training]) ** (_LOSS_POWER - 1)
            return residuals(outputs, training), jacobian[training] * slopes[:, None]

        def errors(weights: Floats) -> tuple[float, float]:
            outputs = network.run(weights, features)
            in_training, in_validation = (
                residuals(outputs, training),
                residuals(outputs, validation),
            )
            return float(np.mean(in_training**2)), float(np.mean(in_validation**2))

        def restart() -> Trained:
            return train(
                network.initial_weights(rng),
                linearise,
                errors,
                epochs=self.options.epochs,
                patience=self.options.patience,
                weight_decay=self.options.weight_decay * target[training].var(),
            )

        trained = [restart() for _ in track(range(self.options.restarts), "restarts")]
        best = sorted(trained, key=lambda each: each.validation_error)[: self.options.ensemble]
        return arrays | {
            "weights": np.array([b.weights for b in best]),
            "peak_mm": np.array(peak_mm),
        }

    def _simulate(
        self, inputs: dict[str, Floats], shares: Floats, arrays: dict[str, Floats]
    ) -> Floats:
        features = self._scaled_features(inputs, arrays)
        outputs = [self._network(features).run(weights, features) for weights in arrays["weights"]]
        return arrays["peak_mm"] * np.mean(np.maximum(outputs, 0) ** 2, axis=0)

    def _network(self, features: Floats) -> ClosedLoopNetwork:
        return ClosedLoopNetwork(features.shape[1], self.options.feedback_lags, self.options.hidden)

    def _fit_scaling(
        self, inputs: dict[str, Floats], shares: Floats, training: np.ndarray
    ) -> dict[str, Floats]:
        arrays = {}
        for name, values in inputs.items():
            most = self.options.rain_patterns if name == "pr" else 1
            arrays[f"patterns_{name}"] = spatial_patterns(values[training], shares, most)
            arrays[f"mean_{name}"] = np.array((values[training] @ shares).mean())
        blocks = [block[training] for block in self._feature_blocks(inputs, arrays)]
        # A block shares the range of its first column, so that a faint pattern stays faint.
        ranges = np.concatenate([np.full(b.shape[1], np.ptp(b[:, 0]) / 2) for b in blocks])
        is_constant = ranges < 1e-9
        gain = np.where(is_constant, 0, 1 / np.where(is_constant, 1, ranges))
        return arrays | {"centre": np.hstack(blocks).mean(axis=0), "gain": gain}

    def _scaled_features(self, inputs: dict[str, Floats], arrays: dict[str, Floats]) -> Floats:
        features = np.hstack(self._feature_blocks(inputs, arrays))
        return np.ascontiguousarray((features - arrays["centre"]) * arrays["gain"])

    def _feature_blocks(self, inputs: dict[str, Floats], arrays: dict[str, Floats]) -> list[Floats]:
        blocks = []
        for name, values in inputs.items():
            patterns = values @ arrays[f"patterns_{name}"]
            blocks.append(lagged(patterns, self.options.lags if name == "pr" else 0))
            for days in self.options.memory_days if name != "tas" else ():
                memory = running_mean(patterns[:, 0], days, float(arrays[f"mean_{name}"]))
                blocks.append(memory[:, None])
        return blocks
