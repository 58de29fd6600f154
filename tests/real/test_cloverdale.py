"""The whole job on the Russian River near Cloverdale, against published and peer figures."""

import html
import json
import re
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hydrogr import ModelGr4j
from pykrige import OrdinaryKriging
from pyproj import Transformer

import hydrogeo as hg
from hydrogeo.config.project import read_project
from hydrogeo.core.errors import handling_warnings
from hydrogeo.pipeline.preparation import prepare

pytestmark = pytest.mark.filterwarnings("ignore::hydrogeo.HydrogeoWarning")


@pytest.fixture(scope="module")
def river(data):
    return data / "russian-river"


@pytest.fixture(scope="module")
def result(river, tmp_path_factory):
    return hg.run(river / "project.toml", tmp_path_factory.mktemp("cloverdale"))


@pytest.fixture(scope="module")
def dem(river):
    return hg.read_dem(river / "hgt" / "*.hgt")


@pytest.fixture(scope="module")
def cloverdale(dem):
    return hg.delineate(dem, lon=-123.0536, lat=38.8794, area_km2=1302.7)


@pytest.fixture(scope="module")
def gauges(river):
    return hg.read_gauges(river / "rain_mm.csv", stations=river / "rain_gauges.csv")


def test_areas(cloverdale, result):
    assert cloverdale.area_km2 == pytest.approx(1302.7, rel=0.01)
    hru_km2 = pd.read_csv(result.folder / "hrus.csv")["area_km2"].sum()
    assert hru_km2 == pytest.approx(cloverdale.area_km2, rel=1e-6)


def test_ukiah_beside_its_confluence(dem):
    assert hg.delineate(dem, -123.195005, 39.195447, 259.6).area_km2 == pytest.approx(
        259.6, rel=0.02
    )
    with pytest.warns(hg.HydrogeoWarning, match="confluence"):
        hg.delineate(dem, -123.195005, 39.195447)


def test_a_missing_tile_is_named(river):
    southern = hg.read_dem(river / "hgt" / "N38*.hgt")
    with pytest.raises(hg.InputError, match="cut by the north edge.*N39W124"):
        hg.delineate(southern, -123.0536, 38.8794, 1302.7)


@pytest.mark.parametrize("method", ["thiessen", "kriging"])
def test_basin_rain(gauges, cloverdale, method):
    with pytest.warns(hg.HydrogeoWarning, match="USC00041312 and USC00043875"):
        cube = hg.interpolate(gauges, hg.Grid.covering(cloverdale, 1000), method).compute()
    assert (cube >= 0).all()
    inside = cube.rio.clip(cloverdale.geometry.to_crs(cube.rio.crs))
    assert 950 < inside.mean() * 365.25 < 1150


def test_the_cube_equals_pykrige(gauges, cloverdale):
    grid, wettest = hg.Grid.covering(cloverdale, 1000), gauges.sortby(gauges.sum("station"))[-20:]
    variogram = hg.Variogram("spherical", range_m=80e3, sill=1.0, nugget=0.1)
    cube = hg.interpolate(wettest, grid, variogram=variogram, clip=False).values
    x, y = Transformer.from_crs(4326, grid.crs, always_xy=True).transform(
        gauges["lon"], gauges["lat"]
    )
    for day, field in zip(wettest.values, cube, strict=True):
        peer = OrdinaryKriging(x, y, day, "spherical", {"range": 80e3, "sill": 1.0, "nugget": 0.1})
        np.testing.assert_allclose(
            field, peer.execute("grid", grid.x, grid.y)[0], rtol=0, atol=1e-3
        )


def test_skill_in_the_test_period(result):
    nse = result.metrics.query("period == 'test'").set_index("model")["nse"]
    assert nse["gr4j"] >= 0.78
    assert nse["narx"] >= 0.78
    assert nse["huites"] >= 0.30
    assert nse[["mean-event", "linear-event"]].notna().all()
    assert hg.models.load_model(result.folder / "models" / "huites").network.count_params() == 1040


def test_the_calibrated_gr4j_equals_hydrogr(result):
    forcing = xr.load_dataset(result.folder / "forcing.nc")
    parameters = hg.models.load_model(result.folder / "models" / "gr4j").summary().values()
    peer = ModelGr4j(dict(zip(("X1", "X2", "X3", "X4"), parameters, strict=True)))
    names = {"precipitation": "pr", "evapotranspiration": "pet"}
    weather = pd.DataFrame(
        {key: hg.basin_mean(forcing[name]).to_series() for key, name in names.items()}
    )
    ours_mm = (
        pd.read_csv(result.folder / "hydrographs.csv")["gr4j"]
        * 86.4
        / forcing["area_km2"].values.sum()
    )
    np.testing.assert_allclose(ours_mm, peer.run(weather)["flow"], rtol=0, atol=1e-5)


