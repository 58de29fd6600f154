"""The river network as a forcing carries it: its coordinates, its inflows, and its sites' flow.

Sub-basins are numbered from 1 at the outlet. A forcing without these coordinates is one sub-basin.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.units import CF_ATTRIBUTES
from hydrogeo.samples import daily
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.terrain.network.sites import GAUGE, INFLOW

INFLOW_M3S = "inflow"
GAUGED_M3S = "gauged_flow"  # only while a model is fitted, and never of the test period


def river_coordinates(hrus: HRUs) -> dict[str, Any]:
    """Describe the network that some HRUs lie in, if there is one."""
    if hrus.network is None:
        return {}
    subbasins, sites = hrus.network.subbasins, hrus.network.sites
    described = {
        "hru_subbasin": ("hru", hrus.table["subbasin"], "sub-basin of the HRU", "1"),
        "downstream": ("subbasin", subbasins["downstream"], "next sub-basin, or 0", "1"),
        "reach_km": ("subbasin", subbasins["reach_km"], "length of the reach", "km"),
        "reach_slope": ("subbasin", subbasins["reach_slope"], "slope of the reach", "1"),
        "site_subbasin": ("site", sites["subbasin"], "sub-basin that ends at the site", "1"),
    }
    coords: dict[str, Any] = {
        name: (
            dim,
            values.to_numpy("i4" if values.dtype.kind in "iu" else float),
            {"long_name": meaning, "units": units},
        )
        for name, (dim, values, meaning, units) in described.items()
    }
    coords["site_id"] = ("site", sites["id"].to_numpy(str), {"long_name": "gauge or point"})
    coords["site_role"] = ("site", sites["role"].to_numpy(str), {"long_name": "role of the site"})
    return coords


def has_river(forcing: xr.Dataset) -> bool:
    """Whether the forcing is of a river network."""
    return "hru_subbasin" in forcing.coords


def sites_of(forcing: xr.Dataset) -> pd.DataFrame:
    """The `role` and the `subbasin` of each site, by its id."""
    if not has_river(forcing):
        raise InputError(
            "The forcing has no river network. Build its HRUs with network=build_network(...)."
        )
    fields = {name: forcing[f"site_{name}"].values for name in ("role", "subbasin")}
    return pd.DataFrame(fields, pd.Index(forcing["site_id"].values.astype(str), name="id"))


def outlet_gauge(forcing: xr.Dataset) -> str | None:
    """The id of the gauge at a network's outlet, if it has one."""
    sites = sites_of(forcing)
    return next(iter(sites.index[(sites["role"] == GAUGE) & (sites["subbasin"] == 1)]), None)


def outlet_flow_m3s(forcing: xr.Dataset, flow: xr.DataArray | pd.Series) -> Floats:
    """The outlet's flow on the forcing's dates: a lone series, or its gauge's among several."""
    time = forcing.indexes["time"]
    if not has_river(forcing):
        return daily.flow_on(time, flow)
    gauge = outlet_gauge(forcing)
    if gauge is None:
        return np.full(len(time), np.nan)
    return flow_at_sites(forcing, flow)[gauge].to_numpy()


def flow_at_sites(forcing: xr.Dataset, flow: xr.DataArray | pd.Series) -> pd.DataFrame:
    """The observed flow in m³/s by (date, site); NaN at the sites that `flow` lacks.

    A lone series that bears no site's name is the outlet's.
    """
    time, sites = forcing.indexes["time"], sites_of(forcing)
    table = pd.DataFrame(np.nan, time, sites.index)
    has_stations = isinstance(flow, xr.DataArray) and "station" in flow.coords
    stations = np.atleast_1d(flow["station"].values).astype(str) if has_stations else np.array([])
    known = sites.index.intersection(stations)
    if stations.size > 1:
        for position in np.flatnonzero(np.isin(stations, known)):
            table[stations[position]] = daily.flow_on(time, flow.isel(station=position))
    elif site := next(iter(known), outlet_gauge(forcing)):
        table[site] = daily.flow_on(time, flow)
    return table


def by_site(by_subbasin: xr.Dataset, sites: pd.DataFrame) -> xr.Dataset:
    """Pick the outputs of some sites, which are rows of `sites_of`, from those of sub-basins."""
    numbers = xr.DataArray(sites["subbasin"].to_numpy(), {"site": sites.index.to_numpy(str)})
    return by_subbasin.sel(subbasin=numbers)


