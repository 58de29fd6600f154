"""The look that all figures share, and the language in which figures and pages are written.

Matplotlib keeps only finished text, so a figure translates each of its messages as it is drawn.
Outside `in_language` that is English.
"""

import io
from calendar import month_abbr
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import cycle
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from babel.dates import get_month_names
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageChops, ImageOps

from hydrogeo.core.messages import SOURCE_LANGUAGE, Message, message, numeral, translate

# Okabe and Ito's colours, which colour-blind readers can tell apart.
SERIES_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
WATER = "#0B5FA5"
RAIN = "#56B4E9"
INK = "#1A1A1A"
MARKERS = "os^Dv"


_OF_NUMBERS = ticker.ScalarFormatter, ticker.StrMethodFormatter  # others may write names
_LANGUAGE = ContextVar("language", default=SOURCE_LANGUAGE)


@contextmanager
def in_language(language: str) -> Iterator[None]:
    """Write the block's figures and pages in a language, such as "es"."""
    before = _LANGUAGE.set(language)
    try:
        yield
    finally:
        _LANGUAGE.reset(before)


def say(template: str, /, **values: Any) -> str:
    """Translate a template, and then fill it as `message` does.

    >>> with in_language("es"):
    ...     say("NSE of {model}", model="Summary")
    'NSE de Summary'
    """
    return translated(message(template, **values))


def translated(value: Any) -> Any:
    """A `Message` in the present language. Anything else is data, and is returned as it is."""
    return translate(value, _LANGUAGE.get()) if isinstance(value, Message) else value


def written(number: str) -> str:
    """Return a number's English text, with the marks of the present language.

    >>> with in_language("pt"):
    ...     written("0.25 km")
    '0,25 km'
    """
    return translated(numeral(number))


def localise_ticks(figure: Figure) -> None:
    """Give the numbers along a finished figure's axes the marks of the present language."""
    if (language := _LANGUAGE.get()) == SOURCE_LANGUAGE:
        return
    for axes in figure.findobj(Axes):
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(labels := axis.get_major_formatter(), _OF_NUMBERS):
                axis.set_major_formatter(_NumberLabels(labels, language))


def month_names() -> list[str]:
    """Return the short names of the months, from January, in the present language."""
    return list(get_month_names("abbreviated", locale=_LANGUAGE.get()).values())


def label_dates(axes: Axes) -> None:
    """Label the x axis with short dates, whose months are in the present language."""
    axes.xaxis.set_major_formatter(_DateLabels(axes.xaxis.get_major_locator(), _LANGUAGE.get()))


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in small type, and draw names as they are written, dollar signs too."""
    with mpl.rc_context({"font.size": 9, "text.parse_math": False, "legend.frameon": False}):
        yield


def new_figure(
    width_in: float,
    height_in: float,
    layout: Literal["constrained", "compressed"] | None = "constrained",
) -> Figure:
    """Return a figure that needs no screen and stays out of pyplot's list."""
    return _Figure(figsize=(width_in, height_in), layout=layout)


def colours_of(names: Iterable[str]) -> dict[str, str]:
    """Return a colour for each series, in order."""
    return dict(zip(names, cycle(SERIES_COLOURS)))


@house_style()
def as_png(figure: Figure, dpi: int = 130) -> bytes:
    """Return the picture of a figure, as the bytes of a PNG file."""
    localise_ticks(figure)
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # savefig would lay it out and draw it again
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    if ink := ImageChops.invert(image).getbbox():  # a map leaves margins to trim
        image = ImageOps.expand(image.crop(ink), dpi // 12, "white")
    picture = io.BytesIO()
    image.save(picture, "png", compress_level=3)
    return picture.getvalue()


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Return the picture that a notebook shows, with no need of pyplot."""
        return as_png(self, dpi=100)


class _NumberLabels(ticker.Formatter):
    def __init__(self, english: ticker.Formatter, language: str) -> None:
        self._english, self._language = english, language

    def __call__(self, value: float, position: int | None = None) -> str:
        return translate(numeral(self._english(value, position)), self._language)

    def set_locs(self, locs: Any) -> None:
        self._english.set_locs(locs)

    def get_offset(self) -> str:
        return translate(numeral(self._english.get_offset()), self._language)


class _DateLabels(dates.ConciseDateFormatter):
    def __init__(self, locator: Any, language: str) -> None:
        super().__init__(locator)
        names = get_month_names("abbreviated", locale=language)
        self._months = {month_abbr[month]: name for month, name in names.items()}

    def format_ticks(self, values: Any) -> list[str]:
        return [self._with_our_months(label) for label in super().format_ticks(values)]

    def get_offset(self) -> str:
        return self._with_our_months(super().get_offset())

    def _with_our_months(self, label: str) -> str:
        return "-".join(self._months.get(part, part) for part in label.split("-"))
