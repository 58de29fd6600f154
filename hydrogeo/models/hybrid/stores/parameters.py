"""The hybrid's parameters: their limits, and how each place's follow from its attributes.

They are in days, whatever the time step. All functions here also take complex weights with a
leading axis of lanes, which is how their exact derivatives are found.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from hydrogeo.core.arrays import Flags, Floats, Records, records
from hydrogeo.river.routing import REACH_LIMITS

Limits = Mapping[str, tuple[float, float, float]]

# Each has its least, its usual and its largest value. Within them no water is made: the gains
# cannot pass 1, and rain cannot lower the evaporation.
HRU_LIMITS: Limits = {
    "rain_factor": (0.6, 1.03, 1.7),  # true precipitation over the forcing's; one for the basin
    "soil_mm": (20, 300, 2500),  # capacity of the soil
    "saturation_width": (0.05, 0.5, 3),  # share of the capacity over which runoff sets in
    "pet_factor": (0.4, 1, 2.2),  # evaporative demand over PET
    "wet_pet_factor": (1, 1.3, 5),  # evaporation of the step's rain over the demand
    "stress_fill": (0.07, 0.35, 0.75),  # fill of the soil under which evaporation falls off
    "percolation_per_day": (1e-4, 0.005, 0.1),  # share of a full soil that drains in a day
    "excess_per_mm": (1e-4, 0.001, 0.02),  # one over the daily rain of which half runs off at once
    "pet_delay_share": (0, 0.2, 1),  # share of the demand that follows the last weeks' PET
    "snow_c": (-3, 0.5, 4),  # air temperature at which half the precipitation is snow
    "melt_c": (-3, 0.5, 6),  # temperature of the pack at which melt sets in
    "melt_mm_per_c": (0.5, 3, 10),  # degree-day factor
    "cold_memory": (0, 0.4, 0.95),  # weight of yesterday in the temperature of the pack
    "sun_share": (0, 0.4, 1),  # share of the melt that follows the season's PET
    "full_cover_mm": (5, 60, 600),  # snow at which half the HRU is covered
}
HILLSLOPE_LIMITS: Limits = {
    "lag_days": (0.4, 1.3, 10),  # scale of the Weibull unit hydrograph
    "lag_shape": (0.8, 2.5, 7),  # its shape
    "direct_share": (0, 0.1, 0.7),  # of the delayed quick runoff, which passes no store
    "slow_share": (0, 0.15, 0.9),  # of the rest and of the percolation, which enters the slow store
    "routing_mm": (5, 60, 800),  # capacity of the routing store
    "slow_days": (8, 50, 600),  # residence time of the slow store
    "quick_gain": (0.4, 0.93, 1),  # share of the direct and the routed flow that is not lost
    "slow_gain": (0.03, 0.8, 1),  # the same of the slow flow
}
LIMITS = {"hrus": HRU_LIMITS, "hillslopes": HILLSLOPE_LIMITS, "reaches": REACH_LIMITS}
SNOW_PARAMETERS = list(HRU_LIMITS)[-6:]
# These differ from place to place, by one weight for each attribute.
VARYING = {
    "hrus": ("soil_mm", "pet_factor", "melt_mm_per_c"),
    "hillslopes": ("lag_days", "routing_mm", "direct_share", "slow_share"),
    "reaches": ("celerity_m_s", "floodplain_factor"),
}
_EFFECT_OF_ATTRIBUTE = 0.3  # beside that of a parameter's own weight
_RAIN_FACTOR = list(HRU_LIMITS).index("rain_factor")
_SHARPNESS = 8  # of the smooth bend at its limits
_FAR_LOGIT = 1e3


class Parameters(NamedTuple):
    """The parameters of each HRU, and of each sub-basin's hillslopes and reach."""

    hrus: Records
    hillslopes: Records
    reaches: Records


class Weight(NamedTuple):
    """What one weight moves: a parameter everywhere, or in proportion to an attribute."""

    group: str  # a field of `Parameters`
    parameter: str
    attribute: int | None = None


