"""A forcing as the stores take it: its catchment, its attributes, its weather and its inflows."""

from collections.abc import Container, Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.core.units import m3s_to_mm_day
from hydrogeo.forcing import river
from hydrogeo.forcing.records import standard_attributes
from hydrogeo.forcing.steps import spread_over_days
from hydrogeo.forcing.temperature import LAPSE_C_PER_KM
from hydrogeo.models.hybrid.stores.catchment import Catchment, Drainage
from hydrogeo.models.hybrid.stores.records import Records, records
from hydrogeo.models.hybrid.stores.simulator import Simulator
from hydrogeo.models.simulation.base import Climate
from hydrogeo.samples import daily

_NO_SNOW_C = 30.0  # stands in where the forcing has no temperature
_LEAST_MEAN_PET_MM = 0.1
_USUAL_RELIEF_M = 150.0
_LEAST_SPREAD_C = 1
_LOGISTIC_SCALE_PER_STD = 0.55  # √3 / π
# A ratio of this size between two sub-basins counts as one unit of an attribute.
_HILLSIDE_SLOPE_RATIO, _REACH_SLOPE_RATIO, _AREA_RATIO = 1.5, 4, 4
_LEAST_SLOPE_PCT, _LEAST_AREA_SHARE = 0.5, 0.1


def hybrid_variables(available: Container[Hashable]) -> tuple[str, ...]:
    """Name the weather that the hybrid reads: rain and PET, and temperature if there is any."""
    return ("pr", "pet", "tas") if "tas" in available else ("pr", "pet")


def weather_records(by_variable: Mapping[str, Floats]) -> Records:
    """Arrange (..., hru) variables that have no gap."""
    return records(
        rain_mm=np.maximum(by_variable["pr"], 0),
        temperature_c=by_variable.get("tas", _NO_SNOW_C),
        pet_mm=np.maximum(by_variable["pet"], 0),
    )


def simulator_of(
    forcing: xr.Dataset, climate: Climate, training: Flags
) -> tuple[Simulator, Floats]:
    """Describe a forcing's basin by its training steps; also return its inflows' normals."""
    normals_mm = inflow_normals_mm(forcing, training)
    catchment = catchment_of(forcing)
    simulator = under_weather(catchment, forcing, climate, normals_mm)
    return replace(
        simulator, catchment=catchment_of(forcing, simulator.weather_in(training))
    ), normals_mm


def under_weather(
    catchment: Catchment, forcing: xr.Dataset, climate: Climate, inflow_normals_mm: Floats
) -> Simulator:
    """Read a forcing, with normals in its gaps. Months are run day by day."""
    weather, month_days = climate.weather(forcing), None
    inflow_mm: Floats = np.zeros((forcing.sizes["time"], 0))
    if catchment.drainage.inflows.size:
        inflow_mm = _inflow_mm(forcing, inflow_normals_mm) * catchment.step_days
    if time_step(forcing) == TimeStep.MONTH:
        month_days = forcing.indexes["time"].days_in_month.to_numpy()
        weather = spread_over_days(forcing, weather)
        inflow_mm = np.repeat(inflow_mm, month_days, axis=0)
    return Simulator(catchment, weather_records(weather), inflow_mm, np.nan, month_days)


def catchment_of(forcing: xr.Dataset, training: Records | None = None) -> Catchment:
    """Describe a forcing's basin. Its mean PET is that of the training weather, if it is given."""
    step_days = min(time_step(forcing).mean_days, 1.0) if "time" in forcing.coords else 1.0
    shares = daily.area_shares(forcing)
    relief_m = np.asarray(forcing.coords.get("relief_m", np.full(shares.size, _USUAL_RELIEF_M)))
    relief_c = _LOGISTIC_SCALE_PER_STD * LAPSE_C_PER_KM / 1000 * np.nan_to_num(relief_m)
    has_river = river.has_river(forcing)
    mean_pet_mm = 0.0 if training is None else float((training["pet_mm"] @ shares).mean())
    return Catchment(
        area_shares=shares,
        subbasins=forcing["hru_subbasin"].values - 1 if has_river else np.zeros(shares.size, int),
        temperature_spread_c=np.hypot(_LEAST_SPREAD_C, relief_c),
        mean_pet_mm=max(mean_pet_mm, _LEAST_MEAN_PET_MM * step_days),
        step_days=step_days,
        drainage=drainage_of(forcing),
    )


