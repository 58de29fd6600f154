"""Reading elevation tiles into one raster."""

import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import xarray as xr
from affine import Affine
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError
from hydrogeo.files import FilePaths, matching_files
from hydrogeo.grid import georeferenced, parse_crs, shapes_of

_TILE_SUFFIXES = (".hgt", ".tif", ".tiff", ".asc")
# No land is outside these heights, so such a value marks a void even with no nodata tag.
_LOWEST_M, _HIGHEST_M = -500, 8900
_MAX_CELLS = 2**31 - 1


@dataclass(frozen=True)
class _Tile:
    source: str
    transform: Affine
    shape: tuple[int, int]
    crs: CRS


def read_dem(paths: FilePaths, *, crs: Any = None) -> xr.DataArray:
    """Mosaic SRTM .hgt tiles (zipped or not), GeoTIFFs or ASCII grids.

    `paths` is a file, a folder, a glob or a list of them. `crs` serves files that state none.
    The result is (y, x), in metres, with NaN for voids. Where tiles overlap, the first valid
    value wins, and the tiles of a glob or folder are taken in name order.
    """
    tiles = _tiles(paths, crs)
    first = tiles[0]
    for tile in tiles[1:]:
        _require_same_lattice(first, tile)
    corners = np.rint([_offset_in_cells(first, tile) for tile in tiles]).astype(int)
    origin = corners.min(axis=0)
    rows, columns = (corners + [tile.shape for tile in tiles]).max(axis=0) - origin
    if rows * columns > _MAX_CELLS:
        raise InputError(
            f"The DEM tiles span {rows:,} x {columns:,} cells, too many to route. "
            "Name only the tiles around the basin."
        )
    heights_m = np.full((rows, columns), np.nan, dtype=np.float32)
    for tile, (row, column) in zip(tiles, corners - origin, strict=True):
        window = heights_m[row : row + tile.shape[0], column : column + tile.shape[1]]
        np.copyto(window, _read_heights(tile), where=np.isnan(window))
    transform = first.transform @ Affine.translation(origin[1], origin[0])
    return standard_dem(georeferenced(heights_m, transform, first.crs, "elevation"))


def dem_files(paths: FilePaths) -> list[Path]:
    """The tiles that paths, folders and globs stand for."""
    return matching_files(paths, (*_TILE_SUFFIXES, ".zip"), "DEM")


def add_heights(
    gauges: xr.DataArray, dem: xr.DataArray | FilePaths, *, crs: Any = None
) -> xr.DataArray:
    """Give stations that lack `elevation_m` the height of a DEM, or of its files; NaN if off it."""
    points = shapes_of(gauges)
    heights_m = np.full(len(points), np.nan)
    if "elevation_m" in gauges.coords:
        heights_m[:] = gauges["elevation_m"].values

    def cells_to_read(transform: Affine, shape: tuple[int, ...], own_crs: Any) -> list[Any]:
        projected = points.to_crs(own_crs)
        with np.errstate(invalid="ignore"):
            column, row = ~transform @ (projected.x.to_numpy(), projected.y.to_numpy())
        is_on = (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])
        return [
            (i, int(row[i]), int(column[i])) for i in np.flatnonzero(is_on & np.isnan(heights_m))
        ]

    if isinstance(dem, xr.DataArray):
        dem = standard_dem(dem)
        for index, row, column in cells_to_read(dem.rio.transform(), dem.shape, dem.rio.crs):
            heights_m[index] = dem.values[row, column]
    else:
        for tile in _tiles(dem, crs):
            for index, row, column in cells_to_read(tile.transform, tile.shape, tile.crs):
                heights_m[index] = _read_heights(tile, Window(column, row, 1, 1)).item()
    return gauges.assign_coords(elevation_m=("station", heights_m))


def _tiles(paths: FilePaths, crs: Any) -> list[_Tile]:
    return [_describe(source, crs) for path in dem_files(paths) for source in _sources(path)]


def standard_dem(dem: xr.DataArray) -> xr.DataArray:
    """Any DEM as float32 (y, x), north up, with NaN for every kind of void."""
    if not isinstance(dem, xr.DataArray):
        raise InputError(f"The DEM is a {type(dem).__name__}. Pass the result of read_dem(...).")
    crs, nodata = dem.rio.crs, dem.rio.nodata
    if crs is None:
        raise InputError("The DEM has no CRS. State it with dem.rio.write_crs(...).")
    dem = dem.squeeze(drop=True)
    dem = dem.rename({name: _AXES[name] for name in map(str, dem.dims) if name in _AXES})
    if set(dem.dims) != {"y", "x"} or min(dem.shape) < 3:
        raise InputError(
            f"The DEM must be one band of at least 3 x 3 cells in y and x, not {dict(dem.sizes)}."
        )
    dem = dem.transpose("y", "x")
    if dem["y"][0] < dem["y"][-1]:
        dem = dem.isel(y=slice(None, None, -1))
    if dem["x"][0] > dem["x"][-1]:
        dem = dem.isel(x=slice(None, None, -1))
    heights_m = _voids_as_nan(dem.values, nodata)
    if np.isnan(heights_m).all():
        raise InputError("The DEM holds no valid height. Check that it is an elevation raster.")
    x, y = dem["x"].values.astype(float), dem["y"].values.astype(float)
    width, height = (x[-1] - x[0]) / (x.size - 1), (y[-1] - y[0]) / (y.size - 1)
    transform = Affine(width, 0, x[0] - width / 2, 0, height, y[0] - height / 2)
    return georeferenced(heights_m, transform, crs, "elevation").assign_attrs(units="m")


