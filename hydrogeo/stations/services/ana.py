"""HidroWeb exports of Brazil's ANA: one row for each month, raw or reviewed."""

import re
from dataclasses import replace

import numpy as np

from hydrogeo.core.errors import warn
from hydrogeo.stations.formats.calendars import by_calendar
from hydrogeo.stations.formats.request import Readings, Request
from hydrogeo.stations.formats.times import read_dates
from hydrogeo.stations.parsing.table import Table

_ACCUMULATED = "4"


def read_ana(table: Table, request: Request) -> Readings | None:
    """A month that has a reviewed row (NivelConsistencia 2) is read from that row alone."""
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
