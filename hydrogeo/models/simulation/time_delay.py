"""Networks of today's and recent weather: feed-forward, NARX and Elman.

They follow the Piura study (Mendoza Mendoza, 2020).
"""

from abc import abstractmethod
from collections.abc import Container, Hashable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, TypeVar

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat, PositiveInt

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.timestep import TimeStep
from hydrogeo.core.units import mm_day_to_m3s
from hydrogeo.forcing.river import subbasin_weights
from hydrogeo.forcing.steps import AMOUNTS
from hydrogeo.models.base import Flow
from hydrogeo.models.nn.recurrent import Network
from hydrogeo.models.nn.restarts import NetworkOptions, describe, require_trainable, train_ensemble
from hydrogeo.models.simulation.base import (
    CalibrationData,
    Climate,
    SimulationModel,
    SimulationState,
)
from hydrogeo.samples import daily
from hydrogeo.samples.inputs import (
    Scaler,
    fit_scaler,
    gain_for,
    lagged,
    running_mean,
    scaled,
    spatial_patterns,
)
from hydrogeo.samples.split import Split

Variable = Literal["pr", "tas", "pet"]


class TimeDelayOptions(NetworkOptions):
    """The options of the small networks, which docs/models.md explains."""

    STUDY: ClassVar = {
        "lagged": ("pr", "tas", "pet"),
        "memory_days": (),
        "flow_power": 1,
        "scaling": "range",
        "drop_repeats": True,
        "ensemble": 1,
        "weight_decay": 0,
    }

    inputs: Annotated[tuple[Variable, ...], Field(min_length=1)] | None = None
    lags: int = Field(2, ge=0, le=60)
    lagged: tuple[Variable, ...] = ("pr",)
    memory_days: tuple[PositiveFloat, ...] = (7, 30, 120)
    rain_patterns: PositiveInt = 3
    places: Literal["hrus", "subbasins"] = "hrus"
    flow_power: float = Field(0.5, ge=0.2, le=1)
    scaling: Literal["shared", "range"] = "shared"
    drop_repeats: bool = False
    train_years: PositiveFloat | None = None


class NARXOptions(TimeDelayOptions):
    """The options of a small network, and those of its feedback."""

    feedback_lags: int = Field(2, ge=1, le=60)
    training: Literal["closed", "open"] = "closed"


Settings = TypeVar("Settings", bound=TimeDelayOptions)


@dataclass(frozen=True)
class VariableSummary:
    """How one variable on the HRUs is reduced to a few series."""

    patterns: Floats  # (hru, pattern) weights; the first gives the basin's mean
    mean: float  # of the basin in training; the running means start from it


@dataclass(frozen=True)
class TimeDelayState(SimulationState):
    """A trained ensemble of small networks."""

    summaries: dict[str, VariableSummary]  # by variable
    scaler: Scaler  # of the inputs
    weights: Floats  # (member, weight), best first
    peak_mm: float  # the largest daily flow in training; an output of 1 stands for it
    is_stable: bool | None  # whether the members forget a shock; unknown in the earliest files


