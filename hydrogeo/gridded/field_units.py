"""What the values of gridded rain mean: a depth, and perhaps the time in which it falls.

ERA5's and ERA5-Land's metres mean more than their units say. By ECMWF's conversion table for
accumulated variables:

- an hourly field of ERA5 is the rain of the hour that ends at its time;
- an hourly field of ERA5-Land is the rain since 00 UTC, so that of 00 UTC closes the day before;
- a monthly mean of either is the rain of a mean day.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.timestep import period_name
from hydrogeo.gridded.product_files import Fields, Source, evenly_spread, is_raster_file
from hydrogeo.gridded.time_axis import DAY, HOUR, Periods

# Spellings are without spaces, signs and accents: "kg m-2 s-1" is kgm2 and s1.
_MM_IN = {
    r"mm|mil+imet(?:er|re|ro)s?|kgm2|lm2": 1.0,
    r"01mm|tenths?(?:of)?mm|mm10": 0.1,
    r"cm": 10.0,
    r"m|met(?:er|re|ro)s?|mofwater(?:equivalent)?": 1000.0,
    r"in|inch(?:es)?|pulgadas|polegadas": 25.4,
}
_HOURS_IN = {
    r"s|sec|second|seg": 1 / 3600,
    r"min|minute": 1 / 60,
    r"30min|halfhour": 0.5,
    r"h|hr|hour|hora": 1.0,
    r"3(?:h|hr|hours?)": 3.0,
    r"6(?:h|hr|hours?)": 6.0,
    r"d|dy|day|dia|24(?:h|hr|hours?)": 24.0,
}
_CALENDAR_PERIODS = {
    r"pentad|5days?": "pentad",
    r"de[kc]ad|10days?": "dekad",
    r"month|mon|mo|mes": "month",
    r"year|yr|y|a|ano": "year",
}
_NO_UNIT = ("", "unknown", "none", "na")
# Products that are published in mm a step alone, and those whose GeoTIFFs are not.
_ALWAYS_IN_MM = r"chirp|pisco|rain4pe"
_SELDOM_IN_MM = r"imerg|3b-|3b4[23]|gpm|trmm|gsmap|era5|total_precipitation"

_DAYS_TO_SAMPLE = 30
_PACKING_NOISE_M = 1e-5
_ENOUGH_CHANGES = 50


@dataclass(frozen=True)
class RainUnit:
    """A unit of `mm` millimetres, over each field's own period unless it names another time."""

    mm: float
    per_hours: float | None = None
    per_period: str | None = None

    @property
    def names_a_time(self) -> bool:
        """Whether the unit says in what time the depth falls, as mm/h and mm/month do."""
        return self.per_hours is not None or self.per_period is not None

    def to_mm(self, hours: Floats) -> Floats:
        """Return the factor from a value to the mm that fell in a period of so many hours."""
        if self.per_hours is None:
            return np.full(hours.shape, self.mm)
        return self.mm * hours / self.per_hours


_MM = RainUnit(1.0)


def parse_unit(text: str) -> RainUnit | None:
    """Read a unit of rain in any usual spelling; return None if the text is not one.

    >>> parse_unit("kg m**-2 h**-1")
    RainUnit(mm=1.0, per_hours=1.0, per_period=None)
    """
    spelling = _plain(text)
    if re.match(r"c?m[23]", spelling):  # an area or a volume
        return None
    for depth, mm in _MM_IN.items():
        if re.fullmatch(rf"(?:{depth})(?:(?:per)?(?:time)?step)?", spelling):
            return RainUnit(mm)
        rate = rf"(?:{depth})(?:per|por)?(?:{{}})1?"
        for time, hours in _HOURS_IN.items():
            if re.fullmatch(rate.format(time), spelling):
                return RainUnit(mm, per_hours=hours)
        for time, period in _CALENDAR_PERIODS.items():
            if re.fullmatch(rate.format(time), spelling):
                return RainUnit(mm, per_period=period)
    return None


