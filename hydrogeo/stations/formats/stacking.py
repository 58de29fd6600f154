"""Making one value of each station and time, however often a file repeats it."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Severity, message
from hydrogeo.stations.formats.request import Readings, Request
from hydrogeo.stations.formats.summer_time import refuse_repeated_hour

MAX_VALUES = 500_000_000
_FEW_VALUES, _MOST_GAPS_A_VALUE = 10_000_000, 1000


def require_room(times: int, stations: int, where: str) -> None:
    """Refuse an array that a laptop cannot hold."""
    if times * stations > MAX_VALUES:
        raise InputError(
            "{where} spans {times:,} dates at {stations:,} stations, and the limit is "
            "{max_values:,} values. Check for a mistyped year, or read fewer stations.",
            where=where,
            times=times,
            stations=stations,
            max_values=MAX_VALUES,
        )


def from_rows(
    stations: object, stamps: pd.DatetimeIndex, values: Floats, request: Request, where: str
) -> pd.DataFrame:
    """Pivot rows of (station, time, value) to a table by time and station. One id may serve all."""
    row, times = pd.factorize(stamps, sort=True)
    column, ids = (0, [stations]) if isinstance(stations, str) else pd.factorize(stations)
    require_room(len(times), len(ids), where)
    if len(times) * len(ids) > max(_FEW_VALUES, _MOST_GAPS_A_VALUE * len(values)):
        raise InputError(
            "{where} has {stations:,} stations on {times:,} dates, and only {count:,} values, so "
            "its column of stations may number its rows. Remove that column, or read fewer "
            "stations.",
            where=where,
            stations=len(ids),
            times=len(times),
            count=len(values),
        )
    has_value = ~np.isnan(values)
    cell, values = (row * len(ids) + column)[has_value], values[has_value]
    table = np.full((len(times), len(ids)), np.nan)
    table.ravel()[cell[::-1]] = values[::-1]
    if repeats := cell.size - np.count_nonzero(~np.isnan(table)):
        if not times.normalize().is_unique:
            is_repeat = pd.Index(cell).duplicated()
            adds_rain = (values > 0) & (request.variable.reduction == "sum")
            if (is_repeat & (adds_rain | (table.ravel()[cell] != values))).any():
                refuse_repeated_hour(times[cell[is_repeat] // len(ids)], where)
        conflicts = [
            message(
                "{time} at {station} ({first:g} and {second:g})",
                time=_label(times[cell[i] // len(ids)]),
                station=ids[cell[i] % len(ids)],
                first=table.flat[cell[i]],
                second=values[i],
            )
            for i in np.flatnonzero(table.ravel()[cell] != values)[:100]
        ]
        if conflicts:
            raise InputError(
                "{where}: duplicate dates with different values: {conflicts}. Keep one value for "
                "each date; of a workbook, name one 'sheet'.",
                where=where,
                conflicts=listing(conflicts, most=3),
            )
        request.duplicate_count += int(repeats)
    return pd.DataFrame(table, times, list(ids))


def merged(tables: Sequence[pd.DataFrame], request: Request, where: str) -> pd.DataFrame:
    """Merge tables by time and station, which may repeat either, into one that repeats neither."""
    ids = [station for table in tables for station in table.columns]
    if len(tables) == 1 and tables[0].index.is_unique:
        return tables[0]
    if len(set(ids)) == len(ids) and all(table.index.is_unique for table in tables):
        return pd.concat(tables, axis=1, sort=True)
    distinct = pd.Index(ids).unique()
    codes = np.concatenate([np.tile(distinct.get_indexer(t.columns), len(t)) for t in tables])
    stamps = pd.DatetimeIndex(np.concatenate([t.index.repeat(t.shape[1]) for t in tables]))
    values = np.concatenate([table.to_numpy().ravel() for table in tables])
    return from_rows(pd.Categorical.from_codes(codes, distinct), stamps, values, request, where)


def joined_spellings(readings: Readings, where: str) -> Readings:
    """Make one station of ids that differ only in case or accents, unless their values clash."""
    values = readings.values
    spellings: dict[str, list[str]] = {}
    for station in values.columns:
        letters = unicodedata.normalize("NFKD", station.casefold())
        key = "".join(letter for letter in letters if not unicodedata.combining(letter))
        spellings.setdefault(" ".join(key.split()).rstrip("."), []).append(station)
    renamed: dict[str, str] = {}
    for first, *others in (ids for ids in spellings.values() if len(ids) > 1):
        own = values[[first, *others]]
        if not (own.max(axis=1) > own.min(axis=1)).any():
            values = values.drop(columns=others)
            values[first] = own.max(axis=1)
            renamed |= dict.fromkeys(others, first)
    if renamed:
        warn(
            "{file}: ids that differ only in case or accents were read as one station: {ids}.",
            file=where,
            ids=listing(f"{other} = {first}" for other, first in renamed.items()),
            severity=Severity.NOTE,
        )
    return Readings(values, readings.places.rename(index=renamed))


def _label(stamp: pd.Timestamp) -> str:
    return f"{stamp:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