class TimeDelayModel(SimulationModel[Settings]):
    """The mean of the restarts that validate best, each trained by Levenberg-Marquardt."""

    _steps = (TimeStep.DAY, TimeStep.MONTH)
    _state: TimeDelayState

    @abstractmethod
    def _network(self, inputs: int) -> Network:
        """Return the shape of a network with so many inputs from the weather."""

    @property
    def _trains_open_loop(self) -> bool:
        return False

    def _summary(self) -> dict[str, Any]:
        state = self._state
        facts = describe(self._network(state.scaler.centre.size), state.weights)
        if state.is_stable is not None:
            facts["stable"] = state.is_stable
        return facts

    def _rain_places(self, forcing: xr.Dataset) -> str | None:
        return "pr" if "pr" in self._variables(forcing) else None

    def _variables(self, available: Container[Hashable]) -> tuple[str, ...]:
        return self.options.inputs or daily.weather_in(available)

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        data = CalibrationData.of(forcing, flow_m3s, split, self._variables(forcing))
        require_trainable(largest_network(self, forcing), flow_m3s.size)
        if not np.ptp(data.flow_mm[self._training_days(data)]):
            raise InputError("The flow never changes in the last train_years. Raise it.")

    def _calibrate(self, data: CalibrationData, rng: np.random.Generator) -> TimeDelayState:
        options = self.options
        training = self._training_days(data)
        weather = _rates(data.climate, data.forcing)
        shares = daily.area_shares(data.forcing)
        summaries = {
            name: VariableSummary(
                patterns=self._patterns(data.forcing, values[training], name),
                mean=float((values[training] @ shares).mean()),
            )
            for name, values in weather.items()
        }
        blocks = self._feature_blocks(weather, summaries)
        scaler = self._fit_scaler([block[training] for block in blocks])
        features = _scaled_table(blocks, scaler)
        peak_mm = float(data.flow_mm[training].max())
        # An output that is a root of the flow lifts the ceiling that tanh puts on floods. Errors
        # are then taken halfway between that root and the flow itself.
        weights, is_stable = train_ensemble(
            self._network(features.shape[1]),
            features,
            (data.flow_mm / peak_mm) ** options.flow_power,
            (training, np.flatnonzero(data.validation)),
            options,
            rng,
            loss_power=(1 + 1 / options.flow_power) / 2,
            open_loop=self._trains_open_loop,
            drop_repeats=options.drop_repeats,
        )
        return TimeDelayState(data.climate, summaries, scaler, weights, peak_mm, is_stable)

    def _simulate_mm(self, forcing: xr.Dataset) -> Floats:
        features = self._features(forcing)
        network = self._network(features.shape[1])
        roots = np.maximum([network.run(weights, features) for weights in self._state.weights], 0)
        return self._state.peak_mm * np.mean(roots ** (1 / self.options.flow_power), axis=0)

    def _to_keras(self, forcing: xr.Dataset, flow: Flow | None) -> tuple[Any, Floats]:
        from hydrogeo.models.nn.keras_backend import conversion

        features = self._features(forcing)
        peak_m3s = mm_day_to_m3s(np.array(self._state.peak_mm), daily.basin_area_km2(forcing))
        model = conversion.tanh_ensemble(
            self._network(features.shape[1]),
            self._state.weights,
            scale=float(peak_m3s),
            power=1 / self.options.flow_power,
        )
        return model, features[None]

    def _training_days(self, data: CalibrationData) -> Integers:
        days = np.flatnonzero(data.train)
        if self.options.train_years is None:
            return days
        return days[-max(round(self._step.per_year * self.options.train_years), 2) :]

    def _patterns(self, forcing: xr.Dataset, training: Floats, name: str) -> Floats:
        """Return (hru, pattern) weights: the mean, then the main patterns or the sub-basins."""
        if name == "pr" and self.options.places == "subbasins":
            return np.column_stack([daily.area_shares(forcing), subbasin_weights(forcing)])
        return spatial_patterns(training, daily.area_shares(forcing), self._most_patterns(name))

    def _most_patterns(self, variable: str) -> int:
        return self.options.rain_patterns if variable == "pr" else 1

    def _lags(self, variable: str) -> int:
        return self.options.lags if variable in self.options.lagged else 0

    def _memories_days(self, variable: str) -> tuple[float, ...]:
        """Rain and PET have running means, which remember the soil's wetness."""
        return () if variable == "tas" else self.options.memory_days

    def _feature_blocks(
        self, weather: dict[str, Floats], summaries: dict[str, VariableSummary]
    ) -> list[Floats]:
        """Return each variable's lagged patterns, then each of its running means, by day."""
        blocks = []
        for name, values in weather.items():
            patterns = values @ summaries[name].patterns
            blocks.append(lagged(patterns, self._lags(name)))
            for days in self._memories_days(name):
                steps = days / self._step.mean_days
                blocks.append(running_mean(patterns[:, 0], steps, summaries[name].mean)[:, None])
        return blocks

    def _fit_scaler(self, blocks: list[Floats]) -> Scaler:
        if self.options.scaling == "range":
            return fit_scaler(np.hstack(blocks), "range")
        # A block shares the range of its first column, so that a faint pattern stays faint.
        half_ranges = [np.full(block.shape[1], np.ptp(block[:, 0]) / 2) for block in blocks]
        return Scaler(np.hstack(blocks).mean(axis=0), gain_for(np.concatenate(half_ranges)))

    def _features(self, forcing: xr.Dataset) -> Floats:
        state = self._state
        blocks = self._feature_blocks(_rates(state.climate, forcing), state.summaries)
        return _scaled_table(blocks, state.scaler)


def largest_network(model: TimeDelayModel[Any], forcing: xr.Dataset) -> Network:
    """Return the network before training, which drops the inputs of faint rain patterns."""
    inputs = 0
    for name in model._variables(forcing):
        patterns = min(model._most_patterns(name), forcing.sizes["hru"])
        inputs += patterns * (1 + model._lags(name))
        inputs += len(model._memories_days(name))
    return model._network(inputs)


def _rates(climate: Climate, forcing: xr.Dataset) -> dict[str, Floats]:
    """Return the weather, with rain and PET in mm a day, since months differ in length."""
    days = daily.step_days(forcing)[:, None]
    weather = climate.weather(forcing)
    return {name: each / days if name in AMOUNTS else each for name, each in weather.items()}


def _scaled_table(blocks: list[Floats], scaler: Scaler) -> Floats:
    return np.ascontiguousarray(scaled(np.hstack(blocks), scaler))


class MLP(TimeDelayModel[TimeDelayOptions]):
    """A feed-forward network of the weather of today and the days before.

    Args:
        **options: See docs/models.md.
    """

    kind = "mlp"
    _options_type = TimeDelayOptions

    def _network(self, inputs: int) -> Network:
        return Network(inputs, self.options.hidden)


class NARX(TimeDelayModel[NARXOptions]):
    """A network of the weather and of its own past outputs. It always runs in closed loop.

    Args:
        **options: See docs/models.md.
    """

    kind = "narx"
    _options_type = NARXOptions

    @property
    def _trains_open_loop(self) -> bool:
        return self.options.training == "open"

    def _network(self, inputs: int) -> Network:
        return Network(inputs, self.options.hidden, self.options.feedback_lags)


class Elman(TimeDelayModel[TimeDelayOptions]):
    """A network of the weather and of its own hidden units of the day before (Elman, 1990).

    Args:
        **options: See docs/models.md.
    """

    kind = "elman"
    _options_type = TimeDelayOptions

    def _network(self, inputs: int) -> Network:
        return Network(inputs, self.options.hidden, context=True)
