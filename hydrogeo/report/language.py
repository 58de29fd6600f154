"""The report in another language. `locale/es.toml` pairs each English text with its Spanish.

A {} in a text stands for anything, which is translated in its turn; so a warning or a fact is
written once, in English, where it arises. A text with no entry stays as it is.
"""

import re
import tomllib
from importlib import resources

from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import Formatter

_SEPARATORS = ("\n", "; ", ", ")


class Translator:
    """Call it with English text."""

    def __init__(self, language: str) -> None:
        catalogue = resources.files("hydrogeo.report") / "locale" / f"{language}.toml"
        self.texts: dict[str, str] = (
            {} if language == "en" else tomllib.loads(catalogue.read_text("utf-8"))
        )
        # The text with the most fixed words is the surest match.
        gapped = sorted(
            (text for text in self.texts if "{}" in text), key=lambda t: -len(t.replace("{}", ""))
        )
        self._patterns = [
            (re.compile(re.escape(text).replace(r"\{\}", "(.*?)"), re.DOTALL), self.texts[text])
            for text in gapped
        ]

    def __call__(self, text: object, *values: object) -> str:
        """With `values`, they fill the gaps of a text, and stay as they are."""
        if values:
            return self.texts.get(str(text), str(text)).format(*values)
        return self._translated(str(text))

    def relabel(self, figure: Figure) -> Figure:
        """Translate every title, label, legend and month of a figure."""
        if not self.texts:
            return figure
        for axes in figure.axes:
            axes.xaxis.set_major_formatter(_Ticks(axes.xaxis.get_major_formatter(), self))
        for text in figure.findobj(Text):
            text.set_text(self(text.get_text()))
        return figure

    def _translated(self, text: str) -> str:
        if text in self.texts or not self.texts:
            return self.texts.get(text, text)
        for pattern, translation in self._patterns:
            if (found := pattern.fullmatch(text)) and (
                len(pattern.pattern) > 60 or not _is_list(text, pattern)
            ):
                return translation.format(*map(self, found.groups()))
        for separator in _SEPARATORS:
            if separator in text:
                return separator.join(map(self, text.split(separator)))
        return text


def _is_list(text: str, pattern: re.Pattern[str]) -> bool:
    """Whether a short pattern would swallow items that are each to be translated alone."""
    return any(each in text and re.escape(each) not in pattern.pattern for each in _SEPARATORS)


class _Ticks(Formatter):
    def __init__(self, english: Formatter, translate: Translator) -> None:
        self._english, self._translate = english, translate

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._translate(self._english(x, pos))

    def format_ticks(self, values: list[float]) -> list[str]:
        return [self._translate(label) for label in self._english.format_ticks(values)]

    def get_offset(self) -> str:
        return "-".join(map(self._translate, self._english.get_offset().split("-")))
