"""NOAA's GHCN-Daily .dly files: a month of one element on each fixed-width line."""

import re

import numpy as np

from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.messages import message
from hydrogeo.stations.formats.conversion import Rows, converted
from hydrogeo.stations.formats.request import Readings, Request
from hydrogeo.stations.formats.stacking import from_rows
from hydrogeo.stations.parsing.dates import assemble_dates
from hydrogeo.stations.parsing.numbers import is_gap_code
from hydrogeo.stations.parsing.sources import Source

_LINE = re.compile(r"\w{11}\d{6}\w{4}(?:[ \d-]{4}\d...){30}[ \d-]{4}\d.{0,3}\s*")


def read_ghcn(source: Source, request: Request) -> Readings | None:
    """Values are in tenths of a mm or of a degree. Flagged ones are kept, with a warning."""
    if not _LINE.fullmatch(source.head(1)[0]):
        return None
    lines = []
    for number, line in enumerate(source.text.split("\n"), start=1):
        if _LINE.fullmatch(line):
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
    warn_of_marks(
        source.name, element, [field[5] for field in fields], [field[6] for field in fields]
    )
    stations = np.repeat([line[:11] for line in lines], 31)[is_day].astype(object)
    rows = Rows(tenths / 10, stamps[is_day], stations, source.name)
    values = converted(rows, request.variable.unit, request)
    return Readings(from_rows(stations, rows.stamps, values, request, source.name))


def warn_of_marks(file: str, element: str, measurement: list[str], quality: list[str]) -> None:
    """Count the values whose measurement flag or quality flag casts doubt on them."""
    doubts = {
        message("as missing and presumed zero"): measurement.count("P"),
        message("as failing a quality check"): sum(bool(flag.strip()) for flag in quality),
    }
    for doubt, count in doubts.items():
        if count:
            warn(
                "{file}: NOAA marks {count:,} {element} values {doubt}. They were kept.",
                file=file,
                count=count,
                element=element,
                doubt=doubt,
            )
