"""Design rain: its depth by duration and return period, over a catchment and at each place."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.analysis import annual
from hydrogeo.analysis.frequency.distributions import DEFAULT_DISTRIBUTION, DEFAULT_METHOD
from hydrogeo.analysis.frequency.fit import LEAST_YEARS, FrequencyFit, fit_frequency
from hydrogeo.analysis.frequency.screening import quantile_table
from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, suggestion, warn
from hydrogeo.core.grid import window_of
from hydrogeo.core.messages import Message, message
from hydrogeo.core.timestep import TimeStep, step_of, water_years

_USUAL_HOURS = (1 / 12, 1 / 6, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 72, 120, 168, 240)
_MOST_FIXED_HOURS_FACTOR = 1.5
_FEWEST_GAUGES = 3
_MOST_CELLS_A_SIDE, _MOST_POOLED_PLACES = 150, 200


@dataclass(frozen=True)
class Fitting:
    """How every curve of one study is fitted. With no `first_month`, each record has its own."""

    distribution: str = DEFAULT_DISTRIBUTION
    method: str = DEFAULT_METHOD
    first_month: int | None = None

    def years(self, series: pd.Series, steps: int = 1, is_depth: bool = False) -> pd.DataFrame:
        """The annual maxima of some consecutive steps of a series, in this study's water years."""
        first_month = annual.driest_month(series) if self.first_month is None else self.first_month
        return annual.annual_maxima(series, first_month, steps=steps, is_depth=is_depth)

    def fit(self, maxima: pd.Series | Floats) -> FrequencyFit:
        """Return the curve of some annual maxima."""
        return fit_frequency(maxima, self.distribution, method=self.method)


@dataclass(frozen=True)
class DepthCurves:
    """Depth-duration-frequency curves.

    Attributes:
        depths_mm: `estimate`, `lower` and `upper`, by (return_period, hours).
        least_measured_hours: The depths of shorter durations come from a rule.
    """

    depths_mm: pd.DataFrame
    least_measured_hours: float

    def depth_mm(self, period: float, hours: Floats | float, which: str = "estimate") -> Floats:
        """Return the depth of any durations, along straight lines on logarithmic paper."""
        known = self.depths_mm.loc[period, which]
        log_hours, log_mm = np.log(known.index), np.log(np.maximum(known.to_numpy(), 1e-9))
        wanted = np.log(hours)
        first_slope = (log_mm[1] - log_mm[0]) / (log_hours[1] - log_hours[0])
        shorter = first_slope * np.minimum(wanted - log_hours[0], 0)
        return np.exp(np.interp(wanted, log_hours, log_mm) + shorter)


def depth_curves(
    rain_mm: pd.Series, periods: Floats, fitting: Fitting, more_hours: Collection[float] = ()
) -> DepthCurves:
    """Fit the annual maxima of each usual duration that the record's step allows, and of more."""
    step_hours = annual.step_hours(rain_mm)
    assert step_hours is not None
    tables = {}
    for hours in sorted({*_USUAL_HOURS, *more_hours}):
        steps = round(hours / step_hours)
        if steps and np.isclose(steps * step_hours, hours):
            maxima = annual.used_values(fitting.years(rain_mm, steps, is_depth=True))
            tables[hours] = quantile_table(fitting.fit(maxima), periods).set_index("return_period")
    return DepthCurves(_never_falling(pd.concat(tables, names=["hours"]).swaplevel()), min(tables))


def _never_falling(depths_mm: pd.DataFrame) -> pd.DataFrame:
    """Raise any depth that its own fit left below that of a shorter duration, with its limits."""
    depths_mm = depths_mm.sort_index()
    fitted_mm = depths_mm["estimate"]
    return depths_mm.add(fitted_mm.groupby("return_period").cummax() - fitted_mm, axis=0)


def _dyck_peschke(hours: Floats, exponent: float) -> Floats:
    """P / P24 = (d / 24)^b, for the rain P of d hours (Dyck and Peschke, 1978)."""
    return (hours / 24) ** exponent


