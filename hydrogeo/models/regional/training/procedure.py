"""From a recipe to regional weights: the networks, the hybrid's prior, and then their errors."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.core.messages import message
from hydrogeo.core.progress import stage
from hydrogeo.models.regional.network.inputs import AttributeScale
from hydrogeo.models.regional.training.batches import example_of
from hydrogeo.models.regional.training.collection import UNSEEN, GaugedBasin
from hydrogeo.models.regional.training.hybrid_prior import train_prior
from hydrogeo.models.regional.training.left_out import with_errors
from hydrogeo.models.regional.training.networks import train_network
from hydrogeo.models.regional.training.recipe import Recipe
from hydrogeo.models.regional.weights import RegionalWeights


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
