"""Each target's units, labels and layout, on a synthetic run."""

import re
import shutil
import subprocess
import tomllib

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import hydrogeo as hg
from hydrogeo.export import hms, swat
from tests.export import readers, storm
from tests.export.storm import DAY, DAYS, FLOW, TMAX, TMIN, lapsed

TMEAN = (TMAX + TMIN) / 2


def test_swatplus_temperature_follows_each_stations_height(exported, run):
    stations = list(readers.swatplus_stations(exported("swatplus"), "tmp"))
    for header, days in stations:
        assert (header["nbyr"], header["tstep"]) == (2, 0)
        assert list(days.index) == list(DAYS)
        np.testing.assert_allclose(days, lapsed(np.c_[TMAX, TMIN], header["elev"]), atol=0.002)
    table = pd.read_csv(exported("swatplus") / "stations.csv")
    mean_m = np.average([header["elev"] for header, _ in stations], weights=table["area_km2"])
    assert mean_m == pytest.approx(
        pd.read_csv(run / "morphometry.csv")["mean_elevation_m"][0], abs=1
    )
    assert np.ptp(table["elevation_m"]) > 80


@pytest.mark.parametrize(("kind", "width"), [("pcp", 5), ("tmp", 10)])
def test_swat2012_engine_files_equal_its_import_text(exported, kind, width):
    folder = exported("swat2012")
    places, series = zip(*readers.swat2012_stations(folder, kind), strict=True)
    heights_m, days = readers.swat2012_engine_file(folder / "engine" / f"{kind}1.{kind}", width)
    assert list(days.index) == list(DAYS)
    np.testing.assert_allclose(days, np.hstack(series), atol=0.051)
    np.testing.assert_allclose(heights_m, np.array(places)[:, 2], atol=0.51)


def test_swat2012_splits_its_files_and_avoids_the_zero_sum(copy, export, monkeypatch):
    def freezing(forcing):
        heights_m = forcing["elevation_m"] - forcing["elevation_m"].mean()
        for name, degrees in {"tmax": 12, "tmin": -12}.items():
            forcing[name][:] = degrees - 0.0065 * heights_m.values

    storm.edit(copy / "forcing.nc", freezing)
    monkeypatch.setattr(swat, "_STATIONS_A_FILE", 50)
    folder = export(copy, "swat2012")
    parts = [readers.swat2012_engine_file(folder / f"engine/tmp{n}.tmp", 10)[1] for n in (1, 2)]
    exact = np.hstack([days for _, days in readers.swat2012_stations(folder, "tmp")])
    assert (exact.round(1).reshape(-1, 2).sum(axis=1) == 0).any()
    assert (np.hstack(parts).reshape(-1, 2).sum(axis=1) != 0).all()
    np.testing.assert_allclose(np.hstack(parts), exact, atol=0.151)


def test_rain_too_wide_for_swat2012s_columns(copy, export):
    storm.edit(copy / "rain.nc", lambda rain: rain.assign(pr=rain["pr"].copy(data=rain["pr"] * 13)))
    with pytest.raises(hg.InputError, match="1,040 mm on 2004-02-29"):
        export(copy, "swat2012")


def test_minerve_labels_temperature_and_flow_by_the_end_of_the_day(exported):
    dataset = readers.minerve_dataset(exported("minerve"))
    assert list(dataset.index) == list(DAYS + DAY)
    flow = dataset.xs(("outlet", "Q", "Flow", "m3/s"), axis=1, level=(0, 4, 5, 6))
    np.testing.assert_allclose(flow.squeeze(), FLOW)
    temperature = dataset.xs(("T", "Temperature", "C"), axis=1, level=(4, 5, 6))
    heights_m = temperature.columns.get_level_values("Z").astype(float).values
    np.testing.assert_allclose(temperature, lapsed(TMEAN.values[:, None], heights_m), atol=0.001)


def test_swatplus_and_minerve_get_the_pet(exported, run):
    forcing = xr.load_dataset(run / "forcing.nc")
    basin_mm = forcing["pet"].weighted(forcing["area_km2"]).mean("hru")
    swat = [days[0] for _, days in readers.swatplus_stations(exported("swatplus"), "pet")]
    minerve = readers.minerve_dataset(exported("minerve"))
    minerve = minerve.xs(("ETP", "mm/d", "ConstantBefore"), axis=1, level=(4, 6, 7))
    areas_km2 = pd.read_csv(exported("swatplus") / "stations.csv")["area_km2"]
    for by_station in (np.transpose(swat), minerve):
        np.testing.assert_allclose(np.average(by_station, 1, areas_km2), basin_mm, atol=0.002)


