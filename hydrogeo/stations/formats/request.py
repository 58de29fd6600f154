"""What a reader asks of a station file, with its options, and what a layout gives back."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict

import pandas as pd

from hydrogeo.core.errors import InputError, listing, suggestion
from hydrogeo.core.timestep import TimeStep
from hydrogeo.stations.parsing.headers import plain
from hydrogeo.stations.parsing.numbers import Codes, parse_number
from hydrogeo.stations.parsing.quantities import named_variable, parse_unit, split_unit
from hydrogeo.stations.variables import VARIABLES, Variable

# The variable of whose readings each daily extreme can be made.
_READINGS_OF = {"tmax": "tas", "tmin": "tas", "rhmax": "rh", "rhmin": "rh"}

TOTALS, RUNNING_TOTAL, WET_STEPS = "totals", "running-total", "wet-steps"  # what a file `holds`


class ReadOptions(TypedDict, total=False):
    """The options for what a station file cannot always say itself. See docs/stations.md."""

    crs: Any
    units: str | None
    column: str | None
    sheet: str | None
    date_format: str | None
    decimal: str | None
    missing: Sequence[float | str]
    day_ends_at: int | None
    stamped_at: str
    step: str | None
    holds: str | None
    time_zone: str | None
    area_km2: float | None
    match: str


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
    holds: str | None = None
    time_zone: str | None = None
    station_table: pd.DataFrame | None = None
    duplicate_count: int = 0
    has_stated_unit: bool = False  # whether the file in hand was read in a known unit
    stations_given_the_area: set[str] = field(default_factory=set)
    # What the titles say of the values.
    unnamed: set[str] = field(default_factory=set)  # the stations of columns with no variable
    is_called_rain: bool = False
    is_called_cumulative: bool = False
    is_called_accumulated: bool = False
    is_called_incremental: bool = False
    title_of_maxima: str | None = None

    def choose(self, titles: Sequence[str], where: str) -> int:
        """Find the position of the wanted variable among the titles of a file's variables."""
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


def checked_request(variable: str, options: ReadOptions) -> Request:
    """Turn a reader's options into a request, or refuse an option that cannot be used."""
    choices: list[tuple[str, Iterable[str], str]] = [
        (key, ReadOptions.__annotations__, "option") for key in options
    ]
    choices += [
        (variable, VARIABLES, "variable"),
        (options.get("match", "id"), ("id", "order"), "match"),
        (options.get("step") or "day", tuple(TimeStep), "step"),
        (options.get("holds") or TOTALS, (TOTALS, RUNNING_TOTAL, WET_STEPS), "holds"),
    ]
    for given, known, what in choices:
        if given not in known:
            raise InputError(
                "Unknown {what} '{given}'. {suggestion}",
                what=what,
                given=given,
                suggestion=suggestion(given, known),
            )
    _check_hours_and_area(variable, options)
    missing = options.get("missing", ())
    stated_codes = map(
        _as_number_if_one, [missing] if isinstance(missing, str | int | float) else missing
    )
    codes = Codes([*VARIABLES[variable].gap_codes, *stated_codes], has_trace=variable == "pr")
    return Request(
        VARIABLES[variable],
        codes,
        column=options.get("column"),
        units=options.get("units"),
        date_format=options.get("date_format"),
        decimal=options.get("decimal"),
        stamped_at=options.get("stamped_at", "end"),
        area_km2=options.get("area_km2"),
        holds=options.get("holds"),
        time_zone=options.get("time_zone"),
    )


def _check_hours_and_area(variable: str, options: ReadOptions) -> None:
    day_ends_at, stamped_at = options.get("day_ends_at"), options.get("stamped_at", "end")
    if day_ends_at is not None and day_ends_at not in range(25):
        raise InputError(
            "day_ends_at must be an hour from 0 to 24, not {day_ends_at}.",
            day_ends_at=repr(day_ends_at),
        )
    if day_ends_at is not None and options.get("step") == TimeStep.HOUR:
        raise InputError("day_ends_at makes days, and step = 'hour' keeps hours. Give one of them.")
    if stamped_at not in ("start", "end"):
        raise InputError(
            "stamped_at must be 'start' or 'end', not {stamped_at}.", stamped_at=repr(stamped_at)
        )
    if (holds := options.get("holds")) in (RUNNING_TOTAL, WET_STEPS) and variable != "pr":
        raise InputError("holds = '{holds}' is only for rain. Leave it out.", holds=holds)
    area_km2 = options.get("area_km2")
    if area_km2 is not None and (variable != "flow" or not area_km2 > 0):
        raise InputError("area_km2 must be above zero, and is only for flow given as a depth.")


def _as_number_if_one(code: float | str) -> float | str:
    try:
        return parse_number(code) if isinstance(code, str) else code
    except ValueError:
        return code
