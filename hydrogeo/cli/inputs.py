"""The commands that work on a basin's inputs: its DEM, its station records and its rain."""

from pathlib import Path
from typing import Annotated

import typer

from hydrogeo.cli.shared import (
    Box,
    OutFolder,
    ProjectFile,
    Quiet,
    RunFolder,
    Scheduler,
    print_result,
    print_statuses,
    speak_as_project,
    speak_as_run,
)
from hydrogeo.core.errors import listing
from hydrogeo.core.messages import joined, message, spoken, spoken_language, tell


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


def stations(
    project: ProjectFile,
    out: OutFolder = Path("stations"),
    jump_at: Annotated[
        str | None, typer.Option(help="Test for a jump at this date, in place of searching.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Read, flag and test the station records, and fill them if the project file asks."""
    from hydrogeo.stations.quality.flags.finding import flag_name
    from hydrogeo.workflows.stations import check_stations

    speak_as_project(project)
    result = check_stations(project, out, jump_at=jump_at, progress=not quiet)
    tell(message("{count} flags, in {path}", count=len(result.flags), path=out / "flags.csv"))
    for flag, rows in result.flags.groupby("flag"):
        print(f"  {spoken(flag_name(str(flag)))}: {spoken(listing(rows['station'].unique()))}")
    print_result(result)


def rain(
    series: Annotated[str, typer.Argument(help="The gauges' file, folder or pattern.")],
    out: Annotated[Path, typer.Option(help="A .nc or .zarr cube, or a folder for a whole run.")],
    stations: Annotated[str | None, typer.Option(help="The station table.")] = None,
    boundary: Annotated[str | None, typer.Option(help="Polygons to cover.")] = None,
    box: Annotated[
        Box | None,
        typer.Option(help="West, south, east, north, in degrees."),
    ] = None,
    method: Annotated[
        str, typer.Option(help="thiessen, idw, kriging, external-drift or auto.")
    ] = "kriging",
    resolution_m: Annotated[float, typer.Option(help="The size of a cell.")] = 1000,
    drift: Annotated[str | None, typer.Option(help="A DEM or a gridded product.")] = None,
    crs: Annotated[str | None, typer.Option(help="Of the station table's x and y.")] = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Make a rain cube over a boundary, a box or the gauges, with no DEM."""
    from hydrogeo.workflows.rain import make_rain_cube

    keys = {"series": series, "stations": stations, "boundary": boundary, "box": box, "crs": crs}
    how = {"method": method, "resolution_m": resolution_m, "drift": drift}
    written = make_rain_cube(keys | how, out, scheduler, not quiet)  # type: ignore[arg-type]
    tell(message("Wrote {path}", path=written))


def isohyets(
    folder: RunFolder,
    start: Annotated[str | None, typer.Option("--from", help="A day, a month or a year.")] = None,
    end: Annotated[str | None, typer.Option("--to", help="The last one, if another.")] = None,
    annual: Annotated[bool, typer.Option("--annual", help="The mean year, not the total.")] = False,
    interval_mm: Annotated[float | None, typer.Option(help="Between two lines.")] = None,
    scale_to_mm: Annotated[float | None, typer.Option(help="Scale the maximum to this.")] = None,
    from_gauges: Annotated[
        bool, typer.Option("--from-gauges", help="Krige the gauges' totals; do not sum the cube.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="The folder for the map; by default the run's.")
    ] = None,
) -> None:
    """Draw the isohyets of a period, and write their lines and bands."""
    from hydrogeo.workflows.isohyets import isohyets

    speak_as_run(folder)
    made = isohyets(
        folder,
        start,
        end,
        annual=annual,
        language=spoken_language(),
        interval_mm=interval_mm,
        scale_to_mm=scale_to_mm,
        from_gauges=from_gauges,
    )
    parts = (
        "isohyets",
        start,
        end,
        annual and "annual",
        scale_to_mm and "scaled",
        from_gauges and "gauges",
    )
    stem = (out or folder / "isohyets") / "_".join(str(part) for part in parts if part)
    tell(joined([made.title, made._mean_in_words], ": "))
    for path in (stem.with_suffix(".png"), stem.with_suffix(".gpkg")):
        made.save(path)
        tell(message("Wrote {path}", path=path))


def _named_layer(given: str) -> tuple[str, dict[str, str | None]]:
    """Split NAME=PATH#FIELD. The name is by default the file's, and a path may hold a # itself."""
    name, source = given.split("=", 1) if "=" in given else (Path(given).stem, given)
    if Path(source).exists():
        return name, {"path": source, "field": None}
    path, _, field = source.partition("#")
    return name, {"path": path, "field": field or None}
