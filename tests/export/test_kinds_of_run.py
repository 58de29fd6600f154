"""Synthetic runs that lack something export as far as they can, and say what is left."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from hydrogeo.export.formats import FORMATS
from tests.export import readers, storm
from tests.export.storm import FROZEN

MONTHS = pd.date_range("2003-12-01", "2004-03-01", freq="MS")


@pytest.fixture
def lumped_run(run, tmp_path):
    """One HRU with no place, and no maps."""
    kept = ("forcing.nc", "hydrographs.csv", "run.json")
    copy = storm.copy_of(run, tmp_path, [f.name for f in run.iterdir() if f.name not in kept])
    unknown = dict.fromkeys(("lon", "lat", "elevation_m"), ("hru", [np.nan]))
    storm.edit(copy / "forcing.nc", lambda forcing: forcing.isel(hru=[0]).assign_coords(unknown))
    return copy


@pytest.fixture(scope="module")
def monthly_rain(tmp_path_factory):
    """Rain alone, by month, over a box."""
    box = [storm.WET_LON - 0.02, storm.WET_LAT - 0.02, storm.WET_LON + 0.01, storm.WET_LAT + 0.01]
    rain = f"{storm.SECTIONS['rain']}\nbox = {box}"
    return storm.run(tmp_path_factory.mktemp("monthly"), rain, days=MONTHS)


@pytest.mark.parametrize("to", FORMATS)
def test_a_run_of_format_1(export, to):
    period = {"start": "2000-01-01", "end": "2000-01-03"}
    if to in ("swatplus", "swat2012", "raven"):
        with pytest.warns(hg.HydrogeoWarning, match="no Tmax or Tmin.*again with this release"):
            folder = export(FROZEN, to, **period)
    else:
        with ignoring_warnings():
            folder = export(FROZEN, to, **period)
    assert len(list(folder.iterdir())) > 2
    assert not list(folder.glob("tmp*"))
    assert to != "raven" or "TEMP_AVE" in (folder / "model.rvt").read_text()


def test_neuralhydrology_takes_the_runs_split(export):
    text = (export(FROZEN, "neuralhydrology") / "config.yml").read_text()
    assert 'validation_start_date: "01/10/2001"\nvalidation_end_date: "31/03/2002"' in text


def test_neuralhydrology_trains_on_several_spans_and_tests_on_the_longest(copy, export):
    storm.with_manifest(copy, split=storm.DIVIDED_SPLIT)
    with pytest.warns(hg.HydrogeoWarning, match="only the longest of the run's test spans"):
        text = (export(copy, "neuralhydrology") / "config.yml").read_text()
    assert 'train_start_date:\n  - "25/12/2003"\n  - "20/02/2004"\n' in text
    assert 'test_start_date: "25/01/2004"\ntest_end_date: "19/02/2004"' in text

    with pytest.warns(hg.HydrogeoWarning, match="divides them anew"):
        text = (export(copy, "neuralhydrology", start="2004-02") / "config.yml").read_text()
    assert 'train_start_date: "01/02/2004"\ntrain_end_date: "17/02/2004"' in text
    with pytest.warns(hg.HydrogeoWarning, match="No config.yml .* only 5 of the days"):
        assert not (export(copy, "neuralhydrology", start="2004-03") / "config.yml").exists()


def test_a_run_that_applied_no_lapse_rate_exports_none(copy, export):
    places = pd.read_csv(copy / "stations" / "tmax_places.csv").assign(elevation_m=np.nan)
    places.to_csv(copy / "stations" / "tmax_places.csv", index=False)
    storm.edit(copy / "forcing.nc", lambda forcing: forcing["tas"].values.fill(12))
    np.testing.assert_allclose(xr.load_dataset(export(copy, "wflow") / "forcing.nc")["temp"], 12)


def test_a_forcing_with_gauges_predictors_and_attributes(copy, export):
    def enriched(forcing):
        return forcing.assign(
            pr_gauges=(("time", "gauge"), np.ones((len(storm.DAYS), 2))),
            predictor_nino=("time", np.full(len(storm.DAYS), np.nan)),
        ).assign_coords(gauge_id=("gauge", ["=1+1", "../Río"]), class_1=("hru", [0, 1]))

    storm.edit(copy / "forcing.nc", enriched)
    for to in ("swatplus", "raven", "wflow", "minerve", "neuralhydrology", "airgr"):
        export(copy, to)
    stored = xr.open_zarr(export(copy, "zarr") / "forcing.zarr")
    xr.testing.assert_equal(stored, xr.load_dataset(copy / "forcing.nc"))


def test_a_lumped_run_with_a_place(lumped_run, export):
    place = {"lon": storm.WET_LON, "lat": storm.WET_LAT, "elevation_m": 450.0}
    known = {name: ("hru", [value]) for name, value in place.items()}
    storm.edit(lumped_run / "forcing.nc", lambda forcing: forcing.assign_coords(known))
    for to in ("swatplus", "minerve"):
        wet = readers.RAIN[to][1](export(lumped_run, to)).query("mm != 0")
        assert wet[["x", "y"]].values[0] == pytest.approx([storm.WET_X, storm.WET_Y], abs=2)


@pytest.mark.parametrize("to", ["swatplus", "swat2012", "minerve"])
def test_a_lumped_run_is_one_station(lumped_run, export, to):
    with pytest.warns(
        hg.HydrogeoWarning, match="no lon, lat, elevation_m, so that is written as 0"
    ):
        rain = readers.RAIN[to][1](export(lumped_run, to))
    ours = xr.load_dataset(lumped_run / "forcing.nc")["pr"][:, 0]
    np.testing.assert_allclose(rain["mm"], ours, atol=0.001)


def test_a_lumped_run_gives_its_series(lumped_run, export):
    ours = xr.load_dataset(lumped_run / "forcing.nc")["tas"][:, 0]
    theirs = [
        pd.read_csv(export(lumped_run, "airgr") / "BasinObs.csv")["T"],
        xr.load_dataset(export(lumped_run, "neuralhydrology") / "time_series/Rio_Seco.nc")["tas"],
        xr.open_zarr(export(lumped_run, "zarr") / "forcing.zarr")["tas"][:, 0],
    ]
    np.testing.assert_allclose(theirs, [ours] * 3, atol=1e-4)


@pytest.mark.parametrize("to", ["raven", "wflow", "hms", "geotiff"])
def test_a_lumped_run_has_no_grid(lumped_run, export, to):
    with pytest.raises(hg.InputError, match="needs gridded rain.*a DEM"):
        export(lumped_run, to)


def test_rain_alone(run, tmp_path, export):
    alone = storm.copy_of(run, tmp_path, ["forcing.nc", "hrus.tif", "hydrographs.csv"])
    for to in ("raven", "airgr", "neuralhydrology"):
        with pytest.raises(hg.InputError, match=r"no forcing.nc. Add \[basin\]"):
            export(alone, to)
    for to in ("swatplus", "wflow"):
        with pytest.warns(hg.HydrogeoWarning) as said:
            wet = readers.RAIN[to][1](export(alone, to)).query("mm != 0")
        assert "export has none" in str(said[-1].message)
        assert wet[["x", "y", "mm"]].values[0] == pytest.approx(
            [storm.WET_X, storm.WET_Y, 80], abs=2
        )


def test_months(monthly_rain, export):
    february, march = MONTHS[2:]
    with ignoring_warnings():
        folders = {to: export(monthly_rain, to) for to in ("hms", "minerve", "geotiff")}
    for name in ("hms netcdf", "hms ascii", "geotiff"):
        to, read = readers.RAIN[name]
        wet = read(folders[to]).query("mm != 0")
        assert wet[["start", "mm"]].values.tolist() == [[february, storm.WET_MM]]
    assert list(readers.ascii_periods(folders["hms"]))[2][1:] == (february, march)
    rates = readers.minerve_dataset(folders["minerve"]).sum(axis=1)
    assert rates[rates > 0].to_dict() == {march: pytest.approx(storm.WET_MM / 29, abs=1e-4)}


def test_a_basin_by_months(tmp_path, export):
    flow = pd.Series(2.0, MONTHS)
    run = storm.run(tmp_path, "basin", "rain", "flow", days=MONTHS, flow=flow)
    with pytest.warns(hg.HydrogeoWarning, match="no temperature or PET"):
        table = pd.read_csv(export(run, "airgr") / "BasinObs.csv")
    assert table["DatesR"][table["P"] > 0].tolist() == ["2004-02-01"]
    seconds = np.array([31, 31, 29, 31]) * 86_400
    np.testing.assert_allclose(table["Qmm"], 2 * seconds / storm.area_km2(run) / 1000, 1e-6)


@pytest.mark.parametrize("to", ["swatplus", "swat2012", "raven", "wflow", "neuralhydrology"])
def test_months_do_not_pass_for_days(monthly_rain, export, to):
    with pytest.raises(hg.InputError, match="needs daily weather.*is by month"):
        export(monthly_rain, to)
