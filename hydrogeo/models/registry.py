"""The models by kind and task."""

from pathlib import Path
from typing import Any

from hydrogeo.core.errors import InputError, listing, suggestion
from hydrogeo.core.files import FilePath
from hydrogeo.models.base import Model
from hydrogeo.models.ensemble.model import Ensemble
from hydrogeo.models.eto import EToNetwork
from hydrogeo.models.event.baselines import LinearEvent, MeanEvent
from hydrogeo.models.event.huites import Huites
from hydrogeo.models.forecast.baselines import Climatology, PeriodicAR, Persistence
from hydrogeo.models.forecast.lstm import LSTM
from hydrogeo.models.forecast.mlp import MLPForecast
from hydrogeo.models.forecast.ssa import SSA
from hydrogeo.models.hybrid.event import HybridEvent
from hydrogeo.models.hybrid.forecast import HybridForecast
from hydrogeo.models.hybrid.simulation import Hybrid
from hydrogeo.models.regional.model import Regional
from hydrogeo.models.simulation.gr4 import GR4H, GR4J
from hydrogeo.models.simulation.lstm import LSTMSimulation
from hydrogeo.models.simulation.lumped import GR2M
from hydrogeo.models.simulation.time_delay import MLP, NARX, Elman
from hydrogeo.models.storage import read_manifest

# A kind's first class gives its default task.
MODELS: list[type[Model[Any]]] = [
    Ensemble,
    Regional,
    Hybrid,
    HybridForecast,
    HybridEvent,
    NARX,
    MLP,
    MLPForecast,
    Elman,
    LSTM,
    LSTMSimulation,
    SSA,
    Huites,
    GR4J,
    GR4H,
    GR2M,
    MeanEvent,
    LinearEvent,
    Persistence,
    Climatology,
    PeriodicAR,
]


def kinds() -> tuple[str, ...]:
    """List what a [[model]] may give as its kind."""
    return tuple(dict.fromkeys(model.kind for model in MODELS))


def baseline_kinds() -> tuple[str, ...]:
    """List the kinds that other models have to beat."""
    return tuple(model.kind for model in MODELS if model._is_baseline)


def model_class(kind: object, task: object = None) -> type[Model[Any]]:
    """Return the class of a kind, for its default task or for another."""
    by_task = {model.task: model for model in MODELS if model.kind == kind}
    if not by_task:
        raise InputError(
            "Unknown model kind '{kind}'. {suggestion}",
            kind=kind,
            suggestion=suggestion(kind, kinds()),
        )
    task = next(iter(by_task)) if task is None else str(task).lower()
    if task not in by_task:
        raise InputError(
            "'{kind}' has no task '{task}'. Choose from: {by_task}.",
            kind=kind,
            task=task,
            by_task=listing(by_task),
        )
    return by_task[task]


def load_model(folder: FilePath) -> Model[Any]:
    """Read a saved model of any kind, running no code from its files.

    Args:
        folder: What a model's `save` wrote, such as `run/models/narx`.

    Returns:
        The fitted model.
    """
    manifest = read_manifest(Path(folder))
    if manifest.get("kind") == EToNetwork.kind:
        return EToNetwork.load(folder)
    return model_class(manifest.get("kind"), manifest.get("task")).load(folder)
