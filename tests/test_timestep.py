import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo.core.timestep import TimeStep, period_starts, time_bounds


def ones(frequency, count, name="pr", start="2020-01-01"):
    time = pd.date_range(start, periods=count, freq=frequency)
    return xr.DataArray(np.ones(count), {"time": time}, name=name)


@pytest.mark.parametrize("step", TimeStep)
def test_a_step_is_inferred_through_gaps(step):
    time = pd.date_range("2020-01-01", periods=60, freq=step.frequency)
    assert TimeStep.of(time.delete([3, 4, 5, 20])) is step


def test_days_read_at_seven_are_days():
    assert TimeStep.of(pd.date_range("2020-01-01 07:00", periods=9)) is TimeStep.DAY


@pytest.mark.parametrize("frequency", ["15min", "3h", "12h", "7D", "10D", "ME"])
def test_other_steps_are_refused(frequency):
    with pytest.raises(hg.InputError, match="hours, days or months"):
        hg.stations.aggregate(ones(frequency, 200), "year")


@pytest.mark.parametrize(
    ("name", "period", "expected"),
    [("pr", "day", 24), ("pr", "month", 31 * 24), ("pr", "pentad", 120), ("flow", "day", 1)],
)
def test_hours_are_summed_or_averaged(name, period, expected):
    assert hg.stations.aggregate(ones("h", 31 * 24, name), period)[0] == expected


def test_a_day_short_of_an_hour_is_missing():
    days = hg.stations.aggregate(ones("h", 47), "day")
    np.testing.assert_array_equal(days, [24, np.nan])
    assert hg.stations.aggregate(ones("h", 47), "day", max_missing=0.1)[1] == pytest.approx(24)


def test_an_hour_is_bounded_by_the_next():
    bounds = time_bounds(ones("h", 30)).values
    assert (bounds[:, 1] - bounds[:, 0] == np.timedelta64(1, "h")).all()


@pytest.mark.parametrize(("year", "twelfth"), [(2020, 6), (2021, 5)])
def test_a_year_has_73_pentads(year, twelfth):
    lengths = period_starts(pd.date_range(f"{year}-01-01", f"{year}-12-31"), "pentad")
    assert lengths.value_counts().sort_index().tolist() == [5] * 11 + [twelfth] + [5] * 61
