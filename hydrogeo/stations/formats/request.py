"""What is asked of a file, and what a layout gives back."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from hydrogeo.core.errors import InputError, listing
from hydrogeo.stations.parsing.headers import plain
from hydrogeo.stations.parsing.numbers import Codes
from hydrogeo.stations.parsing.titles import named_variable, split_unit
from hydrogeo.stations.parsing.units import parse_unit
from hydrogeo.stations.variables import Variable

# The variable of whose readings each daily extreme can be made.
_READINGS_OF = {"tmax": "tas", "tmin": "tas", "rhmax": "rh", "rhmin": "rh"}


class NotInFile(InputError):
    """The file holds nothing of what was asked. Among several files, it is passed over."""


@dataclass
class Request:
    """One call of a reader: its options, and the counts that it gathers from all its files."""

    variable: Variable
    codes: Codes
    column: str | None = None
    units: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    stamped_at: str = "end"
    area_km2: float | None = None
    station_table: pd.DataFrame | None = None
    duplicate_count: int = 0
    has_stated_unit: bool = False  # whether the file in hand was read in a known unit
    stations_given_the_area: set[str] = field(default_factory=set)

    def choose(self, titles: Sequence[str], where: str) -> int:
        """The position of the wanted variable among the titles of a file's variables."""
        if self.column is None:
            fitting = self._titles_of_variable(titles, where)
        else:
            named = plain(self.column)
            fitting = [i for i, title in enumerate(titles) if plain(title) == named] or [
                i for i, title in enumerate(titles) if plain(split_unit(title)[0]) == named
            ]
        if len(fitting) == 1:
            return fitting[0]
        wanted = self.variable.label if self.column is None else f"'{self.column}'"
        if fitting:
            raise InputError(
                "{where} holds {wanted} more than once: {fitting}. Name one as 'column'.",
                where=where,
                wanted=wanted,
                fitting=listing(titles[i] for i in fitting),
            )
        raise NotInFile(
            "{where} holds no {wanted}, only {titles}. If one of those is meant, name it as "
            "'column'.",
            where=where,
            wanted=wanted,
            titles=listing(titles, most=12),
        )

    def _titles_of_variable(self, titles: Sequence[str], where: str) -> list[int]:
        name = self.variable.name
        if fitting := self._best_fitting(titles, {name}):
            return fitting
        if name in _READINGS_OF:
            return [
                position
                for position in self._best_fitting(titles, {_READINGS_OF[name]})
                if not re.search("mean|avg|(?<!hu)med", titles[position].lower())
            ]
        if name == "tas":
            fitting = self._best_fitting(titles, {"tmax", "tmin"})
            if len(fitting) > 1:
                raise InputError(
                    "{where} holds {fitting}. Say which to read: variable='tmax' or 'tmin'.",
                    where=where,
                    fitting=listing(titles[i] for i in fitting),
                )
        return fitting

    def _best_fitting(self, titles: Sequence[str], names: set[str]) -> list[int]:
        """Prefer the variable's usual quantity to another, and that to an unknown unit."""
        usual, convertible, unknown = [], [], []
        for position, (name, stated) in enumerate(map(named_variable, titles)):
            if name not in names:
                continue
            unit = parse_unit(stated or self.variable.unit)
            if unit is None:
                unknown.append(position)
            elif unit.quantity == self.variable.quantities[0]:
                usual.append(position)
            elif self.variable.takes(unit):
                convertible.append(position)
        return usual or convertible or unknown


@dataclass(frozen=True)
class Readings:
    """Values by time and station, and what the file tells of those stations, by id."""

    values: pd.DataFrame
    places: pd.DataFrame = field(default_factory=pd.DataFrame)
