"""A table of annual maxima: a column of values for each station, with or without the years."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.analysis.inputs.columns import bracketed_text, only_unit, table_of, unit_in
from hydrogeo.analysis.inputs.series import RAIN_OR_FLOW, raw_readings, size_of, variable_in
from hydrogeo.core.errors import InputError, ignoring_warnings, listing, warn
from hydrogeo.core.messages import Severity
from hydrogeo.core.timestep import water_years
from hydrogeo.stations.formats.request import ReadOptions, checked_request
from hydrogeo.stations.formats.series import station_column as column_of_stations
from hydrogeo.stations.formats.times import read_dates
from hydrogeo.stations.parsing.dates import month_number
from hydrogeo.stations.parsing.headers import role_of, words
from hydrogeo.stations.parsing.numbers import read_numbers
from hydrogeo.stations.parsing.quantities import (
    looks_like_unit,
    names_other_measure,
    parse_unit,
    split_unit,
)
from hydrogeo.stations.parsing.table import Table
from hydrogeo.stations.parsing.texts import open_sources

# Dates that are usually nearer each other than this are a series, and not one peak a year.
_LEAST_TIME_BETWEEN_MAXIMA = pd.Timedelta(days=200)

_YEAR = r"((?:1[5-9]|2[0-2])\d\d)(?:[.,]0+|\s*[-/–]\s*(?:\d\d|\d{4}))?\*?"  # 1983, or 1983/84
_DATE = r"\d{8}$|\d+\W+(?!\d+[eE])\w+\W+\d|\d{4}[-/]\d|\d\d?[-/]\d{4}|[^\W\d]{3,10}\W+\d"
_DATE_OR_SERIAL = rf"{_DATE}|\d{{5}}$"  # Excel counts the days
_MOST_YEARS = 250
_MOST_LINES_OF_MAXIMA = 1000


@dataclass(frozen=True)
class Maxima:
    """One column of a table of annual maxima.

    Attributes:
        name: Its title, or its station.
        values: By year; by row, where the table has no years.
        has_years: Whether the table has years.
        variable: "pr", in mm; "flow", in m³/s; or None where the table does not say.
        given_unit: The table's own unit, if it names one.
        unit_size: That unit in mm or m³/s.
    """

    name: str
    values: pd.Series
    has_years: bool
    variable: str | None
    given_unit: str | None
    unit_size: float


def table_of_maxima(
    path: Path, variable: str | None, options: ReadOptions, first_month: int | None = None
) -> list[Maxima] | None:
    """The columns of a table of annual maxima; None if the file is a series.

    `first_month` starts the water years of a table that dates its peaks.
    """
    if not path.is_file() or any(_is_series(path, each, options) for each in RAIN_OR_FLOW):
        return None
    sources = open_sources(path, options.get("sheet"))
    columns = []
    for source in sources:
        try:
            table = _with_usgs_titles(table_of(source, options.get("decimal")))
            found = _read_maxima(table, variable, options, first_month)
        except InputError:
            if source.text.count("\n") > _MOST_LINES_OF_MAXIMA:
                return None  # the reader of series will say what is wrong with it
            raise
        if found is None:
            return None
        if len(sources) > 1:
            found = [replace(each, name=f"{source.stem}, {each.name}") for each in found]
        columns += found
    return columns


def _is_series(path: Path, variable: str, options: ReadOptions) -> bool:
    try:
        with ignoring_warnings():
            readings = raw_readings(path, variable, options)
    except InputError:
        return False
    dates = (column.dropna().index.sort_values().to_series() for _, column in readings.items())
    return any(each.diff().median() < _LEAST_TIME_BETWEEN_MAXIMA for each in dates)


def _with_usgs_titles(table: Table) -> Table:
    """Of the USGS's peaks, keep the sites, the dates and the flows, but for the historic ones.

    A historic peak is known because it was great, so it is no sample of the years around it.
    """
    if not {"peak_dt", "peak_va"} <= set(table.header):
        return table
    column = table.header.index
    table = table.rows(table.text(column("peak_dt")).str.match(r"\d+\W").to_numpy(bool))
    if "peak_cd" in table.header:
        is_historic = table.text(column("peak_cd")).str.contains(r"\b7\b").to_numpy(bool)
        if is_historic.any():
            warn(
                "{file}: the peak of {dates} is historic (code 7), and was left out. The curve "
                "uses the gauged years alone.",
                file=table.name,
                dates=listing(table.text(column("peak_dt"))[is_historic]),
            )
        table = table.rows(~is_historic)
    kept = {title: column(title) for title in ("site_no", "peak_dt") if title in table.header}
    return table.with_columns(kept | {"peak_va (cfs)": column("peak_va")})


def _read_maxima(
    table: Table, variable: str | None, options: ReadOptions, first_month: int | None
) -> list[Maxima] | None:
    """The table's columns of maxima; None if it is a series by days or months."""
    if sum(month_number(title) is not None for title in table.header) >= 6:
        return None
    year_column, date_column = _year_column(table), _date_column(table)
    dated = [column for column in (year_column, date_column) if column is not None]
    station_column = column_of_stations(table, dated)
    if station_column is not None and table.text(station_column).is_unique:
        station_column = None  # it numbers the rows
    stations = (
        pd.Series("", table.cells.index) if station_column is None else table.text(station_column)
    )
    years = None
    if year_column is not None:
        years = (
            table.text(year_column).astype(str).str.extract(f"^{_YEAR}$")[0].dropna().astype(int)
        )
        repeats = pd.concat([stations, years], axis=1).duplicated().sum()
        if 2 * repeats > len(years):
            return None
        if date_column is not None and (repeats or first_month):  # they may be calendar years
            by_dates = _years_of_dates(table, date_column, stations, options, first_month)
            years = years if by_dates is None else by_dates
    elif date_column is not None:
        if (years := _years_of_dates(table, date_column, stations, options, first_month)) is None:
            return None
    else:
        _require_titles(table)
    if first_month and date_column is None:
        raise InputError(
            "{table} is a table of annual maxima with no dates, so --water-year-start cannot "
            "apply. Leave it out, or give the series.",
            table=table.name,
        )
    if years is not None:
        _warn_of_rows_without_a_year(table, years)
        table = table.rows(table.cells.index.isin(years.index))
    columns = _value_columns(table, [station_column, *dated], options)
    found = []
    for column in columns:
        values, kind, unit = _values(table, column, variable, options)
        size = (kind and size_of(unit, kind)) or 1.0
        for station, own in (size * values).groupby(
            stations[values.index], observed=True, sort=False
        ):
            title = table.header[column]
            name = title if not station else station if len(columns) == 1 else f"{station}, {title}"
            found.append(
                Maxima(name, _by_year(own, years, table.name), years is not None, kind, unit, size)
            )
    return found


