"""`hydrogeo export`: from a run folder to the files of another model."""

from pathlib import Path
from typing import Any

import pandas as pd
from dask import config

from hydrogeo.core.errors import InputError, OutputError, listing, recording_warnings, suggestion
from hydrogeo.core.files import FilePath
from hydrogeo.core.messages import message
from hydrogeo.core.progress import showing_progress, stage
from hydrogeo.core.timestep import TimeStep, period_name, step_of
from hydrogeo.export.formats import FORMATS, Format
from hydrogeo.export.source import Source, Terrain
from hydrogeo.forcing.river import flow_at_sites, is_lumped
from hydrogeo.forcing.steps import on_kept_days
from hydrogeo.interpolation.isohyets import period_of
from hydrogeo.runs.fingerprints import sha256_of
from hydrogeo.runs.folder import RunFolder, holding
from hydrogeo.runs.run import Run, open_run

_MEANT_FOR_EDITING = (".rvi", ".rvh", ".rvp", ".rvt", ".rvc", ".toml", ".yml", ".R", ".cli")


def export_run(
    folder: FilePath,
    to: str,
    out: FilePath,
    *,
    start: Any = None,
    end: Any = None,
    onto: FilePath | None = None,
    allow_gaps: bool = False,
    progress: bool = True,
) -> Path:
    """Write a run's weather, basin and flow for another model.

    Args:
        folder: The run folder.
        to: "swatplus", "swat2012", "raven", "wflow", "hms", "minerve", "neuralhydrology", "airgr",
            "geotiff" or "zarr".
        out: The folder for the files. An export that fails leaves it as it was.
        start: The first day, month or year; by default the run's.
        end: The last one.
        onto: The other model's own geometry: its sub-basins for SWAT and RS MINERVE, its grid
            for wflow.
        allow_gaps: Write the model's code for a gap, where it has one. Otherwise a gap that the
            model would take for weather is refused.
        progress: Show the stages on standard error.

    Returns:
        The folder `out`.
    """
    out = Path(out).expanduser()
    to = to.lower()
    onto = None if onto is None else Path(onto).expanduser()
    target = _format(to, onto)
    with (
        recording_warnings() as messages,
        showing_progress(progress),
        config.set(scheduler="synchronous"),  # one chunk in memory, and no cluster sees the files
    ):
        run = open_run(folder)
        source = _source(run, target.title, start, end, onto, allow_gaps)
        if source.step not in target.steps:
            raise InputError(
                "{title} needs daily weather, and the run in {folder} is by {step}. Run the "
                'project on daily records, or on hourly ones with step = "day".',
                title=target.title,
                folder=folder,
                step=period_name(source.step),
            )
        with (
            holding(out, "export") as held,
            stage(message("Writing the files for {title}", title=target.title)),
        ):
            _require_replaceable(held, to)
            target.write(source, held.staging)
            last_day = source.ends[-1] - pd.Timedelta(hours=1)
            held.publish(
                {
                    "to": to,
                    "run": run.folder.resolve().as_posix(),
                    "period": [source.time[0].date(), last_day.date()],
                    "onto": onto and onto.resolve().as_posix(),
                    "warnings": messages,
                    "sha256": _hashes(held.staging),
                }
            )
    return out


def _format(to: str, onto: Path | None) -> Format:
    if to not in FORMATS:
        raise InputError(
            "Unknown format '{target}'. {suggestion}", target=to, suggestion=suggestion(to, FORMATS)
        )
    if onto is not None and not FORMATS[to].takes_onto:
        takers = listing(name for name, other in FORMATS.items() if other.takes_onto)
        raise InputError(
            "--onto is for {takers}, not for {target}. Leave it out.", takers=takers, target=to
        )
    return FORMATS[to]


def _hashes(folder: Path) -> dict[str, str]:
    files = (file for file in sorted(folder.iterdir()) if file.suffix in _MEANT_FOR_EDITING)
    return {file.name: sha256_of(file) for file in files}


def _require_replaceable(held: RunFolder, to: str) -> None:
    """An export replaces one of its own format, unless the user has since worked on its files."""
    out = held.path
    earlier = held.earlier
    now = _hashes(out)
    if earlier.get("to", to) != to:
        raise OutputError(
            "{out} holds an export to {earlier_target}, which would be lost. Choose another "
            "folder.",
            out=out,
            earlier_target=earlier["to"],
        )
    written = earlier.get("sha256", {})
    if edited := [name for name in written if now.get(name, written[name]) != written[name]]:
        raise OutputError(
            "In {out}, {edited} changed after the last export, and that work would be lost. "
            "Choose another folder, or move that away.",
            out=out,
            edited=listing(edited),
        )


def _source(
    run: Run, target: str, start: Any, end: Any, onto: Path | None, allow_gaps: bool
) -> Source:
    """What the run offers over the period that was asked for."""
    cube = run.rain
    forcing = None if run.forcing is None else on_kept_days(run.forcing)
    has_own_step = forcing is run.forcing
    rain = cube if forcing is None else forcing["pr"]
    if rain is None:
        raise InputError(
            "The run in {folder} has no rain. Add [rain] to the project, and run it.",
            folder=run.folder,
        )
    last = rain.indexes["time"][-1]
    if step_of(rain) == TimeStep.HOUR:  # which may end within a day
        first, until = period_of(rain, start, end)
        period = slice(first, until if end else last)
    else:
        until_day = f"{last:%Y-%m-%d}" if step_of(rain) == TimeStep.DAY else f"{last:%Y-%m}"
        period = slice(*period_of(rain, start, end or until_day))
    flow_m3s = run.observed_m3s if has_own_step else None
    if flow_m3s is not None:
        flow_m3s = flow_m3s.reindex(rain.sel(time=period).indexes["time"])
    gauged_m3s = None
    if (
        has_own_step
        and forcing is not None
        and not is_lumped(forcing)
        and (flow := run.record("flow")) is not None
    ):
        gauged_m3s = flow_at_sites(forcing, flow).loc[period]
    boundary = run.layer("basin")
    return Source(
        folder=run.folder,
        target=target,
        cube=None if cube is None else cube.sel(time=period),
        forcing=None if forcing is None else forcing.sel(time=period),
        flow_m3s=flow_m3s if flow_m3s is not None and flow_m3s.count() else None,
        terrain=_terrain(run),
        boundary=None if boundary is None else boundary.geometry,
        lapse_c_per_km=_lapse_c_per_km(run),
        split=run.manifest.get("split") or {},
        onto=onto,
        allow_gaps=allow_gaps,
        gauged_m3s=gauged_m3s,
    )


def _lapse_c_per_km(run: Run) -> float:
    """The rate that the run applied, which is none if its stations had no heights."""
    places = run.station_table("tmax_places")
    if places is not None and ("elevation_m" not in places or places["elevation_m"].isna().all()):
        return 0
    return run.manifest.get("settings", {}).get("temperature", {}).get("lapse_c_per_km", 0)


def _terrain(run: Run) -> Terrain | None:
    if (hrus := run.hrus) is None:
        return None
    return Terrain(
        hrus=run.hru_table(len(hrus)),
        hru_raster=hrus.raster,
        elevation=hrus.basin.elevation,
        subbasins=None if hrus.subbasins is None else hrus.subbasins.set_index("subbasin"),
        outlet=hrus.basin.outlet.geometry,
        morphometry=run.table("morphometry").iloc[0],
        hypsometry_m=run.table("hypsometry")["elevation_m"].to_numpy(),
        sites=hrus.network.sites if hrus.network else None,
    )
