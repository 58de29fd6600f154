"""Archives of river flow: GRDC, Britain's NRFA, the USGS, the CAMELS sets and MGB's text."""

import csv
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.messages import Severity
from hydrogeo.stations.formats.conversion import Rows, converted
from hydrogeo.stations.formats.request import NotInFile, Readings, Request
from hydrogeo.stations.formats.series import read_series
from hydrogeo.stations.formats.stacking import from_rows, merged
from hydrogeo.stations.formats.times import read_times
from hydrogeo.stations.parsing.numbers import read_numbers
from hydrogeo.stations.parsing.table import Table, read_table, read_table_from
from hydrogeo.stations.parsing.texts import Source

_NUMBER = r"-?[\d.]+"
_CAMELS_FLOW_ROW = re.compile(rf"\s*\d{{7,15}}\s+\d{{4}}\s+\d\d?\s+\d\d?\s+{_NUMBER}\s+[A-Z]\S*\s*")
_DAY_FIRST_ROW = re.compile(rf"\s*\d\d?\s+\d\d?\s+\d{{4}}\s+{_NUMBER}\s*")
_YEAR_FIRST_ROW = re.compile(rf"\s*\d{{4}}\s+\d\d?\s+\d\d?\s+{_NUMBER}\s*")
_NRFA_START = re.compile(r'"?file"?([,;\t]) ?"?timestamp')
_MGB_GAP = -1
_HEAD_LINES = 80

_RDB_HEADER = re.compile(r"(?m)^agency_cd\tsite_no\tdatetime\t")
# By variable: USGS's code for the parameter, that for its daily statistic, and its unit.
_USGS_CODES = {
    "flow": ("00060", "00003", "cfs"),
    "pr": ("00045", "00006", "in"),
    "tas": ("00020", "00003", "degC"),
    "tmax": ("00020", "00001", "degC"),
    "tmin": ("00020", "00002", "degC"),
}
_USGS_TITLES = (
    *("monitoring_location_id", "parameter_code", "statistic_id"),
    *("time", "value", "unit_of_measure", "qualifier", "x", "y"),
)
_INSTANTANEOUS = "00011"
_GAP_REMARKS = ("Ice", "Eqp", "Ssn", "Dis", "Rat", "Bkw", "Mnt", "Fld", "Pr", "Tst")
_NO_FLOW_REMARKS = ("Dry", "ZFl")


def read_grdc(table: Table, request: Request) -> Readings | None:
    """Read a GRDC file, whose calculated value goes before the original one where it has both."""
    dates = table.column_with("date")
    if dates is None or not any("GRDC-No" in line for line in table.preamble):
        return None
    if request.variable.name != "flow":
        request.choose(["flow"], table.name)
    # The ³ of the unit is often garbled.
    notes = [re.sub(r"\bm[^\s\w/]{1,3}/?s\b", "m3/s", line) for line in table.preamble]
    table = replace(table, preamble=notes).spelled_as(("Original", "Calculated"))
    if table.decimal is None and request.decimal is None:
        table = replace(table, decimal=".")  # its values always have three decimals
    columns: dict[str, object] = {title: column for column, title in enumerate(table.header)}
    # Monthly files may date a month by its day 00.
    columns[table.header[dates]] = table.text(dates).str.replace(r"-00$", "-01", regex=True)
    if request.column is None and {"Original", "Calculated"} <= set(table.header):
        original = table.text(table.header.index("Original")).astype(str)
        calculated = table.text(table.header.index("Calculated")).astype(str)
        columns["flow"] = calculated.mask(calculated.str.match("-999|$"), original)
    return read_series(table.with_columns(columns), request)


