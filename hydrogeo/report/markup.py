"""What every page is made with: its templates, its cells, and pictures that need no file."""

import base64
from numbers import Integral, Real
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from hydrogeo.core.figures import translated, written
from hydrogeo.core.messages import Message, Severity, capitalised, message

_NO_VALUE = "–"


def templates() -> jinja2.Environment:
    """The pages' templates, which translate each message that they print."""

    @jinja2.pass_context  # so that Jinja calls it as the page is filled, never beforehand
    def in_the_pages_language(_: object, value: Any) -> Any:
        return translated(value)

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hydrogeo.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=in_the_pages_language,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": cell_text, "capitalised": capitalised}
    environment.tests["grave"] = lambda warning: severity_of(warning) == Severity.GRAVE
    environment.globals["message"] = message
    return environment


def severity_of(warning: str) -> Severity:
    """How grave a warning is. Plain text is a doubt."""
    return warning.severity if isinstance(warning, Message) else Severity.DOUBT


def data_url(png: bytes) -> str:
    """A picture as the `src` of an image."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


def cell_text(value: Any, decimals: int = 2) -> str:
    """A table's cell as text: a number, a date, a tick, or a dash for none.

    >>> cell_text(-1234.567, 1), cell_text(pd.Timestamp("2001-02-03")), cell_text(np.nan)
    ('−1,234.6', '2001-02-03', '–')
    """
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "✓" if value else "✗"
    if pd.isna(value) is True:
        return _NO_VALUE
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    if isinstance(value, Integral):
        return written(f"{value:,}")
    if isinstance(value, Real):
        is_finite = np.isfinite(float(value))
        return written(f"{value:z,.{decimals}f}".replace("-", "−")) if is_finite else _NO_VALUE
    return str(value)
