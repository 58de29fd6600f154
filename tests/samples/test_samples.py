import numpy as np
import pytest
import shapely

import hydrogeo as hg
from hydrogeo.samples import Split, lattice
from hydrogeo.samples.daily import settled_days
from hydrogeo.samples.inputs import running_mean, spatial_patterns
from hydrogeo.samples.storms import direct_runoff, find_storms
from tests.synthetic import SPLIT, shapes_at


def test_periods_include_both_ends():
    days = np.array(["2005-12-31", "2006-01-01", "2007-12-31", "2008-01-01"], dtype="M8[ns]")
    assert SPLIT.covers("validation", days).tolist() == [False, True, True, False]


@pytest.mark.parametrize(
    ("test", "message"),
    [
        (("2007-12-31", "2009-01-01"), "overlaps"),
        (("2010-01-01", "2009-01-01"), "before it starts"),
        (("1/2/2010", "2011-01-01"), "must be two dates"),
    ],
)
def test_bad_periods(test, message):
    with pytest.raises(hg.InputError, match=message):
        Split(SPLIT.train, SPLIT.validation, test)


def test_warm_up_and_gaps_unsettle_days():
    is_known = np.ones(600, dtype=bool)
    is_known[500:504] = False
    assert np.flatnonzero(~settled_days(is_known)).tolist() == [*range(365), *range(500, 516)]


@pytest.mark.parametrize("points", [1, 9, 23, 100])
def test_a_lattice_has_so_many_evenly_spaced_points_inside(points):
    crescent = shapes_at(shapely.Point(0, 0).buffer(20) - shapely.Point(9, 0).buffer(15))
    nodes = lattice(crescent, points)
    assert len(nodes) == points
    assert nodes.within(crescent.geometry[0]).all()
    steps_m = np.r_[np.diff(np.unique(nodes.geometry.x)), np.diff(np.unique(nodes.geometry.y))]
    np.testing.assert_allclose(np.sin(np.pi * steps_m / steps_m.min(initial=1e9)), 0, atol=1e-6)


def test_of_two_close_storms_the_wetter_is_kept():
    rain_mm = np.zeros(60)
    rain_mm[[5, 11, 30, 50]] = 10, 30, 20, 40
    rain_mm[[49, 51]] = np.nan
    starts, totals_mm = find_storms(rain_mm, days=4, apart_days=10)
    assert (starts.tolist(), totals_mm.tolist()) == ([11, 30], [30, 20])


def test_direct_runoff_is_above_the_day_before():
    runoff, base = direct_runoff(np.array([9.0, 5, 8, 20, 4]), np.array([2, 0]), days=3)
    np.testing.assert_array_equal(runoff, [[3, 15, 0], [np.nan] * 3])
    assert base[0] == 5


def test_patterns_hold_the_mean_and_only_real_departures():
    rng, shares = np.random.default_rng(0), np.array([0.5, 0.25, 0.25])
    uniform = rng.random((200, 1)) * np.ones(3)
    np.testing.assert_array_equal(spatial_patterns(uniform, shares, 3), shares[:, None])
    tilted = uniform + rng.normal(size=(200, 1)) * [0, 1, -1]
    patterns = spatial_patterns(tilted, shares, 3)
    assert patterns.shape == (3, 2)
    np.testing.assert_allclose(np.abs(patterns[:, 1]), [0, 8**-0.5, 8**-0.5], atol=1e-9)


def test_a_running_mean_answers_a_step_exponentially():
    assert running_mean(np.ones(30), 30, start=0)[-1] == pytest.approx(1 - np.exp(-1))
