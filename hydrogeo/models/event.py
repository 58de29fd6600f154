"""What the models that turn a storm into a flood share."""

from abc import abstractmethod
from dataclasses import dataclass, fields
from typing import Any, Literal, Self, TypeVar

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat

from hydrogeo.arrays import Floats, Integers
from hydrogeo.errors import InputError
from hydrogeo.models.base import Flow, Model
from hydrogeo.options import Options
from hydrogeo.progress import track
from hydrogeo.samples import daily
from hydrogeo.samples.lattice import LATTICE_POINTS, lattice_variable
from hydrogeo.samples.split import Split
from hydrogeo.samples.storms import before_peaks, direct_runoff, find_storms, windows
from hydrogeo.samples.wetness import wetness, wetness_normals
from hydrogeo.threads import one_blas_thread

MIN_STORMS = {"train": 8, "validation": 2}


class StormOptions(Options):
    """What counts as a storm. See docs/events.md."""

    days: int = Field(4, ge=1, le=60)
    outputs: int = Field(10, ge=1, le=120)
    anchor: Literal["rain", "peak"] = "rain"
    storms_per_year: PositiveFloat = 8
    min_storm_mm: PositiveFloat | None = None


class EventOptions(StormOptions):
    """And how it is shown to a model that learns from storms."""

    inputs: Literal["lattice", "hrus"] = "lattice"
    points: int = Field(LATTICE_POINTS, ge=1, le=2000)
    five_point_means: bool = False
    wetness: bool = False
    shift_days: int = Field(1, ge=0, le=3)
    leave_one_out: bool = False


StormSettings = TypeVar("StormSettings", bound=StormOptions)
EventSettings = TypeVar("EventSettings", bound=EventOptions)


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


