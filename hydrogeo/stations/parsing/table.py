"""Splitting a delimited text file into a header and cells."""

import contextlib
import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hydrogeo.errors import InputError, listing, warn
from hydrogeo.stations.parsing.headers import role_of
from hydrogeo.stations.parsing.sources import Source

_WHITESPACE = " "
# In order of preference: a comma that also splits the lines may be a decimal mark.
_SEPARATORS = ("\t", ";", "|", ",")
_HEAD_LINES = 200
_BLANKS = ["", "NA", "NaN", "nan"]


@dataclass(frozen=True)
class Table:
    """The cells under a header, with columns numbered from 0 and rows by their line.

    A column is floats where every cell is a plain number, and text otherwise; blanks are NaN.
    """

    source: Source
    preamble: list[str]  # the lines above the header
    header: list[str]
    cells: pd.DataFrame
    decimal: str | None  # None where the file does not show its decimal mark

    @property
    def name(self) -> str:
        """The file, for messages."""
        return self.source.name

    def column_with(self, *roles: str) -> int | None:
        """The first column in the first of the roles that the header has."""
        found = [role_of(name) for name in self.header]
        return next((found.index(role) for role in roles if role in found), None)

    def text(self, column: int) -> pd.Series:
        """A column as categories of trimmed text, with "" for a blank."""
        cells = self.cells[column].astype("category").cat
        codes, texts = pd.factorize(
            np.array([*(str(c).strip() for c in cells.categories), ""], object)
        )
        return pd.Series(pd.Categorical.from_codes(codes[cells.codes], texts), self.cells.index)

    def rows(self, selection: Any) -> "Table":
        """Only some rows, by a mask or a slice."""
        return replace(self, cells=self.cells.iloc[selection])

    def error(self, line: int, column: int, problem: str) -> InputError:
        """An error about one cell."""
        label = f"'{self.header[column]}'" if self.header[column] else str(column + 1)
        return InputError(f"{self.name}, line {line}, column {label}: {problem}")


