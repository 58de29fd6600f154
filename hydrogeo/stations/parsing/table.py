"""Splitting a delimited text file into a header and cells."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from hydrogeo.core.arrays import Integers
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.stations.parsing.headers import plain, role_of
from hydrogeo.stations.parsing.texts import Source

_WHITESPACE = " "
# In order of preference: a comma that also splits the lines may be a decimal mark.
_SEPARATORS = ("\t", ";", "|", ",")
_HEAD_LINES = 200
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
# A quoted cell with line breaks in it, as spreadsheets write one.
_BROKEN_CELL = re.compile(r'"(?<![^\n\t;|,]")[^"\n]*\n[^"]{0,500}"(?![^\n\t;|,])')
_COMMENT = re.compile(r"#|//")
_BLOCK_BYTES = 8_000_000
_SEARCHED_CHARACTERS = 2_000_000


@dataclass(frozen=True)
class Table:
    """The cells under a header, with columns numbered from 0 and rows by their line.

    Every cell is text, as Arrow strings; an empty one is missing.
    """

    source: Source
    preamble: list[str]  # the lines above the header
    header: list[str]
    cells: pd.DataFrame
    decimal: str | None  # None where the file does not show its decimal mark

    @property
    def name(self) -> str:
        """The name of the table's file, for messages."""
        return self.source.name

    def column_with(self, *roles: str) -> int | None:
        """Find the first column with the first of `roles` that the header has."""
        return next((self._first_with[role] for role in roles if role in self._first_with), None)

    @cached_property
    def _first_with(self) -> dict[str | None, int]:
        return {role_of(title): column for column, title in reversed(list(enumerate(self.header)))}

    def distinct(self, column: int) -> tuple[Integers, pa.Array]:
        """Find each row's position among a column's distinct texts (-1 if empty), and those."""
        cells = self.cells[column].array.__arrow_array__().combine_chunks().dictionary_encode()
        return cells.indices.fill_null(-1).to_numpy(), cells.dictionary

    def text(self, column: int) -> pd.Series:
        """Read a column as categories of trimmed text, with "" for a blank."""
        positions, distinct = self.distinct(column)
        codes, texts = pd.factorize(np.array([*map(str.strip, distinct.to_pylist()), ""], object))
        return pd.Series(pd.Categorical.from_codes(codes[positions], texts), self.cells.index)

    def rows(self, selection: Any) -> "Table":
        """Keep only some rows, chosen by a mask or a slice."""
        return replace(self, cells=self.cells.iloc[selection])

    def retitled(self, titles: Mapping[str, str]) -> "Table":
        """Replace some of the titles, and keep the cells."""
        return replace(self, header=[titles.get(title, title) for title in self.header])

    def spelled_as(self, titles: Iterable[str]) -> "Table":
        """Respell as in `titles` the titles that differ from them only in case or punctuation."""
        known = {plain(title): title for title in titles}
        return replace(self, header=[known.get(plain(title), title) for title in self.header])

    def with_columns(self, columns: Mapping[str, int | Any]) -> "Table":
        """Make a table of new titles, each over one of these columns, by number, or over texts."""
        cells = {
            position: self.cells[column]
            if isinstance(column, int)
            else pd.array(np.asarray(column, dtype=object), dtype=pd.ArrowDtype(pa.string()))
            for position, column in enumerate(columns.values())
        }
        return replace(self, header=list(columns), cells=pd.DataFrame(cells, self.cells.index))

    def error(self, line: int, column: int, problem: str) -> InputError:
        """Make an error about one cell, which names its file, its line and its column."""
        label = f"'{self.header[column]}'" if self.header[column] else str(column + 1)
        return InputError(
            "{name}, line {line}, column {label}: {problem}",
            name=self.name,
            line=line,
            label=label,
            problem=problem,
        )


