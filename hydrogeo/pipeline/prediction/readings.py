"""New station files, read, placed and changed as a run did its own.

The new readings take their place in the run's record as it was read, and the whole is changed as
the project asks, with the corrections that the run fitted. So flags and gap filling see the long
record, and the run's own readings give the run's own weather.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.errors import InputError, ignoring_warnings, listing, suggestion, warn
from hydrogeo.core.files import FilePath, FilePaths
from hydrogeo.core.messages import Severity, message
from hydrogeo.core.timestep import TimeStep, require_step, time_step
from hydrogeo.pipeline.cleaning import clean_record, on_clock
from hydrogeo.pipeline.records import Records, clean_records, read_series, reading_section
from hydrogeo.runs.run import Run
from hydrogeo.stations.detection import station_files
from hydrogeo.stations.locations import match_locations
from hydrogeo.stations.quality.filling import measured
from hydrogeo.stations.steps import on_longer_step
from hydrogeo.stations.variables import VARIABLES
from hydrogeo.terrain.dem import add_heights


@dataclass(frozen=True)
class NewFile:
    """One variable's new readings, their station table if it is not the run's, and their unit."""

    source: FilePaths
    stations: FilePath | None = None
    units: str | None = None
    start: object = None  # the first date of a stack of maps that has none


def new_records(run: Run, files: Mapping[str, NewFile]) -> Records:
    """The records of the new days alone, by variable, with the flags that reach those days."""
    project, saved_corrections = run.project, run.fitted[1]
    spliced, spans = {}, {}
    corrections: dict[str, Any] = dict(saved_corrections or {})
    for variable, file in files.items():
        used, old = run.record(variable), run.record_as_read(variable)
        new = _read(run, variable, file, used if old is None else old)
        if old is None and used is not None:
            old, corrections[variable] = _record_of_format_1(run, used, new)
        if old is not None and used is not None:
            new = _undoing_changes(new, used, old)
        spliced[variable] = new if old is None else _spliced(old, new)
        spans[variable] = slice(*new.indexes["time"][[0, -1]])

    whole = clean_records(project, spliced, None, None, corrections)
    flags = whole.flags
    firsts = flags["variable"].map({name: span.start for name, span in spans.items()})
    lasts = flags["variable"].map({name: span.stop for name, span in spans.items()})
    return replace(
        whole,
        by_variable={name: each.sel(time=spans[name]) for name, each in whole.by_variable.items()},
        flags=flags[(flags["end"] >= firsts) & (flags["start"] <= lasts)] if len(flags) else flags,
    )


def _read(run: Run, variable: str, file: NewFile, old: xr.DataArray | None) -> xr.DataArray:
    """Read a new file with the project's options, and the run's ids for the run's stations."""
    section = reading_section(run.project, variable)
    series = run.project.series_by_variable().get(variable)
    changes: dict[str, Any] = {"stations": file.stations}
    if file.stations is None:
        changes |= {"crs": None, "match": "id"}
    if old is not None and "area_km2" in old.coords and old["area_km2"].count() == 1:
        changes["area_km2"] = old["area_km2"].max().item()  # for flow given as a depth
    if file.units is not None:
        changes["units"] = file.units
        series = series and series.model_copy(update={"units": None})
    new = read_series(variable, section.model_copy(update=changes), series, file.source)
    if time_step(new) == TimeStep.HOUR:
        new = on_clock(new, variable, run.project)
    if old is None:
        return new
    new = on_longer_step(new, time_step(old))
    require_step(
        new,
        [time_step(old)],
        message("A prediction from new {label}", label=VARIABLES[variable].label),
    )
    is_interpolated = run.hrus is not None and "lon" in old.coords and variable != "flow"
    if not is_interpolated:
        is_same_series = new.sizes["station"] == old.sizes["station"] == 1
        if run.project.network and variable == "flow" and not is_same_series:
            return _at_known_gauges(run, new, old)
        return new.assign_coords(station=old["station"].values) if is_same_series else new
    if "lon" not in new.coords:
        # A run of format 1 kept no place for the stations that it excluded.
        unplaced = [each for each in section.exclude if each not in old["station"]]
        new = new.drop_sel(station=unplaced, errors="ignore")
        return new.assign_coords(station=_ids_in_run(new, old, str(file.source)))
    known_heights = old["elevation_m"].to_series() if "elevation_m" in old.coords else pd.Series()
    heights_m = pd.Series(new.coords.get("elevation_m", np.nan), new["station"].values, float)
    new = new.assign_coords(elevation_m=("station", heights_m.fillna(known_heights).to_numpy()))
    return add_heights(new, run.folder / "elevation.tif")


