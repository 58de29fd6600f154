"""The files of a DEM, one by one."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any, TypeVar

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS
from rasterio import warp
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.files import FilePaths, matching_files
from hydrogeo.core.grid import SIDECAR_SUFFIXES, parse_crs, zip_members
from hydrogeo.core.messages import message
from hydrogeo.terrain.conditioning.heights import (
    as_heights_m,
    horizontal,
    metres_a_value,
    stated_unit,
)

_USUAL_SUFFIXES = (".hgt", ".tif", ".tiff", ".asc", ".zip")
# These are taken from a folder or an archive only if it holds none of the usual ones.
_OTHER_SUFFIXES = (".bil", ".flt", ".img", ".dem", ".dt1", ".dt2", ".hgt.gz", ".tif.gz", "hdr.adf")
_SRTM_NAME = re.compile(r"([NS])(\d\d)([EW])(\d\d\d).*\.hgt(\.zip|\.gz)?", re.IGNORECASE)
# The masks and counts that come with the tiles of ASTER, ALOS and Copernicus.
_QUALITY_LAYER = re.compile(r".*_(num|msk|stk|edm|flm|hem|wbm|acm)\.tif", re.IGNORECASE)

Bounds = tuple[float, float, float, float]
AnyPath = TypeVar("AnyPath", bound=PurePath)


@dataclass(frozen=True)
class Tile:
    """One raster of heights, perhaps inside an archive."""

    source: str  # its name for GDAL
    transform: Affine
    shape: tuple[int, int]
    crs: CRS
    metres_a_value: float

    @property
    def name(self) -> str:
        """The tile's name in messages."""
        return _plain_name(self.source)

    @property
    def bounds(self) -> Bounds:
        """The tile's west, south, east and north."""
        x, y = zip(self.transform @ (0, 0), self.transform @ self.shape[::-1], strict=True)
        return min(x), min(y), max(x), max(y)

    def read(self, rows: slice, columns: slice) -> Floats:
        """Read a window of heights in metres, with NaN for voids."""
        with _opened(self.source) as raster:
            values = raster.read(1, window=Window.from_slices(rows, columns), masked=True)
            if (raster.scales[0], raster.offsets[0]) != (1, 0):
                values = values * raster.scales[0] + raster.offsets[0]
        heights_m = as_heights_m(values.data, None, self.metres_a_value, self.name)
        heights_m[np.ma.getmaskarray(values)] = np.nan
        return heights_m

    def resampled_like(self, other: "Tile") -> "Tile":
        """Put this tile on the cells of another of the same CRS."""
        (top, left), (bottom, right) = np.rint(_box_in_cells(self.bounds, other)).astype(int)
        transform = other.transform @ Affine.translation(left, top)
        shape = (int(bottom - top), int(right - left))
        return _ResampledTile(self.source, transform, shape, self.crs, 1.0, self)


@dataclass(frozen=True)
class _ResampledTile(Tile):
    original: Tile

    def read(self, rows: slice, columns: slice) -> Floats:
        """Read a window of heights in metres, interpolated bilinearly."""
        shape = (rows.stop - rows.start, columns.stop - columns.start)
        transform = self.transform @ Affine.translation(columns.start, rows.start)
        wanted = Tile(self.source, transform, shape, self.crs, 1.0)
        start, stop = cells_within(wanted.bounds, self.original)
        start, stop = np.maximum(start, 0), np.minimum(stop, self.original.shape)
        heights_m = np.full(shape, np.nan, dtype=np.float32)
        warp.reproject(
            self.original.read(*map(slice, start, stop)),
            heights_m,
            src_transform=self.original.transform @ Affine.translation(start[1], start[0]),
            dst_transform=transform,
            src_crs=self.crs,
            dst_crs=self.crs,
            src_nodata=np.nan,
            dst_nodata=np.nan,
            resampling=warp.Resampling.bilinear,
        )
        return heights_m


