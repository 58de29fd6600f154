"""Whether an ungauged basin is like those that the regional model learnt from."""

import math

import numpy as np
from scipy.spatial import KDTree

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import listing, warn
from hydrogeo.core.messages import Message, Severity, message
from hydrogeo.core.timestep import DAYS_A_YEAR
from hydrogeo.models.regional.basin.description import DescribedBasin
from hydrogeo.models.regional.network.inputs import ATTRIBUTES
from hydrogeo.models.regional.weights import RegionalWeights

_MARGIN = 0.25  # beyond the range of training, in standard deviations
_CLIMATE = slice(ATTRIBUTES.index("log_area_km2"))
_LONELIEST_SHARE = 0.005
# Snow may lie where the latitude, plus a degree for each 150 m of height, is above this.
_SNOW_LATITUDE = 40
_METRES_PER_DEGREE = 150


def warn_if_unlike(basin: DescribedBasin, weights: RegionalWeights) -> None:
    """Warn of attributes beyond those of training, or else of a climate that it did not hold."""
    if beyond := _beyond_range(basin.attributes, weights):
        warn(
            "The basin is unlike those that the regional model learnt from: {attributes}. Its "
            "flow may be far off, and outside the interval. Check the inputs, or find a flow "
            "record.",
            attributes=listing(beyond),
            severity=Severity.GRAVE,
        )
    elif _is_lonely(basin.attributes, weights):
        warn(
            "No basin that the regional model learnt from has a climate close to this one. Its "
            "flow may be far off, and outside the interval. Even a year of flow record would help."
        )
    site = basin.description.site
    height_m = 0 if math.isnan(site.elevation_m) else site.elevation_m
    may_snow = abs(site.lat) + height_m / _METRES_PER_DEGREE > _SNOW_LATITUDE
    if may_snow and "tas" not in basin.climate.variables:
        warn(
            "It may snow in this basin, and with no temperature the regional model takes all "
            "precipitation for rain. Add the temperature."
        )


def _beyond_range(attributes: Floats, weights: RegionalWeights) -> list[Message]:
    scale = weights.scale
    margin = _MARGIN * scale.std
    is_beyond = (attributes < scale.least - margin) | (attributes > scale.most + margin)
    table = np.array([attributes, scale.least, scale.most])
    column = dict(zip(ATTRIBUTES, table.T, strict=True))
    shown = {
        "log_rain_mm": (message("rain (mm a year)"), DAYS_A_YEAR * np.exp(column["log_rain_mm"])),
        "pet_mm": (message("PET (mm a year)"), DAYS_A_YEAR * column["pet_mm"]),
        "log_aridity": (message("PET over rain (%)"), 100 * np.exp(column["log_aridity"])),
        "temperature_c": (message("temperature (°C)"), column["temperature_c"]),
        "wet_day_share": (message("wet days (%)"), 100 * column["wet_day_share"]),
        "log_area_km2": (message("area (km²)"), np.exp(column["log_area_km2"])),
        "root_elevation_m": (message("mean height (m)"), column["root_elevation_m"] ** 2),
    }
    return [
        message(
            "{name} of {value:,.9g} against {least:,.9g} to {most:,.9g}",
            name=label,
            value=float(f"{value:.3g}"),
            least=float(f"{least:.3g}"),
            most=float(f"{most:.3g}"),
        )
        for name, (label, (value, least, most)) in shown.items()
        if is_beyond[ATTRIBUTES.index(name)]
    ]


def _is_lonely(attributes: Floats, weights: RegionalWeights) -> bool:
    """Whether its nearest climate is farther than nearly any basin of training has its own."""
    std = weights.scale.std[_CLIMATE]
    learnt = KDTree(weights.attributes[:, _CLIMATE] / std)
    among_learnt = learnt.query(learnt.data, k=2)[0][:, 1]
    distance, _ = learnt.query(attributes[_CLIMATE] / std)
    return bool(distance > np.quantile(among_learnt, 1 - _LONELIEST_SHARE))
