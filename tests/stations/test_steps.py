import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo.core.timestep import time_bounds
from hydrogeo.stations import aggregate

TWICE_A_DAY = "fecha,hora,A\n" + "".join(
    f"2001-01-0{day},{hour},{value}\n"
    for day, hour, value in [
        (1, "07:00", 1),
        (1, "19:00", 2),
        (2, "07:00", 4),
        (2, "19:00", 8),
        (3, "07:00", ""),
        (3, "19:00", 32),
        (4, "07:00", 64),
    ]
)


def ones(start="2003-01-01", end="2004-12-31", name="pr"):
    time = pd.date_range(start, end)
    return xr.DataArray(np.ones(len(time)), {"time": time}, name=name)


def test_a_rain_day_runs_from_one_morning_to_the_next(write):
    with pytest.warns(hg.HydrogeoWarning, match="lack some of their readings.* 8.0 mm"):
        rain = hg.read_gauges(write(TWICE_A_DAY), day_ends_at=7)
    np.testing.assert_array_equal(rain.sel(time=slice("2001-01-01", None))[:, 0], [6, np.nan, 96])
    with pytest.raises(hg.InputError, match="State the hour"):
        hg.read_gauges(write(TWICE_A_DAY))
    with pytest.raises(hg.InputError, match="07:00, 19:00 do not fill a day that ends at 08:00"):
        hg.read_gauges(write(TWICE_A_DAY), day_ends_at=8)


def test_hours_become_sums_means_and_extremes(write):
    hours = pd.Series(np.arange(72.0), pd.date_range("2001-01-01", periods=72, freq="h"), name="A")
    path = write((hours / 2).to_csv())
    day = {"time": "2001-01-02", "station": "A"}
    assert hg.read_gauges(path, day_ends_at=24).sel(day) == sum(range(25, 49)) / 2
    assert (
        hg.read_gauges(path, day_ends_at=24, stamped_at="start").sel(day) == sum(range(24, 48)) / 2
    )
    assert hg.read_flow(path, day_ends_at=24).sel(day) == 36.5 / 2
    assert hg.read_temperature(path, variable="tmax", day_ends_at=7).sel(day) == 55 / 2


def test_there_are_73_pentads_and_the_leap_day_joins_the_twelfth():
    pentads = aggregate(ones(), "pentad")
    assert pentads.values.tolist() == [5] * 84 + [6] + [5] * 61
    np.testing.assert_array_equal(
        time_bounds(pentads).diff("bnds")[:, 0] / np.timedelta64(1, "D"), pentads
    )


def test_weeks_months_and_water_years():
    weeks = aggregate(ones(), "week")
    assert (weeks["time"].dt.dayofweek == 0).all()
    np.testing.assert_array_equal(weeks[:2], [np.nan, 7])
    months = aggregate(ones(), "month")
    assert months[[1, 13]].values.tolist() == [28, 29]
    for record in (ones(), months):
        years = aggregate(record, "water-year", water_year_start=9)
        np.testing.assert_array_equal(years, [np.nan, 366, np.nan])
    assert aggregate(ones(name="flow"), "year").values.tolist() == [1, 1]
    with pytest.raises(hg.InputError, match="by month cannot be made into one by week"):
        aggregate(months, "week")


def test_an_incomplete_period_is_a_gap_or_is_scaled_up():
    january = ones(end="2003-01-31")
    january[:3] = np.nan
    assert np.isnan(aggregate(january, "month", max_missing=0.09).item())
    assert aggregate(january, "month", max_missing=0.1).item() == pytest.approx(31)
