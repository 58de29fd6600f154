"""Gauges as plain arrays, ready to interpolate."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely
import xarray as xr
from scipy.spatial.distance import cdist

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError, listing, warn
from hydrogeo.grid import metric_crs, shapes_of

SAME_POINT_M = 1e-3


@dataclass(frozen=True)
class Network:
    """The gauges that ever reported: their places in metres, and (time, station) values."""

    ids: list[str]
    xy_m: Floats
    values: Floats

    @classmethod
    def of(cls, gauges: xr.DataArray, crs: Any = None) -> Self:
        """Project gauges to `crs`, by default one in which their distances are true."""
        if not isinstance(gauges, xr.DataArray) or set(gauges.dims) - {"time"} != {"station"}:
            raise InputError(
                "The gauges must be a DataArray over (time, station), as read_gauges returns."
            )
        points = shapes_of(gauges)
        xy_m = shapely.get_coordinates(points.to_crs(crs or metric_crs(points)).values)
        values = np.atleast_2d(gauges.transpose(..., "station").values).astype(float)
        values[np.isinf(values)] = np.nan
        has_data = ~np.isnan(values).all(axis=0)
        if not gauges.size:
            raise InputError("The gauges hold no dates or no stations. Check the selection.")
        if not has_data.any():
            has_data[:] = True
        ids = np.array([str(station) for station in gauges["station"].values])[has_data]
        if (is_lost := ~np.isfinite(xy_m[has_data]).all(axis=1)).any():
            raise InputError(
                f"Gauge {listing(ids[is_lost])} is on another side of the Earth from the rest. "
                "Check the signs of its coordinates, and whether lon and lat are swapped."
            )
        return cls(ids.tolist(), xy_m[has_data], np.ascontiguousarray(values[:, has_data]))

    def distances_m(self) -> Floats:
        """Between every two gauges."""
        return cdist(self.xy_m, self.xy_m)

    def warn_of_shared_points(self) -> None:
        """Two gauges at one point usually mean a copied row of coordinates."""
        pairs = np.argwhere(np.triu(self.distances_m() < SAME_POINT_M, k=1))
        if pairs.size:
            names = sorted(" and ".join(sorted((self.ids[a], self.ids[b]))) for a, b in pairs)
            warn(
                f"Gauges {listing(names)} have the same coordinates, and share that point's "
                "weight equally. Correct the station table if one is misplaced."
            )
