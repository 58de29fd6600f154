"""What many basins tell the hybrid of one: the centre of its prior, and so a model with no flow."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.optimize import nnls

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.models.hybrid import inputs
from hydrogeo.models.hybrid.intervals import TERMS
from hydrogeo.models.hybrid.members import HybridState, Member
from hydrogeo.models.hybrid.stores.parameters import Regionalisation, parameters_of, scaled_logit
from hydrogeo.models.regional.description import DescribedBasin, warn_if_unlike, whole_climate
from hydrogeo.models.regional.error_model import Errors, Interval
from hydrogeo.models.regional.signals import ATTRIBUTES, REFERENCE_OVER_OUDIN
from hydrogeo.models.regional.weights import RegionalWeights
from hydrogeo.models.simulation.base import Climate
from hydrogeo.samples import daily

_MEMBER_STD = 0.3  # of the logits, around the centre
_AREA = ATTRIBUTES.index("log_area_km2")


def prior_logits(
    forcing: xr.Dataset, climate: Climate, climate_days: Flags, weights: RegionalWeights
) -> dict[str, float]:
    """Return the usual logit of each parameter in this basin, for the PET that its forcing has."""
    basin = DescribedBasin.of(forcing, climate, climate_days)
    attributes = basin.attributes.copy()
    attributes[_AREA] -= np.log(forcing.sizes.get("subbasin", 1))  # the reaches add their own lag
    logits = weights.hybrid.logits(weights.scale.encode(attributes), basin.place)
    pet_mm = climate.weather(forcing)["pet"] @ daily.area_shares(forcing)
    own_pet_mm = (pet_mm / daily.step_days(forcing))[climate_days].mean()
    learnt_pet_mm = (
        REFERENCE_OVER_OUDIN * basin.weather.pet_mm[climate_days[basin.days.rows]].mean()
    )
    if own_pet_mm > 0 and learnt_pet_mm > 0:
        ratio = float(learnt_pet_mm / own_pet_mm)
        logits["pet_factor"] = scaled_logit(logits["pet_factor"], ratio, "hrus", "pet_factor")
    return logits


def ungauged_hybrid(
    forcing: xr.Dataset,
    weights: RegionalWeights,
    count: int,
    level: float,
    rng: np.random.Generator,
) -> HybridState:
    """Draw the members from the prior, in pairs on either side of its centre."""
    climate = whole_climate(forcing, inputs.hybrid_variables(forcing))
    days = daily.has_rain(forcing)
    basin = DescribedBasin.of(forcing, climate, days)
    warn_if_unlike(basin, weights)
    simulator, normals_mm = inputs.simulator_of(forcing, climate, days)
    catchment = simulator.catchment
    regionalisation = Regionalisation(inputs.attributes_of(forcing, catchment))
    centre = regionalisation.weights_from(prior_logits(forcing, climate, days, weights))
    draws = rng.normal(0, _MEMBER_STD, ((count + 1) // 2, centre.size))
    first_flow_mm = float(basin.inputs.store_runoff_mm.mean())
    members = tuple(
        Member(parameters_of(regionalisation.logits(centre + draw)), first_flow_mm)
        for draw in np.concatenate([draws, -draws])[:count]
    )
    state = HybridState(climate, catchment, normals_mm, members, np.zeros((0, 0)))
    subbasins = np.arange(catchment.river.subbasin_shares.size)
    flows_mm = state.member_flows_mm(forcing, subbasins).mean(axis=0).T
    widths = np.array([_width_weights(weights.errors["hybrid"], mm, level) for mm in flows_mm])
    widths[catchment.river.inflow_subbasins] = 0
    return replace(state, interval_weights=widths)


def _width_weights(errors: Errors, flow_mm: Floats, level: float) -> Floats:
    """Put the interval of the basins left out in the hybrid's own form, on the flow's root."""
    lower_mm, upper_mm = Interval(errors, float(flow_mm.mean())).limits_mm(flow_mm, level)
    terms = np.column_stack([np.ones_like(flow_mm), np.sqrt(flow_mm)])
    weights, _ = nnls(terms, (np.sqrt(upper_mm) - np.sqrt(lower_mm)) / 2)
    return np.pad(weights, (0, TERMS - weights.size))