def _year_column(table: Table) -> int | None:
    for column, title in enumerate(table.header):
        years = table.text(column).astype(str).str.extract(f"^{_YEAR}$")[0].dropna().astype(int)
        if 2 * len(years) <= len(table.cells):
            continue
        is_titled = title.lower() == "wy" or "year" in map(role_of, words(title))
        if is_titled or (np.abs(np.diff(years)) == 1).sum() > len(years) / 2:
            if re.fullmatch(_YEAR, title):
                raise InputError(
                    "{table} has no header: it starts with '{title}'. Add a first line such as "
                    "'year,flow_m3s'.",
                    table=table.name,
                    title=title,
                )
            return column
    return None


def _date_column(table: Table) -> int | None:
    for column in range(len(table.header)):
        is_dated = table.text(column).astype(str).str.match(_DATE).mean() > 0.5
        if is_dated and role_of(table.header[column]) not in ("id", "station"):
            return column
    return table.column_with("date", "day", "month")


def _years_of_dates(
    table: Table, column: int, stations: pd.Series, options: ReadOptions, first_month: int | None
) -> pd.Series | None:
    """The water year of each peak's date, with a first month that gives each its own year."""
    table = table.rows(table.text(column).astype(str).str.match(_DATE_OR_SERIAL).to_numpy())
    if not 1 < len(table.cells) <= _MOST_YEARS * stations.nunique():
        return None
    # The USGS writes 00 for a month or a day that is not known. Only the year is needed.
    texts = (
        table.text(column).astype(str).replace({r"-00-00$": "-06-15", r"-00$": "-15"}, regex=True)
    )
    dates = read_dates(
        table.with_columns({table.header[column]: texts}), [0], options.get("date_format")
    )
    rows = pd.DataFrame({"station": stations[table.cells.index], "date": dates})
    gaps = rows.sort_values("date").groupby("station", observed=True)["date"].diff()
    if not gaps.median() > _LEAST_TIME_BETWEEN_MAXIMA:
        return None
    months = [first_month] if first_month else range(1, 13)
    choices = [rows.assign(date=water_years(dates, month)) for month in months]
    return min(choices, key=lambda each: (each.duplicated().sum(), np.ptp(each["date"])))["date"]


