"""Putting a better estimate of the flow at some gauges back onto the sub-basins' runoff.

A neural network knows a gauge's flow, and nothing of the river above it. If its estimate replaced
the routed flow there, the river's flows would no longer add up. So the difference is given to the
ground between that gauge and those upstream, whose runoff is multiplied in each step by

    1 + (estimate − routed flow) / max(routed flow, runoff)

All three are depths over the ground that feeds the gauge. The factor is never negative, uses no
later weather, and cannot turn a small difference into a large one when a storm falls on a dry
river. Where no reach lies between, the corrected flow is the estimate itself. Elsewhere the
correction travels with the water, and reaches the gauge somewhat later.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.river.nodes import River
from hydrogeo.river.routing import Runoff, flows_mm, route

_TRACE_MM = 1e-12  # a day; ground that gives no runoff at all could take no factor


def inflow_part_mm(river: River, inflow_mm: Floats) -> Floats:
    """Return the (step, subbasin) sum of the measured inflows that each outlet receives."""
    no_runoff = Runoff(np.zeros((len(inflow_mm), len(river.subbasins))), inflow_mm)
    return route(river, no_runoff).outflow_mm


def of_ground_mm(river: River, flow_mm: Floats, inflow_mm: Floats, subbasin: int) -> Floats:
    """Take the inflows from a flow, and leave a depth a day over the ground that gave the rest.

    `flow_mm` is over all the area above the sub-basin's outlet, and `inflow_mm` over the basin.
    """
    if not river.above(subbasin)[river.inflow_subbasins].any():
        return flow_mm
    over_basin_mm = flow_mm * river.upstream_shares[subbasin]
    ground_share = river.subbasin_shares[river.feeding(np.array([subbasin]))].sum()
    return (
        np.maximum(over_basin_mm - inflow_part_mm(river, inflow_mm)[:, subbasin], 0) / ground_share
    )


def routed_of_ground_mm(river: River, runoffs: Sequence[Runoff], gauged: Integers) -> list[Floats]:
    """Return the members' mean flow at each of some sub-basins, as from `of_ground_mm`."""
    inflow_mm = runoffs[0].as_rates(runoffs[0].inflow_mm)
    routed_mm = flows_mm(river, runoffs, gauged).mean(axis=0).T
    return [
        of_ground_mm(river, flow_mm, inflow_mm, subbasin)
        for flow_mm, subbasin in zip(routed_mm, gauged, strict=True)
    ]


def own_runoff_mm(river: River, runoffs: Sequence[Runoff]) -> Floats:
    """Return the members' mean (step, subbasin) runoff, in mm a day over each one's own area."""
    mean_mm = np.mean([runoff.as_rates(runoff.depth_mm) for runoff in runoffs], axis=0)
    return mean_mm / river.subbasin_shares


def corrected_at_gauges(
    river: River, runoffs: Sequence[Runoff], pairs_mm: Mapping[int, tuple[Floats, Floats]]
) -> list[Runoff]:
    """Correct the runoff, given the routed flow and its better estimate by gauged sub-basin.

    Ground whose water passes no such gauge keeps its runoff.
    """
    own_mm = own_runoff_mm(river, runoffs)
    first_stop = river.first_below(np.array([*pairs_mm, *river.inflow_subbasins], int))
    factors = np.ones_like(own_mm)
    for subbasin, (routed_mm, estimate_mm) in pairs_mm.items():
        areas_km2 = river.subbasin_km2 * river.feeding(np.array([subbasin]))
        runoff_mm = own_mm @ areas_km2 / areas_km2.sum()
        factor = _factor(routed_mm, estimate_mm, runoff_mm)
        factors[:, first_stop == subbasin] = factor[:, None]
    return _scaled(river, runoffs, factors)


def corrected_by_subbasin(
    river: River, runoffs: Sequence[Runoff], estimate_mm: Floats
) -> list[Runoff]:
    """Bring the members' mean runoff to a (step, subbasin) estimate of `own_runoff_mm`."""
    own_mm = own_runoff_mm(river, runoffs)
    return _scaled(river, runoffs, _factor(own_mm, estimate_mm, own_mm))


def _factor(routed_mm: Floats, estimate_mm: Floats, runoff_mm: Floats) -> Floats:
    larger_mm = np.maximum(routed_mm, runoff_mm)
    return (larger_mm - routed_mm + estimate_mm) / (larger_mm + _TRACE_MM)


def _scaled(river: River, runoffs: Sequence[Runoff], factors: Floats) -> list[Runoff]:
    first = runoffs[0]
    if first.month_days is not None:
        factors = np.repeat(factors, first.month_days, axis=0)
    trace_mm = _TRACE_MM * first.step_days * river.subbasin_shares
    return [replace(each, depth_mm=(each.depth_mm + trace_mm) * factors) for each in runoffs]
