"""The families of distributions, each in its standard form: a location of 0 and a scale of 1.

The L-moments are those of Hosking and Wallis (1997), Regional Frequency Analysis, appendix A.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from hydrogeo.core.arrays import Floats


class Summary(NamedTuple):
    """The mean, the standard deviation and the skew; or the first two L-moments and the L-skew."""

    centre: Floats
    spread: Floats
    skew: Floats


def sample_summary(samples: Floats, method: str) -> Summary:
    """The "moments" or the "l-moments" of each sample, along the last axis, corrected for bias."""
    if method != "moments":
        return Summary(*stats.lmoment(samples, [1, 2, 3], axis=-1))
    count = samples.shape[-1]
    mean = samples.mean(axis=-1)
    deviation = samples.std(axis=-1, ddof=1)
    reduced = (samples - mean[..., None]) / deviation[..., None]
    skew = count / ((count - 1) * (count - 2)) * (reduced * reduced * reduced).sum(axis=-1)
    return Summary(mean, deviation, skew)


def _shapes_between(lowest: float, highest: float) -> Floats:
    """Shapes that lie closest near 0, where most records fall, but miss the formulas' 0/0."""
    shapes = np.sinh(np.linspace(np.arcsinh(2 * lowest), np.arcsinh(2 * highest), 2002)) / 2
    return shapes[np.abs(shapes) > 5e-4]


class Family(ABC):
    """A standard distribution. One that has no shape parameter ignores its `shape` arguments."""

    has_location = True
    shapes: Floats | None = None  # the shapes that a fit may take, in rising order

    @abstractmethod
    def ppf(self, probability: Floats, shape: Floats) -> Floats:
        """The value that is not exceeded with a probability."""

    @abstractmethod
    def cdf(self, value: Floats, shape: Floats) -> Floats:
        """The probability that a value is not exceeded."""

    @abstractmethod
    def logpdf(self, value: Floats, shape: Floats) -> Floats:
        """Return the natural logarithm of the density."""

    @abstractmethod
    def moments(self, shape: Floats) -> Summary:
        """The mean, the standard deviation and the skew; NaN where one does not exist."""

    @abstractmethod
    def l_moments(self, shape: Floats) -> Summary:
        """Return the first two L-moments and the L-skew."""

    def shape_measure(self, summary: Summary) -> Floats:
        """Return the part of a summary that depends on the shape alone."""
        return summary.skew if self.has_location else summary.spread / summary.centre


class Normal(Family):
    """Gauss's distribution."""

    def ppf(self, probability: Floats, shape: Floats) -> Floats:
        return stats.norm.ppf(probability)

    def cdf(self, value: Floats, shape: Floats) -> Floats:
        return stats.norm.cdf(value)

    def logpdf(self, value: Floats, shape: Floats) -> Floats:
        return stats.norm.logpdf(value)

    def moments(self, shape: Floats) -> Summary:
        return Summary(*np.array([0.0, 1.0, 0.0]))

    def l_moments(self, shape: Floats) -> Summary:
        return Summary(*np.array([0.0, 1 / np.sqrt(np.pi), 0.0]))


class Gumbel(Family):
    """F = exp(−exp(−x)) (Gumbel, 1941)."""

    def ppf(self, probability: Floats, shape: Floats) -> Floats:
        return stats.gumbel_r.ppf(probability)

    def cdf(self, value: Floats, shape: Floats) -> Floats:
        return stats.gumbel_r.cdf(value)

    def logpdf(self, value: Floats, shape: Floats) -> Floats:
        return stats.gumbel_r.logpdf(value)

    def moments(self, shape: Floats) -> Summary:
        return Summary(*np.array(stats.gumbel_r.stats(moments="mvs")) ** [1, 0.5, 1])

    def l_moments(self, shape: Floats) -> Summary:
        return Summary(*np.array([np.euler_gamma, np.log(2), np.log(9 / 8) / np.log(2)]))


