"""Water years, and the extreme of each."""

import numpy as np
import pandas as pd

from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Message, Severity, message, plural
from hydrogeo.core.timestep import water_years

MAX_MISSING_SHARE = 0.1  # of a year or a month that counts as complete

_DAY = pd.Timedelta(days=1)


def step_hours(series: pd.Series) -> float | None:
    """Return the length of each step of a regular series; None for months."""
    if len(series) < 2:
        return 24.0
    step = series.index[1] - series.index[0]
    return None if step > _DAY else step / pd.Timedelta(hours=1)


def duration_label(hours: float) -> Message:
    """Return a duration in minutes, hours or days.

    >>> duration_label(0.5), duration_label(6), duration_label(72)
    ('30 min', '6 h', '3 days')
    """
    if hours < 1:
        return message("{minutes:.3g} min", minutes=60 * hours)
    if hours % 24:
        return message("{hours:.3g} h", hours=hours)
    return plural("{count} day", "{count} days", round(hours / 24))


def driest_month(series: pd.Series) -> int:
    """The month with the lowest mean. A year that starts with it cuts no flood season in two."""
    return int(series.groupby(series.index.month).mean().fillna(np.inf).idxmin())


def wettest_month(series: pd.Series) -> int:
    """Return the month with the highest mean. A year that starts with it cuts no drought in two."""
    return int(series.groupby(series.index.month).mean().fillna(-np.inf).idxmax())


def annual_maxima(
    series: pd.Series,
    first_month: int,
    *,
    steps: int = 1,
    is_depth: bool = False,
    max_missing: float = MAX_MISSING_SHARE,
) -> pd.DataFrame:
    """Return the largest sum or mean of some consecutive steps in each water year.

    A year that lacks more than `max_missing` of its time is not used, since its largest value may
    be among those lacking. The exception is one whose maximum is above that of every complete
    year: a great flood often takes the gauge with it.

    Args:
        series: Values on regular steps, with NaN in the gaps.
        first_month: The month in which a year starts, from 1 to 12.
        steps: How many steps are summed or averaged.
        is_depth: Sum them, as for rain.
        max_missing: A share, from 0 to below 1.

    Returns:
        `date` (the first of the steps), `value`, `missing_share` and `is_used`, by the calendar
        year in which each water year starts. A year with no value at all has no row.
    """
    windows = series.rolling(steps)
    running = series if steps == 1 else windows.sum() if is_depth else windows.mean()
    years = _years_of(series, running, first_month, max_missing, "idxmax")
    years["date"] = series.index[series.index.get_indexer(years["date"]) - (steps - 1)]
    years["is_used"] |= years["value"] > years.loc[years["is_used"], "value"].max()
    return years


def annual_minima(series: pd.Series, first_month: int, steps: int) -> pd.DataFrame:
    """The lowest mean of some consecutive steps in each water year, with its date and gaps."""
    running = series.rolling(steps).mean()
    return _years_of(series, running, first_month, MAX_MISSING_SHARE, "idxmin")


def used_values(years: pd.DataFrame) -> pd.Series:
    """The maxima or minima of the years that are complete enough to count, by year."""
    return years.loc[years["is_used"], "value"]


def warn_of_incomplete_years(name: str, years: pd.DataFrame, max_missing: float) -> None:
    """Name the years that were left out, and any that was kept though it is incomplete."""
    if len(left_out := years.index[~years["is_used"]]):
        warn(
            "{name}: years that lack more than {share:.0%} of their record were left out: {years}.",
            name=name,
            share=max_missing,
            years=listing(left_out, most=12),
            severity=Severity.NOTE,
        )
    if len(kept := years.index[years["is_used"] & (years["missing_share"] > max_missing + 1e-9)]):
        warn(
            "{name}: {years} is incomplete, but was kept because no complete year has so large a "
            "value.",
            name=name,
            years=listing(kept),
            severity=Severity.NOTE,
        )


def _years_of(
    series: pd.Series, running: pd.Series, first_month: int, max_missing: float, extreme: str
) -> pd.DataFrame:
    if first_month not in range(1, 13):
        raise InputError(
            "A water year starts in a month from 1 to 12, not {first_month}.",
            first_month=first_month,
        )
    if not 0 <= max_missing < 1:
        raise InputError(
            "max_missing must be a share from 0 to below 1, such as 0.1, not {max_missing}.",
            max_missing=max_missing,
        )
    # A running sum leaves rounding errors where it should be exactly 0.
    running = running.dropna().round(9)
    dates = running.groupby(water_years(running.index, first_month)).agg(extreme)
    starts = [pd.Timestamp(year, first_month, 1) for year in dates.index]
    year_hours = np.array([24 * (day + pd.DateOffset(years=1) - day).days for day in starts])
    hours = step_hours(series)
    steps_a_year = 12 if hours is None else year_hours / hours
    counts = series.groupby(water_years(series.index, first_month)).count()[dates.index]
    missing_share = 1 - counts / steps_a_year
    years = pd.DataFrame({"date": dates, "value": running[dates].to_numpy(float)})
    years["missing_share"] = missing_share
    years["is_used"] = missing_share <= max_missing + 1e-9
    return years.rename_axis("year")
