"""Training each network of a recipe, with checkpoints from which a stopped training goes on."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hydrogeo.core.errors import InputError
from hydrogeo.core.files import replacing
from hydrogeo.core.messages import message
from hydrogeo.core.progress import note
from hydrogeo.models.regional.network.inputs import AttributeScale
from hydrogeo.models.regional.network.network import TrainedNetwork
from hydrogeo.models.regional.training.batches import Batches, Example
from hydrogeo.models.regional.training.collection import UNSEEN
from hydrogeo.models.regional.training.recipe import Recipe

STEPS_BETWEEN_CHECKPOINTS = 500


def train_network(
    number: int, examples: Sequence[Example], scale: AttributeScale, recipe: Recipe, path: Path
) -> TrainedNetwork:
    """Train on every fold but that of `number`. Stopping and resuming changes no weight."""
    from hydrogeo.models.nn.keras_backend.regional import Trainer

    learnt = [example for example in examples if example.basin.fold not in (number, UNSEEN)]
    batches = Batches(learnt, scale)
    first_rng = np.random.default_rng([recipe.seed, number])
    trainer = Trainer(len(learnt), recipe.units, recipe.steps, first_rng)
    done = 0
    if path.exists():
        try:
            with np.load(path, allow_pickle=False) as stored:
                done = int(stored["steps"])
                trainer.restore([stored[f"arr_{k}"] for k in range(len(stored) - 1)])
        except (OSError, ValueError, LookupError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(
                "The checkpoint {path} is damaged ({error}). Delete it.", path=path, error=error
            ) from error

    while done < recipe.steps:
        rng = np.random.default_rng([recipe.seed, number, done + 1])
        steps = min(STEPS_BETWEEN_CHECKPOINTS, recipe.steps - done)
        loss = np.mean([trainer.step(batches.draw(rng), rng) for _ in range(steps)])
        if not np.isfinite(loss):
            raise InputError("The training diverged. Check the flows for impossible values.")
        done += steps
        with replacing(path) as partial:
            np.savez(partial, *trainer.checkpoint(), steps=done, allow_pickle=False)
        note(
            message(
                "  step {done:,} of {steps:,}: loss {loss:.3f}",
                done=done,
                steps=recipe.steps,
                loss=loss,
            )
        )
    return TrainedNetwork(*trainer.result(), batches.places)
