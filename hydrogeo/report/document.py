"""What a report says, apart from how it is shown: a tree that each writer reads.

The tree holds no markup and no language. Every `Message` in it is translated as it is written,
and any other text is the user's, and stays. A plain `str` among the blocks is a paragraph. A
writer that cannot fold, zoom or set side by side shows the same blocks one under another.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Literal, TypeVar

import pandas as pd
from matplotlib.figure import Figure

from hydrogeo.core.messages import Message, Severity, numeral
from hydrogeo.samples.split import Split

_NO_VALUE = "–"
_Kind = TypeVar("_Kind")


@dataclass(frozen=True)
class Remark:
    """A paragraph in small type; or, if it is a notice, one that stands out."""

    text: str
    is_notice: bool = False


@dataclass(frozen=True)
class Bullets:
    """A list of sentences."""

    texts: Sequence[str]


class Findings(Bullets):
    """The main results, as sentences."""


@dataclass(frozen=True)
class Warnings(Bullets):
    """Warnings, each with its own severity, and by its text the `advice` that follows any."""

    advice: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Facts:
    """Values by their labels."""

    values: Mapping[Any, Any]


@dataclass(frozen=True)
class Column:
    """A column's title, with its unit. With no `decimals`, a number shows three digits or more."""

    title: str
    decimals: int | None = None
    words: Mapping[Any, str] | None = None  # it holds names, and these replace hydrogeo's own keys
    is_year: bool = False  # no mark between the thousands
    is_as_given: bool = False  # no decimals for a whole number
    is_prose: bool = False  # its cells may take several lines


@dataclass(frozen=True)
class Table:
    """Rows to show. The tables of one `name` share a sheet of the workbook, one under another.

    Attributes:
        name: Its key in `Study.tables`.
        title: Its heading if it has one, and the name of its sheet, of 31 characters at most.
        rows: Its cells.
        columns: The columns to show, of those that `rows` has.
        note: A sentence under the heading.
        marked: True for each cell that is set in italics, which the note explains.
        stressed: True for each row that is set in bold.
        most_rows: How many rows a page shows, if a CSV file has them all.
        is_on_page: False for a table that is too long to read, and is in the workbook alone.
        is_folded: Whether the page hides it until it is clicked.
    """

    name: str
    title: str
    rows: pd.DataFrame
    columns: Mapping[Any, Column]
    note: str = ""
    marked: pd.DataFrame | None = None
    stressed: Sequence[bool] = ()
    most_rows: int | None = None
    is_on_page: bool = True
    is_folded: bool = False

    @property
    def shown(self) -> dict[Any, Column]:
        """The columns that the rows have."""
        return {key: column for key, column in self.columns.items() if key in self.rows}

    def cells(self, most_rows: int | None = None) -> Iterator[dict[Any, Any]]:
        """Yield the values of each row by their columns' keys, with any names in words."""
        words = {key: each.words for key, each in self.shown.items() if each.words is not None}
        for row in self.rows.iloc[:most_rows].to_dict("records"):
            for key, known in words.items():
                name = known.get(row[key], row[key])
                row[key] = name if isinstance(name, str) else str(name)  # such as a class's code
            yield row

    def is_marked(self, row: int, key: Any) -> bool:
        """Whether a cell, by its row's position and its column's key, is set in italics."""
        return self.marked is not None and key in self.marked and bool(self.marked[key].iloc[row])


@dataclass(frozen=True)
class Hydrograph:
    """The series behind a picture, as `hydrograph_chart` takes them, for a writer that zooms."""

    flows_m3s: pd.DataFrame
    rain_mm: pd.Series
    split: Split | None
    limits: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Picture:
    """A figure, which is drawn when it is written. `name` is that of its file."""

    name: str
    caption: Message
    draw: Callable[[], Figure]
    hydrograph: Hydrograph | None = None


@dataclass(frozen=True)
class Method:
    """How one thing was done, and who published that way."""

    topic: Message
    description: Message
    source: str = ""


