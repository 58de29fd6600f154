"""Validated settings whose errors name the key and the nearest right one."""

from collections.abc import Mapping
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from hydrogeo.errors import InputError, suggestion


class Options(BaseModel):
    """A frozen group of settings that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        """Also forgive the letter case of a key, and of a word from a fixed list."""
        if not isinstance(given, Mapping):
            return given
        known = {}
        for key, value in given.items():
            if (name := str(key).lower()) not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {suggestion(key, cls.model_fields)}")
            if name in known:
                raise ValueError(f"'{name}' is given twice. Keep one.")
            kind = cls.model_fields[name].annotation
            is_word = Literal in map(get_origin, (kind, *get_args(kind)))
            known[name] = value.lower() if is_word and isinstance(value, str) else value
        return known

    @classmethod
    def parse(cls, given: Mapping[str, Any], where: str, context: object = None) -> Self:
        """Validate settings, or raise an `InputError` that starts with `where`."""
        try:
            return cls.model_validate(given, context=context)
        except ValidationError as error:
            problems = [_describe(problem) for problem in error.errors()]
            separator = " " if len(problems) == 1 else "\n  "
            raise InputError(separator.join([f"{where}:", *problems])) from None


def _describe(problem: Mapping[str, Any]) -> str:
    key = "".join(
        f" #{part + 1}" if isinstance(part, int) else f".{part}" for part in problem["loc"]
    ).lstrip(".")
    if problem["type"] == "missing":
        return f"{key} is missing. Add it."
    if problem["type"] == "value_error":
        reason = str(problem["ctx"]["error"])
    elif problem["type"] in ("model_type", "dict_type"):
        reason = f"this must be a table of keys, not {problem['input']!r}."
    else:
        reason = f"{problem['msg'].replace('Input', 'this', 1)}, not {problem['input']!r}."
    return f"{key}: {reason}" if key else reason
