"""The flood of a small ungauged basin: curve numbers on its HRUs, and the SCS unit hydrograph.

Both are those of the USDA's National Engineering Handbook, part 630, chapters 10 and 16.
"""

from dataclasses import dataclass

import numpy as np

from hydrogeo.analysis.design.storms import Storm
from hydrogeo.core.arrays import Floats
from hydrogeo.core.units import mm_day_to_m3s
from hydrogeo.river.textbook import convolve_unit_hydrograph

LARGEST_AREA_KM2 = 250  # beyond it, one unit hydrograph and an even storm no longer hold

_INITIAL_LOSS_SHARE = 0.2  # of the retention
# The lag over the time of concentration. The SCS's time ends at the hydrograph's inflection, and
# Témez's at its end. A triangle of base D + tc that peaks at 3/8 of it has a lag of
# 3 tc / 8 − D / 8, which is 0.35 tc for a block of D = tc / 5.
SCS_LAG_SHARE, TEMEZ_LAG_SHARE = 0.6, 0.35
_STEP_SHARE = 0.133 / SCS_LAG_SHARE  # of the lag
_STEPS_MINUTES = (1, 2, 5, 10, 15, 30, 60)
# Table 16-1: the time over the time to peak, and the flow over the peak flow.
_TIME_RATIOS = np.r_[np.arange(21) / 10, np.arange(11, 21) / 5, 4.5, 5]
_FLOW_RATIOS = np.r_[
    (0, 0.03, 0.1, 0.19, 0.31, 0.47, 0.66, 0.82, 0.93, 0.99, 1),
    (0.99, 0.93, 0.86, 0.78, 0.68, 0.56, 0.46, 0.39, 0.33, 0.28),
    (0.207, 0.147, 0.107, 0.077, 0.055, 0.04, 0.029, 0.021, 0.015, 0.011, 0.005, 0),
]


@dataclass(frozen=True)
class SmallBasin:
    """What the method needs: a curve number for each HRU, the area, and a time of concentration."""

    curve_numbers: Floats
    area_km2: float
    concentration_hours: float
    lag_share: float = SCS_LAG_SHARE

    @property
    def lag_hours(self) -> float:
        """From the middle of a block of excess rain to the peak of its flood."""
        return self.lag_share * self.concentration_hours

    @property
    def step_hours(self) -> float:
        """The longest round step that still draws the unit hydrograph's rise."""
        longest_minutes = max(60 * _STEP_SHARE * self.lag_hours, _STEPS_MINUTES[0])
        return max(minutes for minutes in _STEPS_MINUTES if minutes <= longest_minutes) / 60

    @property
    def storm_hours(self) -> float:
        """One day, or as many as hold twice the time of concentration."""
        return 24 * float(np.ceil(2 * self.concentration_hours / 24))


@dataclass(frozen=True)
class CurveNumberFlood:
    """A storm's direct runoff. Each array has a row for dry, for normal and for wet ground.

    Attributes:
        storm: Its rain.
        excess_mm: (wetness, step), over the basin.
        flow_m3s: (wetness, instant), one step apart from the storm's start.
    """

    storm: Storm
    excess_mm: Floats
    flow_m3s: Floats


def runoff_mm(rain_mm: Floats, curve_number: Floats) -> Floats:
    """Return the direct runoff of the rain since a storm began: Q = (P − 0.2 S)² / (P + 0.8 S).

    P is that rain, and S = 25400 / CN − 254 the retention of a curve number CN, both in mm.

    >>> runoff_mm(np.array([10.0, 127.0]), np.array(80.0)).round(1).tolist()
    [0.0, 73.5]
    """
    retention_mm = 25_400 / curve_number - 254
    beyond_mm = np.maximum(rain_mm - _INITIAL_LOSS_SHARE * retention_mm, 0)
    return beyond_mm**2 / np.maximum(beyond_mm + retention_mm, 1e-12)


def by_wetness(curve_number: Floats) -> Floats:
    """The curve numbers of dry, normal and wet ground: conditions I to III (Chow et al., 1988).

    >>> by_wetness(np.array(80.0)).round().tolist()
    [63.0, 80.0, 90.0]
    """
    dry = 4.2 * curve_number / (10 - 0.058 * curve_number)
    wet = 23 * curve_number / (10 + 0.13 * curve_number)
    return np.minimum([dry, curve_number, wet], 100)


def unit_hydrograph(area_km2: float, lag_hours: float, step_hours: float) -> Floats:
    """The flow in m³/s, one step apart, of 1 mm of excess in one step. It holds exactly that."""
    time_to_peak_hours = step_hours / 2 + lag_hours
    hours = np.arange(0, _TIME_RATIOS[-1] * time_to_peak_hours + step_hours, step_hours)
    shape = np.interp(hours / time_to_peak_hours, _TIME_RATIOS, _FLOW_RATIOS)
    return mm_day_to_m3s(shape / shape.sum() * 24 / step_hours, area_km2)


def curve_number_flood(basin: SmallBasin, storm: Storm) -> CurveNumberFlood:
    """A storm's flood. Each HRU sheds its own excess: a mean curve number would give too little."""
    ordinates = unit_hydrograph(basin.area_km2, basin.lag_hours, storm.step_hours)
    fallen_mm = storm.rain_mm.cumsum(axis=0)
    shed_mm = [
        runoff_mm(fallen_mm, each) @ storm.shares for each in by_wetness(basin.curve_numbers)
    ]
    excess_mm = np.maximum(np.diff(shed_mm, prepend=0), 0)
    flow_m3s = np.array([convolve_unit_hydrograph(each, ordinates) for each in excess_mm])
    return CurveNumberFlood(storm, excess_mm, flow_m3s)
