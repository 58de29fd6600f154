"""Event models that learn from examples of storms and their floods."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Generic, Literal, Self, TypeVar

import numpy as np
import xarray as xr
from pydantic import Field

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import message
from hydrogeo.core.parallel import one_blas_thread
from hydrogeo.core.progress import track
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.forcing.rain import rain_at_places
from hydrogeo.forcing.river import subbasin_weights
from hydrogeo.models.base import Baseline, Flow, Inputs, Model, on_step_of
from hydrogeo.models.event.base import EventModel, EventState, StormOptions
from hydrogeo.samples.lattice import LATTICE_POINTS, lattice_variable
from hydrogeo.samples.split import Split
from hydrogeo.samples.storms import WetnessNormals, direct_runoff, wetness, wetness_normals, windows

MIN_STORMS = {"train": 8, "validation": 2}


class EventOptions(StormOptions):
    """What counts as a storm, and how it is shown to a model that learns from storms."""

    inputs: Literal["lattice", "hrus", "subbasins"] = "lattice"
    points: int = Field(LATTICE_POINTS, ge=1, le=2000)
    five_point_means: bool = False
    wetness: bool = False
    shift_days: int = Field(1, ge=0, le=3)
    leave_one_out: bool = False


EventSettings = TypeVar("EventSettings", bound=EventOptions)
Response = TypeVar("Response")


@dataclass(frozen=True)
class Examples:
    """By event: its first day, its (place × day) rain, the wetness before it, and its flood.

    A storm may be there several times, with its window moved by `shifts` days.
    """

    starts: Integers
    shifts: Integers
    rain_mm: Floats
    wetness: Floats
    runoff_m3s: Floats

    def __len__(self) -> int:
        return self.starts.size

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))


@dataclass(frozen=True)
class StormState(EventState, Generic[Response]):
    """A fitted model of storms."""

    input_count: int  # places × days of rain
    wetness_normals: WetnessNormals | None
    response: Response  # from a storm to its flood


@dataclass(frozen=True)
class StormData:
    """The storms of a record that a model learns from, and how they were chosen."""

    min_storm_mm: float
    wetness_normals: WetnessNormals | None
    training: Examples
    validation: Examples


class StormModel(EventModel[EventSettings], Generic[EventSettings, Response]):
    """An event model that learns from examples of storms and their floods."""

    _steps = (TimeStep.DAY, TimeStep.HOUR)
    _state: StormState[Response]

    def leave_one_out(
        self, forcing: xr.Dataset, flow: Flow, split: Split, *, seed: int = 0
    ) -> xr.DataArray:
        """Simulate each flood of the train period with a model that learnt from all the others.

        Args:
            forcing: As for `fit`.
            flow: The observed daily flow, in m³/s.
            split: The periods.
            seed: The seed of every training.

        Returns:
            The direct runoff in m³/s, by (event, day).
        """
        if time_step(forcing) != self._step:
            return on_step_of(self, forcing, flow)[0].leave_one_out(forcing, flow, split, seed=seed)
        _, flow_m3s = self._visible(forcing, flow, split)
        data = self._storm_data(forcing, flow_m3s, split)
        training = data.training
        counted = self._anchored(forcing, flow_m3s, data.min_storm_mm)
        storms = training[(training.shifts == 0) & np.isin(training.starts, counted)]
        floods_m3s = []
        with one_blas_thread():
            for number in track(range(len(storms)), message("events left out")):
                others = training[training.starts != storms.starts[number]]
                response = self._learn(others, data.validation, np.random.default_rng(seed))
                floods_m3s.append(self._respond(response, storms[[number]])[0])
        return self._by_event(forcing, storms.starts, np.array(floods_m3s))

    @abstractmethod
    def _learn(
        self, training: Examples, validation: Examples, rng: np.random.Generator
    ) -> Response:
        """Fit the response to storms."""

    @abstractmethod
    def _respond(self, response: Response, storms: Examples) -> Floats:
        """Return the (event, day) direct runoff in m³/s."""

    @property
    def _smaller_storms(self) -> float:
        """Storms down to this share of the least one are trained on too."""
        return 1

    @property
    def _scores_leave_one_out(self) -> bool:
        return self.options.leave_one_out

    def _rain_places(self, forcing: xr.Dataset) -> str:
        return self._rain_variable(forcing)

    def _inputs(self) -> Inputs:
        normals = self._state.wetness_normals if self._is_fitted else None
        weather = ("pr", "pet") if normals and normals.has_pet else ("pr",)
        if self.options.inputs != "lattice":
            return Inputs(weather)
        return Inputs(weather, lattices=((self.options.points, self.options.five_point_means),))

    def _baselines(self, peers: Sequence[Model[Any]]) -> list[Baseline]:
        """To be fair, the linear baseline sees the same rain and wetness as this model."""
        mean, linear = super()._baselines(peers)
        same_inputs = self.options.model_dump(include=set(EventOptions.model_fields))
        return [mean, Baseline(linear.kind, same_inputs)]

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        self._storm_data(forcing, flow_m3s, split)

    def _fit(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split, rng: np.random.Generator
    ) -> StormState[Response]:
        data = self._storm_data(forcing, flow_m3s, split)
        return StormState(
            min_storm_mm=data.min_storm_mm,
            input_count=data.training.rain_mm.shape[1],
            wetness_normals=data.wetness_normals,
            response=self._learn(data.training, data.validation, rng),
        )

    def _floods_m3s(self, forcing: xr.Dataset, starts: Integers) -> Floats:
        storms = self._storms(forcing, starts, self._state.wetness_normals)
        if storms.rain_mm.shape[1] != self._state.input_count:
            raise InputError("The model was fitted on other HRUs. Build the forcing on those.")
        return self._respond(self._state.response, storms)

    def _storm_data(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> StormData:
        time = forcing["time"].values
        min_storm_mm = self._least_storm_mm(forcing, split)
        normals = wetness_normals(forcing, split) if self.options.wetness else None
        starts = self._anchored(forcing, flow_m3s, min_storm_mm)
        storms = self._storms(forcing, starts, normals, flow_m3s)
        has_flood = ~np.isnan(storms.runoff_m3s).any(axis=1)
        by_period = {}
        for period, needed in MIN_STORMS.items():
            in_period = self.periods(split, time[starts]) == period
            by_period[period] = storms[in_period & has_flood]
            if len(by_period[period]) < needed:
                raise InputError(
                    "The {period} period has {count} storms of {min_storm_mm:.0f} mm or more, "
                    "gaps in the flow leave {usable} of them, and {kind} needs {needed}. Lengthen "
                    "the period, raise storms_per_year or lower min_storm_mm.",
                    period=period,
                    count=in_period.sum(),
                    min_storm_mm=min_storm_mm,
                    usable=len(by_period[period]),
                    kind=self.kind,
                    needed=needed,
                )
        if not by_period["train"].runoff_m3s.any():
            raise InputError("No storm of the train period raises the flow. Check the flow record.")

        # A window moved by a day is another true example of rain and the flood that follows.
        reach = np.arange(-self.options.shift_days, self.options.shift_days + 1)
        starts = self._anchored(forcing, flow_m3s, self._smaller_storms * min_storm_mm)
        starts, shifts = (grid.ravel() for grid in np.meshgrid(starts, reach))
        moved = self._storms(forcing, starts, normals, flow_m3s, shifts)
        is_whole = np.isfinite(moved.rain_mm.sum(axis=1) + moved.runoff_m3s.sum(axis=1))
        in_training = (
            self.periods(split, time[starts] + shifts.astype(f"m8[{self._step.frequency}]"))
            == "train"
        )
        training = moved[is_whole & in_training]
        return StormData(min_storm_mm, normals, training, by_period["validation"])

    def _rain_variable(self, forcing: xr.Dataset) -> str:
        name = lattice_variable(self.options.points, self.options.five_point_means)
        if self.options.inputs != "lattice" or (name not in forcing and forcing.sizes["hru"] == 1):
            return "pr"
        if name not in forcing:
            argument = "five_point_means" if self.options.five_point_means else "lattice_points"
            raise InputError(
                "The forcing has no {name}. Build it with {argument}=[{points}], or give the "
                "model inputs='hrus'.",
                name=name,
                argument=argument,
                points=self.options.points,
            )
        return name

    def _storms(
        self,
        forcing: xr.Dataset,
        starts: Integers,
        normals: WetnessNormals | None,
        flow_m3s: Floats | None = None,
        shifts: Integers | int = 0,
    ) -> Examples:
        """Cut out storms. The rain goes place by place, each in time order."""
        by_place = rain_at_places(forcing, self._rain_variable(forcing))
        if self.options.inputs == "subbasins":
            by_place = by_place @ subbasin_weights(forcing)
        moved = starts + shifts
        rain_mm = windows(by_place, moved, self._storm_steps).transpose(0, 2, 1)
        before = np.zeros((starts.size, 0))
        if normals is not None:
            before = wetness(forcing, normals)[np.clip(moved, 0, len(by_place))]
        flow_m3s = self._flow_on(forcing, None) if flow_m3s is None else flow_m3s
        runoff_m3s = direct_runoff(flow_m3s, moved, self._flood_steps)[0]
        width = by_place.shape[1] * self._storm_steps
        return Examples(
            starts, moved - starts, rain_mm.reshape(starts.size, width), before, runoff_m3s
        )
