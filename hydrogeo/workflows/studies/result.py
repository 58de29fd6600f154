"""Writing a study's folder, and what its function returns."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hydrogeo.core.errors import as_message, ranked, recording_warnings, require_language, warn
from hydrogeo.core.files import FilePath
from hydrogeo.core.messages import Message, Severity, message
from hydrogeo.core.progress import showing_progress, stage
from hydrogeo.report.document import Document, joined_rows, severity_of
from hydrogeo.report.layout import concluded
from hydrogeo.report.page import write_page
from hydrogeo.report.workbook import tables_beyond_a_sheet, write_workbook
from hydrogeo.runs.folder import FIGURES, MESSAGES, REPORT, holding
from hydrogeo.runs.run import Run


@dataclass(frozen=True, repr=False)
class Study:
    """What `frequency`, `design` and `availability` return.

    Attributes:
        report: The path of report.html. The figures are in `figures/`, beside it.
        workbook: The path of the Excel workbook.
        findings: The main results, as sentences.
        tables: The workbook's sheets by name, in English. The command's page in docs/ lists them.
        warnings: The study's own and those of its run, the gravest first.
    """

    report: Path
    workbook: Path
    findings: tuple[str, ...]
    tables: dict[str, pd.DataFrame]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        heading = f"<Study in {self.report.parent}: {', '.join(self.tables)}>"
        return "\n".join([heading, *self.findings])


def publish(
    command: str,
    compose: Callable[[], Document],
    run: Run | None,
    out: FilePath,
    language: str | None,
    progress: bool,
) -> Study:
    """Compose a document while its warnings are noted, and write it whole or not at all."""
    language = require_language(language or (run.language if run else "en"))
    of_run = _warnings_of(run) if run else []
    out, workbook = Path(out).expanduser(), f"{command}.xlsx"
    with (
        recording_warnings() as warnings,
        showing_progress(progress),
        holding(out, command) as folder,
    ):
        folder.require_room_for([REPORT, workbook, FIGURES])
        document = compose()
        for name in tables_beyond_a_sheet(document):
            warn(
                "The table '{name}' has more rows than a workbook's sheet can hold, and is in "
                "{name}.csv.",
                name=name,
                severity=Severity.NOTE,
            )
        own = ranked(warnings)
        document = concluded(document, workbook, own, of_run)
        with stage(message("Writing the report and the workbook")):
            write_page(document, folder.staging / REPORT, language, keeps_figures=True)
            write_workbook(document, folder.staging / workbook, language)
        every_warning = sorted([*own, *of_run], key=severity_of, reverse=True)
        folder.publish({"facts": document.facts, "warnings": every_warning})
    for text in of_run:
        if text.severity > Severity.NOTE:
            warn(text)
    return Study(
        report=out / REPORT,
        workbook=out / workbook,
        findings=tuple(document.findings),
        tables={name: joined_rows(parts) for name, parts in document.tables.items()},
        warnings=tuple(every_warning),
    )


def _warnings_of(run: Run) -> list[Message]:
    """Every warning of a run, marked as the run's. Format 1 kept only their English text."""
    stored = run.messages("warnings") if run.has(MESSAGES) else run.manifest.get("warnings", [])
    return [
        message("From the run: {text}", text=text).with_severity(text.severity)
        for text in map(as_message, stored)
    ]
