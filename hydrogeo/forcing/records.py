"""What a forcing is made from: the weather records, and the ground that they are brought to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.grid import metric_crs, shapes_of
from hydrogeo.core.messages import Severity
from hydrogeo.core.timestep import UTC_OFFSET, TimeStep, period_name, time_step, without_zone
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.forcing.steps import steps_over
from hydrogeo.gridded.rasters import is_raster
from hydrogeo.samples.split import Split
from hydrogeo.stations.quality.filling import measured
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.terrain.morphometry import sums_by

# A difference of this size between two HRUs counts as one unit.
_ATTRIBUTE_SCALES = {"elevation_m": 300, "slope_pct": 10, "northness": 1}
_LEAST_SCALED_RANGE = 0.05
_MOST_CLASSES = 6
_LEAST_CLASS_SHARE = 0.05
_MOST_GAUGES = 50


@dataclass(frozen=True)
class WeatherRecords:
    """(time, station) records. The rain, the temperatures and PET may be gridded products."""

    rain: xr.DataArray
    tmax: xr.DataArray | None = None
    tmin: xr.DataArray | None = None
    pet: xr.DataArray | None = None
    pet_inputs: Mapping[str, xr.DataArray] = field(default_factory=dict)  # radiation, wind, ...
    tas: xr.DataArray | None = None  # the mean temperature, for stations that have no extremes

    def __post_init__(self) -> None:
        if (self.tmax is None) != (self.tmin is None):
            raise InputError("Give both tmax and tmin, or neither.")
        if self.tmax is not None and self.tmin is not None and not is_raster(self.tmax):
            if self.tas is not None:
                raise InputError("Give the mean temperature, or tmax and tmin, but not both.")
            check_extremes(self.tmax, self.tmin)

    @property
    def temperatures(self) -> dict[str, xr.DataArray]:
        """By their names: Tmax and Tmin, or the mean temperature, or nothing."""
        records = {"tmax": self.tmax, "tmin": self.tmin, "tas": self.tas}
        return {name: record for name, record in records.items() if record is not None}


@dataclass(frozen=True)
class LumpedBasin:
    """A basin taken as one unit, with no DEM. Its place is in degrees."""

    area_km2: float
    lon: float | None = None
    lat: float | None = None
    elevation_m: float | None = None
    slope_pct: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.area_km2 < np.inf:
            raise InputError("area_km2 must be positive, not {area_km2}.", area_km2=self.area_km2)
        if self.slope_pct is not None and self.slope_pct < 0:
            raise InputError(
                "slope_pct cannot be negative, as {slope_pct} is.", slope_pct=self.slope_pct
            )


def placed(record: xr.DataArray, basin: Basin) -> xr.DataArray:
    """A record with coordinates: a lone station that has none stands for the whole basin."""
    if {"lon", "x"} & set(record.coords) or record.sizes.get("station") != 1:
        return record
    mean_height_m = basin.elevation.values[basin.mask.values].mean(dtype=float)
    return record.assign_coords(
        lon=("station", basin.outlet["lon"]),
        lat=("station", basin.outlet["lat"]),
        elevation_m=("station", [mean_height_m]),
    )


def one_series(record: xr.DataArray | pd.Series, name: str) -> xr.DataArray:
    """A basin's mean series over `time` alone; `name` is what an error calls it."""
    if isinstance(record, pd.Series):
        if not isinstance(record.index, pd.DatetimeIndex) or record.index.has_duplicates:
            raise InputError(
                "The {name} must be indexed by its dates, each of them once.", name=name
            )
        series = xr.DataArray(without_zone(record).sort_index().astype(float).rename_axis("time"))
        if record.index.tz is not None and time_step(series) == TimeStep.HOUR:
            series["time"].attrs[UTC_OFFSET] = 0
        return series
    if record.size != record.sizes["time"]:
        raise InputError(
            "The {name} has several stations, and a basin with no DEM takes one mean series. Name "
            "its 'column', or give the basin a DEM.",
            name=name,
        )
    return record.squeeze(set(record.dims) - {"time"}, drop=True).reset_coords(drop=True)


def on_dates_of(rain: xr.DataArray, record: xr.DataArray, name: str) -> xr.DataArray:
    """A record over the rain's dates, at its own step; `name` is what an error calls it."""
    step, rain_step = time_step(record), time_step(rain)
    if step == TimeStep.MONTH != rain_step:
        raise InputError(
            "The rain is by {rain_step} and the {name} by month. Give it by days, or work by "
            'months: step = "month" in a project file.',
            rain_step=period_name(rain_step),
            name=name,
        )
    time = rain.indexes["time"]
    time = time if step == rain_step else steps_over(time, rain_step, step)
    record = record.reindex(time=time.to_numpy(), fill_value={"filled": False})
    if record.isnull().all():
        raise InputError(
            "The {name} and the rain have no date in common. Check their years.", name=name
        )
    return record


