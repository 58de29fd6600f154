"""`hydrogeo run`: from the project file to the run folder."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from hydrogeo.config.models import listed_models
from hydrogeo.config.project import Project, read_project
from hydrogeo.core.errors import listing, ranked, recording_warnings, warn
from hydrogeo.core.files import FilePath
from hydrogeo.core.parallel import computing_on
from hydrogeo.core.progress import showing_progress
from hydrogeo.pipeline.calibration import calibrate, save_ungauged
from hydrogeo.pipeline.evaluation import Outputs, evaluate
from hydrogeo.pipeline.flows import flow_tables, of_task
from hydrogeo.pipeline.preparation import Prepared, prepare
from hydrogeo.pipeline.publication import manifest_of, report_on, write_maps
from hydrogeo.pipeline.quality_control import write_station_checks
from hydrogeo.pipeline.rainfall import compare_methods
from hydrogeo.runs.flows import RIVER_FOLDER
from hydrogeo.runs.folder import REPORT, RunFolder, holding
from hydrogeo.runs.stages import Stages
from hydrogeo.runs.tables import write_table
from hydrogeo.workflows.result import RunResult


def run(
    project: FilePath,
    out: FilePath,
    *,
    scheduler: str | None = None,
    reuse: bool = True,
    progress: bool = True,
) -> RunResult:
    """Run the stages that a project file has sections for.

    Args:
        project: The project file.
        out: The run folder. A run that fails leaves it as it was; one that succeeds replaces an
            earlier run there, and no other file.
        scheduler: The address of a dask cluster, for the interpolation.
        reuse: Keep each stage of an earlier run whose inputs, settings and code are unchanged.
        progress: Show the stages on standard error.

    Returns:
        The folder, with the scores, the flags and the warnings.
    """
    title = Path(project).resolve().parent.name
    return run_settings(
        read_project(project), title, Path(out).expanduser(), scheduler, progress, reuse
    )


def run_settings(
    project: Project,
    title: str,
    out: Path,
    scheduler: str | None,
    progress: bool,
    reuse: bool = True,
) -> RunResult:
    """Do what `run` does, on settings that are already read. `title` serves if they have none."""
    with (
        recording_warnings() as warnings,
        showing_progress(progress),
        holding(out, "run") as folder,
        computing_on(scheduler),
    ):
        folder.require_room_for(_expected_files(project))
        stages = folder.stages(reuse)
        prepared = prepare(project, stages)
        write_maps(prepared, stages)
        _warn_of_stale_maps(folder)
        outputs = _calibrate_and_evaluate(prepared, stages)
        for name, table in outputs.tables.items():
            write_table(table, folder.staging / f"{name}.csv")
        model = outputs.default_model
        stages.write(REPORT, partial(_review, prepared, title, model, tuple(warnings), stages))
        manifest = manifest_of(prepared, title, model, out, stages)
        folder.publish(manifest | {"warnings": ranked(warnings), "stages": stages.records})
    return RunResult(out, outputs.metrics, prepared.records.flags, tuple(warnings))


def _review(
    prepared: Prepared,
    title: str,
    default_model: str | None,
    warnings: Sequence[str],
    stages: Stages,
    staging: Path,
) -> None:
    """Check the stations, compare the ways to interpolate the rain, and draw the report."""
    with recording_warnings() as later:
        write_station_checks(prepared.records, prepared.project.seed, staging / "stations", None)
    if prepared.rainfall:
        basin = prepared.hrus.basin if prepared.hrus else None
        if (methods := compare_methods(prepared.rainfall, basin, prepared.split)) is not None:
            write_table(methods, staging / "rain_methods.csv")
    manifest = manifest_of(prepared, title, default_model, staging.parent, stages)
    report_on(staging, prepared, manifest, ranked([*warnings, *later]))


def _calibrate_and_evaluate(prepared: Prepared, stages: Stages) -> Outputs:
    forcing, models, data = prepared.forcing, prepared.models, prepared.data
    if forcing is None or not models:
        flow = prepared.records.get("flow")
        return Outputs({} if forcing is None or flow is None else flow_tables({}, forcing, flow))
    if data is None or prepared.flow_to_learn is None:
        save_ungauged(models, stages)
    else:
        models = calibrate(models, replace(data, flow=prepared.flow_to_learn), stages)
    return evaluate(models, forcing, data, stages)


def _warn_of_stale_maps(folder: RunFolder) -> None:
    """Name the isohyet maps that were drawn from an earlier run's rain. They are the user's."""
    cube = folder.staging / "rain.nc"  # one that is reused keeps its date
    written_at = cube.stat().st_mtime if cube.exists() else 0
    drawn = sorted((folder.path / "isohyets").glob("*"))
    if maps := [path.name for path in drawn if path.stat().st_mtime < written_at]:
        warn(
            "The maps in isohyets/ were drawn from the rain of an earlier run: {maps}. Draw them "
            "again with 'hydrogeo isohyets', or delete them.",
            maps=listing(maps),
        )


def _expected_files(project: Project) -> list[str]:
    """List the files whose names a user may have taken. Publishing checks all the others too."""
    is_written = {
        REPORT: True,
        **dict.fromkeys(("basin.gpkg", "elevation.tif", "hrus.tif", "hrus.csv"), project.terrain),
        "rain.nc": project.rain and (project.terrain or not project.basin),
        "forcing.nc": project.basin and project.rain,
        "hydrographs.csv": project.basin and project.rain and (project.flow or project.model),
        "metrics.csv": project.model and project.flow,
        **dict.fromkeys(("morphometry.csv", "hypsometry.csv", "profile.csv"), project.terrain),
        "stations/flags.csv": project.series_by_variable(),
    }
    names = [name for name in is_written if is_written[name]]
    names += [f"stations/{variable}.csv" for variable in project.series_by_variable()]
    models = listed_models(project.model)
    names += [f"models/{name}/model.json" for name in models]
    if project.network:
        tables = ["sites", "subbasins", *of_task(models, "simulation")]
        tables += ["observed", "metrics", "leave_one_out"] if project.flow else []
        names += [f"{RIVER_FOLDER}/{name}.csv" for name in tables]
    return names
