"""The range of the inputs that a model learnt from, and the days that go beyond it."""

import numpy as np
import pandas as pd

from hydrogeo.arrays import Floats
from hydrogeo.samples.split import Split

# Any new year holds some record by a hair. This share of the range is let pass.
_MARGIN = 0.02


def training_ranges(measures: pd.DataFrame, split: Split) -> dict[str, Floats]:
    """The names of the columns, and the least and the most of each in the train period."""
    seen = measures[split.covers("train", measures.index)]
    return {
        "range_names": np.array(seen.columns, dtype=str),
        "range_limits": np.array([seen.min(), seen.max()], dtype=float).T,
    }


def beyond_ranges(measures: pd.DataFrame, ranges: dict[str, Floats]) -> list[str]:
    """A sentence for each column that leaves its range. Little rain or flow is no surprise."""
    sentences = []
    for name, (least, most) in zip(
        ranges.get("range_names", ()), ranges.get("range_limits", ()), strict=True
    ):
        values = measures.get(name, pd.Series(dtype=float))
        floor = min(least, 0) if name.endswith(("(mm)", "(m³/s)")) else least
        excess = np.maximum(values - most, floor - values) - _MARGIN * (most - least)
        if days := int((excess > 0).sum()):
            worst = excess.idxmax()
            sentences.append(
                f"The {name} is outside the training range of {least:,.1f} to {most:,.1f} on "
                f"{days:,} day{'s' * (days > 1)}, with {values[worst]:,.1f} on {worst:%Y-%m-%d}."
            )
    return sentences
