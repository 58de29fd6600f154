"""What a study says, apart from how it is shown: one document gives its page and its workbook.

Every `Message` in it is translated as it is written. Any other text is the user's, and stays.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hydrogeo.core.messages import Message, numeral


@dataclass(frozen=True)
class Column:
    """A column's title, with its unit. With no `decimals`, a number shows three digits or more."""

    title: str
    decimals: int | None = None
    is_year: bool = False  # no mark between the thousands
    is_as_given: bool = False  # no decimals for a whole number


@dataclass(frozen=True)
class Table:
    """Rows to show. The tables of one `name` share a sheet of the workbook, one under another.

    Attributes:
        name: Its key in `Study.tables`.
        title: Its heading, and the name of its sheet, which has room for 31 characters.
        rows: Its cells.
        columns: The columns to show, of those that `rows` has.
        note: A sentence under the heading.
        marked: True for each cell that is set in italics, which the note explains.
        is_on_page: False for a table that is too long to read, and is in the workbook alone.
        is_folded: Whether the page hides it until it is clicked.
    """

    name: str
    title: Message
    rows: pd.DataFrame
    columns: Mapping[Any, Column]
    note: str = ""
    marked: pd.DataFrame | None = None
    is_on_page: bool = True
    is_folded: bool = False

    @property
    def shown(self) -> dict[Any, Column]:
        """The columns that the rows have."""
        return {key: column for key, column in self.columns.items() if key in self.rows}

    def is_marked(self, row: int, key: Any) -> bool:
        """Whether a cell, by its row's position and its column's key, is set in italics."""
        return self.marked is not None and key in self.marked and bool(self.marked[key].iloc[row])


@dataclass(frozen=True)
class Picture:
    """A figure, which is drawn when it is written. `name` is that of its file."""

    name: str
    caption: Message
    draw: Callable[[], Figure]


@dataclass(frozen=True)
class Section:
    """Paragraphs, tables and pictures. A `site` is added to each row of its tables' sheets."""

    title: str
    blocks: Sequence[str | Table | Picture]
    site: str | None = None


@dataclass(frozen=True)
class Method:
    """One row of the sheet of methods and sources."""

    topic: Message
    description: Message
    source: str = ""


@dataclass(frozen=True)
class Document:
    """A study: its findings in sentences, its inputs as facts, its sections and its methods."""

    title: Message
    findings: Sequence[str]
    facts: Mapping[Message, Any]
    sections: Sequence[Section]
    methods: Sequence[Method]
    warnings: Sequence[str] = field(default=())

    def tables(self) -> dict[str, list[tuple[str | None, Table]]]:
        """The tables by name, each with its section's site."""
        by_name: dict[str, list[tuple[str | None, Table]]] = {}
        for section in self.sections:
            for block in section.blocks:
                if isinstance(block, Table):
                    by_name.setdefault(block.name, []).append((section.site, block))
        return by_name

    def pictures(self) -> Iterator[tuple[str | None, Picture]]:
        """The pictures in order, each with its section's site."""
        for section in self.sections:
            yield from (
                (section.site, each) for each in section.blocks if isinstance(each, Picture)
            )


def decimals_for(value: float, column: Column | None = None) -> int:
    """The column's decimals, or as many as show three digits of a value, five at most.

    >>> [decimals_for(value) for value in (1234.5, 12.34, 0.01234, 0)]
    [0, 1, 4, 0]
    """
    if column is not None and column.decimals is not None:
        return column.decimals
    if column is not None and column.is_as_given and value == int(value):
        return 0
    exponent = int(f"{value:.2e}".partition("e")[2]) if value else 2
    return min(max(2 - exponent, 0), 5)


def rounded(value: float) -> str:
    """A number for a sentence.

    >>> rounded(1234.5), rounded(0.01234)
    ('1,234', '0.0123')
    """
    return numeral(f"{value:z,.{decimals_for(value)}f}".replace("-", "−"))