def cells_within(bounds: Bounds, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
    """Find the first and end (row, column) of a tile's cells around a box, with one to spare."""
    start, stop = _box_in_cells(bounds, tile)
    return (np.floor(start) - 1).astype(int), (np.ceil(stop) + 1).astype(int)


def _box_in_cells(bounds: Bounds, tile: Tile) -> Floats:
    columns, rows = ~tile.transform @ (np.array(bounds[::2]), np.array(bounds[1::2]))
    return np.sort(np.column_stack([rows, columns]), axis=0)


def dem_files(paths: FilePaths) -> list[Path]:
    """List the tiles that paths, folders and globs stand for."""
    suffixes = [PurePath(f"tile{suffix}").suffix for suffix in _USUAL_SUFFIXES + _OTHER_SUFFIXES]
    files = []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        found = matching_files(given, suffixes, message("DEM"))
        if Path(given).expanduser().is_dir():
            found = _tiles_among(found)
        elif len(found) > 1:
            found = [path for path in found if not _is_auxiliary(path)]
        if not found:
            raise InputError(
                "No DEM file matches {given}. Fix the path or the pattern.", given=given
            )
        files += found
    return matching_files(files, suffixes, message("DEM"))


def dem_source_files(paths: FilePaths) -> list[Path]:
    """Every file on disk that a DEM is read from: tiles, their headers, and a VRT's rasters."""
    files = dem_files(paths)
    for path in files:  # the list grows, since a VRT may point to another
        if path.suffix.lower() in (".hgt", ".zip", ".gz", *SIDECAR_SUFFIXES):
            continue
        with suppress(InputError), _opened(str(path)) as raster:
            on_disk = [_file_on_disk(name) for name in raster.files]
            known = {file.resolve() for file in files}
            files += [
                file for file in dict.fromkeys(on_disk) if file and file.resolve() not in known
            ]
    return files


def _file_on_disk(gdal_name: str) -> Path | None:
    """Find the file that holds a raster: for a member of an archive, the archive."""
    path = Path(_plain_name(gdal_name).replace("{", "").replace("}", ""))
    return next((each for each in (path, *path.parents) if each.is_file()), None)


def _tiles_among(paths: list[AnyPath]) -> list[AnyPath]:
    for suffixes in (_USUAL_SUFFIXES, _OTHER_SUFFIXES):
        tiles = [path for path in paths if path.name.lower().endswith(suffixes)]
        if tiles := [path for path in tiles if not _is_auxiliary(path)]:
            return tiles
    return []


def _is_auxiliary(path: PurePath) -> bool:
    return path.suffix.lower() in SIDECAR_SUFFIXES or bool(_QUALITY_LAYER.fullmatch(path.name))


def srtm_tile_name(lon: float, lat: float) -> str:
    """Name the SRTM tile that holds a point.

    >>> srtm_tile_name(-79.7, -5.3)
    'S06W080'
    """
    south, west = int(np.floor(lat)), int(np.floor(lon))
    return f"{'S' if south < 0 else 'N'}{abs(south):02d}{'W' if west < 0 else 'E'}{abs(west):03d}"


def bounds_by_name(path: Path) -> Bounds | None:
    """Tell where an SRTM tile lies from its name, without opening it."""
    if not (name := _SRTM_NAME.fullmatch(path.name)):
        return None
    south = int(name[2]) * (-1 if name[1] in "Ss" else 1)
    west = int(name[4]) * (-1 if name[3] in "Ww" else 1)
    return west, south, west + 1, south + 1


def tiles_in(path: Path, crs: Any, vertical_unit: str | None) -> list[Tile]:
    """List the rasters of a file. `crs` and `vertical_unit` serve those that state none."""
    return [_describe(source, crs, vertical_unit) for source in _sources(path)]


def _sources(path: Path) -> list[str]:
    if path.suffix.lower() == ".gz":
        return [f"/vsigzip/{path.resolve().as_posix()}"]
    if path.suffix.lower() != ".zip":
        return [str(path)]
    members = {PurePath(name): name for name in zip_members(path)}
    tiles = _tiles_among([member for member in members if member.suffix.lower() != ".zip"])
    if not tiles:
        raise InputError(
            "{path} holds no .hgt, .tif or .asc file. Leave it out of the DEM.", path=path
        )
    return [members[tile] for tile in tiles]


def _describe(source: str, fallback_crs: Any, vertical_unit: str | None) -> Tile:
    name = _plain_name(source)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        with _opened(source) as raster:
            transform = raster.transform
            shape = raster.shape
            bands = raster.count
            stated_crs = raster.crs or fallback_crs
            tags = raster.tags() | raster.tags(1) | {"long_name": raster.descriptions[0]}
            band_unit = raster.units[0] or stated_unit(tags | _keys_of_prj(source))
    if transform.is_identity or not transform.is_rectilinear:
        raise InputError(
            "{name} is not georeferenced, or is rotated. Export it north up.", name=name
        )
    if bands >= 3:
        raise InputError(
            "{name} has {bands} bands, like a picture. Give a raster of heights.",
            name=name,
            bands=bands,
        )
    if stated_crs is None:
        raise InputError(
            "{name} states no CRS. Keep its .prj file beside it, or give crs='EPSG:...'.", name=name
        )
    crs = parse_crs(stated_crs)
    metres = metres_a_value(band_unit, crs, vertical_unit, name)
    if metres is None and "foot" in crs.axis_info[0].unit_name:
        warn(
            "The DEM's coordinates are in feet, and it states no unit for its heights. They were "
            "read as metres. Give vertical_unit = 'ft' or 'm'."
        )
    return Tile(source, transform, shape, horizontal(crs), metres or 1.0)


def _keys_of_prj(source: str) -> dict[str, str]:
    """Read the line "Zunits FEET" of a .prj in ArcInfo's old layout, which GDAL passes over."""
    with suppress(OSError):
        text = Path(source).with_suffix(".prj").read_text(encoding="latin-1")
        return dict(re.findall(r"(?im)^(zunits)\s+(\w+)", text))
    return {}


@contextmanager
def _opened(source: str) -> Iterator[Any]:
    options = {"GDAL_CACHEMAX": 64, "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO"}
    try:
        with rasterio.Env(**options), rasterio.open(source) as raster:
            yield raster
    except RasterioError as error:
        raise _unreadable(_plain_name(source)) from error


def _plain_name(gdal_name: str) -> str:
    return re.sub(r"^(/vsi[a-z]+/)+", "", gdal_name)


def _unreadable(name: str) -> InputError:
    if name.lower().endswith((".hgt", ".hgt.gz")):
        return InputError(
            "{name} is not a whole SRTM tile. A tile keeps its original name, such as "
            "N38W123.hgt, and holds 1201 x 1201 or 3601 x 3601 heights. Download it again.",
            name=name,
        )
    if name.lower().endswith(".asc"):
        return InputError(
            "{name} is not an ASCII grid. It must start with 'ncols', and be saved as ANSI or as "
            "UTF-8 without a byte-order mark.",
            name=name,
        )
    if name.lower().endswith((".bil", ".flt")):
        return InputError("{name} cannot be read. Keep its .hdr file beside it.", name=name)
    return InputError(
        "{name} is damaged or is not a raster. Export it again as GeoTIFF.", name=name
    )