def read_table(source: Source, decimal: str | None = None) -> Table:
    """Find the separator, the header and the decimal mark of a text table, and split it."""
    if decimal not in (None, ".", ","):
        raise InputError("decimal must be '.' or ',', not {decimal}.", decimal=repr(decimal))
    if '"' in source.text:
        source = replace(
            source, text=_BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", " "), source.text)
        )
    lines = source.head(_HEAD_LINES)
    # NASA POWER closes its legend with this line.
    legend_end = next((i for i, line in enumerate(lines) if "-END HEADER-" in line), -1)
    head = {
        number: line
        for number, line in enumerate(lines)
        if number > legend_end and line.strip() and not line.lower().startswith("sep=")
    }
    if not head:
        raise InputError(
            "{source} is empty. It needs a header line and rows of data.", source=source.name
        )
    uncommented = [line for line in head.values() if not _COMMENT.match(line)]
    separator = source.separator or _find_separator(uncommented or list(head.values()))
    comments = {number for number, line in head.items() if _COMMENT.match(line)}
    rows = {number: _split(_unmarked(line, separator), separator) for number, line in head.items()}
    if separator == _WHITESPACE and (aligned := _as_aligned_columns(source, rows, comments)):
        return read_table(aligned, decimal)
    header_at = _find_header(
        {n: row for n, row in rows.items() if _may_be_header(head[n], separator)} or rows, comments
    )
    header = [title.translate(_WIDE_BRACKETS) for title in rows[header_at]]
    first_line = header_at + 2

    body = source.text[sum(map(len, lines[: header_at + 1])) + header_at + 1 :].rstrip("\n")
    if decimal is None:
        decimal = _find_decimal(body, separator)
        # With no sure mark, 1.234 or 1,234 may be a thousand and more, and is asked about.
        if decimal is None and separator != ";" and "," not in body.replace(separator, ""):
            decimal = "."
    # Comments and repeats of the header become blank lines, so that line numbers hold.
    if lines[header_at] in body:
        body = re.sub(f"(?m)^{re.escape(lines[header_at])}$", "", body)
    if "#" in body:
        body = re.sub(r"(?m)^#.*", "", body)
    is_simple = separator != _WHITESPACE and ('"' not in body or f'{separator} "' not in body)
    cells = _parse(body, separator, len(header)) if is_simple else None
    # An open quotation mark swallows the lines after it.
    if cells is None or ('"' in body and len(cells) != body.count("\n") + 1):
        body = _evened(source.name, body.split("\n"), separator, header, first_line)
        cells = _parse(body, separator, len(header))
    if cells is None:
        raise InputError(
            "{source} has a quotation mark that never closes. Remove it.", source=source.name
        )

    kept = [i for i, title in enumerate(header) if title or cells[i].null_count < len(cells)]
    frame = (
        cells.select(kept).to_pandas(types_mapper=pd.ArrowDtype).set_axis(range(len(kept)), axis=1)
    )
    frame.index += first_line
    if kept and all(cells[i].null_count for i in kept):
        frame = frame.dropna(how="all")
    if frame.empty:
        raise InputError(
            "{source} has a header but no rows of data. Check the export.", source=source.name
        )
    return Table(source, lines[:header_at], [header[i] for i in kept], frame, decimal)


def read_table_from(
    source: Source, first_row: int, header: str, separator: str | None, decimal: str | None = "."
) -> Table:
    """Read the lines from number `first_row` on, counted from 0, under a header that is given."""
    *preamble, body = source.text.split("\n", first_row)
    table = read_table(replace(source, text=f"{header}\n{body}", separator=separator), decimal)
    table.cells.index += first_row - 1
    return replace(table, preamble=preamble)


def _parse(body: str, separator: str, width: int) -> pa.Table | None:
    """Split a text into cells; return None unless every line is blank or has `width` of them."""
    names = [str(column) for column in range(width)]
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader((body + "\n").encode()),
            pyarrow.csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None


def _find_header(rows: dict[int, list[str]], comments: set[int]) -> int:
    """Find the row with the most known column names; failing that, the first full one."""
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
    titled = [number for number in full if known[number]]
    uncommented = [number for number in titled if number not in comments]
    return max(uncommented or titled, key=lambda number: (known[number], filled[number], -number))


def _may_be_header(line: str, separator: str) -> bool:
    """Whether a line is no comment of SWMM's, which starts with a semicolon."""
    return separator == ";" or not line.startswith(";")


