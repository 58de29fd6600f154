"""What the models that turn a storm into a flood share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError
from hydrogeo.core.options import Options
from hydrogeo.core.timestep import TimeStep
from hydrogeo.models.base import Baseline, Flow, Model
from hydrogeo.samples import daily
from hydrogeo.samples.split import Split
from hydrogeo.samples.storms import before_peaks, direct_runoff, find_storms, windows


class StormOptions(Options):
    """What counts as a storm. See docs/events.md."""

    days: int = Field(4, ge=1, le=60)
    outputs: int = Field(10, ge=1, le=120)
    hours: int = Field(24, ge=1, le=240)  # in place of `days` and `outputs`, on hourly records
    output_hours: int = Field(72, ge=1, le=480)
    anchor: Literal["rain", "peak"] = "rain"
    storms_per_year: PositiveFloat = 8
    min_storm_mm: PositiveFloat | None = None


StormSettings = TypeVar("StormSettings", bound=StormOptions)


@dataclass(frozen=True)
class EventState:
    """What every fitted event model keeps. Each model adds its own fields."""

    min_storm_mm: float  # the least total of basin rain that counts as a storm


class EventModel(Model[StormSettings]):
    """Maps a storm to its direct runoff: the flow above that of the day before the storm.

    `predict` finds the storms in the rain and returns (event, day), where `event` is the storm's
    first day and `day` counts from 0, in fractions on hourly records.
    Only `anchor="peak"` looks at the flow, if it is given.
    """

    task = "event"
    _state: EventState

    def observed(self, forcing: xr.Dataset, flow: Flow, first_days: Any = None) -> xr.DataArray:
        """Measure the floods that `predict` or `flood` simulates.

        Args:
            forcing: As for `predict`.
            flow: The observed daily flow, in m³/s.
            first_days: The storms' first days; by default those that `predict` finds.

        Returns:
            The direct runoff in m³/s by (event, day), with each event's `base_flow` in m³/s.
        """
        flow_m3s = self._flow_on(forcing, flow)
        if first_days is None:
            starts = self._starts(forcing, flow)
        else:
            starts = self._positions(forcing, first_days)
        runoff_m3s, base_m3s = direct_runoff(flow_m3s, starts, self._flood_steps)
        floods = self._by_event(forcing, starts, runoff_m3s)
        return floods.assign_coords(base_flow=("event", base_m3s))

    def flood(self, forcing: xr.Dataset, first_days: Any) -> xr.DataArray:
        """Simulate the floods of chosen storms, whatever their size.

        Args:
            forcing: As for `predict`.
            first_days: The date on which the storm starts, or a list of them.

        Returns:
            The direct runoff in m³/s, by (event, day).
        """
        forcing = self._at_own_step(forcing)
        return self._answer(forcing, self._positions(forcing, first_days))

    def periods(self, split: Split, first_days: np.ndarray) -> np.ndarray:
        """Name the period that holds each whole event, from the day of its base flow to its last.

        Args:
            split: The periods.
            first_days: The storms' first days.

        Returns:
            "train", "validation" or "test" for each event, or "" where no period holds it all.
        """
        starts = np.asarray(first_days, dtype=f"M8[{self._step.frequency}]")
        return split.period_of(starts - 1, starts + max(self._storm_steps, self._flood_steps) - 1)

    @abstractmethod
    def _floods_m3s(self, forcing: xr.Dataset, starts: Integers) -> Floats:
        """Return the (event, day) direct runoff of the storms that start on those days."""

    @property
    def _storm_steps(self) -> int:
        return self.options.hours if self._step == TimeStep.HOUR else self.options.days

    @property
    def _flood_steps(self) -> int:
        return self.options.output_hours if self._step == TimeStep.HOUR else self.options.outputs

    @property
    def _scores_leave_one_out(self) -> bool:
        """Whether a run also scores the floods of the model's `leave_one_out`."""
        return False

    def _baselines(self, peers: Sequence[Model[Any]]) -> list[Baseline]:
        storms = self.options.model_dump(include=set(StormOptions.model_fields))
        storms["leave_one_out"] = self._scores_leave_one_out
        return [
            Baseline("mean-event", storms | {"inputs": "hrus"}),
            Baseline("linear-event", storms),
        ]

    def _predict(self, forcing: xr.Dataset, flow: Flow | None) -> xr.DataArray:
        return self._answer(forcing, self._starts(forcing, flow))

    def _predict_same_cases(
        self, forcing: xr.Dataset, flow: Flow | None, earlier: xr.DataArray
    ) -> xr.DataArray:
        return self.flood(forcing, earlier["event"].values)

    def _positions(self, forcing: xr.Dataset, first_days: Any) -> Integers:
        days = self._storm_steps
        dates = daily.as_dates(first_days)
        starts = self._dates(forcing).get_indexer(dates)
        rain_mm = windows(daily.basin_rain(forcing), starts, days)
        lacks_rain = (starts < 0) | np.isnan(rain_mm).any(axis=1)
        if lacks_rain.any():
            raise InputError(
                "{kind} needs {length} of rain from {date:%Y-%m-%d}, and some are missing. Add "
                "them, as 0 if dry.",
                kind=self.kind,
                length=self._step.counted(days),
                date=dates[lacks_rain][0],
            )
        return starts

    def _answer(self, forcing: xr.Dataset, starts: Integers) -> xr.DataArray:
        if not starts.size:
            return self._by_event(forcing, starts, np.zeros((0, self._flood_steps)))
        return self._by_event(forcing, starts, self._floods_m3s(forcing, starts))

    def _least_storm_mm(self, forcing: xr.Dataset, split: Split) -> float:
        """Return the given total, or that which `storms_per_year` storms reach in training."""
        if self.options.min_storm_mm:
            return self.options.min_storm_mm
        rain_mm = daily.basin_rain(forcing)[split.covers("train", forcing["time"].values)]
        wanted = round(
            self.options.storms_per_year * np.isfinite(rain_mm).sum() / self._step.per_year
        )
        _, totals_mm = self._find_storms(rain_mm)
        largest_mm = np.sort(totals_mm)[-max(wanted, 1) :]
        return float(largest_mm[0]) if largest_mm.size else 0.0

    def _find_storms(self, rain_mm: Floats) -> tuple[Integers, Floats]:
        """Find storms far enough apart that no day of flow belongs to two floods."""
        return find_storms(rain_mm, self._storm_steps, apart_days=self._flood_steps)

    def _starts(self, forcing: xr.Dataset, flow: Flow | None) -> Integers:
        return self._anchored(forcing, self._flow_on(forcing, flow), self._state.min_storm_mm)

    def _anchored(self, forcing: xr.Dataset, flow_m3s: Floats, min_storm_mm: float) -> Integers:
        """Return the first day of each storm of that size whose rain is known throughout."""
        days = self._storm_steps
        rain_mm = daily.basin_rain(forcing)
        starts, totals_mm = self._find_storms(rain_mm)
        starts = starts[totals_mm >= min_storm_mm]
        if self.options.anchor == "peak":
            starts = before_peaks(flow_m3s, starts, days, self._step)
        return starts[~np.isnan(windows(rain_mm, starts, days)).any(axis=1)]

    def _by_event(self, forcing: xr.Dataset, starts: Integers, runoff_m3s: Floats) -> xr.DataArray:
        rain_mm = windows(daily.basin_rain(forcing), starts, self._flood_steps)
        coords = {
            "event": forcing["time"].values[starts],
            "day": np.arange(self._flood_steps) * (1 / 24 if self._step == TimeStep.HOUR else 1),
            "rain_mm": (("event", "day"), rain_mm),
        }
        attrs = {"long_name": "direct runoff", "units": "m3 s-1"}
        return xr.DataArray(runoff_m3s, coords, ("event", "day"), "direct_runoff", attrs)
