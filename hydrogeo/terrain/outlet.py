"""Moving an outlet onto the right stream."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from rasterio.warp import transform_bounds

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.grid import ELLIPSOID, WGS84, reproject_points
from hydrogeo.core.messages import Message, message
from hydrogeo.terrain.flow import FlowNetwork
from hydrogeo.terrain.tiles import Bounds, srtm_tile_name

SNAP_RADIUS_M = 500.0

# With no known area, an outlet moves to a stream that drains at least this much.
_STREAM_KM2 = 1.0
# A branch counts at a confluence when it drains this share of the other's area.
_NOTABLE_SHARE = 0.1
# Moving the whole radius must bring the area this much closer to the known one.
_AREA_GAIN_PER_RADIUS = 0.05


@dataclass(frozen=True)
class GivenOutlet:
    """An outlet as the user gave it."""

    lon: float
    lat: float
    area_km2: float | None
    snap_radius_m: float

    def __post_init__(self) -> None:
        if self.area_km2 is not None and not 0 < self.area_km2 < math.inf:
            raise InputError(
                "area_km2 must be positive, not {area_km2}. Leave it out if unknown.",
                area_km2=self.area_km2,
            )
        if not 0 <= self.snap_radius_m < math.inf:
            raise InputError(
                "snap_radius_m must be zero or a positive length, not {snap_radius_m}.",
                snap_radius_m=self.snap_radius_m,
            )


@dataclass(frozen=True)
class NearbyCells:
    """The land cells around a given outlet, nearest first."""

    cells: Integers
    lon: Floats
    lat: Floats
    distance_m: Floats


@dataclass(frozen=True)
class Outlet:
    """The cell that a given outlet was moved to, how far that is, and the area above it."""

    cell: int
    lon: float
    lat: float
    distance_m: float
    area_km2: float

    @property
    def description(self) -> Message:
        """The outlet's area and place, for a warning."""
        return message(
            "{area_km2:,.1f} km² at ({lon:.5f}, {lat:.5f}), {distance_m:.0f} m away",
            area_km2=self.area_km2,
            lon=self.lon,
            lat=self.lat,
            distance_m=self.distance_m,
        )


def locate(bounds: Bounds, crs: Any, lon: float, lat: float) -> tuple[float, float]:
    """Put a point in a DEM's CRS, or raise an error that says why it is not within its bounds."""

    def within(lon: float, lat: float) -> tuple[float, float] | None:
        if not (abs(lon) <= 360 and abs(lat) <= 90):
            return None
        x, y = map(float, reproject_points(lon, lat, WGS84, crs))
        return (x, y) if bounds[0] <= x < bounds[2] and bounds[1] < y <= bounds[3] else None

    if point := within(lon, lat):
        return point
    place = message("The outlet (lon {lon}, lat {lat})", lon=lon, lat=lat)
    if within(lat, lon):
        raise InputError(
            "{place} is off the DEM: longitude and latitude look swapped. Swap them.", place=place
        )
    west, south, east, north = transform_bounds(crs, WGS84, *bounds)
    extent = message(
        "which spans lon {west:.3f} to {east:.3f} and lat {south:.3f} to {north:.3f}",
        west=west,
        east=east,
        south=south,
        north=north,
    )
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        fix = message("Give them in decimal degrees")
    elif any(within(*point) for point in ((-lon, lat), (lon, -lat), (-lon, -lat))):
        fix = message("Check the signs: west and south are negative")
    else:
        fix = message(
            "Check the coordinates, or add the tile {tile}", tile=srtm_tile_name(lon, lat)
        )
    raise InputError(
        "{place} is off the DEM, {extent}. {fix}.", place=place, extent=extent, fix=fix
    )


def no_land_at(lon: float, lat: float) -> InputError:
    """Make the error for an outlet within a DEM's bounds, but in the sea or on a missing tile."""
    return InputError(
        "The outlet (lon {lon}, lat {lat}) is off the DEM: there is no land there. Check the "
        "coordinates, or add the tile {tile}.",
        lon=lon,
        lat=lat,
        tile=srtm_tile_name(lon, lat),
    )


def snap(network: FlowNetwork, given: GivenOutlet) -> Outlet:
    """Move an outlet to the nearby cell that best fits its area, or else to the nearest stream."""
    nearby = cells_around(network, given)
    areas_km2 = network.upstream_km2.flat[nearby.cells]

    def outlet_at(index: int) -> Outlet:
        return Outlet(
            cell=int(nearby.cells[index]),
            lon=float(nearby.lon[index]),
            lat=float(nearby.lat[index]),
            distance_m=float(nearby.distance_m[index]),
            area_km2=float(areas_km2[index]),
        )

    if given.area_km2 is not None:
        misfit = np.abs(np.log(areas_km2 / given.area_km2))
        misfit += _AREA_GAIN_PER_RADIUS * nearby.distance_m / max(given.snap_radius_m, 1)
        return outlet_at(int(misfit.argmin()))

    nearest, *others = map(outlet_at, _nearest_cell_of_each_reach(network, nearby.cells))
    rivals = [other for other in others if other.area_km2 >= _NOTABLE_SHARE * nearest.area_km2]
    if rivals:
        warn(
            "The outlet is near a confluence, so its stream is in doubt. The nearest was taken: "
            "{nearest}. Other candidates: {others}. Give area_km2 to decide.",
            nearest=nearest.description,
            others=listing((rival.description for rival in rivals), most=4),
        )
    if nearest.area_km2 < _STREAM_KM2:
        _warn_of_a_river_beyond(network, given, nearest.area_km2)
    return nearest


