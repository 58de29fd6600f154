"""The language that the terminal speaks. Only a command changes it, so Python's is English."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hydrogeo.core.messages import LANGUAGES, SOURCE_LANGUAGE, translate


@dataclass
class _Choice:
    language: str = SOURCE_LANGUAGE
    is_final: bool = True


_choices = [_Choice()]  # and no context variable, which the threads that warn would not see


@contextmanager
def speaking(language: str, is_final: bool) -> Iterator[None]:
    """Speak a language inside the block; unless it `is_final`, `adopt` may replace it."""
    _choices.append(_Choice(language, is_final))
    try:
        yield
    finally:
        _choices.pop()


def adopt(language: object) -> None:
    """Go on in the language that a project or a run states, if that is one of hydrogeo's."""
    if not _choices[-1].is_final and str(language).lower() in LANGUAGES:
        _choices[-1].language = str(language).lower()


def spoken_language() -> str:
    """The terminal's language, such as "es"."""
    return _choices[-1].language


def spoken(text: str) -> str:
    """A message in the terminal's language. Windows' code pages have no narrow space."""
    return translate(text, spoken_language()).replace("\N{NARROW NO-BREAK SPACE}", " ")


def tell(*lines: str, is_problem: bool = False) -> None:
    """Print messages in the terminal's language; a problem goes to standard error."""
    print(*map(spoken, lines), sep="\n", file=sys.stderr if is_problem else sys.stdout)
