"""The test scores of the five studies' models on real data, beside their baselines."""

import tempfile
import warnings

import numpy as np
import pandas as pd
from basins import Case, load
from measure import DATA

import hydrogeo as hg
from hydrogeo import models


def nse(model: models.Model, case: Case, seed: int = 0) -> float | pd.Series:
    """Of the test period; by lead for a forecaster."""
    made = model.fit(case.forcing, case.flow, case.split, seed=seed).predict(
        case.forcing, case.flow
    )
    if model.task == "simulation":
        days = case.split.covers("test", case.flow.index)
        return hg.scores.score(case.usable[days], made[days])["nse"]
    came = model.observed(case.forcing, case.flow)
    if model.task == "event":
        floods = model.periods(case.split, made["event"].values) == "test"
        return hg.scores.score(came[floods], made[floods])["nse"]
    came = came.where(
        case.split.covers("test", made["issue"].values[:, None], made["until"].values)
    )
    return pd.Series(
        {k: hg.scores.score(came.sel(lead=k), made.sel(lead=k))["nse"] for k in made["lead"].values}
    )


def show(title: str, scores: dict) -> None:
    table = (
        pd.Series(scores) if np.isscalar(next(iter(scores.values()))) else pd.DataFrame(scores).T
    )
    print(f"\n{title}\n{table.round(2).to_string()}")


def cloverdale() -> None:
    case = load("cloverdale")
    simulations = {
        "gr4j": models.GR4J(),
        "narx": models.NARX(),
        "narx, study": models.NARX(study=True),
        "narx, study, open": models.NARX(study=True, training="open"),
        "mlp": models.MLP(),
        "mlp, study": models.MLP(study=True),
        "elman": models.Elman(),
        "lstm": models.LSTMSimulation(),
    }
    show("Cloverdale, simulations", {name: nse(model, case) for name, model in simulations.items()})
    events = {
        f"huites, wetness, seed {s}": nse(models.Huites(wetness=True), case, s) for s in range(3)
    }
    rivals = {
        "linear, wetness": models.LinearEvent(wetness=True),
        "huites": models.Huites(),
        "linear": models.LinearEvent(),
        "mean": models.MeanEvent(),
        "hybrid": models.HybridEvent(),
    }
    show("Cloverdale, storms", events | {name: nse(model, case) for name, model in rivals.items()})
    kinds = (
        models.LSTM,
        models.HybridForecast,
        models.Persistence,
        models.PeriodicAR,
        models.Climatology,
    )
    show("Cloverdale, days ahead", {kind.kind: nse(kind(), case) for kind in kinds})


def cauquenes() -> None:
    case = load("cauquenes")
    forcing = case.forcing
    for name in ("rmm.74toRealtime.txt", "oni.ascii.txt"):
        index = hg.stations.read_climate_index(DATA / "climate-indices" / name)
        forcing = hg.samples.add_predictors(forcing, index)
    case = Case(forcing, case.flow, case.split)
    rivals = {
        "ssa": models.SSA(),
        "ssa, indices": models.SSA(predictors=["pr", "rmm1", "rmm2", "oni"]),
        "ssa, study": models.SSA(study=True),
        "mlp": models.MLPForecast(),
    }
    for kind in (models.Persistence, models.Climatology, models.PeriodicAR):
        rivals[kind.kind] = kind(step="pentad", leads=17)
    show("Cauquenes, pentads ahead", {name: nse(model, case) for name, model in rivals.items()})


def eto() -> None:
    home, away = (DATA / "eto" / f"siar_{name}.csv" for name in ("AL02", "AL12"))
    for inputs in ({}, {"inputs": ["radiation", "tmax"]}):
        with tempfile.TemporaryDirectory() as out:
            metrics = hg.learn_eto(
                home, DATA / "eto/stations.csv", out, apply_to=[away], progress=False, **inputs
            )
        table = metrics.pivot_table("nse", "model", "period")[["test", "transfer"]]
        print(f"\nETo {inputs}\n{table.round(3).to_string()}")


def emulations() -> None:
    for process in ("unit-hydrograph", "muskingum"):
        result = models.emulate(process)
        unseen = result.isel(storm=~result["is_training"].values)
        print(f"{process}: {hg.scores.score(unseen['exact'], unseen['emulated'])['nse']:.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", hg.HydrogeoWarning)
    for part in (cloverdale, cauquenes, eto, emulations):
        part()
