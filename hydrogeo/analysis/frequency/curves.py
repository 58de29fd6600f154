"""Frequency curves: a family with a location and a scale, fitted to many samples at once.

Samples are (sample, value) and parameters (sample, parameter). A fit that fails is a row of NaN.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import stats

from hydrogeo.analysis.frequency.families import Family, Summary, sample_summary
from hydrogeo.analysis.frequency.likelihood import maximise_likelihood
from hydrogeo.core.arrays import Floats

DRAWS = 2000  # of the parameters, for confidence limits
_TRIAL_SHAPES = 61
_NORMAL_SCORES = np.linspace(-5.5, 5.5, 441)


class Curve(ABC):
    """What a frequency analysis needs of a distribution."""

    @property
    @abstractmethod
    def parameter_count(self) -> int:
        """How many parameters a fit estimates."""

    @abstractmethod
    def fit(self, samples: Floats, method: str) -> Floats:
        """The parameters of each sample, by "moments", "l-moments" or "likelihood"."""

    @abstractmethod
    def ppf(self, probability: Floats, parameters: Floats) -> Floats:
        """The (sample, value) values that are not exceeded with some probabilities."""

    @abstractmethod
    def cdf(self, values: Floats, parameters: Floats) -> Floats:
        """The (sample, value) probabilities that some values are not exceeded."""

    @abstractmethod
    def logpdf(self, values: Floats, parameters: Floats) -> Floats:
        """The natural logarithm of the density at some values."""

    @abstractmethod
    def plausible_parameters(self, sample: Floats, method: str) -> Floats:
        """`DRAWS` rows of parameters that could have given one sample."""

    def draw(self, parameters: Floats, size: tuple[int, int], rng: np.random.Generator) -> Floats:
        """Random samples."""
        return self.ppf(rng.random(size), parameters)


@dataclass(frozen=True)
class ScaledFamily(Curve):
    """A value is location + scale × a standard one. Those two and the shape are the parameters."""

    family: Family

    @property
    def parameter_count(self) -> int:
        return 1 + self.family.has_location + (self.family.shapes is not None)

    def ppf(self, probability: Floats, parameters: Floats) -> Floats:
        location, scale, shape = parameters.T[..., None]
        return location + scale * self.family.ppf(probability, shape)

    def cdf(self, values: Floats, parameters: Floats) -> Floats:
        location, scale, shape = parameters.T[..., None]
        return self.family.cdf((values - location) / scale, shape)

    def logpdf(self, values: Floats, parameters: Floats) -> Floats:
        location, scale, shape = parameters.T[..., None]
        return self.family.logpdf((values - location) / scale, shape) - np.log(scale)

    def fit(self, samples: Floats, method: str) -> Floats:
        if method == "likelihood":
            return self._likeliest(samples)
        observed = sample_summary(samples, method)
        shape = np.zeros(len(samples))
        if self.family.shapes is not None:
            measures, shapes = _shapes_by_measure(self.family, method)
            shape = np.interp(self.family.shape_measure(observed), measures, shapes, np.nan, np.nan)
            shape = np.where(np.abs(shape) < 1e-6, 1e-6, shape)  # the formulas are 0/0 at 0
        return self._matching(observed, _summary_of(self.family, shape, method), shape)

    def plausible_parameters(self, sample: Floats, method: str) -> Floats:
        """Generalised pivots (Weerahandi, 1993).

        Each row is found from one set of random probabilities: it is the parameters that turn
        them into a sample with the very moments, or L-moments, of the record. Limits taken from
        these rows are exact for a family with no shape parameter.
        """
        method = "moments" if method == "moments" else "l-moments"
        observed = sample_summary(sample, method)
        shapes, trials = _trial_summaries(self.family, sample.size, method)
        if self.family.shapes is None:
            return self._matching(observed, Summary(*np.array(trials)[:, 0]), np.zeros(DRAWS))
        # The measure of each set of probabilities changes steadily with the shape.
        gaps = self.family.shape_measure(trials) - self.family.shape_measure(observed)
        gaps *= np.sign(gaps[-1] - gaps[0])
        above = np.clip((gaps < 0).sum(axis=0), 1, len(shapes) - 1)
        draws = np.arange(DRAWS)
        gap_below, gap_above = gaps[above - 1, draws], gaps[above, draws]
        weight = np.clip(np.nan_to_num(gap_below / (gap_below - gap_above)), 0, 1)

        def between(values: Floats) -> Floats:
            values = np.broadcast_to(values, gaps.shape)
            return (1 - weight) * values[above - 1, draws] + weight * values[above, draws]

        return self._matching(observed, Summary(*map(between, trials)), between(shapes[:, None]))

    def _matching(self, observed: Summary, standard: Summary, shape: Floats) -> Floats:
        """The parameters that give a standard distribution the observed centre and spread."""
        if self.family.has_location:
            scale = observed.spread / standard.spread
            location = observed.centre - scale * standard.centre
        else:
            scale = observed.centre / standard.centre
            location = np.zeros_like(scale)
        return np.column_stack([location, scale, shape])

    def _likeliest(self, samples: Floats) -> Floats:
        start = self.fit(samples, "l-moments")
        for _ in range(8):  # a smaller shape moves the bound away, until every value lies within
            is_outside = ~np.isfinite(self.logpdf(samples, start).sum(axis=1))
            start[is_outside, 2] *= 0.6
        is_free = np.array([self.family.has_location, True, self.family.shapes is not None])
        sizes = np.column_stack([start[:, 1], start[:, 1], np.ones(len(start))])
        if not self.family.has_location:
            sizes[:, 2] = start[:, 2]

        def completed(free: Floats) -> Floats:
            parameters = np.zeros((len(free), 3))
            parameters[:, is_free] = free
            return parameters

        def log_density(values: Floats, free: Floats) -> Floats:
            return self.logpdf(values, completed(free))

        best = maximise_likelihood(log_density, samples, start[:, is_free], sizes[:, is_free])
        return completed(best)


def _summary_of(family: Family, shape: Floats, method: str) -> Summary:
    return family.moments(shape) if method == "moments" else family.l_moments(shape)


@cache
def _shapes_by_measure(family: Family, method: str) -> tuple[Floats, Floats]:
    """A table from the skew, or the variation, to the shape that has it."""
    assert family.shapes is not None
    measures = family.shape_measure(_summary_of(family, family.shapes, method))
    order = np.argsort(measures)[: np.isfinite(measures).sum()]
    return measures[order], family.shapes[order]


@lru_cache(maxsize=16)
def _trial_summaries(family: Family, count: int, method: str) -> tuple[Floats, Summary]:
    """Some shapes, and the (shape, draw) summaries of the same random samples under each."""
    shapes = np.zeros(1)
    if family.shapes is not None:
        shapes = family.shapes[np.linspace(0, family.shapes.size - 1, _TRIAL_SHAPES).astype(int)]
    scores = np.sort(np.random.default_rng(count).standard_normal((DRAWS, count)), axis=1)
    summaries = []
    for shape in shapes:
        values = family.ppf(stats.norm.cdf(_NORMAL_SCORES), np.array(shape))  # a table is quicker
        summaries.append(sample_summary(np.interp(scores, _NORMAL_SCORES, values), method))
    return shapes, Summary(*np.swapaxes(summaries, 0, 1))
