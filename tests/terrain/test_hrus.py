import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import hydrogeo as hg
from tests.synthetic import CELL_DEG, lonlat, raster, valley_heights

SOIL_LIMIT_LAT = -5.2 - 25 * CELL_DEG


@pytest.fixture
def soil():
    north, south = (
        shapely.box(-80, SOIL_LIMIT_LAT, -79, -5),
        shapely.box(-80, -6, -79, SOIL_LIMIT_LAT),
    )
    fields = {"TYPE": ["clay", "sand"], "code": [7, 3]}
    return gpd.GeoDataFrame(fields, geometry=shapely.segmentize([north, south], 0.01), crs=4326)


def share_north(basin):
    return float(basin.mask.where(basin.mask["y"] > SOIL_LIMIT_LAT, False).sum() / basin.mask.sum())


def test_soil_by_aspect(basin, soil):
    hrus = hg.build_hrus(basin, {"soil": {"path": soil, "field": "TYPE"}}, aspect=4)
    table = hrus.table
    assert table["area_km2"].sum() == pytest.approx(basin.area_km2, rel=1e-9)
    assert not table.duplicated(["soil", "aspect"]).any()
    by_aspect = table.groupby("aspect")["area_km2"].sum() / basin.area_km2
    assert by_aspect["E"] == pytest.approx(by_aspect["W"], abs=0.03)
    assert by_aspect["E"] > 0.4
    assert np.unique(hrus.raster).tolist() == [0, *table["hru"]]
    np.testing.assert_allclose(hrus.geometry.to_crs(6933).area / 1e6, table["area_km2"], rtol=1e-4)


@pytest.mark.parametrize("name", ["soil.gpkg", "soil.shp", "soil.geojson"])
def test_polygons_in_another_crs(tmp_path, basin, soil, name):
    soil.to_crs(32717).to_file(tmp_path / name)
    table = hg.build_hrus(basin, {"type": tmp_path / name}).table.set_index("type")
    assert table["area_km2"]["clay"] / basin.area_km2 == pytest.approx(share_north(basin), abs=1e-4)


@pytest.mark.parametrize("from_file", [True, False])
def test_a_raster_in_another_crs(tmp_path, basin, from_file):
    codes = raster(np.where(np.mgrid[:60, :61][0] < 25, 7, 0).astype("uint8"))
    layer = codes.rio.reproject(32717, resolution=15, nodata=255)
    if from_file:
        layer.rio.to_raster(tmp_path / "soil.tif")
        layer = tmp_path / "soil.tif"
    table = hg.build_hrus(basin, {"soil": layer}).table.set_index("soil")
    assert table.index.tolist() == [0, 7]
    assert table["area_km2"][7] / basin.area_km2 == pytest.approx(share_north(basin), abs=1e-4)


def test_cells_without_soil_keep_their_area(basin, soil):
    with pytest.warns(hg.HydrogeoWarning, match="without a class"):
        table = hg.build_hrus(basin, {"type": soil[:1]}).table
    assert table["type"].tolist() == ["clay", "unclassified"]
    assert table["area_km2"].sum() == pytest.approx(basin.area_km2)


def test_aspects_either_side_of_north_average_to_north():
    dem = raster(valley_heights()[::-1])
    table = hg.build_hrus(hg.delineate(dem, *lonlat(dem, 7, 30))).table
    assert np.cos(np.radians(table["aspect_deg"].item())) > 0.98


def test_flat_cells_join_the_nearest_slope():
    heights = valley_heights()
    heights[20:30, 26:35] = heights[30, 30]
    dem = raster(heights)
    basin = hg.delineate(dem, *lonlat(dem, 52, 30))
    table = hg.build_hrus(basin, aspect=4).table
    assert set(table["aspect"]) <= set("NESW")
    assert table["area_km2"].sum() == pytest.approx(basin.area_km2)


def test_elevation_bands_and_subbasins(basin):
    bands = hg.build_hrus(basin, elevation_bands=3).table
    np.testing.assert_allclose(bands["area_km2"], basin.area_km2 / 3, rtol=0.05)
    assert bands["elevation_m"].is_monotonic_increasing
    parts = hg.build_hrus(basin, subbasin_km2=0.1).table
    assert len(parts) > 1
    assert parts["area_km2"].sum() == pytest.approx(basin.area_km2)


def test_layers_that_cannot_serve(basin, soil, valley):
    for layer, message in [
        (soil, "Say which holds the class"),
        ({"path": soil, "field": "TIPE"}, "Did you mean 'TYPE'"),
        (soil[["code", "geometry"]].set_geometry(soil.translate(9, 0)), "covers no part"),
        (soil[["code", "geometry"]].set_crs(None, allow_override=True), "states no CRS"),
        (valley + np.random.default_rng(0).random(valley.shape), "not a map of classes"),
        ("nowhere.tif", "file not found"),
    ]:
        with pytest.raises(hg.InputError, match=message):
            hg.build_hrus(basin, {"soil": layer})


def test_legends_breaks_and_limits(basin, valley, write):
    codes = raster((1 + np.mgrid[:60, :61][0] // 20).astype("uint8"))
    legend = write("nombre;valor\nPáramo;1,0\nPáramo;02\nBosque seco;3\n", encoding="cp1252")
    table = hg.build_hrus(basin, {"cover": {"path": codes, "legend": legend}}).table
    assert table["cover"].tolist() == ["Páramo", "Bosque seco"]
    by_breaks = hg.build_hrus(basin, {"band": {"path": valley, "breaks": [550, 600]}}).table
    by_limits = hg.build_hrus(basin, elevation_bands=[550, 600]).table
    assert (
        by_breaks["band"].tolist()
        == by_limits["elevation_band"].tolist()
        == ["<550", "550-600", ">=600"]
    )
    np.testing.assert_allclose(by_breaks["area_km2"], by_limits["area_km2"])
    slopes = hg.build_hrus(basin, slope_classes=[3]).table.set_index("slope_class")["slope_pct"]
    assert slopes["<3"] < 3 < slopes[">=3"]


@pytest.mark.parametrize("seed", range(6))
def test_slivers_merge_and_no_area_is_lost(basin, seed):
    rng = np.random.default_rng(seed)
    layers = {
        name: raster(rng.geometric(0.5, (60, 61)).astype("uint8")) for name in ("soil", "cover")
    }
    whole, merged = (hg.build_hrus(basin, layers, 4, min_area_km2=least) for least in (0, 0.3))
    assert len(merged) < len(whole)
    assert merged.table["area_km2"].min() >= 0.3
    assert merged.table["area_km2"].sum() == pytest.approx(basin.area_km2, rel=1e-9)
    large = whole.table.query("area_km2 >= 0.3").merge(merged.table, on=["soil", "cover", "aspect"])
    assert len(large) == (whole.table["area_km2"] >= 0.3).sum()
    common = [each.table.query("soil == 1")["area_km2"].sum() for each in (whole, merged)]
    assert common[1] >= common[0]


def test_strips_change_nothing(basin, soil, valley, monkeypatch):
    def build():
        return hg.build_hrus(basin, {"type": soil, "band": valley // 50}, 8).table

    whole = build()
    monkeypatch.setattr("hydrogeo.terrain.surface._CELLS_A_STRIP", 200)
    pd.testing.assert_frame_equal(build(), whole)
