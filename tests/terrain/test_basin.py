import numpy as np
import pytest
from pyproj import Geod

import hydrogeo as hg
from tests.synthetic import CELL_DEG, lonlat, raster, valley_heights


def geodesic_km2(shapes):
    outline = shapes.to_crs(4326).segmentize(CELL_DEG).iloc[0]
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(outline)[0]) / 1e6


def test_the_basin_lies_between_the_ridges(basin):
    rows, columns = np.nonzero(basin.mask.values)
    west, _, east, north = basin.geometry.total_bounds
    assert 39 <= round((east - west) / CELL_DEG) <= 41
    assert round((-5.2 - north) / CELL_DEG) in (8, 9)
    assert basin.mask.values[
        rows.min() + 2 : rows.min() + 20, columns.min() + 1 : columns.max()
    ].all()
    assert basin.streams["strahler"].max() >= 1


@pytest.mark.parametrize(
    "place",
    [
        {"north": 0.02},
        {"north": 60.0},
        {"west": 800_000, "north": 9_400_000, "cell": 90, "crs": 32717},
        {"west": 0, "north": 8_000_000, "cell": 90, "crs": 3857},
        {"west": 6_000_000, "north": 2_000_000, "cell": 300, "crs": 2226},
    ],
)
def test_areas_are_true_in_any_crs(place):
    dem = raster(valley_heights(), **place)
    basin = hg.delineate(dem, *lonlat(dem, 52, 30), snap_radius_m=0)
    assert basin.area_km2 == pytest.approx(geodesic_km2(basin.geometry), rel=1e-4)


@pytest.mark.parametrize(("cells_east", "moved_m"), [(1, 92), (-1, 92), (0.49, 45), (0.51, 47)])
def test_an_outlet_beside_the_channel_gives_the_same_basin(valley, basin, cells_east, moved_m):
    lon, lat = lonlat(valley, 52, 30)
    for area_km2 in (None, basin.area_km2):
        moved = hg.delineate(valley, lon + cells_east * CELL_DEG, lat, area_km2)
        assert moved.area_km2 == basin.area_km2
        assert moved.snap_distance_m == pytest.approx(moved_m, abs=1)


def test_at_a_confluence_the_area_decides_or_a_warning_lists_the_candidates():
    heights = valley_heights()
    heights[40, 31:49] = heights[40, 30] + 0.1 * np.arange(1, 19)
    heights[10:40, 48] = heights[40, 48] + 0.1 * np.arange(30, 0, -1)
    heights[10:40, 36:48] = heights[10:40, 35:36] - 0.5 * np.arange(1, 13)
    dem = raster(heights)
    with pytest.warns(hg.HydrogeoWarning, match=r"confluence.*Other candidates: [\d.]+ km²"):
        tributary = hg.delineate(dem, *lonlat(dem, 40, 33))
    main = hg.delineate(dem, *lonlat(dem, 42, 30), snap_radius_m=0)
    assert tributary.area_km2 < 0.5 * main.area_km2
    chosen = hg.delineate(dem, *lonlat(dem, 40, 33), main.area_km2)
    assert chosen.area_km2 == pytest.approx(main.area_km2, rel=0.04)


@pytest.mark.parametrize("void", [np.nan, -32768, -9999])
def test_a_void_in_the_channel_changes_nothing(valley, basin, void):
    valley[30, 30] = void
    with pytest.warns(hg.HydrogeoWarning, match="1 void cells"):
        assert hg.delineate(valley, *lonlat(valley, 52, 30)).area_km2 == pytest.approx(
            basin.area_km2
        )


def test_pits_and_the_order_of_rows_change_nothing(valley, basin):
    outlet = lonlat(valley, 52, 30)
    valley[30, 30] -= 40
    assert hg.delineate(valley[::-1], *outlet).area_km2 == pytest.approx(basin.area_km2)


@pytest.mark.parametrize("has_collar", [False, True])
def test_a_cut_basin_names_the_side_and_the_tile(has_collar):
    dem = raster(valley_heights(), north=-5 + 20 * CELL_DEG)
    outlet = lonlat(dem, 52, 30)
    dem = dem.where(dem["y"] < -5) if has_collar else dem[20:]
    with pytest.raises(hg.InputError, match="cut by the north edge.*S05W080"):
        hg.delineate(dem, *outlet)
    with pytest.warns(hg.HydrogeoWarning, match="cut by the north edge"):
        hg.delineate(dem, *outlet, allow_cut=True)


def test_an_outlet_on_the_edge_is_only_a_warning(valley):
    with pytest.warns(hg.HydrogeoWarning, match="south edge"):
        assert hg.delineate(valley, *lonlat(valley, 59, 30), snap_radius_m=0).area_km2 > 16


@pytest.mark.parametrize(
    ("lon", "lat", "message"),
    [
        (-5.24, -79.57, "swapped"),
        (79.57, -5.24, "signs"),
        (-70.5, -15.5, "off the DEM.*S16W071"),
        (650_000, 9_400_000, "decimal degrees"),
        (np.nan, -5.24, "decimal degrees"),
    ],
)
def test_an_outlet_off_the_dem(valley, lon, lat, message):
    with pytest.raises(hg.InputError, match=message):
        hg.delineate(valley, lon, lat)


def test_an_area_that_cannot_be_met_is_a_warning(valley):
    with pytest.warns(hg.HydrogeoWarning, match="known area of 100.0"):
        hg.delineate(valley, *lonlat(valley, 52, 30), area_km2=100)
