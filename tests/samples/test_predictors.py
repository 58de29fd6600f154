import numpy as np
import pandas as pd
import pytest

import hydrogeo as hg
from hydrogeo.samples import Split, add_predictors, lag_correlations, wavelet_spectrum
from hydrogeo.samples.inputs import fit_scaler, scaled
from tests import synthetic


def test_a_monthly_value_is_known_only_when_its_month_has_ended():
    months = pd.DataFrame(
        {"SOI": [1.0, 2.0, 3.0]}, pd.date_range("2001-01-01", periods=3, freq="MS")
    )
    known = add_predictors(synthetic.forcing(), months)["predictor_soi"].to_series()
    days = ["2001-01-30", "2001-01-31", "2001-02-27", "2001-02-28", "2001-07-01"]
    np.testing.assert_array_equal(known[days], [np.nan, 1, 1, 2, np.nan])


def test_oni_waits_for_the_last_month_that_it_averages(write):
    oni = write("SEAS YR TOTAL ANOM\nDJF 2001 25.9 -0.7\nJFM 2001 26.3 -0.5\n", "oni.txt")
    known = add_predictors(synthetic.forcing(), hg.stations.read_climate_index(oni))
    assert known["predictor_oni"].to_series().first_valid_index() == pd.Timestamp("2001-02-28")


def test_any_table_serves_as_predictors(write):
    path = write("fecha;Viento;RMM1\n30/01/2001;-1,5;2\n31/01/2001;-9999;3\n01/02/2001;0,5;4\n")
    series = hg.stations.read_climate_index(path)
    np.testing.assert_array_equal(series.to_dataframe(), [[-1.5, 2], [np.nan, 3], [0.5, 4]])
    assert list(series) == ["Viento", "RMM1"]


def test_lag_correlations_find_the_lag():
    index = pd.Series(np.random.default_rng(0).normal(size=500))
    r = lag_correlations(index.shift(4), index.to_frame("mjo"), lags=8)["mjo"]
    assert (r.idxmax(), r.max()) == (4, pytest.approx(1))


def test_the_wavelet_spectrum_finds_a_period_and_is_1_for_white_noise():
    time = pd.date_range("1950-01-01", periods=6000, freq="5D")
    noise = pd.Series(np.random.default_rng(0).normal(size=6000), time)
    assert wavelet_spectrum(noise, [30, 45, 60]).mean("time").values == pytest.approx(1, abs=0.15)
    wave = noise + np.sin(2 * np.pi * np.arange(6000) * 5 / 45)
    assert wavelet_spectrum(wave).mean("time").idxmax() == pytest.approx(45, rel=0.1)


def test_robust_scaling_survives_rain_with_no_interquartile_range():
    rain = np.array([[0.0]] * 9 + [[30.0]])
    assert scaled(rain, fit_scaler(rain, "robust"))[-1, 0] == pytest.approx(30 / rain.std())


def test_the_wet_year_split_tests_on_the_wettest_years():
    time = pd.date_range("2000-07-01", "2010-06-30")
    wetness = dict(zip(range(2000, 2010), [5, 9, 1, 7, 3, 10, 2, 6, 8, 4], strict=True))
    year = time.year - (time.month < 7)
    split = Split.wet_years(pd.Series(year.map(wetness) * (time.month != 7), time))
    years = {
        period: set(year[split.covers(period, time)]) for period in ("train", "validation", "test")
    }
    assert years == {
        "train": {2000, 2002, 2004, 2006, 2009},
        "validation": {2003, 2007},
        "test": {2001, 2005, 2008},
    }
    with pytest.raises(hg.InputError, match="needs 5 whole years"):
        Split.wet_years(pd.Series(1.0, time[:800]))
