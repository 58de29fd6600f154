"""Validated settings whose errors name the key and the nearest right one."""

from collections.abc import Mapping
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from hydrogeo.core.errors import InputError, suggestion
from hydrogeo.core.messages import any_of, joined, message, text_of

_COMPARISONS = {
    "greater_than": message("this should be greater than"),
    "greater_than_equal": message("this should be greater than or equal to"),
    "less_than": message("this should be less than"),
    "less_than_equal": message("this should be less than or equal to"),
}
_RULES = {
    **dict.fromkeys(("bool_type", "bool_parsing"), message("this should be a valid boolean")),
    **dict.fromkeys(
        ("int_type", "int_parsing", "int_from_float"), message("this should be a valid integer")
    ),
    **dict.fromkeys(("float_type", "float_parsing"), message("this should be a valid number")),
    **dict.fromkeys(("list_type", "tuple_type"), message("this should be a valid list")),
    "finite_number": message("this should be a finite number"),
    "string_type": message("this should be a valid string"),
    "too_short": message("this should have more items"),
    "too_long": message("this should have fewer items"),
}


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
                raise ValueError(
                    message(
                        "unknown key '{key}'. {suggestion}",
                        key=key,
                        suggestion=suggestion(key, cls.model_fields),
                    )
                )
            if name in known:
                raise ValueError(message("'{name}' is given twice. Keep one.", name=name))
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
            raise InputError(joined([joined([where, ""], ":"), *problems], separator)) from None


def _describe(problem: Mapping[str, Any]) -> str:
    key = "".join(
        f" #{part + 1}" if isinstance(part, int) else f".{part}" for part in problem["loc"]
    ).lstrip(".")
    if problem["type"] == "missing":
        return message("{key} is missing. Add it.", key=key)
    if problem["type"] == "value_error":
        reason = text_of(problem["ctx"]["error"])
    elif problem["type"] in ("model_type", "dict_type"):
        reason = message("this must be a table of keys, not {given}.", given=repr(problem["input"]))
    else:
        reason = message(
            "{rule}, not {given}.", rule=_rule_of(problem), given=repr(problem["input"])
        )
    return joined([key, reason], ": ") if key else reason


def _rule_of(problem: Mapping[str, Any]) -> str:
    """What a value should be: in pydantic's words, which for the usual rules can be translated."""
    kind, bounds = problem["type"], problem.get("ctx", {})
    if kind == "literal_error":
        choices = any_of(bounds["expected"].rsplit(" or ", 1))
        return message("this should be {choices}", choices=choices)
    if kind in _COMPARISONS:
        limit = problem["msg"].split()[-1]
        return joined([_COMPARISONS[kind], limit], " ")
    return _RULES.get(kind, problem["msg"].replace("Input", "this", 1))
