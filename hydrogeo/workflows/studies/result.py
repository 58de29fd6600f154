"""Writing a study's folder, and what its function returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from hydrogeo.core.errors import ranked, recording_warnings, require_language
from hydrogeo.core.files import FilePath
from hydrogeo.core.messages import message
from hydrogeo.core.progress import showing_progress, stage
from hydrogeo.report.document import Document
from hydrogeo.report.studies.page import write_page
from hydrogeo.report.workbook import write_workbook
from hydrogeo.runs.folder import REPORT, holding


@dataclass(frozen=True, repr=False)
class Study:
    """What `frequency`, `design` and `availability` return.

    Attributes:
        report: The path of report.html. The figures are in `figures/`, beside it.
        workbook: The path of the Excel workbook.
        findings: The main results, as sentences.
        tables: The workbook's sheets by name, in English. The command's page in docs/ lists them.
        warnings: The gravest first.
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
    command: str, compose: Callable[[], Document], out: FilePath, language: str, progress: bool
) -> Study:
    """Compose a document while its warnings are noted, and write it whole or not at all."""
    language = require_language(language)
    out, workbook = Path(out).expanduser(), f"{command}.xlsx"
    with (
        recording_warnings() as warnings,
        showing_progress(progress),
        holding(out, command) as folder,
    ):
        folder.require_room_for([REPORT, workbook])
        document = compose()
        document = replace(document, warnings=ranked(warnings))
        with stage(message("Writing the report and the workbook")):
            write_page(document, folder.staging / REPORT, workbook, language)
            write_workbook(document, folder.staging / workbook, language)
        folder.publish({"facts": dict(document.facts), "warnings": document.warnings})
    return Study(
        report=out / REPORT,
        workbook=out / workbook,
        findings=tuple(document.findings),
        tables=_tables_of(document),
        warnings=tuple(document.warnings),
    )


def _tables_of(document: Document) -> dict[str, pd.DataFrame]:
    tables = {}
    for name, parts in document.tables().items():
        frames = [table.rows[list(table.shown)].copy() for _, table in parts]
        for frame, (site, _) in zip(frames, parts, strict=True):
            if site is not None:
                frame.insert(0, "site", str(site))
        tables[name] = pd.concat(frames, ignore_index=True)
    return tables
