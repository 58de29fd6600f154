"""A synthetic valley, spoilt in the ways that real DEMs are. Its sound self is the truth."""

import gzip
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from pyproj import CRS

import hydrogeo as hg
from hydrogeo.core.errors import handling_warnings
from hydrogeo.terrain.tiles import dem_source_files
from tests.synthetic import lonlat, raster, valley_heights

MEASURES = ["area_km2", "min_elevation_m", "max_elevation_m", "mean_slope_pct"]


@pytest.fixture
def outlet(valley):
    return lonlat(valley, 52, 30)


def assert_same(found, basin, rtol=1e-3):
    np.testing.assert_allclose(found.morphometry[MEASURES], basin.morphometry[MEASURES], rtol)


def save(dem, path, unit=None):
    dem.rio.to_raster(path)
    if unit:
        with rasterio.open(path, "r+") as file:
            file.units = [unit]
    return path


@pytest.mark.parametrize(
    ("unit", "metres"), [("ft", 0.3048), ("US survey foot", 0.3048), ("cm", 0.01)]
)
def test_a_stated_unit_is_used(tmp_path, valley, basin, outlet, unit, metres):
    assert_same(hg.delineate(save(valley / metres, tmp_path / "dem.tif", unit), *outlet), basin)
    assert_same(hg.delineate((valley / metres).assign_attrs(units=unit), *outlet), basin)


@pytest.mark.parametrize(
    ("attrs", "metres"),
    [
        ({"long_name": "Elevation (ft)"}, 0.3048),
        ({"VERTICAL_UNITS": "feet"}, 0.3048),
        ({"long_name": "LiDAR DEM, 3 ft cells"}, 1),
    ],
)
def test_a_unit_in_a_title_or_a_tag(tmp_path, valley, attrs, metres):
    path = save((valley / metres).assign_attrs(attrs), tmp_path / "dem.tif")
    np.testing.assert_allclose(hg.read_dem(path), valley, rtol=1e-5)


@pytest.mark.parametrize(
    "prj",
    [
        "Projection UTM\nZone 10\nDatum WGS84\nZunits FEET\nUnits METERS\nParameters\n",
        CRS("EPSG:32610+6360").to_wkt("WKT1_ESRI"),
    ],
)
def test_a_unit_in_the_prj_of_an_ascii_grid(tmp_path, prj):
    feet = raster(valley_heights() / 0.3048, 500_000, 4_000_000, 90, 32610)
    feet.rio.to_raster(tmp_path / "dem.asc", driver="AAIGrid")
    (tmp_path / "dem.prj").write_text(prj, encoding="ascii")
    np.testing.assert_allclose(hg.read_dem(tmp_path), valley_heights(), rtol=1e-5)


def test_a_compound_crs_gives_the_unit_once(tmp_path):
    feet = raster(valley_heights() / 0.3048, 6_000_000, 2_000_000, 300, "EPSG:2226+6360")
    dem = hg.read_dem(save(feet, tmp_path / "dem.tif"))
    np.testing.assert_allclose(dem, valley_heights(), rtol=1e-5)
    np.testing.assert_array_equal(hg.read_dem(save(dem, tmp_path / "again.tif", "m")), dem)
    with pytest.warns(hg.HydrogeoWarning, match="coordinates are in feet"):
        hg.read_dem(save(feet.rio.write_crs(2226), tmp_path / "bare.tif"))


def test_feet_that_are_not_stated(tmp_path, valley, basin, outlet):
    path = save(valley / 0.3048, tmp_path / "dem.tif")
    assert_same(hg.delineate(path, *outlet, vertical_unit="ft"), basin)
    stations = valley[:3, 30].rename(y="station").drop_vars(["x", "station", "spatial_ref"])
    lon, lat = np.transpose([lonlat(valley, row, 30) for row in range(3)])
    own_m = [*stations.values[:2], np.nan]
    stations = stations.assign_coords(
        lon=("station", lon), lat=("station", lat), elevation_m=("station", own_m)
    )
    with pytest.warns(hg.HydrogeoWarning, match="a third of the DEM's.*vertical_unit = 'ft'"):
        hg.add_heights(stations, path)
    mended = hg.add_heights(stations, path, vertical_unit="ft")
    np.testing.assert_allclose(mended["elevation_m"], valley[:3, 30], rtol=1e-5)
    with pytest.raises(hg.InputError, match="above any summit.*vertical_unit"):
        hg.read_dem(save((valley + 3000) / 0.3048, tmp_path / "high.tif"))
    with pytest.raises(hg.InputError, match="'degree', which is not a unit of height"):
        hg.read_dem(save(valley, tmp_path / "slope.tif", "degree"))


