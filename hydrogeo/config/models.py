"""The [[model]] entries of a project, and the baselines that go with them."""

import re
from typing import Any

from pydantic import ValidationInfo, model_validator

from hydrogeo.config.field_types import beside_project
from hydrogeo.core.errors import listing, suggestion
from hydrogeo.core.files import WINDOWS_DEVICES
from hydrogeo.core.messages import message
from hydrogeo.core.options import Options
from hydrogeo.core.timestep import TimeStep
from hydrogeo.models.base import Model
from hydrogeo.models.inputs import runs_ungauged, weather_of
from hydrogeo.models.outputs import baselines_of
from hydrogeo.models.registry import MODELS, baseline_kinds, kinds, model_class

# A name is also a folder, on Windows too, and a column of hydrographs.csv.
_NAME = re.compile(r"\w([\w .-]{0,58}[\w-])?")
_RESERVED = re.compile(rf"date|observed|({WINDOWS_DEVICES})(\..*)?", re.IGNORECASE)


class ModelEntry(Options):
    """One model of a project, with all its options filled in."""

    kind: str
    task: str
    name: str
    options: dict[str, Any]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any, info: ValidationInfo) -> Any:  # type: ignore[override]
        """Here the model's own class knows the keys."""
        options = (
            {key.lower(): value for key, value in given.items()} if isinstance(given, dict) else {}
        )
        if "kind" not in options:
            raise ValueError(
                message("kind is missing. {suggestion}", suggestion=suggestion("", kinds()))
            )
        kind = str(options.pop("kind")).lower()
        name = options.pop("name", kind)
        if "weights" in options and info.context:
            options["weights"] = str(beside_project(options["weights"], info))
        model = model_class(kind, options.pop("task", None))(**options)
        if not isinstance(name, str) or not _NAME.fullmatch(name) or _RESERVED.fullmatch(name):
            raise ValueError(
                message(
                    "{name} cannot name a folder and a column. Choose another name, of letters, "
                    "digits, - and _.",
                    name=repr(name),
                )
            )
        if not name.lower().startswith(kind) and _names_a_baseline(name):
            raise ValueError(
                message("'{name}' is the name of a baseline. Choose another.", name=name)
            )
        return {
            "kind": kind,
            "task": model.task,
            "name": name,
            "options": model.options.model_dump(mode="json"),
        }


def _names_a_baseline(name: str) -> bool:
    """A baseline is named by its kind, with a suffix where a run needs two with other options."""
    for kind in baseline_kinds():
        may_be_several = model_class(kind).task != "simulation"
        if name.lower() == kind or (may_be_several and name.lower().startswith(kind)):
            return True
    return False


def check_names(entries: list[ModelEntry]) -> list[ModelEntry]:
    """Refuse two models of one name."""
    names = [entry.name.lower() for entry in entries]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(
                message("two models are called '{name}'. Give each its own name.", name=name)
            )
    return entries


def require_ungauged(entries: list[ModelEntry]) -> None:
    """Refuse the models that cannot run with no flow record."""
    for entry in entries:
        if not runs_ungauged(model_class(entry.kind, entry.task)()):
            able = [model.kind for model in MODELS if runs_ungauged(model())]
            raise ValueError(
                message(
                    "[model] needs [flow] for '{entry}'. Add it; or, with no flow record, choose "
                    "a simulation by {able}.",
                    entry=entry.name,
                    able=listing(able),
                )
            )


def listed_models(entries: list[ModelEntry]) -> dict[str, Model[Any]]:
    """Return the project's own models by name, untrained."""
    return {entry.name: model_class(entry.kind, entry.task)(**entry.options) for entry in entries}


def with_option(entries: list[ModelEntry], task: str, key: str, value: object) -> list[ModelEntry]:
    """Set an option in those entries of a task whose models have it."""
    return [
        entry.model_copy(update={"options": entry.options | {key: value}})
        if entry.task == task and key in entry.options
        else entry
        for entry in entries
    ]


def models_with_baselines(
    entries: list[ModelEntry], has_pet: bool, step: TimeStep = TimeStep.DAY
) -> dict[str, Model[Any]]:
    """Return the project's models by name, then those of their baselines that it does not list."""
    listed = listed_models(entries)
    models = dict(listed)
    for name, model in listed.items():
        for baseline in baselines_of(model, list(listed.values()), step):
            lacks_pet = "pet" in weather_of([baseline]) and not has_pet
            if lacks_pet or any(_are_alike(baseline, other) for other in models.values()):
                continue
            is_taken = baseline.kind in map(str.lower, models)
            models[f"{baseline.kind}-{name}" if is_taken else baseline.kind] = baseline
    return models


def _are_alike(one: Model[Any], other: Model[Any]) -> bool:
    """A project's own GR model is the baseline, whatever factors it is given."""
    has_same_options = one.task == "simulation" or one.options == other.options
    return (one.kind, one.task) == (other.kind, other.task) and has_same_options