def _bell(hours: Floats, hour_share: float) -> Floats:
    """P = P1h (0.54 t^0.25 − 0.50), for the rain P of t = 5 to 120 minutes (Bell, 1969).

    From there to 24 hours the curve is a straight line on logarithmic paper.
    """
    up_to_two_hours = hour_share * (0.54 * (60 * np.clip(hours, 1 / 12, 2)) ** 0.25 - 0.5)
    return up_to_two_hours ** (np.log(24 / np.maximum(hours, 2)) / np.log(24 / 2))


def _temez(hours: Floats, torrentiality: float) -> Floats:
    """I / Id = (I1 / Id)^((28^0.1 − t^0.1) / (28^0.1 − 1)) (Témez, 1978).

    I is the mean intensity of t hours, I1 that of one hour, and Id that of a day.
    """
    return hours / 24 * torrentiality ** ((28**0.1 - hours**0.1) / (28**0.1 - 1))


@dataclass(frozen=True)
class _Formula:
    share_of_day: Callable[[Floats, float], Floats]
    source: str
    coefficient: Message
    usual: float
    least: float
    most: float


_FORMULAS = {
    "dyck-peschke": _Formula(
        _dyck_peschke, "Dyck & Peschke (1978)", message("the exponent"), 0.25, 0.05, 1
    ),
    "bell": _Formula(
        _bell, "Bell (1969)", message("the ratio of 1-hour to 24-hour rain"), 0.4, 0.1, 0.75
    ),
    "temez": _Formula(
        _temez, "Témez (1978)", message("the ratio of 1-hour to daily intensity"), 10, 2, 15
    ),
}


@dataclass(frozen=True)
class IdfRule:
    """A rule for rain of less than a day, and the factor from a gauge's day to any 24 hours."""

    name: str
    coefficient: float
    fixed_hours_factor: float

    @classmethod
    def of(cls, name: str, coefficient: float | None = None, fixed_hours_factor: float = 1) -> Self:
        """Check a user's choice. With no coefficient, the rule's usual one is taken."""
        if (name := name.lower().replace("é", "e")) not in _FORMULAS:
            raise InputError(
                "Unknown IDF rule '{name}'. {suggestion}",
                name=name,
                suggestion=suggestion(name, _FORMULAS),
            )
        formula = _FORMULAS[name]
        coefficient = formula.usual if coefficient is None else coefficient
        if not formula.least <= coefficient <= formula.most:
            raise InputError(
                "The coefficient of '{name}' is {coefficient}, from {least:g} to {most:g}, not "
                "{given:g}. A usual one is {usual:g}.",
                name=name,
                coefficient=formula.coefficient,
                least=formula.least,
                most=formula.most,
                given=coefficient,
                usual=formula.usual,
            )
        if not 1 <= fixed_hours_factor <= _MOST_FIXED_HOURS_FACTOR:
            raise InputError(
                "The factor for fixed reading hours is from 1 to {most_fixed_hours_factor}, not "
                "{fixed_hours_factor:g}. A usual one is 1.13.",
                most_fixed_hours_factor=_MOST_FIXED_HOURS_FACTOR,
                fixed_hours_factor=fixed_hours_factor,
            )
        if name == "temez" and fixed_hours_factor != 1:
            warn(
                "Témez's law starts from a gauge's day, and already gives about 1.13 times that "
                "for 24 hours. The factor for fixed reading hours was not applied again."
            )
            fixed_hours_factor = 1
        return cls(name, coefficient, fixed_hours_factor)

    @property
    def source(self) -> str:
        """The rule's authors and year."""
        return _FORMULAS[self.name].source

    @property
    def label(self) -> Message:
        """The rule and its coefficient, in words."""
        return message(
            "{source}, with {coefficient} at {value:g}",
            source=self.source,
            coefficient=_FORMULAS[self.name].coefficient,
            value=self.coefficient,
        )

    def share_of_day(self, hours: Floats) -> Floats:
        """Return the depth of durations up to 24 hours, over that of a day."""
        return _FORMULAS[self.name].share_of_day(np.asarray(hours, float), self.coefficient)

    def extended(self, measured: DepthCurves) -> DepthCurves:
        """Add the durations that are shorter than the record's step."""
        step_hours = measured.least_measured_hours
        hours = np.array([each for each in _USUAL_HOURS if each <= step_hours])
        if step_hours == 24:
            ratios = self.fixed_hours_factor * self.share_of_day(hours)
        else:
            ratios = self.share_of_day(hours) / self.share_of_day(np.array(step_hours))
        of_step = measured.depths_mm.xs(step_hours, level="hours")
        by_rule = {each: ratio * of_step for each, ratio in zip(hours, ratios, strict=True)}
        longer = measured.depths_mm.drop(step_hours, level="hours")
        depths_mm = pd.concat([pd.concat(by_rule, names=["hours"]).swaplevel(), longer])
        return DepthCurves(_never_falling(depths_mm), step_hours)


