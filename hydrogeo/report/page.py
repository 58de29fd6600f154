"""report.html: one page that needs no other file and no network."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hydrogeo.models.registry import BASELINES
from hydrogeo.report.checklist import checklist
from hydrogeo.report.contents import Contents
from hydrogeo.report.figures import figures_of, rival_forecasts
from hydrogeo.report.language import Translator
from hydrogeo.report.style import INK, RAIN, as_png, colours_of, house_style
from hydrogeo.samples.daily import WARM_UP_DAYS
from hydrogeo.samples.split import PERIODS
from hydrogeo.stations.variables import VARIABLES
from hydrogeo.version import __version__


def write_report(
    contents: Contents, warnings: Sequence[str], path: Path, language: str = "en"
) -> None:
    """Draw the figures and write the page."""
    translate = Translator(language)
    with house_style():
        figures = {
            name: _as_data_url(translate.relabel(each)) for name, each in figures_of(contents)
        }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hydrogeo.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = _number
    environment.globals |= {"_": translate, "figures": figures}
    page = environment.get_template("report.html").render(
        **vars(contents),
        contents=contents,
        language=language,
        warnings=warnings,
        checks=checklist(contents),
        forecasts=rival_forecasts(contents),
        zoom=_zoom_data(contents, translate),
        baselines=[name for name, model in contents.models.items() if isinstance(model, BASELINES)],
        warm_up_days=WARM_UP_DAYS,
        variables=VARIABLES,
        version=__version__,
    )
    path.write_text(page, encoding="utf-8")


def _zoom_data(contents: Contents, translate: Translator) -> dict[str, Any] | None:
    """What zoom.js draws. Days count from 1970."""
    if "hydrographs" not in contents.tables or contents.basin_rain_mm is None:
        return None

    def rounded(values: pd.Series) -> list[float | None]:
        return [None if pd.isna(value) else float(f"{value:.4g}") for value in values]

    def days(dates: Any) -> list[int]:
        return np.asarray(dates, dtype="M8[D]").astype(int).tolist()

    flows, split = contents.tables["hydrographs"].set_index("date"), contents.split
    colours = {"observed": INK, **colours_of(flows.columns.drop("observed"))}
    limits = contents.rows_of("intervals", contents.lead)
    return {
        "days": days(flows.index),
        "rain": {
            "name": translate("Rain (mm)"),
            "colour": RAIN,
            "values": rounded(contents.basin_rain_mm),
        },
        "flows": [
            {"name": translate(name), "colour": colour, "values": rounded(flows[name])}
            for name, colour in colours.items()
        ],
        "band": None
        if limits is None
        else {
            "colour": colours[str(contents.lead)],
            **{k: rounded(limits[k]) for k in ("lower", "upper")},
        },
        "periods": [[translate(p), *days(span)] for p in PERIODS for span in split.spans(p)]
        if split
        else [],
        "labels": {"flow": translate("Flow (m³/s)")},
    }


def _as_data_url(figure: Figure) -> str:
    picture = as_png(figure)
    figure.clear()
    return "data:image/png;base64," + base64.b64encode(picture).decode()


def _number(value: Any, decimals: int = 2) -> str:
    if isinstance(value, bool):
        return "✓" if value else "✗"
    if value is pd.NA:
        return "–"
    if value is pd.NaT or isinstance(value, pd.Timestamp):
        return "–" if value is pd.NaT else f"{value:%Y-%m-%d}"
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    return "–" if pd.isna(value) else f"{value:z,.{decimals}f}".replace("-", "−")