def test_the_project_file_takes_the_vertical_unit(tmp_path, valley, basin, outlet, write):
    save(valley / 0.3048, tmp_path / "dem.tif")
    text = '[basin]\ndem = "dem.tif"\nvertical_unit = "{}"\noutlet = {{ lon = {}, lat = {} }}'
    folder = hg.run(write(text.format("ft", *outlet), "a.toml"), tmp_path / "run").folder
    np.testing.assert_allclose(hg.read_dem(folder / "elevation.tif"), basin.elevation, rtol=1e-5)
    with pytest.raises(hg.InputError, match="vertical_unit: 'yards' is not a unit"):
        hg.run(write(text.format("yards", *outlet), "b.toml"), tmp_path / "other")


@pytest.mark.parametrize("fill", [0, np.nan, -9999])
@pytest.mark.parametrize("cells", [np.s_[30], np.s_[30:33], np.s_[:, 20:22], np.s_[20:23, 20:23]])
def test_seams_and_holes_are_filled(valley, basin, outlet, fill, cells):
    valley[cells] = fill
    with pytest.warns(hg.HydrogeoWarning, match="void cells"):
        assert_same(hg.delineate(valley, *outlet), basin, rtol=0.005)


def test_a_collar_of_zeros_cuts_the_basin(tmp_path, valley, outlet):
    valley[:20] = 0
    for options in ({}, {"resolution_m": 280}):
        with pytest.raises(hg.InputError, match="cut by the north edge"):
            hg.delineate(save(valley, tmp_path / "dem.tif"), *outlet, **options)


def coast(sea_m):
    """The valley, lowered to end at a shore on row 60, with a sea that is deepest off its mouth."""
    sea = np.broadcast_to(sea_m, (20, 61))
    return raster(np.vstack([np.maximum(valley_heights() - 500, 1), sea]))


@pytest.mark.filterwarnings("ignore:The outlet is near a confluence", "ignore:.*taken for the sea")
@pytest.mark.parametrize("deepest_m", [400, 4000])
def test_the_sea_floor_is_sea(deepest_m):
    floor_m = -np.linspace(5, deepest_m, 20)[:, None] - (30 - abs(np.arange(61) - 30))
    flat, deep = coast(0), coast(floor_m)
    offshore = lonlat(flat, 62, 30)
    assert_same(hg.delineate(deep, *offshore), hg.delineate(flat, *offshore))
    assert hg.delineate(deep, *offshore).morphometry["min_elevation_m"] == 1


def test_land_below_sea_level_stays_land(basin):
    heights = np.maximum(valley_heights() - 560, 5)
    heights[8:58, 11:50] = valley_heights()[8:58, 11:50] - 560  # higher ground encloses it
    enclosed = raster(heights)
    found = hg.delineate(enclosed, *lonlat(enclosed, 52, 30), sinks=[lonlat(enclosed, 57, 30)])
    assert found.morphometry["min_elevation_m"] == -52
    jordan = raster(valley_heights() - 560, west=35.5, north=32.0)  # cut by the DEM's edge
    found = hg.delineate(jordan, *lonlat(jordan, 52, 30))
    assert int(found.mask.sum()) == pytest.approx(int(basin.mask.sum()), rel=0.01)


@pytest.mark.filterwarnings("ignore:The outlet is near a confluence", "ignore:The outlet drains")
def test_a_hollow_that_the_edge_cuts_is_sea_unless_a_sink_is_marked(basin, outlet):
    hollow = raster(valley_heights() - 520)
    with pytest.warns(hg.HydrogeoWarning, match="taken for the sea.*mark its lowest point"):
        hg.delineate(hollow, *outlet)
    with pytest.raises(hg.InputError, match="taken for the sea"):
        hg.delineate(hollow, *outlet, snap_radius_m=0)
    found = hg.delineate(hollow, *outlet, sinks=[lonlat(hollow, 59, 30)])
    assert found.area_km2 == basin.area_km2
    assert found.morphometry["min_elevation_m"] == -12


def test_a_known_area_shows_a_clipped_dem_to_be_whole(basin, outlet):
    clipped, seen = basin.elevation.where(basin.mask), []
    with handling_warnings(seen.append):
        assert hg.delineate(clipped, *outlet, basin.area_km2).area_km2 == basin.area_km2
    assert ["little or nothing is left out" in text for text in seen] == [True]
    with pytest.raises(hg.InputError, match="is cut by"):
        hg.delineate(clipped, *outlet, 1.2 * basin.area_km2)


