"""Grids in metres, map layers, and the choice of a CRS in which distances are true."""

import math
import os
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import rioxarray  # noqa: F401  (adds the .rio accessor)
import xarray as xr
from affine import Affine
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError
from shapely.errors import GEOSException

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.files import existing_file

WGS84 = CRS.from_epsg(4326)
ELLIPSOID = Geod(ellps="WGS84")
METRES_A_DEGREE = 111_000  # of latitude, roughly: for sizing cells, not for measuring
VECTOR_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".kml", ".kmz", ".gml")
# Files that describe a raster of the same name, and hold no values themselves.
SIDECAR_SUFFIXES = (".hdr", ".prj", ".tfw", ".blw", ".stx", ".ovr", ".xml")

_MAX_SCALE_ERROR = 0.01
_UTM_NORTH_EPSG = 32600
_UTM_SOUTH_EPSG = 32700


@dataclass(frozen=True)
class Grid:
    """Square cells in a projected CRS, to interpolate on. Make one with `Grid.covering`.

    Attributes:
        crs: A projected CRS in metres.
        west_m: The x of the western edge.
        north_m: The y of the northern edge, where row 0 lies.
        resolution_m: The side of a cell.
        shape: The number of rows and of columns.
    """

    crs: CRS
    west_m: float
    north_m: float
    resolution_m: float
    shape: tuple[int, int]

    def __post_init__(self) -> None:
        object.__setattr__(self, "crs", parse_crs(self.crs))
        if not _is_in_metres(self.crs):
            raise InputError(
                "A grid needs a projected CRS in metres, and {crs} is not one. Give a UTM zone, "
                "or let Grid.covering choose.",
                crs=self.crs.name,
            )

    @classmethod
    def covering(
        cls, region: Any, resolution_m: float = 1000, *, margin_m: float = 0, crs: Any = None
    ) -> Self:
        """Make the smallest grid around a region, with edges on multiples of the resolution.

        Args:
            region: A basin, HRUs, a GeoDataFrame or gauges.
            resolution_m: The side of a cell.
            margin_m: How far the grid reaches beyond the region.
            crs: By default the region's own if its metres are true within 1%, and otherwise the
                region's UTM zone.

        Returns:
            The grid.

        >>> Grid.covering(gpd.GeoSeries.from_xy([-80.6, -80.5], [-5.2, -5.1], crs=4326), 2000)
        <Grid 7 x 6 cells of 2000 m, WGS 84 / UTM zone 17S>
        """
        if not 0 < resolution_m < math.inf:
            raise InputError(
                "resolution_m must be a positive length, not {resolution_m}.",
                resolution_m=resolution_m,
            )
        if not 0 <= margin_m < math.inf:
            raise InputError(
                "margin_m must be zero or a positive length, not {margin_m}.", margin_m=margin_m
            )
        shapes = shapes_of(region)
        crs = metric_crs(shapes) if crs is None else parse_crs(crs)
        margins_m = np.array([-1, -1, 1, 1]) * margin_m
        west, south, east, north = (shapes.to_crs(crs).total_bounds + margins_m) / resolution_m
        first_column, top_row = math.floor(west), math.ceil(north)
        shape = (max(top_row - math.floor(south), 1), max(math.ceil(east) - first_column, 1))
        return cls(crs, first_column * resolution_m, top_row * resolution_m, resolution_m, shape)

    @property
    def x(self) -> Floats:
        """The x of the cell centres in metres, from west to east."""
        return self.west_m + (np.arange(self.shape[1]) + 0.5) * self.resolution_m

    @property
    def y(self) -> Floats:
        """The y of the cell centres in metres, from north to south."""
        return self.north_m - (np.arange(self.shape[0]) + 0.5) * self.resolution_m

    @property
    def transform(self) -> Affine:
        """The affine map from (column, row) to (x, y)."""
        return Affine(self.resolution_m, 0, self.west_m, 0, -self.resolution_m, self.north_m)

    def __repr__(self) -> str:
        rows, columns = self.shape
        return f"<Grid {rows} x {columns} cells of {self.resolution_m:g} m, {self.crs.name}>"


