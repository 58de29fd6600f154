"""Real exports, against their raw text as the standard library splits it, and published figures."""

import csv
import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import hydrogeo as hg

pytestmark = pytest.mark.filterwarnings("ignore::hydrogeo.HydrogeoWarning")


@pytest.fixture
def files(data):
    return data / "station-files"


def assert_holds(record, expected):
    """`expected` maps (station, ISO date) to a value, and nothing else may be there."""
    found = record.to_series().dropna()
    assert len(expected) > 4
    assert {
        (station, f"{day:%Y-%m-%d}"): v for (day, station), v in found.items()
    } == pytest.approx(expected)


def iso(day_first):
    return "-".join(reversed(day_first.split("/")))


@pytest.mark.parametrize(("variable", "field"), [("pr", 1), ("tmax", 3), ("tmin", 4)])
@pytest.mark.parametrize(
    ("name", "station", "lat"),
    [("01001_2026", "1001", 21.85027778), ("25164_2020", "25164", 24.807)],
)
def test_smn(files, name, station, lat, variable, field):
    path = files / f"mexico_smn_{name}format_excerpt.txt"
    rows = [
        line.split() for line in path.read_text(encoding="utf-8").splitlines() if line[:2].isdigit()
    ]
    record = hg.read_weather(path, variable=variable)
    assert_holds(
        record, {(station, iso(r[0])): float(r[field]) for r in rows if r[field].upper() != "NULO"}
    )
    assert record["lat"].item() == pytest.approx(lat)


@pytest.mark.parametrize(("variable", "field"), [("pr", 3), ("tmax", 4), ("tmin", 5)])
def test_senamhi(files, variable, field):
    path = files / "peru_senamhi_qc00000708_puno.txt"
    rows = [line.split() for line in path.read_text().splitlines()]
    expected = {
        ("qc00000708", f"{r[0]}-{r[1]:0>2}-{r[2]:0>2}"): float(r[field])
        for r in rows
        if r[field] != "-99.9"
    }
    assert_holds(hg.read_weather(path, variable=variable), expected)


@pytest.mark.parametrize(
    ("name", "variable", "label"),
    [("precip", "pr", "PTPM_CON"), ("temp", "tmax", "TMX_CON"), ("temp", "tmin", "TMN_CON")],
)
def test_ideam(files, name, variable, label):
    path = files / f"colombia_ideam_dhime_{name}.zip"
    with zipfile.ZipFile(path) as archive:
        text = archive.read(archive.namelist()[0]).decode("utf-8-sig")
    rows = [row for row in csv.DictReader(io.StringIO(text)) if row["Etiqueta"] == label]
    expected = {(row["CodigoEstacion"], row["Fecha"][:10]): float(row["Valor"]) for row in rows}
    record = hg.read_weather(path, variable=variable)
    assert_holds(record, expected)
    assert record.attrs["duplicate_count"] == len(rows) - len(expected)
    assert record["lon"].sel(station=rows[-1]["CodigoEstacion"]) == pytest.approx(
        float(rows[-1]["Longitud"])
    )


@pytest.mark.parametrize(
    ("name", "variable", "prefix"),
    [("chuvas_C_02951027", "pr", "Chuva"), ("vazoes_C_86720000", "flow", "Vazao")],
)
def test_ana(files, name, variable, prefix):
    path = files / f"brazil_ana_{name}.csv"
    text = path.read_text(encoding="latin-1")
    rows = csv.DictReader(io.StringIO(text[text.index("EstacaoCodigo") :]), delimiter=";")
    months = {row["Data"]: row for row in sorted(rows, key=lambda row: row["NivelConsistencia"])}
    expected = {
        (name[-8:], f"{iso(month)[:8]}{day:02d}"): float(row[f"{prefix}{day:02d}"])
        for month, row in months.items()
        for day in range(1, pd.Period(iso(month)).days_in_month + 1)
        if row[f"{prefix}{day:02d}"]
    }
    assert_holds(hg.read_weather(path, variable=variable), expected)


@pytest.mark.parametrize(
    ("variable", "element"), [("pr", "PRCP"), ("tmax", "TMAX"), ("tmin", "TMIN")]
)
def test_ghcn(files, variable, element):
    path = files / "ghcn_USC00411885.dly"
    expected = {
        (line[:11], f"{line[11:15]}-{line[15:17]}-{day:02d}"): int(value) / 10
        for line in path.read_text().splitlines()
        for day, value in enumerate(re.findall("(.{5})...", line[21:]), start=1)
        if line[17:21] == element and value != "-9999"
    }
    assert_holds(hg.read_weather(path, variable=variable), expected)


