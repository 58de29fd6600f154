"""Mistakes of a known cause, planted in synthetic records."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal

import hydrogeo as hg
from hydrogeo import stations
from hydrogeo.core.errors import HydrogeoWarning, handling_warnings
from hydrogeo.core.messages import Severity, translate
from hydrogeo.pipeline.quality_control import without_mistakes
from hydrogeo.stations.quality.flags import untrustworthy
from hydrogeo.stations.quality.flags.finding import stretches_of
from hydrogeo.stations.quality.mistakes import warn_of_mistakes
from tests.stations.test_quality import PLACES, flagged, network
from tests.synthetic import gauges_at

TWO_YEARS = slice(731, 1461)  # 2002 and 2003


def warnings_of(record):
    texts = []
    with handling_warnings(texts.append):
        warn_of_mistakes(stations.find_flags(record))
    assert all(text.severity == Severity.GRAVE for text in texts)
    return texts


def assert_marks(record, days, gauges):
    """All but a few of the wet readings of those days and gauges, and next to no others."""
    is_planted = np.zeros(record.shape, bool)
    is_planted[days, gauges] = True
    is_wrongly_judged = (untrustworthy(record).values != is_planted) & (record.values > 0)
    assert is_wrongly_judged.sum() <= 0.03 * (is_planted & (record.values > 0)).sum()


def river(recession=0.9):
    storms_mm = network().values[:, :1]
    flow_m3s = signal.lfilter([1], [1, -recession], storms_mm, axis=0).round(2)
    return gauges_at(PLACES[:1], flow_m3s).rename("flow")


def test_the_stretches_are_the_best_of_all_paths():
    paths = (np.arange(2**12)[:, None] >> np.arange(12)) & 1
    costs = 1.5 * (np.diff(paths, prepend=0) == 1).sum(axis=1)
    for evidence in np.random.default_rng(0).normal(0, 1.5, (30, 12)):
        found = sum(evidence[each].sum() - 1.5 for each in stretches_of(evidence, 1.5))
        assert found == pytest.approx((paths @ evidence - costs).max())


@pytest.mark.parametrize("gauges", [slice(2, 3), slice(0, 5), slice(0, 6)])
@pytest.mark.parametrize(
    ("factor", "words"),
    [(1 / 25.4, "25.4 times too small"), (10, "10 times too large"), (0.1, "10 times too small")],
)
def test_two_years_in_another_unit_at_one_gauge_at_most_or_at_all(gauges, factor, words):
    rain = network()
    rain[TWO_YEARS, gauges] = (rain[TWO_YEARS, gauges] * factor).round(2)
    names = rain["station"].values[gauges].tolist()
    assert_marks(rain, TWO_YEARS, gauges)
    (text,) = warnings_of(rain)
    assert f"at {', '.join(names)} (2002-0" in text
    assert "to 2003-12" in text
    assert words in text
    assert without_mistakes(stations.find_flags(rain)).empty
    assert not warnings_of(stations.drop_flagged(rain, ["unit-change"]))


def test_a_lone_gauge_that_was_in_inches_for_most_of_its_record():
    rain = network()[:, :1]
    rain[:2000] /= 25.4
    assert_marks(rain, slice(0, 2000), 0)


def test_neighbours_show_a_short_stretch():
    rain = network()
    rain[731:851, 1] /= 25.4
    assert untrustworthy(rain)[:, 1].sum() == pytest.approx(120, abs=12)


@pytest.mark.parametrize("step", ["hour", "month"])
def test_a_change_of_unit_by_hours_and_by_months(step):
    rain = network()
    rain[TWO_YEARS, 0] /= 25.4
    if step == "month":
        rain = stations.aggregate(rain, "month")
    else:
        rain = rain.resample(time="h").ffill() / 24
    flags = stations.find_flags(rain).query("flag != 'unusual-total'")
    assert flags[["station", "flag"]].to_numpy().tolist() == [["g0", "unit-change"]]
    assert f"{flags['start'].item():%Y-%m} {flags['end'].item():%Y-%m}" == "2002-01 2003-12"


def test_a_drought_is_no_change_of_unit():
    rain = network()
    rain[TWO_YEARS] *= 0.5 * (np.random.default_rng(0).random((730, 1)) < 0.2)
    assert not untrustworthy(rain).any()


@pytest.mark.parametrize("gauges", [slice(2, 3), slice(0, 5)])
def test_whole_gauges_in_inches_are_named_and_their_neighbours_are_not(gauges):
    rain = network()
    rain[:, gauges] /= 25.4
    assert flagged(rain) == {(name, "unusual-total") for name in rain["station"].values[gauges]}
    (text,) = warnings_of(rain)
    assert "inches" in text
    assert not untrustworthy(rain).any()


@pytest.mark.parametrize("reset", ["MS", "YS", "10YS"])
def test_running_totals(reset):
    rain = network()
    rain[TWO_YEARS, 3] = rain[TWO_YEARS, 3].to_series().resample(reset).transform("cumsum").values
    assert_marks(rain, TWO_YEARS, 3)
    (text,) = warnings_of(rain)
    assert "running totals at g3 (200" in text


@pytest.mark.parametrize(("day", "rest"), [(1, 0), (15, 0), (1, np.nan)])
def test_monthly_totals_on_one_day(day, rest):
    rain = network()
    days = rain[TWO_YEARS, 3].to_series()
    totals = days.resample("MS").transform("sum")
    rain[TWO_YEARS, 3] = totals.where(days.index.day == day, rest).values
    assert_marks(rain, TWO_YEARS, 3)
    (text,) = warnings_of(rain)
    assert "monthly totals" in text


def test_a_week_of_zeros_in_the_largest_flood():
    flow = river()
    peak = int(flow.values.argmax())
    flow[peak - 3 : peak + 4] = 0
    assert np.flatnonzero(untrustworthy(flow)).tolist() == list(range(peak - 3, peak + 4))
    (text,) = warnings_of(flow)
    assert 'drop_flagged = ["false-zeros"] under [flow]' in text
    assert "caudal" in translate(text, "es")


@pytest.mark.parametrize("recession", [0.01, 0.3, 0.6])
def test_a_river_that_dries_up_is_not_flagged(recession):
    flow = river(recession)
    assert (flow == 0).any()
    assert not untrustworthy(flow).any()


def test_the_mask_has_the_shape_of_any_record():
    days = pd.date_range("2000", periods=2)
    for name in ("pr", "flow", "tmax"):
        record = xr.DataArray([np.nan, 0], {"time": days}, name=name)
        assert untrustworthy(record).values.tolist() == [False, False]
    assert untrustworthy(network().T).dims == ("station", "time")


def test_a_project_with_no_basin_is_warned(tmp_path):
    rain = network()
    rain[:, 2] /= 25.4
    rain.to_pandas().rename_axis("date").to_csv(tmp_path / "rain.csv")
    places = pd.DataFrame({"id": rain["station"], "lon": -79 + np.arange(6) / 10, "lat": -5.1})
    places.to_csv(tmp_path / "gauges.csv", index=False)
    project = tmp_path / "project.toml"
    project.write_text('[rain]\nseries = "rain.csv"\nstations = "gauges.csv"\nmethod = "idw"')
    with pytest.warns(HydrogeoWarning, match=r'inches.*exclude = \["g2"\]') as caught:
        hg.check(project, progress=False)
    assert len(caught) == 1
