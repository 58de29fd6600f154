"""A fitted forcing: what is learnt from the records, and the one function that applies it.

`fit_forcing` sees nothing of the test period. `apply_forcing` fits nothing, so it gives the same
weather for the same readings, in a run, in a prediction and from Python.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass, field
from functools import partial

import numpy as np
import xarray as xr

from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import TimeStep, time_bounds, time_step
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.evaporation import PET_METHODS, oudin, pet_by_method
from hydrogeo.forcing.rain import GAUGE_RAIN, noting_rain
from hydrogeo.forcing.records import (
    LumpedBasin,
    WeatherRecords,
    check_extremes,
    gauge_readings,
    hru_attributes,
    on_dates_of,
    one_series,
    outside_test,
    placed,
)
from hydrogeo.forcing.river import river_coordinates
from hydrogeo.forcing.steps import hourly_temperature, on_steps_of, repeated_over_days
from hydrogeo.forcing.temperature import (
    LAPSE_C_PER_KM,
    DemReader,
    FittedTemperature,
    fit_temperature,
    temperature_on_hrus,
)
from hydrogeo.gridded.rasters import is_raster
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.interpolation.method import InterpolationMethod
from hydrogeo.interpolation.validation import fit_method
from hydrogeo.samples.lattice import lattice, lattice_variable, with_neighbours
from hydrogeo.samples.split import Split
from hydrogeo.stations.steps import on_longer_step
from hydrogeo.terrain.hrus import HRUs

Lattice = tuple[int, bool]  # its number of points, and whether each is the mean of five

_LABELS = {"tmax": "Tmax", "tmin": "Tmin", "tas": "temperature"}


@dataclass(frozen=True)
class PetFormula:
    """One of `PET_METHODS`, and those of its arguments that are numbers."""

    method: str
    constants: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.method not in PET_METHODS:
            hint = suggestion(self.method, PET_METHODS)
            raise InputError("Unknown PET method '{method}'. {hint}", method=self.method, hint=hint)


@dataclass(frozen=True)
class FittedForcing:
    """How records become a forcing. A lumped basin has nothing to fit, and only `pet`."""

    rain_method: InterpolationMethod | None = None  # None for a gridded product
    temperature: Mapping[str, FittedTemperature] = field(default_factory=dict)  # by variable
    pet: PetFormula | None = None  # None where PET is a record
    lattices: tuple[Lattice, ...] = ()


def fit_forcing(
    hrus: HRUs,
    records: WeatherRecords,
    split: Split | None,
    *,
    rain_method: InterpolationMethod | None,
    temperature_method: str = "idw",
    lapse_c_per_km: float = LAPSE_C_PER_KM,
    dem: DemReader | None = None,
    pet: PetFormula | None = None,
    lattices: Collection[Lattice] = (),
) -> FittedForcing:
    """Fit the variograms, the stations' offsets, and the heights of a temperature grid's cells."""
    if rain_method is not None:
        gauges = outside_test(placed(records.rain, hrus.basin), split)
        rain_method, _ = fit_method(gauges, rain_method.with_default_drift(hrus))
    temperature = {
        name: fit_temperature(record, hrus.basin, temperature_method, lapse_c_per_km, split, dem)
        for name, record in records.temperatures.items()
    }
    return FittedForcing(rain_method, temperature, pet, tuple(sorted(set(lattices))))


def apply_forcing(
    fitted: FittedForcing, basin: HRUs | LumpedBasin, records: WeatherRecords
) -> xr.Dataset:
    """Return the (time, hru) weather on the dates of the rain."""
    rain = records.rain
    on_hrus: Callable[[xr.DataArray, str], xr.DataArray]
    if isinstance(basin, LumpedBasin):
        rain = one_series(rain, message("rain"))
        on_hrus = partial(_on_one_unit, basin, rain)
        forcing = _with_bounds(_described(on_hrus(rain, "rain"), "pr"))
        by_name_c = {n: on_hrus(each, "temperature") for n, each in records.temperatures.items()}
    else:
        on_hrus = partial(_by_inverse_distance, basin, rain)
        forcing = _rain_on_hrus(fitted, basin, placed(rain, basin.basin))
        by_name_c = {
            name: temperature_on_hrus(fitted.temperature[name], each, basin, rain, _LABELS[name])
            for name, each in records.temperatures.items()
        }
        if is_raster(records.tmax):
            check_extremes(by_name_c["tmax"], by_name_c["tmin"])

    for name, values_c in by_name_c.items():
        forcing[name] = _on_steps(rain, values_c, name)
    if "tmax" in by_name_c and "tas" not in by_name_c:
        mean_c = (forcing["tmax"] + forcing["tmin"]) / 2
        if time_step(rain) == TimeStep.HOUR != time_step(by_name_c["tmax"]):
            mean_c = hourly_temperature(forcing["tmax"], forcing["tmin"], rain["time"])
        forcing["tas"] = _described(mean_c, "tas")
    if records.pet is not None:
        forcing["pet"] = _on_steps(rain, on_hrus(records.pet, "PET"), "pet")
    elif by_name_c and fitted.pet:
        inputs = {name: on_hrus(each, name) for name, each in records.pet_inputs.items()}
        of_hrus = {name: each for name, each in forcing.coords.items() if each.dims == ("hru",)}
        weather = {name: each.assign_coords(of_hrus) for name, each in (by_name_c | inputs).items()}
        forcing["pet"] = _described(pet_by_formula(fitted.pet, weather, rain), "pet")
    forcing["time"].attrs = {**rain["time"].attrs, **CF_ATTRIBUTES["time"]}
    return noting_rain(forcing)


def pet_by_formula(
    formula: PetFormula, weather: Mapping[str, xr.DataArray], rain: xr.DataArray
) -> xr.DataArray:
    """Return PET in mm for each of the rain's steps. The formulas themselves work by days.

    `weather` has (time, hru) `tmax` and `tmin`, or else `tas`, and the formula's other records.
    """
    days = {name: _by_days(values.rename(name)) for name, values in weather.items()}
    if "lat" not in formula.constants and next(iter(days.values()))["lat"].isnull().any():
        raise InputError("PET from temperature needs the basin's latitude. Give lat, or PET.")
    if "tmax" in days:
        days.pop("tas", None)
        tmax, tmin = days.pop("tmax"), days.pop("tmin")
        pet = pet_by_method(formula.method, tmax, tmin.clip(max=tmax), **formula.constants, **days)
    elif formula.method == "penman-monteith":
        raise InputError("Penman-Monteith needs tmax and tmin. Give them, or use 'oudin'.")
    else:
        pet = oudin(days["tas"], formula.constants.get("lat"))
    return on_steps_of(rain, pet, TimeStep.DAY)


def _rain_on_hrus(fitted: FittedForcing, hrus: HRUs, rain: xr.DataArray) -> xr.Dataset:
    """Return `pr` with the HRUs' attributes, and that rain at the lattices and the gauges."""
    arguments = fitted.rain_method.arguments() if fitted.rain_method else {}
    forcing = _with_bounds(interpolate(rain, hrus, **arguments).compute())
    forcing = forcing.assign_coords(hru_attributes(hrus) | river_coordinates(hrus))
    for points, is_five_point_mean in fitted.lattices:
        nodes = lattice(hrus.basin, points)
        if is_five_point_mean:
            nodes = with_neighbours(nodes, hrus.basin.area_km2)
        variable = lattice_variable(points, is_five_point_mean)
        tag = variable.rpartition("_")[2]
        at_nodes = interpolate(rain, nodes, **arguments).drop_vars(["site", "time"]).compute()
        forcing[variable] = at_nodes.rename(site=f"point_{tag}", lon=f"lon_{tag}", lat=f"lat_{tag}")
    if not is_raster(rain):
        forcing[GAUGE_RAIN] = gauge_readings(rain, hrus.basin)
    return forcing


