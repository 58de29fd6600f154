"""Small tables as people type them: one table in a file, and the unit in a title."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.files import FilePath
from hydrogeo.stations.parsing.headers import role_of, words
from hydrogeo.stations.parsing.quantities import parse_unit
from hydrogeo.stations.parsing.table import Table, read_table
from hydrogeo.stations.parsing.texts import Source, open_sources

_ONE_NUMBER = re.compile(r'\s*"?[-+]?\d[\d.,]*"?\s*')


def only_table(path: FilePath, sheet: str | None = None, decimal: str | None = None) -> Table:
    """Return the table of a text file, or of a workbook's one sheet."""
    sources = open_sources(Path(path).expanduser(), sheet)
    if len(sources) > 1:
        names = listing(source.name for source in sources)
        raise InputError(
            "{path} holds several tables: {names}. Give a file with one.", path=path, names=names
        )
    return table_of(sources[0], decimal)


def table_of(source: Source, decimal: str | None = None) -> Table:
    """A table that may have a single column, in which a space or a comma separates nothing."""
    lines = [line for line in source.head(200) if line.strip()]
    is_number = [bool(_ONE_NUMBER.fullmatch(line)) for line in lines]
    if source.separator is None and 2 * sum(is_number) > len(lines):
        title = lines[max(is_number.index(True) - 1, 0)]
        if not re.search(r"[,;\t|]", re.sub(r'\(.*?\)|".*?"', "", title)):
            source = replace(source, text=source.text[source.text.index(title) :], separator=";")
    return _with_second_line_of_titles(read_table(source, decimal))


def _with_second_line_of_titles(table: Table) -> Table:
    """Move a first row of units, or of more titles, into the header."""
    cells = [table.text(column).iloc[0] for column in range(len(table.header))]
    if len(table.cells) < 2 or any(map(_ONE_NUMBER.fullmatch, cells)):
        return table
    if any(map(words, cells)) and not any(unit_in(cell) or role_of(cell) for cell in cells):
        return table

    def joined(title: str, cell: str) -> str:
        if not words(cell):
            return title
        if parse_unit(bare := cell.strip("()[]")):
            return f"{title} ({bare})"
        return cell if role_of(cell) in ("year", "month", "date") else f"{title} {cell}"

    return replace(table.rows(slice(1, None)), header=list(map(joined, table.header, cells)))


def unit_in(title: str) -> str | None:
    """The unit of depth, volume or their rates that a title has in brackets, or ends with.

    >>> unit_in("Q_peak_cfs"), unit_in("Caudal (m³/s) máximo"), unit_in("Pampa C")
    ('cfs', 'm³/s', None)
    """
    parts = words(title)
    endings = ("".join(parts[-length:]) for length in (3, 2, 1))
    for spelling in (*re.findall(r"[(\[](.*?)[)\]]", title), *endings):
        unit = parse_unit(spelling)
        if unit is not None and unit.quantity in ("depth", "volume"):
            return spelling
    return None


def only_unit(table: Table, spellings: Iterable[str | None]) -> str | None:
    """Return the one unit that some texts of a table spell; None if all are blank."""
    units = {parse_unit(text) or text: text for text in spellings if text}
    if len(units) > 1:
        raise InputError(
            "{table} has its values in several units: {units}. Give a table with one.",
            table=table.name,
            units=listing(units.values()),
        )
    return next(iter(units.values()), None)


def bracketed_text(title: str) -> str | None:
    """Return what stands in the brackets that end a title."""
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]$", title)
    return found[1] if found else None
