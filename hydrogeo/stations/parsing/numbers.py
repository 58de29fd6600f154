"""Numbers as they are typed, and the codes that stand for a gap or a trace."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrogeo.arrays import Floats
from hydrogeo.stations.parsing.headers import plain
from hydrogeo.stations.parsing.table import Table

_GAP_WORDS = frozenset(
    ("na", "nan", "null", "nulo", "nula", "none", "nd", "sd", "m", "missing", "nodata", "sindato")
) | {"sindatos", "semdados", "semdado", "falta", "falha", "nat"}
_TRACE_WORDS = frozenset(("t", "tr", "trace", "traza", "trazas", "traco", "inap", "inapreciable"))
_GAP_MARKS = re.compile(r"[-–—−*?./_\s]*")
_NEGATIVE_GAP_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32768)
_HUGE = 1e19
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")


@dataclass
class Codes:
    """The codes in force for one variable, and how often each kind has been met."""

    gaps: Collection[float | str] = ()
    has_trace: bool = False
    gap_count: int = 0
    trace_count: int = 0


def parse_number(text: str, decimal: str | None = ".") -> float:
    """One number, with either decimal mark and any grouping of thousands.

    >>> parse_number("1.234,5"), parse_number("1,234", decimal=","), parse_number("−0,5")
    (1234.5, 1.234, -0.5)
    """
    text = re.sub(r"\s+", " ", text.strip()).replace("−", "-").replace("’", "'")
    if grouped := _GROUPED.fullmatch(text):
        group_mark, decimal_mark = grouped.groups()
        could_be_decimal = group_mark in ".," and not decimal_mark and text.count(group_mark) == 1
        if could_be_decimal and decimal is None:
            raise ValueError(
                f"'{text}' may have a decimal mark or a thousands mark. "
                'State the decimal mark: decimal = "." or ",".'
            )
        if not (could_be_decimal and group_mark == decimal):
            text = text.replace(group_mark, "")
    if not _NUMBER.fullmatch(text.replace(",", ".")):
        raise ValueError(f"'{text}' is not a number. Correct it, or list it under 'missing'.")
    return float(text.replace(",", "."))


def read_numbers(table: Table, column: int, codes: Codes) -> Floats:
    """A column as floats: NaN for a gap and 0 for a trace."""
    cells = table.cells[column]
    if cells.dtype.kind in "fiu":
        values = cells.to_numpy(dtype=float, copy=True)
    else:
        values = _parse_cells(table, column, codes)
    return without_codes(values, codes)


def without_codes(values: Floats, codes: Codes) -> Floats:
    """Turn, in place, the numbers that stand for a gap into NaN."""
    numeric = np.array([*_NEGATIVE_GAP_CODES, *(c for c in codes.gaps if not isinstance(c, str))])
    least = np.abs(numeric).min()
    suspects = np.flatnonzero(np.abs(values) >= least)
    gaps = suspects[np.isin(values[suspects], numeric) | (np.abs(values[suspects]) > _HUGE)]
    codes.gap_count += gaps.size
    values[gaps] = np.nan
    return values


def _parse_cells(table: Table, column: int, codes: Codes) -> Floats:
    """Parse each distinct text once."""
    positions, texts = pd.factorize(table.cells[column])
    counts = np.bincount(positions + 1, minlength=len(texts) + 1)[1:]
    stated = {code.strip().casefold() for code in codes.gaps if isinstance(code, str)}
    values = np.full(len(texts) + 1, np.nan)
    for index, cell in enumerate(texts):
        text = str(cell).strip()
        if isinstance(cell, float):
            values[index] = cell
        elif text.casefold() in stated or plain(text) in _GAP_WORDS or _GAP_MARKS.fullmatch(text):
            codes.gap_count += int(counts[index]) if text else 0
        elif codes.has_trace and plain(text) in _TRACE_WORDS:
            values[index] = 0
            codes.trace_count += int(counts[index])
        else:
            try:
                values[index] = parse_number(text, table.decimal)
            except ValueError as error:
                line = table.cells.index[np.argmax(positions == index)]
                raise table.error(line, column, str(error)) from None
    return values[positions]
