import json

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

import hydrogeo as hg
from hydrogeo.core.messages import translate
from hydrogeo.interpolation.method import InterpolationMethod
from hydrogeo.interpolation.validation import fit_method
from tests.synthetic import gauges_at, random_gauges, shapes_at

RNG = np.random.default_rng(1)
PLACES = RNG.uniform(0, 100, (60, 2))


def fields(days, range_km, nugget, places=PLACES, seed=0):
    """Synthetic days with an exponential variogram."""
    covariance = (1 - nugget) * np.exp(-3 * cdist(places, places) / range_km) + nugget * np.eye(
        len(places)
    )
    return (
        20
        + np.random.default_rng(seed).normal(size=(days, len(places)))
        @ np.linalg.cholesky(covariance).T
    )


def test_bad_gauges_cannot_spoil_the_fit():
    values = fields(600, 60, 0.1)
    clean = hg.fit_variogram(gauges_at(PLACES, values))
    values[:, 3] *= 10
    values[:, 17] = 0
    values[:, 40] = np.roll(values[:, 40], 1) * 3 - 40
    spoilt = hg.fit_variogram(gauges_at(PLACES, values))
    assert spoilt.range_m == pytest.approx(clean.range_m, rel=0.15)
    assert spoilt.nugget == pytest.approx(clean.nugget, abs=0.04)
    assert clean.anisotropy == spoilt.anisotropy == 1


@pytest.mark.parametrize(("days", "count"), [(400, 60), (1, 250)])
def test_anisotropy_is_found(days, count):
    places = np.random.default_rng(3).uniform(0, 100, (count, 2))
    along, across = places @ [0.5, 0.75**0.5], places @ [0.75**0.5, -0.5]
    fitted = hg.fit_variogram(gauges_at(places, fields(days, 90, 0.02, np.c_[along, 3 * across])))
    assert fitted.azimuth_deg == pytest.approx(30, abs=10)
    assert fitted.anisotropy == pytest.approx(3, rel=0.3)


def test_seasons_get_their_own_variogram_only_where_they_differ():
    gauges, point = (
        gauges_at(PLACES[:30], fields(1461, 150, 0.02, PLACES[:30])),
        shapes_at(shapely.Point(50, 50)),
    )
    assert hg.interpolate(gauges, point).attrs["variogram_model"] != "by season"
    is_summer = gauges["time"].dt.season.values == "JJA"
    gauges[is_summer] = fields(is_summer.sum(), 20, 0.6, PLACES[:30])
    assert hg.interpolate(gauges, point).attrs["variogram_model"] == "by season"
    seasonal, pooled = (
        hg.cross_validate(gauges, "kriging", variogram=v)["rmse"].item()
        for v in (None, hg.fit_variogram(gauges))
    )
    assert seasonal < 0.99 * pooled


@pytest.mark.parametrize("seed", range(4))
def test_auto_is_the_best_single_method(seed):
    gauges = gauges_at(PLACES[:9], fields(30, 30 * (seed + 1), 0.3 * (seed % 2), PLACES[:9], seed))
    rmse = hg.cross_validate(gauges, ["thiessen", "idw", "kriging", "auto"])["rmse"]
    assert rmse["auto"] == rmse.min()


def test_daily_variograms_fall_back_on_those_of_the_days_that_were_fitted():
    gauges = random_gauges(count=8, days=60, gaps=0)
    gauges[:30, 5:] = np.nan  # too few gauges for these days to fit their own
    fitted, _ = fit_method(gauges[:40], InterpolationMethod("kriging", "daily"))
    stored = InterpolationMethod.from_json(json.loads(json.dumps(fitted.as_json())))
    assert stored == fitted
    changed = gauges.copy()
    changed[40:] = 5 * (gauges["x"] - gauges["x"].min()) / 1000
    grid = hg.Grid.covering(gauges, 10_000)
    before, after = (hg.interpolate(each, grid, **stored.arguments()) for each in (gauges, changed))
    np.testing.assert_array_equal(before[:40], after[:40])


def test_a_variogram_describes_itself_in_any_language():
    text = str(hg.Variogram("spherical", 80e3, nugget=0.1, anisotropy=2, azimuth_deg=45))
    assert text == "spherical, range 80.0 km, nugget 10%, 2.0 times longer towards 45°"
    assert translate(text, "es").startswith("esférico, alcance de 80.0 km, pepita de 10%")
