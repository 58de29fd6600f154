"""What the models that turn a storm into a flood share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, PositiveFloat

from hydrogeo.arrays import Flags, Floats, Integers
from hydrogeo.errors import InputError
from hydrogeo.models.base import Model
from hydrogeo.options import Options
from hydrogeo.samples import daily
from hydrogeo.samples.lattice import LATTICE_POINTS, lattice_variable
from hydrogeo.samples.split import Split
from hydrogeo.samples.storms import direct_runoff, find_storms, windows

_MIN_STORMS = {"train": 8, "validation": 2}


class EventOptions(Options):
    """What counts as a storm, and how it is shown to a model. See docs/models.md."""

    inputs: Literal["lattice", "hrus"] = "lattice"
    points: int = Field(LATTICE_POINTS, ge=1, le=2000)
    days: int = Field(4, ge=1, le=60)
    outputs: int = Field(10, ge=1, le=120)
    storms_per_year: PositiveFloat = 8
    min_storm_mm: PositiveFloat | None = None


EventSettings = TypeVar("EventSettings", bound=EventOptions)


@dataclass(frozen=True)
class Examples:
    """Storms as (event, place × day) rain, and their floods as (event, day) direct runoff."""

    rain_mm: Floats
    runoff_m3s: Floats


class EventModel(Model[EventSettings]):
    """Maps a storm to its direct runoff: the flow above that of the day before the storm.

    `predict` finds the storms in the rain alone and returns (event, day), where `event` is the
    storm's first day and `day` counts from 0.
    """

    task = "event"

    @abstractmethod
    def _learn(
        self, training: Examples, validation: Examples, rng: np.random.Generator
    ) -> dict[str, Floats]: ...

    @abstractmethod
    def _respond(self, rain_mm: Floats, arrays: dict[str, Floats]) -> Floats:
        """The direct runoff of each storm."""

    def observed(self, forcing: xr.Dataset, flow: xr.DataArray | pd.Series) -> xr.DataArray:
        """The measured counterpart of `predict`, with each event's `base_flow`."""
        starts = self._storm_starts(forcing, float(self._fitted()["min_storm_mm"]))
        flow_m3s = daily.flow_on(daily.require_daily(forcing), flow)
        runoff_m3s, base_m3s = direct_runoff(flow_m3s, starts, self.options.outputs)
        floods = self._by_event(forcing, starts, runoff_m3s)
        return floods.assign_coords(base_flow=("event", base_m3s))

    def lie_within(self, split: Split, period: str, first_days: np.ndarray) -> Flags:
        """Which events lie wholly in a period, from the day of their base flow to their last."""
        last = max(self.options.days, self.options.outputs) - 1
        days = np.asarray(first_days, dtype="M8[D]")
        return split.covers(period, days - 1) & split.covers(period, days + last)

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        self._examples(forcing, flow_m3s, split)

    def _fit(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split, rng: np.random.Generator
    ) -> dict[str, Floats]:
        min_storm_mm, training, validation = self._examples(forcing, flow_m3s, split)
        return self._learn(training, validation, rng) | {
            "min_storm_mm": np.array(min_storm_mm),
            "input_count": np.array(training.rain_mm.shape[1]),
        }

    def _predict(self, forcing: xr.Dataset, arrays: dict[str, Floats]) -> xr.DataArray:
        starts = self._storm_starts(forcing, float(arrays["min_storm_mm"]))
        rain_mm = self._patterns(forcing, starts)
        if rain_mm.shape[1] != arrays["input_count"]:
            raise InputError("The model was fitted on other HRUs. Build the forcing on those.")
        runoff_m3s = self._respond(rain_mm, arrays) if starts.size else np.zeros(0)
        return self._by_event(
            forcing, starts, runoff_m3s.reshape(starts.size, self.options.outputs)
        )

    def _examples(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split
    ) -> tuple[float, Examples, Examples]:
        min_storm_mm = self.options.min_storm_mm or self._usual_storm_mm(forcing, split)
        starts = self._storm_starts(forcing, min_storm_mm)
        runoff_m3s, _ = direct_runoff(flow_m3s, starts, self.options.outputs)
        examples = []
        for period, needed in _MIN_STORMS.items():
            in_period = self.lie_within(split, period, forcing["time"].values[starts])
            kept = in_period & ~np.isnan(runoff_m3s).any(axis=1)
            if kept.sum() < needed:
                raise InputError(
                    f"The {period} period has {in_period.sum()} storms of {min_storm_mm:.0f} mm or "
                    f"more, gaps in the flow leave {kept.sum()} of them, and {self.kind} needs "
                    f"{needed}. Lengthen the period, raise storms_per_year or lower min_storm_mm."
                )
            examples.append(Examples(self._patterns(forcing, starts[kept]), runoff_m3s[kept]))
        if not examples[0].runoff_m3s.any():
            raise InputError("No storm of the train period raises the flow. Check the flow record.")
        return min_storm_mm, examples[0], examples[1]

    def _usual_storm_mm(self, forcing: xr.Dataset, split: Split) -> float:
        """The total that `storms_per_year` storms reach in the train period."""
        rain_mm = _basin_rain_mm(forcing)[split.covers("train", forcing["time"].values)]
        wanted = round(self.options.storms_per_year * np.isfinite(rain_mm).sum() / 365.25)
        largest_mm = np.sort(self._find_storms(rain_mm)[1])[-max(wanted, 1) :]
        return float(largest_mm[0]) if largest_mm.size else 0.0

    def _find_storms(self, rain_mm: Floats) -> tuple[Integers, Floats]:
        """Far enough apart that no day of flow belongs to two floods."""
        return find_storms(rain_mm, self.options.days, apart_days=self.options.outputs)

    def _storm_starts(self, forcing: xr.Dataset, min_storm_mm: float) -> Integers:
        starts, totals_mm = self._find_storms(_basin_rain_mm(forcing))
        return starts[totals_mm >= min_storm_mm]

    def _patterns(self, forcing: xr.Dataset, starts: Integers) -> Floats:
        """Place by place, each in time order."""
        name = "pr" if self.options.inputs == "hrus" else lattice_variable(self.options.points)
        if name not in forcing:
            raise InputError(
                f"The forcing has no {name}. Build it with lattice_points=[{self.options.points}], "
                "or give the model inputs='hrus'."
            )
        rain_mm = windows(forcing[name].transpose("time", ...).values, starts, self.options.days)
        return rain_mm.transpose(0, 2, 1).reshape(starts.size, rain_mm.shape[1] * rain_mm.shape[2])

    def _by_event(self, forcing: xr.Dataset, starts: Integers, runoff_m3s: Floats) -> xr.DataArray:
        rain_mm = windows(_basin_rain_mm(forcing), starts, self.options.outputs)
        coords = {
            "event": forcing["time"].values[starts],
            "day": np.arange(self.options.outputs),
            "rain_mm": (("event", "day"), rain_mm),
        }
        attrs = {"long_name": "direct runoff", "units": "m3 s-1"}
        return xr.DataArray(runoff_m3s, coords, ("event", "day"), "direct_runoff", attrs)


def _basin_rain_mm(forcing: xr.Dataset) -> Floats:
    return daily.tensor(forcing, "pr") @ daily.area_shares(forcing)
