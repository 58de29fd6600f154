"""Synthetic files in layouts that people have. Each gives its right value, or its true cause."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import hydrogeo as hg
from hydrogeo.analysis.inputs.demands import read_demands
from hydrogeo.analysis.inputs.storms import read_storm
from hydrogeo.core.errors import ignoring_warnings

CASES = Path(__file__).parent / "cases"
DAYS = {"day_ends_at": 24}


def totals(record):
    return {station: round(float(each), 1) for station, each in record.to_pandas().sum().items()}


@pytest.fixture
def flood(tmp_path, no_pictures):
    """The 100-year values by record, and the study."""

    def of(file, **options):
        with ignoring_warnings():
            study = hg.frequency(
                CASES / file, tmp_path, return_periods=[100], progress=False, **options
            )
        return study.tables["quantiles"].set_index("site")["estimate"].to_dict(), study

    return of


@pytest.mark.parametrize(
    ("file", "options", "sums_mm"),
    [
        ("header_behind_comment_mark/savetxt.txt", {}, [39.9]),
        ("header_behind_comment_mark/spaces.txt", {}, [39.9, 34.4]),
        ("header_behind_comment_mark/commas.csv", {}, [39.9, 34.4]),
        ("month_end_dates/monthly_rain.csv", {}, [1838.7]),
        ("month_end_dates/monthly_rain.csv", {"step": "month"}, [1838.7]),
        ("no_header_advice/daily_titled.csv", {}, [53.9]),
        ("running_total_resets/resets_monthly.csv", {"holds": "running-total"}, [136.7]),
        ("unknown_variable_as_station/logger.csv", {}, [77.2]),
        ("variable_named_above_table/all_sheets.xlsx", {"sheet": "9901-004"}, [77.5]),
        ("wet_hours_only/wet_hours.csv", {"step": "hour", "holds": "wet-steps"}, [30]),
        ("maxima_read_as_totals/pmax24.csv", {"holds": "totals"}, [3780.1]),
    ],
)
def test_rain_that_is_read_with_no_warning(file, options, sums_mm):
    record = hg.read_gauges(CASES / file, **options)
    assert list(totals(record).values()) == sums_mm
    assert record.notnull().all()


@pytest.mark.parametrize(
    ("file", "warning", "sums_mm"),
    [
        ("unknown_variable_as_station/knmi_names.csv", "FF, UU, TG is never 0.*'column'", [77.2]),
        ("unknown_variable_as_station/gauges_and_others.csv", "VelViento|Tirante", [77.2, 92.6]),
        ("no_header_advice/daily_advice_extended.csv", "station1, .*is never 0", [53.9]),
        ("variable_named_above_table/all_sheets.xlsx", "No rain was found in .*9901-001", [77.5]),
    ],
)
def test_what_is_not_rain_is_left_out_and_named(file, warning, sums_mm):
    with pytest.warns(hg.HydrogeoWarning, match=warning):
        assert list(totals(hg.read_gauges(CASES / file)).values()) == sums_mm


@pytest.mark.parametrize(
    ("file", "options", "cause", "advice", "days_mm"),
    [
        ("logger_tip_counts/tips.csv", DAYS, "count of tips.*units = '0.2 mm'", {"units": "0.2 mm"}, [2.8, 3, 2.2]),
        ("logger_tip_counts/tips_plain.csv", DAYS, "count of tips", {"units": "0.2 mm"}, [2.8, 3, 2.2]),
        ("running_total_resets/resets_daily.csv", DAYS, "holds = 'running-total'", {"holds": "running-total"}, [8, 9, 7]),
        ("summer_time_repeat/rain.csv", DAYS, "summer time.*time_zone", {"time_zone": "Europe/Berlin"}, [2.4, 4.6, 3]),
        ("summer_time_repeat/rain_equal.csv", DAYS, "summer time", {"time_zone": "Europe/Berlin"}, [2.4, 4.6, 3]),
        ("wet_hours_only/wet_hours.csv", DAYS, "holds = 'wet-steps'", {"holds": "wet-steps"}, [9.8, 0, 9.2, 0, 0, 10.3, 0, 0.7]),
    ],
)  # fmt: skip
def test_a_refusal_names_the_cause_and_its_advice_works(file, options, cause, advice, days_mm):
    with ignoring_warnings():
        with pytest.raises(hg.InputError, match=cause):
            hg.read_gauges(CASES / file, **options)
        record = hg.read_gauges(CASES / file, **options, **advice)
    np.testing.assert_allclose(record[:, 0].dropna("time"), days_mm)


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("maxima_read_as_totals/pmax24.csv", "24 HORAS.*are maxima.*hydrogeo frequency"),
        ("no_header_advice/daily.csv", "a title for each of its 11 columns.*or variable"),
        ("no_header_advice/daily_as_advised.csv", "3 titles for 11 columns"),
        ("running_total_resets/resets_monthly.csv", "running total"),
        ("variable_named_above_table/9901_001.xlsx", "holds 'Altura', and no rain"),
        ("variable_named_above_table/9901_002.xlsx", "holds 'Temperatura Máxima', and no rain"),
        ("variable_named_above_table/9901_003.xlsx", "holds 'Caudal Medio Diario', and no rain"),
        ("variable_named_above_table/one_line_title.xlsx", "holds 'Altura', and no rain"),
        ("wet_hours_only/swmm.dat", "has no header"),
    ],
)
def test_rain_that_is_refused(file, cause):
    with pytest.raises(hg.InputError, match=cause):
        hg.read_gauges(CASES / file)


def test_a_log_of_tips_in_millimetres_needs_no_option():
    with pytest.warns(hg.HydrogeoWarning, match="tips of a bucket"):
        record = hg.read_gauges(CASES / "logger_tip_counts/tips_mm.csv", **DAYS)
    np.testing.assert_allclose(record[:, 0], [2.8, 3, 2.2])


def test_wet_hours_alone_are_a_warning():
    with pytest.warns(hg.HydrogeoWarning, match="no reading .* is 0, and 154 steps"):
        hg.read_gauges(CASES / "wet_hours_only/wet_hours.csv", step="hour")


@pytest.mark.parametrize(
    ("file", "options", "steps", "means_m3s"),
    [
        ("header_behind_comment_mark/VAZOES.TXT", {}, 90, [28.05]),
        ("month_end_dates/monthly_flow.csv", {}, 24, [8.51]),
        ("stage_beside_flow/h_q.csv", {}, 20, [27.19]),
        ("stage_beside_flow/units_as_suffixes.csv", {}, 20, [27.19]),
        ("stage_beside_flow/snih.csv", {}, 20, [27.19]),
        ("stage_beside_flow/known_titles.csv", {}, 20, [27.19]),
        ("stations_merged/daily.csv", {}, 20, [0.41, 28.44]),
        ("summer_time_repeat/flow.csv", {"step": "hour", "time_zone": "Europe/Berlin"}, 73, [11.6]),
    ],
)
def test_flow(file, options, steps, means_m3s):
    record = hg.read_flow(CASES / file, **options)
    assert len(record) == steps
    np.testing.assert_allclose(record.mean("time"), means_m3s, atol=0.006)


def test_a_level_is_no_flow():
    with pytest.raises(hg.InputError, match="holds 'Altura', and no flow"):
        hg.read_flow(CASES / "variable_named_above_table/9901_001.xlsx")


@pytest.mark.parametrize("catalogue", ["catalogue.txt", "catalogue_name_last.txt"])
def test_a_catalogue_in_aligned_columns(catalogue):
    folder = CASES / "fixed_width_names"
    record = hg.read_gauges(folder / "rain.csv", folder / catalogue)
    assert totals(record) == {"99101": 49.3, "99102": 31.9}
    assert list(record["station_name"]) == ["LOMA INVENTADA", "SAN FICTICIO DEL VALLE"]
    assert (list(record["lon"]), list(record["lat"])) == ([-64.21, -64.34], [-31.42, -31.55])


def test_a_station_at_two_places_matters_only_if_it_is_used(write):
    folder = CASES / "catalogue_unused_clash"
    record = hg.read_gauges(folder / "rain.csv", folder / "catalogue.csv")
    assert (totals(record), list(record["lon"])) == ({"A101": 32.8, "A102": 27.2}, [-75.21, -75.34])
    with pytest.raises(hg.InputError, match="B207 has rows that disagree"):
        hg.read_gauges(write("date,B207\n2020-01-01,3\n"), folder / "catalogue.csv")


@pytest.mark.parametrize(
    ("files", "days_mm"),
    [
        ("chirps_cog/daily", [4, 0, 11.5]),
        ("chirps_cog/daily/*.cog", [4, 0, 11.5]),
        ("era5_land_long_name/long_name.nc", [6, 12, 3]),
        ("era5_land_long_name/short_name.nc", [6, 12, 3]),
    ],
)
def test_gridded_rain(files, days_mm):
    cube = hg.read_gridded(CASES / files)
    assert f"{cube.indexes['time'][0]:%F}" == "2020-01-01"
    np.testing.assert_allclose(cube.mean(["y", "x"]), days_mm, rtol=1e-5)


PEAKS = {"variable": "flow", "units": "cfs"}
CFS = 0.3048**3


@pytest.mark.parametrize(
    ("file", "options", "values"),
    [
        ("maxima_read_as_totals/pmax24.csv", {"water_year_start": 1}, [93.9]),
        ("monthly_totals_in_daily_file/rain.zip", {"water_year_start": 1}, [127.4]),
        ("peaks_calendar_year_column/peaks.csv", {}, [379]),
        ("peaks_calendar_year_column/peaks.csv", {"water_year_start": 10}, [379]),
        ("peaks_calendar_year_column/peaks_dates_only.csv", {}, [379]),
        ("peaks_partial_dates/peaks.rdb", {"column": "peak_va", "units": "cfs"}, [7747 * CFS]),
        ("peaks_partial_dates/peaks.csv", {}, [7747 * CFS]),
        ("peaks_stage_as_flow/peaks.rdb", {}, [9059 * CFS]),
        ("peaks_stage_as_flow/peaks.rdb", PEAKS, [9059 * CFS]),
        ("running_total_resets/resets_yearly.zip", {"water_year_start": 1, "holds": "running-total"}, [90.2]),
        ("stations_merged/peaks.csv", PEAKS | {"column": "value"}, [39.9, 1136]),
        ("stations_merged/peaks.csv", {}, [39.9, 1136]),
        ("stations_merged/peaks_same_years.csv", PEAKS | {"column": "value"}, [39.9, 1136]),
        ("stations_merged/peaks.rdb", PEAKS | {"column": "peak_va"}, [39.9, 1136]),
    ],
)  # fmt: skip
def test_the_value_of_100_years(flood, file, options, values):
    assert list(flood(file, **options)[0].values()) == pytest.approx(values, rel=2e-3)


def test_a_study_says_what_it_left_out_beside_its_figure(flood):
    _, study = flood("monthly_totals_in_daily_file/rain.zip", water_year_start=1)
    assert "monthly totals" in study.findings[-1]
    assert "1994, 1995, 1996, were left out" in study.findings[-1]
    _, study = flood("peaks_partial_dates/peaks.rdb")
    assert any("1902-00-00 is historic" in text for text in study.warnings)


def test_monthly_maxima_of_a_day_are_labelled_so(flood):
    _, study = flood("maxima_read_as_totals/pmax24.csv")
    assert "rain of 1 day" in study.findings[0]
    assert not any("The record is monthly" in text for text in study.warnings)


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("monthly_mean_repeated_daily/flow.zip", "never change within a month.*monthly means"),
        ("running_total_resets/resets_yearly.zip", "running total"),
    ],
)
def test_a_record_that_gives_no_flood_is_refused(flood, file, cause):
    with pytest.raises(hg.InputError, match=cause):
        flood(file)


@pytest.mark.parametrize(
    ("file", "demand_m3s"),
    [("annual.csv", 0.19), ("unit_column.csv", 0.15), ("unit_in_title.csv", 0.15)],
)
def test_demands(file, demand_m3s):
    (months,) = read_demands(CASES / "demand_units" / file, ["outlet", "upper"]).values()
    np.testing.assert_allclose(months, demand_m3s, atol=0.001)


def test_a_volume_must_say_of_how_long(write):
    with pytest.raises(hg.InputError, match="'annual' or 'monthly'"):
        read_demands(write("site,demand (hm3)\noutlet,6\n"), ["outlet"])
    for title, january_m3s in {"monthly demand (hm3)": 2.24, "demanda (hm3/año)": 0.19}.items():
        demands = read_demands(write(f"site,{title}\noutlet,6\n"), ["outlet"])
        assert demands["outlet"][1] == pytest.approx(january_m3s, abs=0.005)


@pytest.mark.parametrize("file", ["cumulative", "cumulative_short", "depths", "intensity_mm_h"])
def test_storms(file):
    with ignoring_warnings():
        assert read_storm(CASES / f"storm_file_forms/{file}.csv").sum() == pytest.approx(50)


def test_a_storm_that_does_not_say_what_it_holds(tmp_path):
    with pytest.raises(hg.InputError, match="an intensity, and needs its unit"):
        read_storm(CASES / "storm_file_forms/intensity.csv")
    file = Path(shutil.copy(CASES / "storm_file_forms/cumulative.csv", tmp_path))
    text = file.read_text()
    file.write_text(text.replace("cumulative ", ""))
    with pytest.raises(hg.InputError, match="never falls.*'incremental rain"):
        read_storm(file)
    file.write_text(text.replace("cumulative", "incremental"))
    assert read_storm(file).sum() == 356
