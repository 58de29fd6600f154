"""The scores of seasonal forecasts: relative error, its matrix, and tercile hits."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydrogeo.arrays import Floats

_LEAST_FOR_TERCILES = 3


def relative_errors(observed: ArrayLike, forecast: ArrayLike) -> Floats:
    """100 |forecast − observed| / observed; NaN where nothing flowed.

    >>> relative_errors([10, 0], [12, 1]).tolist()
    [20.0, nan]
    """
    observed = np.asarray(observed, dtype=float)
    return 100 * np.abs(np.asarray(forecast) - observed) / np.where(observed > 0, observed, np.nan)


def error_matrix(
    observed: ArrayLike, forecast: ArrayLike, start: ArrayLike, target: ArrayLike
) -> pd.DataFrame:
    """The mean relative error in percent, by the season of the `start` and of the `target`."""
    errors = {"start": start, "target": target, "error": relative_errors(observed, forecast)}
    table = pd.DataFrame({name: np.ravel(values) for name, values in errors.items()})
    return table.pivot_table("error", "start", "target")


def tercile_hits(
    observed: ArrayLike, forecast: ArrayLike, season: ArrayLike, climate: pd.Series
) -> Floats:
    """2 where the two lie in one tercile of their season, 1 in neighbouring ones, and else 0.

    `climate` holds past values, indexed by season. Its terciles are by Weibull's positions.

    >>> tercile_hits([1, 1, 1], [2, 5, 8], [0, 0, 0], pd.Series(range(1, 9), [0] * 8)).tolist()
    [2.0, 1.0, 0.0]
    """
    limits = {
        name: np.quantile(values, [1 / 3, 2 / 3], method="weibull")
        for name, values in climate.dropna().groupby(level=0)
        if len(values) >= _LEAST_FOR_TERCILES
    }
    table = pd.DataFrame.from_dict(limits, "index", float, ["low", "high"])
    own, pair = table.reindex(np.asarray(season)).to_numpy(), np.array([observed, forecast], float)
    terciles = (pair[..., None] > own).sum(axis=2)
    return np.where(np.isnan(pair.sum(axis=0) + own[:, 0]), np.nan, 2 - np.ptp(terciles, axis=0))
