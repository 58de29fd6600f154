"""Synthetic files in the layouts of real products."""

import gzip
import pickle

import dask
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from affine import Affine

import hydrogeo as hg
from hydrogeo.gridded.dating import dates_in_names
from hydrogeo.gridded.field_units import parse_unit
from hydrogeo.gridded.product_files import gridded_files

LAT, LON = [-4.4, -4.5, -4.6], [-81.1, -81.0, -80.9]


def dataset(values, time, units="mm", name="precip", **attrs):
    fields = np.asarray(values, float)[:, None, None] * np.ones((3, 3))
    time = pd.DatetimeIndex(time) if isinstance(time, list) else time
    variable = (("time", "lat", "lon"), fields, {"units": units, **attrs})
    return xr.Dataset({name: variable}, {"time": time, "lat": LAT, "lon": LON})


@pytest.fixture
def read(tmp_path):
    def read_back(data, file="rain.nc", **options):
        data.to_netcdf(tmp_path / file)
        return hg.read_gridded(tmp_path / file, **options)

    return read_back


def series(rain):
    cell = rain[:, 0, 0].to_series().dropna().astype(float).round(3)
    return dict(zip(cell.index.strftime("%Y-%m-%d"), cell, strict=True))


def write_raster(path, values, names=None, unit=None, driver="GTiff", **profile):
    fields = np.asarray(values, "f4")[:, None, None] * np.ones((3, 3), "f4")
    transform = Affine(0.1, 0, -81.15, 0, -0.1, -4.35)
    with rasterio.open(
        path, "w", driver, 3, 3, len(fields), "EPSG:4326", transform, "float32", **profile
    ) as raster:
        raster.write(fields)
        if names:
            raster.descriptions = names
        if unit:
            raster.units = [unit] * len(fields)
    return path


@pytest.mark.parametrize(
    ("suffix", "driver"), [("tif", "GTiff"), ("bil", "EHdr"), ("asc", "AAIGrid")]
)
def test_a_raster_for_each_day(tmp_path, suffix, driver):
    for day, rain_mm in ((1, 5), (2, -9999), (4, 7)):
        write_raster(tmp_path / f"chirps-v2.0.2001.01.0{day}.{suffix}", [rain_mm], driver=driver)
    for paths in (tmp_path, tmp_path / "chirps*"):
        rain = hg.read_gridded(paths)
        assert (series(rain), len(rain)) == ({"2001-01-01": 5, "2001-01-04": 7}, 4)
        np.testing.assert_allclose([rain["y"], rain["x"]], [LAT, LON])
    assert set(gridded_files(tmp_path)) == set(tmp_path.iterdir())


def test_gzipped_months_leave_nothing_beside_them(tmp_path):
    for month in (1, 2):
        path = write_raster(tmp_path / f"chirps-v2.0.2001.0{month}.tif", [100 * month])
        path.with_suffix(".tif.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    rain = hg.read_gridded(tmp_path)
    assert (series(rain), rain["time"].step) == ({"2001-01-01": 100, "2001-02-01": 200}, "month")
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("names", "last", "period"),
    [
        (["PRISM_ppt_stable_4kmD2_20010131_bil.bil"], "2001-01-31", None),
        (["X2001.01.30", "X2001.01.31"], "2001-01-31", None),
        (["rain_2001_1_9.tif", "rain_2001_1_10.tif"], "2001-01-10", None),
        (["pp_30-01-2001.tif", "pp_01-02-2001.tif"], "2001-02-01", None),
        (["pp_01302001.tif", "pp_02012001.tif"], "2001-02-01", None),
        (["rain.A2001001.tif", "rain.A2001032.tif"], "2001-02-01", None),
        (["pisco_200101.tif", "pisco_200102.tif"], "2001-02-01", "month"),
        (["pp_Enero_2001.tif", "pp_Abril_2001.tif"], "2001-04-01", "month"),
        (["chirps-v2.0.2001.01.1.tif", "chirps-v2.0.2001.01.3.tif"], "2001-01-21", "dekad"),
        (["chirps-v2.0.2001.01.1.tif", "chirps-v2.0.2001.01.6.tif"], "2001-01-26", "pentad"),
        (["chirps-v2.0.2001.tif"], "2001-01-01", "year"),
        (["3B.20010101-S000000-E002959", "3B.20010101-S003000-E005959"], "2001-01-01 00:30", None),
    ],
)
def test_dates_in_names(names, last, period):
    found = dates_in_names(names)
    assert (found.dates[-1], found.period) == (pd.Timestamp(last), period)


