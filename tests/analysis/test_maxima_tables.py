"""Tables of annual maxima as people type them."""

import pandas as pd
import pytest

import hydrogeo as hg
from hydrogeo.analysis.inputs.maxima import table_of_maxima
from hydrogeo.analysis.inputs.series import read_series, variables_of_file


@pytest.mark.parametrize(
    ("text", "variable", "values"),
    [
        ("year,flow_m3s\n1990,12.5\n1991,\n1992,30\n", "flow", {1990: 12.5, 1992: 30}),
        ("water_year,Q_peak_cfs\n1990,1000\n1991,-9999\n", "flow", {1990: 28.316847}),
        ("Año hidrológico;Pmax (mm)\n1990/91;12,5\n1991/92;30\n", "pr", {1990: 12.5, 1991: 30}),
        (
            "Río Seco\n\nN°;Año;Gasto (l/s)\n1;1991;500\n2;1990;700\n",
            "flow",
            {1990: 0.7, 1991: 0.5},
        ),
        ("Caudal máximo (m³/s)\n12,5\n30,25\n7\n", "flow", {1: 12.5, 2: 30.25, 3: 7}),
        ("year,flow\n,(cfs)\n1990,1000\n1991,100\n", "flow", {1990: 28.316847, 1991: 2.8316847}),
        ("Río,Seco\naño,Pmax (in)\n1990,1\n1991,3\n", "pr", {1990: 25.4, 1991: 76.2}),
        ("year,flow_m3s\n1990,8.9E+02\n1991,1.2E+03\n", "flow", {1990: 890, 1991: 1200}),
        ("date,rain\n32955,92.9\n33263,65\n", "pr", {1990: 92.9, 1991: 65}),
        ("PMax10min_in\n0.5\n1\n", "pr", {1: 12.7, 2: 25.4}),
        ("Observation\n1950\n2080\n1670\n", None, {1: 1950, 2: 2080, 3: 1670}),
        ("year,Caudal (hm3)\n1990,4\n1991,5\n", None, {1990: 4, 1991: 5}),
        (
            "date,peak_m3s\n1990-01-20,4\n1990-12-28,5\n1992-02-01,6\n",
            "flow",
            {1989: 4, 1990: 5, 1991: 6},
        ),
        (
            "year,month,day,rain\n1990,3,1,40\n1991,2,9,999.9\n1992,3,7,55\n",
            "pr",
            {1990: 40, 1992: 55},
        ),
    ],
)
def test_a_table_is_read_in_our_units(write, text, variable, values):
    (column,) = table_of_maxima(write(text), None, {})
    assert column.variable == variable
    assert column.values.to_dict() == pytest.approx(values)


@pytest.mark.parametrize(
    "text",
    [
        "year,A,007\n1990,4,6\n1991,5,9\n",
        "station,year,value\nA,1990,4\nA,1991,5\n007,1990,6\n007,1991,9\n",
    ],
)
def test_stations_may_be_columns_or_rows(write, text):
    found = {each.name: each.values.tolist() for each in table_of_maxima(write(text), "pr", {})}
    assert found == {"A": [4, 5], "007": [6, 9]}


def test_a_row_of_statistics_is_no_year(write):
    with pytest.warns(hg.HydrogeoWarning, match="line 4 has values but no year"):
        (column,) = table_of_maxima(write("year,flow\n1990,4\n1991,6\nMean,5\n"), None, {})
    assert column.values.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("1990,4\n1991,5\n1992,9\n", "no header"),
        ("412\n380\n955\n", "no header"),
        ("year,flow\n1990,4\n1991,5\n1991,6\n1992,7\n", "more than one value for 1991"),
        ("year,flow\n1990,4\n1991,5x\n", "line 3, column 'flow'"),
    ],
)
def test_a_faulty_table_is_refused(write, text, complaint):
    with pytest.raises(hg.InputError, match=complaint):
        table_of_maxima(write(text), None, {})


@pytest.mark.parametrize(
    ("titles", "name", "variables"),
    [
        ("A,B", "lluvia.csv", ["pr"]),
        ("A,B", "data.csv", [None]),
        ("rain_mm,flow_m3s", "data.csv", ["pr", "flow"]),
        ("tmax,caudal", "data.csv", ["flow"]),
    ],
)
def test_a_series_says_what_it_holds(write, titles, name, variables):
    path = write(f"date,{titles}\n2000-01-01,1,2\n2000-01-02,3,4\n", name)
    assert table_of_maxima(path, None, {}) is None
    assert variables_of_file(path, {}) == variables


def test_readings_every_ten_minutes_keep_their_step(write):
    path = write("date,rain\n" + "".join(f"2000-01-01 00:{tens}0,{tens}\n" for tens in "1245"))
    rain_mm = read_series(path, "pr", {}).iloc[:, 0]
    assert rain_mm.index[2] == pd.Timestamp("2000-01-01 00:30")
    assert rain_mm.fillna(-1).tolist() == [1, 2, -1, 4, 5]
