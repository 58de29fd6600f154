"""Units, and the CF attributes of each variable."""

from typing import Any

from hydrogeo.core.arrays import Floats

HM3_PER_M3S_DAY = 0.0864
MM_PER_INCH = 25.4
M_PER_FOOT = 0.3048
KM2_PER_SQUARE_MILE = 2.589988110336
_M3S_PER_MM_DAY_KM2 = 1000 / 86_400

_TEMPERATURE = {
    "standard_name": "air_temperature",
    "units": "degC",
    "units_metadata": "temperature: on_scale",
}
CF_ATTRIBUTES: dict[str, dict[str, Any]] = {
    "pr": {
        "standard_name": "lwe_thickness_of_precipitation_amount",
        "long_name": "precipitation",
        "units": "mm",
        "cell_methods": "time: sum",
    },
    "pet": {
        "long_name": "potential evapotranspiration",
        "units": "mm",
        "cell_methods": "time: sum",
    },
    "tas": _TEMPERATURE | {"long_name": "air temperature"},
    "tmax": _TEMPERATURE | {"long_name": "daily maximum temperature"},
    "tmin": _TEMPERATURE | {"long_name": "daily minimum temperature"},
    "radiation": {"long_name": "daily solar radiation", "units": "MJ m-2"},
    "wind": {"standard_name": "wind_speed", "long_name": "wind speed", "units": "m s-1"},
    "rh": {"long_name": "relative humidity", "units": "%"},
    "rhmax": {"long_name": "daily maximum relative humidity", "units": "%"},
    "rhmin": {"long_name": "daily minimum relative humidity", "units": "%"},
    "flow": {
        "standard_name": "water_volume_transport_in_river_channel",
        "long_name": "river flow",
        "units": "m3 s-1",
        "cell_methods": "time: mean",
    },
    "area_km2": {"long_name": "area on the ellipsoid", "units": "km2"},
    "elevation_m": {"long_name": "height above sea level", "units": "m"},
    "slope_pct": {"long_name": "mean slope", "units": "%"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "x": {"standard_name": "projection_x_coordinate", "units": "m", "axis": "X"},
    "y": {"standard_name": "projection_y_coordinate", "units": "m", "axis": "Y"},
    "hru": {"long_name": "number of the hydrologic response unit"},
    "time": {
        "standard_name": "time",
        "long_name": "start of the period",
        "units_metadata": "leap_seconds: none",
        "axis": "T",
    },
}


def m3s_to_mm_day(flow_m3s: Floats, area_km2: float) -> Floats:
    """Return a flow in m³/s as a depth in mm a day over a basin.

    >>> round(m3s_to_mm_day(1.0, area_km2=86.4), 9)
    1.0
    """
    return flow_m3s / (area_km2 * _M3S_PER_MM_DAY_KM2)


def mm_day_to_m3s(depth_mm: Floats, area_km2: float) -> Floats:
    """Return a depth in mm a day over a basin as a flow in m³/s."""
    return depth_mm * (area_km2 * _M3S_PER_MM_DAY_KM2)
