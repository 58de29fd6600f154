"""Bringing the temperature of stations to each HRU's height.

Readings are reduced to sea level by a constant lapse rate, interpolated, and lifted to the HRU.
What is interpolated each day is the departure from each station's usual offset, so that the
basin's temperature does not jump when a warm or a cold station opens or closes.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import listing, warn
from hydrogeo.forcing.records import on_dates_of, outside_test, placed
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.interpolation.method import DRIFT, InterpolationMethod
from hydrogeo.interpolation.validation import fit_method
from hydrogeo.samples.split import Split
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.hrus import HRUs

LAPSE_C_PER_KM = 6.5  # of the ICAO standard atmosphere, below 11 km

_LEAST_SHARED_STEPS = 30
_ITERATIONS = 50


@dataclass(frozen=True)
class FittedTemperature:
    """All that is learnt from a record of Tmax or of Tmin."""

    method: InterpolationMethod
    lapse_c_per_km: float  # 0 if no station has a height
    offsets_c: xr.DataArray | None  # a record of twelve months; None if no two stations overlap


def fit_temperature(
    record: xr.DataArray, basin: Basin, method: str, lapse_c_per_km: float, split: Split | None
) -> FittedTemperature:
    """Fit the stations' offsets and any variogram, without the test period."""
    record = placed(record, basin).transpose("time", "station")
    if lapse_c_per_km and not _has_heights(record):
        warn(
            "No temperature station has a height, so no lapse rate was applied. Add a column "
            "elev_m to their table, use a DEM that covers them, or set lapse_c_per_km = 0."
        )
        lapse_c_per_km = 0.0
    at_sea_level = _at_sea_level(record, lapse_c_per_km)
    calibration = at_sea_level
    if split is not None:
        calibration = at_sea_level[
            np.isin(split.period_of(record["time"]), ["train", "validation"])
        ]
    offsets_c = _as_twelve_months(monthly_offsets(calibration), record)
    departures = outside_test(_departures(at_sea_level, offsets_c), split)
    drift = basin.elevation if method == DRIFT else None
    fitted_method, _ = fit_method(departures, InterpolationMethod.of(method, {"drift": drift}))
    return FittedTemperature(replace(fitted_method, drift=None), lapse_c_per_km, offsets_c)


def temperature_on_hrus(
    fitted: FittedTemperature, record: xr.DataArray, hrus: HRUs, rain: xr.DataArray, name: str
) -> xr.DataArray:
    """(time, hru) in °C, over the dates of the rain; `name` is what an error calls the record."""
    record = placed(record, hrus.basin).transpose("time", "station")
    at_sea_level = _at_sea_level(record, fitted.lapse_c_per_km)
    cooling_c = fitted.lapse_c_per_km / 1000 * hrus.table["elevation_m"].to_numpy()

    def interpolated(readings: xr.DataArray) -> xr.DataArray:
        return interpolate(readings, hrus, **fitted.method.arguments()).compute()

    # With every station reporting, the offsets would be taken off only to be added again.
    if fitted.offsets_c is None or not at_sea_level.isnull().any():
        return interpolated(on_dates_of(rain, at_sea_level, name)) - cooling_c
    usual_c = np.nan_to_num(interpolated(fitted.offsets_c).values)
    departures = on_dates_of(rain, _departures(at_sea_level, fitted.offsets_c), name)
    return interpolated(departures) + (usual_c[departures.indexes["time"].month - 1] - cooling_c)


def monthly_offsets(record: xr.DataArray) -> Floats:
    """(month, station): how much warmer each station usually is than the others, in °C.

    It fits reading = day's level + station's offset by alternating least squares, on the dates
    on which stations report together. Each month is pooled with its two neighbours. NaN where a
    station shares too few dates.
    """
    readings_c = record.transpose("time", "station").values
    months = record.indexes["time"].month
    offsets_c = np.full((12, readings_c.shape[1]), np.nan)
    for month in range(12):
        season_c = readings_c[(months - month) % 12 <= 2]
        season_c = season_c[np.isfinite(season_c).sum(axis=1) > 1]
        is_comparable = np.isfinite(season_c).sum(axis=0) >= _LEAST_SHARED_STEPS
        if not is_comparable.any():
            continue
        season_c = season_c[:, is_comparable]
        season_c = season_c[np.isfinite(season_c).any(axis=1)]
        offset_c = np.zeros(is_comparable.sum())
        for _ in range(_ITERATIONS):
            level_c = np.nanmean(season_c - offset_c, axis=1, keepdims=True)
            offset_c = np.nanmean(season_c - level_c, axis=0)
        offsets_c[month, is_comparable] = offset_c
    return offsets_c


def twelve_months() -> pd.DatetimeIndex:
    """The dates that label a record of monthly normals."""
    return pd.date_range("2001-01-01", periods=12, freq="MS")


def _as_twelve_months(offsets_c: Floats, record: xr.DataArray) -> xr.DataArray | None:
    if np.isnan(offsets_c).all():
        return None
    places = {name: each for name, each in record.coords.items() if each.dims == ("station",)}
    coords = {"time": twelve_months(), **places}
    return xr.DataArray(offsets_c, coords, ("time", "station"), record.name, {"units": "degC"})


def _departures(record: xr.DataArray, offsets_c: xr.DataArray | None) -> xr.DataArray:
    """A station whose offset is not known has none."""
    if offsets_c is None:
        return record
    if "station" in record.coords:
        offsets_c = offsets_c.reset_coords(drop=True).reindex(station=record["station"].values)
    usual_c = offsets_c.fillna(0).values[record.indexes["time"].month - 1]
    return (record - usual_c).assign_attrs(units="degC")


def _has_heights(record: xr.DataArray) -> bool:
    return "elevation_m" in record.coords and bool(record["elevation_m"].notnull().any())


def _at_sea_level(record: xr.DataArray, lapse_c_per_km: float) -> xr.DataArray:
    """What the stations would read at sea level."""
    if not lapse_c_per_km:
        return record
    heights_m = record["elevation_m"].values
    if np.isnan(heights_m).any():
        warn(
            "Temperature station {stations} has no height, and was left out. Add a column elev_m "
            "to the station table.",
            stations=listing(record["station"].values[np.isnan(heights_m)]),
        )
    warming_c = lapse_c_per_km / 1000 * heights_m
    return record.copy(data=record.values + warming_c).assign_attrs(units="degC")
