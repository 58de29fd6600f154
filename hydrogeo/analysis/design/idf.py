"""Rain of less than a day, from a day's rain, by a named rule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from hydrogeo.analysis.design.rain import USUAL_HOURS, DepthCurves, never_falling
from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.messages import Message, message

_MOST_FIXED_HOURS_FACTOR = 1.5


def _dyck_peschke(hours: Floats, exponent: float) -> Floats:
    """P = P24 (d / 24 h)^b (Dyck and Peschke, 1978)."""
    return (hours / 24) ** exponent


def _bell(hours: Floats, hour_share: float) -> Floats:
    """P = P1h (0.54 t^0.25 − 0.50), with t from 5 to 120 minutes (Bell, 1969).

    From there to 24 hours the curve is a straight line on logarithmic paper.
    """
    up_to_two_hours = hour_share * (0.54 * (60 * np.clip(hours, 1 / 12, 2)) ** 0.25 - 0.5)
    return up_to_two_hours ** (np.log(24 / np.maximum(hours, 2)) / np.log(24 / 2))


def _temez(hours: Floats, torrentiality: float) -> Floats:
    """I / Id = (I1 / Id)^((28^0.1 − t^0.1) / (28^0.1 − 1)), with t in hours (Témez, 1978)."""
    return hours / 24 * torrentiality ** ((28**0.1 - hours**0.1) / (28**0.1 - 1))


@dataclass(frozen=True)
class _Formula:
    share_of_day: Callable[[Floats, float], Floats]
    source: str
    coefficient: Message
    usual: float
    least: float
    most: float


_FORMULAS = {
    "dyck-peschke": _Formula(
        _dyck_peschke, "Dyck & Peschke (1978)", message("the exponent"), 0.25, 0.05, 1
    ),
    "bell": _Formula(
        _bell, "Bell (1969)", message("the ratio of 1-hour to 24-hour rain"), 0.4, 0.1, 0.75
    ),
    "temez": _Formula(
        _temez, "Témez (1978)", message("the ratio of 1-hour to daily intensity"), 10, 2, 15
    ),
}


@dataclass(frozen=True)
class IdfRule:
    """A rule with its coefficient, and the factor from a day of fixed hours to any 24 hours."""

    name: str
    coefficient: float
    fixed_hours_factor: float

    @classmethod
    def of(cls, name: str, coefficient: float | None = None, fixed_hours_factor: float = 1) -> Self:
        """Check a user's choice. With no coefficient, the rule's usual one is taken."""
        if (name := name.lower().replace("é", "e")) not in _FORMULAS:
            raise InputError(
                "Unknown IDF rule '{name}'. {suggestion}",
                name=name,
                suggestion=suggestion(name, _FORMULAS),
            )
        formula = _FORMULAS[name]
        coefficient = formula.usual if coefficient is None else coefficient
        if not formula.least <= coefficient <= formula.most:
            raise InputError(
                "The coefficient of '{name}' is {coefficient}, from {least:g} to {most:g}, not "
                "{given:g}. A usual one is {usual:g}.",
                name=name,
                coefficient=formula.coefficient,
                least=formula.least,
                most=formula.most,
                given=coefficient,
                usual=formula.usual,
            )
        if not 1 <= fixed_hours_factor <= _MOST_FIXED_HOURS_FACTOR:
            raise InputError(
                "The factor for fixed reading hours is from 1 to {most_fixed_hours_factor}, not "
                "{fixed_hours_factor:g}. A usual one is 1.13.",
                most_fixed_hours_factor=_MOST_FIXED_HOURS_FACTOR,
                fixed_hours_factor=fixed_hours_factor,
            )
        return cls(name, coefficient, fixed_hours_factor)

    @property
    def source(self) -> str:
        """Its authors and year."""
        return _FORMULAS[self.name].source

    @property
    def label(self) -> Message:
        """The rule and its coefficient, in words."""
        return message(
            "{source}, with {coefficient} at {value:g}",
            source=self.source,
            coefficient=_FORMULAS[self.name].coefficient,
            value=self.coefficient,
        )

    def share_of_day(self, hours: Floats) -> Floats:
        """The depth of durations up to 24 hours, over that of a day."""
        return _FORMULAS[self.name].share_of_day(np.asarray(hours, float), self.coefficient)

    def extended(self, measured: DepthCurves) -> DepthCurves:
        """Add the durations that are shorter than the record's step."""
        step_hours = measured.least_measured_hours
        hours = np.array([each for each in USUAL_HOURS if each <= step_hours])
        if step_hours == 24:
            ratios = self.fixed_hours_factor * self.share_of_day(hours)
        else:
            ratios = self.share_of_day(hours) / self.share_of_day(np.array(step_hours))
        of_step = measured.depths_mm.xs(step_hours, level="hours")
        by_rule = {each: ratio * of_step for each, ratio in zip(hours, ratios, strict=True)}
        longer = measured.depths_mm.drop(step_hours, level="hours")
        depths_mm = pd.concat([pd.concat(by_rule, names=["hours"]).swaplevel(), longer])
        return DepthCurves(never_falling(depths_mm), step_hours)
