"""Estimators made of others: a variogram for each season or day, and a mask of dry places."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pykrige import OrdinaryKriging

from hydrogeo.core.arrays import Floats
from hydrogeo.interpolation.estimator import Estimator, Places, Readings
from hydrogeo.interpolation.variogram import Variogram

WET_MM = 0.1

_MIN_GAUGES_FOR_OWN_VARIOGRAM = 6
_LEAST_CHANCE_OF_RAIN = 0.5

# The days that share a variogram, with their estimator and what it prepared for them.
Groups = list[tuple[list[int], Any, Any]]


@dataclass
class ByVariogram:
    """Kriging of each day with its month's variogram or, if `daily`, with one fitted to it."""

    gauges_m: Floats
    estimator_with: Callable[[Variogram], Estimator]
    by_month: Mapping[int, Variogram]
    daily: bool = False
    _monthly_estimators: dict[Variogram, Estimator] = field(init=False)

    def __post_init__(self) -> None:
        variograms = set(self.by_month.values())
        self._monthly_estimators = {each: self.estimator_with(each) for each in variograms}

    def prepare(self, readings: Readings) -> Groups:
        """Solve each group of days with its own variogram."""
        return [
            (days, estimator, estimator.prepare(readings.on_days(days)))
            for days, estimator in self._groups(readings)
        ]

    def estimate(self, prepared: Groups, places: Places) -> Floats:
        """Krige each day at each point with its own variogram, as (day, point)."""
        return _in_order_of_days(
            [
                (days, estimator.estimate(solution, places.on_days(days)))
                for days, estimator, solution in prepared
            ]
        )

    def variance(self, prepared: Groups, places: Places) -> Floats:
        """Compute the kriging variance at each point, or that of each zone's mean."""
        return _in_order_of_days(
            [
                (days, estimator.variance(solution, places.on_days(days)))
                for days, estimator, solution in prepared
            ]
        )

    def leave_one_out(self, readings: Readings) -> tuple[Floats, Floats | None]:
        """Estimate each reading from the other gauges, with half its 90% interval if known."""
        estimates = []
        margins = []
        for days, estimator in self._groups(readings):
            own_estimates, own_margins = estimator.leave_one_out(readings.on_days(days))
            estimates.append((days, own_estimates))
            if own_margins is not None:
                margins.append((days, own_margins))
        return _in_order_of_days(estimates), _in_order_of_days(margins) if margins else None

    def _groups(self, readings: Readings) -> Iterator[tuple[list[int], Estimator]]:
        days_of = defaultdict(list)
        for day, month in enumerate(readings.months):
            own = _fit_with_pykrige(self.gauges_m, readings.values[day]) if self.daily else None
            days_of[own or self.by_month[month]].append(day)
        for variogram, days in days_of.items():
            yield days, self._monthly_estimators.get(variogram) or self.estimator_with(variogram)


def _in_order_of_days(parts: list[tuple[list[int], Floats]]) -> Floats:
    day_count = sum(len(days) for days, _ in parts)
    _, first_values = parts[0]
    whole = np.empty((day_count, first_values.shape[1]))
    for days, values in parts:
        whole[days] = values
    return whole


def _fit_with_pykrige(gauges_m: Floats, values: Floats) -> Variogram | None:
    has_value = ~np.isnan(values)
    if has_value.sum() < _MIN_GAUGES_FOR_OWN_VARIOGRAM or not np.ptp(values[has_value]):
        return None
    x, y = gauges_m[has_value].T
    try:
        fit = OrdinaryKriging(x, y, values[has_value], "spherical", weight=True)
        partial_sill, range_m, nugget = map(float, fit.variogram_model_parameters)
        return Variogram("spherical", range_m, partial_sill + nugget, nugget)
    except ValueError:  # its least squares found no start, or ended on no sill
        return None


@dataclass(frozen=True)
class DryMask:
    """An estimator that gives no rain where interpolating 1 (wet) and 0 (dry) gives under 0.5.

    Occurrence and amount are interpolated apart, after Barancourt, Creutin and Rivoirard (1992).
    """

    estimator: Estimator

    def prepare(self, readings: Readings) -> tuple[Any, Any]:
        """Prepare the interpolation of the amounts, and that of their occurrence."""
        return self.estimator.prepare(readings), self.estimator.prepare(_occurrence(readings))

    def estimate(self, prepared: tuple[Any, Any], places: Places) -> Floats:
        """Estimate the (day, point) amounts, and set those of the dry places to 0."""
        amounts, occurrence = prepared
        chance = self.estimator.estimate(occurrence, replace(places, drift=None))
        return np.where(chance < _LEAST_CHANCE_OF_RAIN, 0, self.estimator.estimate(amounts, places))

    def leave_one_out(self, readings: Readings) -> tuple[Floats, Floats | None]:
        """Estimate each reading from the other gauges. The interval is the unmasked one."""
        estimates, margins = self.estimator.leave_one_out(readings)
        chance, _ = self.estimator.leave_one_out(_occurrence(readings))
        return np.where(chance < _LEAST_CHANCE_OF_RAIN, 0, estimates), margins


def _occurrence(readings: Readings) -> Readings:
    is_gap = np.isnan(readings.values)
    return Readings(np.where(is_gap, np.nan, readings.values >= WET_MM), readings.months)
