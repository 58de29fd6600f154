"""Placing gauges, wanted points and dams on a basin's streams."""

import os
from collections.abc import Collection
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Geod

from hydrogeo.core.errors import (
    InputError,
    handling_warnings,
    ignoring_warnings,
    listing,
    suggestion,
    warn,
)
from hydrogeo.core.grid import WGS84, reproject_points
from hydrogeo.core.messages import Message, Severity, message
from hydrogeo.terrain.basin import Basin
from hydrogeo.terrain.outlet import GivenOutlet, Outlet, snap

GAUGE, POINT, INFLOW = "gauge", "point", "inflow"
OUTLET_ID = "outlet"

# Coordinates are often those of a village or of a rain gauge nearby. A site whose area is known is
# therefore sought this far away, if no stream of that area is near.
_WIDE_RADIUS_M = 5000.0
# How far the area found may be from the known one: to stop the search; to accept a stream that
# is far away, or a site that lies beyond the divide; and to accept a stream that is near.
_GOOD_AREA_GAP, _FAR_AREA_GAP, _NEAR_AREA_GAP = 0.03, 0.1, 0.25
_NOTABLE_AREA_GAP = 0.05
_OUTLET_SHARE = 0.99  # a gauge that drains this much of the basin measures its outlet


def as_places(given: Any, what: str) -> pd.DataFrame:
    """Return `lon`, `lat` and `area_km2` by id, from a table, a point layer or a record."""
    if given is None:
        return pd.DataFrame(columns=["lon", "lat", "area_km2"], dtype=float)
    if isinstance(given, xr.DataArray) and "station" in given.dims:
        given = given["station"].reset_coords().to_dataframe().rename_axis("id").reset_index()
    if isinstance(given, gpd.GeoDataFrame) and given.crs:
        points = given.geometry.to_crs(WGS84).representative_point()
        given = pd.DataFrame(given).assign(lon=points.x, lat=points.y)
    if not isinstance(given, pd.DataFrame) or not {"id", "lon", "lat"} <= set(given):
        problem = message("The {what} must have an id, a lon and a lat.", what=what)
        if isinstance(given, str | os.PathLike):
            raise InputError("{problem} Read the file into a table first.", problem=problem)
        raise InputError(problem)
    places = given.set_index(given["id"].astype(str)).reindex(columns=["lon", "lat", "area_km2"])
    if places.index.has_duplicates:
        repeated = listing(places.index[places.index.duplicated()].unique())
        raise InputError(
            "Among the {what}, the id {repeated} is repeated. Give each its own.",
            what=what,
            repeated=repeated,
        )
    return places.astype(float)


def place_sites(
    basin: Basin,
    gauges: pd.DataFrame,
    points: pd.DataFrame,
    inflows: Collection[str],
    outlet_gauge: str | None,
    snap_radius_m: float,
) -> pd.DataFrame:
    """Each site's `id`, `role`, `cell`, and the `lon`, `lat` and `snap_distance_m` of that cell.

    A gauge that is not in the basin is left out; a point or an inflow that is not is an error.
    """
    _require_distinct_ids(gauges, points, inflows, outlet_gauge)
    if outlet_gauge in gauges.index:
        lon, lat, area_km2 = gauges.loc[outlet_gauge]
        _require_at_outlet(str(outlet_gauge), basin, lon, lat, area_km2, snap_radius_m)
    found = {
        name: _placed(name, basin, lon, lat, area_km2, snap_radius_m)
        for name, lon, lat, area_km2 in pd.concat([gauges, points]).itertuples()
        if name != outlet_gauge
    }
    if lost := [name for name in [*points.index, *inflows] if found.get(name, True) is None]:
        raise InputError(
            "{lost} is outside the basin, or on no stream of its area_km2. Check its coordinates "
            "and its area, move the outlet downstream, or leave it out.",
            lost=listing(lost),
        )
    if outside := [name for name, outlet in found.items() if outlet is None]:
        warn(
            "These flow gauges are outside the basin, or on no stream of their area, and were "
            "not used: {gauges}. If one belongs in it, check its coordinates and its area_km2.",
            gauges=listing(outside, most=30),
            severity=Severity.NOTE,
        )
    placed = {name: outlet for name, outlet in found.items() if outlet}
    _warn_of_unlike_areas(placed, pd.concat([gauges, points])["area_km2"])
    outlet_gauge = outlet_gauge or _gauge_at_outlet(basin, placed, gauges.index)
    if outlet_gauge:
        placed[outlet_gauge] = basin._outlet
    if all(outlet.cell != basin._outlet.cell for outlet in placed.values()):
        placed[OUTLET_ID if OUTLET_ID not in placed else f"basin {OUTLET_ID}"] = basin._outlet

    measured = {*gauges.index, outlet_gauge}
    rows = [
        (
            name,
            INFLOW if name in inflows else GAUGE if name in measured else POINT,
            *_fields(outlet),
        )
        for name, outlet in placed.items()
    ]
    sites = pd.DataFrame(rows, columns=["id", "role", "cell", "lon", "lat", "snap_distance_m"])
    _check_shared_cells(sites)
    return sites


