"""The plausibility checks of a project's inputs, for `run`, `check` and `stations`."""

import pandas as pd
import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.core.timestep import TimeStep, step_of
from hydrogeo.forcing.build import basin_mean
from hydrogeo.pipeline.diagnostics import balance, climate, places, timing
from hydrogeo.pipeline.records import Records
from hydrogeo.samples import daily


def check_mean_years(records: Records) -> None:
    """Warn of each record whose mean year is that of no place on Earth."""
    for name, record in records.by_variable.items():
        climate.warn_of_mean_year(record, Project.section_name(name))


def check_station_places(records: Records, area: object | None) -> None:
    """Warn of, or refuse, weather stations that cannot lie where their table says."""
    for name, record in records.by_variable.items():
        # Tmin's stations are those of Tmax.
        if "lon" in record.coords and name not in ("flow", "tmin"):
            places.check_places(record, area, Project.section_name(name))


def check_rain_against_flow(forcing: xr.Dataset, flow: xr.DataArray) -> None:
    """Warn of a river that carries too much or too little of its rain, or rises before it."""
    pet_mm_a_year = None
    if "pet" in forcing:
        pet_mm_a_year = climate.mean_year(basin_mean(forcing["pet"]).rename("pet"))
    balance.warn_of_mean_balance(balance.water_depths(forcing, flow), pet_mm_a_year)
    if step_of(forcing) == TimeStep.DAY:
        time = forcing.indexes["time"]
        timing.warn_of_early_flow(
            basin_mean(forcing["pr"]).to_series(),
            pd.Series(daily.flow_on(time, flow), time),
            flow["station"].item(),
        )
