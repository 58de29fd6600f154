"""One wet day in one off-centre cell, of a synthetic basin, in every format."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import hydrogeo as hg
from hydrogeo.export import places
from hydrogeo.export.formats import FORMATS
from tests import synthetic
from tests.export import readers, storm
from tests.export.storm import DAY, DAYS, WET_DAY, WET_MM, WET_VOLUME, WET_X, WET_Y


def the_wet_row(rain):
    wet = rain[rain["mm"] != 0]
    assert wet["start"].tolist() == [WET_DAY]
    return wet.iloc[0]


def assert_falls_on_the_wet_day(series, total, rtol=0.03):
    """The run's HRU means count whole DEM cells, of which the wet cell covers about 30."""
    assert list(series.index) == list(DAYS)
    np.testing.assert_allclose(series, total * (DAYS == WET_DAY), rtol=rtol)


@pytest.mark.parametrize("name", readers.RAIN)
def test_the_day_and_the_place(exported, name):
    if name == "hms dss":
        pytest.importorskip("hecdss")
    to, read = readers.RAIN[name]
    rain = read(exported(to))
    assert sorted(set(rain["start"])) == list(DAYS)
    assert the_wet_row(rain)[["x", "y", "mm"]].tolist() == [
        pytest.approx(WET_X, abs=2),
        pytest.approx(WET_Y, abs=2),
        pytest.approx(WET_MM),
    ]


def test_every_format_is_covered():
    assert {to for to, _ in readers.RAIN.values()} | {"airgr", "neuralhydrology"} == set(FORMATS)


def test_ravens_weights_put_it_on_the_northern_hru(exported):
    rain = readers.raven_rain_by_hru(exported("raven"))
    north, south = readers.raven_block(exported("raven") / "model.rvh", "HRUs")
    assert float(north[3]) > float(south[3])
    assert_falls_on_the_wet_day(rain[1], WET_VOLUME / float(north[1]), rtol=0.002)
    assert not rain[2].any()


def test_airgr_has_its_volume(exported, run):
    table = pd.read_csv(exported("airgr") / "BasinObs.csv", index_col="DatesR", parse_dates=True)
    assert_falls_on_the_wet_day(table["P"], WET_VOLUME / storm.area_km2(run))


def test_neuralhydrology_has_its_volume_on_the_northern_hru(exported, run):
    series = xr.load_dataset(exported("neuralhydrology") / "time_series" / "Rio_Seco.nc")
    north_km2 = pd.read_csv(run / "hrus.csv")["area_km2"][0]
    assert_falls_on_the_wet_day(series["pr"].to_series(), WET_VOLUME / storm.area_km2(run))
    assert_falls_on_the_wet_day(series["pr_hru1"].to_series(), WET_VOLUME / north_km2)
    assert not series["pr_hru2"].any()


def test_blocks_of_cells_keep_its_volume(run, export, monkeypatch):
    monkeypatch.setattr(places, "MOST_BLOCKS", 16)
    folder = export(run, "swatplus")
    table, wet = pd.read_csv(folder / "stations.csv"), the_wet_row(readers.rain_of_swatplus(folder))
    distance_m = np.hypot(table["x_m"] - WET_X, table["y_m"] - WET_Y)
    assert 4 < len(table) <= 16
    assert table["area_km2"].sum() == pytest.approx(storm.area_km2(run), rel=0.01)
    assert wet["x"] == pytest.approx(table["x_m"][distance_m.idxmin()], abs=2)
    assert wet["mm"] * table["area_km2"][distance_m.idxmin()] == pytest.approx(WET_VOLUME, rel=1e-3)


