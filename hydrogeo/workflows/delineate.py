"""Many basins from one DEM."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import geopandas as gpd
import pandas as pd
import xarray as xr

from hydrogeo.core.errors import InputError, handling_warnings, listing, recording_warnings, warn
from hydrogeo.core.figures import house_style
from hydrogeo.core.files import FilePath, FilePaths, existing_file, safe_names
from hydrogeo.core.grid import WGS84, window_of
from hydrogeo.core.messages import Message, message, text_of
from hydrogeo.core.progress import showing_progress, stage, track
from hydrogeo.core.version import __version__
from hydrogeo.runs import terrain
from hydrogeo.runs.folder import holding
from hydrogeo.runs.tables import write_table
from hydrogeo.runs.terrain import write_terrain
from hydrogeo.stations.locations import read_outlets
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.coverage import first_window, overlapping_groups, route_around
from hydrogeo.terrain.delineation import CutBasin, basin_above, is_another_basin
from hydrogeo.terrain.flow import Conditioning, FlowNetwork
from hydrogeo.terrain.hrus import build_hrus, check_criteria
from hydrogeo.terrain.maps import main_rivers, overview_map
from hydrogeo.terrain.mosaic import Mosaic
from hydrogeo.terrain.outlet import SNAP_RADIUS_M, GivenOutlet

OK = "ok"

_FIRST_COLUMNS = ["id", "area_km2", "status", "reason", "warnings", "known_area_km2", "lon", "lat"]


@dataclass(frozen=True)
class _Outcome:
    """What came of one outlet: its row of the summary, with any `geometry`, and its warnings."""

    row: dict[str, Any]
    warnings: list[Message] = field(default_factory=list)
    rivers: gpd.GeoSeries | None = None


def delineate_many(
    dem: FilePaths,
    outlets: FilePath,
    out: FilePath,
    *,
    hru: Mapping[str, Any] | None = None,
    outlets_crs: Any = None,
    crs: Any = None,
    vertical_unit: str | None = None,
    resolution_m: float | None = None,
    snap_radius_m: float = SNAP_RADIUS_M,
    allow_cut: bool = False,
    stream_km2: float | None = None,
    progress: bool = True,
    **known: Unpack[Conditioning],
) -> pd.DataFrame:
    """Delineate many outlets, and write each one's basin and HRUs to a folder of its own.

    Outlets near one another share one routing. One that fails does not stop the rest.

    Args:
        dem: Files, as `read_dem` takes them.
        outlets: A table or a point layer with `id`, a place, and perhaps `area_km2`.
        out: The folder to write.
        hru: The arguments of `build_hrus`.
        outlets_crs: That of the table's x and y, if they are not degrees.
        crs: As in `read_dem`.
        vertical_unit: As in `read_dem`.
        resolution_m: As in `read_dem`.
        snap_radius_m: As in `delineate`.
        allow_cut: As in `delineate`.
        stream_km2: As in `delineate`.
        progress: Whether to show the progress.
        **known: `burn`, `burn_m` and `sinks`, as in `delineate`.

    Returns:
        The table `basins.csv`, with each basin's morphometry. Its `status` is "ok"; or, with a
        `reason`, "cut", "failed", or "mismatch" for an area over 25% from the known one.
    """
    table = read_outlets(outlets, outlets_crs)
    criteria = dict(hru or {})
    outcomes: dict[int, _Outcome] = {}
    relief = {}  # a thinned DEM for each window that was routed, by its bounds
    with recording_warnings(), showing_progress(progress):
        mosaic = Mosaic(dem, crs, resolution_m, vertical_unit)
        _check_shared_inputs(criteria, known)
        folder_names = safe_names(table["id"])
        with holding(Path(out).expanduser(), "delineate") as folder:
            folder.require_room_for(["basins.csv", "basins.gpkg", "overview.png"])
            for position, network, outlet in _networks(mosaic, table, snap_radius_m, known):
                if isinstance(network, InputError):
                    outcomes[position] = _failure(network)
                    continue
                make = partial(basin_above, network, outlet, allow_cut, stream_km2)
                own_folder = folder.staging / folder_names[position]
                outcomes[position] = _write_basin(make, outlet.area_km2, criteria, own_folder)
                if (bounds := network.elevation.rio.bounds()) not in relief:
                    relief[bounds] = _thinned(network.elevation)
                del network, make  # the next routing needs their memory
            summary = _write_summary(table, outcomes, list(relief.values()), folder.staging)
            folder.publish({"versions": {"hydrogeo": __version__}})
        _warn_once_for_each_cause(table["id"], outcomes)
    return summary


def _check_shared_inputs(criteria: dict[str, Any], known: Conditioning) -> None:
    """Say once, before the work, what would be wrong for every basin."""
    layers = criteria.get("layers") or {}
    check_criteria(layers, criteria.get("aspect", 0), criteria.get("min_area_km2", 0))
    for source in (*layers.values(), known.get("burn"), known.get("sinks")):
        path = source.get("path") if isinstance(source, dict) else source
        if isinstance(path, str | Path):
            existing_file(path)


def _failure(error: InputError) -> _Outcome:
    status = "cut" if isinstance(error, CutBasin) else "failed"
    return _Outcome({"status": status, "reason": text_of(error)})


def _write_basin(
    make: Callable[[], Basin], known_km2: float | None, criteria: dict[str, Any], folder: Path
) -> _Outcome:
    warnings: list[Message] = []
    try:
        with handling_warnings(warnings.append):
            basin = make()
            hrus = build_hrus(basin, **criteria)
    except InputError as error:
        return _failure(error)
    folder.mkdir()
    write_terrain(hrus, folder)
    terrain.write_basin_layers(hrus, None, folder)
    row = {
        "status": OK,
        "warnings": " ".join(warnings),
        **basin.outlet.iloc[0][["lon", "lat", "snap_distance_m"]],
        **basin.morphometry,
        "hrus": len(hrus),
        "folder": folder.name,
        "geometry": basin.geometry.to_crs(WGS84)[0],
    }
    if is_another_basin(basin.area_km2, known_km2):
        row["status"] = "mismatch"
        row["reason"] = message(
            "The basin found has {area_km2:,.1f} km², and the known area is {known_km2:,.1f} "
            "km². Check the outlet and the area, or raise snap_radius_m.",
            area_km2=basin.area_km2,
            known_km2=known_km2,
        )
    return _Outcome(row, warnings, main_rivers(basin.streams, basin.area_km2))


def _warn_once_for_each_cause(ids: pd.Series, outcomes: dict[int, _Outcome]) -> None:
    """Warnings of one template, and of one layer, have one cause. The gravest come first."""
    causes: dict[Any, dict[str, Message]] = defaultdict(dict)
    for position in sorted(outcomes):
        for text in outcomes[position].warnings:
            causes[text.templates, text.values.get("layer")][ids[position]] = text
    for texts in sorted(causes.values(), key=lambda own: -max(t.severity for t in own.values())):
        name, text = max(texts.items(), key=lambda item: item[1].severity)
        if len(texts) == 1:
            warn("Basin {basin}: {warning}", basin=name, warning=text, severity=text.severity)
        else:
            warn(
                "{count} basins ({basins}) have a warning like this one of {basin}; see "
                "basins.csv. {warning}",
                count=len(texts),
                basins=listing(texts, most=4),
                basin=name,
                warning=text,
                severity=text.severity,
            )


def _write_summary(
    outlets: pd.DataFrame, outcomes: dict[int, _Outcome], relief: list[xr.DataArray], folder: Path
) -> pd.DataFrame:
    given = outlets.rename(columns={"area_km2": "known_area_km2"}).drop(columns="problem")
    rows = [row | outcomes[position].row for position, row in given.to_dict("index").items()]
    found = pd.DataFrame(rows)
    found = found.reindex(columns=list(dict.fromkeys([*_FIRST_COLUMNS, *found])))
    summary = found.drop(columns="geometry", errors="ignore")
    is_ok = found["status"] == OK
    write_table(summary, folder / "basins.csv")
    if is_ok.any():
        basins = gpd.GeoDataFrame(found[is_ok], crs=WGS84)
        terrain.write_layers({"basins": basins}, folder / "basins.gpkg")
        rivers = pd.concat([each.rivers for each in outcomes.values()])
        with house_style():
            figure = overview_map(basins, summary[~is_ok], relief, rivers)
            figure.savefig(folder / "overview.png", dpi=170, bbox_inches="tight")
    # As objects, the reasons stay messages that the terminal can translate.
    reasons = [row.get("reason") for row in rows]
    return summary.assign(reason=pd.Series(reasons, dtype=object))


def _networks(
    mosaic: Mosaic, table: pd.DataFrame, snap_radius_m: float, known: Conditioning
) -> Iterator[tuple[int, FlowNetwork | InputError, Any]]:
    """Yield each outlet's position, its routed network or else its error, and the outlet itself."""
    outlets = []
    windows = []
    for row in table.itertuples():
        try:
            if row.problem:
                raise InputError(row.problem)
            known_km2 = row.area_km2 if pd.notna(row.area_km2) else None
            outlet = GivenOutlet(row.lon, row.lat, known_km2, snap_radius_m)
            windows.append(first_window(mosaic, outlet))
            outlets.append((row.Index, outlet))
        except InputError as error:
            yield row.Index, error, None
    for members, window in overlapping_groups(windows):
        group = [outlets[member] for member in members]
        try:
            with stage(
                message(
                    "Routing the DEM around {count} of {total} outlets",
                    count=len(group),
                    total=len(table),
                )
            ):
                network = route_around(mosaic, window, [outlet for _, outlet in group], **known)
        except InputError as error:
            yield from ((position, error, None) for position, _ in group)
            continue
        for position, outlet in track(group, message("basins")):
            yield position, network, outlet
        del network


def _thinned(elevation: xr.DataArray) -> xr.DataArray:
    """Enough of a DEM to shade a map with."""
    step = max(elevation.shape) // 1500 + 1
    return window_of(elevation, (slice(None, None, step),) * 2).copy()
