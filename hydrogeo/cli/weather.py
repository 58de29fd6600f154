"""The commands that work on station records and rain."""

from pathlib import Path
from typing import Annotated

import typer

from hydrogeo.cli.language import speak_as_project, speak_as_run
from hydrogeo.cli.shared import (
    Box,
    OutFolder,
    ProjectFile,
    Quiet,
    RunFolder,
    Scheduler,
    print_result,
)
from hydrogeo.core.errors import listing
from hydrogeo.core.messages import joined, message
from hydrogeo.core.terminal import spoken, spoken_language, tell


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
