"""`hydrogeo predict`: a run's models on new records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydrogeo.core.errors import InputError, listing, recording_warnings, warn
from hydrogeo.core.files import FilePath, FilePaths
from hydrogeo.core.messages import Severity, message
from hydrogeo.core.progress import showing_progress, stage
from hydrogeo.forcing.build import basin_mean
from hydrogeo.forcing.scenario import Scenario
from hydrogeo.models.base import Model
from hydrogeo.models.declared import takes_forecast_rain, warn_if_unrouted, weather_of
from hydrogeo.pipeline.flows import Models, of_task
from hydrogeo.pipeline.prediction.checks import change_by_month, check_new_records, scores_of
from hydrogeo.pipeline.prediction.continuation import (
    TEMPERATURE_PRODUCT,
    Continuation,
    continue_run,
    own_record,
)
from hydrogeo.pipeline.prediction.outputs import outputs_on_new_days
from hydrogeo.pipeline.prediction.readings import NewFile
from hydrogeo.report.page import write_page
from hydrogeo.report.prediction import prediction_document
from hydrogeo.runs.flows import RIVER_FOLDER
from hydrogeo.runs.folder import FIGURES, REPORT, holding
from hydrogeo.runs.run import Run, open_run
from hydrogeo.runs.tables import write_table

_OUTLET_TABLES = ("hydrographs", "intervals", "events", "forecasts")


@dataclass(frozen=True, repr=False)
class Prediction:
    """The tables of a run folder, for new days. One that no model gives is None.

    Attributes:
        warnings: The prediction's warnings, the gravest first.
        hydrographs: `date`, `observed` and each simulation, in m³/s.
        intervals: The `lower` and `upper` flow of each model that has an interval, in m³/s.
        events: Each storm's direct runoff by day, in m³/s.
        forecasts: Each issue date's forecasts by lead, in their `unit`.
        network: From a run with a river, the tables of its folder network/ by name: a
            model's has `date` and a column in m³/s for each gauge and point. Under a scenario,
            those with no change are `baseline/NAME`.
        metrics: The simulations' scores against the flow that was given, with no change.
        baseline: Under a scenario, the hydrographs with no change. All else is the scenario's.
        scenario: Each model's mean flow by month, with no change and with it.
    """

    warnings: tuple[str, ...]
    hydrographs: pd.DataFrame | None
    intervals: pd.DataFrame | None
    events: pd.DataFrame | None
    forecasts: pd.DataFrame | None
    network: dict[str, pd.DataFrame] = field(default_factory=dict)
    metrics: pd.DataFrame | None = None
    baseline: pd.DataFrame | None = None
    scenario: pd.DataFrame | None = None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that there are, by name."""
        own = {name: each for name, each in vars(self).items() if isinstance(each, pd.DataFrame)}
        return own | {f"{RIVER_FOLDER}/{name}": each for name, each in self.network.items()}

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(table):,} rows of {name}" for name, table in self.tables.items())
        return f"<Prediction: {sizes}; {len(self.warnings)} warnings>"


