"""Scalers, fitted on training rows alone."""

import warnings
from typing import Literal

import numpy as np

from hydrogeo.arrays import Floats

Scaling = Literal["standard", "robust", "range"]

_LEAST_SPREAD = 1e-9


def fit_scaler(training: Floats, scaling: Scaling) -> Floats:
    """Each column's centre and gain, as two rows. Gaps are passed over.

    "standard" takes the mean and the standard deviation, "robust" the median and the
    interquartile range, and "range" maps onto [-1, 1]. Daily rain often has no interquartile
    range, and then its standard deviation serves. A constant column becomes 0.

    >>> scaled(np.array([[4.0]]), fit_scaler(np.array([[0.0], [np.nan], [4.0]]), "range")).item()
    1.0
    """
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a column of gaps
        least, low, median, high, most = np.nanpercentile(training, [0, 25, 50, 75, 100], axis=0)
        centre, spread = np.nanmean(training, axis=0), np.nanstd(training, axis=0)
    if scaling == "robust":
        centre, spread = median, np.where(high - low > 0.1 * spread, high - low, spread)
    elif scaling == "range":
        centre, spread = (least + most) / 2, (most - least) / 2
    return np.array([np.nan_to_num(centre), gain_for(spread)])


def gain_for(spread: Floats) -> Floats:
    """One over the spread, and 0 where there is none."""
    return np.divide(1, spread, out=np.zeros(np.shape(spread)), where=spread > _LEAST_SPREAD)


def scaled(values: Floats, scaler: Floats) -> Floats:
    """Apply a scaler."""
    return (values - scaler[0]) * scaler[1]
