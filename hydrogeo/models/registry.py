"""The models by kind."""

from pathlib import Path
from typing import Any

from hydrogeo.errors import InputError, suggestion
from hydrogeo.files import FilePath, read_versioned_json
from hydrogeo.models.base import FORMAT_VERSION, MANIFEST, Model
from hydrogeo.models.event_baselines import LinearEvent, MeanEvent
from hydrogeo.models.gr4j import GR4J
from hydrogeo.models.huites import Huites
from hydrogeo.models.narx import NARX

_MODELS: tuple[type[Model[Any]], ...] = (GR4J, NARX, Huites, MeanEvent, LinearEvent)
KINDS = {model.kind: model for model in _MODELS}


def model_class(kind: object) -> type[Model[Any]]:
    """The class of a kind."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"Unknown model kind '{kind}'. {suggestion(kind, KINDS)}")
    return KINDS[kind]


def load_model(folder: FilePath) -> Model[Any]:
    """Read a saved model of any kind, such as `run/models/narx`."""
    manifest = read_versioned_json(Path(folder) / MANIFEST, FORMAT_VERSION)
    return model_class(manifest.get("kind")).load(folder)
