"""What the report of a run shows, gathered from its folder."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd
import xarray as xr
from dask import config

from hydrogeo.core.errors import InputError, ignoring_warnings
from hydrogeo.core.timestep import TimeStep
from hydrogeo.forcing.build import basin_mean
from hydrogeo.forcing.records import placed
from hydrogeo.interpolation.method import DRIFT, InterpolationMethod
from hydrogeo.interpolation.thiessen import thiessen_polygons
from hydrogeo.models.base import Model
from hydrogeo.models.declared import is_baseline
from hydrogeo.report.isohyets import Isohyets, map_rain
from hydrogeo.report.run.along_river import AlongRiver, results_along_river
from hydrogeo.runs.run import Run
from hydrogeo.samples.split import Split
from hydrogeo.stations.quality.filling import measured
from hydrogeo.stations.quality.flags.finding import flag_name
from hydrogeo.terrain.hrus import HRUs

_STATION_TABLES = ("flags", "double_mass", "jumps", "trends", "filling_errors")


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
    lead: str | None = None  # the run's default model, if the outlet can show its results
    area_km2: float | None = None
    river: AlongRiver | None = None
    streams: gpd.GeoDataFrame | None = None

    def scores(self, task: str, period: str) -> pd.DataFrame:
        """Rows of metrics.csv; none without models."""
        metrics = self.tables.get("metrics", pd.DataFrame(columns=["model", "task", "period"]))
        return metrics[(metrics["task"] == task) & (metrics["period"] == period)]

    def rows_of(self, table: str, model: str | None) -> pd.DataFrame | None:
        """One model's part of a table, if it has one."""
        rows = self.tables.get(table)
        if rows is None or model not in set(rows["model"]):
            return None
        return rows[rows["model"] == model]

    @property
    def step(self) -> TimeStep:
        """The time step of the hydrographs."""
        return TimeStep.DAY if self.basin_rain_mm is None else TimeStep.of(self.basin_rain_mm.index)

    @property
    def is_ungauged(self) -> bool:
        """Whether the models ran with no flow record."""
        return bool(self.models) and self.split is None

    @property
    def balance_model(self) -> str | None:
        """The simulation whose water balance is shown: the lead, or else the first that has one."""
        names = [self.lead, *self.models]
        return next((n for n in names if self.rows_of("water_balance", n) is not None), None)

    @property
    def baselines(self) -> list[str]:
        """The names of the models that the others have to beat."""
        return [name for name, model in self.models.items() if is_baseline(model)]

    @property
    def rival_forecasts(self) -> list[tuple[str, pd.DataFrame]]:
        """The step and the test scores of each group of forecasters that answer one question."""
        scores = self.scores("forecast", "test")
        if scores.empty:
            return []
        steps = scores["model"].map(lambda name: self.models[name].options.step)
        return [(step, rows) for (step, _), rows in scores.groupby([steps, "unit"], sort=False)]

    @property
    def flows_m3s(self) -> pd.DataFrame:
        """The observed and simulated flows at the outlet, by date."""
        return self.tables["hydrographs"].set_index("date")

    @property
    def tested_flows(self) -> pd.DataFrame:
        """The observed and simulated flows by date, on the test days that have them all."""
        flows = self.flows_m3s.dropna()
        return flows[self.split.covers("test", flows.index)] if self.split else flows


def contents_of(run: Run) -> Contents:
    """Read all that a report shows."""
    tables = {name: run.table(name) for name in run.table_names if "/" not in name}
    if "metrics" in tables and not tables["metrics"]["n"].any():  # the outlet has no gauge
        del tables["metrics"]
    if "metrics" in tables:
        tables["metrics"] = tables["metrics"].astype({"lead": "Int64"})
    facts = run.messages("facts")
    return Contents(
        title=run.title,
        description=run.manifest["settings"].get("description"),
        facts=dict(zip(facts[::2], facts[1::2], strict=True)),
        review=_station_review(run),
        hrus=run.hrus,
        rainfall=None if run.rain is None else _rainfall(run, run.rain),
        basin_rain_mm=None if run.forcing is None else basin_mean(run.forcing["pr"]).to_series(),
        area_km2=None if run.forcing is None else float(run.forcing["area_km2"].sum()),
        split=run.split if run.models else None,
        models=run.models,
        tables=tables,
        streams=run.layer("streams"),
        lead=run.default_model if "metrics" in tables or run.split is None else None,
        river=results_along_river(run),
    )


def _station_review(run: Run) -> StationReview | None:
    records = {name: run.record(name) for name in run.variables}
    if not records:
        return None
    found = {name: run.station_table(name) for name in _STATION_TABLES}
    tables = {name: pd.DataFrame() if table is None else table for name, table in found.items()}
    tables["flags"]["flag"] = pd.Series(map(flag_name, tables["flags"]["flag"]), dtype=object)
    tables["flags"]["detail"] = pd.Series(run.messages("flag_details"), dtype=object)
    readings = {name: measured(record) for name, record in records.items() if record is not None}
    return StationReview(readings, run.messages("changes"), tables)


@ignoring_warnings()  # they would repeat the run's own
def _rainfall(run: Run, cube: xr.DataArray) -> Rainfall:
    gauges = run.record("pr")
    method = run.rain_method
    if gauges is None or method is None:
        return Rainfall(_isohyets(run, cube, None), None, None, pd.DataFrame(), None, False)
    gauges = placed(gauges, run.hrus.basin) if run.hrus else gauges
    return Rainfall(
        isohyets=_isohyets(run, gauges.dropna("time", how="all"), gauges),
        gauges=gauges,
        thiessen=thiessen_polygons(gauges, run.hrus.basin) if run.hrus else None,
        methods=run.table("rain_methods").set_index("method"),
        method=method.method,
        is_chosen=run.manifest["settings"]["rain"]["method"] == "auto",
    )


def _isohyets(run: Run, known: xr.DataArray, gauges: xr.DataArray | None) -> Isohyets | None:
    """Map the gauges' own totals, since a daily variogram would flatten the long-term pattern."""
    used = run.rain_method
    method = InterpolationMethod("kriging")
    if used and (used.method != DRIFT or used.drift is not None):
        method = InterpolationMethod(used.method, drift=used.drift)
    basin = run.hrus.basin if run.hrus else run.layer("basin")
    has_every_month = known.indexes["time"].month.nunique() == 12
    try:
        with config.set(scheduler="threads"):  # no cluster can see the run's files
            rain = known if gauges is None else gauges
            return map_rain(rain, method, annual=has_every_month, basin=basin, gauges=gauges)
    except InputError:  # under a year of record, with gaps, has no total
        return None