def read_nrfa(source: Source, request: Request) -> Readings | None:
    """Read an NRFA file, whose first rows describe the station, and whose flags may be absent."""
    head = source.head(_HEAD_LINES)
    start = next(filter(None, map(_NRFA_START.match, head)), None)
    first_row = next((i for i, line in enumerate(head) if re.match(r'"?\d', line)), None)
    if start is None or first_row is None:
        return None
    separator = start[1]
    described = csv.reader(head[:first_row], delimiter=separator, skipinitialspace=True)
    facts = {(cells[0], cells[1]): cells[2] for cells in described if len(cells) > 2}
    title = facts.get(("dataType", "parameter"), "value")
    if unit := facts.get(("dataType", "units")):
        title = f"{title} ({unit})"
    cell = f"[^{separator}\n]*"
    text = re.sub(f"(?m)^({cell}{separator}{cell})$", rf"\1{separator}", source.text)
    header = separator.join(("date", title, "flag"))
    table = read_table_from(replace(source, text=text), first_row, header, separator, None)
    station = facts.get(("station", "id"), source.stem)
    return read_series(replace(table, preamble=[f"id: {station}"]), request)


def read_camels_us(source: Source, request: Request) -> Readings | None:
    """Read CAMELS-US: its untitled flow in cfs, or its forcing, which mixes tabs with spaces."""
    head = source.head(5)
    if _CAMELS_FLOW_ROW.fullmatch(head[0]):
        if request.units is None and "streamflow_qc" not in source.stem:
            raise InputError(
                "{source} has no header, and is laid out as the flow of CAMELS, which is in cubic "
                "feet a second. Give units = 'cfs', or the unit that it has.",
                source=source.name,
            )
        title = "flow" if request.units else "flow(cfs)"
        return read_series(
            read_table_from(source, 0, f"id year month day {title} flag", " "), request
        )
    header_at = next(
        (i for i, line in enumerate(head) if re.match(r"Year\s+Mnth\s+Day\s", line)), None
    )
    if header_at is None:
        return None
    table = read_table_from(source, header_at + 1, head[header_at], " ")
    return read_series(with_daymet_titles(replace(table, preamble=[])), request)


def read_untitled_days(source: Source, request: Request) -> Readings | None:
    """Read day, month, year and a value, as the MGB model keeps them; or the year first."""
    rows = [line for line in source.head(_HEAD_LINES) if line.strip()]
    if len(rows) < 2:
        return None
    if all(map(_YEAR_FIRST_ROW.fullmatch, rows)):
        return read_series(read_table_from(source, 0, "year month day value", " "), request)
    if not all(map(_DAY_FIRST_ROW.fullmatch, rows)):
        return None
    if request.variable.is_amount:
        request.codes.gaps = [*request.codes.gaps, _MGB_GAP]
    # As one text, the order of day and month is told as that of any other date.
    text = re.sub(r"(?m)^[ \t]*(\d\d?)[ \t]+(\d\d?)[ \t]+(\d{4})", r"\1/\2/\3", source.text)
    return read_series(read_table_from(replace(source, text=text), 0, "date value", " "), request)


def with_daymet_titles(table: Table) -> Table:
    """Retitle Daymet's radiation, a mean over daylight that must not pass for the day's."""
    if not any(title.startswith("dayl") for title in map(str.lower, table.header)):
        return table
    radiation = [title for title in table.header if title.lower().startswith("srad")]
    return table.retitled({title: f"daylight {title}" for title in radiation})


def with_camels_titles(table: Table, request: Request) -> Table:
    """Add the units that the later CAMELS sets and Caravan leave to their papers."""
    titles = set(table.header)
    if request.variable.name != "flow" or request.units is not None:
        return table
    if {"streamflow", "total_precipitation_sum"} <= titles:  # Caravan
        return table.retitled({"streamflow": "streamflow (mm/day)"})
    if {"discharge_spec", "discharge_vol"} <= titles:  # CAMELS-GB
        if request.column is None:
            return table.retitled({"discharge_vol": "discharge (m3/s)"})
        return table.retitled({"discharge_spec": "discharge_spec (mm/day)"})
    if {"flow_obs", "prec", "pet"} <= titles:
        warn(
            "{file} states no unit, and its flow was read in m³/s. Its columns are those of "
            "CAMELS-PE, whose flow is in mm a day. Give 'units', and for a depth 'area_km2'.",
            file=table.name,
            severity=Severity.GRAVE,
        )
    return table


