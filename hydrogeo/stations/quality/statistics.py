"""Summaries of a record: availability, monthly statistics, weekly normals and double mass."""

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.timestep import TimeStep, require_step, step_of
from hydrogeo.stations.quality.neighbours import as_table
from hydrogeo.stations.steps import aggregate
from hydrogeo.stations.variables import variable_of

# A month with more of its days missing than this has no value.
MAX_MISSING_SHARE = 0.1


def monthly_values(record: xr.DataArray) -> pd.DataFrame:
    """Tabulate each month's total for a depth, and its mean for anything else."""
    return as_table(aggregate(record, "month", max_missing=MAX_MISSING_SHARE))


def availability(record: xr.DataArray) -> pd.DataFrame:
    """Measure how complete each station's record is.

    Args:
        record: Readings over (time, station), by hours, days or months.

    Returns:
        The share of each month that has values, from 0 to 1, by month and station.

    >>> hours = pd.date_range("2021-04-01", periods=15 * 24, freq="h")
    >>> availability(xr.DataArray(np.zeros(hours.size), {"time": hours}, name="pr")).values
    array([[0.5]])
    """
    counts = as_table(record).notna().resample("MS").sum()
    days = counts.index.days_in_month
    steps_a_month = {"hour": 24 * days, "day": days}.get(step_of(record), 1)
    return counts.div(steps_a_month, axis=0)


def monthly_statistics(record: xr.DataArray) -> pd.DataFrame:
    """Describe each month of the year at each station.

    Args:
        record: Readings over (time, station), by hours, days or months.

    Returns:
        `count`, `mean`, `std`, `min`, `median` and `max` over the years, by station and month.
        They are of monthly totals in mm for a depth, and else of monthly means.
    """
    months = monthly_values(record)
    groups = months.groupby(months.index.month.rename("month"))
    names = ("count", "mean", "std", "min", "median", "max")
    return pd.DataFrame({name: groups.agg(name).unstack() for name in names})


def weekly_normals(record: xr.DataArray) -> pd.DataFrame:
    """Average each week of the year, over all the years.

    Args:
        record: Daily readings over (time, station). Any other step is refused.

    Returns:
        The mean of each of 52 weeks from 1 January, by station; for a depth, in mm in seven days.
    """
    require_step(record, [TimeStep.DAY], "weekly_normals")
    table = as_table(record)
    week = np.minimum((table.index.dayofyear - 1) // 7 + 1, 52).rename("week")
    return table.groupby(week).mean() * (7 if variable_of(record).reduction == "sum" else 1)


def double_mass(record: xr.DataArray) -> xr.Dataset:
    """Set each station's running total against the others' mean (Searcy and Hardison, 1960).

    A station is not part of its own reference, where its fault would hide itself. A month that it
    lacks is left out of both its sums, so that gaps make no false break.

    Args:
        record: Readings over (time, station), by hours, days or months.

    Returns:
        `total` and `reference` over (year, station), at the end of each year, and their
        correlation `r`. They are in mm for a depth, and else sums of monthly means.
    """
    months = monthly_values(record)
    others = months.count(axis=1) - 1
    reference = months.rsub(months.sum(axis=1), axis=0).div(others.where(others > 0), axis=0)
    months = months.where(reference.notna())
    year = months.index.year.rename("year")
    total = months.groupby(year).sum(min_count=1).cumsum()
    reference = reference.groupby(year).sum(min_count=1).cumsum()
    curves = xr.Dataset({"total": xr.DataArray(total), "reference": xr.DataArray(reference)})
    with np.errstate(invalid="ignore", divide="ignore"):
        r = xr.corr(curves["total"], curves["reference"], "year")
    return curves.assign(r=r.where(curves["total"].count("year") >= 3))
