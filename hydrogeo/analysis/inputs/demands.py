"""A table of monthly water demands, with the months down its rows or across its columns."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hydrogeo.analysis.availability.statistics import DAYS_IN_MONTH
from hydrogeo.analysis.inputs.columns import bracketed_text, only_table, only_unit, unit_in
from hydrogeo.core.errors import InputError, listing, suggestion, warn
from hydrogeo.core.files import FilePath
from hydrogeo.stations.formats.times import whole_numbers
from hydrogeo.stations.parsing.dates import month_number
from hydrogeo.stations.parsing.headers import plain, role_of, words
from hydrogeo.stations.parsing.numbers import Codes, read_numbers
from hydrogeo.stations.parsing.quantities import parse_unit
from hydrogeo.stations.parsing.table import Table

_MONTHS = pd.RangeIndex(1, 13, name="month")
_SECONDS_IN = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400}
_OF_THE_OUTLET = {"outlet", "salida", "demand", "demanda", "demands", "demandas", "value", "valor"}
_YEARLY, _MONTHLY = (
    {"annual", "anual", "yearly", "year", "yr", "ano"},
    {"monthly", "mensual", "mensal"},
)
_PER_YEAR = re.compile(r"(?i)\s*(/|per |por |al )\s*(year|yr|a[nñ]o|a)\b")
_SITE_TITLES = {"sitio", "point", "punto", "intake", "toma", "use", "uso"}


def read_demands(path: FilePath, sites: Sequence[str]) -> dict[str, pd.Series]:
    """The demand in m³/s by calendar month, at those of `sites` that have one.

    The first of `sites` is the outlet. Where it is the only one, the table's names are uses, and
    are added up.
    """
    table = only_table(path)
    demands = _months_across(table) or _months_down(table)
    uses = [each for each in demands if "total" not in words(each[0])] or demands
    by_site: dict[str, pd.Series] = {}
    for name, title, values in uses:
        if sorted(values.index) != list(_MONTHS) or not (values >= 0).all():
            raise InputError(
                "{table}: '{name}' needs one demand of 0 or more for each of the twelve months. "
                "Write 0 where there is none.",
                table=table.name,
                name=name,
            )
        site = _site_named(name, sites, table.name)
        by_site[site] = by_site.get(site, 0) + values[_MONTHS] * _unit(table, title)
    if len(by_site) > 1:
        warn(
            "Each site's balance stands alone: the demands at {names} are not taken from the "
            "supply of the sites downstream. Add them there if the river's record lacks them.",
            names=listing(site for site in by_site if site != sites[0]),
        )
    return by_site


# A site's or a use's name, the text that may hold its unit, and its values by month.
_Demand = tuple[str, str, pd.Series]


def _months_across(table: Table) -> list[_Demand]:
    months = {
        column: month
        for column, title in enumerate(table.header)
        if (month := int(title) if title.isdecimal() else month_number(title))
    }
    if sorted(months.values()) != list(_MONTHS):
        return []
    values = np.column_stack([read_numbers(table, column, Codes()) for column in months])
    names = pd.Series("demand", table.cells.index) if 0 in months else table.text(0)
    unit_column = table.column_with("unit")
    titles = names if unit_column is None else table.text(unit_column)
    return [
        (name, title, pd.Series(row, list(months.values())))
        for name, title, row in zip(names, titles, values, strict=True)
    ]


def _months_down(table: Table) -> list[_Demand]:
    """A column for each site or use; or rows that name theirs. With no months, all are alike."""
    month_column, unit_column = table.column_with("month"), table.column_with("unit")
    site_column = table.column_with("id", "station", "name")
    for column, title in enumerate(table.header):
        site_column = column if plain(title) in _SITE_TITLES else site_column
    if month_column is None and site_column is None:
        raise InputError(
            "{table} has no months. Give a column 'month' and one for each site, such as "
            "'month,demand (m3/s)'; or the twelve months as columns.",
            table=table.name,
        )
    if month_column is not None:
        table = table.rows(
            ~table.text(month_column).str.contains("(?i)total|an+ual").to_numpy(bool)
        )
    demands = []
    for column, title in enumerate(table.header):
        if column in (month_column, site_column) or role_of(title) not in (None, "value"):
            continue
        texts = "".join(table.text(column))
        if texts and not re.search(r"\d", texts) and not unit_in(title):
            continue  # remarks
        rows = pd.DataFrame({"value": read_numbers(table, column, Codes())})
        rows["name"] = title if site_column is None else table.text(site_column).to_numpy(str)
        rows["unit"] = "" if unit_column is None else table.text(unit_column).to_numpy(str)
        if month_column is None:
            rows = rows.merge(_MONTHS.to_frame(index=False), how="cross")
        else:
            rows["month"] = whole_numbers(table.text(month_column))
        for name, own in rows.groupby("name", sort=False):
            if site_column is None or "total" not in words(title):
                units = own["unit"][own["unit"] != ""].unique()
                demands.append(
                    (name, _with_unit(title, units, table), own.set_index("month")["value"])
                )
    if not demands:
        raise InputError(
            "{table} has no column of demands. Add one for each site.", table=table.name
        )
    return demands


def _with_unit(title: str, units: Sequence[str], table: Table) -> str:
    """Put into a title the unit that a column of units gives its rows."""
    unit = only_unit(table, [*units, unit_in(title)])
    return f"{title} ({unit})" if len(units) else title


def _unit(table: Table, title: str) -> float | pd.Series:
    """Return the size in m³/s of a demand's unit. A volume is its month's, or else its year's."""
    is_yearly = bool(_YEARLY & set(words(" ".join([title, *table.preamble]))))
    title, is_per_year = _PER_YEAR.subn("", title)
    spellings = (*map(unit_in, (title, table.header[0], *table.preamble)), bracketed_text(title))
    if spelling := next(filter(None, spellings), None):
        unit = parse_unit(spelling)
        if unit is None or unit.quantity != "volume":
            raise InputError(
                "{table}: '{spelling}' is no unit of demand. Use m3/s, l/s or hm3.",
                table=table.name,
                spelling=spelling,
            )
        if unit.per in _SECONDS_IN:
            return unit.factor / _SECONDS_IN[str(unit.per)]
        has_months = table.column_with("month") is not None or bool(_months_across(table))
        is_monthly = unit.per == "month" or bool(_MONTHLY & set(words(title)))
        if is_per_year or (is_yearly and not (has_months or is_monthly)):
            return unit.factor / (_SECONDS_IN["day"] * DAYS_IN_MONTH.sum())
        if not (has_months or is_monthly):
            raise InputError(
                "{table}: '{title}' is a volume, and does not say of how long. Title it 'annual' "
                "or 'monthly'.",
                table=table.name,
                title=title,
            )
        return unit.factor / (_SECONDS_IN["day"] * DAYS_IN_MONTH)
    warn(
        "{file} names no unit, so its demands are taken as m³/s. Put (m3/s), (l/s) or (hm3) in "
        "the titles.",
        file=table.name,
    )
    return 1.0


def _site_named(name: str, sites: Sequence[str], where: str) -> str:
    if len(sites) == 1:
        return sites[0]
    bare = plain(re.sub(r"[(\[][^()\[\]]*[)\]]$", "", name))
    spellings = {plain(name), bare, bare.removesuffix(plain(unit_in(name) or ""))}
    matching = [site for site in sites if site == name] or [
        site for site in sites if plain(site) in spellings
    ]
    if matching:
        return matching[0]
    if spellings & _OF_THE_OUTLET:
        return sites[0]
    raise InputError(
        "{where}: the run has no site '{name}'. {suggestion}",
        where=where,
        name=name,
        suggestion=suggestion(name, sites),
    )
