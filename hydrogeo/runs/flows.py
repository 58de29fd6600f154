"""Where a run folder keeps its simulated flows, and which of its simulations it stands on."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hydrogeo.models.base import Model
from hydrogeo.models.declared import follows_river

RIVER_FOLDER = "network"
SUFFIXES = {
    "flow": "",
    "lower": "_lower",
    "upper": "_upper",
}  # after a model's name, in that folder

_HEAD_STARTS_NSE = {"ensemble": 0.05, "hybrid": 0.03}
_LEAST_NSE = -1


def choose_default_model(
    models: Mapping[str, Model[Any]], tables: Mapping[str, pd.DataFrame]
) -> str | None:
    """Name the simulation that validates best; None if there is none.

    A few years of validation often favour one model by chance. So the ensemble and the hybrid,
    which fail least over many basins and whose floods have no ceiling, give way only to a clear
    lead. With no scores, those head starts decide, and then the order of the project file.

    On a river, the NSE is the mean over its gauges, with a floor so that one hopeless gauge does
    not decide. Models that route their runoff come first there, since no gauge can show how wrong
    the others' timing is at a point.

    Args:
        models: The run's fitted models, by name.
        tables: Its tables, by the names of their files.
    """
    names = [name for name, model in models.items() if model.task == "simulation"]
    routing = [
        name for name in names if follows_river(models[name]) and f"{RIVER_FOLDER}/{name}" in tables
    ]
    scores = tables.get(f"{RIVER_FOLDER}/metrics", tables.get("metrics"))
    nse = pd.Series(dtype=float)
    if scores is not None:
        validated = scores[scores["period"] == "validation"]
        nse = validated["nse"].clip(lower=_LEAST_NSE).groupby(validated["model"]).mean().dropna()

    def merit(name: str) -> float:
        return float(nse.get(name, _LEAST_NSE)) + _HEAD_STARTS_NSE.get(models[name].kind, 0)

    return max(routing or names, key=merit, default=None)
