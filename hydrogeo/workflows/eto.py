"""Networks learn Penman-Monteith ETo at one station, and are tried at others."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd
import xarray as xr

from hydrogeo.core.errors import InputError, recording_warnings, warn
from hydrogeo.core.figures import as_png
from hydrogeo.core.files import FilePath
from hydrogeo.core.messages import Severity, joined, message
from hydrogeo.core.progress import showing_progress, stage
from hydrogeo.evaporation import hargreaves, penman_monteith
from hydrogeo.models.eto import INPUTS, Architecture, EToNetwork
from hydrogeo.report.charts import eto_chart
from hydrogeo.runs.folder import holding
from hydrogeo.runs.tables import write_table
from hydrogeo.samples.split import PERIODS, Split
from hydrogeo.scores.metrics import score
from hydrogeo.stations.readers import read_weather

_TARGET = "penman-monteith"
_LEAST_DAYS = 365


def learn_eto(
    weather: FilePath,
    stations: FilePath | None,
    out: FilePath,
    *,
    apply_to: Sequence[FilePath] = (),
    inputs: Sequence[str] = INPUTS,
    networks: Sequence[str] = get_args(Architecture),
    options: Mapping[str, Any] | None = None,
    wind_height_m: float = 2.0,
    seed: int = 0,
    progress: bool = True,
) -> pd.DataFrame:
    """Train on one station's file, apply to those of `apply_to`, and return `metrics.csv`.

    The first 80% of the days train, the next 10% validate and the last 10% test.

    Args:
        weather: One station's daily radiation, Tmax, Tmin, RHmax, RHmin and wind.
        stations: The table with each station's latitude and elevation in m.
        out: The folder for the tables, the figure and the networks.
        apply_to: Files of other stations. Each needs only the `inputs`, but is scored only if it
            has all six variables.
        inputs: The variables that the networks read.
        networks: Which of "mlp", "elman" and "narx" to train.
        options: Further options of `EToNetwork`.
        wind_height_m: The height of the anemometer, in m.
        seed: The same seed gives the same networks.
        progress: Show the stages on standard error.

    Returns:
        The scores against Penman-Monteith by station, period and model. Errors are in mm a day.
    """
    models = {kind: EToNetwork(network=kind, inputs=inputs, **options or {}) for kind in networks}
    if not models:
        raise InputError("Name at least one network: mlp, elman or narx.")
    chosen = next(iter(models.values())).options.inputs
    with (
        recording_warnings() as messages,
        showing_progress(progress),
        holding(Path(out).expanduser(), "eto") as folder,
    ):
        with stage(message("Reading the weather")):
            sites = [_read(weather, stations, INPUTS, wind_height_m)]
            sites += [_read(path, stations, chosen, wind_height_m) for path in apply_to]
        home, split, ranks = sites[0], _split(sites[0]), {}
        for name, model in models.items():
            with stage(message("Training {name}", name=name)):
                model.fit(home, home[_TARGET], split, seed=seed).save(
                    folder.staging / "models" / name
                )
                ranks[name] = model.importance(home, home[_TARGET], split, seed=seed)
        series = pd.concat(
            [_series(site, models, split if site is home else None) for site in sites]
        )
        metrics = pd.DataFrame(
            {
                "station": station,
                "period": period,
                "model": name,
                **score(days[_TARGET], days[name]),
            }
            for (station, period), days in series.groupby(["station", "period"], sort=False)
            for name in (*models, "hargreaves")
        ).drop(columns="peak_diff")
        importance = pd.concat(ranks, names=["model"]).reset_index()
        for name, table in {"eto": series, "metrics": metrics, "importance": importance}.items():
            write_table(table, folder.staging / f"{name}.csv")
        (folder.staging / "eto.png").write_bytes(as_png(eto_chart(series, importance)))
        folder.publish(
            {"seed": seed, "inputs": chosen, "split": asdict(split), "warnings": messages}
        )
    return metrics


def _read(
    path: FilePath, stations: FilePath | None, needed: Sequence[str], wind_height_m: float
) -> xr.Dataset:
    records = {}
    for name in (*needed, *(name for name in INPUTS if name not in needed)):
        try:
            records[name] = read_weather(path, stations, variable=name)
        except InputError:
            if name in needed:
                raise
    site = xr.Dataset(records)
    if site.sizes["station"] != 1:
        raise InputError(
            "{path} must hold one station, with a titled column for each variable.", path=path
        )
    site = site.isel(station=0)
    site[_TARGET] = site["hargreaves"] = xr.full_like(site["time"], np.nan, float)
    if len(records) == len(INPUTS):
        site[_TARGET] = penman_monteith(
            **{name: site[name] for name in INPUTS}, wind_height_m=wind_height_m
        )
    else:
        warn(
            "{path} lacks some inputs of Penman-Monteith, so its ETo is given but not scored.",
            path=str(path),
            severity=Severity.NOTE,
        )
    if {"tmax", "tmin"} <= set(records):
        site["hargreaves"] = hargreaves(site["tmax"], site["tmin"])
    return site


def _split(site: xr.Dataset) -> Split:
    days = site[_TARGET].dropna("time").indexes["time"].date
    if days.size < _LEAST_DAYS:
        raise InputError(
            "{station} has {size} days with all six variables, and the networks need "
            "{least_days}. Give a longer record.",
            station=site["station"].item(),
            size=days.size,
            least_days=_LEAST_DAYS,
        )
    return Split(
        *((part[0], part[-1]) for part in np.split(days, days.size * np.array([8, 9]) // 10))
    )


def _series(
    site: xr.Dataset, models: Mapping[str, EToNetwork], split: Split | None
) -> pd.DataFrame:
    station, time = site["station"].item(), site.indexes["time"]
    periods = "transfer" if split is None else split.period_of(time)
    table = pd.DataFrame({"station": station, "date": time, "period": periods})
    table = table.assign(**{name: site[name].values for name in (_TARGET, "hargreaves")})
    for sentence in next(iter(models.values())).outside_training(site) if split is None else ():
        warn(joined([station, sentence], ": "))
    table = table.assign(**{name: model.predict(site).values for name, model in models.items()})
    return table[table["period"].isin([*PERIODS, "transfer"])]
