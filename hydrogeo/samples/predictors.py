"""Climate series as predictors of flow, and the means to choose among them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError, suggestion
from hydrogeo.samples import daily

_PREFIX = "predictor_"
_WEATHER = ("pr", "tas", "pet")
_STEPS_OF_VALIDITY = 2
_MORLET = "cmor2.0-0.9549"  # a frequency of 6 radians, as in Torrence and Compo (1998)


def add_predictors(forcing: xr.Dataset, series: xr.Dataset | pd.DataFrame) -> xr.Dataset:
    """A forcing that also holds each series as it was known at the end of each day.

    A value is known from its `known_on`, which `read_climate_index` sets; without that, once its
    period has ended, the time being the period's start. It holds for two periods at most.
    """
    series = series.rename_axis("time").to_xarray() if isinstance(series, pd.DataFrame) else series
    series = series.sortby("time")
    time, midnights = series.indexes["time"], forcing.indexes["time"] + pd.Timedelta(days=1)
    if len(time) < 2 or time.has_duplicates:
        raise InputError("A predictor needs two dates or more, each of them once.")
    step = pd.Timedelta(np.median(np.diff(time)))
    is_monthly = 28 <= step.days <= 31
    ends = time + (pd.DateOffset(months=1) if is_monthly else step)
    known_on = pd.DatetimeIndex(series["known_on"].values) if "known_on" in series.coords else ends
    added = {}
    for name, values in series.data_vars.items():
        if (variable := _variable(str(name))) in forcing or str(name).lower() in _WEATHER:
            raise InputError(f"There is already a predictor called '{name}'. Rename one.")
        known = pd.Series(values.values.astype(float), known_on).dropna()
        held = known.reindex(midnights, method="ffill", tolerance=_STEPS_OF_VALIDITY * step)
        added[variable] = ("time", held.to_numpy(), {"long_name": f"{name}, as known that day"})
    return forcing.assign(added)


def predictor_names(forcing: xr.Dataset) -> list[str]:
    """The names that a model may ask for."""
    added = [str(name).removeprefix(_PREFIX) for name in forcing if str(name).startswith(_PREFIX)]
    return [name for name in _WEATHER if name in forcing] + added


def predictor_values(forcing: xr.Dataset, names: Sequence[str]) -> Floats:
    """(time, predictor) daily values; the weather is the basin's mean."""
    columns = []
    for name in names:
        if name in _WEATHER:
            columns.append(daily.basin_mean(forcing, name))
        elif _variable(name) in forcing:
            columns.append(forcing[_variable(name)].values)
        else:
            raise InputError(
                f"There is no predictor '{name}'. {suggestion(name, predictor_names(forcing))} "
                "Others come from the files of [predictors], or from add_predictors."
            )
    return np.array(columns, dtype=float).reshape(len(names), forcing.sizes["time"]).T


def moisture_advection(wind_ms: Any, specific_humidity: Any) -> Any:
    """The moisture that a wind carries, in m/s × kg/kg: one component of it times the humidity.

    >>> moisture_advection(-5.0, 0.016)
    -0.08
    """
    if np.nanmax(specific_humidity) > 0.1:
        raise InputError("The specific humidity must be in kg/kg. Divide g/kg by 1,000.")
    return wind_ms * specific_humidity


def lag_correlations(flow: pd.Series, predictors: pd.DataFrame, lags: int = 17) -> pd.DataFrame:
    """Pearson's r of the flow with each predictor so many rows earlier, by `lag` from 0.

    Give anomalies: the seasons alone correlate almost any two series.
    """
    predictors = predictors.reindex(flow.index)
    with np.errstate(invalid="ignore", divide="ignore"):  # a constant predictor
        rows = [predictors.shift(lag).corrwith(flow) for lag in range(lags + 1)]
    return pd.DataFrame(rows).rename_axis("lag")


def wavelet_spectrum(series: pd.Series, periods_days: Sequence[float] = ()) -> xr.DataArray:
    """The Morlet power of an evenly spaced series over (period_days, time).

    The unit is the power of white noise of the same variance. Gaps count as the mean, and the
    power is NaN where the ends of the record distort it.
    """
    import pywt

    if series.count() < 32 or not series.std() > 0:
        raise InputError("A wavelet spectrum needs 32 values or more that vary.")
    step_days = (series.index[-1] - series.index[0]) / pd.Timedelta(days=len(series) - 1)
    longest_days = step_days * len(series) / 6
    periods = np.asarray(periods_days if len(periods_days) else [], dtype=float)
    periods = periods if periods.size else np.geomspace(3 * step_days, longest_days, 48)
    scales = pywt.frequency2scale(_MORLET, step_days / periods)
    standard = ((series - series.mean()) / series.std()).fillna(0).to_numpy()
    waves = pywt.cwt(standard, scales, _MORLET, method="fft", precision=16)[0]
    power = np.abs(waves) ** 2 * 2 * np.sqrt(np.pi)
    from_end = np.minimum(np.arange(len(series)), np.arange(len(series))[::-1])
    power[from_end < np.sqrt(2) * scales[:, None]] = np.nan
    coords = {"period_days": periods, "time": series.index.to_numpy()}
    return xr.DataArray(power, coords, ("period_days", "time"), "power")


def _variable(name: str) -> str:
    return _PREFIX + re.sub(r"\W+", "_", name.lower())
