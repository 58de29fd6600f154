"""The Cutzamala forecaster: one LSTM network for each lead."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import xarray as xr
from pydantic import Field, PositiveInt

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.timestep import DAYS_A_YEAR
from hydrogeo.forcing import rain as gauges
from hydrogeo.models.base import Flow, Inputs
from hydrogeo.models.forecast.base import ForecastModel, ForecastOptions, Record
from hydrogeo.models.nn import has_tensorflow, sequences
from hydrogeo.models.nn.keras_files import save_network
from hydrogeo.samples import daily
from hydrogeo.samples.inputs import (
    Scaler,
    fit_scaler,
    scaled,
    season_waves,
    signed_power,
    spatial_patterns,
    unscaled,
)
from hydrogeo.samples.split import Split


class LSTMOptions(ForecastOptions, sequences.SequenceOptions):
    """The options of the LSTM as a forecaster, which docs/forecasts.md explains."""

    STUDY: ClassVar = {
        "target": "volume",
        "epochs": 30,
        "patience": 0,
        "batch": 365,
        "learning_rate": 0.001,
        "scaling": "robust",
        "input_power": 1,
    }

    step: Literal["day"] = "day"
    leads: int = Field(5, ge=1, le=30)
    inputs: Literal["gauges", "hrus"] = "gauges"
    rain_series: PositiveInt = 5
    gauges: tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...] = ()


@dataclass(frozen=True)
class RainSeries:
    """Where the network's rain comes from. One of the two is None."""

    gauge_ids: tuple[str, ...] | None
    hru_patterns: Floats | None  # (hru, pattern) weights


@dataclass(frozen=True)
class LSTMState:
    """The trained networks with their scaling."""

    rain: RainSeries
    input_scaler: Scaler
    target_scaler: Scaler  # by lead
    networks: tuple[sequences.LSTMWeights, ...]  # by lead


