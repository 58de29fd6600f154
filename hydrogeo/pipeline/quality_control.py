"""The stage that tests a project's stations: its warnings, its tables and its records."""

import datetime as dt
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from hydrogeo import stations
from hydrogeo.config.project import Project
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import Message, Severity, date_span, message, text_of
from hydrogeo.core.progress import stage
from hydrogeo.core.timestep import TimeStep, step_of
from hydrogeo.evaporation import pet_by_method
from hydrogeo.pipeline.records import Records
from hydrogeo.runs.records import write_record, write_series
from hydrogeo.runs.tables import write_table
from hydrogeo.stations.quality.filling import measured
from hydrogeo.stations.quality.flags import is_mistake

_MOST_NAMES = 20
# Gauges whose stretches start and end so near to each other's are named together.
_SAME_STRETCH = pd.Timedelta(days=180)


def warn_of_mistakes(flags: pd.DataFrame) -> None:
    """Give one grave warning for each mistake that the flags show, with the key that mends it."""
    for flag, rows in flags[is_mistake(flags)].groupby("flag"):
        if flag in ("unit-change", "unusual-total"):
            for _, alike in rows.groupby("detail"):
                warn(_unit_warning(alike), severity=Severity.GRAVE)
        else:
            warn(_reading_warning(flag, _stretches(rows)), severity=Severity.GRAVE)


def without_mistakes(flags: pd.DataFrame) -> pd.DataFrame:
    """The flags that have no warning of their own, and do not follow from one that has."""
    is_named = is_mistake(flags) | (flags["flag"] == "repeated-coordinates")
    for mistake in flags[is_mistake(flags)].itertuples():
        is_same = (flags["variable"] == mistake.variable) & (flags["station"] == mistake.station)
        overlaps = (flags["start"] <= mistake.end) & (flags["end"] >= mistake.start)
        is_named |= is_same & overlaps & (flags["variable"] == "pr")
    return flags[~is_named]


@stage(message("Testing the stations"))
def write_station_checks(
    records: Records, seed: int, folder: Path, jump_at: dt.date | str | None
) -> None:
    """Test the measured values of every record. Jumps are tested at `jump_at`, or searched for."""
    if not records.by_variable:
        return
    readings = {name: measured(record) for name, record in records.by_variable.items()}
    daily = [name for name, record in readings.items() if step_of(record) == TimeStep.DAY]
    networks = [name for name, record in readings.items() if record.sizes["station"] > 1]

    def of_each(test: Callable[[xr.DataArray], pd.DataFrame], names: Iterable[str]) -> pd.DataFrame:
        parts = {name: test(readings[name]) for name in names}
        parts = {name: part for name, part in parts.items() if len(part)}
        return pd.concat(parts, names=["variable"]).reset_index() if parts else pd.DataFrame()

    amounts = [name for name in networks if name in ("pr", "flow")]
    fillable = [name for name in networks if name != "flow"]
    tables = {
        "flags": records.flags,
        "availability": of_each(_availability, readings),
        "monthly": of_each(stations.monthly_statistics, readings),
        "weekly_normals": of_each(_weekly_normals, daily),
        "double_mass": of_each(_double_mass, amounts),
        "jumps": of_each(partial(stations.find_jumps, start=jump_at), readings),
        "trends": of_each(stations.find_trends, readings),
        "filling_errors": of_each(partial(stations.filling_errors, seed=seed), fillable),
    }
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        if len(table.columns):
            write_table(table, folder / f"{name}.csv")
    for name, record in records.by_variable.items():
        write_record(record, records.as_read[name], folder)


def write_station_pet(project: Project, records: Records, folder: Path) -> None:
    """Write PET at the temperature stations, where the project has all that its formula needs."""
    tmax, tmin, formula = records.get("tmax"), records.get("tmin"), project.pet_formula
    if tmax is None or tmin is None or formula is None or step_of(tmax) != TimeStep.DAY:
        return
    named = project.pet.series_by_variable() if project.pet else {}
    inputs = {name: records.by_variable[name] for name in named}
    try:
        pet = pet_by_method(formula.method, tmax, tmin, **formula.constants, **inputs)
    except InputError as error:
        warn("No PET was written. {reason}", reason=text_of(error))
    else:
        write_series(pet, folder / "pet.csv")


def _unit_warning(rows: pd.DataFrame) -> Message:
    """For rows of flags that have the same factor."""
    if rows["flag"].iloc[0] == "unit-change":
        return message(
            "The unit of the rain seems to change at {stretches}: the readings are {cause}. "
            'Convert them in the file, or add drop_flagged = ["unit-change"] under [rain].',
            stretches=_stretches(rows),
            cause=rows["detail"].iloc[0],
        )
    return message(
        "Beside the other gauges, all the rain of {stations} is {cause}. Convert it in the file, "
        "or add exclude = [{quoted}] under [rain].",
        stations=listing(rows["station"], _MOST_NAMES),
        cause=rows["detail"].iloc[0],
        quoted=", ".join(f'"{station}"' for station in rows["station"]),
    )


def _reading_warning(flag: str, stretches: Message) -> Message:
    if flag == "running-total":
        return message(
            "The rain seems to be running totals at {stretches}: it only rises until it is reset. "
            "Give the differences between the readings, or add "
            'drop_flagged = ["running-total"] under [rain].',
            stretches=stretches,
        )
    if flag == "monthly-total":
        return message(
            "The rain seems to be monthly totals, each put on one day, at {stretches}. Give a "
            "monthly record with one row for each month, or add "
            'drop_flagged = ["monthly-total"] under [rain].',
            stretches=stretches,
        )
    return message(
        "The flow drops to zero too suddenly to be true at {stretches}. The zeros probably stand "
        'for missing readings: add drop_flagged = ["false-zeros"] under [flow].',
        stretches=stretches,
    )


def _stretches(rows: pd.DataFrame) -> Message:
    """Name the stations of some flags, with the dates that they share."""
    named = []
    while len(rows):
        first = rows.iloc[0]
        starts_with_it = (rows["start"] - first["start"]).abs() <= _SAME_STRETCH
        ends_with_it = (rows["end"] - first["end"]).abs() <= _SAME_STRETCH
        together = rows[starts_with_it & ends_with_it].drop_duplicates("station")
        names = listing(together["station"], _MOST_NAMES)
        dates = date_span(together["start"].median(), together["end"].median())
        named.append(message("{stations} ({dates})", stations=names, dates=dates))
        rows = rows.drop(together.index)
    return listing(named)


def _availability(record: xr.DataArray) -> pd.DataFrame:
    return stations.availability(record).rename_axis("month").unstack().to_frame("share")


def _weekly_normals(record: xr.DataArray) -> pd.DataFrame:
    return stations.weekly_normals(record).rename_axis("week").unstack().to_frame("normal")


def _double_mass(record: xr.DataArray) -> pd.DataFrame:
    return stations.double_mass(record).to_dataframe(["station", "year"]).dropna()
