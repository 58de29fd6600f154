import hashlib
import json
import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rioxarray
import xarray as xr

import hydrogeo as hg
from hydrogeo.cli import main


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "mi año"
    with pytest.raises(SystemExit, match="0"):
        main(["demo", "--out", str(folder)])
    return folder


def test_the_terrain_files_agree(demo):
    layers = gpd.list_layers(demo / "basin.gpkg")["name"]
    assert set(layers) == {
        *("basin", "outlet", "streams", "longest_path", "hrus", "thiessen"),
        *("subbasins", "reaches", "sites"),
    }
    areas_km2 = {
        name: gpd.read_file(demo / "basin.gpkg", layer=name).to_crs(6933).area.sum() / 1e6
        for name in ("basin", "hrus", "thiessen")
    }
    table = pd.read_csv(demo / "hrus.csv")
    assert [*areas_km2.values(), table["area_km2"].sum()] == pytest.approx([147.4] * 4, abs=0.1)
    with rioxarray.open_rasterio(demo / "hrus.tif") as ids:
        cells = np.bincount(ids.values.ravel())[1:]
    np.testing.assert_allclose(cells / cells.sum(), table["area_km2"] / 147.4, rtol=2e-3)


def test_the_cube_and_the_forcing_agree(demo):
    rain = xr.load_dataset(demo / "rain.nc", decode_coords="all")
    forcing = xr.load_dataset(demo / "forcing.nc")
    assert rain["pr"].dims == ("time", "y", "x")
    assert {forcing[name].dims for name in ("pr", "tas", "pet")} == {("time", "hru")}
    for dataset in (rain, forcing):
        assert (dataset["time_bnds"][:, 0] == dataset["time"]).all()
        assert (dataset["time_bnds"].diff("bnds") == np.timedelta64(1, "D")).all()
    basin = gpd.read_file(demo / "basin.gpkg", layer="basin").to_crs(rain.rio.crs)
    from_cube = rain["pr"].rio.clip(basin.geometry).mean(("y", "x"))
    np.testing.assert_allclose(from_cube, hg.basin_mean(forcing["pr"]), rtol=0.02, atol=0.1)


def test_the_scores_follow_from_the_tables(demo):
    metrics = pd.read_csv(demo / "metrics.csv").query("period == 'test'").set_index("model")
    flows = pd.read_csv(demo / "hydrographs.csv", index_col="date")["2012-10-01":].dropna()
    floods = pd.read_csv(demo / "events.csv").query("period == 'test'").dropna()
    pairs = {name: (flows["observed"], flows[name]) for name in ("ensemble", "gr4j", "narx")}
    pairs |= {name: (rows["observed"], rows["simulated"]) for name, rows in floods.groupby("model")}
    assert set(pairs) == set(metrics.index)
    for name, (observed, simulated) in pairs.items():
        nse = 1 - ((simulated - observed) ** 2).sum() / ((observed - observed.mean()) ** 2).sum()
        assert (metrics.loc[name, "nse"], metrics.loc[name, "n"]) == pytest.approx(
            (nse, len(observed))
        )
    assert metrics["lead"].isna().all()
    assert (metrics["nse"][["ensemble", "gr4j", "narx"]] > 0.8).all()
    assert metrics["nse"]["huites"] > metrics["nse"]["mean-event"] + 0.2


def test_the_report_leads_with_the_ensemble_and_its_balance_ends_in_its_flow(demo):
    assert "ensemble simulates the flow" in (demo / "report.html").read_text(encoding="utf-8")
    balance = xr.load_dataset(demo / "models" / "ensemble" / "water_balance.nc")
    flow_m3s = (balance["stores_flow"] + balance["network"]) * balance["area_km2"].sum() / 86.4
    simulated = pd.read_csv(demo / "hydrographs.csv")["ensemble"]
    np.testing.assert_allclose(flow_m3s, simulated, rtol=1e-4, atol=1e-4)


def test_saved_models_give_the_tables_from_the_saved_forcing(demo):
    forcing = xr.load_dataset(demo / "forcing.nc")
    flows, floods = pd.read_csv(demo / "hydrographs.csv"), pd.read_csv(demo / "events.csv")
    expected = {name: flows[name] for name in ("ensemble", "gr4j", "narx")}
    expected["huites"] = floods.query("model == 'huites'")["simulated"]
    for name, values in expected.items():
        simulated = hg.models.load_model(demo / "models" / name).predict(forcing)
        np.testing.assert_allclose(simulated.values.ravel(), values, rtol=1e-6)


def test_the_manifest_lists_inputs_and_outputs(demo):
    manifest = json.loads((demo / "run.json").read_text(encoding="utf-8"))
    assert (manifest["format_version"], manifest["complete"], manifest["seed"]) == (3, True, 0)
    dem = demo / "inputs" / "dem.tif"
    assert manifest["input_sha256"][dem.as_posix()] == hashlib.sha256(dem.read_bytes()).hexdigest()
    on_disk = {file.relative_to(demo).as_posix() for file in demo.rglob("*") if file.is_file()}
    others = {name for name in on_disk - set(manifest["files"]) if not name.startswith("inputs/")}
    assert others == {"project.toml", "run.json"}


def test_the_report_is_one_page_that_says_what_is_synthetic(demo):
    page = (demo / "report.html").read_text(encoding="utf-8")
    assert "The terrain is real" in page
    assert "are synthetic" in page
    assert page.count("<img") >= 7
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )


def test_the_demo_never_overwrites_an_edit(project, command):
    edited = project(("aspect = 4", "aspect = 8"))
    code, _, error = command("demo", "--out", edited.parent)
    assert (code, "is not the demo's own" in error) == (2, True)
    assert "aspect = 8" in edited.read_text(encoding="utf-8")


def test_the_ungauged_intake_lies_between_the_gauges_above_it_and_the_outlet(demo):
    mean_m3s = pd.read_csv(demo / "network" / "ensemble.csv", index_col="date").mean()
    assert mean_m3s["upper"] + mean_m3s["tributary"] < mean_m3s["intake"] < mean_m3s["outlet"]
    scores = pd.read_csv(demo / "network" / "leave_one_out.csv")
    assert (scores.query("period == 'test' and way == 'left-out'")["nse"] > 0.7).all()
