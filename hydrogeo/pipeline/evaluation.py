"""Running fitted models over the whole record, for the tables of their outputs and scores."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from hydrogeo.core.errors import warn
from hydrogeo.core.messages import Severity
from hydrogeo.core.timestep import TimeStep, time_step
from hydrogeo.export.cubes import write_dataset
from hydrogeo.forcing.river import at_sites, is_lumped, river_of
from hydrogeo.models.base import Model
from hydrogeo.models.declared import (
    follows_river,
    is_baseline,
    rain_places,
    scores_leave_one_out,
    warn_if_unrouted,
    water_balance,
)
from hydrogeo.models.event.storm_model import StormModel
from hydrogeo.models.forecast.base import ForecastModel
from hydrogeo.models.importance import place_importance
from hydrogeo.models.simulation.base import SimulationModel
from hydrogeo.pipeline import tables
from hydrogeo.pipeline.calibration import BasinData, left_out_floods, model_folder
from hydrogeo.pipeline.flows import Models, Tables, flow_tables, of_task, write_subbasins
from hydrogeo.pipeline.gauges import evaluate_at_gauges, warn_of_poor_gauges
from hydrogeo.runs.flows import RIVER_FOLDER, choose_default_model
from hydrogeo.runs.stages import Stages
from hydrogeo.samples import daily
from hydrogeo.samples.split import water_year_start
from hydrogeo.samples.storms import event_volumes
from hydrogeo.scores.metrics import peaks_by_year

_MOST_PLACES = 120  # ranking each takes one run of the model
_HALF_A_YEAR = pd.Timedelta(days=182)


@dataclass
class Outputs:
    """A run's scores and its other tables, by the names of their files."""

    tables: Tables = field(default_factory=dict)
    default_model: str | None = None

    @property
    def metrics(self) -> pd.DataFrame:
        """The scores, with no rows where there is no model."""
        return self.tables.get("metrics", pd.DataFrame(columns=tables.METRIC_COLUMNS))


def simulate(models: Models, forcing: xr.Dataset, stages: Stages) -> dict[str, xr.Dataset]:
    """Run each fitted simulation once, for its (time, site) flows and their limits."""
    flows = {}
    for name, model in of_task(models, "simulation").items():
        by_subbasin = model.predict_network(forcing, at="subbasins")
        flows[name] = at_sites(by_subbasin, river_of(forcing).sites)
        if not is_lumped(forcing):
            path = f"{RIVER_FOLDER}/{name}.nc"
            stages.write(path, partial(write_subbasins, by_subbasin, path))
    return flows


def evaluate(
    models: Models, forcing: xr.Dataset, data: BasinData | None, stages: Stages
) -> Outputs:
    """Run the fitted models, score them if there are `data`, and choose the default one."""
    flows = simulate(models, forcing, stages)
    made = flow_tables(flows, forcing, data and data.flow)
    if data is not None:
        made |= evaluate_at_gauges(models, flows, data, stages)
        made |= _AtOutlet(models, made, data.at_outlet(), stages).completed()
    outputs = Outputs(made, choose_default_model(models, made))
    if (scores := made.get(f"{RIVER_FOLDER}/metrics")) is not None:
        judged = [n for n in flows if follows_river(models[n]) or n == outputs.default_model]
        warn_of_poor_gauges(scores, judged)
    if made["hydrographs"]["observed"].count():  # a river may have no gauge at its outlet
        _warn_of_poor_skill(models, outputs.metrics)
    if outputs.default_model:
        warn_if_unrouted(outputs.default_model, models[outputs.default_model], forcing)
    return outputs