def units_of(sources: Sequence[Source], given: str | None) -> list[RainUnit]:
    """The unit of each file: its own where it states one, and else the one that is `given`.

    A given unit that names its time, such as "mm/month", corrects files that all state one other.
    """
    fallback = None if given is None else parse_unit(given)
    if given is not None and fallback is None:
        raise _unknown_unit("units", given)
    texts = {source.units for source in sources if states_unit(source)}
    parsed = {text: parse_unit(str(text)) for text in texts}
    stated = {unit for unit in parsed.values() if unit is not None}
    if fallback is not None and fallback.names_a_time and len(stated) == 1:
        if stated.isdisjoint({fallback, RainUnit(fallback.mm)}):
            warn(
                "The gridded rain states the unit {stated}, and was read in {given} as asked. "
                "Leave 'units' out unless the files are wrong.",
                stated=listing(sorted(map(str, texts))),
                given=given,
            )
        return [fallback] * len(sources)
    if fallback is not None and any(_contradicts(fallback, unit) for unit in stated):
        warn(
            "The gridded rain states the unit {stated}, which was used in place of {given}. If "
            "the files are wrong, give a unit with its time, such as 'mm/day' or 'mm/month'.",
            stated=listing(sorted(map(str, texts))),
            given=given,
        )
    return [parsed.get(source.units) or fallback or _usual_unit(source) for source in sources]


def states_unit(source: Source) -> bool:
    """Whether a file says anything of its unit."""
    return _plain(source.units or "") not in _NO_UNIT


def _contradicts(given: RainUnit, stated: RainUnit) -> bool:
    """Whether a given unit disagrees with a file's. Plain "mm" agrees with mm/day."""
    return given != stated and (given.mm != stated.mm or stated.per_hours not in (None, 24))


def _usual_unit(source: Source) -> RainUnit:
    """Assume mm for a file that states no unit, if it is a raster or a product always in mm.

    A GeoTIFF has no customary place for a unit, and nearly always holds mm.
    """
    if states_unit(source):
        raise _unknown_unit(str(source.path), str(source.units))
    if re.search(_ALWAYS_IN_MM, source.labels):
        return _MM
    if is_raster_file(source.path) and not re.search(_SELDOM_IN_MM, source.labels):
        return _MM
    raise InputError(
        "{path} states no units. Give them, as in units = 'mm', '0.1 mm', 'mm/h' or 'm'.",
        path=source.path,
    )


def _unknown_unit(where: str, text: str) -> InputError:
    return InputError(
        "{where}: '{text}' is not a unit of rain. Give one such as 'mm', 'mm/day', 'mm/h', 'kg "
        "m-2 s-1' or 'm' as units.",
        where=where,
        text=text,
    )


def _plain(text: str) -> str:
    return re.sub(r"[^a-z0-9%]", "", unicodedata.normalize("NFKD", text).lower())


def as_ecmwf_means_it(
    step_type: str,
    unit: RainUnit,
    periods: Periods,
    dates: pd.DatetimeIndex,
    fields: Fields,
    where: str,
) -> tuple[RainUnit, Periods]:
    """Return the true unit and periods of fields that carry ECMWF's marks.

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
        return unit, periods if unit.names_a_time else _from_hours(periods, fields, unit, where)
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


def _from_hours(periods: Periods, fields: Fields, unit: RainUnit, where: str) -> Periods:
    """Keep ERA5's hours; of ERA5-Land's running totals, keep the one that closes each day."""
    if are_running_totals(periods, fields, unit):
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


def are_running_totals(periods: Periods, fields: Fields, unit: RainUnit) -> bool:
    """Whether hourly fields are running totals, which rise and never fall within a day."""
    day_of_field = periods.starts.normalize().to_numpy().astype(np.int64)
    days = np.unique(day_of_field)
    rises = 0
    # A dry sample tells nothing, so the search goes on through the record until rain is found.
    for day in np.r_[evenly_spread(days, _DAYS_TO_SAMPLE), days]:
        changes_m = (
            np.diff(fields.sample(periods.fields[day_of_field == day]), axis=0) * unit.mm / 1000
        )
        if (changes_m < -_PACKING_NOISE_M).any():
            return False
        rises += int(np.count_nonzero(changes_m > _PACKING_NOISE_M))
        if rises >= _ENOUGH_CHANGES:
            break
    return rises > 0
