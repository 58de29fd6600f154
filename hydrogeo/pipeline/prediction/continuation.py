"""The forcing and the flow of new days, joined to those of a run, which warm the models up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.config.records import SeriesSettings, TemperatureSettings
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.files import FilePath, FilePaths
from hydrogeo.core.messages import capitalised, message
from hydrogeo.core.timestep import TimeStep, require_step, time_step
from hydrogeo.forcing import river
from hydrogeo.forcing.fitted import FittedForcing, apply_forcing
from hydrogeo.forcing.rain import GAUGE_RAIN, noting_rain
from hydrogeo.forcing.records import WeatherRecords
from hydrogeo.forcing.steps import with_longer_step
from hydrogeo.forcing.temperature import FittedTemperature, fit_temperature, is_on_fitted_cells
from hydrogeo.gridded.product_files import rain_files
from hydrogeo.gridded.rasters import is_raster
from hydrogeo.interpolation.method import DRIFT
from hydrogeo.models.base import Model
from hydrogeo.models.declared import weather_of
from hydrogeo.models.hybrid.forecast import RAIN_FORECAST
from hydrogeo.pipeline.cleaning import on_clock, product_on_step
from hydrogeo.pipeline.diagnostics.records import warn_of_inflow_gaps
from hydrogeo.pipeline.forcing import dem_of_cells, lumped_basin, weather_records, with_predictors
from hydrogeo.pipeline.prediction.readings import NewFile, new_records
from hydrogeo.pipeline.rainfall import drift_of
from hydrogeo.pipeline.records import Records, read_product, read_temperature_product
from hydrogeo.runs.run import Run
from hydrogeo.runs.stages import Stages
from hydrogeo.samples import daily
from hydrogeo.stations.readers import read_gauges
from hydrogeo.stations.steps import on_longer_step
from hydrogeo.stations.variables import VARIABLES
from hydrogeo.terrain.basin import Basin

_DAY = pd.Timedelta(days=1)
_LONGEST_HARMLESS_GAP_DAYS = 3
_NEEDS_EXTREMES = message("The run has Tmax and Tmin. Give the new ones as tmax and tmin.")

TEMPERATURE_PRODUCT = "temperature_product"  # among the new files, beside the variables' names


@dataclass(frozen=True)
class Continuation:
    """The forcing and the observed flow up to the last new day."""

    forcing: xr.Dataset
    flow_m3s: pd.Series
    first_new_day: pd.Timestamp
    new_records: Records | None  # None where the days are the run's own
    gauged_m3s: xr.DataArray | None = None  # (time, station), where the river has sites of its own


def own_record(run: Run) -> Continuation:
    """Return the run's own forcing and flow, all of which count as new."""
    forcing, flow_m3s = _forcing_and_flow(run)
    record = Continuation(forcing, flow_m3s, forcing.indexes["time"][0], None)
    return record if river.is_lumped(forcing) else _with_gauges(run, record)


def _forcing_and_flow(run: Run) -> tuple[xr.Dataset, pd.Series]:
    if run.forcing is None or run.observed_m3s is None:
        raise InputError(
            "The run in {folder} has no forcing and flow. Run it again.", folder=run.folder
        )
    return run.forcing, run.observed_m3s


def continue_run(
    run: Run,
    files: Mapping[str, NewFile],
    predictors: Sequence[FilePath],
    forecast_rain: FilePaths | None,
    models: Mapping[str, Model[Any]],
) -> Continuation:
    """Bring the new files, by variable, to the run's HRUs with the forcing that it fitted."""
    old, old_flow_m3s = _forcing_and_flow(run)
    records = _read(run, files)
    weather = weather_records(records)
    fitted = _for_new_records(run, weather, has_new_gauges=files["pr"].stations is not None)
    if run.hrus and not fitted.temperature:
        weather = replace(weather, tmax=None, tmin=None, tas=None)
    new = apply_forcing(fitted, run.hrus or lumped_basin(run.project), weather)

    step = time_step(old)
    if time_step(new) != step:
        new = with_longer_step(new, step)
    first, last = new.indexes["time"][[0, -1]]
    time = pd.date_range(
        _start_of_warm_up(old.indexes["time"], first, step), last, freq=step.frequency
    )
    forcing = noting_rain(_joined(old, new, time, predictors))
    _warn_of_new_gaps(forcing.sel(time=slice(first, None)), models)
    if forecast_rain is not None:
        forcing[RAIN_FORECAST] = _rain_forecast(forecast_rain, time)

    if not river.is_lumped(forcing):
        return _with_gauges(run, Continuation(forcing, old_flow_m3s, first, records))
    flow_m3s = old_flow_m3s[old_flow_m3s.index < first]
    if (new_flow := records.get("flow")) is not None:
        new_flow = on_longer_step(new_flow, step)
        flow_m3s = pd.Series(daily.flow_on(time, new_flow), time).combine_first(flow_m3s)
    return Continuation(forcing, flow_m3s, first, records)


