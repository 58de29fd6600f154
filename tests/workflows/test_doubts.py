"""A grave doubt changes the outcome, and the project file can mend its cause. All is synthetic."""

import numpy as np
import pandas as pd
import pytest

import hydrogeo as hg
from hydrogeo.analysis.design.rain import IdfRule
from hydrogeo.core.errors import ignoring_warnings
from tests.workflows import test_network
from tests.workflows.lumped import write_lumped
from tests.workflows.test_plausibility import GR4J, checked, edit, scaled

pytestmark = [
    pytest.mark.filterwarnings("ignore::hydrogeo.HydrogeoWarning"),
    pytest.mark.usefixtures("no_pictures"),
]


def with_keys(project, section, keys):
    project.write_text(project.read_text().replace(f"[{section}]\n", f"[{section}]\n{keys}\n"))
    return project


def test_check_is_not_ready_until_its_own_line_is_pasted(tmp_path, command):
    project = write_lumped(tmp_path, GR4J)
    true_mm = pd.read_csv(tmp_path / "basin.csv")["rain"]
    edit(tmp_path / "basin.csv", scaled("rain", 1 / 25.4, "2002-01-01", "2003-12-31"))
    _, output, error = command("check", project)
    assert "is not ready" in output
    assert "ready to run" not in output

    (line,) = (line for line in error.splitlines() if line.startswith("mend = "))
    assert "ready to run" in command("check", with_keys(project, "rain", line))[1]
    run = hg.open_run(hg.run(project, tmp_path / "run", progress=False).folder)
    assert np.isclose(run.forcing["pr"][:, 0], true_mm, atol=1e-3).mean() > 0.998
    assert "factor = 25.4" in run.manifest["changes"][0]


def test_most_of_the_train_period_is_not_learnt_from_if_it_cannot_be_true(tmp_path):
    split = "train = [2001-01-01, 2004-12-31]\nvalidation = [2006-01-01, 2007-12-31]\ntest = [2008-01-01, 2009-12-31]"
    project = write_lumped(tmp_path, GR4J, split)
    edit(tmp_path / "basin.csv", scaled("rain", 10, "2002-01-01", "2004-03-31"))
    run = hg.open_run(hg.run(project, tmp_path / "run", progress=False).folder)
    assert not run.split.covers("train", pd.date_range("2002-02-01", "2004-03-01")).any()

    study = hg.availability(run.folder, tmp_path / "water", progress=False)
    assert study.findings[-1].startswith("These figures are in grave doubt.")
    assert any("The rain cannot be true in parts of 200" in text for text in study.warnings)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("factor = 2, offset = 1", [1, 5, 7, 4, 5]),
        ("shift_days = 1", [1, np.nan, 2, 3, 5]),
        ("drop = true", [1, np.nan, np.nan, 4, 5]),
    ],
)
def test_a_stretch_of_one_gauge_is_converted_moved_or_dropped(write, tmp_path, change, expected):
    write(
        "date,A,B\n" + "".join(f"2020-01-0{day},{day},{day}\n" for day in range(1, 6)), "flow.csv"
    )
    mend = f'mend = [{{ stations = ["A"], start = 2020-01-02, end = 2020-01-03, {change} }}]'
    project = write(f'[flow]\nseries = "flow.csv"\n{mend}\n', "project.toml")
    hg.check_stations(project, tmp_path / "out", progress=False)
    used = pd.read_csv(tmp_path / "out" / "flow.csv")
    np.testing.assert_array_equal(used[["A", "B"]].T, [expected, [1, 2, 3, 4, 5]])


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ('stations = ["C"], drop = true', "station 'C', and there is none"),
        ('stations = ["basin"]', "give a factor"),
        ("start = 2003-01-01, end = 2002-01-01, drop = true", "before its start"),
    ],
)
def test_a_stretch_that_cannot_be_mended(tmp_path, entry, cause):
    project = with_keys(write_lumped(tmp_path, ""), "rain", f"mend = [{{ {entry} }}]")
    with pytest.raises(hg.InputError, match=cause):
        hg.check(project, progress=False)


def test_an_outlet_on_a_gully_is_named(project, command):
    path = project(
        ("lon = -84.1042, lat = 36.5342 }", "lon = -84.16, lat = 36.56 }"),
        sections=["[basin]", "[rain]", "[flow]"],
    )
    _, output, error = command("check", path)
    assert "snapped to a gully" in error
    assert "inches" not in error
    assert "is not ready" in output


def test_an_inner_gauge_gets_the_checks_of_the_outlet(tmp_path):
    project, _ = test_network.write(tmp_path, change=lambda q: q.assign(middle=5 * q["middle"]))
    assert "Site middle: The river carries" in checked(project)[1]


