"""report.html: one page that needs no other file and no network."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from hydrogeo.report import charts, maps
from hydrogeo.report.contents import Contents
from hydrogeo.report.style import house_style
from hydrogeo.samples.daily import WARM_UP_DAYS
from hydrogeo.version import __version__

_BASELINES = ("gr4j", "mean-event", "linear-event")
_DAYS_AROUND_PEAK = pd.Timedelta(days=75)


def write_report(contents: Contents, warnings: Sequence[str], path: Path) -> None:
    """Draw the figures and write the page."""
    with house_style():
        figures = {name: _as_data_url(figure) for name, figure in _figures(contents).items()}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hydrogeo.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = _number
    page = environment.get_template("report.html").render(
        **vars(contents),
        figures=figures,
        warnings=warnings,
        baselines=[name for name, (kind, _) in contents.models.items() if kind in _BASELINES],
        warm_up_days=WARM_UP_DAYS,
        version=__version__,
    )
    path.write_text(page, encoding="utf-8")


def _figures(contents: Contents) -> dict[str, Figure]:
    figures, basin = {}, contents.hrus.basin if contents.hrus else None
    if contents.hrus and basin:
        figures["basin"], figures["hrus"] = maps.basin_map(basin), maps.hru_map(contents.hrus)
    if rain := contents.rainfall:
        figures["isohyets"] = maps.isohyet_map(rain.field_mm, rain.gauges_mm, basin, rain.unit)
        if basin and rain.thiessen is not None:
            figures["thiessen"] = maps.thiessen_map(basin, rain.thiessen, rain.gauges_mm)
    if contents.hydrographs is not None:
        flows, split = contents.hydrographs.set_index("date"), contents.split
        figures["record"] = charts.hydrograph_chart(flows, contents.basin_rain_mm, split)
        if split:
            tested = flows[split.covers("test", flows.index)]
            peak = tested["observed"].idxmax()
            season = tested[peak - _DAYS_AROUND_PEAK : peak + _DAYS_AROUND_PEAK]
            figures["season"] = charts.hydrograph_chart(season, contents.basin_rain_mm)
    if contents.events is not None:
        tested = contents.events[contents.events["period"] == "test"]
        if tested["observed"].notna().any():
            figures["floods"] = charts.flood_chart(tested)
    return figures


def _as_data_url(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, bbox_inches="tight")
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


def _number(value: Any, decimals: int = 2) -> str:
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    return "–" if pd.isna(value) else f"{value:z,.{decimals}f}".replace("-", "−")
