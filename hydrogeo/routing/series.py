"""The check of a series that a user hands to a routing method."""

import numpy as np
from numpy.typing import ArrayLike

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError


def unbroken_series(values: ArrayLike, name: str) -> Floats:
    """Return the values as one series, or raise an error that calls them `name`."""
    series = np.asarray(values, dtype=float)
    if series.ndim != 1 or not series.size or not (np.isfinite(series) & (series >= 0)).all():
        raise InputError(
            "The {name} must be one series with no gaps and no negative values.", name=name
        )
    return series
