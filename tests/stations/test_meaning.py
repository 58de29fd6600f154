"""A true synthetic series, written in many ways at once, comes back equal or is refused."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrogeo as hg
from hydrogeo.core.errors import handling_warnings
from hydrogeo.core.messages import Severity

RESETS = {"h": [None, "D", "M"], "D": [None, "M", "Y"]}


def true_rain(rng, step):
    time = pd.date_range("2001-01-01", periods=2000 if step == "h" else 1200, freq=step)
    is_wet = pd.Series(rng.random(len(time))).rolling(3, min_periods=1).mean() < 0.4
    rain_mm = pd.Series((rng.gamma(0.9, 6, len(time)) + 0.1) * is_wet.to_numpy(), time).round(1)
    rain_mm.iloc[[0, -1]] = 0, 2.5
    return rain_mm


def written(rng, rain_mm, step):
    """Return the text of a file, and the names of what was done to its values."""
    way = rng.choice(
        ["plain", "running", "wet", "monthly totals", "spread"][: 5 if step == "D" else 3]
    )
    values, title = rain_mm, rng.choice(["rain", "lluvia", "Chalaco", "RR"])
    months = rain_mm.index.to_period("M")
    if way == "running":
        reset = RESETS[step][rng.integers(3)]
        values = rain_mm.groupby(
            rain_mm.index.to_period(reset) if reset else np.zeros(len(months))
        ).cumsum()
        title = rng.choice([title, "cumulative rain"])
    elif way == "wet":
        values = rain_mm[rain_mm > 0]
    elif way == "monthly totals":
        totals = rain_mm.groupby(months).transform("sum") * rain_mm.index.is_month_end
        values = rain_mm.mask(rain_mm.index.year == 2002, totals)
    elif way == "spread":
        values = rain_mm.mask(rain_mm.index.year <= 2002, rain_mm.groupby(months).transform("mean"))
    unit, size_mm = [("", 1), (" (mm)", 1), (" (in)", 25.4), (" (cm)", 10)][rng.integers(4)]
    table = (values / size_mm).round(9).to_frame(title + unit)
    for other, mean in (("UU", 75), ("Vel Viento", 4), ("Lvl_Avg", 0.8)):
        if rng.random() < 0.3:
            table[other] = rng.normal(mean, 0.15 * mean, len(table)).round(2)
    stamps = table.index + pd.Timedelta(hours=1 if step == "h" else 0)  # hours close their step
    table.index = stamps.strftime("%Y-%m-%d %H:%M" if step == "h" else "%Y-%m-%d").rename("date")
    separator = rng.choice([",", ";", "\t"])
    text = table.to_csv(sep=separator, decimal="," if separator == ";" else ".")
    return rng.choice(["", "# ", "//", "Station: Chalaco\n\n"]) + text, way


def read(file, **options):
    """Return the record and its grave warnings."""
    warnings = []
    with handling_warnings(warnings.append):
        record = hg.read_gauges(file, **options)
    return record.to_pandas(), [text for text in warnings if text.severity == Severity.GRAVE]


@pytest.mark.parametrize("seed", range(150))
def test_rain_comes_back_equal_or_the_advice_makes_it_so(seed, write):
    rng = np.random.default_rng(seed)
    step = rng.choice(["h", "D"])
    rain_mm = true_rain(rng, step)
    text, way = written(rng, rain_mm, step)
    file, options = write(text), {"step": "hour"} if step == "h" else {}
    try:
        record, complaints = read(file, **options)
    except hg.InputError as refusal:
        record, complaints = None, [str(refusal)]

    if way in ("monthly totals", "spread"):  # the days are lost, and can only be named
        (complaint,) = complaints
        assert ("monthly totals" if way == "monthly totals" else "monthly means") in complaint
        return
    if complaints:
        assert way != "plain"
        record, complaints = read(
            file, **options, holds=re.search("holds = '(.*?)'", complaints[0])[1]
        )
    assert (complaints, record.shape[1]) == ([], 1)
    if re.search(r"\b999[.,]9\b", text):  # a total that passes the code for a gap leaves one
        rain_mm = rain_mm.mask(record.iloc[:, 0].isna())
    np.testing.assert_allclose(record.iloc[:, 0], rain_mm[record.index[0] :], atol=1e-4)
    assert record.sum().item() == pytest.approx(rain_mm.sum())


@pytest.mark.parametrize("seed", range(20))
def test_flow_comes_back_equal_or_its_monthly_means_are_named(seed, write):
    rng = np.random.default_rng(seed)
    flow_m3s = (1 + true_rain(rng, "D").ewm(halflife=5).mean()).rename_axis("fecha")
    is_spread = flow_m3s.index.year.isin(rng.choice([2001, 2002, 2003], seed % 3))
    given = flow_m3s.mask(is_spread, flow_m3s.resample("MS").transform("mean"))
    title, size_m3s = [("Q", 1), ("Caudal_liquido_m3s", 1), ("caudal (l/s)", 1e-3)][rng.integers(3)]
    level = rng.choice(["H", "Altura_m", "Tirante (m)"])
    table = pd.DataFrame({level: 0.4 * given**0.4, title: given / size_m3s})
    warnings = []
    with handling_warnings(warnings.append):
        record = hg.read_flow(write(table.to_csv()))
    assert any("monthly means" in text for text in warnings) == is_spread.any()
    kept = hg.stations.drop_flagged(record, ["monthly-mean"])
    np.testing.assert_allclose(kept, flow_m3s.mask(is_spread).to_frame())


@pytest.mark.parametrize("seed", range(8))
def test_hourly_grids_give_the_same_days_whether_or_not_they_run_from_midnight(seed, tmp_path):
    rng = np.random.default_rng(seed)
    rain_mm = true_rain(rng, "h")[:240]
    given_mm = rain_mm.groupby(rain_mm.index.date).cumsum() if seed % 2 else rain_mm
    unit, size_mm = [("m", 1000), ("mm", 1)][rng.integers(2)]
    coords = {
        "time": rain_mm.index + pd.Timedelta(hours=1),
        "lat": [-12, -12.1],
        "lon": [-75, -74.9],
    }
    values = given_mm.to_numpy()[:, None, None] * np.ones((2, 2)) / size_mm
    name = rng.choice(["total_precipitation", "precip", "lluvia"])
    xr.DataArray(values, coords, name=str(name), attrs={"units": unit}).to_netcdf(
        tmp_path / "rain.nc"
    )
    cube = hg.read_gridded(tmp_path / "rain.nc")
    np.testing.assert_allclose(cube[:, 0, 0], rain_mm.resample("D").sum(), rtol=1e-5)


def test_a_running_total_gives_no_rain_to_the_step_after_a_gap(write):
    file = write(
        "date,cumulative rain\n2020-01-01,0\n2020-01-02,4\n2020-01-03,\n2020-01-04,30\n2020-01-05,31\n2020-01-06,31\n"
    )
    np.testing.assert_array_equal(hg.read_gauges(file)[:, 0], [0, 4, np.nan, np.nan, 1, 0])


def test_a_coded_gap_is_never_made_dry(write):
    file = write("date,rain\n2020-01-01,3\n2020-01-05,-99\n2020-01-09,1\n")
    with pytest.raises(hg.InputError, match="codes for a gap"):
        hg.read_gauges(file, holds="wet-steps")


def test_an_unknown_column_alone_is_not_rain_until_it_is_called_so(write):
    days = pd.date_range("2020", periods=30).rename("date")
    file = write(pd.Series(np.random.default_rng(0).uniform(1, 2, 30), days, name="X7").to_csv())
    with pytest.raises(hg.InputError, match="nothing says that X7 is rain.*'column' or .*'units'"):
        hg.read_gauges(file)
    for advice in ({"column": "X7"}, {"units": "mm"}):
        assert hg.read_gauges(file, **advice).count() == 30


@pytest.mark.parametrize(
    "header",
    [
        "fecha,Altura de lluvia (mm)",
        "Estación\tChalaco\nAltura\t2250\n\nfecha\tvalor",
        "date,Running Springs",
    ],
)
def test_words_of_another_meaning_do_not_mislead(write, header):
    rows = "2020-01-01,0.5\n2020-01-02,0.7\n2020-01-03,3\n2020-01-04,9\n"
    file = write(f"{header}\n" + (rows.replace(",", "\t") if "\t" in header else rows))
    assert hg.read_gauges(file).values.ravel().tolist() == [0.5, 0.7, 3, 9]


@pytest.mark.parametrize(
    ("text", "reader", "cause"),
    [
        ("fecha,H\n2020-01-01,1.2\n2020-01-02,1.3\n", hg.read_flow, "holds no flow, only H"),
        ("fecha,Días con lluvia\n2020-01-01,12\n2020-02-01,9\n", hg.read_gauges, "holds no rain"),
        (
            "Number of rainy days\ndate,Alto\n2020-01-01,12\n2020-02-01,9\n",
            hg.read_gauges,
            "and no rain",
        ),
    ],
)
def test_a_level_is_no_flow_and_a_count_of_days_no_rain(write, text, reader, cause):
    with pytest.raises(hg.InputError, match=cause):
        reader(write(text))


def test_sunshine_beside_other_measures_is_not_taken_for_a_second_gauge(write):
    rng = np.random.default_rng(0)
    table = true_rain(rng, "D").rename_axis("date").to_frame("RR")
    table = table.assign(
        SQ=rng.uniform(0, 12, len(table)) * (table["RR"] == 0), TG=rng.normal(20, 2, len(table))
    )
    with pytest.raises(hg.InputError, match="which of RR, SQ is rain"):
        hg.read_gauges(write(table.to_csv()))
    assert hg.read_gauges(write(table.to_csv()), column="RR").sum() == pytest.approx(
        table["RR"].sum()
    )


def test_stations_under_any_title_before_the_date_stay_apart(write):
    rows = [
        f"{name},2020-01-{day + 10 * n:02d},{n + 1}"
        for n, name in enumerate(["Alto", "Bajo"])
        for day in range(1, 11)
    ]
    record = hg.read_flow(write("\n".join(["punto de aforo,fecha,caudal", *rows])))
    assert record.mean("time").to_series().to_dict() == {"Alto": 1, "Bajo": 2}


def test_a_station_for_every_row_is_refused_before_it_fills_the_memory(write):
    days = pd.date_range("1950", periods=22_000)
    rows = "".join(f"S{number},{day:%F},1\n" for number, day in enumerate(days))
    with pytest.raises(hg.InputError, match="22,000 stations on 22,000 dates"):
        hg.read_flow(write(f"station,date,flow\n{rows}"))
