"""Readings on a clock that is put forward in summer, so that one hour a year comes twice."""

from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from hydrogeo.core.errors import InputError

_MONTHS_OF_CHANGE = (2, 3, 4, 5, 9, 10, 11)
_SUNDAY = 6


def on_standard_time(stamps: pd.DatetimeIndex, stations: Any, zone: str) -> pd.DatetimeIndex:
    """Undo summer time. Of a station's two readings at one time, the earlier row is summer's.

    >>> night = pd.DatetimeIndex(["2021-10-31 01:00", "2021-10-31 02:00", "2021-10-31 02:00"])
    >>> on_standard_time(night, "A", "Europe/Madrid").hour.tolist()
    [0, 1, 2]
    """
    try:
        clock = ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            "'{zone}' is no time zone. Give one such as 'America/Santiago'.", zone=zone
        ) from None
    if stamps.unique().normalize().is_unique:  # days have no hour to move
        return stamps
    rows = pd.DataFrame({"time": stamps, "station": np.asarray(stations, object)[()]})
    is_summer = ~rows.duplicated(keep="first" if stamps[0] <= stamps[-1] else "last").to_numpy()
    local = stamps.tz_localize(clock, ambiguous=is_summer, nonexistent="shift_forward")
    positions, distinct = pd.factorize(local)
    ahead = pd.to_timedelta([each.dst() for each in distinct.to_pydatetime()])
    return local.tz_localize(None) - ahead[positions]


def refuse_repeated_hour(repeated: pd.DatetimeIndex, where: str) -> None:
    """Refuse times that come twice, if all lie in the night of a weekend when clocks change."""
    night = repeated + pd.Timedelta(hours=1)  # from 23:00 on Saturday
    is_then = (night.dayofweek == _SUNDAY) & (night.hour <= 4) & night.month.isin(_MONTHS_OF_CHANGE)
    if len(repeated) and is_then.all():
        raise InputError(
            "{where}: {time:%Y-%m-%d %H:%M} comes twice, as when summer time ends. Name the "
            "file's clock, as in time_zone = 'America/Santiago', to read it in standard time.",
            where=where,
            time=repeated[0],
        )
