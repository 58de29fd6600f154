"""NOAA's daily files, none of which states its units.

GHCN-Daily comes in tenths of a mm and of a degree. Climate Data Online gives the same columns in
inches and °F, or in mm and °C, as was ordered. The Global Summary of the Day is in inches and °F.
"""

import re

import numpy as np
import pandas as pd

from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.messages import Severity, any_of, message
from hydrogeo.stations.formats.conversion import Rows, converted
from hydrogeo.stations.formats.preamble import declared_unit
from hydrogeo.stations.formats.request import Readings, Request
from hydrogeo.stations.formats.series import read_series
from hydrogeo.stations.formats.stacking import from_rows
from hydrogeo.stations.formats.times import dated_rows
from hydrogeo.stations.parsing.dates import assemble_dates
from hydrogeo.stations.parsing.numbers import is_gap_code
from hydrogeo.stations.parsing.quantities import parse_unit
from hydrogeo.stations.parsing.table import Table, read_table_from
from hydrogeo.stations.parsing.texts import Source

_DLY_LINE = re.compile(r"\w{11}\d{6}\w{4}(?:[ \d-]{4}\d...){30}[ \d-]{4}\d.{0,3}\s*")

_TEMPERATURES = ("TMAX", "TMIN", "TAVG")
_GHCN_ID = re.compile(r"(GHCND:)?[A-Z]{2}(?=.*\d)[A-Z0-9]{9}")
_TITLES = (
    *("STATION", "DATE", "PRCP", "MDPR", *_TEMPERATURES, "TEMP", "MAX", "MIN", "DEWP", "FRSHTT"),
    *(f"{element}_ATTRIBUTES" for element in ("PRCP", *_TEMPERATURES)),
)
_ELEMENT_ROW = re.compile(r"[A-Z]{2}[A-Z0-9]{9},\d{8},[A-Z][A-Z0-9]{3},-?\d+,[^,]?,[^,]?,[^,]?,\d*")
_ELEMENT_HEADER = "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME"
_SUMMARY_TITLES = {"PRCP": "PRCP (in)", "TEMP": "TEMP (F)", "MAX": "TMAX (F)", "MIN": "TMIN (F)"}
_SUMMARY_RAIN_GAP = 99.99
_PRESUMED_ZERO = message("as missing and presumed zero")
# By system: the unit of rain, and that of temperature.
_UNITS = {"tenths": ("0.1 mm", "0.1 C"), "inches": ("in", "F"), "metric": ("mm", "C")}
_HOTTEST_C, _HOTTEST_F = 60, 135
_WET_DAYS_TO_TELL = 5
# Above this mean of the wet days, hundredths are more likely millimetres that someone converted.
_WETTEST_MEAN_DAY_IN = 1.5


def read_ghcn(source: Source, request: Request) -> Readings | None:
    """Read a GHCN-Daily .dly file, a month a line. Flagged values are kept, with a warning."""
    if not _DLY_LINE.fullmatch(source.head(1)[0]):
        return None
    lines = []
    for number, line in enumerate(source.text.split("\n"), start=1):
        if _DLY_LINE.fullmatch(line):
            lines.append(line.ljust(269))
        elif line.strip():
            raise InputError(
                "{source}, line {number} is cut or altered. Download it again.",
                source=source.name,
                number=number,
            )
    elements = sorted({line[17:21] for line in lines})
    element = elements[request.choose(elements, source.name)]
    lines = [line for line in lines if line[17:21] == element]
    fields = [line[start : start + 8] for line in lines for start in range(21, 269, 8)]
    year, month = (
        np.repeat([int(line[at]) for line in lines], 31) for at in (slice(11, 15), slice(15, 17))
    )
    stamps = assemble_dates(year, month, np.tile(np.arange(1, 32), len(lines)))
    is_day = stamps.notna()
    tenths = np.array([float(field[:5]) for field in fields])[is_day]
    is_gap = is_gap_code(tenths, request.codes)
    tenths[is_gap] = np.nan
    request.codes.gap_count += int(is_gap.sum())

    request.codes.trace_count += sum(field[5] == "T" for field in fields)
    _warn_of_marks(
        source.name, element, [field[5] for field in fields], [field[6] for field in fields]
    )
    stations = np.repeat([line[:11] for line in lines], 31)[is_day].astype(object)
    rows = Rows(tenths / 10, stamps[is_day], stations, source.name)
    values = converted(rows, request.variable.unit, request)
    return Readings(from_rows(stations, rows.stamps, values, request, source.name))


def _warn_of_marks(file: str, element: str, measurement: list[str], quality: list[str]) -> None:
    """Count the values whose measurement flag or quality flag casts doubt on them."""
    _warn_of_doubt(file, element, measurement.count("P"), _PRESUMED_ZERO)
    failed = sum(bool(flag.strip()) for flag in quality)
    _warn_of_doubt(file, element, failed, message("as failing a quality check"))


def _warn_of_doubt(file: str, element: str, count: int, doubt: str) -> None:
    if count:
        warn(
            "{file}: NOAA marks {count:,} {element} values {doubt}. They were kept.",
            file=file,
            count=count,
            element=element,
            doubt=doubt,
        )


