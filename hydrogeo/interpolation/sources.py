"""Gauges and their drift, as the plain arrays that estimators take."""

from typing import Any

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.messages import message
from hydrogeo.core.timestep import step_of
from hydrogeo.gridded.rasters import sample, standard_raster
from hydrogeo.interpolation.estimators.base import Readings
from hydrogeo.interpolation.gauges import GaugeNetwork
from hydrogeo.interpolation.method import DRIFT, InterpolationMethod


def readings_of(
    gauges: xr.DataArray, method: InterpolationMethod, crs: Any = None
) -> tuple[GaugeNetwork, Readings]:
    """The network and all its readings. A gauge with no value of a fixed drift is left out."""
    network = GaugeNetwork.of(gauges, crs)
    months = np.ones(len(network.values), dtype=int)
    if "time" in gauges.coords and gauges["time"].dtype.kind == "M":
        months = np.atleast_1d(gauges["time"].dt.month.values)
    if method.method != DRIFT:
        return network, Readings(network.values, months)
    drift = _drift_at(network, gauges, method.drift)
    has_drift = np.isfinite(drift).sum(axis=0) > 0
    if not has_drift.any():
        raise InputError(
            "'{drift}' needs a drift at the gauges. Give a DEM or a gridded product that covers "
            "them as drift, or their heights in the station table.",
            drift=DRIFT,
        )
    if not has_drift.all():
        warn(
            "Gauge {stations} has no value of the drift, and "
            "was left out. Give its height in the station table, or a raster that covers it.",
            stations=listing(np.array(network.ids)[~has_drift]),
        )
        network = network.only(has_drift)
    return network, Readings(network.values, months, drift[:, has_drift])


def drift_on_dates(drift: xr.DataArray, gauges: xr.DataArray) -> xr.DataArray:
    """A standard raster; if it changes in time, on the dates of the gauges."""
    drift = standard_raster(drift, where=message("The drift"))
    if "time" not in drift.dims:
        return drift
    if "time" not in gauges.coords or step_of(drift) != step_of(gauges):
        raise InputError("The drift and the gauges have different time steps. Aggregate the finer.")
    time = np.atleast_1d(gauges["time"].values)
    if not np.isin(time, drift["time"].values).any():
        raise InputError("The drift and the gauges have no date in common. Check their years.")
    return drift.reindex(time=time)


def _drift_at(network: GaugeNetwork, gauges: xr.DataArray, drift: xr.DataArray | None) -> Floats:
    """A station table's heights are truer than a DEM's, and are used first."""
    values = np.full((1, len(network.ids)), np.nan)
    if "elevation_m" in gauges.coords and (drift is None or drift.name == "elevation"):
        values = gauges["elevation_m"].values[None, network.positions].astype(float)
    if drift is None or not np.isnan(values).any():
        return values
    lazy = sample(drift_on_dates(drift, gauges), network.xy_m, network.crs)
    sampled = lazy.compute(scheduler=None if drift.chunks else "synchronous")
    return np.where(np.isnan(values), sampled, values)