def test_swatplus_starts_on_the_first_day_of_its_weather(exported):
    _, keys, numbers = map(str.split, (exported("swatplus") / "time.sim").read_text().splitlines())
    period = {"day_start": 359, "yrc_start": 2003, "day_end": 65, "yrc_end": 2004, "step": 0}
    assert dict(zip(keys, map(int, numbers), strict=True)) == period


def places_in(folder, to):
    if to == "swatplus":
        return [(at["lat"], at["lon"]) for at, _ in readers.swatplus_stations(folder, "pcp")]
    return [(lat, lon) for (lat, lon, _), _ in readers.swat2012_stations(folder, "pcp")]


@pytest.mark.parametrize("to", ["swatplus", "swat2012"])
def test_the_swat_editor_can_tell_every_station_apart(run, export, tmp_path, to):
    centre = shapely.Point(storm.WET_X, storm.WET_Y)
    nested = [centre.buffer(radius_m, cap_style="square") for radius_m in (250, 500, 1000)]
    gpd.GeoSeries(nested, crs=storm.synthetic.UTM).to_file(tmp_path / "nested.gpkg")
    with pytest.warns(hg.HydrogeoWarning, match="s0002, s0001 had nearly the same centroid"):
        folder = export(run, to, onto=tmp_path / "nested.gpkg")
    assert len({(round(1000 * lat), round(1000 * lon)) for lat, lon in places_in(folder, to)}) == 3
    wet = readers.RAIN[to][1](folder).query("mm > 0")
    table = pd.read_csv(folder / "stations.csv")
    np.testing.assert_allclose(wet[["x", "y"]], table[["x_m", "y_m"]], atol=1)
    assert np.hypot(wet["x"] - storm.WET_X, wet["y"] - storm.WET_Y).max() < 160
    np.testing.assert_allclose(wet["mm"], storm.WET_MM / np.array([1, 4, 16]), rtol=0.05)


def test_slivers_of_small_cells_are_told_apart(tmp_path, export):
    rain = '[rain]\nproduct = "product.nc"\nresolution_m = 140'
    folder = export(storm.run(tmp_path, "basin", rain, "temperature"), "swatplus", end="2003-12")
    places = places_in(folder, "swatplus")
    assert len({(round(1000 * lat), round(1000 * lon)) for lat, lon in places}) == len(places) > 100


def test_wflow_has_every_variable_on_every_cell(exported, run):
    settings = tomllib.loads((exported("wflow") / "forcing.toml").read_text())
    assert (settings["time"]["starttime"], settings["time"]["endtime"]) == (DAYS[0], DAYS[-1] + DAY)
    path = exported("wflow") / settings["input"]["path_forcing"]
    with netCDF4.Dataset(path) as file:
        for name in settings["input"]["forcing"].values():
            assert file[name].chunking()[0] == 1
            assert not np.ma.is_masked(file[name][:])
    cell = xr.load_dataset(path).sel(x=storm.WET_X, y=storm.WET_Y)
    dem = hg.read_dem(run / "elevation.tif").rio.reproject(storm.synthetic.UTM, resolution=10)
    height_m = dem.rio.clip_box(
        *np.add([storm.WET_X, storm.WET_Y] * 2, [-245, -245, 245, 245])
    ).mean()
    np.testing.assert_allclose(cell["temp"], lapsed(TMEAN, float(height_m)), atol=0.02)
    np.testing.assert_allclose(cell["pet"], xr.load_dataset(run / "forcing.nc")["pet"][:, 0], 1e-6)


def test_ravens_hrus(divided_run, export):
    folder, ours = export(divided_run, "raven"), pd.read_csv(divided_run / "hrus.csv")
    rows = np.array(readers.raven_block(folder / "model.rvh", "HRUs"))
    numbers = rows[:, [0, 1, 2, 5, 11, 12]].astype(float)
    np.testing.assert_allclose(
        numbers[:, :4], ours[["hru", "area_km2", "elevation_m", "subbasin"]], 1e-4
    )
    np.testing.assert_allclose(100 * np.tan(np.radians(numbers[:, 4])), ours["slope_pct"], 1e-3)
    assert np.abs(numbers[ours["aspect"] == "W", 5] - 90).max() < 45
    assert np.abs(numbers[ours["aspect"] == "E", 5] - 270).max() < 45

    below = {row[0]: row[2] for row in readers.raven_block(folder / "model.rvh", "SubBasins")}
    subbasins = gpd.read_file(divided_run / "basin.gpkg", layer="subbasins")
    outlet = subbasins["subbasin"][subbasins["upstream_km2"].idxmax()]
    assert [number for number, next_one in below.items() if next_one not in below] == [str(outlet)]
    assert f"HYDROGRAPH {outlet} m3/s" in (folder / "observed.rvt").read_text()
    weights = pd.DataFrame(readers.raven_block(folder / "grid_weights.rvt", "GridWeights")).astype(
        float
    )
    np.testing.assert_allclose(weights.groupby(0)[2].sum(), np.ones(len(ours)), atol=1e-7)


