"""What ERA5's and ERA5-Land's metres of rain mean, which their units do not say.

By ECMWF's conversion table for accumulated variables:

- an hourly field of ERA5 is the rain of the hour that ends at its time;
- an hourly field of ERA5-Land is the rain since 00 UTC, so that of 00 UTC closes the day before;
- a monthly mean of either is the rain of a mean day.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.timestep import period_name
from hydrogeo.gridded.periods import DAY, HOUR, Periods
from hydrogeo.gridded.source import Fields, evenly_spread
from hydrogeo.gridded.units import RainUnit

_DAYS_TO_SAMPLE = 30
_PACKING_NOISE_M = 1e-5
_ENOUGH_CHANGES = 50


def as_ecmwf_means_it(
    step_type: str,
    unit: RainUnit,
    periods: Periods,
    dates: pd.DatetimeIndex,
    fields: Fields,
    where: str,
) -> tuple[RainUnit, Periods]:
    """The true unit and periods of fields that carry ECMWF's marks.

    Args:
        step_type: How the fields were made, as in `Source.ecmwf_step_type`.
        unit: As stated. One that names its time is believed.
        periods: As the dates alone suggest.
        dates: The files' own labels.
        fields: The values, of which a sample tells ERA5 from ERA5-Land.
        where: The files' name in errors.
    """
    if periods.name == "hour":
        periods = periods.earlier_by(periods.hours[0] * HOUR)
        return unit, periods if unit.names_a_time else _from_hours(periods, fields, where)
    if unit.names_a_time:
        return unit, periods
    if step_type == "accum" and (dates.hour != 0).any():
        raise InputError(
            "{where} has one field a {period}, at {hour:02d}:00 UTC. In ERA5 that is the rain of "
            "one hour, and not of the {period}. Download all 24 hours, or the monthly means. If "
            "they are totals, say so: units = 'm/{per}'.",
            where=where,
            period=period_name(periods.name),
            per=periods.name,
            hour=dates.hour.max(),
        )
    if periods.name == "month":
        if step_type.startswith("avg"):
            return replace(unit, per_hours=24), periods
        raise InputError(
            "{where}: ERA5's monthly means are in metres a day, but sums made from its hours are "
            "in metres a month, and the file does not say which it holds. Give units = 'm/day' or "
            "'m/month'.",
            where=where,
        )
    if step_type == "daily-mean":
        return replace(unit, per_hours=1), periods
    if step_type == "daily-statistic":
        raise InputError(
            "{where} holds a daily statistic of ERA5, and does not say which. Give units = "
            "'m/day' for the daily sum, or 'm/h' for the daily mean.",
            where=where,
        )
    if step_type == "accum" and periods.name == "day":
        warn(
            "{files}: each field is at 00 UTC, and was read as ERA5-Land's total of the day "
            "before. If they are sums of their own dates, give units = 'm/day'. In plain ERA5 "
            "such a field is one hour's rain: download all 24.",
            files=where,
        )
        return unit, periods.earlier_by(DAY)
    return unit, periods


def _from_hours(periods: Periods, fields: Fields, where: str) -> Periods:
    """ERA5's hours as they are; of ERA5-Land's running totals, the one that closes each day."""
    if _are_running_totals(periods, fields):
        ends = periods.starts + periods.hours[0] * HOUR
        closes_day = np.asarray(ends == ends.normalize())
        days = ends[closes_day] - DAY
        return Periods("day", periods.fields[closes_day], days, np.full(len(days), 24.0))
    if periods.hours[0] != 1:
        raise InputError(
            "{where} has a field every {hour:g} hours. In ERA5 each is the rain of one hour "
            "alone. Download all 24; or take them as samples, with units = 'm/h'.",
            where=where,
            hour=periods.hours[0],
        )
    return periods


def _are_running_totals(periods: Periods, fields: Fields) -> bool:
    """Within a day a running total rises and never falls, while hourly rain does both."""
    day_of_field = periods.starts.normalize().to_numpy().astype(np.int64)
    days = np.unique(day_of_field)
    rises = 0
    # A dry sample tells nothing, so the search goes on through the record until rain is found.
    for day in np.r_[evenly_spread(days, _DAYS_TO_SAMPLE), days]:
        changes_m = np.diff(fields.sample(periods.fields[day_of_field == day]), axis=0)
        if (changes_m < -_PACKING_NOISE_M).any():
            return False
        rises += int(np.count_nonzero(changes_m > _PACKING_NOISE_M))
        if rises >= _ENOUGH_CHANGES:
            break
    return rises > 0