def _warn_of_a_river_beyond(network: FlowNetwork, given: GivenOutlet, taken_km2: float) -> None:
    """Warn of a river just outside the radius, where a DEM may put it on flat land."""
    wider = cells_around(network, replace(given, snap_radius_m=2 * given.snap_radius_m))
    areas_km2 = network.upstream_km2.flat[wider.cells]
    rivers = np.flatnonzero(areas_km2 >= max(_STREAM_KM2, taken_km2 / _NOTABLE_SHARE))
    if rivers.size:
        warn(
            "The outlet drains only {taken_km2:.2f} km², and a stream of {area_km2:,.1f} km² "
            "passes {distance_m:,.0f} m away. If that is your river, raise snap_radius_m and give "
            "area_km2, or burn the mapped streams in.",
            taken_km2=taken_km2,
            area_km2=float(areas_km2[rivers[0]]),
            distance_m=float(wider.distance_m[rivers[0]]),
        )


def cells_around(network: FlowNetwork, given: GivenOutlet) -> NearbyCells:
    """Find the land cells within an outlet's radius, or raise an error if there is none."""
    lon, lat = given.lon, given.lat
    radius_m = given.snap_radius_m
    elevation = network.elevation
    sizes = network.rows
    point = locate(elevation.rio.bounds(), elevation.rio.crs, lon, lat)
    column, row = map(int, ~elevation.rio.transform() @ point)
    reach = int(radius_m / min(sizes.width_m[row], sizes.height_m[row])) + 2
    rows, columns = np.mgrid[
        max(row - reach, 0) : min(row + reach + 1, elevation.shape[0]),
        max(column - reach, 0) : min(column + reach + 1, elevation.shape[1]),
    ].reshape(2, -1)
    x, y = elevation["x"].values[columns], elevation["y"].values[rows]
    lons, lats = reproject_points(x, y, elevation.rio.crs, WGS84)
    distances_m = ELLIPSOID.inv(np.full_like(lons, lon), np.full_like(lats, lat), lons, lats)[2]
    is_near = (distances_m <= radius_m) | ((rows == row) & (columns == column))
    kept = np.flatnonzero(is_near & (network.upstream_km2[rows, columns] > 0))
    is_sea = network.upstream_km2[row, column] == 0 and elevation.values[row, column] == 0
    if is_sea and network.has_sea_floor:
        in_the_sea = message(
            "The outlet (lon {lon}, lat {lat}) lies below sea level, in a hollow that reaches the "
            "edge of the DEM and was taken for the sea. Move it to the shore; or if that is land, "
            "mark its lowest point in sinks.",
            lon=lon,
            lat=lat,
        )
        if not kept.size:
            raise InputError(in_the_sea)
        warn(in_the_sea)
    if not kept.size:
        raise no_land_at(lon, lat)
    kept = kept[distances_m[kept].argsort(kind="stable")]
    cells = np.ravel_multi_index((rows[kept], columns[kept]), elevation.shape)
    return NearbyCells(cells, lons[kept], lats[kept], distances_m[kept])


def _nearest_cell_of_each_reach(network: FlowNetwork, cells: Integers) -> list[int]:
    """Pick a position in `cells` for each reach of stream, which a notable confluence ends."""
    area_km2 = network.upstream_km2.ravel()
    stream_km2 = min(_STREAM_KM2, 2 * _NOTABLE_SHARE * area_km2[cells].max())

    def ends_reach(cell: int) -> bool:
        joining_km2 = area_km2[network.downstream(cell)] - area_km2[cell]
        return bool(joining_km2 >= max(stream_km2, _NOTABLE_SHARE * area_km2[cell]))

    reach_of: dict[int, int] = {}
    nearest: list[int] = []
    # A stream may leave the search circle and bend back into it, so it is followed outside too.
    most_steps = 2 * int(np.sqrt(cells.size)) + 2
    for position in np.flatnonzero(area_km2[cells] >= stream_km2):
        path = [int(cells[position])]
        while path[-1] not in reach_of and not ends_reach(path[-1]) and len(path) < most_steps:
            path.append(int(network.downstream(path[-1])))
        reach = reach_of.get(path[-1], position)
        reach_of.update(dict.fromkeys(path, int(reach)))
        if reach == position:
            nearest.append(int(position))
    return nearest
