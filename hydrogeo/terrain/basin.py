"""A basin, and all that follows from its cells."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.grid import WGS84, georeferenced
from hydrogeo.terrain import d8, morphometry, streams
from hydrogeo.terrain.flow import FlowNetwork
from hydrogeo.terrain.outlet import SNAP_RADIUS_M, Outlet
from hydrogeo.terrain.streams import FlowPath
from hydrogeo.terrain.surface import cell_areas_km2, outlines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By default a stream begins at this area, or at this share of a small basin.
_STREAM_KM2 = 1.0
_STREAM_SHARE = 0.02


@dataclass(frozen=True, eq=False, repr=False)
class Basin:
    """The land that drains to one outlet; made by `delineate` or `basin_from_boundary`.

    Rasters and shapes are in the DEM's CRS, on a window a little larger than the basin.
    """

    _network: FlowNetwork
    _outlet: Outlet
    _stream_km2: float | None = None

    @cached_property
    def area_km2(self) -> float:
        """The basin's area on the ellipsoid, in km²."""
        return float(self._cell_km2.sum(dtype=float))

    @property
    def snap_distance_m(self) -> float:
        """How far the outlet was moved from the given point, in metres."""
        return self._outlet.distance_m

    @property
    def elevation(self) -> xr.DataArray:
        """Heights in metres, with voids filled."""
        return self._network.elevation

    @cached_property
    def mask(self) -> xr.DataArray:
        """A raster that is true inside the basin."""
        raster = self.elevation.rio
        return georeferenced(
            self._network.codes != d8.NODATA, raster.transform(), raster.crs, "mask"
        )

    @cached_property
    def geometry(self) -> gpd.GeoSeries:
        """The divide, as one multipolygon."""
        raster = self.elevation.rio
        divide = outlines(self.mask.values.view(np.uint8), raster.transform(), raster.crs)
        return divide.reset_index(drop=True)

    @cached_property
    def outlet(self) -> gpd.GeoDataFrame:
        """The snapped outlet, with `lon`, `lat` and `snap_distance_m`."""
        lon, lat = self._outlet.lon, self._outlet.lat
        fields = {"lon": [lon], "lat": [lat], "snap_distance_m": [self.snap_distance_m]}
        point = gpd.GeoDataFrame(fields, geometry=[shapely.Point(lon, lat)], crs=WGS84)
        return point.to_crs(self.elevation.rio.crs)

    @property
    def stream_km2(self) -> float:
        """The area at which a stream begins: by default 1 km², or 2% of a basin under 50."""
        wanted_km2 = self._stream_km2 or min(_STREAM_KM2, _STREAM_SHARE * self.area_km2)
        return min(wanted_km2, self._outlet.area_km2 / 2)

    @cached_property
    def streams(self) -> gpd.GeoDataFrame:
        """One line for each reach, with `strahler`, `upstream_km2` and `length_km`."""
        return streams.reaches(self._network, self.stream_km2)

    @property
    def longest_path(self) -> gpd.GeoSeries:
        """The longest flow path, from the outlet up to the divide."""
        return gpd.GeoSeries([self._longest_path.line], crs=self.elevation.rio.crs)

    @property
    def profile(self) -> pd.DataFrame:
        """`distance_km` from the outlet and `elevation_m` along the longest flow path."""
        path = self._longest_path
        return pd.DataFrame({"distance_km": path.distance_km, "elevation_m": path.elevation_m})

    @cached_property
    def hypsometry(self) -> pd.DataFrame:
        """The `elevation_m` below which each `area_below_pct`, from 0 to 100, lies."""
        percent = np.arange(101)
        heights_m = morphometry.heights_at_shares(
            self.elevation.values[self.mask.values], self._cell_km2, percent / 100
        )
        return pd.DataFrame({"area_below_pct": percent, "elevation_m": heights_m})

    @cached_property
    def _mean_slope_pct(self) -> float:
        """The basin's mean slope. Making HRUs measures every slope, and leaves their mean here."""
        return self._mean(morphometry.slopes_inside(self.elevation, self.mask.values))

    def _mean(self, of_cells: Floats) -> float:
        return float((of_cells * self._cell_km2).sum(dtype=float) / self.area_km2)

    @cached_property
    def morphometry(self) -> pd.Series:
        """The basin's size, relief, shape and times of concentration, as in docs/terrain.md."""
        inside = self.mask.values
        heights_m = self.elevation.values[inside]
        perimeter_km = morphometry.perimeter_km(self._network, self.geometry)
        measures = {
            "area_km2": self.area_km2,
            "perimeter_km": perimeter_km,
            "min_elevation_m": heights_m.min(),
            "mean_elevation_m": self._mean(heights_m),
            "max_elevation_m": heights_m.max(),
            "mean_slope_pct": self._mean_slope_pct,
            **morphometry.indices(self.area_km2, perimeter_km, self.profile),
            "drainage_density_km_km2": self.streams["length_km"].sum() / self.area_km2,
            "stream_km2": self.stream_km2,
            "strahler": self.streams["strahler"].max(),
        }
        return pd.Series(measures, dtype=float)

    def subbasins(
        self, at: Any = None, size_km2: float | None = None, *, snap_radius_m: float = SNAP_RADIUS_M
    ) -> gpd.GeoDataFrame:
        """Split the basin at inner gauges, at confluences, or at both.

        Args:
            at: A point layer, whose `area_km2` guides the snapping, or (lon, lat) pairs.
            size_km2: The rough size of the parts that are cut at confluences.
            snap_radius_m: How far each point of `at` may move to its stream.

        Returns:
            One polygon for each `subbasin`: 1 is at the outlet, and those of `at` follow in order.
            Each has its `downstream` one (0 for none), its own `area_km2`, and the `upstream_km2`
            of its outlet.
        """
        network = self._network
        labels, cells = streams.subbasin_labels(
            network, self._outlet.cell, at, size_km2, snap_radius_m
        )
        return self._subbasin_table(labels, cells)

    def plot(self) -> "Figure":
        """Draw the divide, the streams and the outlet over the relief.

        Returns:
            A Matplotlib figure.
        """
        from hydrogeo.terrain.maps import basin_map

        return basin_map(self, self.streams)

    def _subbasin_table(self, labels: Integers, cells: Integers) -> gpd.GeoDataFrame:
        network = self._network
        below = network.downstream(cells)
        fields = {
            "subbasin": np.arange(1, cells.size + 1),
            "downstream": np.where(below == cells, 0, labels.flat[below]).astype(int),
            "area_km2": morphometry.sums_by(labels[self.mask.values], self._cell_km2)[1:],
            "upstream_km2": network.upstream_km2.flat[cells].astype(float),
        }
        raster = self.elevation.rio
        return gpd.GeoDataFrame(
            fields, geometry=outlines(labels, raster.transform(), raster.crs).values
        )

    @cached_property
    def _cell_km2(self) -> Floats:
        """The area of each cell inside, in the raster's order."""
        return cell_areas_km2(self.mask)

    @cached_property
    def _longest_path(self) -> FlowPath:
        return streams.longest_path(self._network, self._outlet.cell)

    def __repr__(self) -> str:
        outlet = self._outlet
        return (
            f"<Basin of {self.area_km2:,.1f} km² above ({outlet.lon:.5f}, {outlet.lat:.5f}), "
            f"{outlet.distance_m:.0f} m from the given point>"
        )
