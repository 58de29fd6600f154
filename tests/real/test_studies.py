"""The studies' models and the hybrid on real basins, in test periods that decided nothing."""

import pandas as pd
import pytest

import hydrogeo as hg

pytestmark = pytest.mark.filterwarnings("ignore::hydrogeo.HydrogeoWarning")


def test_cauquenes_from_its_mean_series(data, tmp_path):
    series = (data / "cauquenes" / "cauquenes_7336001.csv").as_posix()
    indices = [
        (data / "climate-indices" / name).as_posix()
        for name in ("rmm.74toRealtime.txt", "oni.ascii.txt")
    ]
    (tmp_path / "project.toml").write_text(
        f"""
        basin = {{ area_km2 = 622.1, lat = -36.02 }}
        rain.series = "{series}"
        pet.series = "{series}"
        flow = {{ series = "{series}", column = "Qobs_m3s" }}
        predictors.files = {indices}
        model = [
            {{ kind = "ssa" }},
            {{ kind = "ssa", name = "indices", predictors = ["pr", "rmm1", "rmm2", "oni"] }},
            {{ kind = "hybrid", members = 4 }},
        ]
        """
    )
    tested = hg.run(tmp_path / "project.toml", tmp_path / "run").metrics.query("period == 'test'")
    nse = tested.drop_duplicates("model").set_index("model")["nse"]
    assert min(nse["ssa"], nse["indices"]) > nse["climatology"] + 0.1
    assert nse["hybrid"] > nse["gr4j"]
    assert tested.query("model == 'ssa'")["lead"].tolist() == list(range(1, 18))


@pytest.mark.parametrize(
    ("inputs", "least_nse"), [({}, 0.97), ({"inputs": ["radiation", "tmax"]}, 0.85)]
)
def test_eto_networks(data, tmp_path, inputs, least_nse):
    home, away = (data / "eto" / f"siar_{name}.csv" for name in ("AL02", "AL12"))
    metrics = hg.learn_eto(home, data / "eto" / "stations.csv", tmp_path, apply_to=[away], **inputs)
    nse = metrics.pivot_table("nse", "model", "period")
    assert nse["test"][["mlp", "elman", "narx"]].min() >= least_nse
    assert nse["transfer"].notna().all()
    ours = pd.read_csv(tmp_path / "eto.csv", index_col="date").query("period == 'transfer'")
    published = pd.read_csv(away, index_col="date")["eto_mm"]
    assert (ours["penman-monteith"] - published).abs().mean() < 0.1
