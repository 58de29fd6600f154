"""Splitting a delimited text file into a header and cells."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass

import pandas as pd

from hydrogeo.errors import InputError, listing, warn
from hydrogeo.files import FilePath, read_text
from hydrogeo.stations.headers import role_of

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

    name: str
    header: list[str]
    cells: pd.DataFrame
    decimal: str | None  # None where the file does not show its decimal mark

    def column_with(self, *roles: str) -> int | None:
        """The first column in the first of the roles that the header has."""
        found = [role_of(name) for name in self.header]
        return next((found.index(role) for role in roles if role in found), None)

    def text(self, column: int) -> pd.Series:
        """A column as trimmed text, with "" for a blank."""
        return self.cells[column].fillna("").astype(str).str.strip()

    def error(self, line: int, column: int, problem: str) -> InputError:
        """An error about one cell."""
        label = f"'{self.header[column]}'" if self.header[column] else str(column + 1)
        return InputError(f"{self.name}, line {line}, column {label}: {problem}")


def read_table(path: FilePath, decimal: str | None = None) -> Table:
    """Find the separator, the header and the decimal mark of a text table, and split it."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    name, lines = str(path), read_text(path).split("\n")
    head = {
        number: line
        for number, line in enumerate(lines[:_HEAD_LINES])
        if line.strip() and not line.lower().startswith("sep=")
    }
    if not head:
        raise InputError(f"{name} is empty. It needs a header line and rows of data.")
    separator = _find_separator(list(head.values()))
    rows = {number: _split(line, separator) for number, line in head.items()}
    header_at = find_header(rows)
    header = rows[header_at]
    repeats_header = lines[header_at].strip()
    body = [
        "" if line.startswith("#") or line == repeats_header else line
        for line in lines[header_at + 1 :]
    ]
    first_line = header_at + 2
    width = _check_widths(name, body, separator, header, first_line)
    header = header + [""] * (width - len(header))
    text = "\n".join(body)
    decimal = decimal or _find_decimal(text, separator)
    # A semicolon file with no sure decimal mark may hold 1.234 for a thousand and more.
    is_doubtful = decimal is None and separator == ";"
    as_text = [i for i, title in enumerate(header) if i == 0 or role_of(title) or is_doubtful]
    try:
        cells = pd.read_csv(
            io.StringIO(text + "\n"),
            sep=r"\s+" if separator == _WHITESPACE else separator,
            names=range(width),
            dtype=dict.fromkeys(as_text, object),
            decimal=decimal or ".",
            keep_default_na=False,
            na_values=_BLANKS,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        raise InputError(f"{name} has a quotation mark that never closes. Remove it.") from error
    cells.index += first_line
    if decimal is None and separator != ";" and "," not in text.replace(separator, ""):
        decimal = "."
    return tidy_table(name, header, cells, decimal)


def tidy_table(name: str, header: list[str], cells: pd.DataFrame, decimal: str | None) -> Table:
    """A table without its blank rows and its blank, untitled columns."""
    is_filled = cells.notna()
    kept = [i for i, title in enumerate(header) if title or is_filled[i].any()]
    cells = cells.loc[is_filled.any(axis=1), kept].set_axis(range(len(kept)), axis=1)
    if cells.empty:
        raise InputError(f"{name} has a header but no rows of data. Check the export.")
    return Table(name, [header[i] for i in kept], cells, decimal)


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
    """The mark that some number shows beyond doubt: 1,234 could be either, 1,23 cannot."""
    start, end = r"(?<![\w.,:/])", r"(?![\w.,:/])"
    if separator == ",":
        if '"' not in text:
            return "."
        start, end = r"(?<![\w.:/])", r"(?![\w.:/])"
    for mark, other in ((",", r"\."), (".", ",")):
        if mark not in text:
            continue
        m = re.escape(mark)
        sure = rf"(?:\d+{m}(?:\d{{1,2}}|\d{{4,}})|0{m}\d+|\d{{1,3}}(?:{other}\d{{3}})+{m}\d+)"
        pattern = rf'"\s*-?{sure}\s*"' if mark == separator else start + sure + end
        if re.search(pattern, text):
            return mark
    return None
