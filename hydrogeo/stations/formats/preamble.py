"""What the lines above a header say: the station, its place, the unit and the year."""

import contextlib
import re
from collections.abc import Sequence

import pandas as pd

from hydrogeo.stations.locations import parse_angle
from hydrogeo.stations.parsing.headers import role_of
from hydrogeo.stations.parsing.numbers import parse_number
from hydrogeo.stations.parsing.table import Table
from hydrogeo.stations.variables import Variable, unit_key

_UNIT_WORDS = re.compile(
    r"[°º] ?[CF]\b|\b(?:mm|inches|pulgadas|polegadas|fahrenheit|cfs|l/s|m[3³]/s|ft3/s)\b|\(in\)",
    re.IGNORECASE,
)
_KEY = r"[^\W\d][\w .]*?"
_FACT = re.compile(
    rf"(?:^|[\t;,|#]|\s\s)\s*({_KEY})\s*[:=][\s;,|]*"  # a key,
    rf"([^\t;|]*?)[\s;,|]*(?=$|[\t;|]|(?:,|\s\s)\s*{_KEY}[:=])"  # and its value, up to the next key
)


def station_facts(table: Table) -> tuple[str, pd.DataFrame]:
    """The id of a file's one station, and its place if lines like `LATITUD : 19.7` give it."""
    facts: dict[str | None, str] = {}
    for line in table.preamble:
        for key, value in _FACT.findall(line[:500].replace('"', "″").replace("″,", ",")):
            if value.strip("″ "):
                facts.setdefault(role_of(key), value.strip("″ "))
    station = facts.get("id") or facts.get("station") or table.source.stem
    place: dict[str, object] = {}
    with contextlib.suppress(KeyError, ValueError):
        place = {axis: parse_angle(facts[axis], axis) for axis in ("lon", "lat")}
        if name := facts.get("name") or facts.get("station"):
            place["name"] = name
        height = re.match(r"-?[\d.,]+", facts["elevation"])
        # No height is given to the millimetre, so 1,697 and 1.697 both have a thousands mark.
        text = re.sub(r"^(\d)[.,](\d{3})$", r"\1\2", height[0]) if height else ""
        place["elevation_m"] = parse_number(text)
    return station, pd.DataFrame([place], index=[station]) if place else pd.DataFrame()


def declared_unit(lines: Sequence[str], variable: Variable) -> str | None:
    """The one unit of the variable that a title mentions."""
    found = [
        unit for unit in _UNIT_WORDS.findall(" ".join(lines)) if unit_key(unit) in variable.units
    ]
    return found[0] if len({variable.units[unit_key(unit)] for unit in found}) == 1 else None


def stated_year(text: str) -> int | None:
    """The one year that a text mentions."""
    years = set(re.findall(r"(?<![\d./-])(?:1[89]|20)\d\d(?![\d/-]|\.\d)", text))
    return int(years.pop()) if len(years) == 1 else None
