"""Merging HRUs that are alike into the few units on which a calibration runs."""

from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from hydrogeo.core.arrays import Floats, Integers, fields_of, records
from hydrogeo.models.hybrid.stores.parameters import Regionalisation
from hydrogeo.models.hybrid.stores.simulator import Simulator

_RAIN_WEIGHT = 5  # 20% more rain counts as one unit of an attribute


def merged(
    simulator: Simulator, regionalisation: Regionalisation, most: int
) -> tuple[Simulator, Regionalisation]:
    """Return the same basin with at most so many units in each sub-basin."""
    catchment, attributes = simulator.catchment, regionalisation.attributes["hrus"]
    shares = catchment.area_shares
    mean_rain_mm = simulator.weather["rain_mm"].mean(axis=0)
    relative_rain = _RAIN_WEIGHT * mean_rain_mm / (mean_rain_mm @ shares or 1)
    descriptions = np.column_stack([attributes, relative_rain])
    groups = np.zeros(shares.size, int)
    subbasins: list[int] = []  # of each group
    for subbasin in range(catchment.river.subbasin_shares.size):
        is_own = catchment.subbasins == subbasin
        own_groups = group_alike(descriptions[is_own], most)
        groups[is_own] = len(subbasins) + own_groups
        subbasins += [subbasin] * (own_groups.max() + 1)

    weights = group_weights(groups, shares)
    units = replace(
        catchment,
        area_shares=np.bincount(groups, shares).astype(float),
        subbasins=np.array(subbasins),
        temperature_spread_c=catchment.temperature_spread_c @ weights,
    )
    weather = records(
        **{name: each @ weights for name, each in fields_of(simulator.weather).items()}
    )
    of_units = {**regionalisation.attributes, "hrus": weights.T @ attributes}
    return replace(simulator, catchment=units, weather=weather), replace(
        regionalisation, attributes=of_units
    )


def group_alike(descriptions: Floats, most: int) -> Integers:
    """Put each row in one of at most so many groups, numbered from 0, by Ward's (1963) method."""
    if len(descriptions) == 1:
        return np.zeros(1, dtype=int)
    labels = fcluster(linkage(descriptions, "ward"), most, "maxclust")
    return np.unique(labels, return_inverse=True)[1]


def group_weights(groups: Integers, shares: Floats) -> Floats:
    """Return the (place, group) weights that give each group's mean."""
    weights = np.eye(groups.max() + 1)[groups] * shares[:, None]
    return weights / weights.sum(axis=0)
