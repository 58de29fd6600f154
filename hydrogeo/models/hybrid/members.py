"""A fitted hybrid: its members, and their flows at any sub-basin, in the past or in a future."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.parallel import ThreadPool, one_blas_thread
from hydrogeo.core.units import mm_day_to_m3s
from hydrogeo.forcing.river import river_of
from hydrogeo.models.hybrid.corrector import Correction, features_of, future_features
from hydrogeo.models.hybrid.inputs import under_weather, weather_records
from hydrogeo.models.hybrid.stores.parameters import Parameters
from hydrogeo.models.hybrid.stores.simulator import Futures, Simulator
from hydrogeo.models.hybrid.stores.steps import Catchment
from hydrogeo.models.simulation.base import SimulationState
from hydrogeo.river import routing
from hydrogeo.river.nodes import OUTLET
from hydrogeo.river.routing import Runoff
from hydrogeo.samples import daily

Result = TypeVar("Result")


@dataclass(frozen=True)
class Member:
    """One calibration of the stores."""

    parameters: Parameters
    mean_flow_mm: float  # daily, at its gauges in training; it sets the slow stores' first level


@dataclass(frozen=True)
class LeftOut:
    """Members that were calibrated without one gauge, and their interval there."""

    subbasin: int
    members: tuple[Member, ...]
    interval_weights: Floats


@dataclass(frozen=True)
class HybridState(SimulationState):
    """A fitted hybrid. Its sub-basins are counted from 0 at the outlet."""

    catchment: Catchment
    inflow_normals_mm: Floats  # (month, inflow)
    members: tuple[Member, ...]
    interval_weights: Floats  # (subbasin, term): see `fit_interval`
    correction: Correction | None = None
    left_out: tuple[LeftOut, ...] | None = None

    def simulator(self, forcing: xr.Dataset) -> Simulator:
        """Read a forcing, with normals in its gaps. Each member sets its own mean flow."""
        if self.catchment.river.reaches:
            self.catchment.river.require_course_of(river_of(forcing))
        return under_weather(self.catchment, forcing, self.climate, self.inflow_normals_mm)

    def runoffs(self, forcing: xr.Dataset) -> list[Runoff]:
        """Return each member's runoff. A corrector works on a river of one sub-basin."""
        if self.correction is None:
            return runoffs_of(self.members, self.simulator(forcing))
        corrected_mm = map(
            self.correction.flow_mm, range(len(self.members)), self.features(forcing)
        )
        return [Runoff(each[:, None], np.zeros((each.size, 0))) for each in corrected_mm]

    def member_flows_mm(self, forcing: xr.Dataset, wanted: Integers = OUTLET) -> Floats:
        """Return the (member, step, wanted) flows, in mm a day over the area above each."""
        return routing.flows_mm(self.catchment.river, self.runoffs(forcing), wanted)

    def without_gauge(self, fold: LeftOut) -> "HybridState":
        """Return the hybrid of the members that never saw one gauge."""
        return replace(self, members=fold.members, left_out=None)

    def features(self, forcing: xr.Dataset) -> list[Floats]:
        """Return each member's (day, input) of its corrector."""
        assert self.correction is not None
        simulator, zones = self.simulator(forcing), self.correction.zones
        return [
            features_of(zones, of_member(simulator, m), m.parameters, forcing) for m in self.members
        ]

    def normal_rain_mm(self, forcing: xr.Dataset, after: Integers, days: int) -> Floats:
        """Return the (future, day, hru) normal rain of the days that follow `after`."""
        normals_mm = self.climate.monthly_normals[self.climate.variables.index("pr")]
        return normals_mm[_months_after(forcing, after, days)]

    def futures_m3s(
        self,
        forcing: xr.Dataset,
        after: Integers,
        rain_mm: Floats,
        wanted: Integers = OUTLET,
        *,
        in_recorded_weather: bool = False,
    ) -> Floats:
        """Return (future, 1 + day, wanted): the flow on each day of `after`, then in its future.

        A future has its own (day, hru) rain, the month's normal temperature and PET or else
        those that the forcing records, and the inflows of its last day of the past.
        """
        daily.require_daily(forcing)
        normals = dict(zip(self.climate.variables, self.climate.monthly_normals, strict=True))
        months = _months_after(forcing, after, rain_mm.shape[1])
        futures = Futures(after, np.maximum(rain_mm, 0), weather_records(normals), months)
        simulator = self.simulator(forcing)
        if in_recorded_weather:
            steps = after[:, None] + np.arange(1, rain_mm.shape[1] + 1)
            assert steps.max() < len(simulator.weather)  # the kernel checks no bounds
            futures = replace(futures, normals=simulator.weather, seasons=steps)

        def flows_mm(number: int) -> Floats:
            member = self.members[number]
            own = of_member(simulator, member)
            if self.correction is None:
                return own.futures_mm(member.parameters, futures, wanted, keeps_history=False)[0]
            features = future_features(
                self.correction.zones, own, member.parameters, forcing, futures
            )
            return self.correction.flow_mm(number, features)[..., None]

        with one_blas_thread():
            mean_mm = np.mean(in_threads(flows_mm, range(len(self.members))), axis=0)
        return mm_day_to_m3s(mean_mm, daily.basin_area_km2(forcing))

    def parameter_table(self) -> pd.DataFrame:
        """Return the members' median of each parameter, with a row for each HRU."""
        subbasins, tables = self.catchment.subbasins, []
        for member in self.members:
            hrus, hillslopes, reaches = member.parameters
            parts = [
                hrus,
                hillslopes[subbasins],
                *([reaches[subbasins]] if len(reaches) > 1 else []),
            ]
            tables.append(pd.concat(map(pd.DataFrame, parts), axis=1))
        index = pd.RangeIndex(1, subbasins.size + 1, name="hru")
        return pd.DataFrame(np.median(tables, axis=0), index, tables[0].columns)

    def summary(self) -> dict[str, Any]:
        """Return the size of the ensemble, the factor on the rain and the main parameters."""
        means = self.catchment.area_shares @ self.parameter_table()
        return {
            "members": len(self.members),
            "rain_factor": mean_rain_factor(self.members),
            "network_share": self.correction.share if self.correction else 0.0,
            **{name: float(means[name]) for name in ("soil_mm", "routing_mm", "lag_days")},
        }


def mean_rain_factor(members: Sequence[Member]) -> float:
    """Return the factor by which the members multiply the rain, on average."""
    return float(np.mean([member.parameters.hrus["rain_factor"][0] for member in members]))


def of_member(simulator: Simulator, member: Member) -> Simulator:
    """Return the simulator with a member's first stores."""
    return replace(simulator, mean_flow_mm=member.mean_flow_mm)


def runoffs_of(members: Sequence[Member], simulator: Simulator) -> list[Runoff]:
    """Run each member's stores."""
    return in_threads(lambda each: of_member(simulator, each).runoff(each.parameters), members)


def in_threads(work: Callable[[Any], Result], items: Iterable[Any]) -> list[Result]:
    """Do each on a core of its own; the kernels release Python's lock."""
    with ThreadPool(os.cpu_count()) as pool:
        return list(pool.map(work, items))


def _months_after(forcing: xr.Dataset, after: Integers, days: int) -> Integers:
    dates = forcing["time"].values[after, None] + np.arange(1, days + 1).astype("m8[D]")
    return dates.astype("M8[M]").astype(int) % 12
