"""What the commands share: their arguments, the language that they speak, and their printing.

The language is that of --language, or else of the project or the run, or else of the environment.
"""

import json
import os
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hydrogeo.core import messages
from hydrogeo.core.errors import require_language
from hydrogeo.core.messages import SOURCE_LANGUAGE, message, numeral, spoken, tell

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

ENVIRONMENT_VARIABLE = "HYDROGEO_LANGUAGE"

# A project file with a mistake in it is no TOML, and that is when its language matters most.
_LANGUAGE_KEY = re.compile(r"""^\W*?language\s*=\s*["'](\w+)["']""", re.IGNORECASE | re.MULTILINE)
_CHARACTERS_SEARCHED = 100_000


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
    """Return a table to print, with the decimal mark of the terminal's language."""
    return table.to_string(
        float_format=lambda value: spoken(numeral(f"{value:.{decimals}f}")), **options
    )


def speaking_as_asked(arguments: Sequence[str]) -> AbstractContextManager[None]:
    """Read --language before the other arguments, so that mistakes in those are told in it."""
    words = [word for argument in arguments for word in argument.split("=", 1)]
    asked = [value for option, value in pairwise(words) if option == "--language"]
    language = asked[-1] if asked else os.environ.get(ENVIRONMENT_VARIABLE, "").strip()
    return messages.speaking(require_language(language or SOURCE_LANGUAGE), is_final=bool(asked))


def speak_as_project(path: Path) -> None:
    """Take the language of a project file. One that cannot be read is reported later."""
    with suppress(OSError), path.expanduser().open(encoding="utf-8", errors="ignore") as file:
        text = re.sub("#.*", "", file.read(_CHARACTERS_SEARCHED))
        if stated := _LANGUAGE_KEY.search(text):
            messages.adopt(stated[1])


def speak_as_run(folder: Path) -> None:
    """Take the language of a run's project. A folder that holds no run is reported later."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        manifest = json.loads((folder.expanduser() / "run.json").read_bytes())
        messages.adopt(manifest["settings"]["language"])