def at_gauges(gauges: xr.DataArray, periods: Floats, fitting: Fitting) -> xr.DataArray | None:
    """Each gauge's daily rain in mm, by (return_period, station); None with too few gauges."""
    steps = 24 if step_of(gauges) == TimeStep.HOUR else 1
    maxima = pd.DataFrame(
        {
            station: annual.used_values(fitting.years(rain_mm, steps, is_depth=True))
            for station, rain_mm in gauges.dropna("station", how="all").to_pandas().items()
        }
    )
    maxima = maxima.loc[:, (maxima > 0).sum() >= LEAST_YEARS]
    if maxima.shape[1] < _FEWEST_GAUGES:
        return None
    places = (
        gauges.sel(station=list(maxima))
        .isel(time=0, drop=True)
        .drop_vars("filled", errors="ignore")
    )
    means_mm = places.copy(data=maxima.mean()).assign_coords(years=("station", maxima.count()))
    return _grown(means_mm, maxima.to_numpy(), periods, fitting)


def at_cells(
    cube: xr.DataArray, basin_mm: pd.Series, periods: Floats, fitting: Fitting
) -> xr.DataArray:
    """Each cell's daily rain in mm, by (return_period, y, x), from the basin's complete years."""
    every_nth = slice(None, None, -(-max(cube.sizes["y"], cube.sizes["x"]) // _MOST_CELLS_A_SIDE))
    cube = window_of(cube, (every_nth, every_nth)) if every_nth.step > 1 else cube
    if step_of(cube) == TimeStep.HOUR:
        cube = cube.rolling(time=24).sum()
    year_of = water_years(
        cube.indexes["time"], fitting.first_month or annual.driest_month(basin_mm)
    )
    years = annual.used_values(fitting.years(basin_mm)).index
    maxima = xr.concat([cube.isel(time=year_of == year).max("time") for year in years], "year")
    maxima = maxima.compute(scheduler="threads")
    return _grown(maxima.mean("year"), maxima.values.reshape(len(years), -1), periods, fitting)


def _grown(
    means_mm: xr.DataArray, maxima_mm: Floats, periods: Floats, fitting: Fitting
) -> xr.DataArray:
    """Return each place's mean annual maximum, times one growth curve for all (Dalrymple, 1960).

    One gauge's few years would give a ragged map. So the curve is fitted to the (year, place)
    maxima of all places together, each divided by its place's mean.
    """
    maxima_mm = maxima_mm[:, np.nansum(maxima_mm, axis=0) > 0]
    pooled = maxima_mm[:, :: max(maxima_mm.shape[1] // _MOST_POOLED_PLACES, 1)]
    growth = fitting.fit((pooled / np.nanmean(pooled, axis=0)).ravel()).not_exceeded(
        1 - 1 / periods
    )
    depths_mm = xr.DataArray(growth, {"return_period": periods}) * means_mm
    return depths_mm.rename("pr").assign_attrs(units="mm")
