"""What the models that forecast the coming days or pentads share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.messages import Message, message
from hydrogeo.core.options import Options
from hydrogeo.core.timestep import period_name
from hydrogeo.models.base import Baseline, Flow, Model
from hydrogeo.samples.pentads import Horizon, Step
from hydrogeo.samples.split import Split

FLOW_LABEL = message("flow (m³/s)")

_LEAST_CASES = {"train": 60, "validation": 10}
_ATTRIBUTES = {
    "flow": {"long_name": "mean flow of the step", "units": "m3 s-1"},
    "volume": {"long_name": "volume from the issue date to the end of the step", "units": "hm3"},
}


class ForecastOptions(Options):
    """What is forecast. See docs/forecasts.md."""

    step: Step = "day"
    leads: int = Field(5, ge=1, le=73)
    target: Literal["flow", "volume"] = "flow"


ForecastSettings = TypeVar("ForecastSettings", bound=ForecastOptions)


@dataclass(frozen=True)
class Record:
    """A forcing in steps, and each step's mean flow. Row t may serve forecasts from t on."""

    forcing: xr.Dataset
    horizon: Horizon
    flow_m3s: Floats

    def steps_in(self, split: Split, period: str) -> Flags:
        """Mark the steps that lie wholly in a period."""
        count = len(self.flow_m3s)
        return split.covers(period, self.horizon.first_days[:count], self.horizon.issued)

    def cases_in(self, split: Split, period: str) -> Flags:
        """Mark the (issue, lead) forecasts that lie in a period, from their issue to their end."""
        ends = self.horizon.ahead(self.horizon.last_days)
        return split.covers(period, self.horizon.issued[:, None], ends)


class ForecastModel(Model[ForecastSettings]):
    """Sees only what was known at the end of the issue date.

    `predict(forcing, flow)` returns (issue, lead), with each step's first day as `date`: flow in
    m³/s, or accumulated volume in hm³. An issue date with no observed flow has no forecast.
    """

    task = "forecast"

    @abstractmethod
    def _learn(self, record: Record, split: Split, rng: np.random.Generator) -> Any:
        """Return the fitted state."""

    @abstractmethod
    def _forecast(self, record: Record) -> Floats:
        """Return the (issue, lead) values of the target."""

    def observed(self, forcing: xr.Dataset, flow: Flow) -> xr.DataArray:
        """Arrange what was later observed in the form of `predict`.

        Args:
            forcing: As for `predict`.
            flow: The observed daily flow, in m³/s.

        Returns:
            The flow in m³/s, or the accumulated volume in hm³, by (issue, lead).
        """
        record = self._record(forcing, flow)
        return self._by_issue(record, self._outcomes(record))

    def _baselines(self, peers: Sequence[Model[Any]]) -> list[Baseline]:
        """Forecasters of one step and target share baselines, which reach the longest lead."""
        question = self.options.model_dump(include={"step", "target"})
        leads = max(
            peer.options.leads
            for peer in (self, *peers)
            if peer.options.model_dump(include=set(question)) == question
        )
        kinds = ("persistence", "climatology", "periodic-ar")
        return [Baseline(kind, question | {"leads": leads}) for kind in kinds]

    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        record = self._in_steps(forcing, flow_m3s)
        is_known = np.isfinite(record.flow_m3s + self._outcomes(record).sum(axis=1))
        for period, needed in _LEAST_CASES.items():
            if (count := (is_known & record.cases_in(split, period).all(axis=1)).sum()) < needed:
                raise InputError(
                    "Gaps in the flow leave the {period} period {count} runs of {leads} {step}s, "
                    "and {kind} needs {needed}. Lengthen the period, or lower leads.",
                    period=period,
                    count=count,
                    leads=self.options.leads + 1,
                    step=period_name(self.options.step),
                    kind=self.kind,
                    needed=needed,
                )
        if not np.nanstd(record.flow_m3s[record.steps_in(split, "train")]):
            raise InputError("The flow never changes in the train period. Check the flow record.")

    def _fit(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split, rng: np.random.Generator
    ) -> Any:
        return self._learn(self._in_steps(forcing, flow_m3s), split, rng)

    def _predict(self, forcing: xr.Dataset, flow: Flow | None) -> xr.DataArray:
        record = self._record(forcing, flow)
        values = np.maximum(self._forecast(record), 0)
        return self._by_issue(record, np.where(np.isnan(record.flow_m3s)[:, None], np.nan, values))

    def _watched_series(self, forcing: xr.Dataset, flow_m3s: Floats) -> dict[Message, pd.Series]:
        watched = super()._watched_series(forcing, flow_m3s)
        return watched | {FLOW_LABEL: pd.Series(flow_m3s, self._dates(forcing))}

    def _record(self, forcing: xr.Dataset, flow: Flow | None) -> Record:
        if flow is None:
            raise InputError(
                "A forecast by {kind} starts from the observed flow. Give it: predict(forcing, "
                "flow).",
                kind=self.kind,
            )
        return self._in_steps(forcing, self._flow_on(forcing, flow))

    def _in_steps(self, forcing: xr.Dataset, flow_m3s: Floats) -> Record:
        horizon = Horizon.of(self._dates(forcing), self.options.step, self.options.leads)
        return Record(forcing, horizon, horizon.means(np.maximum(flow_m3s, 0)))

    def _outcomes(self, record: Record) -> Floats:
        return self._as_target(record, record.horizon.ahead(record.flow_m3s))

    def _as_target(self, record: Record, flows_m3s: Floats) -> Floats:
        return (
            record.horizon.volumes_hm3(flows_m3s) if self.options.target == "volume" else flows_m3s
        )

    def _by_issue(self, record: Record, values: Floats) -> xr.DataArray:
        horizon, dims, target = record.horizon, ("issue", "lead"), self.options.target
        coords = {
            "issue": horizon.issued,
            "lead": np.arange(1, horizon.leads + 1),
            "date": (dims, horizon.ahead(horizon.first_days)),
            "until": (dims, horizon.ahead(horizon.last_days)),
        }
        return xr.DataArray(values, coords, dims, target, _ATTRIBUTES[target])