class ExtremeValue(Family):
    """F = exp(−(1 − k x)^(1/k)) (Jenkinson, 1955). A shape k below 0 is a heavy upper tail."""

    shapes = _shapes_between(-0.99, 3)

    def ppf(self, probability: Floats, shape: Floats) -> Floats:
        return stats.genextreme.ppf(probability, shape)

    def cdf(self, value: Floats, shape: Floats) -> Floats:
        return stats.genextreme.cdf(value, shape)

    def logpdf(self, value: Floats, shape: Floats) -> Floats:
        return stats.genextreme.logpdf(value, shape)

    def moments(self, shape: Floats) -> Summary:
        mean, variance, skew = stats.genextreme.stats(shape, moments="mvs")
        return Summary(mean, np.sqrt(variance), skew)

    def l_moments(self, shape: Floats) -> Summary:
        gamma = special.gamma(1 + shape)
        return Summary(
            centre=(1 - gamma) / shape,
            spread=(1 - 2**-shape) * gamma / shape,
            skew=2 * (1 - 3**-shape) / (1 - 2**-shape) - 3,
        )


class Pearson(Family):
    """Pearson's type III, with a mean of 0 and a standard deviation of 1. The shape is the skew."""

    shapes = _shapes_between(-12, 12)

    def ppf(self, probability: Floats, shape: Floats) -> Floats:
        return stats.pearson3.ppf(probability, shape)

    def cdf(self, value: Floats, shape: Floats) -> Floats:
        return stats.pearson3.cdf(value, shape)

    def logpdf(self, value: Floats, shape: Floats) -> Floats:
        return stats.pearson3.logpdf(value, shape)

    def moments(self, shape: Floats) -> Summary:
        return Summary(np.zeros_like(shape), np.ones_like(shape), shape)

    def l_moments(self, shape: Floats) -> Summary:
        alpha = 4 / shape**2
        return Summary(
            centre=np.zeros_like(shape),
            spread=special.poch(alpha, 0.5) / np.sqrt(np.pi * alpha),
            skew=np.sign(shape) * (6 * special.betainc(alpha, 2 * alpha, 1 / 3) - 3),
        )


class Gamma(Family):
    """The gamma from 0, with a mean of 1. The shape is its coefficient of variation."""

    has_location = False
    shapes = np.geomspace(1e-3, 8, 2002)

    def ppf(self, probability: Floats, shape: Floats) -> Floats:
        return stats.gamma.ppf(probability, shape**-2, scale=shape**2)

    def cdf(self, value: Floats, shape: Floats) -> Floats:
        return stats.gamma.cdf(value, shape**-2, scale=shape**2)

    def logpdf(self, value: Floats, shape: Floats) -> Floats:
        return stats.gamma.logpdf(value, shape**-2, scale=shape**2)

    def moments(self, shape: Floats) -> Summary:
        return Summary(np.ones_like(shape), shape, 2 * shape)

    def l_moments(self, shape: Floats) -> Summary:
        pearson = Pearson().l_moments(2 * shape)
        return Summary(np.ones_like(shape), shape * pearson.spread, pearson.skew)


class ShiftedLognormal(Family):
    """ln(1 + s x) / s is standard normal: the lognormal with a bound at −1/s, below or above.

    The shape s is the standard deviation of the logarithm of the distance from that bound.
    """

    shapes = _shapes_between(-3, 3)

    def ppf(self, probability: Floats, shape: Floats) -> Floats:
        return np.expm1(shape * stats.norm.ppf(probability)) / shape

    def cdf(self, value: Floats, shape: Floats) -> Floats:
        return stats.norm.cdf(np.log1p(np.maximum(shape * value, -1)) / shape)

    def logpdf(self, value: Floats, shape: Floats) -> Floats:
        logarithm = np.log1p(shape * value)
        return stats.norm.logpdf(logarithm / shape) - logarithm

    def moments(self, shape: Floats) -> Summary:
        variation = np.sign(shape) * np.sqrt(np.expm1(shape**2))
        return Summary(
            centre=np.expm1(shape**2 / 2) / shape,
            spread=np.exp(shape**2 / 2) * variation / shape,
            skew=variation**3 + 3 * variation,
        )

    def l_moments(self, shape: Floats) -> Summary:
        gini = special.erf(shape / 2)
        return Summary(
            centre=np.expm1(shape**2 / 2) / shape,
            spread=np.exp(shape**2 / 2) * gini / shape,
            skew=(1 - 12 * special.owens_t(shape / np.sqrt(2), 1 / np.sqrt(3))) / gini,
        )
