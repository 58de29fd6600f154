"""What one member minimises: weighted least squares on a power of each gauge's flow."""

import numpy as np

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.timestep import HOURS_A_DAY
from hydrogeo.models.simulation.gauged import GaugeRecord

# Each member weighs each block of days by a gamma variate (a Bayesian bootstrap: Rubin, 1981).
_BLOCK_DAYS = 60
_BLOCK_WEIGHT_SHAPE = 6.0
# Gauges weigh alike, but for one with fewer days than this.
_DAYS_FOR_FULL_WEIGHT = 1500
_LEAST_FLOW_MM = 1e-6  # keeps the slope of a root of the flow finite


class Objective:
    """The errors at one gauge on its training days, in standard deviations."""

    def __init__(self, days: Integers, flow_mm: Floats, power: float, day_weights: Floats) -> None:
        self.days = days
        self.power = power
        self._flow_mm, self._day_weights = flow_mm, day_weights
        self._observed = (flow_mm + _LEAST_FLOW_MM) ** power
        self._gains = np.sqrt(day_weights) / np.std(self._observed)

    def by_day(self) -> "Objective":
        """Turn the objective of an hourly record into one on the means of every 24 hours."""
        days, firsts, counts = np.unique(
            self.days // HOURS_A_DAY, return_index=True, return_counts=True
        )
        flow_mm = np.add.reduceat(self._flow_mm, firsts) / counts
        return Objective(
            days, flow_mm, self.power, self._day_weights[firsts] * counts / HOURS_A_DAY
        )

    def residuals(self, simulated_mm: Floats) -> Floats:
        """Return the weighted errors of the flow on those days."""
        return ((simulated_mm + _LEAST_FLOW_MM) ** self.power - self._observed) * self._gains

    def slopes(self, simulated_mm: Floats) -> Floats:
        """Return the derivative of each by that day's flow."""
        return self.power * (simulated_mm + _LEAST_FLOW_MM) ** (self.power - 1) * self._gains


def objectives_of(
    gauges: list[GaugeRecord], power: float, rng: np.random.Generator
) -> list[Objective]:
    """Draw one member's objectives. The mean square of all their residuals is the gauges' mean."""
    step = gauges[0].step
    blocks = np.arange(gauges[0].train.size) // step.steps_in(_BLOCK_DAYS)
    # The days to come must not change the draws, so the blocks have a generator of their own.
    block_weights = rng.spawn(1)[0].gamma(
        _BLOCK_WEIGHT_SHAPE, 1 / _BLOCK_WEIGHT_SHAPE, blocks[-1] + 1
    )
    counts = np.array([gauge.train.sum() for gauge in gauges])
    shares = np.minimum(counts, step.steps_in(_DAYS_FOR_FULL_WEIGHT))
    gauge_weights = shares / shares.sum() * counts.sum() / counts
    return [
        Objective(
            np.flatnonzero(gauge.train),
            gauge.flow_mm[gauge.train],
            power,
            weight * block_weights[blocks[gauge.train]],
        )
        for gauge, weight in zip(gauges, gauge_weights, strict=True)
    ]
