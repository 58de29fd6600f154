"""The stage that reads a project's station records, changes them as it asks, and flags them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from hydrogeo import stations
from hydrogeo.config.project import Project
from hydrogeo.config.records import (
    FlowSettings,
    PetSettings,
    RainSettings,
    RecordSettings,
    SeriesSettings,
    TemperatureSettings,
)
from hydrogeo.core.errors import InputError, listing, suggestion, warn
from hydrogeo.core.files import FilePaths
from hydrogeo.core.messages import Message, Severity, date_span, message
from hydrogeo.core.timestep import TimeStep
from hydrogeo.gridded.reader import read_gridded
from hydrogeo.gridded.temperature_grids import read_temperature_grids
from hydrogeo.pipeline.cleaning import clean_record, on_run_step, run_step, to_rain_clock
from hydrogeo.runs.fitted import Corrections
from hydrogeo.runs.stages import Stages
from hydrogeo.samples.split import Split
from hydrogeo.stations.formats.request import ReadOptions
from hydrogeo.stations.hours import HourlyRecordError
from hydrogeo.stations.quality.filling import measured
from hydrogeo.stations.quality.flags import COLUMNS, is_mistake
from hydrogeo.stations.readers import read_record
from hydrogeo.stations.variables import VARIABLES
from hydrogeo.terrain.dem import add_heights


@dataclass(frozen=True)
class Records:
    """(time, station) arrays by variable, with what was changed in them and what is in doubt."""

    as_read: dict[str, xr.DataArray]
    by_variable: dict[str, xr.DataArray]  # as they are used
    corrections: Corrections
    changes: list[Message]
    flags: pd.DataFrame
    product: xr.DataArray | None = None  # gridded rain, in place of gauges
    grids: dict[str, xr.DataArray] = field(default_factory=dict)  # of PET and the temperatures

    def get(self, variable: str) -> xr.DataArray | None:
        """One record, if the project has it."""
        return self.by_variable.get(variable)

    @property
    def step(self) -> TimeStep:
        """That of the forcing, the hydrographs and the scores."""
        rain = self.get("pr") if self.product is None else self.product
        return TimeStep.DAY if rain is None else run_step(rain, self.get("flow"))

    def has_mistakes(self, variable: str) -> bool:
        """Whether a record is flagged for a wrong unit, for sums, or for zeros in place of gaps."""
        return bool((is_mistake(self.flags) & (self.flags["variable"] == variable)).any())


def read_records(project: Project, stages: Stages | None = None) -> Records:
    """Read every station file of a project, and open its gridded products."""
    stages, as_read = stages or Stages(), {}
    for variable, series in project.series_by_variable().items():
        record = read_series(variable, reading_section(project, variable), series, series.source)
        if project.terrain and "lon" in record.coords:
            dem = project.terrain
            record = add_heights(record, dem.dem_paths, **dem.dem_arguments())
        as_read[variable] = record
    _require_named_stations(project, as_read)
    product = None
    if project.rain and project.rain.product:
        product = stages.derive(partial(read_product, project.rain.product, project.rain))
    as_read, product = on_run_step(project, as_read, product, stages)
    records = clean_records(project, as_read, product, project.dated_split)
    if project.pet and project.pet.product:
        read = partial(read_product, project.pet.product, project.pet)
        records.grids["pet"] = stages.derive(read)
    if (section := project.temperature) and section.product:
        rain_h = project.section_of("pr").utc_offset_h
        files = section.product.by_variable()
        cubes = stages.derive(
            partial(read_temperature_product, files, section, records.step, rain_h)
        )
        records.grids.update({str(cube.name): cube for cube in cubes})
        if "tmax" not in records.grids:
            project.require_pet_of_mean_temperature()
    return records


def clean_records(
    project: Project,
    as_read: dict[str, xr.DataArray],
    product: xr.DataArray | None,
    split: Split | None,
    corrections: Corrections | None = None,
) -> Records:
    """Change and flag the records. Corrections that are not given are fitted outside the test."""
    used: dict[str, xr.DataArray] = {}
    applied, changes, flags = {}, [], []
    for variable, record in as_read.items():
        tmax = measured(used["tmax"]) if variable == "tmin" and "tmax" in used else None
        clean = clean_record(
            record,
            project.section_of(variable),
            tmax=tmax,
            split=split,
            corrections=None if corrections is None else corrections.get(variable, ()),
            keeps_false_rain=project.keeps_implausible,
        )
        used[variable] = clean.record
        if clean.corrections:
            applied[variable] = clean.corrections
        label = VARIABLES[variable].label
        changes += [message("{label}: {change}", label=label, change=c) for c in clean.changes]
        own = clean.flags
        flags.append(stations.find_flags(measured(clean.record), tmax=tmax) if own is None else own)
    flags = [each for each in flags if len(each)] or flags[:1] or [pd.DataFrame(columns=COLUMNS)]
    return Records(as_read, used, applied, changes, pd.concat(flags, ignore_index=True), product)


def reading_section(project: Project, variable: str) -> RecordSettings:
    """A variable's section. Flow with no area of its own takes the basin's, where it is stated."""
    section = project.section_of(variable)
    if isinstance(section, FlowSettings) and project.network:  # which uses all the gauges
        section = section.model_copy(update={"station": None})
    if isinstance(section, FlowSettings) and project.basin and not section.stations:
        area_km2 = section.area_km2 or project.basin.lumped()["area_km2"]
        return section.model_copy(update={"area_km2": area_km2})
    return section


def read_series(
    variable: str, section: RecordSettings, series: SeriesSettings | None, source: FilePaths
) -> xr.DataArray:
    """Read `source` with the options of a section, which those of its series override."""
    options: Any = {key: getattr(section, key, None) for key in ReadOptions.__annotations__}
    if series is not None:
        options |= series.model_dump(exclude={"path"}, exclude_none=True)
    read = partial(read_record, source, section.stations, variable)
    try:
        record = read(options)
    except HourlyRecordError:
        if section.step:
            raise
        options["step"] = "hour"
        record = read(options)
        if "stamped_at" not in section.model_fields_set:
            warn(
                "The {variable} was read by hours, and each time in its file as the end of its "
                'hour. If it is the start, add stamped_at = "start" under [{section}].',
                variable=VARIABLES[variable].label,
                section=Project.section_name(variable),
                severity=Severity.NOTE,
            )
    if not isinstance(section, FlowSettings) or section.station is None:
        return record
    ids = record["station"].values.tolist()
    if len(ids) == 1 and series is not None and source != series.source:
        return record  # a new file of one series may name it in its own way
    if section.station not in ids:
        files = listing(source if isinstance(source, list) else [source])
        hint = suggestion(section.station, ids)
        raise InputError(
            "{files} has no station '{station}'. {hint}",
            files=files,
            station=section.station,
            hint=hint,
        )
    return record.sel(station=[section.station])


def read_product(
    files: SeriesSettings,
    section: RainSettings | PetSettings | None = None,
    source: FilePaths | None = None,
) -> xr.DataArray:
    """Gridded rain or PET, from its own files or from `source`; `column` names its variable."""
    shared = section or RecordSettings()
    column, units = files.column or shared.column, files.units or shared.units
    dating = section.model_dump(include={"start", "step"}) if section else {}
    return read_gridded(source or files.source, column, units=units, crs=shared.crs, **dating)


def read_temperature_product(
    by_variable: Mapping[str | None, SeriesSettings],
    section: TemperatureSettings,
    step: TimeStep,
    rain_offset_h: float | None,
) -> tuple[xr.DataArray, ...]:
    """Open the cubes of a section's product, for a run of one step and on the rain's clock."""
    cubes: dict[str, xr.DataArray] = {}
    for name, files in by_variable.items():
        cubes |= read_temperature_grids(
            files.source,
            name,
            column=files.column or section.column,
            units=files.units or section.units,
            keeps_hours=step == TimeStep.HOUR,
            **section.model_dump(include={"crs", "start", "step"}),
        )
    if "tas" in cubes:
        cubes["tas"] = to_rain_clock(
            cubes["tas"], "temperature", section.utc_offset_h, rain_offset_h
        )
    return tuple(cubes.values())


def reported_dates(record: xr.DataArray) -> pd.DatetimeIndex:
    """The dates on which some station has a value."""
    return record.indexes["time"][record.notnull().any("station").values]


def span_of(record: xr.DataArray) -> Message:
    """Return the first and the last date with a value."""
    dates = reported_dates(record)
    return date_span(dates[0], dates[-1])


def _require_named_stations(project: Project, records: dict[str, xr.DataArray]) -> None:
    """A station that a section names must be in one of that section's records."""
    for variable in records:
        section = project.section_of(variable)
        own = (each for name, each in records.items() if project.section_of(name) is section)
        known = sorted({station for record in own for station in record["station"].values})
        corrected = [each.station for each in (*section.correct_jumps, *section.correct_trends)]  # type: ignore[attr-defined]
        mended = [station for each in section.mend for station in each.stations]
        named = [*section.exclude, *mended, *section.shift_days, *corrected]
        if isinstance(section, FlowSettings) and project.network:
            named += filter(None, [section.station, *project.network.inflows])
        for station in named:
            if station not in known:
                raise InputError(
                    "The project file names the {label} station '{station}', and there is none. "
                    "{suggestion}",
                    label=VARIABLES[variable].label,
                    station=station,
                    suggestion=suggestion(station, known),
                )
