"""The commands that compare and apply models."""

from pathlib import Path
from typing import Annotated

import typer

from hydrogeo.cli.shared import (
    NewFile,
    OutFolder,
    ProjectFile,
    Quiet,
    RunFolder,
    Scheduler,
    as_text,
    speak_as_project,
    speak_as_run,
)
from hydrogeo.core.messages import message, spoken, tell


def sweep(
    project: ProjectFile,
    out: OutFolder = Path("sweep"),
    scheduler: Scheduler = None,
    jobs: Annotated[int | None, typer.Option(help="Processes to train in.")] = None,
    quiet: Quiet = False,
) -> None:
    """Compare many network settings, and pick by validation. Run it again to resume."""
    import pandas as pd

    from hydrogeo.workflows.result import score_tables
    from hydrogeo.workflows.sweep import sweep

    speak_as_project(project)
    table = sweep(project, out, scheduler=scheduler, jobs=jobs, progress=not quiet)
    best = table.head()[table.columns[: table.columns.get_loc("validation_nse") + 1]]
    tell(message("The best of {count:,} settings:", count=len(table)))
    print(as_text(best, 3, index=False, na_rep=""), end="\n\n")
    print(*score_tables(pd.read_csv(out / "metrics.csv")))
    tell("", message("See sweep.csv, effects.png and best.toml in {out}", out=out))


def predict(
    folder: RunFolder,
    rain: Annotated[
        str | None, typer.Option(help="The new rain: a file, folder or pattern.")
    ] = None,
    out: OutFolder = Path("prediction"),
    stations: Annotated[
        Path | None, typer.Option(help="Its station table, if not the run's.")
    ] = None,
    units: Annotated[
        str | None, typer.Option(help="Of the new rain, such as mm or in, if not the project's.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(help="The first day of gridded rain that has no dates.")
    ] = None,
    tmax: NewFile = None,
    tmin: NewFile = None,
    tas: NewFile = None,
    temperature_stations: Annotated[Path | None, typer.Option(help="If not the run's.")] = None,
    temperature_product: Annotated[
        str | None, typer.Option(help="Gridded temperature: its mean, or Tmax and Tmin.")
    ] = None,
    pet: NewFile = None,
    flow: Annotated[
        str | None, typer.Option(help="The observed flow, for scores and forecasts.")
    ] = None,
    predictor: Annotated[
        list[Path] | None, typer.Option(help="A climate index; may repeat.")
    ] = None,
    forecast_rain: Annotated[
        str | None, typer.Option(help="The basin's rain of the coming days.")
    ] = None,
    model: Annotated[list[str] | None, typer.Option(help="Only this model; may repeat.")] = None,
    storm: Annotated[str | None, typer.Option(help="The first day of the storm to answer.")] = None,
    rain_factor: Annotated[
        str | None, typer.Option(help="A scenario: one factor, or twelve with commas.")
    ] = None,
    temperature_shift: Annotated[
        str | None, typer.Option(help="A scenario: one shift in °C, or twelve with commas.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Apply the models of a run to new records, or to a change of the weather."""
    from hydrogeo.workflows.predict import predict

    speak_as_run(folder)
    made = predict(
        folder,
        rain,
        out,
        stations=stations,
        units=units,
        start=start,
        tmax=tmax,
        tmin=tmin,
        tas=tas,
        temperature_stations=temperature_stations,
        temperature_product=temperature_product,
        pet=pet,
        flow=flow,
        predictors=predictor or (),
        forecast_rain=forecast_rain,
        models=model or (),
        storm=storm,
        rain_factor=_numbers(rain_factor, "--rain-factor"),
        temperature_shift_c=_numbers(temperature_shift, "--temperature-shift"),
        progress=not quiet,
    )
    for name, table in made.tables.items():
        tell(message("Wrote {path}.csv, of {count:,} rows", path=out / name, count=len(table)))
    tell(message("Report: {path}", path=out / "report.html"))


def _numbers(text: str | None, option: str) -> list[float] | None:
    try:
        return None if text is None else [float(each) for each in text.split(",")]
    except ValueError as error:
        problem = spoken(message("Give numbers with a decimal point."))
        raise typer.BadParameter(problem, param_hint=option) from error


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
    from hydrogeo.workflows.eto import learn_eto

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
    print(as_text(unseen[["station", "period", "model", "nse", "rmse", "pbias"]], 3, index=False))
    tell("", message("See eto.csv, importance.csv and eto.png in {out}", out=out))


def train(
    recipe: Annotated[
        Path, typer.Argument(help="A TOML file that names the basins.", show_default=False)
    ],
    out: OutFolder = Path("regional"),
    quiet: Quiet = False,
) -> None:
    """Train a regional model on your own gauged basins. Run it again to resume."""
    from hydrogeo.workflows.train import SCORES, WEIGHTS, train

    scores = train(recipe, out, progress=not quiet)
    by_group = scores.groupby(["set", "collection", "model"], sort=False)["nse"]
    tell(message("Median NSE with no flow record:"))
    print(as_text(by_group.median().unstack(), 2))
    tell(
        "",
        message(
            "See {scores}. Give {weights} as a model's 'weights'.",
            scores=out / SCORES,
            weights=out / WEIGHTS,
        ),
    )
