"""The inputs of a neural network: patterns of the weather, their scaling and their range.

Scalers and ranges are fitted on the train period alone.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hydrogeo.core.arrays import Floats
from hydrogeo.core.messages import Message, message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.samples.split import Split

# A pattern with less of the variance than this is rounding noise.
_LEAST_VARIANCE_SHARE = 1e-4

Scaling = Literal["standard", "robust", "range"]

_LEAST_SPREAD = 1e-9
# An interquartile range under this share of the standard deviation is no usable spread.
_LEAST_QUARTILE_SHARE = 0.1

# Any new year holds some record by a hair. This share of the range is let pass.
_RANGE_MARGIN = 0.02
# Less rain or flow than in training is no surprise, so series in these units start at zero.
_UNITS_OF_AMOUNTS = ("(mm)", "(m³/s)")

WatchedSeries = Mapping[Message, pd.Series]  # each by date, and named with its unit in brackets


def spatial_patterns(training: Floats, shares: Floats, most: int) -> Floats:
    """Return (hru, pattern) weights: the basin mean, then the main ways that HRUs depart from it.

    Neighbouring HRUs have nearly the same weather, so a few area-weighted principal components
    (empirical orthogonal functions; Lorenz, 1956) carry it without dozens of collinear inputs.
    """
    if most == 1:
        return shares[:, None]
    less_basin_mean = np.eye(shares.size) - shares[:, None]
    anomalies = training - training.mean(axis=0)
    total_variance = ((anomalies * np.sqrt(shares)) ** 2).sum()
    departures = anomalies @ less_basin_mean * np.sqrt(shares)
    _, singular_values, components = np.linalg.svd(departures, full_matrices=False)
    is_clear = singular_values**2 > _LEAST_VARIANCE_SHARE * total_variance
    components = components[is_clear][: most - 1]
    # A component's sign is arbitrary. Its largest weight is made positive on every machine.
    largest = np.take_along_axis(components, np.abs(components).argmax(axis=1)[:, None], axis=1)
    patterns = less_basin_mean @ (components * np.sign(largest) * np.sqrt(shares)).T
    return np.column_stack([shares, patterns])


def lagged(values: Floats, lags: int) -> Floats:
    """Return each column today and on the `lags` days before. Day one stands for earlier days.

    >>> lagged(np.array([[1.0], [2.0], [3.0]]), lags=1).tolist()
    [[1.0, 1.0], [2.0, 1.0], [3.0, 2.0]]
    """
    days = np.arange(len(values))
    return np.hstack([values[np.maximum(days - lag, 0)] for lag in range(lags + 1)])


def running_mean(values: Floats, memory_days: float, start: float) -> Floats:
    """Return the running mean m_t = k m_t-1 + (1 - k) x_t, with k = exp(-1 / memory_days)."""
    decay = np.exp(-1 / memory_days)
    return lfilter([1 - decay], [1, -decay], values - start) + start


def signed_power(values: Floats, power: float) -> Floats:
    """Raise the size of each value to a power, and keep its sign."""
    return np.sign(values) * np.abs(values) ** power


def season_waves(share_of_year: Floats) -> Floats:
    """Return the sine and the cosine of the time of year, as two columns."""
    angle = 2 * np.pi * share_of_year
    return np.column_stack([np.sin(angle), np.cos(angle)])


class Scaler(NamedTuple):
    """For each column, the value that becomes 0, and what multiplies a departure from it."""

    centre: Floats
    gain: Floats


def fit_scaler(training: Floats, scaling: Scaling) -> Scaler:
    """Fit a scaler to the columns of a table, passing over its gaps.

    "standard" takes the mean and the standard deviation, "robust" the median and the
    interquartile range, and "range" maps onto [-1, 1]. Daily rain often has no interquartile
    range, and then its standard deviation serves. A constant column becomes 0.

    >>> scaled(np.array([[4.0]]), fit_scaler(np.array([[0.0], [np.nan], [4.0]]), "range")).item()
    1.0
    """
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a column of gaps
        least, lower, median, upper, most = np.nanpercentile(training, [0, 25, 50, 75, 100], axis=0)
        centre = np.nanmean(training, axis=0)
        spread = np.nanstd(training, axis=0)
    if scaling == "robust":
        centre = median
        quartile_range = upper - lower
        spread = np.where(quartile_range > _LEAST_QUARTILE_SHARE * spread, quartile_range, spread)
    elif scaling == "range":
        centre = (least + most) / 2
        spread = (most - least) / 2
    return Scaler(np.nan_to_num(centre), gain_for(spread))


def gain_for(spread: Floats) -> Floats:
    """Return one over the spread, and 0 where there is none."""
    return np.divide(1, spread, out=np.zeros(np.shape(spread)), where=spread > _LEAST_SPREAD)


def scaled(values: Floats, scaler: Scaler) -> Floats:
    """Scale each column of some values: (value - centre) × gain."""
    return (values - scaler.centre) * scaler.gain


def unscaled(values: Floats, scaler: Scaler) -> Floats:
    """Bring scaled values back to their own unit: value / gain + centre."""
    return values / scaler.gain + scaler.centre


@dataclass(frozen=True)
class TrainingRanges:
    """The least and the most of each watched series in the train period."""

    names: tuple[str, ...]  # in English
    least: Floats
    most: Floats

    @classmethod
    def of(cls, watched: WatchedSeries, split: Split) -> Self:
        """Measure the range of each watched series in the train period."""
        seen = [series[split.covers("train", series.index)] for series in watched.values()]
        return cls(
            names=tuple(map(str, watched)),
            least=np.array([series.min() for series in seen], dtype=float),
            most=np.array([series.max() for series in seen], dtype=float),
        )

    def exceeded_by(self, watched: WatchedSeries, step: TimeStep) -> list[str]:
        """Return a sentence for each series that leaves its training range."""
        sentences: list[str] = []
        for name, series in watched.items():
            if name not in self.names:
                continue
            least = self.least[self.names.index(name)]
            most = self.most[self.names.index(name)]
            floor = min(least, 0) if name.endswith(_UNITS_OF_AMOUNTS) else least
            excess = np.maximum(series - most, floor - series) - _RANGE_MARGIN * (most - least)
            if count := int((excess > 0).sum()):
                worst_day = excess.idxmax()
                sentence = message(
                    "The {name} is outside the training range of {least:,.1f} to {most:,.1f} on "
                    "{steps}, with {worst:,.1f} on {date:%Y-%m-%d}.",
                    steps=step.counted(count),
                    name=name,
                    least=least,
                    most=most,
                    worst=series[worst_day],
                    date=worst_day,
                )
                sentences.append(sentence)
        return sentences
