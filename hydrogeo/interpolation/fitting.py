"""Fitting one variogram to a whole record."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import least_squares, minimize

from hydrogeo.arrays import Floats
from hydrogeo.errors import warn
from hydrogeo.interpolation.kriging import Kriging
from hydrogeo.interpolation.network import SAME_POINT_M, Network
from hydrogeo.interpolation.variogram import Variogram
from hydrogeo.stations.quality.filling import measured

_CANDIDATES = ("spherical", "exponential")
_MIN_GAUGES = 4
_MAX_BINS = 15
_MAX_READINGS_TO_CHOOSE = 100_000
# Without a nugget the gaussian model overshoots wildly between close gauges.
_LEAST_GAUSSIAN_NUGGET = 0.02


def fit_variogram(gauges: xr.DataArray, model: str | None = None) -> Variogram:
    """Fit one variogram, pooled over the days on which the gauges differ.

    Each day is divided by its own standard deviation, so the sill is relative to a day's
    variance. Range and nugget start from a fit to the empirical variogram, and then move to the
    least leave-one-out error. With no `model`, the better of spherical and exponential is kept.
    """
    return fit_to_network(Network.of(measured(gauges)), model)


def fit_to_network(network: Network, model: str | None = None) -> Variogram:
    """`fit_variogram` on gauges that are already projected."""
    fields = informative_fields(network.values)
    lags = empirical_variogram(network)
    if len(lags) < 3:
        extent_m = max(float(network.distances_m().max()), 1000.0)
        assumed = Variogram(model or "linear", range_m=extent_m)
        highest, lowest = np.fmax.reduce(network.values, 1), np.fmin.reduce(network.values, 1)
        if (highest > lowest).any():  # on uniform days every variogram gives the same field
            warn(
                f"A variogram needs {_MIN_GAUGES} gauges that report together, so a "
                f"{assumed.model} one was assumed. Give a variogram, or use thiessen or idw."
            )
        return assumed
    fits = [_fit(name, lags) for name in ([model] if model else _CANDIDATES)]
    sample = fields[:: -(-fields.size // _MAX_READINGS_TO_CHOOSE)]

    refined = [_refine(fit, network.xy_m, sample, lags) for fit in fits]
    return min(refined, key=lambda result: result[0])[1]


def _refine(
    start: Variogram, gauges_m: Floats, fields: Floats, lags: pd.DataFrame
) -> tuple[float, Variogram]:
    """The leave-one-out error at its nearest minimum, and the variogram there."""
    extent_m = float(lags["distance_m"].max())

    def variogram(point: Floats) -> Variogram:
        return replace(
            start, range_m=extent_m * math.exp(point[0]), sill=1.0, nugget=float(point[1])
        )

    def error(point: Floats) -> float:
        estimates = Kriging(gauges_m, variogram(point)).leave_one_out(fields)
        return math.log(np.nanmean((estimates - fields) ** 2) + 1e-30)

    least_nugget = _LEAST_GAUSSIAN_NUGGET if start.model == "gaussian" else 0
    bounds = np.array([(math.log(0.05), math.log(5)), (least_nugget, 0.95)])
    fitted = np.clip([math.log(start.range_m / extent_m), start.nugget / start.sill], *bounds.T)
    first = min(fitted, np.array([0, 0.2]), key=error)
    best = minimize(error, first, bounds=bounds, options={"ftol": 1e-5, "maxfun": 60, "eps": 1e-4})
    shape = variogram(best.x)
    curve = shape(lags["distance_m"].to_numpy())
    sill = float(lags["pairs"] @ lags["semivariance"] / (lags["pairs"] @ curve))
    return best.fun, replace(shape, sill=sill, nugget=shape.nugget * sill)


def informative_fields(values: Floats) -> Floats:
    """The days with enough gauges and some difference among them."""
    fields = values[(~np.isnan(values)).sum(axis=1) >= _MIN_GAUGES]
    return fields[np.nanmax(fields, axis=1) > np.nanmin(fields, axis=1)]


def empirical_variogram(network: Network) -> pd.DataFrame:
    """`distance_m`, `semivariance` and `pairs` for lags of equally many pairs of gauges."""
    fields = informative_fields(network.values)
    has_value = (~np.isnan(fields)).astype(float)
    spread = np.nanstd(fields, axis=1, ddof=1, keepdims=True)
    # Weighting a day by its spread lets storms outvote drizzle without one storm deciding.
    scaled = np.nan_to_num(fields - np.nanmean(fields, axis=1, keepdims=True)) / np.sqrt(spread)
    squares = (scaled**2).T @ has_value
    half_squares = (squares + squares.T) / 2 - scaled.T @ scaled
    shared = (has_value * spread).T @ has_value
    distances_m = network.distances_m()
    is_pair = np.triu((shared > 0) & (distances_m > SAME_POINT_M), k=1)
    pairs = pd.DataFrame(
        {"distance_m": distances_m[is_pair], "sum": half_squares[is_pair], "days": shared[is_pair]}
    ).sort_values("distance_m", ignore_index=True)
    # Short lags decide the weights, so they get the narrow bins.
    lag = (np.sqrt(pairs.index / max(len(pairs), 1)) * _MAX_BINS).astype(int)
    lags = pairs.groupby(lag)
    return pd.DataFrame(
        {
            "distance_m": lags["distance_m"].mean(),
            "semivariance": lags["sum"].sum() / lags["days"].sum(),
            "pairs": lags.size(),
        }
    ).reset_index(drop=True)


def _fit(model: str, lags: pd.DataFrame) -> Variogram:
    """Weighted least squares, with gstat's weights of pairs over squared distance."""
    distance_m, observed = lags["distance_m"].to_numpy(), lags["semivariance"].to_numpy()
    extent_m = distance_m.max()
    weights = np.sqrt(lags["pairs"].to_numpy()) / np.maximum(distance_m, 0.05 * extent_m)
    weights /= weights.max()
    template = Variogram(model, extent_m)

    def variogram(parameters: Floats) -> Variogram:
        relative_range, sill, nugget_share, exponent = map(float, parameters)
        return replace(
            template,
            range_m=float(relative_range * extent_m),
            sill=sill,
            nugget=nugget_share * sill,
            exponent=exponent if model == "power" else 1.0,
        )

    least_nugget = _LEAST_GAUSSIAN_NUGGET if model == "gaussian" else 0
    fits = [
        least_squares(
            lambda parameters: weights * (variogram(parameters)(distance_m) - observed),
            [relative_range, 1, 0.1, 1],
            bounds=([0.01, 1e-6, least_nugget, 0.1], [5, 100, 1, 1.9]),
        )
        for relative_range in (0.2, 1)
    ]
    return variogram(min(fits, key=lambda fit: fit.cost).x)