def test_usgs(files):
    path = files / "usgs_03290500_dv.rdb"
    rows = [line.split("\t") for line in path.read_text().splitlines() if line.startswith("USGS")]
    assert_holds(hg.read_flow(path), {(r[1], r[2]): float(r[3]) * 0.0283168466 for r in rows})


@pytest.mark.parametrize(
    ("variable", "field", "factor"),
    [("pet", 5, 1), ("tmin", 7, 1), ("rhmax", 8, 1), ("radiation", 10, 0.0864), ("wind", 11, 1)],
)
def test_siam(files, variable, field, factor):
    path = files / "spain_siam_CA91.csv"
    rows = list(csv.reader(path.read_text(encoding="latin-1").splitlines()[1:], delimiter=";"))
    expected = {(r[0], "20" + iso(r[4])): float(r[field].replace(",", ".")) * factor for r in rows}
    assert_holds(hg.read_weather(path, variable=variable), expected)


def test_swat(data):
    start, *lines = (data / "robit" / "robpcp.txt").read_text().split()
    days = pd.date_range(start, periods=len(lines)).strftime("%Y-%m-%d")
    expected = {("robpcp", day): float(line) for day, line in zip(days, lines, strict=True)}
    assert_holds(hg.read_gauges(data / "robit" / "pcp.txt"), expected)


def test_climate_indices(data):
    oni, nino, rmm = (
        hg.stations.read_climate_index(data / "climate-indices" / name)
        for name in ("oni.ascii.txt", "wksst8110.for", "rmm.74toRealtime.txt")
    )
    assert str(oni["oni"].idxmax().values)[:4] == "2015"
    assert str(nino["nino12_anomaly"].idxmax().values)[:4] == "1997"
    np.testing.assert_allclose(np.hypot(rmm["rmm1"], rmm["rmm2"]), rmm["amplitude"], atol=1e-4)
    assert rmm["phase"].sel(time="1978-06").isnull().all()


def test_piura_double_mass_against_table_3_8(data):
    published = {
        "Altamiza": 0.984,
        "Barrios": 0.992,
        "Canchaque": 0.999,
        "Chalaco": 0.999,
        "Frías": 1,
        "Huancabamba": 0.989,
        "Morropón": 0.958,
        "Palo Blanco": 0.993,
        "Paltashaco": 0.988,
        "Pasapampa": 0.996,
        "Santo Domingo": 0.999,
    }
    r = hg.stations.double_mass(hg.read_gauges(data / "piura" / "rain_mm.csv"))["r"]
    assert r.to_series().to_dict() == pytest.approx(published, abs=0.02)


def test_chamanas_jump_is_found_unaided(data, write, tmp_path):
    series = (data / "piura" / "chamana_monthly_tmax_c.csv").as_posix()
    hg.check_stations(write(f"[temperature]\ntmax = '{series}'", "project.toml"), tmp_path / "out")
    jump = pd.read_csv(tmp_path / "out" / "jumps.csv").iloc[0]
    assert (jump["start"][:4], jump["end"][:4], jump["in_mean"]) == ("2008", "2009", True)


def test_calistoga_is_flagged(data):
    gauges = hg.read_gauges(
        *(data / "russian-river" / name for name in ("rain_mm.csv", "rain_gauges.csv"))
    )
    flags = hg.stations.find_flags(gauges).query("flag == 'repeated-coordinates'")
    assert set(gauges["station_name"].sel(station=flags["station"].tolist()).values) == {
        "CALISTOGA",
        "HEALDSBURG",
    }


@pytest.mark.parametrize("station", ["siar_AL02", "siar_AL12"])
def test_penman_monteith_against_the_published_eto(data, station):
    names = ("tmax", "tmin", "rhmax", "rhmin", "wind", "radiation", "pet")
    weather = {
        name: hg.read_weather(
            data / "eto" / f"{station}.csv", data / "eto" / "stations.csv", variable=name
        )
        for name in names
    }
    published = weather.pop("pet")
    errors = abs(hg.penman_monteith(**weather) - published)
    assert errors.count() == published.count()
    assert errors.mean() < 0.05