class EventModel(Model[StormSettings]):
    """Maps a storm to its direct runoff: the flow above that of the day before the storm.

    `predict` finds the storms in the rain and returns (event, day), where `event` is the storm's
    first day and `day` counts from 0. Only `anchor="peak"` looks at the flow, if it is given.
    """

    task = "event"

    @abstractmethod
    def _floods(self, forcing: xr.Dataset, starts: Integers, arrays: dict[str, Floats]) -> Floats:
        """The direct runoff of the storms that start on those days."""

    def observed(self, forcing: xr.Dataset, flow: Flow, first_days: Any = None) -> xr.DataArray:
        """The measured counterpart of `predict` or of `flood`, with each event's `base_flow`."""
        flow_m3s = self._daily_flow(forcing, flow)
        starts = (
            self._starts(forcing, flow)
            if first_days is None
            else self._positions(forcing, first_days)
        )
        runoff_m3s, base_m3s = direct_runoff(flow_m3s, starts, self.options.outputs)
        floods = self._by_event(forcing, starts, runoff_m3s)
        return floods.assign_coords(base_flow=("event", base_m3s))

    def flood(self, forcing: xr.Dataset, first_days: Any) -> xr.DataArray:
        """The direct runoff of the storms that start on one or more dates, whatever their size."""
        return self._answer(forcing, self._positions(forcing, first_days), self._fitted())

    def periods(self, split: Split, first_days: np.ndarray) -> np.ndarray:
        """The period that holds each whole event, from the day of its base flow to its last."""
        days = np.asarray(first_days, dtype="M8[D]")
        return split.period_of(days - 1, days + max(self.options.days, self.options.outputs) - 1)

    def _predict(
        self, forcing: xr.Dataset, flow: Flow | None, arrays: dict[str, Floats]
    ) -> xr.DataArray:
        return self._answer(forcing, self._starts(forcing, flow), arrays)

    def _positions(self, forcing: xr.Dataset, first_days: Any) -> Integers:
        dates = daily.as_dates(first_days)
        starts, days = self._dates(forcing).get_indexer(dates), self.options.days
        lacks_rain = (starts < 0) | np.isnan(windows(daily.basin_rain(forcing), starts, days)).any(
            axis=1
        )
        if lacks_rain.any():
            raise InputError(
                f"{self.kind} needs {days} days of rain from {dates[lacks_rain][0]:%Y-%m-%d}, and "
                "some are missing. Add them, as 0 if they were dry."
            )
        return starts

    def _answer(
        self, forcing: xr.Dataset, starts: Integers, arrays: dict[str, Floats]
    ) -> xr.DataArray:
        none = np.zeros((0, self.options.outputs))
        floods = self._floods(forcing, starts, arrays) if starts.size else none
        return self._by_event(forcing, starts, floods)

    def _least_storm_mm(self, forcing: xr.Dataset, split: Split) -> float:
        """As given, or the total that `storms_per_year` storms reach in the train period."""
        rain_mm = daily.basin_rain(forcing)[split.covers("train", forcing["time"].values)]
        wanted = round(self.options.storms_per_year * np.isfinite(rain_mm).sum() / 365.25)
        largest_mm = np.sort(self._find_storms(rain_mm)[1])[-max(wanted, 1) :]
        return self.options.min_storm_mm or (float(largest_mm[0]) if largest_mm.size else 0.0)

    def _find_storms(self, rain_mm: Floats) -> tuple[Integers, Floats]:
        """Far enough apart that no day of flow belongs to two floods."""
        return find_storms(rain_mm, self.options.days, apart_days=self.options.outputs)

    def _starts(self, forcing: xr.Dataset, flow: Flow | None) -> Integers:
        flow_m3s = self._daily_flow(forcing, flow)
        return self._anchored(forcing, flow_m3s, float(self._fitted()["min_storm_mm"]))

    def _anchored(self, forcing: xr.Dataset, flow_m3s: Floats, min_storm_mm: float) -> Integers:
        rain_mm, days = daily.basin_rain(forcing), self.options.days
        starts, totals_mm = self._find_storms(rain_mm)
        starts = starts[totals_mm >= min_storm_mm]
        if self.options.anchor == "peak":
            starts = before_peaks(flow_m3s, starts, days)
        return starts[~np.isnan(windows(rain_mm, starts, days)).any(axis=1)]

    def _by_event(self, forcing: xr.Dataset, starts: Integers, runoff_m3s: Floats) -> xr.DataArray:
        rain_mm = windows(daily.basin_rain(forcing), starts, self.options.outputs)
        coords = {
            "event": forcing["time"].values[starts],
            "day": np.arange(self.options.outputs),
            "rain_mm": (("event", "day"), rain_mm),
        }
        attrs = {"long_name": "direct runoff", "units": "m3 s-1"}
        return xr.DataArray(runoff_m3s, coords, ("event", "day"), "direct_runoff", attrs)


