"""Inverse-distance weighting."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from hydrogeo.core.arrays import Floats
from hydrogeo.interpolation.estimator import (
    SAME_POINT_M,
    Places,
    Readings,
    distinct_rows,
    weighted_mean,
)
from hydrogeo.interpolation.zones import Zones


@dataclass(frozen=True)
class InverseDistance:
    """The estimate Σ w_i z_i / Σ w_i, with w_i = 1 / d_i^power (Shepard, 1968).

    z_i is the reading of each gauge that reported, and d_i its distance. No estimate lies outside
    the range of the readings, so a peak between gauges is missed.
    """

    gauges_m: Floats
    power: float

    def prepare(self, readings: Readings) -> Floats:
        """Return the readings as they are, since IDW solves nothing beforehand."""
        return readings.values

    def estimate(self, prepared: Floats, places: Places) -> Floats:
        """Estimate each day at each point by inverse distance, as (day, point)."""
        return weighted_mean(prepared, self._weights(places.xy_m))

    def leave_one_out(self, readings: Readings) -> tuple[Floats, None]:
        """Estimate each reading from the other gauges. IDW gives no interval."""
        weights = self._weights(self.gauges_m)
        np.fill_diagonal(weights, 0)
        return weighted_mean(readings.values, weights), None

    def zone_means(self, prepared: Floats, zones: Zones) -> Floats:
        """Average over zones, finding the weights once for each set of reporting gauges."""
        patterns, pattern_of_day = distinct_rows(~np.isnan(prepared))
        weights = self._weights(zones.points_m)
        by_zone = zones.weights.tocsc()
        readings = np.nan_to_num(prepared)
        means = np.empty((len(prepared), zones.count))
        with np.errstate(divide="ignore", invalid="ignore"):
            over_totals = 1 / (weights.T @ patterns.T)  # (point, set)
            for zone in range(zones.count):
                own = slice(*by_zone.indptr[zone : zone + 2])
                points = by_zone.indices[own]
                of_gauges = (weights[:, points] * by_zone.data[own]) @ over_totals[points]
                means[:, zone] = np.einsum("dg,gd->d", readings, of_gauges[:, pattern_of_day])
        return means

    def _weights(self, points_m: Floats) -> Floats:
        return np.maximum(cdist(self.gauges_m, points_m), SAME_POINT_M) ** -self.power
