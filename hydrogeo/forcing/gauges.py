"""The gauges' own readings as inputs of a model."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.errors import listing, warn
from hydrogeo.forcing.rain import GAUGE_RAIN, rain_at_places

_LEAST_SHARE_OF_DAYS = 0.5


def gauge_ids(forcing: xr.Dataset) -> tuple[str, ...]:
    """Return the ids of the gauges whose readings a forcing holds, nearest first."""
    if GAUGE_RAIN not in forcing:
        return ()
    return tuple(map(str, forcing["gauge_id"].values))


def steady_gauges(forcing: xr.Dataset, days: Flags, most: int) -> tuple[str, ...]:
    """Return the nearest gauges, `most` at most, that report on half of those days or more."""
    ids = gauge_ids(forcing)
    shares = np.isfinite(readings(forcing, ids)[days]).mean(axis=0)
    return tuple(ids[column] for column in np.flatnonzero(shares >= _LEAST_SHARE_OF_DAYS)[:most])


def readings(forcing: xr.Dataset, wanted: Sequence[str]) -> Floats:
    """Return the (time, gauge) rain in mm. A gauge that is not there is NaN, with a warning."""
    ids = gauge_ids(forcing)
    rain_mm = np.full((forcing.sizes["time"], len(wanted)), np.nan)
    if columns := [column for column, gauge in enumerate(wanted) if gauge in ids]:
        in_forcing = [ids.index(wanted[column]) for column in columns]
        rain_mm[:, columns] = rain_at_places(forcing, GAUGE_RAIN)[:, in_forcing]
    if absent := [gauge for gauge in wanted if gauge not in ids]:
        warn(
            "A model was trained on the rain gauge {gauges}, which these records lack. "
            "The basin's mean rain stands in, which costs some skill.",
            gauges=listing(absent),
        )
    return rain_mm
