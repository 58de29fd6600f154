"""Scores of simulated against observed flow."""

from hydrogeo.scores.metrics import (
    annual_peaks,
    error_matrix,
    monthly_score,
    relative_errors,
    score,
    tercile_hits,
)

__all__ = [
    "annual_peaks",
    "error_matrix",
    "monthly_score",
    "relative_errors",
    "score",
    "tercile_hits",
]
