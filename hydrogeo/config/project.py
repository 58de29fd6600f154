"""The project file: its sections, and the rules between them."""

import datetime as dt
import re
import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, NonNegativeInt, model_validator

from hydrogeo.config.field_types import InputPaths, as_list
from hydrogeo.config.models import ModelEntry, check_names, check_sweep, require_ungauged
from hydrogeo.config.records import (
    FlowSettings,
    PetSettings,
    RainSettings,
    RecordSettings,
    SeriesSettings,
    TemperatureSettings,
)
from hydrogeo.config.terrain import BasinSettings, HruSettings, NetworkSettings
from hydrogeo.core.errors import InputError, OutputError
from hydrogeo.core.files import FilePath, read_text, replacing
from hydrogeo.core.messages import all_of, message
from hydrogeo.core.options import Options
from hydrogeo.forcing.fitted import PetFormula
from hydrogeo.samples.split import PERIODS, Split

Span = Annotated[list[dt.date], Field(min_length=2, max_length=2)]


def _as_spans(period: Any) -> Any:
    return (
        period if isinstance(period, list) and period and isinstance(period[0], list) else [period]
    )


Spans = Annotated[list[Span], BeforeValidator(_as_spans)]


class SplitSettings(Options):
    kind: Literal["dates", "wet-years"] = "dates"
    train: Spans | None = None
    validation: Spans | None = None
    test: Spans | None = None
    keep_implausible: bool = False

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        if self.model_fields_set == {"keep_implausible"}:
            return self
        for period in PERIODS:
            if self.kind == "dates" and getattr(self, period) is None:
                raise ValueError(message("{period} is missing. Add it.", period=period))
            if self.kind != "dates" and getattr(self, period):
                raise ValueError(
                    message(
                        "the rain chooses the years of '{kind}'. Remove {period}.",
                        kind=self.kind,
                        period=period,
                    )
                )
        self.periods()
        return self

    def periods(self) -> Split | None:
        """The three periods, checked against each other; None if they are still to be chosen."""
        return Split(**self.model_dump(include=set(PERIODS))) if self.train else None


class PredictorSettings(Options):
    files: InputPaths


_INPUT_SECTIONS: dict[str, type[Options]] = {
    "basin": BasinSettings,
    "rain": RainSettings,
    "temperature": TemperatureSettings,
    "pet": PetSettings,
    "flow": FlowSettings,
}
_NEEDS = {
    "hru": ("basin",),
    "predictors": ("basin", "rain"),
    "sweep": ("basin", "rain", "flow"),
    "model": ("basin", "rain"),
}
_NETWORK_TABLES = re.compile(
    r"sites|subbasins|metrics|leave_one_out|.*_(lower|upper|forecasts)", re.IGNORECASE
)


