"""What the models that simulate a whole hydrograph share."""

from abc import abstractmethod
from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Flags, Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import Message, message
from hydrogeo.core.units import CF_ATTRIBUTES, m3s_to_mm_day, mm_day_to_m3s
from hydrogeo.forcing.river import is_lumped, river_of
from hydrogeo.models.base import Baseline, Flow, Inputs, Model, Settings
from hydrogeo.models.simulation.sharing import Sharing, inflow_normals_mm
from hydrogeo.river.nodes import OUTLET, River
from hydrogeo.river.routing import Runoff, flows_mm
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split


@dataclass(frozen=True)
class Climate:
    """The weather that a model reads, with the normals that carry it across a gap."""

    variables: tuple[str, ...]  # of "pr", "tas" and "pet"
    monthly_normals: Floats  # (variable, month, hru) means of the train period

    def weather(self, forcing: xr.Dataset) -> dict[str, Floats]:
        """Return each variable by (time, hru), with no gap."""
        return daily.bridged(forcing, self.variables, self.monthly_normals)


@dataclass(frozen=True)
class SimulationState:
    """What every fitted simulation keeps. Each model adds its own fields."""

    climate: Climate
    # Of a model that knows only the outlet, if it was fitted on a river of several sub-basins.
    sharing: Sharing | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class CalibrationData:
    """The weather, the flow to learn from, and the days of each period on which it counts."""

    forcing: xr.Dataset
    climate: Climate
    flow_mm: Floats  # as a depth a day over the basin, whatever the step
    train: Flags
    validation: Flags
    test: Flags  # every day of that period, whose weather may decide nothing either

    @classmethod
    def of(
        cls, forcing: xr.Dataset, flow_m3s: Floats, split: Split, variables: tuple[str, ...]
    ) -> Self:
        """Gather the data, or say why no model can be calibrated on them."""
        time = daily.dates_of(forcing)
        has_rain = daily.has_rain(forcing)
        train = daily.usable_days(time, has_rain, flow_m3s, split, "train")
        validation = daily.usable_days(time, has_rain, flow_m3s, split, "validation")
        climate = Climate(variables, daily.monthly_normals(forcing, variables, split))
        daily.area_shares(forcing)  # refuses an HRU with no area
        flow_mm = m3s_to_mm_day(np.maximum(flow_m3s, 0), daily.basin_area_km2(forcing))
        if not np.ptp(flow_mm[train]):
            raise InputError("The flow never changes in the train period. Check the flow record.")
        return cls(forcing, climate, flow_mm, train, validation, split.covers("test", time))


