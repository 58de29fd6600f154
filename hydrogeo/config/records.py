"""The sections of a project file that name station records."""

import datetime as dt
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from hydrogeo.config.field_types import Crs, InputPath, InputPaths, Method, Text, as_list, as_table
from hydrogeo.core.grid import is_degree_box
from hydrogeo.core.messages import message
from hydrogeo.core.options import Options
from hydrogeo.evaporation import INLAND_KT
from hydrogeo.forcing.temperature import LAPSE_C_PER_KM
from hydrogeo.interpolation.method import DRIFT, KRIGING_METHODS, PLAIN_METHODS, require_variogram
from hydrogeo.interpolation.variogram import Variogram
from hydrogeo.stations.quality.flags import require_value_flags

_KEYS_OF_A_PRODUCT = {"product", "units", "column", "crs", "start", "step"}
_PENMAN_KEYS = ("radiation", "wind", "rhmax", "rhmin", "rh")


class SeriesSettings(Options):
    """The files of one variable. Its keys override those of its section."""

    path: InputPaths
    column: Text | None = None
    sheet: Text | None = None
    units: str | None = None

    @property
    def source(self) -> Path | list[Path]:
        """The files as the readers take them: a lone one is not in a list."""
        return self.path[0] if len(self.path) == 1 else self.path


Series = Annotated[SeriesSettings, BeforeValidator(as_table)]
Texts = Annotated[list[Text], BeforeValidator(as_list)]


class JumpSettings(Options):
    station: Text
    start: dt.date
    end: dt.date | None = None


class TrendSettings(Options):
    station: Text
    spread: bool = False


class MendSettings(Options):
    """A stretch of some stations, and what is to be done to it. By default it is all of all."""

    stations: Texts = Field(default_factory=list)
    start: dt.date | None = None
    end: dt.date | None = None
    factor: PositiveFloat = 1
    offset: float = 0
    shift_days: int = 0
    drop: bool = False

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        if self.drop == ((self.factor, self.offset, self.shift_days) != (1, 0, 0)):
            raise ValueError(message("give a factor, an offset or shift_days; or drop = true."))
        if self.start and self.end and self.end < self.start:
            raise ValueError(message("its end is before its start. Swap them."))
        return self


class RecordSettings(Options):
    """How a section's files are read, and what the user asks to have changed in them."""

    stations: InputPath | None = None
    crs: Crs = None
    match: Literal["id", "order"] = "id"
    units: str | None = None
    column: Text | None = None
    sheet: Text | None = None
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None
    missing: Annotated[list[float | str], BeforeValidator(as_list)] = Field(default_factory=list)
    day_ends_at: int | None = Field(default=None, ge=0, le=24)
    stamped_at: Literal["start", "end"] = "end"
    step: Literal["hour", "day", "month"] | None = None
    holds: Literal["totals", "running-total", "wet-steps"] | None = None
    time_zone: str | None = None
    utc_offset_h: float | None = Field(default=None, ge=-12, le=14)

    exclude: Texts = Field(default_factory=list)
    mend: Annotated[list[MendSettings], BeforeValidator(as_list)] = Field(default_factory=list)
    shift_days: dict[str, int] = Field(default_factory=dict)
    drop_flagged: Texts = Field(default_factory=list)
    correct_jumps: Annotated[list[JumpSettings], BeforeValidator(as_list)] = Field(
        default_factory=list
    )
    correct_trends: Annotated[list[TrendSettings], BeforeValidator(as_list)] = Field(
        default_factory=list
    )
    fill: Literal["regression", "normal-ratio", "idw"] | None = None

    _known_flags = field_validator("drop_flagged")(require_value_flags)

    def series_by_variable(self) -> dict[str, SeriesSettings]:
        """Return the files that the section names."""
        return {key: value for key, value in self if isinstance(value, SeriesSettings)}


def _check_keys_of_product(section: Any, *own_keys: str) -> None:
    """Refuse the keys of stations beside a gridded product, and `start` without one."""
    if section.start and not section.product:
        raise ValueError(message("start is for a product. Remove it."))
    if section.product and (unused := section.model_fields_set - {*_KEYS_OF_A_PRODUCT, *own_keys}):
        names = ", ".join(sorted(unused))
        raise ValueError(message("a product makes no use of {unused}. Remove it.", unused=names))


_VariogramSettings = create_model(
    "VariogramSettings",
    __base__=Options,
    **{f.name: (f.type, ... if f.default is MISSING else f.default) for f in fields(Variogram)},  # type: ignore[call-overload]
)


