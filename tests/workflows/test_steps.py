"""Runs by hours and by months, on synthetic rivers that are exactly GR4H and GR4J."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings
from tests import synthetic
from tests.export import outside
from tests.workflows.lumped import DATES, write_lumped

HYBRID = '[[model]]\nkind = "hybrid"\nmembers = 2\n'
HOURS = pd.date_range("2000-01-01", "2002-12-31 23:00", freq="h")
HOURLY_DATES = (
    "train = [2001-01-01, 2001-09-30]\nvalidation = [2001-10-01, 2001-12-31]\n"
    "test = [2002-01-01, 2002-12-31]"
)


def run(project):
    with ignoring_warnings():
        return hg.open_run(hg.run(project, project.parent / "run", progress=False).folder)


def scores(folder):
    return folder.table("metrics").query("period == 'test'").set_index("model")


def write_hourly(folder, top="", models=HYBRID):
    """Three gauges in the valley. Times end their hours; the flow's clock is 5 h ahead."""
    rng, dem = np.random.default_rng(0), synthetic.raster(synthetic.valley_heights())
    dem.rio.to_raster(folder / "dem.tif")
    storms = np.repeat(rng.gamma(1, 3, HOURS.size // 4) * (rng.random(HOURS.size // 4) < 0.05), 4)
    rain = pd.DataFrame(
        storms[:, None] * rng.uniform(0.7, 1.3, (HOURS.size, 3)), HOURS, list("abc")
    )
    rain.round(2).shift(freq="h").to_csv(folder / "rain.csv", index_label="date")
    places = [synthetic.lonlat(dem, *cell) for cell in ((15, 20), (25, 45), (48, 30))]
    pd.DataFrame(places, list("abc"), ["lon", "lat"]).to_csv(
        folder / "places.csv", index_label="id"
    )
    for name, celsius in {"tmax": 22, "tmin": 14}.items():
        days = HOURS.normalize().unique()
        pd.Series(celsius + np.sin(np.arange(days.size)), days, name=name).to_csv(
            folder / f"{name}.csv"
        )
    flow_mm = hg.models.GR4H()._run(storms, np.full(HOURS.size, 0.14), [200, 0, 40, 3])
    lon, lat = synthetic.lonlat(dem, 52, 30)
    flow = pd.Series(flow_mm * hg.delineate(dem, lon, lat).area_km2 / 3.6, HOURS, name="flow")
    flow.shift(6, freq="h").to_csv(folder / "flow.csv", index_label="date")
    (folder / "project.toml").write_text(
        f'{top}\n[basin]\ndem = "dem.tif"\noutlet = {{ lon = {lon}, lat = {lat} }}\n'
        '[rain]\nseries = "rain.csv"\nstations = "places.csv"\nutc_offset_h = -5\nresolution_m = 2000\n'
        '[temperature]\ntmax = "tmax.csv"\ntmin = "tmin.csv"\n'
        f'[flow]\nseries = "flow.csv"\nutc_offset_h = 0\n[split]\n{HOURLY_DATES}\n{models}'
    )
    return folder / "project.toml", flow


@pytest.fixture(scope="module")
def hourly(tmp_path_factory):
    storms = '[[model]]\nkind = "linear-event"\nhours = 8\noutput_hours = 24\npoints = 3\n'
    storms += "storms_per_year = 40\nwetness = true\n"
    project, flow = write_hourly(tmp_path_factory.mktemp("hours"), models=HYBRID + storms)
    return run(project), flow


def test_hourly_records_make_an_hourly_run_on_one_clock(hourly):
    folder, flow = hourly
    table = folder.table("hydrographs").set_index("date")
    np.testing.assert_allclose(table["observed"], flow, rtol=1e-6)
    assert table.index.equals(HOURS)
    tested = scores(folder)
    assert tested["nse"]["gr4h"] > 0.95
    assert tested["nse"]["hybrid"] > 0.85
    assert folder.table("annual_peaks")["timing_h"].abs().max() <= 1
    assert tested["nse"]["linear-event"] > tested["nse"]["mean-event"] + 0.3
    assert (
        folder.table("events").groupby(["model", "event"])["date"].diff().dropna() == "1h"
    ).all()


def test_hours_add_up_to_the_days_of_a_daily_run(hourly, tmp_path):
    by_day = run(write_hourly(tmp_path, 'step = "day"', models="")[0])
    for name in ("pr", "pet"):
        summed = hourly[0].forcing[name].resample(time="D").sum()
        np.testing.assert_allclose(summed, by_day.forcing[name], rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(hourly[0].rain.resample(time="D").sum(), by_day.rain, 1e-4, 1e-4)


def test_pet_follows_the_sun_by_the_stated_clock(hourly):
    """At 79.6° W and UTC−5, solar noon is at 12:18."""
    by_hour = hourly[0].forcing["pet"][:, 0].groupby("time.hour").mean()
    assert float((by_hour * (by_hour["hour"] + 0.5)).sum() / by_hour.sum()) == pytest.approx(
        12.3, abs=0.02
    )
    assert by_hour.sel(hour=[0, 4, 20]).max() < 1e-6


def test_predict_repeats_an_hourly_run(hourly, tmp_path):
    folder = hourly[0]
    rain = pd.read_csv(folder.folder.parent / "rain.csv", index_col="date")
    rain["2002-06-01 07":].to_csv(tmp_path / "new.csv")
    with ignoring_warnings():
        made = hg.predict(folder.folder, tmp_path / "new.csv", progress=False).hydrographs
    own = folder.table("hydrographs").set_index("date")["2002-06-01 06":]
    np.testing.assert_allclose(made.set_index("date")["hybrid"], own["hybrid"], rtol=1e-4)


def minerve_rain_mm_a_day(folder):
    areas_km2 = pd.read_csv(folder / "stations.csv")["area_km2"]
    table = pd.read_csv(folder / "dataset.csv", skiprows=8, header=None, index_col=0)
    return np.average(table.iloc[:, : len(areas_km2)], axis=1, weights=areas_km2)


@pytest.mark.parametrize("to", ["airgr", "minerve", "wflow", "raven", "neuralhydrology", "geotiff"])
def test_exports_keep_the_hours_and_their_rain(hourly, tmp_path, to):
    folder = hourly[0]
    rain_mm = hg.basin_mean(folder.forcing["pr"]).to_series()
    day = f"{rain_mm.idxmax():%Y-%m-%d}"
    with ignoring_warnings():
        out = hg.export_run(folder.folder, to, tmp_path / to, start=day, end=day, progress=False)
    if to == "geotiff":
        assert len(list(out.glob(f"pr_{day}T*.tif"))) == 24
        return
    read = {
        "airgr": lambda: pd.read_csv(out / "BasinObs.csv")["P"],
        "minerve": lambda: minerve_rain_mm_a_day(out) / 24,
        "wflow": lambda: xr.load_dataset(out / "forcing.nc")["precip"].mean(("y", "x")),
        "raven": lambda: xr.load_dataset(out / "rain.nc")["pr"].mean(("y", "x")) / 24,
        "neuralhydrology": lambda: xr.load_dataset(next(out.glob("time_series/*")))["pr"],
    }
    np.testing.assert_allclose(read[to](), rain_mm[day], rtol=0.1, atol=1e-3)


def test_swat_says_how_to_get_days(hourly, tmp_path):
    with pytest.raises(hg.InputError, match='by hour.*step = "day"'):
        hg.export_run(hourly[0].folder, "swatplus", tmp_path / "swat")


@pytest.mark.outside
def test_raven_runs_by_hours(hourly, tmp_path):
    with ignoring_warnings():
        folder = hg.export_run(hourly[0].folder, "raven", tmp_path / "raven", start="2002")
    outside.call("raven", "model", "-o", f"{tmp_path}/", folder=folder)
    theirs = pd.read_csv(tmp_path / "ForcingFunctions.csv", skipinitialspace=True, index_col=False)
    ours = hg.basin_mean(hourly[0].forcing["pr"]).sel(time="2002")
    np.testing.assert_allclose(theirs["rain [mm/d]"] / 24, ours, rtol=0.1, atol=0.01)


def by_months(folder, *names):
    """Move some columns of the lumped project's file to one of their own, by months."""
    table = pd.read_csv(folder / "basin.csv", index_col="date", parse_dates=True).resample("MS")
    text = (folder / "project.toml").read_text()
    for name in names:
        table[name].agg("mean" if name == "flow" else "sum").to_csv(folder / f"{name}.csv")
        text = text.replace(f'[{name}]\nseries = "basin.csv"', f'[{name}]\nseries = "{name}.csv"')
    (folder / "project.toml").write_text(text)
    return folder / "project.toml"


def test_monthly_records_are_modelled_and_daily_weather_does_better(tmp_path):
    write_lumped(tmp_path, HYBRID + '[[model]]\nkind = "narx"\nrestarts = 3\nensemble = 2')
    from_days = run(by_months(tmp_path, "flow"))
    with_days = scores(from_days)
    assert list(with_days.index) == ["hybrid", "narx", "gr2m"]
    assert (with_days["n"] == 24).all()
    assert with_days["nse"]["hybrid"] > 0.97
    with ignoring_warnings():
        out = hg.export_run(from_days.folder, "airgr", tmp_path / "airgr", progress=False)
    daily = pd.read_csv(tmp_path / "basin.csv")
    np.testing.assert_allclose(pd.read_csv(out / "BasinObs.csv")["P"], daily["rain"], atol=1e-3)

    monthly = scores(run(by_months(tmp_path, "rain", "pet")))
    assert 0.7 < monthly["nse"]["hybrid"] < with_days["nse"]["hybrid"]
    assert (monthly["nse"] > 0.5).all()


def test_a_model_that_cannot_take_the_step_names_one_that_can(tmp_path):
    project = write_lumped(tmp_path, '[[model]]\nkind = "gr4j"', DATES)
    project.write_text('step = "month"\n' + project.read_text())
    with pytest.raises(hg.InputError, match=r"gr4j.*by month\. Use .*gr2m"):
        hg.check(project)
    project.write_text(project.read_text().replace('"month"', '"hour"'))
    with pytest.raises(hg.InputError, match=r"steps of one hour.*by day"):
        hg.check(project)
