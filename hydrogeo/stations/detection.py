"""Telling each file's layout by its content, and joining what several files hold."""

import re
from pathlib import Path

import pandas as pd

from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.files import FilePaths, matching_files
from hydrogeo.core.messages import Severity, message
from hydrogeo.stations.formats.calendars import read_calendar
from hydrogeo.stations.formats.request import NotInFile, Readings, Request
from hydrogeo.stations.formats.series import read_series
from hydrogeo.stations.formats.stacking import joined_spellings, merged
from hydrogeo.stations.formats.titles import require_wanted_variable
from hydrogeo.stations.parsing.headers import words
from hydrogeo.stations.parsing.quantities import named_variable, parse_unit
from hydrogeo.stations.parsing.table import read_table
from hydrogeo.stations.parsing.texts import SUFFIXES, Source, open_sources
from hydrogeo.stations.services import flow_archives, noaa
from hydrogeo.stations.services.latin_america import read_ana, read_senamhi, read_smn
from hydrogeo.stations.services.loggers import with_hobo_titles
from hydrogeo.stations.services.noaa import read_ghcn
from hydrogeo.stations.services.point_extracts import with_earth_engine_titles, with_power_titles
from hydrogeo.stations.services.swat import member_files, read_swat

# Each reader returns None for a file that is not of its kind.
_READERS_OF_TEXTS = (
    read_ghcn,
    noaa.read_ghcn_elements,
    flow_archives.read_usgs_rdb,
    read_smn,
    read_senamhi,
    read_swat,
    flow_archives.read_nrfa,
    flow_archives.read_camels_us,
    flow_archives.read_untitled_days,
)
_READERS_OF_TABLES = (
    read_ana,
    flow_archives.read_grdc,
    flow_archives.read_usgs_csv,
    noaa.read_noaa_csv,
    read_calendar,
)
_UNITS_IN_FILE_NAMES = (
    "inches",
    "inch",
    "pulgadas",
    "polegadas",
    "cfs",
    "lps",
    "hm3",
    "mm",
    "degf",
    "fahrenheit",
)


def station_files(paths: FilePaths) -> list[Path]:
    """List the files that paths, folders and globs stand for."""
    return matching_files(paths, SUFFIXES, message("station"))


def read_files(files: list[Path], request: Request, sheet: str | None, where: str) -> Readings:
    """Read every text of the files. Among several, those of other variables are left out."""
    sources = [source for path in files for source in open_sources(path, sheet)]
    indexed = {path for source in sources for path in member_files(source).values()}
    sources = [source for source in sources if source.path not in indexed]
    found: dict[Source, Readings] = {}
    absences: dict[str, NotInFile] = {}
    for source in sources:
        try:
            if (
                len(sources) > 1
                and request.column is None
                and _is_of_other_variable(source, request)
            ):
                request.choose([source.stem], source.name)
            request.has_stated_unit = False
            found[source] = _read_source(source, request)
        except NotInFile as absence:
            absences[source.name] = absence
        except InputError:
            if len(sources) == 1 or not _is_prose(source):
                raise
            absences[source.name] = NotInFile(
                "{source} holds notes, and no table.", source=source.name
            )
        else:
            _warn_of_unit_in_name(source, request)
    if not found:
        raise next(iter(absences.values()))
    if absences:
        warn(
            "No {variable} was found in {files}; left out.",
            variable=request.variable.label,
            files=listing(absences, most=5),
            severity=Severity.NOTE,
        )
    places = [readings.places for readings in found.values() if not readings.places.empty]
    tables = _named_by_file(found) or [readings.values for readings in found.values()]
    values = merged(tables, request, where)
    return joined_spellings(
        Readings(values, pd.concat(places) if places else pd.DataFrame()), where
    )


def _read_source(source: Source, request: Request) -> Readings:
    for read_text in _READERS_OF_TEXTS:
        if readings := read_text(source, request):
            return readings
    table = with_hobo_titles(read_table(source, request.decimal))
    require_wanted_variable(table, request)
    table = with_earth_engine_titles(with_power_titles(table, request), request)
    table = flow_archives.with_daymet_titles(flow_archives.with_camels_titles(table, request))
    for read_cells in _READERS_OF_TABLES:
        if readings := read_cells(table, request):
            return readings
    return read_series(table, request)


def _is_of_other_variable(source: Source, request: Request) -> bool:
    """Whether a sheet or a file has a name such as "Tmax"."""
    return named_variable(source.stem)[0] not in (None, request.variable.name)


def _is_prose(source: Source) -> bool:
    """Whether a text is a read-me: hardly any of its lines is cells with numbers in them."""
    lines = [line for line in source.head(200) if line.strip()]
    rows = [
        line
        for line in lines
        if len(re.findall(r"\d+", line)) > 1
        and (re.search(r"[\t;|]|,\S", line) or len(re.findall(r"[^\W\d]{2,}", line)) < 2)
    ]
    return len(rows) < min(10, len(lines) / 4)


def _warn_of_unit_in_name(source: Source, request: Request) -> None:
    """Warn of a unit in a file's name, which outlives a conversion and so is not applied."""
    variable, parts = request.variable, words(source.stem)
    if request.has_stated_unit or len(parts) < 2:
        return
    for word in parts:
        unit = parse_unit(word) if word in _UNITS_IN_FILE_NAMES else None
        if variable.takes(unit) and unit != parse_unit(variable.unit):
            warn(
                "{file} states no unit, and was read in {unit}, though its name says '{word}'. "
                "Give 'units'.",
                file=source.name,
                unit=variable.unit,
                word=word,
                severity=Severity.GRAVE,
            )


def _named_by_file(found: dict[Source, Readings]) -> list[pd.DataFrame] | None:
    """Name a station after each file, if all title their one column alike over the same dates."""
    tables = [readings.values for readings in found.values()]
    titles = {tuple(table.columns) for table in tables}
    if len(tables) < 2 or len(titles) > 1 or len(titles.pop()) > 1:
        return None
    if any(
        len(readings.places) or tables[0].columns[0] in source.stem
        for source, readings in found.items()
    ):
        return None
    repeated = pd.concat(tables).dropna().groupby(level=0).nunique().iloc[:, 0]
    if (repeated > 1).mean() < 0.05:
        return None
    return [
        table.set_axis([source.stem], axis=1) for source, table in zip(found, tables, strict=True)
    ]
