"""What is asked of a file, and what a layout gives back."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError, listing
from hydrogeo.stations.parsing.headers import plain
from hydrogeo.stations.parsing.numbers import Codes
from hydrogeo.stations.variables import Variable, named_variable, unit_key


class NotInFile(InputError):
    """The file holds nothing of what was asked. Among several files, it is passed over."""


@dataclass
class Request:
    """One call of a reader. `codes` and `duplicate_count` gather counts from all its files."""

    variable: Variable
    codes: Codes
    column: str | None = None
    units: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    duplicate_count: int = 0

    def choose(self, titles: Sequence[str], where: str) -> int:
        """The position of the wanted one among the titles of a file's variables."""
        if self.column is not None:
            fitting = [i for i, title in enumerate(titles) if plain(title) == plain(self.column)]
        else:
            fitting = self._fitting(titles, {self.variable.name})
            extremes = {"tmax": "tas", "tmin": "tas", "rhmax": "rh", "rhmin": "rh"}
            if not fitting and self.variable.name in extremes:
                fitting = self._fitting(titles, {extremes[self.variable.name]})
                fitting = [
                    i
                    for i in fitting
                    if not re.search("mean|avg|med", titles[i].lower().replace("humed", ""))
                ]
            if not fitting and self.variable.name == "tas":
                fitting = self._fitting(titles, {"tmax", "tmin"})
                if len(fitting) > 1:
                    raise InputError(
                        f"{where} holds {listing(titles[i] for i in fitting)}. "
                        "Say which to read: variable='tmax' or 'tmin'."
                    )
        if len(fitting) == 1:
            return fitting[0]
        wanted = self.variable.label if self.column is None else f"'{self.column}'"
        if fitting:
            raise InputError(
                f"{where} holds {wanted} more than once: {listing(titles[i] for i in fitting)}. "
                "Name one as 'column'."
            )
        raise NotInFile(
            f"{where} holds no {wanted} in a known unit, only {listing(titles, most=12)}. "
            "If one of those is meant, name it as 'column'."
        )

    def _fitting(self, titles: Sequence[str], names: set[str]) -> list[int]:
        return [
            position
            for position, (name, unit) in enumerate(map(named_variable, titles))
            if name in names and (unit is None or unit_key(unit) in self.variable.units)
        ]

    def converted(self, values: Floats, declared: str | None, where: str) -> Floats:
        """Values in our unit, from the one that the file or the caller declares."""
        stated = [unit for unit in (declared, self.units) if unit]
        rules = {self.variable.conversion(unit, where) for unit in stated} or {(1, 0)}
        if len(rules) > 1:
            raise InputError(
                f"{where} declares '{declared}', and units is '{self.units}'. Correct either."
            )
        factor, offset = rules.pop()
        return values if (factor, offset) == (1, 0) else np.round(values * factor + offset, 9)


@dataclass(frozen=True)
class Readings:
    """Values by time and station, and what the file tells of those stations, by id."""

    values: pd.DataFrame
    places: pd.DataFrame = field(default_factory=pd.DataFrame)
