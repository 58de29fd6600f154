"""Naming the codes of a class map by its legend."""

import csv
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hydrogeo.core.errors import listing, warn
from hydrogeo.core.files import read_text
from hydrogeo.core.messages import Severity


def named_by_legend(classes: pd.Categorical, legend: Any, where: str) -> pd.Categorical:
    """Rename classes by a mapping or a table's file. Codes that get one name become one class."""
    used = classes.remove_unused_categories()
    codes = [_as_code(code) for code in used.categories]
    pairs = legend.items() if isinstance(legend, Mapping) else _legend_rows(legend, codes)
    names = {_as_code(code): str(name) for code, name in pairs}
    if unnamed := [code for code in codes if code not in names]:
        warn(
            "{layer}: its legend has no name for {codes}, which keep their codes.",
            layer=where,
            codes=listing(unnamed),
            severity=Severity.NOTE,
        )
    merged, labels = pd.factorize(np.array([names.get(code, code) for code in codes], object))
    new_code = np.append(merged, -1).astype(np.int16)  # -1, for no class, stays -1
    return pd.Categorical.from_codes(new_code[used.codes], labels)


def _legend_rows(path: Any, codes: list[str]) -> list[tuple[str, str]]:
    """Codes and names from a table's first two columns, in whichever order they stand."""
    text = read_text(path)
    readings = []
    for separator in "\t;,":
        rows = csv.reader(text.splitlines(True), delimiter=separator, skipinitialspace=True)
        filled = (row[:2] for row in rows if len(row) > 1 and all(row[:2]))
        pairs = [(" ".join(first.split()), " ".join(second.split())) for first, second in filled]
        readings += [pairs, [(second, first) for first, second in pairs]]
    return max(readings, key=lambda pairs: len({_as_code(code) for code, _ in pairs} & set(codes)))


def _as_code(code: object) -> str:
    """One spelling for 7, 7.0 and "07"."""
    try:
        return f"{float(str(code).replace(',', '.')):.15g}"
    except ValueError:
        return str(code)
