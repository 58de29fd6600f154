import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

import hydrogeo as hg
from tests.synthetic import gauges_at, shapes_at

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