def outside_test(record: xr.DataArray, split: Split | None) -> xr.DataArray:
    """The readings that may decide a setting: all but those of the test period."""
    if split is None:
        return record
    is_test = split.covers("test", record["time"].values)
    return record if is_test.all() else record.isel(time=~is_test)


def check_extremes(tmax: xr.DataArray, tmin: xr.DataArray) -> None:
    """Refuse Tmax and Tmin that look swapped, and warn where a few of them cross."""
    daily_range_c = tmax - tmin
    if (daily_range_c <= 0).sum() > 0.5 * daily_range_c.count():
        raise InputError(
            "Tmin is not below Tmax on most days, so the two look swapped, or are one record. "
            "Check the files."
        )
    if count := int((daily_range_c < 0).sum()):
        warn(
            "Tmin exceeds Tmax on {count:,} station-days. They were kept; where that holds for "
            "an HRU, its Tmin is taken as its Tmax for PET. Check those records.",
            count=count,
            severity=Severity.NOTE,
        )


def hru_attributes(hrus: HRUs) -> dict[str, Any]:
    """Describe the HRUs as coordinates: height, relief, slope, northness and class numbers."""
    table = hrus.table
    inside = hrus.basin.mask.values
    hru_of_cell = hrus.raster.values[inside].astype(np.int32) - 1
    cell_km2 = hrus.basin._cell_km2
    above_m = hrus.basin.elevation.values[inside] - table["elevation_m"].to_numpy("f4")[hru_of_cell]
    relief_m = np.sqrt(sums_by(hru_of_cell, cell_km2, above_m**2) / table["area_km2"].to_numpy())
    northness = np.nan_to_num(np.cos(np.radians(table["aspect_deg"].to_numpy(dtype=float))))
    described = {
        "elevation_m": (table["elevation_m"], CF_ATTRIBUTES["elevation_m"]),
        "relief_m": (relief_m, {"long_name": "standard deviation of the height", "units": "m"}),
        "slope_pct": (table["slope_pct"], CF_ATTRIBUTES["slope_pct"]),
        "northness": (northness, {"long_name": "cosine of the mean aspect", "units": "1"}),
    }
    classes = table.columns[2 : table.columns.get_loc("slope_pct")]
    layers = classes.drop(["subbasin", "elevation_band", "slope_class", "aspect"], errors="ignore")
    for number, layer in enumerate(layers, start=1):
        codes = pd.factorize(table[layer])[0].astype(np.int32)
        described[f"class_{number}"] = (codes, {"long_name": f"class number in layer {layer}"})
    return {name: ("hru", np.asarray(values), attrs) for name, (values, attrs) in described.items()}


def standard_attributes(forcing: xr.Dataset, shares: Floats) -> Floats:
    """Return (hru, attribute) departures from the basin's mean, on scales that suit any basin.

    Fixed scales, and not the HRUs' own spread, keep a faint difference faint. An attribute that
    is missing counts as the mean.
    """
    columns = [
        forcing[name].values / scale
        for name, scale in _ATTRIBUTE_SCALES.items()
        if name in forcing.coords
    ]
    for layer in sorted(str(name) for name in forcing.coords if str(name).startswith("class_")):
        classes = forcing[layer].values
        class_shares = pd.Series(shares).groupby(classes).sum().nlargest(_MOST_CLASSES)
        large_classes = class_shares.index[class_shares > _LEAST_CLASS_SHARE]
        columns += [classes == large_class for large_class in large_classes]
    values = np.array(columns, dtype=float).reshape(len(columns), shares.size).T
    weights = shares[:, None] * np.isfinite(values)
    mean = np.nansum(weights * values, axis=0) / np.maximum(weights.sum(axis=0), 1e-12)
    departures = np.nan_to_num(values - mean)
    return departures[:, np.ptp(departures, axis=0) > _LEAST_SCALED_RANGE]


def gauge_readings(rain: xr.DataArray, basin: Basin) -> xr.DataArray:
    """Return the (time, gauge) measured rain, the gauge nearest the basin's centre first."""
    crs = metric_crs(basin.geometry)
    centre = basin.geometry.to_crs(crs).centroid[0]
    distance_m = shapes_of(rain).to_crs(crs).distance(centre).to_numpy()
    nearest = measured(rain).isel(station=distance_m.argsort(kind="stable")[:_MOST_GAUGES])
    ids = ("gauge", nearest["station"].values.astype(str), {"long_name": "rain gauge"})
    attrs = CF_ATTRIBUTES["pr"] | {"long_name": "precipitation measured at the gauges"}
    return xr.DataArray(nearest.values, {"gauge_id": ids}, ("time", "gauge"), attrs=attrs)
