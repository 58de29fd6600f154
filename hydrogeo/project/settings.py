"""The project file: its sections, and the rules between them."""

import datetime as dt
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    ValidationInfo,
    field_validator,
    model_validator,
)

from hydrogeo.errors import InputError
from hydrogeo.evaporation import INLAND_KT
from hydrogeo.files import FilePath, read_text
from hydrogeo.interpolation.methods import require_method
from hydrogeo.interpolation.variogram import Variogram
from hydrogeo.options import Options
from hydrogeo.project.model_entries import ModelEntry, check_names
from hydrogeo.samples.split import Split
from hydrogeo.stations.readers import ReadOptions
from hydrogeo.terrain.basin import SNAP_RADIUS_M


def _beside_project(path: Any, info: ValidationInfo) -> Path:
    if not isinstance(path, str) or not path.strip():
        raise ValueError(f"this must be a path in quotes, not {path!r}.")
    if re.search(r"[\x00-\x1f]", path):
        raise ValueError(r"in double quotes, \t or \n in a path is not a folder. Write / for \.")
    return Path(str(info.context)) / Path(path.replace("\\", "/")).expanduser()


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int) else value


InputPath = Annotated[Path, BeforeValidator(_beside_project)]
Crs = Annotated[str | None, BeforeValidator(_as_text)]
Method = Annotated[str, AfterValidator(require_method)]


class OutletSettings(Options):
    lon: float
    lat: float
    area_km2: PositiveFloat | None = None


class BasinSettings(Options):
    dem: Annotated[list[InputPath], BeforeValidator(_as_list)]
    outlet: OutletSettings
    crs: Crs = None
    snap_radius_m: NonNegativeFloat = SNAP_RADIUS_M
    allow_cut: bool = False


class LayerSettings(Options):
    path: InputPath
    field: str | None = None
    crs: Crs = None


class HruSettings(Options):
    layers: dict[
        str,
        Annotated[
            LayerSettings, BeforeValidator(lambda v: v if isinstance(v, dict) else {"path": v})
        ],
    ] = Field(default_factory=dict)
    aspect: Literal[0, 2, 4, 8] = 0
    elevation_bands: NonNegativeInt = 0
    subbasin_km2: PositiveFloat | None = None


class VariogramSettings(Options):
    model: str
    range_m: float
    sill: float = 1.0
    nugget: float = 0.0
    exponent: float = 1.0


class RecordSettings(Options):
    """The keys of every section that reads station files."""

    stations: InputPath | None = None
    crs: Crs = None
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None
    missing: Annotated[list[float | str], BeforeValidator(_as_list)] = Field(default_factory=list)

    def read_options(self) -> ReadOptions:
        """The keyword arguments of the readers."""
        return ReadOptions(**{key: getattr(self, key) for key in ReadOptions.__annotations__})  # type: ignore[typeddict-item]


class RainSettings(RecordSettings):
    series: InputPath
    method: Method = "kriging"
    resolution_m: PositiveFloat = 1000
    variogram: Variogram | str | None = None

    @field_validator("variogram", mode="before")
    @classmethod
    def _read_variogram(cls, given: Any, info: ValidationInfo) -> Any:
        if info.data.get("method", "kriging") != "kriging":
            raise ValueError(f"the method '{info.data['method']}' uses no variogram. Remove it.")
        if isinstance(given, dict):
            return Variogram(**VariogramSettings.parse(given, "in its table").model_dump())
        return Variogram(str(given), range_m=1).model


class TemperatureSettings(RecordSettings):
    tmax: InputPath
    tmin: InputPath
    method: Method = "idw"
    kt: PositiveFloat = INLAND_KT


class PetSettings(RecordSettings):
    series: InputPath


class FlowSettings(RecordSettings):
    series: InputPath
    station: Annotated[str | None, BeforeValidator(_as_text)] = None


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
    "temperature": ("basin", "rain"),
    "pet": ("basin", "rain"),
    "flow": ("basin", "rain"),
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
    model: Annotated[list[ModelEntry], BeforeValidator(_as_list), AfterValidator(check_names)] = (
        Field(default_factory=list)
    )

    @model_validator(mode="after")
    def _check_sections(self) -> Self:
        if not (self.basin or self.rain):
            raise ValueError("there is nothing to run. Add a [basin] or a [rain] section.")
        for section, needed in _NEEDS.items():
            absent = [f"[{name}]" for name in needed if getattr(self, name) is None]
            if getattr(self, section) and absent:
                raise ValueError(
                    f"[{section}] needs {' and '.join(absent)}. Add what it needs, or remove it."
                )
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
