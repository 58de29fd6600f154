"""`hydrogeo run` on many project files, side by side."""

import glob
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from dask import config

from hydrogeo.core.errors import HydrogeoError, ignoring_warnings
from hydrogeo.core.files import FilePath, matching_files, safe_names
from hydrogeo.core.messages import message, text_of
from hydrogeo.core.parallel import computing_on, each_result, local_workers
from hydrogeo.core.progress import showing_progress, stage
from hydrogeo.runs.folder import holding
from hydrogeo.runs.tables import write_table
from hydrogeo.workflows.delineate import OK
from hydrogeo.workflows.run import run

_BYTES_A_RUN = 2e9
# Dask's and matplotlib's settings belong to the process, so it holds one run at a time.
_one_run = threading.Lock()


def run_many(
    projects: Sequence[FilePath],
    out: FilePath,
    *,
    scheduler: str | None = None,
    jobs: int | None = None,
    reuse: bool = True,
    progress: bool = True,
) -> pd.DataFrame:
    """Run each project file into a folder of its own.

    In a script, call this under `if __name__ == "__main__":`.

    Args:
        projects: The project files, or patterns for them.
        out: The folder that gets the runs' folders and runs.csv.
        scheduler: The address of a dask cluster, whose workers must see the same files.
        jobs: The number of local processes; by default what the cores and the memory allow.
        reuse: As for `run`.
        progress: Show the stages on standard error.

    Returns:
        runs.csv: each project's `status` and test NSEs. One that fails has the status "failed"
        and a `reason`, and the rest go on.
    """
    workers = local_workers(jobs, _BYTES_A_RUN)
    paths = [path.resolve() for path in project_files(projects)]
    out = Path(out).expanduser().resolve()
    folders = [out / name for name in _folder_names(paths)]
    rows: list[dict[str, Any]] = []
    with (
        showing_progress(progress),
        holding(out, "run, of many projects") as folder,
        computing_on(scheduler) as client,
    ):
        folder.require_room_for(["runs.csv"])
        with stage(message("Running {count} projects", count=len(paths))):
            runs = list(zip(paths, folders, strict=True))
            each_result(_run_one, runs, reuse, rows.append, client, workers)
        by_folder = {row["folder"]: row for row in rows}
        summary = pd.DataFrame([by_folder[each.name] for each in folders])
        # As objects, the reasons stay messages that the terminal can translate.
        reasons = [by_folder[each.name]["reason"] for each in folders]
        summary["reason"] = pd.Series(reasons, dtype=object)
        write_table(summary, folder.staging / "runs.csv")
        folder.publish({})
    return summary


def project_files(patterns: Sequence[FilePath]) -> list[Path]:
    """Patterns are expanded here, as the shells of Windows do not. A missing file stays."""
    files = []
    for path in map(Path, patterns):
        files += (
            matching_files(path, (".toml",), message("project"))
            if glob.has_magic(str(path))
            else [path]
        )
    return list(dict.fromkeys(files))


def _folder_names(projects: Sequence[Path]) -> list[str]:
    """Each file's own name; or its folder's, where that name does not tell it apart."""
    stems = [path.stem for path in projects]
    return safe_names(
        path.parent.name if path.stem == "project" or stems.count(path.stem) > 1 else path.stem
        for path in projects
    )


def _run_one(project_and_folder: tuple[Path, Path], reuse: bool) -> dict[str, Any]:
    project, out = project_and_folder
    row: dict[str, Any] = {
        "project": project.as_posix(),
        "folder": out.name,
        "status": OK,
        "reason": "",
    }
    try:
        with _one_run, ignoring_warnings(), config.set(scheduler="synchronous"):
            result = run(project, out, reuse=reuse, progress=False)
    except HydrogeoError as error:
        return row | {"status": "failed", "reason": text_of(error)}
    tested = result.metrics[result.metrics["period"] == "test"].drop_duplicates("model")
    scores = {
        f"nse_{model}": nse for model, nse in zip(tested["model"], tested["nse"], strict=True)
    }
    return row | {"warnings": len(result.warnings), **scores}
