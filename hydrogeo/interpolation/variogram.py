"""Variogram models, as PyKrige defines them."""

import math
from dataclasses import dataclass

import numpy as np
from pykrige import variogram_models

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError, suggestion

_BOUNDED_MODELS = {
    "spherical": variogram_models.spherical_variogram_model,
    "exponential": variogram_models.exponential_variogram_model,
    "gaussian": variogram_models.gaussian_variogram_model,
    "hole-effect": variogram_models.hole_effect_variogram_model,
}
_MODELS = (*_BOUNDED_MODELS, "linear", "power")


@dataclass(frozen=True)
class Variogram:
    """Semivariance against distance. `sill` is the total sill, nugget included.

    `linear` and `power` have no plateau: they pass through `sill` at `range_m`.

    >>> Variogram("spherical", range_m=80e3, sill=1.0, nugget=0.1)([0, 40e3, 90e3]).round(4)
    array([0.    , 0.7188, 1.    ])
    """

    model: str
    range_m: float
    sill: float = 1.0
    nugget: float = 0.0
    exponent: float = 1.0

    def __post_init__(self) -> None:
        if self.model not in _MODELS:
            hint = suggestion(self.model, _MODELS)
            raise InputError(f"Unknown variogram model '{self.model}'. {hint}")
        if not 0 < self.range_m < math.inf:
            raise InputError(f"The variogram's range_m must be positive, not {self.range_m}.")
        if not (0 <= self.nugget <= self.sill < math.inf and self.sill > 0):
            raise InputError(
                f"The variogram needs 0 <= nugget <= sill and a positive sill, not nugget "
                f"{self.nugget} and sill {self.sill}. The sill is the total, nugget included."
            )
        if not (0 < self.exponent < 2 if self.model == "power" else self.exponent == 1):
            raise InputError("Only the power variogram takes an exponent, between 0 and 2.")

    def __call__(self, distance_m: Floats) -> Floats:
        """The semivariance at each distance."""
        distance_m = np.asarray(distance_m, dtype=float)
        return np.where(distance_m > 0, self.between_sites(distance_m), 0.0)

    def between_sites(self, distance_m: Floats) -> Floats:
        """The semivariance of two distinct sites: the nugget, not 0, when they coincide."""
        rise = self.sill - self.nugget
        if self.model in _BOUNDED_MODELS:
            return _BOUNDED_MODELS[self.model]([rise, self.range_m, self.nugget], distance_m)
        parameters = [rise, self.exponent, self.nugget]
        return variogram_models.power_variogram_model(parameters, distance_m / self.range_m)
