"""The files of Latin America's services: Brazil's ANA, Peru's SENAMHI and Mexico's SMN."""

import re
from dataclasses import replace

import numpy as np

from hydrogeo.core.errors import InputError, warn
from hydrogeo.stations.formats.calendars import by_calendar
from hydrogeo.stations.formats.request import Readings, Request
from hydrogeo.stations.formats.series import read_series
from hydrogeo.stations.formats.times import read_dates
from hydrogeo.stations.parsing.table import Table, read_table, read_table_from
from hydrogeo.stations.parsing.texts import Source

_ACCUMULATED = "4"  # ANA's status of a reading that spans several days

_SENAMHI_ROW = re.compile(r" *\d{4} +\d\d? +\d\d? +\S+ +(-?[\d.]+) +(-?[\d.]+) *")

_SMN_ROW = re.compile(r"\s*(\d\d/\d\d/\d{4}|\d{4}-\d\d-\d\d)\s")


def read_ana(table: Table, request: Request) -> Readings | None:
    """Read a HidroWeb export, a row a month. A reviewed row (level 2) replaces the raw one."""
    header = table.header
    if not {"EstacaoCodigo", "NivelConsistencia", "Data"} <= set(header):
        return None
    days = [i for i, title in enumerate(header) if re.fullmatch(r"[A-Za-z]+\d\d", title)]
    if len(days) != 31:
        return None
    prefix = header[days[0]][:-2]
    request.choose([prefix], table.name)
    if "MediaDiaria" in header:  # the other rows are single readings of the day
        is_mean = (table.text(header.index("MediaDiaria")) == "1").to_numpy()
        table = table.rows(is_mean if is_mean.any() else slice(None))
    level = table.text(header.index("NivelConsistencia")) == "2"
    month = [table.text(header.index(title)) for title in ("EstacaoCodigo", "Data")]
    table = table.rows((level == level.groupby(month, observed=True).transform("max")).to_numpy())

    statuses = [i for i, title in enumerate(header) if re.fullmatch(r"Chuva\d\dStatus", title)]
    if accumulated := int(sum((table.text(i) == _ACCUMULATED).sum() for i in statuses)):
        warn(
            "{file}: ANA marks {count:,} readings as accumulated over several days. "
            "They were kept; do not take them for one day's rain.",
            file=table.name,
            count=accumulated,
        )
    is_iso = "-" in table.text(header.index("Data")).iloc[0]
    months = read_dates(table, [header.index("Data")], None if is_iso else "%d/%m/%Y")
    year, number = (part.to_numpy()[:, None] for part in (months.year, months.month))
    table = replace(table, preamble=[])  # a legend of codes
    values = by_calendar(table, request, days, (year, number, np.arange(1, 32))).values
    # Codes have eight digits, and the rows drop a leading zero.
    return Readings(values.rename(columns=lambda code: code.zfill(8)))


def read_senamhi(source: Source, request: Request) -> Readings | None:
    """Read SENAMHI's untitled year, month, day, rain, Tmax and Tmin, if Tmax stays above Tmin."""
    rows = [_SENAMHI_ROW.fullmatch(line) for line in source.head(400) if line.strip()]
    if not rows or not all(rows):
        return None
    extremes = [(row[1], row[2]) for row in rows if row and "-99" not in row[1] + row[2]]
    if sum(float(high) > float(low) for high, low in extremes) < 0.9 * len(extremes):
        return None
    if code := re.search(r"qc\d+", source.stem, re.IGNORECASE):
        source = replace(source, stem=code[0])
    table = read_table_from(source, 0, "year month day precip tmax tmin", source.separator)
    return read_series(table, request)


def read_smn(source: Source, request: Request) -> Readings | None:
    """Read an SMN daily file in either layout. Its header varies, so rows are told by dates."""
    head = "\n".join(source.head(60))
    if not (re.search(r"(?m)^\s*ESTACI\S{1,2}N\s*:", head) and "CVE-OMM" in head):
        return None
    lines = source.text.split("\n")
    first = next((number for number, line in enumerate(lines) if _SMN_ROW.match(line)), None)
    titles = next((line for line in lines[:first] if "PRECIP" in line and "TMAX" in line), None)
    if first is None or titles is None:
        raise InputError(
            "{source} is an SMN file without daily rows, such as one of monthly statistics. "
            "Download the station's daily record.",
            source=source.name,
        )
    header = "\t".join(["FECHA", *titles.replace("FECHA", "").split()])
    # In the tabbed layout an empty field is a gap, and must keep its column.
    rows = [
        ""
        if not _SMN_ROW.match(line)
        else line.strip(" ")
        if "\t" in line
        else "\t".join(line.split())
        for line in lines[first:]
    ]
    text = "\n".join([*[""] * (first - 1), header, *rows])
    table = read_table(replace(source, text=text, separator="\t"), ".")
    date_format = "%d/%m/%Y" if "/" in lines[first][:12] else None
    own = replace(request, date_format=date_format, duplicate_count=0)
    facts = [line for line in lines[:first] if ":" in line]
    readings = read_series(replace(table, preamble=facts), own)
    request.duplicate_count += own.duplicate_count
    return readings
