"""The `hydrogeo` command. Each subcommand imports its own work, so that --help is instant."""

import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hydrogeo.errors import HydrogeoError, handling_warnings, listing
from hydrogeo.version import __version__

if TYPE_CHECKING:
    import pandas as pd

    from hydrogeo.project.result import RunResult

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

ProjectFile = Annotated[Path, typer.Argument(help="The project file.", show_default=False)]
OutFolder = Annotated[Path, typer.Option(help="The folder for the results.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a dask cluster.")]
RunFolder = Annotated[Path, typer.Argument(help="The folder of a run.", show_default=False)]
NewFile = Annotated[str | None, typer.Option(help="A new record.")]
Box = tuple[float, float, float, float]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]


@app.callback(invoke_without_command=True)
def options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """From SRTM tiles and rain gauges to basins, HRUs, rainfall cubes and hydrographs."""
    if version:
        print(f"hydrogeo {__version__}")
        raise typer.Exit


@app.command()
def demo(out: OutFolder = Path("demo"), quiet: Quiet = False) -> None:
    """Do the whole job offline, on real terrain with synthetic soil, weather and flow."""
    from hydrogeo.progress import showing_progress, stage
    from hydrogeo.project.demo.inputs import write_demo
    from hydrogeo.project.run import run

    with showing_progress(not quiet), stage("Writing the demo's synthetic inputs"):
        project = write_demo(out)
    _print_result(run(project, out, progress=not quiet))
    print(f"The terrain is real; soil, weather and flow are synthetic. Edit {project} to go on.")


@app.command()
def init(
    path: Annotated[Path, typer.Argument(help="The file to write, or its folder.")] = Path(),
) -> None:
    """Write a commented project file."""
    from hydrogeo.project.template import write_template

    written = write_template(path)
    print(f"Wrote {written}. Put your files and outlet in it, then: hydrogeo check {written}")


@app.command()
def check(project: ProjectFile, quiet: Quiet = False) -> None:
    """Check a project file and its inputs, without training or writing."""
    from hydrogeo.project.check import check

    for label, fact in check(project, progress=not quiet).items():
        print(f"{label:<11} {fact}")
    print(f"{project} is ready to run.")


