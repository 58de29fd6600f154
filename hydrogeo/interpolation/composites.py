"""Estimators made of others: a variogram for each season or day, and a mask of dry places."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pykrige import OrdinaryKriging

from hydrogeo.arrays import Floats
from hydrogeo.interpolation.estimator import Days, Estimator, Places
from hydrogeo.interpolation.variogram import Variogram

WET_MM = 0.1

_MIN_GAUGES_FOR_OWN_VARIOGRAM = 6

Groups = list[tuple[list[int], Any, Any]]  # rows, their estimator, and what it prepared


@dataclass
class ByVariogram:
    """Each day uses its month's variogram or, if `daily`, one that PyKrige can fit to it."""

    gauges_m: Floats
    make: Callable[[Variogram], Estimator]
    by_month: Mapping[int, Variogram]
    daily: bool = False
    _made: dict[Variogram, Estimator] = field(init=False)

    def __post_init__(self) -> None:
        self._made = {variogram: self.make(variogram) for variogram in set(self.by_month.values())}

    def prepare(self, days: Days) -> Groups:
        return [(rows, own, own.prepare(days.rows(rows))) for rows, own in self._groups(days)]

    def estimate(self, prepared: Groups, places: Places) -> Floats:
        return _joined(
            [(rows, own.estimate(part, places.on_days(rows))) for rows, own, part in prepared]
        )

    def variance(self, prepared: Groups, places: Places) -> Floats:
        return _joined(
            [(rows, own.variance(part, places.on_days(rows))) for rows, own, part in prepared]
        )

    def leave_one_out(self, days: Days) -> tuple[Floats, Floats | None]:
        parts = [(rows, *own.leave_one_out(days.rows(rows))) for rows, own in self._groups(days)]
        margins = [(rows, margin) for rows, _, margin in parts if margin is not None]
        return _joined([part[:2] for part in parts]), _joined(margins) if margins else None

    def _groups(self, days: Days) -> Iterator[tuple[list[int], Estimator]]:
        rows_of = defaultdict(list)
        for row, month in enumerate(days.months):
            own = _fit_with_pykrige(self.gauges_m, days.values[row]) if self.daily else None
            rows_of[own or self.by_month[month]].append(row)
        for variogram, rows in rows_of.items():
            yield rows, self._made.get(variogram) or self.make(variogram)


def _joined(parts: list[tuple[list[int], Floats]]) -> Floats:
    whole = np.empty((sum(len(rows) for rows, _ in parts), parts[0][1].shape[1]))
    for rows, values in parts:
        whole[rows] = values
    return whole


def _fit_with_pykrige(gauges_m: Floats, values: Floats) -> Variogram | None:
    has_value = ~np.isnan(values)
    if has_value.sum() < _MIN_GAUGES_FOR_OWN_VARIOGRAM or not np.ptp(values[has_value]):
        return None
    x, y = gauges_m[has_value].T
    try:
        fit = OrdinaryKriging(x, y, values[has_value], "spherical", weight=True)
        rise, range_m, nugget = map(float, fit.variogram_model_parameters)
        return Variogram("spherical", range_m, rise + nugget, nugget)
    except ValueError:  # its least squares found no start, or ended on no sill
        return None


@dataclass(frozen=True)
class DryMask:
    """No rain where interpolating 1 for a wet gauge and 0 for a dry one gives under a half."""

    inner: Estimator

    def prepare(self, days: Days) -> tuple[Any, Any]:
        return self.inner.prepare(days), self.inner.prepare(_wet_or_dry(days))

    def estimate(self, prepared: tuple[Any, Any], places: Places) -> Floats:
        chance = self.inner.estimate(prepared[1], replace(places, drift=None))
        return np.where(chance < 0.5, 0, self.inner.estimate(prepared[0], places))

    def leave_one_out(self, days: Days) -> tuple[Floats, Floats | None]:
        estimates, margins = self.inner.leave_one_out(days)
        return np.where(self.inner.leave_one_out(_wet_or_dry(days))[0] < 0.5, 0, estimates), margins


def _wet_or_dry(days: Days) -> Days:
    return Days(np.where(np.isnan(days.values), np.nan, days.values >= WET_MM), days.months)
