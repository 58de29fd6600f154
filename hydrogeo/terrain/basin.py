"""Delineating the basin above an outlet."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr

from hydrogeo.arrays import Flags
from hydrogeo.errors import InputError, warn
from hydrogeo.grid import WGS84
from hydrogeo.terrain.dem import standard_dem
from hydrogeo.terrain.edges import find_cut
from hydrogeo.terrain.flow import FlowNetwork, route
from hydrogeo.terrain.outlet import Outlet, locate, snap
from hydrogeo.terrain.outlines import outlines

SNAP_RADIUS_M = 500.0

_AREA_TOLERANCE = 0.1
_MARGIN_SHARE = 0.1
_MIN_CELLS = 5
_STREAM_SHARE = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Basin:
    """The land that drains to one outlet; made by `delineate`.

    Rasters and shapes are in the DEM's CRS, on a window a little larger than the basin.
    """

    _network: FlowNetwork
    _outlet: Outlet

    @property
    def area_km2(self) -> float:
        """The area on the ellipsoid."""
        return self._outlet.area_km2

    @property
    def snap_distance_m(self) -> float:
        """How far the outlet was moved from the given point."""
        return self._outlet.distance_m

    @property
    def elevation(self) -> xr.DataArray:
        """Heights in metres, with voids filled."""
        return self._network.elevation

    @cached_property
    def mask(self) -> xr.DataArray:
        """True inside the basin."""
        return self.elevation.copy(data=self._network.upstream_km2 > 0).rename("mask")

    @cached_property
    def geometry(self) -> gpd.GeoSeries:
        """The divide, as one multipolygon."""
        raster = self.elevation.rio
        divide = outlines(self.mask.values.astype(np.uint8), raster.transform(), raster.crs)
        return divide.reset_index(drop=True)

    @cached_property
    def outlet(self) -> gpd.GeoDataFrame:
        """The snapped outlet, with `lon`, `lat` and `snap_distance_m`."""
        lon, lat = self._outlet.lon, self._outlet.lat
        fields = {"lon": [lon], "lat": [lat], "snap_distance_m": [self.snap_distance_m]}
        point = gpd.GeoDataFrame(fields, geometry=[shapely.Point(lon, lat)], crs=WGS84)
        return point.to_crs(self.elevation.rio.crs)

    @cached_property
    def streams(self) -> gpd.GeoDataFrame:
        """Reaches that drain 0.5% of the basin or more, with their `strahler` order."""
        return self._network.streams(_STREAM_SHARE * self.area_km2)

    def __repr__(self) -> str:
        return f"<Basin of {self._outlet} from the given point>"


def delineate(
    dem: xr.DataArray,
    lon: float,
    lat: float,
    area_km2: float | None = None,
    *,
    snap_radius_m: float = SNAP_RADIUS_M,
    allow_cut: bool = False,
) -> Basin:
    """Fill voids and pits, snap the outlet and trace its basin.

    With a known `area_km2` the outlet moves to the cell within `snap_radius_m` that fits it.
    Without, it moves to the nearest stream, and a confluence nearby is a warning. A basin that
    runs off the DEM is an error; `allow_cut` makes it a warning, for a DEM that was already
    clipped along the divide.
    """
    if area_km2 is not None and not 0 < area_km2 < np.inf:
        raise InputError(f"area_km2 must be positive, not {area_km2}. Leave it out if unknown.")
    if not 0 <= snap_radius_m < np.inf:
        raise InputError(f"snap_radius_m must be zero or a positive length, not {snap_radius_m}.")
    dem = standard_dem(dem)
    locate(dem, lon, lat)  # fails before the slow part
    network = route(dem)
    outlet = snap(network, lon, lat, area_km2, snap_radius_m)
    inside = network.cells_above(outlet.cell)

    if cut := find_cut(network.elevation, inside, outlet.cell):
        if not (allow_cut or cut.is_at_mouth):
            raise InputError(
                f"{cut}. Add the missing tile or use a larger DEM. If this DEM was clipped along "
                "the divide on purpose, set allow_cut."
            )
        warn(f"{cut}. Whatever drains in from beyond is left out.")
    if inside.sum() < _MIN_CELLS:
        raise InputError(
            f"No stream lies within {snap_radius_m:g} m of the outlet (lon {lon}, lat {lat}). "
            "Check the coordinates and the area, or raise snap_radius_m."
        )
    if area_km2 is not None and abs(outlet.area_km2 / area_km2 - 1) > _AREA_TOLERANCE:
        warn(
            f"The basin found ({outlet}) differs by {outlet.area_km2 / area_km2 - 1:+.0%} from the "
            f"known area of {area_km2:,.1f} km². Check the outlet, or raise snap_radius_m."
        )
    if voids := int((network.was_void & inside).sum()):
        warn(
            f"{voids:,} void cells in the basin ({voids / inside.sum():.2%} of it) were filled "
            "from their neighbours. Use a void-filled DEM if they lie near the divide."
        )
    return Basin(network.cropped(_window_around(inside), inside, outlet.cell), outlet)


def _window_around(inside: Flags) -> tuple[slice, slice]:
    rows, columns = np.flatnonzero(inside.any(axis=1)), np.flatnonzero(inside.any(axis=0))
    margin = 2 + int(_MARGIN_SHARE * max(rows.size, columns.size))
    return (
        slice(max(rows[0] - margin, 0), rows[-1] + margin + 1),
        slice(max(columns[0] - margin, 0), columns[-1] + margin + 1),
    )
