"""A run's weather as area means over another model's own cells, polygons or units.

A model that reads weather at points gives each sub-basin the station nearest its centroid. So a
virtual station stands at the centroid of an area and holds that area's mean. HRUs would not do:
those of soil and aspect are interleaved, and their centroids crowd in the middle of the basin.
"""

import math
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Self

import dask.array as da
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from affine import Affine
from numpy.typing import ArrayLike
from scipy import sparse

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.grid import WGS84, as_shapes, metric_crs, reproject_points
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.export.source import Source, Terrain
from hydrogeo.export.text import write_csv
from hydrogeo.gridded.rasters import VALUES_A_CHUNK
from hydrogeo.interpolation.zones import zones_of
from hydrogeo.terrain.surface import fill_from_nearest

_POINTS_A_CELL = 400
_LEAST_POINTS = 250_000
_MOST_POINTS = 3_000_000
_TEMPERATURES = ("tas", "tmax", "tmin")

MOST_BLOCKS = 300  # as many as one rain file of SWAT2012 holds

_LEAST_BLOCK_M = 200  # the SWAT+ Editor cannot tell apart stations that are much nearer
_LEAST_SHARE_ON_CUBE = 0.95


@dataclass(frozen=True)
class Points:
    """Points that each stand for a little area."""

    x: Floats
    y: Floats
    crs: Any

    @classmethod
    def filling(cls, raster: xr.DataArray) -> tuple[Self, Integers]:
        """Lay a lattice in each cell of a raster; return it and each point's cell, row by row.

        No two points of a cell share an x or a y, so an edge along another grid is sampled finely.
        """
        rows, columns = raster.shape[-2:]
        count = min(max(_POINTS_A_CELL * rows * columns, _LEAST_POINTS), _MOST_POINTS)
        side = max(math.isqrt(count // (rows * columns)), 1)  # points along a cell's side
        row, column = np.divmod(np.arange(rows * columns * side**2), columns * side)
        sheared_column = column + (row % side + 0.5) / side
        sheared_row = row + (column % side + 0.5) / side
        x, y = raster.rio.transform() @ Affine.scale(1 / side) @ (sheared_column, sheared_row)
        cell = row // side * columns + column // side
        return cls(x, y, raster.rio.crs), cell

    def __getitem__(self, chosen: Flags) -> "Points":
        return Points(self.x[chosen], self.y[chosen], self.crs)

    def to(self, crs: Any) -> "Points":
        """Reproject the points to another CRS."""
        if self.crs == crs:
            return self
        return Points(*reproject_points(self.x, self.y, self.crs, crs), crs)

    def cells_of(self, raster: xr.DataArray) -> tuple[Integers, Flags]:
        """Find the cell under each point, or else the nearest, and mark those on the raster."""
        moved = self.to(raster.rio.crs)
        rows, columns = raster.shape[-2:]
        with np.errstate(invalid="ignore"):  # a point that the CRS cannot hold is infinite
            column, row = np.nan_to_num(~raster.rio.transform() @ (moved.x, moved.y), nan=-1)
        is_on = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        row, column = row.clip(0, rows - 1).astype(int), column.clip(0, columns - 1).astype(int)
        return row * columns + column, is_on

    def hrus(self, terrain: Terrain) -> Integers:
        """Find the number of the HRU under each point; 0 outside the basin."""
        cell, is_on = self.cells_of(terrain.hru_raster)
        return np.where(is_on, terrain.hru_raster.values.ravel()[cell].astype(int), 0)

    def in_basin(self, source: Source) -> Flags:
        """Mark the points in the run's basin or boundary; all of them, if it has neither."""
        if source.terrain is not None:
            return self.hrus(source.terrain) > 0
        if source.boundary is None:
            return np.ones(self.x.size, dtype=bool)
        outline = source.boundary.to_crs(self.crs).make_valid().union_all()
        return shapely.contains_xy(outline, self.x, self.y)


def shares(member: Integers, place: Integers, shape: tuple[int, int], sizes: Any = 1.0) -> Any:
    """Compute the share of each place that lies in each cell or HRU.

    Args:
        member: The cell or the HRU of each point.
        place: The place of each point.
        shape: The numbers of members and of places.
        sizes: The area that each point stands for, in any unit.

    Returns:
        A sparse (member, place) array, each of whose columns sums to 1 or is empty.
    """
    sizes = np.broadcast_to(sizes, place.shape)
    return sparse.csc_array((sizes / np.bincount(place, sizes)[place], (member, place)), shape)


def averaged(values: xr.DataArray, weights: Any) -> da.Array:
    """Average (time, ...) values lazily to (time, place), by (cell or HRU, place) weights.

    One gap among a place's members is a gap of that place, and so is having no member.
    """
    has_members = weights.sum(axis=0) > 0

    def average(block: Floats) -> Floats:
        return np.where(has_members, block @ weights, np.nan)

    flat = da.asarray(values.data).reshape((len(values), -1))
    flat = flat.rechunk((max(VALUES_A_CHUNK // max(weights.shape), 1), -1))
    chunks = (flat.chunks[0], (weights.shape[1],))
    return flat.map_blocks(average, chunks=chunks, meta=np.empty((0, 0)))


@dataclass(frozen=True)
class Places:
    """Areas of the target model, as weights on the cube's cells and on the HRUs."""

    source: Source
    on_cells: Any  # None where the places are made of whole HRUs
    on_hrus: Any  # None in a run of rain alone
    elevation_m: Floats

    @classmethod
    def of_points(
        cls, source: Source, points: Points, place: Integers, count: int, sizes: Any = 1.0
    ) -> Self:
        """Make `count` places, given points on the cube and the place that each belongs to.

        A point beyond the divide takes the nearest HRU.
        """
        cube = source.require_cube()
        terrain = source.terrain
        on_cells = shares(points.cells_of(cube)[0], place, (cube[0].size, count), sizes)
        if terrain is None:
            return cls(source, on_cells, None, np.full(count, np.nan))
        points = points.to(terrain.hru_raster.rio.crs)
        cell, _ = points.cells_of(terrain.hru_raster)
        numbers = terrain.hru_raster.values
        if not numbers.ravel()[cell].all():
            numbers = fill_from_nearest(np.where(numbers > 0, numbers, np.float32(np.nan)))
        hru = numbers.ravel()[cell].astype(int) - 1
        on_hrus = shares(hru, place, (len(terrain.hrus), count), sizes)
        heights_m = terrain.elevation.values.ravel()[points.cells_of(terrain.elevation)[0]]
        hru_heights_m = terrain.hrus["elevation_m"].to_numpy()[hru]
        heights_m = np.where(np.isnan(heights_m), hru_heights_m, heights_m)
        on_points = shares(np.arange(place.size), place, (place.size, count), sizes)
        return cls(source, on_cells, on_hrus, heights_m @ on_points)

    @classmethod
    def of_hrus(cls, source: Source, place: Integers) -> Self:
        """Make places of whole HRUs, given the place of each HRU."""
        forcing = source.require_forcing()
        shape = (place.size, int(place.max()) + 1)
        on_hrus = shares(np.arange(place.size), place, shape, forcing["area_km2"].values)
        return cls(source, None, on_hrus, forcing["elevation_m"].values @ on_hrus)

    def weather(self, *names: str) -> dict[str, xr.DataArray]:
        """Average the rain, and those of `names` that the run has, lazily to (time, place).

        Temperature is moved from the HRUs' heights to the place's by the run's lapse rate.
        """
        source = self.source
        if self.on_cells is None:
            means = {"pr": averaged(source.require_forcing()["pr"], self.on_hrus)}
        else:
            means = {"pr": averaged(source.require_cube(), self.on_cells)}
        for name, values in source.weather(*names).items():
            means[name] = averaged(values, self.on_hrus)
            if name in _TEMPERATURES and self.on_cells is not None:
                above_m = self.elevation_m - values["elevation_m"].values @ self.on_hrus
                means[name] -= source.lapse_c_per_km / 1000 * above_m
        return {
            name: xr.DataArray(
                values, {"time": source.time}, ("time", "place"), name, CF_ATTRIBUTES[name]
            )
            for name, values in means.items()
        }


def basin_series(source: Source, *names: str) -> pd.DataFrame:
    """Average over the basin the rain and those of `names` that the run has, by date."""
    basin = Places.of_hrus(source, np.zeros(source.require_forcing().sizes["hru"], dtype=int))
    means = {name: values.to_numpy()[:, 0] for name, values in basin.weather(*names).items()}
    return pd.DataFrame(means, source.time)


def rain_on_basin(source: Source) -> xr.DataArray:
    """Compute the cube's lazy mean over the cells that the basin touches: NaN if any of them is."""
    cube = source.require_cube()
    points, cell = Points.filling(cube)
    touched = np.unique(cell[points.in_basin(source)])
    weights = shares(touched, np.zeros_like(touched), (cube[0].size, 1))
    return xr.DataArray(averaged(cube, weights), dims=("time", "place"))


@dataclass(frozen=True)
class Stations:
    """Virtual stations: points that each hold the mean weather of an area."""

    table: pd.DataFrame  # id, name, lon, lat, x_m, y_m, elevation_m and area_km2
    weather: dict[str, xr.DataArray]  # (time, place)
    crs: Any  # of x_m and y_m

    @classmethod
    def of(cls, source: Source, *names: str) -> Self:
        """Place a station in each of the user's polygons, the run's sub-basins, or squares.

        `names` are the variables that are wanted besides the rain.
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
    """Tabulate the stations, with 0 for a position or a height that the run does not know."""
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
    """Return the centre and the size of each area, numbered from 1 unless it has an id."""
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
    """Find the basin's part of each cell, or of each block of cells if those would be too many."""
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
