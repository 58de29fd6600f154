import numpy as np
import pandas as pd
import pytest

from hydrogeo.stations.parsing.dates import DateProblem, parse_dates

FORMATS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%Y%m%d",
    "%d %b %Y",
    "%B %d, %Y",
    "%Y/%m/%d %I:%M %p",
]


@pytest.mark.parametrize("date_format", FORMATS)
@pytest.mark.parametrize("seed", range(5))
def test_any_run_of_days_comes_back(date_format, seed):
    rng = np.random.default_rng(seed)
    start = pd.Timestamp("1960-01-01") + pd.Timedelta(days=int(rng.integers(20_000)))
    days = pd.date_range(start, periods=rng.integers(40, 900))
    days = days[rng.random(len(days)) > 0.1]
    assert parse_dates(pd.Series(days.strftime(date_format))).equals(days)


@pytest.mark.parametrize("date_format", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize(("start", "count", "step"), [("2001-03-02", 9, "D"), ("2001", 36, "MS")])
def test_spacing_settles_days_under_thirteen(date_format, start, count, step):
    dates = pd.date_range(start, periods=count, freq=step)
    assert parse_dates(pd.Series(dates.strftime(date_format))).equals(dates)


def test_two_regular_readings_ask_for_the_format():
    texts = pd.Series(["01/01/2001", "02/01/2001", "03/01/2001"])
    with pytest.raises(DateProblem, match="date_format = '%d/%m/%Y' or '%m/%d/%Y'"):
        parse_dates(texts)
    assert parse_dates(texts, "%m/%d/%Y").month.tolist() == [1, 2, 3]


def test_mixed_orders_are_refused():
    with pytest.raises(DateProblem, match="order of the others"):
        parse_dates(pd.Series(["13/01/2001", "14/01/2001", "01/15/2001"]))
