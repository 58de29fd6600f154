"""The Huites network, which turns a storm's pattern into its flood, and its study's two checks."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, ignoring_warnings, suggestion
from hydrogeo.models.base import Flow
from hydrogeo.models.event.storm_model import (
    MIN_STORMS,
    EventOptions,
    Examples,
    StormModel,
    StormState,
)
from hydrogeo.models.nn import has_tensorflow
from hydrogeo.models.nn.backpropagation import (
    BackpropagationOptions,
    LogisticWeights,
    run_logistic,
    train_logistic,
)
from hydrogeo.models.nn.keras_files import save_network
from hydrogeo.river.textbook import convolve_unit_hydrograph, route_muskingum
from hydrogeo.samples.inputs import Scaler, fit_scaler, scaled

_ORDINATES_M3S_MM = (1.0, 4.0, 6.0, 3.5, 1.5, 0.5)
_UNSEEN = 4
# Scaled values keep to the stretch where a logistic unit is nearly straight.
_LOW, _HIGH = 0.2, 0.8


class HuitesOptions(EventOptions, BackpropagationOptions):
    """The options of the Huites network, which docs/events.md explains."""

    STUDY: ClassVar = {
        "anchor": "peak",
        "shift_days": 0,
        "headroom": 1.1,
        "rain_power": 1,
        "smaller_storms": 1,
        "restarts": 1,
        "ensemble": 1,
        "weight_decay": 0,
        "early_stopping": True,
    }

    headroom: float = Field(3, gt=1, le=100)
    rain_power: float = Field(0.75, ge=0.2, le=1)
    smaller_storms: float = Field(0.3, gt=0, le=1)
    screen_rms: PositiveFloat | None = None
    extreme_share: float = Field(0, ge=0, le=0.5)


@dataclass(frozen=True)
class StormScaling:
    """How a storm becomes the inputs of the network."""

    rain_scale_mm: float  # an input of 1 stands for it
    rain_power: float
    wetness_scaler: Scaler | None

    def inputs(self, storms: Examples) -> Floats:
        """Return the (event, input) rain, and after it any indices of wetness."""
        rain = np.maximum(storms.rain_mm / self.rain_scale_mm, 0) ** self.rain_power
        if self.wetness_scaler is None:
            return rain
        return np.hstack([rain, scaled(storms.wetness, self.wetness_scaler)])


@dataclass(frozen=True)
class FloodNetworks:
    """An ensemble that was trained on one set of floods."""

    weights: LogisticWeights
    flow_scale_m3s: float  # an output of 1 stands for it, so no flood can be larger

    def floods_m3s(self, inputs: Floats) -> Floats:
        """Return the (event, day) direct runoff."""
        return run_logistic(self.weights, inputs) * self.flow_scale_m3s


@dataclass(frozen=True)
class HuitesResponse:
    """The trained networks. Those of ordinary floods are there only with `extreme_share`."""

    scaling: StormScaling
    all_floods: FloodNetworks
    ordinary_floods: FloodNetworks | None
    extreme_m3s: float | None  # the peak above which a flood is not ordinary
    screened: int | None  # the number of storms that `screen_rms` left out


class Huites(StormModel[HuitesOptions, HuitesResponse]):
    """A logistic network, 92-10-10 by default: 23 points × 4 days of rain to 10 days of flow.

    Training it needs TensorFlow; running a saved one does not.

    Args:
        **options: See docs/events.md.
    """

    kind = "huites"
    _options_type = HuitesOptions
    _trains_in_tensorflow = True
    _state: StormState[HuitesResponse]

    @property
    def network(self) -> Any:
        """The Keras model of the member that validates best, on scaled rain and flow."""
        from hydrogeo.models.nn.keras_backend import logistic

        return logistic.network([part[0] for part in self._state.response.all_floods.weights])

    def _summary(self) -> dict[str, Any]:
        response = self._state.response
        members, inputs, units = response.all_floods.weights.hidden_kernel.shape
        facts = {
            "layers": f"{inputs}-{units}-{self._flood_steps}",
            "weights": sum(part[0].size for part in response.all_floods.weights),
            "members": members,
            "min_storm_mm": self._state.min_storm_mm,
            "ceiling_m3s": response.all_floods.flow_scale_m3s,
            "screened": response.screened,
            "extreme_m3s": response.extreme_m3s,
        }
        return {name: value for name, value in facts.items() if value is not None}

    @property
    def _smaller_storms(self) -> float:
        return self.options.smaller_storms

    def _learn(
        self, training: Examples, validation: Examples, rng: np.random.Generator
    ) -> HuitesResponse:
        options = self.options
        scaling = StormScaling(
            rain_scale_mm=float(options.headroom * training.rain_mm.max()),
            rain_power=options.rain_power,
            wetness_scaler=fit_scaler(training.wetness, "standard") if options.wetness else None,
        )
        all_floods = self._train(scaling, training, validation, rng)

        screened = None
        if options.screen_rms:
            errors_m3s = all_floods.floods_m3s(scaling.inputs(training)) - training.runoff_m3s
            scaled_rms = np.mean(errors_m3s**2, axis=1) ** 0.5 / all_floods.flow_scale_m3s
            misfits = training.starts[(scaled_rms > options.screen_rms) & (training.shifts == 0)]
            screened = misfits.size
            if screened:
                training = training[~np.isin(training.starts, misfits)]
                all_floods = self._train(scaling, training, validation, rng)
        if not options.extreme_share:
            return HuitesResponse(scaling, all_floods, None, None, screened)

        peaks_m3s = training.runoff_m3s.max(axis=1)
        extreme_m3s = float(np.quantile(peaks_m3s, 1 - options.extreme_share))
        is_ordinary = validation.runoff_m3s.max(axis=1) <= extreme_m3s
        if is_ordinary.any():
            validation = validation[is_ordinary]
        ordinary_floods = self._train(scaling, training[peaks_m3s <= extreme_m3s], validation, rng)
        return HuitesResponse(scaling, all_floods, ordinary_floods, extreme_m3s, screened)

    def _train(
        self,
        scaling: StormScaling,
        training: Examples,
        validation: Examples,
        rng: np.random.Generator,
    ) -> FloodNetworks:
        storms = (training.shifts == 0).sum()
        scale_m3s = float(self.options.headroom * training.runoff_m3s.max(initial=0))
        if storms < MIN_STORMS["train"] - 1 or not scale_m3s:
            raise InputError(
                "Only {storms} storms are left to train on. Raise screen_rms, or lower "
                "extreme_share.",
                storms=storms,
            )
        weights = train_logistic(
            (scaling.inputs(training), training.runoff_m3s / scale_m3s),
            (scaling.inputs(validation), validation.runoff_m3s / scale_m3s),
            self.options,
            rng,
        )
        return FloodNetworks(weights, scale_m3s)

    def _respond(self, response: HuitesResponse, storms: Examples) -> Floats:
        inputs = response.scaling.inputs(storms)
        floods_m3s = response.all_floods.floods_m3s(inputs)
        if response.ordinary_floods is None:
            return floods_m3s
        # The first network's own answer says whether a storm is extreme, so no hindsight does.
        is_extreme = floods_m3s.max(axis=1, keepdims=True) > response.extreme_m3s
        return np.where(is_extreme, floods_m3s, response.ordinary_floods.floods_m3s(inputs))

    def _to_keras(self, forcing: xr.Dataset, flow: Flow | None) -> tuple[Any, Floats]:
        from hydrogeo.models.nn.keras_backend import logistic

        response = self._state.response
        groups = list(filter(None, (response.all_floods, response.ordinary_floods)))
        model = logistic.ensemble(
            [list(map(logistic.network, zip(*group.weights, strict=True))) for group in groups],
            np.array([group.flow_scale_m3s for group in groups]),
            response.extreme_m3s or 0.0,
        )
        storms = self._storms(forcing, self._starts(forcing, flow), self._state.wetness_normals)
        return model, response.scaling.inputs(storms)

    def _save_for_other_programs(self, folder: Path) -> None:
        if has_tensorflow():
            save_network(self.network, folder)


def emulate(process: Literal["unit-hydrograph", "muskingum"], *, seed: int = 0) -> xr.Dataset:
    """Train a logistic network on synthetic storms of a process, and try it on four others.

    A 10-10-15 network learns the convolution from 20 storms; a 15-10-15 network learns Muskingum
    routing (x = 0.5, K = 2.5 h, step 2 h) from 16 floods.

    Args:
        process: "unit-hydrograph" or "muskingum".
        seed: The seed of the storms and of the first weights.

    Returns:
        Each storm's `given` series (rain in mm, or inflow in m³/s), its `exact` and `emulated`
        flow in m³/s, and `is_training`.
    """
    makers = {"unit-hydrograph": _convolved_storms, "muskingum": _routed_floods}
    if process not in makers:
        raise InputError(
            "Unknown process '{process}'. {suggestion}",
            process=process,
            suggestion=suggestion(process, makers),
        )
    rng = np.random.default_rng(seed)
    given, exact = makers[process](rng)
    is_training = np.arange(len(given)) < len(given) - _UNSEEN
    gain = (_HIGH - _LOW) / exact[is_training].max()
    inputs = given / given[is_training].max()
    examples = inputs[is_training], _LOW + gain * exact[is_training]
    options = BackpropagationOptions(epochs=5000, weight_decay=1e-5)
    outputs = run_logistic(train_logistic(examples, examples, options, rng), inputs)
    series = {
        "given": (("storm", "step_in"), given),
        "exact": (("storm", "step"), exact),
        "emulated": (("storm", "step"), (outputs - _LOW) / gain),
    }
    return xr.Dataset(series, {"is_training": ("storm", is_training)})


def _convolved_storms(rng: np.random.Generator) -> tuple[Floats, Floats]:
    storms_mm = _waves(rng, 20 + _UNSEEN, 10, 30) * rng.uniform(0.6, 1.4, (20 + _UNSEEN, 10))
    return storms_mm, np.array([convolve_unit_hydrograph(s, _ORDINATES_M3S_MM) for s in storms_mm])


@ignoring_warnings()  # the study's step is shorter than 2 K x
def _routed_floods(rng: np.random.Generator) -> tuple[Floats, Floats]:
    floods_m3s = 20 + _waves(rng, 16 + _UNSEEN, 15, 300)
    return floods_m3s, np.array([route_muskingum(flood, 2.5, 0.5, 2) for flood in floods_m3s])


def _waves(rng: np.random.Generator, count: int, steps: int, highest: float) -> Floats:
    """Gamma curves that differ in height, time to peak and sharpness."""
    height, peak, sharpness = rng.uniform((0.3, 0.2, 2), (1, 0.5, 6), (count, 3)).T[..., None]
    time = np.arange(steps) / (steps * peak)
    return highest * height * (time * np.exp(1 - time)) ** sharpness
