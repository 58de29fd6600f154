"""The hybrid's water balance, by HRU and for the river."""

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Floats
from hydrogeo.models.hybrid.members import HybridState, Member, of_member
from hydrogeo.models.hybrid.stores.kernel import History
from hydrogeo.models.hybrid.stores.simulator import Simulator
from hydrogeo.models.hybrid.stores.steps import Stores

STORES = ("snow", "soil")  # the other terms are fluxes

_VALUES_AT_ONCE = 500_000
_MEANINGS = {
    "pr": "precipitation times the rain factor, with monthly normals in its gaps",
    "rain_correction": "the part of pr that the rain factor adds",
    "snowfall_correction": "snow that the gauges missed, in models of format 1",
    "evaporation": "actual evapotranspiration",
    "runoff": "quick runoff and percolation",
    "snow": "water in the snowpack at the end of the step",
    "soil": "water in the soil at the end of the step",
    "storage_change": "gain of snow and soil",
    "exchange": "measured inflows in place of simulated ones, less the losses",
    "transit_change": "gain of the water on its way to the outlet",
    "stores_flow": "flow at the outlet before any corrector",
    "network": "flow that the corrector, or an ensemble's other members, add",
}


def water_balance_of(state: HybridState, forcing: xr.Dataset) -> xr.Dataset:
    """Return the members' mean balance."""
    simulator = state.simulator(forcing)
    terms: dict[str, Floats] = {}
    steps = max(_VALUES_AT_ONCE // simulator.weather.shape[1], 1)
    for member in state.members:
        own = of_member(simulator, member)
        for rows, first, history in own.history_in_parts(member.parameters, steps):
            rain_mm = simulator.weather["rain_mm"][rows]
            for name, depth_mm in _member_balance(own, member, rain_mm, first, history).items():
                if name not in terms:
                    terms[name] = np.zeros((len(simulator.weather), *depth_mm.shape[1:]))
                terms[name][rows] += depth_mm / len(state.members)
    if simulator.month_days is not None:
        ends = np.cumsum(simulator.month_days)
        terms = {
            name: each[ends - 1]
            if name in STORES
            else np.add.reduceat(each, ends - simulator.month_days)
            for name, each in terms.items()
        }
    terms["network"] = np.zeros_like(terms["stores_flow"])
    if state.correction:
        terms["network"] = state.member_flows_mm(forcing).mean(axis=0)[:, 0] - terms["stores_flow"]

    variables = {}
    for name, depth_mm in terms.items():
        dimensions = ("time", "hru")[: depth_mm.ndim]
        variables[name] = (dimensions, depth_mm, {"long_name": _MEANINGS[name], "units": "mm"})
    coords = {
        name: forcing[name].variable
        for name in ("time", "hru", "area_km2")
        if name in forcing.variables
    }
    return xr.Dataset(variables, coords)


def _member_balance(
    simulator: Simulator, member: Member, rain_mm: Floats, first: Stores, history: History
) -> dict[str, Floats]:
    """Every term comes from its own equation, so that the closure is a test of them."""
    p, hrus = member.parameters.hrus, history.hrus
    first_mm = first.hrus["snow_mm"] + first.hrus["soil_mm"]
    shares = simulator.catchment.river.subbasin_shares
    storage_mm = hrus["snow_mm"] + hrus["soil_mm"]
    replaced_mm = history.reaches["replaced_mm"].sum(axis=1)
    return {
        "pr": p["rain_factor"] * rain_mm,
        "rain_correction": (p["rain_factor"] - 1) * rain_mm,
        "snowfall_correction": (p["snowfall_factor"] - 1) * hrus["snowfall_mm"],
        "evaporation": hrus["evaporation_mm"],
        "runoff": hrus["quick_mm"] + hrus["percolation_mm"],
        "snow": hrus["snow_mm"],
        "soil": hrus["soil_mm"],
        "storage_change": np.diff(storage_mm, axis=0, prepend=first_mm[None]),
        "exchange": history.hillslopes["exchange_mm"] @ shares + replaced_mm,
        "transit_change": np.diff(
            _in_transit_mm(history, shares), prepend=_in_transit_mm(first, shares)
        ),
        "stores_flow": history.reaches["outflow_mm"][:, 0],
    }


def _in_transit_mm(stores: Stores | History, subbasin_shares: Floats) -> Floats:
    slopes, reaches = stores.hillslopes, stores.reaches
    on_hillslopes_mm = slopes["delayed_mm"] + slopes["routing_store_mm"] + slopes["slow_store_mm"]
    in_reaches_mm = reaches["lagging_mm"] + reaches["channel_mm"] + reaches["floodplain_mm"]
    return on_hillslopes_mm @ subbasin_shares + in_reaches_mm.sum(axis=-1)
