"""Design rain and floods, against textbooks and synthetic rivers whose answer is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import hydrogeo as hg
from hydrogeo.analysis.design import rain
from hydrogeo.analysis.design.curve_number import (
    TEMEZ_LAG_SHARE,
    SmallBasin,
    curve_number_flood,
    runoff_mm,
)
from hydrogeo.analysis.design.floods import adjustments_of
from hydrogeo.analysis.design.rain import Fitting, IdfRule, depth_curves
from hydrogeo.analysis.design.storms import alternating_blocks, own_storm
from hydrogeo.analysis.design.study import Request, catchment_of, design_floods, design_storms
from hydrogeo.analysis.inputs.storms import curve_numbers_of, read_storm
from hydrogeo.analysis.sites import Site
from hydrogeo.core.errors import ignoring_warnings

INCH_MM, CFS_M3S, SQUARE_MILE_KM2 = 25.4, 0.0283168, 2.58999
DAYS = pd.date_range("1990-01-01", "2019-12-31")
PERIODS = np.array([10.0, 100.0])
GUMBEL = Fitting("gumbel", "l-moments", first_month=1)
ONE_MM_A_DAY_KM2 = 86.4  # over which that is 1 m³/s

# Example 16-1 of the USDA's National Engineering Handbook, part 630, every 0.3 hours.
NEH_RAIN_IN = (
    "0 .37 .87 1.4 1.89 2.24 2.48 2.63 2.7 2.7 2.7 2.71 2.77 2.91 3.2 3.62 4.08 4.43 4.7 4.9 5"
)
NEH_FLOW_CFS = """0 0 17 90 275 590 978 1334 1566 1629 1528 1310 1056 842 730 769 989 1358 1783 2142
2346 2356 2179 1863 1494 1144 845 611 441 320 232 168 122 89 65 47 34 25 17 11 7 4 2 1 0 0"""


def test_the_handbooks_curve_number_hydrograph():
    rain_mm = INCH_MM * np.diff(np.array(NEH_RAIN_IN.split(), float))
    published_cfs = np.array(NEH_FLOW_CFS.split(), float)
    basin = SmallBasin(np.array([85.0]), 4.6 * SQUARE_MILE_KM2, concentration_hours=2.3)
    flood = curve_number_flood(basin, own_storm(rain_mm, 0.3, np.ones(1)))
    flow_cfs = flood.flow_m3s[1] / CFS_M3S
    assert flood.excess_mm[1].sum() / INCH_MM == pytest.approx(3.37, abs=0.005)
    assert flow_cfs.argmax() == published_cfs.argmax()
    assert flow_cfs.max() == pytest.approx(2356, rel=0.005)
    assert flow_cfs[:46] == pytest.approx(published_cfs, abs=0.005 * 2356)


def test_temez_time_of_concentration_is_when_the_runoff_of_a_block_has_all_but_ended():
    basin = SmallBasin(np.array([100.0]), 12, concentration_hours=5, lag_share=TEMEZ_LAG_SHARE)
    flow_m3s = curve_number_flood(basin, own_storm(np.ones(4), 0.25, np.ones(1))).flow_m3s[1]
    assert flow_m3s.argmax() * 0.25 == pytest.approx(3 / 8 * (1 + 5), abs=0.25)
    assert flow_m3s[: 4 * (1 + 5)].sum() > 0.95 * flow_m3s.sum()


@pytest.mark.parametrize("concentration_hours", [0.05, 0.7, 11, 60])
def test_a_curve_number_flood_holds_the_excess_of_each_hru(concentration_hours):
    basin = SmallBasin(np.array([40.0, 100.0]), 12, concentration_hours)
    storm = own_storm(np.array([20.0, 50]), 24, np.array([0.75, 0.25]))
    flood = curve_number_flood(basin, storm.on_steps(basin.step_hours, IdfRule.of("bell")))
    volume_m3 = flood.flow_m3s[1].sum() * basin.step_hours * 3600
    assert volume_m3 == pytest.approx(0.25 * 70 * 12_000)  # the first HRU takes 76 mm unharmed
    assert runoff_mm(np.array(70.0), np.array(55.0)) < 4  # what their mean number would give
    assert (np.diff(flood.excess_mm.sum(axis=1)) >= 0).all()


def test_the_alternating_blocks_of_denver():
    """Example 14.4.1 of Chow, Maidment and Mays (1988), in inches every 10 minutes."""
    minutes = np.arange(10, 121, 10)
    depths_in = 96.6 / (minutes**0.97 + 13.9) * minutes / 60
    published = [0.024, 0.033, 0.05, 0.084, 0.178, 0.693, 0.308, 0.117, 0.063, 0.04, 0.028, 0.021]
    assert alternating_blocks(depths_in) == pytest.approx(published, abs=0.001)


def test_each_rule_has_the_ratios_of_its_source():
    bell = IdfRule.of("bell", 0.5).share_of_day([5 / 60, 0.25, 0.5, 2, 24]) / 0.5
    assert bell == pytest.approx([0.29, 0.57, 0.79, 1.25, 2], abs=0.04)
    assert IdfRule.of("Témez", 9).share_of_day([1, 28]) == pytest.approx([9 / 24, 28 / 24])
    assert IdfRule.of("dyck-peschke").share_of_day([1.5, 24]) == pytest.approx([0.5, 1])


def storms_on(time, shape):
    """One storm of a given shape in each year, whose sizes are Gumbel's with a known 100 years."""
    years = time.year.unique()
    sizes = stats.gumbel_r.ppf((np.arange(years.size) + 0.56) / (years.size + 0.12), 1, 0.3)
    rain_mm = pd.Series(0.0, time)
    for year, size in zip(years, np.random.default_rng(0).permutation(sizes), strict=True):
        first = time.get_loc(pd.Timestamp(year, 6, 1))
        rain_mm.iloc[first : first + len(shape)] = size * np.array(shape)
    return rain_mm


