import numpy as np
import pytest
import shapely
from pykrige import OrdinaryKriging
from scipy.spatial.distance import cdist

import hydrogeo as hg
from tests.synthetic import gauges_at, random_gauges, shapes_at

GRID = hg.Grid.covering(shapes_at(shapely.box(0, 0, 50, 50)), 5000)
SPHERICAL = hg.Variogram("spherical", 40e3)
LINE = [(0, 20), (10, 20), (20, 20), (30, 20)]


def pykrige(day, model, parameters):
    day = day.dropna("station")
    peer = OrdinaryKriging(day["x"], day["y"], day, model, parameters)
    return peer.execute("grid", GRID.x, GRID.y)[0]


@pytest.mark.parametrize("gaps", [0, 0.15, 0.6])
@pytest.mark.parametrize(
    ("variogram", "parameters"),
    [
        *(
            (hg.Variogram(model, 30e3, 2, 0.3), {"range": 30e3, "sill": 2, "nugget": 0.3})
            for model in ("spherical", "exponential", "gaussian", "hole-effect")
        ),
        (SPHERICAL, {"range": 40e3, "sill": 1, "nugget": 0}),
        (hg.Variogram("linear", 1e4, 3, 1), {"slope": 2e-4, "nugget": 1}),
        (hg.Variogram("power", 1e4, 1, 0, 1.5), {"scale": 1e-6, "exponent": 1.5, "nugget": 0}),
    ],
)
def test_each_day_equals_pykrige_on_the_gauges_that_reported(variogram, parameters, gaps):
    gauges = random_gauges(count=20, days=8, gaps=gaps)
    cube = hg.interpolate(gauges, GRID, variogram=variogram, clip=False).values
    for day, field in zip(gauges, cube, strict=True):
        np.testing.assert_allclose(field, pykrige(day, variogram.model, parameters), atol=1e-4)


@pytest.mark.parametrize("variogram", [None, SPHERICAL])
def test_dry_uniform_and_lone_days(variogram):
    nan = np.nan
    days = [[0] * 4, [7] * 4, [10, 10, 10, nan], [nan, nan, 4, nan], [nan] * 4, [50, 0, 0, 0]]
    gauges = gauges_at([(0, 0), (30, 5), (10, 40), (45, 45)], days)
    cube = hg.interpolate(gauges, GRID, variogram=variogram).values
    for field, value in zip(cube, [0, 7, 10, 4, nan], strict=False):
        np.testing.assert_array_equal(field, value)
    assert np.isfinite(cube[-1]).all()


def test_rain_is_clipped_and_temperature_is_not():
    smooth = hg.Variogram("gaussian", 30e3, nugget=0.01)
    rain = gauges_at(LINE, [50, 0, 0, 0])
    assert hg.interpolate(rain, GRID, variogram=smooth).min() == 0
    assert hg.interpolate(rain, GRID, variogram=smooth, clip=False).min() < -1
    assert hg.interpolate(rain.assign_attrs(units="degC"), GRID, variogram=smooth).min() < -1


def test_two_gauges_at_one_point_act_as_their_mean():
    twins = gauges_at([*LINE, LINE[0]], [[10, 3, 8, 1, 20], [np.nan, 3, 8, 1, 15]])
    with pytest.warns(hg.HydrogeoWarning, match="g0 and g4 have the same coordinates"):
        cube = hg.interpolate(twins, GRID, variogram=SPHERICAL)
    merged = hg.interpolate(gauges_at(LINE, [[15, 3, 8, 1]] * 2), GRID, variogram=SPHERICAL)
    np.testing.assert_allclose(cube, merged, atol=1e-4)


def test_two_tight_clusters_far_apart():
    rng = np.random.default_rng(0)
    places = np.repeat([(0, 0), (50, 50)], 5, axis=0) + rng.normal(0, 0.01, (10, 2))
    cube = hg.interpolate(gauges_at(places, rng.uniform(5, 15, (30, 10))), GRID).values
    assert 0 < cube.min() <= cube.max() < 20


def test_a_point_on_a_gauge_takes_its_reading():
    gauges = gauges_at(LINE, [[9, 3, 8, 1]])
    noisy = hg.Variogram("spherical", 40e3, nugget=0.5)
    assert hg.interpolate(gauges, shapes_at(shapely.Point(10, 20)), variogram=noisy) == 3


def test_the_fit_recovers_a_known_variogram():
    rng = np.random.default_rng(1)
    places = rng.uniform(0, 100, (60, 2))
    covariance = 0.8 * np.exp(-3 * cdist(places, places) / 60) + 0.2 * np.eye(60)
    values = 20 + rng.multivariate_normal(np.zeros(60), covariance, 1500)
    values[rng.random(values.shape) < 0.1] = np.nan
    fitted = hg.fit_variogram(gauges_at(places, values * rng.gamma(2, 1, (1500, 1))))
    assert fitted.model == "exponential"
    assert fitted.range_m == pytest.approx(60e3, rel=0.25)
    assert fitted.nugget / fitted.sill == pytest.approx(0.2, abs=0.06)


def test_too_few_gauges_to_fit():
    with pytest.warns(hg.HydrogeoWarning, match="linear one was assumed"):
        middle = hg.interpolate(gauges_at(LINE[:2], [2, 6]), shapes_at(shapely.Point(2.5, 20)))
    assert middle.values.item() == pytest.approx(3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("sferical", 1), "Did you mean 'spherical'"),
        (("spherical", 0), "range_m must be positive"),
        (("spherical", 1, 0.5, 0.6), "sill is the total"),
    ],
)
def test_bad_variograms(arguments, message):
    with pytest.raises(hg.InputError, match=message):
        hg.Variogram(*arguments)
