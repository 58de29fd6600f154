"""Scores of simulated against observed flow."""

from hydrogeo.scores.forecasts import error_matrix, relative_errors, tercile_hits
from hydrogeo.scores.hydrographs import annual_peaks, monthly_score
from hydrogeo.scores.metrics import score

__all__ = [
    "annual_peaks",
    "error_matrix",
    "monthly_score",
    "relative_errors",
    "score",
    "tercile_hits",
]