def _with_gauges(run: Run, record: Continuation) -> Continuation:
    """Join the old and the new flow of every gauge. A dam's own record serves until a new one."""
    forcing, first = record.forcing, record.first_new_day
    time, inflows = (
        forcing.indexes["time"],
        [inflow.id for inflow in river.river_of(forcing).inflows],
    )
    flows_m3s = river.flow_at_sites(forcing, run.record("flow"))
    flows_m3s.loc[first:, ~flows_m3s.columns.isin(inflows)] = np.nan
    if record.new_records and (new := record.new_records.get("flow")) is not None:
        flows_m3s = river.flow_at_sites(forcing, on_longer_step(new, time_step(forcing))).fillna(
            flows_m3s
        )
    gauged_m3s = xr.DataArray(flows_m3s, dims=("time", "station"))
    if inflows:
        forcing[river.INFLOW_M3S].values = flows_m3s[inflows].to_numpy()
        warn_of_inflow_gaps(forcing.sel(time=slice(first, None)))
    outlet_m3s = pd.Series(river.outlet_flow_m3s(forcing, gauged_m3s), time)
    return replace(record, flow_m3s=outlet_m3s, gauged_m3s=gauged_m3s)


def _read(run: Run, files: Mapping[str, NewFile]) -> Records:
    """Read as grids what the run read as grids, and all else as station files."""
    project, start = run.project, files["pr"].start
    of_stations, grids, product = dict(files), {}, None
    if (pet := project.pet) and pet.product and "pet" in files:
        dated = pet.model_copy(update={"start": start})
        grids["pet"] = read_product(pet.product, dated, of_stations.pop("pet").source)
    if TEMPERATURE_PRODUCT in files or (project.temperature and project.temperature.product):
        names = [name for name in (TEMPERATURE_PRODUCT, "tmax", "tmin", "tas") if name in files]
        grids |= _temperature_grids(run, {name: of_stations.pop(name) for name in names}, start)
    elif {"tmax", "tmin"} & set(files) and "tas" in run.variables:
        raise InputError("The run has a mean temperature. Give the new one as tas.")
    elif "tas" in files and "tmax" in run.variables:
        raise InputError(_NEEDS_EXTREMES)
    if (section := project.rain) and section.product:
        rain = of_stations.pop("pr")
        settings = section.product.model_copy(update={"units": rain.units or section.product.units})
        # The project's `start` dates its own stack of maps, and no other.
        product = read_product(settings, section.model_copy(update={"start": start}), rain.source)
        assert run.rain is not None
        product = product_on_step(on_clock(product, "pr", project), time_step(run.rain))
        require_step(product, [time_step(run.rain)], message("A prediction from new rain"))
    return replace(new_records(run, of_stations), product=product, grids=grids)


def _temperature_grids(
    run: Run, files: Mapping[str, NewFile], start: object
) -> dict[str, xr.DataArray]:
    """Open new grids of the temperatures that the run had, so that PET keeps its formula."""
    if not files:
        return {}
    section, had = run.project.temperature, run.fitted[0].temperature
    if section is None or not had:
        raise InputError("Gridded temperature needs a run with a DEM and a [temperature] section.")
    if TEMPERATURE_PRODUCT in files and len(files) > 1:
        raise InputError("Give --temperature-product, or else --tmax, --tmin or --tas, not both.")
    if section.product is None:
        section = TemperatureSettings.model_construct()  # the stations' keys describe no grid
        warn(
            "The models learnt from temperature stations, and a grid may be warmer or colder. "
            "Compare the two on dates that they share before relying on PET and snow."
        )
    own = section.product.by_variable() if section.product else {}
    sources = {}
    for key, file in files.items():
        name = None if key == TEMPERATURE_PRODUCT else key
        usual = own.get(name) or own.get(None) or SeriesSettings.model_construct()
        sources[name] = usual.model_copy(update={"path": rain_files(file.source)})
    dated = section.model_copy(update={"start": start if section.start else None})
    step, rain_h = time_step(_forcing_and_flow(run)[0]), run.project.section_of("pr").utc_offset_h
    cubes = read_temperature_product(sources, dated, step, rain_h)
    grids = {str(cube.name): cube for cube in cubes}
    if "tas" in had and "tas" not in grids and len(grids) == 2:
        grids["tas"] = (grids["tmax"] + grids["tmin"]) / 2
    if had.keys() - grids.keys():
        raise InputError(
            _NEEDS_EXTREMES if "tmax" in had else "Give both tmax and tmin, or neither."
        )
    return {name: grids[name] for name in had}


