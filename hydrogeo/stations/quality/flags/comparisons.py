"""Checks of a station against its neighbours: of its rain, and of its place."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import ndimage

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import listing
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import DAYS_A_YEAR, TimeStep
from hydrogeo.stations.quality.flags.finding import Finding
from hydrogeo.stations.quality.flags.unit_changes import UNIT_ERRORS, unit_factor_near
from hydrogeo.stations.quality.neighbours import median_of_reported

_LEAST_DRY_DAYS = 180
_LEAST_MISSED_MM = 100
_LEAST_TOTAL_TO_COMPARE_MM = 200
_YEAR_FACTOR = 2.5
_RECORD_FACTOR = 4
_LEAST_WET_DAYS = 20
_LEAST_GAIN_IN_R = 0.2
_LEAST_R = 0.5
_LEAST_SHARED_WET_STEPS = 10
_LEAST_RATIO_OF_WET_STEPS = 0.7
# Of two gauges in different units, the one nearer to this mean year is in millimetres.
_TYPICAL_YEAR_MM = 1000

_SAME_PLACE_M = 10
_FAR_M = 100_000
_FAR_IN_SPACINGS = 8


@dataclass(frozen=True)
class Gauge:
    """A gauge's rain beside that of its neighbours, in mm a step."""

    name: str
    step: TimeStep
    time: pd.DatetimeIndex
    rain_mm: Floats
    neighbours_mm: Floats  # (time, neighbour)

    @cached_property
    def around_mm(self) -> Floats:
        """The median rain of the neighbours at each step."""
        return median_of_reported(self.neighbours_mm)

    @cached_property
    def year(self) -> Integers:
        """Each step's year, counted from the first."""
        return self.time.year.to_numpy() - self.time.year[0]

    @cached_property
    def yearly_mm(self) -> tuple[Floats, Floats]:
        """(year, neighbour) totals of the gauge and of each neighbour, on their shared dates."""
        is_pair = ~np.isnan(self.neighbours_mm + self.rain_mm[:, None])
        firsts = np.flatnonzero(np.diff(self.year, prepend=-1))
        own_mm = np.add.reduceat(np.where(is_pair, self.rain_mm[:, None], 0), firsts)
        theirs_mm = np.add.reduceat(np.where(is_pair, self.neighbours_mm, 0), firsts)
        return own_mm, theirs_mm


def other_unit(gauge: Gauge) -> Iterator[Finding]:
    """Flag a whole record with a neighbour's wet days, but 10 or 25.4 times their depth."""
    log_ratios = []
    for neighbour_mm in gauge.neighbours_mm.T:
        is_pair = ~np.isnan(gauge.rain_mm + neighbour_mm)
        own_mm = gauge.rain_mm[is_pair]
        theirs_mm = neighbour_mm[is_pair]
        fewer_wet, more_wet = sorted([np.count_nonzero(own_mm), np.count_nonzero(theirs_mm)])
        if fewer_wet < max(_LEAST_SHARED_WET_STEPS, _LEAST_RATIO_OF_WET_STEPS * more_wet):
            continue
        log_ratio = np.log(own_mm.sum() / theirs_mm.sum())
        own_oddness = np.log(own_mm.mean() * gauge.step.per_year / _TYPICAL_YEAR_MM)
        is_the_odd_one = abs(own_oddness) > abs(own_oddness - log_ratio)
        if is_the_odd_one and unit_factor_near(log_ratio):
            with np.errstate(divide="ignore", invalid="ignore"):
                if np.corrcoef(own_mm, theirs_mm)[0, 1] > _LEAST_R:
                    log_ratios.append(log_ratio)
    if log_ratios and (factor := unit_factor_near(float(np.median(log_ratios)))):
        has_value = ~np.isnan(gauge.rain_mm)
        yield Finding("unusual-total", gauge.name, has_value, UNIT_ERRORS[factor])


def false_zeros(gauge: Gauge) -> Iterator[Finding]:
    """Flag half a year or more of zeros, in which half a year's rain was to be expected."""
    is_zero = gauge.rain_mm == 0
    spells, _ = ndimage.label(~(gauge.rain_mm > 0))
    dry_days = np.bincount(spells, is_zero) * DAYS_A_YEAR / gauge.step.per_year
    is_suspect = (dry_days >= _LEAST_DRY_DAYS)[spells] & is_zero
    if not is_suspect.any():
        return
    expected_mm = _expected_mm(gauge, np.where(is_suspect, np.nan, gauge.rain_mm))
    if np.isnan(expected_mm).all():
        return
    missed_mm = np.bincount(spells, np.nan_to_num(expected_mm) * is_suspect)
    half_a_year_mm = np.nanmean(expected_mm) * gauge.step.per_year / 2
    for spell in np.flatnonzero(missed_mm >= max(_LEAST_MISSED_MM, half_a_year_mm)):
        detail = message(
            "only zeros, where about {missed_mm:,.0f} mm was to be expected",
            missed_mm=missed_mm[spell],
        )
        yield Finding("false-zeros", gauge.name, (spells == spell) & is_suspect, detail)


def unusual_record(gauge: Gauge) -> Iterator[Finding]:
    """Flag a whole record that lies far above, or far below, that of every neighbour."""
    own_mm, theirs_mm = _comparable_totals(gauge)
    with np.errstate(divide="ignore"):
        ratios = own_mm.sum(axis=0) / theirs_mm.sum(axis=0)
    if ratios.size and (ratios.min() > _RECORD_FACTOR or 0 < ratios.max() < 1 / _RECORD_FACTOR):
        detail = message(
            "its total is {ratio:.2g} times its neighbours'; check the unit",
            ratio=np.median(ratios),
        )
        yield Finding("unusual-total", gauge.name, ~np.isnan(gauge.rain_mm), detail)


