"""The document of a prediction: its hydrographs and scores, and a scenario and its baseline."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from hydrogeo.core.arrays import Floats
from hydrogeo.core.figures import INK, SERIES_COLOURS, month_names, new_figure, say
from hydrogeo.core.messages import Message, date_span, joined, message
from hydrogeo.forcing.scenario import Scenario
from hydrogeo.report import terms
from hydrogeo.report.charts import flood_chart, hydrograph_chart
from hydrogeo.report.document import Column, Document, Picture, Section, Table, rounded
from hydrogeo.report.layout import concluded, study_document

Tables = Mapping[str, pd.DataFrame]


def prediction_document(
    title: str,
    tables: Tables,
    rain_mm: pd.Series,
    lead: str | None,
    scenario: Scenario | None,
    warnings: Sequence[str],
) -> Document:
    """Lay out a prediction's tables. `lead` is the simulation to dwell on, if there is any."""
    facts = {
        message("Run"): title,
        message("Period"): date_span(rain_mm.index[0], rain_mm.index[-1]),
        message("Rain (mm)"): round(rain_mm.sum()),
    }
    if scenario:
        facts[message("Factor on the rain")] = _one_or_twelve(scenario.rain_factors)
        facts[message("Shift of temperature (°C)")] = _one_or_twelve(scenario.temperature_shifts_c)
    findings = [] if lead is None else list(_findings(tables, lead))
    sections = list(_sections(tables, rain_mm, lead))
    heading = message("Scenario") if scenario else message("Prediction")
    return concluded(study_document(heading, findings, facts, sections), "*.csv", warnings)


def _one_or_twelve(by_month: Floats) -> Message:
    shown = by_month[:1] if len(set(by_month)) == 1 else by_month
    return joined((message("{value:g}", value=value) for value in shown), "; ")


def _findings(tables: Tables, lead: str) -> Iterator[Message]:
    flow_m3s = tables["hydrographs"].set_index("date")[lead]
    if flow_m3s.count():
        yield message(
            "{model} gives a mean flow of {mean_m3s} m³/s, and at most {peak_m3s} m³/s on {date}.",
            model=lead,
            mean_m3s=rounded(flow_m3s.mean()),
            peak_m3s=rounded(flow_m3s.max()),
            date=flow_m3s.idxmax().date(),
        )
    if "baseline" in tables and (usual_m3s := tables["baseline"][lead].mean()) > 0:
        yield message(
            "That mean is {change:+z.1%} from the baseline's {mean_m3s} m³/s.",
            change=flow_m3s.mean() / usual_m3s - 1,
            mean_m3s=rounded(usual_m3s),
        )
    if "metrics" in tables:
        scores = tables["metrics"].set_index("model").loc[lead]
        yield message(
            "Under the weather as it was, its NSE is {nse:.2f} and its volume error "
            "{error_pct:+z.0f}%.",
            nse=scores["nse"],
            error_pct=scores["pbias"],
        )


def _sections(tables: Tables, rain_mm: pd.Series, lead: str | None) -> Iterator[Section]:
    if lead is not None:
        flows = tables["hydrographs"].set_index("date").dropna(axis=1, how="all")
        draw = partial(_record_chart, flows, tables, rain_mm, lead)
        caption = message("The whole record, under the basin's mean rain.")
        if lead in flows:
            yield Section(message("Hydrographs"), [Picture("hydrographs", caption, draw)])
    if "scenario" in tables:
        yield _scenario_section(tables["scenario"].query("model == @lead"))
    if "metrics" in tables:
        yield _score_section(tables["metrics"])
    if "events" in tables and len(tables["events"]):
        caption = message("The largest floods.")
        picture = Picture("floods", caption, partial(flood_chart, tables["events"]))
        yield Section(message("Floods"), [picture])
    if "forecasts" in tables and len(forecasts := tables["forecasts"]):
        yield _forecast_section(forecasts[forecasts["issue"] == forecasts["issue"].max()])


def _record_chart(flows: pd.DataFrame, tables: Tables, rain_mm: pd.Series, lead: str) -> Figure:
    limits = tables.get("intervals", pd.DataFrame(columns=["model"])).query("model == @lead")
    if "baseline" in tables:
        flows = flows[[lead]].assign(**{say("baseline"): tables["baseline"][lead].values})
    return hydrograph_chart(flows, rain_mm, limits=limits if len(limits) else None)


def _scenario_section(months: pd.DataFrame) -> Section:
    columns = {
        "month": Column(message("Month"), 0),
        "baseline_m3s": Column(message("Baseline (m³/s)")),
        "scenario_m3s": Column(message("Scenario (m³/s)")),
        "change_pct": Column(message("Change (%)"), 1),
    }
    title = message("Mean flow by month")
    caption = message("The scenario beside the baseline, which is the same model with no change.")
    picture = Picture("scenario", caption, partial(_scenario_chart, months))
    return Section(message("Scenario"), [picture, Table("scenario", title, months, columns)])


def _scenario_chart(months: pd.DataFrame) -> Figure:
    figure = new_figure(8, 3.2)
    axes = figure.subplots()
    axes.plot(months["month"], months["baseline_m3s"], "o-", color=INK, label=say("baseline"))
    colour = SERIES_COLOURS[1]
    axes.plot(months["month"], months["scenario_m3s"], "s-", color=colour, label=say("scenario"))
    axes.set_xticks(range(1, 13), month_names())
    axes.set(ylabel=say("Flow (m³/s)"), ylim=(0, None))
    axes.legend()
    return figure


def _score_section(scores: pd.DataFrame) -> Section:
    columns = {
        **terms.SCORES,
        "rmse": Column("RMSE (m³/s)"),
        "pbias": Column(message("Volume error (%)"), 1),
        "coverage": terms.COVERAGE,
    }
    note = message("Any days that the models were trained on flatter them.")
    table = Table("metrics", message("Against the flow that was given"), scores, columns, note)
    return Section(message("Scores"), [table])


def _forecast_section(rows: pd.DataFrame) -> Section:
    columns = {
        "model": terms.SCORES["model"],
        "date": Column(message("From")),
        "until": Column(message("To")),
        "forecast": Column(message("Forecast")),
        "unit": Column(message("Unit")),
    }
    title = message("Issued on {date}", date=rows["issue"].max().date())
    return Section(message("Forecasts"), [Table("forecasts", title, rows, columns)])