_AXES = {"lon": "x", "longitude": "x", "lat": "y", "latitude": "y"}


def _voids_as_nan(values: Any, nodata: float | None) -> Floats:
    is_valid = (values > _LOWEST_M) & (values < _HIGHEST_M)
    if nodata is not None:
        is_valid &= values != nodata
    heights_m = np.full(values.shape, np.nan, dtype=np.float32)
    np.copyto(heights_m, values, where=is_valid, casting="unsafe")
    return heights_m


def _sources(path: Path) -> list[str]:
    if path.suffix.lower() != ".zip":
        return [str(path)]
    try:
        with zipfile.ZipFile(path) as archive:
            names = sorted(archive.namelist())
    except zipfile.BadZipFile as error:
        raise InputError(f"{path} is not a whole zip archive. Download it again.") from error
    tiles = [name for name in names if name.lower().endswith(_TILE_SUFFIXES)]
    tiles = [name for name in tiles if not name.startswith("__MACOSX")]
    if not tiles:
        raise InputError(f"{path} holds no .hgt, .tif or .asc file. Leave it out of the DEM.")
    return [f"/vsizip/{path.resolve().as_posix()}/{name}" for name in tiles]


def _describe(source: str, fallback_crs: Any) -> _Tile:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(source) as raster:
                transform, shape, bands = raster.transform, raster.shape, raster.count
                crs = raster.crs or fallback_crs
    except RasterioError as error:
        raise _unreadable(source) from error
    if transform.is_identity or not transform.is_rectilinear:
        raise InputError(f"{source} is not georeferenced, or is rotated. Export it north up.")
    if bands >= 3:
        raise InputError(f"{source} has {bands} bands, like a picture. Give a raster of heights.")
    if crs is None:
        raise InputError(
            f"{source} states no CRS. Keep its .prj file beside it, or give crs='EPSG:...'."
        )
    return _Tile(source, transform, shape, parse_crs(crs))


def _read_heights(tile: _Tile, window: Window | None = None) -> Floats:
    try:
        with rasterio.open(tile.source) as raster:
            values = raster.read(1, window=window, masked=True).astype(np.float64).filled(np.nan)
            return _voids_as_nan(values * raster.scales[0] + raster.offsets[0], None)
    except RasterioError as error:
        raise _unreadable(tile.source) from error


def _unreadable(source: str) -> InputError:
    name = source.removeprefix("/vsizip/")
    if name.lower().endswith(".hgt"):
        return InputError(
            f"{name} is not a whole SRTM tile. A tile keeps its original name, such as "
            "N38W123.hgt, and holds 1201 x 1201 or 3601 x 3601 heights. Download it again."
        )
    if name.lower().endswith(".asc"):
        return InputError(
            f"{name} is not an ASCII grid. It must start with 'ncols', and be saved as ANSI or "
            "as UTF-8 without a byte-order mark."
        )
    return InputError(f"{name} is damaged or is not a raster. Export it again as GeoTIFF.")


def _offset_in_cells(first: _Tile, tile: _Tile) -> tuple[float, float]:
    column, row = ~first.transform @ (tile.transform.c, tile.transform.f)
    return row, column


def _require_same_lattice(first: _Tile, tile: _Tile) -> None:
    offset = np.array(_offset_in_cells(first, tile))
    sizes = [(each.transform.a, each.transform.e) for each in (first, tile)]
    if not tile.crs.equals(first.crs, ignore_axis_order=True):
        difference = f"CRS ({first.crs.name}, {tile.crs.name})"
    elif not np.allclose(sizes[0], sizes[1], rtol=1e-5, atol=0):
        difference = f"cell size ({first.transform.a:g}, {tile.transform.a:g})"
    elif np.abs(offset - np.rint(offset)).max() > 0.1:
        difference = "the alignment of their cells"
    else:
        return
    raise InputError(
        f"{first.source} and {tile.source} differ in {difference}. "
        "Use tiles of one product, or resample them to one grid."
    )
