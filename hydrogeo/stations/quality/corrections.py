"""Removing a jump or a trend from a record.

A correction is fitted once and can then be applied to any readings of its station, so that a
prediction treats new readings as the run treated the old.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Flags
from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import TimeStep, step_of
from hydrogeo.stations.quality.homogeneity import (
    LEAST_MONTHS,
    between_dates,
    in_years,
    monthly_anomalies,
    trend_lines,
)
from hydrogeo.stations.quality.neighbours import as_table, like
from hydrogeo.stations.quality.statistics import monthly_values
from hydrogeo.stations.variables import variable_of

# With less than this many years of readings that may be used, a side of a jump uses all its own.
_LEAST_YEARS = 0.9


@dataclass(frozen=True)
class JumpCorrection:
    """From `start` to `end`, a reading becomes gain × reading + the offset of its month."""

    station: str
    start: str
    end: str | None  # None for a fault that lasts
    gain: float
    offsets: tuple[float, ...]

    def of(self, readings: pd.Series) -> pd.Series:
        """Correct the readings of the faulty stretch, and leave the others."""
        corrected = self.gain * readings + np.array(self.offsets)[readings.index.month - 1]
        return readings.where(~between_dates(readings.index, self.start, self.end), corrected)


@dataclass(frozen=True)
class TrendCorrection:
    """A station's trends, as lines in years from 2000 that stay level beyond `years`."""

    station: str
    is_amount: bool  # rain and flow are divided by the trend; temperature has it taken off
    years: tuple[float, float]  # the first and the last of the record
    middle_year: float  # where the trend in the mean is nil
    slope: float  # of the mean, a year; for an amount, as a share of the mean
    rescaling: float = 1.0  # keeps an amount's mean
    spread_line: tuple[float, float] | None = None  # its intercept and slope
    mean_spread: float = 1.0
    normals: tuple[float, ...] = ()  # by month, of the record without the trend in its mean

    def of(self, readings: pd.Series) -> pd.Series:
        """Take the trend in the mean, and any in the spread, out of some readings."""
        change = self.change(readings.index)
        corrected = readings / (1 + change) if self.is_amount else readings - change
        if self.spread_line is not None:
            normals = np.array(self.normals)[readings.index.month - 1]
            narrowing = self.mean_spread / self.spread(readings.index)
            corrected = normals + (corrected - normals) * narrowing
            if self.is_amount:
                corrected = corrected.clip(lower=0).where(readings != 0, 0)
        return self.rescaling * corrected

    def change(self, time: pd.DatetimeIndex) -> np.ndarray:
        """Compute the trend in the mean at each date."""
        return self.slope * (np.clip(in_years(time), *self.years) - self.middle_year)

    def spread(self, time: pd.DatetimeIndex) -> np.ndarray:
        """Compute the spread at each date, once the trend in the mean is removed."""
        intercept, slope = self.spread_line or (1.0, 0.0)
        spread = intercept + slope * np.clip(in_years(time), *self.years)
        return spread / (1 + self.change(time)) if self.is_amount else spread


Correction = JumpCorrection | TrendCorrection


def correct_jump(record: xr.DataArray, station: str, start: Any, end: Any = None) -> xr.DataArray:
    """Map a station's faulty stretch onto the rest of its record.

    Rain and flow are multiplied by one factor, so that a dry day stays dry. It straightens the
    double-mass curve (Searcy and Hardison, 1960): it is the median, over the other stations y, of
    Σx / Σy in the sound part over Σx / Σy in the faulty one. At a lone station it restores the
    normals. Temperature becomes N + (d - mean d) s / s_d, where N is the month's normal, d the
    departure from it, s_d the spread of d in the faulty part, and s that in the sound part.

    Args:
        record: Readings over (time, station), in any unit.
        station: The id of the faulty station.
        start: The first date of the stretch.
        end: Its last day, month or year; by default the end of the record.

    Returns:
        A corrected copy of the record.
    """
    return apply_correction(record, fit_jump(record, station, start, end))


def correct_trend(record: xr.DataArray, station: str, *, spread: bool = False) -> xr.DataArray:
    """Remove a station's linear trend, of slope b in the time t, and keep its mean.

    Temperature x becomes x - b (t - mean t). Rain and flow are divided by 1 + b (t - mean t) / mean
    x, so that a dry day stays dry, and are then scaled back to their mean.

    Args:
        record: Readings over (time, station), in any unit, of 24 months or more.
        station: The id of the station.
        spread: Also remove the trend in the yearly standard deviation.

    Returns:
        A corrected copy of the record.
    """
    return apply_correction(record, fit_trend(record, station, spread=spread))


def apply_correction(record: xr.DataArray, correction: Correction) -> xr.DataArray:
    """Return a corrected copy of a record, which must hold the correction's station."""
    table = as_table(record)
    table[correction.station] = correction.of(table[correction.station])
    return like(record, table.to_numpy())


