"""Variogram models, as PyKrige defines them."""

import math
from dataclasses import dataclass

import numba
import numpy as np
from numpy.typing import ArrayLike
from pykrige import variogram_models

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError, suggestion

_BOUNDED_MODELS = {
    "spherical": variogram_models.spherical_variogram_model,
    "exponential": variogram_models.exponential_variogram_model,
    "gaussian": variogram_models.gaussian_variogram_model,
    "hole-effect": variogram_models.hole_effect_variogram_model,
}
MODELS = (*_BOUNDED_MODELS, "linear", "power")

# A model's position in MODELS, its nugget as a share of the sill, and its exponent.
Shape = tuple[int, float, float]


@dataclass(frozen=True)
class Variogram:
    """Semivariance against distance. `sill` is the total sill, nugget included.

    `linear` and `power` have no plateau: they pass through `sill` at `range_m`. The range holds
    along the compass bearing `azimuth_deg`, and is `anisotropy` times shorter across it. A
    `relative` variogram, as fitted ones are, gives only the shape: each day sets its own sill.

    >>> Variogram("spherical", range_m=80e3, sill=1.0, nugget=0.1)([0, 40e3, 90e3]).round(4)
    array([0.    , 0.7188, 1.    ])
    """

    model: str
    range_m: float
    sill: float = 1.0
    nugget: float = 0.0
    exponent: float = 1.0
    anisotropy: float = 1.0
    azimuth_deg: float = 0.0
    relative: bool = False

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            hint = suggestion(self.model, MODELS)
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
        if not (1 <= self.anisotropy < math.inf and math.isfinite(self.azimuth_deg)):
            raise InputError("anisotropy is the long range over the short one, so 1 or more.")

    def __call__(self, distance_m: ArrayLike) -> Floats:
        """The semivariance at each distance along the long axis."""
        lag, rise = np.asarray(distance_m, dtype=float) / self.range_m, self.sill - self.nugget
        if self.model in _BOUNDED_MODELS:
            values = _BOUNDED_MODELS[self.model]([rise, 1, self.nugget], lag)
        else:
            values = variogram_models.power_variogram_model([rise, self.exponent, self.nugget], lag)
        return np.where(lag > 0, values, 0.0)

    def __str__(self) -> str:
        text = f"{self.model}, range {self.range_m / 1000:,.1f} km"
        text += f", nugget {self.nugget / self.sill:.0%}"
        if self.anisotropy > 1:
            text += f", {self.anisotropy:.1f} times longer towards {self.azimuth_deg:.0f}°"
        return text


def shape_of(variogram: Variogram) -> Shape:
    """What the compiled kernels need."""
    return (
        MODELS.index(variogram.model),
        variogram.nugget / variogram.sill,
        float(variogram.exponent),
    )


def in_ranges(variogram: Variogram, xy_m: Floats) -> Floats:
    """Coordinates in which the variogram is the same in all directions, with a range of 1."""
    sine, cosine = (
        np.sin(np.radians(variogram.azimuth_deg)),
        np.cos(np.radians(variogram.azimuth_deg)),
    )
    axes = np.array([[sine, cosine * variogram.anisotropy], [cosine, -sine * variogram.anisotropy]])
    return xy_m @ (axes / variogram.range_m)


@numba.njit(cache=True, nogil=True, inline="always")
def semivariance(shape: Shape, dx: float, dy: float) -> float:
    """Over the sill, between two distinct sites: the nugget, not 0, when they coincide."""
    model, nugget, exponent = shape
    lag = math.sqrt(dx * dx + dy * dy)
    if model == 0:
        lag = min(lag, 1.0)
        rise = lag * (1.5 - 0.5 * lag * lag)
    elif model == 1:
        rise = 1 - math.exp(-3 * lag)
    elif model == 2:
        rise = 1 - math.exp(-((1.75 * lag) ** 2))
    elif model == 3:
        rise = 1 - (1 - 3 * lag) * math.exp(-3 * lag)
    else:
        rise = lag**exponent
    return nugget + (1 - nugget) * rise


@numba.njit(cache=True, nogil=True)
def semivariances(shape: Shape, sites: Floats, points: Floats) -> Floats:
    """(site + 1, point) `semivariance`, with the last row of ones that kriging adds."""
    table = np.ones((len(sites) + 1, len(points)))
    x, y = points[:, 0].copy(), points[:, 1].copy()
    for site in range(len(sites)):
        row, east, north = table[site], sites[site, 0], sites[site, 1]
        if shape[0] == 0:  # with the model known, this loop is vectorised
            for point in range(x.size):
                row[point] = semivariance((0, shape[1], 1.0), x[point] - east, y[point] - north)
        else:
            for point in range(x.size):
                row[point] = semivariance(shape, x[point] - east, y[point] - north)
    return table
