"""Virtual stations, for the models that read weather at points.

Such a model gives each sub-basin the station nearest its centroid. So a station stands at the
centroid of an area and holds that area's mean. HRUs would not do: those of soil and aspect are
interleaved, and their centroids crowd in the middle of the basin.
"""

from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from hydrogeo.errors import InputError, listing, warn
from hydrogeo.export.places import Places, Points, shares
from hydrogeo.export.source import Source, Terrain
from hydrogeo.export.text import write_csv
from hydrogeo.grid import WGS84, as_shapes, metric_crs
from hydrogeo.interpolation.zones import zones_of

MOST_BLOCKS = 300  # as many as one rain file of SWAT2012 holds

_LEAST_SHARE_ON_CUBE = 0.95


@dataclass(frozen=True)
class Stations:
    """`table` has `id`, `name`, `lon`, `lat`, `x_m`, `y_m`, `elevation_m` and `area_km2`."""

    table: pd.DataFrame
    weather: dict[str, xr.DataArray]  # (time, place)
    crs: Any  # of x_m and y_m

    @classmethod
    def of(cls, source: Source, *names: str) -> Self:
        """With rain and `names`, on the user's polygons, the run's sub-basins, or else squares."""
        terrain = source.terrain
        if source.onto is not None:
            places, table = _on_polygons(source, source.onto)
        elif source.cube is None:
            places, table = _lumped(source)
        elif terrain is not None and terrain.subbasins is not None:
            places, table = _on_subbasins(source, terrain, terrain.subbasins)
        else:
            places, table = _on_squares(source)
        centres = table.geometry
        is_placed = bool(np.isfinite(centres.x + centres.y).all())
        if source.cube is not None:
            crs = source.cube.rio.crs
        else:
            crs = metric_crs(centres) if is_placed else WGS84
        in_degrees, in_metres = centres.to_crs(WGS84), centres.to_crs(crs)
        width = max(len(str(table.index.max())), 4)
        position = pd.DataFrame(
            {
                "lon": in_degrees.x,
                "lat": in_degrees.y,
                "x_m": in_metres.x,
                "y_m": in_metres.y,
                "elevation_m": places.elevation_m,
            }
        )
        if unknown := [key for key in ("lon", "lat", "elevation_m") if position[key].isna().any()]:
            warn(
                f"The run in {source.folder} gives the stations no {listing(unknown)}, so that is "
                f"written as 0. Correct it in {source.target} before you use gradients with height."
            )
        position = position.fillna(0).assign(area_km2=table["area_km2"])
        position.insert(0, "name", [f"s{number:0{width}d}" for number in table.index])
        weather = {name: values.compute() for name, values in places.weather(*names).items()}
        return cls(position.rename_axis("id").reset_index(), weather, crs)

    def write_table(self, folder: Path) -> None:
        """stations.csv, by which a user finds each station's place."""
        write_csv(self.table, folder / "stations.csv")


def _table(centres: Any, areas_km2: ArrayLike, ids: Any = None) -> gpd.GeoDataFrame:
    ids = np.arange(1, len(centres) + 1) if ids is None else ids
    return gpd.GeoDataFrame({"area_km2": areas_km2}, index=ids, geometry=centres)


def _lumped(source: Source) -> tuple[Places, gpd.GeoDataFrame]:
    forcing = source.require_forcing()
    centres = gpd.points_from_xy(forcing["lon"].values, forcing["lat"].values, crs=WGS84)
    places = Places.of_hrus(source, np.arange(forcing.sizes["hru"]))
    return places, _table(centres, forcing["area_km2"].values)


def _on_subbasins(
    source: Source, terrain: Terrain, subbasins: gpd.GeoDataFrame
) -> tuple[Places, gpd.GeoDataFrame]:
    ids, place = np.unique(terrain.hrus["subbasin"].astype(int), return_inverse=True)
    shapes = subbasins.geometry.loc[ids].to_crs(source.require_cube().rio.crs)
    areas_km2 = np.bincount(place, terrain.hrus["area_km2"])
    return Places.of_hrus(source, place), _table(shapes.centroid.values, areas_km2, ids)


def _on_squares(source: Source) -> tuple[Places, gpd.GeoDataFrame]:
    """The basin's part of each cell, or of each block of cells if those would be too many."""
    cube = source.require_cube()
    points, cell = Points.filling(cube)
    point_km2 = abs(cube.rio.transform().determinant) / 1e6 * cube[0].size / cell.size
    is_inside = points.in_basin(source)
    if not is_inside.any():
        raise InputError(
            f"The basin is a speck in one cell of {source.folder / 'rain.nc'}. Lower resolution_m "
            "under [rain], and run the project again."
        )
    points, (cells, of_point) = points[is_inside], np.unique(cell[is_inside], return_inverse=True)
    row, column = np.divmod(cells, cube.sizes["x"])
    for side in count(1):
        blocks, of_cell = np.unique(row // side * cell.size + column // side, return_inverse=True)
        if blocks.size <= MOST_BLOCKS:
            break
    place = of_cell[of_point]
    on_points = shares(np.arange(place.size), place, (place.size, blocks.size))
    centres = gpd.points_from_xy(points.x @ on_points, points.y @ on_points, crs=points.crs)
    places = Places.of_points(source, points, place, blocks.size)
    return places, _table(centres, np.bincount(place) * point_km2)


def _on_polygons(source: Source, path: Path) -> tuple[Places, gpd.GeoDataFrame]:
    cube, shapes = source.require_cube(), as_shapes(path, "onto")
    zones = zones_of(shapes, fine=True)
    members = zones.weights.tocoo()
    x_m, y_m = zones.points_m[members.row].T
    points = Points(x_m, y_m, zones.crs)
    is_on = points.cells_of(cube)[1]
    on_cube = np.bincount(members.col, members.data * is_on, len(shapes))
    if (beyond := shapes.index[on_cube < _LEAST_SHARE_ON_CUBE] + 1).size:
        raise InputError(
            f"{path}: shape {listing(beyond)} reaches beyond the run's rain. Check the layer's "
            "CRS, or run a project whose basin holds every shape."
        )
    places = Places.of_points(
        source, points[is_on], members.col[is_on], len(shapes), members.data[is_on]
    )
    shapes_m = shapes.to_crs(zones.crs).make_valid()
    return places, _table(shapes_m.centroid.values, shapes_m.area.values / 1e6, shapes.index + 1)
