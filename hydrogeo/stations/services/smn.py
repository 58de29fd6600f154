"""Daily text files of Mexico's Servicio Meteorológico Nacional, in both layouts."""

import re
from dataclasses import replace

from hydrogeo.core.errors import InputError
from hydrogeo.stations.formats.request import Readings, Request
from hydrogeo.stations.formats.series import read_series
from hydrogeo.stations.parsing.sources import Source
from hydrogeo.stations.parsing.table import read_table

_DATED = re.compile(r"\s*(\d\d/\d\d/\d{4}|\d{4}-\d\d-\d\d)\s")


def read_smn(source: Source, request: Request) -> Readings | None:
    """The header's length varies, so rows are told by their dates."""
    head = "\n".join(source.head(60))
    if not (re.search(r"(?m)^\s*ESTACI\S{1,2}N\s*:", head) and "CVE-OMM" in head):
        return None
    lines = source.text.split("\n")
    first = next((number for number, line in enumerate(lines) if _DATED.match(line)), None)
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
        if not _DATED.match(line)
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
