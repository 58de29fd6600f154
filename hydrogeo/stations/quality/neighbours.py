"""A record as a table, and which of its stations are near which."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.grid import ELLIPSOID, WGS84, shapes_of

NEIGHBOURS = 5  # each station is checked against so many


def as_table(record: xr.DataArray) -> pd.DataFrame:
    """Turn a record into a table of dates by stations. A lone station may lack that dimension."""
    if not isinstance(record, xr.DataArray) or set(record.dims) - {"station"} != {"time"}:
        raise InputError("The record must be a DataArray over (time, station), as readers return.")
    values = record.transpose("time", ...).values.reshape(record.sizes["time"], -1)
    ids = np.atleast_1d(record["station"].values) if "station" in record.coords else [record.name]
    return pd.DataFrame(values.astype(float), record.indexes["time"], pd.Index(ids, name="station"))


def like(record: xr.DataArray, values: np.ndarray) -> xr.DataArray:
    """Copy a record, with other (time, station) values."""
    ordered = record.transpose("time", ...)
    return ordered.copy(data=values.reshape(ordered.shape)).transpose(*record.dims)


class Neighbours:
    """The distances between a record's stations, and each one's neighbours, computed once."""

    def __init__(self, record: xr.DataArray) -> None:
        self._record = record

    @cached_property
    def apart_m(self) -> Floats | None:
        """(station, station) geodesic distances; None where the record has no coordinates."""
        if not {"lon", "x"} & set(self._record.coords):
            return None
        points = shapes_of(self._record).to_crs(WGS84)
        lon, other_lon = np.meshgrid(points.x, points.x)
        lat, other_lat = np.meshgrid(points.y, points.y)
        return ELLIPSOID.inv(lon, lat, other_lon, other_lat)[2]

    @cached_property
    def ranked(self) -> Integers:
        """For each station the others, nearest first; with no coordinates, best correlated."""
        return self.ranked_with_height(0)

    def ranked_with_height(self, metres_per_metre_of_height: float) -> Integers:
        """Rank each station's neighbours, counting a difference in height as distance."""
        if self.apart_m is None:
            remoteness = 1 - as_table(self._record).corr().fillna(-1).to_numpy()
        elif "elevation_m" in self._record.coords:
            heights_m = np.atleast_1d(self._record["elevation_m"].values)
            climb_m = np.nan_to_num(heights_m[:, None] - heights_m)
            remoteness = np.hypot(self.apart_m, metres_per_metre_of_height * climb_m)
        else:
            remoteness = self.apart_m.copy()
        np.fill_diagonal(remoteness, np.inf)
        return remoteness.argsort(axis=1, kind="stable")[:, :-1]


def median_of_reported(values: Floats) -> Floats:
    """Take the median along the last axis, passing over NaN; NaN if there is no value."""
    if not values.shape[-1]:
        return np.full(values.shape[:-1], np.nan)
    ordered = np.sort(values)
    count = (~np.isnan(values)).sum(axis=-1, keepdims=True)
    middle = np.concatenate([np.maximum(count - 1, 0) // 2, count // 2], axis=-1)
    return np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)