def _unmarked(line: str, separator: str) -> str:
    """Take the mark of a comment off a line, which may be the header. A column `#` stays."""
    bare = re.sub(r"^(#+|//) *", "", line)
    return line if bare[:1] in ("", separator) else bare


def _as_aligned_columns(
    source: Source, rows: dict[int, list[str]], comments: set[int]
) -> Source | None:
    """Put tabs between columns of fixed width, if a name with spaces would be split otherwise."""
    first, *others = [number for number in rows if number not in comments] or [0]
    if all(len(rows[number]) <= len(rows[first]) for number in others) or "\t" in source.text:
        return None
    lines = source.text.split("\n")
    table = [line for line in lines[first:] if line.strip()]
    is_used = np.zeros(max(map(len, table)) + 1, bool)
    for line in table:
        is_used[: len(line)] |= np.array(list(line)) != " "
    starts = np.flatnonzero(is_used & ~np.r_[False, is_used[:-1]])
    # Words of names may line up by chance. With no title above them, they join the cell before.
    cuts = [a for a, b in itertools.pairwise([*starts, None]) if lines[first][a:b].strip()]
    if len(cuts) < max(2, len(re.split(r"\s{2,}", lines[first].strip()))):
        return None
    spans = list(itertools.pairwise([0, *cuts[1:], None]))
    tabbed = ("\t".join(line[a:b].strip() for a, b in spans) for line in lines[first:])
    return replace(source, text="\n".join([*lines[:first], *tabbed]), separator="\t")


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


def _evened(name: str, lines: list[str], separator: str, header: list[str], first_line: int) -> str:
    """Give every line the header's width, unless its cells would land under the wrong titles."""
    titled = max((i for i, title in enumerate(header) if title), default=0) + 1
    short_lines = []
    for number, line in enumerate(lines, start=first_line):
        is_plain = separator != _WHITESPACE and '"' not in line
        if is_plain and line.count(separator) + 1 == len(header):
            continue
        row = _split(line, separator)
        cells = [cell.replace('"', '""') for cell in (row + [""] * len(header))[: len(header)]]
        lines[number - first_line] = separator.join(f'"{cell}"' for cell in cells)
        if any(row[len(header) :]) and any(map(str.isdigit, "".join(row[1:]))):
            raise InputError(
                "{name}, line {number}: {count} cells under {titles} column titles. Title every "
                "column, and quote any cell that holds the separator.",
                name=name,
                number=number,
                count=len(row),
                titles=len(header),
            )
        if 1 < len(row) < titled and any(row):
            short_lines.append(number)
    if short_lines and separator == _WHITESPACE:
        raise InputError(
            "{name}, line {line}: fewer cells than column titles, and spaces cannot show which is "
            "absent. Write NA in each gap, and no spaces inside a title.",
            name=name,
            line=short_lines[0],
        )
    if short_lines:
        warn(
            "{file}: fewer cells than column titles on line {lines}. The "
            "last columns were read as missing there; check that no cell was dropped before them.",
            file=name,
            lines=listing(short_lines, most=5),
        )
    return "\n".join(lines)


def _find_decimal(text: str, separator: str) -> str | None:
    """Find the one mark that numbers show beyond doubt: 1,234 could be either, 1,23 cannot."""
    if separator == "," and '"' not in text:
        return "."
    edge = r"[\w.:/]" if separator == "," else r"[\w.,:/]"
    found = []
    for mark, other in ((",", r"\."), (".", ",")):
        m = re.escape(mark)
        sure = rf"(?:\d+{m}(?:\d{{1,2}}|\d{{4,}})|0{m}\d+|\d{{1,3}}(?:{other}\d{{3}})+{m}\d+)"
        pattern = rf'"\s*-?{sure}\s*"' if mark == separator else f"(?<!{edge}){sure}(?!{edge})"
        start = text.find(mark)
        if start >= 0 and re.search(
            pattern, text[max(start - 20, 0) : start + _SEARCHED_CHARACTERS]
        ):
            found.append(mark)
    return found[0] if len(found) == 1 else None