class _AtOutlet:
    """The scores and the other tables of the outlet, as they grow model by model."""

    def __init__(self, models: Models, flows: Tables, data: BasinData, stages: Stages) -> None:
        self._models = models
        self._flows = flows
        self._data = data
        self._stages = stages
        self._parts: dict[str, Tables] = defaultdict(dict)  # by file, by model

    def completed(self) -> Tables:
        add_by_task: dict[str, Callable[[str, Any], None]] = {
            "simulation": self.add_simulation,
            "forecast": self.add_forecasts,
            "event": self.add_events,
        }
        for name, model in self._models.items():
            add_by_task[model.task](name, model)
            self.add_importance(name, model)
        self.score_forecasts()
        self._parts["metrics"] = {name: self._parts["metrics"][name] for name in self._models}
        return tables.stacked(self._parts)

    def add_simulation(self, name: str, model: SimulationModel[Any]) -> None:
        forcing, split = self._data.forcing, self._data.split
        if (balance := water_balance(model, forcing)) is not None:
            self._add_water_balance(name, balance)
        flows = self._flows["hydrographs"].set_index("date")
        limits = self._flows.get("intervals")
        if limits is not None:
            limits = limits[limits["model"] == name] if name in set(limits["model"]) else None
        observed = flows["observed"].where(daily.settled(forcing))
        month = water_year_start(pd.Series(daily.basin_rain(forcing), flows.index).dropna())
        self._score(name, tables.simulation_rows(observed, flows[name], limits, split, month))
        pairs = pd.DataFrame({"observed": observed, "simulated": flows[name]}).dropna()
        peaks = peaks_by_year(pairs, month, time_step(forcing)).reset_index()
        first_days = pd.to_datetime(peaks[["year"]].assign(month=month, day=1))
        peaks.insert(1, "period", split.period_of(first_days + _HALF_A_YEAR))
        self._parts["annual_peaks"][name] = peaks

    def add_forecasts(self, name: str, model: ForecastModel[Any]) -> None:
        data = self._data
        table = tables.forecast_table(model, data.forcing, data.flow, data.split)
        self._parts["forecasts"][name] = table

    def add_events(self, name: str, model: StormModel[Any, Any]) -> None:
        data = self._data
        floods = model.predict(data.forcing, data.flow)
        table = tables.event_table(model, floods, data.forcing, data.flow, data.split)
        if scores_leave_one_out(model):
            left_out = left_out_floods(name, model, data, self._stages)
            rows = tables.event_table(model, left_out, data.forcing, data.flow, data.split)
            table = pd.concat([table, rows.assign(period=tables.LEFT_OUT)])
        self._parts["events"][name] = table
        self._score(name, tables.event_rows(table))
        if not is_baseline(model) and time_step(data.forcing) == TimeStep.DAY:
            first_days = floods["event"].values
            volumes = event_volumes(data.forcing, data.flow, first_days, model.options.days)
            self._parts["event_volumes"][name] = volumes.reset_index()

    def add_importance(self, name: str, model: Model[Any]) -> None:
        data = self._data
        variable = None if is_baseline(model) else rain_places(model, data.forcing)
        if variable and 1 < data.forcing[variable].isel(time=0).size <= _MOST_PLACES:
            ranks = place_importance(model, data.forcing, data.split, data.flow)
            self._parts["importance"][name] = ranks.reset_index()

    def score_forecasts(self) -> None:
        """Score the forecasters of one step and target on the cases that they share."""
        rivals: dict[tuple[str, str], dict[str, pd.DataFrame]] = defaultdict(dict)
        for name, table in self._parts["forecasts"].items():
            options = self._models[name].options
            rivals[options.step, options.target][name] = table
        for (step, _), group in rivals.items():
            for name, cases in tables.on_common_cases(group).items():
                self._score(name, tables.forecast_rows(cases, self._models[name].options.leads))
                if step == "pentad":
                    self._parts["forecast_errors"][name] = tables.error_table(cases)

    def _add_water_balance(self, name: str, balance: xr.Dataset) -> None:
        forcing = self._data.forcing
        self._parts["water_balance"][name] = tables.balance_table(balance, forcing)
        path = f"{model_folder(name)}/water_balance.nc"
        self._stages.write(path, partial(_write_balance, balance, forcing["time_bnds"], path))

    def _score(self, name: str, rows: tables.Rows) -> None:
        table = pd.DataFrame(rows).assign(task=self._models[name].task)
        table = table.reindex(columns=tables.METRIC_COLUMNS[1:])
        self._parts["metrics"][name] = table.astype({"lead": "Int64"})


def _write_balance(balance: xr.Dataset, bounds: xr.DataArray, path: str, folder: Path) -> None:
    dated = balance.astype("f4").assign_coords(time_bnds=bounds)
    write_dataset(dated, folder / path, "Water balance of the HRUs")


def _warn_of_poor_skill(models: Models, scores: pd.DataFrame) -> None:
    for row in scores[scores["period"] == "test"].drop_duplicates("model").itertuples():
        if is_baseline(models[row.model]) and row.task != "simulation":
            continue
        if not row.n:
            warn(
                "{model} has nothing to be scored on in the test period. Lengthen it.",
                model=row.model,
            )
        elif row.nse < 0:
            warn(
                "{model} has a test NSE of {nse:.2f}: the mean flow would do better. "
                "Do not rely on it; check the records, or train on more years.",
                model=row.model,
                nse=row.nse,
                severity=Severity.GRAVE,
            )
