"""Whether the rain given to a prediction is of the run's own kind."""

import pandas as pd

from hydrogeo.core.errors import warn
from hydrogeo.core.messages import Severity, message

_LEAST_WET_DAYS, _LEAST_DAYS = 8, 60
# New rain must pass the run's own extreme by this factor.
_MARGIN = 2.0
_LEAST_NOTABLE_MM = 20


def warn_of_unlike_rain(old_mm: pd.Series, new_mm: pd.Series) -> None:
    """Compare new daily basin rain with the most extreme like stretch of the run's record.

    One test takes the total of the same days of the year. The other takes the mean wet day, over
    as many wet days, which a change of unit moves and a drought hardly does.
    """
    old_mm, new_mm = old_mm.dropna(), new_mm.dropna()
    for new, old in (_totals(old_mm, new_mm), _wet_day_means(old_mm, new_mm)):
        if old.empty:
            continue
        if _MARGIN * new < old.min():
            cause = message("too little: it may be in inches or cm")
        elif new > 2 * _MARGIN * old.max():
            cause = message("too much: it may be in tenths of a mm")
        else:
            continue
        warn(
            "The new rain is {factor:.2g} times the run's usual, and outside the training range by "
            "far. That is {cause}. State its unit with --units.",
            factor=new / old.median(),
            cause=cause,
            severity=Severity.GRAVE,
        )
        return


def _totals(old_mm: pd.Series, new_mm: pd.Series) -> tuple[float, pd.Series]:
    """The new total, and that of the same dates in each of the run's years that has them."""
    days = new_mm.index.dayofyear.unique()
    if len(days) < _LEAST_DAYS:
        return 0.0, pd.Series(dtype=float)
    same = old_mm[old_mm.index.dayofyear.isin(days)]
    seasons = same.groupby((same.index - pd.Timedelta(days=days[0] - 1)).year)
    totals_mm = len(days) * seasons.mean()[seasons.size() >= 0.9 * len(days)]
    if len(totals_mm) < 3 or totals_mm.min() < _LEAST_NOTABLE_MM:
        return 0.0, pd.Series(dtype=float)
    # Rain varies too much for a few years to show its driest season: allow a fifth of the usual.
    floor_mm = pd.Series([_MARGIN * totals_mm.median() / 5])
    return len(days) * new_mm.mean(), pd.concat([totals_mm, floor_mm])


def _wet_day_means(old_mm: pd.Series, new_mm: pd.Series) -> tuple[float, pd.Series]:
    old_wet_mm, new_wet_mm = old_mm[old_mm > 0], new_mm[new_mm > 0]
    count = min(len(new_wet_mm), len(old_wet_mm) // 4)
    if count < _LEAST_WET_DAYS:
        return 0.0, pd.Series(dtype=float)
    return new_wet_mm.mean(), old_wet_mm.rolling(count).mean().dropna()
