"""A whole run, from the project file to the run folder."""

import datetime as dt
import hashlib
import platform
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from hydrogeo.errors import InputError, recording_warnings
from hydrogeo.export.cubes import write_cube, write_dataset
from hydrogeo.files import FilePath
from hydrogeo.progress import showing_progress, stage
from hydrogeo.project import writers
from hydrogeo.project.cluster import computing_on
from hydrogeo.project.folder import holding
from hydrogeo.project.modelling import METRIC_COLUMNS, Outputs, observed_table, train_and_score
from hydrogeo.project.preparation import Prepared, input_files, prepare, prepare_records
from hydrogeo.project.records import series_of
from hydrogeo.project.reporting import report_contents
from hydrogeo.project.review import review_stations, write_station_pet
from hydrogeo.project.settings import Project, read_project
from hydrogeo.report.contents import StationReview
from hydrogeo.report.page import write_report
from hydrogeo.terrain.mosaic import Mosaic
from hydrogeo.version import __version__

_REPORT = "report.html"
_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "dask", "rasterio", "pyflwdir", "keras")


@dataclass(frozen=True)
class RunResult:
    """Where a run was written, its scores (no rows without models), flags and warnings."""

    folder: Path
    metrics: pd.DataFrame
    flags: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def report(self) -> Path:
        """The path of report.html."""
        return self.folder / _REPORT


def run(
    project: FilePath, out: FilePath, *, scheduler: str | None = None, progress: bool = True
) -> RunResult:
    """Run the stages that a project file has sections for, and write the folder `out`.

    `scheduler` is the address of a dask cluster for the interpolation. A run that fails leaves
    `out` as it was. One that succeeds replaces an earlier run there, and no other file.
    """
    return run_settings(
        read_project(project), _folder_name(project), Path(out).expanduser(), scheduler, progress
    )


def run_settings(
    settings: Project, title: str, out: Path, scheduler: str | None, progress: bool
) -> RunResult:
    """`run`, on settings that are already read. `title` serves if they have none."""
    with (
        recording_warnings() as messages,
        showing_progress(progress),
        holding(out, "run") as folder,
        computing_on(scheduler),
    ):
        folder.require_room_for(_expected_files(settings))
        prepared = prepare(settings)
        outputs = _write_stages(prepared, folder.staging)
        review = review_stations(prepared.records, settings.seed, folder.staging / "stations", None)
        _report(title, prepared, outputs, review, messages, folder.staging)
        folder.publish(_manifest(prepared, messages))
    metrics = pd.DataFrame(columns=METRIC_COLUMNS) if outputs.metrics is None else outputs.metrics
    return RunResult(out, metrics, prepared.records.flags, tuple(messages))


def check_stations(
    project: FilePath, out: FilePath, *, jump_at: dt.date | str | None = None, progress: bool = True
) -> RunResult:
    """Read, flag and test a project's station records, and write their tables and a report.

    Jumps are tested at the date `jump_at`, or else searched for.
    """
    settings, out = read_project(project), Path(out).expanduser()
    if not any(series_of(settings)):
        raise InputError(f"{project} names no station file. Add [rain], [temperature] or [flow].")
    with (
        recording_warnings() as messages,
        showing_progress(progress),
        holding(out, "stations") as folder,
    ):
        prepared = prepare_records(settings)
        write_station_pet(settings, prepared.records, folder.staging)
        review = review_stations(prepared.records, settings.seed, folder.staging, jump_at)
        _report(_folder_name(project), prepared, Outputs(), review, messages, folder.staging)
        folder.publish(_manifest(prepared, messages))
    return RunResult(
        out, pd.DataFrame(columns=METRIC_COLUMNS), prepared.records.flags, tuple(messages)
    )


def _write_stages(prepared: Prepared, folder: Path) -> Outputs:
    hrus, weather, flow = prepared.hrus, prepared.weather, prepared.records.get("flow")
    if weather:
        with stage("Writing the rain cube"):
            write_cube(weather.cube, folder / "rain.nc")
        if weather.region is not None:
            writers.write_boundary(weather.region, folder)
        if weather.variance is not None:
            with stage("Writing the kriging variance"):
                write_cube(weather.variance, folder / "rain_variance.nc")
    if hrus:
        writers.write_terrain(hrus, weather.thiessen if weather else None, folder)
    if not weather or weather.forcing is None:
        return Outputs()
    write_dataset(weather.forcing, folder / "forcing.nc", "Weather averaged over the HRUs")
    if flow is None:
        return Outputs()
    if prepared.models and prepared.split:
        seed = prepared.project.seed
        outputs = train_and_score(prepared.models, weather.forcing, flow, prepared.split, seed)
    else:
        outputs = Outputs(observed_table(weather.forcing, flow))
    for name, model in prepared.models.items():
        model.save(folder / "models" / name)
    for name, table in vars(outputs).items():
        if table is not None:
            writers.write_table(table, folder / f"{name}.csv")
    return outputs


def _report(
    title: str,
    prepared: Prepared,
    outputs: Outputs,
    review: StationReview | None,
    messages: list[str],
    folder: Path,
) -> None:
    with stage("Drawing the report"):
        contents = report_contents(prepared.project.title or title, prepared, outputs, review)
        write_report(contents, messages, folder / _REPORT)


def _folder_name(project: FilePath) -> str:
    return Path(project).resolve().parent.name


def _expected_files(project: Project) -> list[str]:
    """Enough of the run's files to refuse a clash before the work; publishing checks them all."""
    wanted = {
        _REPORT: True,
        **dict.fromkeys(("basin.gpkg", "elevation.tif", "hrus.tif", "hrus.csv"), project.basin),
        "rain.nc": project.rain,
        "forcing.nc": project.basin and project.rain,
        "hydrographs.csv": project.basin and project.rain and project.flow,
        "metrics.csv": project.model,
    }
    return [name for name, is_written in wanted.items() if is_written]


def _hashes(prepared: Prepared) -> dict[str, str]:
    """Of a folder of tiles, only those around the basin."""
    project, hashes = prepared.project, {}
    if project.basin and prepared.hrus:
        window = prepared.hrus.basin.elevation.rio.bounds()
        files = Mosaic(project.basin.dem, project.basin.crs).files(window) + input_files(project)
    else:
        files = input_files(project.model_copy(update={"basin": None, "hru": None}))
    for path in files:
        with path.open("rb") as file:
            hashes[path.as_posix()] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes


def _manifest(prepared: Prepared, messages: list[str]) -> dict[str, Any]:
    versions = {"hydrogeo": __version__, "python": platform.python_version()}
    return {
        "seed": prepared.project.seed,
        "settings": prepared.project.model_dump(mode="json", exclude_none=True),
        "split": prepared.split and asdict(prepared.split),
        "interpolation": prepared.weather.recipe.as_json() if prepared.weather else None,
        "changes": prepared.records.changes,
        "input_sha256": _hashes(prepared),
        "versions": versions | {name: metadata.version(name) for name in _LIBRARIES},
        "warnings": messages,
    }