def predict(
    folder: FilePath,
    rain: FilePaths | None = None,
    out: FilePath | None = None,
    *,
    stations: FilePath | None = None,
    units: str | None = None,
    start: object = None,
    tmax: FilePaths | None = None,
    tmin: FilePaths | None = None,
    tas: FilePaths | None = None,
    temperature_stations: FilePath | None = None,
    temperature_product: FilePaths | None = None,
    pet: FilePaths | None = None,
    flow: FilePaths | None = None,
    predictors: Sequence[FilePath] = (),
    forecast_rain: FilePaths | None = None,
    models: Sequence[str] = (),
    storm: object = None,
    rain_factor: float | Sequence[float] | None = None,
    temperature_shift_c: float | Sequence[float] | None = None,
    progress: bool = True,
) -> Prediction:
    """Run the saved models of a run folder on new files, or under a change of the weather.

    The files are read, changed and interpolated as the project's were, and in its units. The
    run's own record before them warms the models up.

    Args:
        folder: The run folder.
        rain: The new rain: a file, a folder, a pattern or a list of them. With none, a scenario
            changes the run's own weather.
        out: A folder for the tables and report.html; by default none are written.
        stations: The rain gauges' table, if there are gauges that the run did not have.
        units: The unit of the new rain, such as "mm" or "in", if it is not the project's.
        start: The first day of new gridded rain, where its file has no dates.
        tmax: The new daily maximum temperature.
        tmin: The new daily minimum.
        tas: The new mean temperature, if the run had that in place of both.
        temperature_stations: Their station table, if it is not the run's.
        temperature_product: Or gridded temperature, whose files hold the mean or both extremes.
            If the run's temperature was gridded, `tmax`, `tmin` and `tas` are grids too.
        pet: The new PET, in place of the run's formula.
        flow: The observed flow, from which forecasters start; and a river's inflows.
        predictors: Files of climate indices, brought up to date.
        forecast_rain: The basin's rain in mm on the days after the last, for a hybrid forecaster.
        models: The names of the models to run; by default all.
        storm: The first day of the one storm that event models are to answer.
        rain_factor: A scenario multiplies the rain by this, or by twelve factors from January on.
        temperature_shift_c: It adds this to the temperature, in the same forms. PET and snow
            follow.
        progress: Show the stages on standard error.

    Returns:
        The tables of the new days, and the warnings.
    """
    files = {
        "pr": None if rain is None else NewFile(rain, stations, units, start),
        "tmax": None if tmax is None else NewFile(tmax, temperature_stations),
        "tmin": None if tmin is None else NewFile(tmin, temperature_stations),
        "tas": None if tas is None else NewFile(tas, temperature_stations),
        TEMPERATURE_PRODUCT: None if temperature_product is None else NewFile(temperature_product),
        "pet": None if pet is None else NewFile(pet),
        "flow": None if flow is None else NewFile(flow),
    }
    given = {variable: file for variable, file in files.items() if file is not None}
    scenario = None
    if rain_factor is not None or temperature_shift_c is not None:
        scenario = Scenario.of(rain_factor, temperature_shift_c)
    if rain is None and (scenario is None or given or predictors or forecast_rain):
        raise InputError("Give the new rain (--rain); or a scenario alone, for the run's own days.")
    with recording_warnings() as warnings, showing_progress(progress):
        run = open_run(folder)
        names = [models] if isinstance(models, str) else models
        chosen = _chosen(run, names, flow is not None, scenario is not None)
        if out is not None:
            with holding(Path(out).expanduser(), "predict") as held:
                tables = [f"{name}.csv" for name in run.table_names if _is_predicted(name, chosen)]
                held.require_room_for([REPORT, FIGURES, *tables])
        if rain is None:
            record = own_record(run)
        else:
            sections = run.project.rain, run.project.temperature, run.project.pet
            has_product = any(each and each.product for each in sections)
            _warn_of_unused(chosen, given, predictors, forecast_rain, storm, has_product)
            with stage(message("Reading and interpolating the new records")):
                record = continue_run(run, given, predictors, forecast_rain, chosen)
        check_new_records(run, record)
        with stage(message("Running the models")):
            made = _outputs(chosen, record, storm)
            if flow is not None and made.hydrographs is not None:
                made = replace(made, metrics=scores_of(made.hydrographs, made.intervals))
            if scenario:
                changed = scenario.applied(record.forcing, run.fitted[0].pet, record.first_new_day)
                record = replace(record, forcing=changed, flow_m3s=record.flow_m3s * np.nan)
                made = _beside(made, _outputs(chosen, record, storm))
        _warn_of_ranges(chosen, record)
        if lead := _lead(run, chosen):
            warn_if_unrouted(lead, chosen[lead], record.forcing)
    made = replace(made, warnings=tuple(warnings))
    if out is not None:
        _write(made, run, lead, record, scenario, Path(out).expanduser())
    return made


def _outputs(models: Models, record: Continuation, storm: object) -> Prediction:
    made = outputs_on_new_days(models, record, storm)
    of_outlet = {name: made.pop(name, None) for name in _OUTLET_TABLES}
    along_river = {name.removeprefix(f"{RIVER_FOLDER}/"): table for name, table in made.items()}
    return Prediction((), **of_outlet, network=along_river)


