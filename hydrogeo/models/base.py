"""The protocol of every model: fit, predict, save and load. See docs/architecture.md to add one."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, Self, TypeAlias, TypeVar, get_type_hints

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.arrays import Floats, Integers
from hydrogeo.core.errors import InputError, listing, suggestion
from hydrogeo.core.files import FilePath
from hydrogeo.core.messages import Message, any_of, message
from hydrogeo.core.options import Options
from hydrogeo.core.parallel import one_blas_thread
from hydrogeo.core.timestep import TimeStep, period_name, step_of, time_step
from hydrogeo.forcing.river import at_sites, outlet_flow_m3s, river_of, with_gauged_flow
from hydrogeo.forcing.steps import with_longer_step
from hydrogeo.models import storage
from hydrogeo.models.nn import require_tensorflow
from hydrogeo.models.storage import from_arrays, to_arrays
from hydrogeo.river.nodes import subbasins_of
from hydrogeo.samples import daily
from hydrogeo.samples.inputs import TrainingRanges
from hydrogeo.samples.split import Split
from hydrogeo.scores.pairing import dates_of

_RANGES = "training_ranges"
_WATCHED_TOTALS_DAYS = (4, 30)

Settings = TypeVar("Settings", bound=Options)
Flow: TypeAlias = xr.DataArray | pd.Series


@dataclass(frozen=True)
class Inputs:
    """What a model reads from a forcing. Before it is fitted: what it cannot do without."""

    weather: tuple[str, ...] = ("pr",)  # of "pr", "tas" and "pet"
    lattices: tuple[tuple[int, bool], ...] = ()  # points, and whether they are five-point means
    gauges: bool = False  # whether it reads the gauges' own rain, where the forcing has that
    forecast_rain: bool = False  # whether it reads the rain expected on the coming days


@dataclass(frozen=True)
class Baseline:
    """A simpler model of the same task, which a run scores beside another."""

    kind: str
    options: Mapping[str, Any] = field(default_factory=dict)


class Model(ABC, Generic[Settings]):
    """A model of one basin's flow.

    Args:
        **options: The model's settings, which are also the keys of its [[model]] in a project.
    """

    kind: ClassVar[str]
    task: ClassVar[str]
    _options_type: type[Settings]
    _steps: ClassVar[tuple[TimeStep, ...]] = (TimeStep.DAY,)  # of the forcings that it takes
    _follows_river: ClassVar[bool] = False  # whether it learns from every gauge, and routes
    _is_baseline: ClassVar[bool] = False
    _trains_in_tensorflow: ClassVar[bool] = False
    _runs_ungauged: ClassVar[bool] = False  # whether it has `_fit_ungauged`

    def __init__(self, **options: Any) -> None:
        self.options = self._options_type.parse(options, message("Model '{kind}'", kind=self.kind))
        self._training_ranges: TrainingRanges | None = None
        self._step = self._steps[0]  # of the flow that it learnt from

    def fit(
        self,
        forcing: xr.Dataset,
        flow: Flow | None = None,
        split: Split | None = None,
        *,
        seed: int = 0,
    ) -> Self:
        """Learn from the flow of the train and validation periods. No other flow is seen.

        Args:
            forcing: The weather on the HRUs, from `build_forcing` or `lumped_forcing`.
            flow: One station's flow in m³/s, at the forcing's time step. It may have gaps.
                A model that works by months also takes daily weather with a monthly flow.
                On a river, the (time, station) flow of all its gauges.
                With none, a model that runs ungauged learns only the basin's climate.
            split: The train, validation and test periods of that flow.
            seed: The same seed gives the same model.

        Returns:
            The model itself, fitted.
        """
        if flow is None:
            return fit_ungauged(self, forcing, seed)
        if split is None:
            raise InputError("Fitting to a flow record needs its periods. Give a Split.")
        check_fit(self, forcing, flow, split)
        return fit_checked(self, forcing, flow, split, seed)

    def predict(self, forcing: xr.Dataset, flow: Flow | None = None) -> xr.DataArray:
        """Run the fitted model.

        Args:
            forcing: The weather of any period, on the HRUs that the model was fitted on.
            flow: The observed flow in m³/s. A forecaster needs it; a simulation never reads it.

        Returns:
            Flow in m³/s: by time for a simulation, by (issue, lead) for a forecaster, whose
            `target` may be a volume in hm³, and by (event, day) for an event model.
        """
        forcing = self._at_own_step(forcing)
        with one_blas_thread():
            return self._predict(forcing, flow)

    def predict_network(
        self,
        forcing: xr.Dataset,
        flow: Flow | None = None,
        *,
        at: Literal["sites", "subbasins", "left-out"] = "sites",
    ) -> xr.Dataset:
        """Run the fitted model for the flow along its river, and not at the outlet alone.

        Args:
            forcing: As for `predict`.
            flow: The gauges' observed flow in m³/s, as (time, station), for a forecaster.
            at: Every gauge and point; the outlet of every sub-basin; or each gauge, as simulated
                by a calibration that never saw it.

        Returns:
            What `predict` gives, with a last dimension `site` or `subbasin`. A simulation has
            `flow` in m³/s, and `lower` and `upper` if it has an interval.
        """
        forcing = self._at_own_step(forcing)
        river = river_of(forcing)
        if at not in (places := ("sites", "subbasins", "left-out")):
            raise InputError(
                "at='{at}' is unknown. {suggestion}", at=at, suggestion=suggestion(at, places)
            )
        with one_blas_thread():
            if at == "subbasins":
                return self._at_subbasins(forcing, flow, np.arange(len(river.subbasins)))
            if at == "sites":
                wanted = np.unique(subbasins_of(river.sites))
                return at_sites(self._at_subbasins(forcing, flow, wanted), river.sites)
            left_out = self._left_out(forcing)
        numbers = left_out["subbasin"].values
        return at_sites(left_out, [each for each in river.gauges if each.subbasin + 1 in numbers])

    def outside_training(
        self, forcing: xr.Dataset, flow: Flow | None = None, *, since: Any = None
    ) -> list[str]:
        """Find the inputs that go beyond what the model learnt from.

        Args:
            forcing: The weather to look at.
            flow: The observed flow in m³/s, which a forecaster also takes as an input.
            since: The first date that counts; by default the forcing's first.

        Returns:
            A sentence for each such input, with its training range and its worst day.
        """
        forcing = self._at_own_step(forcing)
        if self._training_ranges is None:  # the earliest saved models have none
            return []
        watched = self._watched_series(forcing, self._flow_on(forcing, flow))
        recent = {name: series[since:] for name, series in watched.items()}
        return self._training_ranges.exceeded_by(recent, self._step)

    def to_keras(self, forcing: xr.Dataset, flow: Flow | None = None) -> tuple[Any, Any]:
        """Convert a fitted network to a Keras model. This needs TensorFlow.

        Args:
            forcing: As for `predict`.
            flow: As for `predict`.

        Returns:
            The Keras model, and the inputs for which it gives the values of `predict`.
        """
        return self._to_keras(self._at_own_step(forcing), flow)

    def summary(self) -> dict[str, Any]:
        """Describe the fitted model.

        Returns:
            A few readable facts by name, such as its parameters or its number of weights.
        """
        self._require_fitted()
        return self._summary()

    def save(self, folder: FilePath) -> None:
        """Write the fitted model as JSON and named arrays.

        Args:
            folder: A new or empty folder, or one that holds a model to replace.
        """
        folder = Path(folder)
        arrays = to_arrays(self._state) | to_arrays(self._training_ranges, _RANGES)
        description = {
            "kind": self.kind,
            "task": self.task,
            "step": self._step,
            "options": self.options.model_dump(mode="json"),
            "summary": self.summary(),
        }
        storage.write_model(folder, description, arrays)
        self._save_for_other_programs(folder)

    @classmethod
    def load(cls, folder: FilePath) -> Self:
        """Read a saved model of this kind. No code in its files is run.

        Args:
            folder: What `save` wrote, in this release or in an earlier one.

        Returns:
            The fitted model.
        """
        folder = Path(folder)
        manifest = storage.read_manifest(folder)
        if (manifest.get("kind"), manifest.get("task")) != (cls.kind, cls.task):
            raise InputError(
                "{folder} holds a '{kind}' {task} model, not '{other_kind}' for {other_task}. Use "
                "load_model, which reads any kind.",
                folder=folder,
                kind=manifest.get("kind"),
                task=manifest.get("task"),
                other_kind=cls.kind,
                other_task=cls.task,
            )
        with storage.reading(folder):
            model = cls(**manifest["options"])
            model._step = TimeStep(manifest.get("step", TimeStep.DAY))
            arrays = storage.read_arrays(folder, manifest)
            model._state = from_arrays(get_type_hints(cls)["_state"], arrays)
            model._training_ranges = from_arrays(TrainingRanges | None, arrays, _RANGES)
        return model

    def __repr__(self) -> str:
        facts = self.summary() if self._is_fitted else "not fitted"
        return f"<{type(self).__name__}: {facts}>"

    # What a model must have.

    @cached_property
    def _state(self) -> Any:
        """All that was learnt. A subclass annotates it with its own frozen dataclass."""
        raise InputError(
            "The {kind} model is not fitted. Call fit first, or load one.", kind=self.kind
        )

    @abstractmethod
    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        """Raise, without training, what `_fit` would raise about these data."""

    @abstractmethod
    def _fit(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split, rng: np.random.Generator
    ) -> Any:
        """Return the state. The flow is NaN outside the train and validation periods."""

    @abstractmethod
    def _predict(self, forcing: xr.Dataset, flow: Flow | None) -> xr.DataArray:
        """Run the state on a forcing whose dates have been checked."""

    @abstractmethod
    def _summary(self) -> dict[str, Any]:
        """Return a few facts about the state, as plain numbers and text."""

    # What a model may declare.

    def _inputs(self) -> Inputs:
        """Declare what the model reads from a forcing."""
        return Inputs()

    def _fit_ungauged(self, forcing: xr.Dataset, rng: np.random.Generator) -> Any:
        """Return the state for a basin with no flow record."""
        raise InputError(
            "The {kind} model needs a flow record. Give one, or use Ensemble or Regional.",
            kind=self.kind,
        )

    def _baselines(self, peers: Sequence["Model[Any]"]) -> list[Baseline]:
        """Declare what the model has to beat, given all the project's models of its task."""
        return []

    def _rain_places(self, forcing: xr.Dataset) -> str | None:
        """Name the (time, place) rain whose places the model tells apart, if there is one."""
        return None

    def _watched_series(self, forcing: xr.Dataset, flow_m3s: Floats) -> dict[Message, pd.Series]:
        """Return the inputs whose training range is kept, each named with its unit."""
        rain_mm = pd.Series(daily.basin_rain(forcing), self._dates(forcing))
        if self._step == TimeStep.MONTH:
            return {message("monthly rain (mm)"): rain_mm}
        watched = {message("daily rain (mm)"): rain_mm.rolling(self._step.steps_in(1)).sum()}
        if self._step == TimeStep.HOUR:
            watched[message("hourly rain (mm)")] = rain_mm
        for days in _WATCHED_TOTALS_DAYS:
            total_mm = rain_mm.rolling(self._step.steps_in(days)).sum()
            watched[message("rain of {days} days (mm)", days=days)] = total_mm
        return watched

    def _predict_same_cases(
        self, forcing: xr.Dataset, flow: Flow | None, earlier: xr.DataArray
    ) -> xr.DataArray:
        """Repeat an earlier prediction under other weather, for the same days or storms."""
        return self.predict(forcing, flow)

    def _at_subbasins(self, forcing: xr.Dataset, flow: Flow | None, wanted: Integers) -> xr.Dataset:
        """Return the outputs of some sub-basins, which the result numbers from 1."""
        raise InputError(
            "{kind} gives the outlet's flow alone. Use predict, or a hybrid.", kind=self.kind
        )

    @property
    def _leaves_gauges_out(self) -> bool:
        """Whether the fitted model has `_left_out`."""
        return False

    def _left_out(self, forcing: xr.Dataset) -> xr.Dataset:
        """Return the outputs of each gauge's sub-basin, from a calibration without that gauge."""
        raise InputError("This {kind} model left no gauge out. Fit one that does.", kind=self.kind)

    def _to_keras(self, forcing: xr.Dataset, flow: Flow | None) -> tuple[Any, Any]:
        raise InputError("{kind} is not a network, and has no Keras form.", kind=self.kind)

    def _save_for_other_programs(self, folder: Path) -> None:
        """Write files that loading does not need."""

    # What every model can use.

    @property
    def _is_fitted(self) -> bool:
        return "_state" in vars(self)

    def _require_fitted(self) -> None:
        _ = self._state

    def _require_forcing(self, forcing: xr.Dataset) -> None:
        """Refuse what is not this model's kind of input."""
        daily.require_forcing(forcing)

    def _dates(self, forcing: xr.Dataset) -> pd.DatetimeIndex:
        """Return the dates of a forcing, or refuse one whose step the model cannot take."""
        self._require_forcing(forcing)
        step = step_of(forcing)
        if step in tuple(TimeStep) and step not in self._steps:
            able = {
                each.kind
                for each in _kinds_of(Model)
                if each.task == self.task and step in each._steps
            }
            fix = (
                message("Use {able}", able=listing(sorted(able)))
                if able
                else message("No {task} model takes those", task=self.task)
            )
            raise InputError(
                "The {kind} model needs a record by {steps}, and this one is by {step}. {fix}; or "
                "give it such a record, which hydrogeo.stations.aggregate makes from a shorter "
                "step, as does the key 'step' of a project file.",
                kind=self.kind,
                steps=any_of(map(period_name, self._steps)),
                step=period_name(step),
                fix=fix,
            )
        return daily.unbroken_dates(
            forcing, self._steps, message("The {kind} model", kind=self.kind)
        )

    def _at_own_step(self, forcing: xr.Dataset) -> xr.Dataset:
        """Return a forcing by the step that the model was fitted on, or refuse it."""
        self._require_fitted()
        self._require_forcing(forcing)
        if (self._step, step_of(forcing)) == (TimeStep.MONTH, TimeStep.DAY):
            return with_longer_step(forcing, TimeStep.MONTH)
        self._dates(forcing)
        if time_step(forcing) != self._step:
            raise InputError(
                "The {kind} model was fitted by {step}, and this forcing is by {given_step}. Give "
                "one by {step}, or fit the model again.",
                kind=self.kind,
                step=period_name(self._step),
                given_step=period_name(time_step(forcing)),
            )
        return forcing

    def _flow_on(self, forcing: xr.Dataset, flow: Flow | None) -> Floats:
        self._dates(forcing)
        return outlet_flow_m3s(forcing, flow)

    def _visible(self, forcing: xr.Dataset, flow: Flow, split: Split) -> tuple[xr.Dataset, Floats]:
        """Return the forcing with the flow of its river's gauges, and the outlet's flow.

        All flow is hidden outside the train and validation periods.
        """
        time = self._dates(forcing)
        is_visible = split.covers("train", time) | split.covers("validation", time)
        outlet_m3s = np.where(is_visible, self._flow_on(forcing, flow), np.nan)
        return with_gauged_flow(forcing, flow, is_visible), outlet_m3s