class LSTM(ForecastModel[LSTMOptions]):
    """From ten days of rain, flow and season to the flow or the volume of the coming days.

    Training it needs TensorFlow; running a saved one does not.

    Args:
        **options: See docs/forecasts.md.
    """

    kind = "lstm"
    _options_type = LSTMOptions
    _trains_in_tensorflow = True
    _state: LSTMState

    @property
    def network(self) -> Any:
        """The Keras model of the first lead, on scaled inputs and output."""
        from hydrogeo.models.nn.keras_backend import lstm

        weights = self._state.networks[0]
        return lstm.network(weights.inputs, self.options, weights)

    def _summary(self) -> dict[str, Any]:
        facts = sequences.describe(self._state.networks)
        if gauge_ids := self._state.rain.gauge_ids:
            facts["gauges"] = ", ".join(gauge_ids)
        return facts

    def _inputs(self) -> Inputs:
        return Inputs(gauges=self.options.inputs == "gauges" or bool(self.options.gauges))

    def _rain_places(self, forcing: xr.Dataset) -> str | None:
        return None if self._state.rain.hru_patterns is None else "pr"

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        super()._check(forcing, flow_m3s, split)
        record = self._in_steps(forcing, flow_m3s)
        self._rows(record, split)
        self._choose_rain(forcing, record.steps_in(split, "train"))

    def _learn(self, record: Record, split: Split, rng: np.random.Generator) -> LSTMState:
        from hydrogeo.models.nn.keras_backend import lstm

        options = self.options
        training = record.steps_in(split, "train")
        rain = self._choose_rain(record.forcing, training)
        features = self._features(record, rain)
        input_scaler = fit_scaler(features[training], options.scaling)
        windows = sequences.day_windows(scaled(features, input_scaler), options.window)

        outcomes = self._outcomes(record)
        training_outcomes = np.where(record.cases_in(split, "train"), outcomes, np.nan)
        target_scaler = fit_scaler(training_outcomes, options.scaling)
        targets = scaled(outcomes, target_scaler)
        networks = lstm.train(windows, targets, self._rows(record, split), options, rng)
        return LSTMState(rain, input_scaler, target_scaler, tuple(networks))

    def _forecast(self, record: Record) -> Floats:
        windows = self._windows(record)
        outputs = [sequences.run_network(network, windows) for network in self._state.networks]
        values = unscaled(np.column_stack(outputs), self._state.target_scaler)
        values[np.isnan(windows[:, -1]).any(axis=1)] = np.nan
        # Separate networks could let an accumulated volume shrink.
        return np.maximum.accumulate(values, axis=1) if self.options.target == "volume" else values

    def _to_keras(self, forcing: xr.Dataset, flow: Flow | None) -> tuple[Any, Floats]:
        from hydrogeo.models.nn.keras_backend import lstm

        state = self._state
        is_volume = self.options.target == "volume"
        model = lstm.side_by_side(
            state.networks, self.options, state.target_scaler, rising=is_volume
        )
        return model, lstm.masked(self._windows(self._record(forcing, flow)))

    def _save_for_other_programs(self, folder: Path) -> None:
        if has_tensorflow():
            save_network(self.network, folder)

    def _rows(self, record: Record, split: Split) -> list[tuple[Integers, Integers]]:
        """Return, for each lead, the issue dates that train and those that validate."""
        has_today = np.isfinite(record.flow_m3s) & daily.has_rain(record.forcing)
        is_known = has_today[:, None] & np.isfinite(self._outcomes(record))
        train = is_known & record.cases_in(split, "train")
        validation = is_known & record.cases_in(split, "validation")
        if not (train.any(axis=0).all() and validation.any(axis=0).all()):
            raise InputError(
                "Gaps in the rain leave lstm no day to train or to validate on. Move the periods "
                "to where rain and flow overlap."
            )
        return [
            (np.flatnonzero(train[:, lead]), np.flatnonzero(validation[:, lead]))
            for lead in range(self.options.leads)
        ]

    def _choose_rain(self, forcing: xr.Dataset, training: Flags) -> RainSeries:
        """Take the nearest gauges that mostly report; or patterns of the HRUs, if none does."""
        options = self.options
        ids = gauges.gauge_ids(forcing)
        for gauge in options.gauges:
            if gauge not in ids:
                raise InputError(
                    "The forcing has no rain gauge '{gauge}'. {suggestion}",
                    gauge=gauge,
                    suggestion=suggestion(gauge, ids),
                )
        chosen = options.gauges
        if not chosen and options.inputs == "gauges":
            chosen = gauges.steady_gauges(forcing, training, options.rain_series)
        if chosen:
            return RainSeries(gauge_ids=chosen, hru_patterns=None)
        rain_mm = daily.on_hrus(forcing, "pr")[training & daily.has_rain(forcing)]
        patterns = spatial_patterns(rain_mm, daily.area_shares(forcing), options.rain_series)
        return RainSeries(gauge_ids=None, hru_patterns=patterns)

    def _features(self, record: Record, rain: RainSeries) -> Floats:
        """Return (day, input): roots of the rain and of the flow, and the time of year."""
        forcing = record.forcing
        if rain.hru_patterns is not None:
            daily.require_hru_count(forcing, len(rain.hru_patterns))
            rain_mm: Floats = daily.on_hrus(forcing, "pr") @ rain.hru_patterns
        else:  # the basin's mean stands in for a gauge that is silent while others report
            rain_mm = gauges.readings(forcing, rain.gauge_ids or ())
            rain_mm = np.where(np.isnan(rain_mm), daily.basin_rain(forcing)[:, None], rain_mm)
        roots = signed_power(np.column_stack([rain_mm, record.flow_m3s]), self.options.input_power)
        return np.hstack([roots, season_waves(forcing.indexes["time"].dayofyear / DAYS_A_YEAR)])

    def _windows(self, record: Record) -> Floats:
        features = scaled(self._features(record, self._state.rain), self._state.input_scaler)
        return sequences.day_windows(features, self.options.window)
