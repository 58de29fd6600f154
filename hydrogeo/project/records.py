"""A project's station records, read and checked against each other."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from hydrogeo.errors import InputError, listing, suggestion
from hydrogeo.project.settings import FlowSettings, Project, RecordSettings
from hydrogeo.samples import daily
from hydrogeo.samples.split import PERIODS, Split, default_split
from hydrogeo.stations.readers import read_flow, read_gauges, read_pet, read_temperature
from hydrogeo.stations.steps import step_of

_MIN_DAYS_FOR_DEFAULT_SPLIT = 2 * daily.MIN_DAYS["train"]


@dataclass(frozen=True)
class Records:
    """Each is (time, station), or None where the project has no such section."""

    rain: xr.DataArray | None = None
    tmax: xr.DataArray | None = None
    tmin: xr.DataArray | None = None
    pet: xr.DataArray | None = None
    flow: xr.DataArray | None = None

    def by_name(self) -> dict[str, xr.DataArray]:
        """The records that there are."""
        return {name: record for name, record in vars(self).items() if record is not None}


def read_records(project: Project) -> Records:
    """Read every station file that the project names."""
    found = {}
    if rain := project.rain:
        found["rain"] = _read_placed(read_gauges, rain.series, rain, "rain")
        if "lon" not in found["rain"].coords and not project.basin:
            raise InputError("[rain] needs stations, or a [basin] for its one series. Add either.")
    if temperature := project.temperature:
        found["tmax"] = _read_placed(read_temperature, temperature.tmax, temperature, "temperature")
        found["tmin"] = _read_placed(read_temperature, temperature.tmin, temperature, "temperature")
    if pet := project.pet:
        found["pet"] = _read_placed(read_pet, pet.series, pet, "pet")
    if project.flow:
        found["flow"] = _read_one_flow(project.flow)
        _require_overlap(found["rain"], found["flow"], project.flow.series)
    return Records(**found)


def choose_split(project: Project, records: Records) -> Split | None:
    """The project's periods, or the default ones; each must hold days that can be scored."""
    if not project.model or records.rain is None or records.flow is None:
        return project.split.periods() if project.split else None
    if step_of(records.rain) != "day":
        raise InputError("The models need daily records, and these are monthly. Remove [[model]].")
    time = records.rain.indexes["time"]
    has_rain, flow_m3s = (
        records.rain.notnull().any("station").values,
        daily.flow_on(time, records.flow),
    )
    if project.split:
        split = project.split.periods()
    else:
        usable = time[daily.settled_days(has_rain) & pd.notna(flow_m3s)]
        if len(usable) < _MIN_DAYS_FOR_DEFAULT_SPLIT:
            raise InputError(
                f"Rain and flow overlap on {len(usable)} days after the year of warm-up, and the "
                f"models need {_MIN_DAYS_FOR_DEFAULT_SPLIT}. Give longer records."
            )
        split = default_split(usable)
    for period in PERIODS:
        daily.usable_days(time, has_rain, flow_m3s, split, period)
    return split


def span_of(record: xr.DataArray) -> str:
    """The first and last date with a value."""
    days = _reported(record)
    return f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"


def _reported(record: xr.DataArray) -> pd.DatetimeIndex:
    return record.indexes["time"][record.notnull().any("station").values]


def _read_placed(
    reader: Callable[..., xr.DataArray], series: Path, settings: RecordSettings, section: str
) -> xr.DataArray:
    record = reader(series, settings.stations, **settings.read_options())
    if "lon" not in record.coords and record.sizes["station"] > 1:
        raise InputError(
            f"{series} has {record.sizes['station']} stations and no coordinates. "
            f"Give their table as 'stations' under [{section}]."
        )
    return record


def _read_one_flow(settings: FlowSettings) -> xr.DataArray:
    flows = read_flow(settings.series, settings.stations, **settings.read_options())
    ids = flows["station"].values.tolist()
    if settings.station is None and len(ids) > 1:
        raise InputError(
            f"{settings.series} has the stations {listing(ids)}. "
            "Name one as 'station' under [flow]."
        )
    station = settings.station or ids[0]
    if station not in ids:
        raise InputError(
            f"{settings.series} has no station '{station}'. {suggestion(station, ids)}"
        )
    flow = flows.sel(station=[station])
    if flow.isnull().all():
        raise InputError(f"{settings.series} has no flow at station '{station}'. Choose another.")
    return flow


def _require_overlap(rain: xr.DataArray, flow: xr.DataArray, flow_path: Path) -> None:
    if step_of(rain) != step_of(flow):
        raise InputError(
            f"The rain is by {step_of(rain)} and the flow in {flow_path} by {step_of(flow)}. "
            "Give both at one step."
        )
    if _reported(rain).intersection(_reported(flow)).empty:
        raise InputError(
            f"Rain and flow do not overlap: the rain runs from {span_of(rain)}, and the flow in "
            f"{flow_path} from {span_of(flow)}. Give records of the same years."
        )
