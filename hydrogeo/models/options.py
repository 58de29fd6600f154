"""Options that several models share."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, PositiveInt, model_validator

from hydrogeo.core.options import Options


def _one_layer(hidden: Any) -> Any:
    return (hidden,) if isinstance(hidden, int) else hidden


# The units of each hidden layer. One number stands for one layer.
HiddenLayers = Annotated[tuple[PositiveInt, ...], Field(min_length=1), BeforeValidator(_one_layer)]


class StudyOptions(Options):
    """With `study`, the defaults are those of the study that the model comes from."""

    STUDY: ClassVar[Mapping[str, Any]] = {}

    study: bool = False

    @model_validator(mode="after")
    def _as_in_the_study(self) -> Self:
        if self.study:
            for key in self.STUDY.keys() - self.model_fields_set:
                object.__setattr__(self, key, self.STUDY[key])
        return self
