"""Moving an outlet onto the right stream."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from hydrogeo.arrays import Floats, Integers
from hydrogeo.errors import InputError, listing, warn
from hydrogeo.grid import ELLIPSOID, WGS84, reproject_points
from hydrogeo.terrain.edges import srtm_tile_name
from hydrogeo.terrain.flow import FlowNetwork
from hydrogeo.terrain.surface import measure_cells

_STREAM_KM2 = 1.0
# A branch counts at a confluence when it drains this share of the other's area.
_NOTABLE_SHARE = 0.1
# Moving the whole radius must bring the area this much closer to the known one.
_AREA_GAIN_PER_RADIUS = 0.05


@dataclass(frozen=True)
class Outlet:
    """A cell near the given point."""

    cell: int
    lon: float
    lat: float
    distance_m: float
    area_km2: float

    def __str__(self) -> str:
        return (
            f"{self.area_km2:,.1f} km² at ({self.lon:.5f}, {self.lat:.5f}), "
            f"{self.distance_m:.0f} m away"
        )


def locate(dem: xr.DataArray, lon: float, lat: float) -> tuple[int, int]:
    """The row and column under a point, or an error that says why there is none."""
    cell = _cell_under(dem, lon, lat)
    if cell is not None:
        return cell
    place = f"The outlet (lon {lon}, lat {lat})"
    if _cell_under(dem, lat, lon) is not None:
        raise InputError(f"{place} is off the DEM: longitude and latitude look swapped. Swap them.")
    west, south, east, north = dem.rio.transform_bounds(WGS84)
    extent = f"which spans lon {west:.3f} to {east:.3f} and lat {south:.3f} to {north:.3f}"
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        fix = "Give them in decimal degrees"
    elif any(_cell_under(dem, a * lon, b * lat) for a, b in ((-1, 1), (1, -1), (-1, -1))):
        fix = "Check the signs: west and south are negative"
    else:
        fix = f"Check the coordinates, or add the tile {srtm_tile_name(lon, lat)}"
    raise InputError(f"{place} is off the DEM, {extent}. {fix}.")


def _cell_under(dem: xr.DataArray, lon: float, lat: float) -> tuple[int, int] | None:
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        return None
    x, y = reproject_points(lon, lat, WGS84, dem.rio.crs)
    column, row = ~dem.rio.transform() @ (float(x), float(y))
    is_inside = 0 <= row < dem.shape[0] and 0 <= column < dem.shape[1]
    return (int(row), int(column)) if is_inside else None


def snap(
    network: FlowNetwork, lon: float, lat: float, area_km2: float | None, radius_m: float
) -> Outlet:
    """The cell within the radius that best fits the known area, or else the nearest stream."""
    cells, lons, lats, distances_m = _cells_around(network.elevation, lon, lat, radius_m)
    areas_km2 = network.upstream_km2.flat[cells]

    def outlet_at(index: int) -> Outlet:
        values = (lons[index], lats[index], distances_m[index], areas_km2[index])
        return Outlet(int(cells[index]), *map(float, values))

    if area_km2 is not None:
        cost = np.abs(np.log(areas_km2 / area_km2))
        cost += _AREA_GAIN_PER_RADIUS * distances_m / max(radius_m, 1)
        return outlet_at(int(cost.argmin()))

    nearest, *others = map(outlet_at, _nearest_cell_of_each_reach(network, cells))
    rivals = [other for other in others if other.area_km2 >= _NOTABLE_SHARE * nearest.area_km2]
    if rivals:
        warn(
            f"The outlet is near a confluence, so its stream is in doubt. The nearest was taken: "
            f"{nearest}. Other candidates: {listing(rivals, most=4)}. Give area_km2 to decide."
        )
    return nearest


def _cells_around(
    elevation: xr.DataArray, lon: float, lat: float, radius_m: float
) -> tuple[Integers, Floats, Floats, Floats]:
    """Valid cells within the radius, nearest first: index, longitude, latitude and distance."""
    row, column = locate(elevation, lon, lat)
    sizes = measure_cells(elevation[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2])
    reach = int(radius_m / min(sizes.width_m.min(), sizes.height_m.min())) + 1
    rows, columns = np.mgrid[
        max(row - reach, 0) : min(row + reach + 1, elevation.shape[0]),
        max(column - reach, 0) : min(column + reach + 1, elevation.shape[1]),
    ].reshape(2, -1)
    x, y = elevation["x"].values[columns], elevation["y"].values[rows]
    lons, lats = reproject_points(x, y, elevation.rio.crs, WGS84)
    distances_m = ELLIPSOID.inv(np.full_like(lons, lon), np.full_like(lats, lat), lons, lats)[2]
    is_near = (distances_m <= radius_m) | ((rows == row) & (columns == column))
    kept = np.flatnonzero(is_near & ~np.isnan(elevation.values[rows, columns]))
    if not kept.size:
        raise InputError(
            f"The outlet (lon {lon}, lat {lat}) is off the DEM: there are no heights there. "
            f"Check the coordinates, or add the tile {srtm_tile_name(lon, lat)}."
        )
    kept = kept[distances_m[kept].argsort(kind="stable")]
    cells = np.ravel_multi_index((rows[kept], columns[kept]), elevation.shape)
    return cells, lons[kept], lats[kept], distances_m[kept]


def _nearest_cell_of_each_reach(network: FlowNetwork, cells: Integers) -> list[int]:
    """Positions in `cells`, which come nearest first. A reach ends at a notable confluence."""
    area_km2, downstream = network.upstream_km2.ravel(), network.directions.idxs_ds
    stream_km2 = min(_STREAM_KM2, 2 * _NOTABLE_SHARE * area_km2[cells].max())

    def ends_reach(cell: int) -> bool:
        joining_km2 = area_km2[downstream[cell]] - area_km2[cell]
        return bool(joining_km2 >= max(stream_km2, _NOTABLE_SHARE * area_km2[cell]))

    reach_of: dict[int, int] = {}
    nearest: list[int] = []
    # A stream may leave the search circle and bend back into it, so it is followed outside too.
    steps = 2 * int(np.sqrt(cells.size)) + 2
    for position in np.flatnonzero(area_km2[cells] >= stream_km2):
        path = [int(cells[position])]
        while path[-1] not in reach_of and not ends_reach(path[-1]) and len(path) < steps:
            path.append(int(downstream[path[-1]]))
        reach = reach_of.get(path[-1], position)
        reach_of.update(dict.fromkeys(path, int(reach)))
        if reach == position:
            nearest.append(int(position))
    return nearest
