"""Keras files: written for other programs, and read without Keras."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from hydrogeo.core.arrays import Floats
from hydrogeo.core.files import replacing

NETWORK_FILE = "network.keras"


def save_network(model: Any, folder: Path) -> None:
    """Write a model's .keras file."""
    with (
        replacing(folder / NETWORK_FILE) as partial,
        warnings.catch_warnings(action="ignore", category=DeprecationWarning),
    ):
        model.save(partial)


def read_dense_weights(path: Path) -> list[Floats]:
    """Read the kernel and the biases of each of a .keras file's two dense layers, in order."""
    import h5py

    with zipfile.ZipFile(path) as archive:
        content = io.BytesIO(archive.read("model.weights.h5"))
    with h5py.File(content, "r") as file:
        return [
            np.array(file[f"layers/{layer}/vars/{part}"], dtype=float)
            for layer in ("dense", "dense_1")
            for part in (0, 1)
        ]