def _beside(baseline: Prediction, changed: Prediction) -> Prediction:
    by_month = None
    if baseline.hydrographs is not None and changed.hydrographs is not None:
        by_month = change_by_month(baseline.hydrographs, changed.hydrographs)
    return replace(
        changed,
        network=changed.network | {f"baseline/{n}": each for n, each in baseline.network.items()},
        metrics=baseline.metrics,
        baseline=baseline.hydrographs,
        scenario=by_month,
    )


def _write(
    made: Prediction,
    run: Run,
    lead: str | None,
    record: Continuation,
    scenario: Scenario | None,
    out: Path,
) -> None:
    rain_mm = basin_mean(record.forcing["pr"]).to_series()[record.first_new_day :]
    document = prediction_document(run.title, made.tables, rain_mm, lead, scenario, made.warnings)
    with holding(out, "predict") as held:
        for name, table in made.tables.items():
            write_table(table, held.staging / f"{name}.csv")
        write_page(document, held.staging / REPORT, run.language, keeps_figures=True)
        held.publish({"run": run.folder.resolve(), "warnings": made.warnings})


def _chosen(
    run: Run, names: Sequence[str], has_flow: bool, is_scenario: bool
) -> dict[str, Model[Any]]:
    """The named models; or all that can run on what was given."""
    if not run.model_names:
        raise InputError(
            "The run in {folder} has no models. Add [[model]] to its project.", folder=run.folder
        )
    models = {name: run.model(name) for name in names or sorted(run.model_names)}
    if is_scenario:
        models = {name: model for name, model in models.items() if model.task != "forecast"}
        if not models:
            raise InputError(
                "A forecast starts from observed flow, so it takes no scenario. Name a simulation."
            )
    idle = [name for name, model in models.items() if model.task == "forecast" and not has_flow]
    if idle and (names or len(idle) == len(models)):
        raise InputError(
            "A forecast by {idle} starts from the observed flow. Give --flow.", idle=listing(idle)
        )
    if idle:
        warn(
            "No forecast was made by {models}, as that needs the observed flow (--flow).",
            models=listing(idle),
            severity=Severity.NOTE,
        )
    return {name: model for name, model in models.items() if name not in idle}


def _is_predicted(table: str, models: Models) -> bool:
    """Whether a prediction by some models has a table that its run has."""
    return table in _OUTLET_TABLES or table.removeprefix(f"{RIVER_FOLDER}/") in models


def _lead(run: Run, models: Models) -> str | None:
    """Name the simulation to dwell on: the run's default, or else the first that was asked for."""
    simulations = of_task(models, "simulation")
    return run.default_model if run.default_model in simulations else next(iter(simulations), None)


def _warn_of_unused(
    models: Models,
    files: Mapping[str, NewFile],
    predictors: Sequence[FilePath],
    forecast_rain: FilePaths | None,
    storm: object,
    has_product: bool,
) -> None:
    """Name what was given and reaches no model, since its giver expects it to count."""
    weather = weather_of(models.values())
    named = {name for model in models.values() for name in getattr(model.options, "predictors", ())}
    has_events = any(model.task == "event" for model in models.values())
    is_unused = {
        "--forecast-rain": forecast_rain is not None
        and not any(map(takes_forecast_rain, models.values())),
        "--start": files["pr"].start is not None and not has_product,
        "--storm": storm is not None and not has_events,
        "--predictor": bool(predictors) and not named - {"pr", "tas", "pet"},
        "--pet": "pet" in files and "pet" not in weather,
    }
    if unused := [option for option in is_unused if is_unused[option]]:
        warn(
            "None of the models {models} reads {options}, so that changes no result. Only a "
            "hybrid forecaster takes forecast rain, and only an event model a storm.",
            models=listing(models),
            options=listing(unused),
            severity=Severity.GRAVE,
        )


def _warn_of_ranges(models: Models, record: Continuation) -> None:
    models_by_finding: dict[str, list[str]] = {}
    for name, model in models.items():
        for finding in model.outside_training(
            record.forcing, record.flow_m3s, since=record.first_new_day
        ):
            models_by_finding.setdefault(finding, []).append(name)
    for finding, names in models_by_finding.items():
        warn(
            "{finding} There, {models} must extrapolate: treat the result with care.",
            finding=finding,
            models=listing(names),
        )
