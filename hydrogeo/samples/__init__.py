"""What models learn from: periods, lattices, storms and predictors."""

from hydrogeo.samples.lattice import lattice
from hydrogeo.samples.predictors import (
    add_predictors,
    lag_correlations,
    moisture_advection,
    wavelet_spectrum,
)
from hydrogeo.samples.split import Split
from hydrogeo.samples.storms import event_volumes

__all__ = [
    "Split",
    "add_predictors",
    "event_volumes",
    "lag_correlations",
    "lattice",
    "moisture_advection",
    "wavelet_spectrum",
]
