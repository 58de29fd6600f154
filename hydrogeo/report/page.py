"""report.html: one page that needs no other file and no network."""

import base64
import io
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from hydrogeo.report import charts, maps, station_charts
from hydrogeo.report.contents import Contents, StationReview
from hydrogeo.report.style import house_style
from hydrogeo.samples.daily import WARM_UP_DAYS
from hydrogeo.stations.variables import VARIABLES
from hydrogeo.version import __version__

_BASELINES = ("gr4j", "mean-event", "linear-event")
_DAYS_AROUND_PEAK = pd.Timedelta(days=75)


def write_report(contents: Contents, warnings: Sequence[str], path: Path) -> None:
    """Draw the figures and write the page."""
    with house_style():
        drawn = chain(
            _figures(contents), _station_figures(contents.review) if contents.review else ()
        )
        figures = {name: _as_data_url(figure) for name, figure in drawn}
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
        variables=VARIABLES,
        version=__version__,
    )
    path.write_text(page, encoding="utf-8")


def _figures(contents: Contents) -> Iterator[tuple[str, Figure]]:
    basin = contents.hrus.basin if contents.hrus else None
    if contents.hrus and basin:
        yield "basin", maps.basin_map(basin)
        yield "relief", charts.relief_chart(basin.hypsometry, basin.profile)
        yield "hrus", maps.hru_map(contents.hrus)
    if rain := contents.rainfall:
        if rain.isohyets:
            yield "isohyets", rain.isohyets.plot()
        if basin and rain.thiessen is not None and rain.gauges is not None:
            yield "thiessen", maps.thiessen_map(basin, rain.thiessen, rain.gauges)
    if contents.hydrographs is not None:
        flows, split = contents.hydrographs.set_index("date"), contents.split
        yield "record", charts.hydrograph_chart(flows, contents.basin_rain_mm, split)
        if split:
            tested = flows[split.covers("test", flows.index)]
            peak = tested["observed"].idxmax()
            season = tested[peak - _DAYS_AROUND_PEAK : peak + _DAYS_AROUND_PEAK]
            yield "season", charts.hydrograph_chart(season, contents.basin_rain_mm)
    if contents.events is not None:
        tested = contents.events[contents.events["period"] == "test"]
        if tested["observed"].notna().any():
            yield "floods", charts.flood_chart(tested)


def _station_figures(review: StationReview) -> Iterator[tuple[str, Figure]]:
    for name, record in review.records.items():
        curves, jumps = (
            table[table["variable"] == name] if len(table) else table
            for table in (review.tables["double_mass"], review.tables["jumps"])
        )
        yield f"{name} availability", station_charts.availability_chart(record)
        yield f"{name} seasons", station_charts.season_chart(record, curves)
        if name == "pr" and record.sizes["station"] > 1:
            yield f"{name} boxes", station_charts.box_plots(record)
        if len(jumps) and jumps["in_mean"].any():
            yield f"{name} jumps", station_charts.jump_chart(record, jumps[jumps["in_mean"]])


def _as_data_url(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, bbox_inches="tight")
    figure.clear()
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


def _number(value: Any, decimals: int = 2) -> str:
    if value is pd.NaT or isinstance(value, pd.Timestamp):
        return "–" if value is pd.NaT else f"{value:%Y-%m-%d}"
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    return "–" if pd.isna(value) else f"{value:z,.{decimals}f}".replace("-", "−")