def test_names_that_may_put_the_day_or_the_month_first():
    with pytest.raises(hg.InputError, match="day or the month"):
        dates_in_names(["01-01-2001.tif", "02-01-2001.tif"])


def test_a_stack_asks_for_its_dates(tmp_path):
    path = write_raster(tmp_path / "stack.tif", [5, 6, 7])
    for partial in ({}, {"start": "1983-01-01"}, {"step": "day"}):
        with pytest.raises(hg.InputError, match="3 fields have no dates.*start"):
            hg.read_gridded(path, **partial)
    assert series(hg.read_gridded(path, start="1983-01-31", step="day"))["1983-02-02"] == 7
    assert series(hg.read_gridded(path, start="1983-01", step="month"))["1983-03-01"] == 7
    with pytest.raises(hg.InputError, match="not a date"):
        hg.read_gridded(path, start="01/02/1983", step="day")


def test_stacks_that_are_dated_by_their_bands_or_their_year(tmp_path):
    names = ["20010101_precipitation", "20010103_precipitation"]
    path = write_raster(tmp_path / "export.tif", [1, 2], names, unit="in")
    assert series(hg.read_gridded(path)) == {"2001-01-01": 25.4, "2001-01-03": 50.8}
    with pytest.raises(hg.InputError, match="its own dates"):
        hg.read_gridded(path, start="1983-01-01", step="day")
    year = write_raster(tmp_path / "pisco_1983.tif", range(12))
    assert series(hg.read_gridded(year))["1983-12-01"] == 11


def test_numbered_files_are_in_the_order_of_their_numbers(tmp_path):
    for number in range(1, 12):
        write_raster(tmp_path / f"rain_{number}.tif", [number])
    rain = hg.read_gridded(tmp_path, start="2001-01-01", step="day")
    assert list(series(rain).values()) == list(range(1, 12))


@pytest.mark.parametrize(("name", "value"), [("imerg_20010101.tif", 50), ("p_20010101.tif", 0.005)])
def test_a_raster_that_is_probably_not_in_mm_asks(tmp_path, name, value):
    with pytest.raises(hg.InputError, match="states no units"):
        hg.read_gridded(write_raster(tmp_path / name, [value]))


def test_months_that_are_read_as_days_are_named(tmp_path):
    path = write_raster(tmp_path / "stack.tif", [120] * 72)
    with pytest.warns(hg.HydrogeoWarning, match="usual day has 120 mm"):
        hg.read_gridded(path, start="1981-01-01", step="day")


@pytest.mark.parametrize(
    ("text", "mm_a_day"),
    [
        ("mm/hr", 24),
        ("mm d⁻¹", 1),
        ("mm/día", 1),
        ("kg m**-2 s**-1", 86_400),
        ("kg/m^2/s", 86_400),
        ("m s-1", 86_400_000),
        ("mm/3hr", 8),
        ("0.1 mm", 0.1),
        ("inches", 25.4),
        ("m of water equivalent", 1000),
    ],
)
def test_units(text, mm_a_day):
    assert parse_unit(text).to_mm(np.array([24.0])) == pytest.approx(mm_a_day)


@pytest.mark.parametrize("text", ["K", "m3/s", "m3/h", "W m-2", "%"])
def test_an_unknown_unit_is_refused(read, text):
    with pytest.raises(hg.InputError, match="not a unit of rain"):
        read(dataset([1], ["2001-01-01"], text))


def test_each_file_has_its_own_unit_and_fill_values_are_gaps(tmp_path):
    dataset([5, 1e20], ["2001-01-01", "2001-01-02"], "mm/day").to_netcdf(tmp_path / "b.nc")
    dataset([5 / 86_400], ["2001-01-03"], "kg m-2 s-1").to_netcdf(tmp_path / "a.cdf")
    assert series(hg.read_gridded(tmp_path)) == {"2001-01-01": 5, "2001-01-03": 5}


