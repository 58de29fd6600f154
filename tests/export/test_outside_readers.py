"""Other people's programs read the files of synthetic runs."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from tests import synthetic
from tests.export import outside, storm


def cf_faults(path, tmp_path):
    runner = pytest.importorskip("compliance_checker.runner")
    runner.CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.json"
    runner.ComplianceChecker.run_checker(
        str(path), ["cf:1.11"], 0, "strict", output_filename=str(report), output_format="json"
    )
    found = json.loads(report.read_text())["cf:1.11"]
    assert found["possible_points"] > 50
    return [check for check in found["all_priorities"] if check["value"][0] < check["value"][1]]


@pytest.mark.parametrize("name", ["rain.nc", "forcing.nc"])
def test_a_run_passes_the_cf_checker(run, tmp_path, name):
    assert cf_faults(run / name, tmp_path) == []


@pytest.mark.parametrize("name", ["hms/precipitation.nc", "wflow/forcing.nc", "raven/rain.nc"])
def test_an_export_passes_the_cf_checker(exported, tmp_path, name):
    to, file = name.split("/")
    assert cf_faults(exported(to) / file, tmp_path) == []


@pytest.mark.outside
def test_raven_gets_the_wet_day_the_temperature_and_the_flow(divided_run, export, tmp_path):
    days = outside.run_raven(export(divided_run, "raven"), tmp_path)
    assert list(days.index) == list(storm.DAYS)
    wet_mm = storm.WET_VOLUME / storm.area_km2(divided_run)
    np.testing.assert_allclose(days["pr"], wet_mm * (storm.DAYS == storm.WET_DAY), rtol=0.005)
    height_m = pd.read_csv(divided_run / "morphometry.csv")["mean_elevation_m"].item()
    extremes = days[["temp_daily_max [C]", "temp_daily_min [C]"]]
    np.testing.assert_allclose(
        extremes, storm.lapsed(np.c_[storm.TMAX, storm.TMIN], height_m), 1e-4
    )
    np.testing.assert_allclose(days.filter(like="(observed)").squeeze(), storm.FLOW)


@pytest.mark.outside
@pytest.mark.parametrize(("hru", "share"), [(1, 1), (2, 0)])
def test_raven_puts_the_rain_on_the_northern_hru(run, export, tmp_path, hru, share):
    folder = export(run, "raven")
    with (folder / "model.rvi").open("a") as file:
        file.write(":CustomOutput DAILY AVERAGE PRECIP BY_HRU\n")
    outside.run_raven(folder, tmp_path)
    rain = pd.read_csv(next(tmp_path.glob("PRECIP*ByHRU.csv")), skiprows=1).iloc[:, 1 + hru]
    hru_km2 = pd.read_csv(run / "hrus.csv")["area_km2"][hru - 1]
    assert rain.sum() * hru_km2 == pytest.approx(share * storm.WET_VOLUME, rel=0.005)


@pytest.mark.outside
def test_raven_runs_a_run_of_format_1(export, tmp_path):
    with pytest.warns(hg.HydrogeoWarning, match="no Tmax or Tmin"):
        days = outside.run_raven(export(storm.FROZEN, "raven"), tmp_path)
    ours = hg.basin_mean(xr.load_dataset(storm.FROZEN / "forcing.nc")["tas"])
    np.testing.assert_allclose(days["temp [C]"], ours, atol=1e-3)


@pytest.mark.outside
def test_neuralhydrology_loads_it_and_trains_on_two_spans(copy, run, export, tmp_path):
    with ignoring_warnings():
        folder = export(storm.with_manifest(copy, split=storm.DIVIDED_SPLIT), "neuralhydrology")
    series, samples = outside.load_in_neuralhydrology(folder, tmp_path, 5)
    assert list(series.index[series["pr"] > 0]) == [storm.WET_DAY]
    assert series["area_km2"].iloc[0] == pytest.approx(storm.area_km2(run))
    assert samples == 16 + 15 - 4  # the first four days have no whole window


@pytest.mark.outside
def test_a_large_geotiff_is_a_valid_cog(run, export, tmp_path):
    alone = storm.copy_of(run, tmp_path, ["forcing.nc", "hrus.tif", "hydrographs.csv"])
    gauges = synthetic.random_gauges(days=1)
    hg.write_cube(hg.interpolate(gauges, hg.Grid.covering(gauges, 40), "idw"), alone / "rain.nc")
    with ignoring_warnings():
        path = export(alone, "geotiff") / "pr_2000-01-01.tif"
    assert "is a valid cloud" in outside.call("rio", "cogeo", "validate", "--strict", path)