def at_gauges(by_subbasin: xr.Dataset, forcing: xr.Dataset) -> xr.Dataset:
    """The same for the gauges of those sub-basins that the outputs have."""
    sites = sites_of(forcing)
    is_there = sites["subbasin"].isin(by_subbasin["subbasin"].values)
    return by_site(by_subbasin, sites[is_there & (sites["role"] == GAUGE)])


def with_gauged_flow(
    forcing: xr.Dataset, flow: xr.DataArray | pd.Series, is_visible: Flags
) -> xr.Dataset:
    """A network's forcing with every site's flow on the visible dates; any other as it is."""
    if not has_river(forcing):
        return forcing
    flows_m3s = np.where(is_visible[:, None], flow_at_sites(forcing, flow), np.nan)
    return forcing.assign({GAUGED_M3S: (("time", "site"), flows_m3s)})


def with_inflows(forcing: xr.Dataset, flow: xr.DataArray | None) -> xr.Dataset:
    """A forcing with the measured flow of its network's inflows, if it has any."""
    ids = inflow_ids(forcing)
    if not ids:
        return forcing
    flows_m3s = flow_at_sites(forcing, flow)[ids] if flow is not None else pd.DataFrame(columns=ids)
    if empty := list(flows_m3s.columns[flows_m3s.count() == 0]):
        raise InputError(
            "The inflow {empty} has no flow on the dates of the rain. Give its record, or remove "
            "it from the inflows.",
            empty=listing(empty),
        )
    attrs = CF_ATTRIBUTES["flow"] | {"long_name": "measured flow that replaces all upstream"}
    coords = {"inflow_id": ("inflow_site", np.array(ids), {"long_name": "gauge below a dam"})}
    inflow = xr.DataArray(flows_m3s.to_numpy(), coords, ("time", "inflow_site"), attrs=attrs)
    return forcing.assign({INFLOW_M3S: inflow})


def inflow_ids(forcing: xr.Dataset) -> list[str]:
    """The sites whose measured flow replaces all that lies upstream."""
    if not has_river(forcing):
        return []
    sites = sites_of(forcing)
    return list(sites.index[sites["role"] == INFLOW])


def hrus_above(forcing: xr.Dataset, subbasin: int) -> Flags:
    """Mark the HRUs that drain through a sub-basin's outlet."""
    downstream = forcing["downstream"].values
    is_above = np.arange(downstream.size + 1) == subbasin
    for number in range(subbasin + 1, downstream.size + 1):
        is_above[number] = is_above[downstream[number - 1]]
    return is_above[forcing["hru_subbasin"].values]


def lumped(forcing: xr.Dataset, is_inside: Flags) -> xr.Dataset:
    """The forcing of some HRUs taken as one unit, with no network and no gauges' readings."""
    on_hrus = [name for name, values in forcing.data_vars.items() if "hru" in values.dims]
    part = forcing[on_hrus].isel(hru=is_inside)
    area_km2 = part["area_km2"].values
    shares = area_km2 / area_km2.sum()
    means = {
        name: (values.dims, values.values @ shares[:, None], values.attrs)
        for name, values in part.transpose("time", ..., "hru").data_vars.items()
    }
    coords: dict[str, Any] = {"time": forcing["time"], "area_km2": ("hru", [area_km2.sum()])}
    for name in {"lon", "lat", "elevation_m", "slope_pct"} & set(part.coords):
        coords[name] = ("hru", [part[name].values @ shares])
    if {"relief_m", "elevation_m"} <= set(part.coords):
        above_mean_m = part["elevation_m"].values - part["elevation_m"].values @ shares
        coords["relief_m"] = (
            "hru",
            [np.sqrt((part["relief_m"].values ** 2 + above_mean_m**2) @ shares)],
        )
    return xr.Dataset(means, coords)


def subbasin_weights(forcing: xr.Dataset) -> Floats:
    """The (hru, subbasin) weights that give each sub-basin's mean."""
    sites_of(forcing)
    numbers = np.arange(1, forcing.sizes["subbasin"] + 1)
    areas_km2 = (forcing["hru_subbasin"].values[:, None] == numbers) * forcing["area_km2"].values[
        :, None
    ]
    return areas_km2 / areas_km2.sum(axis=0)
