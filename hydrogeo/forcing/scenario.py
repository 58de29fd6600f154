"""What if the weather changes: factors on the rain and shifts of temperature, by month.

This is the delta-change method (Gleick, 1986). It keeps the sequence of wet and dry days.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.messages import message
from hydrogeo.forcing.fitted import PetFormula, pet_by_formula
from hydrogeo.forcing.rain import with_rain_in_step

_TEMPERATURES = ("tas", "tmax", "tmin")
_USUAL_C = 20  # taken for the mean temperature, where a run has none
_HARGREAVES_ZERO_C, _LEAST_DEGREES = -17.78, 5
_MOST_RAIN_FACTOR, _MOST_SHIFT_C = 5, 15


@dataclass(frozen=True)
class Scenario:
    """The changes of each month, from January."""

    rain_factors: Floats
    temperature_shifts_c: Floats

    @classmethod
    def of(cls, rain_factor: ArrayLike | None, temperature_shift_c: ArrayLike | None) -> Self:
        """Each is one number for the year, or twelve; or None for no change."""
        factors = _by_month(1 if rain_factor is None else rain_factor, message("rain factor"))
        shifts_c = _by_month(
            0 if temperature_shift_c is None else temperature_shift_c, message("shift")
        )
        if not ((factors >= 0) & (factors <= _MOST_RAIN_FACTOR)).all():
            raise InputError(
                "A rain factor must be from 0 to {most_rain_factor}. It is no percentage: for 10% "
                "less rain, give 0.9.",
                most_rain_factor=_MOST_RAIN_FACTOR,
            )
        if not (np.abs(shifts_c) <= _MOST_SHIFT_C).all():
            raise InputError(
                "A shift of temperature must be within {most_shift_c} °C. Give the change, and "
                "not the new temperature.",
                most_shift_c=_MOST_SHIFT_C,
            )
        return cls(factors, shifts_c)

    def applied(
        self, forcing: xr.Dataset, formula: PetFormula | None, since: pd.Timestamp
    ) -> xr.Dataset:
        """Change the weather from a date on. PET follows the temperature, as does any snow."""
        time = forcing.indexes["time"]

        def by_step(by_month: Floats, before: float) -> xr.DataArray:
            return xr.DataArray(
                np.where(time >= since, by_month[time.month - 1], before), dims="time"
            )

        changed = forcing.assign(pr=forcing["pr"] * by_step(self.rain_factors, 1))
        if self.temperature_shifts_c.any():
            shift_c = by_step(self.temperature_shifts_c, 0)
            if "tas" not in forcing and "pet" not in forcing:
                raise InputError(
                    "The run has no temperature, so a shift of it would change nothing. Add "
                    "[temperature] to its project, or give the scenario's PET as new records."
                )
            for name in set(_TEMPERATURES) & set(forcing):
                changed[name] = forcing[name] + shift_c
            if "tas" not in forcing:
                warn(
                    "The run has PET and no temperature, so PET was changed as Hargreaves's "
                    "formula does at {mean_c} °C, by 2.6% a degree. No snow responds.",
                    mean_c=_USUAL_C,
                )
                changed["pet"] = forcing["pet"] * (1 + shift_c / (_USUAL_C - _HARGREAVES_ZERO_C))
            elif "pet" in forcing:
                changed["pet"] = _warmed_pet(forcing, changed, formula)
        return with_rain_in_step(changed)


def _by_month(given: ArrayLike, what: str) -> Floats:
    try:
        return np.broadcast_to(np.asarray(given, dtype=float), 12)
    except (TypeError, ValueError) as error:
        raise InputError(
            "Give one {what} for the year, or twelve from January on.", what=what
        ) from error


def _warmed_pet(usual: xr.Dataset, warmed: xr.Dataset, formula: PetFormula | None) -> xr.DataArray:
    """Change a record of PET, or Penman-Monteith's, in the proportion of Hargreaves's formula."""
    if formula is None or formula.method == "penman-monteith":
        degrees = [
            (each["tas"] - _HARGREAVES_ZERO_C).clip(_LEAST_DEGREES) for each in (usual, warmed)
        ]
        return usual["pet"] * (degrees[1] / degrees[0]).fillna(1)
    names = ["tmax", "tmin"] if "tmax" in usual else ["tas"]
    before, after = (
        pet_by_formula(formula, {name: each[name] for name in names}, usual["pr"])
        for each in (usual, warmed)
    )
    return (usual["pet"] + (after - before).fillna(0).values).clip(0)
