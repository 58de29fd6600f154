import numpy as np
import pytest
from pyproj import Geod, Proj

from hydrogeo.terrain.surface import measure_cells, slope_and_aspect
from tests.synthetic import CELL_DEG, raster


@pytest.mark.parametrize("lat", [0, 60])
def test_a_ten_percent_plane_in_degrees(lat):
    geod = Geod(ellps="WGS84")
    east_m, north_m = geod.inv(0, lat, CELL_DEG, lat)[2], geod.inv(0, lat, 0, lat + CELL_DEG)[2]
    row, column = np.mgrid[:9, :9]
    for heights, facing_deg in ((0.1 * east_m * column, 270), (-0.1 * north_m * row, 180)):
        dem = raster(heights, north=lat)
        slope_pct, aspect_deg = slope_and_aspect(dem.values, measure_cells(dem))
        np.testing.assert_allclose(slope_pct, 10, rtol=1e-3)
        np.testing.assert_allclose(aspect_deg, facing_deg, atol=0.01)


def test_aspect_is_from_true_north_not_grid_north():
    dem = raster(np.mgrid[:9, :9][0], west=100_000, north=7_000_000, cell=30, crs=32610)
    utm = Proj(32610)
    convergence_deg = utm.get_factors(*utm(100_000, 7_000_000, inverse=True))
    aspect_deg = slope_and_aspect(dem.values, measure_cells(dem))[1]
    np.testing.assert_allclose(aspect_deg, convergence_deg.meridian_convergence % 360, atol=0.02)