def test_each_subbasin_is_a_station_at_its_centroid(divided_run, export):
    subbasins = gpd.read_file(divided_run / "basin.gpkg", layer="subbasins").to_crs(synthetic.UTM)
    rain = readers.rain_of_swat2012(export(divided_run, "swat2012"))
    wet = rain[rain["start"] == WET_DAY]
    cell = shapely.Point(WET_X, WET_Y).buffer(storm.CELL_M / 2, cap_style="square")
    assert len(subbasins) > 2
    np.testing.assert_allclose(wet[["x", "y"]], subbasins.centroid.get_coordinates(), atol=1)
    expected_mm = WET_MM * subbasins.intersection(cell).area / subbasins.area
    np.testing.assert_allclose(wet["mm"], expected_mm, atol=0.1 * expected_mm.max())


def test_the_users_polygons_become_the_stations(run, export, tmp_path):
    around = shapely.box(WET_X - 750, WET_Y - 250, WET_X + 250, WET_Y + 750)
    dry = shapely.affinity.translate(around, -1500, -1500)
    layer = gpd.GeoDataFrame(geometry=[dry, around], crs=synthetic.UTM).to_crs(4326)
    layer.to_file(tmp_path / "sub cuencas.gpkg")
    folder = export(run, "swatplus", onto=tmp_path / "sub cuencas.gpkg")
    wet = the_wet_row(readers.rain_of_swatplus(folder).query("mm > 0.5"))
    assert (wet["x"], wet["y"]) == pytest.approx((WET_X - 250, WET_Y + 250), abs=2)
    assert wet["mm"] == pytest.approx(WET_MM / 4, rel=0.02)
    assert (folder / "pcp.cli").read_text().split()[-2:] == ["s0001.pcp", "s0002.pcp"]

    layer.translate(0.1).to_file(tmp_path / "far.gpkg")
    with pytest.raises(hg.InputError, match="shape 1, 2 reaches beyond the run's rain"):
        export(run, "minerve", onto=tmp_path / "far.gpkg")


def static_maps(lat_step, east_deg=0.0):
    """A synthetic wflow model in degrees, with cells of about 110 m around the wet cell."""
    offsets = np.arange(-12, 8)
    coords = {
        "lat": storm.WET_LAT + (offsets / 1000)[::lat_step],
        "lon": storm.WET_LON + east_deg + np.arange(-15, 9) / 1000,
    }
    return xr.DataArray(1, coords, list(coords), "subcatchment")


@pytest.mark.parametrize(("name", "lat_step"), [("up.nc", 1), ("down.nc", -1), ("dem.tif", -1)])
def test_wflow_gets_it_on_its_own_grid(run, export, tmp_path, name, lat_step):
    model = static_maps(lat_step)
    if name.endswith(".nc"):
        model.to_netcdf(tmp_path / name)
    else:
        model.rename(lon="x", lat="y").rio.write_crs(4326).rio.to_raster(tmp_path / name)
    path = export(run, "wflow", onto=tmp_path / name) / "forcing.nc"
    stored = xr.load_dataset(path)
    np.testing.assert_allclose(stored["y"], model["lat"], atol=1e-9)
    np.testing.assert_allclose(stored["x"], model["lon"], atol=1e-9)
    wet = readers.rain_of_netcdf(path, "precip", -DAY).query("mm != 0")
    assert set(wet["start"]) == {WET_DAY}
    assert np.average(wet[["x", "y"]], 0, wet["mm"]) == pytest.approx((WET_X, WET_Y), abs=5)
    assert wet["mm"].sum() * 0.1108 * 0.1106 == pytest.approx(WET_VOLUME, rel=0.003)


def test_a_wflow_grid_that_cannot_be_filled(run, export, tmp_path, write):
    static_maps(1, east_deg=0.03).to_netcdf(tmp_path / "beyond.nc")
    with pytest.raises(hg.InputError, match="beyond.nc reaches beyond the run's rain"):
        export(run, "wflow", onto=tmp_path / "beyond.nc")
    static_maps(1).rename(lon="x", lat="y").to_netcdf(tmp_path / "nowhere.nc")
    for path in (tmp_path / "nowhere.nc", write("text", "a.nc"), write("text", "a.tif")):
        with pytest.raises(hg.InputError, match="holds no map with a CRS"):
            export(run, "wflow", onto=path)
