"""Downloading SRTM tiles into a cache. Nothing else in the package uses the internet."""

import gzip
import http.client
import io
import math
import os
import time
import urllib.error
import urllib.request
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from hydrogeo.core.errors import InputError, OutputError, listing, warn
from hydrogeo.core.files import FilePath, replacing
from hydrogeo.core.grid import is_degree_box
from hydrogeo.core.messages import Severity, message
from hydrogeo.core.progress import track
from hydrogeo.terrain.tiles import srtm_tile_name

# Mapzen's Terrain Tiles, in the Registry of Open Data on AWS.
DEFAULT_URL = "https://s3.amazonaws.com/elevation-tiles-prod/skadi/{band}/{tile}.hgt.gz"

ATTRIBUTION = message(
    "These are Mapzen's Terrain Tiles, a blend of SRTM, GMTED2010, ETOPO1 and national DEMs. "
    "Whatever you publish from them must credit Mapzen, the U.S. Geological Survey and NOAA, and "
    "in some countries the national source: see "
    "https://github.com/tilezen/joerd/blob/master/docs/attribution.md"
)

_TILE_BYTES = (2 * 1201**2, 2 * 3601**2)  # of 3 and of 1 arc-second
_MOST_TILES = 400
_ATTEMPTS = 4
_FIRST_WAIT_S = 1.0
_TIMEOUT_S = 60
_PASSING_FAULTS = (http.HTTPStatus.REQUEST_TIMEOUT, http.HTTPStatus.TOO_MANY_REQUESTS)


def fetch_dem(
    box: Sequence[float], cache: FilePath | None = None, *, url: str | None = None
) -> list[Path]:
    """Download the DEM tiles of a box that the cache lacks.

    The default source is Mapzen's Terrain Tiles, which must be credited in what you publish. The
    cache's ATTRIBUTION.txt says how.

    Args:
        box: West, south, east and north, in degrees.
        cache: The folder of tiles; by default `~/.hydrogeo/dem`.
        url: The address of a tile, plain or in gzip or zip, with `{tile}` for S06W080 and `{band}`
            for S06. By default the variable HYDROGEO_DEM_URL, if it is set.

    Returns:
        The paths of the box's tiles, which `read_dem` and `delineate` take.
    """
    url = tile_address(url)
    if "{tile}" not in url or not url.startswith(("https://", "http://")):
        raise InputError(
            "The address must start with https:// and hold {{tile}}, unlike {url}.", url=url
        )
    folder = Path(cache or "~/.hydrogeo/dem").expanduser()
    paths = []
    absent = []
    for name in track(_tiles_of(box), message("tiles")):
        path = folder / f"{name}.hgt"
        if not (path.is_file() and path.stat().st_size in _TILE_BYTES):
            heights = _download(url.replace("{tile}", name).replace("{band}", name[:3]))
            if heights is None:
                absent.append(name)
                continue
            with replacing(path) as partial:
                partial.write_bytes(heights)
        paths.append(path)
    if not paths:
        raise InputError(
            "{url} has none of the tiles {absent}. Check the box and the address.",
            url=url,
            absent=listing(absent),
        )
    if absent:
        warn(
            "The source has no tile {tiles}. That is usual over the open sea.",
            tiles=listing(absent),
            severity=Severity.NOTE,
        )
    if url == DEFAULT_URL and not (folder / "ATTRIBUTION.txt").exists():
        with suppress(OutputError), replacing(folder / "ATTRIBUTION.txt") as partial:
            partial.write_text(ATTRIBUTION + "\n", encoding="utf-8")  # a cache may be read-only
    return paths


def tile_address(url: str | None) -> str:
    """Return the address of a tile: the given one, or that in HYDROGEO_DEM_URL, or the default."""
    return url or os.environ.get("HYDROGEO_DEM_URL") or DEFAULT_URL


def _tiles_of(box: Sequence[float]) -> list[str]:
    if not is_degree_box(box):
        raise InputError(
            "The box must be west, south, east and north, in degrees, not {box}.", box=box
        )
    west, south, east, north = box
    names = [
        srtm_tile_name(lon, lat)
        for lat in range(math.floor(south), math.ceil(north))
        for lon in range(math.floor(west), math.ceil(east))
    ]
    if len(names) > _MOST_TILES:
        raise InputError(
            "The box needs {count:,} tiles, and the limit is {most_tiles}. Shrink it.",
            count=len(names),
            most_tiles=_MOST_TILES,
        )
    return names


def _download(address: str) -> bytes | None:
    """Download a whole tile, with retries; return None where the source has none."""
    problem: object = None
    for attempt in range(_ATTEMPTS):
        time.sleep(_FIRST_WAIT_S * (2**attempt - 1))
        try:
            with urllib.request.urlopen(address, timeout=_TIMEOUT_S) as response:
                return _unpacked(response.read(2 * max(_TILE_BYTES)))
        except urllib.error.HTTPError as error:
            with error:
                problem = f"HTTP {error.code}"
            if error.code == http.HTTPStatus.NOT_FOUND:
                return None
            if error.code < 500 and error.code not in _PASSING_FAULTS:
                raise InputError(
                    "{address} was refused ({problem}), and trying again will not help. The path "
                    "is probably wrong, or the source needs a login. Check the address, with its "
                    "{{band}} and {{tile}}.",
                    address=address,
                    problem=problem,
                ) from error
        except (
            OSError,
            EOFError,
            ValueError,
            zlib.error,
            zipfile.BadZipFile,
            http.client.HTTPException,
        ) as error:
            problem = error
    raise InputError(
        "{address} could not be downloaded ({problem}). Check the connection and run this again: "
        "the tiles that are whole are kept.",
        address=address,
        problem=problem,
    )


def _unpacked(content: bytes) -> bytes:
    limit = max(_TILE_BYTES) + 1
    if content.startswith(b"\x1f\x8b"):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit)
    elif content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = [name for name in archive.namelist() if name.lower().endswith(".hgt")]
            content = archive.open(names[0]).read(limit) if names else b""
    if len(content) not in _TILE_BYTES:
        raise ValueError(message("{count:,} bytes are not a whole tile", count=len(content)))
    return content
