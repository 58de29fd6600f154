"""PET on the HRUs by a formula, from temperatures of any time step."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import xarray as xr

from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.evaporation import PET_METHODS, oudin, pet_by_method
from hydrogeo.forcing.steps import on_steps_of, repeated_over_days
from hydrogeo.stations.steps import on_longer_step


@dataclass(frozen=True)
class PetFormula:
    """One of `PET_METHODS`, and those of its arguments that are numbers."""

    method: str
    constants: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.method not in PET_METHODS:
            hint = suggestion(self.method, PET_METHODS)
            raise InputError("Unknown PET method '{method}'. {hint}", method=self.method, hint=hint)


def pet_by_formula(
    formula: PetFormula, weather: Mapping[str, xr.DataArray], rain: xr.DataArray
) -> xr.DataArray:
    """Return PET in mm for each of the rain's steps. The formulas themselves work by days.

    `weather` has (time, hru) `tmax` and `tmin`, or else `tas`, and the formula's other records.
    """
    days = {name: _by_days(values.rename(name)) for name, values in weather.items()}
    if "lat" not in formula.constants and next(iter(days.values()))["lat"].isnull().any():
        raise InputError("PET from temperature needs the basin's latitude. Give lat, or PET.")
    if "tmax" in days:
        days.pop("tas", None)
        tmax, tmin = days.pop("tmax"), days.pop("tmin")
        pet = pet_by_method(formula.method, tmax, tmin.clip(max=tmax), **formula.constants, **days)
    elif formula.method == "penman-monteith":
        raise InputError("Penman-Monteith needs tmax and tmin. Give them, or use 'oudin'.")
    else:
        pet = oudin(days["tas"], formula.constants.get("lat"))
    return on_steps_of(rain, pet, TimeStep.DAY)


def _by_days(values: xr.DataArray) -> xr.DataArray:
    if time_step(values) == TimeStep.MONTH:
        return repeated_over_days(values)
    return on_longer_step(values, TimeStep.DAY)
