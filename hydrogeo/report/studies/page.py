"""A study's report.html, which needs no other file, and its figures as files of their own."""

import math
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import jinja2

from hydrogeo.core.figures import as_png, house_style, in_language, translated
from hydrogeo.core.files import safe_names
from hydrogeo.core.messages import message
from hydrogeo.core.version import __version__
from hydrogeo.report.document import Column, Document, Picture, Table, decimals_for
from hydrogeo.report.markup import cell_text, data_url, templates
from hydrogeo.report.navigation import with_contents
from hydrogeo.report.terms import DISCLAIMER, METHOD_COLUMNS, METHODS_TITLE

_DOTS_AN_INCH = 160


def write_page(document: Document, path: Path, workbook: str, language: str) -> None:
    """Write the page, and beside it a folder `figures`. `workbook` is the file that it names."""
    with in_language(language):
        pictures = _write_figures(document, path.parent / "figures")
        html = _template().render(
            document=document,
            language=language,
            source_of=lambda picture: pictures[id(picture)],
            headings={
                "summary": message("Summary"),
                "warnings": message("Warnings"),
                "no_warnings": message("None."),
                "methods": METHODS_TITLE,
            },
            method_columns=METHOD_COLUMNS,
            disclaimer=DISCLAIMER,
            footer=message(
                "Made with hydrogeo {version}. Every table is in {workbook}, and every figure in "
                "the folder figures/.",
                version=__version__,
                workbook=workbook,
            ),
        )
    path.write_text(with_contents(html), encoding="utf-8")


def _write_figures(document: Document, folder: Path) -> dict[int, str]:
    """Write each picture, and return it as a data URL, by the picture's identity."""
    pictures = list(document.pictures())
    names = safe_names(f"{each.name} {translated(site) or ''}" for site, each in pictures)
    urls = {}
    for name, (_, picture) in zip(names, pictures, strict=True):
        with house_style():
            content = as_png(picture.draw(), _DOTS_AN_INCH)
        folder.mkdir(exist_ok=True)
        (folder / f"{name}.png").write_bytes(content)
        urls[id(picture)] = data_url(content)
    return urls


def _template() -> jinja2.Template:
    environment = templates()
    environment.filters["cell"] = _cell
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    environment.tests["words"] = lambda cells: any(isinstance(cell, str) for cell in cells)
    return environment.get_template("study.html")


def _cell(value: Any, column: Column | None = None) -> str:
    if isinstance(value, Integral) and column and column.is_year:
        return str(value)
    is_number = isinstance(value, Real) and math.isfinite(value)
    return cell_text(value, decimals_for(float(value), column) if is_number else 0)
