"""`hydrogeo rain`: a cube for a boundary or a box, with no DEM and no project file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hydrogeo.config.project import Project
from hydrogeo.core.errors import recording_warnings
from hydrogeo.core.messages import message
from hydrogeo.core.parallel import computing_on
from hydrogeo.core.progress import showing_progress, stage
from hydrogeo.export.cubes import write_cube
from hydrogeo.pipeline.preparation import prepare
from hydrogeo.workflows.run import run_settings


def make_rain_cube(
    keys: Mapping[str, str | float | Sequence[float] | None],
    out: Path,
    scheduler: str | None,
    progress: bool,
) -> Path:
    """Run a [rain] section alone: to a .nc or .zarr cube, or else to a run folder."""
    rain: dict[str, Any] = {key: value for key, value in keys.items() if value is not None}
    settings = Project.parse({"rain": rain}, "hydrogeo rain", context=Path())
    if out.suffix not in (".nc", ".zarr"):
        return run_settings(settings, "Rainfall", out, scheduler, progress).folder / "rain.nc"
    with recording_warnings(), showing_progress(progress), computing_on(scheduler):
        rainfall = prepare(settings).rainfall
        assert rainfall is not None
        with stage(message("Writing the rain cube")):
            write_cube(rainfall.cube, out)
    return out