def read_usgs_rdb(source: Source, request: Request) -> Readings | None:
    """Read a USGS RDB file, in which each site has its own header and line of field widths."""
    if "agency_cd" not in source.text[:1_000_000]:
        return None
    starts = [header.start() for header in _RDB_HEADER.finditer(source.text)]
    if not starts:
        return None
    parameter, statistic, unit = _usgs_codes(request, source.name)
    pattern = re.escape(request.column) if request.column else rf"\d+_{parameter}(_{statistic})?"
    request.codes.gaps = [*request.codes.gaps, *_GAP_REMARKS, *_NO_FLOW_REMARKS]
    if request.variable.name == "flow":
        request.codes.zeros = _NO_FLOW_REMARKS
    sites = []
    for start, end in zip(starts, [*starts[1:], len(source.text)], strict=True):
        table = read_table(replace(source, text=source.text[start:end], separator="\t"), ".")
        table.cells.index += source.text.count("\n", 0, start)
        table = table.rows(slice(1, None))
        for column in (i for i, title in enumerate(table.header) if re.fullmatch(pattern, title)):
            values = read_numbers(table, column, request.codes)
            rows = Rows(values, _standard_times(table), table.text(1), source.name)
            values = converted(rows, unit, request)
            sites.append(from_rows(rows.stations, rows.stamps, values, request, source.name))
    if not sites:
        raise _absent_from_usgs(request, source.name)
    return Readings(merged(sites, request, source.name))


def read_usgs_csv(table: Table, request: Request) -> Readings | None:
    """Read a USGS CSV of any sites and parameters. An id loses its "USGS-", as in RDB."""
    table = table.spelled_as(_USGS_TITLES)
    if not {"monitoring_location_id", "time", "value"} <= set(table.header):
        return None
    parameter, statistic, unit = _usgs_codes(request, table.name)
    is_wanted = np.ones(len(table.cells), dtype=bool)
    wanted_codes = {
        "parameter_code": [parameter],
        "statistic_id": [statistic, _INSTANTANEOUS, "00000"],
    }
    for title, codes in wanted_codes.items():
        if title in table.header:  # a spreadsheet drops the leading zeros
            is_wanted &= _texts(table, title).str.zfill(5).isin(codes).to_numpy()
    if not is_wanted.any():
        raise _absent_from_usgs(request, table.name)
    table = table.rows(is_wanted)
    values = _texts(table, "value")
    if "qualifier" in table.header and request.variable.name == "flow":
        is_dry = _texts(table, "qualifier").str.contains(r"(?i)\b(?:dry|zero_?flow)\b")
        values = values.mask(is_dry & (values == ""), "0")
    columns: dict[str, object] = {
        "station": _texts(table, "monitoring_location_id").str.removeprefix("USGS-"),
        "time": table.header.index("time"),
    }
    value_title = "value" if "unit_of_measure" in table.header else f"value ({unit})"
    columns[value_title] = values
    for title, own in (("unit", "unit_of_measure"), ("lon", "x"), ("lat", "y")):
        if own in table.header:
            columns[title] = table.header.index(own)
    return read_series(table.with_columns(columns), request)


def _usgs_codes(request: Request, file: str) -> tuple[str, str, str]:
    if request.variable.name not in _USGS_CODES:
        raise _absent_from_usgs(request, file)
    return _USGS_CODES[request.variable.name]


def _absent_from_usgs(request: Request, file: str) -> NotInFile:
    return NotInFile(
        "{file} holds no {label}. Download that parameter.", file=file, label=request.variable.label
    )


def _texts(table: Table, title: str) -> pd.Series:
    return table.text(table.header.index(title)).astype(str)


def _standard_times(table: Table) -> pd.DatetimeIndex:
    """Read times without summer time, which would skip an hour a year and repeat another."""
    stamps = read_times(table, [2], None)
    if "tz_cd" not in table.header:
        return stamps
    is_summer_time = _texts(table, "tz_cd").str.endswith("DT").to_numpy()
    return stamps - pd.to_timedelta(is_summer_time.astype(int), unit="h")
