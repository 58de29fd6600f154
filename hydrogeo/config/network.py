"""The section of a project file that makes the river network."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from hydrogeo.config.field_types import Crs, InputPath, Text, as_list, as_table
from hydrogeo.core.messages import message
from hydrogeo.core.options import Options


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
