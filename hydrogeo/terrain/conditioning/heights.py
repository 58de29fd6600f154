"""The values of a DEM as heights in metres."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from pyproj import CRS

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.units import M_PER_FOOT

# No land is outside these heights, so such a value marks a void even with no nodata tag.
LOWEST_M = -500
HIGHEST_M = 8900

# By each unit's spellings, in lower case and without spaces or signs.
_METRES_IN = {
    r"(m|met(er|re|ro)s?)(a?m?sl|snm|above.*)?|msnm": 1.0,
    r"ft|foot|feet|pies?|international(foot|feet)": M_PER_FOOT,
    r"us(survey)?(ft|foot|feet)|(ft|foot|feet)us": 1200 / 3937,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
}
_NO_UNIT = ("", "unknown", "none", "unspecified", "elevation", "height")
_KEY_OF_UNIT = re.compile(r"(vertical|vert|z|height|elevation)?units?(type)?")
_KEYS_OF_TITLE = ("longname", "description", "title", "tifftagimagedescription")
# As in "Elevation (ft)", but not in "3 ft DEM", which tells the size of a cell.
_FEET_IN_TITLE = re.compile(r"(?<![a-z\d])(?<!\d[ _-])(ft|feet|pies)(?![a-z])", re.IGNORECASE)
# So many different values above the highest summit are terrain, and not codes for a void.
_MOST_VOID_CODES = 10


def metres_in(unit: str) -> float:
    """Return the length of a unit of height, in metres.

    >>> metres_in("ft")
    0.3048
    """
    if (metres := _known_length(unit)) is None:
        raise InputError(
            "'{unit}' is not a unit of height. Give 'm', 'ft', 'us-ft' or 'cm'.", unit=unit
        )
    return metres


def stated_unit(attributes: Mapping[Any, Any]) -> str | None:
    """Find the unit that a raster's attributes give for its values: as such, or else in a title.

    >>> stated_unit({"long_name": "Elevation (feet)"}), stated_unit({"long_name": "3 ft DEM"})
    ('ft', None)
    """
    texts = {_plain(str(key)): str(text) for key, text in attributes.items() if text}
    if _plain(texts.get("units", "")) not in _NO_UNIT:
        return texts["units"]
    for key, text in texts.items():
        if _KEY_OF_UNIT.fullmatch(key) and _known_length(text):
            return text
    has_feet = any(_FEET_IN_TITLE.search(texts.get(key, "")) for key in _KEYS_OF_TITLE)
    return "ft" if has_feet else None


def metres_a_value(band_unit: str | None, crs: CRS, given: str | None, where: str) -> float | None:
    """Find the metres in one unit of a DEM's values; None if nothing says.

    Args:
        band_unit: What the raster's band or attributes state.
        crs: The raster's CRS, whose vertical axis may state a unit too.
        given: The user's `vertical_unit`, which serves where the raster's is absent or unclear.
        where: The raster's name in messages.
    """
    fallback = None if given is None else metres_in(given)
    stated = [axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"]
    if _plain(band_unit or "") not in _NO_UNIT:
        of_band = _known_length(str(band_unit))
        if of_band is None and fallback is None:
            raise InputError(
                "{where} holds values in '{band_unit}', which is not a unit of height. Give a "
                "DEM; or if this is one, give its vertical_unit.",
                where=where,
                band_unit=band_unit,
            )
        stated += [] if of_band is None else [of_band]
    if not stated:
        return fallback
    if not _is_same_length(stated[0], stated[-1]):
        if fallback is None:
            raise InputError(
                "{where}: its band is in '{band_unit}', and its CRS has heights in another unit. "
                "Say which is right, as in vertical_unit = 'ft'.",
                where=where,
                band_unit=band_unit,
            )
        return fallback
    if fallback is not None and not _is_same_length(stated[0], fallback):
        warn(
            "The DEM states the unit of its heights, and that was used in place of '{given}'. "
            "Leave vertical_unit out: it is for a DEM that states none.",
            given=given,
        )
    return stated[-1]


def horizontal(crs: CRS) -> CRS:
    """Drop a CRS's vertical axis, whose unit no longer holds once heights are in metres."""
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def as_heights_m(values: Any, nodata: float | None, metres_a_unit: float, where: str) -> Floats:
    """Convert values to float32 metres, with NaN for nodata and for heights that cannot be."""
    is_too_high = values >= HIGHEST_M / metres_a_unit
    if is_too_high.any():
        _refuse_feet(values[is_too_high], values.size, where)
    is_valid = (values > LOWEST_M / metres_a_unit) & ~is_too_high
    if nodata is not None:
        is_valid &= values != nodata
    heights_m = np.full(values.shape, np.nan, dtype=np.float32)
    np.copyto(heights_m, values, where=is_valid, casting="unsafe")
    if metres_a_unit != 1:
        heights_m *= metres_a_unit
    return heights_m


def _refuse_feet(too_high: Any, cell_count: int, where: str) -> None:
    could_be_feet = too_high[too_high < HIGHEST_M / M_PER_FOOT]
    if could_be_feet.size > cell_count / 100 and np.unique(could_be_feet).size > _MOST_VOID_CODES:
        raise InputError(
            "{where} has heights of up to {highest:,.0f}, above any summit, so they are not in "
            "metres. Give their unit, as in vertical_unit = 'ft'.",
            where=where,
            highest=could_be_feet.max(),
        )


def _known_length(unit: str) -> float | None:
    lengths = (metres for names, metres in _METRES_IN.items() if re.fullmatch(names, _plain(unit)))
    return next(lengths, None)


def _is_same_length(first: float, second: float) -> bool:
    """Whether two units are one. The two kinds of foot differ by less than a DEM can tell."""
    return abs(first / second - 1) < 1e-4


def _plain(unit: str) -> str:
    return re.sub(r"[^a-z0-9%°]", "", unit.lower())
