"""The options that the readers of station files share."""

from collections.abc import Iterable, Sequence
from typing import Any, TypedDict

from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.timestep import TimeStep
from hydrogeo.stations.formats.request import Request
from hydrogeo.stations.parsing.numbers import Codes, parse_number
from hydrogeo.stations.variables import VARIABLES


class ReadOptions(TypedDict, total=False):
    """What a file cannot always say for itself. See docs/stations.md."""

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
    area_km2: float | None
    match: str


def checked_request(variable: str, options: ReadOptions) -> Request:
    """What is asked of the files, or an error for an option that cannot be used."""
    choices: list[tuple[str, Iterable[str], str]] = [
        (key, ReadOptions.__annotations__, "option") for key in options
    ]
    choices += [
        (variable, VARIABLES, "variable"),
        (options.get("match", "id"), ("id", "order"), "match"),
        (options.get("step") or "day", tuple(TimeStep), "step"),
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
    area_km2 = options.get("area_km2")
    if area_km2 is not None and (variable != "flow" or not area_km2 > 0):
        raise InputError("area_km2 must be above zero, and is only for flow given as a depth.")


def _as_number_if_one(code: float | str) -> float | str:
    try:
        return parse_number(code) if isinstance(code, str) else code
    except ValueError:
        return code
