"""Text files that read the same on any system, and names that any model takes."""

import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from hydrogeo.core.files import safe_names
from hydrogeo.core.version import __version__

SIGNATURE = f"written by hydrogeo {__version__}"

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hydrogeo.export"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)


def write_rows(path: Path, heading: Iterable[str], rows: Any = (), layout: str = "") -> None:
    """Write lines of heading, and then each row of numbers in a %-layout."""
    path.parent.mkdir(exist_ok=True)
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{line}\n" for line in heading)
        file.writelines(layout % tuple(row) + "\n" for row in np.asarray(rows).tolist())


def write_csv(table: pd.DataFrame, path: Path, **options: Any) -> None:
    """Write a table whose only text is ours, or has been through `ascii_names`."""
    path.parent.mkdir(exist_ok=True)
    table.to_csv(path, index=False, lineterminator="\n", **{"float_format": "%.9g", **options})


def write_template(name: str, folder: Path, **values: Any) -> None:
    """Fill in one of the files in templates/, under its own name."""
    stream = _TEMPLATES.get_template(f"{name}.jinja").stream(signature=SIGNATURE, **values)
    stream.dump(str(folder / name), encoding="ascii")


def ascii_names(names: Iterable[str]) -> list[str]:
    """Make distinct names of ASCII letters, digits and underscores: never a path or a formula.

    >>> ascii_names(["Río Piura", "=1+1", "../x", "-a", "河"])
    ['Rio_Piura', '1_1', 'x', 'a', '_']
    """
    folded = (unicodedata.normalize("NFKD", name).encode("ascii", "ignore") for name in names)
    return safe_names(name.decode().replace("-", "_") for name in folded)
