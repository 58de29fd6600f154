"""Water availability on synthetic rivers whose statistics are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hydrogeo as hg
from hydrogeo.analysis.availability import statistics
from hydrogeo.analysis.availability.statistics import EcologicalRule
from hydrogeo.analysis.availability.supply import study_availability
from hydrogeo.analysis.inputs.demands import read_demands
from hydrogeo.analysis.sites import Site
from hydrogeo.samples import Split

DAYS = pd.date_range("2001-01-01", "2019-12-31")
# In the k-th driest of 19 years, month m has a steady flow of k × m.
RANKS = np.random.default_rng(0).permutation(19) + 1.0
RIVER = pd.Series(RANKS[DAYS.year - 2001] * DAYS.month, DAYS)


def assessed(*sites, split=None, rule=None, demands=None):
    rule = rule and EcologicalRule.parse(rule)
    results, error = study_availability(sites, split, rule, demands or {}, 75)
    return *results, error


@pytest.fixture(scope="module")
def table():
    return statistics.flow_statistics(RIVER)


def test_persistence_is_read_at_weibulls_positions(table):
    assert table.loc[("persistence", 4), "estimate"].tolist() == pytest.approx([40, 20, 8, 4])
    assert table.loc[("mean", 4, 0), "estimate"] == pytest.approx(40)
    assert table.loc[("mean", 0, 0), "estimate"] == pytest.approx(RIVER.mean(), rel=1e-3)


def test_the_duration_curve_is_the_records_and_gaps_favour_no_season(table):
    found = table.loc[("duration", 0), "estimate"]
    assert found.tolist() == pytest.approx(
        np.quantile(RIVER, 1 - found.index / 100, method="inverted_cdf"), rel=0.02
    )
    seasons = pd.Series(DAYS.month, DAYS, dtype=float)
    gappy = statistics.flow_statistics(seasons.mask((DAYS.month > 6) & (DAYS.year > 2005)))
    assert gappy.loc[("duration", 0, 20), "estimate"] == 10
    assert gappy.loc[("mean", 0, 0), "estimate"] == pytest.approx(seasons.mean(), rel=1e-3)


def test_q7_10_is_log_pearson_of_the_yearly_lows():
    flow_m3s = pd.Series(100.0 + (DAYS.month == 1), DAYS)
    lows = np.random.default_rng(1).lognormal(1, 0.4, 19)
    is_dry_week = (DAYS.month == 8) & (DAYS.day <= 7)
    flow_m3s[is_dry_week] = np.repeat(lows, 7)
    logs = np.log10(lows)
    expected = 10 ** stats.pearson3.ppf(
        0.1, stats.skew(logs, bias=False), logs.mean(), logs.std(ddof=1)
    )
    assert statistics.flow_statistics(flow_m3s).loc[("q7_10", 0, 0), "estimate"] == pytest.approx(
        expected
    )
    flow_m3s[is_dry_week & (DAYS.year < 2013)] = 0
    assert statistics.flow_statistics(flow_m3s).loc[("q7_10", 0, 0), "estimate"] == 0


@pytest.mark.parametrize("pct", [50, 75, 90, 95])
def test_the_limits_of_a_persistence_hold_the_truth_nine_times_in_ten(pct):
    truth = stats.lognorm(0.6)
    _, lower, upper = np.array(
        [statistics.exceeded_in(each, pct) for each in truth.rvs((500, 20), 0)]
    ).T
    assert 0.85 <= np.mean((lower < truth.isf(pct / 100)) & (truth.isf(pct / 100) < upper)) <= 0.95


def test_a_long_gauge_stands_alone_and_its_gaps_are_marked_as_simulated():
    observed = RIVER.mask((DAYS.year == 2005) & (DAYS.month == 3) & (DAYS.day < 6))
    with pytest.warns(hg.HydrogeoWarning, match="95% needs 19 years"):
        result, _ = assessed(Site("A", 9, observed, 2 * RIVER))
    assert result.simulated_share == 0
    filled = result.months[result.months["is_simulated"]]
    assert filled["flow_m3s"].to_dict() == {pd.Timestamp("2005-03-01"): 2 * RIVER["2005-03-01"]}


def test_an_ungauged_point_takes_the_error_at_left_out_gauges(table):
    gauge = Site("A", 9, RIVER, RIVER, left_out_m3s=1.5 * RIVER)
    gauged, ungauged, error = assessed(gauge, Site("B", 5, None, RIVER))
    assert (gauged.simulated_share, ungauged.simulated_share) == (0, 1)
    assert error.of_statistics["mean", 0] == pytest.approx(np.log(1.5), rel=0.05)
    estimate, _, sampled = table.loc["mean", 0, 0]
    expected = estimate * np.exp(np.hypot(np.log(sampled / estimate), 1.645 * np.log(1.5)))
    assert ungauged.statistics.loc[("mean", 0, 0), "upper"] == pytest.approx(expected, rel=0.03)
    assert gauged.statistics.equals(table)


def test_an_error_that_is_flattering_or_unknown_is_a_warning():
    split = Split(
        ("2001-01-01", "2010-12-31"), ("2011-01-01", "2013-12-31"), ("2014-01-01", "2019-12-31")
    )
    gauge, point = (
        Site("A", 9, RIVER, RIVER.where(DAYS.year < 2014, 2 * RIVER)),
        Site("B", 5, None, RIVER),
    )
    with pytest.warns(hg.HydrogeoWarning, match="limits at B are too narrow"):
        *_, error = assessed(gauge, point, split=split)
    assert error.of_months == pytest.approx(np.log(2), rel=0.05)
    with pytest.warns(hg.HydrogeoWarning, match="The true error is far larger"):
        assessed(point)


@pytest.mark.parametrize(
    ("rule", "april_m3s"),
    [
        ("0,5", 0.5),
        ("10%mean", 0.1 * RIVER.mean()),
        ("15% of monthly-mean", 6),
        ("monthly-q95", 4),
        ("50% Monthly Q80", 8),
        ("Q97.5", RIVER.quantile(0.025)),
    ],
)
def test_the_balance_is_supply_less_ecological_flow_and_demand(rule, april_m3s):
    demand_m3s = pd.Series(19.0, range(1, 13))
    result, _ = assessed(Site("A", 9, RIVER), rule=rule, demands={"A": demand_m3s})
    april = result.balance.loc[4]
    assert april["ecological_m3s"] == pytest.approx(april_m3s, rel=1e-3)
    assert april["balance_hm3"] == pytest.approx((1 - april_m3s) * 30 * 0.0864, rel=1e-3)
    assert april["years_met_pct"] == pytest.approx(100 * np.mean(19 + april_m3s <= 4 * RANKS))


@pytest.mark.parametrize("rule", ["tennant", "-1", "10%", "q0", "monthly-q7,10"])
def test_an_unknown_rule_is_refused(rule):
    with pytest.raises(hg.InputError, match="no rule for the ecological flow"):
        EcologicalRule.parse(rule)


@pytest.mark.parametrize(
    ("flow_m3s", "complaint"), [(RIVER[:"2004"], "too short"), (0 * RIVER + 2, "constant")]
)
def test_a_short_or_constant_record_gives_no_number(flow_m3s, complaint):
    with pytest.raises(hg.InputError, match=complaint):
        assessed(Site("A", 9, flow_m3s))


MONTHS = ("Ene", "Feb", "Mar", "Abr", "May", "Jun", "Jul", "Ago", "Set", "Oct", "Nov", "Dic")


@pytest.mark.parametrize(
    ("text", "sites", "site"),
    [
        ("month,demand_m3s\n" + "".join(f"{m},2\n" for m in range(1, 13)), ["A", "007"], "A"),
        (
            "mes;Riego (l/s);Agua potable (m3/s);Total\n"
            + "".join(f"{m};1500;0,5;9\n" for m in MONTHS),
            ["A"],
            "A",
        ),
        (f"Sitio (hm3),{','.join(MONTHS)}\n007" + ",5.184" * 12, ["A", "007"], "007"),
        (
            "site,month,demand (l/s)\n" + "".join(f"007,{m},2000\n" for m in MONTHS[::-1]),
            ["A", "007"],
            "007",
        ),
        ("id,demand,remarks\n,l/s,\n007,2000,agreed\n", ["A", "007"], "007"),
        ("id,demanda (m3/día)\n007,172800\n", ["A", "007"], "007"),
    ],
)
def test_demands_are_read_in_any_layout_and_unit(write, text, sites, site):
    demands_m3s = read_demands(write(text), sites)
    assert {name: each[4] for name, each in demands_m3s.items()} == {site: pytest.approx(2)}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("month,A (l/s)\n1,5\n2,5\n", "each of the twelve months"),
        ("id,demand (l/s)\nIntak,5\n", "Did you mean 'Intake'"),
        ("id,demand (mm)\nA,5\n", "no unit of demand"),
    ],
)
def test_faulty_demands_are_refused(write, text, complaint):
    with pytest.raises(hg.InputError, match=complaint):
        read_demands(write(text), ["A", "Intake"])
