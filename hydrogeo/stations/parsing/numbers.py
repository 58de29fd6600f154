"""Numbers and angles as they are typed, and the codes that stand for a gap or a trace."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.messages import message, text_of
from hydrogeo.stations.parsing.headers import plain, words
from hydrogeo.stations.parsing.table import Table

_GAP_WORDS = frozenset(
    ("na", "nan", "null", "nulo", "nula", "none", "nd", "sd", "m", "missing", "nodata", "sindato")
) | {"sindatos", "semdados", "semdado", "falta", "falha", "nat"}
# AEMET's "inapreciable" is a trace even where it is listed as a gap; "Acum" is counted later.
_AEMET_TRACE, _AEMET_ACCUMULATED = "Ip", "Acum"
_TRACE_WORDS = frozenset(("t", "tr", "trace", "traza", "trazas", "traco", "inap", "inapreciable"))
_GAP_MARKS = re.compile(r"[-–—−*?./_\s]*")
_NEGATIVE_GAP_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32768)
_HUGE = 1e19
# By decimal mark: the numbers that need no closer look.
_PLAIN = {".": r"^-?\d+(\.\d+)?$", ",": r"^-?\d+(,\d+)?$", None: r"^-?\d+$"}
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")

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


@dataclass
class Codes:
    """The codes in force for one variable, and how often each kind has been met."""

    gaps: Collection[float | str] = ()
    has_trace: bool = False
    gap_count: int = 0
    trace_count: int = 0
    accumulated_count: int = 0  # gaps whose rain is part of a later reading
    zeros: Collection[str] = ()  # words that stand for nothing having flowed


class NotANumber(ValueError):
    """A cell that holds no number."""

    def __init__(self, text: str) -> None:
        super().__init__(
            message("'{text}' is not a number. Correct it, or list it under 'missing'.", text=text)
        )
        self.text = text


def parse_number(text: str, decimal: str | None = ".") -> float:
    """Read one number, with either decimal mark and any grouping of thousands.

    >>> parse_number("1.234,5"), parse_number("1,234", decimal=","), parse_number("−0,5")
    (1234.5, 1.234, -0.5)
    """
    text = re.sub(r"\s+", " ", text.strip()).replace("−", "-").replace("’", "'")
    if grouped := _GROUPED.fullmatch(text):
        group_mark, decimal_mark = grouped.groups()
        could_be_decimal = group_mark in ".," and not decimal_mark and text.count(group_mark) == 1
        if could_be_decimal and decimal is None:
            raise ValueError(
                message(
                    "'{text}' may have a decimal mark or a thousands mark. State the decimal "
                    'mark: decimal = "." or ",".',
                    text=text,
                )
            )
        if not (could_be_decimal and group_mark == decimal):
            text = text.replace(group_mark, "")
    if not _NUMBER.fullmatch(text.replace(",", ".")):
        raise NotANumber(text)
    return float(text.replace(",", "."))


def read_numbers(table: Table, column: int, codes: Codes) -> Floats:
    """Read a column as floats, with NaN for a gap and 0 for a trace."""
    positions, texts = table.distinct(column)
    is_plain = pc.match_substring_regex(texts, _PLAIN[table.decimal])
    plain_texts = pc.replace_substring(pc.if_else(is_plain, texts, "nan"), ",", ".")
    values = np.append(plain_texts.cast(pa.float64()).to_numpy(), np.nan)
    is_code, is_trace = np.zeros((2, values.size), dtype=bool)
    stated = {code.strip().casefold() for code in codes.gaps if isinstance(code, str)}
    for index in np.flatnonzero(np.isnan(values[:-1])):
        text = texts[index].as_py().strip()
        if text in codes.zeros:
            values[index] = 0
        elif codes.has_trace and text.title() == _AEMET_TRACE:
            values[index], is_trace[index] = 0, True
        elif codes.has_trace and text.title() == _AEMET_ACCUMULATED:
            is_code[index] = True
            codes.accumulated_count += int((positions == index).sum())
        elif text.casefold() in stated or plain(text) in _GAP_WORDS or _GAP_MARKS.fullmatch(text):
            is_code[index] = bool(text)
        elif codes.has_trace and plain(text) in _TRACE_WORDS:
            values[index], is_trace[index] = 0, True
        else:
            try:
                values[index] = parse_number(text, table.decimal)
            except ValueError as error:
                line = table.cells.index[np.argmax(positions == index)]
                raise table.error(line, column, text_of(error)) from None
    is_code |= is_gap_code(values, codes)
    if is_code.any() or is_trace.any():
        codes.gap_count += int(is_code[positions].sum())
        codes.trace_count += int(is_trace[positions].sum())
    return np.where(is_code, np.nan, values)[positions]


def is_gap_code(values: Floats, codes: Codes) -> Flags:
    """Mark the numbers that stand for a gap."""
    numeric = [*_NEGATIVE_GAP_CODES, *(code for code in codes.gaps if not isinstance(code, str))]
    return np.isin(values, numeric) | (np.abs(values) > _HUGE)


def parse_angle(text: str, axis: str, is_south_or_west: bool = False) -> float:
    """Read decimal degrees from degrees, or from degrees, minutes and seconds.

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
