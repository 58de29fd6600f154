"""`hydrogeo train`: a regional model from a collection of gauged basins."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from hydrogeo.core.errors import OutputError
from hydrogeo.core.files import FilePath, cannot_write, read_versioned_json, write_json
from hydrogeo.core.messages import message
from hydrogeo.core.parallel import one_blas_thread
from hydrogeo.core.progress import showing_progress, stage
from hydrogeo.core.version import __version__
from hydrogeo.models.nn import require_tensorflow
from hydrogeo.models.training.collection import read_basins, read_recipe
from hydrogeo.models.training.procedure import fingerprint, train_weights
from hydrogeo.runs.tables import write_table

WEIGHTS = "regional.npz"
SCORES = "scores.csv"

_MANIFEST = "training.json"
_FORMAT_VERSION = 1
_LOCK = ".hydrogeo-lock"


def train(recipe_file: FilePath, out: FilePath, *, progress: bool = True) -> pd.DataFrame:
    """Train a regional model, or go on with a training that was stopped.

    Args:
        recipe_file: The recipe, which docs/regional.md explains.
        out: The folder for the weights, the scores and the checkpoints.
        progress: Show the steps on standard error.

    Returns:
        The ungauged scores of each basin that a network did not learn from.
    """
    recipe_file = Path(recipe_file).expanduser()
    out = Path(out).expanduser()
    recipe = read_recipe(recipe_file)
    require_tensorflow(message("Training a regional model"))
    with showing_progress(progress), one_blas_thread():
        with stage(message("Reading the basins")):
            basins = read_basins(recipe, recipe_file.parent)
        key = fingerprint(basins, recipe)
        with _holding(out, key):
            manifest = {
                "format_version": _FORMAT_VERSION,
                "hydrogeo_version": __version__,
                "fingerprint": key,
                "recipe": recipe.model_dump(mode="json"),
            }
            write_json(out / _MANIFEST, manifest)
            weights, scores = train_weights(basins, recipe, out / "checkpoints")
            weights.save(out / WEIGHTS)
            write_table(scores, out / SCORES)
    return scores


@contextmanager
def _holding(out: Path, key: str) -> Iterator[None]:
    """Lock a folder that is empty, or that holds this same training."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with FileLock(out / _LOCK, timeout=0):
            if (out / _MANIFEST).exists():
                if read_versioned_json(out / _MANIFEST, _FORMAT_VERSION).get("fingerprint") != key:
                    raise OutputError(
                        "{out} holds a training on other data or settings, which would be lost. "
                        "Choose another folder, or delete that one.",
                        out=out,
                    )
            elif any(path.name != _LOCK for path in out.iterdir()):
                raise OutputError("{out} holds other files. Choose an empty folder.", out=out)
            yield
    except Timeout as error:
        raise OutputError("Another training is writing to {out}. Wait for it.", out=out) from error
    except OSError as error:
        raise cannot_write(Path(error.filename or out), error) from error
