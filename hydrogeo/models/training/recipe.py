"""The recipe of a regional model: which basins it learns from, and for how long."""

import datetime
import tomllib
from pathlib import Path

from pydantic import Field, field_validator

from hydrogeo.core.errors import InputError
from hydrogeo.core.files import read_text
from hydrogeo.core.messages import message
from hydrogeo.core.options import Options


class CollectionEntry(Options):
    """One [[collection]]: a NetCDF file of basins."""

    file: str
    weight: float = Field(1, gt=0)
    hide_flow: tuple[datetime.date, datetime.date] | None = None

    @field_validator("hide_flow")
    @classmethod
    def _in_order(
        cls, dates: tuple[datetime.date, datetime.date] | None
    ) -> tuple[datetime.date, datetime.date] | None:
        if dates and dates[0] > dates[1]:
            raise ValueError(message("the first date is after the last. Swap them."))
        return dates


class Recipe(Options):
    """The keys of a recipe, which docs/regional.md explains."""

    collection: tuple[CollectionEntry, ...] = Field(min_length=1)
    seed: int = Field(0, ge=0)
    unseen_share: float = Field(0.2, ge=0, le=0.5)
    networks: int = Field(4, ge=1, le=8)
    units: int = Field(64, ge=4, le=512)
    steps: int = Field(20_000, ge=1)


def read_recipe(path: Path) -> Recipe:
    """Read and check a recipe file."""
    try:
        return Recipe.parse(tomllib.loads(read_text(path)), str(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            "{path} is not valid TOML: {error}. Fix that line.", path=path, error=error
        ) from error
