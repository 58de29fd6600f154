"""The arrangements of blocks that several documents share, such as the outline of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from hydrogeo.core.messages import Message, Severity, joined, message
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
from hydrogeo.report.terms import METHODS_TITLE

_MOST_DOUBTS_REPEATED = 3
_DISCLAIMER = message(
    "These results claim compliance with no regulation or standard. Whoever signs the study "
    "must judge the data and the methods."
)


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
    """Return a study with its warnings after its summary, and its workbook's name at its foot.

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
    if grave_doubts := [text for text in first if severity_of(text) == Severity.GRAVE]:
        summary = _beside_findings(summary, grave_doubts)
    section = Section(message("Warnings"), blocks or [message("None.")])
    return Document(study.title, [summary, section, *rest], [*study.footer, footer])


def _beside_findings(summary: Block, grave_doubts: Sequence[str]) -> Section:
    """Repeat the gravest doubts right after a study's results, wherever those are shown."""
    assert isinstance(summary, Section)
    findings, *others = summary.blocks
    assert isinstance(findings, Findings)
    caveat = message(
        "These figures are in grave doubt. {doubts}",
        doubts=joined(grave_doubts[:_MOST_DOUBTS_REPEATED], " "),
    )
    return replace(summary, blocks=[Findings([*findings.texts, caveat]), *others])


def folded_notes(warnings: Sequence[str]) -> list[Section]:
    """Those of some warnings that change no result, if there are any, folded away."""
    notes = [text for text in warnings if severity_of(text) == Severity.NOTE]
    title = message("Notes that change no result: {count}", count=len(notes))
    return [Section(title, [Warnings(notes)], fold="closed")] if notes else []


def csv_table(
    name: str, rows: pd.DataFrame, columns: Mapping[Any, Column], most_rows: int = 200
) -> Table:
    """A table of a run, with no heading. Any rows of the test period are stressed."""
    is_test = (rows["period"] == "test").tolist() if "period" in rows else []
    return Table(name, "", rows, columns, stressed=is_test, most_rows=most_rows)
