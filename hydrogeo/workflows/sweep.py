"""Comparing many settings of the small networks, and picking one by validation."""

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from hydrogeo.config.models import Setting, network_of, sweep_settings
from hydrogeo.config.project import read_project
from hydrogeo.core.errors import InputError, ignoring_warnings, recording_warnings
from hydrogeo.core.figures import as_png
from hydrogeo.core.files import FilePath
from hydrogeo.core.messages import message
from hydrogeo.core.parallel import computing_on, each_result, local_workers
from hydrogeo.core.progress import note, showing_progress, stage, track
from hydrogeo.core.timestep import DAYS_A_YEAR
from hydrogeo.core.version import __version__
from hydrogeo.forcing.river import without_river
from hydrogeo.models.base import Model, check_fit
from hydrogeo.models.simulation.gr4 import GR4J
from hydrogeo.models.simulation.time_delay import largest_network
from hydrogeo.pipeline.calibration import BasinData, calibrate
from hydrogeo.pipeline.evaluation import evaluate
from hydrogeo.pipeline.preparation import prepare
from hydrogeo.report.charts import effects_chart
from hydrogeo.runs.fingerprints import Fingerprints
from hydrogeo.runs.folder import holding
from hydrogeo.runs.stages import Stages
from hydrogeo.runs.tables import write_table
from hydrogeo.samples import daily
from hydrogeo.scores.metrics import score

_JOURNAL = ".hydrogeo-sweep.jsonl"
_SETTINGS_A_TASK = 4
_BYTES_A_WORKER = 7e8
# Training takes about this long on a laptop's core, for each weight, day and restart.
_SECONDS_A_TERM = 8e-7
_WEIGHTS_THAT_DOUBLE_A_TERM = 200
_MOST_HOURS = 72
_SCORES = {"train": ["nse"], "validation": ["nse", "rmse", "r", "pbias", "peak_diff"]}


