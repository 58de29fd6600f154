"""Scenarios, on a synthetic snowy basin."""

import numpy as np
import pandas as pd
import pytest

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from tests import synthetic
from tests.workflows.lumped import DATES


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenario")
    weather = synthetic.forcing().isel(hru=0)[["pr", "tas"]].to_dataframe().rename_axis("date")
    table = pd.DataFrame(
        {"rain": weather["pr"], "tmax": weather["tas"] - 5, "tmin": weather["tas"] - 15}
    )
    table["flow"] = hg.models.run_gr4j(table["rain"], 0 * table["rain"] + 2, [250, 0, 60, 1.7])
    table.round(2).to_csv(folder / "basin.csv")
    (table.round(2) * [0.8, 1, 1, 1] + [0, 3, 3, 0]).to_csv(folder / "changed.csv")
    (folder / "project.toml").write_text(
        '[basin]\narea_km2 = 86.4\nlat = 40\n[rain]\nseries = "basin.csv"\n[temperature]\n'
        f'tmax = "basin.csv"\ntmin = "basin.csv"\n[flow]\nseries = "basin.csv"\n[split]\n{DATES}\n'
        '[[model]]\nkind = "hybrid"\nmembers = 2\n'
    )
    with ignoring_warnings():
        return hg.run(folder / "project.toml", folder / "run", progress=False).folder


def test_no_change_gives_the_runs_own_flows(folder, tmp_path):
    with ignoring_warnings():
        hg.predict(folder, out=tmp_path / "same", rain_factor=1, temperature_shift_c=0)
    made, own = (pd.read_csv(each / "hydrographs.csv") for each in (tmp_path / "same", folder))
    assert made[["date", "hybrid", "gr4j"]].equals(own[["date", "hybrid", "gr4j"]])


def test_a_scenario_equals_changing_the_files(folder, tmp_path, command):
    changes = "--rain-factor", "0.8", "--temperature-shift", "3"
    code, _, error = command("predict", folder, *changes, "--out", tmp_path / "out")
    assert (code, "temperature (°C) is outside the training range" in error) == (0, True)
    files = dict.fromkeys(("rain", "tmax", "tmin", "flow"), folder.parent / "changed.csv")
    with ignoring_warnings():
        by_hand = hg.predict(folder, **files)
    made, months = (pd.read_csv(tmp_path / "out" / f"{n}.csv") for n in ("hydrographs", "scenario"))
    np.testing.assert_allclose(made["hybrid"], by_hand.hydrographs["hybrid"], rtol=1e-5)
    assert (months.query("model == 'gr4j'")["change_pct"] < -20).all()
    assert "from the baseline" in (tmp_path / "out" / "report.html").read_text("utf-8")

    flows = by_hand.hydrographs
    error_pct = 100 * (flows["hybrid"].sum() / flows["observed"].sum() - 1)
    assert by_hand.metrics.set_index("model")["pbias"]["hybrid"] == pytest.approx(error_pct)


def test_a_months_factor_acts_from_that_month_on(folder):
    with ignoring_warnings():
        made = hg.predict(folder, rain_factor=[1, 1, 1, 1, 1, 2, 1, 1, 1, 1, 1, 1], models=["gr4j"])
    ratio = made.hydrographs.set_index("date")["gr4j"] / made.baseline.set_index("date")["gr4j"]
    assert (ratio[:"2000-05"] == 1).all()
    assert ratio["2000-06"].max() > 1.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "Give the new rain"),
        ({"rain_factor": -10}, "no percentage"),
        ({"rain_factor": [1, 2]}, "or twelve"),
        ({"temperature_shift_c": 25}, "Give the change"),
    ],
)
def test_a_scenario_that_cannot_be_meant_is_refused(folder, changes, message):
    with pytest.raises(hg.InputError, match=message):
        hg.predict(folder, **changes)
