"""The variables that stations measure: their units and their physical limits."""

from dataclasses import dataclass

import xarray as xr

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.messages import Message, message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.stations.parsing.quantities import Unit

# Above the heaviest hour of rain on record, which is about 400 mm.
_MOST_IN_AN_HOUR_MM = 450
_SOLAR_CONSTANT_MJ_M2_DAY = 118


@dataclass(frozen=True)
class Variable:
    """A variable that stations measure, with its unit, its limits and its codes for a gap."""

    name: str
    label: Message
    unit: str  # in which the readers return it
    quantities: tuple[str, ...]  # as which a file may give it, the usual one first
    lowest: float
    highest: float  # in one day
    reduction: str = "mean"  # how a day is made from hours
    gap_codes: tuple[float, ...] = (999.9, 9999, 9999.9, 99999)

    @property
    def is_amount(self) -> bool:
        """Whether stations differ by a ratio, and not by an offset."""
        return self.unit != "°C"

    def takes(self, unit: Unit | None) -> bool:
        """Whether values in a unit can be converted to this variable's."""
        if unit is None or unit.quantity not in self.quantities:
            return False
        is_stage = self.name == "flow" and unit == Unit("depth", 10)  # centimetres on a staff
        return not is_stage


def _temperature(name: str, label: Message, reduction: str) -> Variable:
    gap_codes = (99.9, 999, 999.9, 9999, 9999.9, 99999)
    return Variable(name, label, "°C", ("temperature",), -90, 60, reduction, gap_codes)


VARIABLES = {
    variable.name: variable
    for variable in (
        Variable("pr", message("rain"), "mm", ("depth", "metres"), 0, 1900, "sum"),
        _temperature("tas", message("temperature"), "mean"),
        _temperature("tmax", message("Tmax"), "max"),
        _temperature("tmin", message("Tmin"), "min"),
        Variable("pet", message("PET"), "mm", ("depth", "metres"), 0, 30, "sum"),
        Variable("flow", message("flow"), "m³/s", ("volume", "depth"), 0, 400_000, "mean", ()),
        Variable(
            "radiation",
            message("solar radiation"),
            "MJ/m²",
            ("energy",),
            0,
            50,
            "mean",
            (9999, 99999),
        ),
        Variable("wind", message("wind speed"), "m/s", ("speed",), 0, 60),
        Variable("rh", message("relative humidity"), "%", ("share",), 0, 105),
        Variable("rhmax", message("RHmax"), "%", ("share",), 0, 105, "max"),
        Variable("rhmin", message("RHmin"), "%", ("share",), 0, 105, "min"),
    )
}


def is_impossible(values: Floats, variable: Variable, step: str) -> Flags:
    """Mark the values of an hour, a day or a month that no station could have measured."""
    highest = variable.highest
    if step == TimeStep.MONTH and variable.reduction == "sum":
        highest = 31 * variable.highest
    elif step == TimeStep.HOUR and variable.name == "pr":
        highest = _MOST_IN_AN_HOUR_MM
    elif step == TimeStep.HOUR and variable.name == "radiation":
        highest = _SOLAR_CONSTANT_MJ_M2_DAY
    return (values < variable.lowest) | (values > highest)


def variable_of(record: xr.DataArray) -> Variable:
    """Tell what a record holds by its name or its units; rain if it says neither."""
    if record.name in VARIABLES:
        return VARIABLES[str(record.name)]
    return VARIABLES[{"degC": "tas", "m3 s-1": "flow"}.get(record.attrs.get("units", ""), "pr")]
