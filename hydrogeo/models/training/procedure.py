"""From a recipe to regional weights: the networks, the hybrid's prior, and then their errors."""

import hashlib
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.core.errors import InputError
from hydrogeo.core.files import replacing
from hydrogeo.core.messages import message
from hydrogeo.core.progress import note, stage
from hydrogeo.models.regional.neural import TrainedNetwork
from hydrogeo.models.regional.signals import AttributeScale
from hydrogeo.models.regional.weights import RegionalWeights
from hydrogeo.models.training.batches import Batches, Example, example_of
from hydrogeo.models.training.collection import UNSEEN, GaugedBasin
from hydrogeo.models.training.hybrid_prior import train_prior
from hydrogeo.models.training.left_out import with_errors
from hydrogeo.models.training.recipe import Recipe


def train_weights(
    basins: Sequence[GaugedBasin], recipe: Recipe, checkpoints: Path
) -> tuple[RegionalWeights, pd.DataFrame]:
    """Return the weights, and the ungauged scores of the basins that were left out or unseen."""
    examples = [example_of(basin) for basin in basins if basin.fold != UNSEEN]
    attributes = np.array([example.views[0].attributes for example in examples])
    scale = AttributeScale.of(attributes)
    networks = []
    for number in range(recipe.networks):
        with stage(
            message(
                "Training network {number} of {networks}",
                number=number + 1,
                networks=recipe.networks,
            )
        ):
            path = checkpoints / f"network_{number + 1}.npz"
            networks.append(train_network(number, examples, scale, recipe, path))
    with stage(message("Calibrating the hybrid on all the basins")):
        prior = train_prior(examples, scale, recipe.seed)
    weights = RegionalWeights(scale, attributes, tuple(networks), prior, errors={})
    with stage(message("Measuring the errors on basins left out")):
        return with_errors(weights, basins)


def fingerprint(basins: Sequence[GaugedBasin], recipe: Recipe) -> str:
    """Hash all that a checkpoint depends on. More networks may be asked for later."""
    digest = hashlib.sha256(repr((recipe.seed, recipe.units, recipe.steps)).encode())
    for basin in basins:
        digest.update(repr((basin.name, basin.site, basin.weight, basin.fold)).encode())
        for series in (*basin.series.values(), basin.flow_mm):
            digest.update(series.tobytes())
    return digest.hexdigest()


STEPS_BETWEEN_CHECKPOINTS = 500


def train_network(
    number: int, examples: Sequence[Example], scale: AttributeScale, recipe: Recipe, path: Path
) -> TrainedNetwork:
    """Train on every fold but that of `number`. Stopping and resuming changes no weight."""
    from hydrogeo.models.training.keras_trainer import Trainer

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