class StormModel(EventModel[EventSettings]):
    """An event model that learns from examples of storms and their floods."""

    @abstractmethod
    def _learn(
        self, training: Examples, validation: Examples, rng: np.random.Generator
    ) -> dict[str, Floats]: ...

    @abstractmethod
    def _respond(self, storms: Examples, arrays: dict[str, Floats]) -> Floats:
        """The direct runoff of each storm."""

    @property
    def _smaller_storms(self) -> float:
        """Storms down to this share of the least one teach it too."""
        return 1

    def _rain_places(self, forcing: xr.Dataset) -> str:
        return self._rain_variable(forcing)

    def _lattices(self) -> set[tuple[int, bool]]:
        is_used = self.options.inputs == "lattice"
        return {(self.options.points, self.options.five_point_means)} if is_used else set()

    def leave_one_out(
        self, forcing: xr.Dataset, flow: Flow, split: Split, *, seed: int = 0
    ) -> xr.DataArray:
        """Each flood of the train period, from a model that learnt from all the others."""
        flow_m3s = self._visible_flow(forcing, flow, split)
        arrays, training, validation = self._examples(forcing, flow_m3s, split)
        counted = self._anchored(forcing, flow_m3s, float(arrays["min_storm_mm"]))
        storms, floods = training[(training.shifts == 0) & np.isin(training.starts, counted)], []
        with one_blas_thread():
            for number in track(range(len(storms)), "events left out"):
                others = training[training.starts != storms.starts[number]]
                learnt = self._learn(others, validation, np.random.default_rng(seed))
                floods.append(self._respond(storms[[number]], arrays | learnt)[0])
        return self._by_event(forcing, storms.starts, np.array(floods))

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        self._examples(forcing, flow_m3s, split)

    def _fit(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split, rng: np.random.Generator
    ) -> dict[str, Floats]:
        arrays, training, validation = self._examples(forcing, flow_m3s, split)
        count = {"input_count": np.array(training.rain_mm.shape[1])}
        return arrays | count | self._learn(training, validation, rng)

    def _floods(self, forcing: xr.Dataset, starts: Integers, arrays: dict[str, Floats]) -> Floats:
        storms = self._storms(forcing, starts, arrays)
        if storms.rain_mm.shape[1] != arrays["input_count"]:
            raise InputError("The model was fitted on other HRUs. Build the forcing on those.")
        return self._respond(storms, arrays)

    def _examples(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split
    ) -> tuple[dict[str, Floats], Examples, Examples]:
        min_storm_mm, time = self._least_storm_mm(forcing, split), forcing["time"].values
        arrays = {"min_storm_mm": np.array(min_storm_mm)}
        if self.options.wetness:
            arrays["wetness_normals"] = wetness_normals(forcing, split)
        starts = self._anchored(forcing, flow_m3s, min_storm_mm)
        storms, examples = self._storms(forcing, starts, arrays, flow_m3s), []
        for period, needed in MIN_STORMS.items():
            in_period = self.periods(split, time[starts]) == period
            examples.append(storms[in_period & ~np.isnan(storms.runoff_m3s).any(axis=1)])
            if len(examples[-1]) < needed:
                raise InputError(
                    f"The {period} period has {in_period.sum()} storms of {min_storm_mm:.0f} mm or "
                    f"more, gaps in the flow leave {len(examples[-1])} of them, and {self.kind} "
                    f"needs {needed}. Lengthen the period, raise storms_per_year or lower "
                    "min_storm_mm."
                )
        if not examples[0].runoff_m3s.any():
            raise InputError("No storm of the train period raises the flow. Check the flow record.")
        # A window moved by a day is another true example of rain and the flood that follows.
        reach = np.arange(-self.options.shift_days, self.options.shift_days + 1)
        starts = self._anchored(forcing, flow_m3s, self._smaller_storms * min_storm_mm)
        starts, shifts = (each.ravel() for each in np.meshgrid(starts, reach))
        moved = self._storms(forcing, starts, arrays, flow_m3s, shifts)
        is_whole = np.isfinite(moved.rain_mm.sum(axis=1) + moved.runoff_m3s.sum(axis=1))
        in_training = self.periods(split, time[starts] + shifts.astype("m8[D]")) == "train"
        return arrays, moved[is_whole & in_training], examples[1]

    def _rain_variable(self, forcing: xr.Dataset) -> str:
        name = lattice_variable(self.options.points, self.options.five_point_means)
        if self.options.inputs == "hrus" or (name not in forcing and forcing.sizes["hru"] == 1):
            return "pr"
        if name not in forcing:
            argument = "five_point_means" if self.options.five_point_means else "lattice_points"
            raise InputError(
                f"The forcing has no {name}. Build it with {argument}=[{self.options.points}], "
                "or give the model inputs='hrus'."
            )
        return name

    def _storms(
        self,
        forcing: xr.Dataset,
        starts: Integers,
        arrays: dict[str, Floats],
        flow_m3s: Floats | None = None,
        shifts: Integers | int = 0,
    ) -> Examples:
        """The rain goes place by place, each in time order."""
        by_place = forcing[self._rain_variable(forcing)].transpose("time", ...).values
        moved = starts + shifts
        rain_mm = windows(by_place, moved, self.options.days).transpose(0, 2, 1)
        before = np.zeros((starts.size, 0))
        if self.options.wetness:
            before = wetness(forcing, arrays["wetness_normals"])[np.clip(moved, 0, len(by_place))]
        flow_m3s = self._daily_flow(forcing, None) if flow_m3s is None else flow_m3s
        runoff_m3s = direct_runoff(flow_m3s, moved, self.options.outputs)[0]
        width = by_place.shape[1] * self.options.days
        return Examples(
            starts, moved - starts, rain_mm.reshape(starts.size, width), before, runoff_m3s
        )
