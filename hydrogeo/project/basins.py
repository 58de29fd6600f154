"""Many basins from one DEM."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

import geopandas as gpd
import pandas as pd
import xarray as xr

from hydrogeo.errors import InputError, handling_warnings, recording_warnings
from hydrogeo.files import FilePath, FilePaths, existing_file, safe_names
from hydrogeo.grid import WGS84, window_of
from hydrogeo.progress import showing_progress, stage, track
from hydrogeo.project import writers
from hydrogeo.project.folder import holding
from hydrogeo.project.outlets import read_outlets
from hydrogeo.report.maps import overview_map
from hydrogeo.report.style import house_style
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.delineation import CutBasin, basin_above
from hydrogeo.terrain.flow import Conditioning
from hydrogeo.terrain.hrus import build_hrus
from hydrogeo.terrain.mosaic import Mosaic
from hydrogeo.terrain.outlet import SNAP_RADIUS_M
from hydrogeo.terrain.windows import Wanted, first_window, neighbourhoods, route_around
from hydrogeo.version import __version__

OK = "ok"

_FIRST_COLUMNS = ["id", "area_km2", "status", "reason", "warnings", "known_area_km2", "lon", "lat"]


def delineate_many(
    dem: FilePaths,
    outlets: FilePath,
    out: FilePath,
    *,
    hru: Mapping[str, Any] | None = None,
    outlets_crs: Any = None,
    crs: Any = None,
    resolution_m: float | None = None,
    snap_radius_m: float = SNAP_RADIUS_M,
    allow_cut: bool = False,
    stream_km2: float | None = None,
    progress: bool = True,
    **known: Unpack[Conditioning],
) -> pd.DataFrame:
    """Write each outlet's basin and HRUs to a folder under `out`, and return `basins.csv`.

    `outlets` is a table or a point layer with `id`, a place and perhaps `area_km2`. `hru` holds
    the arguments of `build_hrus`, and the other options are `delineate`'s. Outlets near one
    another share one routing. One that fails gets the `status` "cut" or "failed" and a `reason`,
    and the rest go on.
    """
    table, mosaic, hru = (
        read_outlets(outlets, outlets_crs),
        Mosaic(dem, crs, resolution_m),
        hru or {},
    )
    _require_files([*hru.get("layers", {}).values(), known.get("burn"), known.get("sinks")])
    rows: dict[int, dict[str, Any]] = defaultdict(dict)
    names, shapes, relief = safe_names(table["id"]), {}, {}
    with (
        recording_warnings(),
        showing_progress(progress),
        holding(Path(out).expanduser(), "delineate") as folder,
    ):
        folder.require_room_for(["basins.csv", "basins.gpkg", "overview.png"])
        for position, found in _networks(mosaic, table, snap_radius_m, known):
            messages: list[str] = []
            try:
                if isinstance(found, InputError):
                    raise found
                with handling_warnings(messages.append):
                    basin = basin_above(found[0], found[1], allow_cut, stream_km2)
                    hrus = build_hrus(basin, **hru)
            except InputError as error:
                rows[position] = {
                    "status": "cut" if isinstance(error, CutBasin) else "failed",
                    "reason": str(error),
                }
                continue
            (folder.staging / names[position]).mkdir()
            writers.write_terrain(hrus, None, folder.staging / names[position])
            rows[position] = _summary(basin) | {
                "hrus": len(hrus),
                "warnings": " ".join(messages),
                "folder": names[position],
            }
            shapes[position] = basin.geometry.to_crs(WGS84)[0]
            if found[0].elevation.rio.bounds() not in relief:
                relief[found[0].elevation.rio.bounds()] = _thinned(found[0].elevation)
            del basin, hrus, found  # the next routing needs their memory

        summary = pd.DataFrame.from_dict(rows, "index").sort_index()
        given = table.rename(columns={"area_km2": "known_area_km2"}).drop(columns="problem")
        summary = summary.combine_first(given)[
            [*summary, *given.columns.difference(summary.columns)]
        ]
        summary = summary.reindex(columns=list(dict.fromkeys([*_FIRST_COLUMNS, *summary])))
        writers.write_table(summary, folder.staging / "basins.csv")
        if shapes:
            basins = gpd.GeoDataFrame(
                summary.loc[list(shapes)], geometry=list(shapes.values()), crs=WGS84
            )
            basins.to_file(folder.staging / "basins.gpkg", layer="basins")
            with house_style():
                overview_map(basins, summary[summary["status"] != OK], [*relief.values()]).savefig(
                    folder.staging / "overview.png", dpi=170, bbox_inches="tight"
                )
        folder.publish({"versions": {"hydrogeo": __version__}})
    return summary


def _require_files(sources: list[Any]) -> None:
    """A path that is wrong is wrong for every basin, and is said once."""
    for source in sources:
        path = source.get("path") if isinstance(source, dict) else source
        if isinstance(path, str | Path):
            existing_file(path)


def _networks(
    mosaic: Mosaic, table: pd.DataFrame, snap_radius_m: float, known: Conditioning
) -> Iterator[tuple[int, Any]]:
    """Each outlet's position, with its routed network and itself; or else with its error."""
    wanted, windows = [], []
    for row in table.itertuples():
        try:
            if row.problem:
                raise InputError(row.problem)
            outlet = Wanted(
                row.lon, row.lat, row.area_km2 if pd.notna(row.area_km2) else None, snap_radius_m
            )
            windows.append(first_window(mosaic, outlet))
            wanted.append((row.Index, outlet))
        except InputError as error:
            yield row.Index, error
    for members, window in neighbourhoods(windows):
        group = [wanted[member] for member in members]
        try:
            with stage(f"Routing the DEM around {len(group)} of {len(table)} outlets"):
                network = route_around(mosaic, window, [outlet for _, outlet in group], **known)
        except InputError as error:
            yield from ((position, error) for position, _ in group)
            continue
        for position, outlet in track(group, "basins"):
            yield position, (network, outlet)
        del network


def _summary(basin: Basin) -> dict[str, Any]:
    outlet = basin.outlet.iloc[0][["lon", "lat", "snap_distance_m"]]
    return {"status": OK, **outlet, **basin.morphometry}


def _thinned(elevation: xr.DataArray) -> xr.DataArray:
    """Enough of a DEM to shade a map with."""
    step = max(elevation.shape) // 1500 + 1
    return window_of(elevation, (slice(None, None, step),) * 2).copy()
