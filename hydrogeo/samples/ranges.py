"""The range of the inputs that a model learnt from, and the days that go beyond it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.messages import Message, message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.samples.split import Split

# Any new year holds some record by a hair. This share of the range is let pass.
_MARGIN = 0.02
# Less rain or flow than in training is no surprise, so series in these units start at zero.
_UNITS_OF_AMOUNTS = ("(mm)", "(m³/s)")

WatchedSeries = Mapping[Message, pd.Series]  # each by date, and named with its unit in brackets


@dataclass(frozen=True)
class TrainingRanges:
    """The least and the most of each watched series in the train period."""

    names: tuple[str, ...]  # in English
    least: Floats
    most: Floats

    @classmethod
    def of(cls, watched: WatchedSeries, split: Split) -> Self:
        """Measure the ranges in the train period."""
        seen = [series[split.covers("train", series.index)] for series in watched.values()]
        return cls(
            names=tuple(map(str, watched)),
            least=np.array([series.min() for series in seen], dtype=float),
            most=np.array([series.max() for series in seen], dtype=float),
        )

    def exceeded_by(self, watched: WatchedSeries, step: TimeStep) -> list[str]:
        """Return a sentence for each series that leaves its range."""
        sentences: list[str] = []
        for name, series in watched.items():
            if name not in self.names:
                continue
            least = self.least[self.names.index(name)]
            most = self.most[self.names.index(name)]
            floor = min(least, 0) if name.endswith(_UNITS_OF_AMOUNTS) else least
            excess = np.maximum(series - most, floor - series) - _MARGIN * (most - least)
            if count := int((excess > 0).sum()):
                worst_day = excess.idxmax()
                sentence = message(
                    "The {name} is outside the training range of {least:,.1f} to {most:,.1f} on "
                    "{steps}, with {worst:,.1f} on {date:%Y-%m-%d}.",
                    steps=step.counted(count),
                    name=name,
                    least=least,
                    most=most,
                    worst=series[worst_day],
                    date=worst_day,
                )
                sentences.append(sentence)
        return sentences
