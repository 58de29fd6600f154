"""Warnings about single stations: where they lie, and the faults of those that matter."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from hydrogeo.config.project import Project
from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, ignoring_warnings, listing, warn
from hydrogeo.core.grid import ELLIPSOID, WGS84, reproject_points, shapes_of
from hydrogeo.core.messages import Message, Severity, joined, message
from hydrogeo.forcing.records import placed
from hydrogeo.interpolation.fields import interpolate
from hydrogeo.samples.split import Split
from hydrogeo.stations.quality.flags.finding import flag_name
from hydrogeo.stations.variables import variable_of
from hydrogeo.terrain.basin import Basin

_NOTABLE_WEIGHT = 0.01
_DAYS_TO_WEIGH = 12
# A gauge drifts if its catch changes by this factor, over so many days, and it has this weight.
_NOTABLE_DRIFT, _DAYS_TO_COMPARE, _WEIGHT_TO_MATTER = 1.4, 700, 0.1

# Daily rain is hardly correlated beyond the first; temperature and PET reach further.
_FAR_KM = {"pr": 50}
_OTHERS_FAR_KM, _ASTRAY_KM, _ABSURD_KM = 150, 300, 1000
_ANTARCTIC_LAT, _ARCTIC_LAT = -60, 75


def warn_of_flagged_weight(
    record: xr.DataArray, flags: pd.DataFrame, basin: Basin, section: str, **interpolation: Any
) -> None:
    """Name the flagged stations that give 1% or more of the basin's mean."""
    flags_by_station = flags[flags["variable"] == record.name].groupby("station")["flag"].unique()
    weights = pd.Series(
        {
            station: _weight_in_basin(placed(record, basin), station, basin, interpolation)
            for station in flags_by_station.index
        },
        dtype=float,
    )
    weights = weights[weights.abs() >= _NOTABLE_WEIGHT].sort_values(ascending=False, kind="stable")
    if weights.empty:
        return
    named = (
        message(
            "{station} {weight:.0%} ({flags})",
            station=station,
            weight=weight,
            flags=joined(map(flag_name, flags_by_station[station])),
        )
        for station, weight in weights.items()
    )
    warn(
        "Flagged stations carry {weight:.0%} of the basin's {variable}: {stations}. See "
        'stations/flags.csv. To leave one out, add exclude = ["{heaviest}"] under [{section}]; '
        "drop_flagged leaves out readings only.",
        weight=weights.sum(),
        variable=variable_of(record).label,
        stations=listing(named, most=30),
        heaviest=weights.index[0],
        section=section,
    )


def warn_of_drifting_gauges(gauges: xr.DataArray, basin: Basin, split: Split) -> None:
    """Name those whose catch, against the others', is not in the test what it was in training."""
    rain_mm = gauges.transpose("time", "station").to_pandas()
    is_train, is_test = (split.covers(period, rain_mm.index) for period in ("train", "test"))
    # Each as a share of its training mean, so that a wet gauge that closes changes nothing.
    relative = rain_mm / rain_mm[is_train].mean()
    factors = _catch_against_others(relative[is_test]) / _catch_against_others(relative[is_train])
    factors = factors[(factors > _NOTABLE_DRIFT) | (factors < 1 / _NOTABLE_DRIFT)]
    named = [
        message("{station} (× {factor:.2f})", station=station, factor=factor)
        for station, factor in factors.items()
        if _weight_in_basin(gauges, station, basin, {"method": "idw"}) >= _WEIGHT_TO_MATTER
    ]
    if named:
        warn(
            "Against the other gauges, the catch of {gauges} changes from the train to the test "
            "period, and the models cannot know. See the double-mass curves; then exclude the "
            "faulty gauge, or use correct_jumps, under [rain].",
            gauges=listing(named),
        )


def warn_of_flagged_flow(flags: pd.DataFrame) -> None:
    """Name the flags on the flow, since the models learn from it as it is."""
    details = [
        message("{flag} ({detail})", flag=flag_name(str(row.flag)), detail=row.detail)
        for row in flags[flags["variable"] == "flow"].itertuples()
    ]
    if details:
        warn(
            "The flow is flagged: {flags}. To leave that out, set drop_flagged under [flow].",
            flags=listing(details),
        )


def warn_of_hindsight(project: Project) -> None:
    """Name the changes that draw on later readings, which no forecaster would have had."""
    for name in ("rain", "temperature", "pet", "flow"):
        if (section := getattr(project, name)) is None:
            continue
        keys = [key for key in ("fill", "correct_jumps", "correct_trends") if getattr(section, key)]
        if any(days < 0 for days in section.shift_days.values()):
            keys.append("shift_days")
        if keys:
            warn(
                "Under [{section}], {keys} draws on later readings, so the forecasts' scores are "
                "somewhat too good. Remove it for an honest test.",
                section=name,
                keys=listing(keys),
                severity=Severity.NOTE,
            )


def distances_km(lon: Floats, lat: Floats, area: object) -> Floats:
    """Measure from each point to the nearest part of a basin or of polygons; 0 inside them."""
    outline = shapes_of(area).to_crs(WGS84).make_valid().union_all().simplify(0.002)
    ends = shapely.get_coordinates(shapely.shortest_line(shapely.points(lon, lat), outline))
    return ELLIPSOID.inv(*ends[::2].T, *ends[1::2].T)[2] / 1000


def describe_places(record: xr.DataArray, area: object | None) -> Message:
    """Say where the stations lie, in words that show a swap or a lost sign."""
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


@ignoring_warnings()  # each sample of days would name twin gauges anew
def _weight_in_basin(
    record: xr.DataArray, station: str, basin: Basin, interpolation: dict[str, Any]
) -> float:
    """The basin mean of a 1 at the station and 0 at the others, over days that it reports."""
    days = np.flatnonzero(record.sel(station=station).notnull())
    if not days.size:
        return 0.0
    sample = record.isel(time=days[:: int(np.ceil(days.size / _DAYS_TO_WEIGH))])
    is_station = sample["station"].values == station
    impulse = sample.copy(data=np.where(np.isnan(sample.values), np.nan, is_station))
    return float(interpolate(impulse, basin, clip=False, **interpolation).mean())


def _catch_against_others(rain: pd.DataFrame) -> pd.Series:
    """Each gauge's total over that of the others' mean, on the days that both have."""
    others_reporting = (rain.count(axis=1) - 1).replace(0, np.nan)
    others = rain.rsub(rain.sum(axis=1), axis=0).div(others_reporting, axis=0)
    ratio = rain.where(others.notna()).sum() / others.sum()
    return ratio.where(others.count() >= _DAYS_TO_COMPARE)


def _slips(lon: Floats, lat: Floats) -> Iterator[tuple[Message, Floats, Floats]]:
    """Yield each usual mistake in a station table, and the places without it."""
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
