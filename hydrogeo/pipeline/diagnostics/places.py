"""Whether the stations lie where they can: near the basin, and not on the ice."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.grid import ELLIPSOID, WGS84, reproject_points, shapes_of
from hydrogeo.core.messages import Message, Severity, message
from hydrogeo.stations.variables import variable_of

# Daily rain is hardly correlated beyond the first; temperature and PET reach further.
_FAR_KM = {"pr": 50}
_OTHERS_FAR_KM, _ASTRAY_KM, _ABSURD_KM = 150, 300, 1000
_ANTARCTIC_LAT, _ARCTIC_LAT = -60, 75


def distances_km(lon: Floats, lat: Floats, area: object) -> Floats:
    """From each point to the nearest part of a basin or of polygons; 0 inside them."""
    outline = shapes_of(area).to_crs(WGS84).make_valid().union_all().simplify(0.002)
    ends = shapely.get_coordinates(shapely.shortest_line(shapely.points(lon, lat), outline))
    return ELLIPSOID.inv(*ends[::2].T, *ends[1::2].T)[2] / 1000


def describe_places(record: xr.DataArray, area: object | None) -> Message:
    """Where the stations lie, in words that show a swap or a lost sign."""
    lon, lat = record["lon"].values, record["lat"].values
    extent = message(
        "lon {west:.2f} to {east:.2f}, lat {south:.2f} to {north:.2f}",
        west=lon.min(),
        east=lon.max(),
        south=lat.min(),
        north=lat.max(),
    )
    if area is None:
        return extent
    away_km = distances_km(lon, lat, area)
    return message(
        "{extent}; {inside} inside the basin, the nearest {nearest_km:,.0f} km and the farthest "
        "{farthest_km:,.0f} km from it",
        extent=extent,
        inside=int((away_km == 0).sum()),
        nearest_km=away_km.min(),
        farthest_km=away_km.max(),
    )


def check_places(record: xr.DataArray, area: object | None, section: str) -> None:
    """Name stations that are far from the area, and the slip that would explain it."""
    variable, lon, lat = variable_of(record), record["lon"].values, record["lat"].values
    if area is None:
        if np.median(lat) < _ANTARCTIC_LAT or np.median(lat) > _ARCTIC_LAT:
            warn(
                "The {variable} stations lie near a pole, at latitude {lat:.0f}. Likely cause: lon "
                "and lat are swapped, or 'crs' under [{section}] has the wrong hemisphere.",
                variable=variable.label,
                lat=np.median(lat),
                section=section,
                severity=Severity.GRAVE,
            )
        return

    away_km = distances_km(lon, lat, area)
    slips = pd.Series(None, record["station"].values, dtype=object)
    if away_km.max() > _ASTRAY_KM:
        for slip, *mended in _slips(lon, lat):
            is_possible = np.abs(mended[1]) <= 90
            mended_km = distances_km(mended[0], np.where(is_possible, mended[1], 0), area)
            is_mended = is_possible & (away_km > _ASTRAY_KM) & (mended_km < _ASTRAY_KM / 2)
            slips[is_mended & slips.isna()] = [slip]
    if slips.count():
        finding = message(
            "The {variable} station {stations} lies {distance_km:,.0f} km from the basin, and "
            "would lie by it if {slip}. Correct the table of 'stations', or 'crs', under "
            "[{section}].",
            variable=variable.label,
            stations=listing(slips.dropna().index),
            distance_km=away_km[slips.notna()].min(),
            slip=listing(slips.dropna().unique()),
            section=section,
        )
        if away_km.min() > _ABSURD_KM:
            raise InputError(finding)
        warn(finding, severity=Severity.GRAVE)
    elif away_km.min() > _FAR_KM.get(variable.name, _OTHERS_FAR_KM):
        warn(
            "The nearest {variable} station is {distance_km:,.0f} km from the basin, too far to "
            "tell its weather. Check the outlet and the table of 'stations' under [{section}], or "
            "use a gridded product.",
            variable=variable.label,
            distance_km=away_km.min(),
            section=section,
            severity=Severity.GRAVE,
        )


def _slips(lon: Floats, lat: Floats) -> Iterator[tuple[Message, Floats, Floats]]:
    """Each usual mistake in a station table, and the places without it."""
    yield message("the longitude had the other sign"), -lon, lat
    yield message("the latitude had the other sign"), lon, -lat
    yield message("both coordinates had the other sign"), -lon, -lat
    yield message("lon and lat were swapped"), lat, lon
    # Near the pole, where a southern northing lands, meridians converge: so try every zone.
    is_north = np.median(lat) >= 0
    own_zone = int((np.median(lon) + 180) // 6) + 1
    for zone in sorted(range(1, 61), key=lambda zone: abs(zone - own_zone))[:21]:
        north, south = 32600 + zone, 32700 + zone
        x, y = reproject_points(lon, lat, WGS84, north if is_north else south)
        mended = reproject_points(x, y, south if is_north else north, WGS84)
        if np.isfinite(mended).all():
            yield message("its UTM zone were in the other hemisphere"), *mended
    for zones in (-1, 1):
        yield message("its UTM zone were the next one"), lon + 6 * zones, lat
