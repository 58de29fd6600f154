"""The upper Iguaçu as a user would study it: from the DEM and the raw gauges to both studies."""

import json
import re

import numpy as np
import pytest

import hydrogeo as hg

pytestmark = pytest.mark.filterwarnings("ignore::hydrogeo.HydrogeoWarning")

OUTLET = "09_Uniao_da_Vitoria"


@pytest.fixture(scope="module")
def run(data, tmp_path_factory):
    """The data's own project file, with the ensemble and all the flow gauges."""
    inputs, folder = (data / "iguacu").as_posix(), tmp_path_factory.mktemp("iguaçu")
    text = (data / "iguacu" / "project.toml").read_text("utf-8")
    text = text.replace("[flow]", '[flow]\nstations = "flow_gauges.csv"')
    text = re.sub(r'"(\w+\.(csv|tif))"', rf'"{inputs}/\1"', text)
    text = text.replace('kind = "hybrid"', 'kind = "ensemble"') + "\n[network]\n"
    (folder / "project.toml").write_text(text, "utf-8")
    return hg.open_run(hg.run(folder / "project.toml", folder / "run", progress=False).folder)


def test_skill_at_the_outlet_and_at_gauges_that_were_left_out(run):
    assert run.default_model == "ensemble"
    scores = run.table("metrics").query("period == 'test'").set_index("model")["nse"]
    assert scores["ensemble"] >= 0.90
    assert scores["ensemble"] > scores["gr4j"]

    rows = run.table("network/leave_one_out").query("period == 'test' and site != @OUTLET")
    medians = rows.groupby("way")["nse"].median()
    assert len(rows.query("way == 'left-out'")) == 5
    assert medians["left-out"] >= 0.81
    assert medians["left-out"] > medians.drop("left-out").max()


def test_no_site_has_less_water_than_the_sites_above_it(run):
    """In any water year. A month may have, when a flood is still on its way."""
    yearly_m3s = run.flows().resample(time="YS-SEP").mean().to_pandas()[1:-1]
    above_m3s = yearly_m3s.T.groupby(run.sites["downstream"]).sum().T
    assert above_m3s.shape == (23, 3)
    assert (yearly_m3s[above_m3s.columns] > above_m3s).all(axis=None)


def test_both_studies_stand_on_the_runs_model_and_agree_with_the_gauges(run, tmp_path):
    design = hg.design(run.folder, tmp_path / "design", progress=False)
    supply = hg.availability(run.folder, tmp_path / "supply", progress=False)
    manifests = (json.loads((tmp_path / f / "run.json").read_bytes()) for f in ("design", "supply"))
    assert all(run.default_model in each["facts"]["Model"] for each in manifests)
    for study in (design, supply):
        assert any(text.startswith("From the run: The unit of the rain") for text in study.warnings)

    floods = design.tables["floods"].query("return_period == 10").set_index("site")
    curves = design.tables["flow_frequency"].query("return_period == 10 and source == 'observed'")
    assert len(curves) == 5
    np.testing.assert_allclose(floods["largest_m3s"][curves["site"]], curves["estimate"], rtol=0.2)

    observed_m3s = run.table("network/observed").set_index("date")
    means = supply.tables["summary"].query("statistic == 'Mean'").set_index("site")["estimate"]
    np.testing.assert_allclose(means[observed_m3s.columns], observed_m3s.mean(), rtol=0.15)