class Project(Options):
    """A project file. Paths are already joined to the file's folder."""

    title: str | None = None
    description: str | None = None
    language: Literal["en", "es", "pt"] = "en"
    step: Literal["hour", "day", "month"] | None = None
    seed: NonNegativeInt = 0
    basin: BasinSettings | None = None
    hru: HruSettings | None = None
    rain: RainSettings | None = None
    temperature: TemperatureSettings | None = None
    pet: PetSettings | None = None
    flow: FlowSettings | None = None
    network: NetworkSettings | None = None
    predictors: PredictorSettings | None = None
    split: SplitSettings | None = None
    sweep: dict[str, Any] | None = None
    model: Annotated[list[ModelEntry], BeforeValidator(as_list), AfterValidator(check_names)] = (
        Field(default_factory=list)
    )

    @property
    def terrain(self) -> BasinSettings | None:
        """The basin, if it has a DEM."""
        return self.basin if self.basin and self.basin.dem else None

    @property
    def keeps_implausible(self) -> bool:
        """Whether what cannot be true is used all the same."""
        return bool(self.split and self.split.keep_implausible)

    @property
    def dated_split(self) -> Split | None:
        """The periods, if the file gives their dates."""
        return self.split.periods() if self.split else None

    @property
    def pet_formula(self) -> PetFormula | None:
        """How PET follows from the weather; None where it is a record."""
        settings = self.pet or PetSettings()
        return (
            None if settings.is_record else PetFormula(settings.method, settings.formula_options())
        )

    @staticmethod
    def section_name(variable: str) -> str:
        """Return the name of the section that holds a variable's files."""
        if variable in ("tmax", "tmin", "tas"):
            return "temperature"
        return {"pr": "rain", "flow": "flow"}.get(variable, "pet")

    def section_of(self, variable: str) -> RecordSettings:
        """The section whose keys say how a variable is read; the defaults if there is none."""
        return getattr(self, self.section_name(variable)) or RecordSettings()

    def series_by_variable(self) -> dict[str, SeriesSettings]:
        """Return the station files of each variable that the project names, Tmax before Tmin."""
        sections = {"pr": self.rain, "tas": self.temperature, "pet": self.pet, "flow": self.flow}
        return {
            variable if key == "series" else key: series
            for variable, section in sections.items()
            if section
            for key, series in section.series_by_variable().items()
        }

    @model_validator(mode="after")
    def _check_sections(self) -> Self:
        if self.sweep:
            check_sweep(self.sweep)
        if self.basin and not self.terrain and (self.hru or not (self.rain and self.rain.series)):
            raise ValueError(
                message(
                    "a [basin] with no dem is one unit, driven by the series of [rain]. Add that "
                    "series and remove [hru], or add a dem."
                )
            )
        if not (self.basin or self.rain or self.temperature or self.pet or self.flow):
            raise ValueError(message("there is nothing to run. Add a [basin] or a [rain] section."))
        for section, needed in _NEEDS.items():
            absent = [f"[{name}]" for name in needed if getattr(self, name) is None]
            if getattr(self, section) and absent:
                raise ValueError(
                    message(
                        "[{section}] needs {absent}. Add what it needs, or remove it.",
                        section=section,
                        absent=all_of(absent),
                    )
                )
        if not self.flow:
            require_ungauged(self.model)
        if self.network:
            self._check_network(self.network)
        if self.rain and self.basin and (self.rain.boundary or self.rain.box):
            raise ValueError(
                message("[basin] already gives the rain's area. Remove boundary and box.")
            )
        if (
            self.rain
            and self.rain.product
            and not (self.basin or self.rain.boundary or self.rain.box)
        ):
            raise ValueError(
                message("a product needs an area. Add [basin], or a boundary or box to [rain].")
            )
        if self.temperature and self.temperature.series:
            self.require_pet_of_mean_temperature()
        if self.pet and self.pet.product and not self.terrain:
            raise ValueError(
                message("gridded PET needs a [basin] with a dem. Add one, or give a series.")
            )
        if self.temperature and self.temperature.product and not self.terrain:
            raise ValueError(
                message("gridded temperature needs a [basin] with a dem. Add one, or give series.")
            )
        if self.pet and not (self.pet.is_record or self.temperature):
            raise ValueError(
                message("[pet] needs a series, or a [temperature] section. Add either.")
            )
        return self

    def require_pet_of_mean_temperature(self) -> None:
        """Refuse a PET formula that needs the day's extremes."""
        if self.pet and not self.pet.is_record and self.pet.method != "oudin":
            raise InputError(
                "'{method}' needs tmax and tmin. Give them, or remove [pet]: a mean "
                "temperature gives Oudin's PET.",
                method=self.pet.method,
            )

    def _check_network(self, network: NetworkSettings) -> None:
        if not self.terrain:
            raise ValueError(
                message("[network] needs a [basin] with a dem. Add one, or remove [network].")
            )
        if self.hru and (self.hru.subbasin_km2 or self.hru.subbasins_at):
            raise ValueError(
                message(
                    "[network] makes the sub-basins. Move subbasin_km2 and subbasins_at from "
                    "[hru] to it, as subbasin_km2 and points."
                )
            )
        if network.inflows and not self.flow:
            raise ValueError(
                message("inflows are gauges of [flow]. Add that section, or remove them.")
            )
        for entry in self.model:
            if _NETWORK_TABLES.fullmatch(entry.name):
                raise ValueError(
                    message(
                        "network/ has its own table '{entry}'. Rename that model.", entry=entry.name
                    )
                )


def stored_project(settings: Mapping[str, Any], working_folder: Path) -> Project:
    """The sections that describe the inputs, from run.json, where every default is spelt out."""
    given: dict[str, Any] = {"network": settings.get("network")}
    for name, section in _INPUT_SECTIONS.items():
        stored = settings.get(name, {}).items()
        usual = {
            key: field.get_default(call_default_factory=True)
            for key, field in section.model_fields.items()
        }
        given[name] = {key: value for key, value in stored if value != usual.get(key)} or None
    return Project.parse(given, "run.json", context=working_folder)


def read_project(path: FilePath) -> Project:
    """Read and validate a project file, without opening its inputs."""
    path = Path(path)
    try:
        content = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        hint = message("Text needs straight quotes, and numbers a decimal point.")
        if re.search("escape|hex|Unescaped", str(error)):
            hint = message("In a Windows path write / for \\, or put the path in single quotes.")
        raise InputError(
            "{path} is not valid TOML: {error}. {hint}", path=path, error=error, hint=hint
        ) from error
    return Project.parse(content, str(path), context=path.parent)


def write_template(path: Path, language: str = "en") -> Path:
    """Write a commented project file; a path that is not a .toml is taken for its folder."""
    if path.suffix.lower() != ".toml":
        path = path / "project.toml"
    if path.exists():
        raise OutputError(
            "{path} already exists, and was left as it is. Give another name.", path=path
        )
    with replacing(path) as partial:
        text = (resources.files("hydrogeo.config") / "template.toml").read_text("utf-8")
        partial.write_bytes(with_language(text, language).encode())
    return path


def with_language(project_text: str, language: str) -> str:
    """Return one of hydrogeo's own project files, set to a language."""
    return project_text.replace('language = "en"', f'language = "{language}"')
