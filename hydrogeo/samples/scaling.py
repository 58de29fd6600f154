"""Scalers, fitted on training rows alone."""

import warnings
from typing import Literal, NamedTuple

import numpy as np

from hydrogeo.core.arrays import Floats

Scaling = Literal["standard", "robust", "range"]

_LEAST_SPREAD = 1e-9
# An interquartile range under this share of the standard deviation is no usable spread.
_LEAST_QUARTILE_SHARE = 0.1


class Scaler(NamedTuple):
    """For each column, the value that becomes 0, and what multiplies a departure from it."""

    centre: Floats
    gain: Floats


def fit_scaler(training: Floats, scaling: Scaling) -> Scaler:
    """Fit a scaler to the columns of a table, passing over its gaps.

    "standard" takes the mean and the standard deviation, "robust" the median and the
    interquartile range, and "range" maps onto [-1, 1]. Daily rain often has no interquartile
    range, and then its standard deviation serves. A constant column becomes 0.

    >>> scaled(np.array([[4.0]]), fit_scaler(np.array([[0.0], [np.nan], [4.0]]), "range")).item()
    1.0
    """
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a column of gaps
        least, lower, median, upper, most = np.nanpercentile(training, [0, 25, 50, 75, 100], axis=0)
        centre = np.nanmean(training, axis=0)
        spread = np.nanstd(training, axis=0)
    if scaling == "robust":
        centre = median
        quartile_range = upper - lower
        spread = np.where(quartile_range > _LEAST_QUARTILE_SHARE * spread, quartile_range, spread)
    elif scaling == "range":
        centre = (least + most) / 2
        spread = (most - least) / 2
    return Scaler(np.nan_to_num(centre), gain_for(spread))


def gain_for(spread: Floats) -> Floats:
    """Return one over the spread, and 0 where there is none."""
    return np.divide(1, spread, out=np.zeros(np.shape(spread)), where=spread > _LEAST_SPREAD)


def scaled(values: Floats, scaler: Scaler) -> Floats:
    """Apply a scaler."""
    return (values - scaler.centre) * scaler.gain


def unscaled(values: Floats, scaler: Scaler) -> Floats:
    """Undo a scaler."""
    return values / scaler.gain + scaler.centre
