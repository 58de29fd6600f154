"""The arguments and the printing that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hydrogeo.core.messages import message, numeral
from hydrogeo.core.terminal import spoken, tell

if TYPE_CHECKING:
    import pandas as pd

    from hydrogeo.workflows.result import RunResult

ProjectFile = Annotated[Path, typer.Argument(help="The project file.", show_default=False)]
OutFolder = Annotated[Path, typer.Option(help="The folder for the results.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a dask cluster.")]
RunFolder = Annotated[Path, typer.Argument(help="The folder of a run.", show_default=False)]
NewFile = Annotated[str | None, typer.Option(help="A new record.")]
Box = tuple[float, float, float, float]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]


def print_statuses(summary: "pd.DataFrame", name: str, path: Path) -> None:
    """The failures of a batch. With any, the command exits with 1."""
    failed = summary[summary["status"] != "ok"]
    for label, reason in zip(failed[name], failed["reason"], strict=True):
        tell(message("Failed: {label}: {reason}", label=label, reason=reason), is_problem=True)
    done = len(summary) - len(failed)
    tell(message("{done} of {total} done. See {path}", done=done, total=len(summary), path=path))
    if len(failed):
        raise typer.Exit(1)


def print_result(result: "RunResult") -> None:
    """The test scores, and where the report is."""
    from hydrogeo.workflows.result import score_tables

    for table in score_tables(result.metrics):
        print(f"\n{table}")
    tell("", message("Report: {path}", path=result.report))


def as_text(table: "pd.DataFrame", decimals: int, **options: Any) -> str:
    """A table to print, with the decimal mark of the terminal's language."""
    return table.to_string(
        float_format=lambda value: spoken(numeral(f"{value:.{decimals}f}")), **options
    )
