"""What the lines above a header say: the station, its place, the unit and the year."""

import contextlib
import re
from collections.abc import Sequence

import pandas as pd

from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Severity
from hydrogeo.stations.formats.request import Request
from hydrogeo.stations.parsing.headers import role_of
from hydrogeo.stations.parsing.numbers import parse_angle, parse_number, title_is_south_or_west
from hydrogeo.stations.parsing.quantities import (
    km2_per_unit,
    mentioned_variables,
    metres_per_unit,
    parse_unit,
    split_unit,
)
from hydrogeo.stations.parsing.table import Table
from hydrogeo.stations.variables import VARIABLES

_KEY = r"[^\W\d][\w .-]*?(?:\([^()]*\))?"
_FACT = re.compile(
    rf"(?:^|[\t;,|#]|\s\s)\s*({_KEY})\s*[:=][\s;,|]*"  # a key,
    rf"([^\t;|]*?)[\s;,|]*(?=$|[\t;|]|(?:,|\s\s)\s*{_KEY}[:=])"  # and its value, up to the next key
)
# A key and its value in two cells, with no colon.
_TWO_CELLS = re.compile(rf"\s*({_KEY})\s*[\t;,]\s*([^\t;]+?)[\t;,\s]*")
# Spellings that are a unit only in brackets, because in a sentence they are words or initials.
_ALSO_WORDS = re.compile(r"(?i)in|ins|of|oc|[cfkm]|met(er|re|ro)s|m[sl]|gl|lt|ld|lh|ind|l?min|%")
_LONGEST_UNIT_WORDS = 4


def station_facts(table: Table) -> tuple[str, pd.DataFrame]:
    """Read the id of a file's one station, and its place if lines like `LATITUD : 19.7` give it."""
    facts = _facts(table.preamble)
    given = {role: value for role, (_, value) in facts.items()}
    station = given.get("id") or given.get("station") or table.source.stem
    try:
        place: dict[str, object] = {
            axis: parse_angle(given[axis], axis, title_is_south_or_west(facts[axis][0], axis))
            for axis in ("lon", "lat")
        }
    except (KeyError, ValueError):
        return station, pd.DataFrame()
    if name := given.get("name") or given.get("station"):
        place["name"] = name
    with contextlib.suppress(KeyError, ValueError):
        # No height is given to the millimetre, so 1,697 and 1.697 both have a thousands mark.
        height = re.sub(r"^(\d)[.,](\d{3})$", r"\1\2", _leading_number(given["elevation"]))
        place["elevation_m"] = parse_number(height) * metres_per_unit(*facts["elevation"])
    with contextlib.suppress(KeyError, ValueError):
        area = parse_number(_leading_number(given["area"]), table.decimal)
        place["area_km2"] = area * km2_per_unit(*facts["area"])
    return station, pd.DataFrame([place], index=[station])


def declared_unit(
    lines: Sequence[str], request: Request, where: str, is_one_variable: bool = True
) -> str | None:
    """Find the unit that the titles and notes of a table state for the wanted variable.

    Where the table holds one variable, a unit that does not fit is returned too, to be refused.
    """
    variable = request.variable
    family = "tas" if variable.unit == "°C" else variable.name
    own_lines = [line for line in lines if {family, variable.name} & mentioned_variables(line)]
    labelled = _facts(lines).get("unit", ("", ""))[1].strip("()[]. ")
    if variable.takes(parse_unit(labelled)) and (is_one_variable or variable.name != "flow"):
        return labelled
    # Millimetres may be flow, but only on a line that speaks of flow.
    for searched, quantities in (
        (own_lines, variable.quantities),
        (lines, variable.quantities[:1]),
    ):
        spellings = {
            unit: spelling
            for line in searched
            for spelling in _units_in(line[:500])
            if (unit := parse_unit(spelling))
            and variable.takes(unit)
            and unit.quantity in quantities
        }
        if len({(unit.quantity, unit.factor) for unit in spellings}) > 1:
            if request.units:
                return None
            raise InputError(
                "{where}: its titles mention {spellings}. Give the unit of its {label} as 'units'.",
                where=where,
                spellings=listing(spellings.values()),
                label=variable.label,
            )
        if spellings:
            return spellings[max(spellings, key=lambda unit: unit.per is not None)]
    if not is_one_variable:
        return None
    if 0 < len(labelled.split()) <= 2 and labelled.lower() not in ("metric", "si"):
        return labelled
    titled = (split_unit(line)[1] for line in lines if mentioned_variables(line))
    return next(filter(None, titled), None)


