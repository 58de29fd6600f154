"""Synthetic air that cools by 6.5 °C a km, as grids of several layouts would hold it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo.core.netcdf import save_dataset
from hydrogeo.gridded.temperature_grids import read_temperature_grids
from tests import synthetic

pytestmark = [
    pytest.mark.usefixtures("no_pictures"),
    pytest.mark.filterwarnings("ignore::hydrogeo.HydrogeoWarning"),
]

DAYS = pd.date_range("2001-01-01", "2004-12-31")
SEA_LEVEL_C = pd.Series(30 + 5 * np.sin(np.arange(len(DAYS)) / 58), DAYS)
HEIGHTS_M = 2500 + 8 * (synthetic.valley_heights()[:, :60] - 500)
DEM = synthetic.raster(HEIGHTS_M.astype("f4"))
LON, LAT = synthetic.lonlat(DEM, 52, 30)
PROJECT = f"""
[basin]
dem = "dem.tif"
outlet = {{ lon = {LON}, lat = {LAT} }}
[hru]
elevation_bands = 3
[rain]
series = "rain.csv"
method = "thiessen"
[temperature]
"""
GR4J = '\n[flow]\nseries = "flow.csv"\n[[model]]\nkind = "gr4j"'


def grid(sea_level_c, side=20, units="K"):
    """Cells of `side` by `side` of the DEM's, each as cold as its mean height."""
    heights_m = DEM.reset_coords(drop=True).coarsen(y=side, x=side).mean().rename(y="lat", x="lon")
    values_c = xr.DataArray(sea_level_c.rename_axis("time")) - 0.0065 * heights_m
    return (values_c + 273.15 * (units == "K")).drop_attrs().assign_attrs(units=units)


def save(path, **variables):
    path.unlink(missing_ok=True)
    save_dataset(xr.Dataset(variables), path)
    return path


def on_hrus_c(run, sea_level_c):
    return sea_level_c.to_numpy()[:, None] - 0.0065 * run.hrus.table["elevation_m"].to_numpy()


@pytest.fixture
def project(tmp_path, write):
    DEM.rio.to_raster(tmp_path / "dem.tif")
    rain_mm = pd.Series(np.random.default_rng(0).gamma(0.4, 12, len(DAYS)), DAYS, name="rain")
    rain_mm.to_csv(tmp_path / "rain.csv", index_label="date")
    flow_m3s = 0.005 * rain_mm.ewm(halflife=4).mean().rename("flow")
    flow_m3s.to_csv(tmp_path / "flow.csv", index_label="date")
    save(tmp_path / "both.nc", tasmax=grid(SEA_LEVEL_C + 6), tasmin=grid(SEA_LEVEL_C - 6))
    return lambda keys: write(PROJECT + keys, "project.toml")


@pytest.mark.parametrize(
    "product",
    ['"both.nc"', '"t2m_*.nc"', '{ tmax = "t2m_daily-maximum.nc", tmin = "both.nc" }'],
)
def test_each_hru_has_the_temperature_of_its_own_height(project, tmp_path, product):
    save(tmp_path / "t2m_daily-maximum.nc", t2m=grid(SEA_LEVEL_C + 6, units="degree_Celsius"))
    save(tmp_path / "t2m_daily-minimum.nc", t2m=grid(SEA_LEVEL_C - 6).drop_attrs())
    path = project(f"product = {product}")
    result = hg.run(path, tmp_path / "run")
    assert not [text for text in result.warnings if "temperature" in text]
    run = hg.open_run(result.folder)
    assert np.ptp(run.hrus.table["elevation_m"]) > 400
    for name, above_c in {"tmax": 6, "tmin": -6, "tas": 0}.items():
        expected_c = on_hrus_c(run, SEA_LEVEL_C + above_c)
        np.testing.assert_allclose(run.forcing[name], expected_c, atol=0.06)
    np.testing.assert_allclose(
        run.forcing["pet"], hg.hargreaves(run.forcing["tmax"], run.forcing["tmin"]), rtol=1e-5
    )
    named = product.split('"')[1]
    assert named in hg.check(path)["Temperature"]
    assert named in (run.folder / "report.html").read_text("utf-8")


