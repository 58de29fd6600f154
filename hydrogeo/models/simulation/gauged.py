"""The models that learn from every gauge of a river, and the records that they learn from."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import xarray as xr
from pydantic import Field

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError, listing, warn
from hydrogeo.core.options import Options
from hydrogeo.core.parallel import one_blas_thread
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.core.units import m3s_to_mm_day
from hydrogeo.forcing.river import GAUGED_M3S, is_lumped, river_of
from hydrogeo.models.base import Flow
from hydrogeo.models.simulation.base import (
    CalibrationData,
    Climate,
    SimulationModel,
    SimulationState,
    dated_flows,
)
from hydrogeo.models.simulation.sharing import inflow_normals_mm
from hydrogeo.river.nodes import OUTLET
from hydrogeo.river.routing import Runoff
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split

_OWN_TRAIN_SHARE = 0.7


@dataclass(frozen=True)
class GaugeRecord:
    """One gauge's flow in mm a day over the area above it, with its train and validation days."""

    subbasin: int  # counted from 0 at the outlet
    flow_mm: Floats
    train: Flags
    validation: Flags
    step: TimeStep = TimeStep.DAY


@dataclass(frozen=True)
class GaugedBasin:
    """All that a model is trained on. Its gauges are in order from upstream to the outlet."""

    forcing: xr.Dataset
    climate: Climate
    gauges: list[GaugeRecord]
    train: Flags  # the days whose weather describes the basin
    test: Flags  # the days whose weather may decide nothing

    @property
    def climate_days(self) -> Flags:
        """The days from which the regional model takes the basin's climate."""
        return daily.has_rain(self.forcing) & ~self.test


class RiverOptions(Options):
    """What every model with an interval has."""

    level: float = Field(0.9, ge=0.5, le=0.99)


Settings = TypeVar("Settings", bound=RiverOptions)


class RiverModel(SimulationModel[Settings]):
    """A simulation that gives each sub-basin its own runoff, and routes it along the reaches.

    It learns from all the river's gauges, runs with none, and has an interval at every site.
    """

    _follows_river = True
    _runs_ungauged = True

    def interval(self, forcing: xr.Dataset) -> xr.Dataset:
        """Compute the interval that should hold the outlet's flow on `level` of the days.

        It comes from the model's errors on the flow record or, with none, on other basins.

        Args:
            forcing: As for `predict`.

        Returns:
            The `lower` and the `upper` flow of each day, in m³/s.
        """
        forcing = self._at_own_step(forcing)
        with one_blas_thread():
            flows = self._at_subbasins(forcing, None, OUTLET)
        return flows[["lower", "upper"]].isel(subbasin=0, drop=True)

    @abstractmethod
    def _train(self, basin: GaugedBasin, rng: np.random.Generator) -> SimulationState:
        """Return the state for a river with one gauge or more."""

    @abstractmethod
    def _runoffs(self, forcing: xr.Dataset) -> list[Runoff]: ...

    @abstractmethod
    def _limits_mm(self, members_mm: Floats, subbasin: int) -> tuple[Floats, Floats]:
        """Return the lower and the upper limit of the (member, step) flows of one sub-basin."""

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        gauged_basin(forcing, flow_m3s, split, self._variables(forcing))

    def _fit(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split, rng: np.random.Generator
    ) -> SimulationState:
        return self._train(gauged_basin(forcing, flow_m3s, split, self._variables(forcing)), rng)

    def _calibrate(self, data: CalibrationData, rng: np.random.Generator) -> SimulationState:
        return self._train(at_one_outlet(data), rng)

    def _simulate_mm(self, forcing: xr.Dataset) -> Floats:
        return self._members_mm(forcing, OUTLET).mean(axis=0)[:, 0]

    def _at_subbasins(self, forcing: xr.Dataset, flow: Flow | None, wanted: Integers) -> xr.Dataset:
        if wanted.any():
            self._river(forcing).require_course_of(river_of(forcing))
        by_place_mm = list(np.moveaxis(self._members_mm(forcing, wanted), -1, 0))
        limits_mm = list(map(self._limits_mm, by_place_mm, wanted))
        return self._with_limits(forcing, wanted, by_place_mm, limits_mm)

    def _with_limits(
        self,
        forcing: xr.Dataset,
        wanted: Integers,
        members_mm: Sequence[Floats],
        limits_mm: Sequence[tuple[Floats, Floats]],
    ) -> xr.Dataset:
        """Date each wanted sub-basin's (member, step) flows, and their limits."""
        lower_mm, upper_mm = np.moveaxis(np.array(limits_mm), 0, -1)
        flow_mm = np.column_stack([each.mean(axis=0) for each in members_mm])
        by_name_mm = {"flow": flow_mm, "lower": lower_mm, "upper": upper_mm}
        return dated_flows(forcing, wanted, by_name_mm).assign_attrs(level=self.options.level)


def at_one_outlet(data: CalibrationData) -> GaugedBasin:
    """The basin whose only gauge is its outlet's."""
    gauge = GaugeRecord(0, data.flow_mm, data.train, data.validation, time_step(data.forcing))
    return GaugedBasin(data.forcing, data.climate, [gauge], data.train, data.test)


def gauged_basin(
    forcing: xr.Dataset, flow_m3s: Floats, split: Split, variables: tuple[str, ...]
) -> GaugedBasin:
    """Gather the record of each of a river's gauges, or say why nothing can be calibrated."""
    if is_lumped(forcing):
        return at_one_outlet(CalibrationData.of(forcing, flow_m3s, split, variables))

    time, step, river = forcing.indexes["time"], time_step(forcing), river_of(forcing)
    climate = Climate(variables, daily.monthly_normals(forcing, variables, split))
    is_settled, in_training = daily.settled(forcing), split.covers("train", time)
    inflow_normals_mm(forcing, in_training)  # refuses an inflow that has none
    gauges = {}
    for gauge in river.gauges:
        flow_m3s = np.maximum(forcing[GAUGED_M3S].values[:, river.sites.index(gauge)], 0)
        flow_mm = m3s_to_mm_day(flow_m3s, river.upstream_km2[gauge.subbasin])
        gauges[gauge.id] = _gauge(gauge.subbasin, flow_mm, is_settled, in_training, step)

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
) -> GaugeRecord | None:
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
        GaugeRecord(subbasin, flow_mm, train, is_usable & ~train, step)
        if np.ptp(flow_mm[train])
        else None
    )
