"""Fitting a variogram to the readings of gauges, with no tuning.

A curve fit to the empirical variogram gives a start. With many days, range and nugget then move to
the least leave-one-out error; with a few fields, where that error is too noisy, to the greatest
restricted likelihood.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import least_squares, minimize
from scipy.spatial.distance import cdist

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import warn
from hydrogeo.interpolation.estimator import SAME_POINT_M, Readings, varies
from hydrogeo.interpolation.idw import InverseDistance
from hydrogeo.interpolation.kriging import Kriging, KrigingSystem
from hydrogeo.interpolation.variogram import MONTHS, Variogram

SEASONS = ((12, 1, 2), (3, 4, 5), (6, 7, 8), (9, 10, 11))

_CANDIDATE_MODELS = ("spherical", "exponential")
_MIN_LAGS = 3
_MIN_FIELDS_A_SEASON = 150
_MIN_GAUGES_FOR_ANISOTROPY = 15

# The limits of a fit. The range is in longest lags, and the nugget is a share of the sill.
_SHORTEST_RANGE = 0.05
_LONGEST_RANGE = 5
_MOST_NUGGET = 0.95
_MOST_ANISOTROPY = 4
# Without a nugget the gaussian model overshoots wildly between close gauges.
_LEAST_GAUSSIAN_NUGGET = 0.02

# What two more parameters must gain: 2% of the squared error, or chi-squared at 5% in deviance.
_LEAST_GAIN_IN_LOG_ERROR = 0.02
_LEAST_GAIN_IN_DEVIANCE = 6.0

Objective = Callable[[Variogram], float]  # lower is better

_MIN_GAUGES = 4
_FEW_FIELDS = 12
# A fit sees no more than these, so that its time does not grow with the record.
_MOST_READINGS = 40_000
_MOST_GAUGES = 120
_MOST_GAUGES_OF_FEW_FIELDS = 480

_LAG_COUNT = 15
_LEAST_SHARE_OF_GAUGES_KEPT = 0.8


def fit_by_month(
    gauges_m: Floats,
    readings: Readings,
    model: str | None,
    anisotropy: bool | None = None,
    seasonal: bool = True,
) -> dict[int, Variogram]:
    """Fit a variogram for each month: its season's where that is clearly better than the year's.

    `model` and `anisotropy` are those of `fit_variogram`.
    """
    gauges_m, fields, months = _fields_to_fit(gauges_m, readings)
    lags = _empirical_variogram(gauges_m, fields)
    if len(lags) < _MIN_LAGS:
        return dict.fromkeys(MONTHS, _assumed(gauges_m, _without_drift(readings), model))
    of_year = _fit_to_all_fields(gauges_m, fields, lags, model, anisotropy)
    by_month = dict.fromkeys(MONTHS, of_year)
    for season in SEASONS if seasonal else ():
        own_fields = fields[np.isin(months, season)]
        if _MIN_FIELDS_A_SEASON <= len(own_fields) < len(fields):
            sample = _sample_of_days(own_fields, _MOST_READINGS // 2)
            objective = _log_left_out_error(gauges_m, sample)
            of_season = _refined(of_year, objective, float(lags["distance_m"].max()))
            if objective(of_year) - objective(of_season) > _LEAST_GAIN_IN_LOG_ERROR:
                by_month |= dict.fromkeys(season, of_season)
    return by_month


def _fit_to_all_fields(
    gauges_m: Floats, fields: Floats, lags: pd.DataFrame, model: str | None, anisotropy: bool | None
) -> Variogram:
    longest_lag_m = float(lags["distance_m"].max())
    if len(fields) <= _FEW_FIELDS:
        objective = _deviance(gauges_m, fields)
        least_gain = _LEAST_GAIN_IN_DEVIANCE
    else:
        objective = _log_left_out_error(gauges_m, _sample_of_days(fields))
        least_gain = _LEAST_GAIN_IN_LOG_ERROR
    starts = [_curve_fit(name, lags) for name in ([model] if model else _CANDIDATE_MODELS)]
    isotropic = min((_refined(start, objective, longest_lag_m) for start in starts), key=objective)

    may_be_anisotropic = anisotropy is None and len(gauges_m) >= _MIN_GAUGES_FOR_ANISOTROPY
    if not (anisotropy or may_be_anisotropic):
        return isotropic
    stretched = [replace(isotropic, anisotropy=1.5, azimuth_deg=each) for each in (0, 45, 90, 135)]
    start = min(stretched, key=objective)
    if anisotropy or objective(start) < objective(isotropic):
        anisotropic = _refined(start, objective, longest_lag_m)
        if anisotropy or objective(isotropic) - objective(anisotropic) > least_gain:
            return anisotropic
    return isotropic


def _assumed(gauges_m: Floats, values: Floats, model: str | None) -> Variogram:
    extent_m = max(float(np.ptp(gauges_m, axis=0).max()), 1000.0)
    assumed = Variogram(model or "linear", range_m=extent_m, relative=True)
    # On uniform days every variogram gives the same field.
    if varies(values).any():
        warn(
            "A variogram needs {count} gauges that report together, so a "
            "{model} one was assumed. Give a variogram, or use thiessen or idw.",
            count=_MIN_GAUGES,
            model=assumed.model,
        )
    return assumed


def _curve_fit(model: str, lags: pd.DataFrame) -> Variogram:
    """Fit a model by least squares, each lag h weighted by pairs / h² as in Pebesma (2004)."""
    distance_m = lags["distance_m"].to_numpy()
    observed = lags["semivariance"].to_numpy()
    longest_lag_m = float(distance_m.max())
    weights = np.sqrt(lags["pairs"].to_numpy()) / np.maximum(distance_m / longest_lag_m, 0.05)

    def variogram(parameters: Floats) -> Variogram:
        relative_range, nugget, exponent, _ = map(float, parameters)
        exponent = exponent if model == "power" else 1.0
        range_m = relative_range * longest_lag_m
        return Variogram(model, range_m, nugget=nugget, exponent=exponent, relative=True)

    def residuals(parameters: Floats) -> Floats:
        sill = parameters[-1]
        return weights * (sill * variogram(parameters)(distance_m) - observed)

    start, lowest, highest = zip(
        (0.5, _SHORTEST_RANGE, _LONGEST_RANGE),
        (0.1, _LEAST_GAUSSIAN_NUGGET, _MOST_NUGGET),
        (1, 0.1, 1.9),  # the exponent
        (1, 1e-6, 100),  # the sill
        strict=True,
    )
    return variogram(least_squares(residuals, start, bounds=(lowest, highest)).x)


def _log_left_out_error(gauges_m: Floats, readings: Readings) -> Objective:
    """Make the objective ln(mean e²), where e are the errors of leave-one-out kriging."""

    @cache
    def objective(variogram: Variogram) -> float:
        errors = Kriging(gauges_m, variogram).left_out(readings).errors
        return math.log(np.nanmean(errors**2) + 1e-30)

    return objective


def _deviance(gauges_m: Floats, fields: Floats) -> Objective:
    """Make the objective -2 ln L, of the restricted likelihood (Patterson and Thompson, 1971).

    A normal field z at n gauges, with its sill profiled out, adds (n - 1) ln(-z' K⁻¹ z) + ln |det
    K|, where K is its kriging matrix. A weak prior, 2 ln²(range / extent of the gauges), is added
    once. Without it, one field at a dozen gauges often ends on a range shorter than their spacing,
    and its map is flat with a spot at each.
    """
    extent_m = float(np.ptp(gauges_m, axis=0).max())

    @cache
    def objective(variogram: Variogram) -> float:
        deviance = 2 * math.log(variogram.range_m / extent_m) ** 2  # the prior
        for field in fields:
            has_value = ~np.isnan(field)
            system = KrigingSystem(gauges_m[has_value], variogram)
            coefficients = system.coefficients(field[None, has_value])[0, :-1]
            sum_of_squares = -field[has_value] @ coefficients
            deviance += (has_value.sum() - 1) * math.log(max(sum_of_squares, 1e-30))
            deviance += np.linalg.slogdet(system.matrix).logabsdet
        return deviance

    return objective


def _refined(start: Variogram, objective: Objective, longest_lag_m: float) -> Variogram:
    """Move a variogram to the objective's nearest minimum. An isotropic one stays so.

    The parameters are the log of the range and the nugget; and then perhaps the log of the
    anisotropy, and the azimuth in radians.
    """
    is_anisotropic = start.anisotropy > 1

    def variogram(parameters: Floats) -> Variogram:
        log_range, nugget, *direction = map(float, parameters)
        found = replace(start, range_m=math.exp(log_range) * longest_lag_m, nugget=nugget)
        if not is_anisotropic:
            return found
        log_anisotropy, azimuth_rad = direction
        azimuth_deg = math.degrees(azimuth_rad) % 180
        return replace(found, anisotropy=math.exp(log_anisotropy), azimuth_deg=azimuth_deg)

    def value_at(parameters: Floats) -> float:
        return objective(variogram(parameters))

    least_nugget = _LEAST_GAUSSIAN_NUGGET if start.model == "gaussian" else 0
    bounds = [(math.log(_SHORTEST_RANGE), math.log(_LONGEST_RANGE)), (least_nugget, _MOST_NUGGET)]
    direction = []
    if is_anisotropic:
        bounds += [(0, math.log(_MOST_ANISOTROPY)), (-9, 9)]
        direction = [math.log(start.anisotropy), math.radians(start.azimuth_deg)]
    as_given = [math.log(start.range_m / longest_lag_m), start.nugget, *direction]
    usual = [0, 0.2, *direction]
    first = min((np.clip(each, *np.transpose(bounds)) for each in (as_given, usual)), key=value_at)
    options = {"ftol": 1e-4, "maxfun": 20 * first.size, "eps": 1e-4}
    return variogram(minimize(value_at, first, bounds=bounds, options=options).x)


def _fields_to_fit(gauges_m: Floats, readings: Readings) -> tuple[Floats, Floats, Integers]:
    """Choose the gauges to trust; return their places, standardised fields and the months."""
    if len(readings.values) <= _FEW_FIELDS:  # a few are cheap, and need every gauge they have
        chosen = np.arange(len(gauges_m))[:: math.ceil(len(gauges_m) / _MOST_GAUGES_OF_FEW_FIELDS)]
    else:
        from_centre_m = np.linalg.norm(gauges_m - np.median(gauges_m, axis=0), axis=1)
        chosen = np.sort(from_centre_m.argsort()[:_MOST_GAUGES])
    gauges_m = gauges_m[chosen]
    fields = _without_drift(readings)[:, chosen]
    trusted = _trusted_gauges(gauges_m, _standardised(fields[_is_informative(fields)]))
    days = _is_informative(fields[:, trusted])
    return gauges_m[trusted], _standardised(fields[days][:, trusted]), readings.months[days]


def _without_drift(readings: Readings) -> Floats:
    """Take from each day its own straight line on the drift, by ordinary least squares."""
    if readings.drift is None:
        return readings.values
    drift = np.ma.masked_invalid(readings.drift + 0 * readings.values).astype(float)
    drift = (drift - drift.mean(axis=1, keepdims=True)).filled(0)
    sum_of_squares = (drift**2).sum(axis=1, keepdims=True)
    cross_product = np.nansum(drift * readings.values, axis=1, keepdims=True)
    slope = cross_product / np.where(sum_of_squares > 0, sum_of_squares, 1)
    return np.round(readings.values - slope * drift, 9)


def _sample_of_days(fields: Floats, most_readings: int = _MOST_READINGS) -> Readings:
    """Pick evenly spaced fields that hold about `most_readings`, without their months."""
    stride = max(math.ceil(fields.size / most_readings), 1)
    return Readings(fields[::stride], months=np.zeros(0, int))


def _empirical_variogram(gauges_m: Floats, fields: Floats) -> pd.DataFrame:
    """Tabulate the `distance_m`, the relative `semivariance` and the `pairs` of each lag.

    For gauges i and j it is Σ (z_i - z_j)² / 2 over Σ s², where the sums run over the days that
    they share and s² is a day's variance: the estimator of Matheron (1963), pooled over days.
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
    """Mark the days that have enough gauges, and some difference among them."""
    return varies(fields) & ((~np.isnan(fields)).sum(axis=1) >= _MIN_GAUGES)


def _standardised(fields: Floats) -> Floats:
    """Scale each day to a mean of 0 and a variance equal to its weight.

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
    sample = _sample_of_days(fields)
    day_count = len(sample.values)
    # Three times the usual squared error; more on a short record, where chance can do that.
    most_times_usual = 3 + 60 / max(day_count, 1)
    while day_count and len(kept) > max(_LEAST_SHARE_OF_GAUGES_KEPT * len(gauges_m), _MIN_GAUGES):
        readings = Readings(sample.values[:, kept], sample.months)
        estimates, _ = InverseDistance(gauges_m[kept], power=2).leave_one_out(readings)
        squared_errors = pd.DataFrame((estimates - readings.values) ** 2).mean()
        if not squared_errors.max() > most_times_usual * squared_errors.median():
            break
        kept = np.delete(kept, squared_errors.idxmax())
    return kept