def test_other_rasters_in_the_folder(tmp_path, valley):
    save(valley, tmp_path / "dem.tif")
    save(valley * 0 + 3, tmp_path / "dem_num.tif")
    save(valley + 2, tmp_path / "other_survey.tif")
    np.testing.assert_array_equal(hg.read_dem(tmp_path), valley)
    shade = np.random.default_rng(0).uniform(450, 650, valley.shape)
    for values in (shade, valley / 0.3048):
        save(valley.copy(data=values), tmp_path / "derived.tif")
        with pytest.raises(hg.InputError, match="dem.tif and .*derived.tif cover the same place"):
            hg.read_dem(tmp_path)


def test_a_tiles_collar_of_zeros_gives_way_to_its_neighbour(tmp_path, valley):
    save(valley[:40].where(valley["y"][:40] > valley["y"][30], 0), tmp_path / "a.tif")
    save(valley[25:], tmp_path / "b.tif")
    np.testing.assert_array_equal(hg.read_dem(tmp_path), valley)


def test_tiles_of_two_cell_sizes_are_resampled(tmp_path):
    plane = raster(500.0 + np.add(*np.mgrid[:40, :40]), 500_000, 9_400_000, 30, 32717)
    save(plane[:20], tmp_path / "a.tif")
    save(
        raster(plane[20:].coarsen(x=2, y=2).mean(), 500_000, 9_399_400, 60, 32717),
        tmp_path / "b.tif",
    )
    with pytest.raises(hg.InputError, match="differ in cell size.*resolution_m = 60"):
        hg.read_dem(tmp_path)
    expected = plane.coarsen(x=2, y=2).mean()
    np.testing.assert_allclose(hg.read_dem(tmp_path, resolution_m=60), expected, atol=0.6)


@pytest.mark.filterwarnings("ignore:The DEM was coarsened")
@pytest.mark.parametrize("resolution_m", [60, 120])
@pytest.mark.parametrize("turns", range(4))
def test_a_river_stays_whole_across_a_coarser_tile(tmp_path, resolution_m, turns):
    heights = np.pad(valley_heights(), ((0, 0), (1, 0)), mode="edge")  # the river is on column 31
    sampled = np.repeat(heights[30:, ::2], 2, axis=1)  # which the coarser tile's samples miss
    marks = np.zeros(heights.shape)
    marks[30:] = 1
    marks[52, 31] = 2
    heights, spoilt, marks = (
        np.rot90(each, turns) for each in (heights, np.vstack([heights[:30], sampled]), marks)
    )
    sound, spoilt = (raster(each, 500_000, 9_400_000, 60, 32717) for each in (heights, spoilt))
    fine, coarse = (
        spoilt[is_own.any(axis=1), is_own.any(axis=0)] for is_own in (marks == 0, marks > 0)
    )
    fine.rio.to_raster(tmp_path / "a.tif")
    coarse.coarsen(x=2, y=2).mean().rio.to_raster(tmp_path / "b.tif")
    outlet = lonlat(sound, *np.argwhere(marks == 2)[0])
    found = hg.delineate(tmp_path, *outlet, resolution_m=resolution_m)
    assert found.area_km2 == pytest.approx(hg.delineate(sound, *outlet).area_km2, rel=0.06)


def test_other_formats_and_the_files_behind_them(tmp_path, valley):
    for name in ("bil", "gz"):
        (tmp_path / name).mkdir()
    valley.astype("f4").rio.to_raster(tmp_path / "bil" / "d.bil", driver="EHdr")
    tiff = save(valley, tmp_path / "d.tif")
    (tmp_path / "gz" / "d.tif.gz").write_bytes(gzip.compress(tiff.read_bytes()))
    with zipfile.ZipFile(tmp_path / "d.zip", "w") as archive:
        for path in (tmp_path / "bil").iterdir():
            archive.write(path, f"tile/{path.name}")
    with rasterio.open(f"/vsizip/{tmp_path.as_posix()}/d.zip/tile/d.bil") as member:
        rasterio.shutil.copy(member, tmp_path / "d.vrt", driver="VRT")
    for given in ("bil", "bil/d.*", "gz", "d.zip", "d.vrt"):
        np.testing.assert_array_equal(hg.read_dem(tmp_path / given), valley)
    assert set(dem_source_files(tmp_path / "bil")) == set((tmp_path / "bil").iterdir())
    assert dem_source_files(tmp_path / "d.vrt") == [tmp_path / "d.vrt", tmp_path / "d.zip"]
