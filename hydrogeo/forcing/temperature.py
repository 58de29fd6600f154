"""Bringing the temperature of stations or of a grid to each HRU's height.

    T_hru = mean over the HRU of (T + Γ z) − Γ z_hru

Γ is a constant lapse rate, and z the height of the station, or the DEM's mean over the grid's
cell. From stations, what is interpolated each day is the departure from each one's usual offset,
so that the basin's temperature does not jump when a warm or a cold station opens or closes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.grid import metric_crs, reproject_points
from hydrogeo.forcing.records import on_dates_of, outside_test, placed
from hydrogeo.gridded.rasters import cells_under, is_raster, sample, standard_raster
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.interpolation.method import DRIFT, InterpolationMethod
from hydrogeo.interpolation.validation import fit_method
from hydrogeo.samples.split import Split
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.hrus import HRUs

LAPSE_C_PER_KM = 6.5  # of the ICAO standard atmosphere, below 11 km

_LEAST_SHARED_STEPS = 30
_ITERATIONS = 50
_MOST_POINTS_A_SIDE, _MOST_POINTS = 32, 1_000_000  # at which the DEM is read, in a cell and in all
_LEAST_COVER_BY_DEM = 0.5

DemReader = Callable[..., xr.DataArray]  # `read_dem`, with its files already given


@dataclass(frozen=True)
class FittedTemperature:
    """All that is learnt from a record or a grid of one temperature."""

    method: InterpolationMethod
    lapse_c_per_km: float  # 0 if no station has a height
    offsets_c: xr.DataArray | None  # a record of twelve months; None if no two stations overlap
    cell_heights_m: xr.DataArray | None = None  # of a grid's cells around the basin, as (y, x)


def fit_temperature(
    record: xr.DataArray,
    basin: Basin,
    method: str,
    lapse_c_per_km: float,
    split: Split | None,
    dem: DemReader | None = None,
) -> FittedTemperature:
    """Fit the stations' offsets and any variogram, without the test period.

    For a grid, find its cells' heights, from `dem` or else from the basin's own.
    """
    if is_raster(record):
        heights_m = _cell_heights_m(record, basin, dem) if lapse_c_per_km else None
        return FittedTemperature(InterpolationMethod(method), lapse_c_per_km, None, heights_m)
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
    """Return (time, hru) in °C, on the rain's dates; `name` is what an error calls the record."""
    cooling_c = fitted.lapse_c_per_km / 1000 * hrus.table["elevation_m"].to_numpy()
    if is_raster(record):
        return on_dates_of(rain, _grid_at_sea_level(fitted, record, hrus), name) - cooling_c
    record = placed(record, hrus.basin).transpose("time", "station")
    at_sea_level = _at_sea_level(record, fitted.lapse_c_per_km)

    def interpolated(readings: xr.DataArray) -> xr.DataArray:
        return interpolate(readings, hrus, **fitted.method.arguments()).compute()

    # With every station reporting, the offsets would be taken off only to be added again.
    if fitted.offsets_c is None or not at_sea_level.isnull().any():
        return interpolated(on_dates_of(rain, at_sea_level, name)) - cooling_c
    usual_c = np.nan_to_num(interpolated(fitted.offsets_c).values)
    departures = on_dates_of(rain, _departures(at_sea_level, fitted.offsets_c), name)
    return interpolated(departures) + (usual_c[departures.indexes["time"].month - 1] - cooling_c)


def is_on_fitted_cells(fitted: FittedTemperature, grid: xr.DataArray, basin: Basin) -> bool:
    """Whether the heights that were fitted are those of this grid's cells."""
    cells, heights_m = _around(grid, basin), fitted.cell_heights_m
    return (
        heights_m is not None
        and heights_m.shape == cells.shape[1:]
        and all(np.allclose(heights_m[axis], cells[axis], 1e-6) for axis in "yx")
    )


def _around(grid: xr.DataArray, basin: Basin) -> xr.DataArray:
    """Cut a grid to the basin's box, with a cell of margin."""
    grid = standard_raster(grid)
    outline = shapely.get_coordinates(basin.geometry.to_numpy())
    places = cells_under(grid, outline, basin.geometry.crs)
    if min(each.min() for each in places) < 0:
        raise InputError("The gridded temperature does not cover the basin. Check its extent.")
    rows, columns = (slice(max(each.min() - 1, 0), each.max() + 2) for each in places)
    return grid.isel(y=rows, x=columns)


def _cell_heights_m(grid: xr.DataArray, basin: Basin, read: DemReader | None) -> xr.DataArray:
    """Average the DEM over each cell around the basin. One off the DEM has the basin's height."""
    cells = _around(grid, basin).isel(time=0, drop=True)
    heights_m = cells.copy(data=np.full(cells.shape, np.nan)).rename("elevation_m")
    side = int(np.clip(np.sqrt(_MOST_POINTS / cells.size), 2, _MOST_POINTS_A_SIDE))
    within = (np.arange(side) + 0.5) / side - 0.5
    steps = [np.ptp(cells[axis].values) / max(cells.sizes[axis] - 1, 1) for axis in "yx"]
    y, x = np.broadcast_arrays(
        cells["y"].values[:, None, None, None] + (steps[0] or steps[1]) * within[:, None],
        cells["x"].values[:, None, None] + (steps[1] or steps[0]) * within,
    )
    crs = metric_crs(basin.geometry)
    points_m = np.column_stack(reproject_points(x.ravel(), y.ravel(), cells.rio.crs, crs))
    dem = basin.elevation
    if any(steps):  # a lone cell has no known size
        if read is not None:
            box = gpd.GeoSeries([shapely.box(*points_m.min(0), *points_m.max(0))], crs=crs)
            spacing_m, basin_m = np.hypot(*(points_m[1] - points_m[0])), 1000 * basin.area_km2**0.5
            dem = read(around=box, resolution_m=float(min(spacing_m, basin_m / 10)))
        at_points_m = sample(dem, points_m, crs).compute().reshape(*cells.shape, -1)
        count = np.isfinite(at_points_m).sum(axis=-1)
        heights_m.values = np.nansum(at_points_m, axis=-1) / np.where(count, count, np.nan)
        cover = interpolate(heights_m.copy(data=count / side**2), basin).values.item()
    if not any(steps) or cover < _LEAST_COVER_BY_DEM:
        warn(
            "The DEM covers less than half of the gridded temperature's cells over the basin, so "
            "their heights are in doubt, and each 150 m is about 1 °C. Give a wider DEM, or the "
            "product's own heights in metres, as dem under [temperature]."
        )
    return heights_m.fillna(basin.elevation.values[basin.mask.values].mean(dtype=float)).round(1)


def _grid_at_sea_level(fitted: FittedTemperature, grid: xr.DataArray, hrus: HRUs) -> xr.DataArray:
    """Average over each HRU what the cells would be at sea level.

    An HRU whose cells have no value, as on a coast, takes the mean of the others.
    """
    cells = _around(grid, hrus.basin)
    if fitted.cell_heights_m is not None:
        cells = cells.copy(
            data=cells.data + fitted.lapse_c_per_km / 1000 * fitted.cell_heights_m.values
        )
    on_hrus = interpolate(cells, hrus).compute()
    return on_hrus.fillna(on_hrus.weighted(on_hrus["area_km2"]).mean("hru"))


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
    """Return the dates that label a record of monthly normals."""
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
