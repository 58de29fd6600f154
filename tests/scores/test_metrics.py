import numpy as np
import pytest

from hydrogeo.scores import score

OBSERVED = np.array([1.0, 2, 3, 6])


def test_a_doubled_hydrograph_by_hand():
    expected = {"n": 4, "nse": 1 - 50 / 14, "kge": 1 - 2**0.5, "rmse": 12.5**0.5, "mae": 3, "r": 1}
    assert score(OBSERVED, 2 * OBSERVED) == pytest.approx(expected | {"pbias": 100, "peak_diff": 6})


def test_the_mean_scores_zero_and_gaps_are_left_out():
    assert score([*OBSERVED, np.nan, 50], [3, 3, 3, 3, 9, np.nan])["nse"] == 0


def test_undefined_scores_are_nan():
    assert np.isnan(score([2, 2], [1, 3])["nse"])
    assert score([np.nan], [1])["n"] == 0
