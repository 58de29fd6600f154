"""Virtual stations, for the models that read weather at points.

Such a model gives each sub-basin the station nearest its centroid. So a station stands at the
centroid of an area and holds that area's mean. HRUs would not do: those of soil and aspect are
interleaved, and their centroids crowd in the middle of the basin.
"""

import math
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from hydrogeo.core.arrays import Integers
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.grid import WGS84, as_shapes, metric_crs
from hydrogeo.export.places import Places, Points, shares
from hydrogeo.export.source import Source, Terrain
from hydrogeo.export.text import write_csv
from hydrogeo.interpolation.zones import zones_of

MOST_BLOCKS = 300  # as many as one rain file of SWAT2012 holds

_LEAST_BLOCK_M = 200  # the SWAT+ Editor cannot tell apart stations that are much nearer
_LEAST_SHARE_ON_CUBE = 0.95


@dataclass(frozen=True)
class Stations:
    """Points that each hold the mean weather of an area."""

    table: pd.DataFrame  # id, name, lon, lat, x_m, y_m, elevation_m and area_km2
    weather: dict[str, xr.DataArray]  # (time, place)
    crs: Any  # of x_m and y_m

    @classmethod
    def of(cls, source: Source, *names: str) -> Self:
        """The stations of the user's polygons, of the run's sub-basins, or else of squares.

        Args:
            source: The run.
            *names: The variables that are wanted besides the rain.
        """
        terrain = source.terrain
        if source.onto is not None:
            places, areas = _on_polygons(source, source.onto)
        elif source.cube is None:
            places, areas = _lumped(source)
        elif terrain is not None and terrain.subbasins is not None:
            places, areas = _on_subbasins(source, terrain, terrain.subbasins)
        else:
            places, areas = _on_squares(source)
        crs = _crs_in_metres(source, areas.geometry)
        table = _described(source, areas, places, crs)
        weather = {name: values.compute() for name, values in places.weather(*names).items()}
        return cls(table, weather, crs)

    def write_table(self, folder: Path) -> None:
        """Write stations.csv, by which a user finds each station's place."""
        write_csv(self.table, folder / "stations.csv")


def _crs_in_metres(source: Source, centres: gpd.GeoSeries) -> Any:
    if source.cube is not None:
        return source.cube.rio.crs
    is_placed = np.isfinite(centres.x + centres.y).all()
    return metric_crs(centres) if is_placed else WGS84


def _described(source: Source, areas: gpd.GeoDataFrame, places: Places, crs: Any) -> pd.DataFrame:
    """The table of the stations, with 0 for a position or a height that the run does not know."""
    in_degrees = areas.geometry.to_crs(WGS84)
    in_metres = areas.geometry.to_crs(crs)
    digits = max(len(str(areas.index.max())), 4)
    table = pd.DataFrame(
        {
            "name": [f"s{number:0{digits}d}" for number in areas.index],
            "lon": in_degrees.x,
            "lat": in_degrees.y,
            "x_m": in_metres.x,
            "y_m": in_metres.y,
            "elevation_m": places.elevation_m,
            "area_km2": areas["area_km2"],
        }
    )
    if unknown := [key for key in ("lon", "lat", "elevation_m") if table[key].isna().any()]:
        warn(
            "The run in {folder} gives the stations no {columns}, so that is written as 0. "
            "Correct it in {model} before you use gradients with height.",
            folder=source.folder,
            columns=listing(unknown),
            model=source.target,
        )
    return table.fillna(0).rename_axis("id").reset_index()


def _areas(centres: Any, areas_km2: ArrayLike, ids: Any = None) -> gpd.GeoDataFrame:
    """The centre and the size of each area, numbered from 1 unless it has an id."""
    ids = np.arange(1, len(centres) + 1) if ids is None else ids
    return gpd.GeoDataFrame({"area_km2": areas_km2}, index=ids, geometry=centres)


def _lumped(source: Source) -> tuple[Places, gpd.GeoDataFrame]:
    forcing = source.require_forcing()
    centres = gpd.points_from_xy(forcing["lon"].values, forcing["lat"].values, crs=WGS84)
    places = Places.of_hrus(source, np.arange(forcing.sizes["hru"]))
    return places, _areas(centres, forcing["area_km2"].values)


def _on_subbasins(
    source: Source, terrain: Terrain, subbasins: gpd.GeoDataFrame
) -> tuple[Places, gpd.GeoDataFrame]:
    ids, place = np.unique(terrain.hrus["subbasin"].astype(int), return_inverse=True)
    shapes = subbasins.geometry.loc[ids].to_crs(source.require_cube().rio.crs)
    areas_km2 = np.bincount(place, terrain.hrus["area_km2"])
    return Places.of_hrus(source, place), _areas(shapes.centroid.values, areas_km2, ids)


def _on_squares(source: Source) -> tuple[Places, gpd.GeoDataFrame]:
    """The basin's part of each cell, or of each block of cells if those would be too many."""
    cube = source.require_cube()
    points, cell = Points.filling(cube)
    point_km2 = abs(cube.rio.transform().determinant) / 1e6 * cube[0].size / cell.size
    is_inside = points.in_basin(source)
    if not is_inside.any():
        raise InputError(
            "The basin is a speck in one cell of {path}. Lower resolution_m under [rain], and run "
            "the project again.",
            path=source.folder / "rain.nc",
        )
    points = points[is_inside]
    place = _blocks_of(cell[is_inside], cube)
    block_count = int(place.max()) + 1
    on_points = shares(np.arange(place.size), place, (place.size, block_count))
    centres = gpd.points_from_xy(points.x @ on_points, points.y @ on_points, crs=points.crs)
    places = Places.of_points(source, points, place, block_count)
    return places, _areas(centres, np.bincount(place) * point_km2)


def _blocks_of(cell: Integers, cube: xr.DataArray) -> Integers:
    """Number the smallest square blocks of cells that are few enough; give each point's block."""
    cells, cell_of_point = np.unique(cell, return_inverse=True)
    columns = cube.sizes["x"]
    row, column = np.divmod(cells, columns)
    least_side = math.ceil(_LEAST_BLOCK_M / abs(cube.rio.transform().a))
    for side in count(least_side):
        block_keys = row // side * columns + column // side
        blocks, block_of_cell = np.unique(block_keys, return_inverse=True)
        if blocks.size <= MOST_BLOCKS:
            break
    return block_of_cell[cell_of_point]


def _on_polygons(source: Source, path: Path) -> tuple[Places, gpd.GeoDataFrame]:
    cube = source.require_cube()
    shapes = as_shapes(path, "onto")
    zones = zones_of(shapes, fine=True)
    members = zones.weights.tocoo()
    x_m, y_m = zones.points_m[members.row].T
    points = Points(x_m, y_m, zones.crs)
    _, is_on = points.cells_of(cube)
    share_on_cube = np.bincount(members.col, members.data * is_on, len(shapes))
    if (beyond := shapes.index[share_on_cube < _LEAST_SHARE_ON_CUBE] + 1).size:
        raise InputError(
            "{path}: shape {beyond} reaches beyond the run's rain. Check the layer's CRS, or run "
            "a project whose basin holds every shape.",
            path=path,
            beyond=listing(beyond),
        )
    places = Places.of_points(
        source, points[is_on], members.col[is_on], len(shapes), members.data[is_on]
    )
    shapes_m = shapes.to_crs(zones.crs).make_valid()
    return places, _areas(shapes_m.centroid.values, shapes_m.area.values / 1e6, shapes.index + 1)
