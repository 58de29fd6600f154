"""`hydrogeo stations`: the quality control of a project's station records, and nothing more."""

import datetime as dt
from pathlib import Path

from hydrogeo.config.project import read_project
from hydrogeo.core.errors import InputError, ranked, recording_warnings
from hydrogeo.core.files import FilePath
from hydrogeo.core.progress import showing_progress
from hydrogeo.pipeline.diagnostics.records import check_station_places
from hydrogeo.pipeline.evaluation import Outputs
from hydrogeo.pipeline.preparation import prepare_records
from hydrogeo.pipeline.publication import manifest_of, report_on
from hydrogeo.pipeline.quality_control import write_station_checks, write_station_pet
from hydrogeo.runs.folder import holding
from hydrogeo.runs.stages import Stages
from hydrogeo.workflows.result import RunResult


def check_stations(
    project: FilePath, out: FilePath, *, jump_at: dt.date | str | None = None, progress: bool = True
) -> RunResult:
    """Read, flag and test a project's station records, and write their tables and a report.

    Args:
        project: The project file.
        out: The folder for the results.
        jump_at: The date at which to test for a jump; by default each record is searched.
        progress: Show the stages on standard error.

    Returns:
        The folder, with the flags and the warnings.
    """
    settings, out = read_project(project), Path(out).expanduser()
    if not settings.series_by_variable():
        raise InputError(
            "{project} names no station file. Add [rain], [temperature] or [flow].", project=project
        )
    with (
        recording_warnings() as warnings,
        showing_progress(progress),
        holding(out, "stations") as folder,
    ):
        prepared = prepare_records(settings)
        check_station_places(prepared.records, prepared.area)
        write_station_pet(settings, prepared.records, folder.staging)
        write_station_checks(prepared.records, settings.seed, folder.staging, jump_at)
        title = Path(project).resolve().parent.name
        manifest = manifest_of(prepared, title, None, out, Stages())
        report_on(folder.staging, prepared, manifest | {"command": "stations"}, ranked(warnings))
        folder.publish(manifest | {"warnings": ranked(warnings)})
    return RunResult(out, Outputs().metrics, prepared.records.flags, tuple(warnings))
