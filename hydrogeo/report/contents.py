"""What a report is made from."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd
import xarray as xr

from hydrogeo.models.base import Model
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
    models: dict[str, Model[Any]]
    tables: dict[str, pd.DataFrame]  # by the names of their files

    def scores(self, task: str, period: str) -> pd.DataFrame:
        """Rows of metrics.csv; none without models."""
        metrics = self.tables.get("metrics", pd.DataFrame(columns=["model", "task", "period"]))
        return metrics[(metrics["task"] == task) & (metrics["period"] == period)]

    def rows_of(self, table: str, model: str | None) -> pd.DataFrame | None:
        """One model's part of a table, if it has one."""
        rows = self.tables.get(table)
        return (
            None
            if rows is None or model not in set(rows["model"])
            else rows[rows["model"] == model]
        )

    @property
    def lead(self) -> str | None:
        """The simulation to dwell on: a hybrid, or else the one that validates best."""
        scores = self.scores("simulation", "validation")
        ranked = scores.sort_values("nse", ascending=False)["model"].tolist() if len(scores) else []
        return min(ranked, key=lambda name: self.models[name].kind != "hybrid", default=None)

    @property
    def tested_flows(self) -> pd.DataFrame:
        """The observed and simulated flows by date, on the test days that have them all."""
        flows = self.tables["hydrographs"].set_index("date").dropna()
        return flows[self.split.covers("test", flows.index)] if self.split else flows
