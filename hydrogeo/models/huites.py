"""The Huites network: a storm's pattern in, its flood out."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from scipy.special import logit

from hydrogeo.arrays import Floats
from hydrogeo.files import replacing
from hydrogeo.models.event import EventModel, EventOptions, Examples
from hydrogeo.progress import track

_NETWORK_FILE = "network.keras"
# Rain and flow are divided by this much more than their largest training value.
_HEADROOM = 1.1


class HuitesOptions(EventOptions):
    """See docs/models.md."""

    hidden: PositiveInt = 10
    epochs: PositiveInt = 500
    restarts: PositiveInt = 5
    learning_rate: PositiveFloat = 0.02
    weight_decay: NonNegativeFloat = 3e-3


class Huites(EventModel[HuitesOptions]):
    """A logistic network, 92-10-10 by default: 23 points × 4 days of rain to 10 days of flow.

    Once fitted, `network` is the Keras model.
    """

    kind = "huites"
    _options_type = HuitesOptions
    network: Any

    def summary(self) -> dict[str, Any]:
        arrays = self._fitted()
        return {
            "layers": f"{arrays['input_count']}-{self.options.hidden}-{self.options.outputs}",
            "weights": self.network.count_params(),
            "min_storm_mm": float(arrays["min_storm_mm"]),
            "ceiling_m3s": float(arrays["flow_scale_m3s"]),
        }

    def _learn(
        self, training: Examples, validation: Examples, rng: np.random.Generator
    ) -> dict[str, Floats]:
        from hydrogeo.models import keras_backend

        rain_scale_mm = _HEADROOM * training.rain_mm.max()
        flow_scale_m3s = _HEADROOM * training.runoff_m3s.max()
        scaled, held_out = (
            (examples.rain_mm / rain_scale_mm, examples.runoff_m3s / flow_scale_m3s)
            for examples in (training, validation)
        )
        options = self.options
        network = keras_backend.logistic_network(
            scaled[0].shape[1], options.hidden, options.outputs
        )
        train = keras_backend.full_batch_trainer(
            network,
            scaled,
            held_out,
            epochs=options.epochs,
            learning_rate=options.learning_rate,
            weight_decay=options.weight_decay,
        )
        restarts = track(range(options.restarts), "restarts")
        trained = [train(self._initial_weights(*scaled, rng)) for _ in restarts]
        network.set_weights(min(trained, key=lambda result: result[0])[1])
        self.network = network
        return {
            "rain_scale_mm": np.array(rain_scale_mm),
            "flow_scale_m3s": np.array(flow_scale_m3s),
        }

    def _initial_weights(
        self, rain: Floats, floods: Floats, rng: np.random.Generator
    ) -> list[Floats]:
        """Random, with biases that make the mean storm give the mean flood."""
        into_hidden = rng.normal(0, rain.shape[1] ** -0.5, (rain.shape[1], self.options.hidden))
        into_output = rng.normal(
            0, self.options.hidden**-0.5, (self.options.hidden, floods.shape[1])
        )
        output_bias = logit(floods.mean(axis=0) + 1e-4) - into_output.sum(axis=0) / 2
        return [into_hidden, -rain.mean(axis=0) @ into_hidden, into_output, output_bias]

    def _respond(self, rain_mm: Floats, arrays: dict[str, Floats]) -> Floats:
        from hydrogeo.models import keras_backend

        floods = keras_backend.apply(self.network, rain_mm / arrays["rain_scale_mm"])
        return floods * arrays["flow_scale_m3s"]

    def _save_more(self, folder: Path) -> None:
        from hydrogeo.models import keras_backend

        with replacing(folder / _NETWORK_FILE) as partial:
            keras_backend.save(self.network, partial)

    def _load_more(self, folder: Path) -> None:
        from hydrogeo.models import keras_backend

        sizes = int(self._arrays["input_count"]), self.options.hidden, self.options.outputs
        self.network = keras_backend.logistic_network(*sizes)
        keras_backend.load_weights(self.network, folder / _NETWORK_FILE)
