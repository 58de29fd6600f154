"""Run folders that earlier releases wrote, from synthetic data. Their report.html is left out."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg

RUNS = sorted((Path(__file__).parent / "frozen").glob("run-v*"))


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run.name)
def test_stored_models_give_their_stored_outputs(run):
    forcing = xr.load_dataset(run / "forcing.nc")
    flows, floods = pd.read_csv(run / "hydrographs.csv"), pd.read_csv(run / "events.csv")
    names = pd.read_csv(run / "metrics.csv")["model"].unique()
    assert len(names) >= 5
    for name in names:
        stored = flows[name] if name in flows else floods["simulated"][floods["model"] == name]
        simulated = hg.models.load_model(run / "models" / name).predict(forcing)
        np.testing.assert_allclose(simulated.values.ravel(), stored, rtol=1e-5)


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run.name)
def test_stored_cubes_can_be_mapped(run):
    total_mm = hg.basin_mean(xr.load_dataset(run / "forcing.nc")["pr"].sel(time="2001")).sum()
    for from_gauges in (False, True):
        made = hg.isohyets(run, "2001", from_gauges=from_gauges)
        assert made.mean_mm == pytest.approx(float(total_mm), rel=0.05)
