"""The D8 flow network of a DEM."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pyflwdir
import xarray as xr

from hydrogeo.arrays import Flags, Floats, Integers
from hydrogeo.terrain.surface import measure_cells
from hydrogeo.terrain.voids import fill_voids

_NODATA_M = -9999.0
_D8_PIT, _D8_NODATA = 0, 247


@dataclass(frozen=True)
class FlowNetwork:
    """Where each cell drains. Cells are named by their index in the flattened raster."""

    elevation: xr.DataArray  # voids filled, pits left as they are
    was_void: Flags
    directions: pyflwdir.FlwdirRaster
    upstream_km2: Floats

    def cells_above(self, outlet: int) -> Flags:
        """The cells that drain through one cell."""
        return self.directions.basins(idxs=np.array([outlet])) > 0

    def cropped(self, window: tuple[slice, slice], inside: Flags, outlet: int) -> "FlowNetwork":
        """The network of one basin, in a window around it."""
        codes = np.where(inside, self.directions.to_array("d8"), np.uint8(_D8_NODATA))
        codes.flat[outlet] = _D8_PIT
        elevation = self.elevation[window].copy()
        elevation.rio.write_transform(elevation.rio.transform(recalc=True), inplace=True)
        directions = pyflwdir.from_array(
            codes[window].copy(), ftype="d8", check_ftype=False, transform=elevation.rio.transform()
        )
        upstream_km2 = np.where(inside[window], self.upstream_km2[window], 0)
        return FlowNetwork(elevation, (self.was_void & inside)[window], directions, upstream_km2)

    def streams(self, min_area_km2: float) -> gpd.GeoDataFrame:
        """One line for each reach, with its Strahler order."""
        is_stream = self.upstream_km2 >= min_area_km2
        reaches = self.directions.streams(
            mask=is_stream, strahler=self.directions.stream_order(mask=is_stream)
        )
        lines = gpd.GeoDataFrame.from_features(reaches, crs=self.elevation.rio.crs)
        return lines.loc[~lines["pit"], ["strahler", "geometry"]].reset_index(drop=True)

    def subbasins(self, min_area_km2: float) -> Integers:
        """Sub-basin numbers from 1, split at confluences; 0 off the network."""
        return self.directions.subbasins_area(min_area_km2, uparea=self.upstream_km2)[0]


def route(dem: xr.DataArray) -> FlowNetwork:
    """Fill the voids and pits of a standard DEM and find its flow directions.

    Pits are filled by pyflwdir's priority flood (Wang and Liu, 2006, IJGIS 20(2)).
    """
    area_km2 = measure_cells(dem).area_km2
    heights_m, was_void = fill_voids(dem.values, float(area_km2.mean()))
    directions = pyflwdir.from_dem(
        np.nan_to_num(heights_m, nan=_NODATA_M), nodata=_NODATA_M, transform=dem.rio.transform()
    )
    upstream_km2 = directions.accuflux(np.where(np.isnan(heights_m), 0, area_km2))
    return FlowNetwork(dem.copy(data=heights_m), was_void, directions, upstream_km2)
