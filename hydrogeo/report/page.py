"""report.html: one page that needs no other file and no network."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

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
    month_names,
    say,
    translated,
    written,
)
from hydrogeo.core.messages import Severity
from hydrogeo.core.version import __version__
from hydrogeo.report import terms
from hydrogeo.report.checklist import checklist
from hydrogeo.report.contents import Contents
from hydrogeo.report.figures import baselines_of, figures_of, rival_forecasts
from hydrogeo.report.headline import rain_by_year_and_month, simulated_flow
from hydrogeo.report.markup import data_url, severity_of, templates
from hydrogeo.report.navigation import with_contents
from hydrogeo.report.network import ROLES
from hydrogeo.report.ungauged import ungauged_flows
from hydrogeo.samples.daily import WARM_UP_DAYS
from hydrogeo.samples.split import PERIODS
from hydrogeo.stations.variables import VARIABLES
from hydrogeo.terrain import maps
from hydrogeo.terrain.maps import criteria_of


def write_report(
    contents: Contents, warnings: Sequence[str], path: Path, language: str = "en"
) -> None:
    """Draw a run's figures and write its page.

    Every `Message` among the contents and the warnings is translated. Any other text is data.

    Args:
        contents: The run's results.
        warnings: What the run warned of. The gravest are shown first.
        path: The HTML file to write.
        language: "en", or a language that hydrogeo/locale has.
    """
    with in_language(language):
        with house_style():
            pictures = {name: _as_data_url(figure) for name, figure in figures_of(contents)}
        environment = templates()
        environment.globals |= {"terms": terms, "figures": pictures}
        environment.tests["note"] = lambda warning: severity_of(warning) == Severity.NOTE
        page = environment.get_template("report.html")
        html = page.render(
            **vars(contents),
            contents=contents,
            language=language,
            warnings=sorted(warnings, key=severity_of, reverse=True),
            checks=checklist(contents),
            ungauged=ungauged_flows(contents),
            forecasts=rival_forecasts(contents),
            zoom=_zoom_data(contents),
            baselines=baselines_of(contents),
            criteria=[] if contents.hrus is None else criteria_of(contents.hrus.table),
            maps=maps,
            warm_up_days=WARM_UP_DAYS,
            roles=ROLES,
            flow=simulated_flow(contents),
            rain_table=rain_by_year_and_month(contents),
            months=month_names(),
            variables=VARIABLES,
            version=__version__,
        )
    path.write_text(with_contents(html), encoding="utf-8")


def _zoom_data(contents: Contents) -> dict[str, Any] | None:
    """What zoom.js needs to draw the hydrograph; None if the run has none."""
    if "hydrographs" not in contents.tables or contents.basin_rain_mm is None:
        return None
    flows = contents.tables["hydrographs"].set_index("date")
    colours = colours_of(flows.columns.drop("observed"))
    lines = [] if contents.is_ungauged else [_series(say("observed"), INK, flows["observed"])]
    lines += [_series(name, colour, flows[name]) for name, colour in colours.items()]
    band = None
    if (limits := contents.rows_of("intervals", contents.lead)) is not None:
        band = {
            "colour": colours[str(contents.lead)],
            "lower": _rounded(limits["lower"]),
            "upper": _rounded(limits["upper"]),
        }
    periods = []
    if contents.split:
        periods = [
            [translated(terms.PERIODS[period]), *_days_since_1970(span)]
            for period in PERIODS
            for span in contents.split.spans(period)
        ]
    return {
        "days": _days_since_1970(flows.index),
        "rain": _series(say("Rain (mm)"), RAIN, contents.basin_rain_mm),
        "flows": lines,
        "band": band,
        "periods": periods,
        "decimalMark": written("0.1")[1],
        "labels": {"flow": say("Flow (m³/s)")},
    }


def _series(name: str, colour: str, values: pd.Series) -> dict[str, Any]:
    return {"name": name, "colour": colour, "values": _rounded(values)}


def _rounded(values: pd.Series) -> list[float | None]:
    return [None if pd.isna(value) else float(f"{value:.4g}") for value in values]


def _days_since_1970(dates: Any) -> list[float]:
    return (np.asarray(dates, dtype="M8[h]").astype(int) / 24).round(3).tolist()


def _as_data_url(figure: Figure) -> str:
    picture = as_png(figure)
    figure.clear()
    return data_url(picture)
