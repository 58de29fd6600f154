"""The workbook writer. Numbers are numbers, dates are dates, and text is never a formula."""

import io
import math
from collections.abc import Container, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from hydrogeo.core.figures import in_language, translated
from hydrogeo.core.messages import Severity, message
from hydrogeo.core.version import __version__
from hydrogeo.report import terms
from hydrogeo.report.document import (
    Column,
    Document,
    Methods,
    Table,
    Warnings,
    decimals_for,
    joined_rows,
    severity_of,
)
from hydrogeo.runs.tables import write_table

_LONGEST_SHEET_NAME, _MOST_ROWS = 31, 1_048_576
_FIRST_EXCEL_DAY = pd.Timestamp("1900-03-01")
_NARROWEST, _WIDEST = 11, 45  # columns, in characters
_LINE_PT = 15
_HEADER = {"bold": True, "bg_color": "#EEF5FB", "bottom": 1, "text_wrap": True, "valign": "top"}
_MARKED = {"italic": True, "font_color": "#B34D00"}
_TEXT = {"align": "left", "indent": 1}
_PROSE = _TEXT | {"text_wrap": True, "valign": "top"}
_SEVERITIES = {
    Severity.GRAVE: message("Grave warning"),
    Severity.DOUBT: message("Warning"),
    Severity.NOTE: message("Note"),
}


def tables_beyond_a_sheet(document: Document) -> list[str]:
    """Name the tables that have more rows than a sheet holds."""
    rows = {name: sum(len(t.rows) for _, t in parts) for name, parts in document.tables.items()}
    return [name for name in rows if rows[name] >= _MOST_ROWS]


def write_workbook(document: Document, path: Path, language: str) -> None:
    """Write a summary, a sheet for each kind of table, and the methods with their sources.

    A table that no sheet can hold goes into a CSV file beside the workbook.
    """
    content, too_long = io.BytesIO(), tables_beyond_a_sheet(document)
    with in_language(language), xlsxwriter.Workbook(content, {"in_memory": True}) as file:
        workbook = _Workbook(file)
        workbook.add_summary(document)
        for name, parts in document.tables.items():
            if name in too_long:
                write_table(joined_rows(parts), path.with_name(f"{name}.csv"))
            else:
                workbook.add_table(parts)
        for _, methods in document.find(Methods):
            workbook.add_methods(methods)
    path.write_bytes(content.getbuffer())


class _Workbook:
    def __init__(self, file: xlsxwriter.Workbook) -> None:
        self._file = file
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}

    def add_summary(self, document: Document) -> None:
        """Write the title, the findings, the inputs, the warnings, and each sheet's notes."""
        tables = (table for parts in document.tables.values() for _, table in parts)
        notes = {(table.title, table.note): None for table in tables if table.note}
        rows: list[Sequence[Any]] = [(message("Result"), each) for each in document.findings]
        rows += document.facts.items()
        rows += [
            (_SEVERITIES[severity_of(text)], text)
            for _, warnings in document.find(Warnings)
            for text in warnings.texts
        ]
        rows += notes
        rows += [(f"hydrogeo {__version__}", line) for line in document.footer[:1]]
        self._add_prose(message("Summary"), ("", document.title), rows, widths=(32, 110))

    def add_methods(self, methods: Methods) -> None:
        rows = [(each.topic, each.description, each.source) for each in methods.rows]
        self._add_prose(terms.METHODS_TITLE, terms.METHOD_COLUMNS, rows, widths=(26, 90, 40))

    def add_table(self, parts: Sequence[tuple[str | None, Table]]) -> None:
        """Write one header, and under it the rows of every site."""
        sheet = self._add_sheet(parts[0][1].title or parts[0][1].name)
        columns: dict[Any, Column] = {"site": terms.SITE} if parts[0][0] is not None else {}
        for _, table in parts:
            columns |= table.shown
        titles = [translated(column.title) for column in columns.values()]
        widths = [
            max(_NARROWEST, len(title) // 3 + 4, *(len(word) + 2 for word in title.split()))
            for title in titles
        ]
        row, of_text = 1, set()
        for site, table in parts:
            for number, cells in enumerate(table.cells()):
                cells.setdefault("site", site)
                for position, (key, column) in enumerate(columns.items()):
                    look = _MARKED if table.is_marked(number, key) else {}
                    if isinstance(cells.get(key), str):
                        look = _TEXT
                        of_text.add(position)
                    width = self._write(sheet, (row, position), cells.get(key), look, column)
                    widths[position] = max(widths[position], min(width + 3, _WIDEST))
                row += 1
        self._write_header(sheet, titles, widths, of_text)

    def _add_prose(
        self, name: str, titles: Sequence[str], rows: Sequence[Sequence[Any]], widths: Sequence[int]
    ) -> None:
        sheet = self._add_sheet(name)
        self._write_header(
            sheet, [translated(title) for title in titles], widths, range(len(titles))
        )
        for row, cells in enumerate(rows, start=1):
            lines = 1
            for position, value in enumerate(cells):
                length = self._write(sheet, (row, position), value, _PROSE | {"bold": not position})
                lines = max(lines, math.ceil(1.1 * length / widths[position]))
            sheet.set_row(row, _LINE_PT * lines)

    def _add_sheet(self, name: str) -> Any:
        sheet = self._file.add_worksheet(translated(name)[:_LONGEST_SHEET_NAME])
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.freeze_panes(1, 0)
        return sheet

    def _write_header(
        self, sheet: Any, titles: Sequence[str], widths: Sequence[int], of_text: Container[int]
    ) -> None:
        lines = 1
        for position, (title, width) in enumerate(zip(titles, widths, strict=True)):
            look = _HEADER | (_TEXT if position in of_text else {"align": "right"})
            sheet.write_string(0, position, title, self._format(look))
            sheet.set_column(position, position, width)
            lines = max(lines, math.ceil(1.4 * len(title) / width))
        sheet.set_row(0, _LINE_PT * lines)

    def _write(
        self,
        sheet: Any,
        place: tuple[int, int],
        value: Any,
        look: dict[str, Any],
        column: Column | None = None,
    ) -> int:
        """Write one cell by its type, and return its width. A gap stays empty."""
        if isinstance(value, pd.Timestamp) and value < _FIRST_EXCEL_DAY:
            value = f"{value:%Y-%m-%d}"
        if isinstance(value, str):
            text = translated(value)
            sheet.write_string(*place, text, self._format(look))
            return len(text)
        if isinstance(value, pd.Timestamp):
            pattern = "yyyy-mm-dd" if value == value.normalize() else "yyyy-mm-dd hh:mm"
            sheet.write_datetime(*place, value, self._format(look | {"num_format": pattern}))
            return len(pattern)
        if isinstance(value, Real) and math.isfinite(value):
            decimals = 0 if isinstance(value, Integral) else decimals_for(float(value), column)
            pattern = "0" if column and column.is_year else f"#,##0.{'0' * decimals}".rstrip(".")
            sheet.write_number(*place, value, self._format(look | {"num_format": pattern}))
            return len(f"{value:,.{decimals}f}")
        return 0

    def _format(self, look: dict[str, Any]) -> Any:
        key = tuple(look.items())
        if key not in self._formats:
            self._formats[key] = self._file.add_format(look)
        return self._formats[key]
