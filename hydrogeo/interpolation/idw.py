"""Inverse-distance weighting."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from hydrogeo.arrays import Floats
from hydrogeo.interpolation.estimator import Days, Places, weighted_mean
from hydrogeo.interpolation.network import SAME_POINT_M


@dataclass(frozen=True)
class InverseDistance:
    """Weights of 1 / distance ** power over the gauges that reported (Shepard, 1968)."""

    gauges_m: Floats
    power: float

    def prepare(self, days: Days) -> Floats:
        return days.values

    def estimate(self, prepared: Floats, places: Places) -> Floats:
        return weighted_mean(prepared, self._weights(places.xy_m))

    def leave_one_out(self, days: Days) -> tuple[Floats, None]:
        weights = self._weights(self.gauges_m)
        np.fill_diagonal(weights, 0)
        return weighted_mean(days.values, weights), None

    def _weights(self, points_m: Floats) -> Floats:
        return np.maximum(cdist(self.gauges_m, points_m), SAME_POINT_M) ** -self.power
