"""Made-up files in the layouts of the weather services."""

import numpy as np
import pytest

import hydrogeo as hg

SMN_HEAD = "SMN\n ESTACIÓN  : 9001\n NOMBRE    : EL PINO\n CVE-OMM   : \n LATITUD   : 019.500°\n LONGITUD  : -097.25\n°\n ALTITUD   : 1,697 msnm\n\n"


def values(record):
    return np.nan_to_num(record.dropna("time", how="all").values.ravel()).tolist()


@pytest.mark.parametrize(
    "rows",
    [
        "     PRECIP EVAP TMAX TMIN\n FECHA (MM) (MM) (°C) (°C)\n01/02/1990  3.5  Nulo  21  4 \n02/02/1990  Nulo  2  22  5 \n-------\n",
        "FECHA\t\tPRECIP\tEVAP\tTMAX\tTMIN\n\t\t(mm)\t(mm)\t(°C )\t(°C)\n1990-02-01\t3.5\tNULO\t21\t4\n1990-02-02\t\t2\t22\t5\n",
    ],
)
def test_smn(write, rows):
    path = write(SMN_HEAD + rows, "dia.txt", "latin-1")
    rain = hg.read_gauges(path)
    assert (values(rain), values(hg.read_temperature(path, variable="tmax"))) == ([3.5], [21, 22])
    assert str(rain["time"].values[1])[:10] == "1990-02-02"
    assert [rain[key].item() for key in ("station", "lon", "lat", "elevation_m")] == [
        "9001",
        -97.25,
        19.5,
        1697,
    ]


def test_smn_monthly_statistics_are_not_days(write):
    with pytest.raises(hg.InputError, match="without daily rows"):
        hg.read_gauges(write(SMN_HEAD + "AÑO\tENE\tFEB\n1990\t3\t4\n"))


def test_senamhi(write):
    path = write("1970 1 1 2.5 25 11\n1970 1 2 -99.9 26 -99.9\n", "qc00000001.txt")
    assert (values(hg.read_gauges(path)), values(hg.read_temperature(path, variable="tmax"))) == (
        [2.5],
        [25, 26],
    )
    with pytest.raises(hg.InputError, match="no header"):
        hg.read_gauges(write("1970 1 1 2.5 0 11\n1970 1 2 0 0 0\n"))
    web = write(
        "AÑO,MES,DÍA,TEMP. MAX (°C),TEMP. MIN (°C),HUMEDAD RELATIVA (%),PRECIPITACIÓN (mm/día)\n2020,1,1,30,18,70,T\n2020,1,2,S/D,17,71,4"
    )
    assert values(hg.read_gauges(web)) == [0, 4]


def test_ideam_without_coordinates(write):
    rows = ["CodigoEstacion,NombreEstacion,Variable,Parametro,Fecha,Unidad,Valor,NivelAprobacion"]
    rows += [
        f"11,A [11],TEMPERATURA,Temperatura {end} diaria,2020-01-01 00:00,degC,{value},Preliminar"
        for end, value in (("máxima", 30), ("mínima", 20))
    ]
    rows += [
        "11,A [11],PRECIPITACION,Día pluviométrico (convencional),2020-01-01 07:00,mm,8,Definitivo"
    ]
    path = write("\n".join(rows), encoding="utf-8-sig")
    assert (hg.read_gauges(path).item(), hg.read_temperature(path, variable="tmin").item()) == (
        8,
        20,
    )


def test_ana_prefers_the_reviewed_month(write):
    header = "Sistema\n\nEstacaoCodigo;NivelConsistencia;Data;Total;" + ";".join(
        f"Chuva{day:02d}" for day in range(1, 32)
    )
    rows = [
        f"123;{level};01/{month}/2001;9;" + f"{value};" * 28 + ";;;"
        for level, month, value in ((1, "02", "1,5"), (2, "02", "2,5"), (1, "03", "3,5"))
    ]
    rain = hg.read_gauges(write("\n".join([header, *rows]), encoding="latin-1"))
    assert (values(rain), rain["station"].item()) == ([2.5] * 28 + [3.5] * 28, "00000123")


def test_ghcn(write):
    line = "XX000000001200102PRCP" + "  125  6" + "    0T 6" + " 9000 X6" + "-9999   " * 28
    with pytest.warns(hg.HydrogeoWarning, match="1 PRCP values as failing"):
        rain = hg.read_gauges(write(line.rstrip()))
    assert (values(rain), rain.sizes["time"], rain.attrs["trace_count"]) == ([12.5, 0, 900], 28, 1)


def test_usgs_with_two_sites(write):
    block = "#\nagency_cd\tsite_no\tdatetime\t{0}_00060_00003\t{0}_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\nUSGS\t0{0}\t2001-01-01\t{1}\tA\n"
    flow = hg.read_flow(write(block.format(11, 1000) + block.format(22, "Ice")))
    assert flow["station"].values.tolist() == ["011", "022"]
    np.testing.assert_allclose(flow, [[28.316846592, np.nan]])


def test_swat(write):
    write("20000228\n20,5\n-99,6\n22,7\n", "north.txt")
    tmax = hg.read_temperature(
        write("ID,NAME,LAT,LONG,ELEVATION\n1,north,11.5,37.5,1800\n", "tmp.txt"), variable="tmax"
    )
    assert (values(tmax), tmax["elevation_m"].item(), str(tmax["time"].values[2])[:10]) == (
        [20, 22],
        1800,
        "2000-03-01",
    )
    with pytest.raises(hg.InputError, match="line 3 is blank"):
        hg.read_gauges(write("20000101\n1\n\n2\n"))


def test_climate_indices(write):
    read = hg.stations.read_climate_index
    rmm = read(
        write(
            "year, month, day, RMM1, RMM2\n 2000 1 1 0.5 -1.E-01 4 0.51 Final\n 2000 1 2 1.E36 1.E36 999 1.E36 Missing\n"
        )
    )
    np.testing.assert_array_equal(
        rmm.to_array(), [[0.5, np.nan], [-0.1, np.nan], [4, np.nan], [0.51, np.nan]]
    )
    nino = read(
        write(
            "  Nino1+2 Nino3\n Week SST SSTA\n 05JAN2000     22.1-1.5     24.0 0.2     25.0-0.1     27.0 0.3\n"
        )
    )
    assert (nino["nino12_anomaly"].item(), str(nino["time"].values[0])[:10]) == (-1.5, "2000-01-02")
    oni = read(write(" SEAS  YR TOTAL ANOM\n  NDJ 1997  29.0   2.4\n"))
    assert [str(oni[key].values[0])[:10] for key in ("time", "known_on")] == [
        "1997-12-01",
        "1998-02-01",
    ]
