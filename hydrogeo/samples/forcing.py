"""The (time, hru) tensors that drive the models."""

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import xarray as xr

from hydrogeo.errors import InputError, listing, suggestion, warn
from hydrogeo.evaporation import PET_METHODS, pet_by_method
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.interpolation.gridded import is_raster
from hydrogeo.interpolation.recipe import DRIFT, Options, Recipe
from hydrogeo.interpolation.validation import settle
from hydrogeo.samples.lattice import LATTICE_POINTS, lattice, lattice_variable
from hydrogeo.stations.steps import require_step_of_rain, step_of, time_bounds
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.units import CF_ATTRIBUTES

LAPSE_C_PER_KM = 6.5


def build_forcing(
    hrus: HRUs,
    rain: xr.DataArray,
    *,
    tmax: xr.DataArray | None = None,
    tmin: xr.DataArray | None = None,
    pet: xr.DataArray | str = "hargreaves",
    pet_options: Mapping[str, Any] | None = None,
    method: str = "kriging",
    temperature_method: str = "idw",
    lapse_c_per_km: float = LAPSE_C_PER_KM,
    lattice_points: Iterable[int] = (LATTICE_POINTS,),
    **options: Unpack[Options],
) -> xr.Dataset:
    """Average station records over each HRU: `pr`, `tas`, `tmax`, `tmin` and `pet`.

    `rain` is gauges, with the `method` and options of `interpolate`, or a gridded product.
    Temperature is moved from each station's `elevation_m` to each HRU's by the lapse rate.
    `pet` is a record, or the formula to apply on each HRU: "hargreaves", "oudin" or
    "penman-monteith", whose other arguments, station records too, go in `pet_options`.
    A record of one station with no coordinates holds for the whole basin. Days with no report
    are NaN. For each N in `lattice_points`, `pr_lattice_N` is the rain at N points.
    """
    if isinstance(pet, str) and pet not in PET_METHODS:
        raise InputError(f"Unknown PET method '{pet}'. {suggestion(pet, PET_METHODS)}")
    if (tmax is None) != (tmin is None):
        raise InputError("Give both tmax and tmin, or neither.")
    rain = placed(rain, hrus.basin)
    if not is_raster(rain):  # settled once, so that the lattice gets the same method
        if method == DRIFT and options.get("drift") is None:
            options["drift"] = hrus.basin.elevation
        options = settle(rain, Recipe.of(method, options))[0].arguments()  # type: ignore[assignment]
        method = options.pop("method")  # type: ignore[typeddict-item]
    pr = interpolate(rain, hrus, method, **options).compute()
    forcing = xr.Dataset({"pr": pr, "time_bnds": time_bounds(pr)}).set_coords("time_bnds")
    heights_m = hrus.table["elevation_m"].to_numpy()
    forcing.coords["elevation_m"] = ("hru", heights_m, CF_ATTRIBUTES["elevation_m"])
    for count in sorted(set(lattice_points)):
        at_nodes = interpolate(rain, lattice(hrus.basin, count), method, **options)
        names = {"site": f"point_{count}", "lon": f"lon_{count}", "lat": f"lat_{count}"}
        forcing[lattice_variable(count)] = (
            at_nodes.drop_vars(["site", "time"]).rename(names).compute()
        )

    def over_hrus(record: xr.DataArray, name: str, how: str = "idw") -> xr.DataArray:
        record = placed(_on_dates_of(rain, record, name), hrus.basin)
        return (
            interpolate(record, hrus, how)
            .compute()
            .assign_coords(elevation_m=forcing["elevation_m"])
        )

    if tmax is not None and tmin is not None:
        _check_extremes(tmax, tmin)
        extremes = []
        for name, record in (("Tmax", tmax), ("Tmin", tmin)):
            at_sea_level, lapse_c_per_m = _at_sea_level(placed(record, hrus.basin), lapse_c_per_km)
            extremes.append(
                over_hrus(at_sea_level, name, temperature_method) - lapse_c_per_m * heights_m
            )
        forcing["tas"] = ((extremes[0] + extremes[1]) / 2).assign_attrs(CF_ATTRIBUTES["tas"])
        for name, extreme in zip(("tmax", "tmin"), extremes, strict=True):
            forcing[name] = extreme.drop_attrs(deep=False).assign_attrs(CF_ATTRIBUTES[name])
        if isinstance(pet, str) and step_of(rain) == "day":
            inputs = {
                key: over_hrus(value, key) if isinstance(value, xr.DataArray) else value
                for key, value in (pet_options or {}).items()
            }
            forcing["pet"] = pet_by_method(
                pet, extremes[0], extremes[1].clip(max=extremes[0]), **inputs
            )
    if not isinstance(pet, str):
        forcing["pet"] = over_hrus(pet, "PET").assign_attrs(CF_ATTRIBUTES["pet"])
    forcing["time"].attrs = {**rain["time"].attrs, **CF_ATTRIBUTES["time"]}
    return forcing


def basin_mean(field: xr.DataArray) -> xr.DataArray:
    """The area-weighted mean of a (time, hru) tensor; NaN where any HRU is."""
    return (field * field["area_km2"]).sum("hru", skipna=False) / field["area_km2"].sum()


def placed(record: xr.DataArray, basin: Basin) -> xr.DataArray:
    """A record with coordinates: a lone station that has none stands for the whole basin."""
    if {"lon", "x"} & set(record.coords) or record.sizes.get("station") != 1:
        return record
    place = {"lon": basin.outlet["lon"], "lat": basin.outlet["lat"]}
    place["elevation_m"] = [basin.elevation.values[basin.mask.values].mean(dtype=float)]
    return record.assign_coords({name: ("station", value) for name, value in place.items()})


def _on_dates_of(rain: xr.DataArray, record: xr.DataArray, name: str) -> xr.DataArray:
    require_step_of_rain(rain, record, name)
    record = record.reindex(time=rain["time"].values, fill_value={"filled": False})
    if record.isnull().all():
        raise InputError(f"The {name} and the rain have no date in common. Check their years.")
    return record


def _at_sea_level(record: xr.DataArray, lapse_c_per_km: float) -> tuple[xr.DataArray, float]:
    """The temperature that the stations would read at sea level, and the rate that was used."""
    if not lapse_c_per_km:
        return record, 0.0
    heights_m = record.coords.get("elevation_m")
    if heights_m is None or heights_m.isnull().all():
        warn(
            "No temperature station has a height, so no lapse rate was applied. Add a column "
            "elev_m to their table, use a DEM that covers them, or set lapse_c_per_km = 0."
        )
        return record, 0.0
    if heights_m.isnull().any():
        warn(
            f"Temperature station {listing(record['station'].values[heights_m.isnull().values])} "
            "has no height, and was left out. Add a column elev_m to the station table."
        )
    lifted = record.values + (lapse_c_per_km / 1000 * heights_m).broadcast_like(record).values
    return record.copy(data=lifted).assign_attrs(units="degC"), lapse_c_per_km / 1000


def _check_extremes(tmax: xr.DataArray, tmin: xr.DataArray) -> None:
    daily_range = tmax - tmin
    if (daily_range <= 0).sum() > 0.5 * daily_range.count():
        raise InputError(
            "Tmin is not below Tmax on most days, so the two look swapped, or are one record. "
            "Check the files."
        )
    if count := int((daily_range < 0).sum()):
        warn(
            f"Tmin exceeds Tmax on {count:,} station-days. They were kept; where that holds for "
            "an HRU, its Tmin is taken as its Tmax for PET. Check those records."
        )
