"""The `hydrogeo` command. Each subcommand imports its own work, so that --help is instant."""

import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hydrogeo.errors import HydrogeoError, handling_warnings, listing
from hydrogeo.version import __version__

if TYPE_CHECKING:
    from hydrogeo.project.run import RunResult

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

ProjectFile = Annotated[Path, typer.Argument(help="The project file.", show_default=False)]
OutFolder = Annotated[Path, typer.Option(help="The folder for the results.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]


@app.callback(invoke_without_command=True)
def options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """From SRTM tiles and rain gauges to basins, HRUs, rainfall cubes and hydrographs."""
    if version:
        print(f"hydrogeo {__version__}")
        raise typer.Exit


@app.command()
def demo(out: OutFolder = Path("demo"), quiet: Quiet = False) -> None:
    """Do the whole job offline, on real terrain with synthetic soil, weather and flow."""
    from hydrogeo.progress import showing_progress, stage
    from hydrogeo.project.demo.inputs import write_demo
    from hydrogeo.project.run import run

    with showing_progress(not quiet), stage("Writing the demo's synthetic inputs"):
        project = write_demo(out)
    _print_result(run(project, out, progress=not quiet))
    print(f"The terrain is real; soil, weather and flow are synthetic. Edit {project} to go on.")


@app.command()
def init(
    path: Annotated[Path, typer.Argument(help="The file to write, or its folder.")] = Path(),
) -> None:
    """Write a commented project file."""
    from hydrogeo.project.template import write_template

    written = write_template(path)
    print(f"Wrote {written}. Put your files and outlet in it, then: hydrogeo check {written}")


@app.command()
def check(project: ProjectFile, quiet: Quiet = False) -> None:
    """Check a project file and its inputs, without training or writing."""
    from hydrogeo.project.check import check

    for label, fact in check(project, progress=not quiet).items():
        print(f"{label:<11} {fact}")
    print(f"{project} is ready to run.")


@app.command()
def run(
    project: ProjectFile,
    out: OutFolder = Path("run"),
    scheduler: Annotated[str | None, typer.Option(help="The address of a dask cluster.")] = None,
    quiet: Quiet = False,
) -> None:
    """Run the stages that the project file has sections for."""
    from hydrogeo.project.run import run

    _print_result(run(project, out, scheduler=scheduler, progress=not quiet))


@app.command()
def stations(
    project: ProjectFile,
    out: OutFolder = Path("stations"),
    jump_at: Annotated[
        str | None, typer.Option(help="Test for a jump at this date, in place of searching.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Read, flag and test the station records, and fill them if the project file asks."""
    from hydrogeo.project.run import check_stations

    result = check_stations(project, out, jump_at=jump_at, progress=not quiet)
    print(f"{len(result.flags)} flags, in {out / 'flags.csv'}")
    for flag, rows in result.flags.groupby("flag"):
        print(f"  {flag}: {listing(rows['station'].unique())}")
    _print_result(result)


def _print_result(result: "RunResult") -> None:
    tested = result.metrics[result.metrics["period"] == "test"]
    for task, scores in tested.groupby("task", sort=False):
        table = scores[["model", "nse", "kge", "pbias"]].to_string(index=False, float_format="%.2f")
        print(f"\nTest scores, {task}:\n{table}")
    print(f"\nReport: {result.report}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input prints one message and exits with 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page lacks some characters
    try:
        with handling_warnings(lambda message: print(f"Warning: {message}", file=sys.stderr)):
            app(arguments, prog_name="hydrogeo")
    except HydrogeoError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
