"""Reading the header and the fields of a GeoTIFF, an ASCII grid or a .bil: a field in each band."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.grid import parse_crs
from hydrogeo.core.messages import message
from hydrogeo.gridded.dating import dates_in_names
from hydrogeo.gridded.product_files import Source


@dataclass(frozen=True)
class _Reader:
    """Reads windows of some bands, which are counted from 1."""

    path: Path
    bands: Integers

    def __call__(self, fields: Integers, rows: slice, columns: slice) -> Floats:
        bands = self.bands[fields]
        with _opened(self.path) as raster:
            stored = raster.read(bands.tolist(), window=Window.from_slices(rows, columns))
            scales = np.array(raster.scales)[bands - 1, None, None]
            offsets = np.array(raster.offsets)[bands - 1, None, None]
            return np.where(stored == raster.nodata, np.nan, stored * scales + offsets)


def open_raster(path: Path, variable: str | None, crs: Any) -> Source:
    """Read the header of a raster. `variable` picks the bands whose names hold it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        with _opened(path) as raster:
            transform = raster.transform
            rows, columns = raster.shape
            own_crs = raster.crs.to_wkt() if raster.crs else None
            names = [name or "" for name in raster.descriptions]
            bands = _bands_named(names, variable, path)
            tags = {
                key.lower(): text for key, text in (raster.tags() | raster.tags(bands[0])).items()
            }
            units = raster.units[bands[0] - 1] or tags.get("units") or tags.get("unit")
    if transform.is_identity or not transform.is_rectilinear:
        raise InputError(
            "{path} is not georeferenced, or is rotated. Export it north up.", path=path
        )
    if own_crs is None and crs is None:
        raise InputError("{path} states no CRS. Give it, as in crs = 'EPSG:4326'.", path=path)
    dated = dates_in_names([names[band - 1] for band in bands])
    return Source(
        path=path,
        read=_Reader(path.absolute(), np.array(bands)),
        count=len(bands),
        y=transform.f + (np.arange(rows) + 0.5) * transform.e,
        x=transform.c + (np.arange(columns) + 0.5) * transform.a,
        crs=parse_crs(crs) if own_crs is None else _parsed_once(own_crs),
        units=units,
        labels=f"{path.name} {names[bands[0] - 1]}".lower(),
        dates=None if dated is None else dated.dates,
        period=None if dated is None else dated.period,
    )


@cache
def _parsed_once(wkt: str) -> CRS:
    return parse_crs(wkt)


def _bands_named(names: list[str], variable: str | None, path: Path) -> list[int]:
    if variable is None or not any(names):
        return list(range(1, len(names) + 1))
    bands = [band for band, name in enumerate(names, 1) if name == variable]
    bands = bands or [band for band, name in enumerate(names, 1) if variable in name]
    if not bands:
        raise InputError(
            "{path} has no band '{variable}'. {suggestion}",
            path=path,
            variable=variable,
            suggestion=suggestion(variable, names),
        )
    return bands


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    name = f"/vsigzip/{path.as_posix()}" if path.suffix.lower() == ".gz" else path
    # GDAL would list a folder of thousands at each opening, and leave an index beside a .gz.
    options = {"GDAL_DISABLE_READDIR_ON_OPEN": "TRUE", "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO"}
    try:
        with rasterio.Env(**options), rasterio.open(name) as raster:
            yield raster
    except RasterioError as error:
        fix = (
            message("Keep its .hdr file beside it")
            if ".bil" in path.name.lower()
            else message("Download it again")
        )
        raise InputError(
            "{path} is damaged or is not a raster. {fix}.", path=path, fix=fix
        ) from error
