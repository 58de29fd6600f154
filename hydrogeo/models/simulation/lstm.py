"""The LSTM network as a simulation: the weather in, and no flow."""

from collections.abc import Container, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat, PositiveInt

from hydrogeo.core.arrays import Floats
from hydrogeo.core.units import mm_day_to_m3s
from hydrogeo.models.base import Flow
from hydrogeo.models.nn import sequences
from hydrogeo.models.simulation.base import CalibrationData, SimulationModel, SimulationState
from hydrogeo.samples import daily
from hydrogeo.samples.inputs import (
    Scaler,
    fit_scaler,
    running_mean,
    scaled,
    signed_power,
    spatial_patterns,
    unscaled,
)


class LSTMSimulationOptions(sequences.SequenceOptions):
    """The options of the LSTM as a simulation, which docs/models.md explains."""

    window: int = Field(20, ge=1, le=730)
    rain_series: PositiveInt = 3
    memory_days: tuple[PositiveFloat, ...] = (30, 120)


@dataclass(frozen=True)
class BasinSummary:
    """How the HRUs' weather is reduced to a few series."""

    area_shares: Floats
    rain_patterns: Floats  # (hru, pattern) weights; the first gives the basin's mean
    mean_rain_mm: float  # daily, in training; the running means start from it


@dataclass(frozen=True)
class LSTMSimulationState(SimulationState):
    """A trained LSTM with its scaling."""

    basin: BasinSummary
    input_scaler: Scaler
    flow_scaler: Scaler  # of the flow in mm a day
    network: sequences.LSTMWeights


class LSTMSimulation(SimulationModel[LSTMSimulationOptions]):
    """An LSTM from a window of the HRUs' weather to the flow of its last day.

    Training it needs TensorFlow; running a saved one does not.

    Args:
        **options: See docs/models.md.
    """

    kind = "lstm"
    _options_type = LSTMSimulationOptions
    _trains_in_tensorflow = True
    _state: LSTMSimulationState

    def _summary(self) -> dict[str, Any]:
        return sequences.describe([self._state.network])

    def _variables(self, available: Container[Hashable]) -> tuple[str, ...]:
        return daily.weather_in(available)

    def _calibrate(self, data: CalibrationData, rng: np.random.Generator) -> LSTMSimulationState:
        from hydrogeo.models.nn.keras_backend import lstm

        options = self.options
        weather = data.climate.weather(data.forcing)
        shares = daily.area_shares(data.forcing)
        rain_mm = weather["pr"][data.train]
        patterns = spatial_patterns(rain_mm, shares, options.rain_series)
        basin = BasinSummary(shares, patterns, float((rain_mm @ shares).mean()))

        features = self._features(weather, basin)
        flow_mm = data.flow_mm[:, None]
        input_scaler = fit_scaler(features[data.train], options.scaling)
        flow_scaler = fit_scaler(flow_mm[data.train], options.scaling)
        windows = sequences.day_windows(scaled(features, input_scaler), options.window)
        days = (np.flatnonzero(data.train), np.flatnonzero(data.validation))
        targets = scaled(flow_mm, flow_scaler)
        (network,) = lstm.train(windows, targets, [days], options, rng)
        return LSTMSimulationState(data.climate, basin, input_scaler, flow_scaler, network)

    def _simulate_mm(self, forcing: xr.Dataset) -> Floats:
        outputs = sequences.run_network(self._state.network, self._windows(forcing))
        return np.maximum(unscaled(outputs, self._state.flow_scaler), 0)

    def _to_keras(self, forcing: xr.Dataset, flow: Flow | None) -> tuple[Any, Floats]:
        from hydrogeo.models.nn.keras_backend import lstm

        m3s_per_mm = mm_day_to_m3s(np.ones(1), daily.basin_area_km2(forcing))
        in_mm = self._state.flow_scaler
        in_m3s = Scaler(in_mm.centre * m3s_per_mm, in_mm.gain / m3s_per_mm)
        model = lstm.side_by_side([self._state.network], self.options, in_m3s)
        return model, lstm.masked(self._windows(forcing))

    def _features(self, weather: dict[str, Floats], basin: BasinSummary) -> Floats:
        """Return (day, input): roots of the rain, its running means, temperature and PET."""
        rain_mm = weather["pr"] @ basin.rain_patterns
        antecedent_mm = [
            running_mean(rain_mm[:, 0], days, basin.mean_rain_mm)
            for days in self.options.memory_days
        ]
        others = [values @ basin.area_shares for name, values in weather.items() if name != "pr"]
        roots = signed_power(rain_mm, self.options.input_power)
        return np.column_stack([roots, *antecedent_mm, *others])

    def _windows(self, forcing: xr.Dataset) -> Floats:
        state = self._state
        features = self._features(state.climate.weather(forcing), state.basin)
        return sequences.day_windows(scaled(features, state.input_scaler), self.options.window)
