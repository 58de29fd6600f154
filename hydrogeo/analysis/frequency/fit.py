"""A distribution fitted to annual maxima: its quantiles, their limits, and its goodness of fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hydrogeo.analysis.frequency.curves import DRAWS, Curve
from hydrogeo.analysis.frequency.distributions import (
    DEFAULT_DISTRIBUTION,
    DEFAULT_METHOD,
    DISTRIBUTIONS,
    Distribution,
    known_names,
)
from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.messages import message

LEAST_YEARS = 10
LEVEL = 0.9  # of every limit in a report
_LEAST_DISTINCT_VALUES = 5
# A return period of more than so many lengths of the record is far beyond it.
_FAR_BEYOND = 3
_REFITS = 499
# A value beyond a bound of the curve counts as one that is this improbable.
_LEAST_PROBABILITY = 1e-6


def fit_frequency(
    maxima: ArrayLike, distribution: str = DEFAULT_DISTRIBUTION, *, method: str = DEFAULT_METHOD
) -> "FrequencyFit":
    """Fit a distribution to annual maxima of rain or flow.

    Years of zero are set apart: the distribution is fitted to the others, and its probabilities
    are scaled by their share of the years (Jennings and Benson, 1969).

    Args:
        maxima: One value for each year, in any unit; at least 10 above zero. NaN is left out.
        distribution: "normal", "lognormal", "lognormal3", "gamma", "pearson3", "lp3", "gumbel",
            "log-gumbel", "gev" or "double-gumbel".
        method: "moments", "l-moments" or "likelihood".

    Returns:
        An object with `quantile(years)`, `limits(years, level=0.9)`, `return_period(value)`,
        `goodness_of_fit()` and `parameters`. Values are in the unit of `maxima`.

    >>> peaks_m3s = [312, 198, 455, 274, 391, 167, 520, 243, 338, 289, 611, 226]
    >>> round(fit_frequency(peaks_m3s, "gumbel", method="moments").quantile(25))
    612
    """
    distribution, method = known_names(distribution, method)
    values = _usable(maxima)
    chosen = DISTRIBUTIONS[distribution]
    with np.errstate(all="ignore"):
        parameters = chosen.curve.fit(_as_fitted(values[values > 0], chosen)[None], method)
    if not np.isfinite(parameters).all():
        cause = (
            message("its likelihood has no maximum")
            if method == "likelihood"
            else message("no such curve has its shape")
        )
        raise InputError(
            "'{distribution}' cannot be fitted to this record by {method}: {cause}. Choose "
            "another method or another distribution.",
            distribution=distribution,
            method=method,
            cause=cause,
        )
    return FrequencyFit(distribution, method, values, parameters)


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyFit:
    """What `fit_frequency` returns.

    Attributes:
        distribution: Its name.
        method: How it was fitted.
        maxima: The values that it was fitted to, zeros included.
    """

    distribution: str
    method: str
    maxima: Floats
    _parameters: Floats

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters by name, as docs/frequency.md defines them."""
        named = zip(self._chosen.parameter_names, self._parameters[0].tolist(), strict=True)
        return {name: value for name, value in named if name}

    def quantile(self, years: ArrayLike) -> Any:
        """The value that is exceeded once in so many years, on average.

        Args:
            years: A return period above 1, or several. One far beyond the record is a warning.

        Returns:
            A number, or an array of them.
        """
        probability = 1 - 1 / self._return_periods(years)
        return _shaped_like(years, self.not_exceeded(probability))

    def limits(self, years: ArrayLike, level: float = LEVEL) -> tuple[Any, Any]:
        """The confidence limits of a quantile, given that the distribution is the right one.

        Args:
            years: A return period above 1, or several.
            level: The share of records whose limits would hold the true quantile.

        Returns:
            The lower and the upper limit.
        """
        lower, upper = self.limits_at(1 - 1 / self._return_periods(years), level)
        return _shaped_like(years, lower), _shaped_like(years, upper)

    def return_period(self, value: ArrayLike) -> Any:
        """The mean number of years between two that exceed a value; infinite above any bound."""
        with np.errstate(all="ignore"):
            values = _as_fitted(np.maximum(np.ravel(value).astype(float), 1e-300), self._chosen)
            exceeded = 1 - self._chosen.curve.cdf(values, self._parameters)[0]
            return _shaped_like(value, 1 / (exceeded * (1 - self._zero_share)))

    def goodness_of_fit(self) -> dict[str, float]:
        """Test the fit to the years above zero.

        Returns:
            `anderson_darling` and `kolmogorov_smirnov`, each with a p-value (`..._p`) that allows
            for the fitted parameters; and the `standard_error` of fit (Kite, 1977).
        """
        curve = self._chosen.curve
        ordered = np.sort(self.maxima[self.maxima > 0])
        with np.errstate(all="ignore"):
            tests = _tests_of_fit(curve, self._sample, self._parameters, self.method)
            fitted = self._values(weibull_positions(ordered.size), self._parameters, 0)[0]
        freedom = ordered.size - curve.parameter_count
        return tests | {"standard_error": float(np.sqrt(((fitted - ordered) ** 2).sum() / freedom))}

    def not_exceeded(self, probability: Floats) -> Floats:
        """The values that a year does not exceed with some probabilities."""
        return self._values(probability, self._parameters, self._zero_share)[0]

    def limits_at(self, probability: Floats, level: float = LEVEL) -> tuple[Floats, Floats]:
        """The confidence limits of the values that are not exceeded with some probabilities."""
        if not 0 < level < 1:
            raise InputError(
                "level must lie between 0 and 1, such as 0.9, not {level}.", level=level
            )
        plausible = self._values(probability, *self._plausible)
        lower, upper = np.nanquantile(plausible, [(1 - level) / 2, (1 + level) / 2], axis=0)
        estimate = self.not_exceeded(probability)
        return np.minimum(lower, estimate), np.maximum(upper, estimate)

    def __repr__(self) -> str:
        parameters = ", ".join(f"{name} {value:.4g}" for name, value in self.parameters.items())
        return f"<{self.distribution} by {self.method}, {self.maxima.size} years: {parameters}>"

    @property
    def _chosen(self) -> Distribution:
        return DISTRIBUTIONS[self.distribution]

    @property
    def _sample(self) -> Floats:
        return _as_fitted(self.maxima[self.maxima > 0], self._chosen)

    @property
    def _zero_share(self) -> float:
        return float(np.mean(self.maxima == 0))

    @cached_property
    def _plausible(self) -> tuple[Floats, Floats | float]:
        """Parameters and shares of zero years that could have given the record."""
        with np.errstate(all="ignore"):
            parameters = self._chosen.curve.plausible_parameters(self._sample, self.method)
        zeros = int((self.maxima == 0).sum())
        if not zeros:
            return parameters, 0.0
        rng = np.random.default_rng(zeros)
        return parameters, rng.beta(zeros + 0.5, self.maxima.size - zeros + 0.5, (DRAWS, 1))

    def _values(self, probability: Floats, parameters: Floats, zero_share: Any) -> Floats:
        """Return the quantiles by (row of parameters, probability), none of them below zero."""
        above_zero = (probability - zero_share) / (1 - zero_share)
        with np.errstate(all="ignore"):
            values = self._chosen.curve.ppf(np.maximum(above_zero, 1e-9), parameters)
            values = 10**values if self._chosen.is_logarithmic else np.maximum(values, 0)
        return np.where(above_zero > 0, values, 0)

    def _return_periods(self, years: ArrayLike) -> Floats:
        periods = return_periods(years)
        warn_if_far_beyond(periods, self.maxima.size)
        return periods


