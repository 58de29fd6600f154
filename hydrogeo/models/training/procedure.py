"""From a recipe to regional weights: the LSTMs, the hybrid's prior, and their ungauged errors."""

import hashlib
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.errors import InputError
from hydrogeo.core.files import replacing
from hydrogeo.core.messages import message
from hydrogeo.core.progress import note, stage, track
from hydrogeo.models.ensemble.blend import Blend
from hydrogeo.models.regional.error_model import Errors
from hydrogeo.models.regional.neighbours import neighbour_count
from hydrogeo.models.regional.neural import TrainedNetwork
from hydrogeo.models.regional.signals import (
    SPIN_UP_DAYS,
    AttributeScale,
    attributes_of,
    daily_inputs,
)
from hydrogeo.models.regional.weights import RegionalWeights
from hydrogeo.models.training.batches import Batches, Example, example_of
from hydrogeo.models.training.collection import UNSEEN, GaugedBasin, Recipe
from hydrogeo.models.training.hybrid_prior import hybrid_flow_mm, train_prior
from hydrogeo.scores.metrics import score


def with_errors(
    weights: RegionalWeights, basins: Sequence[GaugedBasin]
) -> tuple[RegionalWeights, pd.DataFrame]:
    """Add the errors from which intervals are made, and score each basin.

    The errors are those of each network on the fold that it left out. There the hybrid does without
    the basin's own departures, but its linear map has seen the basin among all the others. The
    unseen basins are only scored, by all the networks together.
    """
    scored = [basin for basin in basins if basin.fold < len(weights.networks)]
    flows_mm = {basin.name: _flows_mm(weights, basin) for basin in track(scored, message("basins"))}
    left_out = [basin for basin in scored if basin.fold != UNSEEN]
    errors = {
        kind: Errors.of_basins(
            [flows_mm[basin.name][kind] for basin in left_out],
            [basin.flow_mm for basin in left_out],
            np.array([basin.weight for basin in left_out]),
        )
        for kind in flows_mm[left_out[0].name]
    }
    rows = []
    for basin in scored:
        collection, _, name = basin.name.partition("/")
        role = "unseen" if basin.fold == UNSEEN else "left out"
        for kind, flow_mm in flows_mm[basin.name].items():
            scores = score(basin.flow_mm, flow_mm)
            row = {"set": role, "collection": collection, "basin": name, "model": kind}
            rows.append(row | {key: scores[key] for key in ("nse", "kge", "pbias")})
    table = pd.DataFrame(rows).sort_values("set", kind="stable", ignore_index=True)
    return replace(weights, errors=errors), table


def _flows_mm(weights: RegionalWeights, basin: GaugedBasin) -> dict[str, Floats]:
    """Return the flow of each kind of model that runs ungauged."""
    weather = basin.weather()
    inputs = daily_inputs(weather)
    attributes = attributes_of(basin.site, weather, inputs, basin.has_rain)
    encoded = weights.scale.encode(attributes[None])
    place = np.array([[basin.site.lon, basin.site.lat]])
    networks = weights.networks if basin.fold == UNSEEN else [weights.networks[basin.fold]]
    by_network_mm = [
        trained.ungauged(encoded, place).flow_mm(inputs.signals[:, None], inputs.paths_mm[:, None])
        for trained in networks
    ]
    prior = weights.hybrid
    is_other = (prior.places != place).any(axis=1)
    prior = replace(prior, departures=prior.departures[is_other], places=prior.places[is_other])
    flows_mm = {
        "regional": np.mean(by_network_mm, axis=0)[SPIN_UP_DAYS:, 0],
        "hybrid": hybrid_flow_mm(basin, prior.logits(encoded[0], place), attributes),
    }
    blend = Blend.ungauged(flows_mm, neighbour_count(prior.places, place))
    return flows_mm | {"ensemble": blend.flow_mm(flows_mm)}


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
