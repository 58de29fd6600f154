"""The ungauged errors of new weights, on the basins that they did not learn from."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hydrogeo.core.arrays import Floats
from hydrogeo.core.messages import message
from hydrogeo.core.progress import track
from hydrogeo.models.ensemble.blend import Blend
from hydrogeo.models.regional.error_model import Errors
from hydrogeo.models.regional.neighbours import neighbour_count
from hydrogeo.models.regional.signals import SPIN_UP_DAYS, attributes_of, daily_inputs
from hydrogeo.models.regional.weights import RegionalWeights
from hydrogeo.models.training.collection import UNSEEN, GaugedBasin
from hydrogeo.models.training.hybrid_prior import hybrid_flow_mm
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