@dataclass(frozen=True)
class Methods:
    """The table of methods and sources."""

    rows: Sequence[Method]


@dataclass(frozen=True)
class SideBySide:
    """Narrow blocks, which stand beside each other where there is room."""

    blocks: "Sequence[Block]"


@dataclass(frozen=True)
class Section:
    """Blocks under a heading. A `site` is added to each row of its tables' sheets."""

    title: str
    blocks: "Sequence[Block]"
    site: str | None = None
    fold: Literal["open", "closed"] | None = None  # how it starts, if a reader can fold it


Block = str | Remark | Bullets | Facts | Table | Picture | Methods | SideBySide | Section


@dataclass(frozen=True)
class Document:
    """A whole report: its title, its blocks, and the lines at its foot."""

    title: str
    blocks: Sequence[Block]
    footer: Sequence[str] = ()

    def find(self, kind: type[_Kind]) -> list[tuple[str | None, _Kind]]:
        """Return the blocks of one kind at any depth, in order, each with its section's site."""
        return [(site, each) for site, each in _walk(self.blocks, None) if isinstance(each, kind)]

    @property
    def findings(self) -> list[str]:
        """The main results, as sentences."""
        return [text for _, each in self.find(Findings) for text in each.texts]

    @property
    def facts(self) -> dict[str, Any]:
        """The values of all its facts, by their labels."""
        return {label: fact for _, each in self.find(Facts) for label, fact in each.values.items()}

    @property
    def tables(self) -> dict[str, list[tuple[str | None, Table]]]:
        """The tables by name, each with its section's site."""
        by_name: dict[str, list[tuple[str | None, Table]]] = {}
        for site, table in self.find(Table):
            by_name.setdefault(table.name, []).append((site, table))
        return by_name


def _walk(blocks: Sequence[Block], site: str | None) -> Iterator[tuple[str | None, Block]]:
    for block in blocks:
        yield site, block
        if isinstance(block, Section | SideBySide):
            yield from _walk(block.blocks, getattr(block, "site", None) or site)


def severity_of(warning: str) -> Severity:
    """How grave a warning is. Plain text is a doubt."""
    return warning.severity if isinstance(warning, Message) else Severity.DOUBT


def joined_rows(parts: Sequence[tuple[str | None, Table]]) -> pd.DataFrame:
    """Join the sites' parts of one table, with a first column `site` if they have sites."""
    frames = [table.rows[list(table.shown)].copy() for _, table in parts]
    for frame, (site, _) in zip(frames, parts, strict=True):
        if site is not None:
            frame.insert(0, "site", str(site))
    return pd.concat(frames, ignore_index=True)


def decimals_for(value: float, column: Column | None = None) -> int:
    """Return the column's decimals, or as many as show three digits of a value, five at most.

    >>> [decimals_for(value) for value in (1234.5, 12.34, 0.01234, 0)]
    [0, 1, 4, 0]
    """
    if column is not None and column.decimals is not None:
        return column.decimals
    if column is not None and column.is_as_given and value == int(value):
        return 0
    exponent = int(f"{value:.2e}".partition("e")[2]) if value else 2
    return min(max(2 - exponent, 0), 5)


def as_text(value: Any, decimals: int = 2) -> str:
    """Return a value for a cell or a sentence: a number, a date, a tick, or a dash for none.

    >>> as_text(-1234.567, 1), as_text(pd.Timestamp("2001-02-03")), as_text(math.nan)
    ('−1,234.6', '2001-02-03', '–')
    """
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "✓" if value else "✗"
    if pd.isna(value) is True or (isinstance(value, Real) and math.isinf(value)):
        return _NO_VALUE
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    if isinstance(value, Integral):
        return numeral(f"{value:,}")
    if isinstance(value, Real):
        return numeral(f"{value:z,.{decimals}f}".replace("-", "−"))
    return str(value)


def rounded(value: float) -> str:
    """Return a number for a sentence, with three digits or more.

    >>> rounded(1234.5), rounded(0.01234)
    ('1,234', '0.0123')
    """
    return as_text(float(value), decimals_for(value))
