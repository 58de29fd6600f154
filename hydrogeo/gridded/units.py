"""The units of gridded rain: a depth, and perhaps the time in which it falls."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.gridded.files import is_raster_file
from hydrogeo.gridded.source import Source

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


@dataclass(frozen=True)
class RainUnit:
    """So many mm; over each field's own period, unless it is a rate or names a period."""

    mm: float
    per_hours: float | None = None
    per_period: str | None = None

    @property
    def names_a_time(self) -> bool:
        """Whether it says in what time the depth falls."""
        return self.per_hours is not None or self.per_period is not None

    def to_mm(self, hours: Floats) -> Floats:
        """The factor from a value to the mm that fell in a period of so many hours."""
        if self.per_hours is None:
            return np.full(hours.shape, self.mm)
        return self.mm * hours / self.per_hours


MM = RainUnit(1.0)


def parse_unit(text: str) -> RainUnit | None:
    """A unit of rain in any usual spelling; None if it is not one.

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
    """Plain "mm" is what people call mm/day, too."""
    return given != stated and (given.mm != stated.mm or stated.per_hours not in (None, 24))


def _usual_unit(source: Source) -> RainUnit:
    """A GeoTIFF has no customary place for a unit, and nearly always holds mm."""
    if states_unit(source):
        raise _unknown_unit(str(source.path), str(source.units))
    if re.search(_ALWAYS_IN_MM, source.labels):
        return MM
    if is_raster_file(source.path) and not re.search(_SELDOM_IN_MM, source.labels):
        return MM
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
