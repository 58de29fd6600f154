"""Making days from hourly and twelve-hourly readings."""

import numpy as np
import pandas as pd

from hydrogeo.errors import InputError

_DAY = pd.Timedelta(days=1)
# A mean or an extreme needs this share of a day's usual readings. A sum needs them all.
_LEAST_SHARE = 0.75


def to_days(
    record: pd.DataFrame, reduction: str, day_ends_at: int | None, stamped_at: str, name: str
) -> pd.DataFrame:
    """One row for each day. A station with one reading a day keeps the dates that it has."""
    if day_ends_at is not None and day_ends_at not in range(25):
        raise InputError(f"day_ends_at must be an hour from 0 to 24, not {day_ends_at!r}.")
    if stamped_at not in ("start", "end"):
        raise InputError(f"stamped_at must be 'start' or 'end', not {stamped_at!r}.")
    dates = record.index.normalize()
    if dates.is_unique:
        return record if dates.equals(record.index) else record.set_axis(dates)
    days = {}
    for station, column in record.items():
        readings = column.dropna().sort_index()
        if readings.index.normalize().is_unique:
            days[station] = readings.set_axis(readings.index.normalize())
        elif day_ends_at is None:
            raise InputError(
                f"{name} has more than one reading a day at {station}. State the hour at which a "
                "day ends, as in day_ends_at = 7; 24 gives calendar days."
            )
        else:
            where = f"{name}, station {station}"
            days[station] = _station_days(readings, reduction, day_ends_at % 24, stamped_at, where)
    return pd.DataFrame(days)


def _station_days(
    readings: pd.Series, reduction: str, hour: int, stamped_at: str, where: str
) -> pd.Series:
    """A day is labelled by the date on which it starts."""
    since_start = readings.index - pd.Timedelta(hours=hour)
    day = since_start.floor("D") if stamped_at == "start" else since_start.ceil("D") - _DAY
    groups = readings.groupby(day)
    counts = groups.size()
    if reduction != "sum":
        return groups.agg(reduction).where(counts >= _LEAST_SHARE * counts.mode().max())
    interval = pd.Series(np.diff(readings.index)).mode().min()
    is_on_time = (since_start - since_start.normalize()) % interval == pd.Timedelta(0)
    if _DAY % interval or is_on_time.mean() < 0.9:
        clock = ", ".join(sorted(set(readings.index[:48].strftime("%H:%M")))[:4])
        raise InputError(
            f"{where}: readings at {clock} do not fill a day that ends at {hour:02d}:00. "
            "They must be evenly spaced, and day_ends_at must be one of their hours."
        )
    on_time = pd.Series(is_on_time).groupby(day).sum()
    return groups.sum().where(on_time == _DAY // interval)
