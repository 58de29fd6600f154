"""What models declare that they give, and what they are measured against."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from hydrogeo.core.parallel import one_blas_thread
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing import river
from hydrogeo.models.base import Model
from hydrogeo.models.declarations import Simulated
from hydrogeo.models.event.base import EventModel
from hydrogeo.models.registry import model_class
from hydrogeo.models.simulation.base import SimulationModel


def simulate(model: SimulationModel[Any], forcing: xr.Dataset, *, with_balance: bool) -> Simulated:
    """Run a simulation once, for its flow and for any interval and water balance that it has."""
    forcing = model._at_own_step(forcing)
    with one_blas_thread():
        return model._outputs(forcing, with_balance)


def rain_places(model: Model[Any], forcing: xr.Dataset) -> str | None:
    """Name the (time, place) rain whose places the fitted model tells apart, if there is one."""
    return model._rain_places(forcing)


def runs_on_network(model: Model[Any]) -> bool:
    """Whether the model gives flows above the outlet of a river network."""
    return model._runs_on_network


def left_out_at_gauges(model: Model[Any], forcing: xr.Dataset) -> xr.Dataset | None:
    """Return each gauge's (time, site) flow from a calibration without it, if there was any."""
    with one_blas_thread():
        flows = model._left_out(forcing)
    return None if flows is None else river.at_gauges(flows, forcing)


def is_baseline(model: Model[Any]) -> bool:
    """Whether the model is one that others have to beat."""
    return model._is_baseline


def scores_leave_one_out(model: EventModel[Any]) -> bool:
    """Whether a run also scores the floods of the model's `leave_one_out`."""
    return model._scores_leave_one_out


def baselines_of(
    model: Model[Any], project_models: Sequence[Model[Any]], step: TimeStep
) -> list[Model[Any]]:
    """Return the untrained baselines of one of a project's models."""
    peers = [peer for peer in project_models if peer.task == model.task]
    baselines = [
        model_class(baseline.kind, model.task)(**baseline.options)
        for baseline in model._baselines(peers)
    ]
    return [baseline for baseline in baselines if step in baseline._steps]


def storm_steps(model: EventModel[Any]) -> int:
    """How many days, or hours, of rain a fitted event model takes for a storm."""
    return model._storm_steps
