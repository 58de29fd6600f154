import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import affinity

import hydrogeo as hg
from hydrogeo.terrain.morphometry import indices
from tests.synthetic import EAST_M, NORTH_M, UTM, lonlat, raster, shapes_at

pytestmark = pytest.mark.filterwarnings("ignore:Only .* of the boundary drains")


@pytest.fixture
def plane():
    """12 km a side, falling southwards at 10%."""
    return raster(3 * np.mgrid[400:0:-1, :400][0] + 100, EAST_M, NORTH_M + 12_000, 30, UTM)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.Point(6, 6).buffer(5, quad_segs=90),
        *(affinity.rotate(shapely.box(3, 2, 9, 10), a) for a in (0, 20, 45)),
    ],
)
def test_perimeters_are_free_of_the_staircase(plane, shape):
    measures = hg.basin_from_boundary(plane, shapes_at(shape)).morphometry
    assert measures["perimeter_km"] == pytest.approx(shape.length, rel=0.005)
    assert measures["area_km2"] == pytest.approx(shape.area, rel=0.005)
    assert measures["gravelius"] == pytest.approx(
        0.2821 * shape.length / shape.area**0.5, rel=0.005
    )


def test_the_relief_of_a_plane(plane):
    basin = hg.basin_from_boundary(plane, shapes_at(shapely.box(3, 3, 9, 9)))
    expected = {
        "mean_slope_pct": 10,
        "channel_slope_pct": 10,
        "channel_slope_10_85_pct": 10,
        "channel_length_km": 5.97,
        "mean_elevation_m": 701.5,
    }
    assert basin.morphometry[list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)
    np.testing.assert_allclose(
        basin.hypsometry["elevation_m"], np.linspace(403, 1000, 101), atol=3.1
    )


def test_times_of_concentration_in_their_authors_units():
    found = indices(50, 40, pd.DataFrame({"distance_km": [0, 10], "elevation_m": [0, 200]}))
    assert 60 * found["tc_kirpich_h"] == pytest.approx(
        0.0078 * (10_000 / 0.3048) ** 0.77 * 0.02**-0.385, rel=0.005
    )
    assert found["tc_temez_h"] == pytest.approx(3.630, abs=0.001)


def test_the_longest_path_and_the_streams_of_a_valley(basin):
    profile, streams = basin.profile, basin.streams
    assert profile["elevation_m"].is_monotonic_increasing
    # 44 cells down the valley, after a hillside of 20.
    assert profile["distance_km"].iloc[-1] == pytest.approx(0.0922 * (44 + 20), rel=0.03)
    assert streams["strahler"].max() == 1
    assert basin.morphometry["drainage_density_km_km2"] * basin.area_km2 == pytest.approx(
        44 * 0.0922, rel=0.05
    )


def test_subbasins_at_inner_gauges(valley, basin):
    places = [lonlat(valley, 25, 31), lonlat(valley, 40, 30)]
    parts = basin.subbasins(places)
    assert parts["downstream"].tolist() == [0, 3, 1]
    alone_km2 = [hg.delineate(valley, *place).area_km2 for place in places]
    np.testing.assert_allclose(parts["upstream_km2"], [basin.area_km2, *alone_km2], rtol=1e-4)
    assert parts["area_km2"].sum() == pytest.approx(basin.area_km2)
    by_unit = hg.build_hrus(basin, subbasins_at=places).table
    np.testing.assert_allclose(by_unit["area_km2"], parts["area_km2"])
    with pytest.raises(hg.InputError, match="outside the basin"):
        basin.subbasins([lonlat(valley, 30, 1)])


def test_a_boundary_in_place_of_the_outlet(valley, basin):
    again = hg.basin_from_boundary(valley, basin.geometry.to_crs(32717))
    assert again.morphometry.to_dict() == pytest.approx(basin.morphometry.to_dict())
    with pytest.raises(hg.InputError, match="covers 5.% of the boundary"):
        hg.basin_from_boundary(valley[:32], basin.geometry)