SIZE_OF_100_YEARS = stats.gumbel_r.ppf(0.99, 1, 0.3)


def test_an_hourly_record_gives_its_own_depths_and_a_rule_only_the_shorter_ones():
    rain_mm = storms_on(pd.date_range("2000", "2019-12-31 23:00", freq="h"), [2, 30, 10, 5])
    curves = depth_curves(rain_mm, PERIODS, GUMBEL)
    idf = IdfRule.of("dyck-peschke", 0.5, fixed_hours_factor=1.13).extended(curves)
    depths_mm = idf.depth_mm(100, np.array([0.25, 1, 2, 3, 24]))
    assert depths_mm / SIZE_OF_100_YEARS == pytest.approx([15, 30, 40, 45, 47], rel=0.02)


def test_a_daily_record_gets_the_factor_for_fixed_hours_and_never_falls():
    curves = depth_curves(storms_on(DAYS, [50, 1]), PERIODS, GUMBEL)
    idf = IdfRule.of("dyck-peschke", fixed_hours_factor=1.13).extended(curves)
    depths_mm = idf.depth_mm(100, np.array([1.5, 24, 48])) / SIZE_OF_100_YEARS
    assert depths_mm == pytest.approx([28.25, 56.5, 56.5], rel=0.02)


def test_isohyets_are_each_places_own_rain():
    rain_mm = storms_on(DAYS, [50])
    sizes = xr.DataArray([[1, 2], [3, 0.5]], {"y": [1.0, 0], "x": [0.0, 1]})
    cube = xr.DataArray(rain_mm.rename_axis("time")) * sizes
    gauges = cube.stack(station=("y", "x")).reset_index("station").assign_coords(station=[*"abcd"])
    for found in (
        rain.at_cells(cube, rain_mm, PERIODS, GUMBEL),
        rain.at_gauges(gauges, PERIODS, GUMBEL),
    ):
        expected = 50 * SIZE_OF_100_YEARS * sizes.values.ravel()
        assert found.sel(return_period=100).values.ravel() == pytest.approx(expected, rel=0.03)


def test_a_recorded_storm_keeps_its_pattern():
    mean_mm = storms_on(DAYS, [10, 40, 20])
    rain_mm = pd.DataFrame({0: mean_mm, 1: mean_mm})
    rain_mm.loc["2001-06-01":"2001-06-03"] = [[60, 0], [0, 10], [0, 30]]
    catchment = catchment_of(Site("", 4), rain_mm, np.array([1.0, 3.0]))
    request = Request(PERIODS, GUMBEL, storm_days=3, recorded_day=pd.Timestamp("2001-06-01"))
    with ignoring_warnings():
        _, blocks, _, scaled = design_storms(catchment, rain_mm, request).storms
    assert blocks.mean_mm / SIZE_OF_100_YEARS == pytest.approx([10, 40, 20], abs=1.5)
    assert scaled.rain_mm == pytest.approx(
        blocks.mean_mm.sum() / 45 * np.array([[60, 0], [0, 10], [0, 30]])
    )


@dataclass
class Linear:
    """A river of 1 m³/s that sheds a share of any rain, and of that half on the same day."""

    share: float
    rain_factor: float = 1

    def flow_m3s(self, rain_mm):
        return 1 + self.share * np.convolve(rain_mm, [0.5, 0.3, 0.15, 0.05])[: len(rain_mm)]

    def flows_m3s(self, rain_mm, starts, subbasin):
        return np.array([self.flow_m3s(each[:, 0]) for each in rain_mm])


def designed(model, truth=None, **options):
    rain_mm = storms_on(DAYS, [100])
    observed, simulated = (
        each and pd.Series(each.flow_m3s(rain_mm), DAYS) for each in (truth, model)
    )
    site = Site("Río", ONE_MM_A_DAY_KM2, observed, simulated)
    catchment = catchment_of(site, rain_mm.to_frame(), np.array([ONE_MM_A_DAY_KM2]))
    request = Request(PERIODS, GUMBEL, **options)
    return design_floods([catchment], rain_mm.to_frame(), model, request)[0].floods[-1]