def read_table(source: Source, decimal: str | None = None, *, all_text: bool = False) -> Table:
    """Find the separator, the header and the decimal mark of a text table, and split it."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    lines = source.head(_HEAD_LINES)
    head = {
        number: line
        for number, line in enumerate(lines)
        if line.strip() and not line.lower().startswith("sep=")
    }
    if not head:
        raise InputError(f"{source.name} is empty. It needs a header line and rows of data.")
    separator = source.separator or _find_separator(list(head.values()))
    rows = {number: _split(line, separator) for number, line in head.items()}
    header_at = find_header(rows)
    header, first_line = rows[header_at], header_at + 2

    # Comments and repeats of the header become blank lines, so that line numbers hold.
    body = source.text[sum(map(len, lines[: header_at + 1])) + header_at :].rstrip("\n")
    if lines[header_at] in body:
        body = re.sub(f"(?m)^{re.escape(lines[header_at])}$", "", body)
    if "#" in body:
        body = re.sub(r"(?m)^#.*", "", body)
    body = body[1:]
    decimal = decimal or _find_decimal(body, separator)
    # With no sure decimal mark, 1.234 may be a thousand and more.
    is_doubtful = decimal is None and (separator == ";" or "," in body.replace(separator, ""))
    decimal = None if is_doubtful else decimal or "."
    all_text |= is_doubtful

    def split(width: int) -> pd.DataFrame:
        as_text = [i for i, title in enumerate(header) if i == 0 or all_text or _is_key(title)]
        return pd.read_csv(
            io.BytesIO(body.encode()),
            sep=r"\s+" if separator == _WHITESPACE else separator,
            names=range(width),
            dtype=dict.fromkeys(as_text, "category"),
            decimal=decimal or ".",
            keep_default_na=False,
            na_values=_BLANKS,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
            low_memory=False,
        )

    cells = None
    if _looks_rectangular(body, separator, len(header)):
        with contextlib.suppress(pd.errors.ParserError):
            cells = split(len(header))
    try:
        if cells is None:
            cells = split(
                _check_widths(source.name, body.split("\n"), separator, header, first_line)
            )
    except pd.errors.ParserError as error:
        raise InputError(
            f"{source.name} has a quotation mark that never closes. Remove it."
        ) from error
    cells.index += first_line

    header = header + [""] * (cells.shape[1] - len(header))
    is_filled = cells.notna().to_numpy()
    if not is_filled.any():
        raise InputError(f"{source.name} has a header but no rows of data. Check the export.")
    kept = [i for i, title in enumerate(header) if title or is_filled[:, i].any()]
    if len(kept) < len(header) or not is_filled.any(axis=1).all():
        cells = cells.loc[is_filled.any(axis=1), kept].set_axis(range(len(kept)), axis=1)
    return Table(source, lines[:header_at], [header[i] for i in kept], cells, decimal)


def _is_key(title: str) -> bool:
    return role_of(title) not in (None, "value")


def _looks_rectangular(body: str, separator: str, width: int) -> bool:
    """Whether the separators add up. A long row that hides a short one fails in the parser."""
    if separator == _WHITESPACE or not body:
        return False
    first_row = body[: body.find("\n")] if "\n" in body else body
    is_whole = body.count(separator) == (body.count("\n") + 1) * (width - 1)
    return is_whole and first_row.count(separator) == width - 1


def find_header(rows: dict[int, list[str]]) -> int:
    """The row with the most known column names; failing that, the first full one."""
    filled = {number: sum(map(bool, row)) for number, row in rows.items()}
    usual = sorted(filled.values())[len(filled) // 2]
    full = [number for number in rows if filled[number] >= max(usual - 1, min(usual, 2))]
    known = {
        number: sum(role_of(cell) is not None and not cell.endswith(":") for cell in rows[number])
        for number in full
    }
    if not any(known.values()):
        untitled_dates = (n for n, row in rows.items() if not row[0] and filled[n] and n < full[0])
        return next(untitled_dates, full[0])
    return max(full, key=lambda number: (known[number], filled[number], -number))


def _split(line: str, separator: str) -> list[str]:
    if separator == _WHITESPACE:
        line = line.strip().replace("\t", " ")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != "\t"))
    except csv.Error:
        return [line]
    return [" ".join(cell.split()) for cell in cells] or [""]


def _find_separator(lines: list[str]) -> str:
    def lines_split_alike(separator: str) -> int:
        widths = Counter(len(_split(line, separator)) for line in lines if separator in line)
        return max((count for width, count in widths.items() if width > 1), default=0)

    scores = {separator: lines_split_alike(separator) for separator in _SEPARATORS}
    best = max(scores.values())
    if best < len(lines) / 4:
        return _WHITESPACE
    return next(separator for separator in _SEPARATORS if scores[separator] >= 0.6 * best)


def _check_widths(
    name: str, body: list[str], separator: str, header: list[str], first_line: int
) -> int:
    """Refuse rows whose cells would land under the wrong title; return the widest."""
    titled = max(i for i, title in enumerate(header) if title) + 1 if any(header) else 1
    widest, short_lines = len(header), []
    for number, line in enumerate(body, start=first_line):
        is_plain = separator != _WHITESPACE and '"' not in line
        if (is_plain and line.count(separator) + 1 == len(header)) or not line.strip():
            continue
        row = _split(line, separator)
        widest = max(widest, len(row))
        if any(row[len(header) :]) and any(map(str.isdigit, "".join(row[1:]))):
            raise InputError(
                f"{name}, line {number}: {len(row)} cells under {len(header)} column titles. "
                "Title every column, and quote any cell that holds the separator."
            )
        if 1 < len(row) < titled and any(row):
            short_lines.append(number)
    if short_lines and separator == _WHITESPACE:
        raise InputError(
            f"{name}, line {short_lines[0]}: fewer cells than column titles, and spaces cannot "
            "show which is absent. Write NA in each gap, and no spaces inside a title."
        )
    if short_lines:
        warn(
            f"{name}: fewer cells than column titles on line {listing(short_lines, most=5)}. The "
            "last columns were read as missing there; check that no cell was dropped before them."
        )
    return widest


def _find_decimal(text: str, separator: str) -> str | None:
    """The one mark that numbers show beyond doubt: 1,234 could be either, 1,23 cannot."""
    if separator == "," and '"' not in text:
        return "."
    edge = r"[\w.:/]" if separator == "," else r"[\w.,:/]"
    found = []
    for mark, other in ((",", r"\."), (".", ",")):
        m = re.escape(mark)
        sure = rf"(?:\d+{m}(?:\d{{1,2}}|\d{{4,}})|0{m}\d+|\d{{1,3}}(?:{other}\d{{3}})+{m}\d+)"
        pattern = rf'"\s*-?{sure}\s*"' if mark == separator else f"(?<!{edge}){sure}(?!{edge})"
        if mark in text and re.search(pattern, text):
            found.append(mark)
    return found[0] if len(found) == 1 else None