def return_periods(years: ArrayLike) -> Floats:
    """Return periods as a flat array, or an error."""
    try:
        periods = np.ravel(years).astype(float)
    except (TypeError, ValueError):
        periods = np.array([np.nan])
    if not ((periods > 1) & (periods <= 1e6)).all():
        raise InputError(
            "A return period is a number of years above 1, up to a million, not {years}. For a "
            "probability of 0.01 a year, give 100.",
            years=repr(years),
        )
    return periods


def warn_if_far_beyond(periods: Floats, record_years: int) -> None:
    """Warn of the return periods that a record is too short to tell."""
    if (periods > _FAR_BEYOND * record_years).any():
        warn(
            "Return periods of {period:,g} years and more are far beyond the {years} years of "
            "record. Their values rest on the distribution more than on the data. "
            "Go by the limits.",
            period=periods[periods > _FAR_BEYOND * record_years].min(),
            years=record_years,
        )


def _usable(maxima: ArrayLike) -> Floats:
    try:
        values: Floats = np.atleast_1d(
            np.ma.filled(np.ma.asarray(maxima, dtype=float), np.nan).squeeze()
        )
    except (TypeError, ValueError):
        raise InputError("The maxima must be numbers, one for each year.") from None
    if values.ndim > 1:
        raise InputError(
            "The maxima must be one series, not a table of {shape}. Pick one.", shape=values.shape
        )
    values = values[~np.isnan(values)]
    if (is_wrong := (values < 0) | np.isinf(values)).any():
        raise InputError(
            "{value:g} cannot be a year's rain or flow. Leave a missing year out.",
            value=values[is_wrong][0],
        )
    above_zero = values[values > 0]
    if above_zero.size < LEAST_YEARS:
        which = message("years") if above_zero.size == values.size else message("years above zero")
        raise InputError(
            "The record is too short: it has {size} {which}, and a frequency analysis needs "
            "{least_years}. Give a longer one.",
            size=above_zero.size,
            which=which,
            least_years=LEAST_YEARS,
        )
    if np.ptp(above_zero) <= 1e-6 * above_zero[0]:
        raise InputError(
            "The record is constant, at {value:g}, so no distribution fits it. Check it.",
            value=above_zero[0],
        )
    if (distinct := np.unique(above_zero).size) < _LEAST_DISTINCT_VALUES:
        raise InputError(
            "The record is almost constant: it has only {distinct} different values above zero, "
            "so no distribution fits it. Check it.",
            distinct=distinct,
        )
    return values


