"""A whole run, from the project file to the run folder."""

import hashlib
import platform
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from hydrogeo.errors import recording_warnings
from hydrogeo.files import FilePath
from hydrogeo.interpolation.thiessen import thiessen_polygons
from hydrogeo.progress import showing_progress, stage
from hydrogeo.project import writers
from hydrogeo.project.cluster import computing_on
from hydrogeo.project.folder import holding
from hydrogeo.project.modelling import METRIC_COLUMNS, Outputs, observed_table, train_and_score
from hydrogeo.project.preparation import Prepared, input_files, prepare
from hydrogeo.project.reporting import report_contents
from hydrogeo.project.settings import Project, read_project
from hydrogeo.report.page import write_report
from hydrogeo.version import __version__

_REPORT = "report.html"
_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "dask", "rasterio", "pyflwdir", "keras")


@dataclass(frozen=True)
class RunResult:
    """Where a run was written, its scores (no rows without models) and its warnings."""

    folder: Path
    metrics: pd.DataFrame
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
    settings, out = read_project(project), Path(out).expanduser()
    with (
        recording_warnings() as messages,
        showing_progress(progress),
        holding(out) as folder,
        computing_on(scheduler),
    ):
        folder.require_room_for(_expected_files(settings))
        hashes = {path.as_posix(): _sha256(path) for path in input_files(settings)}
        prepared = prepare(settings)
        outputs = _write_stages(prepared, folder.staging)
        with stage("Drawing the report"):
            title = settings.title or Path(project).resolve().parent.name
            contents = report_contents(title, prepared, outputs, folder.staging)
            write_report(contents, messages, folder.staging / _REPORT)
        folder.publish(_manifest(prepared, hashes, messages))
    metrics = pd.DataFrame(columns=METRIC_COLUMNS) if outputs.metrics is None else outputs.metrics
    return RunResult(out, metrics, tuple(messages))


def _write_stages(prepared: Prepared, folder: Path) -> Outputs:
    hrus, gauges, forcing, flow = (
        prepared.hrus,
        prepared.gauges,
        prepared.forcing,
        prepared.records.flow,
    )
    if prepared.cube is not None:
        writers.require_disk_for(prepared.cube, folder)
        with stage("Writing the rain cube"):
            writers.write_cube(prepared.cube, folder / "rain.nc")
    if hrus:
        thiessen = None if gauges is None else thiessen_polygons(gauges, hrus.basin)
        writers.write_terrain(hrus, thiessen, folder)
    if forcing is None:
        return Outputs()
    writers.write_forcing(forcing, folder / "forcing.nc")
    if flow is None:
        return Outputs()
    if prepared.models and prepared.split:
        outputs = train_and_score(
            prepared.models, forcing, flow, prepared.split, prepared.project.seed
        )
    else:
        outputs = Outputs(observed_table(forcing, flow))
    for name, model in prepared.models.items():
        model.save(folder / "models" / name)
    for name, table in vars(outputs).items():
        if table is not None:
            writers.write_table(table, folder / f"{name}.csv")
    return outputs


def _expected_files(project: Project) -> list[str]:
    """Enough of the run's files to refuse a clash before the work; publishing checks them all."""
    wanted = {
        _REPORT: True,
        **dict.fromkeys(("basin.gpkg", "hrus.tif", "hrus.csv"), project.basin),
        "rain.nc": project.rain,
        "forcing.nc": project.basin and project.rain,
        "hydrographs.csv": project.flow,
        "metrics.csv": project.model,
    }
    return [name for name, is_written in wanted.items() if is_written]


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _manifest(prepared: Prepared, hashes: dict[str, str], messages: list[str]) -> dict[str, Any]:
    versions = {"hydrogeo": __version__, "python": platform.python_version()}
    return {
        "seed": prepared.project.seed,
        "settings": prepared.project.model_dump(mode="json", exclude_none=True),
        "split": prepared.split and asdict(prepared.split),
        "variogram": prepared.variogram and asdict(prepared.variogram),
        "input_sha256": hashes,
        "versions": versions | {name: metadata.version(name) for name in _LIBRARIES},
        "warnings": messages,
    }