def test_hours_give_the_days_extremes_and_its_true_mean(tmp_path):
    hours = pd.date_range("2001-01-01", periods=60, freq="h")
    by_hour_c = pd.Series(np.where(hours.hour == 14, 34.0, 10.0) + hours.day, hours)
    path = save(tmp_path / "era5.nc", t2m=grid(by_hour_c))
    cooling_c = 0.0065 * HEIGHTS_M[:20, :20].mean()
    cubes = read_temperature_grids(path)
    for name, expected_c in {"tmax": [35, 36], "tmin": [11, 12], "tas": [12, 13]}.items():
        np.testing.assert_allclose(cubes[name][:, 0, 0] + cooling_c, expected_c, atol=1e-3)
    kept = read_temperature_grids(path, keeps_hours=True)["tas"]
    np.testing.assert_allclose(kept[:, 0, 0] + cooling_c, by_hour_c, atol=1e-3)
    sparse = save(tmp_path / "six.nc", t2m=grid(by_hour_c[::6]))
    assert list(read_temperature_grids(sparse)) == ["tas"]


def test_predict_treats_new_grids_as_the_run_did(project, tmp_path, command):
    run = hg.run(project('product = "both.nc"' + GR4J), tmp_path / "run")
    rain, own = tmp_path / "rain.csv", run.table("hydrographs")["gr4j"]
    warm = hg.predict(run.folder, temperature_shift_c=3).hydrographs["gr4j"]
    assert warm.mean() < 0.99 * own.mean()

    def warmer(name, side):
        extremes = {"tmax": grid(SEA_LEVEL_C + 9, side), "tmin": grid(SEA_LEVEL_C - 3, side)}
        return save(tmp_path / name, **extremes)

    finer = hg.predict(run.folder, rain, temperature_product=warmer("finer.nc", 10))
    np.testing.assert_allclose(finer.hydrographs["gr4j"], warm, rtol=0.01)

    (tmp_path / "dem.tif").unlink()
    same = warmer("same.nc", 20)
    options = ["--rain", rain, "--tmax", same, "--tmin", same, "--out", tmp_path / "new"]
    assert command("predict", run.folder, *options)[0] == 0
    made = pd.read_csv(tmp_path / "new" / "hydrographs.csv")["gr4j"]
    np.testing.assert_allclose(made, warm, rtol=1e-3)

    mean = save(tmp_path / "mean.nc", tas=grid(SEA_LEVEL_C))
    with pytest.raises(hg.InputError, match="The run has Tmax and Tmin"):
        hg.predict(run.folder, rain, temperature_product=mean)


def test_a_changed_grid_is_not_taken_from_the_earlier_run(project, tmp_path):
    path = project('product = "mean.nc"')
    for shift_c in (0, 2):
        save(tmp_path / "mean.nc", tas=grid(SEA_LEVEL_C + shift_c))
        run = hg.open_run(hg.run(path, tmp_path / "run").folder)
        expected_c = on_hrus_c(run, SEA_LEVEL_C + shift_c)
        np.testing.assert_allclose(run.forcing["tas"], expected_c, atol=0.06)


def test_cells_far_larger_than_the_dem_ask_for_their_heights(project, tmp_path):
    cells = {"lat": LAT + np.array([1.0, 0, -1]), "lon": LON + np.array([-1.0, 0, 1])}
    coarse = xr.DataArray(np.full((3, 3), 3000.0), cells)
    save(tmp_path / "gcm.nc", tas=xr.DataArray(SEA_LEVEL_C.rename_axis("time")) - 0.0065 * coarse)
    with pytest.warns(hg.HydrogeoWarning, match="DEM covers less than half"):
        hg.check(project('product = "gcm.nc"'))
    synthetic.raster(coarse.values, LON - 1.5, LAT + 1.5, 1).rio.to_raster(tmp_path / "z.tif")
    run = hg.open_run(hg.run(project('product = "gcm.nc"\ndem = "z.tif"'), tmp_path / "run").folder)
    np.testing.assert_allclose(run.forcing["tas"], on_hrus_c(run, SEA_LEVEL_C), atol=0.01)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('product = "both.nc"\nunits = "C"', "would be 2.. °C"),
        ('product = "both.nc"\nunits = "mm"', "not a unit of temperature"),
        ('product = "both.nc"\ncolumn = "tasmax"', "nor both Tmax and Tmin"),
        ('product = { tmax = "both.nc" }', "both tmax and tmin"),
        ('product = "both.nc"\nstations = "rain.csv"', "no use of stations"),
        ('product = "far.nc"', "does not cover the basin"),
        ('product = "mean.nc"\n[pet]\nmethod = "hargreaves"', "needs tmax and tmin"),
    ],
)
def test_what_cannot_serve_is_refused(project, tmp_path, keys, cause):
    mean = grid(SEA_LEVEL_C)
    save(tmp_path / "mean.nc", tas=mean)
    save(tmp_path / "far.nc", tas=mean.assign_coords(lat=mean["lat"] + 5))
    with pytest.raises(hg.InputError, match=cause):
        hg.check(project(keys))