class RainSettings(RecordSettings):
    series: Series | None = None
    product: Series | None = None
    start: dt.date | None = None
    method: Method = "kriging"
    resolution_m: PositiveFloat = 1000
    variogram: Variogram | str | None = None
    power: PositiveFloat = 2.0
    drift: Series | None = None
    neighbours: int | None = Field(default=None, ge=2)
    dry_mask: bool = False
    variance: bool = False
    boundary: InputPath | None = None
    box: tuple[float, float, float, float] | None = None

    @field_validator("variogram", mode="before")
    @classmethod
    def _read_variogram(cls, given: Any, info: ValidationInfo) -> Any:
        if info.data.get("method") in ("thiessen", "idw"):
            raise ValueError(
                message(
                    "the method '{method}' uses no variogram. Remove it.",
                    method=info.data["method"],
                )
            )
        if isinstance(given, dict):
            return Variogram(
                **_VariogramSettings.parse(given, message("in its table")).model_dump()
            )
        return require_variogram(str(given).lower())

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if bool(self.series) == bool(self.product):
            raise ValueError(
                message("give series, the gauges' file; or else product, a gridded file.")
            )
        _check_keys_of_product(self, "resolution_m", "boundary", "box", "utc_offset_h")
        if self.drift and self.method in PLAIN_METHODS:
            raise ValueError(
                message(
                    "the method '{method}' uses no drift. Use '{drift}' or 'auto'.",
                    method=self.method,
                    drift=DRIFT,
                )
            )
        if self.variance and (
            self.method not in KRIGING_METHODS or self.neighbours or self.dry_mask
        ):
            raise ValueError(
                message(
                    "variance needs 'kriging' or '{drift}', without neighbours or dry_mask.",
                    drift=DRIFT,
                )
            )
        if self.box and self.boundary:
            raise ValueError(message("give a boundary or a box, not both."))
        if self.box and not is_degree_box(self.box):
            raise ValueError(message("box must be [west, south, east, north], in degrees."))
        return self

    def series_by_variable(self) -> dict[str, SeriesSettings]:
        return {"series": self.series} if self.series else {}


class TemperatureProduct(Options):
    """Gridded temperature: files whose names tell what they hold, or those of each extreme."""

    files: Series | None = None
    tmax: Series | None = None
    tmin: Series | None = None

    @model_validator(mode="after")
    def _has_files(self) -> Self:
        if [key for key, value in self if value] not in (["files"], ["tmax", "tmin"]):
            raise ValueError(message("give the product's files, or those of both tmax and tmin."))
        return self

    def by_variable(self) -> dict[str | None, SeriesSettings]:
        """Return the files, by the temperature that they are said to hold, if any."""
        return {None if key == "files" else key: value for key, value in self if value}


def _as_product(given: Any) -> Any:
    return given if isinstance(given, dict) and "path" not in given else {"files": given}


class TemperatureSettings(RecordSettings):
    tmax: Series | None = None
    tmin: Series | None = None
    series: Series | None = None  # the daily mean, in place of both
    product: Annotated[TemperatureProduct, BeforeValidator(_as_product)] | None = None
    start: dt.date | None = None
    dem: InputPaths | None = None  # for the heights of a product's cells, if not the basin's
    method: Method = "idw"
    lapse_c_per_km: float = Field(LAPSE_C_PER_KM, ge=0, le=12)

    @model_validator(mode="after")
    def _needs_a_series(self) -> Self:
        _check_keys_of_product(self, "dem", "lapse_c_per_km", "utc_offset_h")
        if self.dem and not self.product:
            raise ValueError(message("dem is for a product. Remove it."))
        if not (self.product or self.series_by_variable()):
            raise ValueError(
                message("tmax and tmin are missing. Add them, or the daily mean as series.")
            )
        if self.series and (self.tmax or self.tmin):
            raise ValueError(
                message("give tmax and tmin, or else the daily mean as series. Remove either.")
            )
        return self

    def forcing_arguments(self) -> dict[str, Any]:
        """How `fit_forcing` is to bring the temperature to the HRUs."""
        return {"temperature_method": self.method, "lapse_c_per_km": self.lapse_c_per_km}


class PetSettings(RecordSettings):
    series: Series | None = None
    product: Series | None = None
    start: dt.date | None = None
    method: Literal["hargreaves", "oudin", "penman-monteith"] = "hargreaves"
    kt: PositiveFloat = INLAND_KT
    radiation: Series | None = None
    wind: Series | None = None
    rhmax: Series | None = None
    rhmin: Series | None = None
    rh: Series | None = None
    wind_height_m: float = Field(default=2.0, ge=0.5)

    @model_validator(mode="after")
    def _keys_fit_the_method(self) -> Self:
        own = {
            "hargreaves": {"kt"},
            "oudin": set(),
            "penman-monteith": {*_PENMAN_KEYS, "wind_height_m"},
        }
        _check_keys_of_product(self)
        used = set() if self.series else {"method", *own[self.method]}
        if unused := self.model_fields_set & ({"method"}.union(*own.values()) - used):
            source = (
                message("a series")
                if self.series
                else message("the method '{method}'", method=self.method)
            )
            raise ValueError(
                message(
                    "{source} makes no use of {unused}. Remove either.",
                    source=source,
                    unused=", ".join(sorted(unused)),
                )
            )
        if self.method == "penman-monteith" and not (self.radiation and self.wind):
            raise ValueError(
                message("penman-monteith needs radiation and wind. Add them, or use hargreaves.")
            )
        return self

    @property
    def is_record(self) -> bool:
        """Whether PET is given, and so needs no formula."""
        return bool(self.series or self.product)

    def series_by_variable(self) -> dict[str, SeriesSettings]:
        return {} if self.product else super().series_by_variable()

    def formula_options(self) -> dict[str, float]:
        """The method's arguments that are numbers."""
        options = {
            "hargreaves": {"kt": self.kt},
            "penman-monteith": {"wind_height_m": self.wind_height_m},
        }
        return options.get(self.method, {})


class FlowSettings(RecordSettings):
    series: Series
    station: Text | None = None
    area_km2: PositiveFloat | None = None  # for flow given as a depth

    @field_validator("fill")
    @classmethod
    def _never_filled(cls, _: Any) -> None:
        raise ValueError(
            message("models would be scored on filled flow as if it were measured. Remove it.")
        )
