"""Networks that learn reference evapotranspiration from a few of its inputs.

They follow Salazar-Moreno et al. (2023).
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, NonNegativeFloat, PositiveInt

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.messages import Message, message
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.models.base import Flow, Model
from hydrogeo.models.importance import garson
from hydrogeo.models.nn.recurrent import Network
from hydrogeo.models.nn.restarts import NetworkOptions, describe, require_trainable, train_ensemble
from hydrogeo.models.options import HiddenLayers
from hydrogeo.samples.daily import unbroken_dates
from hydrogeo.samples.inputs import Scaler, fit_scaler, scaled
from hydrogeo.samples.split import Split
from hydrogeo.scores.metrics import score
from hydrogeo.stations.variables import VARIABLES

Input = Literal["radiation", "tmax", "tmin", "rhmax", "rhmin", "wind"]
Architecture = Literal["mlp", "elman", "narx"]
INPUTS: tuple[str, ...] = get_args(Input)

_LEAST_DAYS = {"train": 180, "validation": 20}
_SHUFFLES = 5


class EToOptions(NetworkOptions):
    """The options of an ETo network, which docs/evapotranspiration.md explains."""

    network: Architecture = "mlp"
    inputs: Annotated[tuple[Input, ...], Field(min_length=1)] = get_args(Input)
    hidden: HiddenLayers = (7,)
    feedback_lags: int = Field(2, ge=1, le=60)
    restarts: PositiveInt = 10
    ensemble: PositiveInt = 5
    weight_decay: NonNegativeFloat = 1e-4


@dataclass(frozen=True)
class EToState:
    """A fitted ensemble of ETo networks."""

    scaler: Scaler  # of the inputs
    largest_eto_mm: float  # in training; an output of 1 stands for it
    weights: Floats  # (member, weight)


class EToNetwork(Model[EToOptions]):
    """A network from one station's daily weather to its reference evapotranspiration.

    Its forcing is a Dataset of the `inputs`, and its "flow" is ETo in mm a day. A NARX network
    runs on its own past outputs, so it needs no ETo once it is trained.

    Args:
        **options: See docs/evapotranspiration.md.
    """

    kind = "eto"
    task = "evapotranspiration"
    _options_type = EToOptions
    _state: EToState

    def importance(
        self, weather: xr.Dataset, eto: Flow, split: Split, *, seed: int = 0
    ) -> pd.DataFrame:
        """Rank the inputs of the fitted network in three ways.

        Args:
            weather: The station's daily inputs.
            eto: Its reference evapotranspiration, in mm a day.
            split: The periods that the network was fitted with.
            seed: The seed of the shuffles.

        Returns:
            For each input: its `correlation` with ETo in training, its `garson` share of the
            weights (Garson, 1991), and the validation NSE that its `permutation` loses.
        """
        rng = np.random.default_rng(seed)
        eto_mm = self._flow_on(weather, eto)
        values = self._input_table(weather)
        training, validation = self._usable_days(weather, eto_mm, split)
        columns = range(values.shape[1])

        def validation_nse(inputs: Floats) -> float:
            return score(eto_mm[validation], self._eto_mm(inputs)[validation])["nse"]

        def shuffled(column: int) -> Floats:
            inputs = values.copy()
            inputs[validation, column] = rng.permutation(values[validation, column])
            return inputs

        by_member = [self._garson(weights)[: len(columns)] for weights in self._state.weights]
        shares = np.mean(by_member, axis=0)
        shuffled_nse = [
            np.mean([validation_nse(shuffled(column)) for _ in range(_SHUFFLES)])
            for column in columns
        ]
        measures = {
            "correlation": [score(eto_mm[training], series)["r"] for series in values[training].T],
            "garson": shares / shares.sum(),
            "permutation": validation_nse(values) - np.array(shuffled_nse),
        }
        return pd.DataFrame(measures, pd.Index(self.options.inputs, name="input"))

    def _summary(self) -> dict[str, Any]:
        return describe(self._network, self._state.weights)

    def _to_keras(self, forcing: xr.Dataset, flow: Flow | None) -> tuple[Any, Floats]:
        from hydrogeo.models.nn.keras_backend import conversion

        state = self._state
        model = conversion.tanh_ensemble(self._network, state.weights, state.largest_eto_mm)
        return model, np.nan_to_num(scaled(self._input_table(forcing), state.scaler))[None]

    @property
    def _network(self) -> Network:
        options = self.options
        feedback = options.feedback_lags if options.network == "narx" else 0
        return Network(len(options.inputs), options.hidden, feedback, options.network == "elman")

    def _garson(self, weights: Floats) -> Floats:
        first, *later = (kernel for kernel, _ in self._network.layers(weights))
        into_output = np.linalg.multi_dot([*map(np.abs, later), np.ones(1)])
        return garson(first, into_output)

    def _require_forcing(self, forcing: xr.Dataset) -> None:
        if not isinstance(forcing, xr.Dataset) or "time" not in forcing.coords:
            raise InputError("An ETo network needs a Dataset of daily weather, by time.")

    def _dates(self, forcing: xr.Dataset) -> pd.DatetimeIndex:
        return unbroken_dates(forcing, self._steps, message("An ETo network"))

    def _watched_series(self, forcing: xr.Dataset, flow_m3s: Floats) -> dict[Message, pd.Series]:
        watched = {}
        for name, values in zip(self.options.inputs, self._input_table(forcing).T, strict=True):
            variable = VARIABLES[name]
            label = message("{variable} ({unit})", variable=variable.label, unit=variable.unit)
            watched[label] = pd.Series(values, self._dates(forcing))
        return watched

    def _check(self, forcing: xr.Dataset, eto_mm: Floats, split: Split) -> None:
        require_trainable(self._network, eto_mm.size)
        by_period = self._usable_days(forcing, eto_mm, split)
        for (period, needed), days in zip(_LEAST_DAYS.items(), by_period, strict=True):
            if days.size < needed:
                raise InputError(
                    "The {period} period has {size} days with ETo and every input, and needs "
                    "{needed}. Give a longer record, or fewer inputs.",
                    period=period,
                    size=days.size,
                    needed=needed,
                )

    def _fit(
        self, forcing: xr.Dataset, eto_mm: Floats, split: Split, rng: np.random.Generator
    ) -> EToState:
        values = self._input_table(forcing)
        training, validation = self._usable_days(forcing, eto_mm, split)
        scaler = fit_scaler(values[training], "range")
        largest_mm = float(eto_mm[training].max())
        features = np.nan_to_num(scaled(values, scaler))
        weights, _ = train_ensemble(
            self._network, features, eto_mm / largest_mm, (training, validation), self.options, rng
        )
        return EToState(scaler, largest_mm, weights)

    def _predict(self, forcing: xr.Dataset, flow: Flow | None) -> xr.DataArray:
        eto_mm = self._eto_mm(self._input_table(forcing))
        coords = {"time": self._dates(forcing)}
        return xr.DataArray(eto_mm, coords, "time", "pet", CF_ATTRIBUTES["pet"])

    def _eto_mm(self, inputs: Floats) -> Floats:
        state = self._state
        features = np.nan_to_num(scaled(inputs, state.scaler))
        outputs = np.maximum([self._network.run(weights, features) for weights in state.weights], 0)
        eto_mm = state.largest_eto_mm * outputs.mean(axis=0)
        return np.where(np.isnan(inputs).any(axis=1), np.nan, eto_mm)

    def _input_table(self, weather: xr.Dataset) -> Floats:
        """Return the (day, input) weather."""
        names = self.options.inputs
        if absent := [name for name in names if name not in weather]:
            raise InputError(
                "The weather has no {absent}. Add it, or choose other inputs.",
                absent=listing(absent),
            )
        if any(weather[name].size != weather.sizes["time"] for name in names):
            raise InputError(
                "The weather has several stations. Pick one: weather.sel(station=...)."
            )
        return np.column_stack([weather[name].values.ravel() for name in names]).astype(float)

    def _usable_days(
        self, weather: xr.Dataset, eto_mm: Floats, split: Split
    ) -> tuple[Integers, Integers]:
        """Return the days of training, and those of validation, that have ETo and every input."""
        time = self._dates(weather)
        is_known = np.isfinite(self._input_table(weather)).all(axis=1) & np.isfinite(eto_mm)
        training = np.flatnonzero(is_known & split.covers("train", time))
        validation = np.flatnonzero(is_known & split.covers("validation", time))
        return training, validation
