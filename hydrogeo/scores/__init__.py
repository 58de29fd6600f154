"""Scores of simulated against observed flow."""

from hydrogeo.scores.metrics import score

__all__ = ["score"]
