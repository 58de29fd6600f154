"""Station records: checking, testing, correcting, filling and aggregating them."""

from hydrogeo.stations.indices import read_climate_index
from hydrogeo.stations.quality.corrections import correct_jump, correct_trend
from hydrogeo.stations.quality.filling import fill_gaps, filling_errors
from hydrogeo.stations.quality.flags import drop_flagged, find_flags
from hydrogeo.stations.quality.homogeneity import (
    find_jumps,
    find_trends,
)
from hydrogeo.stations.quality.statistics import (
    availability,
    double_mass,
    monthly_statistics,
    weekly_normals,
)
from hydrogeo.stations.steps import aggregate

__all__ = [
    "aggregate",
    "availability",
    "correct_jump",
    "correct_trend",
    "double_mass",
    "drop_flagged",
    "fill_gaps",
    "filling_errors",
    "find_flags",
    "find_jumps",
    "find_trends",
    "monthly_statistics",
    "read_climate_index",
    "weekly_normals",
]
