"""The stage that makes the basin, its river and its HRUs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.config.terrain import BasinSettings, HruSettings
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import message
from hydrogeo.core.progress import stage
from hydrogeo.stations.locations import read_outlets
from hydrogeo.terrain.delineation import basin_from_boundary, delineate
from hydrogeo.terrain.hrus import HRUs, build_hrus
from hydrogeo.terrain.network.river import build_network
from hydrogeo.terrain.network.sites import as_places


@stage(message("Delineating the basin and its HRUs"))
def make_hrus(
    settings: BasinSettings, units: HruSettings, river: Mapping[str, Any] | None = None
) -> HRUs:
    """Delineate a project's basin, from its outlet or its boundary, and split it into HRUs."""
    shared = settings.dem_arguments() | settings.model_dump(
        include={"resolution_m", "stream_km2", "burn", "burn_m", "sinks"}
    )
    if settings.outlet:
        snapping = settings.model_dump(include={"snap_radius_m", "allow_cut"})
        basin = delineate(settings.dem_paths, **settings.outlet.model_dump(), **snapping, **shared)
    else:
        basin = basin_from_boundary(settings.dem_paths, settings.boundary, **shared)
    network = (
        None
        if river is None
        else build_network(basin, **river, snap_radius_m=settings.snap_radius_m)
    )
    return build_hrus(basin, **units.model_dump(), network=network)


def network_arguments(project: Project, flow: xr.DataArray | None) -> dict[str, Any] | None:
    """What `build_network` is to be given, if the project has a [network]."""
    network, outlet_gauge = project.network, project.flow.station if project.flow else None
    if network is None:
        return None
    gauges = None
    if flow is not None and "lon" in flow.coords:
        gauges = as_places(flow, message("flow gauges")).reset_index()
    elif flow is not None and flow.sizes["station"] == 1:
        outlet_gauge = flow["station"].item()
    elif flow is not None:
        raise InputError(
            "The network needs the places of the flow gauges. Give their table as 'stations' "
            "under [flow], with id, lon, lat and, if known, area_km2."
        )
    return {
        "gauges": gauges,
        "points": network.points and _read_points(network.points, network.crs),
        "outlet_gauge": outlet_gauge,
        **network.model_dump(include={"inflows", "subbasin_km2", "subbasins"}),
    }


def _read_points(path: Path, crs: Any) -> pd.DataFrame:
    points = read_outlets(path, crs)
    for point in points[points["problem"] != ""].itertuples():
        raise InputError(
            "{path}, point {point}: {problem}", path=path, point=point.id, problem=point.problem
        )
    return points
