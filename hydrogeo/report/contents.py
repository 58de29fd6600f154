"""What a report is made from."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd
import xarray as xr

from hydrogeo.samples.split import Split
from hydrogeo.terrain.hrus import HRUs


@dataclass(frozen=True)
class Rainfall:
    """Mean annual rain, or the total of a record that does not span the year."""

    field_mm: xr.DataArray
    gauges_mm: xr.DataArray
    is_annual: bool
    thiessen: gpd.GeoDataFrame | None
    methods: pd.DataFrame  # by method: leave-one-out errors, and basin_mm

    @property
    def unit(self) -> str:
        """The unit of the field."""
        return "mm a year" if self.is_annual else "mm"


@dataclass(frozen=True)
class StationReview:
    """The measured records by variable, what the user had changed in them, and their tables."""

    records: dict[str, xr.DataArray]
    changes: list[str]
    tables: dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Contents:
    """A run's results. A part that is None has no section."""

    title: str
    description: str | None
    facts: dict[str, str]
    review: StationReview | None
    hrus: HRUs | None
    rainfall: Rainfall | None
    basin_rain_mm: pd.Series | None
    split: Split | None
    models: dict[str, tuple[str, dict[str, Any]]]  # by name: its kind and its summary
    hydrographs: pd.DataFrame | None
    events: pd.DataFrame | None
    metrics: pd.DataFrame | None