def test_a_stated_rate_is_corrected_only_by_a_unit_with_its_time(read):
    months = dataset([0.2, 0.2], ["2001-01-01", "2001-02-01"], "mm/hr")
    right = {"2001-01-01": 148.8, "2001-02-01": 134.4}
    assert series(read(months)) == right
    with pytest.warns(hg.HydrogeoWarning, match="used in place of mm"):
        assert series(read(months, "b.nc", units="mm")) == right
    with pytest.warns(hg.HydrogeoWarning, match="as asked"):
        assert series(read(months, "c.nc", units="mm/month"))["2001-01-01"] == 0.2


def model_time(days, calendar):
    return ("time", days, {"units": "days since 2004-01-01", "calendar": calendar})


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 360), ("noleap", 365)])
def test_a_model_year_keeps_every_field_where_xarray_puts_it(read, calendar, days):
    year = dataset(np.arange(days) % 7, model_time(np.arange(days) + 0.5, calendar))
    with pytest.warns(hg.HydrogeoWarning, match="have no field and are gaps"):
        rain = read(year)
    expected = xr.decode_cf(year)["precip"].convert_calendar("standard", align_on="year")
    assert series(rain) == series(expected)
    assert (len(rain), len(series(rain))) == (366, days)


def test_model_months_keep_their_names(read):
    rain = read(dataset([1, 1, 1], model_time([0, 30, 60], "360_day"), "mm/day"))
    assert series(rain) == {"2004-01-01": 31, "2004-02-01": 29, "2004-03-01": 31}


def test_bounds_are_believed_before_labels(read):
    days = pd.date_range("2001-01-01", periods=4)
    ends = dataset([0, 9, 0], days[1:]).assign(
        time_bnds=(("time", "nv"), np.column_stack([days[:-1], days[1:]]))
    )
    assert series(read(ends)) == {"2001-01-01": 0, "2001-01-02": 9, "2001-01-03": 0}


def test_dekads_make_months_and_two_days_stay_days(read):
    dekads = [f"2001-{month:02d}-{day:02d}" for month in (1, 2) for day in (1, 11, 21)]
    assert series(read(dataset([40] * 5, dekads[:5]))) == {"2001-01-01": 120}
    rates = read(dataset([1] * 6, dekads, "mm/day"), "rates.nc")
    assert series(rates) == {"2001-01-01": 31, "2001-02-01": 28}
    two_days = read(dataset([5, 5], ["2001-01-31", "2001-02-01"], "mm/day"), "days.nc")
    assert series(two_days) == {"2001-01-31": 5, "2001-02-01": 5}


@pytest.mark.parametrize("frequency", ["YS", "7D", "8D", "5D", "QS"])
def test_other_periods_are_refused(read, frequency):
    with pytest.raises(hg.InputError, match="Give daily or monthly"):
        read(dataset([9] * 12, pd.date_range("2001-01-01", periods=12, freq=frequency)))


def test_imerg_half_hours_make_whole_days_or_hours(tmp_path):
    time = pd.date_range("2001-01-01", periods=3 * 48, freq="30min").delete(60)
    halves = dataset([2] * len(time), time, "mm/hr", "precipitation")
    halves["randomError"] = halves["precipitation"] * 0
    halves.transpose("time", "lon", "lat").to_netcdf(tmp_path / "3B.HDF5", group="Grid")
    assert series(hg.read_gridded(tmp_path)) == {"2001-01-01": 48, "2001-01-03": 48}
    hours = hg.read_gridded(tmp_path, step="hour")[:, 0, 0]
    assert (len(hours), int(hours.count()), float(hours.max())) == (72, 71, 2)


def era5(values_mm, time, step_type="accum"):
    fields = dataset(np.divide(values_mm, 1000), time, "m", "tp", GRIB_stepType=step_type)
    return fields.rename(time="valid_time")


