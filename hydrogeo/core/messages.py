"""Texts that can be translated: the template is translated first, and filled afterwards.

A value is data and is never translated, unless it is itself a `Message`. So a station called
"Mill and Dry Creek" keeps its name in every language. The translations are gettext catalogues,
`locale/LANGUAGE/PACKAGE.po`, which `scripts/catalogues.py` keeps in step with the source.
Only a command changes the language that the terminal speaks, so from Python it is English.
"""

import datetime as dt
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, reduce
from gettext import c2py
from importlib import resources
from numbers import Integral, Real
from string import Formatter
from typing import Any

SOURCE_LANGUAGE = "en"
# Each language, and the locale whose decimal mark it takes.
LANGUAGES = {SOURCE_LANGUAGE: "en", "es": "es_419", "pt": "pt_BR"}

# Between thousands, a comma or a point reads as the decimal mark in half of Latin America.
_THOUSANDS_MARK = "\N{NARROW NO-BREAK SPACE}"
_MARK_IN_NUMBER = re.compile(r"(?<=\d)[.,](?=\d)")
_BEFORE_A_TYPED_VALUE = re.compile(r"(_\w+ =|--[\w-]+) $")  # as in "resolution_m = "


class Severity(IntEnum):
    """How much a warning matters. The gravest are shown first."""

    NOTE = 1  # something was handled, and the results stand
    DOUBT = 2  # the results may be off
    GRAVE = 3  # the results are probably wrong


class _Words(str):
    """Text that takes two more formats, for `capitalised` and `numeral`."""

    def __format__(self, spec: str) -> str:
        if spec == "capital":
            return self[:1].upper() + self[1:]
        return str(self).__format__("" if spec == "numeral" else spec)


class Message(_Words):
    """English text that remembers its template and its values. Make one with `message`."""

    templates: tuple[str, ...]  # one, or a singular and a plural
    values: Mapping[str, Any]
    severity: Severity

    def with_severity(self, severity: Severity) -> "Message":
        """Return this text as a warning of that weight."""
        return _filled(self.templates, self.values, severity)


def message(template: str, /, **values: Any) -> Message:
    """Fill a template, written as for `str.format` with a name in each field.

    >>> message("Gauge {station} is {distance_km:,.0f} km away.", station="A", distance_km=1200)
    'Gauge A is 1,200 km away.'
    """
    return _filled((template,), values)


def plural(singular: str, several: str, count: int, /, **values: Any) -> Message:
    """Fill the template that suits `count`, which both may show as {count}.

    >>> plural("{count} day", "{count} days", 3)
    '3 days'
    """
    return _filled((singular, several), values | {"count": count})


def joined(parts: Iterable[object], separator: str = ", ") -> Message:
    """Join messages and data, so that each message can still be translated."""
    values = {f"part{number}": part for number, part in enumerate(parts)}
    return _filled((separator.join(f"{{{name}}}" for name in values),), values)


def all_of(parts: Iterable[object]) -> Message:
    """Join messages and data by "and".

    >>> all_of(["[rain]", "[basin]"])
    '[rain] and [basin]'
    """
    each = (joined([part]) for part in parts)
    return reduce(lambda some, last: message("{some} and {last}", some=some, last=last), each)


def any_of(parts: Iterable[object]) -> Message:
    """Join messages and data by "or"."""
    each = (joined([part]) for part in parts)
    return reduce(lambda some, last: message("{some} or {last}", some=some, last=last), each)


def text_of(error: BaseException) -> str:
    """What an error says: a `Message` if it was raised with one."""
    return error.args[0] if error.args and isinstance(error.args[0], Message) else str(error)


def capitalised(text: str) -> Message:
    """A message whose first letter is a capital, in every language.

    >>> capitalised(message("{count} days", count="two"))
    'Two days'
    """
    return _filled(
        ("{text:capital}",), {"text": text if isinstance(text, Message) else joined([text])}
    )


def numeral(text: str) -> Message:
    """A number that is already written, perhaps with its unit, to take each language's marks.

    >>> translate(numeral("0.25 km"), "pt")
    '0,25 km'
    """
    return _filled(("{text:numeral}",), {"text": joined([text])})


