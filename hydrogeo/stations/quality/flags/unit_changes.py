"""Stretches of rain in another unit: inches, centimetres or tenths among millimetres.

A drought has fewer storms; another unit has as many, all 10 or 25.4 times smaller. So each gauge
is first compared with its own other years, by the heaviest reading of each month, which holds
though most of the gauges are wrong. The gauges that pass then show shorter stretches at the rest,
and measure the factor. All anomalies are natural logarithms of ratios.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.core.units import MM_PER_INCH
from hydrogeo.stations.quality.flags.finding import Finding, covering, stretches_of
from hydrogeo.stations.quality.neighbours import NEIGHBOURS, median_of_reported

# The readings over the true depths, and the likely cause.
UNIT_ERRORS = {
    1 / MM_PER_INCH: message("about 25.4 times too small, as inches would be"),
    0.1: message("about 10 times too small, as centimetres would be"),
    10.0: message("about 10 times too large, as tenths of a millimetre would be"),
    MM_PER_INCH: message("about 25.4 times too large, as millimetres taken for inches would be"),
}

_HALFWAY = np.log(10) / 2  # between no change and the least change of unit
_FACTOR_TOLERANCE = np.log(1.6)
_LEAST_WET_MONTHS = 18
_WET_DAYS_OF_A_FULL_MONTH = 6
# The evidence that a stretch needs, in wet months that speak clearly for it.
_LEAST_ALONE = 4.5
_LEAST_WITH_NEIGHBOURS = 3
_FACTOR_FOR_MONTHLY_RECORDS = 1.7  # they do not tell few storms from small ones
_LEAST_WET_READINGS = 6
_MOST_SCATTER = 0.7  # the median anomaly, beyond which a climate is too erratic to tell
_MOST_DEVIATION = 0.45
_TYPICAL_HEAVIEST_MM = 20
_LEAST_SHARE_REPORTED = 0.8

_REACH = pd.DateOffset(months=6)
# All evidence is a log-likelihood ratio. A season of drizzle fits either unit, and is kept out.
_EVIDENCE_AGAINST_OTHER_MONTHS = 0.5
_MOST_EVIDENCE_OF_NEIGHBOURS = 3


@dataclass(frozen=True)
class _Anomalies:
    """How far each month lies from what was to be expected, and its weight from 0 to 1."""

    values: Floats
    weights: Floats

    def stretches(self, least: float) -> list[slice]:
        """Find the runs of months that are nearer to another unit than to their own."""
        found = []
        for sign in (-1, 1):
            clearness = np.clip(sign * self.values / _HALFWAY - 1, -1, 1)
            found += stretches_of(np.nan_to_num(clearness * self.weights), least)
        return found

    def shift(self, months: slice) -> float:
        """Compute the weighted mean over some months; NaN if they weigh under one wet month."""
        weights = np.where(np.isnan(self.values), 0, self.weights)[months]
        if weights.sum() < 1:
            return np.nan
        return float(np.nansum(self.values[months] * weights) / weights.sum())

    def deviation(self, months: slice) -> float:
        """Compute the weighted standard deviation over some months."""
        squares = (self.values - self.shift(months)) ** 2
        return float(np.sqrt(_Anomalies(squares, self.weights).shift(months)))

    def scatter(self, months: slice) -> float:
        """Compute the median size of the anomalies of the wet months outside a stretch."""
        others = np.delete(np.where(self.weights > 0.5, self.values, np.nan), months)
        return float(median_of_reported(np.abs(others)))


@dataclass(frozen=True)
class _Stretch:
    gauge: int
    months: slice
    shift: float
    witnesses: Integers  # its nearest sound gauges


def unit_changes(rain_mm: pd.DataFrame, step: str, ranked: Integers) -> list[Finding]:
    """Find the stretches of each gauge that are 10 or 25.4 times too large or too small.

    Args:
        rain_mm: Readings by date and gauge, by hours, days or months.
        step: The record's time step.
        ranked: For each gauge the others, nearest first.
    """
    is_monthly = step == TimeStep.MONTH
    days_mm = rain_mm.resample("D").sum(min_count=1) if step == TimeStep.HOUR else rain_mm
    by_month = days_mm.resample("MS")
    heaviest_mm = by_month.max()
    months = heaviest_mm.index
    wet_days = (days_mm > 0).resample("MS").sum().to_numpy()
    fullness = wet_days if is_monthly else np.minimum(wet_days / _WET_DAYS_OF_A_FULL_MONTH, 1)
    share_reported = by_month.count().div(1 if is_monthly else months.days_in_month, axis=0)
    mean_mm = by_month.mean().where(share_reported >= _LEAST_SHARE_REPORTED).to_numpy()

    own = [
        _against_own_years(heaviest_mm.iloc[:, gauge], fullness[:, gauge], is_monthly)
        for gauge in range(rain_mm.shape[1])
    ]
    caution = _FACTOR_FOR_MONTHLY_RECORDS if is_monthly else 1
    suspected = [anomalies.stretches(caution * _LEAST_ALONE) for anomalies in own]
    has_passed = np.array([not each for each in suspected])
    stretches = []
    for gauge, others in enumerate(ranked):
        witnesses = others[has_passed[others]][:NEIGHBOURS]
        relative = _against_neighbours(mean_mm[:, gauge], mean_mm[:, witnesses], own[gauge])
        for span in suspected[gauge] or relative.stretches(caution * _LEAST_WITH_NEIGHBOURS):
            shift = _confirmed_shift(span, own[gauge], relative)
            # A blocked funnel also catches little for some months, but by no steady factor.
            is_steady = suspected[gauge] or relative.deviation(span) <= _MOST_DEVIATION
            if is_steady and not np.isnan(shift):
                stretches.append(_Stretch(gauge, span, shift, witnesses))

    findings = []
    for stretch in stretches:
        shift = np.median([other.shift for other in stretches if _coincide(stretch, other)])
        if factor := unit_factor_near(float(shift)):
            readings_mm = rain_mm.iloc[:, stretch.gauge]
            around_mm = median_of_reported(rain_mm.to_numpy()[:, stretch.witnesses])
            edges = _edges_of(readings_mm, around_mm, months[stretch.months], factor)
            steps = covering(edges, readings_mm.to_numpy())
            if np.count_nonzero(readings_mm[steps]) >= _LEAST_WET_READINGS:
                findings.append(
                    Finding("unit-change", readings_mm.name, steps, UNIT_ERRORS[factor])
                )
    return findings


def unit_factor_near(log_ratio: float) -> float | None:
    """Find the change of unit that would explain a ratio, if there is one.

    >>> unit_factor_near(np.log(12)), unit_factor_near(np.log(4))
    (10.0, None)
    """
    nearest = min(UNIT_ERRORS, key=lambda factor: abs(np.log(factor) - log_ratio))
    return nearest if abs(np.log(nearest) - log_ratio) <= _FACTOR_TOLERANCE else None


def _against_own_years(heaviest_mm: pd.Series, fullness: Floats, is_monthly: bool) -> _Anomalies:
    """Compare each month with the gauge's other years. Dry months weigh little."""
    logs = np.log(heaviest_mm[heaviest_mm > 0])
    if len(logs) < _LEAST_WET_MONTHS:
        return _Anomalies(np.full(len(heaviest_mm), np.nan), np.zeros(len(heaviest_mm)))
    seasons = (logs - _yearly_level(logs)).groupby(logs.index.month).median()
    season = seasons.reindex(heaviest_mm.index.month).to_numpy()
    levels = logs.reindex(heaviest_mm.index) - season
    sound_level = levels.median() if is_monthly else _sound_level(levels.dropna())
    wetness_of_season = np.minimum(2 * np.exp(season - seasons.nlargest(3).min()), 1)
    return _Anomalies(levels.to_numpy() - sound_level, np.nan_to_num(fullness * wetness_of_season))