@pytest.mark.parametrize("is_land", [False, True])
def test_era5_hours_end_at_their_labels(read, is_land):
    rain_mm = np.zeros((2, 24))
    rain_mm[0, [3, 23]] = 4, 1
    rain_mm[1, 0] = 2
    values = np.r_[9, (rain_mm.cumsum(axis=1) if is_land else rain_mm).ravel()]
    rain = read(era5(values, pd.date_range("2001-01-01", periods=49, freq="h")))
    closed_by_first_field = {"2000-12-31": 9} if is_land else {}
    assert series(rain) == closed_by_first_field | {"2001-01-01": 5, "2001-01-02": 2}


def test_era5_months_and_midnights(read):
    months = ["2001-01-01", "2001-02-01"]
    assert series(read(era5([3, 3], months, "avgad"))) == {"2001-01-01": 93, "2001-02-01": 84}
    midnights = era5([3, 4], ["2001-01-02", "2001-01-03"])
    with pytest.warns(hg.HydrogeoWarning, match="day before"):
        assert series(read(midnights, "land.nc")) == {"2001-01-01": 3, "2001-01-02": 4}
    assert series(read(midnights, "own.nc", units="m/day"))["2001-01-02"] == 3
    assert series(read(midnights, "tp_0_daily-mean.nc"))["2001-01-02"] == 72


@pytest.mark.parametrize(
    ("frequency", "hour", "cause"),
    [("MS", 12, "one hour"), ("D", 12, "one hour"), ("6h", 0, "one hour"), ("MS", 0, "m/month")],
)
def test_era5_that_lacks_hours_or_is_ambiguous_is_refused(read, frequency, hour, cause):
    time = pd.date_range("2001-01-01", periods=8, freq=frequency) + pd.Timedelta(hours=hour)
    with pytest.raises(hg.InputError, match=cause):
        read(era5([1, 0, 2, 0, 1, 0, 3, 0], time))


def test_other_axes(read):
    days = dataset([5, 6], ["2001-01-01", "2001-01-02"])
    right = {"2001-01-01": 5, "2001-01-02": 6}
    assert series(read(days.expand_dims("member"))) == right
    versions = xr.concat([days.where(days == 5), days.where(days == 6)], "expver")
    assert series(read(versions, "versions.nc")) == right
    with pytest.raises(hg.InputError, match="2 fields for each date, along 'member'"):
        read(days.expand_dims(member=2), "members.nc")
    plane = days.rename(lat="northing", lon="easting")
    assert read(plane, "utm.nc", crs=32717).rio.crs.to_epsg() == 32717
    with pytest.raises(hg.InputError, match="states no CRS"):
        read(plane, "bare.nc")
    named = days.rename(lat="j", lon="i")
    named["j"].attrs["units"], named["i"].attrs["units"] = "degrees_north", "degrees_east"
    east = read(named.assign_coords(i=named["i"].copy(data=np.add(LON, 360))), "east.nc")
    np.testing.assert_allclose(east["x"], LON)


def test_it_is_lazy_and_can_be_sliced_and_sent_to_a_worker(read):
    def refuse(*_, **__):
        raise AssertionError("computed")

    days = dataset(range(90), pd.date_range("2001-01-01", periods=90)) / 9 + np.arange(3)
    days["precip"].attrs["units"] = "mm"
    with dask.config.set(scheduler=refuse):
        rain = pickle.loads(pickle.dumps(read(days)))
    for key in (np.s_[::-7, 1, 1:], np.s_[5], np.s_[[3, 1], :, ::-1], np.s_[4:4]):
        np.testing.assert_allclose(rain[key], days["precip"][key], rtol=1e-6)


def test_files_that_repeat_a_date_or_are_packed(tmp_path, write):
    for name in ("final.nc", "prelim.nc"):
        dataset([5], ["2001-01-01"]).to_netcdf(tmp_path / name)
    with pytest.raises(hg.InputError, match="final.nc and .*prelim.nc.*2001-01-01"):
        hg.read_gridded(tmp_path)
    with pytest.raises(hg.InputError, match="zip archive"):
        hg.read_gridded(write("PK\x03\x04", "download.nc"))