def parse_crs(crs: Any) -> CRS:
    """Return a CRS from an EPSG code, WKT or another library's object."""
    try:
        return CRS.from_user_input(crs)
    except CRSError as error:
        raise InputError(
            "{crs} is not a known CRS. Give an EPSG code, such as 'EPSG:32717'.", crs=repr(crs)
        ) from error


def is_degree_box(box: Sequence[float]) -> bool:
    """Whether these are west, south, east and north, in degrees."""
    return len(box) == 4 and -180 <= box[0] < box[2] <= 180 and -90 <= box[1] < box[3] <= 90


def read_layer(path: Path, where: str) -> gpd.GeoDataFrame:
    """The one map layer of a vector file, which may be in a zip archive or a KMZ."""
    from pyogrio.errors import DataLayerError, DataSourceError  # it loads a GDAL of its own

    source = _vector_source(path, where)
    try:
        names = gpd.list_layers(source).dropna()["name"].tolist()
        if names and source.lower().endswith(".kml"):  # each of its folders counts as a layer
            return pd.concat(
                [gpd.read_file(source, layer=name) for name in names], ignore_index=True
            )
        if len(names) != 1:
            raise InputError(
                "{where} holds {count} map layers ({names}). Save the one that is meant in a file "
                "of its own.",
                where=where,
                count=len(names),
                names=listing(names),
            )
        if source.lower().endswith(".shp"):
            # A .dbf often names no encoding, or a wrong one. Text that is valid UTF-8 is UTF-8.
            with suppress(UnicodeDecodeError):
                return gpd.read_file(source, layer=names[0], encoding="utf-8")
        return gpd.read_file(source, layer=names[0])
    except (DataSourceError, DataLayerError) as error:
        raise InputError(
            "{where} cannot be read as a map layer. A shapefile needs its .shx and .dbf beside it.",
            where=where,
        ) from error
    except UnicodeDecodeError as error:
        raise InputError(
            "{where} holds text that is not UTF-8. Save it in UTF-8.", where=where
        ) from error
    except GEOSException as error:
        raise InputError(
            "{where} holds a broken shape ({error}). Repair it in a GIS.", where=where, error=error
        ) from error


def _vector_source(path: Path, where: str) -> str:
    if path.suffix.lower() not in (".zip", ".kmz"):
        return str(path)
    members = zip_members(path)
    for suffixes in ((".shp", ".gpkg"), VECTOR_SUFFIXES):  # a .json beside those only describes
        maps = [member for member in members if member.lower().endswith(suffixes)]
        if len(maps) > 1:
            names = listing(Path(member).name for member in maps)
            raise InputError(
                "{where} holds several maps ({names}). Unpack it, and name one.",
                where=where,
                names=names,
            )
        if maps:
            return maps[0]
    return str(path)