def test_the_report_has_every_warning(result):
    page = html.unescape(result.report.read_text(encoding="utf-8"))
    assert any("USC00041312" in warning for warning in result.warnings)
    assert all(warning in page for warning in result.warnings)


def test_scaling_the_test_flow_changes_no_simulated_value(river, result, tmp_path, no_pictures):
    flow = pd.read_csv(river / "flow_m3s.csv", index_col="date")
    flow.loc["2003-10-01":"2015-09-30"] *= 3
    copy = shutil.copytree(river, tmp_path / "copy", ignore=shutil.ignore_patterns("flow_m3s.csv"))
    copy.chmod(0o755)
    flow.to_csv(copy / "flow_m3s.csv")
    scaled = hg.run(copy / "project.toml", tmp_path / "run")
    for name, columns in (("hydrographs", ["gr4j", "narx"]), ("events", ["event", "simulated"])):
        one, other = (pd.read_csv(run.folder / f"{name}.csv") for run in (result, scaled))
        assert not one["observed"].equals(other["observed"])
        pd.testing.assert_frame_equal(one[columns], other[columns], check_exact=True)


@pytest.fixture(scope="module")
def basin_data(result):
    split = hg.samples.Split(**json.loads((result.folder / "run.json").read_text())["split"])
    flow = result.table("hydrographs").set_index("date")["observed"]
    return xr.load_dataset(result.folder / "forcing.nc"), flow, split


def nse_in_test(model, forcing, flow, split):
    simulated = model.fit(forcing, flow, split).predict(forcing, flow)
    observed = (
        flow.to_numpy() if model.task == "simulation" else model.observed(forcing, flow).values
    )
    is_test = split.covers("test", simulated[simulated.dims[0]])
    pair = observed[is_test], simulated.values[is_test]
    if model.task == "forecast":
        return np.array(
            [hg.scores.score(*lead)["nse"] for lead in zip(*map(np.transpose, pair), strict=True)]
        )
    return hg.scores.score(*pair)["nse"]


def test_the_lstm_beats_persistence_at_every_lead(basin_data):
    model = hg.models.LSTM()
    assert (
        nse_in_test(model, *basin_data) > nse_in_test(hg.models.Persistence(), *basin_data)
    ).all()
    assert model.network.count_params() == 7101


def test_huites_with_wetness_beats_its_linear_baseline(basin_data):
    linear = nse_in_test(hg.models.LinearEvent(wetness=True), *basin_data)
    assert nse_in_test(hg.models.Huites(wetness=True), *basin_data) > max(linear, 0.55)


def test_the_hybrid(basin_data):
    (forcing, flow, split), model = basin_data, hg.models.Hybrid()
    assert nse_in_test(model, *basin_data) >= 0.89
    limits = model.interval(forcing).to_dataframe()
    assert (
        0.85
        <= flow.between(limits["lower"], limits["upper"])[split.covers("test", flow.index)].mean()
        <= 0.95
    )
    dry_m3s = model.predict(forcing.assign(pr=0 * forcing["pr"]))
    assert dry_m3s[365:].max() < 0.01 * flow.max()
    assert dry_m3s[-365:].max() < 1


@pytest.mark.parametrize("name", ["linear-event", "huites"])
def test_doubled_rain_reaches_the_lattice(result, basin_data, name):
    forcing = basin_data[0]
    model = hg.models.load_model(result.folder / "models" / name)
    floods = model.predict(forcing)
    doubled = model.flood(forcing.assign(pr=2 * forcing["pr"]), floods["event"].values)
    assert doubled.sum() > 1.5 * floods.sum()


def test_two_training_years_in_inches_are_named_and_do_no_harm(river, result, basin_data, tmp_path):
    weights = gpd.read_file(result.folder / "basin.gpkg", layer="thiessen").set_index("station")
    rain = pd.read_csv(river / "rain_mm.csv", index_col="date")
    rain.loc["1994-10-01":"1996-09-30", weights["weight"].nlargest(3).index] /= 25.4
    copy = shutil.copytree(river, tmp_path / "copy", ignore=shutil.ignore_patterns("rain_mm.csv"))
    copy.chmod(0o755)
    rain.to_csv(copy / "rain_mm.csv")
    warnings = []
    with handling_warnings(warnings.append):
        prepared = prepare(read_project(copy / "project.toml"))
    assert any(re.search(r"1994-1.* to 1996-0.*inches", text) for text in warnings)
    flawed = nse_in_test(
        hg.models.Hybrid(members=4), prepared.forcing, basin_data[1], prepared.split
    )
    assert flawed == pytest.approx(nse_in_test(hg.models.Hybrid(members=4), *basin_data), abs=0.02)
