"""What models declare that they need: their inputs, their time steps and TensorFlow."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr

from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.rain import GAUGE_RAIN, as_built_variable, place_variables
from hydrogeo.models.base import Model
from hydrogeo.models.regional.weights import SHIPPED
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


def needs_tensorflow(model: Model[Any]) -> bool:
    """Whether training the model takes TensorFlow. Running a saved one never does."""
    return model._trains_in_tensorflow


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
    """Their own coordinates go with them; those of a river network stay."""
    kept = forcing[[name for name in forcing if name not in variables]]
    of_river = {
        name: each for name, each in forcing.coords.items() if {"subbasin", "site"} & set(each.dims)
    }
    return kept.assign_coords(of_river)
