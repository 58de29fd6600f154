"""What the words in and above a header say of the values: their variable, and their kind."""

import re

from hydrogeo.core.errors import InputError
from hydrogeo.stations.formats.preamble import stated_variable
from hydrogeo.stations.formats.request import NotInFile, Request
from hydrogeo.stations.parsing.headers import word_set, words
from hydrogeo.stations.parsing.quantities import (
    mentioned_variables,
    named_variable,
    names_other_measure,
    parse_unit,
)
from hydrogeo.stations.parsing.table import Table
from hydrogeo.stations.variables import VARIABLES

_CUMULATIVE = word_set("cumulative cumul cumsum")
# These also title a day's own total, so they count only in a single storm.
_ACCUMULATED = word_set("accumulated accum acumulada acumulado acum")
_OF_EACH_STEP = word_set("incremental increment parcial")
_INTENSITY = word_set("intensity intensidad intensidade rate")
_LARGEST = word_set("max maxima maximo maximas maximos maximum peak pico")
_LARGEST_IN_ONE_WORD = re.compile(r"(pp?|q)max.*|p24h?")
_OF_A_DAY = re.compile(r"(?i)24|diari|daily|1[ -]?day")
_TITLES_OF_ONE_SERIES = 2


def require_wanted_variable(table: Table, request: Request) -> None:
    """Refuse a table whose header names no variable, and whose title names another."""
    if request.column or request.units or any(named_variable(t)[0] for t in table.header):
        return
    unit = request.variable.unit
    parts = [part for line in table.preamble for part in line.strip(" \t,;").split(" - ")]
    stated = stated_variable(table.preamble)
    if stated is None and not any(
        mentioned_variables(p) for p in parts if not names_other_measure(p)
    ):
        stated = next(filter(names_other_measure, parts), None)
    if stated is None:
        return
    names = mentioned_variables(stated) | {named_variable(stated)[0]}
    units = {VARIABLES[name].unit for name in names if name}
    if names_other_measure(stated) or (units and unit not in units):
        raise NotInFile(
            "{table} holds '{stated}', and no {label}. If it is the right file, give 'units'.",
            table=table.name,
            stated=stated,
            label=request.variable.label,
        )


def note_titles(table: Table, titles: list[str], request: Request) -> None:
    """Note in a request what the titles of a table's values, and those above it, say of them."""
    own = titles if len(titles) <= _TITLES_OF_ONE_SERIES else []
    above = [line for line in table.preamble if request.variable.name in mentioned_variables(line)]
    request.is_called_rain |= bool(above) or "pr" in mentioned_variables(table.source.stem)
    for title in (*own, *above):
        parts = set(
            words(re.sub(r"(?i)running[ _]total|\bcum\b(?=\W+(rain|prec))", "cumul", title))
        )
        request.is_called_cumulative |= bool(parts & _CUMULATIVE)
        request.is_called_accumulated |= bool(parts & (_CUMULATIVE | _ACCUMULATED))
        request.is_called_incremental |= bool(parts & _OF_EACH_STEP)
        is_largest = parts & _LARGEST and (title in above or mentioned_variables(title))
        if is_largest or any(map(_LARGEST_IN_ONE_WORD.fullmatch, parts)):
            request.title_of_maxima = " ".join(title.split()).strip(",; ")


def require_unit_of_intensity(title: str, unit: str | None, request: Request, where: str) -> None:
    """Refuse an intensity of rain whose unit names no time."""
    if request.variable.name != "pr" or request.holds or not _INTENSITY & set(words(title)):
        return
    if not any(each and each.per for each in map(parse_unit, (unit or "", request.units or ""))):
        raise InputError(
            "{where} is an intensity, and needs its unit. Put that in the title, as in "
            "'intensity (mm/h)'.",
            where=where,
        )


class MaximaError(InputError):
    """A record by months holds each one's largest value, and not its total or its mean."""

    is_of_days = False


def refuse_monthly_maxima(request: Request, where: str) -> None:
    """Refuse a monthly record of rain or flow whose title says that it holds maxima."""
    title = request.title_of_maxima
    if title and request.holds is None and request.variable.name in ("pr", "flow"):
        error = MaximaError(
            "{where}: its title, '{title}', says that these are maxima, and not monthly totals or "
            "means. 'hydrogeo frequency' is the place for them. If the title is wrong, give holds "
            "= 'totals'.",
            where=where,
            title=title,
        )
        error.is_of_days = bool(_OF_A_DAY.search(title))
        raise error
