"""Variogram models, as PyKrige defines them (after Kitanidis, 1997).

The semivariance is nugget + (sill - nugget) f(h), where h is the distance over the range, and f is:

    spherical    1.5 h - 0.5 h³, and 1 beyond the range
    exponential  1 - exp(-3 h)
    gaussian     1 - exp(-(1.75 h)²)
    hole-effect  1 - (1 - 3 h) exp(-3 h), which is strictly valid only along a line
    linear       h
    power        h ** exponent
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numba
import numpy as np
from numpy.typing import ArrayLike
from pykrige import variogram_models

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.messages import Message, message

_BOUNDED_MODELS = {
    "spherical": variogram_models.spherical_variogram_model,
    "exponential": variogram_models.exponential_variogram_model,
    "gaussian": variogram_models.gaussian_variogram_model,
    "hole-effect": variogram_models.hole_effect_variogram_model,
}
MODELS = (*_BOUNDED_MODELS, "linear", "power")
MONTHS = range(1, 13)

_SPHERICAL, _EXPONENTIAL, _GAUSSIAN, _HOLE_EFFECT = range(4)  # their positions in MODELS
_MODEL_NAMES = {
    "spherical": message("spherical"),
    "exponential": message("exponential"),
    "gaussian": message("gaussian"),
    "hole-effect": message("hole-effect"),
    "linear": message("linear"),
    "power": message("power"),
}

# A model's position in MODELS, its nugget as a share of the sill, and its exponent.
Shape = tuple[int, float, float]


@dataclass(frozen=True)
class Variogram:
    """The semivariance of two places, against the distance between them.

    Attributes:
        model: "spherical", "exponential", "gaussian", "hole-effect", "linear" or "power". The last
            two have no plateau: they pass through `sill` at `range_m`.
        range_m: The distance at which the sill is reached; about 95% of it, by the exponential
            and the gaussian model.
        sill: The total sill, nugget included, in the square of the readings' unit.
        nugget: The semivariance of two gauges side by side, in that unit too.
        exponent: The exponent of the power model, between 0 and 2.
        anisotropy: How many times shorter the range is across `azimuth_deg` than along it.
        azimuth_deg: The compass bearing along which `range_m` holds.
        relative: Whether it gives only the shape, as fitted ones do. Each day then sets its sill.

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
            raise InputError(
                "Unknown variogram model '{model}'. {hint}", model=self.model, hint=hint
            )
        if not 0 < self.range_m < math.inf:
            raise InputError(
                "The variogram's range_m must be positive, not {range_m}.", range_m=self.range_m
            )
        if not (0 <= self.nugget <= self.sill < math.inf and self.sill > 0):
            raise InputError(
                "The variogram needs 0 <= nugget <= sill and a positive sill, not nugget {nugget} "
                "and sill {sill}. The sill is the total, nugget included.",
                nugget=self.nugget,
                sill=self.sill,
            )
        if not (0 < self.exponent < 2 if self.model == "power" else self.exponent == 1):
            raise InputError("Only the power variogram takes an exponent, between 0 and 2.")
        if not (1 <= self.anisotropy < math.inf and math.isfinite(self.azimuth_deg)):
            raise InputError("anisotropy is the long range over the short one, so 1 or more.")

    def __call__(self, distance_m: ArrayLike) -> Floats:
        """Compute the semivariance at each distance, in metres along the long axis."""
        lag = np.asarray(distance_m, dtype=float) / self.range_m
        partial_sill = self.sill - self.nugget
        if self.model in _BOUNDED_MODELS:
            values = _BOUNDED_MODELS[self.model]([partial_sill, 1, self.nugget], lag)
        else:
            parameters = [partial_sill, self.exponent, self.nugget]
            values = variogram_models.power_variogram_model(parameters, lag)
        return np.where(lag > 0, values, 0.0)

    def __str__(self) -> Message:
        text = message(
            "{model}, range {range_km:,.1f} km, nugget {nugget:.0%}",
            model=_MODEL_NAMES[self.model],
            range_km=self.range_m / 1000,
            nugget=self.nugget / self.sill,
        )
        if self.anisotropy == 1:
            return text
        return message(
            "{variogram}, {anisotropy:.1f} times longer towards {azimuth_deg:.0f}°",
            variogram=text,
            anisotropy=self.anisotropy,
            azimuth_deg=self.azimuth_deg,
        )


@dataclass(frozen=True)
class DailyVariograms:
    """The fitted form of "daily": each day fits its own variogram, or takes its month's."""

    by_month: Mapping[int, Variogram]

    def __str__(self) -> Message:
        return message("fitted to each day")


def shape_of(variogram: Variogram) -> Shape:
    """Return the three numbers of a variogram that the compiled kernels need."""
    nugget_share = variogram.nugget / variogram.sill
    return MODELS.index(variogram.model), nugget_share, float(variogram.exponent)


def in_ranges(variogram: Variogram, xy_m: Floats) -> Floats:
    """Map places to coordinates in which the variogram is isotropic, with a range of 1."""
    sine = np.sin(np.radians(variogram.azimuth_deg))
    cosine = np.cos(np.radians(variogram.azimuth_deg))
    along = np.array([sine, cosine])
    across = np.array([cosine, -sine]) * variogram.anisotropy
    return xy_m @ (np.column_stack([along, across]) / variogram.range_m)


@numba.njit(cache=True, nogil=True, inline="always")
def semivariance(shape: Shape, dx: float, dy: float) -> float:
    """Compute the semivariance of two sites over the sill: the nugget if they coincide."""
    model, nugget, exponent = shape
    lag = math.sqrt(dx * dx + dy * dy)
    if model == _SPHERICAL:
        lag = min(lag, 1.0)
        share = lag * (1.5 - 0.5 * lag * lag)
    elif model == _EXPONENTIAL:
        share = 1 - math.exp(-3 * lag)
    elif model == _GAUSSIAN:
        share = 1 - math.exp(-((1.75 * lag) ** 2))
    elif model == _HOLE_EFFECT:
        share = 1 - (1 - 3 * lag) * math.exp(-3 * lag)
    else:
        share = lag**exponent
    return nugget + (1 - nugget) * share


@numba.njit(cache=True, nogil=True)
def semivariances(shape: Shape, sites: Floats, points: Floats) -> Floats:
    """Tabulate `semivariance` by (site, point), with the last row of ones that kriging adds."""
    table = np.ones((len(sites) + 1, len(points)))
    x, y = points[:, 0].copy(), points[:, 1].copy()
    for site in range(len(sites)):
        row = table[site]
        east, north = sites[site, 0], sites[site, 1]
        if shape[0] == _SPHERICAL:  # with the model known, this loop is vectorised
            spherical = (_SPHERICAL, shape[1], 1.0)
            for point in range(x.size):
                row[point] = semivariance(spherical, x[point] - east, y[point] - north)
        else:
            for point in range(x.size):
                row[point] = semivariance(shape, x[point] - east, y[point] - north)
    return table