def fit_jump(
    record: xr.DataArray, station: str, start: Any, end: Any = None, hidden: Flags | None = None
) -> JumpCorrection:
    """Fit the correction of `correct_jump`, without the `hidden` dates as far as it can be."""
    table = _table_with(record, station)
    is_faulty = between_dates(table.index, start, end)
    if hidden is not None:
        table.loc[_dates_to_spare(record, table[station], is_faulty, hidden)] = np.nan
    readings = table[station]
    normals = _monthly_normals(readings[~is_faulty])
    departures = readings - normals[readings.index.month - 1]
    faulty = departures[is_faulty].dropna()
    has_normals = len(faulty) >= max(readings[is_faulty].count(), 2)
    if not (has_normals and faulty.std() and readings[is_faulty].any()):
        raise InputError(
            "Station {station} needs varying values from {start} to {end}, and values for the "
            "same months in the rest of its record. Check the dates.",
            station=station,
            start=start,
            end=end or message("the end"),
        )
    if variable_of(record).is_amount:
        usual_total = normals[faulty.index.month - 1].sum()
        gain = _double_mass_factor(table, station, is_faulty)
        gain = gain or usual_total / readings[faulty.index].sum()
        offsets = np.zeros(12)
    else:
        gain = departures[~is_faulty].std() / faulty.std()
        offsets = normals - gain * (normals + faulty.mean())
    last = None if end is None else str(end)
    return JumpCorrection(station, str(start), last, float(gain), tuple(offsets.tolist()))


def fit_trend(
    record: xr.DataArray, station: str, *, spread: bool = False, hidden: Flags | None = None
) -> TrendCorrection:
    """Fit the correction of `correct_trend`, without the `hidden` dates."""
    table = _table_with(record, station)
    if hidden is not None:
        table.loc[hidden] = np.nan
    seen = like(record, table.to_numpy())
    readings = table[station]
    months = monthly_values(seen)[station].dropna()
    if len(months) < LEAST_MONTHS:
        raise InputError(
            "Station {station} has under {least_months} months: too few for a trend.",
            station=station,
            least_months=LEAST_MONTHS,
        )
    mean_line, spread_line = trend_lines(monthly_anomalies(seen)[station].dropna())
    is_amount = variable_of(record).is_amount
    years = in_years(table.index)
    trend = TrendCorrection(
        station,
        is_amount,
        years=(float(years.min()), float(years.max())),
        middle_year=float(in_years(months.index).mean()),
        slope=float(mean_line.slope / months.mean() if is_amount else mean_line.slope),
    )
    is_too_steep = is_amount and trend.change(table.index).min() <= -1
    if spread and spread_line and not is_too_steep:
        normals = tuple(_monthly_normals(trend.of(readings)).tolist())
        line = (float(spread_line.intercept), float(spread_line.slope))
        trend = replace(trend, spread_line=line, normals=normals)
        trend = replace(trend, mean_spread=float(trend.spread(table.index).mean()))
        is_too_steep = trend.spread(table.index).min() <= 0
    if is_too_steep or (spread and spread_line is None):
        raise InputError(
            "Station {station}'s trend is too steep, or its record too short, to remove.",
            station=station,
        )
    if is_amount:
        trend = replace(trend, rescaling=float(readings.mean() / trend.of(readings).mean()))
    return trend


def _dates_to_spare(
    record: xr.DataArray, readings: pd.Series, is_faulty: Flags, hidden: Flags
) -> Flags:
    """Mark the hidden dates of each side of the jump that has a year of readings without them."""
    step = step_of(record)
    least_steps = _LEAST_YEARS * step.per_year if isinstance(step, TimeStep) else 1
    spared = np.zeros(len(readings), dtype=bool)
    for side in (is_faulty, ~is_faulty):
        left = readings[side & ~hidden].dropna()
        if len(left) >= least_steps and left.index.month.nunique() == 12:
            spared |= side & hidden
    return spared


def _monthly_normals(readings: pd.Series) -> np.ndarray:
    return readings.groupby(readings.index.month).mean().reindex(range(1, 13)).to_numpy()


def _double_mass_factor(table: pd.DataFrame, station: str, is_faulty: Flags) -> float | None:
    """Find the median over other stations of the sound part's ratio to each, over the faulty's."""
    others = table.drop(columns=station).where(table[station].notna(), axis=0)
    own = others.notna().mul(table[station], axis=0)
    sound_ratios = own[~is_faulty].sum() / others[~is_faulty].sum()
    faulty_ratios = own[is_faulty].sum() / others[is_faulty].sum()
    factors = sound_ratios / faulty_ratios
    factors = factors[np.isfinite(factors) & (factors > 0)]
    return factors.median() if len(factors) else None


def _table_with(record: xr.DataArray, station: str) -> pd.DataFrame:
    table = as_table(record)
    if station not in table:
        raise InputError(
            "There is no station '{station}'. {suggestion}",
            station=station,
            suggestion=suggestion(station, table.columns),
        )
    return table
