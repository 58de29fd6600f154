"""The words, the columns and the sections that several documents share.

Each list of words holds for one kind of hydrogeo's own keys, such as "test" in a column of periods,
so a model or a station named "test" keeps its name. A key that a list lacks is shown as it is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hydrogeo.core.messages import Message, Severity, capitalised, message
from hydrogeo.core.version import __version__
from hydrogeo.report.document import (
    Block,
    Column,
    Document,
    Facts,
    Findings,
    Method,
    Methods,
    Section,
    Table,
    Warnings,
    severity_of,
)

PERIODS = {
    "train": message("train"),
    "validation": message("validation"),
    "test": message("test"),
    "leave-one-out": message("leave-one-out"),
}
METHODS = {
    "external-drift": message("external-drift"),
    "regression": message("regression"),
    "normal-ratio": message("normal-ratio"),
}
RAIN_UNITS = {"mm a year": message("mm a year")}


# The keys that many models' summaries share. A model's own key may itself be a `Message`.
MODEL_FACTS = {
    "layers": message("layers"),
    "weights": message("weights"),
    "stable": message("stable"),
    "rain_factor": message("rain factor"),
    "members": message("members"),
    "networks": message("networks"),
    "gauges": message("gauges"),
    "channels": message("channels"),
    "components": message("components"),
    "screened": message("screened"),
    "calibrated": message("calibrated"),
    "regional_share": message("share of the regional networks"),
    "hybrid_share": message("share of the hybrid"),
    "narx_share": message("share of NARX"),
}


@dataclass(frozen=True)
class ForecastStep:
    """The phrases that hold the step of a forecast, whose gender differs in some languages."""

    by: Message
    one_ahead: Message
    lead: Message


FORECAST_STEPS = {
    "day": ForecastStep(message("by day"), message("One day ahead"), message("Lead (days)")),
    "pentad": ForecastStep(
        message("by pentad"), message("One pentad ahead"), message("Lead (pentads)")
    ),
}


METHODS_TITLE = message("Methods and sources")
METHOD_COLUMNS = (message("Topic"), message("How it was done"), message("Source"))
_DISCLAIMER = message(
    "These results claim compliance with no regulation or standard. Whoever signs the study "
    "must judge the data and the methods."
)
MONTHS = {
    1: message("January"),
    2: message("February"),
    3: message("March"),
    4: message("April"),
    5: message("May"),
    6: message("June"),
    7: message("July"),
    8: message("August"),
    9: message("September"),
    10: message("October"),
    11: message("November"),
    12: message("December"),
}

SITE = Column(message("Site"), words={})
RETURN_PERIOD = Column(message("Return period (years)"), is_as_given=True)
COVERAGE = Column(message("In the interval"), 2)
SCORES = {
    "model": Column(message("Model"), words={}),
    "n": Column(message("Values"), 0),
    "nse": Column("NSE", 2),
    "kge": Column("KGE", 2),
}


def with_unit(title: str, unit: str) -> Message:
    """A title with a capital, and with its unit if it has one."""
    return (
        message("{title:capital} ({unit})", title=title, unit=unit) if unit else capitalised(title)
    )


def limit_columns(unit: str) -> dict[str, Column]:
    """The columns `lower` and `upper`."""
    return {
        "lower": Column(with_unit(message("lower 90% limit"), unit)),
        "upper": Column(with_unit(message("upper 90% limit"), unit)),
    }


def years_label(period: float) -> Message:
    """A return period, as in a legend."""
    return message("{period:,g} years", period=period)


def csv_table(
    name: str, rows: pd.DataFrame, columns: Mapping[Any, Column], most_rows: int = 200
) -> Table:
    """A table of a run, with no heading. Any rows of the test period are stressed."""
    is_test = (rows["period"] == "test").tolist() if "period" in rows else []
    return Table(name, "", rows, columns, stressed=is_test, most_rows=most_rows)


def folded_notes(warnings: Sequence[str]) -> list[Section]:
    """Those of some warnings that change no result, if there are any, folded away."""
    notes = [text for text in warnings if severity_of(text) == Severity.NOTE]
    title = message("Notes that change no result: {count}", count=len(notes))
    return [Section(title, [Warnings(notes)], fold="closed")] if notes else []


def study_document(
    title: str,
    findings: Sequence[str],
    facts: Mapping[Message, Any],
    sections: Sequence[Section],
    methods: Sequence[Method] = (),
) -> Document:
    """A summary, the sections and any methods. `concluded` adds what is known last."""
    summary = Section(message("Summary"), [Findings(findings), Facts(facts)])
    if not methods:
        return Document(title, [summary, *sections])
    sources = Section(METHODS_TITLE, [Methods(methods)])
    return Document(title, [summary, *sections, sources], [_DISCLAIMER])


def concluded(
    study: Document, workbook: str, warnings: Sequence[str], of_run: Sequence[str] = ()
) -> Document:
    """A study with its warnings after its summary, and its workbook's name at its foot.

    Grave warnings come first. The run's lesser ones stand apart, so as not to bury the study's.
    """
    grave = [text for text in of_run if severity_of(text) == Severity.GRAVE]
    doubts = [text for text in of_run if severity_of(text) == Severity.DOUBT]
    first = sorted([*warnings, *grave], key=severity_of, reverse=True)
    blocks: list[Block] = [Warnings(texts) for texts in (first, doubts) if texts]
    blocks += folded_notes(of_run)
    footer = message(
        "Made with hydrogeo {version}. Every table is in {workbook}, and every figure in the "
        "folder figures/.",
        version=__version__,
        workbook=workbook,
    )
    summary, *rest = study.blocks
    section = Section(message("Warnings"), blocks or [message("None.")])
    return Document(study.title, [summary, section, *rest], [*study.footer, footer])
