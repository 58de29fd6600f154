import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import hydrogeo as hg
from hydrogeo import stations
from hydrogeo.stations.quality.homogeneity import pettitt
from tests.stations import rivers
from tests.synthetic import gauges_at

PLACES = [(0, 0), (8, 1), (3, 9), (15, 12), (20, 2), (9, 18)]
YEAR_2002 = slice(731, 1096)


def network(seed=0):
    """Eight synthetic years of storms that all gauges share, each with its own noise."""
    rng = np.random.default_rng(seed)
    storms = rng.gamma(0.8, 12, (2922, 1)) * (rng.random((2922, 1)) < 0.3)
    return gauges_at(PLACES, (storms * rng.lognormal(0, 0.3, (2922, 6))).round(1))


def monthly(values):
    time = pd.date_range("2000-01", periods=len(values), freq="MS")
    seasons = 20 + 6 * np.sin(np.pi * time.month.to_numpy() / 6)
    return xr.DataArray((values + seasons)[:, None], {"time": time, "station": ["a"]}, name="tmax")


def flagged(record, **options):
    return set(map(tuple, stations.find_flags(record, **options)[["station", "flag"]].to_numpy()))


@pytest.mark.parametrize("seed", range(5))
def test_a_sound_network_has_no_flags(seed):
    assert not flagged(network(seed))


@pytest.mark.parametrize(
    ("days", "spoil", "flag"),
    [
        (slice(40, 41), lambda v: v * 0 - 3, "impossible"),
        (slice(40, 47), lambda v: v * 0 + 12.3, "stuck"),
        (YEAR_2002, lambda v: v * 0, "false-zeros"),
        (YEAR_2002, lambda v: v * 4, "unusual-total"),
        (slice(None), lambda v: v / 25.4, "unusual-total"),
        (YEAR_2002, lambda v: np.roll(v, 1), "out-of-step"),
        (slice(None), lambda v: np.roll(v, -1), "out-of-step"),
    ],
)
def test_each_fault_is_flagged_at_its_station_alone_and_can_be_dropped(days, spoil, flag):
    rain = network()
    rain[days, 2] = spoil(rain.values[days, 2])
    before = rain.copy()
    assert flagged(rain) == {("g2", flag)}
    dropped = stations.drop_flagged(rain, [flag])
    xr.testing.assert_identical(rain, before)
    assert dropped[days, 2].isnull().all()
    assert dropped.isnull().sum() < rain[days, 2].size + 30


def test_a_drought_that_all_gauges_share_is_no_fault():
    rain = network()
    rain[YEAR_2002] = 0
    assert not flagged(rain)
    assert flagged(rain[:, :1]) == {("g0", "false-zeros")}


def test_places_and_inverted_temperatures():
    rain = gauges_at([*PLACES[:4], PLACES[0], (9, 580)], network().values)
    assert flagged(rain) == {
        ("g0", "repeated-coordinates"),
        ("g4", "repeated-coordinates"),
        ("g5", "misplaced"),
    }
    tmax = monthly(np.zeros(30))
    tmin = tmax - 8
    tmin[5] = 45
    assert flagged(tmin, tmax=tmax) == {("a", "tmin-above-tmax")}


def test_summaries_by_hand():
    rain = gauges_at(PLACES[:2], np.ones((731, 1)) * [1, 3])
    rain[:10, 0] = np.nan
    assert stations.availability(rain).iloc[0].tolist() == [21 / 31, 1]
    assert stations.monthly_statistics(rain).loc[("g1", 2), ["count", "min", "max"]].tolist() == [
        2,
        84,
        87,
    ]
    assert (stations.weekly_normals(rain)["g1"] == 21).all()
    curves = stations.double_mass(rain)
    np.testing.assert_allclose(curves["total"] / curves["reference"], [[1 / 3, 3]] * 2)


def test_pettitt_equals_its_definition():
    values = np.random.default_rng(0).normal(size=40).round(1) + (np.arange(40) > 24)
    u = [abs(np.sign(values[:k, None] - values[k:]).sum()) for k in range(1, 40)]
    assert pettitt(values) == np.argmax(u) + 1


