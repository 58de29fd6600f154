"""Forecasters that work on seasonal anomalies of the flow and of its predictors."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, field_validator

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import Message, message
from hydrogeo.models.base import Inputs
from hydrogeo.models.forecast.base import FLOW_LABEL, ForecastModel, ForecastOptions, Record
from hydrogeo.samples.pentads import POOL_PENTADS, SeasonalNormals, seasonal_normals
from hydrogeo.samples.predictors import predictor_values
from hydrogeo.samples.split import Split

_ERROR_LEVELS = (np.arange(25) + 0.5) / 25
_STEPS_HELD = 2
_LEAST_PREDICTOR_COVER = 0.25


class AnomalyOptions(ForecastOptions):
    """The predictors and their anomalies, which docs/forecasts.md explains."""

    predictors: tuple[str, ...] = ()
    lags: int = Field(3, ge=1, le=30)
    flow_power: float = Field(0.5, ge=0.2, le=1)
    normal_pentads: int = Field(POOL_PENTADS, ge=0, le=36)

    @field_validator("predictors", mode="before")
    @classmethod
    def _one_name(cls, names: Any) -> Any:
        return tuple(
            str(name).lower() for name in (names if isinstance(names, list | tuple) else [names])
        )


AnomalySettings = TypeVar("AnomalySettings", bound=AnomalyOptions)
Regression = TypeVar("Regression")


@dataclass(frozen=True)
class AnomalyState(Generic[Regression]):
    """A fitted forecaster of anomalies."""

    normals: SeasonalNormals  # of each channel
    regression: Regression  # from the recent anomalies to the flow's coming ones
    error_quantiles: Floats  # (level, lead) of the anomaly in training, less their mean


@dataclass(frozen=True)
class AnomalyCases:
    """What a regression of anomalies learns from."""

    channels: Floats  # (step, channel), with the gaps bridged
    seasons: Integers  # the pentad of every step, those to come too
    outcomes: Floats  # (issue, lead, channel)
    train: Flags  # (issue, lead)
    validation: Flags


class AnomalyModel(ForecastModel[AnomalySettings], Generic[AnomalySettings, Regression]):
    """Its channels are a root of the flow, then each predictor, standardised by season."""

    _state: AnomalyState[Regression]

    @abstractmethod
    def _fit_regression(self, cases: AnomalyCases, rng: np.random.Generator) -> Regression:
        """Learn the flow's coming anomalies from the channels."""

    @abstractmethod
    def _forecast_anomalies(
        self, regression: Regression, channels: Floats, seasons: Integers
    ) -> Floats:
        """Return the flow's (issue, lead) anomalies."""

    def _inputs(self) -> Inputs:
        return Inputs(tuple(n for n in ("pr", "tas", "pet") if n in self.options.predictors))

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        super()._check(forcing, flow_m3s, split)
        record = self._in_steps(forcing, flow_m3s)
        known = ~np.isnan(self._series(record)[record.steps_in(split, "train"), 1:])
        for name, share in zip(self.options.predictors, known.mean(axis=0), strict=True):
            if share < _LEAST_PREDICTOR_COVER:
                raise InputError(
                    "The predictor '{name}' covers {share:.0%} of the train period. Move the "
                    "period onto its record, or leave it out.",
                    name=name,
                    share=share,
                )

    def _learn(
        self, record: Record, split: Split, rng: np.random.Generator
    ) -> AnomalyState[Regression]:
        horizon = record.horizon
        training = record.steps_in(split, "train")
        seasons = horizon.seasons[: training.size][training]
        series = self._series(record)
        normals = seasonal_normals(series[training], seasons, self.options.normal_pentads)

        anomalies = self._anomalies(record, normals)
        outcomes = np.stack([horizon.ahead(channel) for channel in anomalies.T], axis=2)
        has_flows = np.isfinite(anomalies[:, :1] + outcomes[..., 0])
        cases = AnomalyCases(
            channels=bridged(anomalies),
            seasons=horizon.seasons,
            outcomes=outcomes,
            train=record.cases_in(split, "train") & has_flows,
            validation=record.cases_in(split, "validation") & has_flows,
        )
        regression = self._fit_regression(cases, rng)

        forecast = self._forecast_anomalies(regression, cases.channels, cases.seasons)
        errors = np.where(cases.train, outcomes[..., 0] - forecast, np.nan)
        quantiles = np.nanquantile(errors, _ERROR_LEVELS, axis=0)
        return AnomalyState(normals, regression, quantiles - quantiles.mean(axis=0))

    def _forecast(self, record: Record) -> Floats:
        state = self._state
        power = self.options.flow_power
        channels = bridged(self._anomalies(record, state.normals))
        anomalies = self._forecast_anomalies(state.regression, channels, record.horizon.seasons)
        mean, std = self._coming_normals(record)
        # Squaring the mean root alone would lose volume: hence the smearing of Duan (1983).
        errors = state.error_quantiles[:, None] if power < 1 else np.zeros((1, 1, 1))
        roots = np.maximum(mean + std * (anomalies + errors), 0)
        return self._as_target(record, np.mean(roots ** (1 / power), axis=0))

    def _watched_series(self, forcing: xr.Dataset, flow_m3s: Floats) -> dict[Message, pd.Series]:
        watched = super()._watched_series(forcing, flow_m3s)
        if "pr" not in self.options.predictors:
            watched = {FLOW_LABEL: watched[FLOW_LABEL]}
        names = [name for name in self.options.predictors if name != "pr"]
        for name, values in zip(names, predictor_values(forcing, names).T, strict=True):
            watched[message("predictor {name}", name=name)] = pd.Series(
                values, self._dates(forcing)
            )
        return watched

    def _coming_normals(self, record: Record) -> tuple[Floats, Floats]:
        """Return the (issue, lead) mean and standard deviation of the flow's root."""
        seasons = record.horizon.ahead(record.horizon.seasons)
        return self._state.normals.mean[seasons, 0], self._state.normals.std[seasons, 0]

    def _series(self, record: Record) -> Floats:
        """Return (step, channel) values. Flow and rain are raised to `flow_power`."""
        names = self.options.predictors
        power = self.options.flow_power
        predictors = record.horizon.means(predictor_values(record.forcing, names))
        if "pr" in names:
            rain = names.index("pr")
            predictors[:, rain] = np.maximum(predictors[:, rain], 0) ** power
        return np.column_stack([record.flow_m3s**power, predictors])

    def _anomalies(self, record: Record, normals: SeasonalNormals) -> Floats:
        seasons = record.horizon.seasons[: len(record.flow_m3s)]
        return normals.anomalies(self._series(record), seasons)


def bridged(anomalies: Floats) -> Floats:
    """Fill each gap with the last value for two steps, and then with the normal."""
    return pd.DataFrame(anomalies).ffill(limit=_STEPS_HELD).fillna(0).to_numpy()