def test_a_gauge_brings_a_model_that_is_too_low_to_the_true_flood():
    flood = designed(Linear(0.4), truth=Linear(0.5))
    assert flood.unadjusted_m3s == pytest.approx(1 + 20 * SIZE_OF_100_YEARS, rel=0.02)
    assert flood.largest_m3s == pytest.approx(1 + 25 * SIZE_OF_100_YEARS, rel=0.02)
    assert flood.flow_m3s[flood.middle, -1] == pytest.approx(1)
    assert flood.volume_hm3 == pytest.approx(0.5 * flood.allowed_mm * 0.0864, rel=0.03)


@pytest.mark.parametrize("factor", [1.5, 5])
def test_no_factor_gives_a_flood_more_water_than_its_storm(factor):
    flood = designed(Linear(0.9), flood_factor=factor)
    rain_mm = flood.storm.mean_mm.sum()
    assert (flood.flow_m3s - flood.base_m3s).sum(axis=1) == pytest.approx(rain_mm)
    crest_m3s = min(factor * (1 + 0.45 * rain_mm), 1 + rain_mm)
    assert flood.largest_m3s == pytest.approx(crest_m3s, rel=0.001)


def test_a_model_that_makes_water_is_cut_down_and_named():
    with pytest.warns(hg.HydrogeoWarning) as warned:
        flood = designed(Linear(2, rain_factor=1.1))
    assert flood.runoff_mm == pytest.approx(1.1 * flood.storm.mean_mm.sum())
    said = " ".join(str(each.message) for each in warned)
    assert "more runoff than the storm has rain" in said
    assert "often too small" in said


def test_a_point_borrows_the_factor_of_the_gauges_that_no_dam_rules():
    flow_m3s = 1 + storms_on(DAYS, [100])
    factors = {"a": 1.1, "b": 1.3, "dammed": 0.7}
    sites = [Site(name, 1, factor * flow_m3s, flow_m3s) for name, factor in factors.items()]
    sites += [Site("new gauge", 1, 3 * flow_m3s[:"1993"], flow_m3s)]
    sites += [Site(name, 1, None, flow_m3s) for name in ("point", "dammed point")]
    with pytest.warns(hg.HydrogeoWarning, match="at dammed point"):
        found = adjustments_of(sites, ["dammed", "dammed point"], GUMBEL, None)
    assert [each.factor for each in found] == pytest.approx([1.1, 1.3, 0.7, 1.2, 1.2, 1])


@pytest.mark.parametrize(
    ("times", "title", "step_hours", "total_mm"),
    [
        (["00:00", "00:18", "00:36"], "rain", 0.3, 9),
        (["00:00", "06:00", "12:00"], "lluvia (in)", 6, 9 * INCH_MM),
    ],
)
def test_a_storm_keeps_its_own_step(write, times, title, step_hours, total_mm):
    lines = [f"2020-03-20 {time},{depth}" for time, depth in zip(times, (1, 5, 3), strict=True)]
    storm_mm = read_storm(write("\n".join([f"date,{title}", *lines])))
    assert storm_mm.index[1] - storm_mm.index[0] == pd.Timedelta(hours=step_hours)
    assert storm_mm.sum() == pytest.approx(total_mm)


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        ("2020-01-01,5\n2020-01-02,9\n2020-01-04,1", "uneven steps, as before 2020-01-04"),
        ("2020-01-01,5\n2020-01-02,\n2020-01-03,1", "no rain, or less than none, for 2020-01-02"),
        ("2020-01-01,0\n2020-01-02,0", "has no rain"),
        ("2020-01-01,5\n2020-02-01,9\n2020-03-01,1", "not one storm"),
        ("10,5\n20,9", "write it as 'date,rain'"),
    ],
)
def test_what_is_no_storm_is_refused(write, lines, complaint):
    with pytest.raises(hg.InputError, match=complaint):
        read_storm(write(f"date,rain\n{lines}\n"))


def test_curve_numbers_are_looked_up_by_class(write):
    classes = pd.DataFrame({"hru": [1, 2, 3], "soil": ["B", "C", "B"], "use": ["3", "3", "7"]})
    table = "Use;soil;CN\n3.0;b;61\n3;C;74,5\n7;B;98\n"
    assert curve_numbers_of(write(table), classes).tolist() == [61, 74.5, 98]
    with pytest.raises(hg.InputError, match="no curve number for soil / use = B / 7"):
        curve_numbers_of(write(table.replace("7;B", "8;B")), classes)
    with pytest.raises(hg.InputError, match="two curve numbers"):
        curve_numbers_of(write(table + "7;B;90\n"), classes)