def warn_if_titled_otherwise(table: Table, request: Request) -> None:
    """Warn where the title of a table of one variable speaks only of other variables."""
    titles = " ".join(line for line in table.preamble if ":" not in line)
    mentioned = {VARIABLES[name].unit for name in mentioned_variables(titles)}
    if mentioned and request.variable.unit not in mentioned and request.units is None:
        warn(
            "{file} was read as {variable}, but its title speaks of something else. If it is the "
            "right file, give 'units'.",
            file=table.name,
            variable=request.variable.label,
            severity=Severity.GRAVE,
        )


def stated_variable(lines: Sequence[str]) -> str | None:
    """Find what a line such as `Parámetro: Altura` says that the table holds."""
    facts = _facts(lines)
    return next(
        (facts[role][1] for role in ("parameter", "variable", "label") if role in facts), None
    )


def stated_year(text: str) -> int | None:
    """Find the one year that a text mentions."""
    years = set(re.findall(r"(?<![\d./-])(?:1[89]|20)\d\d(?![\d/-]|\.\d)", text))
    return int(years.pop()) if len(years) == 1 else None


def _facts(lines: Sequence[str]) -> dict[str | None, tuple[str, str]]:
    """Read the first key and value of each role."""
    facts: dict[str | None, tuple[str, str]] = {}
    for line in lines:
        text = re.sub(r'(^|[\t;,])"([^"]*)"(?=$|[\t;,])', r"\1\2", line[:500])
        pairs = _FACT.findall(text.replace('"', "″").replace("″,", ","))
        cells = None if pairs else _TWO_CELLS.fullmatch(text)
        if cells and role_of(cells[1]) in ("lon", "lat", "elevation", "unit"):
            pairs = [cells.groups()]
        for key, value in pairs:
            if value.strip("″ "):
                facts.setdefault(role_of(key), (key, value.strip("″ ")))
    return facts


def _leading_number(text: str) -> str:
    number = re.match(r"-?[\d.,]+", text)
    return number[0] if number else ""


def _units_in(line: str) -> list[str]:
    """List the units that a sentence spells, but for those of a figure such as "mean 800 mm"."""
    found = [text for text in re.findall(r"[(\[]([^()\[\]]+)[)\]]", line) if parse_unit(text)]
    if re.search(r"(?i)altitu|elevat|elevac|height|altura|cota", line):
        found = [text for text in found if text != "m"]
    outside = re.sub(r"[(\[](?:{})[)\]]".format("|".join(map(re.escape, found))), " ; ", line)
    tokens = re.findall(r"\d+[.,]\d+|[^\s,;:=()\[\]\"]+|[,;]", outside)
    start = 0
    while start < len(tokens):
        length = _length_of_unit(tokens[start : start + _LONGEST_UNIT_WORDS])
        follows_figure = start > 0 and re.fullmatch(
            r"(?!(?:19|20)\d\d$)\d[\d.,]*", tokens[start - 1]
        )
        if length and not follows_figure:
            found.append(" ".join(tokens[start : start + length]).rstrip("."))
        start += length or 1
    return found


def _length_of_unit(tokens: list[str]) -> int:
    """Find how many of the first words spell a unit; 0 if they spell none."""
    for length in range(len(tokens), 0, -1):
        text = " ".join(tokens[:length]).rstrip(".")
        is_whole = re.match(r"[\w°]", text) and text[-1:].isalnum() and not re.search("[,;] ", text)
        is_initials = re.search(r"[A-Za-z]\.[A-Za-z]", text) or _ALSO_WORDS.fullmatch(text)
        unit = parse_unit(text)
        if length > 1 and unit and unit.per and not re.search(r"/|\bp[eo]r\b|1$", text):
            continue  # "mm hora local" is no rate
        if is_whole and not is_initials and not _ALSO_WORDS.fullmatch(tokens[0]) and unit:
            return length
    return 0