def _for_new_records(run: Run, weather: WeatherRecords, has_new_gauges: bool) -> FittedForcing:
    """Return the run's fitted forcing, with the drift and the heights that new records need."""
    fitted, project, rain = run.fitted[0], run.project, weather.rain
    for name, grid in weather.temperatures.items():
        if run.hrus and is_raster(grid):
            own = _for_new_grid(project, fitted.temperature[name], grid, run.hrus.basin)
            fitted = replace(fitted, temperature={**fitted.temperature, name: own})
    # Penman-Monteith has no new radiation or wind, and another formula's PET is not what the
    # models learnt from: the normals are nearer to it.
    if project.pet and project.pet.radiation:
        fitted = replace(fitted, pet=None)
    method = fitted.rain_method
    if method and method.method == DRIFT and (method.drift is None or has_new_gauges):
        assert project.rain is not None
        drift = drift_of(project, project.rain, [rain, run.hrus], Stages())
        fitted = replace(fitted, rain_method=replace(method, drift=drift))
    return fitted


def _for_new_grid(
    project: Project, fitted: FittedTemperature, grid: xr.DataArray, basin: Basin
) -> FittedTemperature:
    """Other cells take their heights from the project's DEM, or if that is gone from the run's."""
    if is_on_fitted_cells(fitted, grid, basin):
        return fitted
    assert project.temperature is not None
    fit = partial(fit_temperature, grid, basin, "idw", project.temperature.lapse_c_per_km, None)
    try:
        return fit(dem_of_cells(project))
    except InputError:
        return fit()


def _start_of_warm_up(
    old_days: pd.DatetimeIndex, first: pd.Timestamp, step: TimeStep
) -> pd.Timestamp:
    """The run's first day; or a year of normals before the new days, if the run is no use."""
    start, gap_days = old_days[0], (first - (old_days[-1] + step.offset)).days
    if gap_days > daily.WARM_UP_DAYS or first < start:
        start, gap_days = (
            first - step.steps_in(daily.WARM_UP_DAYS) * step.offset,
            daily.WARM_UP_DAYS,
        )
    if gap_days > _LONGEST_HARMLESS_GAP_DAYS:
        warn(
            "The {days} days before {first:%Y-%m-%d} are in neither record, so the basin's wetness "
            "starts from monthly normals. Begin the new files earlier if you can.",
            days=gap_days,
            first=first,
        )
    return start


def _joined(
    old: xr.Dataset, new: xr.Dataset, time: pd.DatetimeIndex, predictors: Sequence[FilePath]
) -> xr.Dataset:
    """Join two forcings. New rain replaces the run's from its first day; other values overlay."""
    is_new = xr.DataArray(time >= new.indexes["time"][0], {"time": time})
    joined = old.drop_vars("time_bnds").reindex(time=time)
    new = with_predictors(new.drop_vars("time_bnds").reindex(time=time), map(Path, predictors))
    if GAUGE_RAIN in new and GAUGE_RAIN in joined:
        new = new.swap_dims(gauge="gauge_id").reindex(gauge_id=joined["gauge_id"].values)
    for name, values in joined.data_vars.items():
        fresh = new[name].transpose("time", ...).values if name in new else np.nan
        is_rain = name == "pr" or str(name).startswith("pr_")
        kept = values.where(~is_new).values if is_rain else values.values
        joined[name] = values.copy(data=np.where(np.isnan(fresh), kept, fresh))
    return joined


def _warn_of_new_gaps(new: xr.Dataset, models: Mapping[str, Model[Any]]) -> None:
    options = {"tas": message("--tmax and --tmin"), "pet": message("--pet, or --tmax and --tmin")}
    if "tas" in new and "tmax" not in new:
        options = {"tas": message("--tas"), "pet": message("--pet, or --tas")}
    for name in sorted(weather_of(models.values()), reverse=True):
        if days := int(new[name].isnull().any("hru").sum()):
            warn(
                "{variable} is missing on {days:,} new dates, where normals stand in. "
                "Give {options}.",
                variable=capitalised(VARIABLES[name].label),
                days=days,
                options=options[name],
            )
    if days := int((~daily.has_rain(new)).sum()):
        warn("No rain is known on {days:,} of the new dates, so they have no result.", days=days)


def _rain_forecast(source: FilePaths, time: pd.DatetimeIndex) -> xr.DataArray:
    """Return the basin's coming rain in mm, by (time, lead), for the last issue date alone."""
    expected = read_gauges(source)
    if expected.sizes["station"] != 1:
        raise InputError("The forecast rain must be one series: the basin's mean, in mm a day.")
    require_step(expected, [TimeStep.DAY], message("The forecast rain"))
    coming_mm = expected[:, 0].to_series()[time[-1] + _DAY :]
    if not coming_mm.count():
        raise InputError(
            "The forecast rain has no day after {last:%Y-%m-%d}, the last of the rain.",
            last=time[-1],
        )
    rain_mm = np.full((len(time), len(coming_mm)), np.nan)
    rain_mm[-1] = coming_mm
    leads = (coming_mm.index - time[-1]).days.to_numpy()
    return xr.DataArray(rain_mm, {"time": time, "lead": leads}, ("time", "lead"))
