"""Climate series as predictors of flow, and the means to choose among them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.timestep import TimeStep
from hydrogeo.samples import daily

_PREFIX = "predictor_"
_WEATHER = ("pr", "tas", "pet")
_PERIODS_OF_VALIDITY = 2
_MOST_SPECIFIC_HUMIDITY = 0.1  # kg/kg; more must be in g/kg

_MORLET = "cmor2.0-0.9549"  # a frequency of 6 radians, as in Torrence and Compo (1998)
_LEAST_VALUES = 32
# By default, so many periods: from so many steps, to one that the record holds so many times.
_PERIOD_COUNT = 48
_SHORTEST_PERIOD_STEPS = 3
_LEAST_CYCLES = 6


def add_predictors(forcing: xr.Dataset, series: xr.Dataset | pd.DataFrame) -> xr.Dataset:
    """Add climate series to a forcing, each as it was known at the end of each step.

    A value is known from its `known_on`, which `read_climate_index` sets; without that, once its
    period has ended. It holds for two periods at most.

    Args:
        forcing: The forcing of a basin.
        series: A variable or a column for each predictor, dated by the start of its period.

    Returns:
        A new forcing, whose predictors a forecaster can name in its `predictors`.
    """
    if isinstance(series, pd.DataFrame):
        series = series.rename_axis("time").to_xarray()
    series = series.sortby("time")
    time = series.indexes["time"]
    if len(time) < 2 or time.has_duplicates:
        raise InputError("A predictor needs two dates or more, each of them once.")
    period = pd.Timedelta(np.median(np.diff(time)))
    if "known_on" in series.coords:
        known_on = pd.DatetimeIndex(series["known_on"].values)
    elif 28 <= period.days <= 31:
        known_on = time + pd.DateOffset(months=1)
    else:
        known_on = time + period
    starts = forcing.indexes["time"]
    step_ends = starts + pd.to_timedelta(TimeStep.of(starts).hours(starts), unit="h")
    added = {}
    for name, values in series.data_vars.items():
        variable = _variable(str(name))
        if variable in forcing or str(name).lower() in _WEATHER:
            raise InputError("There is already a predictor called '{name}'. Rename one.", name=name)
        known = pd.Series(values.values.astype(float), known_on).dropna()
        held = known.reindex(step_ends, method="ffill", tolerance=_PERIODS_OF_VALIDITY * period)
        added[variable] = ("time", held.to_numpy(), {"long_name": f"{name}, as known that day"})
    return forcing.assign(added)


def predictor_names(forcing: xr.Dataset) -> list[str]:
    """List the predictors that a model may ask a forcing for."""
    added = [str(name).removeprefix(_PREFIX) for name in forcing if str(name).startswith(_PREFIX)]
    return [name for name in _WEATHER if name in forcing] + added


def predictor_values(forcing: xr.Dataset, names: Sequence[str]) -> Floats:
    """Return the (time, predictor) daily values. The weather is the basin's mean."""
    columns = []
    for name in names:
        if name in _WEATHER:
            columns.append(daily.basin_mean(forcing, name))
        elif _variable(name) in forcing:
            columns.append(forcing[_variable(name)].values)
        else:
            raise InputError(
                "There is no predictor '{name}'. {suggestion} Others come from the files of "
                "[predictors], or from add_predictors.",
                name=name,
                suggestion=suggestion(name, predictor_names(forcing)),
            )
    return np.array(columns, dtype=float).reshape(len(names), forcing.sizes["time"]).T


def moisture_advection(wind_ms: Any, specific_humidity: Any) -> Any:
    """Compute the moisture that a wind carries, a predictor of Arenas Cárdenas (2009).

    Args:
        wind_ms: One component of the wind, in m/s.
        specific_humidity: The humidity at the same level, in kg/kg.

    Returns:
        The wind times the humidity, in m/s × kg/kg.

    >>> moisture_advection(-5.0, 0.016)
    -0.08
    """
    if np.nanmax(specific_humidity) > _MOST_SPECIFIC_HUMIDITY:
        raise InputError("The specific humidity must be in kg/kg. Divide g/kg by 1,000.")
    return wind_ms * specific_humidity


def lag_correlations(flow: pd.Series, predictors: pd.DataFrame, lags: int = 17) -> pd.DataFrame:
    """Correlate the flow with each predictor some rows earlier.

    Give anomalies: the seasons alone correlate almost any two series.

    Args:
        flow: An evenly spaced series, by date.
        predictors: A column for each predictor, on the same dates.
        lags: The longest lag, in rows.

    Returns:
        Pearson's r, with a row for each `lag` from 0 and a column for each predictor.

    >>> rain = pd.DataFrame({"rain": [1.0, 5, 2, 7, 3]})
    >>> lag_correlations(rain["rain"].shift(1), rain, lags=1)["rain"].round(2).tolist()[1]
    1.0
    """
    if not flow.index.isin(predictors.index).any():
        raise InputError("The flow and the predictors have no date in common. Give them one index.")
    predictors = predictors.reindex(flow.index)
    with np.errstate(invalid="ignore", divide="ignore"):  # a constant predictor
        rows = [predictors.shift(lag).corrwith(flow) for lag in range(lags + 1)]
    return pd.DataFrame(rows).rename_axis("lag")


def wavelet_spectrum(series: pd.Series, periods_days: Sequence[float] = ()) -> xr.DataArray:
    """Compute the Morlet wavelet power of a series (Torrence and Compo, 1998).

    Args:
        series: 32 or more evenly spaced values, by date. A gap counts as the mean.
        periods_days: The periods to look at, in days. By default, from three steps to a sixth of
            the record.

    Returns:
        The power by (period_days, time), where white noise of the same variance has 1. It is NaN
        in the cone of influence, where the ends of the record distort it.
    """
    import pywt

    if series.count() < _LEAST_VALUES or not series.std() > 0:
        raise InputError(
            "A wavelet spectrum needs {least_values} values or more that vary.",
            least_values=_LEAST_VALUES,
        )
    step_days = (series.index[-1] - series.index[0]) / pd.Timedelta(days=len(series) - 1)
    periods = np.asarray(periods_days, dtype=float)
    if not periods.size:
        longest_days = step_days * len(series) / _LEAST_CYCLES
        periods = np.geomspace(_SHORTEST_PERIOD_STEPS * step_days, longest_days, _PERIOD_COUNT)
    scales = pywt.frequency2scale(_MORLET, step_days / periods)
    standardised = ((series - series.mean()) / series.std()).fillna(0).to_numpy()
    transform, _ = pywt.cwt(standardised, scales, _MORLET, method="fft", precision=16)
    power = np.abs(transform) ** 2 * 2 * np.sqrt(np.pi)  # gives the wavelet unit energy
    steps = np.arange(len(series))
    steps_from_an_end = np.minimum(steps, steps[::-1])
    power[steps_from_an_end < np.sqrt(2) * scales[:, None]] = np.nan
    coords = {"period_days": periods, "time": series.index.to_numpy()}
    return xr.DataArray(power, coords, ("period_days", "time"), "power")


def _variable(name: str) -> str:
    return _PREFIX + re.sub(r"\W+", "_", name.lower())
