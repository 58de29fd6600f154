"""A run's weather as area means over another model's own cells, polygons or units."""

import math
from dataclasses import dataclass
from typing import Any, Self

import dask.array as da
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from affine import Affine
from scipy import sparse

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.grid import reproject_points
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.export.source import VALUES_A_CHUNK, Source, Terrain
from hydrogeo.terrain.surface import fill_from_nearest

_POINTS_A_CELL = 400
_LEAST_POINTS = 250_000
_MOST_POINTS = 3_000_000
_TEMPERATURES = ("tas", "tmax", "tmin")


@dataclass(frozen=True)
class Points:
    """Points that each stand for a little area."""

    x: Floats
    y: Floats
    crs: Any

    @classmethod
    def filling(cls, raster: xr.DataArray) -> tuple[Self, Integers]:
        """A lattice in each cell of a raster, and the cell of each point, row by row.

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
        """The same points in another CRS."""
        if self.crs == crs:
            return self
        return Points(*reproject_points(self.x, self.y, self.crs, crs), crs)

    def cells_of(self, raster: xr.DataArray) -> tuple[Integers, Flags]:
        """The cell under each point, or else the nearest; and which points are on the raster."""
        moved = self.to(raster.rio.crs)
        rows, columns = raster.shape[-2:]
        with np.errstate(invalid="ignore"):  # a point that the CRS cannot hold is infinite
            column, row = np.nan_to_num(~raster.rio.transform() @ (moved.x, moved.y), nan=-1)
        is_on = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        row, column = row.clip(0, rows - 1).astype(int), column.clip(0, columns - 1).astype(int)
        return row * columns + column, is_on

    def hrus(self, terrain: Terrain) -> Integers:
        """The number of the HRU under each point; 0 outside the basin."""
        cell, is_on = self.cells_of(terrain.hru_raster)
        return np.where(is_on, terrain.hru_raster.values.ravel()[cell].astype(int), 0)

    def in_basin(self, source: Source) -> Flags:
        """Which points lie in the run's basin or boundary; with neither, all."""
        if source.terrain is not None:
            return self.hrus(source.terrain) > 0
        if source.boundary is None:
            return np.ones(self.x.size, dtype=bool)
        outline = source.boundary.to_crs(self.crs).make_valid().union_all()
        return shapely.contains_xy(outline, self.x, self.y)


def shares(member: Integers, place: Integers, shape: tuple[int, int], sizes: Any = 1.0) -> Any:
    """The share of each place that lies in each cell or HRU.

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
    """Lazy (time, place) means by (cell or HRU, place) weights.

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
    """Areas, as weights on the cube's cells and on the HRUs."""

    source: Source
    on_cells: Any  # None where the places are made of whole HRUs
    on_hrus: Any  # None in a run of rain alone
    elevation_m: Floats

    @classmethod
    def of_points(
        cls, source: Source, points: Points, place: Integers, count: int, sizes: Any = 1.0
    ) -> Self:
        """`count` places, given points on the cube and the place that each belongs to.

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
        """Places made of whole HRUs, given the place of each."""
        forcing = source.require_forcing()
        shape = (place.size, int(place.max()) + 1)
        on_hrus = shares(np.arange(place.size), place, shape, forcing["area_km2"].values)
        return cls(source, None, on_hrus, forcing["elevation_m"].values @ on_hrus)

    def weather(self, *names: str) -> dict[str, xr.DataArray]:
        """Lazy (time, place) rain, and those of `names` that the run has.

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
    """The basin's mean rain by date, and those of `names` that the run has."""
    basin = Places.of_hrus(source, np.zeros(source.require_forcing().sizes["hru"], dtype=int))
    means = {name: values.to_numpy()[:, 0] for name, values in basin.weather(*names).items()}
    return pd.DataFrame(means, source.time)


def rain_on_basin(source: Source) -> xr.DataArray:
    """The cube's lazy mean over the cells that the basin touches: NaN if any of them is."""
    cube = source.require_cube()
    points, cell = Points.filling(cube)
    touched = np.unique(cell[points.in_basin(source)])
    weights = shares(touched, np.zeros_like(touched), (cube[0].size, 1))
    return xr.DataArray(averaged(cube, weights), dims=("time", "place"))
