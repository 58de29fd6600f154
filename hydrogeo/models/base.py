"""The protocol of every model: fit, predict, save and load."""

import zipfile
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.arrays import Floats
from hydrogeo.errors import InputError, OutputError
from hydrogeo.files import FilePath, read_versioned_json, replacing, write_json
from hydrogeo.options import Options
from hydrogeo.samples.daily import flow_on, require_daily
from hydrogeo.samples.split import Split
from hydrogeo.threads import one_blas_thread
from hydrogeo.version import __version__

FORMAT_VERSION = 1
MANIFEST = "model.json"

Settings = TypeVar("Settings", bound=Options)


class Model(ABC, Generic[Settings]):
    """A model of one basin's flow. The keyword arguments are its options."""

    kind: ClassVar[str]
    task: ClassVar[str]
    _options_type: type[Settings]

    def __init__(self, **options: Any) -> None:
        self.options = self._options_type.parse(options, f"Model '{self.kind}'")
        self._arrays: dict[str, Floats] = {}

    def fit(
        self, forcing: xr.Dataset, flow: xr.DataArray | pd.Series, split: Split, *, seed: int = 0
    ) -> Self:
        """Learn from the flow, in m³/s, of the train and validation periods. No other is seen."""
        visible_m3s = self._visible_flow(forcing, flow, split)
        # The matrices are small: one thread is faster, and gives the same sums on every machine.
        with one_blas_thread():
            self._arrays = self._fit(forcing, visible_m3s, split, np.random.default_rng(seed))
        return self

    def predict(self, forcing: xr.Dataset) -> xr.DataArray:
        """Flow in m³/s, from the forcing alone."""
        require_daily(forcing)
        return self._predict(forcing, self._fitted())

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
        if manifest.get("kind") != cls.kind:
            raise InputError(
                f"{folder} holds a '{manifest.get('kind')}' model, not '{cls.kind}'. "
                "Use load_model, which reads any kind."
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
    def _predict(self, forcing: xr.Dataset, arrays: dict[str, Floats]) -> xr.DataArray: ...

    def _save_more(self, folder: Path) -> None:
        """Write what is not an array."""

    def _load_more(self, folder: Path) -> None:
        """Read what `_save_more` wrote."""

    def _fitted(self) -> dict[str, Floats]:
        if not self._arrays:
            raise InputError(f"The {self.kind} model is not fitted. Call fit first, or load one.")
        return self._arrays

    @staticmethod
    def _visible_flow(forcing: xr.Dataset, flow: xr.DataArray | pd.Series, split: Split) -> Floats:
        time = require_daily(forcing)
        is_visible = split.covers("train", time) | split.covers("validation", time)
        return np.where(is_visible, flow_on(time, flow), np.nan)


def check_fit(model: Model[Any], forcing: xr.Dataset, flow: xr.DataArray, split: Split) -> None:
    """Raise at once what fitting would raise later."""
    model._check(forcing, model._visible_flow(forcing, flow, split), split)
