"""Gauges as plain arrays, ready to interpolate."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely
import xarray as xr
from scipy.spatial import KDTree

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.grid import metric_crs, shapes_of
from hydrogeo.core.messages import all_of

SAME_POINT_M = 1e-3


def is_amount(gauges: xr.DataArray) -> bool:
    """Whether the variable cannot be negative: told by its units, or else by its values."""
    units = getattr(gauges, "attrs", {}).get("units")
    if units in ("mm", "degC"):
        return units == "mm"
    return not np.any(gauges < 0)


@dataclass(frozen=True)
class GaugeNetwork:
    """The gauges that ever reported: their places in metres, and (time, station) values."""

    ids: list[str]
    xy_m: Floats
    values: Floats
    crs: Any
    positions: Integers  # among all the gauges

    @classmethod
    def of(cls, gauges: xr.DataArray, crs: Any = None) -> Self:
        """Project gauges to `crs`, by default one in which their distances are true."""
        if not isinstance(gauges, xr.DataArray) or set(gauges.dims) - {"time"} != {"station"}:
            raise InputError(
                "The gauges must be a DataArray over (time, station), as read_gauges returns."
            )
        points = shapes_of(gauges)
        crs = crs or metric_crs(points)
        xy_m = shapely.get_coordinates(points.to_crs(crs).values)
        values = np.atleast_2d(gauges.transpose(..., "station").values).astype(float, order="C")
        values[np.isinf(values)] = np.nan
        has_data = ~np.isnan(values).all(axis=0)
        if not gauges.size:
            raise InputError("The gauges hold no dates or no stations. Check the selection.")
        if not has_data.any():
            has_data[:] = True
        ids = np.array([str(station) for station in gauges["station"].values])
        if (is_lost := has_data & ~np.isfinite(xy_m).all(axis=1)).any():
            raise InputError(
                "Gauge {ids} is on another side of the Earth from the rest. Check the signs of "
                "its coordinates, and whether lon and lat are swapped.",
                ids=listing(ids[is_lost]),
            )
        return cls(ids.tolist(), xy_m, values, crs, np.arange(len(ids))).only(has_data)

    def only(self, kept: Flags) -> Self:
        """The network of some of the gauges."""
        if kept.all():
            return self
        ids = np.array(self.ids)[kept].tolist()
        values = np.ascontiguousarray(self.values[:, kept])
        return type(self)(ids, self.xy_m[kept], values, self.crs, self.positions[kept])

    def warn_of_shared_points(self) -> None:
        """Warn of two gauges at one point, which usually mean a copied row of coordinates."""
        pairs = KDTree(self.xy_m).query_pairs(SAME_POINT_M, output_type="ndarray")
        if pairs.size:
            twins = sorted(sorted((self.ids[a], self.ids[b])) for a, b in pairs)
            warn(
                "Gauges {pairs} have the same coordinates, and share that point's "
                "weight equally. Correct the station table if one is misplaced.",
                pairs=listing(map(all_of, twins)),
            )
