"""A saved model: a folder with its description in JSON, and its fitted state as named arrays.

A state is a frozen dataclass. A field holds an array, a number, a tuple of names, None, a
river, another dataclass or named tuple, or a tuple or dict of those. Each array is stored under the
path of its field, such as `members.0.mean_flow_mm`, so a file needs no pickle and explains itself.
"""

import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from hydrogeo.core.errors import InputError, OutputError
from hydrogeo.core.files import read_versioned_json, replacing, write_json
from hydrogeo.core.version import __version__
from hydrogeo.models.upgrade import Arrays, upgrade_from_1, upgrade_from_2
from hydrogeo.river.nodes import River

FORMAT_VERSION = 3
MANIFEST = "model.json"

_WEIGHTS_FILE = "weights.npz"


def write_model(folder: Path, description: Mapping[str, Any], arrays: Arrays) -> None:
    """Write a model into a folder that is new, is empty, or holds a model to replace."""
    if folder.is_dir() and any(folder.iterdir()) and not (folder / MANIFEST).exists():
        raise OutputError(
            "{folder} holds other files. Save the model to an empty folder.", folder=folder
        )
    with replacing(folder / _WEIGHTS_FILE) as partial:
        np.savez(partial, allow_pickle=False, **arrays)
    versions = {"format_version": FORMAT_VERSION, "hydrogeo_version": __version__}
    write_json(folder / MANIFEST, {**versions, **description})


def read_manifest(folder: Path) -> dict[str, Any]:
    """Read a saved model's description, or refuse that of a later release."""
    return read_versioned_json(folder / MANIFEST, FORMAT_VERSION)


def read_arrays(folder: Path, manifest: Mapping[str, Any]) -> Arrays:
    """Read a saved model's arrays, under the names of today's format."""
    with np.load(folder / _WEIGHTS_FILE, allow_pickle=False) as stored:
        arrays = dict(stored)
    if manifest["format_version"] < 2:
        arrays = upgrade_from_1(manifest["kind"], manifest["task"], arrays, folder)
    if manifest["format_version"] < 3:
        arrays = upgrade_from_2(manifest["kind"], arrays)
    return arrays


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    """Turn any sign of damage inside the block into an error that names the model's folder."""
    try:
        yield
    except (OSError, ValueError, LookupError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            "The model in {folder} is damaged or incomplete ({error}). Restore or refit it.",
            folder=folder,
            error=error,
        ) from error


def to_arrays(value: Any, path: str = "") -> Arrays:
    """Flatten a state. A field that is None is left out."""
    if value is None:
        return {}
    parts: Mapping[Any, Any]
    if isinstance(value, River):
        parts = value.columns()
    elif is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
    elif hasattr(value, "_asdict"):
        parts = value._asdict()
    elif isinstance(value, dict):
        parts = value
    elif isinstance(value, tuple):
        if all(isinstance(item, str) for item in value):
            return {path: np.array(value, dtype=str)}
        parts = {str(number): item for number, item in enumerate(value)}
    else:
        return {path: np.asarray(value)}
    arrays: Arrays = {}
    for name, part in parts.items():
        arrays |= to_arrays(part, _below(path, str(name)))
    return arrays


def from_arrays(kind: Any, arrays: Mapping[str, np.ndarray], path: str = "") -> Any:
    """Rebuild a value of the type `kind`. A missing array is a `KeyError` that names it."""
    origin = get_origin(kind) or kind
    arguments = get_args(kind)
    if origin in (Union, UnionType):
        if path not in arrays and not _names_below(path, arrays):
            return None
        (kind,) = (argument for argument in arguments if argument is not NoneType)
        return from_arrays(kind, arrays, path)
    if origin is River:
        names = _names_below(path, arrays)
        return River.from_columns({name: arrays[_below(path, name)] for name in names})
    if is_dataclass(origin) or hasattr(origin, "_fields"):
        type_arguments = dict(zip(getattr(origin, "__parameters__", ()), arguments, strict=False))
        values = {
            name: from_arrays(type_arguments.get(field, field), arrays, _below(path, name))
            for name, field in get_type_hints(origin).items()
        }
        return origin(**values)  # type: ignore[operator]
    if origin is dict:
        names = _names_below(path, arrays)
        key, item = arguments
        return {key(name): from_arrays(item, arrays, _below(path, name)) for name in names}
    if origin is tuple and arguments[0] is str:
        return tuple(arrays[path].tolist())
    if origin is tuple:
        numbers = range(max(len(_names_below(path, arrays)), 1))
        return tuple(from_arrays(arguments[0], arrays, _below(path, str(n))) for n in numbers)
    if origin in (float, int, bool, str):
        return origin(arrays[path].item())
    return arrays[path]


def _below(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name


def _names_below(path: str, arrays: Mapping[str, np.ndarray]) -> list[str]:
    rests = (name.removeprefix(f"{path}.") for name in arrays if name.startswith(f"{path}."))
    return list(dict.fromkeys(rest.partition(".")[0] for rest in rests))