def sweep(
    project: FilePath,
    out: FilePath,
    *,
    scheduler: str | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Train every setting of a project's [sweep], and return `sweep.csv`, best first.

    Each result is noted as it comes, so a sweep that was interrupted, or whose lists have grown,
    trains only what is new. Only the best by validation is scored on the test period. In a
    script, call this under `if __name__ == "__main__":`.

    Args:
        project: The project file, with [basin], [rain] and [flow].
        out: The folder for the tables, the figure and the best model.
        scheduler: The address of a dask cluster to train on.
        jobs: The number of local processes; by default what the cores and the memory allow.
        progress: Show the stages on standard error.

    Returns:
        A row for each setting, with its scores in training and validation. RMSE is in m³/s.
    """
    given, out = read_project(project), Path(out).expanduser()
    settings, workers = sweep_settings(given.sweep), local_workers(jobs, _BYTES_A_WORKER)
    if not (given.basin and given.rain and given.flow):
        raise InputError(
            "{project}: a sweep needs [basin], [rain] and [flow]. Add them.", project=project
        )
    with (
        recording_warnings() as messages,
        showing_progress(progress),
        holding(out, "sweep") as folder,
        computing_on(scheduler) as client,
    ):
        folder.require_room_for(["sweep.csv", "best.toml", "effects.png", "metrics.csv"])
        prepared = prepare(given.model_copy(update={"model": []}), needs_split=True)
        assert prepared.forcing is not None
        assert prepared.split is not None
        weather = without_river(prepared.forcing)[list(daily.weather_in(prepared.forcing))]
        if prepared.outlet_flow is None:
            raise InputError(
                "{project}: a sweep needs the outlet's flow. Name it as 'station'.", project=project
            )
        data = BasinData(weather, prepared.outlet_flow, prepared.split, given.seed)
        _require_feasible(settings, data, sum(client.nthreads().values()) if client else workers)
        with stage(message("Training {count:,} settings", count=len(settings))):
            rows = list(_results(settings, data, out / _JOURNAL, client, workers))
        table = pd.DataFrame(rows).sort_values(
            ["stable", "validation_nse"], ascending=False, kind="stable"
        )
        best = settings[table.index[0]]
        table = _with_settings(table, settings)
        write_table(table, folder.staging / "sweep.csv")
        (folder.staging / "effects.png").write_bytes(
            as_png(effects_chart(table, _varied(settings)))
        )
        _write_best(best, data, folder.staging)
        heading = {"seed": given.seed, "sweep": given.sweep, "split": asdict(prepared.split)}
        folder.publish(
            heading | {"best": best, "versions": {"hydrogeo": __version__}, "warnings": messages}
        )
    return table


def _require_feasible(settings: Sequence[Setting], data: BasinData, cores: int) -> None:
    models = [network_of(setting) for setting in settings]
    for model in {model.options.inputs: model for model in models}.values():
        check_fit(model, data.forcing, data.flow, data.split)
    train_days = data.split.covers("train", data.forcing["time"].values).sum()
    terms = 0.0
    for model in models:
        weights = largest_network(model, data.forcing).weight_count
        days = train_days
        if model.options.train_years:
            days = min(days, DAYS_A_YEAR * model.options.train_years)
        terms += (
            model.options.restarts * days * weights * (1 + weights / _WEIGHTS_THAT_DOUBLE_A_TERM)
        )
    if (hours := terms * _SECONDS_A_TERM / cores / 3600) > _MOST_HOURS:
        raise InputError(
            "The sweep has {count:,} settings, which would take about {hours:,.0f} hours on "
            "{cores} cores. Shorten its lists, lower restarts, or give a --scheduler.",
            count=len(settings),
            hours=hours,
            cores=cores,
        )


def _results(
    settings: Sequence[Setting], data: BasinData, journal: Path, client: Any, workers: int
) -> Iterator[dict[str, Any]]:
    digest = Fingerprints().digest
    basis = digest(data)
    keys, done = [digest(basis, setting) for setting in settings], _read_journal(journal)
    waiting = [
        (key, setting) for key, setting in zip(keys, settings, strict=True) if key not in done
    ]
    if len(waiting) < len(keys):
        note(message("  {count:,} are already done", count=len(keys) - len(waiting)))
    size = min(_SETTINGS_A_TASK, max(len(waiting) // (8 * workers), 1))
    batches = [waiting[start : start + size] for start in range(0, len(waiting), size)]
    ticks = track(batches, message("settings"))

    def receive(rows: dict[str, dict[str, Any]]) -> None:
        done.update(rows)
        with journal.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps(rows))  # after a line that was cut, too
        next(ticks, None)

    with closing(ticks):
        next(ticks, None)
        each_result(_try_settings, batches, data, receive, client, workers)
    return (done[key] for key in keys)


def _read_journal(journal: Path) -> dict[str, dict[str, Any]]:
    done: dict[str, dict[str, Any]] = {}
    for line in journal.read_bytes().splitlines() if journal.exists() else ():
        try:
            done |= json.loads(line)
        except (ValueError, TypeError):  # cut by an interruption
            continue
    return done


@ignoring_warnings()  # the table says which settings have no stable network
def _try_settings(batch: list[tuple[str, Setting]], data: BasinData) -> dict[str, dict[str, Any]]:
    dates = data.forcing.indexes["time"]
    observed = daily.flow_on(dates, data.flow)
    is_settled = daily.settled(data.forcing)
    rows = {}
    for key, setting in batch:
        started = time.perf_counter()
        model = network_of(setting).fit(data.forcing, data.flow, data.split, seed=data.seed)
        simulated = model.predict(data.forcing).values
        row = rows[key] = {name: model.summary()[name] for name in ("weights", "stable")}
        for period, names in _SCORES.items():
            days = is_settled & data.split.covers(period, dates)
            scores = score(observed[days], simulated[days])
            row |= {f"{period}_{name}": scores[name] for name in names}
        row["seconds"] = round(time.perf_counter() - started, 3)
    return rows


def _with_settings(scores: pd.DataFrame, settings: Sequence[Setting]) -> pd.DataFrame:
    def label(key: str, value: Any) -> str:
        return (
            ("-" if key == "hidden" else "+").join(map(str, value))
            if isinstance(value, list)
            else str(value)
        )

    labels = pd.DataFrame(
        [{key: label(key, value) for key, value in each.items()} for each in settings]
    )
    table = labels.loc[scores.index].join(scores).reset_index(drop=True)
    table.insert(0, "rank", table.index + 1)
    return table


def _varied(settings: Sequence[Setting]) -> list[str]:
    table = pd.DataFrame([{key: repr(value) for key, value in each.items()} for each in settings])
    return [key for key in table if table[key].nunique() > 1] or ["kind"]


def _write_best(best: Setting, data: BasinData, folder: Path) -> None:
    models: dict[str, Model[Any]] = {"best": network_of(best)}
    if "pet" in data.forcing:
        models[GR4J.kind] = GR4J()
        check_fit(models[GR4J.kind], data.forcing, data.flow, data.split)
    stages = Stages(folder)
    tables = evaluate(calibrate(models, data, stages), data.forcing, data, stages).tables
    for name in ("metrics", "hydrographs"):
        write_table(tables[name], folder / f"{name}.csv")
    lines = ["[[model]]", *(f"{key} = {json.dumps(value)}" for key, value in best.items())]
    (folder / "best.toml").write_text("\n".join(lines) + "\n", encoding="utf-8")
