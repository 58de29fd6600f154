import dask
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import hydrogeo as hg
from hydrogeo.interpolation.isohyets import mean_annual
from tests.synthetic import gauges_at, random_gauges, shapes_at

METHODS = ["thiessen", "idw", "kriging"]


def refuse_to_compute(*_, **__):
    raise AssertionError("a lazy step computed")


@pytest.mark.parametrize("method", METHODS)
def test_a_cube_is_lazy_chunked_and_placed(method):
    gauges = random_gauges(days=3000)
    grid = hg.Grid.covering(gauges, resolution_m=50)
    with dask.config.set(scheduler=refuse_to_compute):
        cube = hg.interpolate(gauges, grid, method)
    assert cube.dims == ("time", "y", "x")
    assert cube.rio.crs.to_epsg() == 32717
    assert cube.rio.transform() == grid.transform
    assert cube.nbytes > 5e9
    assert np.prod(cube.data.chunksize) * cube.dtype.itemsize < 50e6
    cell = cube[:, 300, 200]
    point = shapes_at(shapely.Point(0, 0)).set_geometry(
        [shapely.Point(cell["x"], cell["y"])], crs=32717
    )
    np.testing.assert_allclose(cell[:9], hg.interpolate(gauges, point, method)[:9, 0], rtol=1e-6)


def test_inverse_distance_weights():
    gauges = gauges_at([(0, 0), (3, 0), (9, 9)], [[10, 20, np.nan]])
    point = shapes_at(shapely.Point(1, 0))
    assert hg.interpolate(gauges, point, "idw").values.item() == pytest.approx(12)
    assert hg.interpolate(gauges, point, "idw", power=1).values.item() == pytest.approx(40 / 3)


@pytest.mark.parametrize("method", METHODS)
def test_hru_means_equal_the_means_of_their_polygons(basin, method):
    gauges = random_gauges(count=6, days=12).drop_vars(["x", "y"])
    lon, lat = np.random.default_rng(0).uniform([-79.6, -5.25], [-79.55, -5.2], (6, 2)).T
    gauges = gauges.assign_coords(lon=("station", lon), lat=("station", lat))
    hrus = hg.build_hrus(basin, elevation_bands=3)
    by_hru = hg.interpolate(gauges, hrus, method)
    assert by_hru.dims == ("time", "hru")
    np.testing.assert_allclose(by_hru, hg.interpolate(gauges, hrus.geometry, method), atol=0.3)
    whole = hg.interpolate(gauges, basin, method)[:, 0]
    np.testing.assert_allclose(hg.basin_mean(by_hru), whole, atol=0.15)


@pytest.mark.parametrize("method", METHODS)
def test_cross_validation_equals_leaving_each_gauge_out(method):
    gauges = random_gauges(count=7, days=30, gaps=0.45)
    options = (
        {"variogram": hg.Variogram("exponential", 30e3, nugget=0.1)} if method == "kriging" else {}
    )
    errors = []
    for gauge in gauges.transpose():
        place = shapes_at(shapely.Point(0, 0)).set_geometry(
            [shapely.Point(gauge["x"], gauge["y"])], crs=32717
        )
        others = gauges.drop_sel(station=gauge["station"].item())
        errors.append(hg.interpolate(others, place, method, **options).values[:, 0] - gauge.values)
    scores = hg.cross_validate(gauges, [method], **options).loc[method]
    assert scores["rmse"] == pytest.approx(np.sqrt(np.nanmean(np.square(errors))))
    assert scores["mae"] == pytest.approx(np.nanmean(np.abs(errors)))
    assert scores["bias"] == pytest.approx(np.nanmean(errors))


def test_gauges_far_from_the_target():
    gauges = random_gauges()
    with pytest.warns(hg.HydrogeoWarning, match="nearest gauge is"):
        hg.interpolate(gauges, shapes_at(shapely.Point(25, 300)))
    with pytest.raises(hg.InputError, match="Check the signs"):
        hg.interpolate(gauges, shapes_at(shapely.Point(25, -3000)))


def test_bad_arguments():
    gauges, point = random_gauges(), shapes_at(shapely.Point(5, 5))
    with pytest.raises(hg.InputError, match="Did you mean 'kriging'"):
        hg.interpolate(gauges, point, "krigging")
    with pytest.raises(hg.InputError, match="no lon and lat"):
        hg.interpolate(gauges.drop_vars(["x", "y"]), point)
    with pytest.raises(hg.InputError, match="uses no variogram"):
        hg.interpolate(gauges, point, "idw", variogram="spherical")


def test_a_part_year_does_not_tilt_the_annual_mean():
    time = pd.date_range("2001-01-01", "2003-01-31")
    rain = xr.DataArray(np.where(time.month == 1, 10.0, 0), {"time": time})
    assert mean_annual(rain).item() == 310
    assert np.isnan(mean_annual(rain[:100]).item())