def _by_inverse_distance(
    hrus: HRUs, rain: xr.DataArray, record: xr.DataArray, name: str
) -> xr.DataArray:
    record = on_dates_of(rain, record, name)
    if is_raster(record):
        return interpolate(record, hrus).compute()
    return interpolate(placed(record, hrus.basin), hrus, "idw").compute()


def _on_one_unit(
    basin: LumpedBasin, rain: xr.DataArray, record: xr.DataArray, name: str
) -> xr.DataArray:
    coords = {
        key: ("hru", np.array([value], dtype=float), CF_ATTRIBUTES[key])
        for key, value in asdict(basin).items()
        if key != "slope_pct" or value is not None
    }
    series = on_dates_of(rain, one_series(record, name), name)
    return series.expand_dims(hru=np.ones(1, np.int32), axis=1).assign_coords(coords)


def _on_steps(rain: xr.DataArray, values: xr.DataArray, variable: str) -> xr.DataArray:
    return _described(on_steps_of(rain, values.rename(variable), time_step(values)), variable)


def _with_bounds(pr: xr.DataArray) -> xr.Dataset:
    return xr.Dataset({"pr": pr, "time_bnds": time_bounds(pr)}).set_coords("time_bnds")


def _described(values: xr.DataArray, variable: str) -> xr.DataArray:
    return values.drop_attrs(deep=False).assign_attrs(CF_ATTRIBUTES[variable])


def _by_days(values: xr.DataArray) -> xr.DataArray:
    if time_step(values) == TimeStep.MONTH:
        return repeated_over_days(values)
    return on_longer_step(values, TimeStep.DAY)
