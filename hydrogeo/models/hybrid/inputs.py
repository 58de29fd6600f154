"""A forcing as the stores take it: its catchment, its attributes, its weather and its inflows."""

from collections.abc import Container, Hashable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats, Records, records
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.forcing.records import standard_attributes
from hydrogeo.forcing.river import hru_subbasins, river_of, subbasin_weights
from hydrogeo.forcing.steps import spread_over_days
from hydrogeo.forcing.temperature import LAPSE_C_PER_KM
from hydrogeo.models.hybrid.stores.simulator import Simulator
from hydrogeo.models.hybrid.stores.steps import Catchment
from hydrogeo.models.simulation.base import Climate
from hydrogeo.models.simulation.sharing import inflow_normals_mm, inflows_mm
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
    catchment: Catchment, forcing: xr.Dataset, climate: Climate, normals_mm: Floats
) -> Simulator:
    """Read a forcing, with normals in its gaps. Months are run day by day."""
    weather, month_days = climate.weather(forcing), None
    inflow_mm: Floats = np.zeros((forcing.sizes["time"], 0))
    if catchment.river.inflows:
        inflow_mm = inflows_mm(forcing, normals_mm) * catchment.step_days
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
    mean_pet_mm = 0.0 if training is None else float((training["pet_mm"] @ shares).mean())
    return Catchment(
        area_shares=shares,
        subbasins=hru_subbasins(forcing),
        temperature_spread_c=np.hypot(_LEAST_SPREAD_C, relief_c),
        mean_pet_mm=max(mean_pet_mm, _LEAST_MEAN_PET_MM * step_days),
        step_days=step_days,
        river=river_of(forcing),
    )


def attributes_of(forcing: xr.Dataset, catchment: Catchment) -> dict[str, Floats]:
    """Return each place's departures from the basin's mean, by group of parameters."""
    shares = catchment.river.subbasin_shares
    of_hrus = standard_attributes(forcing, catchment.area_shares)
    if shares.size == 1:
        return {"hrus": of_hrus, "hillslopes": np.zeros((1, 0)), "reaches": np.zeros((1, 0))}

    def departures(values: Floats, unit_ratio: float) -> Floats:
        return (np.log(values) - np.log(values) @ shares) / np.log(unit_ratio)

    slope_pct = forcing["slope_pct"].values @ subbasin_weights(forcing)
    of_hillslopes = [
        departures(slope_pct + _LEAST_SLOPE_PCT, _HILLSIDE_SLOPE_RATIO),
        departures(shares + _LEAST_AREA_SHARE * shares.mean(), _AREA_RATIO),
    ]
    of_reaches = [
        departures(catchment.river.reach_slope, _REACH_SLOPE_RATIO),
        departures(catchment.river.upstream_shares, _AREA_RATIO),
    ]
    return {
        "hrus": of_hrus,
        "hillslopes": np.column_stack(of_hillslopes),
        "reaches": np.column_stack(of_reaches),
    }
