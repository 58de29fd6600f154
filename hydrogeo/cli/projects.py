"""The commands that start, check, run and export a project."""

from pathlib import Path
from typing import Annotated

import typer

from hydrogeo.cli.shared import (
    OutFolder,
    ProjectFile,
    Quiet,
    RunFolder,
    Scheduler,
    print_result,
    print_statuses,
    speak_as_project,
    speak_as_run,
)
from hydrogeo.core.errors import as_message, recording_warnings
from hydrogeo.core.messages import Severity, message, plural, spoken, spoken_language, tell


def demo(out: OutFolder = Path("demo"), quiet: Quiet = False) -> None:
    """Do the whole job offline, on real terrain with synthetic soil, weather and flow."""
    from hydrogeo.core.progress import showing_progress, stage
    from hydrogeo.workflows.demo import write_demo
    from hydrogeo.workflows.run import run

    with showing_progress(not quiet), stage(message("Writing the demo's synthetic inputs")):
        project = write_demo(out, language=spoken_language())
    print_result(run(project, out, progress=not quiet))
    tell(
        message(
            "The terrain is real; soil, weather and flow are synthetic. Edit {project} to go on.",
            project=project,
        )
    )


def init(
    path: Annotated[Path, typer.Argument(help="The file to write, or its folder.")] = Path(),
) -> None:
    """Write a commented project file."""
    from hydrogeo.config.project import write_template

    written = write_template(path, spoken_language())
    tell(
        message(
            "Wrote {path}. Put your files and outlet in it, then: hydrogeo check {path}",
            path=written,
        )
    )


def check(project: ProjectFile, quiet: Quiet = False) -> None:
    """Check a project file and its inputs, without training or writing."""
    from hydrogeo.workflows.check import check

    speak_as_project(project)
    with recording_warnings() as warnings:
        facts = {spoken(label): fact for label, fact in check(project, progress=not quiet).items()}
    width = max(11, *map(len, facts))
    for label, fact in facts.items():
        print(f"{label:<{width}} {spoken(fact)}")
    if count := sum(as_message(text).severity == Severity.GRAVE for text in warnings):
        tell(
            plural(
                "{project} is not ready: its first warning is grave. Mend that before you "
                " trust a run.",
                "{project} is not ready: its first {count} warnings are grave. Mend those "
                "before you trust a run.",
                count,
                project=project,
            )
        )
    else:
        tell(message("{project} is ready to run.", project=project))


def run(
    projects: Annotated[list[Path], typer.Argument(help="One project file, or many.")],
    out: OutFolder = Path("run"),
    scheduler: Scheduler = None,
    jobs: Annotated[int | None, typer.Option(help="Projects to run at once.")] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Reuse no stage of an earlier run.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Run the stages that each project file has sections for."""
    from hydrogeo.workflows.batch import project_files, run_many
    from hydrogeo.workflows.run import run

    files = project_files(projects)
    speak_as_project(files[0])
    if len(files) == 1:
        print_result(run(files[0], out, scheduler=scheduler, reuse=not fresh, progress=not quiet))
    else:
        summary = run_many(
            files, out, scheduler=scheduler, jobs=jobs, reuse=not fresh, progress=not quiet
        )
        print_statuses(summary, "project", out / "runs.csv")


def export(
    folder: RunFolder,
    to: Annotated[
        str,
        typer.Option(
            help="swatplus, swat2012, raven, wflow, hms, minerve, neuralhydrology, airgr, "
            "geotiff or zarr."
        ),
    ],
    out: Annotated[Path, typer.Option(help="The folder for the files.")],
    start: Annotated[
        str | None, typer.Option("--from", help="The first day, month or year.")
    ] = None,
    end: Annotated[str | None, typer.Option("--until", help="The last one.")] = None,
    onto: Annotated[
        Path | None, typer.Option(help="The model's own sub-basins, or wflow's grid.")
    ] = None,
    allow_gaps: Annotated[
        bool, typer.Option("--allow-gaps", help="Write the model's code for a gap, if it has one.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Write a run's weather, basin and flow for another model."""
    from hydrogeo.workflows.export import export_run

    speak_as_run(folder)
    written = export_run(
        folder, to, out, start=start, end=end, onto=onto, allow_gaps=allow_gaps, progress=not quiet
    )
    tell(message("Wrote the {target} files in {folder}", target=to, folder=written))
