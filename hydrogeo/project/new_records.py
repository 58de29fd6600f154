"""New station files as a forcing, made as a run made its own and joined to that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.errors import InputError, ignoring_warnings, warn
from hydrogeo.files import FilePath, FilePaths
from hydrogeo.interpolation.recipe import DRIFT, Recipe
from hydrogeo.models.base import Model
from hydrogeo.models.hybrid.forecast import RAIN_FORECAST
from hydrogeo.project.folder import reading_run
from hydrogeo.project.predictors import with_predictors
from hydrogeo.project.record_settings import RecordSettings
from hydrogeo.project.records import changed_record, read_product, read_series
from hydrogeo.project.settings import Project, stored_project
from hydrogeo.project.terrain_store import read_terrain
from hydrogeo.project.weather import drift_of
from hydrogeo.samples import daily
from hydrogeo.samples.forcing import build_forcing, lumped_forcing
from hydrogeo.samples.lattice import lattice_arguments
from hydrogeo.samples.split import Split
from hydrogeo.stations.readers import read_gauges, read_weather
from hydrogeo.stations.steps import step_of
from hydrogeo.stations.variables import VARIABLES
from hydrogeo.terrain.dem import add_heights
from hydrogeo.terrain.hrus import HRUs

_DAY = pd.Timedelta(days=1)
_LONGEST_HARMLESS_GAP_DAYS = 3


@dataclass(frozen=True)
class NewFiles:
    """The arguments of `predict` that name files."""

    rain: FilePaths
    stations: FilePath | None
    tmax: FilePaths | None
    tmin: FilePaths | None
    temperature_stations: FilePath | None
    pet: FilePaths | None
    flow: FilePaths | None
    predictors: Sequence[FilePath]
    forecast_rain: FilePaths | None


def continued_record(
    folder: Path, manifest: dict[str, Any], files: NewFiles, models: Mapping[str, Model[Any]]
) -> tuple[xr.Dataset, pd.Series, pd.Timestamp]:
    """The forcing and the flow up to the last new day, and the first new day."""
    with reading_run(folder):
        project, old = stored_project(manifest["settings"]), xr.load_dataset(folder / "forcing.nc")
        table = pd.read_csv(folder / "hydrographs.csv")
        flow = (
            table["observed"]
            .astype(float)
            .set_axis(pd.to_datetime(table["date"], format="%Y-%m-%d"))
        )
        hrus = read_terrain(folder) if project.terrain else None
    reader = _Reader(folder, project, hrus)
    new = _new_forcing(reader, manifest, files, old, models)
    first, last = new.indexes["time"][[0, -1]]
    start, gap_days = old.indexes["time"][0], (first - old.indexes["time"][-1]).days - 1
    if gap_days > daily.WARM_UP_DAYS or first < start:
        start, gap_days = first - daily.WARM_UP_DAYS * _DAY, daily.WARM_UP_DAYS
    if gap_days > _LONGEST_HARMLESS_GAP_DAYS:
        warn(
            f"The {gap_days} days before {first:%Y-%m-%d} are in neither record, so the basin's "
            "wetness starts from monthly normals. Begin the new files earlier if you can."
        )
    forcing = _joined(old, new, pd.date_range(start, last), files.predictors, models)
    flow = flow[: first - _DAY]
    if files.flow is not None:
        measured = daily.flow_on(forcing.indexes["time"], reader.read("flow", files.flow, None))
        flow = pd.Series(measured, forcing.indexes["time"]).combine_first(flow)
    if files.forecast_rain is not None:
        forcing[RAIN_FORECAST] = _rain_forecast(files.forecast_rain, forcing.indexes["time"])
    return forcing, flow, first


@dataclass(frozen=True)
class _Reader:
    folder: Path
    project: Project
    hrus: HRUs | None

    def read(self, variable: str, source: FilePaths, table: FilePath | None) -> xr.DataArray:
        """With the section's reading options, exclusions and shifts, and the run's places."""
        name = {"pr": "rain", "tmax": "temperature", "tmin": "temperature"}.get(variable, variable)
        section: RecordSettings = getattr(self.project, name) or RecordSettings()
        series = section.series_by_variable().get(variable if name == "temperature" else "series")
        places, changes = self.folder / "stations" / f"{variable}_places.csv", {}
        if table is None:
            table = (
                places if places.exists() and variable != "flow" and self.project.terrain else None
            )
            changes = {"crs": None, "match": "id"}
        unchanged: dict[str, Any] = {
            "correct_jumps": [],
            "correct_trends": [],
            "drop_flagged": [],
            "fill": None,
        }
        section = section.model_copy(update={"stations": table, **unchanged, **changes})
        record = changed_record(read_series(variable, section, series, source), section, None)[0]
        if step_of(record) != "day":
            raise InputError(f"The new {VARIABLES[variable].label} is monthly. Give daily values.")
        if "lon" in record.coords and self.project.terrain:
            record = add_heights(record, self.folder / "elevation.tif")
        return record

    def after_the_runs(self, record: xr.DataArray) -> xr.DataArray:
        """Joined to the run's own record, from which the stations' usual offsets come."""
        own, places = (
            self.folder / "stations" / f"{record.name}{end}.csv" for end in ("", "_places")
        )
        if not places.exists():
            return record
        with ignoring_warnings():  # the run has given them
            old = read_weather(own, places, variable=str(record.name))
        old = old.sel(time=slice(None, record.indexes["time"][0] - _DAY))
        parts = [
            each.reset_coords().drop_vars("station_name", errors="ignore") for each in (record, old)
        ]
        both = parts[0].combine_first(parts[1]).drop_vars(["x", "y"], errors="ignore")
        both = both.set_coords([name for name in both if name != record.name])
        return both[record.name].assign_attrs(record.attrs)


def _new_forcing(
    reader: _Reader,
    manifest: dict[str, Any],
    files: NewFiles,
    old: xr.Dataset,
    models: Mapping[str, Model[Any]],
) -> xr.Dataset:
    project, recipe = (
        reader.project,
        Recipe.from_json(manifest.get("interpolation") or {"method": "idw"}),
    )
    assert project.rain is not None
    if product := project.rain.product:
        rain = read_product(
            product, project.rain.column, project.rain.units, project.rain.crs, files.rain
        )
    else:
        rain = reader.read("pr", files.rain, files.stations)
    heat: dict[str, Any] = {
        name: reader.read(name, source, files.temperature_stations)
        for name, source in (("tmax", files.tmax), ("tmin", files.tmin))
        if source is not None
    }
    # Another formula's PET is not what the models learnt from: the normals are nearer to it.
    has_formula = not project.pet or not (project.pet.series or project.pet.radiation)
    if files.pet is not None:
        heat["pet"] = reader.read("pet", files.pet, None)
    elif project.pet and has_formula:
        heat |= {"pet": project.pet.method, "pet_options": project.pet.formula_options()}
    if hrus := reader.hrus:
        lattices = {each for model in models.values() for each in model._lattices()}
        how = {} if product else recipe.arguments()
        if recipe.method == DRIFT:
            how["drift"] = drift_of(project, project.rain, [rain, hrus])
        if project.temperature:
            heat |= {
                name: reader.after_the_runs(heat[name]) for name in {"tmax", "tmin"} & set(heat)
            }
            heat |= project.temperature.forcing_arguments() | {"split": Split(**manifest["split"])}
        forcing = build_forcing(hrus, rain, **lattice_arguments(lattices), **how, **heat)
    else:
        place = {name: old[name].item() for name in ("lon", "lat", "elevation_m")}
        known = {name: value for name, value in place.items() if np.isfinite(value)}
        forcing = lumped_forcing(
            rain, old["area_km2"].item(), **heat, **{"lat": None if has_formula else 0, **known}
        )
    if files.pet is None and not has_formula:
        forcing = forcing.drop_vars("pet", errors="ignore")
    return forcing


def _joined(
    old: xr.Dataset,
    new: xr.Dataset,
    time: pd.DatetimeIndex,
    predictors: Sequence[FilePath],
    models: Mapping[str, Model[Any]],
) -> xr.Dataset:
    """The new rain replaces the run's from its first day; other new values fill in or win."""
    is_new = xr.DataArray(time >= new.indexes["time"][0], {"time": time})
    joined = old.drop_vars("time_bnds").reindex(time=time)
    new = with_predictors(new.drop_vars("time_bnds").reindex(time=time), map(Path, predictors))
    if "pr_gauges" in new and "pr_gauges" in joined:
        new = new.swap_dims(gauge="gauge_id").reindex(gauge_id=joined["gauge_id"].values)
    for name, values in joined.data_vars.items():
        fresh = new[name].transpose("time", ...).values if name in new else np.nan
        is_rain = str(name).startswith("pr") and not str(name).startswith("predictor_")
        kept = values.where(~is_new).values if is_rain else values.values
        joined[name] = values.copy(data=np.where(np.isnan(fresh), kept, fresh))
    used = {name for model in models.values() for name in model._weather_used()}
    needs = {
        "tas": ("Temperature", "--tmax and --tmin"),
        "pet": ("PET", "--pet, or --tmax and --tmin"),
    }
    for name, (label, options) in needs.items():
        if name in used and (days := int(joined[name][is_new.values, 0].isnull().sum())):
            warn(
                f"{label} is missing on {days:,} new days, where normals stand in. Give {options}."
            )
    if days := int((~daily.has_rain(joined))[is_new.values].sum()):
        warn(f"No rain is known on {days:,} of the new days, so they have no result.")
    return joined


def _rain_forecast(source: FilePaths, time: pd.DatetimeIndex) -> xr.DataArray:
    """For the last issue date alone."""
    expected = read_gauges(source)
    if expected.sizes["station"] != 1:
        raise InputError("The forecast rain must be one series: the basin's mean, in mm a day.")
    coming = expected[:, 0].to_series()[time[-1] + _DAY :]
    if not coming.count():
        raise InputError(
            f"The forecast rain has no day after {time[-1]:%Y-%m-%d}, the last of the rain."
        )
    values = np.full((len(time), len(coming)), np.nan)
    values[-1] = coming
    return xr.DataArray(
        values, {"time": time, "lead": (coming.index - time[-1]).days.to_numpy()}, ("time", "lead")
    )
