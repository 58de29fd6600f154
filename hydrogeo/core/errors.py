"""Errors and warnings. A message names the place, the cause and the fix.

Warnings are collected through a context variable, so runs in two threads keep theirs apart.
Dask's threads and `parallel.ThreadPool` work in the context of the thread that gave them the task.
"""

import contextlib
import difflib
import inspect
import os
import re
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from hydrogeo.core.messages import LANGUAGES, Message, Severity, joined, message

_NOT_THE_CALLER = (str(Path(__file__).parents[1]) + os.sep, contextlib.__file__)

_handler: ContextVar[Callable[[Message], object] | None] = ContextVar("handler", default=None)


class HydrogeoError(Exception):
    """Base of every error that hydrogeo raises on purpose.

    The template is filled as by `message`, so that a command can show it in another language.
    With no values it is a finished text.

    >>> str(InputError("{path} is empty.", path="rain.csv")), str(InputError("Write {tile}."))
    ('rain.csv is empty.', 'Write {tile}.')
    """

    def __init__(self, template: object = "", /, *details: object, **values: Any) -> None:
        if isinstance(template, str):
            template = message(template, **values) if values else as_message(template)
        super().__init__(template, *details)


class InputError(HydrogeoError, ValueError):
    """A file, a setting or an argument cannot be used as it is."""


class OutputError(HydrogeoError):
    """A result cannot be written, or writing it would destroy something."""


class HydrogeoWarning(UserWarning):
    """The work went on, but on input that deserves a look."""


def warn(template: str, /, *, severity: Severity | None = None, **values: Any) -> None:
    """Give a warning to the innermost `handling_warnings`, or else issue a `HydrogeoWarning`.

    That points at the caller's line, outside the package.
    `template` is filled with `values`, as by `message`; or it is a finished `Message`.
    """
    text = message(template, **values) if values else as_message(template)
    text = text if severity is None else text.with_severity(severity)
    if handle := _handler.get():
        handle(text)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_NOT_THE_CALLER):
        frame, level = frame.f_back, level + 1
    warnings.warn(HydrogeoWarning(text), stacklevel=level)


def as_message(text: str) -> Message:
    """A `Message` as it is; other text as a template with nothing to fill."""
    if isinstance(text, Message):
        return text
    return message(text.replace("{", "{{").replace("}", "}}"))


@contextmanager
def handling_warnings(handle: Callable[[Message], object]) -> Iterator[None]:
    """Pass each distinct warning of the block to `handle`, whatever the user's filters say."""
    seen: set[str] = set()
    lock = threading.RLock()

    def handle_once(text: Message) -> None:
        with lock:
            if text not in seen:
                seen.add(text)
                handle(text)

    token = _handler.set(handle_once)
    try:
        yield
    finally:
        _handler.reset(token)


@contextmanager
def recording_warnings() -> Iterator[list[str]]:
    """Collect the block's warnings; if it ends well, rank them and issue each once."""
    messages: list[str] = []
    with handling_warnings(messages.append):
        yield messages
    messages[:] = ranked(messages)
    for text in messages:
        warn(text)


def ranked(texts: Iterable[str]) -> list[str]:
    """Order warnings with the gravest first, and fold many of one cause into one.

    >>> ranked(message("{station} is flat.", station=name) for name in "ABC")
    ['A is flat. The same holds 2 more times: B, C.']
    """
    by_cause: dict[object, list[Message]] = {}
    for text in map(as_message, dict.fromkeys(texts)):
        by_cause.setdefault(_cause_of(text), []).append(text)
    folded = [text for alike in by_cause.values() for text in _folded(alike)]
    folded.sort(key=lambda text: -text.severity)
    return list(folded)


def _cause_of(text: Message) -> tuple[object, ...]:
    """Return the words of a message and of those inside it, without its data."""
    inner = (_cause_of(value) for value in text.values.values() if isinstance(value, Message))
    has_words = bool(re.search(r"\w", re.sub(r"\{.*?\}", "", text.templates[0])))
    return (text.templates if has_words else None, *dict.fromkeys(filter(any, inner)))


def _folded(alike: list[Message]) -> list[Message]:
    """Return the first of three or more, with the names by which the others differ from it."""
    first, *others = alike
    names = [
        [
            value
            for key, value in text.values.items()
            if _is_other_name(value, first.values.get(key))
        ]
        for text in others
    ]
    if len(others) < 2 or not all(names):
        return alike
    whole = message(
        "{first} The same holds {count} more times: {names}.",
        first=first,
        count=len(others),
        names=listing((joined(each, " / ") for each in names), most=30),
    )
    return [whole.with_severity(max(text.severity for text in alike))]


def _is_other_name(value: object, first_value: object) -> bool:
    return isinstance(value, str) and value != first_value


@contextmanager
def ignoring_warnings() -> Iterator[None]:
    """Drop the block's warnings, for work that repeats what has already warned."""
    with handling_warnings(lambda _: None):
        yield


def listing(items: Iterable[object], most: int = 8) -> Message:
    """Join items for a message.

    >>> listing(range(5), most=3)
    '0, 1, 2 and 2 more'
    """
    names = [item if isinstance(item, Message) else str(item) for item in items]
    if len(names) <= most:
        return joined(names)
    return message("{names} and {rest} more", names=joined(names[:most]), rest=len(names) - most)


def suggestion(given: object, known: Iterable[object]) -> Message:
    """Return a sentence that offers the nearest known name, or else the choices.

    >>> suggestion("krigging", ["thiessen", "kriging"])
    "Did you mean 'kriging'?"
    """
    names = {str(name).lower(): str(name) for name in known}
    nearest = difflib.get_close_matches(str(given).lower(), names, n=1)
    if nearest:
        return message("Did you mean '{name}'?", name=names[nearest[0]])
    return message("Choose from: {names}.", names=listing(names.values(), most=15))


def require_language(language: str) -> str:
    """Return the code of one of hydrogeo's languages, from such as "ES" or "pt-BR"."""
    code = re.split("[-_]", language.lower())[0]
    if code not in LANGUAGES:
        raise InputError(
            "Unknown language '{language}'. {suggestion}",
            language=language.lower(),
            suggestion=suggestion(language, LANGUAGES),
        )
    return code
