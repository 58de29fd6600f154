"""Calibrating the hybrid on all the basins at once, for its prior.

One linear map from attributes to parameters is fitted to every flow record by Gauss-Newton, which
serves better than a regression on parameters calibrated one by one (Fernandez, Vogel and
Sankarasubramanian, 2000). Each basin then departs from it as far as its own flow asks.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.core.messages import message
from hydrogeo.core.progress import track
from hydrogeo.models.hybrid import inputs
from hydrogeo.models.hybrid.calibration import Search
from hydrogeo.models.hybrid.objective import Objective
from hydrogeo.models.hybrid.stores.parameters import (
    LIMITS,
    Regionalisation,
    parameters_of,
)
from hydrogeo.models.hybrid.stores.simulator import Simulator
from hydrogeo.models.regional.signals import (
    ATTRIBUTES,
    MAY_BE_MISSING,
    REFERENCE_OVER_OUDIN,
    SPIN_UP_DAYS,
    AttributeScale,
)
from hydrogeo.models.regional.weights import HybridPrior
from hydrogeo.models.training.batches import Example
from hydrogeo.models.training.collection import GaugedBasin
from hydrogeo.river.nodes import OUTLET
from hydrogeo.river.routing import REACH_LIMITS

_ONE_UNIT = Regionalisation({group: np.zeros((1, 0)) for group in LIMITS}, frozenset(REACH_LIMITS))
_MOST_DAYS = 3300  # the last of each record
_FLOW_POWER = 0.8
_EPOCHS = 8
_L2_PENALTY = 0.5  # on the map, beside a cost that is a sum over basins
_DAMPING = 1e-3
_STEP_SHARES = (1, 0.4, 0.15)
_SHARE_MISSING = 0.2
_LOCAL_EPOCHS = 4
_LOCAL_L2_PENALTY = 0.01


def train_prior(examples: Sequence[Example], scale: AttributeScale, seed: int) -> HybridPrior:
    """Fit the map and the departures."""
    attributes = np.array([example.views[0].attributes for example in examples])
    is_dropped = np.random.default_rng(seed).random(attributes.shape) < _SHARE_MISSING
    is_dropped &= np.isin(range(len(ATTRIBUTES)), MAY_BE_MISSING)
    features = _features(scale, np.where(is_dropped, np.nan, attributes))
    searches = [_search(example) for example in examples]
    basin_weights = np.array([example.basin.weight for example in examples])
    coefficients = _fit_map(searches, features, basin_weights)

    centres = _features(scale, attributes) @ coefficients
    departures = [
        search.minimise(centre, centre, _LOCAL_EPOCHS, _LOCAL_L2_PENALTY).weights - centre
        for search, centre in zip(searches, centres, strict=True)
    ]
    places = np.array([(example.basin.site.lon, example.basin.site.lat) for example in examples])
    names = tuple(weight.parameter for weight in _ONE_UNIT.weights)
    return HybridPrior(names, coefficients, np.array(departures, np.float32), places)


def hybrid_flow_mm(basin: GaugedBasin, logits: dict[str, float], attributes: Floats) -> Floats:
    """Return the flow of a basin of the collection, under some logits."""
    parameters = parameters_of(_ONE_UNIT.logits(_ONE_UNIT.weights_from(logits)))
    return _simulator(basin, attributes).flows_mm(parameters, OUTLET)[:, 0]


def _fit_map(searches: Sequence[Search], features: Floats, basin_weights: Floats) -> Floats:
    """Minimise the sum of log(1 + each basin's error), so that no hopeless basin rules it."""

    def cost(coefficients: Floats) -> float:
        errors = [s.error(w) for s, w in zip(searches, features @ coefficients, strict=True)]
        return float(basin_weights @ np.log1p(errors) + _L2_PENALTY * (coefficients**2).sum())

    coefficients = np.zeros((features.shape[1], len(_ONE_UNIT.weights)))
    least_cost = cost(coefficients)
    for _ in track(range(_EPOCHS), message("epochs")):
        gradient = _L2_PENALTY * coefficients
        curvature = _L2_PENALTY * np.eye(coefficients.size)
        for search, own, weight in zip(searches, features, basin_weights, strict=True):
            residuals, jacobian = search.linearise(own @ coefficients)
            gain = weight / (residuals.size + residuals @ residuals)
            gradient += gain * np.outer(own, residuals @ jacobian)
            by_logit = gain * jacobian.T @ jacobian + _DAMPING * np.eye(jacobian.shape[1])
            curvature += np.kron(np.outer(own, own), by_logit)
        step = np.linalg.solve(curvature, gradient.ravel()).reshape(coefficients.shape)
        for share in _STEP_SHARES:
            if (trial_cost := cost(coefficients - share * step)) < least_cost:
                coefficients = coefficients - share * step
                least_cost = trial_cost
                break
    return coefficients


def _features(scale: AttributeScale, attributes: Floats) -> Floats:
    return np.column_stack([np.ones(len(attributes)), scale.encode(attributes)])


def _search(example: Example) -> Search:
    basin = example.basin
    days = np.flatnonzero(np.isfinite(basin.flow_mm))[-_MOST_DAYS:]
    first = max(days[0] - SPIN_UP_DAYS, 0)
    whole = _simulator(basin, example.views[0].attributes)
    simulator = replace(whole, weather=whole.weather[first:], inflow_mm=whole.inflow_mm[first:])
    objective = Objective(days - first, basin.flow_mm[days], _FLOW_POWER, np.ones(days.size))
    return Search(simulator, OUTLET, [objective], _ONE_UNIT.logits)


def _simulator(basin: GaugedBasin, attributes: Floats) -> Simulator:
    """The PET has the course of the basin's reference PET, and the mean that the prior expects."""
    weather = basin.weather()
    pet_mm = basin.reference_pet_mm()
    pet_mm = weather.pet_mm if pet_mm is None else np.maximum(pet_mm, 0)
    pet_mm = pet_mm * REFERENCE_OVER_OUDIN * weather.pet_mm.mean() / (pet_mm.mean() or 1)
    series = {"pr": weather.rain_mm, "pet": pet_mm}
    if "tas" in basin.series:
        series["tas"] = weather.temperature_c
    records = inputs.weather_records({name: values[:, None] for name, values in series.items()})
    one_unit = xr.Dataset(coords={"area_km2": ("hru", [basin.site.area_km2])})
    first_flow_mm = float(np.exp(attributes[ATTRIBUTES.index("log_store_runoff_mm")]))
    no_inflow = np.zeros((len(records), 0))
    return Simulator(inputs.catchment_of(one_unit, records), records, no_inflow, first_flow_mm)
