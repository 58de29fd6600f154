"""Flow along a river from a model that knows only the outlet, such as GR4J or NARX.

The outlet's flow, less any measured inflows, is shared among the sub-basins in fixed proportions.
The model's own lag already holds the travel time, so the reaches add none, and every site has the
outlet's timing.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.timestep import time_step
from hydrogeo.core.units import m3s_to_mm_day
from hydrogeo.forcing.river import GAUGED_M3S, hru_subbasins, measured_inflow_mm, river_of
from hydrogeo.river.correction import inflow_part_mm
from hydrogeo.river.nodes import OUTLET, River
from hydrogeo.river.routing import Runoff
from hydrogeo.samples import daily

_LEAST_YIELD = 0.1  # of ground between gauges that show no gain, over that of its area and rain


@dataclass(frozen=True)
class Sharing:
    """How the outlet's flow is shared out."""

    shares: Floats  # by sub-basin; those that reach the outlet past no inflow add up to 1
    inflow_normals_mm: Floats  # (month, inflow)

    @classmethod
    def of(cls, forcing: xr.Dataset, in_training: Flags) -> Self:
        """Share by area and mean rain, and then give each gauge the volume that it measured."""
        river = river_of(forcing)
        rain_mm = daily.on_hrus(forcing, "pr")[in_training & daily.has_rain(forcing)].mean(axis=0)
        volumes = daily.area_shares(forcing) * (rain_mm if rain_mm.all() else 1)
        shares: Floats = np.bincount(hru_subbasins(forcing), volumes).astype(float)
        shares /= shares[river.feeding(OUTLET)].sum()
        normals_mm = inflow_normals_mm(forcing, in_training)
        if GAUGED_M3S in forcing:
            shares = _as_gauged(shares, river, _gauged_shares(forcing, river, normals_mm))
        return cls(shares / shares[river.feeding(OUTLET)].sum(), normals_mm)

    def runoff(self, forcing: xr.Dataset, outlet_mm: Floats) -> Runoff:
        """Share out a flow in mm a day. Where the inflows exceed it, the ground gives none."""
        inflow_mm = inflows_mm(forcing, self.inflow_normals_mm)
        of_ground_mm = np.maximum(outlet_mm - inflow_part_mm(river_of(forcing), inflow_mm)[:, 0], 0)
        return Runoff(np.outer(of_ground_mm, self.shares), inflow_mm)


def inflow_normals_mm(forcing: xr.Dataset, in_training: Flags) -> Floats:
    """Return the (month, inflow) means of the train period, in mm a day over the whole basin."""
    table = pd.DataFrame(measured_inflow_mm(forcing)[in_training])
    if table.isna().all().any():
        raise InputError("An inflow has no flow in the train period. Move it onto the record.")
    by_month = table.groupby(forcing.indexes["time"].month[in_training]).mean()
    return by_month.reindex(range(1, 13)).fillna(table.mean()).to_numpy()


def inflows_mm(forcing: xr.Dataset, normals_mm: Floats) -> Floats:
    """Return the (step, inflow) flows in mm a day, with the month's normal in each gap."""
    measured_mm = measured_inflow_mm(forcing)
    normal_mm = normals_mm[forcing.indexes["time"].month - 1]
    return np.ascontiguousarray(np.where(np.isnan(measured_mm), normal_mm, measured_mm))


def _gauged_shares(forcing: xr.Dataset, river: River, normals_mm: Floats) -> dict[int, float]:
    """Return each gauge's volume over the outlet's on common days, less inflows, by sub-basin."""
    flows_mm = m3s_to_mm_day(forcing[GAUGED_M3S].values, daily.basin_area_km2(forcing))
    of_inflows_mm = inflow_part_mm(river, inflows_mm(forcing, normals_mm))
    own_mm = {
        gauge.subbasin: flows_mm[:, river.sites.index(gauge)] - of_inflows_mm[:, gauge.subbasin]
        for gauge in river.gauges
    }
    shares = {}
    for subbasin, flow_mm in own_mm.items():
        is_common = np.isfinite(flow_mm + own_mm[0])
        at_outlet_mm = own_mm[0][is_common].sum()
        if is_common.sum() >= daily.least_steps("train", time_step(forcing)) and at_outlet_mm > 0:
            shares[subbasin] = flow_mm[is_common].sum() / at_outlet_mm
    return shares


def _as_gauged(shares: Floats, river: River, gauged: dict[int, float]) -> Floats:
    """From upstream down, scale the ground between gauges to the water that it is seen to add."""
    shares = shares.copy()
    first_stop = river.first_below(np.array([*gauged, *river.inflow_subbasins], int))
    for subbasin in sorted(gauged, reverse=True):
        is_own = first_stop == subbasin
        from_gauges_above = shares[river.feeding(np.array([subbasin])) & ~is_own].sum()
        own_yield = (gauged[subbasin] - from_gauges_above) / shares[is_own].sum()
        shares[is_own] *= max(own_yield, _LEAST_YIELD)
    return shares
