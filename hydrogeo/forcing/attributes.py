"""What a forcing tells the models about the HRUs and the gauges, besides the weather."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.grid import metric_crs, shapes_of
from hydrogeo.core.units import CF_ATTRIBUTES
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
