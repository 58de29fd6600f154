"""Projects with no flow record, and with a mean temperature alone."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.core.netcdf import save_dataset

PROJECT = """[basin]
area_km2 = 86.4
lon = -84
lat = 36
slope_pct = 5
[rain]
series = "weather.csv"
[temperature]
series = "weather.csv"
[[model]]
kind = "ensemble"
"""
GRIDDED = """[basin]
dem = "dem.tif"
outlet = { lon = -84.1042, lat = 36.5342 }
[rain]
product = "chirps.nc"
[temperature]
series = "temperature.csv"
[[model]]
kind = "ensemble"
"""


@pytest.fixture
def weather(tmp_path):
    days = pd.date_range("2000-01-01", "2003-12-31", name="date")
    rng = np.random.default_rng(0)
    tas = 13 - 11 * np.cos((days.dayofyear - 15) / 58.1) + rng.normal(0, 3, len(days))
    table = pd.DataFrame({"rain": rng.gamma(0.22, 16, len(days)), "tmean": tas}, days).round(1)
    table.to_csv(tmp_path / "weather.csv")
    return table


def test_a_run_gives_flows_with_an_interval_and_says_that_nothing_was_calibrated(
    tmp_path, weather, write, command
):
    code, _, errors = command("run", write(PROJECT, "project.toml"), "--out", tmp_path / "run")
    assert code == 0
    assert errors.count("Warning:") == errors.count("nothing was calibrated") == 1
    run = hg.open_run(tmp_path / "run")
    assert "metrics" not in run.table_names
    forcing = hg.lumped_forcing(
        weather["rain"], 86.4, tas=weather["tmean"], lon=-84, lat=36, slope_pct=5
    )
    flow = hg.models.Ensemble().predict(forcing)
    np.testing.assert_allclose(run.table("hydrographs")["ensemble"], flow, rtol=1e-3, atol=1e-4)
    assert (run.table("intervals")["upper"] > flow).all()
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert f"gives a mean flow of {flow.mean():.2f} m³/s" in page
    assert "test period" not in page

    weather["2003":].to_csv(new := tmp_path / "new.csv")
    with ignoring_warnings():
        again = hg.predict(tmp_path / "run", new, tas=new, progress=False).hydrographs
    np.testing.assert_allclose(again["ensemble"], flow[-365:], rtol=1e-3)
    with pytest.raises(hg.InputError, match="as tas"):
        hg.predict(tmp_path / "run", new, tmax=new, tmin=new, progress=False)


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        ('"ensemble"', '"narx"', "needs [flow] for 'narx'"),
        ('"ensemble"', '"regional"\nweights = "own.npz"', "own.npz: file not found"),
        ("[[model]]", '[pet]\nmethod = "hargreaves"\n[[model]]', "needs tmax and tmin"),
        ('[temperature]\nseries = "weather.csv"\n', "", "needs PET"),
    ],
)
def test_what_cannot_run_ungauged_is_refused(weather, write, command, old, new, text):
    code, _, errors = command("check", write(PROJECT.replace(old, new), "project.toml"))
    assert (code, text in errors) == (2, True), errors


def test_a_dem_an_outlet_gridded_rain_and_a_temperature_make_a_report(
    tmp_path, demo_inputs, weather, write, command
):
    lon, lat = np.arange(-84.6, -83.7, 0.05), np.arange(36.1, 36.9, 0.05)
    rain_mm = weather["rain"].to_numpy()[:, None, None] * np.ones((lat.size, lon.size))
    coords = {"time": weather.index.values, "lat": lat, "lon": lon}
    grid = xr.DataArray(rain_mm, coords, name="precip", attrs={"units": "mm/day"})
    save_dataset(grid.to_dataset(), tmp_path / "chirps.nc")
    weather["tmean"].to_csv(tmp_path / "temperature.csv")
    shutil.copy(demo_inputs / "inputs" / "dem.tif", tmp_path)
    code, _, errors = command("run", write(GRIDDED, "project.toml"), "--out", tmp_path / "run")
    assert code == 0, errors

    run = hg.open_run(tmp_path / "run")
    flow_m3s = run.table("hydrographs")["ensemble"]
    runoff_ratio = flow_m3s.mean() * 86.4 / 147.4 / weather["rain"].mean()
    assert 0.3 < runoff_ratio < 0.6  # Budyko's curve gives about 0.45 for this climate
    assert (run.table("intervals")["upper"] > flow_m3s).all()
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert f"gives a mean flow of {flow_m3s.mean():.2f} m³/s" in page
