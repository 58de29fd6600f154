"""The empirical variogram, pooled over days, and the choice of the readings that it is made of."""

import math

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.interpolation.estimators.base import Readings, varies
from hydrogeo.interpolation.estimators.idw import InverseDistance
from hydrogeo.interpolation.gauges import SAME_POINT_M

MIN_GAUGES = 4
FEW_FIELDS = 12
# A fit sees no more than these, so that its time does not grow with the record.
MOST_READINGS = 40_000
_MOST_GAUGES = 120
_MOST_GAUGES_OF_FEW_FIELDS = 480

_LAG_COUNT = 15
_LEAST_SHARE_OF_GAUGES_KEPT = 0.8


def fields_to_fit(gauges_m: Floats, readings: Readings) -> tuple[Floats, Floats, Integers]:
    """The places of the gauges that can be trusted, their standardised fields, and the months."""
    if len(readings.values) <= FEW_FIELDS:  # a few fields are cheap, and need every gauge they have
        chosen = np.arange(len(gauges_m))[:: math.ceil(len(gauges_m) / _MOST_GAUGES_OF_FEW_FIELDS)]
    else:
        from_centre_m = np.linalg.norm(gauges_m - np.median(gauges_m, axis=0), axis=1)
        chosen = np.sort(from_centre_m.argsort()[:_MOST_GAUGES])
    gauges_m = gauges_m[chosen]
    fields = without_drift(readings)[:, chosen]
    trusted = _trusted_gauges(gauges_m, _standardised(fields[_is_informative(fields)]))
    days = _is_informative(fields[:, trusted])
    return gauges_m[trusted], _standardised(fields[days][:, trusted]), readings.months[days]


def without_drift(readings: Readings) -> Floats:
    """The residuals of each day's own straight line on the drift, by ordinary least squares."""
    if readings.drift is None:
        return readings.values
    drift = np.ma.masked_invalid(readings.drift + 0 * readings.values).astype(float)
    drift = (drift - drift.mean(axis=1, keepdims=True)).filled(0)
    sum_of_squares = (drift**2).sum(axis=1, keepdims=True)
    cross_product = np.nansum(drift * readings.values, axis=1, keepdims=True)
    slope = cross_product / np.where(sum_of_squares > 0, sum_of_squares, 1)
    return np.round(readings.values - slope * drift, 9)


def sample_of_days(fields: Floats, most_readings: int = MOST_READINGS) -> Readings:
    """Evenly spaced fields that hold about so many readings at most, without their months."""
    stride = max(math.ceil(fields.size / most_readings), 1)
    return Readings(fields[::stride], months=np.zeros(0, int))


def empirical_variogram(gauges_m: Floats, fields: Floats) -> pd.DataFrame:
    """`distance_m`, `semivariance` over the mean variance, and `pairs` for each lag.

    It is the estimator of Matheron (1963): half the mean squared difference of two gauges.
    """
    has_value = (~np.isnan(fields)).astype(float)
    values = np.nan_to_num(fields)
    # These sums over the days that two gauges share are (gauge, gauge) matrices.
    squares = (values**2).T @ has_value
    half_squared_differences = (squares + squares.T) / 2 - values.T @ values
    variance_of_day = (values**2).sum(axis=1) / has_value.sum(axis=1)
    variances = (has_value.T * variance_of_day) @ has_value

    distances_m = cdist(gauges_m, gauges_m)
    is_pair = np.triu((variances > 0) & (distances_m > SAME_POINT_M), k=1)
    pairs = pd.DataFrame(
        {
            "distance_m": distances_m[is_pair],
            "semivariance": half_squared_differences[is_pair] / variances[is_pair],
        }
    ).sort_values("distance_m", ignore_index=True)
    # Short lags decide the weights, so they get the narrow bins.
    lags = pairs.groupby((np.sqrt(pairs.index / max(len(pairs), 1)) * _LAG_COUNT).astype(int))
    return lags.mean().assign(pairs=lags.size())


def _is_informative(fields: Floats) -> Flags:
    """The days with enough gauges and some difference among them."""
    return varies(fields) & ((~np.isnan(fields)).sum(axis=1) >= MIN_GAUGES)


def _standardised(fields: Floats) -> Floats:
    """Each day with a mean of 0 and a variance equal to its weight.

    The weight is the day's standard deviation, up to that of the top hundredth: storms outvote
    drizzle, and no single day decides.
    """
    if not len(fields):
        return fields
    deviation = np.nanstd(fields, axis=1, keepdims=True)
    weight = np.minimum(deviation, np.quantile(deviation, 0.99, method="lower"))
    return (fields - np.nanmean(fields, axis=1, keepdims=True)) / deviation * np.sqrt(weight)


def _trusted_gauges(gauges_m: Floats, fields: Floats) -> Integers:
    """Drop, worst first, the gauges that their neighbours predict far worse than is usual."""
    kept = np.arange(len(gauges_m))
    sample = sample_of_days(fields)
    day_count = len(sample.values)
    # Three times the usual squared error; more on a short record, where chance can do that.
    most_times_usual = 3 + 60 / max(day_count, 1)
    while day_count and len(kept) > max(_LEAST_SHARE_OF_GAUGES_KEPT * len(gauges_m), MIN_GAUGES):
        readings = Readings(sample.values[:, kept], sample.months)
        estimates, _ = InverseDistance(gauges_m[kept], power=2).leave_one_out(readings)
        squared_errors = pd.DataFrame((estimates - readings.values) ** 2).mean()
        if not squared_errors.max() > most_times_usual * squared_errors.median():
            break
        kept = np.delete(kept, squared_errors.idxmax())
    return kept
