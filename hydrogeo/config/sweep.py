"""The [sweep] section: the settings that it stands for."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.models.registry import model_class
from hydrogeo.models.simulation.time_delay import TimeDelayModel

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
