"""The `hydrogeo` command. Each subcommand imports its own work, so that --help is instant."""

import io
import sys
from contextlib import ExitStack
from typing import Annotated, Any

import typer

from hydrogeo.cli import models, projects, studies, terrain, weather
from hydrogeo.cli.language import speaking_as_asked
from hydrogeo.cli.usage import Command, Group, describe_mistake
from hydrogeo.core.errors import HydrogeoError, handling_warnings
from hydrogeo.core.messages import message
from hydrogeo.core.terminal import tell
from hydrogeo.core.version import __version__

_COMMANDS = {
    message("Projects"): (
        projects.demo,
        projects.init,
        projects.check,
        projects.run,
        projects.export,
    ),
    message("Terrain"): (terrain.delineate, terrain.fetch_dem),
    message("Weather"): (weather.stations, weather.rain, weather.isohyets),
    message("Models"): (models.sweep, models.predict, models.train, models.eto),
    message("Studies"): (studies.frequency, studies.design, studies.availability),
}

_UsageError: Any = typer.BadParameter.__base__  # which Typer does not export

app = typer.Typer(
    cls=Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
)
for _panel, _commands in _COMMANDS.items():
    for _command in _commands:
        app.command(cls=Command, rich_help_panel=_panel)(_command)


@app.callback(invoke_without_command=True)
def options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
    language: Annotated[
        str | None,
        typer.Option(help="en, es or pt; by default the project's, or else HYDROGEO_LANGUAGE."),
    ] = None,
) -> None:
    """From SRTM tiles and rain gauges to basins, HRUs, rainfall cubes and hydrographs."""
    if version:
        print(f"hydrogeo {__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input prints one message and exits with 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page lacks some characters
    with ExitStack() as stack:
        try:
            stack.enter_context(speaking_as_asked(sys.argv[1:] if arguments is None else arguments))
            with handling_warnings(_tell_warning):
                sys.exit(app(arguments, prog_name="hydrogeo", standalone_mode=False) or 0)
        except HydrogeoError as error:
            tell(message("Error: {error}", error=error), is_problem=True)
        except _UsageError as error:
            if error.format_message():  # a bare `hydrogeo` has already shown the help
                tell(message("Error: {error}", error=describe_mistake(error)), is_problem=True)
    sys.exit(2)


def _tell_warning(warning: str) -> None:
    tell(message("Warning: {warning}", warning=warning), is_problem=True)
