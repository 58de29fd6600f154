"""From (time, hru) weather to the inputs of a network."""

import numpy as np
from scipy.signal import lfilter

from hydrogeo.core.arrays import Floats

# A pattern with less of the variance than this is rounding noise.
_LEAST_VARIANCE_SHARE = 1e-4


def spatial_patterns(training: Floats, shares: Floats, most: int) -> Floats:
    """Return (hru, pattern) weights: the basin mean, then the main ways that HRUs depart from it.

    Neighbouring HRUs have nearly the same weather, so a few area-weighted principal components
    (empirical orthogonal functions; Lorenz, 1956) carry it without dozens of collinear inputs.
    """
    if most == 1:
        return shares[:, None]
    less_basin_mean = np.eye(shares.size) - shares[:, None]
    anomalies = training - training.mean(axis=0)
    total_variance = ((anomalies * np.sqrt(shares)) ** 2).sum()
    departures = anomalies @ less_basin_mean * np.sqrt(shares)
    _, singular_values, components = np.linalg.svd(departures, full_matrices=False)
    is_clear = singular_values**2 > _LEAST_VARIANCE_SHARE * total_variance
    components = components[is_clear][: most - 1]
    # A component's sign is arbitrary. Its largest weight is made positive on every machine.
    largest = np.take_along_axis(components, np.abs(components).argmax(axis=1)[:, None], axis=1)
    patterns = less_basin_mean @ (components * np.sign(largest) * np.sqrt(shares)).T
    return np.column_stack([shares, patterns])


def lagged(values: Floats, lags: int) -> Floats:
    """Return each column today and on the `lags` days before. Day one stands for earlier days.

    >>> lagged(np.array([[1.0], [2.0], [3.0]]), lags=1).tolist()
    [[1.0, 1.0], [2.0, 1.0], [3.0, 2.0]]
    """
    days = np.arange(len(values))
    return np.hstack([values[np.maximum(days - lag, 0)] for lag in range(lags + 1)])


def running_mean(values: Floats, memory_days: float, start: float) -> Floats:
    """Return an exponentially weighted mean of today and the past, beginning at `start`."""
    decay = np.exp(-1 / memory_days)
    return lfilter([1 - decay], [1, -decay], values - start) + start


def signed_power(values: Floats, power: float) -> Floats:
    """Raise the size of each value to a power, and keep its sign."""
    return np.sign(values) * np.abs(values) ** power


def season_waves(share_of_year: Floats) -> Floats:
    """Return the sine and the cosine of the time of year, as two columns."""
    angle = 2 * np.pi * share_of_year
    return np.column_stack([np.sin(angle), np.cos(angle)])
