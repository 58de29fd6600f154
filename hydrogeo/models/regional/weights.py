"""The file of a regional model's weights: the one that is shipped, or one from `hydrogeo train`."""

import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.files import FilePath, existing_file, replacing
from hydrogeo.models.regional.error_model import Errors
from hydrogeo.models.regional.lstm_layer import Singles
from hydrogeo.models.regional.neighbours import kriging_weights
from hydrogeo.models.regional.neural import TrainedNetwork
from hydrogeo.models.regional.signals import AttributeScale
from hydrogeo.models.storage import from_arrays, to_arrays

SHIPPED = Path(__file__).parent / "shipped" / "regional.npz"
FORMAT_VERSION = 1

# The option that names a file of weights. None stands for the shipped one.
WeightsFile = Annotated[
    str | None, BeforeValidator(lambda given: str(given) if isinstance(given, Path) else given)
]


@dataclass(frozen=True)
class HybridPrior:
    """Each parameter's logit: a linear function of the attributes, plus what neighbours add."""

    parameters: tuple[str, ...]
    coefficients: Floats  # (1 + encoded attribute, parameter)
    departures: Floats  # (basin, parameter): what each basin's own flow added
    places: Floats  # (basin, 2): longitude and latitude

    def logits(self, encoded_attributes: Singles, place: Floats) -> dict[str, float]:
        """Return the logits of one basin, whose place is a table of one row."""
        borrowed = kriging_weights(self.places, place)[0] @ self.departures
        logits = np.r_[1, encoded_attributes] @ self.coefficients + borrowed
        return dict(zip(self.parameters, logits.tolist(), strict=True))


@dataclass(frozen=True)
class RegionalWeights:
    """All that was learnt from a collection of basins."""

    scale: AttributeScale
    attributes: Floats  # (basin, attribute), of the basins that it was learnt from
    networks: tuple[TrainedNetwork, ...]
    hybrid: HybridPrior
    errors: dict[str, Errors]  # with no flow record, by the kind of model

    def save(self, path: Path) -> None:
        """Write named arrays, with no pickle."""
        arrays = to_arrays(self) | {"format_version": np.array(FORMAT_VERSION)}
        with replacing(path) as partial:
            np.savez_compressed(partial, allow_pickle=False, **arrays)


def read_weights(path: FilePath | None = None) -> RegionalWeights:
    """Read a file of weights; by default the shipped one."""
    return _shipped() if path is None else _read(existing_file(path))


@cache
def _shipped() -> RegionalWeights:
    return _read(SHIPPED)


def _read(path: Path) -> RegionalWeights:
    try:
        with np.load(path, allow_pickle=False) as stored:
            arrays = dict(stored)
        if arrays["format_version"] <= FORMAT_VERSION:
            return from_arrays(RegionalWeights, arrays)
    except (OSError, ValueError, TypeError, LookupError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            "{path} is damaged, or is not the regional.npz that 'hydrogeo train' writes. Give "
            "that file.",
            path=path,
        ) from error
    raise InputError("{path} was written by a later release. Upgrade hydrogeo.", path=path)
