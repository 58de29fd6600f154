"""Dates for files that hold none: from their names, or from the first date that the user gives."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.timestep import TimeStep
from hydrogeo.gridded.names import dates_in_names
from hydrogeo.gridded.source import Source


def with_dates(sources: list[Source], start: Any, step: TimeStep | None) -> list[Source]:
    """The same files, each with the dates of its fields."""
    undated = [source for source in sources if source.dates is None]
    has_stacks = any(source.count > 1 for source in undated)
    # A year in the name of a stack is weaker evidence than the user's word.
    named = None if has_stacks and start is not None else _dated_by_name(undated)
    if named is not None:
        by_path = {source.path: source for source in named}
        sources = [by_path.get(source.path, source) for source in sources]
        _require_start(sources, start)
        return sources
    if len(undated) < len(sources) or start is None or step is None:
        raise _no_dates(sources, undated)

    counts = [source.count for source in sources]
    first = _as_date(start)
    if step == TimeStep.MONTH:
        first = first.normalize().replace(day=1)
    dates = pd.date_range(first, periods=sum(counts), freq=step.frequency)
    return [
        replace(source, dates=dates[end - source.count : end], period=step.value)
        for source, end in zip(sources, np.cumsum(counts), strict=True)
    ]


def _dated_by_name(sources: list[Source]) -> list[Source] | None:
    """A stack may hold the days or the months of the year, or the days of the month, it names."""
    if not sources:
        return []
    found = dates_in_names([source.path.name for source in sources])
    if found is None:
        return None
    if all(source.count == 1 for source in sources):
        return [
            replace(source, dates=found.dates[[position]], period=found.period)
            for position, source in enumerate(sources)
        ]
    dated = []
    for source, first in zip(sources, found.dates, strict=True):
        # Two years in a name are a span, which may begin in any month.
        if len(re.findall(r"(?<!\d)(?:19|20)\d\d", source.path.name)) > 1:
            return None
        days_in = {"month": first.days_in_month, "year": 366 if first.is_leap_year else 365}
        if source.count == days_in.get(str(found.period)):
            step = TimeStep.DAY
        elif found.period == "year" and source.count == 12:
            step = TimeStep.MONTH
        else:
            return None
        dates = pd.date_range(first, periods=source.count, freq=step.frequency)
        dated.append(replace(source, dates=dates, period=step.value))
    return dated


def _require_start(sources: list[Source], start: Any) -> None:
    if start is None:
        return
    first = min(source.dates.min() for source in sources if source.dates is not None)
    if _as_date(start).normalize() != first.normalize():
        raise InputError(
            "{path} has its own dates, from {first:%Y-%m-%d}. Leave start out: it is for files "
            "that have none.",
            path=sources[0].path,
            first=first,
        )


def _as_date(start: Any) -> pd.Timestamp:
    try:
        if re.match(r"\d{4}(-\d\d|$)", str(start)):
            return pd.Timestamp(str(start)).tz_localize(None)
    except ValueError:
        pass
    raise InputError(
        "start is '{start}', which is not a date. Write it as 1983-01-01.", start=start
    )


def _no_dates(sources: list[Source], undated: list[Source]) -> InputError:
    names = [source.path.name for source in undated]
    strays = [name for name in names if not re.search(r"(?:18|19|20|21)\d\d", name)]
    if len(undated) < len(sources) or 0 < len(strays) < len(names):
        return InputError(
            "{strays}: no date is given, unlike in the other files. Leave such files out, with a "
            "pattern such as chirps*.tif.",
            strays=listing(strays or names, most=3),
        )
    return InputError(
        "{undated}: {count:,} fields have no dates. Give the first date and the step, as in start "
        '= "1983-01-01" and step = "day" or "month".',
        undated=listing((source.path for source in undated), most=2),
        count=sum(source.count for source in undated),
    )
