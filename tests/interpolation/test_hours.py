"""Synthetic gauges that read 1 mm in every hour, so that every total is a count of hours."""

import numpy as np
import pandas as pd
import pytest

import hydrogeo as hg
from hydrogeo.interpolation.isohyets import mean_annual
from tests.synthetic import gauges_at, random_gauges


def by_hours(record):
    hours = pd.date_range("2000-01-01", periods=record.sizes["time"], freq="h")
    return record.assign_coords(time=hours)


def steady(hours):
    return by_hours(gauges_at([(0, 0), (9, 0), (0, 9), (9, 9)], np.ones((hours, 4))))


def test_each_hour_is_interpolated_as_a_day_is():
    days = random_gauges()
    grid = hg.Grid.covering(days, 10_000)
    hours = hg.interpolate(by_hours(days), grid)
    np.testing.assert_array_equal(hours, hg.interpolate(days, grid))
    np.testing.assert_array_equal(hours["time"], by_hours(days)["time"])


@pytest.mark.parametrize("as_cube", [False, True])
@pytest.mark.parametrize(
    ("period", "total_mm"), [((), 80), (("2000-01-02",), 24), (("2000-01-02", "2000-01-03"), 48)]
)
def test_isohyets_sum_every_hour_of_their_days(as_cube, period, total_mm):
    rain = steady(80)
    if as_cube:
        rain = hg.interpolate(rain, hg.Grid.covering(rain, 3000), "idw")
    np.testing.assert_allclose(hg.isohyets(rain, *period).field, total_mm, rtol=1e-6)


def test_a_day_that_lacks_hours_has_no_total():
    with pytest.raises(hg.InputError, match="runs from 2000-01-01 00:00 to 2000-01-04 07:00"):
        hg.isohyets(steady(80), "2000-01-04")


def test_the_mean_year_of_hours():
    np.testing.assert_allclose(mean_annual(steady(24 * 366)), 24 * 365.25)
