import numpy as np
import openpyxl
import pytest

import hydrogeo as hg
from hydrogeo.core.errors import ignoring_warnings

STORM = "fecha;lluvia\n2030-01-20;30\n2030-01-21;120,5\n2030-01-22;10\n"


def test_a_run_gives_its_rain_its_floods_and_its_peaks(command, lumped_run, english_in, tmp_path):
    options = "--return-period", 25, "--curve-number", 75, "--concentration", 3
    options += "--storm", "2010-01-10", "--storm-days", 10
    code, printed, _ = command("design", lumped_run, "--out", tmp_path / "out", *options)
    assert code == 0
    assert english_in(tmp_path / "out/report.html") == []
    for line in printed.splitlines():
        assert ("pico" in line) == line.startswith("Por número de curva")

    book = openpyxl.load_workbook(tmp_path / "out/design.xlsx")
    rain_mm = hg.open_run(lumped_run).forcing["pr"].to_pandas().iloc[:, 0]
    maxima = rain_mm["2000-07":"2019-06"].resample("YS-JUL").max()
    titles, one_day, *_ = book["Lluvia de diseño"].values
    found = one_day[titles.index("25 años (mm)")]
    assert found == pytest.approx(hg.fit_frequency(maxima).quantile(25), rel=0.02)
    titles, blocks, *_ = book["Crecidas de diseño"].values
    assert "Máximo caudal medio diario (m³/s)" in titles
    assert blocks[:3] == ("Salida", "Bloques alternos", 25)


def test_a_storm_falls_on_the_model_as_it_was_that_day(lumped_run, write, tmp_path):
    with ignoring_warnings():
        study = hg.design(lumped_run, tmp_path / "out", storm=write(STORM), flood_factor=1)
    run, floods = hg.open_run(lumped_run), study.tables["wetness"]
    parameters = list(run.model("gr4j").summary().values())[-4:]
    weather = run.forcing[["pr", "pet"]].isel(hru=0).to_dataframe()
    assert len(floods) >= 17
    for day, largest_m3s in zip(floods["date"], floods["largest_m3s"], strict=True):
        rain_mm = np.r_[weather["pr"][:day][:-1], 30, 120.5, 10, np.zeros(9)]
        flow_mm = hg.models.run_gr4j(rain_mm, weather["pet"][: rain_mm.size], parameters)
        assert largest_m3s == pytest.approx(flow_mm[-12:].max(), rel=1e-3)
    assert study.tables["floods"]["largest_m3s"].item() == floods["largest_m3s"].quantile(
        interpolation="higher"
    )
    direct_m3s = study.tables["hydrographs"].eval("flow_m3s - base_m3s")
    assert direct_m3s.iloc[-1] < 0.01 * direct_m3s.max()
    assert direct_m3s.sum() < 160.5


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (("--return-period", "0.01"), "For a probability of 0.01 a year, give 100"),
        (("--idf-rule", "bel"), "Did you mean 'bell'?"),
        (("--idf-coefficient", "25"), "A usual one is 0.25"),
        (("--flood-factor", "25"), "1.25 for a quarter more"),
        (("--storm", "18/02/2003"), "Write a date as 1973-02-18"),
        (("--storm", "1973-02-18"), "Choose a date from 2000-01-01"),
        (("--curve-number", "75"), "Give it in hours"),
        (("--curve-number", "0.75", "--concentration", "2"), "from 25 to 100"),
    ],
)
def test_a_wrong_option_is_one_message(command, lumped_run, tmp_path, options, complaint):
    options = *options, "--language", "en"
    code, _, warned = command("design", lumped_run, "--out", tmp_path / "out", *options)
    assert code == 2
    assert complaint in warned
    assert not (tmp_path / "out/report.html").exists()
