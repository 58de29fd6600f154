"""Errors and warnings. A message names the place, the cause and the fix."""

import contextlib
import difflib
import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_NOT_THE_CALLER = (str(Path(__file__).parent) + os.sep, contextlib.__file__)


class HydrogeoError(Exception):
    """Base of every error that hydrogeo raises on purpose."""


class InputError(HydrogeoError, ValueError):
    """A file, a setting or an argument cannot be used as it is."""


class OutputError(HydrogeoError):
    """A result cannot be written, or writing it would destroy something."""


class HydrogeoWarning(UserWarning):
    """The work went on, but on input that deserves a look."""


def warn(message: str) -> None:
    """Issue a `HydrogeoWarning` that points at the caller's line, outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_NOT_THE_CALLER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HydrogeoWarning, stacklevel=level)


@contextmanager
def handling_warnings(handle: Callable[[str], object]) -> Iterator[None]:
    """Pass each distinct `HydrogeoWarning` to `handle`, whatever the user's filters say."""
    seen: set[str] = set()
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if not issubclass(category, HydrogeoWarning):
            show_others(message, category, *place)
        elif str(message) not in seen:
            seen.add(str(message))
            handle(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", HydrogeoWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def recording_warnings() -> Iterator[list[str]]:
    """Collect the block's warnings; if it ends well, issue each once under the user's filters."""
    messages: list[str] = []
    with handling_warnings(messages.append):
        yield messages
    for message in messages:
        warn(message)


@contextmanager
def ignoring_warnings() -> Iterator[None]:
    """Silence `HydrogeoWarning`s, for work that repeats what has already warned."""
    with warnings.catch_warnings(action="ignore", category=HydrogeoWarning):
        yield


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items for a message.

    >>> listing(range(5), most=3)
    '0, 1, 2 and 2 more'
    """
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggestion(given: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else the choices.

    >>> suggestion("krigging", ["thiessen", "kriging"])
    "Did you mean 'kriging'?"
    """
    names = {str(name).lower(): str(name) for name in known}
    nearest = difflib.get_close_matches(str(given).lower(), names, n=1)
    if nearest:
        return f"Did you mean '{names[nearest[0]]}'?"
    return f"Choose from: {listing(names.values(), most=15)}."
