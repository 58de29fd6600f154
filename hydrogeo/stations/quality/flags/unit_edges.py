"""The readings at which a change of unit starts and ends, once its months are roughly known."""

import numpy as np
import pandas as pd
from scipy import ndimage

from hydrogeo.core.arrays import Floats
from hydrogeo.stations.quality.neighbours import median_of_reported

_REACH = pd.DateOffset(months=6)
# All evidence is a log-likelihood ratio. A season of drizzle fits either unit, and is kept out.
_EVIDENCE_AGAINST_OTHER_MONTHS = 0.5
_MOST_EVIDENCE_OF_NEIGHBOURS = 3


def edges_of(
    rain_mm: pd.Series, around_mm: Floats, months: pd.DatetimeIndex, factor: float
) -> slice:
    """The likeliest stretch in the other unit, from its first wet reading to its last.

    Args:
        rain_mm: The gauge's readings, by date.
        around_mm: The median of its sound neighbours at each step, or NaN.
        months: The first day of each month that seems to be in the other unit.
        factor: The readings in that unit over the true depths.
    """
    wet = np.flatnonzero(rain_mm > 0)
    dates = rain_mm.index[wet]
    logs = np.log(rain_mm.to_numpy()[wet])
    end = months[-1] + pd.DateOffset(months=1)
    is_outside = (dates < months[0]) | (dates >= end)

    sound_logs = logs[is_outside]
    of_size = _log_density(logs - np.log(factor), sound_logs) - _log_density(logs, sound_logs)
    log_ratios = logs - np.log(np.where(around_mm > 0, around_mm, np.nan)[wet])
    share_of_factor = (log_ratios - median_of_reported(log_ratios[is_outside])) / np.log(factor)
    of_neighbours = _MOST_EVIDENCE_OF_NEIGHBOURS * np.clip(2 * share_of_factor - 1, -1, 1)
    evidence = np.where(np.isnan(of_neighbours), of_size, of_neighbours)
    evidence[is_outside] -= _EVIDENCE_AGAINST_OTHER_MONTHS

    earliest, latest = dates.searchsorted([months[0] - _REACH, end + _REACH])
    middle = int(dates.searchsorted([months[0], end]).mean())
    first = middle - evidence[earliest : middle + 1][::-1].cumsum().argmax()
    last = middle + evidence[middle:latest].cumsum().argmax()
    return slice(wet[first], wet[last] + 1)


def _log_density(logs: Floats, sample: Floats) -> Floats:
    """A smoothed histogram of the sample, with a floor so that no one reading decides."""
    bins = np.arange(-12, 12, 0.1)
    counts = ndimage.gaussian_filter1d(np.histogram(sample, bins)[0].astype(float), 3)
    return np.log(np.interp(logs, bins[:-1] + 0.05, counts) + 0.002 * counts.max() + 1e-9)
