"""Run folders of every format, from synthetic data. Their report.html is left out."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg

FROZEN = Path(__file__).parent / "frozen"
RUNS = sorted(FROZEN.glob("run-v*"))
OTHER_STEPS = sorted([*FROZEN.glob("hours-v*"), *FROZEN.glob("months-v*")])


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run.name)
def test_stored_models_give_their_stored_outputs(run):
    forcing = xr.load_dataset(run / "forcing.nc")
    flows = pd.read_csv(run / "hydrographs.csv", index_col="date", parse_dates=True)
    names = pd.read_csv(run / "metrics.csv")["model"].unique()
    assert len(names) >= 5
    for name in names:
        model = hg.models.load_model(run / "models" / name)
        simulated = model.predict(forcing, flows["observed"]).values.ravel()
        if model.task == "event":
            stored = pd.read_csv(run / "events.csv").query("model == @name")["simulated"]
        elif model.task == "forecast":
            stored = pd.read_csv(run / "forecasts.csv").query("model == @name")["forecast"]
            simulated = simulated[~np.isnan(simulated)]
        else:
            stored = flows[name]
        np.testing.assert_allclose(simulated, stored, rtol=1e-5, atol=1e-6, err_msg=name)


@pytest.mark.filterwarnings("ignore::hydrogeo.HydrogeoWarning")
@pytest.mark.parametrize("run", RUNS, ids=lambda run: run.name)
def test_stored_runs_predict_their_own_days_from_their_gauges(run):
    records = {name: run / "stations" / f"{name}.csv" for name in ("tmax", "tmin", "flow")}
    made = hg.predict(run, run / "stations" / "pr.csv", **records).hydrographs
    stored = pd.read_csv(run / "hydrographs.csv")
    np.testing.assert_allclose(made[stored.columns[1:]], stored.iloc[:, 1:], rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("folder", OTHER_STEPS, ids=lambda run: run.name)
def test_stored_runs_by_hours_and_months_give_their_stored_flows(folder):
    run = hg.open_run(folder)
    stored = run.table("hydrographs").set_index("date").drop(columns="observed")
    assert list(stored) == list(run.models)
    for name, model in run.models.items():
        simulated = model.predict(run.forcing).to_series()
        assert simulated.index.equals(stored.index)
        np.testing.assert_allclose(simulated, stored[name], rtol=1e-5, atol=1e-6, err_msg=name)


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        *(("run-v2", name) for name in ("ensemble", "hybrid", "regional")),
        *(("run-v3", name) for name in ("ensemble", "regional", "narx", "gr4j")),
    ],
)
def test_a_stored_river_gives_its_stored_flows_at_every_site(folder, name):
    run = hg.open_run(FROZEN / folder)
    along = run.model(name).predict_network(run.forcing)
    for variable in along:
        stored = run.table(f"network/{name}_{variable}".removesuffix("_flow")).set_index("date")
        assert list(stored) == ["tributary", "upper", "intake", "outlet"]
        np.testing.assert_allclose(along[variable], stored, rtol=1e-5, atol=1e-6)
    if run.has(f"network/left_out/{name}.csv"):
        stored = run.table(f"network/left_out/{name}").set_index("date")
        left_out = run.model(name).predict_network(run.forcing, at="left-out")
        np.testing.assert_allclose(left_out["flow"], stored, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("file", ["run.json", "models/gr4j/model.json"])
def test_a_newer_format_is_refused(tmp_path, file):
    run = shutil.copytree(RUNS[0], tmp_path / "run")
    text = (run / file).read_text("utf-8")
    (run / file).write_text(text.replace('"format_version": 1', '"format_version": 99'), "utf-8")
    with pytest.raises(hg.InputError, match="format version 99.*Upgrade"):
        hg.predict(run, run / "stations" / "pr.csv")


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run.name)
def test_stored_cubes_can_be_mapped(run):
    total_mm = hg.basin_mean(xr.load_dataset(run / "forcing.nc")["pr"].sel(time="2001")).sum()
    for from_gauges in (False, True):
        made = hg.isohyets(run, "2001", from_gauges=from_gauges)
        assert made.mean_mm == pytest.approx(float(total_mm), rel=0.05)


@pytest.mark.parametrize(
    "file", ["forcing.nc", "hydrographs.csv", "hrus.tif", "models/gr4j/weights.npz"]
)
def test_a_damaged_run_is_named_as_such(tmp_path, file):
    run = shutil.copytree(RUNS[0], tmp_path / "run")
    (run / file).write_bytes(b"cut")
    with pytest.raises(hg.InputError, match="damaged"):
        hg.predict(run, run / "stations" / "pr.csv")


def test_a_hybrid_of_format_1_warns_when_its_flood_exceeds_the_storm():
    run = hg.open_run(RUNS[0].with_name("run-v1-every-model"))
    model = run.model("hybrid")
    for member in model._state.members:  # as some basins' calibrations ended
        member.parameters.hillslopes["quick_gain"] = 2
    with pytest.warns(hg.HydrogeoWarning, match="from a storm of 480 mm.*Fit it again"):
        model.design_flood(run.forcing, [120, 240, 120])
