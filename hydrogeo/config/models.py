"""A project's [[model]] entries with their baselines, and the settings of its [sweep]."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from pydantic import ValidationInfo, model_validator

from hydrogeo.config.field_types import beside_project
from hydrogeo.core.errors import InputError, listing, suggestion
from hydrogeo.core.files import WINDOWS_DEVICES
from hydrogeo.core.messages import message
from hydrogeo.core.options import Options
from hydrogeo.core.timestep import TimeStep
from hydrogeo.models.base import Model
from hydrogeo.models.declared import baselines_of, runs_ungauged, weather_of
from hydrogeo.models.registry import MODELS, baseline_kinds, kinds, model_class
from hydrogeo.models.simulation.time_delay import TimeDelayModel

# A name is also a folder, on Windows too, and a column of hydrographs.csv.
_NAME = re.compile(r"\w([\w .-]{0,58}[\w-])?")
_RESERVED = re.compile(rf"date|observed|({WINDOWS_DEVICES})(\..*)?", re.IGNORECASE)

MOST_SETTINGS = 200_000

Setting = dict[str, Any]

_OF_NARX = ("training", "feedback_lags")
_LISTS_OF_NAMES = ("inputs", "lagged")
_PERU: dict[str, list[Any]] = {
    "study": [True],
    "inputs": [["pr"], ["pr", "tas"], ["pr", "tas", "pet"]],
    "hidden": [[units] * layers for layers in (1, 2) for units in range(1, 6)],
    "train_years": [1, 2, 3, 4, 5, 6],
}
_NARX: dict[str, list[Any]] = {"kind": ["narx"], "training": ["open", "closed"], **_PERU}
_PRESETS = {
    "peru": [{"kind": ["mlp"], "lags": [0, 1, 2, 3, 4, 5], **_PERU}]
    + [_NARX | {"lags": [lags], "feedback_lags": [lags]} for lags in range(1, 6)],
}
_USUAL = {"kind": ["mlp", "narx", "elman"], "hidden": [2, 4, 6], "lags": [1, 2, 4]}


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


def sweep_settings(section: Mapping[str, Any] | None) -> list[Setting]:
    """Return every combination of the section's lists, once each. They override a `preset`'s."""
    settings = (setting for grid in _grids(section) for setting in _combinations(grid))
    return list({repr(setting): setting for setting in settings}.values())


def check_sweep(section: Mapping[str, Any]) -> None:
    """Try each value of a section with each kind, without forming all the combinations."""
    for grid in _grids(section):
        firsts = {key: values[:1] for key, values in grid.items()} | {"kind": grid["kind"]}
        for key, values in grid.items():
            for setting in _combinations(firsts | {key: values}):
                network_of(setting)


def network_of(setting: Setting) -> TimeDelayModel[Any]:
    """Return the untrained model of a setting."""
    options = dict(setting)
    model = model_class(options.pop("kind"))
    if not issubclass(model, TimeDelayModel):
        raise InputError(
            "A sweep compares mlp, narx and elman, not {model}. Use [[model]].", model=model.kind
        )
    return model(**options)


def _names_a_baseline(name: str) -> bool:
    """A baseline is named by its kind, with a suffix where a run needs two with other options."""
    for kind in baseline_kinds():
        may_be_several = model_class(kind).task != "simulation"
        if name.lower() == kind or (may_be_several and name.lower().startswith(kind)):
            return True
    return False


def _are_alike(one: Model[Any], other: Model[Any]) -> bool:
    """A project's own GR model is the baseline, whatever factors it is given."""
    has_same_options = one.task == "simulation" or one.options == other.options
    return (one.kind, one.task) == (other.kind, other.task) and has_same_options


def _grids(section: Mapping[str, Any] | None) -> list[dict[str, list[Any]]]:
    given = {str(key).lower(): value for key, value in (section or _USUAL).items()}
    preset = given.pop("preset", None)
    if preset is not None and str(preset).lower() not in _PRESETS:
        raise InputError(
            "Unknown preset '{preset}'. {suggestion}",
            preset=preset,
            suggestion=suggestion(preset, _PRESETS),
        )
    lists = {key: _choices(key, value) for key, value in given.items()}
    grids = [grid | lists for grid in _PRESETS.get(str(preset).lower(), [{"kind": ["narx"]}])]
    count = sum(math.prod(map(len, grid.values())) for grid in grids)
    if count > MOST_SETTINGS:
        sizes = " × ".join(f"{len(values)} {key}" for key, values in grids[0].items() if values[1:])
        raise InputError(
            "The sweep has {count:,} settings ({sizes}), and the limit is {most_settings:,}. "
            "Shorten the longest lists.",
            count=count,
            sizes=sizes,
            most_settings=MOST_SETTINGS,
        )
    return grids


def _choices(key: str, value: Any) -> list[Any]:
    if value == []:
        raise InputError(
            "The sweep's list of {key} is empty. Give it a value, or remove it.", key=key
        )
    is_one = not isinstance(value, list) or (key in _LISTS_OF_NAMES and isinstance(value[0], str))
    return [value] if is_one else value


def _combinations(grid: dict[str, list[Any]]) -> Iterator[Setting]:
    for values in product(*grid.values()):
        setting = dict(
            sorted(zip(grid, values, strict=True), key=lambda pair: (pair[0] != "kind", pair[0]))
        )
        setting["kind"] = str(setting["kind"]).lower()
        if setting["kind"] != "narx":
            setting = {key: value for key, value in setting.items() if key not in _OF_NARX}
        yield setting
