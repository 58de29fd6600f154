"""How well a fitted curve follows its sample."""

import numpy as np

from hydrogeo.analysis.frequency.curves import Curve
from hydrogeo.core.arrays import Floats

_REFITS = 499
# A value beyond a bound of the curve counts as one that is this improbable.
_LEAST_PROBABILITY = 1e-6


def weibull_positions(count: int) -> Floats:
    """The probability of not exceeding each of some values in rising order (Weibull, 1939).

    >>> weibull_positions(3).tolist()
    [0.25, 0.5, 0.75]
    """
    return np.arange(1, count + 1) / (count + 1)


def tests_of_fit(curve: Curve, sample: Floats, parameters: Floats, method: str) -> dict[str, float]:
    """The statistics of Anderson-Darling and Kolmogorov-Smirnov, with their p-values.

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
