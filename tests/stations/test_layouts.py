"""Layouts that people make by hand. All values are made up."""

import datetime as dt
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import hydrogeo as hg
from hydrogeo.stations.parsing.numbers import parse_number

TRUTH = pd.DataFrame(
    {"007": [1.5, np.nan, 30.0], "Frías": [0, 12.25, 3.0]}, pd.date_range("2001-01-30", periods=3)
)
LONG = (
    TRUTH.rename_axis(index="date", columns="station")
    .stack()
    .dropna()
    .rename("value")
    .reset_index()
)
MONTHS = "Ene;Feb;Mar;Abr;May;Jun;Jul;Ago;Set;Oct;Nov;Dic"


def assert_truth(record):
    pd.testing.assert_frame_equal(
        record.to_pandas()[TRUTH.columns],
        TRUTH,
        check_names=False,
        check_freq=False,
        check_index_type=False,
    )


@pytest.mark.parametrize("seed", range(24))
def test_wide_and_long_tables_in_any_dress(write, seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    table = pick(LONG.sample(frac=1, random_state=seed), TRUTH.rename_axis("date").reset_index())
    case = pick(str.upper, str.title, str.lower)
    titles = {
        "date": pick("date", "fecha", "data"),
        "station": pick("estación", "código", "station_id"),
        "value": pick("valor", "precipitação", "rain_mm", "lluvia (mm)"),
    }
    separator, decimal = pick(
        (",", "."), (";", ","), ("\t", ","), ("\t", "."), ("|", "."), (",", ",")
    )
    text = table.rename(columns={old: case(new) for old, new in titles.items()}).to_csv(
        index=False,
        sep=separator,
        decimal=decimal,
        na_rep=pick("", "S/D", "-9999", "NULO"),
        lineterminator=pick("\n", "\r\n"),
        date_format=pick("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y"),
    )
    assert_truth(
        hg.read_gauges(
            write(
                pick("", "Datos diarios\n\n") + text,
                encoding=pick("utf-8", "utf-8-sig", "utf-16", "latin-1"),
            )
        )
    )


@pytest.mark.parametrize("seed", range(5))
def test_any_number_comes_back(seed):
    rng = np.random.default_rng(seed)
    for value in rng.normal(size=200) * 10 ** rng.uniform(-2, 7, 200):
        digits = rng.integers(5)
        for text in (
            f"{value:.{digits}f}",
            f"{value:,.{digits}f}",
            f"{value:,.{digits}f}".replace(",", "\xa0"),
        ):
            assert parse_number(text, ".") == float(f"{value:.{digits}f}")
            assert parse_number(text.translate(str.maketrans(".,", ",.")), ",") == float(
                f"{value:.{digits}f}"
            )


def test_a_long_table_carries_places_variables_and_units(write):
    rows = [
        "id,lat,lon,date,variable,unit,value",
        "07,-5,-80,2001-01-01,PRCP,in,1",
        "07,-5,-80,2001-01-01,TMAX,°F,212",
        "08,-6,-79,2001-01-01,PRCP,mm,2",
    ]
    rain = hg.read_gauges(write("\n".join(rows)))
    assert (rain.values.tolist(), rain["lat"].values.tolist()) == ([[25.4, 2]], [-5, -6])
    with pytest.warns(hg.HydrogeoWarning, match="100 at 07"):
        hg.read_temperature(write("\n".join(rows)))
    with pytest.raises(hg.InputError, match="holds no flow.*only PRCP, TMAX"):
        hg.read_flow(write("\n".join(rows)))


def test_row_numbers_are_no_station(write):
    assert_truth(hg.read_gauges(write(TRUTH.rename_axis("date").reset_index().to_csv())))


@pytest.mark.parametrize("title", ["Precipitación (mm)", "valor", "medido"])
def test_one_file_for_each_station(tmp_path, write, title):
    for station, values in TRUTH.items():
        write(values.rename(title).rename_axis("fecha").to_csv(), f"{station}.csv")
    places = write("id,lon,lat\n007,-80,-5\nFrías,-79,-5", "places.csv")
    assert_truth(hg.read_gauges(tmp_path, places))
    assert_truth(hg.read_gauges(tmp_path / "*.csv", places))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for station in TRUTH:
            archive.write(tmp_path / f"{station}.csv", f"datos/{station}.csv")
    assert_truth(hg.read_gauges(tmp_path / "all.zip"))


def test_one_file_for_each_period(write):
    assert_truth(
        hg.read_gauges(
            [write(part.to_csv(), f"{len(part)}.csv") for part in (TRUTH[:1], TRUTH[1:])]
        )
    )


def test_a_station_with_several_variables(write):
    path = write(
        "Estación: 0042, Latitud: 5°15' S, Longitud: -79.5\nAltitud: 1,697 msnm\nFecha,Temp. Máx,Temp. Mín,Lluvia,Q_ls,Qmm\n2001-01-01,20,5,T,1500,9"
    )
    rain = hg.read_gauges(path)
    assert [rain[key].item() for key in ("station", "lon", "lat", "elevation_m")] == [
        "0042",
        -79.5,
        -5.25,
        1697,
    ]
    assert (
        rain.item(),
        hg.read_flow(path).item(),
        hg.read_temperature(path, variable="tmin").item(),
    ) == (0, 1.5, 5)
    assert hg.read_gauges(path, column="Qmm").item() == 9
    with pytest.raises(hg.InputError, match="variable='tmax' or 'tmin'"):
        hg.read_temperature(path)


def test_a_mean_is_never_taken_for_an_extreme(write):
    with pytest.raises(hg.InputError, match="holds no Tmax"):
        hg.read_temperature(write("date,tmean\n2001-01-01,5"), variable="tmax")


@pytest.mark.parametrize(
    ("reader", "text", "units", "value"),
    [
        (hg.read_gauges, "date,A (in)\n2001-01-01,2", None, 50.8),
        (hg.read_gauges, "date,A\n,inches\n2001-01-01,2", None, 50.8),
        (hg.read_gauges, "Daily rain in inches\ndate,A\n2001-01-01,2", None, 50.8),
        (hg.read_gauges, "Rain in Piura\ndate,A\n2001-01-01,2", None, 2),
        (hg.read_gauges, "date,A\n2001-01-01,2\n2001-01-02,-99.9", "in", 50.8),
        (hg.read_temperature, "date,A [°F]\n2001-01-01,41", None, 5),
        (hg.read_flow, "date,A\n2001-01-01,1000", "cfs", 28.316846592),
        (hg.read_flow, "date,A (l/s)\n2001-01-01,1000", None, 1),
    ],
)
def test_declared_units(write, reader, text, units, value):
    assert reader(write(text), units=units).sel(station="A").dropna("time").item() == pytest.approx(
        value
    )


def test_units_that_cannot_be(write):
    with pytest.raises(hg.InputError, match="declares 'mm', and units is 'in'"):
        hg.read_gauges(write("date,A (mm)\n2001-01-01,2"), units="in")
    with pytest.raises(hg.InputError, match="'°C' is not a unit of flow"):
        hg.read_flow(write("date,A (°C)\n2001-01-01,2"))


def test_year_by_month(write):
    rows = [
        f"{year};" + ";".join(f"{year % 100},{month}" for month in range(11, 23)) + ";999"
        for year in (1982, 1983)
    ]
    record = hg.read_gauges(
        write("\n".join([f"AÑO;{MONTHS};TOTAL", *rows, "Media" + ";5" * 13]), "Chalaco.csv")
    )
    assert record.shape == (24, 1)
    assert record.sel(time="1983-09-01", station="Chalaco") == 83.19


def test_water_years_by_month(write):
    header = "Year,Sep,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug\n"
    record = hg.read_gauges(write(header + "1982-83,1,2,3,4,5,6,7,8,9,10,11,12"))
    assert record.sel(time=["1982-12-01", "1983-01-01"]).values.ravel().tolist() == [4, 5]
    with pytest.raises(hg.InputError, match="Write both: 1982-1983"):
        hg.read_gauges(write(header + "1982,1,2,3,4,5,6,7,8,9,10,11,12"))


def calendar(year):
    """Day by month, in which a value is its month and its day: 2.29 is 29 February."""
    days = pd.date_range(f"{year}-01-01", f"{year}-12-31")
    table = pd.DataFrame(
        {"Día": days.day, "month": days.month, "value": days.month + days.day / 100}
    )
    return (
        table.pivot(index="Día", columns="month", values="value")
        .round(2)
        .set_axis(MONTHS.split(";"), axis=1)
    )


@pytest.mark.parametrize(
    "text",
    [
        "".join(
            f"Año {year}\n" + calendar(year).to_csv() + "Total" + ",9" * 12 + "\n\n"
            for year in (2003, 2004)
        ),
        pd.concat({year: calendar(year) for year in (2003, 2004)}, names=["año"]).to_csv(),
        pd.concat({year: calendar(year).T for year in (2003, 2004)}, names=["ano", "mês"]).to_csv(
            sep=";", decimal=","
        ),
    ],
    ids=["blocks", "days down", "days across"],
)
def test_month_by_day(write, text):
    series = hg.read_gauges(write(text))[:, 0].to_series()
    assert series.index.equals(pd.date_range("2003-01-01", "2004-12-31"))
    np.testing.assert_allclose(series, series.index.month + series.index.day / 100)


def test_month_by_day_needs_its_year_and_real_days(write):
    with pytest.raises(hg.InputError, match="no year"):
        hg.read_gauges(write(calendar(2003).to_csv()))
    with pytest.warns(hg.HydrogeoWarning, match="days that do not exist"):
        hg.read_gauges(write("Lluvia de 2003\n" + calendar(2004).to_csv()))


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    sheets = {
        "Lluvia": [
            ["Precipitación diaria"],
            [],
            ["Fecha", "007", "Frías"],
            [dt.datetime(2001, 1, 30), 1.5, 0],
            [dt.date(2001, 1, 31), "S/D", "12,25"],
            ["01/02/2001", 30, 3],
        ],
        "Tmax": [["Fecha", "007"], [dt.date(2001, 1, 30), 21.125], [dt.date(2001, 1, 31), "22,5"]],
        "Estaciones": [["Código", "Longitud", "Latitud"], [7, -79.125, -5], ["Frías", -80, -4.5]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "datos.xlsx")
    rain = hg.read_gauges(path, path, sheet="Lluvia")
    assert_truth(rain)
    assert rain["lon"].values.tolist() == [-79.125, -80]
    with pytest.warns(hg.HydrogeoWarning, match=r"No Tmax was found in .*\[Lluvia\]"):
        assert hg.read_temperature(path, variable="tmax").values.tolist() == [[21.125], [22.5]]


def test_what_is_too_large_is_refused_unread(tmp_path, write, monkeypatch):
    monkeypatch.setattr("hydrogeo.core.files.MAX_TEXT_BYTES", 5000)
    with zipfile.ZipFile(tmp_path / "small.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("large.csv", "0" * 6000)
    for path in (tmp_path / "small.zip", write("0" * 6000)):
        with pytest.raises(hg.InputError, match="the limit is"):
            hg.read_gauges(path)
