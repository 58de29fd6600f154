"""The sections of a project file that make the basin, its river and its HRUs."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidationInfo,
    model_validator,
)

from hydrogeo.config.field_types import (
    Crs,
    InputPath,
    InputPaths,
    Text,
    as_list,
    as_table,
    beside_project,
)
from hydrogeo.core.messages import message
from hydrogeo.core.options import Options
from hydrogeo.terrain.conditioning.heights import metres_in
from hydrogeo.terrain.flow import BURN_M
from hydrogeo.terrain.outlet import SNAP_RADIUS_M

_LUMPED_KEYS = {"area_km2", "lon", "lat", "elevation_m", "slope_pct"}


def _path_or_inline(value: Any, info: ValidationInfo) -> Any:
    return beside_project(value, info) if isinstance(value, str) else value


def _unit_of_height(unit: str) -> str:
    metres_in(unit)
    return unit


Points = Annotated[Path | list[tuple[float, float]], BeforeValidator(_path_or_inline)]
Legend = Annotated[Path | dict[str, str], BeforeValidator(_path_or_inline)]


class OutletSettings(Options):
    """The outlet in degrees, and the basin's area if it is known."""

    lon: float
    lat: float
    area_km2: PositiveFloat | None = None


class BasinSettings(Options):
    """The section [basin]: the arguments of `delineate`, or the area of a basin with no DEM."""

    dem: InputPaths | None = None
    area_km2: PositiveFloat | None = None
    lon: float | None = Field(None, ge=-180, le=180)
    lat: float | None = Field(None, ge=-90, le=90)
    elevation_m: float | None = None
    slope_pct: NonNegativeFloat | None = None
    outlet: OutletSettings | None = None
    boundary: InputPath | None = None
    crs: Crs = None
    vertical_unit: Annotated[str, AfterValidator(_unit_of_height)] | None = None
    resolution_m: PositiveFloat | None = None
    snap_radius_m: NonNegativeFloat = SNAP_RADIUS_M
    allow_cut: bool = False
    stream_km2: PositiveFloat | None = None
    burn: InputPath | None = None
    burn_m: PositiveFloat = BURN_M
    sinks: Points | None = None

    @model_validator(mode="after")
    def _has_one_way_in(self) -> Self:
        if self.dem is None:
            if self.model_fields_set - _LUMPED_KEYS - {"outlet"} or not self.lumped()["area_km2"]:
                raise ValueError(
                    message(
                        "dem is missing. Add it; or, for basin-mean series, give area_km2 alone."
                    )
                )
        elif misplaced := self.model_fields_set & _LUMPED_KEYS:
            raise ValueError(
                message(
                    "with a dem, {key} belongs in outlet = {{ ... }}, or nowhere.",
                    key=min(misplaced),
                )
            )
        elif (self.outlet is None) == (self.boundary is None):
            raise ValueError(
                message("give an outlet = {{ lon = ..., lat = ... }}, or else a boundary.")
            )
        return self

    @property
    def dem_paths(self) -> list[Path]:
        """The DEM's files, folders and globs; none for a basin of mean series."""
        return self.dem or []

    def dem_arguments(self) -> dict[str, Any]:
        """How the DEM is read: the keywords that `read_dem`, `add_heights` and `Mosaic` share."""
        return {"crs": self.crs, "vertical_unit": self.vertical_unit}

    def lumped(self) -> dict[str, Any]:
        """Return the arguments of `lumped_forcing` that describe a basin with no DEM."""
        own = self.model_dump(include=_LUMPED_KEYS, exclude_none=True)
        return {"area_km2": None, **(self.outlet.model_dump() if self.outlet else {}), **own}


class LayerSettings(Options):
    """One class map of [hru], with the keys that `build_hrus` takes for a layer."""

    path: InputPath
    field: str | None = None
    crs: Crs = None
    legend: Legend | None = None
    breaks: list[float] | None = None


class HruSettings(Options):
    """The section [hru]: the arguments of `build_hrus`."""

    layers: dict[str, Annotated[LayerSettings, BeforeValidator(as_table)]] = Field(
        default_factory=dict
    )
    aspect: Literal[0, 2, 4, 8] = 0
    slope_classes: list[float] = Field(default_factory=list)
    elevation_bands: int | list[float] = 0
    subbasin_km2: PositiveFloat | None = None
    subbasins_at: Points | None = None
    min_area_km2: NonNegativeFloat = 0


class DrawnSubbasins(Options):
    """A user's polygons, and the columns that name each one and the one downstream."""

    path: InputPath
    id: str | None = None
    downstream: str | None = None


class NetworkSettings(Options):
    """The section [network]: the arguments of `build_network`, whose gauges are [flow]'s."""

    points: InputPath | None = None
    crs: Crs = None  # of the points, if they are x and y
    inflows: Annotated[list[Text], BeforeValidator(as_list)] = Field(default_factory=list)
    subbasin_km2: PositiveFloat | None = None
    subbasins: Annotated[DrawnSubbasins, BeforeValidator(as_table)] | None = None
    leave_one_out: bool = True

    @model_validator(mode="after")
    def _has_one_way_to_cut(self) -> Self:
        if self.subbasins and self.subbasin_km2:
            raise ValueError(message("give subbasins or subbasin_km2, not both."))
        return self
