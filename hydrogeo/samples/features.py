"""From (time, hru) tensors to the inputs of a network."""

import numpy as np
from scipy.signal import lfilter

from hydrogeo.arrays import Floats

# A pattern with less of the variance than this is rounding noise.
_LEAST_VARIANCE_SHARE = 1e-4


def spatial_patterns(training: Floats, shares: Floats, most: int) -> Floats:
    """(hru, pattern) weights: the basin mean, then the leading ways that HRUs depart from it.

    Neighbouring HRUs have nearly the same weather, so a few area-weighted principal components
    carry the tensor without giving the network dozens of collinear inputs.
    """
    if most == 1:
        return shares[:, None]
    departure = np.eye(shares.size) - shares[:, None]
    weighted = (training - training.mean(axis=0)) * np.sqrt(shares)
    departures = (training - training.mean(axis=0)) @ departure * np.sqrt(shares)
    _, strengths, directions = np.linalg.svd(departures, full_matrices=False)
    directions = directions[strengths**2 > _LEAST_VARIANCE_SHARE * (weighted**2).sum()][: most - 1]
    largest = np.take_along_axis(directions, np.abs(directions).argmax(axis=1)[:, None], axis=1)
    return np.column_stack(
        [shares, departure @ (directions * np.sign(largest) * np.sqrt(shares)).T]
    )


def lagged(values: Floats, lags: int) -> Floats:
    """Each column today and on the `lags` days before; the first day stands for earlier ones.

    >>> lagged(np.array([[1.0], [2.0], [3.0]]), lags=1).tolist()
    [[1.0, 1.0], [2.0, 1.0], [3.0, 2.0]]
    """
    days = np.arange(len(values))
    return np.hstack([values[np.maximum(days - lag, 0)] for lag in range(lags + 1)])


def running_mean(values: Floats, memory_days: float, start: float) -> Floats:
    """An exponentially weighted mean of today and the past, beginning at `start`."""
    kept = np.exp(-1 / memory_days)
    return lfilter([1 - kept], [1, -kept], values - start) + start


def season_waves(share_of_year: Floats) -> Floats:
    """The sine and the cosine of the time of year, as two columns."""
    return np.column_stack([wave(2 * np.pi * share_of_year) for wave in (np.sin, np.cos)])
