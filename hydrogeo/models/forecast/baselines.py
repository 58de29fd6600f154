"""What a forecaster has to beat."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.models.base import Inputs
from hydrogeo.models.forecast.anomalies import (
    AnomalyCases,
    AnomalyModel,
    AnomalyOptions,
    AnomalyState,
)
from hydrogeo.models.forecast.base import ForecastModel, ForecastOptions, Record
from hydrogeo.models.forecast.periodic import PeriodicRegression, recent
from hydrogeo.samples.pentads import seasonal_means
from hydrogeo.samples.split import Split

_POOL_PENTADS = 6
_RIDGE_PENALTY = 1e-3


@dataclass(frozen=True)
class PersistenceState:
    """Persistence learns nothing."""


class Persistence(ForecastModel[ForecastOptions]):
    """The flow stays as it was in the step that has just ended.

    Args:
        **options: `step`, `leads` and `target`: see docs/forecasts.md.
    """

    kind = "persistence"
    _options_type = ForecastOptions
    _is_baseline = True
    _state: PersistenceState

    def _summary(self) -> dict[str, Any]:
        return {"weights": 0}

    def _inputs(self) -> Inputs:
        return Inputs(weather=())

    def _learn(self, record: Record, split: Split, rng: np.random.Generator) -> PersistenceState:
        return PersistenceState()

    def _forecast(self, record: Record) -> Floats:
        return self._as_target(record, np.tile(record.flow_m3s[:, None], self.options.leads))


@dataclass(frozen=True)
class ClimatologyState:
    """The normals of the train period."""

    normal_m3s: Floats  # by pentad of the year


class Climatology(ForecastModel[ForecastOptions]):
    """The train period's mean flow for that time of the year.

    Args:
        **options: `step`, `leads` and `target`: see docs/forecasts.md.
    """

    kind = "climatology"
    _options_type = ForecastOptions
    _is_baseline = True
    _state: ClimatologyState

    def _summary(self) -> dict[str, Any]:
        return {"mean_m3s": float(self._state.normal_m3s.mean())}

    def _inputs(self) -> Inputs:
        return Inputs(weather=())

    def _learn(self, record: Record, split: Split, rng: np.random.Generator) -> ClimatologyState:
        training = np.flatnonzero(record.steps_in(split, "train"))
        means_m3s = seasonal_means(
            record.flow_m3s[training, None], record.horizon.seasons[training]
        )
        return ClimatologyState(means_m3s[:, 0])

    def _forecast(self, record: Record) -> Floats:
        seasons = record.horizon.ahead(record.horizon.seasons)
        return self._as_target(record, self._state.normal_m3s[seasons])


@dataclass(frozen=True)
class Autoregression:
    """The fitted part of a periodic autoregression."""

    coefficients: Floats  # (pentad of the year, channel × lag, channel)


class PeriodicAR(AnomalyModel[AnomalyOptions, Autoregression]):
    """An autoregression of the anomalies for each pentad of the year (Salas et al., 1980).

    Args:
        **options: See docs/forecasts.md.
    """

    kind = "periodic-ar"
    _options_type = AnomalyOptions
    _is_baseline = True
    _state: AnomalyState[Autoregression]

    def _summary(self) -> dict[str, Any]:
        return {"weights": self._state.regression.coefficients.size}

    @property
    def _periodic(self) -> PeriodicRegression:
        return PeriodicRegression(self.options.leads, recursive=True, pool_pentads=_POOL_PENTADS)

    def _fit_regression(self, cases: AnomalyCases, rng: np.random.Generator) -> Autoregression:
        lagged = recent(cases.channels, self.options.lags)
        return Autoregression(
            self._periodic.fit(lagged, cases.seasons, cases.outcomes, cases.train, _RIDGE_PENALTY)
        )

    def _forecast_anomalies(
        self, regression: Autoregression, channels: Floats, seasons: Integers
    ) -> Floats:
        lagged = recent(channels, self.options.lags)
        return self._periodic.run(lagged, seasons, regression.coefficients)
