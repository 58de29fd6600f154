"""The commands that work on a DEM."""

from pathlib import Path
from typing import Annotated

import typer

from hydrogeo.cli.shared import (
    Box,
    OutFolder,
    Quiet,
    print_statuses,
)
from hydrogeo.core.errors import listing
from hydrogeo.core.messages import message
from hydrogeo.core.terminal import tell


def delineate(
    dem: Annotated[list[str], typer.Option(help="A DEM file, folder or pattern; may repeat.")],
    outlets: Annotated[Path, typer.Option(help="A table or point layer: id, lon, lat, area_km2.")],
    out: OutFolder = Path("basins"),
    layer: Annotated[
        list[str] | None,
        typer.Option(help="A class map, as NAME=PATH or NAME=PATH#FIELD; may repeat."),
    ] = None,
    aspect: Annotated[int, typer.Option(help="Aspect sectors: 2, 4 or 8.")] = 0,
    slope_class: Annotated[
        list[float] | None, typer.Option(help="A limit in %; may repeat.")
    ] = None,
    elevation_bands: Annotated[int, typer.Option(help="Bands of equal area.")] = 0,
    subbasin_km2: Annotated[float | None, typer.Option(help="The size of sub-basins.")] = None,
    min_area_km2: Annotated[float, typer.Option(help="Merge smaller HRUs.")] = 0,
    snap_radius_m: Annotated[float, typer.Option(help="How far an outlet may move.")] = 500,
    burn: Annotated[Path | None, typer.Option(help="Known streams to burn in.")] = None,
    sinks: Annotated[Path | None, typer.Option(help="Closed depressions to keep.")] = None,
    resolution_m: Annotated[float | None, typer.Option(help="Coarsen the DEM to this.")] = None,
    crs: Annotated[str | None, typer.Option(help="Of a DEM that states none.")] = None,
    vertical_unit: Annotated[
        str | None, typer.Option(help="m or ft, for a DEM that states none.")
    ] = None,
    outlets_crs: Annotated[str | None, typer.Option(help="Of the outlets' x and y.")] = None,
    allow_cut: Annotated[
        bool, typer.Option("--allow-cut", help="Accept basins off the DEM.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Delineate many basins with their HRUs. Exits with 1 if some failed."""
    from hydrogeo.workflows.delineate import delineate_many

    hru = {
        "layers": dict(map(_named_layer, layer or [])),
        "aspect": aspect,
        "slope_classes": slope_class or [],
        "elevation_bands": elevation_bands,
        "subbasin_km2": subbasin_km2,
        "min_area_km2": min_area_km2,
    }
    summary = delineate_many(
        dem,
        outlets,
        out,
        hru=hru,
        outlets_crs=outlets_crs,
        crs=crs,
        vertical_unit=vertical_unit,
        resolution_m=resolution_m,
        snap_radius_m=snap_radius_m,
        allow_cut=allow_cut,
        burn=burn,
        sinks=sinks,
        progress=not quiet,
    )
    print_statuses(summary, "id", out / "basins.csv")


def fetch_dem(
    box: Annotated[Box, typer.Option(help="West, south, east, north, in degrees.")],
    cache: Annotated[Path | None, typer.Option(help="By default ~/.hydrogeo/dem.")] = None,
    url: Annotated[str | None, typer.Option(help="A tile's address, with {tile} in it.")] = None,
    quiet: Quiet = False,
) -> None:
    """Download the SRTM tiles of a box into a cache."""
    from hydrogeo.core.progress import showing_progress
    from hydrogeo.terrain.download import ATTRIBUTION, DEFAULT_URL, fetch_dem, tile_address

    with showing_progress(not quiet):
        paths = fetch_dem(box, cache, url=url)
    tiles, folder = listing(path.stem for path in paths), paths[0].parent
    tell(message("{tiles} in {folder}. Give that folder as the DEM.", tiles=tiles, folder=folder))
    if tile_address(url) == DEFAULT_URL:
        tell(ATTRIBUTION)


def _named_layer(given: str) -> tuple[str, dict[str, str | None]]:
    """Split NAME=PATH#FIELD. The name is by default the file's, and a path may hold a # itself."""
    name, source = given.split("=", 1) if "=" in given else (Path(given).stem, given)
    if Path(source).exists():
        return name, {"path": source, "field": None}
    path, _, field = source.partition("#")
    return name, {"path": path, "field": field or None}