def drainage_of(forcing: xr.Dataset) -> Drainage:
    """Read a forcing's river network, or give it a network of one node."""
    if not river.has_river(forcing):
        return Drainage.of_one_node()
    downstream = forcing["downstream"].values.astype(int) - 1
    has_hrus = np.isin(np.arange(downstream.size), forcing["hru_subbasin"].values - 1)
    if not has_hrus.all() or (downstream >= np.arange(downstream.size)).any():
        raise InputError("The forcing's river network is incomplete. Build the forcing again.")
    inflows = river.sites_of(forcing)["subbasin"][river.inflow_ids(forcing)].to_numpy(int) - 1
    reaches = forcing["reach_km"].values, forcing["reach_slope"].values
    return Drainage(downstream, *reaches, inflows, daily.basin_area_km2(forcing))


def attributes_of(forcing: xr.Dataset, catchment: Catchment) -> dict[str, Floats]:
    """By group of parameters, each place's departures from the basin's mean."""
    shares, drainage = catchment.subbasin_shares, catchment.drainage
    of_hrus = standard_attributes(forcing, catchment.area_shares)
    if shares.size == 1:
        return {"hrus": of_hrus, "hillslopes": np.zeros((1, 0)), "reaches": np.zeros((1, 0))}

    def departures(values: Floats, unit_ratio: float) -> Floats:
        return (np.log(values) - np.log(values) @ shares) / np.log(unit_ratio)

    slope_pct = forcing["slope_pct"].values @ river.subbasin_weights(forcing)
    of_hillslopes = [
        departures(slope_pct + _LEAST_SLOPE_PCT, _HILLSIDE_SLOPE_RATIO),
        departures(shares + _LEAST_AREA_SHARE * shares.mean(), _AREA_RATIO),
    ]
    of_reaches = [
        departures(drainage.reach_slope, _REACH_SLOPE_RATIO),
        departures(catchment.upstream_shares, _AREA_RATIO),
    ]
    return {
        "hrus": of_hrus,
        "hillslopes": np.column_stack(of_hillslopes),
        "reaches": np.column_stack(of_reaches),
    }


def inflow_normals_mm(forcing: xr.Dataset, in_training: Flags) -> Floats:
    """Return the (month, inflow) means of the train period, as depths over the whole basin."""
    table = pd.DataFrame(_measured_inflow_mm(forcing)[in_training])
    if table.isna().all().any():
        raise InputError("An inflow has no flow in the train period. Move it onto the record.")
    by_month = table.groupby(forcing.indexes["time"].month[in_training]).mean()
    return by_month.reindex(range(1, 13)).fillna(table.mean()).to_numpy()


def _inflow_mm(forcing: xr.Dataset, normals_mm: Floats) -> Floats:
    """Return the (step, inflow) flows in mm a day, with the month's normal in each gap."""
    measured_mm = _measured_inflow_mm(forcing)
    normal_mm = normals_mm[forcing.indexes["time"].month - 1]
    return np.ascontiguousarray(np.where(np.isnan(measured_mm), normal_mm, measured_mm))


def _measured_inflow_mm(forcing: xr.Dataset) -> Floats:
    if not river.inflow_ids(forcing):
        return np.zeros((forcing.sizes["time"], 0))
    if river.INFLOW_M3S not in forcing:
        raise InputError("The network has inflows. Give their flow: build_forcing(inflows=...).")
    flow_m3s = forcing[river.INFLOW_M3S].transpose("time", ...).values
    return m3s_to_mm_day(np.maximum(flow_m3s, 0), daily.basin_area_km2(forcing))