def _require_titles(table: Table) -> None:
    if all(re.fullmatch(r"\d{1,5}([.,]\d+)?", title) for title in table.header):
        raise InputError(
            "{table} has no header: it starts with '{column}'. Add a first line such as "
            "'flow_m3s' or 'rain_mm'.",
            table=table.name,
            column=table.header[0],
        )
    if len(table.cells) > _MOST_YEARS:
        warn(
            "{file} has {rows:,} rows and no dates, and each row is taken for one year's maximum. "
            "If they are days, add their dates.",
            file=table.name,
            rows=len(table.cells),
            severity=Severity.GRAVE,
        )


def _warn_of_rows_without_a_year(table: Table, years: pd.Series) -> None:
    others = table.cells.drop(years.index).astype(object)
    has_numbers = others.map(lambda cell: bool(re.fullmatch(r"[\d\s.,]+", str(cell)))).any(axis=1)
    if has_numbers.any():
        warn(
            "{file}: line {lines} has values but no year, and was left out.",
            file=table.name,
            lines=listing(others.index[has_numbers]),
        )


def _value_columns(table: Table, others: list[int | None], options: ReadOptions) -> list[int]:
    def holds_values(column: int) -> bool:
        texts = table.text(column).astype(str)
        numbers = texts[texts.str.fullmatch(r"[-−+]?[\d.,][\d.,' ]*(?:[eE][-+]?\d+)?")]
        counts_rows = numbers.tolist() == [str(row) for row in range(len(numbers) + 1)][1:]
        counts_rows |= numbers.tolist() == [str(row) for row in range(len(numbers))]
        return not counts_rows and role_of(table.header[column]) in (None, "value")

    columns = [i for i in range(len(table.header)) if i not in others and holds_values(i)]
    if (wanted := options.get("column")) is not None:
        titles = [table.header[column] for column in columns]
        columns = [
            column
            for column, title in zip(columns, titles, strict=True)
            if words(wanted) in (words(title), words(split_unit(title)[0]))
        ]
        if not columns:
            raise InputError(
                "{table} has no column '{wanted}', only {titles}.",
                table=table.name,
                wanted=wanted,
                titles=listing(titles),
            )
    else:
        columns = _without_levels_and_codes(table, columns)
    if not columns:
        raise InputError(
            "{table} has no column of values. Add one, such as 'flow_m3s'.", table=table.name
        )
    return columns


def _without_levels_and_codes(table: Table, columns: list[int]) -> list[int]:
    """Keep the column `value`, if there is one; and else no level that stands beside a flow."""
    if (column := table.column_with("value")) in columns:
        return [column]
    titles = [table.header[column] for column in columns]
    if not any(map(variable_in, titles)):
        return columns
    levels = [title for title in titles if names_other_measure(title) or words(title)[:1] == ["h"]]
    if levels := [title for title in levels if not variable_in(title)]:
        warn(
            "{file}: the column {titles} is neither rain nor flow by its title, and was left out.",
            file=table.name,
            titles=listing(levels),
            severity=Severity.NOTE,
        )
    return [column for column in columns if table.header[column] not in levels]


def _values(
    table: Table, column: int, variable: str | None, options: ReadOptions
) -> tuple[pd.Series, str | None, str | None]:
    """A column by line, as it is given; its variable; and its unit."""
    title, asked = table.header[column], options.get("units")
    declared = next(filter(None, map(unit_in, (title, *table.preamble))), None)
    if (unit_column := table.column_with("unit")) is not None:
        declared = only_unit(table, table.text(unit_column).unique()) or declared
    if declared is None and looks_like_unit(bracketed_text(title) or ""):
        declared = bracketed_text(title)
    if declared and asked and parse_unit(declared) not in (None, parse_unit(asked)):
        raise InputError(
            "{table} declares '{declared}', and units is '{asked}'. Correct either.",
            table=table.name,
            declared=declared,
            asked=asked,
        )
    unit = asked or declared
    for hint in (title, f"({unit or ''})", " ".join(table.preamble), table.source.stem):
        variable = variable or variable_in(hint)
    codes = checked_request(variable or "flow", options).codes
    values = pd.Series(read_numbers(table, column, codes), table.cells.index)
    # A volume, an intensity or a stage has its own maxima, and keeps its own unit.
    return values, variable if variable and (not unit or size_of(unit, variable)) else None, unit


def _by_year(values: pd.Series, years: pd.Series | None, where: str) -> pd.Series:
    if years is None:
        return values.set_axis(range(1, len(values) + 1)).dropna()
    rows = pd.DataFrame({"year": years[values.index], "value": values}).dropna().drop_duplicates()
    if len(repeated := rows.loc[rows["year"].duplicated(), "year"]):
        raise InputError(
            "{where} has more than one value for {repeated}. Keep the largest of each water year, "
            "and name that year in a column 'year'.",
            where=where,
            repeated=listing(repeated.unique()),
        )
    return rows.set_index("year")["value"].sort_index()
