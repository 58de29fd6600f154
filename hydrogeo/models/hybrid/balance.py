"""The hybrid's water balance, by HRU and for the river."""

import numpy as np
import xarray as xr

from hydrogeo.models.hybrid import stores as columns
from hydrogeo.models.hybrid.ensemble import Ensemble, Weather

_MEANINGS = {
    "pr": "precipitation, with monthly normals in its gaps",
    "snowfall_correction": "snow that the gauges missed, or counted in excess",
    "evaporation": "actual evapotranspiration",
    "runoff": "quick runoff and percolation",
    "snow": "water in the snowpack at the end of the day",
    "soil": "water in the soil at the end of the day",
    "storage_change": "gain of snow and soil",
    "exchange": "water that the river gains from outside the stores",
    "transit_change": "gain of the water on its way to the outlet",
    "stores_flow": "flow at the outlet before the network",
    "network": "flow that the network adds",
}


def water_balance(ensemble: Ensemble, weather: Weather, forcing: xr.Dataset) -> xr.Dataset:
    """Every term comes from its own equation, so that the closure is a test of them."""
    stores, members = ensemble.stores, ensemble.arrays["parameters"]
    results = fluxes = first_soil = first_transit = np.zeros(())
    for parameters in members:
        own_results, own_fluxes = stores.fluxes(parameters, weather.of_hrus)
        soil_mm, reservoirs_mm = stores.first_storage_mm(parameters)
        results, fluxes = results + own_results / len(members), fluxes + own_fluxes / len(members)
        first_soil = first_soil + soil_mm / len(members)
        first_transit = first_transit + reservoirs_mm.sum() / len(members)
    terms = {"pr": weather.of_hrus[..., 0]} | dict(
        zip(columns.FLUXES, np.moveaxis(fluxes, 2, 0), strict=True)
    )
    terms |= {
        "storage_change": np.diff(terms["snow"] + terms["soil"], axis=0, prepend=first_soil[None]),
        "exchange": results[:, columns.EXCHANGE],
        "transit_change": np.diff(results[:, columns.IN_TRANSIT], prepend=first_transit),
        "stores_flow": columns.flow_of(results),
        "network": ensemble.members(weather).mean(axis=0) - columns.flow_of(results),
    }
    variables = {
        name: (
            ("time", "hru")[: values.ndim],
            values,
            {"long_name": _MEANINGS[name], "units": "mm"},
        )
        for name, values in terms.items()
    }
    kept = [name for name in ("time", "hru", "area_km2") if name in forcing.variables]
    return xr.Dataset(variables, {name: forcing[name].variable for name in kept})
