import geopandas as gpd
import numpy as np
import pytest

import hydrogeo as hg
from hydrogeo.stations.locations import read_outlets

SERIES = "date,007,Frías\n2001-01-01,1,2\n"


@pytest.fixture
def read(write):
    return lambda table, **options: hg.read_gauges(write(SERIES), write(table, "s.csv"), **options)


@pytest.mark.parametrize(
    "table",
    [
        "id,lon,lat\n007,-79.5,-5.25\nFrías,-80,-4.9",
        "id,lon,lat,altitud\n,deg,deg,m\n007,-79.5,-5.25,20 msnm\nFrías,-80,-4.9,31 m",
        "lat,lon,id\n-4.9,-80,Frías\n0,0,unused\n-5.25,-79.5,007",
        "Código;Longitud;Latitud\n7;-79,5;-5,25\nFRIAS;-80;-4,9",
        "Estación\tLONGITUD (°)\tLATITUD (°)\n007\t79°30'O\t5°15'00''S\nFrías\tW 80\t4 54 S",
        "code,name,lon,lat\n007,Alto,280.5,-5.25\n008,Frías,280,-4.9",
    ],
)
def test_each_gauge_gets_its_own_row(read, table):
    gauges = read(table)
    np.testing.assert_allclose([gauges["lon"], gauges["lat"]], [[-79.5, -80], [-5.25, -4.9]])


def test_projected_coordinates(read):
    table = "id,x,y,elev_m\n007,500000,10000000,12\nFrías,510000,9990000,1500"
    gauges = read(table, crs="EPSG:32717")
    assert (gauges["lon"][0], gauges["lat"][0]) == pytest.approx((-81, 0))
    assert gauges["elevation_m"].values.tolist() == [12, 1500]
    with pytest.raises(hg.InputError, match="x and y but no CRS"):
        read(table)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,lon,lat\n007,-79,-5\nFrio,-80,-4", "station Frías, which.*unused ids are Frio"),
        ("id,lon,lat\n007,-79,-5\nFrías,,-4", "Frías has no usable coordinates"),
        ("id,lon,lat\n007,39,-123\nFrías,38,-122", "line 2.*swapped"),
        ("id,lon,lat\n007,5 15 S,79 30 W\nFrías,1,1", "line 2.*not a valid lon"),
        ("id,lon,lat\n007,-79,-5\n007,-78,-5\nFrías,-80,-4", "007 has rows that disagree"),
        ("id,height\n007,1\nFrías,2", "no coordinates"),
    ],
)
def test_bad_tables(read, table, message):
    with pytest.raises(hg.InputError, match=message):
        read(table)


@pytest.mark.parametrize("name", ["gauges.shp", "gauges.gpkg"])
def test_a_point_layer(tmp_path, write, name):
    fields = {"CODIGO": ["Frías", "007"], "ALTITUD": [1500, 12.125], "X": [0, 0]}
    points = gpd.GeoDataFrame(
        fields, geometry=gpd.points_from_xy([-80, -79.5], [-4.9, -5.25]), crs=4326
    )
    points.to_crs(32717).to_file(tmp_path / name)
    gauges = hg.read_gauges(write(SERIES), tmp_path / name)
    np.testing.assert_allclose(
        [gauges["lon"], gauges["elevation_m"]], [[-79.5, -80], [12.125, 1500]]
    )


def test_pairing_by_order_when_asked(read):
    assert read("id,lon,lat\n7A,-79,-5\nFrías,-80,-4", match="order")["lon"].values.tolist() == [
        -79,
        -80,
    ]
    with pytest.raises(hg.InputError, match="in their order"):
        read("id,lon,lat\nFrías,-80,-4\n7A,-79,-5", match="order")


def test_points_with_areas_in_square_miles(write):
    points = read_outlets(write("id,lon,lat,area (mi2)\nintake,-80,-5,100\nbridge,-79,-5,"))
    np.testing.assert_allclose(points["area_km2"], [258.9988, np.nan], rtol=1e-6)