class SimulationModel(Model[Settings]):
    """A model that runs through every step of the forcing, and sees no observed flow once trained.

    It gives runoff by sub-basin, which `river.routing` carries to every site. Most models know
    only the outlet, and their flow is shared out; see `RiverModel` for the others.

    The first year is warm-up. A gap in the forcing is crossed on monthly normals, and a step
    whose rain is unknown has no output.
    """

    task = "simulation"
    _state: SimulationState

    @abstractmethod
    def _variables(self, available: Container[Hashable]) -> tuple[str, ...]:
        """Name the weather that the model reads, given the names of what there is."""

    @abstractmethod
    def _calibrate(self, data: CalibrationData, rng: np.random.Generator) -> SimulationState:
        """Return the fitted state."""

    @abstractmethod
    def _simulate_mm(self, forcing: xr.Dataset) -> Floats:
        """Return the outlet's flow in each step, as a rate in mm a day."""

    def _river(self, forcing: xr.Dataset) -> River:
        """Return the river that the model runs a forcing on."""
        return river_of(forcing)

    def _runoffs(self, forcing: xr.Dataset) -> list[Runoff]:
        """Return the runoff of each of the model's members; its flow is the mean of theirs."""
        outlet_mm, sharing = self._simulate_mm(forcing), self._state.sharing
        if is_lumped(forcing):
            return [Runoff(outlet_mm[:, None], np.zeros((outlet_mm.size, 0)))]
        if sharing is None or sharing.shares.size != forcing.sizes["subbasin"]:
            sharing = Sharing.of(forcing, daily.has_rain(forcing))
        return [sharing.runoff(forcing, outlet_mm)]

    def _at_subbasins(self, forcing: xr.Dataset, flow: Flow | None, wanted: Integers) -> xr.Dataset:
        means_mm = self._members_mm(forcing, wanted).mean(axis=0)
        return dated_flows(forcing, wanted, {"flow": means_mm})

    def _members_mm(self, forcing: xr.Dataset, wanted: Integers) -> Floats:
        """Return the (member, step, wanted) flows, in mm a day over the area above each."""
        return flows_mm(self._river(forcing), self._runoffs(forcing), wanted)

    def _water_balance(self, forcing: xr.Dataset) -> xr.Dataset | None:
        """Return the terms of the water balance in mm, if the model has one."""
        return None

    def _inputs(self) -> Inputs:
        return Inputs(self._state.climate.variables if self._is_fitted else self._variables(()))

    def _baselines(self, peers: Sequence[Model[Any]]) -> list[Baseline]:
        return [Baseline(kind) for kind in ("gr4h", "gr4j", "gr2m")]  # a run takes that of its step

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        CalibrationData.of(forcing, flow_m3s, split, self._variables(forcing))
        inflow_normals_mm(forcing, split.covers("train", forcing.indexes["time"]))

    def _fit(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split, rng: np.random.Generator
    ) -> SimulationState:
        data = CalibrationData.of(forcing, flow_m3s, split, self._variables(forcing))
        state = self._calibrate(data, rng)
        if is_lumped(forcing):
            return state
        in_training = split.covers("train", forcing.indexes["time"])
        return replace(state, sharing=Sharing.of(forcing, in_training))

    def _predict(self, forcing: xr.Dataset, flow: Flow | None) -> xr.DataArray:
        return as_hydrograph(forcing, self._members_mm(forcing, OUTLET).mean(axis=0)[:, 0])

    def _watched_series(self, forcing: xr.Dataset, flow_m3s: Floats) -> dict[Message, pd.Series]:
        watched = super()._watched_series(forcing, flow_m3s)
        labels = {"tas": message("temperature (°C)"), "pet": message("PET (mm)")}
        for name, label in labels.items():
            if name in self._state.climate.variables:
                watched[label] = pd.Series(daily.basin_mean(forcing, name), self._dates(forcing))
        return watched


def as_hydrograph(forcing: xr.Dataset, flow_mm: Floats) -> xr.DataArray:
    """Turn daily depths into dated flow in m³/s, with a gap wherever the rain has one."""
    flow_m3s = mm_day_to_m3s(flow_mm, daily.basin_area_km2(forcing))
    flow_m3s[~daily.has_rain(forcing)] = np.nan
    coords = {"time": forcing["time"].values}
    return xr.DataArray(flow_m3s, coords, "time", name="flow", attrs=CF_ATTRIBUTES["flow"])


def dated_flows(forcing: xr.Dataset, wanted: Integers, by_name_mm: dict[str, Floats]) -> xr.Dataset:
    """Turn (step, wanted) depths a day over the area above each into (time, subbasin) m³/s."""
    upstream_km2 = river_of(forcing).upstream_km2[wanted]
    has_rain = daily.has_rain(forcing)[:, None]
    variables = {
        name: (
            ("time", "subbasin"),
            np.where(has_rain, mm_day_to_m3s(depth_mm * upstream_km2, 1), np.nan),
            CF_ATTRIBUTES["flow"],
        )
        for name, depth_mm in by_name_mm.items()
    }
    return xr.Dataset(variables, {"time": forcing["time"].values, "subbasin": wanted + 1})
