"""What is fixed about a basin: its HRUs, the sub-basins that they lie in, and their reaches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydrogeo.core.arrays import Flags, Floats, Integers

NONE = -1  # below the outlet


@dataclass(frozen=True)
class Drainage:
    """Sub-basins counted from 0 at the outlet, each of which drains to a lower number."""

    downstream: Integers
    reach_km: Floats
    reach_slope: Floats  # m/m
    inflows: Integers  # the sub-basins whose outflow is measured, and not simulated
    area_km2: float  # of the whole basin; it sets the size of the channels

    @classmethod
    def of_one_node(cls) -> "Drainage":
        """The network of a basin that is not divided, and so has no reach to route."""
        return cls(np.array([NONE]), np.zeros(1), np.ones(1), np.zeros(0, int), 1.0)

    def accumulated(self, of_subbasins: Floats) -> Floats:
        """Add to each sub-basin's value those of all above it."""
        totals = of_subbasins.copy()
        for subbasin in range(len(totals) - 1, 0, -1):
            totals[self.downstream[subbasin]] += totals[subbasin]
        return totals

    def first_below(self, stops: Integers) -> Integers:
        """For each sub-basin: the first of `stops` that its water reaches, or `NONE`."""
        first = np.full(self.downstream.size, NONE)
        first[stops] = stops
        for subbasin in range(1, first.size):
            if first[subbasin] == NONE:
                first[subbasin] = first[self.downstream[subbasin]]
        return first

    def feeding(self, subbasins: Integers) -> Flags:
        """Mark the sub-basins whose simulated water reaches any of some."""
        return np.isin(self.first_below(np.r_[subbasins, self.inflows]), subbasins)


@dataclass(frozen=True)
class Catchment:
    """A basin's HRUs on its drainage."""

    area_shares: Floats  # of each HRU, in the whole basin
    subbasins: Integers  # of each HRU
    temperature_spread_c: Floats  # within each HRU, as the scale of a logistic curve
    mean_pet_mm: float  # in a step, over the basin
    step_days: float
    drainage: Drainage

    @cached_property
    def subbasin_shares(self) -> Floats:
        """Each sub-basin's own share of the basin."""
        return np.bincount(self.subbasins, self.area_shares).astype(float)

    @cached_property
    def upstream_shares(self) -> Floats:
        """The share of the basin that drains through each sub-basin's outlet."""
        return self.drainage.accumulated(self.subbasin_shares)
