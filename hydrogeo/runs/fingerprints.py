"""Hashes of all that a stage depends on: the code, the settings, the arrays and the files."""

import datetime as dt
import glob
import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import partial
from importlib import metadata
from pathlib import Path
from types import FunctionType
from typing import Any
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from pydantic import BaseModel

from hydrogeo.config.terrain import BasinSettings
from hydrogeo.models.base import Model
from hydrogeo.models.declared import files_of
from hydrogeo.terrain.tiles import dem_source_files

# Their releases can change a result. Keras and TensorFlow may be absent.
_LIBRARIES = (
    *("numpy", "scipy", "pandas", "xarray", "dask", "numba"),
    *("rasterio", "shapely", "pyproj", "pyflwdir", "pyet", "keras", "tensorflow"),
)
_SOURCE_SUFFIXES = (".py", ".po", ".html", ".css", ".js", ".jinja", ".npz")

# What GDAL reads beside a map, after its stem or its whole name. SQLite keeps the latest edits of
# a GeoPackage in "-wal" for as long as a program such as QGIS has it open.
_SIDECAR = re.compile(
    r"(\.\w+)?(-wal|-journal|\.(prj|qpj|dbf|shx|cpg|hdr|clr|wld|\w\ww|tifw|aux|aux\.xml|msk|ovr"
    r"|vat\.dbf|gfs|xsd|dat|map|id|mid|rdc|sgrd))",
    re.IGNORECASE,
)
_VRT_SOURCES = ("SourceFilename", "SourceDataset", "SrcDataSource")
_MOST_HASHED_BYTES = 500e6
_MARKS_OF_RESULTS = ("run.json", ".hydrogeo-lock")
# Attributes that only describe an array, some of which it gains by being stored.
_LABELS = {"Conventions", "title", "source", "history", "long_name", "standard_name", "bounds"}


def library_versions() -> dict[str, str]:
    """The version of each library that bears on the results, if it is installed."""
    versions = {}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def sha256_of(path: Path) -> str:
    """Return the hash of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _code_fingerprint() -> str:
    """Of the package's own source, which can change while its version number stays."""
    package = Path(__file__).parents[1]
    sources = sorted(file for file in package.rglob("*") if file.suffix in _SOURCE_SUFFIXES)
    hashes = {file.relative_to(package).as_posix(): sha256_of(file) for file in sources}
    return hashlib.sha256(json.dumps([hashes, library_versions()]).encode()).hexdigest()


# Taken at import, so that it describes the code that is running and not a later edit.
CODE_FINGERPRINT = _code_fingerprint()


class Fingerprints:
    """Digests of values, which read each file once and know some objects by where they came from.

    >>> digest = Fingerprints().digest
    >>> digest({"a": 1, "b": 2}) == digest({"b": 2, "a": 1})
    False
    """

    def __init__(self) -> None:
        self._hashes: dict[Path, str] = {}
        self._known: dict[int, tuple[object, object]] = {}  # kept alive, so that no id is reused

    def digest(self, *values: object) -> str:
        """Return one hash of the package's code and of some values."""
        text = json.dumps([CODE_FINGERPRINT, self._plain(values)])
        return hashlib.sha256(text.encode()).hexdigest()

    def remember(self, value: object, key: str) -> None:
        """Let a key stand for an object from now on, and for each item if that is a tuple."""
        self._known[id(value)] = value, key
        for number, item in enumerate(value if isinstance(value, tuple) else ()):
            self.remember(item, f"{key}[{number}]")

    def stand_in(self, owner: object, keys: list[str]) -> None:
        """Let a growing list stand for the owner of these fingerprints, without holding it."""
        self._known[id(owner)] = None, keys

    def sha256(self, path: Path) -> str:
        """Return the hash of an input file."""
        path = path.resolve()
        if path not in self._hashes:
            self._hashes[path] = sha256_of(path)
        return self._hashes[path]

    def _plain(self, value: object) -> object:
        """Describe a value by lists, texts and numbers alone."""
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, list | tuple):
            return [self._plain(item) for item in value]
        if id(value) in self._known:
            return ["result", self._known[id(value)][1]]
        if isinstance(value, Set):
            return sorted(json.dumps(self._plain(item)) for item in value)
        return self._plain(self._files(value) if isinstance(value, Path) else _parts_of(value))

    def _files(self, path: Path) -> list[object]:
        """The hash of each file behind a path; or its size and date, if they are huge."""
        stats = {file: file.stat() for file in _files_behind([path])}
        are_huge = sum(stat.st_size for stat in stats.values()) > _MOST_HASHED_BYTES
        return [path.resolve().as_posix()] + [
            (file.as_posix(), (stat.st_size, stat.st_mtime_ns) if are_huge else self.sha256(file))
            for file, stat in stats.items()
        ]