def test_a_gauge_upstream_is_not_put_at_the_outlet(tmp_path):
    project, true = test_network.write(tmp_path)
    places = pd.read_csv(tmp_path / "gauges.csv", index_col="id")
    whole_km2 = float(checked(project)[0]["Basin"].split()[0])
    places.assign(area_km2=whole_km2 * true.mean() / true["outlet"].mean()).to_csv(
        tmp_path / "gauges.csv"
    )
    with_keys(project, "flow", 'station = "middle"\nexclude = ["outlet"]')
    with pytest.raises(hg.InputError, match="middle is named as the outlet's.*Remove 'station'"):
        hg.check(project, progress=False)
    project.write_text(project.read_text().replace('station = "middle"\n', ""))
    assert "gauges: 2, points: 2" in checked(project)[0]["River network"]


def test_a_point_called_date_is_refused_by_check(tmp_path):
    project, _ = test_network.write(tmp_path)
    points = tmp_path / "points.csv"
    points.write_text(points.read_text().replace("intake", "date"))
    with pytest.raises(hg.InputError, match="No site can be called 'date'"):
        hg.check(project, progress=False)


def test_a_users_own_file_is_refused_before_any_work(tmp_path, command):
    project, _ = test_network.write(tmp_path)
    (tmp_path / "out" / "network").mkdir(parents=True)
    (tmp_path / "out" / "network" / "sites.csv").write_text("mine")
    code, _, error = command("run", project, "--out", tmp_path / "out")
    assert (code, "already holds network/sites.csv" in error, "Reading" in error) == (
        2,
        True,
        False,
    )


@pytest.fixture(scope="module")
def run_with_pet_alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pet")
    with ignoring_warnings():
        return hg.run(write_lumped(folder, GR4J), folder / "run", progress=False).folder


@pytest.mark.parametrize("arguments", [["predict", "--rain-factor", 0.9], ["availability"]])
def test_a_file_named_as_a_folder_of_results(run_with_pet_alone, tmp_path, command, arguments):
    (tmp_path / "figures").write_text("mine")
    code, _, error = command(*arguments, run_with_pet_alone, "--out", tmp_path)
    assert (code, "already holds figures" in error, "..." in error) == (2, True, False)
    assert [file.name for file in tmp_path.iterdir()] == ["figures"]


def test_a_run_with_pet_alone_takes_a_shift_of_temperature(run_with_pet_alone):
    run = hg.open_run(run_with_pet_alone)
    warmer = hg.predict(run.folder, temperature_shift_c=2, progress=False).hydrographs["gr4j"]
    forcing = run.forcing.assign(pet=run.forcing["pet"] * (22 + 17.8) / (20 + 17.8))
    np.testing.assert_allclose(warmer, run.model("gr4j").predict(forcing), rtol=1e-3)


def test_a_table_beyond_a_sheet_is_named_and_written_as_csv(
    run_with_pet_alone, tmp_path, monkeypatch
):
    monkeypatch.setattr("hydrogeo.report.workbook._MOST_ROWS", 100)
    study = hg.availability(run_with_pet_alone, tmp_path, progress=False)
    (name,) = (name for name, table in study.tables.items() if len(table) >= 100)
    assert len(pd.read_csv(tmp_path / f"{name}.csv")) == len(study.tables[name])
    assert any(f"is in {name}.csv" in text for text in study.warnings)


def test_rain_that_is_too_low_for_the_flow_stands_beside_the_supply(tmp_path):
    project = write_lumped(tmp_path, '[[model]]\nkind = "hybrid"\nmembers = 2')
    edit(tmp_path / "basin.csv", scaled("rain", 0.55))
    run = hg.run(project, tmp_path / "run", progress=False).folder
    study = hg.availability(run, tmp_path / "water", progress=False)
    assert "The rain is too low for the flow" in study.findings[-1]


def test_a_river_with_one_gauge_is_told_why_none_was_left_out(tmp_path):
    project, _ = test_network.write(tmp_path, change=lambda flows: flows[["outlet"]])
    project.write_text(
        project.read_text()
        .replace("2005-12-31", "2003-12-31")
        .replace("2006-01-01, 2007", "2004-01-01, 2005")
        .replace("2008-01-01", "2006-01-01")
    )
    study = hg.availability(test_network.run(project).folder, tmp_path / "water", progress=False)
    (advice,) = (text for text in study.warnings if "too narrow" in text)
    assert "on a river with two or more" in advice


def test_temez_law_already_holds_the_factor_for_fixed_hours():
    with pytest.warns(hg.HydrogeoWarning, match="not applied again"):
        rule = IdfRule.of("temez", fixed_hours_factor=1.13)
    assert rule.fixed_hours_factor * rule.share_of_day(np.array(24.0)) == pytest.approx(
        1.13, abs=0.01
    )