def _at_known_gauges(run: Run, new: xr.DataArray, old: xr.DataArray) -> xr.DataArray:
    """Refuse a flow under an unknown name, which on a river could be that of any gauge."""
    ids = new["station"].values
    if unknown := [each for each in ids if each not in old["station"]]:
        raise InputError(
            "The run in {folder} has no flow gauge {unknown}. Head each column with its gauge's "
            "id. {suggestion}",
            folder=run.folder,
            unknown=listing(unknown),
            suggestion=suggestion(unknown[0], old["station"].values),
        )
    return new


def _ids_in_run(new: xr.DataArray, old: xr.DataArray, source: str) -> np.ndarray:
    """The run's id of each new column, matched as a station table would be."""
    places = old.isel(time=0, drop=True).reset_coords().to_dataframe()
    places = places.rename(columns={"station_name": "name"}).assign(id=places.index)
    matched = match_locations(
        list(new["station"].values), places, source, message("the run"), False
    )
    return matched["id"].to_numpy(dtype=object)


def _undoing_changes(new: xr.DataArray, used: xr.DataArray, old: xr.DataArray) -> xr.DataArray:
    """Readings taken from the run's own stations/ folder must not be corrected a second time."""
    new = new.copy()
    days = new.indexes["time"].intersection(used.indexes["time"])
    for station in new.indexes["station"].intersection(used.indexes["station"]):
        shared = {"time": days, "station": station}
        given = new.loc[shared]
        if given.count() and np.allclose(given, used.loc[shared], rtol=1e-6, equal_nan=True):
            new.loc[shared] = old.loc[shared].values
    return new


def _spliced(old: xr.DataArray, new: xr.DataArray) -> xr.DataArray:
    """Return the old record, with the new one alone from its first day to its last."""
    stations = old.indexes["station"].union(new.indexes["station"], sort=False)
    old_days, new_days = old.indexes["time"], new.indexes["time"]
    days = pd.date_range(
        min(old_days[0], new_days[0]),
        max(old_days[-1], new_days[-1]),
        freq=time_step(old).frequency,
        unit="ns",
    )
    spliced = old.reindex(time=days, station=stations).copy()
    spliced.loc[{"time": new_days}] = new.reindex(station=stations).values
    if "lon" not in new.coords or "lon" not in old.coords:
        return spliced
    # The new table may be in another CRS, so the places are kept in degrees alone.
    spliced = spliced.drop_vars(["x", "y", "station_name"], errors="ignore")
    for name in {"lon", "lat", "elevation_m"} & set(new.coords):
        values = new[name].reset_coords(drop=True).reindex(station=stations).values
        known = spliced[name].values if name in spliced.coords else np.nan
        spliced.coords[name] = ("station", np.where(np.isnan(values), known, values))
    return spliced


def _record_of_format_1(
    run: Run, used: xr.DataArray, new: xr.DataArray
) -> tuple[xr.DataArray, Any]:
    """Such a run kept neither its readings before their changes nor its corrections.

    Both are made again from the project's files, if those are unchanged, or else from new
    readings that span the whole run.
    """
    variable = str(used.name)
    section, series = run.project.section_of(variable), run.project.series_by_variable()[variable]
    places = used.drop_vars("filled", errors="ignore")
    is_corrected = section.correct_jumps or section.correct_trends
    if not (is_corrected or section.shift_days or section.drop_flagged or section.fill):
        return places, ()
    try:
        has_files = all(map(run.input_is_unchanged, station_files(series.path)))
    except InputError:
        has_files = False
    if has_files:
        with ignoring_warnings():  # the run has given them
            new = _read(run, variable, NewFile(series.source), places)
    if used.indexes["time"].isin(new.indexes["time"]).all() and not _is_same(new, used):
        as_read = _spliced(places, new).sel(time=used["time"])
        return as_read, clean_record(as_read, section).corrections
    if is_corrected and not _is_same(new, used):
        warn(
            "The run did not keep the corrections of its {variable}, and its input files are gone "
            "or changed, so the new readings are not corrected. Run the project again.",
            variable=VARIABLES[variable].label,
            severity=Severity.GRAVE,
        )
    return _unshifted(measured(used), section.shift_days), ()


def _is_same(new: xr.DataArray, used: xr.DataArray) -> bool:
    """Whether the new readings are those that the run used, after their changes."""
    expected = used.reindex(time=new["time"], station=new["station"])
    return np.allclose(new, expected, rtol=1e-6, equal_nan=True)


def _unshifted(record: xr.DataArray, shift_days: Mapping[str, int]) -> xr.DataArray:
    for station, days in shift_days.items():
        record = record.where(record["station"] != station, record.shift(time=-days))
    return record
