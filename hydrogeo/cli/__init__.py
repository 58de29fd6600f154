"""The `hydrogeo` command. Each subcommand imports its own work, so that --help is instant.

What Typer itself prints, --help and mistakes in a command line, is translated here too.
"""

import io
import re
import sys
from contextlib import ExitStack
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from hydrogeo.cli import inputs, models, projects, studies
from hydrogeo.cli.shared import speaking_as_asked
from hydrogeo.core.errors import HydrogeoError, as_message, handling_warnings
from hydrogeo.core.messages import message, spoken, tell
from hydrogeo.core.version import __version__

_COMMANDS = {
    message("Projects"): (
        projects.demo,
        projects.init,
        projects.check,
        projects.run,
        projects.export,
    ),
    message("Terrain"): (inputs.delineate, inputs.fetch_dem),
    message("Weather"): (inputs.stations, inputs.rain, inputs.isohyets),
    message("Models"): (models.sweep, models.predict, models.train, models.eto),
    message("Studies"): (studies.frequency, studies.design, studies.availability),
}

_UsageError: Any = typer.BadParameter.__base__  # which Typer does not export

# Typer finishes its own sentences, so these are found in them. Any other stays in English.
_MISTAKES = {
    r"Missing (?:argument|option) (.+?)\.": lambda name: message("{name} is needed.", name=name),
    r"No such option:? (\S+?)\.?(?: \(Possible options: (.+)\))?": lambda name, alike: _unknown(
        message("There is no option {name}.", name=name), alike
    ),
    r"No such command (\S+)\.(?: Did you mean (.+)\?)?": lambda name, alike: _unknown(
        message("There is no command {name}.", name=name), alike
    ),
    r"Invalid value for (.+?): (.+)": lambda name, problem: message(
        "The value of {name} cannot be used: {problem}", name=name, problem=_reworded(problem)
    ),
    r"(?:.*valid (?:int|integer)\b.*)": lambda: message("this should be a valid integer"),
    r"(?:.*valid (?:float|number)\b.*)": lambda: message("this should be a valid number"),
    r"Option (\S+) requires an argument\.": lambda name: message(
        "{name} needs a value.", name=name
    ),
    r"Option (\S+) requires (\d+) arguments\.": lambda name, count: message(
        "{name} needs {count} values.", name=name, count=count
    ),
    r"Got unexpected extra argument\S* \((.+)\)": lambda words: message(
        "There are arguments left over: {words}. Put a path with spaces in quotes.", words=words
    ),
}


class _Translated:
    """Help in the terminal's language. The catalogues hold each `help` and command's docstring."""

    def format_help(self: Any, context: Any, formatter: Any) -> None:
        from typer import rich_utils

        rich_utils.ARGUMENTS_PANEL_TITLE = spoken(message("Arguments"))
        rich_utils.OPTIONS_PANEL_TITLE = spoken(message("Options"))
        rich_utils.COMMANDS_PANEL_TITLE = spoken(message("Commands"))
        rich_utils.REQUIRED_LONG_STRING = spoken(message("[required]"))
        rich_utils.DEFAULT_STRING = spoken(message("[default: {value}]", value="{}"))
        for part in (self, *self.params, *getattr(self, "commands", {}).values()):
            part.help = part.help and spoken(as_message(part.help))
            if isinstance(panel := getattr(part, "rich_help_panel", None), str):
                part.rich_help_panel = spoken(panel)
        super().format_help(context, formatter)  # type: ignore[misc]

    def format_usage(self: Any, context: Any, formatter: Any) -> None:
        pieces = " ".join(self.collect_usage_pieces(context))
        formatter.write_usage(context.command_path, pieces, spoken(message("Usage:")) + " ")

    def get_help_option(self, context: Any) -> Any:
        if option := super().get_help_option(context):  # type: ignore[misc]
            option.help = spoken(message("Show this message and exit."))
        return option


class Command(_Translated, TyperCommand):
    """A subcommand whose help is translated."""


class Group(_Translated, TyperGroup):
    """The `hydrogeo` command, whose help is translated."""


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
        except MemoryError:
            problem = message(
                "The memory ran out. Use fewer stations, a shorter period or a coarser resolution."
            )
            tell(message("Error: {error}", error=problem), is_problem=True)
        except _UsageError as error:
            if error.format_message():  # a bare `hydrogeo` has already shown the help
                tell(message("Error: {error}", error=_describe_mistake(error)), is_problem=True)
    sys.exit(2)


def _tell_warning(warning: str) -> None:
    tell(message("Warning: {warning}", warning=warning), is_problem=True)


def _describe_mistake(error: Any) -> str:
    """One of Typer's usage errors, and where to find help."""
    return message(
        "{problem}\nSee: {command} --help",
        problem=_reworded(error.format_message()),
        command=error.ctx.command_path if error.ctx else "hydrogeo",
    )


def _reworded(text: str) -> str:
    for pattern, reword in _MISTAKES.items():
        if found := re.fullmatch(pattern, text):
            return reword(*found.groups())  # type: ignore[operator]
    return text


def _unknown(problem: str, alike: str | None) -> str:
    if alike is None:
        return problem
    return message("{problem} Did you mean {alike}?", problem=problem, alike=alike)
