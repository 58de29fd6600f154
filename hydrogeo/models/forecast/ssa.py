"""Forecasts by singular spectrum analysis (Vautard, Yiou and Ghil, 1992, Physica D 58)."""

from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, model_validator
from scipy.linalg import toeplitz

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.messages import message
from hydrogeo.models.forecast.anomalies import (
    AnomalyCases,
    AnomalyModel,
    AnomalyOptions,
    AnomalyState,
)
from hydrogeo.models.forecast.periodic import PeriodicRegression, recent
from hydrogeo.models.options import StudyOptions
from hydrogeo.samples.pentads import Step

# Validation chooses among these.
_VARIANCE_SHARES = (0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
_RIDGE_PENALTIES = (1e-3, 1e-2, 1e-1)


class SSAOptions(AnomalyOptions, StudyOptions):
    """The options of SSA, which docs/forecasts.md explains."""

    STUDY: ClassVar = {
        "predictors": (),
        "flow_power": 1,
        "normal_pentads": 0,
        "pool_pentads": 0,
        "recursive": True,
        "variance_share": 0.8,
    }

    step: Step = "pentad"
    leads: int = Field(17, ge=1, le=73)
    predictors: tuple[str, ...] = ("pr",)
    window: int = Field(15, ge=2, le=120)
    variance_share: Annotated[float, Field(gt=0, le=1)] | None = None
    pool_pentads: int = Field(12, ge=0, le=36)
    recursive: bool = False

    @model_validator(mode="after")
    def _lags_fit_the_window(self) -> "SSAOptions":
        if self.lags > self.window:
            raise ValueError(message("lags must not exceed window. Lower it, or widen the window."))
        return self


@dataclass(frozen=True)
class SpectralRegression:
    """The leading components, and the regression on what they rebuild."""

    components: Floats  # (channel × window, component) eigenvectors
    variance_share: float  # that they explain
    coefficients: Floats  # (pentad of the year, channel × lag, output)


class SSA(AnomalyModel[SSAOptions, SpectralRegression]):
    """The leading components, rebuilt from the past alone, feed a periodic regression.

    Args:
        **options: See docs/forecasts.md.
    """

    kind = "ssa"
    _options_type = SSAOptions
    _state: AnomalyState[SpectralRegression]

    def _summary(self) -> dict[str, Any]:
        regression = self._state.regression
        return {
            "channels": 1 + len(self.options.predictors),
            "components": regression.components.shape[1],
            "variance_share": regression.variance_share,
        }

    @property
    def _periodic(self) -> PeriodicRegression:
        options = self.options
        return PeriodicRegression(options.leads, options.recursive, options.pool_pentads)

    def _fit_regression(self, cases: AnomalyCases, rng: np.random.Generator) -> SpectralRegression:
        options = self.options
        training = np.where(cases.train[:, :1], cases.channels, np.nan)
        eigenvalues, eigenvectors = np.linalg.eigh(lag_covariance(training, options.window))
        explained = np.cumsum(np.maximum(eigenvalues[::-1], 0))
        explained /= explained[-1]
        shares = [options.variance_share] if options.variance_share else _VARIANCE_SHARES
        counts = np.unique(np.searchsorted(explained, shares)) + 1

        trials = []
        for count, ridge in product(counts, _RIDGE_PENALTIES):
            components = np.ascontiguousarray(eigenvectors[:, ::-1][:, :count])
            states = reconstruct(cases.channels, components, options.lags)
            coefficients = self._periodic.fit(
                states, cases.seasons, cases.outcomes, cases.train, ridge
            )
            errors = (
                self._periodic.run(states, cases.seasons, coefficients) - cases.outcomes[..., 0]
            )
            # Each lead counts alike, though the later ones have the larger errors.
            by_lead = np.nanmean(np.where(cases.validation, errors**2, np.nan), axis=0)
            regression = SpectralRegression(components, float(explained[count - 1]), coefficients)
            trials.append((np.log(by_lead + 1e-12).mean(), regression))
        return min(trials, key=lambda trial: trial[0])[1]

    def _forecast_anomalies(
        self, regression: SpectralRegression, channels: Floats, seasons: Integers
    ) -> Floats:
        states = reconstruct(channels, regression.components, self.options.lags)
        return self._periodic.run(states, seasons, regression.coefficients)


def lag_covariance(channels: Floats, window: int) -> Floats:
    """Return the block-Toeplitz covariance of (step, channel) anomalies, passing over gaps."""
    values = np.nan_to_num(channels)
    is_known = 1.0 * ~np.isnan(channels)
    steps = len(channels)
    by_lag = np.empty((window, channels.shape[1], channels.shape[1]))
    for lag in range(window):
        products = values[: steps - lag].T @ values[lag:]
        pairs = is_known[: steps - lag].T @ is_known[lag:]
        by_lag[lag] = products / np.maximum(pairs, 1)
    each = range(channels.shape[1])
    return np.block([[toeplitz(by_lag[:, b, a], by_lag[:, a, b]) for b in each] for a in each])


def reconstruct(channels: Floats, components: Floats, lags: int) -> Floats:
    """Return (issue, channel, lag): the last values, rebuilt from the record up to each issue.

    A value is the mean over the windows that hold it. At the end of a record those are few: one
    for the last value, two for the one before.
    """
    windows = recent(channels, len(components) // channels.shape[1])
    rebuilt = (windows.reshape(len(channels), -1) @ components @ components.T).reshape(
        windows.shape
    )
    states = np.zeros((*channels.shape, lags))
    for back in range(lags):
        for earlier in range(min(back + 1, len(channels))):
            own = rebuilt[: len(channels) - earlier, :, earlier - back - 1]
            states[earlier:, :, -1 - back] += own / (back + 1)
    return states
