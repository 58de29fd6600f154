"""What models declare that they need and give, so that no other code knows their classes."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from hydrogeo.core.errors import warn
from hydrogeo.core.parallel import one_blas_thread
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.rain import GAUGE_RAIN, as_built_variable, place_variables
from hydrogeo.forcing.river import river_of
from hydrogeo.models.base import Model
from hydrogeo.models.event.base import EventModel
from hydrogeo.models.regional.weights import SHIPPED
from hydrogeo.models.registry import model_class
from hydrogeo.models.simulation.base import SimulationModel
from hydrogeo.samples.lattice import lattice_variable


def lattices_of(models: Iterable[Model[Any]]) -> set[tuple[int, bool]]:
    """Return each lattice as its number of points, and whether those are five-point means."""
    return {lattice for model in models for lattice in model._inputs().lattices}


def weather_of(models: Iterable[Model[Any]]) -> set[str]:
    """Return which of "tas" and "pet" the models read; if unfitted, which they cannot lack."""
    return {name for model in models for name in model._inputs().weather} - {"pr"}


def takes_forecast_rain(model: Model[Any]) -> bool:
    """Whether the model reads the rain that is expected on the coming days."""
    return model._inputs().forecast_rain


def steps_of(model: Model[Any]) -> tuple[TimeStep, ...]:
    """Return the time steps of the forcings that the model takes."""
    return model._steps


def files_of(model: Model[Any]) -> list[Path]:
    """Return the files that fitting the model reads, besides the data."""
    if "weights" not in type(model.options).model_fields:
        return []
    return [Path(model.options.weights or SHIPPED)]


def runs_ungauged(model: Model[Any]) -> bool:
    """Whether the model gives a flow where there is no flow record."""
    return model._runs_ungauged


def without_unread_rain(model: Model[Any], forcing: xr.Dataset) -> xr.Dataset:
    """Drop from a forcing the lattices and the gauges that the model does not read."""
    inputs = model._inputs()
    read = {lattice_variable(*lattice) for lattice in inputs.lattices}
    if inputs.gauges:
        read.add(GAUGE_RAIN)
    unread = set(place_variables(forcing)) - read
    unread |= set(map(as_built_variable, unread))
    if not read & set(forcing):
        unread.add(as_built_variable("pr"))
    return _without(forcing, unread)


def _without(forcing: xr.Dataset, variables: set[str]) -> xr.Dataset:
    """Drop some variables with their own coordinates, and keep those of the river."""
    kept = forcing[[name for name in forcing if name not in variables]]
    of_river = {
        name: each for name, each in forcing.coords.items() if {"subbasin", "site"} & set(each.dims)
    }
    return kept.assign_coords(of_river)


def water_balance(model: SimulationModel[Any], forcing: xr.Dataset) -> xr.Dataset | None:
    """Return the terms of a fitted simulation's water balance in mm, if it has one."""
    with one_blas_thread():
        return model._water_balance(model._at_own_step(forcing))


def rain_places(model: Model[Any], forcing: xr.Dataset) -> str | None:
    """Name the (time, place) rain whose places the fitted model tells apart, if there is one."""
    return model._rain_places(forcing)


def follows_river(model: Model[Any]) -> bool:
    """Whether the model learns from every gauge of a river, and routes its runoff."""
    return model._follows_river


def routes_runoff(model: Model[Any]) -> bool:
    """Whether the fitted simulation gives each sub-basin its own runoff, and routes it."""
    return follows_river(model) and getattr(model._state, "is_routed", True)


def warn_if_unrouted(name: str, model: Model[Any], forcing: xr.Dataset) -> None:
    """Say so, if the flows that a fitted simulation gives along a river are not routed."""
    if not river_of(forcing).reaches or routes_runoff(model):
        return
    if follows_river(model):
        warn(
            "An earlier release fitted {model} on each site alone, so its flows need not add up "
            "along the river. Run the project again.",
            model=name,
        )
    else:
        warn(
            "{model} knows the outlet alone. The other sites get a fixed share of that flow, with "
            "the outlet's timing, so the peaks of small basins are too low. Use an ensemble or a "
            "hybrid for them.",
            model=name,
        )


def leaves_gauges_out(model: Model[Any]) -> bool:
    """Whether the fitted model also has each gauge's flow from a calibration without it."""
    return model._leaves_gauges_out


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
    """Count the days, or hours, of rain that a fitted event model takes for a storm."""
    return model._storm_steps
