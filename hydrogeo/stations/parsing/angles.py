"""Longitudes and latitudes as they are typed."""

import re

from hydrogeo.core.messages import message
from hydrogeo.stations.parsing.headers import words
from hydrogeo.stations.parsing.numbers import parse_number

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEWOL+-]?)\s*{_PART}(?:[°º:D\s]+{_PART})?(?:['′’:\s]+{_PART})?"
    r"""[°º'′’"″”\s]*([NSEWOL]?)"""
)
# Degrees, minutes and seconds with nothing between them, as AEMET writes them: 403000N.
_PACKED = re.compile(r"(\d{2,3})(\d\d)(\d\d)\s*([NSEWO])")
_HEMISPHERES = {"lon": "EWOL", "lat": "NS"}
_NEGATIVE_WORDS = {"lon": {"w", "o", "west", "oeste"}, "lat": {"s", "south", "sur", "sul"}}
# Beside these, an S or a W is one of two choices, or stands for seconds.
_OTHER_WORDS = {"e", "east", "este", "leste", "n", "north", "norte", "m", "min"}


def parse_angle(text: str, axis: str, is_south_or_west: bool = False) -> float:
    """Decimal degrees from degrees, or from degrees, minutes and seconds.

    Args:
        text: The angle, with a sign or a letter; O (oeste) is west.
        axis: "lon" or "lat".
        is_south_or_west: Whether an angle with neither sign nor letter is negative.

    >>> parse_angle("79°42'00\\" O", "lon"), parse_angle("-5,25", "lat")
    (-79.7, -5.25)
    """
    cleaned = text.strip().upper().replace("−", "-")
    if packed := _PACKED.fullmatch(cleaned):
        cleaned = " ".join(packed.groups())
    angle = _ANGLE.fullmatch(cleaned)
    if not angle:
        number = parse_number(text)
        return -abs(number) if is_south_or_west else number
    degrees, minutes, seconds = (float((p or "0").replace(",", ".")) for p in angle.groups()[1:4])
    marks = set(angle[1] + angle[5])
    letters = marks - set("+-")
    if minutes >= 60 or seconds > 60 or not letters <= set(_HEMISPHERES[axis]):
        raise ValueError(
            message(
                "'{text}' is not a valid {axis}. Correct it, or swap the columns.",
                text=text,
                axis=axis,
            )
        )
    if "-" in marks and letters & set("NEL"):
        raise ValueError(
            message("'{text}' has a sign and a letter that disagree. Keep one.", text=text)
        )
    is_negative = bool(marks & set("-SWO")) if marks else is_south_or_west
    size_deg = degrees + minutes / 60 + seconds / 3600
    return -size_deg if is_negative else size_deg


def title_is_south_or_west(title: str, axis: str) -> bool:
    """Whether a title such as "Latitud (S)" puts its angles in the negative hemisphere."""
    mentioned = set(words(title))
    return bool(mentioned & _NEGATIVE_WORDS[axis]) and not mentioned & _OTHER_WORDS
