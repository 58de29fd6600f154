"""The scores of seasonal forecasts in Arenas Cárdenas (2009): relative error and tercile hits.

As in `score`, series with dates are paired by date, and plain arrays by position.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydrogeo.core.arrays import Floats
from hydrogeo.scores.pairing import paired

_LEAST_VALUES_FOR_TERCILES = 3
_FULL_HIT = 2


def relative_errors(observed: ArrayLike, forecast: ArrayLike) -> Floats:
    """Compute 100 |forecast − observed| / observed.

    Args:
        observed: The measured flows or volumes.
        forecast: The forecasts of them, in the same unit.

    Returns:
        The error of each pair in percent; NaN where nothing flowed.

    >>> relative_errors([10, 0], [12, 1]).tolist()
    [20.0, nan]
    """
    observed, forecast = (series.astype(float) for series in paired(observed, forecast))
    return 100 * np.abs(forecast - observed) / np.where(observed > 0, observed, np.nan)


def error_matrix(
    observed: ArrayLike, forecast: ArrayLike, start: ArrayLike, target: ArrayLike
) -> pd.DataFrame:
    """Average the relative errors by the season of issue and the season that is forecast.

    Args:
        observed: The measured flows or volumes.
        forecast: The forecasts of them, in the same unit.
        start: For each observed value, the season in which its forecast was issued.
        target: For each observed value, its own season.

    Returns:
        The mean error in percent, with a row for each `start` and a column for each `target`.

    >>> error_matrix([10, 10], [11, 13], start=[1, 1], target=[2, 2]).to_numpy().tolist()
    [[20.0]]
    """
    observed, forecast, start, target = paired(observed, forecast, start, target)
    columns = {"start": start, "target": target, "error": relative_errors(observed, forecast)}
    table = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
    return table.pivot_table("error", "start", "target")


def tercile_hits(
    observed: ArrayLike, forecast: ArrayLike, season: ArrayLike, climate: pd.Series
) -> Floats:
    """Score each forecast by whether it lies in the observed tercile of its season.

    Args:
        observed: The measured flows or volumes.
        forecast: The forecasts of them, in the same unit.
        season: The season of each observed value, such as its pentad of the year.
        climate: Past values, indexed by season. Terciles are by Weibull's (1939) positions.

    Returns:
        2 for the right tercile, 1 for the next one and 0 for the opposite one. NaN for a gap, or
        for a season with fewer than three past values.

    >>> tercile_hits([1, 1, 1], [2, 5, 8], [0, 0, 0], pd.Series(range(1, 9), [0] * 8)).tolist()
    [2.0, 1.0, 0.0]
    """
    observed, forecast, season = paired(observed, forecast, season)
    by_season = {
        name: np.quantile(values, [1 / 3, 2 / 3], method="weibull")
        for name, values in climate.dropna().groupby(level=0)
        if len(values) >= _LEAST_VALUES_FOR_TERCILES
    }
    table = pd.DataFrame.from_dict(by_season, "index", float, ["low", "high"])
    limits = table.reindex(season).to_numpy()
    both = np.array([observed, forecast], dtype=float)
    observed_tercile, forecast_tercile = np.count_nonzero(both[..., None] > limits, axis=2)
    hits = _FULL_HIT - np.abs(forecast_tercile - observed_tercile)
    is_unknown = np.isnan(both).any(axis=0) | np.isnan(limits).any(axis=1)
    return np.where(is_unknown, np.nan, hits)