def _as_fitted(values: Floats, distribution: Distribution) -> Floats:
    return np.log10(values) if distribution.is_logarithmic else values


def _shaped_like(given: ArrayLike, values: Floats) -> Any:
    return values.reshape(np.shape(given)) if np.ndim(given) else float(values[0])


def weibull_positions(count: int) -> Floats:
    """Return the probability of not exceeding each of some values in rising order (Weibull, 1939).

    >>> weibull_positions(3).tolist()
    [0.25, 0.5, 0.75]
    """
    return np.arange(1, count + 1) / (count + 1)


def _tests_of_fit(
    curve: Curve, sample: Floats, parameters: Floats, method: str
) -> dict[str, float]:
    """Return the statistics of Anderson-Darling and Kolmogorov-Smirnov, with their p-values.

    The printed tables of these tests assume that the curve was known beforehand, and accept
    almost any fitted one. Here each p-value is the share of samples drawn from the curve that,
    when refitted, follow their own curve worse (Stute, González Manteiga and Presedo, 1993).
    """
    drawn = curve.draw(parameters, (_REFITS, sample.size), np.random.default_rng(sample.size))
    refitted = curve.fit(drawn, method)
    is_fitted = np.isfinite(refitted).all(axis=1)
    by_chance = _distances(curve, drawn[is_fitted], refitted[is_fitted])
    results = {}
    for name, distance in _distances(curve, sample[None], parameters).items():
        results[name] = float(distance[0])
        results[f"{name}_p"] = float(
            (1 + (by_chance[name] >= distance).sum()) / (1 + is_fitted.sum())
        )
    return results


def _distances(curve: Curve, samples: Floats, parameters: Floats) -> dict[str, Floats]:
    count = samples.shape[1]
    rank = np.arange(1, count + 1)
    fitted = curve.cdf(np.sort(samples, axis=1), parameters)
    fitted = np.clip(fitted, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    tails = np.log(fitted) + np.log1p(-fitted[:, ::-1])
    steps = np.maximum(rank / count - fitted, fitted - (rank - 1) / count)
    return {
        "anderson_darling": -count - tails @ (2 * rank - 1) / count,
        "kolmogorov_smirnov": steps.max(axis=1),
    }