@app.command()
def run(
    projects: Annotated[list[Path], typer.Argument(help="One project file, or many.")],
    out: OutFolder = Path("run"),
    scheduler: Scheduler = None,
    jobs: Annotated[int | None, typer.Option(help="Projects to run at once.")] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Reuse no stage of an earlier run.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Run the stages that each project file has sections for."""
    from hydrogeo.project.batch import project_files, run_many
    from hydrogeo.project.run import run

    if len(files := project_files(projects)) == 1:
        _print_result(run(files[0], out, scheduler=scheduler, reuse=not fresh, progress=not quiet))
    else:
        summary = run_many(
            files, out, scheduler=scheduler, jobs=jobs, reuse=not fresh, progress=not quiet
        )
        _print_statuses(summary, "project", out / "runs.csv")


@app.command()
def sweep(
    project: ProjectFile,
    out: OutFolder = Path("sweep"),
    scheduler: Scheduler = None,
    jobs: Annotated[int | None, typer.Option(help="Processes to train in.")] = None,
    quiet: Quiet = False,
) -> None:
    """Compare many network settings, and pick by validation. Run it again to resume."""
    import pandas as pd

    from hydrogeo.project.result import score_tables
    from hydrogeo.project.sweep import sweep

    table = sweep(project, out, scheduler=scheduler, jobs=jobs, progress=not quiet)
    best = table.head()[table.columns[: table.columns.get_loc("validation_nse") + 1]]
    print(f"The best of {len(table):,} settings:")
    print(best.to_string(index=False, float_format="%.3f", na_rep=""), end="\n\n")
    print(*score_tables(pd.read_csv(out / "metrics.csv")))
    print(f"\nSee sweep.csv, effects.png and best.toml in {out}")


@app.command()
def predict(
    folder: RunFolder,
    rain: Annotated[str, typer.Option(help="The new rain: a file, folder or pattern.")],
    out: OutFolder = Path("prediction"),
    stations: Annotated[
        Path | None, typer.Option(help="Its station table, if not the run's.")
    ] = None,
    tmax: NewFile = None,
    tmin: NewFile = None,
    temperature_stations: Annotated[Path | None, typer.Option(help="If not the run's.")] = None,
    pet: NewFile = None,
    flow: Annotated[str | None, typer.Option(help="The observed flow, for forecasts.")] = None,
    predictor: Annotated[
        list[Path] | None, typer.Option(help="A climate index; may repeat.")
    ] = None,
    forecast_rain: Annotated[
        str | None, typer.Option(help="The basin's rain of the coming days.")
    ] = None,
    model: Annotated[list[str] | None, typer.Option(help="Only this model; may repeat.")] = None,
    storm: Annotated[str | None, typer.Option(help="The first day of the storm to answer.")] = None,
    quiet: Quiet = False,
) -> None:
    """Apply the models of a run to new records."""
    from hydrogeo.project.predicting import predict

    made = predict(
        folder,
        rain,
        out,
        stations=stations,
        tmax=tmax,
        tmin=tmin,
        temperature_stations=temperature_stations,
        pet=pet,
        flow=flow,
        predictors=predictor or (),
        forecast_rain=forecast_rain,
        models=model or (),
        storm=storm,
        progress=not quiet,
    )
    for name, table in made.tables.items():
        print(f"Wrote {out / name}.csv, of {len(table):,} rows")


@app.command()
def eto(
    weather: Annotated[
        Path, typer.Argument(help="A station's radiation, Tmax, Tmin, RHmax, RHmin and wind.")
    ],
    stations: Annotated[
        Path | None, typer.Option(help="A table of id, lon, lat and elev_m.")
    ] = None,
    out: OutFolder = Path("eto"),
    apply_to: Annotated[
        list[Path] | None, typer.Option(help="Another station's file; may repeat.")
    ] = None,
    inputs: Annotated[
        str, typer.Option(help="With commas.")
    ] = "radiation,tmax,tmin,rhmax,rhmin,wind",
    networks: Annotated[str, typer.Option(help="With commas.")] = "mlp,elman,narx",
    hidden: Annotated[int, typer.Option(help="Hidden units.")] = 7,
    wind_height_m: Annotated[float, typer.Option(help="Of the anemometer.")] = 2.0,
    seed: int = 0,
    quiet: Quiet = False,
) -> None:
    """Teach networks Penman-Monteith ETo from chosen inputs, and try them at other stations."""
    from hydrogeo.project.eto import learn_eto

    names, kinds = (given.lower().replace(",", " ").split() for given in (inputs, networks))
    metrics = learn_eto(
        weather,
        stations,
        out,
        apply_to=apply_to or (),
        inputs=names,
        networks=kinds,
        options={"hidden": hidden},
        wind_height_m=wind_height_m,
        seed=seed,
        progress=not quiet,
    )
    unseen = metrics[metrics["period"].isin(["test", "transfer"])]
    print(
        unseen[["station", "period", "model", "nse", "rmse", "pbias"]].to_string(
            index=False, float_format="%.3f"
        )
    )
    print(f"\nSee eto.csv, importance.csv and eto.png in {out}")


@app.command()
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
    outlets_crs: Annotated[str | None, typer.Option(help="Of the outlets' x and y.")] = None,
    allow_cut: Annotated[
        bool, typer.Option("--allow-cut", help="Accept basins off the DEM.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Delineate many basins with their HRUs. Exits with 1 if some failed."""
    from hydrogeo.project.basins import delineate_many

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
        resolution_m=resolution_m,
        snap_radius_m=snap_radius_m,
        allow_cut=allow_cut,
        burn=burn,
        sinks=sinks,
        progress=not quiet,
    )
    for row in summary[summary["warnings"].fillna("") != ""].itertuples():
        print(f"Warning: {row.id}: {row.warnings}", file=sys.stderr)
    _print_statuses(summary, "id", out / "basins.csv")