def _parts_of(value: Any) -> object:
    """Take a value apart into simpler ones that tell all about it."""
    match value:
        case Mapping():
            return list(value.items())
        case partial():
            return value.func, value.args, value.keywords
        case FunctionType() | type():
            if "<" in value.__qualname__:
                raise TypeError(
                    f"{value.__qualname__} may read more than its arguments. Define it at the top "
                    "of its module, and give it those with functools.partial."
                )
            return value.__module__, value.__qualname__
        case BasinSettings(dem=list(paths)):  # of a folder, the tiles alone
            return dict(value) | {"dem": dem_source_files(paths)}
        case BaseModel():
            return type(value).__name__, dict(value)
        case Model():
            return type(value), vars(value), files_of(value)
        case _ if is_dataclass(value):
            return type(value), [getattr(value, field.name) for field in fields(value)]
        case Enum():
            return type(value), value.name
        case dt.date() | dt.time():
            return value.isoformat()
        case gpd.GeoDataFrame():
            return value.to_wkb(hex=True), value.crs and value.crs.to_wkt()
        case pd.DataFrame() | pd.Series():
            return value.to_csv()
        case xr.DataArray():
            return value.name, value.variable, sorted(value.coords.variables.items())
        case xr.Dataset():
            return sorted(value.variables.items()), _without_labels(value.attrs)
        case xr.Variable(chunks=None):
            return value.dims, value.values, _without_labels(value.attrs)
        case xr.Variable():
            raise TypeError("A lazy array has no digest. Make it with Stages.derive.")
        case np.generic():
            return value.item()
        case np.ndarray():
            return value.shape, _content_of(value)
    raise TypeError(f"A {type(value).__qualname__} has no digest. Add it to fingerprints.py.")


def _without_labels(attributes: Mapping[Any, Any]) -> list[tuple[str, Any]]:
    return sorted(item for item in attributes.items() if item[0] not in _LABELS)


def _content_of(array: np.ndarray) -> object:
    if array.dtype.kind in "OUT":
        return array.tolist()
    if array.dtype.kind == "M":
        array = array.astype("M8[ns]")
    elif array.dtype.kind == "f":  # one bit pattern for every NaN
        array = np.where(np.isnan(array), np.nan, array)
    return hashlib.sha256(array.tobytes()).hexdigest()


def _files_behind(paths: Iterable[Path]) -> list[Path]:
    """Every file that reading these may open: sidecars, a folder's files, a .vrt's sources."""
    found: set[Path] = set()
    listings: dict[Path, dict[str, list[Path]]] = {}
    waiting = list(paths)
    while waiting:
        path = waiting.pop().resolve()
        if path.suffix.lower() == ".adf":  # an ArcInfo grid is its whole folder
            path = path.parent
        if path.is_dir():
            inside = set(_files_in(path)) - found
            vrts = [file for file in inside if file.suffix.lower() == ".vrt"]
            found |= inside.difference(vrts)
            waiting += vrts
        elif not path.exists() and glob.has_magic(str(path)):
            folder = next(parent for parent in path.parents if parent.is_dir())
            waiting += folder.glob(str(path.relative_to(folder)))
        elif path.is_file() and path not in found:
            if path.parent not in listings:
                listings[path.parent] = _by_first_word(path.parent)
            found |= {path, *_sidecars(path, listings[path.parent])}
            waiting += _vrt_sources(path) if path.suffix.lower() == ".vrt" else []
    return sorted(found)


def _files_in(folder: Path) -> Iterator[Path]:
    """Yield the files at any depth, but for those in a folder of hydrogeo's results."""
    for path in folder.iterdir():
        if path.is_file():
            yield path
        elif not path.is_symlink() and not any((path / m).exists() for m in _MARKS_OF_RESULTS):
            yield from _files_in(path) if path.is_dir() else ()


def _by_first_word(folder: Path) -> dict[str, list[Path]]:
    files: dict[str, list[Path]] = {}
    for file in folder.iterdir():
        files.setdefault(file.name.lower().partition(".")[0], []).append(file)
    return files


def _sidecars(path: Path, neighbours: dict[str, list[Path]]) -> list[Path]:
    """An empty -wal file holds no edit, and comes and goes as the GeoPackage is opened."""
    stem = path.stem.lower()
    return [
        file
        for file in neighbours[path.name.lower().partition(".")[0]]
        if file.name.lower().startswith(stem) and _SIDECAR.fullmatch(file.name[len(stem) :])
        if file.is_file() and file.stat().st_size
    ]


def _vrt_sources(path: Path) -> list[Path]:
    try:
        elements = list(ElementTree.parse(path).iter())
    except ElementTree.ParseError:  # the reader of the map will say so
        return []
    sources = []
    for element in elements:
        if element.tag in _VRT_SOURCES and element.text:
            is_relative = "1" in (v for k, v in element.items() if k.lower() == "relativetovrt")
            sources.append(_file_in(element.text.strip(), path.parent if is_relative else Path()))
    return sources


def _file_in(gdal_name: str, folder: Path) -> Path:
    """The file on disk of a name such as /vsizip/soil.zip/soil.tif or NETCDF:"soil.nc":class."""
    quoted = re.search(r'"([^"]+)"', gdal_name)
    path = folder / re.sub(r"^(/vsi\w+/)+", "", quoted[1] if quoted else gdal_name)
    return next((each for each in path.parents if each.is_file()), path)
