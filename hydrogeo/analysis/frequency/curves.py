"""Frequency curves: a family with a location and a scale, fitted to many samples at once.

Samples are (sample, value) and parameters (sample, parameter). A fit that fails is a row of NaN.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations

import numpy as np
from scipy import stats

from hydrogeo.analysis.frequency.families import Family, Summary, sample_summary
from hydrogeo.core.arrays import Flags, Floats

DRAWS = 2000  # of the parameters, for confidence limits
_TRIAL_SHAPES = 61
_NORMAL_SCORES = np.linspace(-5.5, 5.5, 441)


_MOST_STEPS, _MOST_HALVINGS = 60, 12
# These are in units of each parameter's size.
_DIFFERENCE, _LONGEST_STEP, _SETTLED_STEP = 1e-4, 0.5, 1e-4

# From (sample, value) samples and (sample, parameter) parameters to each value's log-density.
_LogDensity = Callable[[Floats, Floats], Floats]
_Height = Callable[[Floats], Floats]


class Curve(ABC):
    """What a frequency analysis needs of a distribution."""

    @property
    @abstractmethod
    def parameter_count(self) -> int:
        """How many parameters a fit estimates."""

    @abstractmethod
    def fit(self, samples: Floats, method: str) -> Floats:
        """Return the parameters of each sample, by "moments", "l-moments" or "likelihood"."""

    @abstractmethod
    def ppf(self, probability: Floats, parameters: Floats) -> Floats:
        """The (sample, value) values that are not exceeded with some probabilities."""

    @abstractmethod
    def cdf(self, values: Floats, parameters: Floats) -> Floats:
        """The (sample, value) probabilities that some values are not exceeded."""

    @abstractmethod
    def logpdf(self, values: Floats, parameters: Floats) -> Floats:
        """Return the natural logarithm of the density at some values."""

    @abstractmethod
    def plausible_parameters(self, sample: Floats, method: str) -> Floats:
        """`DRAWS` rows of parameters that could have given one sample."""

    def draw(self, parameters: Floats, size: tuple[int, int], rng: np.random.Generator) -> Floats:
        """Draw (sample, value) random values from the curves."""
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


def maximise_likelihood(
    log_density: _LogDensity, samples: Floats, start: Floats, sizes: Floats
) -> Floats:
    """Climb by Newton's method from `start` to the nearest maximum of each sample's likelihood.

    A test of fit refits hundreds of samples, and `scipy.stats.fit` takes them one at a time.

    Args:
        log_density: The distribution.
        samples: (sample, value).
        start: (sample, parameter).
        sizes: (sample, parameter): a change of each parameter that matters about equally.

    Returns:
        (sample, parameter); NaN where the climb found no maximum, as when the likelihood grows
        without end while a bound of the distribution nears a value.
    """
    best = np.full_like(start, np.nan)
    position = start / sizes
    climbing = np.flatnonzero(np.isfinite(position).all(axis=1))
    for _ in range(_MOST_STEPS):
        if not climbing.size:
            break
        height = _log_likelihood(log_density, samples[climbing], sizes[climbing])
        step = _newton_step(height, position[climbing])
        is_settled = np.abs(step).max(axis=1) < _SETTLED_STEP
        best[climbing[is_settled]] = ((position[climbing] + step) * sizes[climbing])[is_settled]
        step = _shortened_until_higher(height, position[climbing], step, ~is_settled)
        position[climbing] += step
        climbing = climbing[np.isfinite(step).all(axis=1) & ~is_settled]
    return best


def _log_likelihood(log_density: _LogDensity, samples: Floats, sizes: Floats) -> _Height:
    return lambda position: log_density(samples, position * sizes).sum(axis=-1)


def _newton_step(height: _Height, position: Floats) -> Floats:
    """Return the step to the top of the local parabola, turned uphill where that curves upwards."""
    count = position.shape[1]
    nudges = _DIFFERENCE * np.eye(count)
    here = height(position)
    ahead = np.column_stack([height(position + nudge) for nudge in nudges])
    behind = np.column_stack([height(position - nudge) for nudge in nudges])
    slope = (ahead - behind) / (2 * _DIFFERENCE)
    curvature = np.zeros((len(position), count, count))
    curvature[:, range(count), range(count)] = ahead + behind - 2 * here[:, None]
    for i, j in combinations(range(count), 2):
        mixed = height(position + nudges[i] + nudges[j]) - ahead[:, i] - ahead[:, j] + here
        curvature[:, i, j] = curvature[:, j, i] = mixed
    is_smooth = np.asarray(np.isfinite(curvature).all(axis=(1, 2)))
    bends, axes = np.linalg.eigh(np.where(is_smooth[:, None, None], curvature, 0) / _DIFFERENCE**2)
    along_axes = np.einsum("spa,sp->sa", axes, slope) / np.maximum(np.abs(bends), 1e-6)
    step = np.einsum("spa,sa->sp", axes, along_axes)
    step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
    return np.where(is_smooth[:, None], step, np.nan)


def _shortened_until_higher(
    height: _Height, position: Floats, step: Floats, is_wanted: Flags
) -> Floats:
    """Halve each wanted step until it leads uphill; NaN where it never does."""
    here = height(position)
    is_too_long = is_wanted & np.isfinite(step).all(axis=1)
    for _ in range(_MOST_HALVINGS):
        is_too_long &= ~(height(position + step) > here)
        if not is_too_long.any():
            break
        step = np.where(is_too_long[:, None], step / 2, step)
    return np.where(is_too_long[:, None], np.nan, step)
