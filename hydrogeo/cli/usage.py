"""What Typer itself prints, --help and mistakes in a command line, in the terminal's language."""

import re
from typing import Any

from typer.core import TyperCommand, TyperGroup

from hydrogeo.core.errors import as_message
from hydrogeo.core.messages import message
from hydrogeo.core.terminal import spoken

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


def describe_mistake(error: Any) -> str:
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