def _require_at_outlet(
    name: str, basin: Basin, lon: float, lat: float, area_km2: float, radius_m: float
) -> None:
    """Refuse, as the outlet's gauge, one that lies on a clearly smaller stream of the basin."""
    with ignoring_warnings():
        found = _on_stream(basin, lon, lat, area_km2, radius_m)
    if found is None or found.area_km2 >= (1 - _FAR_AREA_GAP) * basin.area_km2:
        return
    distance_m = Geod(ellps="WGS84").inv(lon, lat, basin._outlet.lon, basin._outlet.lat)[2]
    if distance_m > _WIDE_RADIUS_M or not np.isnan(area_km2):
        raise InputError(
            "The gauge {name} is named as the outlet's, but lies {distance_km:,.1f} km from it, "
            "and drains {area_km2:,.0f} of its {basin_km2:,.0f} km². Remove 'station' under [flow] "
            "to leave it where it is, or move the outlet to it.",
            name=name,
            distance_km=distance_m / 1000,
            area_km2=found.area_km2,
            basin_km2=basin.area_km2,
        )


def _warn_of_unlike_areas(placed: dict[str, Outlet], known_km2: pd.Series) -> None:
    gaps = pd.Series(
        {name: outlet.area_km2 / known_km2[name] - 1 for name, outlet in placed.items()}
    )
    if unlike := [
        f"{name} ({gap:+.0%})" for name, gap in gaps[gaps.abs() > _NOTABLE_AREA_GAP].items()
    ]:
        warn(
            "The area found differs from the known one at {sites}. Check their coordinates, or "
            "burn the streams.",
            sites=listing(unlike),
        )


def _fields(outlet: Outlet) -> tuple[int, float, float, float]:
    return outlet.cell, outlet.lon, outlet.lat, outlet.distance_m


def _require_distinct_ids(
    gauges: pd.DataFrame, points: pd.DataFrame, inflows: Collection[str], outlet_gauge: str | None
) -> None:
    if "date" in (*gauges.index, *points.index):
        raise InputError("No site can be called 'date', which titles a column. Rename it.")
    if shared := [name for name in points.index if name in gauges.index or name == outlet_gauge]:
        raise InputError(
            "{shared} names both a gauge and a point. Rename the point.", shared=listing(shared)
        )
    for name in inflows:
        if name == outlet_gauge:
            raise InputError(
                "The inflow '{name}' is the outlet, so nothing is left to model. Remove it.",
                name=name,
            )
        if name not in gauges.index:
            hint = suggestion(name, gauges.index)
            raise InputError(
                "The inflow '{name}' is none of the flow gauges. {hint}", name=name, hint=hint
            )


def _placed(name: str, basin: Basin, *place: float) -> Outlet | None:
    """Snapping speaks of an outlet, so its warnings are given the site's name."""
    doubts: list[Message] = []
    with handling_warnings(doubts.append):
        found = _on_stream(basin, *place)
    for doubt in doubts[-1:]:
        warn("Site {site}: {warning}", site=name, warning=doubt)
    return found


def _on_stream(
    basin: Basin, lon: float, lat: float, area_km2: float, radius_m: float
) -> Outlet | None:
    """The cell of a site, or None if it is on none of the basin's streams."""
    if np.isnan(lon + lat):
        return None
    is_inside = _is_inside(basin, lon, lat)
    if np.isnan(area_km2):
        near = _snapped(basin, GivenOutlet(lon, lat, None, radius_m))
        return near if near and (is_inside or near.area_km2 >= basin.stream_km2) else None

    def gap(outlet: Outlet | None) -> float:
        return abs(outlet.area_km2 / area_km2 - 1) if outlet else np.inf

    near = _snapped(basin, GivenOutlet(lon, lat, area_km2, radius_m))
    if gap(near) <= _GOOD_AREA_GAP:
        return near
    far = _snapped(basin, GivenOutlet(lon, lat, area_km2, max(radius_m, _WIDE_RADIUS_M)))
    if not is_inside:
        return far if gap(far) <= _GOOD_AREA_GAP else None
    if gap(near) <= _FAR_AREA_GAP:
        return near
    if gap(far) <= _FAR_AREA_GAP:
        return far
    return near if gap(near) <= _NEAR_AREA_GAP else None


def _snapped(basin: Basin, given: GivenOutlet) -> Outlet | None:
    try:
        return snap(basin._network, given)
    except InputError:  # no cell of the basin is within the radius
        return None


def _is_inside(basin: Basin, lon: float, lat: float) -> bool:
    raster = basin.mask.rio
    column, row = ~raster.transform() @ reproject_points(lon, lat, WGS84, raster.crs)
    is_on_raster = 0 <= row < raster.height and 0 <= column < raster.width
    return bool(is_on_raster and basin.mask.values[int(row), int(column)])


def _gauge_at_outlet(basin: Basin, placed: dict[str, Outlet], gauges: pd.Index) -> str | None:
    areas_km2 = {name: outlet.area_km2 for name, outlet in placed.items() if name in gauges}
    lowest = max(areas_km2, key=areas_km2.__getitem__, default=None)
    return (
        lowest if lowest and areas_km2[lowest] >= _OUTLET_SHARE * basin._outlet.area_km2 else None
    )


def _check_shared_cells(sites: pd.DataFrame) -> None:
    for _, together in sites.groupby("cell"):
        gauges = together["id"][together["role"] != POINT]
        if len(gauges) > 1:
            raise InputError(
                "The flow gauges {gauges} fall on one cell of the DEM, which cannot have two "
                "flows. Check their coordinates and areas, or exclude one under [flow].",
                gauges=listing(gauges),
            )
    is_shared = sites["cell"].duplicated(keep=False)
    if is_shared.any():
        warn(
            "Some sites fall on one cell of the DEM, and get the same flow: {sites}.",
            sites=listing(sites[is_shared].groupby("cell")["id"].agg(" = ".join)),
            severity=Severity.NOTE,
        )