def test_a_jump_is_found_tested_and_corrected():
    noise = np.random.default_rng(0).normal(size=240)
    record = monthly(np.r_[noise[:144], 4 + 2 * noise[144:]])
    found = stations.find_jumps(record).loc["a"]
    assert abs((found["start"] - pd.Timestamp("2012-01")).days) < 70
    assert found["in_mean"]
    assert found["in_spread"]

    at_date = stations.find_jumps(record, "2012-01-01").loc["a"]
    anomalies = (record.groupby("time.month") - record.groupby("time.month").mean()).values[:, 0]
    assert at_date["t"] == pytest.approx(
        stats.ttest_ind(anomalies[144:], anomalies[:144]).statistic
    )
    assert at_date["f"] == pytest.approx(anomalies[144:].var(ddof=1) / anomalies[:144].var(ddof=1))

    corrected = stations.correct_jump(record, "a", "2012-01-01")
    xr.testing.assert_equal(corrected[:144], record[:144])
    assert not stations.find_jumps(corrected, "2012-01-01").loc["a", ["in_mean", "in_spread"]].any()
    assert abs(corrected - monthly(noise)).mean() < 0.3


def test_persistent_rivers_have_jumps_and_trends_at_about_the_stated_level():
    """Student's tables would find a trend in four of ten. Of 60, 5% gives up to 7."""
    record = rivers.lognormal(np.random.default_rng(0), 15, 60, persistence=0.7, sigma=0.5)
    assert stations.find_jumps(record)["in_mean"].sum() <= 7
    assert stations.find_trends(record)["in_mean"].sum() <= 7


def test_yearly_values_are_tested_with_their_own_persistence():
    record = rivers.yearly(np.random.default_rng(0), 20, 40, persistence=0.7)
    assert stations.find_trends(record)["in_mean"].sum() <= 5
    record[30:] *= 6
    assert stations.find_jumps(record[:, :5], "1950")["in_mean"].all()


def test_corrected_rain_keeps_its_dry_days():
    rain = network()
    halved = rain.copy()
    halved[1461:, 0] /= 2
    corrected = stations.correct_jump(halved, "g0", "2004-01-01")
    np.testing.assert_allclose(corrected, rain, rtol=0.06)
    drifting = rain * np.linspace(0.5, 1.5, 2922)[:, None]
    assert stations.find_trends(drifting.rename("pr"))["in_mean"]["g0"]
    level = stations.correct_trend(drifting, "g0")
    assert ((level == 0) == (rain == 0)).all()
    assert level[:, 0].mean() == pytest.approx(drifting.values[:, 0].mean())
    assert not stations.find_trends(level)["in_mean"]["g0"]


def test_trends_in_the_mean_and_the_spread():
    years = np.arange(360) / 12
    record = monthly(0.2 * years + np.random.default_rng(0).normal(size=360) * (0.5 + 0.05 * years))
    found = stations.find_trends(record).loc["a"]
    assert found[["slope", "spread_slope"]].tolist() == pytest.approx([0.2, 0.05], abs=0.015)
    corrected = stations.correct_trend(record, "a", spread=True)
    assert not stations.find_trends(corrected).loc["a", ["in_mean", "in_spread"]].any()
    assert corrected.mean() == pytest.approx(record.values.mean(), abs=0.1)


@pytest.mark.parametrize("method", ["regression", "normal-ratio"])
def test_a_proportional_gauge_is_filled_exactly_and_marked(method):
    truth = gauges_at(PLACES[:3], network().values[:, :1] * [1, 2, 0.5])
    gappy = truth.copy()
    gappy[100:130, 0] = gappy[200] = np.nan
    filled = stations.fill_gaps(gappy, method)
    np.testing.assert_allclose(filled[100:130], truth[100:130], atol=1e-9)
    assert filled[200].isnull().all()
    assert np.argwhere(filled["filled"].values).tolist() == [[day, 0] for day in range(100, 130)]
    xr.testing.assert_identical(stations.fill_gaps(filled, method), filled)
    assert hg.cross_validate(filled, ["idw"]).equals(hg.cross_validate(gappy, ["idw"]))


def test_regression_is_local_and_needs_a_correlation():
    rng = np.random.default_rng(0)
    donor = rng.uniform(1, 9, 1000)
    rain = gauges_at(PLACES[:2], np.c_[np.r_[2 * donor[:500], rng.uniform(1, 9, 500)], donor])
    rain[[200, 800], 0] = np.nan
    np.testing.assert_allclose(stations.fill_gaps(rain)[[200, 800], 0], [2 * donor[200], np.nan])


def test_inverse_distance_filling():
    rain = gauges_at([(0, 0), (1, 0), (-2, 0)], [[np.nan, 10, 20], [1, 1, 1]])
    assert stations.fill_gaps(rain, "idw")[0, 0] == pytest.approx(12, rel=1e-4)


def test_the_error_of_filling_is_measured_on_hidden_values():
    noise = np.random.default_rng(0).normal(size=(6000, 2))
    errors = stations.filling_errors(gauges_at(PLACES[:2], 20 + noise), ["idw"]).loc["idw"]
    assert errors["rmse"] == pytest.approx(2**0.5, rel=0.07)
    assert errors["share"] == pytest.approx(0.9, abs=0.06)