def _yearly_level(logs: pd.Series) -> pd.Series:
    return logs.rolling(13, center=True, min_periods=1).median()


def _sound_level(levels: pd.Series) -> float:
    """Of a record with two levels, choose the one more like millimetres, even if shorter."""
    yearly = _yearly_level(levels)
    low, high = np.quantile(yearly, [0.05, 0.95])
    if high - low < 2 * _HALFWAY - _FACTOR_TOLERANCE:
        return levels.median()
    is_high = yearly > (low + high) / 2
    both = np.array([levels[is_high].median(), levels[~is_high].median()])
    return both[np.abs(both - np.log(_TYPICAL_HEAVIEST_MM)).argmin()]


def _against_neighbours(mean_mm: Floats, theirs_mm: Floats, own: _Anomalies) -> _Anomalies:
    """Divide each month's ratio to the neighbours by that of the months that seem sound."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.log(mean_mm[:, None] / theirs_mm)
    ratios[~np.isfinite(ratios)] = np.nan
    seems_sound = np.abs(own.values) < _HALFWAY
    usual_ratios = median_of_reported(ratios[seems_sound].T)
    return _Anomalies(median_of_reported(ratios - usual_ratios), own.weights)


def _confirmed_shift(months: slice, own: _Anomalies, relative: _Anomalies) -> float:
    """Size a stretch's shift; NaN unless the gauge's own years and its neighbours agree."""
    own_shift = own.shift(months)
    relative_shift = relative.shift(months)
    if np.isnan(relative_shift):
        return own_shift if own.scatter(months) <= _MOST_SCATTER else np.nan
    agree = own_shift * relative_shift > 0 and min(abs(own_shift), abs(relative_shift)) > _HALFWAY
    return relative_shift if agree and relative.scatter(months) <= _MOST_SCATTER else np.nan


def _coincide(one: _Stretch, other: _Stretch) -> bool:
    """Whether two stretches shift the same way and share most of their months."""
    starts = one.months.start, other.months.start
    stops = one.months.stop, other.months.stop
    shared = (min(stops) - max(starts)) / (max(stops) - min(starts))
    return one.shift * other.shift > 0 and shared > 0.5


def _edges_of(
    rain_mm: pd.Series, around_mm: Floats, months: pd.DatetimeIndex, factor: float
) -> slice:
    """Find the likeliest stretch in the other unit, from its first wet reading to its last.

    Args:
        rain_mm: The gauge's readings, by date.
        around_mm: The median of its sound neighbours at each step, or NaN.
        months: The first day of each month that seems to be in the other unit.
        factor: The readings in that unit over the true depths.
    """
    wet = np.flatnonzero(rain_mm > 0)
    dates = rain_mm.index[wet]
    logs = np.log(rain_mm.to_numpy()[wet])
    end = months[-1] + pd.DateOffset(months=1)
    is_outside = (dates < months[0]) | (dates >= end)

    sound_logs = logs[is_outside]
    of_size = _log_density(logs - np.log(factor), sound_logs) - _log_density(logs, sound_logs)
    log_ratios = logs - np.log(np.where(around_mm > 0, around_mm, np.nan)[wet])
    share_of_factor = (log_ratios - median_of_reported(log_ratios[is_outside])) / np.log(factor)
    of_neighbours = _MOST_EVIDENCE_OF_NEIGHBOURS * np.clip(2 * share_of_factor - 1, -1, 1)
    evidence = np.where(np.isnan(of_neighbours), of_size, of_neighbours)
    evidence[is_outside] -= _EVIDENCE_AGAINST_OTHER_MONTHS

    earliest, latest = dates.searchsorted([months[0] - _REACH, end + _REACH])
    middle = int(dates.searchsorted([months[0], end]).mean())
    first = middle - evidence[earliest : middle + 1][::-1].cumsum().argmax()
    last = middle + evidence[middle:latest].cumsum().argmax()
    return slice(wet[first], wet[last] + 1)


def _log_density(logs: Floats, sample: Floats) -> Floats:
    """Compute a smoothed histogram of the sample, with a floor so that no one reading decides."""
    bins = np.arange(-12, 12, 0.1)
    counts = ndimage.gaussian_filter1d(np.histogram(sample, bins)[0].astype(float), 3)
    return np.log(np.interp(logs, bins[:-1] + 0.05, counts) + 0.002 * counts.max() + 1e-9)
