"""The HTML writer: a document as one page that needs no other file and no connection."""

import base64
import math
from collections.abc import Iterator
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hydrogeo.core.figures import (
    INK,
    RAIN,
    as_png,
    colours_of,
    house_style,
    in_language,
    say,
    translated,
    written,
)
from hydrogeo.core.files import safe_names
from hydrogeo.core.messages import Severity, message
from hydrogeo.report import terms
from hydrogeo.report.document import (
    Column,
    Document,
    Hydrograph,
    Picture,
    as_text,
    decimals_for,
    severity_of,
)
from hydrogeo.samples.split import PERIODS

_SCREEN_DPI, _PRINT_DPI = 130, 160


def write_page(document: Document, path: Path, language: str, keeps_figures: bool = False) -> None:
    """Write the page. With `keeps_figures`, its figures also go into a folder beside it."""
    with in_language(language), house_style():
        zoomable = (each for _, each in document.find(Picture) if each.hydrograph)
        zoomed = next(zoomable, None)  # zoom.js drives one chart
        html = _template().render(
            document=document,
            language=language,
            sources=_sources(document, path.parent / "figures" if keeps_figures else None),
            zoomed=zoomed,
            zoom=zoomed and zoomed.hydrograph and _zoom_data(zoomed.hydrograph),
        )
    path.write_text(html, encoding="utf-8")


def figures_of(document: Document) -> Iterator[tuple[str, Picture, Figure]]:
    """Draw the pictures one at a time, each with a file name. The page shows only these."""
    pictures = document.find(Picture)
    names = safe_names(f"{each.name} {translated(site) or ''}" for site, each in pictures)
    for name, (_, picture) in zip(names, pictures, strict=True):
        yield name, picture, picture.draw()


def _sources(document: Document, folder: Path | None) -> dict[Picture, str]:
    """Return each picture as the `src` of an image. Any folder gets their files too."""
    sources = {}
    for name, picture, figure in figures_of(document):
        png = as_png(figure, _PRINT_DPI if folder else _SCREEN_DPI)
        figure.clear()
        sources[picture] = "data:image/png;base64," + base64.b64encode(png).decode()
        if folder:
            folder.mkdir(exist_ok=True)
            (folder / f"{name}.png").write_bytes(png)
    return sources


def _template() -> jinja2.Template:
    """Return the page's template, which translates each message that it prints."""

    @jinja2.pass_context  # so that Jinja calls it as the page is filled, never beforehand
    def in_the_pages_language(_: object, value: Any) -> Any:
        return translated(value)

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hydrogeo.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=in_the_pages_language,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = _cell
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.tests["grave"] = lambda warning: severity_of(warning) == Severity.GRAVE
    environment.globals |= {"message": message, "method_columns": terms.METHOD_COLUMNS}
    return environment.get_template("page.html")


def _cell(value: Any, column: Column | None = None) -> str:
    if isinstance(value, Integral) and column and column.is_year:
        return str(value)
    is_number = isinstance(value, Real) and math.isfinite(value)
    return as_text(value, decimals_for(float(value), column) if is_number else 0)


def _zoom_data(hydrograph: Hydrograph) -> dict[str, Any]:
    """Gather what zoom.js needs to draw a hydrograph."""
    flows, limits, split = hydrograph.flows_m3s, hydrograph.limits, hydrograph.split
    colours = colours_of(flows.columns.drop("observed", errors="ignore"))
    lines = [_series(say("observed"), INK, flows["observed"])] if "observed" in flows else []
    lines += [_series(name, colour, flows[name]) for name, colour in colours.items()]
    band = None
    if limits is not None:
        band = {
            "colour": colours[limits["model"].iloc[0]],
            "lower": _rounded(limits["lower"]),
            "upper": _rounded(limits["upper"]),
        }
    return {
        "days": _days_since_1970(flows.index),
        "rain": _series(say("Rain (mm)"), RAIN, hydrograph.rain_mm),
        "flows": lines,
        "band": band,
        "periods": [
            [translated(terms.PERIODS[period]), *_days_since_1970(span)]
            for period in PERIODS
            for span in (split.spans(period) if split else ())
        ],
        "decimalMark": written("0.1")[1],
        "labels": {"flow": say("Flow (m³/s)")},
    }


def _series(name: str, colour: str, values: pd.Series) -> dict[str, Any]:
    return {"name": name, "colour": colour, "values": _rounded(values)}


def _rounded(values: pd.Series) -> list[float | None]:
    return [None if pd.isna(value) else float(f"{value:.4g}") for value in values]


def _days_since_1970(dates: Any) -> list[float]:
    return (np.asarray(dates, dtype="M8[h]").astype(int) / 24).round(3).tolist()
