"""The language that the terminal speaks. Only a command changes it, so Python's is English."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from hydrogeo.core.messages import LANGUAGES, SOURCE_LANGUAGE, translate


@dataclass
class _Choice:
    language: str
    is_final: bool


_choice: ContextVar[_Choice | None] = ContextVar("language", default=None)


@contextmanager
def speaking(language: str, is_final: bool) -> Iterator[None]:
    """Speak a language inside the block; unless it `is_final`, `adopt` may replace it."""
    token = _choice.set(_Choice(language, is_final))
    try:
        yield
    finally:
        _choice.reset(token)


def adopt(language: object) -> None:
    """Go on in the language that a project or a run states, if that is one of hydrogeo's."""
    if (choice := _choice.get()) and not choice.is_final and str(language).lower() in LANGUAGES:
        choice.language = str(language).lower()


def spoken_language() -> str:
    """Return the terminal's language, such as "es"."""
    return choice.language if (choice := _choice.get()) else SOURCE_LANGUAGE


def spoken(text: str) -> str:
    """A message in the terminal's language. Windows' code pages have no narrow space."""
    return translate(text, spoken_language()).replace("\N{NARROW NO-BREAK SPACE}", " ")


def tell(*lines: str, is_problem: bool = False) -> None:
    """Print messages in the terminal's language; a problem goes to standard error."""
    print(*map(spoken, lines), sep="\n", file=sys.stderr if is_problem else sys.stdout)
