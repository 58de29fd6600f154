"""Running a project's models where there is no flow record to train or to score them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from hydrogeo.core.errors import warn
from hydrogeo.core.messages import message
from hydrogeo.core.progress import stage
from hydrogeo.models.base import Model, fit_ungauged
from hydrogeo.models.declared import simulate
from hydrogeo.models.simulation.base import SimulationModel
from hydrogeo.pipeline import tables
from hydrogeo.pipeline.calibration import model_folder, save_model
from hydrogeo.pipeline.evaluation import Outputs
from hydrogeo.runs.stages import Stages


def set_up_ungauged(models: Mapping[str, Model[Any]], forcing: xr.Dataset, seed: int) -> None:
    """Let the models learn the basin's climate. This is quick, and gives all their warnings."""
    warn(
        "There is no flow record, so nothing was calibrated. The flows follow from what other "
        "basins taught the model: use them with their interval."
    )
    with stage(message("Describing the basin to the regional model")):
        for model in models.values():
            fit_ungauged(model, forcing, seed)


def simulate_ungauged(
    models: Mapping[str, Model[Any]], forcing: xr.Dataset, stages: Stages
) -> Outputs:
    """Save the models that `set_up_ungauged` made ready, and return their flows and intervals."""
    hydrographs = tables.observed_table(forcing, None)
    intervals: dict[str, pd.DataFrame] = {}
    for name, model in models.items():
        assert isinstance(model, SimulationModel)
        simulated = simulate(model, forcing, with_balance=False)
        hydrographs[name] = simulated.flow.values
        if simulated.interval is not None:
            intervals[name] = tables.interval_table(simulated.interval)
        stages.write(model_folder(name), partial(save_model, name, model))
    limits = tables.stacked(intervals)
    return Outputs({"hydrographs": hydrographs} | ({} if limits is None else {"intervals": limits}))
