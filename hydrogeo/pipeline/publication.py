"""The last stages of a run: its maps, its manifest and its report."""

import os
import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from hydrogeo.core import messages
from hydrogeo.core.files import write_json
from hydrogeo.core.messages import message
from hydrogeo.core.progress import stage
from hydrogeo.core.version import __version__
from hydrogeo.export.cubes import write_cube
from hydrogeo.pipeline.facts import describe
from hydrogeo.pipeline.preparation import Prepared, input_files
from hydrogeo.report.run.contents import contents_of
from hydrogeo.report.run.outline import write_report
from hydrogeo.runs import terrain
from hydrogeo.runs.fingerprints import library_versions
from hydrogeo.runs.folder import MESSAGES, REPORT, staged_manifest
from hydrogeo.runs.run import Run
from hydrogeo.runs.stages import Stages
from hydrogeo.terrain.mosaic import Mosaic


def write_maps(prepared: Prepared, stages: Stages) -> None:
    """Write the rain cube, its variance, and basin.gpkg."""
    hrus, rainfall = prepared.hrus, prepared.rainfall
    if rainfall:
        for name, cube in {"rain.nc": rainfall.cube, "rain_variance.nc": rainfall.variance}.items():
            if cube is not None:
                stages.write(name, partial(_write_cube, cube, name))
        if rainfall.region is not None:
            stages.write("basin.gpkg", partial(terrain.write_boundary, rainfall.region))
    if hrus:
        thiessen = rainfall.thiessen if rainfall else None
        stages.write("basin.gpkg", partial(terrain.write_basin_layers, hrus, thiessen))


def manifest_of(
    prepared: Prepared, title: str, default_model: str | None, out: Path, stages: Stages
) -> dict[str, Any]:
    """Return what run.json says of the inputs and the settings. `title` serves if they lack one."""
    project, rainfall = prepared.project, prepared.rainfall
    versions = {"hydrogeo": __version__, "python": platform.python_version()}
    return {
        "title": project.title or title,
        "seed": project.seed,
        "settings": project.model_dump(
            mode="json", exclude_none=True, exclude={"language"} - project.model_fields_set
        ),
        "working_folder": _working_folder_from(out),
        "split": prepared.split and asdict(prepared.split),
        "interpolation": rainfall.method.as_json() if rainfall and rainfall.method else None,
        "models": list(prepared.models),
        "default_model": default_model,
        "changes": prepared.records.changes,
        "input_sha256": {
            path.as_posix(): stages.fingerprints.sha256(path) for path in _files_read(prepared)
        },
        "versions": versions | library_versions(),
    }


def report_on(
    staging: Path, prepared: Prepared, manifest: Mapping[str, Any], warnings: Sequence[str]
) -> None:
    """Note the run's texts, and draw its report from the files that are staged."""
    texts = {
        "facts": [text for labelled in describe(prepared).items() for text in labelled],
        "changes": prepared.records.changes,
        "flag_details": prepared.records.flags["detail"].tolist(),
        "warnings": warnings,
    }
    stored = {group: list(map(messages.as_json, each)) for group, each in texts.items()}
    write_json(staging / MESSAGES, stored)
    with stage(message("Drawing the report")):
        run = Run(staging, staged_manifest(staging, manifest))
        language = prepared.project.language
        write_report(contents_of(run), run.messages("warnings"), staging / REPORT, language)


def _write_cube(cube: xr.DataArray, name: str, folder: Path) -> None:
    with stage(message("Writing {name}", name=name)):
        write_cube(cube, folder / name)


def _working_folder_from(out: Path) -> str:
    """Where relative paths start, as seen from the run folder, so that both can be moved."""
    try:
        return Path(os.path.relpath(Path.cwd(), out.resolve())).as_posix()
    except ValueError:  # on another drive
        return Path.cwd().as_posix()


def _files_read(prepared: Prepared) -> list[Path]:
    """List the files that the run read; of a folder of tiles, only those around the basin."""
    project, dem = prepared.project, prepared.project.terrain
    if not (dem and prepared.hrus):
        return input_files(project.model_copy(update={"basin": None, "hru": None}))
    window = prepared.hrus.basin.elevation.rio.bounds()
    return Mosaic(dem.dem_paths, **dem.dem_arguments()).files(window) + input_files(project)