def test_an_hru_too_small_to_be_sampled_still_gets_rain(divided_run, export, monkeypatch):
    monkeypatch.setattr("hydrogeo.export.places._MOST_POINTS", 1)
    rain = readers.raven_rain_by_hru(export(divided_run, "raven"))
    assert list(rain) == pd.read_csv(divided_run / "hrus.csv")["hru"].tolist()


def test_class_names_are_neither_formulas_nor_paths_nor_types_of_hru(exported):
    soils = [row[8] for row in readers.raven_block(exported("raven") / "model.rvh", "HRUs")]
    profiles = readers.raven_block(exported("raven") / "model.rvp", "SoilProfiles")
    assert soils == [row[0] for row in profiles]
    assert [re.sub("_+", " ", soil) for soil in soils] == ["SOIL LAKE", "SOIL Rio 1"]


def test_a_folder_name_is_no_formula(copy, export):
    folder = export(copy.rename(copy.with_name("=-cmd, ñ")), "neuralhydrology")
    assert pd.read_csv(folder / "attributes" / "cmd_n.csv")["gauge_id"].tolist() == ["cmd_n"]


def test_flow_is_a_depth_for_neuralhydrology_and_airgr(exported, run):
    depth_mm = FLOW * 86_400 / (storm.area_km2(run) * 1e6) * 1000
    series = xr.load_dataset(exported("neuralhydrology") / "time_series" / "Rio_Seco.nc")
    table = pd.read_csv(exported("airgr") / "BasinObs.csv")
    np.testing.assert_allclose([series["streamflow"], table["Qmm"]], [depth_mm] * 2, 1e-6)
    np.testing.assert_allclose(table["Qls"], FLOW * 1000)
    height_m = pd.read_csv(run / "morphometry.csv")["mean_elevation_m"].item()
    np.testing.assert_allclose(
        [series["tas"], table["T"]], [lapsed(TMEAN, height_m)] * 2, atol=1e-3
    )


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_loads_the_table_for_airgr(exported, run):
    code = """source("load.R"); wet <- BasinObs$DatesR[BasinObs$P > 0]
    cat(class(wet)[1], format(wet, "%FT%H%Z"), names(BasinObs), length(BasinInfo$HypsoData),
        BasinInfo$BasinArea)"""
    said = subprocess.check_output(["Rscript", "-e", code], cwd=exported("airgr"), text=True)
    words, area_km2 = said.rsplit(maxsplit=1)
    assert words == "POSIXct 2004-02-29T00UTC DatesR P T E Qls Qmm 101"
    assert float(area_km2) == pytest.approx(storm.area_km2(run))


def test_a_geotiff_is_cloud_optimised(exported):
    with rasterio.open(exported("geotiff") / "pr_2004-02-29.tif") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (raster.units, raster.tags()["end"]) == (("mm",), "2004-03-01T00:00:00")


@pytest.mark.parametrize("name", ["rain", "forcing"])
def test_zarr_equals_the_netcdf(exported, run, name):
    stored = xr.open_zarr(exported("zarr") / f"{name}.zarr", consolidated=True)
    xr.testing.assert_equal(stored, xr.load_dataset(run / f"{name}.nc"))


def test_hms_without_hecdss(run, export, monkeypatch):
    monkeypatch.setattr(hms, "find_spec", lambda name: None)
    with pytest.warns(hg.HydrogeoWarning, match="No DSS file was written"):
        folder = export(run, "hms", start="2004-02-29", end="2004-02-29")
    assert [period for _, *period in readers.ascii_periods(folder)] == [
        [storm.WET_DAY, storm.WET_DAY + DAY]
    ]
    assert not list(folder.glob("*.dss"))


@pytest.mark.parametrize(
    ("to", "name", "variable"),
    [
        ("wflow", "forcing.nc", "precip"),
        ("hms", "precipitation.nc", None),
        ("raven", "rain.nc", None),
    ],
)
def test_exported_rain_reads_back_on_its_own_day(exported, run, to, name, variable):
    read_back = hg.read_gridded(exported(to) / name, variable).sum(["y", "x"]).to_series()
    original = hg.open_run(run).rain.sum(["y", "x"]).to_series()
    assert list(read_back.index) == list(DAYS)
    np.testing.assert_allclose(read_back, original, atol=1e-3)
