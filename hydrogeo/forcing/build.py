"""Making a forcing from Python: the (time, hru) weather that drives the models."""

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import pandas as pd
import xarray as xr

from hydrogeo.core.messages import message
from hydrogeo.forcing.fitted import FittedForcing, PetFormula, apply_forcing, fit_forcing
from hydrogeo.forcing.records import LumpedBasin, WeatherRecords, one_series
from hydrogeo.forcing.river import with_inflows
from hydrogeo.forcing.temperature import LAPSE_C_PER_KM
from hydrogeo.gridded.rasters import is_raster
from hydrogeo.interpolation.method import InterpolationMethod, Options
from hydrogeo.samples.lattice import LATTICE_POINTS
from hydrogeo.samples.split import Split
from hydrogeo.terrain.hrus import HRUs


def build_forcing(
    hrus: HRUs,
    rain: xr.DataArray,
    *,
    tmax: xr.DataArray | None = None,
    tmin: xr.DataArray | None = None,
    tas: xr.DataArray | None = None,
    pet: xr.DataArray | str = "hargreaves",
    pet_options: Mapping[str, Any] | None = None,
    method: str = "kriging",
    temperature_method: str = "idw",
    lapse_c_per_km: float = LAPSE_C_PER_KM,
    lattice_points: Iterable[int] = (LATTICE_POINTS,),
    five_point_means: Iterable[int] = (),
    split: Split | None = None,
    inflows: xr.DataArray | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Average station records over each HRU.

    A record of one station with no coordinates holds for the whole basin.

    Args:
        hrus: The units, from `build_hrus`.
        rain: Gauges as (time, station), or a gridded product, in mm a step.
        tmax: Stations' daily maximum temperature, in °C; or a (time, y, x) grid of it.
        tmin: Their daily minimum, in °C.
        tas: Their mean temperature in °C, in place of both. The PET formula is then Oudin's.
        pet: A record or a gridded product in mm a step, or the formula to apply on each
            HRU: "hargreaves", "oudin" or "penman-monteith".
        pet_options: The formula's other arguments, which may be station records.
        method: How the gauges are interpolated, as for `interpolate`.
        temperature_method: The same, for temperature.
        lapse_c_per_km: The fall of temperature with height, from each station's `elevation_m`
            to each HRU's. A grid's cell has the mean height of the basin's DEM over it.
        lattice_points: For each N, `pr_lattice_N` is the rain at N points, for event models.
        five_point_means: For each N, `pr_lattice_Nx5` is the mean of five points around each.
        split: Variograms, the choice of "auto" and the temperature stations' offsets are then
            fitted without its test period.
        inflows: The (time, station) flow in m³/s, if the HRUs' river has inflows.
        **options: Those of `interpolate`, for the rain.

    Returns:
        `pr` and `pet` in mm a step, and `tas`, `tmax` and `tmin` in °C, over (time, hru), with
        the HRUs' attributes as coordinates. A step with no report is NaN. `pr_gauges` holds the
        gauges' own readings. To change the rain, change `pr`: models scale the rest to follow.
    """
    formula, pet_inputs = _pet_formula(pet, pet_options)
    pet_record = None if isinstance(pet, str) else pet
    records = WeatherRecords(rain, tmax, tmin, pet_record, pet_inputs, tas)
    lattices = [(points, False) for points in lattice_points]
    lattices += [(points, True) for points in five_point_means]
    fitted = fit_forcing(
        hrus,
        records,
        split,
        rain_method=None if is_raster(rain) else InterpolationMethod.of(method, options),
        temperature_method=temperature_method,
        lapse_c_per_km=lapse_c_per_km,
        pet=formula,
        lattices=lattices,
    )
    return with_inflows(apply_forcing(fitted, hrus, records), inflows)


def lumped_forcing(
    rain: xr.DataArray | pd.Series,
    area_km2: float,
    *,
    tmax: xr.DataArray | pd.Series | None = None,
    tmin: xr.DataArray | pd.Series | None = None,
    tas: xr.DataArray | pd.Series | None = None,
    pet: xr.DataArray | pd.Series | str = "hargreaves",
    pet_options: Mapping[str, Any] | None = None,
    lon: float | None = None,
    lat: float | None = None,
    elevation_m: float | None = None,
    slope_pct: float | None = None,
) -> xr.Dataset:
    """Return the forcing of a basin taken as one unit, from its mean series.

    Args:
        rain: The basin's rain in mm a step, by date.
        area_km2: The basin's area.
        tmax: Its daily maximum temperature, in °C.
        tmin: Its daily minimum, in °C.
        tas: Its mean temperature in °C, in place of both. The PET formula is then Oudin's.
        pet: A series in mm a step, or a formula, as for `build_forcing`.
        pet_options: The formula's other arguments.
        lon: The basin's longitude, in degrees.
        lat: Its latitude, in degrees. A PET formula needs it.
        elevation_m: Its mean height. Penman-Monteith needs it.
        slope_pct: Its mean slope, in %. The regional model uses it.

    Returns:
        What `build_forcing` returns, with one HRU.

    >>> rain_mm = pd.Series([0.0, 12.5], pd.date_range("2020-01-01", periods=2))
    >>> lumped_forcing(rain_mm, area_km2=250)["pr"].values.tolist()
    [[0.0], [12.5]]
    """
    basin = LumpedBasin(area_km2, lon, lat, elevation_m, slope_pct)
    formula, pet_inputs = _pet_formula(pet, pet_options)
    records = WeatherRecords(
        rain=one_series(rain, message("rain")),
        tmax=None if tmax is None else one_series(tmax, message("temperature")),
        tmin=None if tmin is None else one_series(tmin, message("temperature")),
        pet=None if isinstance(pet, str) else one_series(pet, message("PET")),
        pet_inputs=pet_inputs,
        tas=None if tas is None else one_series(tas, message("temperature")),
    )
    return apply_forcing(FittedForcing(pet=formula), basin, records)


def basin_mean(field: xr.DataArray) -> xr.DataArray:
    """Return the mean over the basin of one variable of a forcing.

    Args:
        field: Values over `hru`, with the coordinate `area_km2`.

    Returns:
        Their mean weighted by area, in the same unit; NaN where any HRU is.

    >>> rain_mm = xr.DataArray([10.0, 20.0], {"area_km2": ("hru", [3.0, 1.0])}, "hru")
    >>> basin_mean(rain_mm).item()
    12.5
    """
    return (field * field["area_km2"]).sum("hru", skipna=False) / field["area_km2"].sum()


def _pet_formula(
    pet: object, options: Mapping[str, Any] | None
) -> tuple[PetFormula | None, dict[str, xr.DataArray]]:
    """The formula with its constants, and apart from it the options that are records."""
    if not isinstance(pet, str):
        return None, {}
    options = options or {}
    records = {name: each for name, each in options.items() if isinstance(each, xr.DataArray)}
    constants = {name: each for name, each in options.items() if name not in records}
    return PetFormula(pet, constants), records