@dataclass(frozen=True)
class Regionalisation:
    """The map from weights to parameters. Any weights give parameters within their limits.

    A parameter is a logistic function of its own weight plus those of the place's attributes, as
    in multiscale parameter regionalisation (Samaniego, Kumar and Attinger, 2010).
    """

    attributes: Mapping[str, Floats]  # by group: (place, attribute) departures from the mean
    fixed: frozenset[str] = frozenset()  # parameters that the data cannot move
    rain_factors: tuple[float, float] = (0, np.inf)  # limits that are tighter than its own

    @cached_property
    def weights(self) -> list[Weight]:
        """The meaning of each weight; those that act everywhere come first."""
        everywhere = [Weight(group, name) for group, limits in LIMITS.items() for name in limits]
        effects = [
            Weight(group, name, attribute)
            for group, names in VARYING.items()
            for name in names
            for attribute in range(self.attributes[group].shape[1])
        ]
        return [weight for weight in everywhere + effects if weight.parameter not in self.fixed]

    @property
    def is_local(self) -> Flags:
        """Mark the weights by which a gauge's own sub-basins may depart from the rest."""
        return np.array(
            [w.attribute is None and w.parameter != "rain_factor" for w in self.weights]
        )

    def weights_from(self, logits: Mapping[str, float]) -> Floats:
        """Return the weights that give some parameters those logits everywhere, and the rest 0."""
        return np.array(
            [logits.get(w.parameter, 0.0) if w.attribute is None else 0.0 for w in self.weights]
        )

    def logits(self, weights: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """Return the (..., place, parameter) departures from the usual values, by group."""
        logits = {group: np.tensordot(weights, each, 1) for group, each in self._effects.items()}
        of_rain = logits["hrus"][..., _RAIN_FACTOR]
        least, most = map(_rain_factor_logit, self.rain_factors)
        limit = np.where(of_rain.real > 0, most, least)
        of_rain /= (1 + (of_rain / limit) ** _SHARPNESS) ** (1 / _SHARPNESS)
        return logits

    @cached_property
    def _effects(self) -> dict[str, Floats]:
        effects: dict[str, Floats] = {
            group: np.zeros((len(self.weights), len(self.attributes[group]), len(limits)))
            for group, limits in LIMITS.items()
        }
        for row, (group, parameter, attribute) in enumerate(self.weights):
            column = list(LIMITS[group]).index(parameter)
            if attribute is None:
                effects[group][row, :, column] = 1
            else:
                departures = self.attributes[group][:, attribute]
                effects[group][row, :, column] = _EFFECT_OF_ATTRIBUTE * departures
        return effects


def parameters_of(logits: Mapping[str, NDArray[Any]]) -> Parameters:
    """Bring departures within the limits. A departure of 0 gives the usual value."""
    values = {group: _within_limits(logits[group], group) for group in LIMITS}
    # Models of format 1 had a second factor, for snow alone.
    values["hrus"]["snowfall_factor"] = np.ones(1)
    return Parameters(**{group: records(**fields) for group, fields in values.items()})


def _scales(limits: Limits) -> tuple[Flags, Floats, Floats, Floats]:
    """A parameter that is always positive is searched on a logarithmic scale."""
    table = np.array(list(limits.values()), dtype=float).T
    is_logarithmic = table[0] > 0
    least, usual, most = np.log(table, out=table.copy(), where=is_logarithmic)
    return is_logarithmic, least, most - least, logit((usual - least) / (most - least))


_SCALES = {group: _scales(limits) for group, limits in LIMITS.items()}


def scaled_logit(departure: float, ratio: float, group: str, parameter: str) -> float:
    """Return the departure that multiplies a positive parameter, as far as its limits allow."""
    _, _, span, usual_logit = (
        each[list(LIMITS[group]).index(parameter)] for each in _SCALES[group]
    )
    share_of_span = expit(departure + usual_logit) + np.log(ratio) / span
    return float(logit(np.clip(share_of_span, 0.02, 0.98)) - usual_logit)


def _within_limits(logits: NDArray[Any], group: str) -> dict[str, NDArray[Any]]:
    is_logarithmic, least, span, usual_logit = _SCALES[group]
    values = least + span / (1 + np.exp(-(logits + usual_logit)))
    values = np.where(is_logarithmic, np.exp(values), values)
    return {name: values[..., column] for column, name in enumerate(LIMITS[group])}


def _rain_factor_logit(factor: float) -> float:
    least, usual, most = HRU_LIMITS["rain_factor"]
    if not least < factor < most:
        return _FAR_LOGIT
    logits = logit(np.log(np.array([factor, usual]) / least) / np.log(most / least))
    return float(logits[0] - logits[1])
