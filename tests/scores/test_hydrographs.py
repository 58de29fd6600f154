import numpy as np
import pandas as pd
import pytest

from hydrogeo import scores
from hydrogeo.scores.metrics import coverage

TIME = pd.date_range("2000-10-01", "2002-12-31")


def test_annual_peaks_follow_the_water_year_and_skip_short_ones():
    observed, simulated = pd.Series(1.0, TIME), pd.Series(1.0, TIME)
    observed[["2001-01-05", "2001-11-05", "2002-11-05"]] = 100, 50, 999
    simulated[["2000-12-05", "2002-09-30"]] = 80, 75
    assert scores.annual_peaks(observed, simulated, 10)["error_pct"].to_dict() == pytest.approx(
        {2000: -20, 2001: 50}
    )


def test_monthly_scores_forgive_timing_within_the_month():
    observed = pd.Series(TIME.month * (TIME.day == 3) * 1.0, TIME)
    observed["2001-05-10":"2001-05-20"] = np.nan
    monthly = scores.monthly_score(observed, observed.fillna(0).shift(2, fill_value=0))
    assert (monthly["n"], monthly["nse"]) == (26, 1)


def test_coverage_of_all_days_and_of_floods():
    observed = pd.Series(np.arange(1.0, 101))
    held = coverage(observed, observed * 0 + 11, observed * 0 + 96)
    assert held == {"coverage": 0.86, "flood_coverage": 0.2}


def test_the_error_matrix_by_hand():
    matrix = scores.error_matrix([10, 10, 20, 0], [11, 7, 10, 5], [1, 1, 1, 2], [2, 2, 3, 3])
    assert matrix.loc[1].tolist() == pytest.approx([20, 50])
    assert matrix.index.tolist() == [1]
