"""`hydrogeo train` on a synthetic collection of GR4J rivers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.core.netcdf import save_dataset
from hydrogeo.models.training import procedure
from hydrogeo.models.training.collection import read_basins, read_recipe
from hydrogeo.workflows.train import train

pytest.importorskip("tensorflow")

RECIPE = """networks = 1
units = 8
steps = 60
[[collection]]
file = "ríos.nc"
hide_flow = [2002-01-01, 2002-06-30]
"""


def collection():
    """Ten basins of 86.4 km², so that 1 mm a day is 1 m³/s."""
    time = pd.date_range("2000-01-01", "2002-12-31")
    rain_mm = np.random.default_rng(0).gamma(0.3, 13, (10, len(time)))
    pet_mm = np.tile(3 + np.sin(np.arange(len(time)) / 58.1), (10, 1))
    flow = [
        hg.models.run_gr4j(*each, [300, 0, 70, 1.4]) for each in zip(rain_mm, pet_mm, strict=True)
    ]
    series = {"pr": rain_mm, "pet": pet_mm, "flow": np.array(flow)}
    coords = {"time": time, "basin": list("abcdefghij"), "area_km2": ("basin", np.full(10, 86.4))}
    return xr.Dataset({name: (("basin", "time"), each) for name, each in series.items()}, coords)


def write_recipe(folder, data, text=RECIPE):
    save_dataset(data, folder / "ríos.nc")
    (folder / "recipe.toml").write_text(text, encoding="utf-8")
    return folder / "recipe.toml"


def test_it_learns_resumes_exactly_and_never_sees_hidden_flow(tmp_path, command, monkeypatch):
    data = collection()
    recipe = write_recipe(tmp_path, data)
    monkeypatch.setattr(procedure, "STEPS_BETWEEN_CHECKPOINTS", 30)
    code, printed, _ = command("train", recipe, "--out", tmp_path / "whole")
    assert (code, "unseen" in printed) == (0, True)
    scores = pd.read_csv(tmp_path / "whole" / "scores.csv", dtype={"basin": str})
    unseen = scores.query("set == 'unseen' and model == 'regional'").set_index("basin")["nse"]
    assert len(unseen) == 2
    assert unseen.min() > 0.6

    # The weights give the same through the public model.
    basin = data.sel(basin=unseen.index[0])
    forcing = hg.lumped_forcing(basin["pr"], 86.4, pet=basin["pet"])
    with ignoring_warnings():
        flow = hg.models.Regional(weights=tmp_path / "whole" / "regional.npz").predict(forcing)
    days = (data["time.year"] == 2001) | (data["time"] > np.datetime64("2002-06-30"))
    nse = hg.scores.score(basin["flow"][days], flow[days])["nse"]
    assert nse == pytest.approx(unseen.iloc[0], abs=1e-3)

    data["flow"].loc[:, "2002-01-01":"2002-06-30"] *= 3
    data["flow"].loc[unseen.index.tolist()] *= 0.5
    write_recipe(tmp_path, data)
    with monkeypatch.context() as stopping:
        stopping.setattr(procedure, "note", lambda _: (_ for _ in ()).throw(KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            train(recipe, tmp_path / "stopped")
    train(recipe, tmp_path / "stopped", progress=False)
    whole, stopped = (np.load(tmp_path / name / "regional.npz") for name in ("whole", "stopped"))
    with whole, stopped:
        for name in whole:
            np.testing.assert_array_equal(stopped[name], whole[name])

    with pytest.raises(hg.OutputError, match="other data or settings"):
        train(recipe, tmp_path / "whole")
    with pytest.raises(hg.OutputError, match="holds other files"):
        train(recipe, tmp_path)


@pytest.mark.parametrize(
    ("change", "text"),
    [
        (lambda d: d.drop_vars("pet"), "lacks pet"),
        (lambda d: d.assign(tas=d["pet"] + 290), "tas runs from 292.*°C"),
        (lambda d: d.assign(flow=d["flow"] * 1000), "times its rain.*m³/s"),
        (lambda d: d.assign(flow=d["flow"].assign_attrs(units="mm/day")), "flow is in mm/day"),
        (lambda d: d.assign(pr=d["pr"][0]), "pr must be numbers by basin and time"),
        (lambda d: d.resample(time="MS").mean(), "one row for each day"),
        (lambda d: d.isel(basin=slice(5)), "leaves 4 basins"),
        (lambda d: d.assign_coords(basin=list("aacdefghij")), "given twice: ríos/a"),
    ],
)
def test_a_collection_that_cannot_be_used_is_refused(tmp_path, change, text):
    with pytest.raises(hg.InputError, match=text):
        train(write_recipe(tmp_path, change(collection())), tmp_path / "out", progress=False)
    assert not (tmp_path / "out").exists()


def test_a_basin_with_too_little_flow_is_named_and_left_out(tmp_path):
    data = collection()
    data["flow"].loc["c", "2001-03-01":] = np.nan
    recipe = read_recipe(write_recipe(tmp_path, data, "unseen_share = 0\n" + RECIPE))
    with pytest.warns(hg.HydrogeoWarning, match="left out.*: c."):
        assert len(read_basins(recipe, tmp_path)) == 9