def zip_members(path: Path) -> list[str]:
    """Return the files in a zip archive, in name order, as GDAL names them."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = sorted(archive.namelist())
    except zipfile.BadZipFile as error:
        raise InputError(
            "{path} is not a whole zip archive. Download it again.", path=path
        ) from error
    return [
        f"/vsizip/{path.resolve().as_posix()}/{name}"
        for name in names
        if not (name.startswith("__MACOSX") or Path(name).name.startswith("."))
    ]


def shapes_of(region: Any) -> gpd.GeoSeries:
    """Return the geometry of a basin, HRUs, a GeoDataFrame or gauges."""
    if isinstance(region, xr.DataArray):
        return _station_points(region)
    shapes = getattr(region, "geometry", None)
    if not isinstance(shapes, gpd.GeoSeries):
        raise InputError(
            "A {kind} has no place on the map. Give a basin, HRUs, gauges or a GeoDataFrame.",
            kind=type(region).__name__,
        )
    if shapes.crs is None:
        raise InputError("The GeoDataFrame has no CRS. State it with .set_crs(...).")
    if shapes.empty or (shapes.is_empty | shapes.isna()).any():
        raise InputError("The GeoDataFrame has no rows, or rows without geometry. Drop such rows.")
    return shapes


def as_shapes(given: Any, what: str) -> gpd.GeoSeries:
    """Return the geometry of a vector file, of what `shapes_of` takes, or of (lon, lat) pairs."""
    if isinstance(given, str | os.PathLike):
        layer = read_layer(existing_file(given), str(given))
        if layer.crs is None:
            raise InputError("{given} states no CRS. Keep its .prj file beside it.", given=given)
        return shapes_of(layer[~(layer.geometry.isna() | layer.is_empty)])
    if not isinstance(given, list | tuple):
        return shapes_of(given)
    try:
        lon, lat = np.array(given, dtype=float).reshape(len(given), 2).T
    except (ValueError, TypeError) as error:
        raise InputError(
            "{what} must be a file, a GeoDataFrame or (lon, lat) pairs.", what=what
        ) from error
    return gpd.GeoSeries.from_xy(lon, lat, crs=WGS84)


def _station_points(gauges: xr.DataArray) -> gpd.GeoSeries:
    if {"x", "y"} <= set(gauges.coords) and "crs" in gauges["x"].attrs:
        x, y, crs = gauges["x"], gauges["y"], gauges["x"].attrs["crs"]
    elif {"lon", "lat"} <= set(gauges.coords):
        x, y, crs = gauges["lon"], gauges["lat"], WGS84
    else:
        raise InputError(
            "The gauges have no lon and lat. Read them with a station table: stations='...'."
        )
    points = np.atleast_1d(x.values), np.atleast_1d(y.values)
    if not np.isfinite(points).all():
        raise InputError("Some gauges have no coordinates. Complete them, or drop those gauges.")
    return gpd.GeoSeries(gpd.points_from_xy(*points), crs=crs)


def metric_crs(shapes: gpd.GeoSeries) -> CRS:
    """The shapes' own CRS if its metres are true there, otherwise their UTM zone."""
    west, south, east, north = shapes.total_bounds
    # The middle, a point one unit east of it, and a point one unit north.
    x = (west + east) / 2 + np.array([0, 1, 0])
    y = (south + north) / 2 + np.array([0, 0, 1])
    lon, lat = reproject_points(x, y, shapes.crs, WGS84)
    if not abs(lat[0]) <= 90:
        raise InputError(
            "The coordinates near ({x:g}, {y:g}) cannot be in {crs}. State their true CRS.",
            x=x[0],
            y=y[0],
            crs=shapes.crs.name,
        )
    if _is_in_metres(shapes.crs):
        unit_steps_m = ELLIPSOID.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2]
        if np.abs(unit_steps_m - 1).max() < _MAX_SCALE_ERROR:
            return shapes.crs
    zone = int((lon[0] + 180) % 360 // 6) + 1
    return CRS.from_epsg((_UTM_NORTH_EPSG if lat[0] >= 0 else _UTM_SOUTH_EPSG) + zone)


def _is_in_metres(crs: CRS) -> bool:
    return crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1


def reproject_points(x: Any, y: Any, source: Any, target: Any) -> tuple[Floats, Floats]:
    """Move coordinates between CRSs, always in (east, north) order."""
    x, y = Transformer.from_crs(source, target, always_xy=True).transform(x, y)
    return np.asarray(x), np.asarray(y)


def georeferenced(values: Any, transform: Affine, crs: Any, name: str) -> xr.DataArray:
    """Wrap a (y, x) array with its cell centres and CRS."""
    rows, columns = values.shape
    centres = {
        "y": transform.f + (np.arange(rows) + 0.5) * transform.e,
        "x": transform.c + (np.arange(columns) + 0.5) * transform.a,
    }
    raster = xr.DataArray(values, coords=centres, dims=("y", "x"), name=name)
    return raster.rio.write_crs(crs, inplace=True).rio.write_transform(transform, inplace=True)


def window_of(raster: xr.DataArray, window: tuple[slice, slice]) -> xr.DataArray:
    """Return a view of some rows and columns of a (y, x) raster, with its own transform."""
    top, _, row_stride = window[0].indices(raster.shape[0])
    left, _, column_stride = window[1].indices(raster.shape[1])
    shift = Affine.translation(left, top)
    transform = raster.rio.transform() @ shift @ Affine.scale(column_stride, row_stride)
    view = georeferenced(raster.values[window], transform, raster.rio.crs, str(raster.name))
    return view.assign_attrs(raster.attrs)
