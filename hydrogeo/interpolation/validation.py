"""Leave-one-out errors of the methods, and choosing by them."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.parallel import one_blas_thread
from hydrogeo.core.timestep import TimeStep
from hydrogeo.interpolation.composites import WET_MM
from hydrogeo.interpolation.estimator import ReportingGauges, is_amount, varies
from hydrogeo.interpolation.fitting import fit_by_month
from hydrogeo.interpolation.method import (
    AUTO,
    DRIFT,
    PLAIN_METHODS,
    InterpolationMethod,
    Options,
    readings_of,
    require_variogram,
)
from hydrogeo.interpolation.variogram import Variogram
from hydrogeo.stations.quality.filling import measured
from hydrogeo.stations.steps import on_longer_step

_LEAST_DAYS_OF_HOURS = 90
_SHORTEST_MONTH = pd.Timedelta(days=28)


def fit_variogram(
    gauges: xr.DataArray, model: str | None = None, *, anisotropy: bool | None = None
) -> Variogram:
    """Fit one relative variogram, pooled over the time steps in which the gauges differ.

    Args:
        gauges: A record over (time, station) with coordinates, by hours, days or months. For one
            season, pass that season's dates.
        model: One of `Variogram`'s. By default the better of spherical and exponential.
        anisotropy: Whether the range depends on the direction. By default it does only where the
            readings clearly show it.

    Returns:
        The variogram, with a sill of 1 and its range in metres.
    """
    method = InterpolationMethod("kriging", require_variogram(model))
    reporting, readings = readings_of(measured(gauges), method)
    with one_blas_thread():
        return fit_by_month(reporting.xy_m, readings, model, anisotropy, seasonal=False)[1]


def cross_validate(
    gauges: xr.DataArray,
    methods: Sequence[str] = PLAIN_METHODS,
    *,
    by_station: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Estimate every reading from the other gauges of its time step, and score each method.

    Values that were filled in are left out: they are made of their neighbours, and would flatter
    every method.

    Args:
        gauges: A record over (time, station) with coordinates, by hours, days or months.
        methods: Any of those of `interpolate`.
        by_station: Whether to score each station apart.
        **options: Those of `interpolate`. Each method takes the ones that it has a use for.

    Returns:
        A row for each method, and station. `rmse`, `mae` and `bias` (estimate less reading) are in
        the readings' unit, over `n` readings. `hits` is the share of wet readings (0.1 mm) that
        were estimated wet, and `false_alarms` the share of dry ones that were. Kriging's `coverage`
        is the share of readings inside their 90% interval, when the gauges differ.
    """
    ReportingGauges.of(gauges).warn_of_shared_points()
    fitted = {}
    for name in [methods] if isinstance(methods, str) else methods:
        method = InterpolationMethod.of(name, options, strict=False)
        fitted[name], _ = fit_method(gauges, method if name == AUTO else method.as_method(name))
    return compare(gauges, fitted, by_station)


def compare(
    gauges: xr.DataArray, methods: dict[str, InterpolationMethod], by_station: bool = False
) -> pd.DataFrame:
    """Score some named methods by their leave-one-out errors, as `cross_validate` does."""
    tables = {name: _scores(measured(gauges), each, by_station) for name, each in methods.items()}
    table = pd.concat(tables, names=["method"])
    return table if by_station else table.droplevel(1)


def fit_method(
    gauges: xr.DataArray, method: InterpolationMethod
) -> tuple[InterpolationMethod, pd.DataFrame | None]:
    """Fit or choose all that a method leaves open; for "auto", also give the deciding scores."""
    gauges = measured(gauges)
    if _shortest_interval(gauges) == pd.Timedelta(hours=1):
        # Fitted by days, the method gives hours that add up to the days of a daily run.
        days = on_longer_step(gauges, TimeStep.DAY)
        gauges = days if days.notnull().any("station").sum() >= _LEAST_DAYS_OF_HOURS else gauges
    if method.needs_variogram:
        with one_blas_thread():
            return method.fitted(*readings_of(gauges, method)), None
    if method.method != AUTO:
        return method, None
    if not (gauges.count("station") > 1).any():
        return method.as_method("thiessen"), None
    names = PLAIN_METHODS if method.drift is None else (*PLAIN_METHODS, DRIFT)
    candidates = {name: fit_method(gauges, method.as_method(name))[0] for name in names}
    table = compare(gauges, candidates)
    # A method that had to leave gauges out was scored on other readings than the rest.
    comparable = table[table["n"] == table["n"].max()]
    return candidates[comparable["rmse"].idxmin()], table


def _scores(gauges: xr.DataArray, method: InterpolationMethod, by_station: bool) -> pd.DataFrame:
    reporting, readings = readings_of(gauges, method)
    observed = readings.values
    if not ((~np.isnan(observed)).sum(axis=1) > 1).any():
        raise InputError("Cross-validation needs two gauges that report on the same day.")
    with one_blas_thread():
        estimator = method.fitted(reporting, readings).estimator(reporting)
        estimates, margins = estimator.leave_one_out(readings)
    is_rain = is_amount(gauges)
    errors = (np.maximum(estimates, 0) if is_rain else estimates) - observed
    is_known = ~np.isnan(errors)
    axis = 0 if by_station else None

    def mean(values: np.ndarray, among: np.ndarray = is_known) -> Floats:
        is_counted = among & is_known
        with np.errstate(invalid="ignore"):
            return np.atleast_1d(np.where(is_counted, values, 0).sum(axis) / is_counted.sum(axis))

    margins = np.full(errors.shape, np.nan) if margins is None else margins
    has_interval = varies(observed)[:, None] & ~np.isnan(margins)
    has_wet_days = is_rain and _shortest_interval(gauges) < _SHORTEST_MONTH
    scores = {
        "rmse": np.sqrt(mean(errors**2)),
        "mae": mean(np.abs(errors)),
        "bias": mean(errors),
        "n": is_known.sum(axis),
        "hits": mean(estimates >= WET_MM, among=has_wet_days & (observed >= WET_MM)),
        "false_alarms": mean(estimates >= WET_MM, among=has_wet_days & (observed < WET_MM)),
        "coverage": mean(np.abs(errors) <= margins + 1e-6, among=has_interval),
    }
    return pd.DataFrame(scores, pd.Index(reporting.ids if by_station else [""], name="station"))


def _shortest_interval(gauges: xr.DataArray) -> pd.Timedelta:
    """Find the least time between readings, which may be chosen dates with no time step."""
    time = gauges.indexes.get("time")
    if not isinstance(time, pd.DatetimeIndex) or len(time) < 2:
        return pd.Timedelta(days=1)
    return pd.Timedelta(np.diff(time).min())