def date_span(first: dt.date, last: dt.date) -> Message:
    """Two dates as a phrase, such as "1983-01-01 to 1983-06-30"."""
    return message("{first:%Y-%m-%d} to {last:%Y-%m-%d}", first=first, last=last)


def translate(text: str, language: str) -> str:
    """A message in a language, such as "es". Any other text is data, and stays as it is."""
    if not isinstance(text, Message) or language == SOURCE_LANGUAGE:
        return str(text)
    pieces = []
    for words, name, spec, _ in Formatter().parse(_template_in(language, text)):
        pieces.append(words)
        if name:
            is_typed = bool(_BEFORE_A_TYPED_VALUE.search(words))
            pieces.append(_field_in(language, text.values[name], spec or "", is_typed))
    return "".join(pieces)


def as_json(text: str) -> Any:
    """Return a message as plain lists and numbers, from which `from_json` makes it again."""
    if not isinstance(text, Message):
        return text
    values = {name: _value_as_json(value) for name, value in text.values.items()}
    return {"templates": list(text.templates), "values": values, "severity": int(text.severity)}


def from_json(stored: Any) -> Any:
    """Return the message, or the value of a message, that `as_json` described."""
    if not isinstance(stored, Mapping):
        return stored
    if "date" in stored:
        kind = dt.datetime if "T" in stored["date"] else dt.date
        return kind.fromisoformat(stored["date"])
    values = {name: from_json(value) for name, value in stored["values"].items()}
    return _filled(tuple(stored["templates"]), values, Severity(stored["severity"]))


@cache
def decimal_mark(language: str) -> str:
    """Return the mark before a number's decimals."""
    from babel.numbers import get_decimal_symbol

    return get_decimal_symbol(LANGUAGES[language])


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


def _filled(
    templates: tuple[str, ...], values: Mapping[str, Any], severity: Severity = Severity.DOUBT
) -> Message:
    values = {
        name: text_of(value) if isinstance(value, BaseException) else value
        for name, value in values.items()
    }
    text = Message(_english_template(templates, values).format(**values))
    text.templates, text.values, text.severity = templates, values, severity
    return text


def _field_in(language: str, value: Any, spec: str, is_typed: bool) -> str:
    """A number with no format is the user's own; it stays, as does one that is to be typed."""
    if isinstance(value, Message):
        value = _Words(translate(value, language))
    written = format(value, spec)
    is_number = spec == "numeral" or (spec and not isinstance(value, str | dt.date))
    if is_typed or not is_number:
        return written
    marks = {",": _THOUSANDS_MARK, ".": decimal_mark(language)}
    return _MARK_IN_NUMBER.sub(lambda mark: marks[mark[0]], written)


def _english_template(templates: tuple[str, ...], values: Mapping[str, Any]) -> str:
    return templates[0] if values.get("count") == 1 else templates[-1]


def _template_in(language: str, text: Message) -> str:
    """The translated template; the English one where the catalogues have none."""
    translations, plural_rule = _catalogue(language)
    if text.templates not in translations:
        return _english_template(text.templates, text.values)
    form = plural_rule(int(text.values["count"])) if len(text.templates) > 1 else 0
    return translations[text.templates][form]


@cache
def _catalogue(language: str) -> tuple[dict[tuple[str, ...], tuple[str, ...]], Any]:
    """Return all of a language's catalogues as one, and its rule from a count to a plural form."""
    from babel.messages.pofile import read_po

    def as_forms(texts: Any) -> tuple[str, ...]:
        return (texts,) if isinstance(texts, str) else tuple(texts)

    translations = {}
    for path in (resources.files("hydrogeo") / "locale" / language).iterdir():
        with path.open("rb") as file:
            catalogue = read_po(file)
        for entry in catalogue:
            if entry.id and not entry.fuzzy and all(as_forms(entry.string)):
                translations[as_forms(entry.id)] = as_forms(entry.string)
    return translations, c2py(catalogue.plural_expr)


def _value_as_json(value: Any) -> Any:
    if isinstance(value, Message):
        return as_json(value)
    if isinstance(value, dt.date):
        return {"date": value.isoformat()}
    if isinstance(value, Integral):
        return int(value)
    return float(value) if isinstance(value, Real) else str(value)
