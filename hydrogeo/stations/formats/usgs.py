"""Tab-separated RDB files of the US Geological Survey, of one site or several."""

import re
from dataclasses import replace

from hydrogeo.stations.formats.request import NotInFile, Readings, Request
from hydrogeo.stations.formats.stacking import from_rows, merged
from hydrogeo.stations.formats.times import read_times
from hydrogeo.stations.parsing.numbers import read_numbers
from hydrogeo.stations.parsing.sources import Source
from hydrogeo.stations.parsing.table import read_table

_HEADER = re.compile(r"(?m)^agency_cd\tsite_no\tdatetime\t")
# By variable: the ending of its column (a parameter, then a statistic if daily), and its unit.
_COLUMNS = {
    "flow": (r"00060(_00003)?", "cfs"),
    "pr": (r"00045(_00006)?", "in"),
    "tas": (r"00020(_00003)?", "degC"),
    "tmax": (r"00020(_00001)?", "degC"),
    "tmin": (r"00020(_00002)?", "degC"),
}
_GAP_REMARKS = ("Ice", "Eqp", "Ssn", "Dis", "Rat", "Bkw", "Mnt", "Fld", "Dry", "Pr", "Tst", "ZFl")


def read_usgs(source: Source, request: Request) -> Readings | None:
    """Each site has a header of its own, and under it a line of field widths."""
    if "agency_cd" not in source.text[:1_000_000]:
        return None
    starts = [header.start() for header in _HEADER.finditer(source.text)]
    if not starts:
        return None
    ending, unit = _COLUMNS.get(request.variable.name, ("$^", ""))
    request.codes.gaps = [*request.codes.gaps, *_GAP_REMARKS]
    sites = []
    for start, end in zip(starts, [*starts[1:], len(source.text)], strict=True):
        table = read_table(replace(source, text=source.text[start:end], separator="\t"), ".")
        table.cells.index += source.text.count("\n", 0, start)
        table = table.rows(slice(1, None))
        pattern = re.escape(request.column) if request.column else rf"\d+_{ending}"
        for column in (i for i, title in enumerate(table.header) if re.fullmatch(pattern, title)):
            values = request.converted(
                read_numbers(table, column, request.codes), unit, source.name
            )
            stamps = read_times(table, [2], None)
            sites.append(from_rows(table.text(1), stamps, values, request, source.name))
    if not sites:
        raise NotInFile(
            f"{source.name} holds no {request.variable.label}. Download that parameter."
        )
    return Readings(merged(sites, request, source.name))
