"""Training the models, and the tables of their outputs and scores."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.errors import warn
from hydrogeo.models.base import Model
from hydrogeo.models.event import EventModel
from hydrogeo.models.event_baselines import MeanEvent
from hydrogeo.progress import stage
from hydrogeo.samples import daily
from hydrogeo.samples.split import PERIODS, Split
from hydrogeo.scores.metrics import SCORE_NAMES, score

METRIC_COLUMNS = ("model", "task", "period", "lead", "n", *SCORE_NAMES)


@dataclass(frozen=True)
class Outputs:
    """The tables of a run; None where no model gives one."""

    hydrographs: pd.DataFrame | None = None
    events: pd.DataFrame | None = None
    metrics: pd.DataFrame | None = None


def observed_table(forcing: xr.Dataset, flow: xr.DataArray) -> pd.DataFrame:
    """`date` and `observed`, on the dates of the forcing."""
    time = forcing.indexes["time"]
    return pd.DataFrame({"date": time, "observed": daily.flow_on(time, flow)})


def train_and_score(
    models: dict[str, Model[Any]], forcing: xr.Dataset, flow: xr.DataArray, split: Split, seed: int
) -> Outputs:
    """Fit each model in place, run it over the whole record, and score it in each period."""
    hydrographs, events, rows = observed_table(forcing, flow), [], []
    is_settled = daily.settled_days(daily.has_rain(forcing))
    for name, model in models.items():
        with stage(f"Training {name}"):
            simulated = model.fit(forcing, flow, split, seed=seed).predict(forcing)
        if isinstance(model, EventModel):
            table = _event_table(name, model, simulated, model.observed(forcing, flow), split)
            events.append(table)
            scored = {period: table[table["period"] == period] for period in PERIODS}
        else:
            hydrographs[name] = simulated.values
            table = hydrographs[["date", "observed"]].assign(simulated=simulated.values)
            scored = {p: table[is_settled & split.covers(p, table["date"])] for p in PERIODS}
        for period, pairs in scored.items():
            scores = score(pairs["observed"], pairs["simulated"])
            rows.append({"model": name, "task": model.task, "period": period, **scores})
    metrics = pd.DataFrame(rows, columns=METRIC_COLUMNS).astype({"lead": "Int64"})
    _warn_of_poor_skill(metrics[metrics["period"] == "test"])
    return Outputs(hydrographs, pd.concat(events, ignore_index=True) if events else None, metrics)


def _event_table(
    name: str, model: EventModel[Any], simulated: xr.DataArray, observed: xr.DataArray, split: Split
) -> pd.DataFrame:
    first_days = simulated["event"].values
    within = [model.lie_within(split, period, first_days) for period in PERIODS]
    floods = xr.Dataset({"observed": observed, "simulated": simulated})
    floods["period"] = ("event", np.select(within, PERIODS, default=""))
    table = floods.to_dataframe(["event", "day"]).reset_index()
    table = table.assign(model=name, date=table["event"] + pd.to_timedelta(table["day"], unit="D"))
    return table[
        ["model", "event", "period", "day", "date", "rain_mm", "base_flow", "observed", "simulated"]
    ]


def _warn_of_poor_skill(tested: pd.DataFrame) -> None:
    for row in tested[~tested["model"].str.startswith(MeanEvent.kind)].itertuples():
        if not row.n:
            warn(f"{row.model} has nothing to be scored on in the test period. Lengthen it.")
        elif row.nse < 0:
            warn(
                f"{row.model} has a test NSE of {row.nse:.2f}: the mean flow would do better. "
                "Do not rely on it; check the records, or train on more years."
            )