def unusual_years(gauge: Gauge) -> Iterator[Finding]:
    """Flag years far from the usual ratio to the neighbours: breaks in a double-mass curve."""
    own_mm, theirs_mm = _comparable_totals(gauge)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(own_mm * theirs_mm > 0, own_mm / theirs_mm, np.nan)
        expected_mm = theirs_mm * median_of_reported(ratios.T)
        is_wet = np.maximum(own_mm, expected_mm) > _LEAST_TOTAL_TO_COMPARE_MM
        factors = median_of_reported(np.where(is_wet, own_mm / expected_mm, np.nan))
    for year, factor in enumerate(factors):
        if factor > _YEAR_FACTOR or 0 < factor < 1 / _YEAR_FACTOR:
            detail = message(
                "the year has {factor:.2g} times the rain that its neighbours suggest",
                factor=factor,
            )
            steps = ~np.isnan(gauge.rain_mm) & (gauge.year == year)
            yield Finding("unusual-total", gauge.name, steps, detail)


def out_of_step(gauge: Gauge) -> Iterator[Finding]:
    """Flag years in which daily rain agrees clearly better with the neighbours' a day away."""
    if gauge.step != TimeStep.DAY or not gauge.neighbours_mm.size:
        return
    own = np.sqrt(gauge.rain_mm)  # so that one storm does not decide the correlation
    around = pd.Series(np.sqrt(gauge.around_mm))
    r = {
        lag: _yearly_correlation(own, around.shift(lag).to_numpy(), gauge.year)
        for lag in (-1, 0, 1)
    }
    is_wet = np.bincount(gauge.year, gauge.rain_mm > 0) >= _LEAST_WET_DAYS
    for lag, shifted in ((1, message("a day late")), (-1, message("a day early"))):
        is_better = r[lag] > np.maximum(r[0] + _LEAST_GAIN_IN_R, _LEAST_R)
        years = is_wet & is_better & ~(r[-lag] > r[lag])
        if years.any():
            detail = message(
                "{shifted} in {years} of {wet_years} years: r with its neighbours is {r:.2f}, and "
                "{moved_r:.2f} if moved by {days:+d} day",
                shifted=shifted,
                years=years.sum(),
                wet_years=is_wet.sum(),
                r=r[0][years].mean(),
                moved_r=r[lag][years].mean(),
                days=-lag,
            )
            yield Finding("out-of-step", gauge.name, years[gauge.year] & ~np.isnan(own), detail)


def _expected_mm(gauge: Gauge, trusted_mm: Floats) -> Floats:
    """Estimate the rain by normal ratio (Paulhus and Kohler, 1952), or else by the normals."""
    normals_mm = pd.Series(trusted_mm).groupby(gauge.time.month).transform("mean").to_numpy()
    is_pair = ~np.isnan(trusted_mm + gauge.around_mm)
    around_total_mm = gauge.around_mm[is_pair].sum()
    ratio = trusted_mm[is_pair].sum() / around_total_mm if around_total_mm else 1
    return np.where(np.isnan(gauge.around_mm), normals_mm, ratio * gauge.around_mm)


def _comparable_totals(gauge: Gauge) -> tuple[Floats, Floats]:
    """Return the yearly totals, for the neighbours with which the gauge shares enough rain."""
    own_mm, theirs_mm = gauge.yearly_mm
    is_comparable = np.maximum(own_mm, theirs_mm).sum(axis=0) > _LEAST_TOTAL_TO_COMPARE_MM
    return own_mm[:, is_comparable], theirs_mm[:, is_comparable]


def _yearly_correlation(one: Floats, other: Floats, year: Integers) -> Floats:
    """Pearson's r in each year, over the days that have both values."""
    is_pair = ~np.isnan(one + other)
    x = np.where(is_pair, one, 0)
    y = np.where(is_pair, other, 0)
    count = np.bincount(year, is_pair)
    sum_x = np.bincount(year, x)
    sum_y = np.bincount(year, y)
    covariance = count * np.bincount(year, x * y) - sum_x * sum_y
    variance_x = count * np.bincount(year, x * x) - sum_x**2
    variance_y = count * np.bincount(year, y * y) - sum_y**2
    with np.errstate(divide="ignore", invalid="ignore"):
        return covariance / np.sqrt(variance_x * variance_y)


def doubtful_places(apart_m: Floats, ids: pd.Index) -> Iterator[Finding]:
    """Flag stations at one place, or far from the rest, by (station, station) distances."""
    for index, station in enumerate(ids):
        is_other = np.arange(len(ids)) != index
        is_twin = is_other & (apart_m[index] < _SAME_PLACE_M)
        if is_twin.any():
            detail = message("at the same place as {stations}", stations=listing(ids[is_twin]))
            yield Finding("repeated-coordinates", station, None, detail)
        nearest_m = apart_m[index, is_other].min(initial=np.inf)
        if len(ids) < 3 or not nearest_m > _FAR_M:
            continue
        spacing_m = np.median(np.sort(apart_m[is_other][:, is_other])[:, 1])
        if nearest_m > _FAR_IN_SPACINGS * spacing_m:
            detail = message(
                "{nearest_km:,.0f} km from the nearest station, where the rest are "
                "{spacing_km:,.0f} km apart; check the signs and the order of lon and lat",
                nearest_km=nearest_m / 1000,
                spacing_km=spacing_m / 1000,
            )
            yield Finding("misplaced", station, None, detail)