AnyModel = TypeVar("AnyModel", bound=Model[Any])


def check_fit(model: Model[Any], forcing: xr.Dataset, flow: Flow, split: Split) -> None:
    """Raise at once what fitting would raise later."""
    if model._trains_in_tensorflow:
        require_tensorflow(message("Training {model}", model=model.kind))
    trial, forcing = on_step_of(model, forcing, flow)
    trial._check(*trial._visible(forcing, flow, split), split)


def fit_ungauged(model: AnyModel, forcing: xr.Dataset, seed: int) -> AnyModel:
    """Set a model up for a basin with no flow record, and return it."""
    trial, forcing = on_step_of(model, forcing, None)
    with one_blas_thread():
        model._state = trial._fit_ungauged(forcing, np.random.default_rng(seed))
    model._step, model._training_ranges = trial._step, None
    return model


def fit_checked(
    model: AnyModel, forcing: xr.Dataset, flow: Flow, split: Split, seed: int
) -> AnyModel:
    """Fit a model on data that have passed `check_fit`, and return it."""
    trial, forcing = on_step_of(model, forcing, flow)
    forcing, visible_m3s = trial._visible(forcing, flow, split)
    # The matrices are small: one thread is faster, and gives the same sums on every machine.
    with one_blas_thread():
        model._state = trial._fit(forcing, visible_m3s, split, np.random.default_rng(seed))
    model._step = trial._step
    model._training_ranges = TrainingRanges.of(model._watched_series(forcing, visible_m3s), split)
    return model


def on_step_of(
    model: AnyModel, forcing: xr.Dataset, flow: Flow | None
) -> tuple[AnyModel, xr.Dataset]:
    """Return a copy of the model, and the forcing, at the time step of the fit.

    So a fit that fails leaves the model as it was.
    """
    model._require_forcing(forcing)
    dates = dates_of(flow)
    is_by_months = dates is not None and len(dates) > 1 and (dates.day == 1).all()
    if is_by_months and step_of(forcing) == TimeStep.DAY:
        forcing = with_longer_step(forcing, TimeStep.MONTH)
    model._dates(forcing)
    trial = copy.copy(model)
    trial._step = time_step(forcing)
    return trial, forcing


def _kinds_of(family: Any) -> Iterator[type[Model[Any]]]:
    for member in family.__subclasses__():
        if hasattr(member, "kind"):
            yield member
        yield from _kinds_of(member)
