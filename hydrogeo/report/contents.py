"""What a report is made from."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd
import xarray as xr

from hydrogeo.report.isohyets import Isohyets
from hydrogeo.samples.split import Split
from hydrogeo.terrain.hrus import HRUs


@dataclass(frozen=True)
class Rainfall:
    """The rain's maps and methods. A gridded product has no gauges, and so no methods."""

    isohyets: Isohyets | None
    gauges: xr.DataArray | None
    thiessen: gpd.GeoDataFrame | None
    methods: pd.DataFrame  # by method: leave-one-out scores, and basin_mm
    method: str | None
    is_chosen: bool  # by those scores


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
