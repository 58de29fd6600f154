"""The rival of SSA: a small network from recent anomalies to those of the coming steps."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.timestep import PENTADS_A_YEAR
from hydrogeo.models.base import Flow
from hydrogeo.models.forecast.anomalies import (
    AnomalyCases,
    AnomalyModel,
    AnomalyOptions,
    AnomalyState,
    bridged,
)
from hydrogeo.models.forecast.periodic import recent
from hydrogeo.models.nn.recurrent import Network
from hydrogeo.models.nn.restarts import NetworkOptions, describe, require_trainable, train_ensemble
from hydrogeo.samples.inputs import season_waves
from hydrogeo.samples.pentads import Step
from hydrogeo.samples.split import Split


class MLPForecastOptions(AnomalyOptions, NetworkOptions):
    """The options of the network, which docs/forecasts.md explains."""

    STUDY: ClassVar = {"flow_power": 1, "normal_pentads": 0, "ensemble": 1, "weight_decay": 0}

    step: Step = "pentad"
    leads: int = Field(4, ge=1, le=73)
    predictors: tuple[str, ...] = ("pr",)


@dataclass(frozen=True)
class NetworkRegression:
    """A trained ensemble."""

    weights: Floats  # (member, weight), best first


class MLPForecast(AnomalyModel[MLPForecastOptions, NetworkRegression]):
    """A feed-forward network with one output for each lead.

    Args:
        **options: See docs/forecasts.md.
    """

    kind = "mlp"
    _options_type = MLPForecastOptions
    _state: AnomalyState[NetworkRegression]

    def _summary(self) -> dict[str, Any]:
        return describe(self._network, self._state.regression.weights)

    def _to_keras(self, forcing: xr.Dataset, flow: Flow | None) -> tuple[Any, Any]:
        from hydrogeo.models.nn.keras_backend import conversion

        state = self._state
        power = self.options.flow_power
        is_volume = self.options.target == "volume"
        errors = state.error_quantiles if power < 1 else np.zeros_like(state.error_quantiles)
        model = conversion.anomaly_ensemble(
            self._network, state.regression.weights, errors, 1 / power, accumulate=is_volume
        )
        record = self._record(forcing, flow)
        channels = bridged(self._anomalies(record, state.normals))
        inputs = [self._features(channels, record.horizon.seasons), *self._coming_normals(record)]
        if is_volume:
            inputs.append(record.horizon.step_volumes_hm3)
        return model, [table[None] for table in inputs]

    @property
    def _network(self) -> Network:
        inputs = (1 + len(self.options.predictors)) * self.options.lags + 2
        return Network(inputs, self.options.hidden, outputs=self.options.leads)

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        super()._check(forcing, flow_m3s, split)
        require_trainable(self._network, flow_m3s.size)

    def _fit_regression(self, cases: AnomalyCases, rng: np.random.Generator) -> NetworkRegression:
        rows = np.flatnonzero(cases.train.all(axis=1)), np.flatnonzero(cases.validation.all(axis=1))
        features = self._features(cases.channels, cases.seasons)
        weights, _ = train_ensemble(
            self._network, features, cases.outcomes[..., 0], rows, self.options, rng
        )
        return NetworkRegression(weights)

    def _forecast_anomalies(
        self, regression: NetworkRegression, channels: Floats, seasons: Integers
    ) -> Floats:
        features = self._features(channels, seasons)
        outputs = [self._network.run(weights, features) for weights in regression.weights]
        return np.mean(outputs, axis=0).reshape(len(channels), -1)

    def _features(self, channels: Floats, seasons: Integers) -> Floats:
        lags = recent(channels, self.options.lags).reshape(len(channels), -1)
        return np.hstack([lags, season_waves(seasons[: len(channels)] / PENTADS_A_YEAR)])