def read_ghcn_elements(source: Source, request: Request) -> Readings | None:
    """Read GHCN-Daily by station or by year, with one element on each row."""
    first = source.head(1)[0].strip()
    if first != _ELEMENT_HEADER and not _ELEMENT_ROW.fullmatch(first):
        return None
    table = read_table_from(source, int(first == _ELEMENT_HEADER), _ELEMENT_HEADER, ",")
    elements = table.text(2).unique().tolist()
    element = elements[request.choose(elements, source.name)]
    table = table.rows((table.text(2) == element).to_numpy())
    _warn_of_marks(source.name, element, table.text(4).tolist(), table.text(5).tolist())
    title = f"{element} ({_UNITS['tenths'][element in _TEMPERATURES]})"
    return read_series(table.with_columns({"id": 0, "date": 1, title: 3}), request)


def read_noaa_csv(table: Table, request: Request) -> Readings | None:
    """Read one of NOAA's CSV files that have a column for each element."""
    table = table.spelled_as(_TITLES)
    header = table.header
    if not {"STATION", "DATE"} <= set(header):
        return None
    if {"TEMP", "MAX", "MIN"} <= set(header) and {"DEWP", "FRSHTT"} & set(header):
        return _read_summary_of_the_day(table, request)
    elements = [title for title in header if title in ("PRCP", *_TEMPERATURES)]
    is_ghcn = table.text(header.index("STATION")).str.fullmatch(_GHCN_ID.pattern).mean() > 0.5
    if not elements or not is_ghcn or request.column not in (None, *elements):
        return None
    element = elements[request.choose(elements, table.name)]
    if f"{element}_ATTRIBUTES" in header:
        marks = table.text(header.index(f"{element}_ATTRIBUTES")).astype(str) + ",,"
        measurement, quality = (marks.str.split(",").str[i].tolist() for i in (0, 1))
        _warn_of_marks(table.name, element, measurement, quality)
    if element == "PRCP" and (totals := len(_numbers(table, ("MDPR",)))):
        warn(
            "{file}: {count:,} totals over several days (MDPR) were left out; their days are gaps.",
            file=table.name,
            count=totals,
        )
    above, dated, _ = dated_rows(table, header.index("DATE"))
    is_stated = (
        any(map(parse_unit, above.text(header.index(element)))) if len(above.cells) else False
    )
    if is_stated or request.units or declared_unit(table.preamble, request, table.name, False):
        return read_series(table, request)
    system = _system_of_units(dated, element)
    unit = _UNITS[system][element in _TEMPERATURES]
    warn(
        "{file}: NOAA's CSV states no unit. By its numbers, {element} was read in '{unit}'. "
        "Give 'units' to confirm or to change that.",
        file=table.name,
        element=element,
        unit=unit,
        severity=Severity.NOTE,
    )
    return read_series(table.retitled({element: f"{element} ({unit})"}), request)


def _read_summary_of_the_day(table: Table, request: Request) -> Readings:
    if request.variable.name == "pr":
        request.codes.gaps = [*request.codes.gaps, _SUMMARY_RAIN_GAP]
        if "PRCP_ATTRIBUTES" in table.header:
            marks = table.text(table.header.index("PRCP_ATTRIBUTES"))
            unreported = int(marks.isin(("H", "I")).sum())
            _warn_of_doubt(table.name, "PRCP", unreported, _PRESUMED_ZERO)
    return read_series(table.retitled(_SUMMARY_TITLES), request)


def _system_of_units(table: Table, element: str) -> str:
    """Tell the units by the decimals: tenths and °F have none, metric values one, inches two."""
    rain_texts = _numbers(table, ("PRCP",))
    rain = rain_texts.astype(float)
    temperature = _numbers(table, _TEMPERATURES).astype(float)
    is_wet_enough = (rain > 0).sum() >= _WET_DAYS_TO_TELL
    has_rain_fractions = (rain % 1 != 0).any()
    has_hundredths = (rain.round(1) != rain).any() or rain_texts.str.contains(r"\.\d\d$").any()
    if temperature.abs().max() > _HOTTEST_F:
        return "tenths"
    if has_rain_fractions and temperature.max() > _HOTTEST_C:
        return "inches"
    if (temperature % 1 != 0).any() and temperature.max() <= _HOTTEST_C:
        return "metric"
    if has_hundredths and not rain[rain > 0].mean() > _WETTEST_MEAN_DAY_IN:
        return "inches"
    if has_rain_fractions and is_wet_enough and not has_hundredths:
        return "metric"
    if is_wet_enough and not rain_texts.str.contains(".", regex=False).any():
        return "tenths"
    if element == "PRCP" and not rain.any():
        return "metric"  # no rain is the same in any unit
    choices = any_of(repr(units[element in _TEMPERATURES]) for units in _UNITS.values())
    raise InputError(
        "{table} is one of NOAA's CSV files, which state no unit, and its numbers do not show "
        "that of {element}. Give units = {choices}.",
        table=table.name,
        element=element,
        choices=choices,
    )


def _numbers(table: Table, titles: tuple[str, ...]) -> pd.Series:
    """Read the texts of some columns that are numbers, and not codes for a gap."""
    columns = [table.text(i).astype(str) for i, title in enumerate(table.header) if title in titles]
    texts = pd.concat(columns).str.replace(",", ".") if columns else pd.Series([], dtype=str)
    return texts[
        texts.str.fullmatch(r"-?\d*\.?\d+([eE][+-]?\d+)?") & ~texts.str.match(r"-?9999|-99\.9|-999")
    ]
