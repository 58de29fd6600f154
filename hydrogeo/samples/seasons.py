"""Statistics by pentad of the year, pooled with the pentads around it."""

from typing import NamedTuple

import numpy as np

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.timestep import PENTADS_A_YEAR
from hydrogeo.samples.scaling import gain_for

POOL_PENTADS = 5
# Every season weighs this much everywhere, so that one with no data takes the year's value.
_FAINT_WEIGHT = 1e-9
_LEAST_SPREAD_SHARE = 0.02


class SeasonalNormals(NamedTuple):
    """The (pentad of the year, column) mean and standard deviation of some series."""

    mean: Floats
    std: Floats

    def anomalies(self, values: Floats, seasons: Integers) -> Floats:
        """Return the standardised anomalies of (step, column) values."""
        return (values - self.mean[seasons]) * gain_for(self.std)[seasons]


def season_weights(reach: int) -> Floats:
    """Return (pentad, pentad) weights that fall in a straight line over `reach` pentads each side.

    >>> season_weights(1)[0, [72, 0, 1, 2]].round(6).tolist()
    [0.5, 1.0, 0.5, 0.0]
    """
    pentads = np.arange(PENTADS_A_YEAR)
    apart = np.abs(pentads - pentads[:, None])
    apart_around_the_year = np.minimum(apart, PENTADS_A_YEAR - apart)
    return np.maximum(1 - apart_around_the_year / (reach + 1), _FAINT_WEIGHT)


def seasonal_means(values: Floats, seasons: Integers, reach: int = POOL_PENTADS) -> Floats:
    """Return the (pentad, column) means of (step, column) values, passing over gaps."""
    weights = season_weights(reach)[:, seasons]
    weight_of_known = np.maximum(weights @ ~np.isnan(values), _FAINT_WEIGHT)
    return weights @ np.nan_to_num(values) / weight_of_known


def seasonal_normals(training: Floats, seasons: Integers, reach: int) -> SeasonalNormals:
    """Fit the normals of (step, column) values.

    A season that is always dry keeps a little spread, so that its first flow is no infinity.
    """
    mean = seasonal_means(training, seasons, reach)
    std = seasonal_means((training - mean[seasons]) ** 2, seasons, reach) ** 0.5
    return SeasonalNormals(mean, np.maximum(std, _LEAST_SPREAD_SHARE * std.mean(axis=0)))
