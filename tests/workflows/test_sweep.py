import tomllib

import pandas as pd
import pytest
from distributed import LocalCluster

import hydrogeo as hg
from hydrogeo.config.models import sweep_settings
from hydrogeo.workflows import sweep as sweeping
from tests.workflows.lumped import write_lumped

GRID = '[sweep]\nkind = ["mlp", "narx"]\nhidden = [1, [2, 2]]\nfeedback_lags = [1, 2]\nrestarts = 1\nepochs = 10'


def test_the_studys_preset():
    table = pd.DataFrame(sweep_settings({"preset": "peru"}))
    assert table.groupby(["kind", table["training"].fillna("")]).size().tolist() == [1080, 900, 900]
    assert len(table) == 2880


def test_validation_picks_and_the_best_repeats(tmp_path, command):
    path = write_lumped(tmp_path, GRID)
    code, printed, _ = command("sweep", path, "--out", tmp_path / "s", "--jobs", 2)
    table, metrics = (pd.read_csv(tmp_path / "s" / name) for name in ("sweep.csv", "metrics.csv"))
    assert (code, len(table), "gr4j" in printed) == (0, 6, True)
    assert table.query("stable")["validation_nse"].is_monotonic_decreasing
    best = metrics.query("model == 'best' and period == 'validation'")
    assert best["nse"].item() == pytest.approx(table["validation_nse"][0])
    assert (
        tomllib.loads((tmp_path / "s" / "best.toml").read_text())["model"][0]["kind"]
        == table["kind"][0]
    )
    assert (tmp_path / "s" / "effects.png").read_bytes().startswith(b"\x89PNG")

    with LocalCluster(
        host="127.0.0.1", processes=False, dashboard_address="127.0.0.1:0", protocol="tcp://"
    ) as cluster:
        series = pd.read_csv(tmp_path / "basin.csv", index_col=0)
        series.loc["2008":, "flow"] *= 3
        series.to_csv(tmp_path / "basin.csv")
        hg.sweep(path, tmp_path / "c", scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "c" / "sweep.csv").drop(columns="seconds"),
        table.drop(columns="seconds"),
    )


def test_it_resumes_and_trains_only_what_is_new(tmp_path, monkeypatch):
    path, out, tried, real = (
        write_lumped(tmp_path, GRID),
        tmp_path / "s",
        [],
        sweeping._try_settings,
    )

    def stopping_once(batch, data):
        tried.append(batch)
        if len(tried) == 4:
            raise KeyboardInterrupt
        return real(batch, data)

    monkeypatch.setattr(sweeping, "_try_settings", stopping_once)
    with pytest.raises(KeyboardInterrupt):
        hg.sweep(path, out, jobs=1)
    assert not (out / "sweep.csv").exists()
    with (out / ".hydrogeo-sweep.jsonl").open("a") as journal:
        journal.write('\n{"cut in the mid')
    assert (len(hg.sweep(path, out, jobs=1)), len(tried)) == (6, 7)
    path.write_text(path.read_text().replace("[1, 2]", "[1, 2, 3]"))
    assert (len(hg.sweep(path, out, jobs=1)), len(tried)) == (8, 9)
    path.write_text("seed = 1\n" + path.read_text())
    assert (len(hg.sweep(path, out, jobs=1)), len(tried)) == (8, 17)


@pytest.mark.parametrize(
    ("section", "phrase"),
    [
        (
            f"hidden = {list(range(1, 101))}\nlags = {list(range(50))}\nepochs = {list(range(1, 101))}",
            "500,000 settings .* Shorten",
        ),
        (
            'preset = "peru"\ninputs = ["pr"]\nrestarts = 1000000',
            "960 settings, which would take about .* hours",
        ),
        ("hidden = [2, 900]", "weights.*Lower hidden"),
        ("hiden = [1, 2]", "Did you mean 'hidden'"),
        ('kind = ["ssa"]', "not ssa"),
        ('inputs = [["pr"], ["tas"]]', "needs temperature"),
    ],
)
def test_what_cannot_be_done_is_refused_at_once(tmp_path, section, phrase):
    with pytest.raises(hg.InputError, match=phrase):
        hg.sweep(write_lumped(tmp_path, f"[sweep]\n{section}"), tmp_path / "s", jobs=1)
    assert not (tmp_path / "s").exists()
