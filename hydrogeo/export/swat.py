"""What SWAT+ and SWAT2012 share."""

import numpy as np

from hydrogeo.arrays import Floats
from hydrogeo.export.gaps import check_gaps
from hydrogeo.export.source import Source
from hydrogeo.export.stations import Stations

_MISSING = -99.0


def swat_weather(source: Source) -> tuple[Stations, dict[str, Floats]]:
    """The stations, and their `pcp` and `tmp` as (time, station, value), with SWAT's gap code."""
    stations = Stations.of(source, "tmax", "tmin")
    weather = stations.weather
    check_gaps(source, weather, "would make up that weather with its generator", has_code=True)
    records = {}
    for kind, names in {"pcp": ["pr"], "tmp": ["tmax", "tmin"]}.items():
        if names[0] in weather:
            values = np.stack([weather[name].values for name in names], axis=-1)
            records[kind] = np.where(np.isnan(values).any(axis=-1, keepdims=True), _MISSING, values)
    return stations, records
