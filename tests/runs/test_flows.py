"""The choice of the default model, and a run's flows and sites as every release stored them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hydrogeo as hg
from hydrogeo.models import GR4J, NARX, Ensemble, Huites, Hybrid
from hydrogeo.runs.flows import choose_default_model

FROZEN = Path(__file__).parents[1] / "frozen"
MODELS = {"storms": Huites(), "narx": NARX(), "hybrid": Hybrid(), "mine": Ensemble()}


def scores(**nse_by_model):
    """Validation scores at one gauge or several, beside test scores that say the opposite."""
    rows = [
        {"model": model, "period": period, "nse": sign * each}
        for model, nse in nse_by_model.items()
        for each in np.atleast_1d(nse)
        for period, sign in (("validation", 1), ("test", -1))
    ]
    return pd.DataFrame(rows)


@pytest.mark.parametrize(
    ("narx", "hybrid", "mine", "chosen"),
    [(0.84, 0.81, 0.80, "mine"), (0.84, 0.82, 0.70, "hybrid"), (0.90, 0.82, 0.80, "narx")],
)
def test_validation_chooses_and_the_safer_models_give_way_only_to_a_clear_lead(
    narx, hybrid, mine, chosen
):
    tables = {"metrics": scores(storms=1, narx=narx, hybrid=hybrid, mine=mine)}
    assert choose_default_model(MODELS, tables) == chosen


def test_on_a_river_every_gauge_counts_among_the_models_that_route():
    tables = dict.fromkeys(["network/narx", "network/hybrid", "network/mine"], pd.DataFrame())
    tables["metrics"] = scores(narx=1, hybrid=0.7, mine=0.9)
    tables["network/metrics"] = scores(narx=[1, 1, 1], hybrid=[0.7, 0.9, -50], mine=[0.9, 0.2, -2])
    assert choose_default_model(MODELS, tables) == "hybrid"


def test_with_no_scores_or_no_simulation():
    assert choose_default_model(MODELS, {}) == "mine"
    assert choose_default_model({"narx": NARX(), "gr4j": GR4J()}, {}) == "narx"
    assert choose_default_model({"storms": Huites()}, {}) is None


@pytest.mark.parametrize("folder", sorted(FROZEN.iterdir()), ids=lambda folder: folder.name)
def test_every_simulation_of_a_stored_run_has_its_flows_by_site(folder):
    run = hg.open_run(folder)
    stored = pd.read_csv(folder / "hydrographs.csv", index_col="date", parse_dates=True)
    (outlet,) = run.sites.index[run.sites["downstream"].isna()]
    assert run.sites["area_km2"][outlet] == pytest.approx(run.forcing["area_km2"].sum())
    assert run.flows().identical(run.flows(run.default_model))
    for name in stored.columns[1:]:
        flows = run.flows(name)
        assert flows.dims == ("time", "site")
        assert flows.attrs["units"] == "m3 s-1"
        assert flows["site"].values.tolist() == run.sites.index.tolist()
        assert flows.indexes["time"].equals(stored.index)
        np.testing.assert_allclose(flows.sel(site=outlet), stored[name], rtol=1e-5, atol=1e-6)


def test_a_lumped_basin_is_one_site_with_its_limits():
    run = hg.open_run(FROZEN / "run-v1-every-model")
    site = run.sites.loc["outlet"]
    assert site["kind"] == "gauge"
    assert (site["lon"], site["lat"]) == pytest.approx((-84.104, 36.534), abs=0.005)
    upper = run.table("intervals").query("model == 'hybrid'")["upper"]
    np.testing.assert_array_equal(run.flows("hybrid")["upper"][:, 0], upper)
    assert "upper" not in run.flows("gr4j").coords
    with pytest.raises(hg.InputError, match="no simulation 'huites'"):
        run.flows("huites")


def test_the_sites_of_a_river_say_where_their_water_goes():
    sites = hg.open_run(FROZEN / "run-v2").sites
    assert list(sites) == ["kind", "lon", "lat", "area_km2", "downstream", "subbasin"]
    assert sites["kind"].to_dict() == dict.fromkeys(sites.index, "gauge") | {"intake": "point"}
    assert sites["downstream"].dropna().to_dict() == {
        "tributary": "intake",
        "upper": "intake",
        "intake": "outlet",
    }
