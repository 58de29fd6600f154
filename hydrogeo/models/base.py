"""The protocol of every model: fit, predict, save and load."""

import zipfile
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import model_validator

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError, OutputError
from hydrogeo.files import FilePath, read_versioned_json, replacing, write_json
from hydrogeo.options import Options
from hydrogeo.samples.daily import basin_rain, flow_on, require_daily
from hydrogeo.samples.ranges import beyond_ranges, training_ranges
from hydrogeo.samples.split import Split
from hydrogeo.threads import one_blas_thread
from hydrogeo.version import __version__

FORMAT_VERSION = 1
MANIFEST = "model.json"

Settings = TypeVar("Settings", bound=Options)
Flow: TypeAlias = xr.DataArray | pd.Series


class StudyOptions(Options):
    """With `study`, the defaults are those of the study that the model comes from."""

    STUDY: ClassVar[Mapping[str, Any]] = {}

    study: bool = False

    @model_validator(mode="after")
    def _as_in_the_study(self) -> Self:
        for key in self.STUDY.keys() - self.model_fields_set if self.study else ():
            object.__setattr__(self, key, self.STUDY[key])
        return self


class Model(ABC, Generic[Settings]):
    """A model of one basin's flow. The keyword arguments are its options."""

    kind: ClassVar[str]
    task: ClassVar[str]
    _options_type: type[Settings]

    def __init__(self, **options: Any) -> None:
        self.options = self._options_type.parse(options, f"Model '{self.kind}'")
        self._arrays: dict[str, Floats] = {}

    def fit(self, forcing: xr.Dataset, flow: Flow, split: Split, *, seed: int = 0) -> Self:
        """Learn from the flow, in m³/s, of the train and validation periods. No other is seen."""
        visible_m3s = self._visible_flow(forcing, flow, split)
        self._check(forcing, visible_m3s, split)
        # The matrices are small: one thread is faster, and gives the same sums on every machine.
        with one_blas_thread():
            self._arrays = self._fit(forcing, visible_m3s, split, np.random.default_rng(seed))
        self._arrays |= training_ranges(self._measures(forcing, visible_m3s), split)
        return self

    def predict(self, forcing: xr.Dataset, flow: Flow | None = None) -> xr.DataArray:
        """Flow in m³/s. A forecaster needs the observed `flow`; a simulation never reads it."""
        self._dates(forcing)
        with one_blas_thread():
            return self._predict(forcing, flow, self._fitted())

    def outside_training(
        self, forcing: xr.Dataset, flow: Flow | None = None, *, since: Any = None
    ) -> list[str]:
        """A sentence for each input that, `since` a date, goes beyond what it learnt from."""
        measures = self._measures(forcing, self._daily_flow(forcing, flow))
        return beyond_ranges(measures[since:], self._fitted())

    def to_keras(self, forcing: xr.Dataset, flow: Flow | None = None) -> tuple[Any, Any]:
        """A network as a Keras model, and the inputs for which that gives what `predict` does."""
        raise InputError(f"{self.kind} is not a network, and has no Keras form.")

    def _rain_places(self, forcing: xr.Dataset) -> str | None:
        """The (time, place) rain whose places it tells apart, if any."""
        return None

    def _weather_used(self) -> list[str]:
        """Which of temperature and PET the fitted model reads."""
        named = [*self._fitted().get("variables", ()), *getattr(self.options, "predictors", ())]
        return [name for name in ("tas", "pet") if name in named]

    def _lattices(self) -> set[tuple[int, bool]]:
        """The lattices that it reads: their points, and whether those are five-point means."""
        return set()

    def save(self, folder: FilePath) -> None:
        """Write the model to a folder of its own, as JSON and arrays."""
        folder, arrays = Path(folder), self._fitted()
        if folder.is_dir() and any(folder.iterdir()) and not (folder / MANIFEST).exists():
            raise OutputError(f"{folder} holds other files. Save the model to an empty folder.")
        with replacing(folder / "weights.npz") as partial:
            np.savez(partial, **arrays)  # type: ignore[arg-type]
        self._save_more(folder)
        manifest = {
            "format_version": FORMAT_VERSION,
            "hydrogeo_version": __version__,
            "kind": self.kind,
            "task": self.task,
            "options": self.options.model_dump(mode="json"),
            "summary": self.summary(),
        }
        write_json(folder / MANIFEST, manifest)

    @classmethod
    def load(cls, folder: FilePath) -> Self:
        """Read a saved model of this kind. No code in its files is run."""
        folder = Path(folder)
        manifest = read_versioned_json(folder / MANIFEST, FORMAT_VERSION)
        if (manifest.get("kind"), manifest.get("task")) != (cls.kind, cls.task):
            raise InputError(
                f"{folder} holds a '{manifest.get('kind')}' {manifest.get('task')} model, not "
                f"'{cls.kind}' for {cls.task}. Use load_model, which reads any kind."
            )
        try:
            model = cls(**manifest["options"])
            with np.load(folder / "weights.npz", allow_pickle=False) as stored:
                model._arrays = dict(stored)
            model._load_more(folder)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(
                f"The model in {folder} is damaged or incomplete ({error}). Restore or refit it."
            ) from error
        return model

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """A few readable facts about the fitted model."""

    def __repr__(self) -> str:
        facts = self.summary() if self._arrays else "not fitted"
        return f"<{type(self).__name__}: {facts}>"

    @abstractmethod
    def _check(self, forcing: xr.Dataset, flow_m3s: Floats, split: Split) -> None:
        """Raise, without training, what `_fit` would raise about these data."""

    @abstractmethod
    def _fit(
        self, forcing: xr.Dataset, flow_m3s: Floats, split: Split, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Return all that `_predict` needs."""

    @abstractmethod
    def _predict(
        self, forcing: xr.Dataset, flow: Flow | None, arrays: dict[str, Floats]
    ) -> xr.DataArray: ...

    def _save_more(self, folder: Path) -> None:
        """Write what is not an array."""

    def _load_more(self, folder: Path) -> None:
        """Read what `_save_more` wrote."""

    def _fitted(self) -> dict[str, Floats]:
        if not self._arrays:
            raise InputError(f"The {self.kind} model is not fitted. Call fit first, or load one.")
        return self._arrays

    def _dates(self, forcing: xr.Dataset) -> pd.DatetimeIndex:
        return require_daily(forcing)

    def _measures(self, forcing: xr.Dataset, flow_m3s: Floats) -> pd.DataFrame:
        """The daily series whose range is watched, each named with its unit in brackets."""
        rain_mm = pd.Series(basin_rain(forcing), self._dates(forcing))
        totals = {f"rain of {days} days (mm)": rain_mm.rolling(days).sum() for days in (4, 30)}
        return pd.DataFrame({"daily rain (mm)": rain_mm, **totals})

    def _daily_flow(self, forcing: xr.Dataset, flow: Flow | None) -> Floats:
        time = self._dates(forcing)
        return np.full(len(time), np.nan) if flow is None else flow_on(time, flow)

    def _visible_flow(self, forcing: xr.Dataset, flow: Flow, split: Split) -> Floats:
        time = self._dates(forcing)
        is_visible = split.covers("train", time) | split.covers("validation", time)
        return np.where(is_visible, flow_on(time, flow), np.nan)


def check_fit(model: Model[Any], forcing: xr.Dataset, flow: xr.DataArray, split: Split) -> None:
    """Raise at once what fitting would raise later."""
    model._check(forcing, model._visible_flow(forcing, flow, split), split)
