"""Stations whose coordinates are in doubt."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import listing
from hydrogeo.core.messages import message
from hydrogeo.stations.quality.flags.finding import Finding

_SAME_PLACE_M = 10
_FAR_M = 100_000
_FAR_IN_SPACINGS = 8


def doubtful_places(apart_m: Floats, ids: pd.Index) -> Iterator[Finding]:
    """Stations at one place, and those far from the rest. `apart_m` is (station, station)."""
    for index, station in enumerate(ids):
        is_other = np.arange(len(ids)) != index
        is_twin = is_other & (apart_m[index] < _SAME_PLACE_M)
        if is_twin.any():
            detail = message("at the same place as {stations}", stations=listing(ids[is_twin]))
            yield Finding("repeated-coordinates", station, None, detail)
        nearest_m = apart_m[index, is_other].min(initial=np.inf)
        if len(ids) < 3 or not nearest_m > _FAR_M:
            continue
        spacing_m = np.median(np.sort(apart_m[is_other][:, is_other])[:, 1])
        if nearest_m > _FAR_IN_SPACINGS * spacing_m:
            detail = message(
                "{nearest_km:,.0f} km from the nearest station, where the rest are "
                "{spacing_km:,.0f} km apart; check the signs and the order of lon and lat",
                nearest_km=nearest_m / 1000,
                spacing_km=spacing_m / 1000,
            )
            yield Finding("misplaced", station, None, detail)
