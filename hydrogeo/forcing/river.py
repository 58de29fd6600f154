"""The river that a forcing carries in its coordinates, and the measured flow at that river's sites.

The forcing of a lumped basin has no such coordinates. Its river is one sub-basin.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError, listing
from hydrogeo.core.units import CF_ATTRIBUTES, m3s_to_mm_day
from hydrogeo.river.nodes import River, Site, subbasins_of
from hydrogeo.samples import daily
from hydrogeo.terrain.hrus import HRUs

INFLOW_M3S = "inflow"
GAUGED_M3S = "gauged_flow"  # only while a model is fitted, and never of the test period

_COLUMNS = ("downstream", "reach_km", "reach_slope", "site_id", "site_role", "site_subbasin")


def river_coordinates(hrus: HRUs) -> dict[str, Any]:
    """Return the coordinates that describe the river of some HRUs; none for a lumped basin."""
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


def is_lumped(forcing: xr.Dataset) -> bool:
    """Whether the forcing names no sub-basins and no sites of its own."""
    return "hru_subbasin" not in forcing.coords


def river_of(forcing: xr.Dataset) -> River:
    """Return the river of any forcing."""
    if is_lumped(forcing):
        return River.lumped(daily.basin_area_km2(forcing))
    columns = {name: forcing.variables[name].values for name in _COLUMNS}
    area_km2 = forcing.variables["area_km2"].values
    columns["subbasin_km2"] = np.bincount(
        hru_subbasins(forcing), area_km2, len(columns["reach_km"])
    )
    return River.from_columns(columns)


def hru_subbasins(forcing: xr.Dataset) -> Integers:
    """Return the sub-basin of each HRU, counted from 0 at the outlet."""
    if is_lumped(forcing):
        return np.zeros(forcing.sizes["hru"], int)
    return forcing.variables["hru_subbasin"].values - 1


def subbasin_weights(forcing: xr.Dataset) -> Floats:
    """Return the (hru, subbasin) weights that give each sub-basin's mean."""
    if is_lumped(forcing):
        raise InputError(
            "The forcing has no river network. Build its HRUs with network=build_network(...)."
        )
    subbasins = hru_subbasins(forcing)
    is_inside = subbasins[:, None] == np.arange(subbasins.max() + 1)
    areas_km2 = is_inside * forcing["area_km2"].values[:, None]
    return areas_km2 / areas_km2.sum(axis=0)


def hrus_above(forcing: xr.Dataset, subbasin: int) -> Flags:
    """Mark the HRUs that drain through a sub-basin's outlet."""
    return river_of(forcing).above(subbasin)[hru_subbasins(forcing)]


def without_river(forcing: xr.Dataset) -> xr.Dataset:
    """Return the same HRUs as one lumped basin."""
    if is_lumped(forcing):
        return forcing
    forcing = forcing.drop_dims(["subbasin", "site", "inflow_site"], errors="ignore")
    return forcing.drop_vars("hru_subbasin")


def as_one_unit(forcing: xr.Dataset, is_inside: Flags) -> xr.Dataset:
    """Average some HRUs into a lumped basin of one HRU, which has no gauges' readings."""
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


# The flow at the sites.


def flow_at_sites(forcing: xr.Dataset, flow: xr.DataArray | pd.Series | None) -> pd.DataFrame:
    """Return the observed flow in m³/s by (date, site), with NaN at the sites that `flow` lacks.

    A lone series that bears no site's name is the outlet's.
    """
    time, river = forcing.indexes["time"], river_of(forcing)
    table = pd.DataFrame(np.nan, time, pd.Index([site.id for site in river.sites], name="id"))
    if flow is None:
        return table
    has_stations = isinstance(flow, xr.DataArray) and "station" in flow.coords
    stations = np.atleast_1d(flow["station"].values).astype(str) if has_stations else np.array([])
    known = table.columns.intersection(stations)
    if stations.size > 1 and not is_lumped(forcing):
        for position in np.flatnonzero(np.isin(stations, known)):
            table[stations[position]] = daily.flow_on(time, flow.isel(station=position))
    elif site := next(iter(known), river.outlet_gauge):
        table[site] = daily.flow_on(time, flow)
    return table


def outlet_flow_m3s(forcing: xr.Dataset, flow: xr.DataArray | pd.Series | None) -> Floats:
    """Return the outlet's observed flow on the forcing's dates; all NaN if it has no gauge."""
    if flow is not None and is_lumped(forcing):
        return daily.flow_on(forcing.indexes["time"], flow)
    gauge = None if flow is None else river_of(forcing).outlet_gauge
    if gauge is None:
        return np.full(forcing.sizes["time"], np.nan)
    return flow_at_sites(forcing, flow)[gauge].to_numpy()


def outlet_record(forcing: xr.Dataset, flow: xr.DataArray) -> xr.DataArray | None:
    """Pick the outlet's station from a (time, station) record; None if it has no gauge."""
    if is_lumped(forcing):
        return flow
    gauge = river_of(forcing).outlet_gauge
    return None if gauge is None else flow.sel(station=[gauge])


def at_sites(by_subbasin: xr.Dataset, sites: Sequence[Site]) -> xr.Dataset:
    """Pick the outputs of some sites from those of sub-basins, whose numbers start at 1."""
    ids = np.array([site.id for site in sites], str)
    return by_subbasin.sel(subbasin=xr.DataArray(subbasins_of(sites) + 1, {"site": ids}))


def with_gauged_flow(
    forcing: xr.Dataset, flow: xr.DataArray | pd.Series, is_visible: Flags
) -> xr.Dataset:
    """Add every site's observed flow on the visible dates to a forcing that names its sites."""
    if is_lumped(forcing):
        return forcing
    flows_m3s = np.where(is_visible[:, None], flow_at_sites(forcing, flow), np.nan)
    return forcing.assign({GAUGED_M3S: (("time", "site"), flows_m3s)})


def with_inflows(forcing: xr.Dataset, flow: xr.DataArray | None) -> xr.Dataset:
    """Add the measured flow of its river's inflows to a forcing, if that river has any."""
    ids = [inflow.id for inflow in river_of(forcing).inflows]
    if not ids:
        return forcing
    flows_m3s = flow_at_sites(forcing, flow)[ids]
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


def measured_inflow_mm(forcing: xr.Dataset) -> Floats:
    """Return the (step, inflow) flows in mm a day over the whole basin, with NaN in their gaps."""
    if not river_of(forcing).inflows:
        return np.zeros((forcing.sizes["time"], 0))
    if INFLOW_M3S not in forcing:
        raise InputError("The network has inflows. Give their flow: build_forcing(inflows=...).")
    flow_m3s = forcing[INFLOW_M3S].transpose("time", ...).values
    return m3s_to_mm_day(np.maximum(flow_m3s, 0), daily.basin_area_km2(forcing))
