import numpy as np
import pandas as pd
import pytest

import hydrogeo as hg

CLEAN = "date,007,Frías\n2001-01-30,1.5,0\n2001-01-31,,12.25\n2001-02-01,1200.5,3\n"
VALUES = [[1.5, 0], [np.nan, 12.25], [1200.5, 3]]

SAME_AS_CLEAN = {
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "title": "Lluvia diaria, en mm\n\n" + CLEAN,
    "padded title": "Lluvia diaria,,\n,,\n" + CLEAN,
    "units row": CLEAN.replace("Frías\n", "Frías\n,mm,mm\n"),
    "comments": "# by hand\n" + CLEAN + "# end\n",
    "footer": CLEAN + "\n,,\nFuente: SENAMHI\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "untitled dates": CLEAN.replace("date", ""),
    "quoted commas": 'date,007,Frías\n2001-01-30,"1,5",0\n2001-01-31,,"12,25"\n2001-02-01,"1.200,5",3',
    "grouped thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "day first": "FECHA,007,Frías\n30/1/2001,1.5,0\n31/1/2001,,12.25\n1/2/2001,1200.5,3",
    "month first": "Date,007,Frías\n1/30/01,1.5,0\n1/31/01,,12.25\n2/1/01,1200.5,3",
    "month names": "data,007,Frías\n30-ene-2001,1.5,0\n31 de Enero de 2001,,12.25\n1-Fev-2001,1200.5,3",
    "serial numbers": "date,007,Frías\n36921,1.5,0\n36922,,12.25\n36923,1200.5,3",
    "reading time": "date,007,Frías\n2001-01-30 07:00,1.5,0\n2001-01-31 07:00,,12.25\n2001-02-01 07:00,1200.5,3",
    "three columns": "Año,Mes,Día,007,Frías\n2001,1,30,1.5,0\n2001,Ene,31,,12.25\n2001,2,1,1200.5,3",
    "newest first": "date,007,Frías\n20010201,1200.5,3\n20010131,,12.25\n20010130,1.5,0",
    **{
        f"gap as {code}": CLEAN.replace(",,", f",{code},")
        for code in ("-9999", "-99.9", "Nulo", "S/D", "#N/A", "-")
    },
}


def assert_clean(gauges):
    np.testing.assert_array_equal(gauges, VALUES)
    assert gauges["station"].values.tolist() == ["007", "Frías"]
    assert gauges.indexes["time"].equals(pd.date_range("2001-01-30", periods=3))


@pytest.mark.parametrize("text", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_ordinary_variants_give_the_clean_result(write, text):
    assert_clean(hg.read_gauges(write(text)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(write, encoding):
    assert_clean(hg.read_gauges(write(CLEAN, encoding=encoding)))


def test_two_encodings_in_one_file(tmp_path):
    (tmp_path / "mixed.csv").write_bytes("Año ".encode("cp1252") + f"único\n{CLEAN}".encode())
    assert_clean(hg.read_gauges(tmp_path / "mixed.csv"))


def test_a_column_of_remarks_is_left_out_aloud(write):
    text = (
        CLEAN.replace("\n", ",\n")
        .replace("Frías,", "Frías,Notas")
        .replace("12.25,", '12.25,"roto\nel día 2"')
    )
    with pytest.warns(hg.HydrogeoWarning, match="Notas holds text"):
        assert_clean(hg.read_gauges(write(text)))


def test_codes_are_counted_and_absent_days_are_gaps(write):
    text = "date,a\n2001-01-01,T\n2001-01-02,-9999\n2001-01-03,S/D\n2001-01-05,-1\n2001-01-06,2"
    gauges = hg.read_gauges(write(text), missing=[-1])
    np.testing.assert_array_equal(gauges[:, 0], [0, np.nan, np.nan, np.nan, np.nan, 2])
    assert (gauges.attrs["missing_code_count"], gauges.attrs["trace_count"]) == (3, 1)


def test_impossible_values_are_kept_and_reported(write):
    path = write("date,a\n2001-01-01,-1\n2001-01-02,9999")
    with pytest.warns(hg.HydrogeoWarning, match="-1 at a on 2001-01-01"):
        np.testing.assert_array_equal(hg.read_gauges(path)[:, 0], [-1, np.nan])
    np.testing.assert_array_equal(hg.read_temperature(path)[:, 0], [-1, np.nan])
    np.testing.assert_array_equal(hg.read_flow(path, missing=["-1"])[:, 0], [np.nan, 9999])


def test_repeated_dates(write):
    with pytest.warns(hg.HydrogeoWarning, match="2 duplicate"):
        assert_clean(hg.read_gauges(write(CLEAN + "2001-01-30,1.5,0\n")))
    with pytest.raises(hg.InputError, match=r"2001-01-30 at Frías \(0 and 4\)"):
        hg.read_gauges(write(CLEAN + "2001-01-30,1.5,4\n"))


def test_a_row_of_totals_is_left_out_aloud(write):
    with pytest.warns(hg.HydrogeoWarning, match="line 5 has values but no date"):
        assert_clean(hg.read_gauges(write(CLEAN + "Total,1202,15.25\n")))


def test_monthly_records_stay_monthly(write):
    gauges = hg.read_gauges(write("month,a\n1983-01,500\n1983-02,2400\n1983-04,1"))
    assert gauges.indexes["time"].equals(pd.date_range("1983-01", periods=4, freq="MS"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("date,a\n", "no rows of data"),
        ("date,a\n2001-01-01,\n2001-01-02,NA", "gaps only"),
        (CLEAN.replace("12.25", "12..5"), "line 3, column 'Frías': '12..5' is not a number"),
        (CLEAN.replace("01-31", "02-31"), "line 3, column 'date': '2001-02-31'"),
        (CLEAN.replace("12.25", "12,25"), "line 3: 4 cells under 3"),
        (CLEAN.replace("Frías", "007"), "more than one column is titled 007"),
        (CLEAN.split("\n", 1)[1], "has no header"),
        ("date;a\n2001-01-01;1,200\n2001-01-02;3", "decimal mark or a thousands mark"),
        ("date;a\n2001-01-01;1.200\n2001-01-02;3", "decimal mark or a thousands mark"),
        ("name,a\nx,1\ny,2", "no column of dates"),
        ("year,month,day,a\n2001,2,30,1", "2001-2-30 is not a date"),
    ],
)
def test_bad_files_say_where_and_why(write, text, message):
    with pytest.raises(hg.InputError, match=message):
        hg.read_gauges(write(text))


def test_a_stated_decimal_mark_settles_it(write):
    path = write("date;a\n2001-01-01;1,200\n2001-01-02;3")
    assert hg.read_gauges(path, decimal=",")[0, 0] == 1.2
    assert hg.read_gauges(path, decimal=".")[0, 0] == 1200


def test_a_missing_file_suggests_its_neighbour(write):
    with pytest.raises(hg.InputError, match="file not found. Did you mean 'rain.csv'"):
        hg.read_gauges(write(CLEAN, "rain.csv").with_name("rian.csv"))