@app.command()
def fetch_dem(
    box: Annotated[Box, typer.Option(help="West, south, east, north, in degrees.")],
    cache: Annotated[Path | None, typer.Option(help="By default ~/.hydrogeo/dem.")] = None,
    url: Annotated[str | None, typer.Option(help="A tile's address, with {tile} in it.")] = None,
    quiet: Quiet = False,
) -> None:
    """Download the SRTM tiles of a box into a cache."""
    from hydrogeo.progress import showing_progress
    from hydrogeo.terrain.download import fetch_dem

    with showing_progress(not quiet):
        paths = fetch_dem(box, cache, url=url)
    print(
        f"{listing(path.stem for path in paths)} in {paths[0].parent}. Give that folder as the DEM."
    )


@app.command()
def stations(
    project: ProjectFile,
    out: OutFolder = Path("stations"),
    jump_at: Annotated[
        str | None, typer.Option(help="Test for a jump at this date, in place of searching.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Read, flag and test the station records, and fill them if the project file asks."""
    from hydrogeo.project.run import check_stations

    result = check_stations(project, out, jump_at=jump_at, progress=not quiet)
    print(f"{len(result.flags)} flags, in {out / 'flags.csv'}")
    for flag, rows in result.flags.groupby("flag"):
        print(f"  {flag}: {listing(rows['station'].unique())}")
    _print_result(result)


@app.command()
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
    from hydrogeo.project.rain_cube import make_rain_cube

    keys = {"series": series, "stations": stations, "boundary": boundary, "box": box, "crs": crs}
    how = {"method": method, "resolution_m": resolution_m, "drift": drift}
    print(f"Wrote {make_rain_cube(keys | how, out, scheduler, not quiet)}")  # type: ignore[arg-type]


@app.command()
def isohyets(
    folder: Annotated[Path, typer.Argument(help="The folder of a run.")],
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
    from hydrogeo.project.isohyets import isohyets

    made = isohyets(
        folder,
        start,
        end,
        annual=annual,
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
    print(f"{made.title}: isohyetal mean {made.mean_mm:,.1f} {made.unit}")
    for path in (stem.with_suffix(".png"), stem.with_suffix(".gpkg")):
        made.save(path)
        print(f"Wrote {path}")


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(help="The folder of a run.")],
    to: Annotated[
        str,
        typer.Option(
            help="swatplus, swat2012, raven, wflow, hms, minerve, neuralhydrology, airgr, "
            "geotiff or zarr."
        ),
    ],
    out: Annotated[Path, typer.Option(help="The folder for the files.")],
    start: Annotated[
        str | None, typer.Option("--from", help="The first day, month or year.")
    ] = None,
    end: Annotated[str | None, typer.Option("--until", help="The last one.")] = None,
    onto: Annotated[
        Path | None, typer.Option(help="The model's own sub-basins, or wflow's grid.")
    ] = None,
    allow_gaps: Annotated[
        bool, typer.Option("--allow-gaps", help="Write the model's code for a gap, if it has one.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Write a run's weather, basin and flow for another model."""
    from hydrogeo.project.exporting import export_run

    written = export_run(
        folder, to, out, start=start, end=end, onto=onto, allow_gaps=allow_gaps, progress=not quiet
    )
    print(f"Wrote the {to} files in {written}")


def _named_layer(given: str) -> tuple[str, dict[str, str | None]]:
    name, _, source = given.partition("=") if "=" in given else (Path(given).stem, "", given)
    path, _, field = (source, "", "") if Path(source).exists() else source.partition("#")
    return name, {"path": path, "field": field or None}


def _print_statuses(summary: "pd.DataFrame", name: str, path: Path) -> None:
    failed = summary[summary["status"] != "ok"]
    for label, reason in zip(failed[name], failed["reason"], strict=True):
        print(f"Failed: {label}: {reason}", file=sys.stderr)
    print(f"{len(summary) - len(failed)} of {len(summary)} done. See {path}")
    if len(failed):
        raise typer.Exit(1)


def _print_result(result: "RunResult") -> None:
    from hydrogeo.project.result import score_tables

    for table in score_tables(result.metrics):
        print(f"\n{table}")
    print(f"\nReport: {result.report}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input prints one message and exits with 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page lacks some characters
    try:
        with handling_warnings(lambda message: print(f"Warning: {message}", file=sys.stderr)):
            app(arguments, prog_name="hydrogeo")
    except HydrogeoError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
