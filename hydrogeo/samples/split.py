"""The training, validation and test periods."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Flags
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import joined, message
from hydrogeo.core.timestep import TimeStep, water_years

PERIODS = ("train", "validation", "test")

Span = tuple[dt.date | str, dt.date | str]
Period = Span | Sequence[Span]

_LEAST_DAYS_A_YEAR = 330
_LEAST_YEARS = 5


@dataclass(frozen=True)
class Split:
    """Three periods that do not overlap, each as its first and last day, or a list of such spans.

    Args:
        train: The days from which weights and scalers are learnt.
        validation: The days that stop the training and choose among its results.
        test: The days that are only scored, and decide nothing.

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
        spans = [(name, *span) for name in PERIODS for span in self.spans(name)]
        for (one, start, end), (other, other_start, other_end) in combinations(spans, 2):
            if start <= other_end and other_start <= end:
                raise InputError(
                    "The {one} period ({start} to {end}) overlaps the {other} period "
                    "({other_start} to {other_end}). Give each day to one period at most.",
                    one=one,
                    start=start,
                    end=end,
                    other=other,
                    other_start=other_start,
                    other_end=other_end,
                )

    @classmethod
    def wet_years(cls, rain_mm: xr.DataArray | pd.Series) -> Self:
        """Split the water years by their rain, as in Klemeš's (1986) differential test.

        The driest half trains, the next fifth validates and the wettest test. The rain alone
        ranks the years, so the flow of the test period decides nothing.

        Args:
            rain_mm: One series in mm a step, NaN on the steps that are not to be used.

        Returns:
            Periods of whole water years, which begin in the driest month.
        """
        rain = rain_mm.to_series() if isinstance(rain_mm, xr.DataArray) else rain_mm
        least_steps = TimeStep.of(rain.index).steps_in(_LEAST_DAYS_A_YEAR)
        rain = rain.dropna()
        month = water_year_start(rain)
        by_year = rain.groupby(water_years(rain.index, month))
        years = by_year.mean()[by_year.size() >= least_steps].sort_values(kind="stable")
        if len(years) < _LEAST_YEARS:
            raise InputError(
                "The wet-year split needs {least_years} whole years of rain and flow after the "
                "warm-up, and there are {count}. Give longer records, or dates.",
                least_years=_LEAST_YEARS,
                count=len(years),
            )
        return cls(*(_spans_of_years(part, month) for part in _parts(years.index.to_numpy())))

    def spans(self, period: str) -> tuple[tuple[dt.date, dt.date], ...]:
        """List the stretches of a period.

        Args:
            period: "train", "validation" or "test".

        Returns:
            The first and the last day of each stretch.
        """
        dates = getattr(self, period)
        return (dates,) if isinstance(dates[0], dt.date) else dates

    def covers(self, period: str, time: Any, until: Any = None) -> Flags:
        """Tell which dates lie in a period.

        Args:
            period: "train", "validation" or "test".
            time: Dates. An hour belongs to its day.
            until: For each date, the last day of a stretch that must lie wholly in the period.

        Returns:
            True or False for each date.
        """
        first = np.asarray(time, dtype="M8[D]")
        last = first if until is None else np.asarray(until, dtype="M8[D]")
        inside = [
            (first >= np.datetime64(start)) & (last <= np.datetime64(end))
            for start, end in self.spans(period)
        ]
        return np.any(inside, axis=0)

    def period_of(self, time: Any, until: Any = None) -> np.ndarray:
        """Name the period of each date.

        Args:
            time: Dates.
            until: For each date, the last day of a stretch that must lie wholly in one period.

        Returns:
            "train", "validation" or "test" for each date, or "" where no period holds it.
        """
        return np.select([self.covers(period, time, until) for period in PERIODS], PERIODS, "")

    def describe(self, period: str) -> str:
        """Write out a period's dates.

        Args:
            period: "train", "validation" or "test".

        Returns:
            Text such as "1990-01-01 to 1999-12-31", which the report can translate.
        """
        return joined(
            message("{start} to {end}", start=start, end=end) for start, end in self.spans(period)
        )


def default_split(usable: pd.DatetimeIndex) -> Split:
    """Split steps so that the first half trains, the next fifth validates and the rest tests."""
    step = TimeStep.of(usable)
    parts = _parts(usable.normalize().unique().date)
    if step == TimeStep.MONTH:
        return Split(*((part[0], part[-1] + pd.offsets.MonthEnd()) for part in parts))
    return Split(*((part[0], part[-1]) for part in parts))


def water_year_start(rain_mm: pd.Series) -> int:
    """Return the driest month, so that no wet season is cut in two."""
    return int(rain_mm.groupby(rain_mm.index.month).mean().idxmin())


def _parts(ordered: np.ndarray) -> list[np.ndarray]:
    """Cut a sequence into its first half, the next fifth and the rest."""
    return np.split(ordered, [len(ordered) // 2, len(ordered) * 7 // 10])


def _spans_of_years(years: np.ndarray, first_month: int) -> list[Span]:
    """Join the water years that follow one another."""
    years = np.sort(years)
    spans: list[Span] = []
    for run in np.split(years, np.flatnonzero(np.diff(years) > 1) + 1):
        first_day = dt.date(run[0], first_month, 1)
        last_day = dt.date(run[-1] + 1, first_month, 1) - dt.timedelta(days=1)
        spans.append((first_day, last_day))
    return spans


def _as_dates(name: str, period: Any) -> Any:
    if isinstance(period, list | tuple) and period and isinstance(period[0], list | tuple):
        spans = tuple(sorted(_as_dates(name, span) for span in period))
        return spans[0] if len(spans) == 1 else spans
    try:
        start, end = (dt.date.fromisoformat(str(day)[:10]) for day in period)
    except (TypeError, ValueError) as error:
        raise InputError(
            "The {name} period must be two dates, such as [1990-10-01, 1999-09-30], not {period}.",
            name=name,
            period=period,
        ) from error
    if end < start:
        raise InputError(
            "The {name} period ends ({end}) before it starts ({start}). Swap them.",
            name=name,
            end=end,
            start=start,
        )
    return start, end
