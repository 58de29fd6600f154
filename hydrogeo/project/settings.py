"""The project file: its sections, and the rules between them."""

import datetime as dt
import re
import tomllib
from pathlib import Path
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeInt,
    model_validator,
)

from hydrogeo.errors import InputError
from hydrogeo.files import FilePath, read_text
from hydrogeo.options import Options
from hydrogeo.project.model_entries import ModelEntry, check_names
from hydrogeo.project.record_settings import (
    FlowSettings,
    PetSettings,
    RainSettings,
    TemperatureSettings,
)
from hydrogeo.project.terrain_settings import BasinSettings, HruSettings
from hydrogeo.project.values import as_list
from hydrogeo.samples.split import Split

Dates = Annotated[list[dt.date], Field(min_length=2, max_length=2)]


class SplitSettings(Options):
    train: Dates
    validation: Dates
    test: Dates

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        self.periods()
        return self

    def periods(self) -> Split:
        """The three periods, checked against each other."""
        return Split(**self.model_dump())


_NEEDS = {
    "hru": ("basin",),
    "model": ("basin", "rain", "flow"),
}


class Project(Options):
    """A project file. Paths are already joined to the file's folder."""

    title: str | None = None
    description: str | None = None
    seed: NonNegativeInt = 0
    basin: BasinSettings | None = None
    hru: HruSettings | None = None
    rain: RainSettings | None = None
    temperature: TemperatureSettings | None = None
    pet: PetSettings | None = None
    flow: FlowSettings | None = None
    split: SplitSettings | None = None
    model: Annotated[list[ModelEntry], BeforeValidator(as_list), AfterValidator(check_names)] = (
        Field(default_factory=list)
    )

    @model_validator(mode="after")
    def _check_sections(self) -> Self:
        if not (self.basin or self.rain or self.temperature or self.pet or self.flow):
            raise ValueError("there is nothing to run. Add a [basin] or a [rain] section.")
        for section, needed in _NEEDS.items():
            absent = [f"[{name}]" for name in needed if getattr(self, name) is None]
            if getattr(self, section) and absent:
                raise ValueError(
                    f"[{section}] needs {' and '.join(absent)}. Add what it needs, or remove it."
                )
        if self.rain and self.basin and (self.rain.boundary or self.rain.box):
            raise ValueError("[basin] already gives the rain's area. Remove boundary and box.")
        if (
            self.rain
            and self.rain.product
            and not (self.basin or self.rain.boundary or self.rain.box)
        ):
            raise ValueError(
                "a product needs an area. Add [basin], or a boundary or box to [rain]."
            )
        if self.pet and not (self.pet.series or self.temperature):
            raise ValueError("[pet] needs a series, or a [temperature] section. Add either.")
        return self


def read_project(path: FilePath) -> Project:
    """Read and validate a project file, without opening its inputs."""
    path = Path(path)
    try:
        content = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        hint = "Text needs straight quotes, and numbers a decimal point."
        if re.search("escape|hex|Unescaped", str(error)):
            hint = "In a Windows path write / for \\, or put the path in single quotes."
        raise InputError(f"{path} is not valid TOML: {error}. {hint}") from error
    return Project.parse(content, str(path), context=path.parent)
