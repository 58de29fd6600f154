"""The training, validation and test periods."""

import datetime as dt
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from hydrogeo.arrays import Flags
from hydrogeo.errors import InputError

PERIODS = ("train", "validation", "test")

Period = tuple[dt.date | str, dt.date | str]


@dataclass(frozen=True)
class Split:
    """Three periods that do not overlap, each as its first and last day.

    >>> Split(("1990-01-01", "1999-12-31"), ("2000-01-01", "2002-12-31"),
    ...       ("2003-01-01", "2005-12-31")).test
    (datetime.date(2003, 1, 1), datetime.date(2005, 12, 31))
    """

    train: Period
    validation: Period
    test: Period

    def __post_init__(self) -> None:
        for name in PERIODS:
            object.__setattr__(self, name, _as_dates(name, getattr(self, name)))
        for one, other in combinations(PERIODS, 2):
            (start, end), (other_start, other_end) = getattr(self, one), getattr(self, other)
            if start <= other_end and other_start <= end:
                raise InputError(
                    f"The {one} period ({start} to {end}) overlaps the {other} period "
                    f"({other_start} to {other_end}). Give each day to one period at most."
                )

    def covers(self, period: str, time: Any) -> Flags:
        """Which of the dates lie in a period."""
        start, end = getattr(self, period)
        days = np.asarray(time, dtype="M8[D]")
        return (days >= np.datetime64(start)) & (days <= np.datetime64(end))


def default_split(usable_days: pd.DatetimeIndex) -> Split:
    """The first half of the days trains, the next fifth validates and the rest tests."""
    parts = np.split(usable_days.date, [len(usable_days) // 2, len(usable_days) * 7 // 10])
    return Split(*((part[0], part[-1]) for part in parts))


def _as_dates(name: str, period: Any) -> tuple[dt.date, dt.date]:
    try:
        start, end = (dt.date.fromisoformat(str(day)[:10]) for day in period)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The {name} period must be two dates, such as [1990-10-01, 1999-09-30], not {period}."
        ) from error
    if end < start:
        raise InputError(f"The {name} period ends ({end}) before it starts ({start}). Swap them.")
    return start, end
