"""Training a project's models, or taking them over from an earlier run."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hydrogeo.config.models import listed_models, models_with_baselines, with_option
from hydrogeo.config.project import Project
from hydrogeo.core.errors import InputError, warn
from hydrogeo.core.messages import message
from hydrogeo.core.progress import stage
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.river import outlet_record
from hydrogeo.models.base import Model, fit_checked, fit_ungauged
from hydrogeo.models.declared import follows_river, without_unread_rain
from hydrogeo.models.event.storm_model import StormModel
from hydrogeo.models.registry import load_model
from hydrogeo.runs.stages import Stages
from hydrogeo.samples.split import Split
from hydrogeo.terrain.hrus import HRUs
from hydrogeo.terrain.network.sites import GAUGE


@dataclass(frozen=True)
class BasinData:
    """What the models of one basin are trained and scored on."""

    forcing: xr.Dataset
    flow: xr.DataArray  # observed, in m³/s
    split: Split
    seed: int

    def at_outlet(self) -> "BasinData":
        """Return these data with the outlet's record alone; all NaN if it has no gauge."""
        record = outlet_record(self.forcing, self.flow)
        return replace(self, flow=self.flow[:, :1] * np.nan if record is None else record)


def choose_models(project: Project, hrus: HRUs | None, step: TimeStep) -> dict[str, Model[Any]]:
    """Return the project's models, untrained; and their baselines, if the outlet has a gauge."""
    entries = project.model
    if project.network and not project.network.leave_one_out:
        entries = with_option(entries, "simulation", "leave_one_out", False)
    listed = listed_models(entries)
    if not project.flow:
        return listed
    sites = hrus.network.sites if hrus and hrus.network else None
    if sites is None or ((sites["role"] == GAUGE) & (sites["subbasin"] == 1)).any():
        return models_with_baselines(entries, bool(project.pet or project.temperature), step)
    for name, model in listed.items():
        if model.task != "simulation" or not follows_river(model):
            raise InputError(
                "{name} needs a flow gauge at the outlet, and there is none. Name it as 'station' "
                "under [flow], or keep only simulations that run on the network, such as the "
                "hybrid.",
                name=name,
            )
    return listed


def calibrate(
    models: Mapping[str, Model[Any]], data: BasinData, stages: Stages
) -> dict[str, Model[Any]]:
    """Return the models, fitted and saved. They must have passed `check_fit` on these data."""
    return {name: _fitted(name, model, data, stages) for name, model in models.items()}


def set_up_ungauged(models: Mapping[str, Model[Any]], forcing: xr.Dataset, seed: int) -> None:
    """Let the models learn the basin's climate. This is quick, and gives all their warnings."""
    warn(
        "There is no flow record, so nothing was calibrated. The flows follow from what other "
        "basins taught the model: use them with their interval."
    )
    with stage(message("Describing the basin to the regional model")):
        for model in models.values():
            fit_ungauged(model, forcing, seed)


def save_ungauged(models: Mapping[str, Model[Any]], stages: Stages) -> None:
    """Save the models that `set_up_ungauged` made ready."""
    for name, model in models.items():
        stages.write(model_folder(name), partial(_save, name, model))


def model_folder(name: str) -> str:
    """Return a model's place in the run folder, which is also the name of its stage."""
    return f"models/{name}"


def left_out_floods(
    name: str, model: StormModel[Any, Any], data: BasinData, stages: Stages
) -> xr.DataArray:
    """Return each flood of the train period, from a training that left it out."""
    path = f"{model_folder(name)}/left_out.nc"
    train = partial(_train_without_each_flood, name, model, _read_by(model, data))
    return stages.run(path, train, partial(_write_floods, path), partial(_read_floods, path))


def _save(name: str, model: Model[Any], folder: Path) -> None:
    model.save(folder / model_folder(name))


def _fitted(name: str, model: Model[Any], data: BasinData, stages: Stages) -> Model[Any]:
    train = partial(_train, name, model, _read_by(model, data))
    return stages.run(model_folder(name), train, partial(_save, name), partial(_load, name))


def _read_by(model: Model[Any], data: BasinData) -> BasinData:
    """Rain that only another model asked for is no reason to train this one again."""
    return replace(data, forcing=without_unread_rain(model, data.forcing))


def _train(name: str, model: Model[Any], data: BasinData) -> Model[Any]:
    with stage(message("Training {name}", name=name)):
        return fit_checked(copy(model), data.forcing, data.flow, data.split, data.seed)


def _load(name: str, folder: Path) -> Model[Any]:
    return load_model(folder / model_folder(name))


def _train_without_each_flood(
    name: str, model: StormModel[Any, Any], data: BasinData
) -> xr.DataArray:
    with stage(message("Training {name} without each flood in turn", name=name)):
        return model.leave_one_out(data.forcing, data.flow, data.split, seed=data.seed)


def _write_floods(path: str, floods: xr.DataArray, folder: Path) -> None:
    (folder / path).write_bytes(floods.to_netcdf(engine="scipy"))


def _read_floods(path: str, folder: Path) -> xr.DataArray:
    return xr.load_dataarray(folder / path)
