"""The flow gauges that a hybrid learns from, each with its own train and validation days."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.core.units import m3s_to_mm_day
from hydrogeo.forcing import river
from hydrogeo.models.hybrid.inputs import hybrid_variables
from hydrogeo.models.simulation.base import CalibrationData, Climate
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split
from hydrogeo.terrain.network.sites import GAUGE

_OWN_TRAIN_SHARE = 0.7


@dataclass(frozen=True)
class Gauge:
    """One record of flow, in mm a day over the area above it."""

    subbasin: int  # counted from 0 at the outlet
    flow_mm: Floats
    train: Flags
    validation: Flags
    step: TimeStep = TimeStep.DAY


@dataclass(frozen=True)
class GaugedBasin:
    """All that a hybrid is trained on. Its gauges are in order from upstream to the outlet."""

    forcing: xr.Dataset
    climate: Climate
    gauges: list[Gauge]
    train: Flags  # the days whose weather describes the basin
    test: Flags  # the days whose weather may decide nothing

    @property
    def climate_days(self) -> Flags:
        """The days from which the regional model takes the basin's climate."""
        return daily.has_rain(self.forcing) & ~self.test


def subbasins_of(gauges: list[Gauge]) -> Integers:
    """The sub-basin of each."""
    return np.array([gauge.subbasin for gauge in gauges], dtype=int)


def at_one_outlet(data: CalibrationData) -> GaugedBasin:
    """The basin whose only gauge is its outlet's."""
    gauge = Gauge(0, data.flow_mm, data.train, data.validation, time_step(data.forcing))
    return GaugedBasin(data.forcing, data.climate, [gauge], data.train, data.test)


def gauged_basin(forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> GaugedBasin:
    """Gather the outlet's flow, or a network's gauges; or say why nothing can be calibrated."""
    variables = hybrid_variables(forcing)
    if not river.has_river(forcing):
        return at_one_outlet(CalibrationData.of(forcing, flow_m3s, split, variables))

    time, sites = forcing.indexes["time"], river.sites_of(forcing)
    climate = Climate(variables, daily.monthly_normals(forcing, variables, split))
    is_settled = daily.settled(forcing)
    in_training = split.covers("train", time)
    step = time_step(forcing)
    gauges = {}
    for column in np.flatnonzero(sites["role"] == GAUGE):
        number = int(sites["subbasin"].iloc[column])
        area_km2 = forcing["area_km2"].values[river.hrus_above(forcing, number)].sum()
        flow_mm = m3s_to_mm_day(
            np.maximum(forcing[river.GAUGED_M3S].values[:, column], 0), area_km2
        )
        gauges[sites.index[column]] = _gauge(number - 1, flow_mm, is_settled, in_training, step)

    usable = sorted(filter(None, gauges.values()), key=lambda gauge: -gauge.subbasin)
    least = step.counted(daily.least_steps("train", step) + daily.least_steps("validation", step))
    if not usable:
        raise InputError(
            "No gauge of the network has {least} of changing flow in the train and validation "
            "periods, after the year of warm-up. Check the ids of the flow series, or move the "
            "periods to where rain and flow overlap.",
            least=least,
        )
    if unused := [name for name, gauge in gauges.items() if gauge is None]:
        warn(
            "{gauges} has under {least} of changing flow in the train and validation periods, "
            "so it is modelled as a point with no gauge.",
            gauges=listing(unused),
            least=least,
        )
    return GaugedBasin(forcing, climate, usable, in_training, split.covers("test", time))


def _gauge(
    subbasin: int, flow_mm: Floats, is_settled: Flags, in_training: Flags, step: TimeStep
) -> Gauge | None:
    """A gauge that lacks one of the two periods has the days of the other cut in two."""
    is_usable = is_settled & np.isfinite(flow_mm)
    least_train, least_validation = (daily.least_steps(p, step) for p in ("train", "validation"))
    if is_usable.sum() < least_train + least_validation:
        return None
    train = is_usable & in_training
    if train.sum() < least_train or (is_usable & ~train).sum() < least_validation:
        count = max(_OWN_TRAIN_SHARE * is_usable.sum(), least_train)
        train = is_usable & (np.cumsum(is_usable) <= count)
    return (
        Gauge(subbasin, flow_mm, train, is_usable & ~train, step)
        if np.ptp(flow_mm[train])
        else None
    )
